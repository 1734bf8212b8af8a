"""What the library's songs have in common."""

from collections.abc import Callable

from fastapi import APIRouter, Request

from qbp.web import models
from qbp.web.answers import with_song
from qbp.web.context import Shared
from qbp.web.tickets import Ticket, reporting

router = APIRouter(tags=["explore"])


@router.post("/groups")
async def find_groups(
    request: Request, context: Shared, ticket: Ticket = None
) -> list[models.Group]:
    """The files that hold one song. It may take minutes, and work that is done is kept."""

    def find(check_wanted: Callable[[], None]) -> list[models.Group]:
        with reporting(context.progress, ticket, check_wanted) as report:
            groups, listing = context.library.groups(progress=report), context.listing()
        return [
            models.Group(songs=[models.Version(**with_song(one, listing)) for one in group.songs])
            for group in groups
        ]

    return await context.surveying.run(request, find)


@router.post("/themes")
async def find_themes(
    request: Request, context: Shared, ticket: Ticket = None
) -> list[models.Theme]:
    """The phrases that recur in several songs. It may take minutes, as for the groups."""

    def find(check_wanted: Callable[[], None]) -> list[models.Theme]:
        with reporting(context.progress, ticket, check_wanted) as report:
            themes, listing = context.library.themes(progress=report), context.listing()
        return [
            models.Theme(
                name=theme.name,
                confidence=theme.confidence,
                part=theme.part,
                notes=list(map(models.Note.of, theme.notes)),
                places=[models.Occurrence(**with_song(place, listing)) for place in theme.places],
            )
            for theme in themes
        ]

    return await context.surveying.run(request, find)
