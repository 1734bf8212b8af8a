"""Spread work over processes exactly as the indexer does, so that times can be compared."""

from collections.abc import Callable, Sequence
from typing import NoReturn, TypeVar

from qbp.errors import QbpError
from qbp.indexing.workers import run_each

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def on_cores(
    function: Callable[[Item], Answer], items: Sequence[Item], jobs: int
) -> dict[Item, Answer]:
    return dict(run_each(function, items, jobs=jobs, on_crash=_give_up))


def _give_up(item: object) -> NoReturn:
    raise QbpError(f"A worker died on {item}. Try fewer jobs.")
