"""Run heavy work a little at a time, and say "busy" rather than queue without end."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from typing import TypeVar

from fastapi import HTTPException, Request

Answer = TypeVar("Answer")

_POLL_S = 0.2
# A plug-in's method may not stop when it is told to. After so long it runs on without its place.
_STOPPING_S = 3.0


def busy() -> HTTPException:
    return HTTPException(503, "The server is busy. Try again in a moment.", {"Retry-After": "2"})


class Gate:
    """Lets `n_running` jobs run and `n_waiting` wait."""

    def __init__(self, n_running: int, n_waiting: int) -> None:
        self._running = threading.Semaphore(n_running)
        self._admitted = threading.Semaphore(n_running + n_waiting)

    async def run(self, request: Request, job: Callable[[Callable[..., None]], Answer]) -> Answer:
        """`job` is given a function that raises once nobody waits for its answer any more."""
        if not self._admitted.acquire(blocking=False):
            raise busy()
        answer: Future[Answer] = Future()
        place = ExitStack()
        # An executor's threads would hold up Ctrl+C until a long search had ended.
        threading.Thread(target=self._work, args=(job, answer, place), daemon=True).start()
        waiting = asyncio.wrap_future(answer)
        try:
            while not waiting.done() and not await request.is_disconnected():
                await asyncio.wait([waiting], timeout=_POLL_S)
        finally:
            waiting.cancel()
        if waiting.cancelled():
            asyncio.get_running_loop().call_later(_STOPPING_S, place.close)
            raise busy()
        return waiting.result()

    def _work(
        self, job: Callable[[Callable[..., None]], Answer], answer: Future[Answer], place: ExitStack
    ) -> None:
        def check_wanted(*_: object) -> None:
            if answer.cancelled():
                raise busy()

        try:
            with place:
                place.enter_context(self._running)
                check_wanted()
                result = job(check_wanted)
        except Exception as error:
            if answer.set_running_or_notify_cancel():
                answer.set_exception(error)
        else:
            if answer.set_running_or_notify_cancel():
                answer.set_result(result)
        finally:
            self._admitted.release()
