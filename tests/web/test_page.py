"""The page's main jobs, in a real Chromium."""

import re
import shutil
import threading
from dataclasses import replace
from functools import partial

import mido
import pytest
import soundfile
from playwright.sync_api import expect

import qbp
from qbp.audio.composer import compose, vary
from qbp.text.times import parse_time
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


def test_an_example_is_found_and_told_in_a_musicians_words(page, library, planted, riff):
    check_looks(page)
    button(page, "riff").click()
    expect(page.locator("#summary")).to_have_text("Found in 1 song, at 3 places")
    expect(page.locator(".song header")).to_contain_text(re.compile(r"Ada.*Found · \d+%"))
    expect(page.locator(".mark")).to_have_count(3)
    rows = page.locator("button.hit-row").all_inner_texts()
    in_table = [int(hit.start) for hit in library.search(riff)]
    assert [parse_time(row.split()[0]) for row in rows] == in_table
    assert "same key · same tempo" in rows[0]
    expect(page.locator(".plot canvas")).to_have_count(2)
    assert "threshold" not in page.inner_text("body")
    button(page, "Details").click()
    expect(page.get_by_text("threshold")).to_be_visible()
    button(page, "Download").click()
    check_looks(page)
    with page.expect_download() as saved:
        button(page, "The part as MIDI").click()
    assert saved.value.suggested_filename.startswith("riff - Ada - First Light - 0m")
    assert mido.MidiFile(saved.value.path()).length > in_table[0]

    position = page.get_by_role("slider", name="Position in First Light")
    position.fill("20")
    expect(position).to_have_value(re.compile("2[1-9]"))
    button(page, "Show more guesses").click()
    expect(page.locator(".long-shots")).to_contain_text("long shots")
    expect(page.locator(".song")).to_have_count(1)


def test_keys_and_tempi_are_put_into_words(page):
    words = """async (pairs) => {
        const { difference } = await import("./js/words.js");
        return pairs.map(([transpose, tempo]) => difference({ transpose, tempo }));
    }"""
    assert page.evaluate(words, [[-12, 1.1], [7, 0.5], [-26, 0.8]]) == [
        "same key, an octave lower · a little faster",
        "a fifth higher · half as fast",
        "two octaves and a tone lower · slower",
    ]


def test_the_four_sounds_share_a_position_a_loop_and_a_speed(page):
    button(page, "riff").click()
    page.locator(".notes canvas").click()
    expect(button(page, "The song")).to_have_attribute("aria-busy", "false")
    assert page.evaluate("began") > 2
    button(page, "Loop").click()
    page.get_by_label("Speed").select_option("Half speed")
    for name in ("The part alone", "Without the part", "With your phrase"):
        before = page.evaluate("[audio.currentTime, audio.src]")
        sound(page, name)
        began, source = page.evaluate("[began, audio.src]")
        assert source != before[1]
        assert before[0] - 0.001 <= began < before[0] + 1
    playing = "[audio.loop, audio.playbackRate, audio.preservesPitch]"
    assert page.evaluate(playing) == [True, 0.5, True]
    page.keyboard.press("Escape")
    paused_at = page.evaluate("audio.paused && audio.currentTime")
    sound(page, "The song")
    assert page.evaluate("began") == pytest.approx(paused_at, abs=0.1)


def test_no_match_shows_the_notes_that_were_heard_and_no_cards(
    page, library, monkeypatch, write_phrase, tmp_path
):
    hopeless = hit_in(library.songs()[0], 0.002)
    monkeypatch.setattr(library, "search", lambda *_, **__: [hopeless])
    notes = compose(7).phrase[:6]
    page.set_input_files("#file", write_phrase(tmp_path / "few.mid", notes))
    expect(page.locator(".heard .note")).to_have_count(6)
    expect(page.locator("#summary")).to_have_text("No match")
    expect(page.locator(".advice")).to_contain_text("a longer phrase")
    assert page.locator(".song, .plot").count() == 0
    sound(page, "Play these notes")
    expect(page.locator(".heard .playhead")).to_be_visible()
    page.keyboard.press("Escape")
    page.route("**/api/phrases/**", lambda route: route.fulfill(status=404))  # As after a restart.
    sound(page, "Play these notes")
    expect(page.locator(".heard .playhead")).to_be_visible()
    page.get_by_text("long shot").click()
    check_looks(page)


def test_the_page_searches_while_it_records_and_stops_once_it_is_sure(page):
    page.evaluate("""() => {
        const real = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
        navigator.mediaDevices.getUserMedia = async (wish) => (window.stream = await real(wish));
        window.leaders = [];
        const board = document.querySelector("#leaders");
        const note = () => leaders.push(board.innerText);
        new MutationObserver(note).observe(board, { childList: true });
    }""")
    with page.expect_response("**/finish") as finished:
        button(page, "Start recording").click()
        expect(page.get_by_role("meter")).not_to_have_attribute("aria-valuenow", "0")
        expect(page.locator("#pitch-name")).to_have_text(re.compile(r"[A-G]"))
        settings = page.evaluate("stream.getTracks()[0].getSettings()")
    assert not any(map(settings.get, ["echoCancellation", "noiseSuppression", "autoGainControl"]))
    assert finished.value.json()["hits"][0]["query_end"] < 20
    assert page.evaluate("leaders.at(-1)").startswith("First Light")
    expect_first_song(page)
    assert page.evaluate("stream.getTracks()[0].readyState") == "ended"
    button(page, "With your phrase").click()
    expect(page.locator(".notes .playhead")).to_be_visible()


def test_a_recording_survives_a_busy_server_and_ends_with_its_page(page, address):
    page.route("**/samples", lambda route: route.fulfill(status=503, json={}), times=1)
    with page.expect_response(lambda answer: "samples" in answer.url and answer.ok) as fed:
        button(page, "Start recording").click()
    samples = f"{address}/api/live/{fed.value.json()['id']}/samples"
    page.reload()
    assert page.request.post(samples).status == 404
    button(page, "Start recording").click()
    expect(page.locator("#pitch")).to_be_visible()
    check_looks(page)
    button(page, "Stop recording").click()
    expect(page.locator("#pitch")).to_be_hidden()


def test_a_dropped_file_is_trimmed_and_each_change_searches_again(page, riff):
    drop = """(bytes) => {
        const dataTransfer = new DataTransfer();
        const content = Uint8Array.from(bytes.match(/../g), (pair) => parseInt(pair, 16));
        dataTransfer.items.add(new File([content], "dropped.wav"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(drop, riff.read_bytes().hex())
    expect_first_song(page)

    trim = page.locator("#trim")
    width, length = trim.bounding_box()["width"], soundfile.info(riff).duration
    ends = {"source_position": {"x": 3, "y": 30}, "target_position": {"x": width / 4, "y": 30}}
    query = next_search(page, lambda: trim.drag_to(trim, **ends))
    assert (query["start"], query["end"]) == pytest.approx((length / 4, length), abs=0.1)
    button(page, "Advanced").click()
    choices = [
        ("transpose", "[0,0]", [0, 0]),
        ("tempo", "[1,1]", [1, 1]),
        ("method", "scan", "scan"),
    ]
    for name, value, sent in choices:
        assert next_search(page, partial(page.select_option, f"#{name}", value))[name] == sent
    button(page, "Play phrase").click()
    expect(page.locator("#trim .playhead")).to_be_visible()


def test_a_slow_method_says_its_cost_first_and_can_be_cancelled(page, library, monkeypatch):
    asked, stopped = [], threading.Event()

    def compute_for_ever(*_, progress, **options):
        asked.append(options["method"])
        try:
            while not stopped.wait(0.05):
                progress(qbp.Progress(1, 4, 1, 4, activity="Computing chroma"))
        finally:
            stopped.set()

    monkeypatch.setattr(library, "search", compute_for_ever)
    monkeypatch.setattr("qbp.scorers.mfcc.MfccScorer.core_seconds_per_hour", lambda _: 1e6)
    choose_song(page, "Third Rail")
    expect(page.locator("#method")).to_be_hidden()
    button(page, "Advanced").click()
    page.select_option("#method", "chroma-dtw")
    expect(page.locator("#cost")).to_contain_text(re.compile(r"takes about .* MB to the index"))
    expect(page.locator("option[value=mfcc]")).to_be_disabled()
    expect(page.locator("#refusals")).to_contain_text("mfcc would take about")
    check_looks(page)
    with page.expect_response("**/api/methods"):  # New songs may have changed the cost.
        page.get_by_label("To", exact=True).press("Enter")
    check_looks(page)
    assert asked == []
    button(page, "Start").click()
    expect(page.locator("#working")).to_contain_text("Computing chroma: 25%")
    check_looks(page)
    button(page, "Cancel").click()
    assert stopped.wait(30)
    expect(page.locator("#working")).to_be_hidden()


def test_a_midi_keyboard_plays_a_phrase_with_a_long_pause_in_it(page, planted):
    open_tab(page, "Keyboard")
    page.evaluate("""() => {
        navigator.requestMIDIAccess = () => Promise.reject(new DOMException("", "SecurityError"));
    }""")
    button(page, "Connect MIDI").click()
    expect(page.get_by_role("alert")).to_contain_text("Plug one in")
    page.evaluate("""() => {
        window.input = {};
        navigator.requestMIDIAccess = async () => ({ inputs: new Map([["one", input]]) });
    }""")
    button(page, "Connect MIDI").click()
    expect(button(page, "MIDI connected")).to_be_visible()
    play = """(notes) => notes.forEach(([start, end, pitch, velocity]) => {
        input.onmidimessage({ data: [0x91, pitch, velocity], timeStamp: 1000 * start });
        input.onmidimessage({ data: [0x81, pitch, 64], timeStamp: 1000 * end });
    })"""
    phrase = planted[0].composition.phrase
    page.evaluate(play, [list(note) for note in [*phrase[:5], *vary(phrase[5:], delay=90)]])
    expect(page.locator("#roll .note")).to_have_count(len(phrase))
    assert next_search(page, lambda: page.keyboard.press("Enter"))["end"] < phrase[-1].end + 2
    expect_first_song(page)


def test_notes_are_played_by_name_removed_and_undone(page):
    open_tab(page, "Keyboard")
    expect(button(page, "C4")).to_have_text("C4")
    page.keyboard.down("w")
    expect(page.locator("#piano .down")).to_have_text("C♯")
    page.keyboard.up("w")
    page.keyboard.press("x")
    button(page, "C5").click(position={"x": 5, "y": 100}, delay=100)
    page.keyboard.press("d")
    notes = page.locator("#roll .note")
    expect(notes).to_have_text(["C♯4", "C5", "E5"])
    check_looks(page)
    button(page, "Remove C5").click()
    expect(notes).to_have_text(["C♯4", "E5"])
    button(page, "Clear").click()
    expect(button(page, "Search these notes")).to_be_disabled()
    for _ in range(3):
        page.keyboard.press("Backspace")
    expect(notes).to_have_text(["C♯4", "C5"])


def test_a_stretch_of_a_song_is_chosen_by_keyboard_alone(page, library):
    expect(page.get_by_role("tablist")).to_be_visible()
    for key in ("Tab", "Tab", "ArrowLeft", "Tab", *"wind", "Tab", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#phrase-name")).to_have_text("Second Wind")
    searches = []
    page.on("request", lambda sent: "/searches?" in sent.url and searches.append(sent))
    page.get_by_label("From", exact=True).fill("0:20")
    page.keyboard.press("Tab")
    expect(page.get_by_label("To", exact=True)).to_have_value("0:28.0")
    page.wait_for_timeout(400)
    assert searches == []
    query = next_search(page, lambda: page.keyboard.type("0:26.5\n"))
    song = library.songs(only="wind")[0]
    assert (query["song"], query["start"], query["end"]) == (song.id, 20, 26.5)


def test_a_phrase_is_marked_as_the_song_plays(page):
    choose_song(page, "First Light")
    page.get_by_label("Position in the song").fill("15")
    sound(page, "Play song")
    button(page, "Start here").click()
    check_looks(page)
    assert page.locator("#trim").bounding_box()["width"] > 700
    page.get_by_label("Position in the song").fill("21")
    query = next_search(page, button(page, "End here").click)
    assert (query["start"], query["end"]) == pytest.approx((15.5, 21.5), abs=1.5)


def test_related_songs_are_shown_with_both_sides_of_each_passage(page, library, monkeypatch):
    other = library.songs(only="wind")[0]
    passage = qbp.Passage(4, 12, 20, 28, "bass", -2, 1.0, 0.97)
    found = [qbp.RelatedSong(other.path, other.title, other.artist, 0.97, True, [passage])]
    monkeypatch.setattr(library, "related", lambda *_, **__: found)
    choose_song(page, "First Light")
    button(page, "Find related songs").click()
    expect(page.locator("#summary")).to_have_text("Shares passages with 1 song")
    expect(page.locator(".song")).to_contain_text(re.compile("Second Wind.*The bass.*tone higher"))
    expect(page.get_by_text("no finding of plagiarism")).to_be_visible()
    page.clock.install()
    button(page, "Advanced").click()
    page.select_option("#transpose", "[0,0]")
    page.clock.fast_forward(1000)
    check_looks(page)
    assert page.inner_text("#summary") == "Shares passages with 1 song"
    sound(page, "0:20 \u2013 0:28")
    began, source = page.evaluate("[began, audio.src]")
    assert (began, source.endswith(f"/songs/{other.id}/audio")) == (20, True)


def test_a_search_has_an_address_and_can_be_deleted(blank, library, riff, tmp_path):
    with serving(library, tmp_path, examples=[riff]) as address:
        blank.clock.install()
        blank.goto(address)
        name = blank.locator("#phrase-name")
        button(blank, "riff").click()
        expect_first_song(blank)
        choose_song(blank, "Third Rail")
        blank.get_by_label("To", exact=True).fill("6")
        blank.keyboard.press("Enter")
        recent = blank.get_by_role("navigation").get_by_role("link")
        expect(recent).to_contain_text(["Third Rail, from 0:00", "First Light"])
        blank.reload()
        expect(blank.get_by_label("To", exact=True)).to_have_value("0:06.0")
        blank.go_back()
        expect(name).to_have_text("riff")
        expect_first_song(blank)
        blank.go_forward()
        expect(name).to_have_text("Third Rail")
        deleted = blank.url
        button(blank, "Delete Third Rail, from 0:00").click()
        expect(recent).to_have_count(1)
        blank.clock.fast_forward(60_000)
        expect(blank.locator("#welcome")).to_be_visible()
        blank.goto(deleted)
        expect(blank.get_by_role("alert")).to_contain_text("no longer kept")


def test_ten_thousand_songs_make_few_elements_and_tags_stay_text(
    blank, address, library, monkeypatch
):
    model, markup = library.songs()[0], "<img src=x onerror=alert(1)> Café"
    songs = [replace(model, id=n, title=f"Song {n}") for n in range(9999)]
    monkeypatch.setattr(library, "songs", lambda: [*songs, replace(model, id=9999, title=markup)])
    blank.goto(address)
    open_tab(blank, "Library")
    expect(blank.locator("#songs-status")).to_contain_text("10,000 songs")
    rows = blank.locator("#songs [role=option]")
    blank.get_by_role("listbox", name="Songs").press("End")
    expect(rows.last).to_contain_text(markup)
    assert rows.count() < 20
    blank.get_by_role("searchbox").fill(f"CAFE {model.artist}")
    expect(rows).to_have_count(1)
    assert blank.locator("#songs img").count() == 0


def test_an_empty_library_fills_while_the_page_is_open(blank, planted, tmp_path, in_process):
    music = tmp_path / "music"
    music.mkdir()
    with qbp.Library() as library:
        watcher = Watcher(library, [music])
        watcher.progress = qbp.Progress(3, 10, 3, 10)
        with serving(library, tmp_path, watcher=watcher) as address:
            blank.goto(address)
            expect(blank.locator("#indexing")).to_contain_text("3 of 10 files")
            check_looks(blank)
            watcher.look()
            expect(blank.get_by_text(f"--index {library.path}")).to_be_visible()
            expect(blank.get_by_text("qbp demo --serve")).to_be_visible()
            expect(button(blank, "Start recording")).to_be_hidden()
            check_looks(blank)
            shutil.copy(planted[0].path, music)
            (music / "<b>broken.mp3").write_text("no sound")
            watcher.look()
            watcher.look()
            expect(button(blank, "Start recording")).to_be_visible()
            blank.get_by_text("1 problem with your files").click()
            expect(blank.get_by_text("<b>broken.mp3")).to_be_visible()
            check_looks(blank)
    expect(blank.get_by_role("alert")).to_contain_text("The server does not answer")


def test_failures_are_explained(page):
    page.set_input_files("#file", {"name": "<b>.txt", "mimeType": "text/plain", "buffer": b"text"})
    expect(page.get_by_role("alert")).to_contain_text("<b>.txt: is not audio")
    page.route(
        "**/api/searches?*", lambda route: route.fulfill(status=503, json={"detail": "Busy."})
    )
    button(page, "riff").click()
    expect(page.get_by_role("alert")).to_have_text("Busy.")
    check_looks(page)


def test_it_fits_a_phone_and_follows_the_theme(page):
    def brightness():
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return sum(map(int, re.findall(r"\d+", colour))) / 3

    page.set_viewport_size({"width": 340, "height": 640})
    open_tab(page, "Keyboard")
    button(page, "riff").click()
    expect(page.locator(".song h3")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert brightness() > 200
    page.emulate_media(color_scheme="dark")
    assert brightness() < 50


def test_typed_notes_are_searched_and_a_part_that_fits_is_named(page):
    def make_first_partial(route):
        found = route.fetch().json()
        for number, hit in enumerate(found["hits"]):
            hit.update(partial=number == 0, query_start=0.8, query_end=2.4)
            hit.update(verdict="found", is_long_shot=False)
        route.fulfill(json=found)

    page.route("**/api/searches?*", make_first_partial)
    open_tab(page, "Keyboard")
    box = page.get_by_label("Typed notes")
    box.press_sequentially("e e x g\n")
    expect(page.locator("#phrase-problem")).to_contain_text(">>x<<")
    expect(button(page, "Search these notes")).to_be_disabled()  # Typing played no piano key.
    box.fill("E E F G G F E D")
    with page.expect_request("**/api/searches?*") as sent:
        box.press("Enter")
    assert sent.value.post_data_json["tempo"] is None
    expect(page.locator("#understood")).to_have_text("Read as notes: E4 E4 F4 G4 G4 F4 E4 D4")
    expect(page.get_by_text("of your phrase", exact=False).filter(has_text="Only")).to_have_text(
        ["Only 0:00.8 to 0:02.4 of your phrase"]
    )
