"""`qbp query`: search the library for phrases."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import click

import qbp
from qbp.cli import options
from qbp.cli.commands.index import add_songs
from qbp.cli.hit_table import print_hits
from qbp.cli.phrase_files import PhraseFiles
from qbp.cli.progress import Meter
from qbp.cli.records import Record, RecordWriter
from qbp.cli.terminal import tell


def _parse_settings(
    ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str] | None:
    settings = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not (name and equals):
            raise click.BadParameter(f"{pair!r} is not of the form NAME=VALUE.")
        settings[name] = value
    return settings or None


@click.command()
@click.argument("phrases", metavar="PHRASE...", nargs=-1, required=True, type=options.ANY_PATH)
@options.index_option
@click.option(
    "--in",
    "folders",
    multiple=True,
    type=options.ANY_PATH,
    metavar="PATH",
    help="Index what is new in this folder or file, then search only there. Can be repeated.",
)
@options.only_option
@click.option(
    "--from",
    "start",
    type=options.Time(),
    help="Where the phrase starts in its file: 83.4, 1:23.4.",
)
@click.option("--to", "end", type=options.Time(), help="Where the phrase ends in its file.")
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help="The best N hits, confident or not. By default all confident hits, or else five guesses.",
)
@click.option(
    "--tempo",
    type=options.Range(float, "0.5:2"),
    help="The phrase's speed over the song's: 0.5:2, or 1. By default 0.68:1.47.",
)
@click.option(
    "--transpose",
    type=options.Range(int, "-2:2, in whole semitones"),
    help="The phrase's pitch minus the song's, in semitones: -2:2, or 0. By default any.",
)
@click.option(
    "--track",
    type=click.IntRange(min=0),
    metavar="N",
    help="Take only this track of a MIDI phrase. By default all but the drums.",
)
@click.option(
    "--method",
    default="gap",
    metavar="NAME",
    help="The retrieval method: gap by default, or any other that is installed.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    callback=_parse_settings,
    metavar="NAME=VALUE",
    help="Change one of the method's parameters. Can be repeated.",
)
@options.format_option
@options.jobs_option
def query(
    phrases: tuple[str, ...],
    index_path: Path | None,
    folders: tuple[str, ...],
    only: tuple[str, ...],
    output_format: str,
    jobs: int | None,
    **search: Any,
) -> None:
    """Find every place where a phrase sounds.

    A PHRASE is an audio or MIDI file with a few seconds of one part, or a folder of them. It may
    be on another instrument than the song's, in another key and at another tempo. - reads standard
    input.

    \b
    qbp query riff.wav
    qbp query riff.mid --in ~/Music
    qbp query song.flac --from 1:23 --to 1:29
    """
    from qbp.phrases import find_phrases  # Slow to import, so not for `--help`.

    search = {name: value for name, value in search.items() if value is not None}
    with qbp.Library(index_path) as library, PhraseFiles() as files:
        all_indexed = not (folders and add_songs(library, folders, jobs).failures)
        songs = _songs_in(library, folders, only) if folders else only or None
        found = find_phrases(files.with_stdin(phrases))
        results = map(files.named, library.search_many(found, only=songs, jobs=jobs, **search))
        all_searched = _print_results(results, len(found), output_format)
    if not (all_indexed and all_searched):
        raise SystemExit(1)


def _songs_in(
    library: qbp.Library, folders: tuple[str, ...], only: tuple[str, ...]
) -> list[qbp.Song]:
    songs = library.songs(only=map(Path, folders))
    if not songs:
        raise qbp.AudioError(f"{', '.join(folders)}: no songs to search. Check the path.")
    wanted = {song.id for song in library.songs(only=only or None)}
    return [song for song in songs if song.id in wanted]


def _print_results(results: Iterable[qbp.Result], total: int, output_format: str) -> bool:
    """Print each result as it arrives, and return whether all succeeded."""
    writer = RecordWriter(output_format, ["query", *(f.name for f in fields(qbp.Hit)), "error"])
    all_succeeded = True
    with Meter("Searching") as meter:
        meter.update(0, total)
        for done, result in enumerate(results, start=1):
            meter.update(done, total)
            with meter.hidden():
                if result.error:
                    all_succeeded = False
                    tell(result.error)
                if output_format != "table":
                    for record in _records(result, flat=output_format == "csv"):
                        writer.write(record)
                elif not result.error:
                    print_hits(result.query, result.hits)
    writer.finish()
    return all_succeeded


def _records(result: qbp.Result, *, flat: bool) -> list[Record]:
    """One record that holds the hits or, if `flat`, one for each hit and at least one."""
    hits = [asdict(hit) for hit in result.hits]
    error = {"error": result.error} if result.error else {}
    if flat:
        return [{"query": result.query, **hit, **error} for hit in hits or [{}]]
    return [{"query": result.query, "hits": hits, **error}]
