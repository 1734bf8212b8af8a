"""The judge's networks in a form that can be trained, their losses, and their file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from torch.nn.utils.rnn import pad_sequence

from qbp.search.judge.inputs import NOTE, PLACE
from qbp.search.judge.networks import LAYERS
from scripts.fitting.passes import Ranking, Shortlist

N_HIDDEN, N_JUDGEMENTS = 48, 16
SEARCHES_PER_STEP, WRONG_PER_LIST, WEIGHT_DECAY = 8, 20, 0.07
# Noise that a whole shortlist shares keeps the ranker from learning its phrase by heart.
NOTE_NOISE, PLACE_NOISE = 0.15, 0.1
# A real record bears out fewer of a transcriber's notes than a rendering does of its own. So in
# this share of the searches, the right places take up to that share of their notes from wrong ones.
FAINT_SHARE, MOST_LOST = 0.5, 0.5
_IS_EVIDENCE = np.array([any(w in name for w in ("score", "chroma", "lead_")) for name in PLACE])
_IS_LOOSE = list(PLACE).index("is_loose")


class Network(nn.Module):
    """One member of a network of `qbp.search.judge.networks`."""

    def __init__(self, n_inputs: int, n_hidden: int, n_outputs: int = 1) -> None:
        super().__init__()
        shapes = (n_inputs, n_outputs), (1, n_outputs), (n_inputs, n_hidden), (1, n_hidden)
        self.layers = nn.ParameterList(
            nn.Parameter(0.4 * torch.randn(shape) / max(n_inputs, shape[0]) ** 0.5)
            for shape in (*shapes, (n_hidden, n_outputs))
        )

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        linear, bias, first, first_bias, last = self.layers
        return (rows @ first + first_bias).relu() @ last + rows @ linear + bias


class Ranker(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.notes = Network(len(NOTE), N_HIDDEN, N_JUDGEMENTS)
        self.place = Network(2 * N_JUDGEMENTS + len(PLACE), 2 * N_HIDDEN)

    def forward(self, lists: Sequence[Shortlist]) -> torch.Tensor:
        """The log odds of every list's places, one list after another."""
        notes = [torch.from_numpy(each.notes).float() for each in lists]
        place = [torch.from_numpy(each.place) for each in lists]
        if self.training:
            notes = [own + NOTE_NOISE * torch.randn(own.shape[1:]) for own in notes]
            place = [own + PLACE_NOISE * torch.randn(own.shape[1]) for own in place]
        counts = torch.cat([torch.full((len(own),), own.shape[1]) for own in notes])
        judged = self.notes(torch.cat([own.flatten(0, 1) for own in notes])).relu()
        sums = torch.zeros(len(counts), N_JUDGEMENTS)
        mean = sums.index_add(0, torch.repeat_interleave(counts), judged) / counts[:, None]
        rows = torch.cat([mean, mean * counts[:, None] ** 0.5 / 4, torch.cat(place)], 1)
        return self.place(rows)[:, 0]


def optimise(model: nn.Module, loss: Callable[[], torch.Tensor], n_steps: int) -> None:
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.008, n_steps, pct_start=0.1)
    for _ in range(n_steps):
        optimiser.zero_grad()
        loss().backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1)
        optimiser.step()
        schedule.step()
    model.eval()


def search_loss(odds: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Each place's log loss, and that of choosing a right one. Each row is one search.

    A riff that plays twenty times must not count as twenty phrases.
    """
    is_right, is_wrong = labels == 1, labels == 0
    rivals = odds.where(is_wrong, -30).logsumexp(1, keepdim=True)
    missed = (functional.softplus(-odds) + functional.softplus(rivals - odds)) * is_right
    mistaken = functional.softplus(odds) * is_wrong
    return (mistaken.sum(1) + missed.sum(1) / is_right.sum(1).clamp(1)).mean()


def fit_ranker(rankings: Sequence[Ranking], epochs: float, seed: int) -> Ranker:
    torch.manual_seed(seed)
    model, rng = Ranker(), np.random.default_rng(seed)

    def some_of(each: Shortlist) -> Shortlist:
        draws = np.where(each.labels == 1, -1, rng.random(len(each.labels)))
        picks = np.argsort(draws)[: WRONG_PER_LIST + int(each.labels.sum())]
        notes, place, labels = (part[picks] for part in each)
        n_right = int(labels.sum())
        if 0 < n_right < len(labels) and not place[0, _IS_LOOSE] and rng.random() < FAINT_SHARE:
            right, others = np.arange(n_right), rng.integers(n_right, len(labels), size=n_right)
            share = rng.uniform(0, MOST_LOST)
            is_lost = np.less(rng.random(len(notes[0])), share)
            notes[right] = np.where(is_lost[:, None], notes[others], notes[right])
            place[right] += share * (place[others] - place[right]) * _IS_EVIDENCE
        return Shortlist(notes, place, labels)

    def loss() -> torch.Tensor:
        drawn = rng.integers(len(rankings), size=SEARCHES_PER_STEP)
        searches = [list(map(some_of, rankings[i].shortlists)) for i in drawn]
        labels = [np.concatenate([each.labels for each in own]) for own in searches]
        odds = model([each for own in searches for each in own]).split(list(map(len, labels)))
        return search_loss(pad_sequence(list(odds), batch_first=True), _padded(labels, -1))

    optimise(model, loss, max(round(epochs * len(rankings) / SEARCHES_PER_STEP), 20))
    return model


def fit_revision(
    rows: Sequence[np.ndarray], odds: Sequence[np.ndarray], labels: Sequence[np.ndarray]
) -> Network:
    """Learn what to add to each search's `odds`."""
    torch.manual_seed(0)
    table, before, targets = _padded(rows, 0), _padded(odds, 0), _padded(labels, -1)
    model = Network(table.shape[2], 12)

    def loss() -> torch.Tensor:
        at = torch.randint(len(table), (128,))
        return search_loss(before[at] + model(table[at])[..., 0], targets[at])

    optimise(model, loss, max(len(table) // 4, 20))
    return model


def fit_calibration(
    rows: np.ndarray, labels: np.ndarray, n_hidden: int, offsets: np.ndarray | None = None
) -> Network:
    """Logistic regression, with a small hidden layer. With `offsets` it has no bias."""
    torch.manual_seed(0)
    table, targets = torch.tensor(rows).float(), torch.tensor(labels).float()
    model = Network(table.shape[1], n_hidden)
    linear, bias, first, _, last = model.layers
    before = torch.zeros(1) if offsets is None else torch.tensor(offsets).float()
    bias.requires_grad_(offsets is None).data.zero_()
    optimiser = torch.optim.LBFGS(model.parameters(), max_iter=300, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        odds = before + model(table)[:, 0]
        misfit = functional.binary_cross_entropy_with_logits(odds, targets, reduction="sum")
        size = 0.2 * linear.square().sum() + 3 * (first.square().sum() + last.square().sum())
        (total := (misfit + size) / len(table)).backward()
        return total

    optimiser.step(loss)
    return model


def answer(model: Network, rows: np.ndarray) -> np.ndarray:
    with torch.no_grad():
        return model(torch.from_numpy(rows).float())[:, 0].numpy()


def save(networks: Mapping[str, Sequence[Network]], path: Path) -> None:
    """Whatever else the file holds stays."""
    arrays = dict(np.load(path)) if path.exists() else {}
    for name, members in networks.items():
        for i, layer in enumerate(LAYERS):
            stacked = torch.stack([member.layers[i] for member in members])
            arrays[f"{name}.{layer}"] = stacked.detach().half().numpy()
    write(arrays, path)


def save_committee(members: Sequence[Path], path: Path) -> None:
    each = [np.load(member) for member in members]
    write({name: np.concatenate([own[name] for own in each]) for name in each[0]}, path)


def write(arrays: Mapping[str, np.ndarray], path: Path) -> None:
    np.savez_compressed(path, allow_pickle=False, **arrays)


def _padded(parts: Sequence[np.ndarray], padding: float) -> torch.Tensor:
    return pad_sequence([torch.tensor(part).float() for part in parts], True, padding)
