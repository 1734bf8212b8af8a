"""A real `dask scheduler` and its `dask worker` processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import distributed

from tests.support.paths import ROOT

PATIENCE_S = 180


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)


@contextmanager
def dead_address():
    """A port that is ours, and on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{holder.getsockname()[1]}"


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        self.workers = []
        self._processes = []

    def start(self, port=0):
        contact = self.folder / "scheduler.json"
        contact.unlink(missing_ok=True)
        self.scheduler = self._dask("scheduler", "--port", port, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False, timeout=PATIENCE_S)

    def staff(self, n_workers=2):
        """Replace the workers that were killed."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        options = "--no-nanny", "--nthreads", 1, "--local-directory", self.folder
        while len(self.workers) < n_workers:
            self.workers.append(self._dask("worker", self.address, *options))
        wait_until(lambda: len(self.client.nthreads()) == n_workers)

    def kill_worker(self, pid):
        (worker,) = (worker for worker in self.workers if worker.pid == pid)
        worker.kill()
        worker.wait()

    def shards(self):
        """The keys of the shards that each worker holds."""
        held = self.client.has_what().values()
        return [{key for key in keys if key.startswith("qbp-shard")} for keys in held]

    def stop(self):
        for process in self._processes:
            process.kill()
            process.wait()

    def _dask(self, *arguments):
        private = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *map(str, arguments), *private]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
        self._processes.append(process)
        return process


def stall_once(marker, function, *arguments, **options):
    """The first worker to get here writes its process id in `marker`, and waits to be killed."""
    try:
        marker.symlink_to(str(os.getpid()))
    except FileExistsError:
        return function(*arguments, **options)
    time.sleep(PATIENCE_S)
    raise AssertionError("Nobody killed this worker.")
