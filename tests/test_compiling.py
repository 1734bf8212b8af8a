import subprocess
import sys

KERNELS = """
from qbp.compiling import kernel

def double(x):
    return 2 * x

def halve(x):
    return x / 2

double.__module__ = halve.__module__ = "qbp.compiling"
print(kernel(halve)(kernel(double)(3)))
"""


def test_the_notice_comes_once_and_only_while_the_cache_is_cold(tmp_path):
    script = tmp_path / "kernels.py"
    script.write_text(KERNELS)
    cold, warm = (
        subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert cold.stdout == warm.stdout == "3.0\n"
    assert cold.stderr.count("Compiling") == 1
    assert warm.stderr == ""
