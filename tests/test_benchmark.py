import re
import subprocess
import sys
from pathlib import Path

from qbp.audio.composer import compose

SCRIPT = Path(__file__).parent.parent / "scripts" / "benchmark.py"


def test_the_benchmark_reports_every_part(tmp_path, planted, write_phrase):
    song = planted[0]
    phrase, starts = song.composition.phrase, song.composition.phrase_starts
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / song.path.name).write_bytes(song.path.read_bytes())
    write_phrase(tmp_path / "queries/timbre/a.wav", phrase)
    write_phrase(tmp_path / "queries/absent/b.mid", compose(200).phrase)
    (tmp_path / "queries.csv").write_text(
        "query,phrase\nqueries/timbre/a.wav,a\nqueries/absent/b.mid,b\n"
    )
    places = [f"a,{song.path.name},{t},{t + phrase[-1].end},occurrence\n" for t in starts]
    (tmp_path / "truth.csv").write_text("".join(["phrase,song,start,end,kind\n", *places]))

    output = subprocess.check_output([sys.executable, SCRIPT, tmp_path, "--jobs", "1"], text=True)
    parts = re.findall(r"^### (\S+)\n\n\|", output, re.MULTILINE)
    assert parts == ["indexing", "size", "accuracy", "batch", "startup"]
    assert "| `timbre` | 1 | 100.0 | 100.0 |" in output
    assert "of 1 absent phrases" in output
