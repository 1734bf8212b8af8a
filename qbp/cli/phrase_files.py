"""Phrases that arrive without a file, from a pipe or a microphone, are given a temporary one."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

import qbp
from qbp.cli.microphone import record

STDIN = "-"


class PhraseFiles:
    """Keeps the temporary files while it is open, and keeps their names out of the results."""

    def __init__(self) -> None:
        self._cleanup = ExitStack()
        self._names: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def with_stdin(self, phrases: Sequence[str]) -> list[str]:
        """The phrases, with a copy of standard input in place of "-"."""
        if STDIN not in phrases:
            return list(phrases)
        if sys.stdin is None or sys.stdin.isatty():
            raise qbp.SettingError("Nothing is piped in for '-'. Try: qbp query - < riff.wav")
        # Decoders seek, which a pipe cannot.
        path = self._new(STDIN)
        try:
            with path.open("wb") as copy:
                shutil.copyfileobj(sys.stdin.buffer, copy)
        except OSError as error:
            raise qbp.AudioError(
                f"Standard input cannot be saved ({error.strerror}). Name a file instead."
            ) from error
        return [str(path) if phrase == STDIN else phrase for phrase in phrases]

    def recorded(self, seconds: float, device: str | None) -> str:
        path = self._new("microphone")
        record(seconds, device, path)
        return str(path)

    def listened(self, start: Callable[[float], qbp.LiveSearch], device: str | None) -> qbp.Result:
        from qbp.cli.listening import listen

        return listen(start, device, self._new("microphone"))

    def named(self, result: qbp.Result) -> qbp.Result:
        if not self._names:
            return result
        hits = [replace(hit, phrase=hit.phrase and self.shown(hit.phrase)) for hit in result.hits]
        error = result.error and self.shown(result.error, stdin="standard input")
        return qbp.Result(self.shown(result.query), hits, error)

    def shown(self, text: str, stdin: str = STDIN) -> str:
        for path, name in self._names.items():
            text = text.replace(path, stdin if name == STDIN else name)
        return text

    def _new(self, name: str) -> Path:
        """A path to write a phrase to, which results will call `name`."""
        from tempfile import TemporaryDirectory

        path = Path(self._cleanup.enter_context(TemporaryDirectory(prefix="qbp-")), "phrase")
        self._names[str(path)] = name
        return path
