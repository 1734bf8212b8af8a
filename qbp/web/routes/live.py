"""Search while somebody sings or plays."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import soundfile
from fastapi import APIRouter, HTTPException, Request

import qbp
from qbp.explain.hearing import heard_notes
from qbp.library.phrases import Cut, load_phrase
from qbp.web import live, models
from qbp.web.answers import described_hits, remember
from qbp.web.context import Context, Shared
from qbp.web.history import PastSearch
from qbp.web.live import Take
from qbp.web.routes import BYTES_AS_BODY

router = APIRouter(prefix="/live", tags=["live"])

_NAME = "Your recording"
_NOTES_SHOWN_S = 8


@router.post("", status_code=201)
async def start_live(query: models.LiveQuery, request: Request, context: Shared) -> models.Live:
    """Open a search to send sound to. It is closed after 10 s without a request."""

    def start(check_wanted: Callable[[], None]) -> models.Live:
        coverage = context.coverage()
        take = Take(context.library.listen(**query.model_dump()), query, coverage)
        check_wanted()
        context.takes.add(take)
        return _described(context, take)

    return await context.searching.run(request, start)


@router.post("/{live_id}/samples", openapi_extra=BYTES_AS_BODY)
async def feed_live(live_id: str, request: Request, context: Shared) -> models.Live:
    """Send the next sound as bare 16-bit little-endian mono samples, and get the hits so far.

    Wait for each answer before sending more. After status 503, send the same samples again.
    """
    with context.takes.using(live_id) as take:
        try:
            block = await _samples(request)
            return await context.searching.run(request, lambda _: _feed(context, take, block))
        finally:
            # Nobody knows whether that block was heard, and its search may still be running.
            if await request.is_disconnected():
                context.takes.close(live_id)


@router.post("/{live_id}/finish", status_code=201)
async def finish_live(live_id: str, request: Request, context: Shared) -> models.Search:
    """Close it and get its final answer, whose hits can be heard and explained like any other."""
    with context.takes.using(live_id) as take:
        try:
            return await context.searching.run(request, partial(_finish, context, take))
        finally:
            if await request.is_disconnected():
                context.takes.close(live_id)


@router.delete("/{live_id}", status_code=204)
def cancel_live(live_id: str, context: Shared) -> None:
    """Close it with no answer, and free its place at once."""
    context.takes.close(live_id)


async def _samples(request: Request) -> np.ndarray:
    try:
        body = await asyncio.wait_for(request.body(), live.PATIENCE_S)
    except TimeoutError:
        raise HTTPException(408, "The samples came too slowly. Send smaller blocks.") from None
    if len(body) % 2:
        raise HTTPException(422, "That is an odd number of bytes. Send whole 16-bit samples.")
    return np.frombuffer(body, "<i2")


def _feed(context: Context, take: Take, block: np.ndarray) -> models.Live:
    take.feed(block)
    return _described(context, take)


def _finish(context: Context, take: Take, check_wanted: Callable[[], None]) -> models.Search:
    context.takes.close(take.id)
    try:
        hits = take.search.finish()
    except qbp.PhraseError as error:
        raise qbp.PhraseError(str(error).replace("the recording:", _NAME)) from error
    with context.scratch.new_file("phrase") as path:
        soundfile.write(path, take.samples, take.query.sample_rate, "PCM_16", format="WAV")
        upload = context.scratch.add_upload(path, _NAME, check_wanted)
    query = models.Query(phrase=upload.id, **take.query.model_dump(exclude={"sample_rate"}))
    search = PastSearch(
        query, _NAME, upload.duration, hits=hits, is_live=True, coverage=take.coverage
    )
    return remember(context, search)


def _described(context: Context, take: Take) -> models.Live:
    return models.Live(
        id=take.id,
        seconds=take.search.seconds,
        is_sure=take.search.is_sure,
        is_done=take.search.is_done,
        hits=described_hits(take.search.hits, context.listing()),
        notes=_latest_notes(take),
    )


def _latest_notes(take: Take) -> list[models.Note]:
    start = max(take.search.seconds - _NOTES_SHOWN_S, 0)
    if take.search.seconds >= 1:
        with suppress(qbp.PhraseError):
            phrase = load_phrase(take.samples, _NAME, Cut(start), take.query.sample_rate)
            return [models.Note.of(note, delay=start) for note in heard_notes(phrase)]
    return []
