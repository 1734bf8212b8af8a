"""Know the files that are surely no sound, by their first bytes."""

import re

SIGNATURE_BYTES = 16
_SIGNATURES = {
    rb"\xff\xd8\xff|\x89PNG|GIF8|RIFF....WEBP|II\*\0|MM\0\*|BM....\0\0\0\0": "a picture",
    rb"....ftyp(heic|heix|mif1|avif)": "a picture",
    rb"%PDF": "a PDF document",
    rb"PK\x03\x04": "a zip archive",
    rb"SQLite format 3": "a database",
    rb"\0\0\0\x01Bud1": "a folder's display settings",
}


def kind_by_signature(head: bytes) -> str | None:
    """Such as "a picture"."""
    return next((kind for start, kind in _SIGNATURES.items() if re.match(start, head, re.S)), None)
