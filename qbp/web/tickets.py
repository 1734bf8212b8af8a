"""A client follows its slow request by a ticket, and stops it by hanging up."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, TypeVar

from fastapi import Query

News = TypeVar("News")
Ticket = Annotated[
    str | None, Query(max_length=64, description="Any new word, by which to ask for its progress.")
]


@contextmanager
def reporting(
    latest: dict[str | None, News], ticket: str | None, check_wanted: Callable[[], None]
) -> Iterator[Callable[[News], None]]:
    """A callback that the ticket's holder can follow in `latest`, and stop by leaving."""

    def report(news: News) -> None:
        latest[ticket] = news
        check_wanted()

    try:
        yield report
    finally:
        latest.pop(ticket, None)
