"""Search any model's frame embeddings, which were saved beforehand.

qbp compare SET -m docs/example-plugin/embeddings.py:Embeddings:rate=50
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from qbp import Match, PhraseError, QbpError, Scorer


@dataclass(frozen=True)
class Embeddings(Scorer):
    """Slides the phrase's embeddings along each song's, and takes the mean cosine.

    Each song and phrase has an array of (n_frames, n_dimensions), with `rate` frames a second.
    That of `riff.wav` is `riff.npy`, beside it or in `folder`.
    """

    name = "embeddings"
    rate: float = 50
    folder: Path | None = None
    threshold: float = 0.7

    def prepare(self, songs):
        library = {song_id: self.load(path, QbpError) for song_id, path in songs.paths.items()}

        def search(phrase, limits):
            if phrase.path is None:
                raise PhraseError("has no file, and so no embeddings.")
            first = max(round(phrase.offset * self.rate), 0)
            last = round((phrase.offset + len(phrase.samples) / 22050) * self.rate)
            own = self.load(phrase.path, PhraseError)[first:last]
            found = [match for song in library.items() for match in self.matches(own, *song)]
            return sorted(found, key=lambda match: -match.score)

        return search

    def load(self, path, error):
        file = Path(self.folder or path.parent, f"{path.stem}.npy")
        if not file.exists():
            raise error(f"{file} is missing. Save the embeddings of {path.name} there.")
        frames = np.load(file)
        return frames / (np.linalg.norm(frames, axis=1, keepdims=True) + 1e-9)

    def matches(self, own, song_id, song):
        if not 0 < len(own) <= len(song):
            return
        cosines = signal.fftconvolve(song, own[::-1], "valid", axes=0).sum(axis=1) / len(own)
        padded = np.pad(cosines, 1, constant_values=-1)
        for frame in signal.find_peaks(padded, distance=len(own))[0] - 1:
            start, end, score = frame / self.rate, (frame + len(own)) / self.rate, cosines[frame]
            yield Match(song_id, start, end, score, confident=score > self.threshold)
