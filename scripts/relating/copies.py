"""Make other files of real recordings: copies, which belong with them, and medleys, which do not.

python -m scripts.relating.copies OUT INDEX [--seed N]

OUT/copies.json names the source of each copy. It needs ffmpeg.
"""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from random import Random

import click

import qbp

N_EACH, N_MEDLEYS = 12, 6


def _filters(rng: Random, seconds: float) -> dict[str, str]:
    """The cut takes a quarter out of the middle, and the excerpt is 30 to 60 s."""
    cut, speed = rng.uniform(0.2, 0.5) * seconds, 1 + rng.choice([-1, 1]) * rng.uniform(0.02, 0.1)
    return {
        "encoded": f"lowpass=5000,bass=g={rng.uniform(-8, 8)},acompressor,"
        f"adelay={rng.randrange(2000)}:all=1",
        "cut": f"aselect='not(between(t,{cut},{cut + seconds / 4}))',asetpts=N/SR/TB",
        "excerpt": f"atrim=start={cut}:duration={rng.uniform(30, 60)},asetpts=N/SR/TB",
        "speed": f"aresample=44100,asetrate={round(44100 * speed)}",
        "tempo": f"atempo={speed}",
    }


def _write(target: Path, sources: list[Path], graph: str) -> None:
    inputs = [word for source in sources for word in ("-i", str(source))]
    coding = "-ac", "1", "-ar", "22050", "-b:a", "32k", "-vn", str(target)
    subprocess.run(
        ["ffmpeg", "-v", "error", "-y", *inputs, "-filter_complex", graph, *coding], check=True
    )


@click.command(help=__doc__)
@click.argument("out", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
@click.argument("index", type=click.Path(exists=True, path_type=Path))
@click.option("--seed", default=0)
def main(out: Path, index: Path, seed: int) -> None:
    with qbp.Library(index) as library:
        songs = [song for song in library.songs() if 80 < song.duration < 240]
    (rng := Random(seed)).shuffle(songs)
    out.mkdir(parents=True, exist_ok=True)
    sources = {}
    for number in range(N_EACH):
        for kind in _filters(rng, 1):
            song, target = songs.pop(), out / f"{kind}{number}.mp3"
            _write(target, [song.path], _filters(rng, song.duration)[kind])
            sources[str(target)] = str(song.path)
    for number in range(N_MEDLEYS):
        trims = "".join(
            f"[{i}:a]atrim=10:70,asetpts=N/SR/TB[{name}];" for i, name in enumerate("abc")
        )
        graph = f"{trims}[a][b][c]concat=n=3:v=0:a=1"
        _write(out / f"medley{number}.mp3", [songs.pop().path for _ in range(3)], graph)
    (out / "copies.json").write_text(json.dumps(sources), encoding="utf-8")


if __name__ == "__main__":
    main()
