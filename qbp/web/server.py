"""Listen on an address, and serve until interrupted."""

from __future__ import annotations

import asyncio
import logging
import os
import secrets
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode

import uvicorn

import qbp
from qbp.web.app import create_app
from qbp.web.guard import is_loopback
from qbp.web.temporary import temporary_folder
from qbp.web.watcher import Watcher


def choose_token(host: str) -> str | None:
    """`$QBP_TOKEN`, or else a new token for any address but loopback."""
    return os.environ.get("QBP_TOKEN") or (None if is_loopback(host) else secrets.token_urlsafe())


def run(
    library: qbp.Library,
    host: str,
    port: int,
    *,
    ready: Callable[[str], None],
    examples: Iterable[Path] = (),
    watcher: Watcher | None = None,
    history: Path | None = None,
) -> None:
    """`ready` is given the page's address. Port 0 takes any that is free."""
    watcher = watcher or Watcher(library)
    with (
        _listen(host, port) as listener,
        temporary_folder("serve") as folder,
        suppress(KeyboardInterrupt),
    ):
        address, port = listener.getsockname()[:2]
        token = choose_token(address)
        app = create_app(
            library, folder, token=token, examples=examples, watcher=watcher, history=history
        )
        config = uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=1)
        logging.getLogger("uvicorn.error").addFilter(_is_not_about_stopping)
        _stop_gently_on_signals()
        # The indexing has the main thread, where Ctrl+C can stop its workers at once.
        server = uvicorn.Server(config)
        serving = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        serving.start()
        try:
            ready(_url(address, port, token))
            while serving.is_alive():
                time.sleep(watcher.look())
                app.state.context.history.save()
        finally:
            server.should_exit = True
            serving.join()
            app.state.context.history.save()


def _stop_gently_on_signals() -> None:
    """So that the temporary files go on SIGTERM, or with the terminal, as they do on Ctrl+C."""

    def hang_up(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_IGN)  # The terminal and the shell each send one.
        signal.raise_signal(signal.SIGTERM)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        signal.signal(signal.SIGHUP, hang_up)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host.strip("[]"), port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise qbp.QbpError(
            f"Cannot listen on {host}, port {port} ({cause}). Choose another --port or --host."
        ) from error


def _url(address: str, port: int, token: str | None) -> str:
    if address in ("0.0.0.0", "::"):
        address = "localhost"
    host = f"[{address}]" if ":" in address else address
    return f"http://{host}:{port}/" + (f"?{urlencode({'token': token})}" if token else "")


def _is_not_about_stopping(record: logging.LogRecord) -> bool:
    """A browser holds a song's stream open, so stopping must cut it. That is no error."""
    cancelled = record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError)
    return not cancelled and "graceful shutdown" not in record.getMessage()
