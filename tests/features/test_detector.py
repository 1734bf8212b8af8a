"""The note detector and the lead follower, and the integer layers that run them."""

import numpy as np
import pytest

from qbp.audio.composer import compose
from qbp.audio.synth import render
from qbp.features import convnet, detector, layers, lead_network, normalising
from qbp.features.layers import LARGEST
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH, N_PITCHES, SAMPLE_RATE
from qbp.features.spectrogram import spectrogram
from qbp.notation.notes import Note

PITCHES = slice(layers.MARGIN, -layers.MARGIN)


def plain_taps(state, step):
    frames, pitches = step
    padded = np.pad(state, ((frames, frames), (pitches, pitches), (0, 0)))
    taps = [padded[i * frames :, i * pitches :][: len(state), : state.shape[1]] for i in range(3)]
    return np.concatenate(taps, axis=2)


def plain_forward(rows, design, weights):
    state = np.maximum(rows[:, design.columns] @ weights.first + weights.register, 0)
    for number, step in enumerate(design.steps):
        total = plain_taps(state, step) @ weights.layers[number] + weights.biases[number]
        if number in design.context_layers:
            context = weights.context.reshape(-1, 48, 48)[design.context_layers.index(number)]
            total += state.max(axis=1, keepdims=True) @ context
        state = state + np.maximum(total, 0)
    return (state @ weights.last.T + weights.last_bias).T


def state_of(values):
    state = layers.new_state(*values.shape)
    state[:, PITCHES] = values
    return state


@pytest.fixture(scope="module")
def codes():
    """Music after digital silence, whose sudden start gives the largest inputs."""
    samples = compose(3, n_sections=6).mix(SAMPLE_RATE)[: 8 * SAMPLE_RATE]
    return spectrogram(np.pad(samples, SAMPLE_RATE), tuning=0)


@pytest.fixture(scope="module")
def rows(codes):
    return convnet.inputs(codes, normalising.partials(codes))


@pytest.mark.parametrize("width", [16, 48, 80])
@pytest.mark.parametrize("step", [(1, 0), (9, 0), (0, 1), (0, 19), (2, 7), (0, 80)])
def test_a_layer_equals_plain_numpy(width, step):
    rng = np.random.default_rng(0)
    values = rng.integers(0, 1000, (7, N_PITCHES, width))
    weights, offsets = rng.normal(0, 0.1, (3, width, width)), rng.normal(0, 300, (7, 1, width))
    out = layers.new_state(7, N_PITCHES, width)
    matrix = layers.quantise(weights)
    layers.apply_layer(state_of(values), matrix, offsets, out, step=step, residual=True)
    total = plain_taps(values, step) @ weights.reshape(-1, width) + offsets
    np.testing.assert_allclose(out[:, PITCHES], values + np.maximum(total, 0), atol=2)
    assert not np.delete(out, PITCHES, axis=1).any()


@pytest.mark.parametrize("residual", [False, True])
@pytest.mark.parametrize(("weight", "expected"), [(1e6, LARGEST), (1, LARGEST), (0, 0), (-1, 0)])
def test_the_largest_features_saturate_and_never_wrap(weight, expected, residual):
    state, out = state_of(np.full((3, N_PITCHES, 48), LARGEST)), layers.new_state(3, N_PITCHES, 48)
    matrix = layers.quantise(np.full((3, 48, 48), float(weight)))
    layers.apply_layer(state, matrix, np.zeros(48), out, step=(1, 0), residual=residual)
    assert (out[:, PITCHES] == (LARGEST if residual else expected)).all()


@pytest.fixture(params=[detector, lead_network], ids=["detector", "lead"])
def network(request):
    return request.param.DESIGN, convnet.load_weights(request.param.WEIGHTS_FILE)


@pytest.mark.parametrize("n_frames", [1, 4, 150])
def test_a_network_equals_plain_floats_on_random_weights(rows, network, n_frames):
    rng, (design, fitted) = np.random.default_rng(0), network
    spread = 0.07 if design is detector.DESIGN else 0.04  # More layers grow the features more.
    weights = convnet.Weights(*(rng.normal(0, spread, each.shape).astype("f") for each in fitted))
    part = rows[30 : 30 + n_frames]
    expected = plain_forward(part, design, weights)
    np.testing.assert_allclose(convnet.forward(part, design, weights), expected, atol=0.03)


def test_the_fitted_weights_lose_nothing_in_integers(rows, network):
    """If this fails after a new fit, the features have outgrown `_STATE_UNIT`."""
    found, expected = convnet.forward(rows, *network), plain_forward(rows, *network)
    np.testing.assert_allclose(convnet.sigmoid(found), convnet.sigmoid(expected), atol=0.01)


def test_tiles_leave_no_seams(rows, network, monkeypatch):
    whole = convnet.forward(rows, *network)
    monkeypatch.setattr(convnet, "_TILE_FRAMES", 37)
    np.testing.assert_allclose(convnet.forward(rows, *network), whole, atol=0.02)


def test_rows_of_another_length_are_refused(rows, network):
    with pytest.raises(ValueError, match="856 inputs, not 855"):
        convnet.forward(rows[:, 1:], *network)


@pytest.mark.parametrize("chords", [[[48], [64], [55], [76]], [[48, 64], [53, 69], [55, 71]]])
def test_the_detector_hears_notes_sound_and_start(chords):
    notes = [Note(i + 0.5, i + 1.2, pitch) for i, chord in enumerate(chords) for pitch in chord]
    codes = spectrogram(render(notes, "piano", sample_rate=SAMPLE_RATE), tuning=0)
    sounds, starts = detector.detect_notes(convnet.inputs(codes, normalising.partials(codes)))
    for i, chord in enumerate(chords):
        onset = round((i + 0.5) * FRAME_RATE)
        strength = sounds[:, onset + 2 : onset + 10].mean(axis=1)
        assert sorted(LOWEST_PITCH + np.argsort(-strength)[: len(chord)]) == chord
        for row in np.array(chord) - LOWEST_PITCH:
            assert strength[row] > 0.4
            assert abs(starts[row, onset - 8 : onset + 9].argmax() - 8) <= 1
