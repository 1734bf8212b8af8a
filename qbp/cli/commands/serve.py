"""`qbp serve`: search from a page in the browser."""

import os
import sys
from pathlib import Path

import click

import qbp
from qbp.cli.first_run import compile_if_needed
from qbp.cli.options import index_option, scheduler_option, scores_option
from qbp.cli.terminal import tell

LOOPBACK = "127.0.0.1"


@click.command()
@click.argument(
    "folders",
    metavar="[FOLDER]...",
    nargs=-1,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
)
@index_option
@scores_option
@click.option(
    "--host",
    default=LOOPBACK,
    metavar="ADDRESS",
    help="Where to listen. By default only this computer can connect. Any other address requires "
    "a token: $QBP_TOKEN, or a new one that is printed.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8765,
    metavar="N",
    help="8765 by default. 0 takes any that is free.",
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
@scheduler_option
def serve(
    folders: tuple[Path, ...],
    index_paths: tuple[Path, ...],
    scores: bool,
    scheduler: str | None,
    host: str,
    port: int,
    no_browser: bool,
) -> None:
    """Open a page to hum, play or drop a phrase, and to hear and see its hits.

    Each FOLDER is indexed behind the page, and so is the music that is added to it later.

    \b
    qbp serve
    qbp serve ~/Music
    """
    # Slow to import, so not for `--help`.
    from qbp.runtime.cores import count_cores
    from qbp.web.history import folder_for
    from qbp.web.server import run
    from qbp.web.watcher import Watcher

    with qbp.Library(index_paths, scheduler=scheduler) as library:
        if len(library.paths) > 1:
            if folders:
                raise click.UsageError("A FOLDER is added to one index. Name just one --index.")
            library.info()  # One misspelt name among several would otherwise show no songs.
        if not (library.path.exists() and library.songs()) and not folders:
            tell(f"{library.path} has no songs yet. Add a FOLDER to this command to index it.")
        compile_if_needed(in_background=True)
        jobs = None if scheduler else max(count_cores() - 1, 1)  # One is left for the searches.
        run(
            library,
            host,
            port,
            ready=lambda url: announce(url, browse=not no_browser),
            watcher=Watcher(library, (folder.absolute() for folder in folders), jobs, scores),
            history=folder_for(library),
        )


def announce(url: str, *, browse: bool = True) -> None:
    import threading
    import webbrowser

    click.echo(url)
    tell("Open that address in your browser. Press Ctrl+C to stop.")
    # Without a screen, `webbrowser` would start a text browser in this terminal.
    has_screen = sys.platform != "linux" or os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")
    if browse and has_screen and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
