"""Chain the pieces' places, and have the judge weigh each song's best chain in both directions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qbp.features.convnet import sigmoid
from qbp.search.judge.chains import chains, evidence_of
from qbp.search.judge.several import chance_odds, several_inputs, several_odds
from qbp.search.related.pieces import LEEWAY, Shared, note_gains
from qbp.search.related.stock import share_in_runs
from qbp.types import SongArrays

# A chain with this much evidence needs no more.
AMPLE = 30.0
# A few songs cannot show that a figure is common, so a pair is never likelier than among so many.
_FEWEST_SONGS = 150

Chain = list[Shared]


class Support(NamedTuple):
    """The evidence of a chain's best link, that of all its links, and what of that is stock."""

    best: float = 0
    total: float = 0
    stock: float = 0


class Relation(NamedTuple):
    """`chains` come best first. The other song's pieces find this one with the support `back`."""

    song_id: int
    chains: list[Chain]
    there: Support
    back: Support
    chance: float

    @property
    def inputs(self) -> np.ndarray:
        """The same whichever song was asked about."""
        best, total, stock = np.mean([self.there, self.back], axis=0)
        return several_inputs(
            is_whole_song=1,
            best_passage=best,
            further_passages=total - best,
            one_way=abs(self.there.total - self.back.total),
            stock=stock,
        )

    @property
    def odds(self) -> float:
        return float(several_odds(min(self.chance, chance_odds(_FEWEST_SONGS)), self.inputs)[0])

    @property
    def confidence(self) -> float:
        return float(sigmoid(np.array(self.odds)))


def chains_by_song(links: Iterable[Shared]) -> dict[int, list[Chain]]:
    """Each chain follows one part. Both the songs and each one's chains come best first."""
    grouped: dict[tuple, list[Shared]] = defaultdict(list)
    for link in links:
        grouped[link.place.song_id, link.place.reading.part].append(link)
    found: dict[int, list[Chain]] = defaultdict(list)
    every = (chain for own in grouped.values() for chain in chains(own, LEEWAY))
    for chain in sorted(every, key=evidence_of, reverse=True):
        found[chain[0].place.song_id].append(chain)
    return found


def support(songs: SongArrays, chain: Sequence[Shared]) -> Support:
    total = min(evidence_of(chain), AMPLE)
    best = sorted(chain, key=lambda link: -link.evidence)[:3]
    in_runs = [share_in_runs(k.place.reading.notes, note_gains(songs, k.place)) for k in best]
    share = np.average(in_runs, weights=[link.evidence for link in best])
    return Support(min(best[0].evidence, total), total, total * float(share))


def support_of_playing(songs: SongArrays, links: Sequence[Shared]) -> Support:
    """A song that is played at length has ample evidence without its stock figures."""
    found = support(songs, links)
    others = evidence_of(links) * (1 - found.stock / found.total)
    return found._replace(stock=max(found.total - others, 0))
