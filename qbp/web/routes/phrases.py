"""Uploaded phrases, and the examples."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import FileResponse

from qbp.notation.typed import TypedNotes, as_understood
from qbp.web import models
from qbp.web.context import Shared
from qbp.web.gate import busy
from qbp.web.playback import waveform
from qbp.web.routes import BYTES_AS_BODY
from qbp.web.scratch import Upload

router = APIRouter(tags=["phrases"])


async def _upload(phrase_id: str, request: Request, context: Shared) -> Upload:
    return context.scratch.upload(phrase_id) or await context.listening.run(
        request, lambda _: context.upload(phrase_id)
    )


Uploaded = Annotated[Upload, Depends(_upload)]


@router.post("/phrases", status_code=201, openapi_extra=BYTES_AS_BODY)
async def upload_phrase(
    request: Request, context: Shared, name: Annotated[str, Query(max_length=255)] = "phrase"
) -> models.Phrase:
    """Send an audio, MIDI, MusicXML or ABC file as the body. `name` is what messages call it."""
    if not context.uploading.acquire(blocking=False):
        raise busy()
    try:
        with context.scratch.new_file("phrase") as path:
            with path.open("wb") as file:
                async for chunk in request.stream():
                    file.write(chunk)
            keep = partial(context.scratch.add_upload, path, name)
            return _described(await context.reading.run(request, keep))
    finally:
        context.uploading.release()


@router.post("/phrases/notes", status_code=201)
async def type_phrase(typed: models.TypedNotes, request: Request, context: Shared) -> models.Phrase:
    """Keep typed notes as a phrase, to hear them. A search can also take `notes` itself."""
    notes = TypedNotes(typed.notes)
    return _described(
        await context.listening.run(request, lambda _: context.scratch.add_typed(notes))
    )


@router.get("/phrases/{phrase_id}/audio", response_class=FileResponse)
def phrase_audio(upload: Uploaded) -> FileResponse:
    """The phrase as WAV. Notes are played on a piano."""
    return FileResponse(upload.playable, media_type="audio/wav")


@router.get("/phrases/{phrase_id}/waveform")
def phrase_waveform(upload: Uploaded) -> list[int]:
    """The peaks of equal stretches of the phrase, from 0 to 100."""
    return waveform(upload.playable)


@router.get("/examples")
def list_examples(context: Shared) -> list[models.Phrase]:
    """The phrases that `qbp demo --serve` offers. Otherwise there are none."""
    return [_described(example) for example in context.scratch.examples.values()]


def _described(upload: Upload) -> models.Phrase:
    read = as_understood(upload.typed.text) if upload.typed else None
    return models.Phrase(id=upload.id, name=upload.name, duration=upload.duration, understood=read)
