"""The library's songs, by id and never by path."""

from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import FileResponse

import qbp
from qbp.indexing.drives import is_missing
from qbp.web import models
from qbp.web.context import Shared
from qbp.web.covers import cover_of
from qbp.web.playback import waveform

router = APIRouter(prefix="/songs", tags=["songs"])


def _song(song_id: int, context: Shared) -> qbp.Song:
    return context.song(song_id)


async def _playable(
    song: Annotated[qbp.Song, Depends(_song)], request: Request, context: Shared
) -> Path:
    return context.scratch.ready_song(song) or await context.listening.run(
        request, lambda check_wanted: context.scratch.playable_song(song, check_wanted)
    )


Playable = Annotated[Path, Depends(_playable)]


@router.get("")
def list_songs(request: Request, response: Response, context: Shared) -> list[models.Song]:
    """Every song, in order of path. Poll with `If-None-Match` to notice changes cheaply."""
    listing, missing = context.listing(), context.watcher.missing
    response.headers["ETag"] = version = f'"{hash((*listing.songs, missing))}"'
    if request.headers.get("if-none-match") == version:
        raise HTTPException(304, headers={"ETag": version})
    return [listing.described(song, is_missing=song.path in missing) for song in listing.songs]


@router.delete("/missing", status_code=204)
def drop_missing_songs(context: Shared) -> None:
    """Drop from the index the songs that are marked `is_missing`, unless their files are back."""
    listing = context.listing()
    marked = (song for song in listing.songs if song.path in context.watcher.missing)
    context.library.remove([p for song in marked for p in listing.files_of(song) if is_missing(p)])


@router.get("/{song_id}/audio", response_class=FileResponse)
def song_audio(path: Playable) -> FileResponse:
    """The song as WAV, or FLAC if it lasts over four hours. Byte ranges are supported."""
    return FileResponse(path, media_type=f"audio/{path.suffix[1:]}")


@router.get("/{song_id}/waveform")
def song_waveform(path: Playable) -> list[int]:
    """The peaks of equal stretches of the song, from 0 to 100."""
    return waveform(path)


@router.get("/{song_id}/cover", response_class=Response)
async def song_cover(
    song: Annotated[qbp.Song, Depends(_song)], request: Request, context: Shared
) -> Response:
    """Its cover art as a small JPEG, or status 204 if it has none."""
    if (cover := context.covers.get(song)) is None:
        cover = await context.listening.run(request, lambda _: cover_of(song.path))
        context.covers.put(song, cover)
    return Response(cover, media_type="image/jpeg") if cover else Response(status_code=204)
