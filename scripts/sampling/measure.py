"""Measure how well qbp finds the same recording, beside audfprint if its output is given.

python -m scripts.sampling.measure SAMPLES --among INDEX ... [--audfprint MATCHES]

SAMPLES comes from scripts.sampling.labelled_set, and one of the indexes holds its soundtracks.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import click

import qbp
from qbp.evaluation.labelled import Query, read_queries
from qbp.library.library import songs_view
from qbp.library.relating import stored_song
from qbp.results import is_in_likely_song
from qbp.runtime.pools import ThreadPool
from qbp.search.pipeline import Pipeline
from qbp.search.related.finder import Finder
from qbp.search.related.loops import sampled_passages
from scripts.benchmarking.markdown import table
from scripts.sampling.labelled_set import N_TURNS
from scripts.sampling.libraries import loops_of, open_with, songs_inside

_PATH = click.Path(exists=True, resolve_path=True, path_type=Path)
_MATCHED = re.compile(r"^Matched (\S+) .* as (.+?) at +-?[\d.]+ s with", re.MULTILINE)


def phrases_table(library: qbp.Library, folder: Path, peer: dict[str, str] | None) -> str:
    """`peer` has the name of its first song for each phrase that it matched."""
    queries, outcomes = read_queries(folder), defaultdict(list)
    results = library.search_many([q.path for q in queries], only=songs_inside(folder, library))
    for query, result in zip(queries, results, strict=True):
        first = next(filter(is_in_likely_song, result.hits[:1]), None)
        is_right = bool(first and _is_right(query, first.song.name))
        outcomes[query.condition].append(
            (
                is_right,
                is_right and bool(first and first.same_recording),
                _is_right(query, (peer or {}).get(query.path.name, "")),
            )
        )
    header = ["Phrase", "Number", "Sure and right", "and the same recording", "audfprint"]
    n_columns = len(header) - (peer is None)
    rows = (
        [f"`{name}`", len(own), *(f"{100 * fmean(each):.0f}" for each in zip(*own, strict=True))]
        for name, own in outcomes.items()
    )
    return table(header[:n_columns], *(row[:n_columns] for row in rows))


def _is_right(query: Query, name: str) -> bool:
    return any(place.song == name for place in query.truth)


def loops_table(library: qbp.Library, folder: Path) -> str:
    """Only `related`'s search for samples runs. Its search for notes could only add to that."""
    songs = {song.path: song for song in songs_inside(folder, library)}
    view = songs_view(library, [song.id for song in songs.values()])
    pipeline, counts = Pipeline(view, ThreadPool()), defaultdict(list)

    def turns(asked: qbp.Song, other: qbp.Song) -> Iterator[int]:
        samples = Finder(pipeline, stored_song(view, asked)).samples(None).get(other.id, [])
        return (passage.repeats for passage in sampled_passages(samples))

    for name, source, _, _ in loops_of(folder):
        pair = songs[folder / "library" / name], songs[source]
        counts["the song that loops"].append(max(turns(*pair), default=0))
        counts["the source"].append(max(turns(*pair[::-1]), default=0))
    rows = []
    for name, own in counts.items():
        shares = fmean(map(bool, own)), fmean(abs(count - N_TURNS) <= 1 for count in own)
        rows.append([name, len(own), *(f"{100 * share:.0f}" for share in shares)])
    return table(["Asked with", "Loops", "Found", "and counted to within one turn"], *rows)


@click.command(help=__doc__)
@click.argument("folder", metavar="SAMPLES", type=_PATH)
@click.option("--among", type=_PATH, multiple=True, required=True, help="Repeatable.")
@click.option("--audfprint", "matches", type=_PATH, help="What its `match` printed.")
def main(folder: Path, among: tuple[Path, ...], matches: Path | None) -> None:
    peer = None
    if matches:
        found = _MATCHED.findall(matches.read_text(encoding="utf-8"))
        peer = {Path(query).name: Path(song).name for query, song in reversed(found)}
    with open_with(folder, among) as library:
        hours = sum(song.duration for song in songs_inside(folder, library)) / 3600
        click.echo(f"Among {hours:.1f} hours.\n\n{phrases_table(library, folder, peer)}\n")
        click.echo(loops_table(library, folder))


if __name__ == "__main__":
    main()
