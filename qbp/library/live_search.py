"""A search that is fed a recording while it is being made."""

from __future__ import annotations

import threading
from contextlib import suppress

import numpy as np

from qbp.audio.channels import Downmix
from qbp.errors import PhraseError
from qbp.features.settings import FRAME_RATE, SAMPLE_RATE
from qbp.library.arrays import as_channels, as_mono, resampled
from qbp.library.phrases import LoadedPhrase
from qbp.library.searcher import Searcher
from qbp.notation.notes import to_hertz
from qbp.results import Hit
from qbp.runtime.threads import one_blas_thread
from qbp.search.live import Look, combined, is_settled
from qbp.search.phrase.readings import read_phrase
from qbp.search.phrase.transcription import TOO_LITTLE
from qbp.search.pipeline import Pipeline
from qbp.search.plan import LOOK
from qbp.types import Limits, Match, Phrase

LONGEST_S = 30.0
# Each look is at so much of the latest sound, so that its cost does not grow.
WINDOW_S = 12.0
# The first look waits for enough notes to mean something, and the others for new ones.
FIRST_LOOK_S, LOOK_EVERY_S, NEW_NOTES_S = 3.0, 0.9, 0.3
_NAME = "the recording"
_is_warm = threading.Event()


def warm_up(pipeline: Pipeline) -> None:
    """Load the kernels, once in a process, so that nobody sings to a search that is compiling."""
    if not _is_warm.is_set():
        seconds = np.arange(3 * SAMPLE_RATE) / SAMPLE_RATE
        pitch = 57 + np.array([0, 2.4, 4.7, 7.2, 3.5, 0.8])[(2 * seconds).astype(int)]
        cycles = np.cumsum(to_hertz(pitch + 0.3 * np.sin(35 * seconds))) / SAMPLE_RATE
        with suppress(PhraseError), one_blas_thread:
            hum = Phrase(np.float32(0.2) * (cycles % 1 - 0.5).astype(np.float32))
            pipeline.matches(read_phrase(hum), Limits(), LOOK)
        _is_warm.set()


class LiveSearch:
    """Searches while somebody sings or plays. `Library.listen` makes one, for one thread at a time.

    Attributes
    ----------
    hits : list of Hit
        The answer so far, chosen as by `Library.search`. It is empty for the first few seconds.
    is_sure : bool
        Whether the song is so certain that more sound would not help.
    is_done : bool
        Whether it has stopped listening: it is sure, has heard 30 s, or was told to `finish`.
    """

    def __init__(self, searcher: Searcher, pipeline: Pipeline, sample_rate: float) -> None:
        self.hits: list[Hit] = []
        self.is_sure = self.is_done = False
        self._searcher, self._pipeline, self._rate = searcher, pipeline, sample_rate
        self._blocks: list[np.ndarray] = []
        self._downmix, self._n_samples, self._is_final = Downmix(), 0, False
        self._looks: list[Look] = []
        self._matches: list[Match] = []
        self._looked_until, self._notes_until = FIRST_LOOK_S - LOOK_EVERY_S, 0.0

    @property
    def seconds(self) -> float:
        """How much sound it has heard."""
        return self._n_samples / self._rate

    def feed(self, samples: np.ndarray) -> list[Hit]:
        """Hear the next block, of any length, and return `hits`. It is ignored once `is_done`.

        About once for each second of sound this searches the latest twelve, so do not call it from
        an audio callback.
        """
        samples = np.asarray(samples)
        if self.is_done or not samples.size:
            return self.hits
        room = round(LONGEST_S * self._rate) - self._n_samples
        self._blocks.append(as_mono(as_channels(samples, _NAME)[:, :room], _NAME, self._downmix))
        self._n_samples += len(self._blocks[-1])
        self.is_done = len(self._blocks[-1]) == room
        if self.is_done or self.seconds >= self._looked_until + LOOK_EVERY_S:
            self._catch_up()
        return self.hits

    def finish(self) -> list[Hit]:
        """Stop listening, and return the final `hits`.

        Unless it is sure, this searches the whole recording once, with loose rhythms too.

        Raises
        ------
        PhraseError
            If no melody was heard.
        """
        self.is_done = True
        if not (self.is_sure or self._is_final):
            if self.seconds < 1:
                raise PhraseError(f"{_NAME}: {TOO_LITTLE}")
            try:
                with one_blas_thread:
                    whole = self._phrase(0, self.seconds)
                    self._answer(self._searcher.search(whole, self._searcher.request.limits))
            except PhraseError as error:
                raise PhraseError(f"{_NAME}: {error}") from error
            self._is_final = True
        return self.hits

    def _catch_up(self) -> None:
        """A long block takes several looks, so that none of it goes unheard."""
        for end in np.arange(self.seconds, self._looked_until, -WINDOW_S)[::-1].tolist():
            if end >= FIRST_LOOK_S:
                with suppress(PhraseError), one_blas_thread:
                    self._look(max(end - WINDOW_S, 0), end)
                now = combined(self._looks, len(self._searcher.songs))
                self.is_sure = is_settled(now, self._matches)
                self._answer(now)
        self._looked_until = self.seconds
        self.is_done |= self.is_sure

    def _look(self, start: float, end: float) -> None:
        """Once the singer waits, the window only loses notes, and what is left matches anything."""
        readings = read_phrase(self._phrase(start, end))
        notes_until = start + (readings[-1].first_frame + readings[-1].n_frames) / FRAME_RATE
        if notes_until > self._notes_until + NEW_NOTES_S:
            matches = self._pipeline.matches(readings, self._searcher.request.limits, LOOK)
            self._looks.append(Look(start, end, matches))
            self._notes_until = notes_until

    def _phrase(self, start: float, end: float) -> Phrase:
        self._blocks = [np.concatenate(self._blocks)]
        samples = self._blocks[0][round(start * self._rate) : round(end * self._rate)]
        return Phrase(resampled(samples, self._rate))

    def _answer(self, matches: list[Match]) -> None:
        clock = LoadedPhrase(Phrase(np.empty(0, np.float32)), 0, 0, self.seconds)
        self._matches, self.hits = matches, self._searcher.chosen(matches, clock)
