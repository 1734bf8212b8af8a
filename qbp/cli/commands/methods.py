"""`qbp methods`: list the installed retrieval methods."""

from __future__ import annotations

import inspect
import json
import shutil
import textwrap
from itertools import zip_longest
from typing import Any

import click

from qbp.cli.terminal import printable


@click.command()
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json"]),
    default="table",
    help="How to print the list. A table by default.",
)
def methods(output_format: str) -> None:
    """List the methods for --method, with their parameters and defaults.

    \b
    qbp query riff.wav --method mfcc --set threshold=2
    """
    from qbp.plugins import scorers
    from qbp.scorers.parameters import parameters

    found: list[dict[str, Any]] = [
        {"name": name, "summary": _summary(scorer), "parameters": parameters(scorer)}
        for name, scorer in scorers().items()
    ]
    if output_format == "json":
        click.echo(json.dumps(found, default=str, indent=2))
        return
    width = max(len(method["name"]) for method in found) + 2
    wrapper = textwrap.TextWrapper(min(shutil.get_terminal_size().columns, 100) - width)
    for method in found:
        defaults = "  ".join(f"{k}={_typed(value)}" for k, value in method["parameters"].items())
        lines = [*wrapper.wrap(method["summary"]), *wrapper.wrap(defaults)]
        for name, line in zip_longest([method["name"]], lines, fillvalue=""):
            click.echo(click.style(printable(name.ljust(width)), bold=True) + printable(line))


def _summary(scorer: type) -> str:
    return " ".join(inspect.cleandoc(scorer.__doc__ or "").split("\n\n")[0].split())


def _typed(value: object) -> str:
    """A value as `--set` takes it."""
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
