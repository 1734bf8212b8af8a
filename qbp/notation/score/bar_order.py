"""The order in which a score's bars are played."""

from bisect import bisect_right
from collections import defaultdict

from qbp.notation.score.signs import JUMPS, TARGETS, Signs, complete
from qbp.notation.score.timing import check_played


def playing_order(bars: list[Signs]) -> list[int]:
    """Bars counted from 0. What a da capo or dal segno replays is played without its repeats."""
    complete(bars)
    last_passes, targets = _last_passes(bars), _Targets(bars)
    order: list[int] = []
    at, start, turn, n_steps = 0, 0, 1, 0
    # The bar of the latest jump, and where the replay that it asked for ends.
    jump, until = -1, ""
    while at < len(bars):
        check_played(n_steps := n_steps + 1)
        bar, is_replay = bars[at], at <= jump
        follows_endings = at > 0 and bars[at - 1].endings and not bar.endings
        if at != start and (bar.opens_repeat or bar.follows_double_bar or follows_endings):
            start, turn = at, 1
        if bar.endings and (last_passes[at] if is_replay else turn) not in bar.endings:
            at += 1
            continue
        order.append(at)
        # An ending may follow a plain repeat sign, with no bracket for the passes before it.
        n_passes = max(bar.passes, last_passes[at] or last_passes[at + 1] * _is_late(bars, at + 1))
        if bar.passes and not is_replay and turn < n_passes:
            at, turn = start, turn + 1
        elif is_replay and "fine" in bar.marks and until != "coda":
            if until != "fine" and targets.coda("", after=jump):
                break
            at, start, turn = jump + 1, jump + 1, 1
        elif is_replay and "tocoda" in bar.marks and until != "fine":
            at = targets.coda(bar.marks["tocoda"], after=at) or jump + 1
            start, turn = at, 1
        elif not is_replay and bar.marks.keys() & JUMPS:
            jump, until = at, bar.marks.get("al", "")
            at = targets.segno(bar.marks["dalsegno"], before=at) if "dalsegno" in bar.marks else 0
        else:
            if at == jump or (bar.passes and not _is_late(bars, at + 1)):
                start, turn = at + 1, 1
            at += 1
    return order


class _Targets:
    """A label that no sign has means any sign. Without one, the answer is bar 0."""

    def __init__(self, bars: list[Signs]) -> None:
        self._bars: dict[tuple[str, str], list[int]] = defaultdict(list)
        for n, bar in enumerate(bars):
            for mark in bar.marks.keys() & TARGETS:
                for label in {bar.marks[mark], ""}:
                    self._bars[mark, label].append(n)

    def segno(self, label: str, before: int) -> int:
        places = self._bars["segno", label] or self._bars["segno", ""]
        return places[n - 1] if (n := bisect_right(places, before)) else 0

    def coda(self, label: str, after: int) -> int:
        places = self._bars["coda", label] or self._bars["coda", ""]
        return places[n] if (n := bisect_right(places, after)) < len(places) else 0


def _is_late(bars: list[Signs], n: int) -> bool:
    """Whether the bar lies under an ending that is not for the first pass."""
    return n < len(bars) and min(bars[n].endings, default=1) > 1


def _last_passes(bars: list[Signs]) -> list[int]:
    """For each bar under a bracket, the highest number in its rising run of brackets."""
    highest = [0] * (len(bars) + 1)
    for n in reversed(range(len(bars))):
        if numbers := bars[n].endings:
            goes_on = _is_late(bars, n + 1) or (highest[n + 1] and bars[n + 1].endings == numbers)
            highest[n] = max(highest[n + 1] if goes_on else 0, *numbers)
    return highest
