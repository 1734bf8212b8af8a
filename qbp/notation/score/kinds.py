"""Tell a score by its content, since a pipe and an upload have no name."""

import codecs
import re
import zipfile
from pathlib import Path

from qbp.text.paths import file_of

ABC, MUSICXML = "ABC", "MusicXML"
ZIP_SIGNATURE = b"PK\x03\x04"
MAX_XML_BYTES = 20_000_000

_SUFFIXES = {".abc": ABC, ".musicxml": MUSICXML, ".mxl": MUSICXML}
_HEAD_BYTES = 65536
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_XML_SCORE = re.compile(rb"<(!DOCTYPE\s+)?score-(part|time)wise")
_ABC_FIELD = re.compile(rb"(?:^|[\r\n])[ \t]*([XTMLK]):")
_ABC_KEY = re.compile(rb"[\r\n][ \t]*K:[ \t]*([A-Ga-g]|none|H[Pp]|clef|[\r\n])")


def is_score(path: Path) -> bool:
    return kind_of(path) is not None


def kind_of(path: Path) -> str | None:
    """The suffix decides only for text or a zip that shows nothing, so that its fault is told."""
    try:
        if not (path := file_of(path)).is_file():
            return None
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return None
    promised = _SUFFIXES.get(path.suffix.lower())
    if head.startswith(ZIP_SIGNATURE):
        return MUSICXML if promised or _zips_a_score(path, head) else None
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head[2:]
    elif not head or _CONTROL.search(head):
        return None
    text = head.replace(b"\0", b"").removeprefix(codecs.BOM_UTF8).lstrip()
    if text.startswith(b"<"):
        return MUSICXML if _XML_SCORE.search(text) else promised
    has_fields = len(set(_ABC_FIELD.findall(text))) > 1
    return ABC if has_fields and (b"|" in text or _ABC_KEY.search(text)) else promised


def _zips_a_score(path: Path, head: bytes) -> bool:
    """A zip that is too large to list, or is cut short, still names its first members."""
    starts_as_score = b".musicxml" in head or (
        b"META-INF/container.xml" in head and b"epub" not in head and b".mscx" not in head
    )
    try:
        if path.stat().st_size > MAX_XML_BYTES:
            return starts_as_score
        with zipfile.ZipFile(path) as archive:
            names = [name.lower() for name in archive.namelist()]
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return starts_as_score
    if any(name.endswith((".opf", ".mscx")) for name in names):  # EPUB and MuseScore are alike.
        return False
    return "meta-inf/container.xml" in names or any(name.endswith(".musicxml") for name in names)
