"""Search on a cluster whose hosts are network namespaces, and cut one off in mid-search.

It needs Linux, root and iproute2. As a program, this module is the client, on the scheduler's host.
"""

from __future__ import annotations

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import perf_counter, sleep
from uuid import uuid4

from benchmarking.markdown import table

import qbp

# These addresses exist only inside the namespaces, which have no way out.
_NETWORK, _N_WORKERS = "10.77.0", 2
_SCHEDULER = f"tcp://{_NETWORK}.1:8786"
_CUT_AFTER_S, _PATIENCE_S = 0.2, 900


def hosts_table(indexes: list[Path], phrase: Path) -> str:
    with _namespaces() as names:
        client = [sys.executable, "-m", __name__, ",".join(names), phrase, *indexes]
        scripts = Path(__file__).parent.parent
        return subprocess.check_output(
            _on(names[0], *client), cwd=scripts, text=True, timeout=_PATIENCE_S
        )


@contextmanager
def _namespaces() -> Iterator[list[str]]:
    """The first holds the bridge, and its link to worker `n` is called `link{n}`."""
    hub, *_ = names = [f"qbp-{uuid4().hex[:8]}" for _ in range(_N_WORKERS + 1)]
    with ExitStack() as made:
        for number, name in enumerate(names):
            _ip(f"netns add {name}")
            made.callback(_ip, f"netns delete {name}")
            if number:
                _ip(f"-n {hub} link add link{number} type veth peer name eth0 netns {name}")
                _ip(f"-n {hub} link set link{number} master eth0 up")
            else:
                _ip(f"-n {hub} link add eth0 type bridge")
            _ip(f"-n {name} address add {_NETWORK}.{number + 1}/24 dev eth0")
            for device in ("lo", "eth0"):
                _ip(f"-n {name} link set {device} up")
        yield names


def _ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


def _on(host: str, *command: object) -> list[str]:
    return ["ip", "netns", "exec", host, *map(str, command)]


def _searches(hosts: list[str], phrase: str, indexes: list[str]) -> Iterator[list[str]]:
    import distributed  # It is optional.

    with qbp.Library(indexes) as local:
        expected = local.search(phrase, top=20)
    with ExitStack() as running:

        def start(number: int, *words: object) -> None:
            own = "--host", f"{_NETWORK}.{number + 1}", "--no-dashboard"
            command = _on(hosts[number], sys.executable, "-m", "dask", *words, *own)
            running.callback(subprocess.Popen(command, stderr=subprocess.DEVNULL).kill)

        def search(event: str) -> list[str]:
            began = perf_counter()
            is_same = library.search(phrase, top=20) == expected
            seconds, n_busy = perf_counter() - began, sum(map(bool, watcher.has_what().values()))
            return [event, f"{seconds:.1f}", str(n_busy), "yes" if is_same else "no"]

        start(0, "scheduler")
        watcher = running.enter_context(distributed.Client(_SCHEDULER, timeout=60))
        library = running.enter_context(qbp.Library(indexes, scheduler=_SCHEDULER))
        for number in range(1, len(hosts)):
            start(number, "worker", _SCHEDULER, "--no-nanny", "--nthreads", 1)
            watcher.wait_for_workers(number, timeout=60)
            yield search(f"worker {number} has joined, and the shards load")
            yield search("the next")
        # The cable is pulled: no process dies, and nobody is told.
        threading.Timer(_CUT_AFTER_S, _ip, [f"link set link{_N_WORKERS} down"]).start()
        yield search(f"worker {_N_WORKERS} is cut off in mid-search")
        sleep(1)
        yield search("the next")


if __name__ == "__main__":
    rows = _searches(sys.argv[1].split(","), sys.argv[2], sys.argv[3:])
    print(table(["Search", "Seconds", "Workers with shards", "One machine's hits"], *rows))
