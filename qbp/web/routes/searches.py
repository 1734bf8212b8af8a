"""Searches for a phrase, related songs or a track list, and the methods that they can use."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request

import qbp
from qbp.library.choosing import choose_scorer
from qbp.library.internal import resources_of
from qbp.library.searcher import Asked, make_request
from qbp.notation.typed import read_typed
from qbp.scorers.progress import stopped_by
from qbp.web import models
from qbp.web.answers import described_hits, remember
from qbp.web.context import Context, Shared
from qbp.web.history import PastSearch
from qbp.web.methods import described_methods, search_seconds
from qbp.web.scratch import called
from qbp.web.tickets import Ticket, reporting

router = APIRouter(tags=["searches"])


@router.get("/methods")
async def list_methods(request: Request, context: Shared) -> list[models.Method]:
    """The installed retrieval methods, with the default first, and their cost on this library."""
    return await context.listening.run(
        request, lambda _: described_methods(context.library, context.songs())
    )


@router.post("/searches", status_code=201)
async def search(
    query: models.Query, request: Request, context: Shared, ticket: Ticket = None
) -> models.Search:
    """Find where a phrase sounds. A phrase taken from a song is not found in its own place.

    With `together`, find one song that holds all the phrases.
    """
    return await context.searching.run(request, partial(_search, context, query, ticket))


@router.post("/related", status_code=201)
async def relate(
    query: models.RelatedQuery, request: Request, context: Shared, ticket: Ticket = None
) -> models.Search:
    """Find the songs that share passages with a whole song or upload. Hanging up stops it."""
    whole = models.Query(**query.model_dump())
    return await context.searching.run(request, partial(_relate, context, whole, ticket))


@router.post("/tracklists", status_code=201)
async def list_tracks(
    query: models.WholeQuery, request: Request, context: Shared, ticket: Ticket = None
) -> models.Search:
    """Tell what is played when in a long song or upload. Hanging up stops it."""
    whole = models.Query(**query.model_dump())
    return await context.surveying.run(request, partial(_list_tracks, context, whole, ticket))


@router.get("/progress/{ticket}")
def search_progress(ticket: str, context: Shared) -> models.Progress | None:
    """How far the request with this `ticket` has come, or null if it has nothing to count."""
    return models.Progress.of(context.progress.get(ticket))


@router.get("/progress/{ticket}/hits")
def hits_so_far(ticket: str, context: Shared) -> list[models.Hit]:
    """The best answer yet of the search with this `ticket`. Empty before that, and afterwards."""
    hits = context.so_far.get(ticket)
    return described_hits(hits, context.listing()) if hits else []


def _search(
    context: Context, query: models.Query, ticket: str | None, check_wanted: Callable[[], None]
) -> models.Search:
    asked = _asked(context, query)
    search_seconds(query.method, context.songs())
    with reporting(context.progress, ticket, check_wanted) as report, stopped_by(check_wanted):
        if query.together:
            others = (models.Query(**other.model_dump()) for other in query.together)
            asked = replace(asked, others=[_asked(context, other) for other in others])
            hits = _hits_together(context, asked)
        else:
            arguments = query.model_dump(exclude={"phrase", "song", "notes", "together"})
            with (
                called(source := context.source(asked), asked.name),
                reporting(context.so_far, ticket, check_wanted) as so_far,
            ):
                hits = context.library.search(source, progress=report, so_far=so_far, **arguments)
    check_wanted()  # What was cancelled is no recent search.
    return remember(context, replace(asked, hits=hits))


def _hits_together(context: Context, search: PastSearch) -> list[qbp.Hit]:
    query, asked = search.query, []
    with ExitStack() as names:
        for part in search.parts.values():
            own, source = part.query, context.source(part)
            names.enter_context(called(source, part.name))
            wanted = query.top, query.tempo, query.transpose
            request = make_request(None, own.start, own.end, *wanted, own.track, None)
            asked.append(Asked(source, part.name, request))
        return resources_of(context.library).search_together(
            asked, choose_scorer(query.method, None)
        )


def _relate(
    context: Context, query: models.Query, ticket: str | None, check_wanted: Callable[[], None]
) -> models.Search:
    asked = _asked(context, query)
    source = _whole_file(context, asked)
    with called(source, asked.name), reporting(context.progress, ticket, check_wanted) as report:
        related = context.library.related(source, top=query.top, progress=report)
    check_wanted()
    return remember(context, replace(asked, related=related))


def _list_tracks(
    context: Context, query: models.Query, ticket: str | None, check_wanted: Callable[[], None]
) -> models.Search:
    asked = _asked(context, query)
    source = _whole_file(context, asked)
    with called(source, asked.name), reporting(context.progress, ticket, check_wanted) as report:
        tracks = context.library.tracklist(source, progress=report)
    check_wanted()
    return remember(context, replace(asked, tracks=tracks))


def _whole_file(context: Context, asked: PastSearch) -> Path:
    if not isinstance(source := context.source(asked), Path):
        raise HTTPException(422, "Typed notes are a phrase, and no whole song. Search for them.")
    return source


def _asked(context: Context, query: models.Query) -> PastSearch:
    """The search, as yet without its answer."""
    asked = partial(PastSearch, query, coverage=context.coverage())
    if query.notes is not None:
        return asked(query.notes, read_typed(query.notes)[-1].end, typed=query.notes)
    if query.song is not None:
        song = context.song(query.song)
        return asked(models.as_text(song.path.name), song.duration, song=song.path)
    upload = context.upload(query.phrase or "")
    return asked(upload.name, upload.duration, typed=upload.typed.text if upload.typed else None)
