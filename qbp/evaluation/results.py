"""Read another program's results: qbp's JSON, a CSV of scores, or a MIREX distance matrix."""

from __future__ import annotations

import hashlib
import json
import logging
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from qbp.errors import QbpError
from qbp.evaluation import mirex
from qbp.evaluation.labelled import Query, read_table, timed_columns
from qbp.evaluation.names import Blame, Names, find_file
from qbp.evaluation.runs import Answer
from qbp.evaluation.spreadsheet import Row, line_error
from qbp.results import CONFIDENT, Hit
from qbp.text import encodings

_log = logging.getLogger(__name__)

_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0")
_JSON = re.compile(r'^[\s\[]*\{\s*["\']\w+["\']\s*:', re.MULTILINE)
_NOT_BLANK = re.compile(r"[^\s\ufeff\0\x1a]")


@dataclass(frozen=True)
class _Report:
    """Some hits of one query. Each hit comes with its song's name as it was written."""

    query: str
    hits: list[tuple[str, Hit]]
    blame: Blame
    core_seconds: float = math.nan
    error: str | None = None


def read_results(path: Path, queries: Sequence[Query], songs: Names) -> dict[Path, Answer]:
    """The answer for each query that the file mentions, by the query's path."""
    try:
        text = encodings.decode(path.read_bytes())
    except OSError as error:
        raise QbpError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    match = partial(_answers, path, queries, songs)
    if _JSON.search(text):
        return match(_from_json(path, text))
    if mirex.is_matrix(text):
        return match(_from_matrix(path, text), is_ranked=False)
    columns = (*timed_columns(path), "score")
    return read_table(path, columns, lambda rows: match(map(_from_row, rows), is_ranked=False))


def answers_in_order(path: Path, known: dict[Path, Answer], asked: Sequence[Query]) -> list[Answer]:
    """A program may well write nothing for a query that found nothing."""
    missing = [query.path for query in asked if query.path not in known]
    if len(missing) == len(asked):
        raise QbpError(f"{path}: has none of the queries, such as {missing[0]}. Check the file.")
    if missing:
        _log.warning(
            "%s: lacks %d of the %d queries, such as %s. They count as finding nothing.",
            *(path, len(missing), len(asked), missing[0].name),
        )
    return [known.get(query.path, Answer([], math.nan)) for query in asked]


class _Matcher:
    """Looks each name up once, and refuses two paths that only seem to be one file."""

    def __init__(self, names: Names, folder: Path) -> None:
        self._names, self._folder = names, folder
        self._found: dict[str, Path] = {}
        self._moved: dict[Path, str] = {}

    def __call__(self, label: str, blame: Blame) -> Path:
        if label not in self._found:
            folder = self._folder if find_file(self._folder, label) else Path()
            found = self._found[label] = self._names.reported(folder, label, blame)
            is_moved = not self._names.find(folder, label)
            if is_moved and (other := self._moved.setdefault(found, label)) != label:
                raise blame(
                    f"{label!r} and {other!r} both fit {found}. Drop the one that is not it."
                )
        return self._found[label]


def _answers(
    path: Path,
    queries: Sequence[Query],
    songs: Names,
    reports: Iterable[_Report],
    *,
    is_ranked: bool = True,
) -> dict[Path, Answer]:
    asked = {(q.path if q.itself == str(q.path) else q.path.resolve()): q.path for q in queries}
    names = Names(asked, "the labelled set", "Label it, or drop its results.", "query")
    query_named, song_named = _Matcher(names, path.parent), _Matcher(songs, path.parent)
    are_songs_asked = any(query.itself for query in queries)
    by_query = defaultdict(list)
    for report in reports:
        # A matrix of all against all also has rows for the songs that have no other version.
        if are_songs_asked and not names.find_moved(path.parent, report.query):
            song_named(report.query, report.blame)
        else:
            by_query[asked[query_named(report.query, report.blame)]].append(report)
    answers = {}
    for query, own in by_query.items():
        hits = [replace(hit, song=song_named(name, r.blame)) for r in own for name, hit in r.hits]
        if not is_ranked:
            hits.sort(key=partial(_rank, query))
        elif len(own) > 1:
            raise own[1].blame(f"answers {own[1].query!r} a second time. Keep one of the two.")
        answers[query] = Answer(hits, own[0].core_seconds, own[0].error)
    _check_some_song_is_labelled(path, queries, answers.values())
    return answers


def _rank(query: Path, hit: Hit) -> tuple[float, bytes]:
    """Ties are shuffled, since the order of a file's rows may follow the labels."""
    names = f"{query.name} {hit.song.name} {hit.start}".encode(errors="backslashreplace")
    return -hit.score, hashlib.sha256(names).digest()


def _check_some_song_is_labelled(
    path: Path, queries: Sequence[Query], answers: Iterable[Answer]
) -> None:
    """Without a list of the songs, names of another form would all pass as wrong answers."""
    wanted = {Path(place.song) for query in queries for place in query.truth}
    given = {hit.song for answer in answers for hit in answer.hits}
    if wanted and given and not wanted & given:
        _log.warning(
            "%s: names no song that is labelled. It has %s where the labels have %s. "
            "Check that both name songs alike.",
            *(path, min(given), min(wanted)),
        )


def _hit(
    score: float,
    start: float = math.nan,
    end: float = math.nan,
    confident: bool | None = None,
    confidence: float | None = None,
    song_confidence: float | None = None,
) -> Hit:
    """A program that does not tell its guesses apart stands by all that it reports."""
    if confident is None:
        confident = confidence is None or confidence >= CONFIDENT
    return Hit(Path(), None, None, start, end, 0, 1, score, confidence, confident, song_confidence)


def _from_row(row: Row) -> _Report:
    if not row["query"]:
        raise row.error("has no query. Name one in every row.")
    numbers = {name: row.number_in(name) for name in ("confidence", "song_confidence") if row[name]}
    seconds = row.number_in("core") if row["core"] else math.nan  # Headings lose their units.
    if not row["song"]:
        if row["score"]:
            raise row.error("has a score but no song. Name the song, or clear the score.")
        return _Report(row["query"], [], row.error, seconds, row["error"] or None)
    if (said := row["confident"].lower()) not in ("", *_YES, *_NO):
        raise row.error(f"confident is {row['confident']!r}. Write true or false.")
    if row["start"] or row["end"]:
        numbers |= {"start": row.seconds("start"), "end": row.seconds("end")}
    hit = _hit(row.number_in("score"), confident=said in _YES if said else None, **numbers)
    return _Report(row["query"], [(row["song"], hit)], row.error, seconds)


def _from_matrix(path: Path, text: str) -> Iterator[_Report]:
    for row in mirex.read_matrix(path, text):
        hits = [(song, _hit(-distance)) for song, distance in row.distances.items()]
        yield _Report(row.query, hits, partial(line_error, path, row.line))


def _from_json(path: Path, text: str) -> Iterator[_Report]:
    for line, record in _json_records(path, text):
        blame = partial(line_error, path, line)
        try:
            listed = record["songs"] if "songs" in record else record["hits"]
            hits = [(os.fspath(each["song"]), _from_fields(each)) for each in listed]
            seconds = float(record.get("core_seconds") or math.nan)
            yield _Report(os.fspath(record["query"]), hits, blame, seconds, record.get("error"))
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            cause = (
                f"lacks {error}" if isinstance(error, KeyError) else "has a value of a wrong type"
            )
            raise blame(
                f'{cause}. Write {{"query": "a.wav", "hits": [{{"song": "b.wav", "score": 1}}]}}.'
            ) from error


def _from_fields(fields: dict[str, Any]) -> Hit:
    names = ("score", "start", "confidence", "song_confidence")
    numbers = {name: float(fields[name]) for name in names if fields.get(name) is not None}
    if "start" in numbers:
        numbers["end"] = float(fields["end"])
    score = numbers.pop("score", numbers.get("confidence", 0))
    if not isinstance(confident := fields.get("confident"), int | None):
        raise TypeError(confident)
    return _hit(score, confident=None if confident is None else bool(confident), **numbers)


def _json_records(path: Path, text: str) -> Iterator[tuple[int, Any]]:
    """JSON lines, or one array, each record with the line on which its document starts."""
    decoder, position, line = json.JSONDecoder(), 0, 1
    while found := _NOT_BLANK.search(text, position):
        line += text.count("\n", position, found.start())
        try:
            document, position = decoder.raw_decode(text, found.start())
        except json.JSONDecodeError as error:
            raise line_error(
                path, error.lineno, f"is not JSON ({error.msg}). Repair or delete the line."
            ) from error
        yield from (
            (line, each) for each in (document if isinstance(document, list) else [document])
        )
        line += text.count("\n", found.start(), position)
