"""`qbp query`: search the library for phrases."""

from __future__ import annotations

import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

import qbp
from qbp.cli import options
from qbp.cli.answering import Answerer, show_so_far
from qbp.cli.commands.index import add_songs
from qbp.cli.exports import LabelWriter, MediaWriter
from qbp.cli.first_run import compile_if_needed
from qbp.cli.hit_table import HitPrinter, PlaylistPrinter
from qbp.cli.phrase_files import PhraseFiles
from qbp.cli.progress import Meter, shown_progress
from qbp.export.labels import LABEL_FORMATS
from qbp.scorers.parameters import parse_settings

_FOLDER = click.Path(file_okay=False, path_type=Path)
_FOR_LISTENING = "top", "tempo", "transpose"


@click.command()
@click.argument("phrases", metavar="PHRASE...", nargs=-1, type=options.ANY_PATH)
@click.option(
    "--notes",
    multiple=True,
    metavar="TEXT",
    help='Type the phrase: "E E F G", "do re mi", or with octaves, beats and rests, '
    '"Bb3:2 r F#4:0.5". Also "5 1 3 2", LilyPond, RTTTL and chords. Can be repeated.',
)
@click.option(
    "--together",
    is_flag=True,
    help="Look for one song that holds all the phrases, each in its own key and tempo.",
)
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
    help="The phrase's speed over the song's: 0.5:2, or 1. By default 0.68:1.71, and qbp "
    "also tries slower and uneven playing when it is unsure. A given tempo is obeyed.",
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
    help="Take only this track of a MIDI file or a score, counted from 0. By default all but "
    "the drums.",
)
@click.option(
    "--channel",
    type=click.IntRange(1, 16),
    metavar="N",
    help="Take only this channel of a MIDI phrase, from 1 to 16. A wrong one lists the parts.",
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
    callback=lambda ctx, param, pairs: parse_settings(pairs),
    metavar="NAME=VALUE",
    help="Change one of the method's parameters. Can be repeated.",
)
@click.option(
    "--record",
    type=click.FloatRange(1, 60),
    metavar="SECONDS",
    help="Take the phrase from the microphone.",
)
@click.option(
    "--listen",
    is_flag=True,
    help="Search while you sing or play into the microphone, and stop when sure or after 30 s.",
)
@click.option(
    "--device",
    metavar="NAME",
    help="The input for --listen or --record: its number, or part of its name. A wrong one lists "
    "them.",
)
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json", "jsonl", "csv", "m3u", *LABEL_FORMATS]),
    default="table",
    metavar="FORMAT",
    help=f"table (the default), json, jsonl, csv, m3u, or labels: {', '.join(LABEL_FORMATS)}.",
)
@click.option(
    "--out",
    "output",
    type=_FOLDER,
    metavar="DIR",
    help="Write labels here, a file for each song. By default one song's are printed, and "
    "several songs' go to qbp-labels.",
)
@options.plot_option("why the best hit matched")
@options.folder_option("--clips", "Write each hit here as a WAV file.")
@click.option("--isolate", is_flag=True, help="With --clips, also write each hit's part alone.")
@options.folder_option(
    "--midi", "Write each hit's part here as a MIDI file, in the song's key and timing."
)
@options.jobs_option
@options.scheduler_option
def query(
    phrases: tuple[str, ...],
    notes: tuple[str, ...],
    together: bool,
    index_paths: tuple[Path, ...],
    scheduler: str | None,
    folders: tuple[str, ...],
    only: tuple[str, ...],
    record: float | None,
    listen: bool,
    device: str | None,
    output_format: str,
    output: Path | None,
    plot: Path | None,
    clips: Path | None,
    isolate: bool,
    midi: Path | None,
    jobs: int | None,
    **search: Any,
) -> None:
    """Find every place where a phrase sounds.

    A PHRASE is an audio, MIDI, MusicXML or ABC file with a few seconds of one part, a folder of
    them, or - for standard input. It may be on another instrument than the song's, in another key
    and at another tempo. A sample or a drum break is found as the same recording. Each tune of an
    ABC book is a phrase, and `book.abc#12` names one.

    \b
    qbp query riff.wav
    qbp query --listen
    qbp query --notes "E E F G G F E D"
    qbp query riff.wav bass.mid --together
    qbp query riff.mid --in ~/Music
    qbp query song.flac --from 1:23 --to 1:29
    qbp query riff.wav --plot why.png --clips hits --isolate
    """
    n_given = len(phrases) + len(notes) + bool(record)
    if listen:
        _check_listening(n_given + together, search)
    _check_usage(n_given > 0 or listen, output_format, output, isolate and not clips)
    if "-" in phrases and click.get_current_context().meta.get(options.READ_STDIN):
        raise click.UsageError("Standard input can give the phrase or the songs, but not both.")
    if device and not (listen or record):
        raise click.UsageError("--device goes with --listen or --record.")
    from qbp.cli.typed_notes import check_notes  # Its many patterns would slow down `--help`.

    typed = check_notes(notes, phrases)
    # A search holds BLAS to one thread, and starting the others takes time from the imports.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Slow to import, so not for `--help`.
    from qbp.library.internal import OneSearchLibrary
    from qbp.library.phrases import Cut, find_phrases, load_phrase

    is_alone = n_given == 1 and len(find_phrases(phrases, each_tune=True)) <= 1
    open_library = OneSearchLibrary if is_alone else qbp.Library
    with open_library(index_paths, scheduler=scheduler) as library, PhraseFiles() as files:
        if library.path.exists() or any(map(os.path.exists, folders)):
            compile_if_needed()
        succeeded = not (folders and add_songs(library, folders, jobs).failures)
        songs = _songs_in(library, folders, only) if folders else only or None
        sources = files.with_stdin(phrases)
        if record:
            library.info()  # Nobody should sing, only to hear that there is no index.
            sources.append(files.recorded(record, device))
        each_tune = search["track"] is None and not together
        found, meter = find_phrases([*sources, *typed], each_tune=each_tune), Meter("Searching")
        if listen:
            wanted = {name: search[name] for name in _FOR_LISTENING}
            heard = files.listened(partial(library.listen, only=songs, **wanted), device)
            found, results = [heard.query], iter([heard])
        elif not together:
            is_watched = len(found) == 1 and sys.stderr.isatty()
            search["so_far"] = partial(show_so_far, meter) if is_watched else None
            with shown_progress() as show:
                results = library.search_many(found, only=songs, jobs=jobs, progress=show, **search)
        cut = Cut(search["start"] or 0.0, search["end"] or Cut().end)
        part = search["track"], search["channel"]
        answerer = Answerer(
            files,
            _writer(library, output_format, output),
            MediaWriter(library, plot, clips, isolate, midi, several=len(found) > 1),
            load=lambda source, name, hit: load_phrase(source, name, cut, None, *part, hit),
            advises=output_format == "table",
            is_limited=search["tempo"] is not None or search["transpose"] is not None,
        )
        if together:
            jointly = partial(library.search_together, only=songs, jobs=jobs, **search)
            succeeded &= answerer.together(found, jointly)
        else:
            succeeded &= answerer.each(found, results, meter)
    if not succeeded:
        raise SystemExit(1)


def _writer(
    library: qbp.Library, output_format: str, output: Path | None
) -> HitPrinter | PlaylistPrinter | LabelWriter:
    if output_format in LABEL_FORMATS:
        return LabelWriter(library, output_format, output)
    return PlaylistPrinter() if output_format == "m3u" else HitPrinter(output_format)


def _check_usage(
    has_phrase: bool, output_format: str, output: Path | None, lone_isolate: bool
) -> None:
    if not has_phrase:
        raise click.UsageError(
            "Name a PHRASE file, type one with --notes, or sing one with --listen or --record."
        )
    if output and output_format not in LABEL_FORMATS:
        raise click.UsageError(f"--out goes with a --format of {', '.join(LABEL_FORMATS)}.")
    if lone_isolate:
        raise click.UsageError("--isolate needs --clips DIR, the folder to write the parts to.")


def _check_listening(n_given: int, search: dict[str, Any]) -> None:
    if n_given:
        raise click.UsageError("--listen takes the phrase from the microphone. Give no other.")
    if search["method"] != "gap" or search["settings"] or search["start"] or search["end"]:
        raise click.UsageError(
            "--listen goes without --method, --set, --from and --to. Use --record with those."
        )


def _songs_in(
    library: qbp.Library, folders: tuple[str, ...], only: tuple[str, ...]
) -> list[qbp.Song]:
    songs = library.songs(only=map(Path, folders))
    if not songs:
        raise qbp.AudioError(f"{', '.join(folders)}: no songs to search. Check the path.")
    wanted = {song.id for song in library.songs(only=only or None)}
    return [song for song in songs if song.id in wanted]
