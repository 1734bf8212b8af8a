"""A connection to a scheduler, on which no wait is endless and every failure has plain words."""

from __future__ import annotations

import asyncio
import logging
import threading
import time
from collections.abc import Collection, Coroutine, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any
from uuid import uuid4
from weakref import WeakSet

from qbp.cluster import tasks
from qbp.errors import ClusterError, QbpError, SettingError

try:
    import distributed
except ImportError as error:
    raise ClusterError(
        "A scheduler needs the optional package Dask. Run `pip install distributed`."
    ) from error

CONNECT_TIMEOUT_S = 4
WORKER_WAIT_S = 60
_ANSWER_TIMEOUT_S = 60
_POLL_S = 1.0


class WorkersKilledError(ClusterError):
    """Dask gave up on a task, because one worker after another died on it."""


class _Client(distributed.Client):
    def __del__(self) -> None:
        # Closing one that failed to start hangs, and then prints a traceback.
        if getattr(self, "status", None) == "running":
            super().__del__()


class Connection:
    """Threads may share it. One that was lost is made again on the next use."""

    def __init__(self, address: str) -> None:
        _check_address(address)
        self.address = address
        self._edition = tasks.edition()
        self._lock = threading.Lock()
        self._client: Any = None
        self._failure, self._failed_at = "", 0.0
        self._fetches: WeakSet[Future] = WeakSet()

    def client(self) -> Any:
        with self._lock:
            if self._client is None or self._client.status != "running":
                self._reconnect()
            return self._client

    def close(self) -> None:
        with self._lock:
            self._close()

    def submit(self, name: str, task: partial, *inputs: Any, near: Collection[str] = ()) -> Any:
        """Start `task(*inputs)`, by choice on a worker in `near`. `inputs` are Dask's futures.

        All else goes inside the partial, where Dask does not take it apart in search of futures.
        """
        with self._explained():
            return self.client().submit(
                partial(tasks.run, self._edition, task),
                *inputs,
                key=f"qbp-{name}-{uuid4().hex}",
                workers=list(near) or None,
                allow_other_workers=bool(near),
            )

    def share(self, value: object) -> Any:
        """Send what many tasks need just once. Unlike scattered data, it outlives its worker."""
        return self.submit("shared", partial(tasks.same, value))

    def fetch(self, futures: Any) -> Future:
        """Begin to bring back the result of one of Dask's futures, or of a list of them."""
        client = self.client()
        with self._explained(), self._lock:
            fetch = _begin(client, client.gather(futures, asynchronous=True))
            self._fetches.add(fetch)
        return fetch

    def first_done(self, fetches: Collection[Future]) -> set[Future]:
        while True:
            wait(fetches, _POLL_S, FIRST_COMPLETED)  # Its answer leaves out the cancelled.
            if done := {fetch for fetch in fetches if fetch.done()}:
                return done
            self.threads()

    def result(self, fetch: Future) -> Any:
        self.first_done([fetch])
        with self._explained():
            return fetch.result()

    def holders(self, futures: list[Any]) -> list[Collection[str]]:
        """The workers that hold each result."""
        found = self._ask("who_has", keys=[future.key for future in futures])
        return [found.get(future.key, ()) for future in futures]

    def threads(self) -> dict[str, int]:
        """Each worker's number of threads. While there is no worker, wait for one."""
        began, told = time.monotonic(), False
        while not (threads := self._ask("ncores")):
            if time.monotonic() - began > WORKER_WAIT_S:
                raise ClusterError(
                    f"The scheduler at {self.address} has no workers. "
                    f"Start some with `dask worker {self.address}`."
                )
            if not told:
                told = True
                logging.getLogger("qbp").warning(f"Waiting for a worker to join {self.address}.")
            time.sleep(_POLL_S)
        return threads

    def _ask(self, question: str, **arguments: object) -> Any:
        client = self.client()

        async def ask() -> Any:
            return await getattr(client.scheduler, question)(**arguments)

        with self._explained():
            return _begin(client, ask()).result(_ANSWER_TIMEOUT_S)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (QbpError, MemoryError):
            raise
        except distributed.KilledWorker as error:
            raise WorkersKilledError(
                f"Several workers of {self.address} died on the same task. "
                "Look at their logs, and give them more memory if it ran out."
            ) from error
        except (CancelledError, OSError) as error:
            raise ClusterError(
                f"The connection to the scheduler at {self.address} was lost. "
                "Check that it is running, and try again."
            ) from error
        except Exception as error:
            raise ClusterError(
                f"The cluster at {self.address} failed ({_first_line(error)}). Check that the "
                "scheduler and every worker have this machine's qbp, plug-ins and Dask."
            ) from error

    def _reconnect(self) -> None:
        # Otherwise each thread of a batch would wait in turn for the same failure.
        if self._failure and time.monotonic() - self._failed_at < _POLL_S:
            raise ClusterError(self._failure)
        self._close()
        try:
            self._client = _connect(self.address)
        except ClusterError as error:
            self._failure, self._failed_at = str(error), time.monotonic()
            raise

    def _close(self) -> None:
        client, self._client = self._client, None
        for fetch in list(self._fetches):  # Nothing would ever finish them.
            fetch.cancel()
        if client is not None:
            with suppress(OSError):
                client.close(timeout=CONNECT_TIMEOUT_S)


def _check_address(address: str) -> None:
    with suppress(TypeError, ValueError):
        host, port = distributed.comm.get_address_host_port(address, strict=False)
        if host and 0 < port < 1 << 16:
            return
    raise SettingError(
        f"{address!r} is not a scheduler's address. Give one such as tcp://HOST:8786."
    )


def _connect(address: str) -> Any:
    outcome: Future = Future()

    def attempt() -> None:
        try:
            client: Any = _Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
            # The loop is this client's own, and would print a traceback for each abandoned fetch.
            client.loop.asyncio_loop.set_exception_handler(lambda loop, context: None)
            outcome.set_result(client)
        except Exception as error:
            outcome.set_exception(error)

    # Dask's timeout does not cover a port that accepts and then stays silent.
    threading.Thread(target=attempt, daemon=True).start()
    try:
        return outcome.result(2 * CONNECT_TIMEOUT_S)
    except Exception as error:  # Whatever else listens there may answer anything.
        secure = ", and Dask's TLS settings" if address.startswith("tls://") else ""
        raise ClusterError(
            f"Cannot reach a Dask scheduler at {address} ({_first_line(error.__cause__ or error)})."
            f" Check the address and that `dask scheduler` is running there{secure}."
        ) from error


def _begin(client: Any, work: Coroutine) -> Future:
    return asyncio.run_coroutine_threadsafe(work, client.loop.asyncio_loop)


def _first_line(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer"
    # Dask puts a connector's repr before the cause.
    return str(error).partition("\n")[0].rpartition(">: ")[2].rstrip(".") or type(error).__name__
