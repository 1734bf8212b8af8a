"""What a whole song shares with the library."""

import csv
import io
import json
import shutil

import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.search.related.stock import share_in_runs

RATE = 22050
SCALE = [0, 2, 4, 5, 7, 9, 11, 12, 11, 9, 7, 5, 4, 2]
TWELVE_BARS = [
    r + s for r in (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 0) for s in (0, 4, 7, 9, 10, 9, 7, 4)
]


def write(path, *parts):
    """Each part is notes and an instrument."""
    stems = [render(notes, instrument, sample_rate=RATE) for notes, instrument in parts]
    mix = sum(np.pad(stem, (0, max(map(len, stems)) - len(stem))) for stem in stems)
    soundfile.write(path, 0.9 * mix / np.abs(mix).max(), RATE)
    return path


def between(notes, start, end, *, inside=True):
    return [note for note in notes if (start <= note.start < end) == inside]


@pytest.fixture(scope="module")
def cover(planted, tmp_path_factory):
    """The second song's tune and bass, on other instruments, higher and slower."""
    lead, _, bass, _ = (vary(p.notes, transpose=3, tempo=0.9) for p in planted[1].composition.parts)
    path = tmp_path_factory.mktemp("cover") / "cover.flac"
    return write(path, (lead, "organ"), (bass, "piano"))


def test_a_cover_is_related_from_start_to_end(library, planted, cover):
    seen = []
    (song,) = library.related(cover, progress=seen.append)
    assert (song.song, song.title, song.confident) == (planted[1].path, "Second Wind", True)
    longest = max(song.passages, key=lambda passage: passage.end - passage.start)
    assert (longest.transpose, longest.tempo) == (3, pytest.approx(0.9, abs=0.03))
    assert (longest.start, longest.end) == pytest.approx(
        (0, library.songs(only=song.song)[0].duration), abs=2.5
    )
    assert longest.query_end == pytest.approx(longest.end / 0.9, abs=1)
    assert [each.files_done for each in seen] == list(range(seen[0].files_total + 1))


@pytest.mark.parametrize(("number", "part"), [(0, "lead"), (2, "bass")])
def test_a_quotation_is_found_to_within_a_second(library, planted, tmp_path, number, part):
    host = compose(77, n_sections=5).parts
    quoted = between(planted[3].composition.parts[number].notes, 8, 22)
    moved = vary(quoted, transpose=-1, delay=3)
    own = between(host[number].notes, 10.5, 25.5, inside=False)
    parts = [
        (own + list(moved) if i == number else p.notes, p.instrument) for i, p in enumerate(host)
    ]
    song = library.related(write(tmp_path / "quote.wav", *parts))[0]
    assert song.song == planted[3].path
    best = max(song.passages, key=lambda passage: passage.confidence)
    assert (best.part, best.transpose) == (part, -1)
    assert (best.query_start, best.query_end, best.start, best.end) == pytest.approx(
        (moved[0].start, moved[-1].end, quoted[0].start, quoted[-1].end), abs=1
    )


def test_a_song_of_the_library_is_left_out_and_needs_no_audio(
    own_library, planted, cover, tmp_path, in_process
):
    own_library.add(copy := shutil.copy(cover, tmp_path / "gone.flac"))
    copy.unlink()
    assert [song.song for song in own_library.related(copy)] == [planted[1].path]
    assert own_library.related(copy, only=copy) == []
    guesses = own_library.related(planted[0].path)
    assert not any(song.confident or song.song == planted[0].path for song in guesses)


@pytest.mark.parametrize(("steps", "low", "number"), [(SCALE * 7, 62, 0), (TWELVE_BARS, 36, 2)])
def test_a_stock_figure_makes_no_relation(tmp_path, in_process, steps, low, number):
    figure = [qbp.Note(0.26 * i, 0.26 * i + 0.24, low + step) for i, step in enumerate(steps)]
    paths = []
    for seed in (41, 42):
        host = compose(seed, n_sections=4, n_repeats=1).parts
        parts = [(figure if i == number else p.notes, p.instrument) for i, p in enumerate(host)]
        paths.append(write(tmp_path / f"{seed}.wav", *parts))
    with qbp.Library() as library:
        library.add(paths)
        assert not any(song.confident for song in library.related(paths[0]))


def test_the_command_prints_plots_and_cuts(
    library, planted, cover, run_qbp, write_phrase, tmp_path
):
    def related(*words):
        return run_qbp("related", "--index", library.path, *words)

    score = write_phrase(tmp_path / "tune.mid", planted[1].composition.parts[0].notes)
    run = related(score, "--plot", tmp_path / "lines.svg", "--clips", tmp_path / "clips")
    assert "shares passages with 1 song" in run.stdout
    assert "<svg" in (tmp_path / "lines.svg").read_text()
    result = json.loads(related(score, "--format", "jsonl").stdout)
    (song,) = result["songs"]
    assert " ".join(song) == "song title artist confidence confident passages"
    first = song["passages"][0]
    assert " ".join(first) == (
        "query_start query_end start end part transpose tempo confidence "
        "same_recording cents repeats"
    )
    clips = sorted((tmp_path / "clips").glob("* - 01 *"))
    lengths = [soundfile.info(clip).duration for clip in clips]
    assert lengths == pytest.approx(2 * [first["end"] - first["start"]], abs=1.5)
    rows = list(csv.DictReader(io.StringIO(related(score, "--format", "csv").stdout)))
    assert [float(row["start"]) for row in rows] == [each["start"] for each in song["passages"]]


def test_wrong_input_is_explained(library, run_qbp, write_phrase, tmp_path, monkeypatch, cover):
    def refusal(*words):
        run = run_qbp(*words, "--index", library.path)
        assert run.exit_code == 1
        return run.stderr

    long = write_phrase(
        tmp_path / "long.mid", [qbp.Note(t, t + 1, 60 + t % 7) for t in (0, 1, 1900)]
    )
    assert "long.mid: is longer than the 30 minutes" in refusal("related", long)
    assert "`qbp related`" in refusal("query", long)
    assert "is a folder" in refusal("related", tmp_path)
    assert "missing.wav" in refusal("related", tmp_path / "missing.wav")
    soundfile.write(tmp_path / "silent.wav", np.zeros(RATE), RATE)
    assert "silent.wav: is silent" in refusal("related", tmp_path / "silent.wav")
    monkeypatch.setattr("qbp.library.relating.LONGEST_S", 10)
    assert "cover.flac: is longer than" in refusal("related", cover)


def test_two_songs_get_one_verdict_whichever_is_asked_about(
    own_library, planted, tmp_path, in_process
):
    host = [(part.notes, part.instrument) for part in compose(77, n_sections=5).parts]
    riff = vary(between(planted[3].composition.parts[0].notes, 8, 17), delay=3)
    own_library.add(quote := write(tmp_path / "quote.wav", (riff, "organ"), *host[1:]))
    there, back = (own_library.related(path)[0] for path in (quote, planted[3].path))
    assert (there.song, back.song, there.confident) == (planted[3].path, quote, True)
    assert there.confidence == pytest.approx(back.confidence, abs=0.1)


def test_a_scale_is_found_among_other_notes_only_if_it_is_shared():
    scale = [[40 + step, 6 * i] for i, step in enumerate(SCALE * 2)]
    others = [[20 + 7 * (i % 2), 6 * i + 3] for i in range(28)]
    notes, is_scale = np.array(scale + others, float), np.arange(56) < 28
    assert share_in_runs(notes, 1.0 * is_scale) == 1
    assert share_in_runs(notes, 1.0 - is_scale) == 0
