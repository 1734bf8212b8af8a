import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

from qbp.audio.composer import compose
from qbp.library import precompiling
from tests.support.singing import sing

KERNELS = """
from qbp.runtime.compiling import kernel

def double(x):
    return 2 * x

def halve(x):
    return x / 2

double.__module__ = halve.__module__ = "qbp.runtime.compiling"
print(kernel(halve)(kernel(double)(3)))
"""
PACKAGE = {
    "__init__": "",
    "settings": "FACTOR = 2\n",
    "unrelated": "",
    "inner": """
from qbp.runtime.compiling import kernel
from music.settings import (
    FACTOR,
)

@kernel
def scale(x):
    return FACTOR * x
""",
    "outer": """
from qbp.runtime.compiling import kernel
from music import inner

@kernel
def apply(x):
    return inner.scale(x)
""",
}
APPLY = "from music.outer import apply; print(apply(3), apply(0.25), len(apply.stats.cache_hits))"


def run(folder, *arguments, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.run(
        [sys.executable, "-B", *arguments],
        cwd=folder,
        env=environment | variables,
        capture_output=True,
        text=True,
        check=True,
    )


@pytest.fixture
def package(tmp_path):
    (tmp_path / "music").mkdir()
    for name, source in PACKAGE.items():
        (tmp_path / "music" / f"{name}.py").write_text(source)
    return tmp_path / "music"


def results_and_hits(package):
    return run(package.parent, "-c", APPLY).stdout.split()


def test_the_notice_comes_once_and_only_while_the_cache_is_cold(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    cold, warm = (run(tmp_path, "kernels.py") for _ in range(2))
    assert cold.stdout == warm.stdout == "3.0\n"
    assert cold.stderr.count("Compiling") == 1
    assert warm.stderr == ""


def test_a_kernel_is_compiled_again_only_if_something_that_it_imports_changes(package):
    assert results_and_hits(package) == ["6", "0.5", "0"]
    (package / "unrelated.py").write_text("OTHER = 1\n")
    assert results_and_hits(package) == ["6", "0.5", "2"]
    (package / "settings.py").write_text("FACTOR = 10\n")
    assert results_and_hits(package) == ["30", "2.5", "0"]


def test_a_muddled_or_damaged_cache_mends_itself(package):
    results_and_hits(package)
    cache = package / "__pycache__"
    for_integers, for_floats = sorted(cache.glob("outer.*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())  # As two processes saving at once may do.
    for_integers.write_bytes(b"")
    next(cache.glob("inner.*.nbi")).write_bytes(b"\0" * 100)
    assert results_and_hits(package) == ["6", "0.5", "0"]
    assert results_and_hits(package) == ["6", "0.5", "2"]


@pytest.mark.skipif(sys.platform != "linux", reason="It blocks Linux's folder for caches.")
def test_with_nowhere_else_to_write_the_kernels_go_to_the_temporary_folder(package):
    blocked = package / "__pycache__"
    blocked.touch()
    places = {"XDG_CACHE_HOME": str(blocked), "TMPDIR": str(package.parent)}
    run(package.parent, "-c", f"{APPLY}; import numba; assert not numba.config.CACHE_DIR", **places)
    cached = {file.name.partition(".")[0] for file in package.parent.glob("qbp-kernels*/*/*.nbc")}
    assert cached == {"inner", "outer"}


def test_a_cached_kernel_runs_without_numbas_compiler(package):
    report = f"{APPLY}; import sys; print('numba.np.linalg' in sys.modules)"
    cold, warm = (run(package.parent, "-c", report).stdout.split() for _ in range(2))
    assert (cold, warm) == (["6", "0.5", "0", "True"], ["6", "0.5", "2", "False"])


def test_a_kernel_rounds_alike_when_it_is_fresh_and_when_it_is_cached(tmp_path):
    program = (
        "import numpy as np; from qbp.search.align.evidence import evidence\n"
        "from qbp.runtime.compiling import kernel\n"
        "window = np.random.default_rng(0).integers(0, 16, (3, 72, 150), np.uint8)\n"
        "print(kernel(evidence)(window).tobytes().hex())"
    )
    fresh, cached = (run(tmp_path, "-c", program, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert ("Compiling" in fresh.stderr, "Compiling" in cached.stderr) == (True, False)
    assert hash(fresh.stdout) == hash(cached.stdout)


GUFUNC = """
import numba

@numba.guvectorize(["void(float64[:], float64[:])"], "(n)->(n)", cache=True)
def double(x, out):
    for i in range(len(x)):
        out[i] = 2 * x[i]
"""
USE_GUFUNC = "import numpy, library; print(library.double(numpy.ones(1))[0])"
HERE = {"NUMBA_CACHE_DIR": "cache"}
GUARDED = "import qbp.runtime.numba_caches as n; n.guard_caches(); "


def leave_a_race_behind(folder, prelude):
    """The kernel of one process with the wrapper of another, which numbered its kernel higher."""
    (folder / "library.py").write_text(GUFUNC)
    run(folder, "-c", prelude + "import numba; numba.njit(lambda: 1)(); " + USE_GUFUNC, **HERE)
    files = list(folder.rglob("*.nb?"))
    wrappers = {file: file.read_bytes() for file in files if file.name.startswith("guf-")}
    for file in files:
        file.unlink()
    run(folder, "-c", prelude + USE_GUFUNC, **HERE)
    for file, content in wrappers.items():
        file.write_bytes(content)


def test_a_race_between_workers_harms_neither_qbp_nor_other_programs(tmp_path):
    leave_a_race_behind(tmp_path, GUARDED)
    assert {file.suffixes[-2] for file in tmp_path.rglob("*.nbi")} == {".qbp"}
    assert run(tmp_path, "-c", GUARDED + USE_GUFUNC, **HERE).stdout == "2.0\n"


def test_another_programs_spoilt_cache_is_neither_used_nor_touched(tmp_path):
    leave_a_race_behind(tmp_path, "")
    theirs = {file: file.read_bytes() for file in tmp_path.rglob("*.nb?")}
    with pytest.raises(subprocess.CalledProcessError):
        run(tmp_path, "-c", USE_GUFUNC, **HERE)
    assert run(tmp_path, "-c", GUARDED + USE_GUFUNC, **HERE).stdout == "2.0\n"
    assert theirs == {file: file.read_bytes() for file in theirs}


IS_PATCHED = """
from numba.core import caching
from numba.np.ufunc import wrappers
import qbp.library.library, qbp.runtime.lazy_librosa as lazy_librosa
{}
lazy_librosa.load_librosa()
print({{c.__module__[:3] for c in (caching.IndexDataCacheFile, wrappers._GufuncWrapper)}})
"""


def test_numba_is_changed_only_in_qbps_own_processes(tmp_path):
    assert run(tmp_path, "-c", IS_PATCHED.format("")).stdout == "{'num'}\n"
    command = "import qbp.cli; qbp.cli.main.callback()"
    assert run(tmp_path, "-c", IS_PATCHED.format(command)).stdout == "{'qbp'}\n"


def test_a_cache_from_another_processor_counts_as_cold(package):
    results_and_hits(package)
    check = "import music.outer, qbp.runtime.compiling as c; print(c.is_uncached('outer'))"
    assert run(package.parent, "-c", check).stdout == "False\n"
    assert run(package.parent, "-c", check, NUMBA_CPU_NAME="generic").stdout == "True\n"


def test_the_command_compiles_even_if_numba_is_told_not_to(library, riff):
    command = [sys.executable, "-m", "qbp", "query", riff, "--index", library.path]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert b"First Light" in subprocess.check_output(command, env=environment)


def test_python_is_told_why_it_cannot_search_without_compiling(library, riff, tmp_path):
    program = "import qbp, sys; qbp.Library(sys.argv[1]).search(sys.argv[2])"
    with pytest.raises(subprocess.CalledProcessError) as failure:
        run(tmp_path, "-c", program, library.path, riff, NUMBA_DISABLE_JIT="1")
    assert "QbpError: NUMBA_DISABLE_JIT is set" in failure.value.stderr


PRECOMPILED = """
import sys, qbp
from numba.core.dispatcher import Dispatcher
from qbp.library import precompiling

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("qbp.")]
    kernels = {each for m in modules for each in vars(m).values() if isinstance(each, Dispatcher)}
    return {(each.__name__, types) for each in kernels for types in each.signatures}

for stage, _ in precompiling.STAGES.values():
    stage()
before = compiled()
results = list(qbp.Library(sys.argv[1]).search_many(sys.argv[2:]))
print([each.error for each in results], compiled() - before, precompiling.uncompiled())
"""


def test_precompiling_compiles_all_that_a_search_needs(library, riff, write_phrase, tmp_path):
    absent = compose(7).phrase
    soundfile.write(tmp_path / "sung.wav", sing(absent, 0), 22050)
    phrases = riff, write_phrase(tmp_path / "absent.mid", absent), tmp_path / "sung.wav"
    report = run(tmp_path, "-c", PRECOMPILED, library.path, *phrases).stdout
    assert report == "[None, None, None] set() []\n"


def test_helpers_report_each_stage_and_one_that_fails_stops_nothing():
    assert len(list(precompiling.precompile(["scan", "ranking", "reading"]))) == 3
    assert list(precompiling.precompile(["no such stage"])) == []


def test_librosa_is_only_ever_loaded_behind_the_guard():
    sources = Path(precompiling.__file__).parent.parent.rglob("*.py")
    plain = re.compile(r"^\s*(import|from) librosa", re.MULTILINE)
    assert [path.name for path in sources if plain.search(path.read_text(encoding="utf-8"))] == []
