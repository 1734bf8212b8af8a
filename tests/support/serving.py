"""A real server on a free loopback port, in a thread of the test's own process."""

import os
import shutil
import socket
import threading
from contextlib import contextmanager

import httpx
import pytest
import uvicorn

from qbp.web.app import create_app


@contextmanager
def serving(library, folder, **options):
    """Yield the server's address."""
    config = uvicorn.Config(
        create_app(library, folder, **options), log_level="error", timeout_graceful_shutdown=1
    )
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


def installed(*names):
    """The path of a program that some of the page's tests need."""
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    refuse = pytest.fail if os.environ.get("QBP_REQUIRE_BROWSER") else pytest.skip
    refuse(f"This test needs {names[0]} on the PATH: apt-get install {names[0]}.")


def connect(address):
    return httpx.Client(base_url=address, timeout=300, trust_env=False)
