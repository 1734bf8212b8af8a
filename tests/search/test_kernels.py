"""Each kernel of the search, against a plain numpy version."""

import itertools

import numpy as np
import pytest

from qbp.features import lead
from qbp.features.settings import N_PITCHES
from qbp.runtime.compiling import kernel
from qbp.search.align import lags, lead_rescore, loose_rescore
from qbp.search.align.evidence import evidence
from qbp.search.candidates import constants as tuned
from qbp.search.candidates import lead_lines, lead_scan, loose_scan, note_sums, prefilter
from qbp.search.judge import inputs, notes_in_lead, notes_in_mix
from qbp.search.phrase import voice


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def random_notes(rng, count):
    first = np.sort(rng.integers(0, 110, count))
    end = first + rng.integers(1, 20, count)
    return np.column_stack([rng.integers(0, 12, count), first, end, rng.random((count, 2))])


def plain_tables(summary):
    sustain, onset = summary.astype(int)
    sums = np.cumsum(np.pad(sustain, ((0, 0), (1, 9))), axis=1)
    n = sustain.shape[1]
    held = [
        (sums[:, length : length + n] - sums[:, :n]) * factor + 128
        for length, factor in zip(note_sums._LENGTHS, note_sums._FACTORS, strict=True)
    ]
    tables = np.concatenate([*held, *(table + 64 * onset for table in held)]) // 256
    return np.vstack([tables.clip(-31, 31), np.zeros(n, int)])


@pytest.mark.parametrize("tile", [32, 160])
def test_sliding_equals_plain_sums(rng, tile):
    summary = rng.integers(-40, 64, (2, 12, 1200)).astype(np.int8)
    tempi, shifts = np.array([0.8, 1.0, 1.3]), np.array([0, 5])
    plan = note_sums.make_plan(random_notes(rng, 21), tempi, shifts, tile)
    tables, scores = plain_tables(summary), []
    for variant, (low, high) in enumerate(itertools.pairwise(plan.bounds)):
        total = np.zeros(400, int)
        for group in reversed(range(low, high)):
            slipped = np.maximum(np.roll(total, 1), np.roll(total, -1)) - plan.penalties[group]
            rows, steps = np.divmod(plan.offsets[group].astype(int), plan.width)
            notes = sum(tables[r, s : s + 400] for r, s in zip(rows, steps, strict=True))
            total = np.maximum(total, slipped) + notes
        scores.append(total * plan.gains[variant] - plan.priors[variant])

    best, step, variant = (each[4:44] for each in note_sums.slide(summary, plan))

    expected = np.max(scores, axis=0)[32:352].reshape(-1, note_sums.BLOCK).max(axis=1)
    assert best == pytest.approx(expected, abs=1)
    assert best == pytest.approx(np.array(scores)[variant, step], abs=1)


def test_the_prefilter_equals_its_recurrence_across_tiles(rng):
    evidence, keys, costs = rng.integers(-3, 8, (13, 2400)), np.array([0, 5]), np.array([0, 3])

    def stage(first):
        cells = np.column_stack([rng.integers(0, 13, 3), first + rng.integers(0, 9, 3)])
        return prefilter.Stage(cells, np.column_stack([[-1, 0, 3], rng.integers(0, 4, 3)]))

    tempi, totals = [[stage(8 * i) for i in range(n)] for n in (5, 7)], []
    for (stages, cost), key in itertools.product(zip(tempi, costs, strict=True), keys):
        table, total = np.vstack([np.roll(evidence[:12], -key, 0), evidence[12]]), -64 - cost
        for number, (cells, moves) in enumerate(reversed(stages)):
            if number:
                total = np.max([np.roll(total, -shift) - paid for shift, paid in moves], axis=0)
            total = total + sum(np.roll(table[row], -step) for row, step in cells)
        totals.append(total)

    found = prefilter._slide(
        prefilter.as_table(evidence), 2400, prefilter.make_pattern(tempi, costs, keys)
    )

    best, step = found[2:280] >> 24, 8 * np.arange(2, 280) + found[2:280] % 8
    assert best.tolist() == np.max(totals, axis=0).reshape(-1, 8).max(axis=1)[2:280].tolist()
    assert best.tolist() == np.array(totals)[found[2:280] % (1 << 24) // 8, step].tolist()


def test_the_prefilter_does_not_wrap_round_on_a_perfect_match():
    evidence, slips = np.zeros((12, 900)), np.array([[0, 0]])
    evidence[3, 400:500] = 7
    stages = [prefilter.Stage(np.array([[0, step]]), slips) for step in range(100)]
    pattern = prefilter.make_pattern([stages], np.zeros(1), np.arange(12))
    (frame,), (key,) = prefilter.prefilter(prefilter.as_table(evidence), pattern, 1)
    assert (key, 300 < frame / prefilter.FRAMES_PER_STEP < 500) == (3, True)


def test_evidence_equals_its_plain_formula(rng):
    window = rng.integers(0, 16, (3, N_PITCHES, 50)).astype(np.uint8)
    sounds, starts, template = window.astype(float)
    onset = 0.14 * starts + 0.16 * (np.roll(template, -1, 1) - np.roll(template, 1, 1)).clip(0, 10)
    onset[:, [0, -1]] = 0
    values = np.stack([0.14 * sounds + 0.16 * template.clip(max=10), onset])
    values -= 0.5 * values.mean(axis=2, keepdims=True)
    values -= values.mean(axis=(1, 2), keepdims=True)
    values *= (1.87 * values.std(axis=(1, 2), keepdims=True) + 0.1) ** -0.25
    assert kernel(evidence)(window) == pytest.approx(values, abs=1e-4)


def test_the_alignment_is_the_best_one(rng):
    n = 30
    roll = (rng.random((2, N_PITCHES, n)) < 0.02) * rng.random((2, N_PITCHES, n), np.float32)
    cells, values = lags.cells_of(roll), rng.normal(0, 3, (2, N_PITCHES, 120)).astype(np.float32)
    weights = np.zeros_like(roll)
    weights[cells.channel, cells.pitch, np.repeat(range(n), np.diff(cells.bounds))] = cells.weight
    gains = np.einsum("cpt,cps->ts", weights[:, :-5], values[:, 5:])
    earliest = (lags.MARGIN - lags.LAGS // 2 + 0.5 + 1.2 * np.arange(n)).astype(int)
    total = np.zeros(lags.LAGS)
    for t in reversed(range(n)):
        padded = np.pad(total, 1, constant_values=-np.inf) - lags.SLIP_PENALTY
        total = np.max([total, padded[2:], padded[:-2]], axis=0)
        total = total + gains[t, earliest[t] : earliest[t] + lags.LAGS]

    path, shifts, tempi = np.empty(n, int), np.array([5]), np.array([1.2, 1.0])
    score, _ = kernel(lags._fit)(values, cells, shifts, tempi, np.array([0, 9.0]), path)

    slips = np.abs(np.diff(path - earliest)).sum()
    assert score == pytest.approx(total.max(), abs=1e-4)
    assert score == pytest.approx(gains[range(n), path].sum() - lags.SLIP_PENALTY * slips, 1e-4)


def test_a_notes_inputs_are_the_songs_means_and_peaks(rng):
    window = rng.integers(0, 16, (3, N_PITCHES, 40)).astype(np.uint8)
    out = inputs.records(inputs.NOTE_IN_MIX, (1,))
    kernel(notes_in_mix._measure)(window, np.array([64.8]), np.array([[10, 19]]), out)

    sounds, starts, template = np.pad(window / 6, ((0, 0), (0, 12), (0, 0)))
    spans = (slice(5, 9), slice(10, 16), slice(15, 20), slice(22, 26), slice(None))
    expected = [values[65, span].mean() for values in (sounds, template) for span in spans]
    expected += [starts[65, a:b].max() for a, b in ((9, 12), (7, 14), (13, 19), (19, 23))]
    expected += [starts[65].mean()]
    for row in (64, 66, 77, 53):
        expected += [sounds[row, 10:20].mean(), template[row, 10:20].mean()]
        expected += [starts[row, 9:12].max(), sounds[row, 5:9].mean()]
    expected += [sounds[5::12, 10:20].mean(axis=1).max(), starts[5::12, 9:12].max()]
    bodies, attacks = sounds[:N_PITCHES, 15], starts[:N_PITCHES, 10:12].max(axis=1)
    near = np.r_[60:64, 67:71]
    expected += [4 * bodies.mean(), 4 * attacks.mean(), attacks.max()]
    expected += [bodies[near].max(), attacks[near].max(), bodies[:60].max(), bodies[71:].max()]
    expected += [starts[60:71, 12:19].max()]
    assert inputs.as_columns(out)[0] == pytest.approx([*expected, 0.8, 65 / 18 - 2], abs=1e-5)


def test_the_contour_is_the_best_of_all_paths(rng):
    gains = rng.random((5, 6)) / 3
    paths = np.array(list(itertools.product(range(6), repeat=5)))
    jumps = (voice.JUMP_COST * np.abs(np.diff(paths))).clip(max=voice.MOST_JUMP_COST)
    totals = gains[range(5), paths].sum(axis=1) - jumps.sum(axis=1)
    assert voice._smoothest_path(gains).tolist() == paths[totals.argmax()].tolist()


def test_the_cuts_are_the_cheapest_of_all(rng):
    pitch, costs = rng.normal(0, 0.3, 9), rng.uniform(0, 0.12, 9)

    def cost(cuts):
        return sum(costs[a] + (b - a) * pitch[a:b].var() for a, b in itertools.pairwise(cuts))

    every = [[0, *c, 9] for n in range(9) for c in itertools.combinations(range(1, 9), n)]
    assert voice._cuts(pitch, np.ones(9), costs).tolist() == min(every, key=cost)


def random_lead(rng, n_frames):
    codes = rng.integers(0, 16, (5, n_frames)).astype(np.uint8)
    codes[[lead.PITCH, lead.OTHER_PITCH]] = rng.integers(1, 220, (2, n_frames))
    return codes


def plain_lead_table(codes, n_classes, stride):
    pitch, strength, other, other_strength, onset = codes.astype(int)
    likelihood, classes = lead_lines.likelihoods(), np.arange(0, 48, 48 // n_classes)[:, None]
    near = [np.abs((each - classes + 24) % 48 - 24) for each in (pitch, other)]
    heard = np.maximum(
        likelihood[strength, np.where(strength, near[0].clip(max=10), 10)],
        likelihood[other_strength, near[1].clip(max=10)] * (near[1] < 10) * (other_strength > 0),
    )
    heard = np.maximum(heard, likelihood[strength, 10])
    rests = 31 - 31 * np.minimum(strength**2 + other_strength**2, 225) // 225
    table = np.vstack([heard, rests, 31 * strength * onset // 225])
    return table.reshape(n_classes + 2, -1, stride).max(axis=2)


def test_the_scan_of_the_lead_lines_equals_its_recurrence_across_tiles(rng):
    codes = random_lead(rng, 3 * 1024)
    steps = np.column_stack([rng.integers(-1, 24, 30), rng.integers(1, 9, (30, 2))]).astype(
        np.int16
    )
    probe = lead_scan.LeadProbe(steps, np.array([0, 30]), np.array([1.0]), np.array([0, 7]), 3)
    table, scores = plain_lead_table(codes, 24, 3), []
    for key in probe.keys:
        total = np.zeros(1024, int)
        for pitch, weight, onset in steps[::-1].tolist():
            later = np.pad(total, (0, 2))
            total = np.maximum(later[1:-1], np.maximum(later[:-2], later[2:]) - lead_scan._SLIP)
            total += weight * table[24 if pitch < 0 else (pitch + key) % 24] + onset * table[25]
        scores.append(total / 31 / steps[:, 1].sum())

    best, step, variant = lead_scan._slide(codes, lead_lines.evidence_by_class(24), probe)

    assert best == pytest.approx(np.max(scores, axis=0).reshape(-1, 8).max(axis=1), abs=1e-5)
    assert best == pytest.approx(np.array(scores)[variant, step], abs=1e-5)


def test_the_alignment_with_a_lead_line_is_the_best_one(rng):
    n, n_lags, codes = 20, lead_rescore.LEAD_LAGS, random_lead(rng, 200)
    line = lead_scan.Line(np.arange(n), rng.integers(-1, 48, n), *rng.random((2, n), np.float32))
    table, rows = (
        plain_lead_table(codes[:, 10:], 48, 1),
        np.where(line.pitch < 0, 48, (line.pitch + 5) % 48),
    )
    gains, total = (
        line.weight[:, None] * table[rows] + line.onset[:, None] * table[49],
        np.zeros(n_lags),
    )
    for t in reversed(range(n)):
        padded = np.pad(total, 1, constant_values=-np.inf) - lead_rescore._SLIP
        total = np.max([total, padded[2:], padded[:-2]], axis=0) + gains[t, t : t + n_lags]

    options = np.array([10]), np.array([[5]]), np.array([[1.0]])
    ((score, _),), (path,) = lead_rescore._fit_each(
        codes, lead_lines.evidence_by_class(48), line, *options
    )

    along = gains[range(n), path].sum() - lead_rescore._SLIP * np.abs(np.diff(path) - 1).sum()
    assert 31 * line.weight.sum() * score == pytest.approx(total.max(), rel=1e-5)
    assert along == pytest.approx(total.max(), rel=1e-5)


def test_the_loose_scan_equals_its_recurrence_across_tiles(rng):
    mix, costs = (
        rng.integers(-30, 40, (2, 12, 1024)).astype(np.int8),
        rng.integers(0, 50, (1, 9, 23)),
    )
    costs[rng.random(costs.shape) < 0.3] = loose_scan._NEVER
    probe = loose_scan.LooseProbe(
        rng.integers(0, 12, 9), costs.astype(np.int16), np.array([4]), np.ones(1)
    )
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(mix, ((0, 0), (0, 0), (0, 5))), 6, axis=2
    )
    total = np.zeros(1024)
    for pitch, own in zip(probe.classes[::-1], costs[0, ::-1], strict=True):
        (sustain, onset), later = windows[:, (pitch + 4) % 12], np.pad(total, (0, 22))
        total = total - own[0]
        for d in np.flatnonzero(own[1:] < loose_scan._NEVER) + 1:
            heard = onset[:, 0] + tuned.SUSTAIN_WEIGHT * sustain[:, :d].mean(axis=1)
            heard -= tuned.RESTRUCK * onset[:, 2:d].max(axis=1, initial=0)
            total = np.maximum(
                total, np.trunc(heard.clip(max=16 * tuned.CEILING)) + later[d : d + 1024] - own[d]
            )

    best, _, _ = loose_scan._slide(mix, np.zeros((3, 1024), np.uint8), probe)

    assert best == pytest.approx(total.reshape(-1, 8).max(axis=1), abs=2)


def test_the_loose_alignment_finds_planted_notes_drops_a_wrong_one_and_turns_a_leap():
    window = np.zeros((3, N_PITCHES, 96 + tuned.HELD_FRAMES), np.uint8)
    planted = {5: 30, 11: 32, 25: 27, 31: 29, 40: 30}
    for first, row in planted.items():
        window[[0, 2], row, first : first + 5], window[1, row, first] = 12, 15
    pitches, costs = np.array([6, 9, 8, 15, 17, 18]), np.full((6, 45), 0.1, np.float32)
    starts, rows = np.empty(7, int), np.empty(6, int)

    loose_rescore._chain(
        window,
        np.zeros((5, window.shape[2]), np.uint8),
        pitches,
        costs,
        np.full(6, 0.5),
        starts,
        rows,
    )

    # A template's rise is centred on the frame before the note.
    assert starts[:-1].tolist() == [4, 10, 10, 24, 30, 39]
    assert np.delete(rows, 1).tolist() == list(planted.values())


def test_a_notes_inputs_from_the_lead_line_say_how_it_was_sung():
    window = np.zeros((1, 5, 50), np.float32)
    window[0, [lead.PITCH, lead.STRENGTH], 10:20] = [[30], [1]]
    window[0, [lead.PITCH, lead.STRENGTH], 20:30] = [[47], [1]]
    window[0, lead.ONSET, 10] = 0.8
    out = inputs.records(inputs.NOTE_IN_LEAD, (1, 2))
    notes_in_lead.measure_each(
        window, np.array([[30.0, 33.0]]), np.array([[[10, 19], [20, 29]]]), out
    )

    names = (
        "sings",
        "first_half",
        "in_octave",
        "error",
        "step_error",
        "starts_on_time",
        "sings_before",
    )
    right, wrong = ([note[f"lead_{name}"] for name in names] for note in out[0])
    assert right == pytest.approx([1, 2, 2, 0, 0, 0.8, 0], abs=0.03)
    assert wrong == pytest.approx([1, 0, 0, 2, 2, 0, 1], abs=0.03)
