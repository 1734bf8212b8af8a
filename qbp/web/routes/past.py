"""Searches that were made: their list, their answers, and what can be taken from them."""

from pathlib import Path
from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response

from qbp.audio.decode import decode_original
from qbp.explain.advice import diagnose
from qbp.explain.sound import Sound
from qbp.export.files import phrase_name, safe_name, stem_of
from qbp.export.labels import LABEL_FORMATS, Label
from qbp.web import models
from qbp.web.answers import described_briefly, described_search, songs_by_path
from qbp.web.context import Context, Shared
from qbp.web.downloads import as_file, as_midi, as_wav
from qbp.web.history import PastSearch

router = APIRouter(prefix="/searches", tags=["past searches"])

LabelFormat = Literal["audacity", "sonic-visualiser", "reaper", "jams"]


@router.get("")
def list_searches(context: Shared) -> list[models.RecentSearch]:
    """The last search for each phrase, newest first."""
    songs = songs_by_path(context)
    return [described_briefly(past, songs) for past in context.history.recent()]


@router.get("/{search_id}")
def past_search(search_id: str, context: Shared) -> models.Search:
    """The answer again. A song that has left the library since has the id -1."""
    return described_search(context.past(search_id), songs_by_path(context))


@router.delete("/{search_id}", status_code=204)
def forget_search(search_id: str, context: Shared) -> None:
    """Delete it, with the other searches for its phrase and the kept copy of that phrase."""
    context.history.forget(past := context.past(search_id))
    for phrase_id in past.phrase_ids:
        if not context.history.with_phrase(phrase_id):
            context.scratch.remove_upload(phrase_id)


@router.get("/{search_id}/heard")
async def heard(search_id: str, request: Request, context: Shared) -> models.Heard:
    """The notes that qbp hears in the phrase, and what to try if it was not found."""
    past = context.past(search_id)
    return await context.listening.run(request, lambda _: _heard(context, past))


@router.get("/{search_id}/phrase", response_class=Response)
async def searched_phrase(search_id: str, request: Request, context: Shared) -> Response:
    """The stretch that was searched for: as WAV, or as MIDI if it was given as notes."""
    past = context.past(search_id)
    return await context.listening.run(request, lambda _: _phrase(context, past))


@router.get("/{search_id}/labels", response_class=Response)
def labels(
    search_id: str, song: int, context: Shared, format: LabelFormat = "audacity"
) -> Response:
    """The hits in the `song` of this id, as a label file for an audio editor."""
    past, labelled, chosen = context.past(search_id), context.song(song), LABEL_FORMATS[format]
    hits = sorted((h for h in past.hits if h.song == labelled.path), key=lambda hit: hit.start)
    if not hits:
        raise HTTPException(404, "That search has no hit in that song. Choose another.")
    text = chosen.render(
        labelled, [Label.of_hit(phrase_name(h.phrase or past.name), h) for h in hits]
    )
    return as_file(text.encode(), safe_name(stem_of(labelled.path)) + chosen.suffix)


def _heard(context: Context, past: PastSearch) -> models.Heard:
    loaded, is_limited = context.phrase(past), bool(past.query.tempo or past.query.transpose)
    notes, advice = diagnose(loaded.phrase, past.hits, is_limited=is_limited)
    return models.Heard(notes=[models.Note.of(n, loaded.origin) for n in notes], advice=advice)


def _phrase(context: Context, past: PastSearch) -> Response:
    loaded, source = context.phrase(past), context.source(past)
    stem = safe_name(phrase_name(past.name))
    if loaded.phrase.notes is None and isinstance(source, Path):
        samples, rate = decode_original(source, start=loaded.start, end=loaded.end)
        return as_wav(Sound(samples, rate, loaded.start), stem)
    return as_midi(loaded.phrase.notes or (), stem)
