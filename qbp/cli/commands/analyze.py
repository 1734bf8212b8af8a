"""`qbp analyze`: run an analyzer, whose parameters become its options."""

from __future__ import annotations

import dataclasses
import inspect
import types
import typing
from functools import partial
from pathlib import Path
from typing import Any

import click

from qbp.cli.progress import Meter
from qbp.cli.terminal import printable, tell

_PATH = click.Path(readable=False, path_type=Path)
_METAVARS = {Path: "FILE", int: "N", float: "NUMBER"}
_PLOT_NAME = "plot.png"


class _Analyzers(click.Group):
    """Imports analyzers only when they are asked for, so that `qbp --help` stays quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        from qbp import plugins

        return list(plugins.analyzers())

    def get_command(self, ctx: click.Context, name: str) -> click.Command:
        from qbp import plugins

        installed = plugins.analyzers()
        if name not in installed:
            ctx.fail(f"There is no analyzer {name!r}. Choose from {', '.join(installed)}.")
        return _command(installed[name])


@click.group(cls=_Analyzers, subcommand_metavar="NAME AUDIO --out DIR [OPTIONS]")
def analyze() -> None:
    """Take one recording apart: into components, instruments or notes.

    \b
    qbp analyze decompose riff.wav --out parts --plot
    qbp analyze separate mix.wav --sample oboe.wav --out oboe
    qbp analyze cluster duo.wav --timbres 2 --out duo
    qbp analyze align piano.wav --score score.mid --out take
    """


def _command(analyzer: type) -> click.Command:
    hints = typing.get_type_hints(analyzer, include_extras=True)
    fields = dataclasses.fields(analyzer) if dataclasses.is_dataclass(analyzer) else ()
    return click.Command(
        analyzer.name,  # type: ignore[attr-defined]
        help=inspect.getdoc(analyzer),
        callback=partial(_run, analyzer),
        params=[
            click.Argument(["audio"], type=_PATH),
            click.Option(
                ["--out"], type=_PATH, required=True, metavar="DIR", help="The folder to write in."
            ),
            *(_option(field, hints[field.name]) for field in fields if field.init),
            click.Option(
                ["--plot"],
                is_flag=False,
                flag_value="",
                metavar="[FILE]",
                help=f"Draw the results, in DIR/{_PLOT_NAME} unless a file is named.",
            ),
            click.Option(["--overwrite"], is_flag=True, help="Replace earlier results."),
        ],
    )


def _option(field: dataclasses.Field[Any], kind: Any) -> click.Option:
    flag = "--" + field.name.replace("_", "-")
    settings: dict[str, Any] = {}
    if typing.get_origin(kind) is typing.Annotated:
        kind, settings["help"], *_ = typing.get_args(kind)
    if field.default_factory is not dataclasses.MISSING:
        settings["default"] = field.default_factory
    elif field.default is dataclasses.MISSING:
        settings["required"] = True
    else:
        settings |= {"default": field.default, "show_default": field.default not in (None, ())}
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        kind = next(each for each in typing.get_args(kind) if each is not type(None))
    if typing.get_origin(kind) is tuple:
        kind, settings["multiple"] = typing.get_args(kind)[0], True
        flag = flag.removesuffix("s")  # It is given once for each value.
    if kind is bool:
        flag = f"{flag}/--no-{flag[2:]}"
    elif typing.get_origin(kind) is typing.Literal:
        settings["type"] = click.Choice(typing.get_args(kind))
    else:
        settings |= {"type": _PATH if kind is Path else kind, "metavar": _METAVARS.get(kind)}
    return click.Option([flag, field.name], **settings)


def _run(
    analyzer: type, /, audio: Path, out: Path, plot: str | None, overwrite: bool, **settings: Any
) -> None:
    picture = None if plot is None else Path(plot or out / _PLOT_NAME)
    with Meter("Analysing") as meter:
        analysis, files = analyzer(**settings).run(
            audio, out, plot=picture, overwrite=overwrite, progress=meter.update
        )
    for line in analysis.summary().splitlines():
        click.echo(printable(line))
    names = [file.name if file.parent == out else str(file) for file in files]
    shown = names if len(names) <= 6 else [*names[:2], "...", *names[-3:]]
    tell(f"Wrote to {out}: {', '.join(shown)}")
