"""Scores as songs: tune books, MIDI files and MusicXML in the library."""

import json
import shutil
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio.composer import vary
from qbp.notation.written import read_written
from qbp.store import writing
from tests.support.serving import connect, serving
from tests.support.tunes import book_of, performed, tune_text

pytestmark = pytest.mark.usefixtures("in_process")

MINUET = """<score-partwise><work><work-title>Suite</work-title></work>
<movement-title>Minuet</movement-title>
<identification><creator type="composer">Anna</creator></identification>
<part id="P1">{}</part></score-partwise>"""


@pytest.fixture
def book(tmp_path):
    return book_of(tmp_path.resolve() / "tunes" / "reels.abc", 16)


@pytest.fixture
def tunes(book):
    with qbp.Library() as library:
        library.add(book)
        yield library


def tune(book, number):
    return Path(f"{book}#{number}")


def bars(book, number, first, last, **changes):
    """Of the tune's first time through, which has 2 s to a bar."""
    notes = read_written(tune(book, number)).notes
    start = 2 * (first - 1)
    return vary(vary([n for n in notes if start <= n.start < 2 * last], delay=-start), **changes)


def test_each_tune_of_a_book_is_a_song_with_its_title_and_composer(book, run_qbp):
    assert "16 songs added." in run_qbp("index", book).output
    with qbp.Library() as library:
        songs = {song.path: song for song in library.songs()}
    third = songs[tune(book, 3)]
    assert (third.title, third.artist, third.album) == ("Reel 3", "Trad. 3", "reels")
    assert third.is_score and third.duration == pytest.approx(64, abs=0.5)
    assert "16 songs unchanged." in run_qbp("index", book).output


@pytest.mark.parametrize("tempo", [0.45, 1, 2.1])
def test_a_phrase_finds_its_tune_and_bars_at_any_tempo(tunes, book, write_phrase, tmp_path, tempo):
    phrase = write_phrase(tmp_path / "a.wav", bars(book, 5, 3, 6, transpose=-3, tempo=tempo))
    hits = tunes.search(phrase)
    assert {(h.song, h.bar, h.last_bar, h.transpose) for h in hits} == {(tune(book, 5), 3, 6, -3)}
    assert sorted(hit.start for hit in hits) == pytest.approx([4, 20], abs=0.3)
    assert hits[0].confident and hits[0].tempo == pytest.approx(tempo, rel=0.06)


def test_a_given_tempo_is_that_of_the_written_score(tunes, book, write_phrase, tmp_path):
    phrase = write_phrase(tmp_path / "a.mid", bars(book, 5, 3, 6, tempo=2))
    assert tunes.search(phrase, tempo=2)[0].song == tune(book, 5)
    assert not any(hit.confident for hit in tunes.search(phrase, tempo=(0.9, 1.1)))


def test_editing_a_book_redoes_only_the_tunes_that_changed(tunes, book):
    ids = {song.path: song.id for song in tunes.songs()}
    text = book.read_text().replace(tune_text(4), tune_text(4, seed=99)).replace(tune_text(7), "")
    book.write_text(tune_text(40) + text)
    report = tunes.add(book.parent)
    assert (report.added, report.updated) == ([tune(book, 40)], [tune(book, 4)])
    assert report.removed == [tune(book, 7)] and len(report.unchanged) == 14
    assert sum(ids.get(song.path) == song.id for song in tunes.songs()) == 14


def test_a_bad_tune_is_reported_and_costs_no_other(book, run_qbp):
    book.write_text(book.read_text().replace("T:Reel 2\n", "T:Reel 2\nL:x\n"))
    run = run_qbp("index", book)
    assert run.exit_code == 1 and "15 songs added, 1 song failed." in run.output
    assert f'{book}#2: has the note length "L:x"' in run.output


def test_tunes_without_a_number_of_their_own_are_kept_apart(tmp_path):
    book = tmp_path / "pasted.abc"
    book.write_text(tune_text(1) + tune_text(1, seed=2).replace("Reel 1", "S\\'i Bheag &amp; co"))
    with qbp.Library() as library:
        library.add(book)
        named = [(song.path.name, song.title) for song in library.songs()]
    assert named == [("pasted.abc#1", "Reel 1"), ("pasted.abc#1-2", "Sí Bheag & co")]


def test_scores_beside_recordings_are_taken_only_when_asked_for(book, planted, run_qbp):
    shutil.copy(planted[0].path, book.parent)
    output = run_qbp("index", book.parent).output
    assert "1 score or MIDI file was left out" in output and "1 file added." in output
    assert "16 songs added" in run_qbp("index", book.parent, "--scores").output
    book.write_text(book.read_text() + tune_text(17))
    assert "1 song added, 17 songs unchanged." in run_qbp("index", book.parent).output


def test_a_book_is_moved_pruned_and_removed_with_its_tunes(tunes, book):
    assert not tunes.add(prune=True).removed
    moved = book.rename(book.with_name("jigs.abc"))
    assert len(tunes.add(moved).moved) == len(tunes.songs()) == 16
    assert tunes.relocate(moved, moved.rename(book))[0] == tune(book, 1)
    assert [song.path for song in tunes.remove(tune(book, 1))] == [tune(book, 1)]
    assert len(tunes.songs(only=book)) == 15
    book.rename(book.with_name("other.abc"))
    assert len(tunes.add(prune=True).removed) == 15


def test_midi_and_musicxml_have_their_titles_and_bars(book, tmp_path):
    notes, track = bars(book, 1, 1, 8), mido.MidiTrack([mido.MetaMessage("track_name", name="Air")])
    track.append(mido.MetaMessage("time_signature", numerator=3, denominator=4))
    for note in notes:
        track.append(mido.Message("note_on", note=note.pitch))
        track.append(mido.Message("note_off", note=note.pitch, time=480))
    mido.MidiFile(tracks=[track]).save(tmp_path / "air.mid")
    note = "<note><pitch><step>C</step><octave>4</octave></pitch><duration>1</duration></note>"
    measures = (f'<measure number="{n}">{note * count}</measure>' for n, count in [(0, 1), (1, 3)])
    (tmp_path / "minuet.xml").write_text(MINUET.format("".join(measures)))
    air, minuet = (read_written(tmp_path / name) for name in ("air.mid", "minuet.xml"))
    assert (air.title, air.bars[:3]) == ("Air", [(0, 1), (1.5, 2), (3, 3)])
    assert minuet[1:] == ([(0, 0), (0.5, 1)], "Suite: Minuet", "Anna")
    with qbp.Library() as library:
        assert len(library.add([tmp_path / "air.mid", tmp_path / "minuet.xml"]).added) == 2


def test_a_pickup_has_no_bar_number_of_its_own(tmp_path):
    (tmp_path / "a.abc").write_text("X:1\nM:3/4\nL:1/4\nK:C\nG|CDE|FG:|A|BAG|FE|]\n")
    numbers = [number for _, number in read_written(tmp_path / "a.abc").bars]
    assert numbers == [0, 1, 2, 0, 1, 2, 2, 3, 4]


def test_settings_of_a_tune_do_not_lower_each_others_confidence(
    tunes, book, write_phrase, tmp_path
):
    phrase = write_phrase(tmp_path / "a.wav", bars(book, 5, 1, 4, tempo=1.5))
    alone = tunes.search(phrase)[0].song_confidence
    settings = [tune_text(50 + n, seed=5, n_changes=4, key="DA"[n % 2]) for n in range(8)]
    book.write_text(book.read_text() + "".join(settings))
    tunes.add(book)
    found = {hit.song: hit.song_confidence for hit in tunes.search(phrase)}
    assert len(found) == 9 and found[tune(book, 5)] >= alone - 0.02


def test_scores_and_recordings_are_one_library(own_library, book, planted, riff, write_phrase):
    own_library.add([book, write_phrase(book.with_name("riff.mid"), planted[0].composition.phrase)])
    assert {hit.song.name for hit in own_library.search(riff)} == {"first.flac", "riff.mid"}
    soundfile.write(take := book.with_name("take.wav"), performed(tune(book, 9), 1.9), 22050)
    (other,) = own_library.related(take)
    assert other.song == tune(book, 9) and other.confident
    assert other.passages[0].tempo == pytest.approx(1.9, rel=0.1)


def test_related_takes_a_tune_of_the_library(tunes, book):
    book.write_text(book.read_text() + tune_text(50, seed=5, n_changes=6, key="A"))
    tunes.add(book)
    assert [o.song for o in tunes.related(tune(book, 5)) if o.confident] == [tune(book, 50)]


def test_a_book_as_a_phrase_gives_a_result_for_each_tune_in_pieces(tunes, book, run_qbp):
    (asked := book.with_name("asked.abc")).write_text(tune_text(1, seed=8) + tune_text(2, seed=3))
    lines = run_qbp("query", asked, "--format", "jsonl").stdout.splitlines()
    results = {Path(r["query"]).name: r["hits"] for r in map(json.loads, lines)}
    assert {name: {hit["title"] for hit in hits} for name, hits in results.items()} == {
        "asked.abc#1": {"Reel 8"},
        "asked.abc#2": {"Reel 3"},
    }
    hits = results["asked.abc#1"]
    assert all(hit["partial"] for hit in hits) and max(hit["query_end"] for hit in hits) > 40


def test_a_hit_in_a_score_is_drawn_and_played(tunes, book, run_qbp, tmp_path):
    (asked := book.with_name("asked.abc")).write_text(tune_text(1, seed=8))
    files = "--plot", tmp_path / "why.png", "--clips", tmp_path / "clips", "--isolate"
    run = run_qbp("query", asked, "--top", 2, *files)
    assert run.exit_code == 0 and "bars " in run.stdout and (tmp_path / "why.png").exists()
    clips = [soundfile.read(path)[0] for path in (tmp_path / "clips").iterdir()]
    assert len(clips) == 4 and all(np.std(clip) > 0.02 for clip in clips)


def test_the_page_plays_a_tune(tunes, tmp_path):
    with serving(tunes, tmp_path) as address, connect(address) as client:
        song = client.get("/api/songs").json()[0]
        assert song["is_score"]
        assert len(client.get(f"/api/songs/{song['id']}/audio").content) > 2 * 22050 * 60


def test_another_method_searches_a_rendering(tunes, book, write_phrase, tmp_path):
    phrase = write_phrase(tmp_path / "a.wav", bars(book, 2, 3, 6))
    only = [tune(book, 1), tune(book, 2)]
    assert tunes.search(phrase, method="is-dp", only=only)[0].song == tune(book, 2)


def test_scores_are_drawn_again_without_their_files(tunes, book, write_phrase, tmp_path):
    phrase = write_phrase(tmp_path / "a.mid", bars(book, 5, 3, 6))
    before, store = tunes.search(phrase), tunes._resources.indexes().stores[0]
    with store._database.writing() as connection:
        connection.execute(writing.update(writing.songs).values(analyser="tune:earlier"))
    book.unlink()
    assert len(tunes.add().refreshed) == 16 and not tunes.check()
    assert tunes.search(phrase) == before
