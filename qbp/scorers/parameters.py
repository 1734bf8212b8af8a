"""A plug-in's parameters, which are its dataclass fields, and their conversion from text."""

from __future__ import annotations

import dataclasses
import math
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from qbp.errors import SettingError

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_NOUNS = {int: "a whole number", float: "a number", bool: "true or false", type(None): "none"}


def parameters(plugin: Any) -> dict[str, object]:
    """The parameters of a plug-in, or their defaults if it is a class (None if there is none)."""
    if not dataclasses.is_dataclass(plugin):
        return {}
    names = [field.name for field in dataclasses.fields(plugin) if field.init]
    return {name: getattr(plugin, name, None) for name in names if name != "name"}


def parse_settings(pairs: Iterable[str]) -> dict[str, str]:
    """Settings from text of the form NAME=VALUE."""
    settings = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not (name and equals):
            raise SettingError(f"{pair!r} is not a setting. Write it as --set NAME=VALUE.")
        settings[name.replace("-", "_")] = value
    return settings


def configure(plugin: type, settings: Mapping[str, object]) -> Any:
    """An instance of `plugin`, with each setting converted to the type of its field."""
    owner, known = getattr(plugin, "name", plugin.__name__), parameters(plugin)
    values = {}
    for given, value in settings.items():
        name = given.replace("-", "_")
        if name not in known:
            choice = f"Choose from {', '.join(known)}." if known else "It takes none."
            raise SettingError(f"{owner} has no parameter {given!r}. {choice}")
        kind = _field_type(plugin, name)
        try:
            values[name] = _convert(value, kind)
        except ValueError as error:
            raise SettingError(
                f"{owner}: {name} must be {_describe(kind)}, not {value!r}."
            ) from error
    try:
        return plugin(**values)
    except TypeError as error:
        raise SettingError(f"{owner} cannot be set up: {error}.") from error


def require_positive(plugin: Any, *names: str, or_zero: bool = False) -> None:
    """Refuse parameters that are not above 0. For use in `__post_init__`."""
    for name in names:
        value = getattr(plugin, name)
        if not (value > 0 or (or_zero and value == 0)):
            allowed = "0 or more" if or_zero else "above 0"
            raise SettingError(f"{plugin.name}: {name} must be {allowed}, not {value}.")


def _field_type(plugin: type, name: str) -> Any:
    try:
        return typing.get_type_hints(plugin)[name]
    except NameError:  # An annotation names something that only type checkers import.
        return type(getattr(plugin, name, ""))


def _convert(value: object, kind: Any) -> object:
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        if type(None) in options and str(value).lower() == "none":
            return None
        return _convert(value, next(option for option in options if option is not type(None)))
    if origin is Literal:
        return options[[str(option) for option in options].index(str(value))]
    if origin is tuple and isinstance(value, str):
        parts = value.split(",")
        kinds = [options[0]] * len(parts) if options[-1] is Ellipsis else options
        return tuple(_convert(*pair) for pair in zip(parts, kinds, strict=True))
    if kind is bool:
        return list(_TRUTH.values())[list(_TRUTH).index(str(value).lower())]
    if kind in (int, float):
        number = kind(str(value))
        if not math.isfinite(number):
            raise ValueError(value)
        return number
    return kind(value) if isinstance(value, str) and type(kind) is type else value


def _describe(kind: Any) -> str:
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal:
        return " or ".join(map(str, options))
    if origin is tuple:
        return "values with commas between them"
    if origin is not None:
        return " or ".join(map(_describe, options))
    return _NOUNS.get(kind, f"a {kind.__name__}")
