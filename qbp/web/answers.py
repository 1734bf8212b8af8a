"""From the library's results to the API's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import qbp
from qbp.notation.typed import as_understood
from qbp.results import Occurrence, Version
from qbp.web import models, verdicts
from qbp.web.context import Context
from qbp.web.history import PastSearch
from qbp.web.listing import Listing

Found = qbp.Hit | qbp.RelatedSong | qbp.Track | Version | Occurrence


def remember(context: Context, search: PastSearch) -> models.Search:
    listing = context.listing()
    search = replace(search, sounds=listing.sounds(search.songs))
    sources = {part.query.phrase: context.source(part) for part in search.parts.values()}
    context.history.add(search, {i: s for i, s in sources.items() if i and isinstance(s, Path)})
    return described_search(search.followed(listing.whereabouts), listing)


def described_search(search: PastSearch, listing: Listing) -> models.Search:
    def with_todays_id(part: PastSearch, source: models.Source) -> Any:
        song_id = part.song and listing.at(part.song, None, None).id
        return source.model_copy(update={"song": song_id})

    query = with_todays_id(search, search.query)
    query.together = list(map(with_todays_id, search.others, query.together))
    related = [
        models.RelatedSong(
            **with_song(other, listing), verdict=verdicts.verdict(other.confidence, other.confident)
        )
        for other in search.related or ()
    ]
    tracks = [models.Track(**with_song(track, listing)) for track in search.tracks or ()]
    return models.Search(
        id=search.id,
        name=_title(search, listing),
        names=list(search.parts),
        understood=as_understood(search.typed) if search.typed else None,
        duration=search.duration,
        query=query,
        summary=verdicts.summary(search),
        is_provisional=search.coverage is not None,
        hits=described_hits(search.hits, listing, is_provisional=search.coverage is not None),
        related=None if search.related is None else related,
        tracks=None if search.tracks is None else tracks,
    )


def described_briefly(search: PastSearch, listing: Listing) -> models.RecentSearch:
    by_song = verdicts.on_songs(search.hits, is_provisional=search.coverage is not None)
    likely = [hit for hit in search.hits if by_song[hit.song] in ("found", "likely")]
    found: list[qbp.Hit | qbp.RelatedSong] = [
        *sorted(likely, key=lambda hit: -(hit.song_confidence or 0)),
        *(other for other in search.related or () if other.confident),
    ]
    return models.RecentSearch(
        id=search.id,
        name=_title(search, listing),
        time=search.time,
        query=search.query,
        summary=verdicts.summary(search),
        is_provisional=search.coverage is not None,
        is_related=search.related is not None,
        is_tracklist=search.tracks is not None,
        found=listing.at(found[0].song, found[0].title, found[0].artist) if found else None,
    )


def described_hits(
    hits: Sequence[qbp.Hit], listing: Listing, *, is_provisional: bool = False
) -> list[models.Hit]:
    by_song = verdicts.on_songs(hits, is_provisional=is_provisional)
    return [
        models.Hit(**with_song(hit, listing), verdict=by_song[hit.song], is_long_shot=is_long_shot)
        for hit, is_long_shot in zip(hits, verdicts.long_shots(hits), strict=True)
    ]


def with_song(found: Found, listing: Listing) -> dict[str, Any]:
    """Its fields, with the song in place of its path."""
    song = found.song and listing.at(found.song, found.title, found.artist)
    return asdict(found) | {"song": song}


def _title(search: PastSearch, listing: Listing) -> str:
    if search.others:
        return " + ".join(search.parts)
    if search.song is None:
        return search.name
    return listing.at(search.song, None, None).title or models.as_text(search.song.stem)
