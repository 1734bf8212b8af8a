"""`qbp demo`: run the main job on music that qbp makes itself."""

import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import click

import qbp
from qbp.cli.commands.index import add_songs
from qbp.cli.commands.serve import LOOPBACK, announce
from qbp.cli.first_run import compiling
from qbp.cli.hit_table import print_hits
from qbp.cli.terminal import tell
from qbp.text.times import format_time


@click.command()
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Leave the songs, the phrase and their index in this new folder, to hear and to query.",
)
@click.option("--serve", is_flag=True, help="Then open the page on these songs, with examples.")
def demo(keep: Path | None, serve: bool) -> None:
    """Synthesize a few songs, index them, and find a phrase.

    Your own library is not touched.
    """
    from qbp.web.temporary import temporary_folder

    with ExitStack() as cleanup:
        folder = keep or cleanup.enter_context(temporary_folder("demo"))
        _run(folder)
        if serve:
            _serve(folder)
    if keep:
        command = ["qbp", "query", str(keep / "phrase.wav"), "--index", str(keep / "library.db")]
        spell = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
        tell(f"To search again: {spell(command)}")
    else:
        tell("Now try your own music: qbp query PHRASE --in FOLDER")


def _run(folder: Path) -> None:
    # Slow to import, so not for `--help`.
    from qbp.library.demo import TITLES, write_demo
    from qbp.library.precompiling import RARER_STAGES

    try:
        if folder.exists() and any(folder.iterdir()):
            raise qbp.SettingError(f"{folder} is not empty. Name a new folder for the demo.")
        tell(f"Composing {len(TITLES)} songs for lead, chords, bass and drums.")
        with compiling(without=RARER_STAGES):
            made = write_demo(folder)
    except OSError as error:
        raise qbp.QbpError(
            f"{folder}: cannot be written ({error.strerror}). Name another folder with --keep."
        ) from error
    with qbp.Library(folder / "library.db") as library:
        if add_songs(library, [made.songs], jobs=None).failures:
            raise SystemExit(1)
        starts = ", ".join(map(format_time, made.starts))
        tell(f'The {made.song_instrument} in "{made.song.stem}" plays a phrase at {starts}.')
        tell(
            f"Searching for it as played on a {made.phrase_instrument}, "
            f"{made.transpose} semitones higher and {made.tempo - 1:.0%} faster."
        )
        tell("")
        print_hits(made.phrase.name, library.search(made.phrase))


def _serve(folder: Path) -> None:
    from qbp.library.demo import write_examples
    from qbp.web.server import run

    with qbp.Library(folder / "library.db") as library:
        run(library, LOOPBACK, 0, ready=announce, examples=write_examples(folder / "examples"))
