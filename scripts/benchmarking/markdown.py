"""Tables to paste into the docs."""

from collections.abc import Sequence


def table(header: Sequence[str], *rows: Sequence[object]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
