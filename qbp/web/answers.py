"""From the library's results to the API's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import qbp
from qbp.results import is_in_likely_song
from qbp.web import models
from qbp.web.context import Context
from qbp.web.history import PastSearch

Songs = Mapping[Path, qbp.Song]

_NO_SUCH_SONG = -1


def songs_by_path(context: Context) -> Songs:
    """Past searches name songs by path, since an index that is made anew has other ids."""
    return {song.path: song for song in context.songs()}


def remember(context: Context, search: PastSearch) -> models.Search:
    sources = {part.query.phrase: context.source(part) for part in search.parts.values()}
    context.history.add(search, {i: s for i, s in sources.items() if i and isinstance(s, Path)})
    return described_search(search, songs_by_path(context))


def described_search(search: PastSearch, songs: Songs) -> models.Search:
    def with_todays_id(part: PastSearch, source: models.Source) -> Any:
        song_id = songs[part.song].id if part.song and part.song in songs else _NO_SUCH_SONG
        return source.model_copy(update={"song": song_id if part.song else None})

    query = with_todays_id(search, search.query)
    query.together = list(map(with_todays_id, search.others, query.together))
    related = None
    if search.related is not None:
        related = [models.RelatedSong(**_fields(other, songs)) for other in search.related]
    return models.Search(
        id=search.id,
        name=_title(search, songs),
        duration=search.duration,
        query=query,
        hits=described_hits(search.hits, songs),
        related=related,
    )


def described_briefly(search: PastSearch, songs: Songs) -> models.RecentSearch:
    found: list[qbp.Hit | qbp.RelatedSong] = [
        *sorted(filter(is_in_likely_song, search.hits), key=lambda h: -(h.song_confidence or 0)),
        *(other for other in search.related or () if other.confident),
    ]
    return models.RecentSearch(
        id=search.id,
        name=_title(search, songs),
        time=search.time,
        query=search.query,
        is_related=search.related is not None,
        found=_song(found[0], songs) if found else None,
    )


def described_hits(hits: Sequence[qbp.Hit], songs: Songs) -> list[models.Hit]:
    return [models.Hit(**_fields(hit, songs)) for hit in hits]


def _title(search: PastSearch, songs: Songs) -> str:
    if search.others:
        return " + ".join(search.parts)
    if search.song is None:
        return search.name
    song = songs.get(search.song)
    return (song.title if song else None) or models.as_text(search.song.stem)


def _fields(found: qbp.Hit | qbp.RelatedSong, songs: Songs) -> dict[str, Any]:
    return asdict(found) | {"song": _song(found, songs)}


def _song(found: qbp.Hit | qbp.RelatedSong, songs: Songs) -> models.Song:
    """One that has left the library stays in the answer, so that the hits keep their numbers."""
    if found.song in songs:
        return models.Song.of(songs[found.song])
    return models.Song.of(
        qbp.Song(_NO_SUCH_SONG, found.song, found.title, found.artist, None, 0, 0, 0)
    )
