"""`qbp serve`: search from a page in the browser."""

import os
import sys
from pathlib import Path

import click

import qbp
from qbp.cli.options import index_option, scheduler_option
from qbp.cli.terminal import tell

LOOPBACK = "127.0.0.1"


@click.command()
@index_option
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
    index_paths: tuple[Path, ...], scheduler: str | None, host: str, port: int, no_browser: bool
) -> None:
    """Open a page to hum, play or drop a phrase, and to hear and see its hits."""
    from qbp.web.server import run  # Slow to import, so not for `--help`.

    with qbp.Library(index_paths, scheduler=scheduler) as library:
        if len(library.paths) > 1:
            library.info()  # One misspelt name among several would otherwise show no songs.
        if not (library.path.exists() and library.songs()):
            tell(f"{library.path} has no songs yet. Those that `qbp index` adds will appear.")
        run(library, host, port, ready=lambda url: announce(url, browse=not no_browser))


def announce(url: str, *, browse: bool = True) -> None:
    import threading
    import webbrowser

    click.echo(url)
    tell("Open that address in your browser. Press Ctrl+C to stop.")
    # Without a screen, `webbrowser` would start a text browser in this terminal.
    has_screen = sys.platform != "linux" or os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")
    if browse and has_screen and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
