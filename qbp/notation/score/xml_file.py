"""Read a MusicXML file, plain or zipped, within fixed limits and without any entity."""

import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

from qbp.errors import AudioError
from qbp.notation.score.kinds import MAX_XML_BYTES, ZIP_SIGNATURE
from qbp.text.encodings import decode

_CONTAINER = "META-INF/container.xml"
_MAX_ELEMENTS = 1_000_000
_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]{0,99}encoding=[\"'](?!(?i:utf|puny|idna))([\w.-]+)")
# zipfile raises the last two for a password or an unknown feature, and for a wrong offset.
_DAMAGE = expat.ExpatError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError


def read_root(path: Path) -> Element:
    """The score as `score-partwise`, whichever way round it is stored."""
    with path.open("rb") as file:
        is_zip = file.read(len(ZIP_SIGNATURE)) == ZIP_SIGNATURE
        file.seek(0)
        _check_size(path.stat().st_size)
        try:
            root = _parse(_unzip(file) if is_zip else file.read(MAX_XML_BYTES))
        except _DAMAGE as error:
            raise damaged(str(error)[:120] or "it is cut short") from error
    if root.tag == "score-timewise":
        return _by_part(root)
    if root.tag != "score-partwise":
        raise AudioError("is XML, but not a MusicXML score. Export it as MusicXML.")
    return root


def damaged(cause: str) -> AudioError:
    return AudioError(f"damaged MusicXML file ({cause}). Correct it, or export it again.")


def _check_size(n_bytes: int) -> None:
    if n_bytes > MAX_XML_BYTES:
        raise AudioError(
            f"unpacks to more than the {MAX_XML_BYTES // 10**6} MB that a MusicXML score can be. "
            "Export just the phrase."
        )


def _unzip(file: IO[bytes]) -> bytes:
    with zipfile.ZipFile(file) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        names = dict.fromkeys(archive.namelist())
        scores = [
            name
            for name in names
            if name.lower().endswith((".xml", ".musicxml"))
            and not name.startswith(("META-INF/", "__MACOSX/"))
        ]
        if _CONTAINER in names:
            listed = _parse(_unpack(archive, _CONTAINER)).iter("rootfile")
            scores[:0] = [name for each in listed if (name := each.get("full-path", "")) in names]
        if not scores:
            raise AudioError("is a zip with no score in it. Export it again as MusicXML.")
        return _unpack(archive, scores[0])


def _unpack(archive: zipfile.ZipFile, name: str) -> bytes:
    """The stated size may be false, and only these two methods unpack no more than is asked."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise AudioError("is zipped in a way that MusicXML does not allow. Export it again.")
    with archive.open(member) as content:
        return content.read(MAX_XML_BYTES)


def _parse(content: bytes) -> Element:
    """expat fetches nothing by itself, so the usual DOCTYPE with its address is harmless."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    n_elements = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal n_elements
        if (n_elements := n_elements + 1) > _MAX_ELEMENTS:
            raise AudioError(f"has over {_MAX_ELEMENTS:,} XML elements. Export just the phrase.")
        builder.start(tag, attributes)

    def refuse(*_: object) -> NoReturn:
        raise AudioError(
            "declares XML entities or attributes of its own, which qbp never expands. "
            "Export it again as MusicXML."
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    parser.Parse(_as_text(content).lstrip(), True)
    return builder.close()


def _as_text(content: bytes) -> str:
    """An editor that saves in another encoding leaves the declaration as it was."""
    if declared := _DECLARED_ENCODING.match(content):
        with suppress(LookupError):
            return content.decode(declared[1].decode(), "replace")
    return decode(content)


def _by_part(timewise: Element) -> Element:
    root = Element("score-partwise")
    root.extend(timewise.findall("part-list"))
    parts: dict[str, Element] = {}
    for measure in timewise.iterfind("measure"):
        for music in measure.iterfind("part"):
            if (label := music.get("id", "")) not in parts:
                parts[label] = SubElement(root, "part", id=label)
            SubElement(parts[label], "measure", measure.attrib).extend(music)
    return root
