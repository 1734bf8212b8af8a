"""Decide who may talk to the server, before any route sees the request."""

from __future__ import annotations

import ipaddress
import re
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; media-src 'self' blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    # The next run may serve another library on this port, with the same ids.
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    """Without a token only loopback names are answered, which defeats DNS rebinding."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._intercept(Request(scope)) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _intercept(self, request: Request) -> Response | None:
        host = request.headers.get("host", "")
        if self._token is None and not is_loopback(_without_port(host)):
            return _refuse(403, "Reach this server as localhost, or give it a token in QBP_TOKEN.")
        if _from_another_site(request, host):
            return _refuse(403, "Requests from other sites are refused.")
        return None if self._token is None else self._ask_for_token(request, self._token)

    def _ask_for_token(self, request: Request, token: str) -> Response | None:
        def is_right(given: str) -> bool:
            return secrets.compare_digest(given.encode(errors="replace"), token.encode())

        # A host's ports share their cookies.
        cookie = f"qbp_token_{request.scope['server'][1]}"
        if request.scope["path"] == "/" and is_right(request.query_params.get("token", "")):
            response = RedirectResponse("./", 303)  # This takes the token out of the address bar.
            response.set_cookie(cookie, token, httponly=True, samesite="lax")
            return response
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if is_right(bearer) or is_right(request.cookies.get(cookie, "")):
            return None
        refusal = _refuse(401, "This server needs its token. Open the address that it printed.")
        refusal.headers["WWW-Authenticate"] = "Bearer"
        return refusal


def _from_another_site(request: Request, host: str) -> bool:
    origin = request.headers.get("origin")
    # A proxy may leave the port out of `Host`. A page at another port still cannot read the answer
    # to a GET, and may not add a header of its own.
    if origin and (request.method == "GET" or "x-qbp-page" in request.headers):
        origin = _without_port(origin) if host == _without_port(host) else origin
    if origin is not None and origin not in (f"http://{host}", f"https://{host}"):
        return True
    # An <audio> or <img> on another site sends no Origin. A link to the page itself is welcome.
    site = request.headers.get("sec-fetch-site", "none")
    return site not in ("none", "same-origin") and request.scope["path"] != "/"


def _without_port(address: str) -> str:
    return re.sub(r":\d+$", "", address)


def _refuse(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status)
