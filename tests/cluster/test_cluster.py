"""A cluster finds what one machine finds, and its failures cost time or give a clear message."""

import json
import operator
import os
import pickle
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import soundfile

import qbp
from qbp.cluster import connection
from qbp.cluster.pool import ClusterPool
from qbp.indexing import indexer
from qbp.library.internal import songs_view
from tests.support.clusters import Cluster, dead_address, stall_once, wait_until


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("dask"))
    try:
        cluster.start()
        yield cluster
        cluster.client.close()
    finally:
        cluster.stop()


@pytest.fixture
def cluster(running, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_TIMEOUT_S", 60)  # The machine may be busy.
    running.staff()
    return running


@pytest.fixture(scope="module")
def local_hits(library, riff):
    return library.search(riff, top=30)


def with_a_killing(cluster, marker, work):
    """The result of `work`, during which the worker that stalls at `marker` is killed."""
    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(work)
        wait_until(lambda: marker.is_symlink() or outcome.done())
        if marker.is_symlink():
            cluster.kill_worker(int(marker.readlink().name))
        result = outcome.result()
    assert marker.is_symlink()
    return result


def test_shards_stay_on_both_workers_and_give_the_local_hits(cluster, library, riff, local_hits):
    with qbp.Library(library.path, scheduler=cluster.address) as remote:
        assert remote.search(riff, top=30) == local_hits
        assert all(held := cluster.shards())
        assert [result.hits for result in remote.search_many([riff] * 2, top=30)] == [
            local_hits
        ] * 2
        assert set().union(*cluster.shards()) == set().union(*held)
    wait_until(lambda: not any(cluster.shards()))


def test_a_cut_from_a_song_is_the_same_recording_on_the_cluster_too(cluster, library, planted):
    cut = soundfile.read(planted[1].path, start=14 * 22050, stop=20 * 22050)[0]
    with qbp.Library(library.path, scheduler=cluster.address) as remote:
        hits = remote.search(cut, sample_rate=22050)
    assert (hits[0].same_recording, hits) == (True, library.search(cut, sample_rate=22050))


def test_thousands_of_shards_take_one_task_a_worker_and_outlive_a_killing(cluster, tmp_path):
    marker = tmp_path / "stalled"
    link = connection.Connection(cluster.address)
    pool, names, submit = ClusterPool(link), [], link.submit
    kept = pool.keep(int, [(number,) for number in range(5000)])
    link.submit = lambda name, *rest, **options: (
        names.append(name) or submit(name, *rest, **options)
    )
    try:
        assert pool.call(operator.mul, kept, sum, 2) == 5000 * 4999
        assert names == ["shared", "search", "search"]
        stalling = partial(stall_once, marker, operator.mul)
        assert (
            with_a_killing(cluster, marker, lambda: pool.call(stalling, kept, sum, 2))
            == 5000 * 4999
        )
    finally:
        link.close()


def test_a_worker_that_joins_late_gets_its_share(cluster):
    cluster.kill_worker(cluster.workers[0].pid)
    cluster.staff(1)
    link = connection.Connection(cluster.address)
    try:
        pool = ClusterPool(link)
        kept = pool.keep(int, [(number,) for number in range(10)])
        cluster.staff(2)
        assert pool.call(operator.mul, kept, sum, 2) == 90
        wait_until(lambda: list(map(len, cluster.shards())) == [1, 1])
    finally:
        link.close()


def test_the_commands_index_and_search_on_the_cluster(cluster, music, riff, tmp_path, run_qbp):
    remote, indexes = ("--scheduler", cluster.address), []
    for genre in ("folk", "rock"):
        indexes += ["--index", tmp_path / f"{genre}.db"]
        run = run_qbp("index", music / genre, *indexes[-2:], *remote)
        assert (run.exit_code, run.stderr.splitlines()[-1]) == (0, "2 files added.")
    query = "query", riff, *indexes, "--top", 20, "--format", "jsonl"
    assert "first.flac" in (expected := run_qbp(*query).stdout)
    assert run_qbp(*query, *remote).stdout == expected


def test_compare_takes_several_indexes_and_a_cluster(
    cluster, library, own_library, planted, riff, tmp_path, run_qbp
):
    own_library.remove(planted[0].path)
    best, labels = library.search(riff)[0], tmp_path / "labels.csv"
    labels.write_text(f"query,song,start,end\n{riff},{best.song},{best.start},{best.end}\n")
    indexes = "--index", own_library.path, "--index", library.path
    options = "-m", "gap", "-o", tmp_path / "out", "--scheduler", cluster.address
    assert run_qbp("compare", labels, *indexes, *options).exit_code == 0
    (kept,) = (tmp_path / "out").glob("*/gap-*.jsonl")
    assert json.loads(kept.read_text())["hits"][0]["start"] == best.start


def test_a_feature_is_computed_on_the_workers(cluster, own_library, riff, monkeypatch):
    monkeypatch.delattr("qbp.indexing.workers._Worker")
    with qbp.Library(own_library.path, scheduler=cluster.address) as remote:
        assert not remote.add(features="is-dp").failures
        assert remote.search(riff, method="is-dp") == own_library.search(riff, method="is-dp")


def test_the_library_is_mapped_on_the_workers(cluster, own_library, planted, tmp_path, monkeypatch):
    samples, rate = soundfile.read(planted[0].path)
    soundfile.write(edit := tmp_path / "edit.flac", samples[5 * rate : 25 * rate], rate)
    monkeypatch.delattr("qbp.indexing.workers._Worker")
    with qbp.Library(own_library.path, scheduler=cluster.address) as remote:
        remote.add(edit)
        (group,) = remote.groups(only=[edit, planted[0].path])
    assert [version.kind for version in group.songs] == ["recording", "recording"]


def test_a_worker_with_another_index_or_none_is_refused(cluster, own_library, library, planted):
    with qbp.Library(own_library.path, scheduler=cluster.address) as remote:
        sent = pickle.dumps(songs_view(remote))
    assert len(sent) < 1000
    own_library.remove(planted[0].path)
    with pytest.raises(qbp.ClusterError, match="finds other songs"):
        pickle.loads(sent).read("summary", 1)
    own_library.close()
    own_library.path.unlink()
    with pytest.raises(qbp.ClusterError, match="must see the index"):
        pickle.loads(sent).read("summary", 1)
    shutil.copy(library.path, own_library.path)
    assert pickle.loads(sent).durations == songs_view(library).durations


def test_a_song_that_the_workers_cannot_see_is_reported(cluster, planted, tmp_path):
    song = shutil.copy(planted[0].path, tmp_path / "song.flac")
    with qbp.Library(scheduler=cluster.address) as remote:
        report = remote.add(song, progress=lambda _: song.unlink(missing_ok=True))
    assert "Every worker must see the music" in report.failures[0].message


def test_a_worker_of_another_version_is_refused(cluster, library, riff, monkeypatch):
    monkeypatch.setattr(qbp, "__version__", "0.0.1")
    with (
        qbp.Library(library.path, scheduler=cluster.address) as remote,
        pytest.raises(qbp.ClusterError, match=r"this machine has qbp 0\.0\.1"),
    ):
        remote.search(riff)


def test_a_worker_killed_in_a_query_costs_no_hit(
    cluster, library, riff, local_hits, tmp_path, monkeypatch
):
    marker, call = tmp_path / "stalled", ClusterPool.call

    def stalling(pool, function, *rest):
        return call(pool, partial(stall_once, marker, function), *rest)

    monkeypatch.setattr(ClusterPool, "call", stalling)
    with qbp.Library(library.path, scheduler=cluster.address) as remote:
        assert with_a_killing(cluster, marker, lambda: remote.search(riff, top=30)) == local_hits


def test_a_worker_killed_in_indexing_costs_no_song(
    cluster, music, planted, riff, local_hits, tmp_path, monkeypatch
):
    marker = tmp_path / "stalled"
    stalling = partial(stall_once, marker, indexer.extract_on_cluster)
    monkeypatch.setattr(indexer, "extract_on_cluster", stalling)
    with qbp.Library(scheduler=cluster.address) as remote:
        report = with_a_killing(cluster, marker, lambda: remote.add(music))
    assert (report.added, report.failures) == (sorted(song.path for song in planted), [])
    with qbp.Library() as made:
        assert made.search(riff, top=30) == local_hits


def test_an_open_library_outlives_its_scheduler(running, library, riff, local_hits, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_TIMEOUT_S", 60)
    running.staff(max(sum(worker.poll() is None for worker in running.workers), 1))
    with qbp.Library(library.path, scheduler=running.address) as remote:
        remote.search(riff)
        running.client.close()
        running.stop()
        running.start(port=running.address.rpartition(":")[2])
        with monkeypatch.context() as hasty, pytest.raises(qbp.ClusterError, match="no workers"):
            hasty.setattr(connection, "WORKER_WAIT_S", 0)
            remote.search(riff)
        running.staff(1)
        assert remote.search(riff, top=30) == local_hits


def test_an_unreachable_scheduler_gets_one_line_and_no_index_is_made(music):
    with dead_address() as address:
        command = [sys.executable, "-m", "qbp", "index", music, "--scheduler", address]
        run = subprocess.run(command, capture_output=True, text=True, check=False, timeout=120)
    assert run.returncode == 1
    (line,) = run.stderr.splitlines()
    assert line.startswith(f"Error: Cannot reach a Dask scheduler at {address}")
    assert not os.path.exists(os.environ["QBP_INDEX"])  # noqa: PTH110


def test_a_port_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_TIMEOUT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(qbp.ClusterError):
        qbp.Library(scheduler=f"127.0.0.1:{mute.getsockname()[1]}")


@pytest.mark.parametrize("command", [("query", "riff.wav"), ("serve",), ("index", ".")])
@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "nonsense://127.0.0.1:1"])
def test_a_malformed_address_is_wrong_usage(run_qbp, command, address):
    run = run_qbp(*command, "--scheduler", address)
    assert run.exit_code == 2
    assert "is not a scheduler's address" in run.stderr


def test_without_dask_the_message_says_what_to_install(monkeypatch, run_qbp):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "qbp.cluster.connection")
    monkeypatch.delattr("qbp.cluster.connection")
    with dead_address() as address:
        run = run_qbp("serve", "--scheduler", address)
    assert run.exit_code == 1
    assert "pip install distributed" in run.stderr
