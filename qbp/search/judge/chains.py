"""Chain the places where pieces of a longer stretch were found, if they agree in key and order.

A link's evidence is its log odds above those of a chance match. A chain's is the sum over its
links, each for the share of it that the one before did not cover:

    total[b] = evidence[b] for a link alone, or total[a] + new(a, b) * evidence[b] after link a
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np


@dataclass(frozen=True, eq=False)
class Link:
    """Seconds of the query that were found in one song, which is `key` semitones higher."""

    query_start: float
    query_end: float
    start: float
    end: float
    key: float
    evidence: float


class Leeway(NamedTuple):
    """How far the next link may stray, in semitones and in seconds.

    It may come `early` or `late` in the song, after a `gap` in the query.
    """

    key: float
    early: float
    late: float
    gap: float


AnyLink = TypeVar("AnyLink", bound=Link)


def chains(links: Sequence[AnyLink], leeway: Leeway) -> list[list[AnyLink]]:
    """One song's links in chains, the best first. Every link is in one chain."""
    links = sorted(links, key=lambda link: link.query_end)
    totals, before = _best_totals(links, leeway)
    found, is_taken = [], np.zeros(len(links), bool)
    for last in np.argsort(-totals, kind="stable").tolist():
        chain, at = [], last
        while at >= 0 and not is_taken[at]:
            chain.append(links[at])
            is_taken[at], at = True, before[at]
        if chain:
            found.append(chain[::-1])
    return sorted(found, key=lambda chain: -evidence_of(chain))


def evidence_of(links: Sequence[Link]) -> float:
    """What the links say together. Where they overlap in the query, the strongest speaks."""
    starts, ends, evidence = np.array([(k.query_start, k.query_end, k.evidence) for k in links]).T
    edges = np.unique([starts, ends])
    covers = (starts[:, None] <= edges[:-1]) & (edges[1:] <= ends[:, None])
    return float((covers * (evidence / (ends - starts))[:, None]).max(axis=0) @ np.diff(edges))


def keys_apart(key: float | np.ndarray, other: float | np.ndarray) -> np.ndarray:
    """In semitones, whatever the octave."""
    return np.abs((key - other + 6) % 12 - 6)


def _best_totals(links: Sequence[Link], leeway: Leeway) -> tuple[np.ndarray, np.ndarray]:
    """For each link, the best total of a chain that ends with it, and the link before it or -1."""
    rows = [(k.query_start, k.query_end, k.start, k.end, k.key, k.evidence) for k in links]
    query_start, query_end, start, end, key, evidence = np.array(rows).reshape(-1, 6).T
    tempo = (end - start) / (query_end - query_start)
    totals, before = evidence.copy(), np.full(len(links), -1)
    for b in range(1, len(links)):
        gap = query_start[b] - query_end[:b]
        delay = start[b] - end[:b] - gap * (tempo[:b] + tempo[b]) / 2
        new = (query_end[b] - query_end[:b]) / (query_end[b] - query_start[b])
        agrees = (keys_apart(key[:b], key[b]) <= leeway.key) & (gap <= leeway.gap) & (new > 0)
        agrees &= (-leeway.early <= delay) & (delay <= leeway.late)
        chained = np.where(agrees, totals[:b] + new.clip(max=1) * evidence[b], -np.inf)
        if chained.max() > -np.inf:
            totals[b], before[b] = max(chained.max(), totals[b]), chained.argmax()
    return totals, before
