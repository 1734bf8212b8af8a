"""Put an analysis on disk, without harm to what is there."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from qbp.analyzers.analysis import Analysis
from qbp.errors import QbpError, SettingError

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")


@dataclass(frozen=True)
class Destination:
    """A folder for the files that match `patterns`, and perhaps a picture."""

    folder: Path
    patterns: Sequence[str]
    picture: Path | None
    inputs: Sequence[Path]
    overwrite: bool

    def check(self) -> None:
        """Raise now whatever would otherwise end a long run."""
        if self.picture and self.picture.suffix.lower() not in _PICTURE_SUFFIXES:
            known = ", ".join(_PICTURE_SUFFIXES)
            raise SettingError(f"{self.picture}: is not a picture's name. End it in {known}.")
        with self._explained():
            for folder in self._folders():
                nearest = next(p for p in (folder, *folder.absolute().parents) if p.exists())
                if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
                    raise QbpError(f"{nearest}: is not a folder to write in. Name another.")
            self._refuse_clashes([*self._earlier(), *filter(None, [self.picture])])

    def save(self, analysis: Analysis) -> list[Path]:
        """Write aside and then move, so that a failure leaves earlier results whole."""
        with self._explained():
            for folder in self._folders():
                folder.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(prefix=".qbp-", dir=self.folder) as name:
                aside = Path(name)
                analysis.write(aside)
                moves = {file: self.folder / file.name for file in sorted(aside.iterdir())}
                if self.picture:
                    moves[_draw(analysis, aside / f".picture{self.picture.suffix}")] = self.picture
                earlier = self._earlier()
                self._refuse_clashes([*earlier, *moves.values()])
                # Parts left from a run that made more of them would pass for part of this one.
                for file in earlier:
                    file.unlink()
                for source, target in moves.items():
                    shutil.move(source, target)
        return list(moves.values())

    def _folders(self) -> list[Path]:
        return [self.folder, self.picture.parent] if self.picture else [self.folder]

    def _earlier(self) -> list[Path]:
        return sorted({file for pattern in self.patterns for file in self.folder.glob(pattern)})

    def _refuse_clashes(self, targets: Iterable[Path]) -> None:
        for target in filter(os.path.exists, targets):
            if target.is_dir():
                raise QbpError(f"{target}: is a folder, where a file must go. Write elsewhere.")
            if any(os.path.exists(each) and target.samefile(each) for each in self.inputs):  # noqa: PTH110
                raise QbpError(f"{target}: is an input, and would be replaced. Write elsewhere.")
            if not self.overwrite:
                raise QbpError(f"{target}: already exists. Write elsewhere, or add --overwrite.")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise QbpError(
                f"{self.folder}: cannot be written ({error.strerror or error}). "
                "Check the path and the free space."
            ) from error


def _draw(analysis: Analysis, path: Path) -> Path:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 7), dpi=110, layout="constrained")
    analysis.draw(figure)
    figure.savefig(path)
    return path
