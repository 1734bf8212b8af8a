"""Searches that were made: their list, their answers, and what can be taken from them."""

from pathlib import Path
from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response

from qbp.audio.loading import decode_original
from qbp.explain.advice import TRY_TOGETHER, diagnose
from qbp.explain.sound import Sound
from qbp.export.files import phrase_name
from qbp.export.labels import LABEL_FORMATS, Label
from qbp.export.tracks import cue_sheet, track_labels
from qbp.web import models, verdicts
from qbp.web.answers import described_briefly, described_search
from qbp.web.context import Context, Shared
from qbp.web.downloads import as_file, as_midi, as_wav, hits_stem, phrase_stem
from qbp.web.history import PastSearch

router = APIRouter(prefix="/searches", tags=["past searches"])

LabelFormat = Literal["audacity", "sonic-visualiser", "reaper", "jams"]


@router.get("")
def list_searches(context: Shared) -> list[models.RecentSearch]:
    """The last search for each phrase, newest first."""
    listing, recent = context.listing(), context.history.recent()
    return [described_briefly(past.followed(listing.whereabouts), listing) for past in recent]


@router.get("/{search_id}")
def past_search(search_id: str, context: Shared) -> models.Search:
    """The answer again, which keeps it longer. A song that has left the library has the id -1."""
    context.history.renew(search_id)
    return described_search(context.past(search_id), context.listing())


@router.delete("/{search_id}", status_code=204)
def forget_search(search_id: str, context: Shared) -> None:
    """Delete it, with the other searches for its phrase and the kept copy of that phrase."""
    past = context.past(search_id)
    context.history.forget(search_id)
    for phrase_id in past.phrase_ids:
        if not context.history.with_phrase(phrase_id):
            context.scratch.remove_upload(phrase_id)


@router.get("/{search_id}/heard")
async def heard(search_id: str, request: Request, context: Shared) -> models.Heard:
    """The notes that qbp hears in the phrase, and what to try if it was not found."""
    return await context.listening.run(request, lambda _: _heard(context, context.past(search_id)))


@router.get("/{search_id}/phrase", response_class=Response)
async def searched_phrase(search_id: str, request: Request, context: Shared) -> Response:
    """The stretch that was searched for: as WAV, or as MIDI if it was given as notes."""
    return await context.listening.run(request, lambda _: _phrase(context, context.past(search_id)))


@router.get("/{search_id}/labels", response_class=Response)
def labels(
    search_id: str, song: int, context: Shared, format: LabelFormat = "audacity"
) -> Response:
    """The hits in the `song` of this id, as a label file. Long shots come only if all are such."""
    past, labelled, chosen = context.past(search_id), context.song(song), LABEL_FORMATS[format]
    if not (hits := [hit for hit in past.hits if hit.song == labelled.path]):
        raise HTTPException(404, "That search has no hit in that song. Choose another.")
    shown = [h for h, is_out in zip(hits, verdicts.long_shots(hits), strict=True) if not is_out]
    marks = [Label.of_hit(phrase_name(hit.phrase or past.name), hit) for hit in shown or hits]
    text = chosen.render(labelled, sorted(marks, key=lambda mark: mark.start))
    return as_file(text.encode(), f"{hits_stem(past, hits[0])} - {format}{chosen.suffix}")


@router.get("/{search_id}/tracks", response_class=Response)
def track_list(
    search_id: str, context: Shared, format: Literal["cue", LabelFormat] = "cue"
) -> Response:
    """Its track list, as a cue sheet or a label file."""
    past = context.past(search_id)
    if not past.tracks:
        raise HTTPException(404, "That search made no track list. Choose another.")
    recording, stem = past.song or Path(past.name), phrase_stem(past)
    if format == "cue":
        return as_file(cue_sheet(recording, past.tracks).encode(), f"{stem}.cue")
    text = track_labels(format, recording, past.tracks)
    return as_file(text.encode(), f"{stem} - tracks - {format}{LABEL_FORMATS[format].suffix}")


def _heard(context: Context, past: PastSearch) -> models.Heard:
    loaded, is_limited = context.phrase(past), bool(past.query.tempo or past.query.transpose)
    notes, advice = diagnose(loaded.phrase, past.hits, is_limited=is_limited)
    advice = [sentence for sentence in advice if sentence != TRY_TOGETHER]  # It has a button.
    return models.Heard(notes=[models.Note.of(n, loaded.origin) for n in notes], advice=advice)


def _phrase(context: Context, past: PastSearch) -> Response:
    loaded, source = context.phrase(past), context.source(past)
    stem = phrase_stem(past)
    if loaded.phrase.notes is None and isinstance(source, Path):
        samples, rate = decode_original(source, start=loaded.start, end=loaded.end)
        return as_wav(Sound(samples, rate, loaded.start), stem)
    return as_midi(loaded.phrase.notes or (), stem)
