"""Slips of the hand, and a server or a folder that lets the page down."""

import re
import shutil
from dataclasses import replace

import pytest
import soundfile
from playwright.sync_api import expect

import qbp
from qbp.web.watcher import Watcher
from tests.support.browsing import (
    button,
    check_looks,
    choose_song,
    expect_first_song,
    hit_in,
    next_search,
    open_tab,
    sound,
)
from tests.support.serving import serving

# As in Safari, an element may play only during a press, until it has once done so.
ONLY_DURING_A_PRESS = """() => {
    const [play, allowed] = [Audio.prototype.play, new Set()];
    Audio.prototype.play = function () {
        if (window.event?.type === "click") allowed.add(this);
        if (allowed.has(this)) return play.call(this);
        return Promise.reject(new DOMException("Refused", "NotAllowedError"));
    };
}"""


@pytest.mark.parametrize("mishap", ["fails", "stalls", "full disk"])
def test_a_take_outlives_its_search(page, mishap):
    button(page, "riff").click()
    expect_first_song(page)
    page.clock.install()
    full = {"status": 507, "json": {"detail": "The disk is full."}}
    page.route("**/finish", lambda route: route.fulfill(**full))
    page.route("**/api/phrases?*", lambda route: route.fulfill(**full), times=1)
    if mishap != "full disk":
        page.route("**/samples", lambda route: mishap == "fails" and route.abort())
    with page.expect_request("**/samples"):
        button(page, "Start recording").click()
    if mishap != "full disk":
        page.clock.fast_forward(30_000 * (mishap == "stalls"))
        expect(page.locator("#no-leader")).to_contain_text("the recording goes on")
    expect(page.locator("#record-status")).to_contain_text(re.compile("0:0[1-9]"))
    open_tab(page, "File")
    button(page, "Stop").click()
    expect(page.locator("#unsent")).to_contain_text("kept on this page. The disk is full.")
    assert page.locator(".song").count() == 0
    with page.expect_download() as saved:
        button(page, "Download it").click()
    length = soundfile.info(saved.value.path()).duration
    with page.expect_request("**/api/searches?*") as sent:
        button(page, "Search it again").click()
    assert sent.value.post_data_json["end"] == length >= 1
    expect(page.locator("#unsent")).to_be_hidden()


def test_a_double_click_deletes_one_search_and_that_can_be_undone(page, address):
    for notes in ("C D E F G A", "G F E D C B"):
        assert page.request.post(f"{address}/api/searches", data={"notes": notes}).ok
    page.reload()
    rows = page.locator("#recent li")
    button(page, "Delete G F E D C B").dblclick()
    expect(page.locator("#recent .deleted")).to_have_count(1)
    check_looks(page)
    page.locator("#recent").get_by_text("Undo").click()
    with page.expect_request(lambda sent: sent.method == "DELETE"):
        button(page, "Delete C D E F G A").click()
        page.evaluate("dispatchEvent(new Event('pagehide'))")
    expect(rows.filter(has_text="C D E F G A")).to_have_count(0)
    expect(rows.first.get_by_role("link")).to_contain_text("G F E D C B")
    after = "(stage) => stage.compareDocumentPosition(document.querySelector('#recent'))"
    assert page.locator("#results").evaluate(after) == 4  # So Tab comes to the answer first.


def test_notes_outlive_a_reload_and_a_removed_one_leaves_no_hole(page):
    notes = [{"start": n, "end": n + 0.9, "pitch": 60 + 2 * n, "velocity": 90} for n in range(5)]
    open_tab(page, "Keyboard")
    page.evaluate("(notes) => (sessionStorage.notes = JSON.stringify(notes))", notes)
    page.get_by_label("Typed notes").fill("E E F G")
    page.reload()
    button(page, "Remove D4").dblclick()
    page.reload()
    expect(page.locator("#roll .note")).to_have_text(["C4", "E4", "F♯4", "G♯4"])
    assert next_search(page, button(page, "Search these notes").click)["end"] < 4.8
    page.get_by_label("Typed notes").press("Enter")
    expect(page.locator("#recent [aria-current]")).to_contain_text("E E F G")
    page.reload()
    expect(page.locator("#understood")).to_contain_text("E4 E4 F4")


def test_a_slanted_scroll_leaves_the_trim_alone(page):
    page.set_viewport_size({"width": 380, "height": 500})
    choose_song(page, "First Light")
    page.locator("#trim").scroll_into_view_if_needed()
    box, touch = page.locator("#trim").bounding_box(), page.context.new_cdp_session(page)
    x, y = box["x"] + 250, box["y"] + 20
    path = [
        ("touchStart", 0, 0),
        ("touchMove", 6, 2),
        *(("touchMove", 9 * n, 25 * n) for n in (1, 2, 3)),
    ]
    for kind, right, down in path:
        points = [{"x": x + right, "y": y + down}]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert [page.input_value(field) for field in ("#from", "#to")] == ["0:00.0", "0:08.0"]


def test_marks_that_are_too_far_apart_are_moved_with_a_word(blank, address):
    limits = "export const LIMITS = { phraseS: 10 };"
    blank.route("**/limits.js", lambda r: r.fulfill(body=limits, content_type="text/javascript"))
    blank.goto(address)
    choose_song(blank, "First Light")
    blank.get_by_label("Position in the song").fill("21")
    button(blank, "End here").click()
    expect(blank.locator("#editor-note")).to_contain_text("its start has moved to 0:13.0")


def test_errors_go_with_their_cause(page):
    page.set_input_files("#file", {"name": "a.txt", "mimeType": "text/plain", "buffer": b"text"})
    expect(page.get_by_role("alert")).to_be_visible()
    open_tab(page, "Library")
    expect(page.get_by_role("alert")).to_have_count(0)
    button(page, "riff").click()
    expect_first_song(page)
    page.route("**/api/**", lambda route: route.abort())
    page.locator("#recent [aria-current]").click()
    expect(page.get_by_role("alert")).to_have_count(2)
    page.unroute("**/api/**")
    expect_first_song(page)
    expect(page.get_by_role("alert")).to_have_count(0)


def test_sound_starts_after_a_wait_and_follows_the_media_keys(page):
    page.evaluate(ONLY_DURING_A_PRESS)
    button(page, "riff").click()
    sound(page, "The song")
    expect(button(page, "The song")).to_have_attribute("aria-pressed", "true")
    page.evaluate("audio.pause()")
    expect(button(page, "The song")).to_have_attribute("aria-pressed", "false")
    page.evaluate("void audio.play().catch(() => {})")
    expect(button(page, "The song")).to_have_attribute("aria-pressed", "true")


def test_a_loop_is_moved_by_keys_and_by_the_timeline_and_can_always_be_stopped(page):
    button(page, "riff").click()
    button(page, "Loop").click()
    page.get_by_label("Position in the hit").press("ArrowRight")
    expect(button(page, "The song")).to_have_attribute("aria-busy", "false")
    assert page.evaluate("began") == pytest.approx(0.5, abs=0.45)
    page.get_by_label("Position in First Light").fill("3")
    expect(button(page, "Play First Light")).to_have_attribute("aria-busy", "false")
    page.evaluate("audio.currentTime = 20")
    page.wait_for_function("() => audio.currentTime < 10 && !audio.paused")
    page.route("**/api/searches?*", lambda route: None)
    button(page, "Search").click()
    expect(page.locator("#summary")).to_have_text("Searching…")
    button(page, "Play First Light").click()
    assert page.evaluate("audio.paused")


def test_an_answer_during_indexing_says_so_and_is_made_anew(
    blank, library, riff, tmp_path, monkeypatch
):
    watcher = Watcher(library)
    watcher.progress = qbp.Progress(4, 31, 4, 31)
    watcher.failures = [f"{n}.mp3: is empty." for n in range(130)]
    with serving(library, tmp_path, watcher=watcher, examples=[riff]) as address:
        blank.goto(address)
        with monkeypatch.context() as patch:
            patch.setattr(library, "search", lambda *_, **__: [hit_in(library.songs()[0], 0.74)])
            button(blank, "riff").click()
            expect(blank.locator("#summary")).to_have_text("Searched 4 of 31 songs")
        expect(blank.locator(".verdict")).to_contain_text("A guess")
        expect(blank.locator("#recent li")).to_contain_text(["Searched 4 of 31 songs"])
        expect(blank.locator("#failures li").last).to_contain_text("and 30 more")
        check_looks(blank)
        watcher.progress = None
        expect_first_song(blank)
        expect(blank.locator("#recent li .outcome")).to_have_text(["First Light"])


def test_a_lost_song_is_marked_in_the_open_answer_and_dropped(
    blank, own_library, music, riff, tmp_path
):
    watcher, rock = Watcher(own_library), shutil.copytree(music / "rock", tmp_path / "rock")
    own_library.relocate(music / "rock", rock)
    with serving(own_library, tmp_path, watcher=watcher, examples=[riff]) as address:
        blank.goto(address)
        button(blank, "riff").click()
        expect_first_song(blank)
        shutil.rmtree(rock)
        watcher.look()
        expect(blank.locator(".song header")).to_contain_text("Its file is gone")
        blank.get_by_text("2 songs have lost their files").click()
        check_looks(blank)
        button(blank, "Drop them from the library").click()
        expect(blank.locator(".song header")).to_contain_text("No longer in the library")
        expect(blank.locator("#library-size")).to_contain_text("2 songs")


def test_untagged_tracks_are_told_apart_and_found_by_folder(
    blank, address, library, music, monkeypatch
):
    bare = replace(library.songs()[0], title=None, artist=None)
    songs = [replace(bare, id=n, path=music / f"Album {n}/Track 01.wav") for n in (7, 8)]
    monkeypatch.setattr(library, "songs", lambda: songs)
    blank.goto(address)
    open_tab(blank, "Library")
    expect(blank.get_by_role("option", name="Track 01")).to_contain_text(["Album 7", "Album 8"])
    blank.get_by_role("searchbox").fill("album 8")
    expect(blank.get_by_role("option", name="Track 01")).to_have_count(1)
