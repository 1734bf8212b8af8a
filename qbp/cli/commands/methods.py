"""`qbp methods`: list the installed scorers and analyzers."""

from __future__ import annotations

import json
import shutil
import textwrap
from itertools import groupby, zip_longest
from typing import Any

import click

from qbp.cli.options import format_option
from qbp.cli.terminal import printable

_HEADINGS = {
    "scorer": "Scorers, for `qbp query --method NAME` and `qbp compare -m NAME`:",
    "analyzer": "\nAnalyzers, for `qbp analyze NAME`:",
}


@click.command()
@format_option("json")
def methods(output_format: str) -> None:
    """List the installed methods, with their parameters and defaults.

    \b
    qbp query riff.wav --method mfcc --set threshold=2
    """
    from qbp.plugins import analyzers, scorers, summary
    from qbp.scorers.parameters import parameters

    found: list[dict[str, Any]] = [
        {"name": name, "kind": kind, "summary": summary(plugin), "parameters": parameters(plugin)}
        for kind, plugins in (("scorer", scorers()), ("analyzer", analyzers()))
        for name, plugin in plugins.items()
    ]
    if output_format == "json":
        click.echo(json.dumps(found, default=str, indent=2))
        return
    indent = max(len(method["name"]) for method in found) + 2
    for kind, group in groupby(found, lambda method: method["kind"]):
        click.echo(f"{_HEADINGS[kind]}\n")
        for method in group:
            _print_method(method, indent)


def _print_method(method: dict[str, Any], indent: int) -> None:
    width = max(min(shutil.get_terminal_size().columns, 100) - indent, 20)
    defaults = "  ".join(f"{name}={_typed(value)}" for name, value in method["parameters"].items())
    lines = textwrap.wrap(method["summary"], width)
    lines += textwrap.wrap(defaults, width, break_on_hyphens=False)
    for name, line in zip_longest([method["name"]], lines, fillvalue=""):
        click.echo(click.style(printable(name.ljust(indent)), bold=True) + printable(line))


def _typed(value: object) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
