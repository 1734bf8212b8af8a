"""Fit the note detector on generated music, and report it on pieces and a font left out.

python -m scripts.fitting.detector CACHE
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click
import numpy as np
import torch
from torch.nn import functional

from qbp.features import convnet, detector, normalising
from qbp.features.settings import BINS_PER_SEMITONE, N_BINS, N_PITCHES
from scripts.fitting import instruments
from scripts.fitting.clips import CLIP_FRAMES, make_clips
from scripts.fitting.convnet import Network, train

CROP_FRAMES, BATCH, SHARD_CLIPS = 40, 8, 144
ONSET_WEIGHT, N_HELD_OUT = 2.0, 24


def cached_clips(path: Path, seeds: range, fonts: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    if not path.exists():
        with ProcessPoolExecutor() as pool:
            made = pool.map(functools.partial(make_clips, fonts=fonts), seeds, chunksize=8)
            codes, rolls = zip(*made, strict=True)
        np.savez(path, codes=np.concatenate(codes), rolls=np.concatenate(rolls))
    with np.load(path) as stored:
        return stored["codes"], stored["rolls"]


def augment(
    rng: np.random.Generator, codes: np.ndarray, roll: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Transpose a clip a little, colour it, and sometimes cut its treble as a telephone does."""
    shift = int(rng.integers(-2, 3))
    codes = codes[np.clip(np.arange(N_BINS) - BINS_PER_SEMITONE * shift, 0, N_BINS - 1)]
    roll = np.pad(roll, ((0, 0), (2, 2), (0, 0)))[:, 2 - shift : 2 - shift + N_PITCHES]
    knots = np.linspace(0, N_BINS, rng.integers(3, 20))
    colour = np.interp(np.arange(N_BINS), knots, rng.normal(0, rng.uniform(0, 3.5), len(knots)))
    if rng.random() < 0.1:
        colour -= 4 * np.maximum(np.arange(N_BINS) - rng.integers(235, 275), 0)
    coloured = np.maximum(codes + np.round(colour)[:, None], codes.min(axis=0))
    return coloured.astype(np.uint8), roll


def as_tensors(clips: list[tuple[np.ndarray, np.ndarray]]) -> tuple[torch.Tensor, torch.Tensor]:
    rows = [torch.from_numpy(convnet.inputs(c, normalising.partials(c))) for c, _ in clips]
    return torch.stack(rows), torch.from_numpy(np.array([roll.T for _, roll in clips]))


def batches(
    rng: np.random.Generator, codes: np.ndarray, rolls: np.ndarray
) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    while True:
        for shard in np.array_split(rng.permutation(len(codes)), 1 + len(codes) // SHARD_CLIPS):
            rows, targets = as_tensors([augment(rng, codes[i], rolls[i]) for i in shard])
            shape = (len(shard) * CLIP_FRAMES // CROP_FRAMES, CROP_FRAMES)
            rows, targets = rows.view(*shape, -1), targets.reshape(*shape, N_PITCHES, 2)
            for picks in rng.permutation(len(rows))[len(rows) % BATCH :].reshape(-1, BATCH):
                yield rows[picks], targets[picks] / 255


def loss_of(network: Network, rows: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    weight = torch.tensor([1, ONSET_WEIGHT])
    return functional.binary_cross_entropy_with_logits(network(rows), targets, weight)


def frame_f_measure(network: Network, rows: torch.Tensor, rolls: torch.Tensor) -> float:
    with torch.no_grad():
        found = torch.cat([network(part)[..., 0] > -0.5 for part in rows.split(4)])
    sounding = rolls[..., 0] > 127
    return float(2 * (found & sounding).sum() / (found.sum() + sounding.sum()))


@click.command(help=__doc__)
@click.argument("cache", type=click.Path(file_okay=False, path_type=Path))
@click.option("--pieces", default=1600, show_default=True)
@click.option("--steps", default=14000, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default=detector.WEIGHTS_FILE)
def main(cache: Path, pieces: int, steps: int, out: Path) -> None:
    cache.mkdir(parents=True, exist_ok=True)
    training = cached_clips(
        cache / f"training-{pieces}.npz", range(pieces), instruments.TRAINING_FONTS
    )
    unseen = cached_clips(
        cache / "held-out.npz", range(10**6, 10**6 + N_HELD_OUT), (instruments.HELD_OUT_FONT,)
    )
    held_out = as_tensors(list(zip(*unseen, strict=True)))
    torch.manual_seed(0)
    network = Network(detector.DESIGN, first_logit=-3.5)
    source = batches(np.random.default_rng(0), *training)
    train(
        network,
        lambda: loss_of(network, *next(source)),
        steps,
        lambda: f"held-out frame F {frame_f_measure(network, *held_out):.3f}",
        out,
    )


if __name__ == "__main__":
    main()
