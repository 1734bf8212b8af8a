"""Save a tiny index in today's format, with a phrase and its places, for the migration test.

Run it once for each new format. The sample of a released format must never change.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import soundfile

import qbp
from qbp.audio.composer import compose
from qbp.features.settings import SAMPLE_RATE
from qbp.store.migrations import current_version

SAMPLES = Path(__file__).parent.parent / "tests" / "samples"
SEEDS = {"wanted.flac": 100, "other.flac": 101}


def main() -> None:
    sample = SAMPLES / f"format-{current_version()}.db"
    songs = {name: compose(seed, n_sections=4, n_repeats=2) for name, seed in SEEDS.items()}
    with TemporaryDirectory() as folder:
        music, index = Path(folder).resolve() / "music", Path(folder, "index.db")
        music.mkdir()
        for name, song in songs.items():
            soundfile.write(music / name, song.mix(SAMPLE_RATE), SAMPLE_RATE)
        with qbp.Library(index) as library:
            library.add(music, jobs=1)
        _hide_folder(index, music)
        SAMPLES.mkdir(exist_ok=True)
        shutil.copy(index, sample)
    wanted = songs["wanted.flac"]
    truth = {"song": "wanted.flac", "starts": wanted.phrase_starts, "notes": wanted.phrase}
    sample.with_suffix(".json").write_text(json.dumps(truth) + "\n")
    print(f"Wrote {sample}")


def _hide_folder(index: Path, music: Path) -> None:
    with closing(sqlite3.connect(index, isolation_level=None)) as connection:
        for name in SEEDS:
            connection.execute(
                "UPDATE files SET path = ?, mount_point = ?, modified_ns = 0 WHERE path = ?",
                (f"/music/{name}".encode(), b"/", bytes(music / name)),
            )
        connection.execute("VACUUM")


if __name__ == "__main__":
    main()
