"""The examples in the docs run, and the references leave nothing out."""

import re
import shlex
import shutil
from importlib import import_module

import click
import pytest

import qbp
from qbp.cli import main
from tests.support.paths import ROOT


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def manual():
    return "".join(read(page) for page in ROOT.glob("docs/*.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", read(page), re.DOTALL | re.MULTILINE)


@pytest.fixture
def home(tmp_path, monkeypatch, planted, riff, write_phrase):
    """A working folder and home with the files that the examples name."""
    (tmp_path / "Music").mkdir()
    shutil.copy(planted[0].path, tmp_path / "Music")
    shutil.copy(planted[1].path, tmp_path / "song.flac")
    shutil.copy(riff, tmp_path / "riff.wav")
    write_phrase(tmp_path / "riff.mid", planted[0].composition.phrase)
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md", "docs/guide.md"])
def test_the_commands_run(page, home, run_qbp):
    lines = "".join(blocks(page, "sh")).splitlines()
    commands = [line for line in lines if line.startswith(("qbp ", "scripts/run "))]
    assert len(commands) > 5
    for command in commands:
        run = run_qbp(*shlex.split(command, comments=True)[1:])
        assert run.exit_code == 0, f"{command}\n{run.output}"


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/plugins.md"])
def test_the_python_examples_run(page, home, capsys):
    for code in blocks(page, "python"):
        exec(code, {"__name__": "__main__"})
    assert "first.flac" in capsys.readouterr().out


@pytest.mark.parametrize("name", main.commands)
def test_every_command_and_option_is_documented(name):
    reference, command = manual(), main.commands[name]
    assert command.help
    assert f"## qbp {name}\n" in reference
    for option in command.params:
        if isinstance(option, click.Option):
            assert option.help
            assert re.search(rf"`{option.opts[0]}(?![\w-])", reference)


def test_the_examples_import_only_what_is_public():
    for module, names in re.findall(r"^from (qbp[\w.]*) import (.*)", manual(), re.MULTILINE):
        assert set(names.split(", ")) <= set(import_module(module).__all__)


def test_every_public_name_is_documented():
    methods = [name for name in vars(qbp.Library) if not name.startswith("_")]
    reference = manual()
    assert [name for name in qbp.__all__ + methods if not re.search(rf"`{name}\b", reference)] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", read(file).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
