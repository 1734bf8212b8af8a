"""Find what an earlier release may have stored wrongly, in files that have not changed since."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from qbp.indexing.housekeeping import housekeeping_above
from qbp.indexing.walk import FoundFile, canonical
from qbp.store.records import Stamp
from qbp.store.store import Store


def files_to_recheck(store: Store) -> Iterator[FoundFile]:
    """Those that are at hand. The others wait for a run that finds them."""
    for path, known in store.known_files().items():
        if known.is_from_earlier_reader and (known.reader or not housekeeping_above(path)):
            with suppress(OSError):
                if Stamp.of(path.stat()) == known.stamp and os.access(path, os.R_OK):
                    yield FoundFile(path, known.stamp, expected=True, required=True)


def drop_from_bins(store: Store, folders: Sequence[Path]) -> list[Path]:
    """The first release walked into the bins below these folders. Return the files dropped."""
    roots = list(map(canonical, folders))
    strays = [
        path
        for path, known in store.known_files().items()
        if not known.reader
        and (bin_folder := housekeeping_above(path))
        and any(root in bin_folder.parents for root in roots)
    ]
    store.remove_files(strays)
    return strays
