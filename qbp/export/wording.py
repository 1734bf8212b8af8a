"""A hit in a few words, for labels and plots."""

from __future__ import annotations

import re

from qbp.results import Hit


def one_line(text: str) -> str:
    """Without the tabs, line breaks and undecodable bytes that would break a file's format."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", text)


def song_title(hit: Hit) -> str:
    return one_line(" - ".join(filter(None, [hit.artist, hit.title or hit.song.stem])))


def describe(hit: Hit) -> str:
    facts = [] if hit.confident else ["guess"]
    if hit.confidence is not None:
        facts.append(f"{hit.confidence:.0%}")
    transpose = f"{hit.transpose:+}" if hit.transpose else "0"
    return ", ".join([*facts, f"transpose {transpose}", f"tempo {hit.tempo:.2f}"])
