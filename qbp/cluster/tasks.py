"""What runs on a worker."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

import qbp
from qbp.errors import ClusterError
from qbp.features.version import weights_id
from qbp.runtime.pools import Merge
from qbp.runtime.threads import one_blas_thread

Answer = TypeVar("Answer")


def edition() -> str:
    """Machines that differ in this would give different results."""
    return f"qbp {qbp.__version__} with weights {weights_id()}"


def run(expected: str, function: Callable[..., Answer], *arguments: object) -> Answer:
    if edition() != expected:
        raise ClusterError(
            f"A worker has {edition()}, and this machine has {expected}. Install the same on all."
        )
    with one_blas_thread:
        return function(*arguments)


def same(value: Answer) -> Answer:
    return value


def apply(item: object, function: Callable[[object], Answer]) -> Answer:
    return function(item)


class Bundle:
    """Objects that stay on a worker. Moved or spilled by Dask, they travel as their recipes."""

    def __init__(self, build: Callable[..., object], arguments: Sequence[tuple]) -> None:
        self._build, self._arguments = build, arguments

    @cached_property
    def members(self) -> list[object]:
        return [self._build(*own) for own in self._arguments]

    def __reduce__(self) -> tuple[object, ...]:
        return Bundle, (self._build, self._arguments)

    def __sizeof__(self) -> int:
        """Dask weighs this before it takes a task away from its data."""
        return sum(_array_bytes(member, depth=4) for member in vars(self).get("members", ()))


def settle(build: Callable[..., object], arguments: Sequence[tuple]) -> Bundle:
    bundle = Bundle(build, arguments)
    _ = bundle.members
    return bundle


def visit(function: Callable[..., Answer], bundle: Bundle, shared: tuple[Merge, tuple]) -> Answer:
    merge, arguments = shared
    return merge([function(member, *arguments) for member in bundle.members])


def _array_bytes(value: object, depth: int) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    members = value if isinstance(value, tuple) else getattr(value, "__dict__", {}).values()
    return sum(_array_bytes(member, depth - 1) for member in list(members)) if depth else 0
