"""A library's groups and themes."""

import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import qbp
from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.cli.map_tables import print_groups, print_themes
from qbp.library.findings import Findings
from qbp.search.mapping.grouping import grouped
from qbp.search.mapping.versions import Tie
from tests.support.tunes import performed, tune_text

RATE = 22050
# Where the shared phrase starts in each song, and how it is played there.
QUOTED = {
    "one": (9, "trumpet", 0, 1),
    "two": (20, "organ", 3, 1.1),
    "three": (4, "flute", -2, 0.92),
}


def in_process(function, items, **_):
    yield from ((item, function(item)) for item in items)


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def shared_cache(private_index, monkeypatch, cache):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: cache)
    for module in ("library.mapping", "indexing.indexer"):
        monkeypatch.setattr(f"qbp.{module}.run_each", in_process)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("collection").resolve()
    theme = compose(300).phrase
    for seed, (name, (start, instrument, key, tempo)) in enumerate(QUOTED.items(), start=310):
        mix = compose(seed, n_sections=6).mix(RATE)
        notes = vary(vary(theme, transpose=key, tempo=tempo), delay=start)
        quoted = render(notes, instrument, sample_rate=RATE)
        mix[round(start * RATE) : len(quoted)] *= 0.4
        mix[: len(quoted)] += 2 * quoted
        soundfile.write(folder / f"{name}.flac", mix / 2, RATE)
    shutil.copy(folder / "one.flac", folder / "one again.flac")
    two = soundfile.read(folder / "two.flac", dtype="float32")[0]
    soundfile.write(folder / "two faster.ogg", soxr.resample(two[: 19 * RATE], 1.04, 1), RATE)
    (folder / "reel.abc").write_text(tune_text(1))
    soundfile.write(folder / "reel live.flac", performed(folder / "reel.abc", 1.8), RATE)
    return folder


@pytest.fixture
def mapped(folder):
    with qbp.Library(folder.with_name("collection.db")) as library:
        library.add(folder, scores=True)
        yield library


def named(groups):
    return [{version.song.name: version.kind for version in group.songs} for group in groups]


def asked(call):
    """The names of the songs that it asks about."""
    seen = []
    call(progress=lambda progress: seen.append(progress.path))
    return [path.name for path in seen if path]


def test_groups_say_how_their_songs_belong_together(mapped):
    groups = mapped.groups()
    assert named(groups) == [
        {"one again.flac": "identical", "one.flac": "identical"},
        {"reel live.flac": "composition", "reel.abc": "composition"},
        {"two faster.ogg": "recording", "two.flac": "recording"},
    ]
    assert all(version.confidence > 0.9 for group in groups for version in group.songs)
    assert named(mapped.groups(only="two")) == named(groups)[2:]


def test_a_theme_has_its_places_in_their_keys_and_tempi(mapped):
    theme, length = mapped.themes()[0], compose(300).phrase[-1].end
    places = {place.song.stem.removesuffix(" again"): place for place in theme.places}
    assert theme.name == "A" and theme.confidence > 0.8 and places.keys() == QUOTED.keys()
    _, _, own_key, own_tempo = QUOTED[theme.places[0].song.stem.removesuffix(" again")]
    for name, (start, _, key, tempo) in QUOTED.items():
        at = places[name]
        assert (at.start, at.end) == pytest.approx((start, start + length / tempo), abs=1)
        assert (at.transpose - own_key + key) % 12 == 0
        assert at.tempo == pytest.approx(own_tempo / tempo, rel=0.04)


def test_the_songs_of_one_group_make_no_theme(mapped):
    for theme in mapped.themes():
        assert len({place.song.name[:3] for place in theme.places}) > 1


def test_within_takes_what_returns_inside_one_song(library, planted):
    song = planted[0]
    assert library.themes(only=song.path) == []
    starts = [
        sorted(p.start for p in theme.places)
        for theme in library.themes(only=song.path, within=True)
    ]
    assert pytest.approx(song.composition.phrase_starts, abs=1) in starts


def test_the_command_writes_a_theme_that_a_query_finds_again(mapped, run_qbp, tmp_path):
    files = "--midi", tmp_path, "--clips", tmp_path / "clips", "--plot", tmp_path / "chart.svg"
    run = run_qbp("themes", "--index", mapped.path, "--top", 1, "--format", "jsonl", *files)
    (theme,) = json.loads(run.stdout)["themes"]
    assert theme["notes"][0]["start"] == 0 and 4 <= max(n["end"] for n in theme["notes"]) <= 20
    found = {str(hit.song) for hit in mapped.search(tmp_path / "theme A.mid") if hit.confident}
    assert found == {place["song"] for place in theme["places"]}
    assert len(list((tmp_path / "clips").glob("theme A - *.wav"))) == 3
    assert "three" in (tmp_path / "chart.svg").read_text()


def test_the_formats(mapped, run_qbp, capsys):
    (line,) = run_qbp("groups", "--index", mapped.path, "--format", "jsonl").stdout.splitlines()
    assert {"song", "kind", "confidence"} <= json.loads(line)["groups"][0]["songs"][0].keys()
    texts = {}
    for show, found in ((print_groups, mapped.groups()), (print_themes, mapped.themes(top=1))):
        for name in ("table", "csv", "m3u")[: 2 + (show is print_groups)]:
            show(found, name)
            texts[show, name] = capsys.readouterr().out
    assert "3 groups, of 6 files" in texts[print_groups, "table"]
    assert [
        row["group"] for row in csv.DictReader(io.StringIO(texts[print_groups, "csv"]))
    ] == list("112233")
    assert texts[print_groups, "m3u"].count("#EXTINF") == 6
    assert "Theme A, in 3 places in 3 songs" in texts[print_themes, "table"]
    assert [row["theme"] for row in csv.DictReader(io.StringIO(texts[print_themes, "csv"]))] == [
        "A"
    ] * 3


def test_a_run_is_resumed_and_only_new_songs_are_compared(folder, tmp_path):
    def stop_after_one(progress):
        if progress.path:
            raise KeyboardInterrupt

    with qbp.Library() as library:
        library.add([folder / "one.flac", folder / "two.flac", folder / "three.flac"])
        with pytest.raises(KeyboardInterrupt):
            library.groups(progress=stop_after_one)
        assert len(asked(library.groups)) == 2 and not library.groups()
        library.add(folder / "two faster.ogg")
        assert asked(library.groups) == ["two faster.ogg"] and len(library.groups()) == 1
        library.remove(folder / "two.flac")
        assert asked(library.groups) == [] and not library.groups()


def test_songs_that_were_only_compared_apart_are_compared_again(tmp_path, cache):
    def findings(*song_ids):
        return Findings([tmp_path], "job", {i: bytes([i]) for i in song_ids})

    for song_ids in ((1, 2), (3, 4, 5)):
        for song_id in song_ids:
            findings(*song_ids).add(song_id, [[song_ids[0], "found"]])
    with max(cache.glob("maps/*-job-*")).open("a") as file:
        file.write('\n{"among": "cut sho')
    assert findings(1, 2, 3, 4, 5).found == {1: [[1, "found"]], 2: [[1, "found"]]}
    assert findings(4, 5).found == {4: [], 5: []}


def test_the_work_goes_on_if_it_cannot_be_kept(tmp_path, monkeypatch, caplog):
    (blocked := tmp_path / "file").touch()
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: blocked)
    kept = Findings([Path("a.db")], "job", {1: b"a", 2: b"b"})
    kept.add(1, [[2]])
    assert kept.found == {1: [[2]]} and caplog.text.count("cannot be written") == 1


def tie(other, spans, other_spans, is_recording=False):
    return Tie(other, is_recording, 6, spans, other_spans)


@pytest.mark.parametrize(
    ("found", "groups"),
    [
        ({1: [tie(2, [(0, 90)], [(0, 90)])], 2: [tie(3, [(10, 90)], [(0, 70)])]}, [{1, 2, 3}]),
        ({3: [tie(1, [(0, 45)], [(0, 45)]), tie(2, [(50, 99)], [(0, 50)])]}, []),
        ({1: [tie(2, [(0, 80)], [(30, 34)], is_recording=True)]}, []),
        ({1: [tie(2, [(10, 22), (50, 62)], [(30, 42)])]}, []),
    ],
    ids=["covers of a cover", "a medley", "a looped sample", "a riff"],
)
def test_only_whole_songs_join_groups(found, groups):
    assert list(map(set, grouped(found, dict.fromkeys((1, 2, 3), 100)))) == groups


def test_a_medley_does_not_join_the_groups_of_its_songs(folder, tmp_path):
    parts = [soundfile.read(folder / f"{name}.flac")[0] for name in ("one", "two")]
    soundfile.write(tmp_path / "medley.flac", np.concatenate(parts), RATE)
    with qbp.Library() as library:
        library.add([tmp_path / "medley.flac", *folder.glob("one*"), *folder.glob("two*")])
        assert [sorted(group) for group in named(library.groups())] == [
            ["one again.flac", "one.flac"],
            ["two faster.ogg", "two.flac"],
        ]
