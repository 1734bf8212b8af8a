"""The search's smaller stages, each on its own."""

from dataclasses import replace

import numpy as np

from qbp import Limits, Note, Phrase
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH
from qbp.library.internal import songs_view
from qbp.search.align.alignment import shortlist
from qbp.search.align.rescore import align_at
from qbp.search.align.sung_keys import in_nearest_keys
from qbp.search.phrase.readings import transcribe
from qbp.search.phrase.rolls import PITCH
from qbp.search.phrase.top_line import top_line


def written(notes):
    return transcribe(Phrase(np.zeros(int(22050 * (notes[-1].end + 1)), np.float32), tuple(notes)))


def test_the_top_line_is_taken_from_a_mix_and_not_from_one_part():
    tune = [Note(i / 2, i / 2 + 0.48, 72 + 5 * i % 12) for i in range(12)]
    chords = [Note(n.start, n.end, pitch + n.pitch % 3) for n in tune for pitch in (36, 52, 55, 60)]
    found = top_line(written(sorted(tune + chords)))
    assert (found.notes[:, PITCH] + LOWEST_PITCH).tolist() == [note.pitch for note in tune]
    assert not found.roll[:, : 72 - LOWEST_PITCH].any()
    assert top_line(written(tune)) is None


def test_a_sung_phrase_moves_to_the_key_half_a_semitone_away(library, planted):
    song, songs = planted[0].composition, songs_view(library)
    played = written(song.phrase)
    flat = replace(played, notes=played.notes - [0.25, 0, 0, 0, 0], is_sung=True)
    start = song.phrase_starts[0] + played.first_frame / FRAME_RATE
    right = align_at(songs, flat, library.songs(only=planted[0].path)[0].id, start, 0, 1.0)
    wrong = replace(right, detune=-0.25, score=right.score / 2)

    (found,) = in_nearest_keys(songs, flat, [wrong], Limits())

    assert (found.shift, found.detune) == (0, 0.25)
    assert in_nearest_keys(songs, played, [wrong], Limits()) == [wrong]


def test_a_few_songs_repeats_cannot_fill_a_shortlist():
    song_ids, scores = np.array([1] * 8 + [2, 3, 4]), np.arange(11.0, 0, -1)
    assert shortlist(song_ids, scores, 6) == [0, 1, 2, 3, 8, 9]
