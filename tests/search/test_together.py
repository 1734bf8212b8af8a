"""Several phrases, one answer."""

import csv
import io
import json

import pytest

import qbp
from qbp.audio.composer import vary
from qbp.web.history import History
from tests.support.serving import connect, serving

NAMES = "C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"


def bass_of(song, start=8, end=16):
    notes = [note for note in song.composition.parts[2].notes if start <= note.start < end]
    return vary(notes, delay=-notes[0].start)


def typed(notes):
    ends = [*(note.start for note in notes[1:]), notes[-1].end]
    return " ".join(
        f"{NAMES[note.pitch % 12]}{note.pitch // 12 - 1}:{(end - note.start) / 0.4:.2f}"
        for note, end in zip(notes, ends, strict=True)
    )


@pytest.fixture
def bass(planted, write_phrase, tmp_path):
    return write_phrase(tmp_path / "bass.mid", vary(bass_of(planted[0]), transpose=3, tempo=1.15))


def test_each_phrase_keeps_its_own_key_and_tempo(library, planted, riff, bass):
    tune = qbp.TypedNotes(typed(vary(planted[0].composition.phrase, transpose=-2)))
    hits = library.search_together([riff, bass, tune])
    assert {(hit.song, hit.song_confidence > 0.99) for hit in hits} == {(planted[0].path, True)}
    best = {hit.phrase: (hit.transpose, hit.tempo) for hit in reversed(hits)}
    assert best == {
        str(riff): (0, pytest.approx(1, abs=0.03)),
        str(bass): (3, pytest.approx(1.15, abs=0.03)),
        tune.text: (-2, pytest.approx(1, abs=0.03)),
    }


def test_a_weak_phrase_is_borne_out_by_another(library, planted, write_phrase, tmp_path):
    song = planted[2]
    parts = song.composition.phrase[:5], bass_of(song, 8, 10.5)
    paths = [write_phrase(tmp_path / f"{i}.mid", notes) for i, notes in enumerate(parts)]
    alone = [
        next(hit for hit in library.search(path, top=99) if hit.song == song.path) for path in paths
    ]
    best = library.search_together(paths)[0]
    assert best.song == song.path
    assert best.song_confidence > max(min(hit.song_confidence for hit in alone), 0.9)


def test_no_song_holds_the_phrases_of_two(library, planted, riff, write_phrase, tmp_path, run_qbp):
    other = write_phrase(tmp_path / "other.mid", planted[1].composition.phrase)
    assert all(hit.song_confidence < 0.5 for hit in library.search_together([riff, other]))
    run = run_qbp("query", riff, other, "--together", "--index", library.path)
    assert "No song holds them all" in run.stderr


def test_the_command_prints_one_result(library, riff, bass, run_qbp, tmp_path):
    def query(*words):
        return run_qbp("query", riff, bass, "--together", "--index", library.path, *words)

    (result,) = json.loads(query("--format", "json").stdout)
    assert result["query"] == f"{riff} + {bass}"
    assert {hit["phrase"] for hit in result["hits"]} == {str(riff), str(bass)}
    rows = list(csv.DictReader(io.StringIO(query("--format", "csv", "--top", 1).stdout)))
    assert sorted(row["phrase"] for row in rows) == sorted([str(riff), str(bass)])
    table = query("--midi", tmp_path / "parts").stdout
    assert table.index(f"    {riff}\n") < table.index(f"    {bass}\n")
    assert {path.name.split()[0] for path in (tmp_path / "parts").iterdir()} == {"riff", "bass"}
    assert {"riff", "bass"} <= set(query("--format", "audacity").stdout.split())


def test_wrong_input_is_explained(library, riff, run_qbp):
    def refusal(*words):
        run = run_qbp("query", *words, "--together", "--index", library.path)
        assert run.exit_code
        return run.stderr

    assert "missing.wav" in refusal(riff, "missing.wav")
    assert "C C C C: has too little melody" in refusal(riff, "--notes", "C C C C")
    assert "Use gap or scan" in refusal(riff, riff, "--method", "snmf")
    assert "Up to 8 phrases" in refusal(*[riff] * 9)
    assert "--listen" in refusal("--listen")


def test_the_api_searches_together_and_keeps_every_phrase(library, planted, riff, bass, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    with (
        serving(library, scratch, history=tmp_path / "kept") as address,
        connect(address) as client,
    ):
        first, second = (
            client.post("/api/phrases?name=take", content=path.read_bytes()).json()["id"]
            for path in (riff, bass)
        )
        asked = {"phrase": first, "together": [{"phrase": second, "end": 6}]}
        found = client.post("/api/searches", json=asked).json()
        numbers = {hit["phrase"]: i for i, hit in enumerate(found["hits"])}
        assert (found["name"], numbers.keys()) == ("take + take (2)", {"take", "take (2)"})
        path = f"/api/searches/{found['id']}/hits/{numbers['take (2)']}/explanation"
        assert max(note["pitch"] for note in client.get(path).json()["notes"]) < 60
        assert client.post("/api/searches", json=asked | {"together": [{}]}).status_code == 422
        (kept,) = History(tmp_path / "kept").recent()
        assert (
            kept.phrase_ids
            == {path.stem for path in tmp_path.glob("kept/*.zip")}
            == {first, second}
        )
        client.delete(f"/api/searches/{found['id']}")
        assert not list(tmp_path.glob("kept/*"))
