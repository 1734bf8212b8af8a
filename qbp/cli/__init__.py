"""The `qbp` command. Each subcommand parses, calls the library and prints."""

import io
import pkgutil
import sys
from importlib import import_module
from typing import Any

import click

from qbp import __version__
from qbp.cli import commands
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
    commands=[
        getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)
        for module in pkgutil.iter_modules(commands.__path__)
    ],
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
