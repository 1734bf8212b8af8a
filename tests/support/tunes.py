"""Made-up reels, as ABC and as somebody plays them."""

import random

import numpy as np

from qbp.audio.composer import vary
from qbp.audio.synth import render
from qbp.notation.written import read_written

_SCALE = ["G,", "A,", "B,", *"CDEFGABcdefgab"]
_LOWEST = {"G": 4, "D": 1, "A": 5}


def tune_text(number, seed=None, n_changes=0, key="G"):
    """Sixteen bars with repeats, which last 64 s. A setting of a tune has its seed."""
    rng, step, notes = random.Random(number if seed is None else seed), 5, []
    for _ in range(16):
        for length in rng.choice(["11111111", "2111111", "1111211", "31112", "112112", "11114"]):
            step = min(max(step + rng.choice([-4, -2, -1, -1, 1, 1, 2, 3]), 0), 11)
            notes.append([step, length])
        notes.append([None, "|"])
    for note in random.Random(number).sample([n for n in notes if n[0]], n_changes):
        note[0] -= 1
    text = "".join(n if s is None else _SCALE[s + _LOWEST[key]] + n for s, n in notes).split("|")
    parts = "".join(f"|:{'|'.join(text[first : first + 8])}:|\n" for first in (0, 8))
    return f"X:{number}\nT:Reel {number}\nC:Trad. {number}\nM:4/4\nL:1/8\nK:{key}\n{parts}\n"


def book_of(path, n_tunes):
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(map(tune_text, range(1, n_tunes + 1))))
    return path


def performed(tune, tempo, times=1, rate=22050):
    notes = vary(read_written(tune).notes, tempo=tempo)
    n_samples = round(notes[-1].end * rate)
    parts = (render(notes, name, sample_rate=rate)[:n_samples] for name in ("strings", "guitar"))
    return np.tile(sum(parts), times)
