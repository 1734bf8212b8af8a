"""The `qbp` command. Each subcommand parses, calls the library and prints."""

import atexit
import gc
import glob
import io
import os
import pkgutil
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

from qbp import __version__
from qbp.cli import commands
from qbp.cli.terminal import printable, tell
from qbp.errors import QbpError, SettingError
from qbp.runtime.lazy_librosa import claim_process

_INTERRUPTED = 130


class _Commands(click.Group):
    """Turns qbp's errors into one line, with status 2 for wrong usage and 1 otherwise."""

    def main(self, args: Sequence[str] | None = None, *others: Any, **options: Any) -> Any:
        if args is None and sys.platform == "win32":
            args = [name for word in sys.argv[1:] for name in _as_a_shell_would(word)]
        return super().main(args, *others, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SettingError as error:
            raise click.UsageError(printable(str(error))) from error
        except QbpError as error:
            raise click.ClickException(printable(str(error))) from error
        except BrokenPipeError:
            raise  # click ends quietly, as `qbp list | head` expects.
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(printable(f"{place}{error.strerror or error}.")) from error
        except MemoryError as error:
            raise click.ClickException("Out of memory. Use fewer jobs or fewer songs.") from error
        except KeyboardInterrupt:
            _stop_at_once()


def _as_a_shell_would(word: str) -> list[str]:
    """Windows leaves wildcards to the program. Brackets are none there, though click thinks so."""
    if os.path.lexists(word):
        return [word]
    word = os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111
    return sorted(glob.glob(word.replace("[", "[[]"), recursive=True)) or [word]  # noqa: PTH207


def _stop_at_once() -> NoReturn:
    from qbp.runtime.threads import THREAD_NAME

    tell("Interrupted.")
    if any(thread.name.startswith(THREAD_NAME) for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(_INTERRUPTED)  # Python would wait for the searches to end.
    raise SystemExit(_INTERRUPTED)


def _spare_the_collector() -> None:
    """Imports make some 300,000 lasting objects, and looking for garbage among them is slow."""
    gc.set_threshold(30_000)
    atexit.register(gc.freeze)


@click.group(
    "qbp",
    cls=_Commands,
    commands=[
        getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)
        for module in pkgutil.iter_modules(commands.__path__)
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Find where a phrase sounds inside the mixes of a music library.

    \b
    qbp demo                try it on music that qbp makes itself
    qbp index ~/Music       analyse your songs, once
    qbp query riff.wav      find a phrase that you played, sang or cut out
    """
    claim_process()
    _spare_the_collector()
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # It is meant for debugging some other program.
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows would write a file or a pipe in a code page that lacks most of the world's names.
        if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
            sys.stdout.reconfigure(encoding="utf-8")
        # A title that the terminal's encoding lacks must not end the run.
        sys.stdout.reconfigure(errors="backslashreplace")
