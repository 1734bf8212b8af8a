"""Where another system, or a library's small print, differs from what one would assume."""

import io
import os
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import PureWindowsPath
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
import soundfile

from qbp.cli import _as_a_shell_would, main
from qbp.export.files import safe_name
from qbp.features.settings import RECORDED
from qbp.indexing.indexer import index_paths
from qbp.runtime.folders import private_folder
from qbp.store.database import Database
from qbp.store.records import Stamp
from qbp.store.store import Store

posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows has no such limit.")

LOCK = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN EXCLUSIVE')"
FEW_FILES = """
import resource
from qbp.indexing.workers import run_each

resource.setrlimit(resource.RLIMIT_NOFILE, (16, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
print(sorted(run_each(abs, [-1, -2], jobs=2, on_crash=str)))
"""


def python(*arguments):
    return subprocess.run([sys.executable, "-c", *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("path", [r"\\server\music\library.db", r"C:\My music\#1?.db"])
def test_sqlite_is_given_a_windows_path_whole_and_without_a_host(path):
    address = urlsplit(Database(PureWindowsPath(path), create=False)._address)
    assert (address.netloc, unquote(address.path), address.query) == ("", path, "mode=rw")


def test_an_index_may_have_a_name_that_means_something_in_a_uri(tmp_path):
    with Store(tmp_path / "é %41 #&.db", RECORDED, create=True) as store:
        assert list(tmp_path.iterdir()) == [store.path]


@pytest.mark.parametrize("seconds", [-11_644_473_600, 10**10])
def test_a_file_from_1601_or_2286_has_a_stamp_that_sqlite_can_hold(seconds):
    stamps = [
        Stamp.of(SimpleNamespace(st_size=1, st_mtime_ns=(seconds + later) * 10**9))
        for later in (0, 1)
    ]
    connection = sqlite3.connect(":memory:")
    assert connection.execute("SELECT ?, ?", stamps[0]).fetchone() == stamps[0] != stamps[1]
    connection.close()


def test_indexing_the_folder_that_holds_the_index_keeps_its_locks(tmp_path):
    with Store(tmp_path / "index.db", RECORDED, create=True) as store, store._database.reading():
        assert not index_paths(store, [tmp_path]).failures
        assert "locked" in python(LOCK, store.path).stderr


@posix_only
def test_workers_are_not_stopped_by_a_low_limit_on_open_files():
    assert python(FEW_FILES).stdout == "[(-2, 2), (-1, 1)]\n"


def test_redirected_output_is_utf8_on_windows(monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), "cp1252")
    with monkeypatch.context() as patch:
        patch.delenv("PYTHONIOENCODING", raising=False)
        patch.setattr(sys, "stdout", output)
        patch.setattr(sys, "platform", "win32")
        main.callback()
    print("夜曲", end="", file=output, flush=True)
    assert output.buffer.getvalue().decode() == "夜曲"


def test_brackets_are_no_wildcards_on_windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("Take [1].wav", "Take 1.wav"):
        (tmp_path / name).touch()
    words = "Take [1].wav", "Take [1]*", "Take [12].wav", "Take ?.wav"
    expected = ["Take [1].wav"], ["Take [1].wav"], ["Take [12].wav"], ["Take 1.wav"]
    assert tuple(map(_as_a_shell_would, words)) == expected


@posix_only
def test_a_private_folder_may_inherit_setgid_but_not_be_open(tmp_path, monkeypatch):
    tmp_path.chmod(0o2775)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    private_folder("test").chmod(0o770)
    with pytest.raises(PermissionError):
        private_folder("test")


def test_a_refusal_in_mid_file_leaves_no_report_of_leaks(library, tmp_path):
    soundfile.write(tmp_path / "long.mp3", np.sin(np.arange(16000 * 20) / 9), 16000)
    program = (
        "import qbp.cli, qbp.library.relating as r, qbp.audio.damage as d\n"
        "r.LONGEST_S, d.stated_length = 1, lambda *_: None\n"
        "qbp.cli.main()"
    )
    run = python(program, "related", tmp_path / "long.mp3", "--index", library.path)
    assert ("is longer than" in run.stderr, "nanobind" in run.stderr) == (True, False)


def test_no_export_is_named_after_a_windows_device():
    names = ["Aux", "con. brio", "COM1", "Concerto", "Nul points"]
    assert list(map(safe_name, names)) == ["Aux_", "con_. brio", "COM1_", *names[3:]]
