"""The page's answers beyond one phrase's hits."""

import threading

import numpy as np
import soundfile
from playwright.sync_api import expect

from qbp.audio.composer import vary
from qbp.results import Group, Occurrence, Theme, Version
from tests.support.browsing import (
    button,
    check_looks,
    expect_first_song,
    hit_in,
    next_search,
    open_tab,
    sound,
)


def test_another_phrase_narrows_an_unsure_answer(
    page, library, planted, write_phrase, tmp_path, monkeypatch
):
    phrase = planted[0].composition.phrase
    monkeypatch.setattr(
        library, "search", lambda *_, **__: [hit_in(s, 0.2) for s in library.songs()]
    )
    page.set_input_files("#file", write_phrase(tmp_path / "start.mid", phrase[:7]))
    expect(page.locator(".song")).to_have_count(4)
    button(page, "Add another phrase").click()
    expect(page.locator("#together")).to_contain_text("Now give another part")
    check_looks(page)
    button(page, "riff").click()
    expect(page.locator(".verdict")).to_contain_text(["was 20%"])
    expect(page.locator(".song h3")).to_have_text(["First Light"])
    expect(page.get_by_text("For “start.mid”").first).to_be_visible()
    expect(button(page, "Add another phrase")).to_be_hidden()
    check_looks(page)
    page.reload()
    expect(page.locator("#phrase-name")).to_have_text("riff")
    assert next_search(page, button(page, "Leave out start.mid").click)["together"] == []


def test_the_first_answer_is_shown_while_the_search_goes_on(page, library, monkeypatch):
    real, go = library.search, threading.Event()

    def slow(*arguments, so_far, **options):
        so_far([hit_in(library.songs(only="wind")[0], 0.6)])
        go.wait(120)
        return real(*arguments, **options)

    monkeypatch.setattr(library, "search", slow)
    button(page, "riff").click()
    expect(page.locator(".song h3")).to_have_text("Second Wind")
    expect(page.locator("#summary")).to_contain_text("Still searching")
    sound(page, "0:04 \u2013 0:09")
    check_looks(page)
    go.set()
    expect_first_song(page)


def test_the_same_recording_and_a_scores_bars_are_named(page, library, monkeypatch):
    first, second, *_ = library.songs()
    sample = hit_in(first, 0.99, same_recording=True, cents=101.0, tempo=1.06)
    monkeypatch.setattr(
        library, "search", lambda *_, **__: [sample, hit_in(second, 0.95, bar=5, last_bar=8)]
    )
    button(page, "riff").click()
    told = ["Same recording · 1.06\u00d7 the speed · 101 cents higher", "Bars 5 to 8"]
    expect(page.locator(".hit")).to_contain_text(told)
    check_looks(page)


def test_a_long_file_gets_a_track_list_to_play_and_to_save(page, planted, tmp_path):
    (first, rate), (second, _) = (soundfile.read(song.path) for song in planted[:2])
    soundfile.write(tmp_path / "set.wav", np.concatenate([first, np.zeros(9 * rate), second]), rate)
    page.set_input_files("#file", tmp_path / "set.wav")
    button(page, "List its tracks").click()
    expect(page.locator("#summary")).to_have_text("2 tracks from your library")
    page.reload()
    rows = page.locator(".tracks li")
    expect(rows).to_contain_text(["First Light", "Unknown", "Second Wind"])
    expect(rows.first).to_contain_text("Same recording")
    rows.last.get_by_role("button").click()
    expect(page.locator(".tracks .playhead")).to_be_visible()
    assert page.evaluate("began") > len(first) / rate
    check_looks(page)
    for label, name in [("Cue sheet", "set.cue"), ("Reaper", "set - tracks - reaper.csv")]:
        with page.expect_download() as saved:
            button(page, label).click()
        assert saved.value.suggested_filename == name
        assert "Second Wind" in saved.value.path().read_text()
    expect(page.locator("#recent li").first).to_contain_text("Tracks of set.wav")


def test_groups_and_themes_are_heard_and_a_theme_is_searched_for(
    page, library, planted, monkeypatch
):
    named = [(song.path, song.title, song.artist) for song in library.songs(only="grace")]
    group = Group([Version(*song, "composition", 0.9) for song in named])
    phrase = planted[0].composition.phrase
    notes, places = (
        vary(phrase, delay=-phrase[0].start),
        [Occurrence(*song, 4, 9, 2, 1, 0.9) for song in named],
    )
    monkeypatch.setattr(library, "groups", lambda **_: [group] * 11)
    monkeypatch.setattr(library, "themes", lambda **_: [Theme("A", 0.9, "lead", notes, places)])
    open_tab(page, "Library")
    button(page, "Explore the library").click()
    expect(page.locator(".theme li")).to_contain_text(["Third Rail", "a tone lower"])
    expect(page.locator(".group")).to_have_count(10)
    page.get_by_role("button", name="Show more of").click()
    expect(page.locator(".group").nth(10)).to_contain_text("Another version")
    page.locator(".theme li button").first.click()
    page.wait_for_function("() => window.began === 4")
    check_looks(page)
    button(page, "Search for it").click()
    expect_first_song(page)
    page.go_back()
    expect(page.locator(".theme")).to_be_visible()
