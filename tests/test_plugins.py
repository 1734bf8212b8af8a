import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from typing import Literal

import pytest

from qbp import plugins
from qbp.errors import SettingError
from qbp.scorers.parameters import configure
from tests.support.paths import ROOT

EXAMPLE = ROOT / "docs" / "example-plugin"


@dataclass
class Tunable:
    name = "tunable"
    size: int = 1
    rate: float | None = 0.5
    loud: bool = False
    mode: Literal["fast", "exact"] = "fast"
    band_hz: tuple[float, float] = (1, 2)


@pytest.fixture
def install(tmp_path, monkeypatch):
    def declare(*entry_points):
        metadata = tmp_path / "other-1.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text("Name: other\nVersion: 1\n")
        (metadata / "entry_points.txt").write_text("\n".join(["[qbp.scorers]", *entry_points]))
        monkeypatch.syspath_prepend(tmp_path)

    return declare


def test_text_becomes_each_fields_type():
    settings = {"size": "3", "rate": "none", "loud": "Yes", "mode": "exact", "band-hz": "5,6.5"}
    assert configure(Tunable, settings) == Tunable(3, None, True, "exact", (5, 6.5))
    assert configure(Tunable, {"rate": 2, "loud": False}) == Tunable(rate=2.0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sise": 1}, "no parameter 'sise'. Choose from size, rate"),
        ({"size": "1.5"}, "size must be a whole number"),
        ({"rate": "nan"}, "rate must be a number or none"),
        ({"loud": "very"}, "true or false"),
        ({"mode": "slow"}, "fast or exact"),
        ({"band_hz": "1"}, "commas"),
    ],
)
def test_a_bad_setting_is_explained(settings, message):
    with pytest.raises(SettingError, match=message):
        configure(Tunable, settings)


def test_an_unknown_method_or_a_senseless_value_is_refused():
    with pytest.raises(SettingError, match=r"no method 'mfc'. Choose from gap, "):
        plugins.make_scorer("mfc")
    with pytest.raises(SettingError, match="n_components must be above 0"):
        plugins.make_scorer("gap-paper", {"n_components": "0"})


def test_bad_plug_ins_are_named_and_skipped(install, caplog):
    install("broken = no_such_module:X", "odd = json:JSONDecoder", "mfcc = json:JSONEncoder")
    found = plugins.scorers()
    assert not {"broken", "odd"} & set(found)
    assert found["mfcc"].name == "mfcc"
    for cause in ("No module named 'no_such_module'", "subclass of qbp.Scorer", "called 'mfcc'"):
        assert cause in caplog.text
    with pytest.raises(SettingError, match="'broken'"):
        plugins.make_scorer("broken")


def test_every_built_in_plug_in_loads(caplog):
    assert {"gap", "scan", "gap-paper", "mfcc", "is-dp", "chroma-dtw"} <= set(plugins.scorers())
    assert "decompose" in plugins.analyzers()
    assert "cannot be used" not in caplog.text


def test_methods_lists_parameters_and_defaults(run_qbp):
    text = run_qbp("methods").stdout
    assert text.index("threshold=0.2") < text.index("Analyzers") < text.index("\ndecompose")
    listed = {m["name"]: m for m in json.loads(run_qbp("methods", "--format", "json").stdout)}
    assert listed["gap-paper"]["parameters"]["n_components"] == 100


def test_the_example_package_installs_and_finds_a_phrase(tmp_path, own_library, planted, riff):
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    offline = "--quiet", "--no-index", "--no-deps", "--no-build-isolation"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True
    )
    options = "--method", "spectrum", "--set", "threshold=0.2", "--format", "jsonl", "--jobs", "1"
    output = subprocess.check_output(
        [sys.executable, "-m", "qbp", "query", riff, *options],
        env={**os.environ, "PYTHONPATH": str(site)},
    )
    best = json.loads(output)["hits"][0]
    assert (best["song"], best["confident"]) == (str(planted[0].path), True)
    assert min(abs(best["start"] - start) for start in planted[0].composition.phrase_starts) < 0.1
