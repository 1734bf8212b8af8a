"""Put the routes, the page and their protection together."""

from __future__ import annotations

import json
import mimetypes
from collections.abc import Iterable
from pathlib import Path

import soundfile
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.requests import ClientDisconnect

import qbp
from qbp.library import live_search
from qbp.library.phrases import MAX_PHRASE_S
from qbp.library.together import MOST_PHRASES
from qbp.web import models
from qbp.web.context import Context
from qbp.web.guard import Guard
from qbp.web.history import History
from qbp.web.limits import BodyLimit
from qbp.web.routes import explore, hits, live, past, phrases, searches, songs
from qbp.web.routes import library as library_routes
from qbp.web.scratch import Scratch
from qbp.web.watcher import Watcher

# Windows may have registered other types, and browsers then refuse the files.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_EXPECTED = (
    qbp.QbpError,
    RequestValidationError,
    ClientDisconnect,
    OSError,
    soundfile.LibsndfileError,
)


def create_app(
    library: qbp.Library,
    folder: Path,
    *,
    token: str | None = None,
    examples: Iterable[Path] = (),
    watcher: Watcher | None = None,
    history: Path | None = None,
) -> FastAPI:
    """`folder` is for temporary files, and `history` for the searches that are kept.

    With a `token`, every request must bring it.
    """
    app = FastAPI(
        title="qbp",
        summary="Find where a phrase sounds inside the mixes of a music library.",
        version=qbp.__version__,
        openapi_url="/api/openapi.json",
        # FastAPI's own viewers load their code from the internet.
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        responses={"4XX": {"model": models.Problem}, "5XX": {"model": models.Problem}},
        exception_handlers=dict.fromkeys(_EXPECTED, _explain),
    )
    app.state.context = Context(
        library, Scratch(folder), History(history), watcher or Watcher(library)
    )
    for path in examples:
        app.state.context.scratch.add_example(path)
    for module in (library_routes, songs, phrases, searches, live, past, hits, explore):
        app.include_router(module.router, prefix="/api")
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.add_route("/js/limits.js", _limits_for_page)
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    app.add_middleware(BodyLimit)
    app.add_middleware(Guard, token=token)
    return app


def _limits_for_page(request: Request) -> Response:
    limits = {"phraseS": MAX_PHRASE_S, "takeS": live_search.LONGEST_S, "phrases": MOST_PHRASES}
    return Response(f"export const LIMITS = {json.dumps(limits)};", media_type="text/javascript")


async def _explain(request: Request, error: Exception) -> JSONResponse:
    match error:
        case RequestValidationError():
            faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
            status, detail = 422, "; ".join(faults)
        case qbp.LibraryError():
            status, detail = 409, str(error)
        case qbp.ClusterError():
            status, detail = 503, str(error)
        case qbp.QbpError():
            status, detail = 422, str(error)
        case ClientDisconnect():
            status, detail = 400, "The upload broke off. Send it again."
        case _:
            status, detail = 507, f"A temporary file failed ({error}). Free some disk space."
    return JSONResponse({"detail": models.as_text(detail)}, status)
