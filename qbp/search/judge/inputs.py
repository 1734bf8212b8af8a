"""Every input of the judge's networks, by name and in order.

The code that measures an input fills it in by its name, and the fit takes its sizes from here.
Every input is scaled to about 1. After changing one, fit again.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

Table = Mapping[str, str]

_SPANS = {
    "before": "in the four frames before the note",
    "first_half": "in the note's first half",
    "second_half": "in the note's second half",
    "after": "in the four frames after the note",
    "throughout": "over the whole candidate",
}
_NEIGHBOURS = {
    "nearer": "the nearer of the two neighbouring semitones",
    "farther": "the farther of the two neighbouring semitones",
    "octave_up": "the octave above",
    "octave_down": "the octave below",
}
_AT_NEIGHBOUR = {
    "sounds": "the detector's sustain during the note",
    "template": "the template's activation during the note",
    "starts": "the detector's onset as the note starts",
    "before": "the detector's sustain before the note",
}

# What the song's mix does at one note of the phrase.
NOTE_IN_MIX: Table = {
    **{f"sounds_{k}": f"the detector's sustain at its pitch, {v}" for k, v in _SPANS.items()},
    **{f"template_{k}": f"the template's activation at its pitch, {v}" for k, v in _SPANS.items()},
    "starts_on_time": "the strongest onset at its pitch within a frame of its start",
    "starts_nearby": "the same, within three frames",
    "starts_inside": "the strongest onset during the note, which should have none",
    "starts_at_end": "the strongest onset as the note ends",
    "starts_throughout": "the mean onset at its pitch over the whole candidate",
    **{
        f"{neighbour}_{measure}": f"{what}, at {where}"
        for neighbour, where in _NEIGHBOURS.items()
        for measure, what in _AT_NEIGHBOUR.items()
    },
    "class_sounds": "the strongest sustain of its pitch class, in any octave",
    "class_starts": "the strongest onset of its pitch class as it starts, in any octave",
    "mean_sounds": "the mean sustain of all pitches, halfway through the note",
    "mean_starts": "the mean onset of all pitches, as the note starts",
    "strongest_start": "the strongest onset of any pitch, as the note starts",
    "close_rival_sounds": "the strongest sustain two to five semitones away",
    "close_rival_starts": "the strongest onset two to five semitones away",
    "lower_rival": "the strongest sustain further below",
    "upper_rival": "the strongest sustain further above",
    "skipped_start": "the strongest onset within five semitones during the note",
    "off_key": "how far a sung note lies from a semitone",
    "register": "how high the note lies in the song",
}

# What the song's lead line does at that note. Octaves are folded unless said. All are 0 in a song
# that has no voice.
NOTE_IN_LEAD: Table = {
    "lead_sings": "the chance that somebody sings during the note",
    "lead_first_half": "how near its pitch they sing, in the note's first half",
    "lead_second_half": "the same, in its second half",
    "lead_best_frame": "the same, in its best frame",
    "lead_roughly": "the same, throughout the note and forgiving a whole tone",
    "lead_in_octave": "the same, without folding the octaves",
    "lead_before": "how near its pitch they sing in the four frames before it",
    "lead_after": "the same, in the four frames after it",
    "lead_error": "how far their mean pitch is from the note's",
    "lead_wider": "that error's sign: whether the song goes further from the phrase's middle",
    "lead_step_error": "how far the song's step from the note before is from the phrase's",
    "lead_starts_on_time": "the strongest onset within a frame of its start",
    "lead_starts_nearby": "the same, within three frames",
    "lead_starts_inside": "the strongest onset during the note, which should have none",
    "lead_sings_before": "the chance that somebody sings in the four frames before it",
    "lead_sings_after": "the same, in the four frames after it",
}

# The note's place in the phrase.
NOTE_IN_PHRASE: Table = {
    "length": "the log of its frames",
    "sustain": "how surely it was heard",
    "onset": "how surely its start was heard",
    "n_same_pitch": "the log of the number of notes at its pitch",
    "n_together": "the log of the number of notes that sound with it",
    "repeats": "whether it follows a note of the same pitch",
    "is_repeated": "whether a note of the same pitch follows it",
    "is_followed": "whether any note follows it without a rest",
    "from_middle": "its distance from the middle of the phrase",
    "is_sung": "whether the phrase is sung",
    "follows": "whether it follows another note without a rest",
    "step": "its distance in pitch from the note before",
    "stretch": "how far the alignment stretches or shrinks it, beside the tempo",
    "off_grid": "how far its length in the song is from a simple multiple of the typical one",
}

# A reading of the phrase, and how much it has to say: a long, varied one seldom matches by chance.
READING: Table = {
    "is_sung": "whether it is sung",
    "is_extract": "whether it was picked out from among other sounds",
    "is_piece": "whether it is only a piece of the phrase",
    "is_passage": "whether it was taken from a whole song",
    "is_even": "whether its notes are all about as long",
    "unclarity": "how unsure the detector was of its notes",
    "unsteadiness": "how much its pitch slides within its notes, as in speech",
    "legato": "the log of its notes' mean length, which speech keeps short",
    "n_notes": "the log of its number of notes",
    "n_voices": "the log of the number of notes that start together",
    "length": "the log of its length",
    "register": "how high it lies",
    "pitch_entropy": "how evenly it uses the pitch classes",
    "pitch_spread": "the deviation of its line's pitch",
    "n_moves": "the log of its number of different moves from pitch to pitch",
}
VIEW: Table = {
    "in_lead": "whether it was found in the lead line",
    "is_loose": "whether it was found with a loose rhythm",
}

# An alignment as a whole.
PLACE: Table = {
    **READING,
    **VIEW,
    "score": "the alignment's score",
    "scan_score": "the scan's score",
    "speed": "the log of the tempo",
    "speed_change": "the size of that log",
    "wander": "how far the path strays from a steady tempo",
    "same_pitch": "whether the phrase is in the song's own key and octave",
    "same_key": "whether it is in the song's own key, in any octave",
    "higher": "how much higher the song plays it",
    "lower": "how much lower the song plays it",
    "chroma_fit": "the correlation of its pitch classes with the song's, frame by frame",
    "chroma_changes": "the same, without each class's mean",
    "chroma_onsets": "the same, for the onsets",
    "key_fit": "the correlation of its pitch classes with those of half a minute around it",
    "lead_share": "the share of its line for which somebody sings in the song",
    "lead_correlation": "the correlation of its line's pitch with theirs",
    "lead_spread": "the log of the ratio of their pitch's deviation to its own",
    "lead_in_rests": "how much they sing during its rests",
    "lead_runs_on": "how much they sing just before it starts and just after it ends",
}

# How the song's GaP-NMF activations correlate with the phrase's.
CORRELATION: Table = {
    "peak": "the peak of the correlation curve",
    "sharpness": "that peak over the curve three frames to either side",
    "worst_components": "the 20th percentile of the components' correlations at the peak",
    "middle_components": "their median",
    "best_components": "their 80th percentile",
    "rises": "the correlation of the activations' rises",
    "energy_share": "the share of the song's energy that the phrase's bases take",
    "n_components": "the log of the number of the phrase's components",
}
VERIFICATION: Table = {
    **CORRELATION,
    # Some phrases correlate well with anything, so it matters how the others did.
    **{f"{k}_margin": f"{v}, less the candidates' median" for k, v in CORRELATION.items()},
    "odds": "the ranker's log odds",
    "same_pitch": "whether the phrase is in the song's own key and octave",
    **READING,
    **VIEW,
}

# How a song stands among the others, by its best place. Copies of one recording count once as
# rivals. The two best rivals are left out, since they may be other versions of the same tune.
SONG_STANDING: Table = {
    "odds": "the log odds of its best place",
    "second_place": "those of the next that agrees with it in key and tempo",
    "repeats": "how many of its good places agree so",
    "near_rivals": "the mean log odds of the rivals that come third to fifth",
    "far_rivals": "the same, for the sixth to the twelfth",
    "margin": "how far its alignment's score lies above a typical rival's",
    "library_size": "the log of the hours searched",
    **READING,
    **VIEW,
}

# How a place stands in its song, supposing that the phrase is in that song.
PLACE_STANDING: Table = {
    "odds": "its log odds",
    "behind": "how far they lie behind those of the best place in the song",
    "leads": "whether it is that best place",
    "same_key": "whether it is in that one's key",
    "tempo_gap": "how far its tempo is from that one's",
    "far_rivals": "the mean log odds of the sixth to the twelfth other song",
    **READING,
    **VIEW,
}

# What adds to the log odds of the best of several pieces that were found in one song. The pieces
# are phrases, a live search's looks, or a whole song's passages. What does not apply is 0.
SEVERAL: Table = {
    "n_further": "the number of further phrases or looks",
    "further": "their evidence",
    "is_whole_song": "whether the pieces are passages, each of which may match by chance",
    "best_passage": "the evidence of the best of those",
    "further_passages": "that of the others in its chain",
    "one_way": "the difference in evidence between the two songs' passages in each other",
    "stock": "the evidence that lies in scales and arpeggios",
}

_TEXTURES = {
    "tones": "what stands out from the bins around it",
    "changes": "what also stands out from the frames around it",
    "flicker": "the same, against the nearest bins and frames alone",
    "attacks": "what stands out from the frames around it, in any bins",
}
# How a sound's spectrogram correlates with a song's, where it may be the same recording.
RECORDING: Table = {
    **_TEXTURES,
    **{f"{name}_off_time": "the same, two frames early and late" for name in _TEXTURES},
    "worst_band": "the flicker, in the worst third of the bins",
    "best_band": "the flicker, in the best third",
    "length": "the log of the number of frames that agree",
    "amount": "the changes, times the root of that number",
    "flicker_amount": "the same, for the flicker",
    "is_resampled": "whether its pitch and its tempo have changed alike, or neither has",
    "by_attacks": "whether the sound is drums",
}

NOTE: Table = {**NOTE_IN_MIX, **NOTE_IN_LEAD, **NOTE_IN_PHRASE}


def columns(table: Table, **values: ArrayLike) -> np.ndarray:
    """The values, broadcast together and stacked along a last axis in the table's order."""
    if values.keys() != table.keys():
        raise KeyError(f"these inputs are missing or unknown: {values.keys() ^ table.keys()}")
    ordered = np.broadcast_arrays(*(values[name] for name in table))
    return np.stack(ordered, axis=-1, dtype=np.float32)


def records(table: Table, shape: tuple[int, ...]) -> np.ndarray:
    """Zeros with a field for each input, which a kernel can fill in by name."""
    return np.zeros(shape, [(name, np.float32) for name in table])


def as_columns(filled: np.ndarray) -> np.ndarray:
    """`records` in the form that `columns` gives."""
    return filled.view(np.float32).reshape(*filled.shape, -1)
