"""Hear a hit, and see why it matched."""

import numpy as np
from fastapi import APIRouter, HTTPException, Request, Response

import qbp
from qbp.explain.study import Study, Version
from qbp.export.files import time_in_name
from qbp.features.settings import FRAME_RATE
from qbp.web import models
from qbp.web.context import Context, Shared
from qbp.web.downloads import as_midi, as_wav, hits_stem
from qbp.web.history import PastSearch

router = APIRouter(prefix="/searches/{search_id}/hits/{number}", tags=["hits"])


class WavResponse(Response):
    media_type = "audio/wav"


@router.get("/explanation")
async def hit_explanation(
    search_id: str, number: int, request: Request, context: Shared
) -> models.Explanation:
    """The song's spectrogram at the hit, the phrase's notes on it, and the correlation curve."""
    return await context.listening.run(
        request, lambda _: _explanation(_study(context, search_id, number))
    )


@router.get("/audio", response_class=WavResponse)
async def hit_audio(
    search_id: str, number: int, request: Request, context: Shared, version: Version = "mix"
) -> Response:
    """The hit as WAV: the `mix`, the `part` alone, the `rest`, or the phrase as an `overlay`.

    The header `X-Start` gives the time in the song at which it begins.
    """

    def wav(_: object) -> Response:
        stem = _name(context, search_id, number) + ("" if version == "mix" else f" - {version}")
        return as_wav(_study(context, search_id, number).sound(version), stem)

    return await context.listening.run(request, wav)


@router.get("/midi", response_class=Response)
async def hit_midi(search_id: str, number: int, request: Request, context: Shared) -> Response:
    """The phrase's notes as MIDI, in the song's key and at their seconds in the song."""
    hit = context, search_id, number
    return await context.listening.run(
        request, lambda _: as_midi(_study(*hit).notes(), _name(*hit))
    )


def _hit(past: PastSearch, number: int) -> qbp.Hit:
    if not 0 <= number < len(past.hits):
        raise HTTPException(404, f"That search has {len(past.hits)} hits, counted from 0.")
    return past.hits[number]


def _name(context: Context, search_id: str, number: int) -> str:
    past = context.past(search_id)
    hit = _hit(past, number)
    return f"{hits_stem(past, hit)} - {time_in_name(hit.start)}"


def _study(context: Context, search_id: str, number: int) -> Study:
    past = context.past(search_id)
    hit = _hit(past, number)
    context.song_at(hit.song)
    return Study(context.library, context.phrase(past, hit).phrase, hit)


def _explanation(study: Study) -> models.Explanation:
    found = study.explanation()
    levels = np.rint(255 * found.picture.levels).astype(int).tolist()
    return models.Explanation(
        spectrogram=models.Spectrogram(**vars(found.picture) | {"levels": levels}),
        notes=list(map(models.Note.of, found.notes)),
        curve=models.Curve(
            start=found.curve.start,
            step=1 / FRAME_RATE,
            values=found.curve.values.astype(float).round(3).tolist(),
            threshold=found.curve.threshold,
        ),
    )
