"""`jobs` bounds the threads that search the shards."""

import threading

import pytest

from qbp.runtime import pools
from qbp.runtime.threads import map_in_order


@pytest.mark.parametrize(("jobs", "n_phrases"), [(1, 1), (1, 3), (2, 2), (2, 5), (3, 1), (5, 2)])
def test_no_more_shards_are_searched_at_once_than_jobs(jobs, n_phrases, monkeypatch):
    monkeypatch.setattr(pools, "count_cores", lambda: 8)
    monkeypatch.setattr(pools, "_threads", pools._threads.__wrapped__)
    cores, never = threading.Semaphore(jobs), threading.Event()

    def visit(shard, phrase):
        assert cores.acquire(blocking=False)
        never.wait(0.002)  # Lets the other threads in.
        cores.release()
        return shard, phrase

    def search(phrase):
        return pools.ThreadPool().call(visit, range(7), list, phrase)

    found = list(map_in_order(search, range(n_phrases), jobs=jobs))
    assert found == [[(shard, phrase) for shard in range(7)] for phrase in range(n_phrases)]
