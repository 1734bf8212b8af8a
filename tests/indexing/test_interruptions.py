"""Real processes are killed, starved and run side by side, and the index stays whole."""

import ctypes
import logging
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress

import psutil
import pytest

import qbp
from qbp.indexing import watchdog
from qbp.indexing.workers import run_each
from tests.support.media import write_tone

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")
N_SONGS = 12
PATIENCE_S = 120

DIE_WHILE_COMMITTING = """
import os, signal, sqlite3, sys
connection = sqlite3.connect(sys.argv[1])
connection.execute("PRAGMA cache_size = 1")
connection.execute("UPDATE chunks SET data = zeroblob(length(data))")
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tones")
    for number in range(N_SONGS):
        write_tone(folder / f"{number}.wav", 200 + 20 * number, seconds=30)
    return folder


@contextmanager
def running(*args, **options):
    command = [sys.executable, "-m", "qbp", *map(str, args)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell's background job ignores Ctrl-C and hands that down, unless a handler is set.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(command, start_new_session=True, **pipes, **options)
    signal.signal(signal.SIGINT, inherited)
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def n_songs():
    with suppress(qbp.LibraryError), qbp.Library() as library:
        return library.info().n_songs
    return 0


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def assert_whole_and_resumable(folder):
    with qbp.Library() as library:
        assert library.check() == []
        n_kept = len(library.songs())
        report = library.add(folder)
    assert (len(report.unchanged), len(report.added)) == (n_kept, N_SONGS - n_kept)


@pytest.mark.parametrize(
    ("send", "number", "n_first", "said"),
    [
        (os.kill, signal.SIGKILL, 2, None),
        (os.killpg, signal.SIGINT, 0, "Interrupted.\n"),
        (os.killpg, signal.SIGINT, 1, "Interrupted.\n"),
    ],
    ids=["killed", "Ctrl-C while workers start", "Ctrl-C midway"],
)
def test_a_stopped_run_leaves_whole_songs_and_no_worker(
    folder, in_process, send, number, n_first, said
):
    with running("index", folder, "--jobs", 1) as indexer:
        children = psutil.Process(indexer.pid).children

        def has_worker():
            with suppress(psutil.Error):
                return any("LokyProcess" in " ".join(child.cmdline()) for child in children())

        wait_until(lambda: has_worker() and n_songs() >= n_first)
        started = children(recursive=True)
        send(indexer.pid, number)
        _, errors = indexer.communicate(timeout=PATIENCE_S)
        wait_until(lambda: all(map(has_ended, started)))
    assert "Traceback" not in errors
    if said:
        assert (indexer.returncode, errors.endswith(said)) == (130, True)
    assert_whole_and_resumable(folder)


def test_a_half_written_commit_is_undone_by_the_next_reader(own_library):
    before = own_library.path.read_bytes()
    subprocess.run([sys.executable, "-c", DIE_WHILE_COMMITTING, own_library.path], check=False)
    half_written = own_library.path.read_bytes() != before
    assert half_written
    assert (own_library.check(), len(own_library.songs())) == ([], 4)


def test_a_full_disk_costs_no_finished_song(folder, in_process):
    with qbp.Library() as library:
        library.add(folder / "0.wav")
        room = library.info().file_bytes + 3 * sum(library.info().feature_bytes.values())

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    with running("index", folder, "--jobs", 1, preexec_fn=limit) as indexer:
        _, errors = indexer.communicate(timeout=PATIENCE_S)
    assert (indexer.returncode, "full" in errors, "Traceback" in errors) == (1, True, False)
    assert 0 < n_songs() < N_SONGS
    assert_whole_and_resumable(folder)


def test_two_indexers_and_a_search_share_the_index(own_library, folder, planted, riff):
    with running("index", folder, "--jobs", 1) as one, running("index", folder, "--jobs", 1) as two:
        while None in (one.poll(), two.poll()):
            assert own_library.search(riff)[0].song == planted[0].path
            time.sleep(0.3)
    assert (one.returncode, two.returncode) == (0, 0)
    assert (own_library.check(), n_songs()) == ([], len(planted) + N_SONGS)


def test_a_wait_for_another_program_is_explained(own_library):
    with closing(sqlite3.connect(own_library.path)) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        with running("list") as reader:
            assert "Waiting for another program" in reader.stderr.readline()
            holder.rollback()
            assert "First Light" in reader.communicate(timeout=PATIENCE_S)[0]


def test_a_decoder_that_crashes_or_hangs_costs_one_item(monkeypatch, capfd):
    def decode(item):
        with watchdog.watched():
            if item == "hang":
                ctypes.PyDLL(None).sleep(PATIENCE_S)  # It keeps the GIL.
            elif item == "crash":
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                os.kill(os.getpid(), signal.SIGSEGV)
        return "done"

    monkeypatch.setattr(watchdog, "PATIENCE_S", 0.5)
    results = run_each(decode, ["crash", "hang", "fine"], jobs=1, on_crash=lambda _: "lost")
    assert dict(results) == {"crash": "lost", "hang": "lost", "fine": "done"}
    assert capfd.readouterr().err == ""


def test_an_unguarded_script_can_index_under_spawn(folder, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, sys, qbp\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print(len(qbp.Library().add(sys.argv[1]).added))\n"
    )
    assert subprocess.check_output([sys.executable, script, folder / "0.wav"]) == b"1\n"


def heed_permissions():
    """Root gives up, for what it starts, its right to ignore them."""
    if os.geteuid() == 0:
        drop_from_bounding_set, capabilities = 24, (1, 2)
        for capability in capabilities:
            ctypes.CDLL(None).prctl(drop_from_bounding_set, capability, 0, 0, 0)


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """A folder to fill and then lock, which is also the home."""
    (folder := tmp_path / "read-only").mkdir()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(folder))
    yield folder
    folder.chmod(0o755)


def test_an_index_on_a_read_only_disk_can_be_searched(library, riff, folder, read_only):
    index = shutil.copy(library.path, read_only)
    os.chmod(index, 0o444)  # noqa: PTH101
    read_only.chmod(0o555)
    with running("query", riff, "--index", index, preexec_fn=heed_permissions) as query:
        assert "First Light" in query.communicate(timeout=PATIENCE_S)[0]
    with running("index", folder, "--index", index, preexec_fn=heed_permissions) as indexer:
        assert "is read-only" in indexer.communicate(timeout=PATIENCE_S)[1]


def test_a_file_that_cannot_be_read_gets_one_line(tmp_path):
    (song := tmp_path / "song.mp3").touch(0)
    with running("index", song, preexec_fn=heed_permissions) as indexer:
        errors = indexer.communicate(timeout=PATIENCE_S)[1]
    assert errors.startswith(f"{song}: cannot be read (Permission denied)")


def test_kernels_are_cached_with_a_read_only_home_and_installation(read_only, tmp_path):
    script = read_only / "kernels.py"
    script.write_text(
        "import qbp.runtime.compiling\nprint(qbp.runtime.compiling.kernel(lambda x: 2 * x)(3))"
    )
    read_only.chmod(0o555)
    environment = {**os.environ, "TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, script]
    assert subprocess.check_output(command, env=environment, preexec_fn=heed_permissions) == b"6\n"
    assert list(tmp_path.glob("qbp-kernels-*/*/*.nbi"))


def test_every_worker_may_warn_but_only_one_says_that_it_compiles(capfd):
    def warn(number):
        logging.getLogger("qbp").warning(f"trouble {number}")
        logging.getLogger("qbp.runtime.compiling").warning("compiling")

    list(run_each(warn, [0, 1], jobs=2, on_crash=pytest.fail))
    assert sorted(capfd.readouterr().err.splitlines()) == ["compiling", "trouble 0", "trouble 1"]
