"""Limits on what one request may bring."""

from __future__ import annotations

import re

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_UPLOAD_BYTES = 256_000_000
# Of a recording, and of written music, which must be synthesized.
MAX_UPLOAD_S, MAX_WRITTEN_S = 3 * 3600, 600
# A live search's 30 s, at the highest rate.
_MAX_SAMPLES_BYTES = 12_000_000
_MAX_JSON_BYTES = 10_000


class BodyLimit:
    """Stops reading a body as soon as it is too large, whatever length it declared."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        is_upload = scope["path"] == "/api/phrases"
        limit = MAX_UPLOAD_BYTES if is_upload else _MAX_JSON_BYTES
        if re.fullmatch(r"/api/live/\w+/samples", scope["path"]):
            limit = _MAX_SAMPLES_BYTES
        declared, n_read = Headers(scope=scope).get("content-length", ""), 0

        def check(n_bytes: int) -> None:
            if n_bytes > limit:
                advice = " Cut the phrase out, or compress it." if is_upload else ""
                raise HTTPException(413, f"That is over the limit of {limit / 1e6:g} MB.{advice}")

        async def receive_within_limit() -> Message:
            nonlocal n_read
            check(int(declared) if declared.isdecimal() else 0)
            message = await receive()
            n_read += len(message.get("body", b""))
            check(n_read)
            return message

        await self._app(scope, receive_within_limit, send)
