import shutil
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import qbp
from qbp.library.internal import songs_view
from tests.support.paths import ROOT


@pytest.fixture
def scale(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    import scale

    yield scale
    del sys.modules["scale"]


def test_the_libraries_grow_and_the_phrase_is_still_found(
    scale, in_process, tmp_path, planted, riff
):
    folder, music, work = tmp_path / "set", tmp_path / "music", tmp_path / "work"
    song, query = planted[0], folder / "timbre" / riff.name
    for source, target in (
        (song.path, folder / "library" / song.path.name),
        (planted[1].path, music / "other.flac"),
        (riff, query),
    ):
        target.parent.mkdir(parents=True)
        shutil.copy(source, target)
    (folder / "queries.csv").write_text(f"query,phrase\ntimbre/{riff.name},a\n")
    places = [f"a,{song.path.name},{t},{t + 4},\n" for t in song.composition.phrase_starts]
    (folder / "truth.csv").write_text("".join(["phrase,song,start,end,kind\n", *places]))
    options = ["--part", "build", "--part", "full-scan", "--hours", "0.25", "--songs", "30"]

    result = CliRunner().invoke(
        scale.main, list(map(str, [folder, music, work, *options])), catch_exceptions=False
    )

    assert "| song@1, % | 100 | 100 | 100 |" in result.output
    assert "| song@1 lost against the full scan, at most | 0 | 0 | 0 |" in result.output
    with qbp.Library(work / "large.db") as library:
        assert library.info().hours == pytest.approx(0.25, rel=0.01)
        assert len(library.add([folder / "library", music, work]).unchanged) == 30
        # Sorting the pitches makes transpositions of one song equal.
        summaries = [summary for _, summary in songs_view(library).read_all("summary")]
        assert len({np.sort(summary, axis=1).tobytes() for summary in summaries}) == 30
