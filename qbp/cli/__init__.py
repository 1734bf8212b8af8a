"""The `qbp` command. Each subcommand parses, calls the library and prints."""

import io
import sys
from typing import Any

import click

from qbp import __version__
from qbp.cli.demo import demo
from qbp.cli.index import index
from qbp.cli.info import info
from qbp.cli.list_songs import list_songs
from qbp.cli.query import query
from qbp.cli.remove import remove
from qbp.cli.terminal import printable
from qbp.errors import QbpError, SettingError


class _Commands(click.Group):
    """Turns qbp's errors into one line, with status 2 for wrong usage and 1 otherwise."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SettingError as error:
            raise click.UsageError(printable(str(error))) from error
        except QbpError as error:
            raise click.ClickException(printable(str(error))) from error


@click.group(
    "qbp",
    cls=_Commands,
    commands=[demo, index, query, list_songs, info, remove],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Find where a phrase sounds inside the mixes of a music library.

    \b
    qbp demo                try it on music that qbp makes itself
    qbp index ~/Music       analyse your songs, once
    qbp query riff.wav      find a phrase that you played, sang or cut out
    """
    # A title that the terminal's encoding lacks must not end the run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
