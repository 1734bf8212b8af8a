"""Fit the network that follows the lead voice, and report it on singers left out.

python -m scripts.fitting.lead MIR_1K SOUNDTRACKS CACHE

SOUNDTRACKS is a folder of instrumental music, of which every second file is used.
"""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click
import numpy as np
import torch
from torch.nn import functional

from qbp.features import convnet, lead_network, normalising
from qbp.features.lead_network import BIN_PITCHES, DESIGN, PITCHES
from qbp.features.settings import BINS_PER_SEMITONE, DB_PER_CODE, N_BINS
from qbp.features.spectrogram import floored
from scripts.fitting import lead_stems, mir1k
from scripts.fitting.convnet import Network, train
from scripts.fitting.lead_stems import Stem

CLIP_FRAMES, CROP_FRAMES, BATCH, SHARD_CLIPS = 192, 64, 6, 120
N_PRODUCTIONS, N_GENERATED, N_TALKS = 4, 360, 60
ONSET_WEIGHT = 0.7
_POWERS = (10 ** (np.arange(256) * DB_PER_CODE / 10 - 16)).astype(np.float32)

Stems = dict[str, Stem]


def make_stems(root: Path, soundtracks: Path) -> Stems:
    """Each kind of sound, laid end to end."""
    clips, unseen = (
        [path for take in mir1k.takes(root, held_out=each).values() for path in take]
        for each in (False, True)
    )
    with ProcessPoolExecutor() as pool:
        kinds = {
            "produced": pool.map(lead_stems.as_produced, clips * N_PRODUCTIONS, range(10**6)),
            "generated voice": pool.map(lead_stems.generated_voice, range(N_GENERATED)),
            "band": pool.map(lead_stems.generated_band, range(N_GENERATED)),
            "soundtrack": pool.map(
                lead_stems.soundtrack, lead_stems.soundtracks_in(soundtracks)[::2]
            ),
            "talk": pool.map(lead_stems.talk, range(N_TALKS)),
        }
        for prefix, paths in (("", clips), ("unseen ", unseen)):
            pairs = zip(*pool.map(lead_stems.as_sung, paths), strict=True)
            kinds[f"{prefix}voice"], kinds[f"{prefix}karaoke"] = pairs
        return {
            kind: Stem(*(np.concatenate(same, axis=-1) for same in zip(*stems, strict=True)))
            for kind, stems in kinds.items()
        }


def excerpt(rng: np.random.Generator, stem: Stem, shift: int, first: int | None = None) -> Stem:
    """A stretch, `shift` bins higher and coloured at random. Its `codes` are powers."""
    first = int(rng.integers(len(stem.pitch) - CLIP_FRAMES)) if first is None else first
    frames, bins = slice(first, first + CLIP_FRAMES), np.arange(N_BINS)
    knots = np.linspace(0, N_BINS, rng.integers(3, 14))
    colour = np.interp(bins, knots, rng.normal(0, rng.uniform(1, 5), len(knots)))
    power = _POWERS[stem.codes[(bins - shift).clip(0, N_BINS - 1), frames]]
    power *= (10 ** (colour / 10)).astype(np.float32)[:, None]
    pitch = stem.pitch[frames]
    return Stem(power, (pitch + shift / BINS_PER_SEMITONE) * (pitch > 0), stem.onset[frames])


def mixture(rng: np.random.Generator, stems: Stems) -> Stem:
    """Any voice over any backing, over its own, alone in a room, or not there at all."""

    def gain(low_db: float, high_db: float) -> float:
        return 10 ** (rng.uniform(low_db, high_db) / 10)

    kind = rng.choice(["voice", "produced", "generated voice"], p=[0.36, 0.52, 0.12])
    first = int(rng.integers(len(stems[kind].pitch) - CLIP_FRAMES))
    shift = int(rng.integers(-7, 8))
    power, pitch, onset = excerpt(rng, stems[kind], shift, first)
    if rng.random() < 0.12:  # A second singer in harmony.
        interval = BINS_PER_SEMITONE * int(rng.choice([-12, -5, -4, -3, 3, 4, 5, 7]))
        power += gain(-14, -5) * excerpt(rng, stems[kind], shift + interval, first).codes
    if rng.random() < 0.12:  # A hum has few high partials.
        power *= 10 ** (-rng.uniform(0.01, 0.04) * (np.arange(N_BINS)[:, None] - 130).clip(0))
    if kind == "voice" and rng.random() < 0.6:
        backing = excerpt(rng, stems["karaoke"], BINS_PER_SEMITONE * round(shift / 3), first).codes
    else:
        other = rng.choice(["karaoke", "soundtrack", "band"], p=[0.35, 0.42, 0.23])
        backing = excerpt(rng, stems[other], BINS_PER_SEMITONE * int(rng.integers(-3, 4))).codes
    setting = rng.choice(["mix", "room", "instrumental"], p=[0.78, 0.13, 0.09])
    if setting == "mix":
        power += gain(-6, 10) * backing
    elif setting == "room":
        hiss = rng.gamma(3, size=power.shape) * np.geomspace(1, gain(-15, 10), N_BINS)[:, None]
        power += gain(-45, -15) * power.mean() * hiss + gain(-40, -8) * backing
        if rng.random() < 0.5:
            power += gain(-20, -4) * excerpt(rng, stems["talk"], int(rng.integers(-6, 7))).codes
    else:
        power, pitch, onset = backing, 0 * pitch, 0 * onset
    if rng.random() < (0.6 if setting == "room" else 0.08):  # A small microphone.
        bins = np.arange(N_BINS)[:, None]
        power *= 10 ** (-0.05 * (rng.uniform(30, 110) - bins).clip(0))
        power *= 10 ** (-0.5 * (bins - rng.uniform(235, 285)).clip(0, 20))
    return Stem(as_codes(power), pitch, onset)


def as_codes(power: np.ndarray) -> np.ndarray:
    codes = (10 * np.log10(power + 1e-16) + 160) / DB_PER_CODE + 0.5
    return floored(codes.clip(0, 255).astype(np.uint8))


def as_tensors(clips: list[Stem]) -> tuple[torch.Tensor, ...]:
    rows = [convnet.inputs(clip.codes, normalising.partials(clip.codes)) for clip in clips]
    pitches, onsets = ([clip[i] for clip in clips] for i in (1, 2))
    return tuple(torch.from_numpy(np.array(each, np.float32)) for each in (rows, pitches, onsets))


def batches(rng: np.random.Generator, stems: Stems) -> Iterator[list[torch.Tensor]]:
    while True:
        shard = as_tensors([mixture(rng, stems) for _ in range(SHARD_CLIPS)])
        crops = [each.reshape(-1, CROP_FRAMES, *each.shape[2:]) for each in shard]
        for picks in rng.permutation(len(crops[0])).reshape(-1, BATCH):
            yield [each[picks] for each in crops]


def loss_of(
    network: Network, rows: torch.Tensor, pitch: torch.Tensor, onset: torch.Tensor
) -> torch.Tensor:
    """One softmax over the pitches and "no voice", and the onsets where the voice is."""
    with torch.autocast("cpu", torch.bfloat16):
        logits = network(rows.bfloat16())
    distance = torch.from_numpy(BIN_PITCHES).float() - pitch[..., None]
    near = torch.exp(-0.5 * (distance / 0.22) ** 2)
    target = torch.cat([near, near.sum(-1, keepdim=True) < 0.3], dim=-1)
    target /= target.sum(-1, keepdim=True)
    odds = functional.pad(logits[..., :BINS_PER_SEMITONE].flatten(2), (0, 1))
    spread = functional.conv1d(onset[:, None], torch.tensor([[[0.4, 1, 0.4]]]), padding=1)[:, 0]
    onsets = functional.binary_cross_entropy_with_logits(
        logits[..., -1],
        spread.clamp(0, 1)[..., None].expand(-1, -1, len(PITCHES)),
        target[..., :-1].unflatten(-1, (len(PITCHES), -1)).sum(-1),
        reduction="sum",
    )
    return -(target * odds.log_softmax(-1)).sum(-1).mean() + ONSET_WEIGHT * onsets / pitch.numel()


def unseen_mixes(stems: Stems) -> tuple[torch.Tensor, ...]:
    """The held-out singers, each under their own backing, which is 3 dB louder."""
    voice, backing = stems["unseen voice"], stems["unseen karaoke"]
    codes = as_codes(_POWERS[voice.codes] + 2 * _POWERS[backing.codes])
    cuts = [slice(i, i + 512) for i in range(0, max(len(voice.pitch) - 512, 1), 1024)]
    return as_tensors([Stem(codes[:, at].copy(), voice.pitch[at], voice.onset[at]) for at in cuts])


def accuracy(network: Network, rows: torch.Tensor, pitch: torch.Tensor, _: torch.Tensor) -> str:
    with torch.no_grad():
        logits = torch.cat([network(each) for each in rows.split(1)])
    odds = logits[..., :BINS_PER_SEMITONE].flatten(2)
    right = (torch.from_numpy(BIN_PITCHES)[odds.argmax(-1)] - pitch).abs() <= 0.5
    sings, heard = pitch > 0, odds.logsumexp(-1) > 0
    overall = torch.where(sings, right & heard, ~heard)
    shares = right[sings].float().mean(), overall.float().mean()
    return "held-out raw pitch accuracy {:.3f}, overall {:.3f}".format(*shares)


@click.command(help=__doc__)
@click.argument("root", metavar="MIR_1K", type=click.Path(exists=True, path_type=Path))
@click.argument("soundtracks", type=click.Path(exists=True, path_type=Path))
@click.argument("cache", type=click.Path(file_okay=False, path_type=Path))
@click.option("--steps", default=22000, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default=lead_network.WEIGHTS_FILE)
def main(root: Path, soundtracks: Path, cache: Path, steps: int, out: Path) -> None:
    cache.mkdir(parents=True, exist_ok=True)
    if not (kept := cache / "lead-stems.pickle").exists():
        kept.write_bytes(pickle.dumps(make_stems(root, soundtracks)))
    stems = pickle.loads(kept.read_bytes())
    torch.manual_seed(0)
    network, unseen = Network(DESIGN, first_logit=-4), unseen_mixes(stems)
    source = batches(np.random.default_rng(0), stems)
    train(
        network,
        lambda: loss_of(network, *next(source)),
        steps,
        lambda: accuracy(network, *unseen),
        out,
    )


if __name__ == "__main__":
    main()
