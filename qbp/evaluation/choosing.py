"""What a user chooses to compare: methods with their settings, and some of a set's queries."""

from __future__ import annotations

import random
import re
from collections.abc import Mapping, Sequence

from qbp.errors import SettingError
from qbp.evaluation.labelled import Query
from qbp.evaluation.whole_songs import Related
from qbp.plugins import import_scorer, is_installed, make_scorer
from qbp.scorers.base import Scorer
from qbp.scorers.parameters import configure, parameters, parse_settings
from qbp.text.paths import folded

Method = Scorer | Related
Methods = Sequence[str | Scorer] | Mapping[str, str | Scorer]

# The path may hold colons itself, as on Windows.
_FILE = re.compile(r"([^=]+?\.py)(?::(.*))?")


def choose_methods(given: Methods, settings: Sequence[str] = ()) -> dict[str, Method]:
    """Each method by its label. Text is `NAME`, `FILE.py:CLASS` or `MODULE:CLASS`.

    `:PARAMETER=VALUE` may follow any of them. Each of `settings`, `PARAMETER=VALUE`, goes to every
    such method that has that parameter.
    """
    shared = parse_settings(settings)
    unused = set(shared)
    methods: dict[str, Method] = {}
    for label, method in _labelled(given).items():
        if isinstance(method, str):
            plugin, own = _parse(method)
            unused -= (known := set(parameters(plugin)))
            applicable = {key: value for key, value in shared.items() if key in known}
            methods[label] = configure(plugin, applicable | own)
        else:
            methods[label] = method
        _name_of(methods[label])
    if unused:
        raise SettingError(
            f"None of the methods has a parameter {min(unused)!r}. `qbp methods` lists them."
        )
    return methods


def _labelled(given: Methods) -> Mapping[str, str | Scorer]:
    for method in given.values() if isinstance(given, Mapping) else given:
        if not isinstance(method, str | Scorer):
            raise SettingError(f"A method must be a name or an instance of Scorer, not {method!r}.")
    if isinstance(given, Mapping):
        return given
    labelled: dict[str, str | Scorer] = {}
    for method in given:
        label = method if isinstance(method, str) else _name_of(method)
        if labelled.setdefault(label, method) != method:
            raise SettingError(f"Two methods are called {label!r}. Label them in a dictionary.")
    return labelled


def _name_of(method: Method) -> str:
    if not isinstance(name := getattr(method, "name", None), str):
        raise SettingError(f'{type(method).__name__} has no name. Add name = "..." to the class.')
    return name


def _parse(text: str) -> tuple[type, dict[str, str]]:
    if file := _FILE.fullmatch(text):
        class_name, *own = (file[2] or "").split(":")
        return import_scorer(file[1], class_name), parse_settings(own)
    name, *own = text.split(":")
    if name == Related.name:
        return Related, parse_settings(own)
    if own and own[0].isidentifier() and not is_installed(name):
        return import_scorer(name, own[0]), parse_settings(own[1:])
    return type(make_scorer(name, parse_settings(own))), parse_settings(own)


def choose_queries(
    queries: Sequence[Query], conditions: Sequence[str] = (), sample: int | None = None
) -> list[Query]:
    """Those in `conditions`, or in all, and up to `sample` of each.

    A larger sample holds a smaller one, so its results are used again.
    """
    known = list(dict.fromkeys(query.condition for query in queries))
    conditions = [name if name in known else folded(name) for name in conditions]
    if unknown := [name for name in conditions if name not in known]:
        raise SettingError(f"There is no condition {unknown[0]!r}. Choose from {', '.join(known)}.")
    chosen = []
    for condition in dict.fromkeys(conditions or known):
        own = [query for query in queries if query.condition == condition]
        if sample is not None:
            random.Random(0).shuffle(own)
        chosen += own[:sample]
    return chosen
