"""What qbp promises to other programs. Each line of the sample is one promise.

`python -m tests.test_surface` prints today's lines.
"""

import dataclasses
import inspect
import json
from pathlib import Path
from tempfile import TemporaryDirectory

import click

import qbp
import qbp.analyzers
import qbp.nmf
from qbp import plugins
from qbp.cli import main
from qbp.scorers.parameters import parameters
from qbp.types import SongArrays
from qbp.web.app import create_app
from tests.support.paths import SAMPLES

PROMISED = SAMPLES / "surface.txt"


def arguments(name, function):
    yield f"{name}()"
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if argument.kind == argument.KEYWORD_ONLY else position
        need = "required" if argument.default is argument.empty else "optional"
        if argument.name != "self" and not argument.name.startswith("_"):
            yield f"{name}({argument.name}) {place} {need}"


def members(name, owner):
    # A private base only lends its members.
    bases = [base for base in owner.__bases__ if base is not SongArrays]
    lent = vars(SongArrays) if SongArrays in owner.__bases__ else ()
    yield f"{name} < {' '.join(base.__name__ for base in bases)}"
    if dataclasses.is_dataclass(owner) or owner in (qbp.Library, qbp.nmf.Cepstrum):
        yield from arguments(name, owner)
    for member in {*vars(owner), *lent, *getattr(owner, "_fields", ())}:
        if not (member.startswith("_") or member in getattr(owner, "__dataclass_fields__", ())):
            value = getattr(owner, member)
            is_method = inspect.isroutine(value)
            yield from arguments(f"{name}.{member}", value) if is_method else [f"{name}.{member}"]


def python_names():
    for module in (qbp, qbp.nmf, qbp.analyzers):
        for name in module.__all__:
            value = getattr(module, name)
            describe = members if inspect.isclass(value) else arguments
            yield from describe(f"{module.__name__}.{name}", value)


def methods():
    for name, scorer in plugins.scorers().items():
        if scorer.__module__.startswith("qbp."):
            yield from (
                f"method {name} {parameter}".strip() for parameter in ["", *parameters(scorer)]
            )


def commands(name, command):
    yield name
    for parameter in command.params:
        for spelling in parameter.opts + parameter.secondary_opts:
            choices = ["", *getattr(parameter.type, "choices", ())]
            yield from (f"{name} {spelling} {choice}".strip() for choice in choices)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for child in command.list_commands(context):
            yield from commands(f"{name} {child}", command.get_command(context, child))


def routes():
    with TemporaryDirectory() as folder:
        api = create_app(qbp.Library(Path(folder, "none.db")), Path(folder)).openapi()
    for path, operations in api["paths"].items():
        for verb, operation in operations.items():
            names = ["", *(parameter["name"] for parameter in operation.get("parameters", ()))]
            yield from (f"{verb.upper()} {path} {name}".strip() for name in names)
    for model, schema in api["components"]["schemas"].items():
        yield from (f"api {model}.{field}" for field in schema.get("properties", ()))


def surface():
    return {*python_names(), *methods(), *commands("qbp", main), *routes()}


def test_the_surface_is_the_promised_one():
    promised, offered = set(PROMISED.read_text(encoding="utf-8").splitlines()), surface()
    assert sorted(promised - offered) == [], "Programs rely on these."
    assert sorted(offered - promised) == [], "Add these to the sample, or make them private."


def test_the_json_fields_are_the_promised_ones(library, riff, run_qbp):
    def read(*words):
        return json.loads(run_qbp(*words, "--index", library.path, "--format", "json").stdout)

    found, failed = read("query", riff, "missing.wav")
    assert (list(found), list(failed)) == (["query", "hits"], ["query", "hits", "error"])
    assert " ".join(found["hits"][0]) == (
        "song title artist start end transpose tempo score confidence confident song_confidence "
        "track_number track_title track_artist start_in_track partial query_start query_end phrase "
        "same_recording cents bar last_bar"
    )
    assert " ".join(read("list")[0]) == "path title artist album duration tuning_cents level_db"
    assert set(read("info")) == {field.name for field in dataclasses.fields(qbp.LibraryInfo)}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
