"""Arrays come back from their chunks exactly, and damage never passes unseen."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as array_strategies

from qbp.errors import SettingError
from qbp.store import filters
from qbp.store.assembling import Span, assemble
from qbp.store.codec import ChunkDecoder, DamagedChunkError, encode
from qbp.store.layout import Packing

FILTERS = ["none", "gradient", "nibbles"]
SHAPES = array_strategies.array_shapes(max_dims=3, max_side=9)


def decode(encoded):
    decoder = ChunkDecoder()
    layout, chunks = encoded
    decoded = {n: decoder.decode(data, layout, n) for n, data in enumerate(chunks)}
    return assemble([Span(0, 0, layout, 0, layout.n_frames)], decoded)[0]


def random_bytes(shape, below=256):
    return np.random.default_rng(0).integers(0, below, shape, np.uint8)


@settings(derandomize=True, deadline=None, database=None)
@given(
    array=array_strategies.arrays(st.sampled_from(["u1", "i1", "?", ">i2", "<f4"]), SHAPES)
    | array_strategies.arrays("u1", SHAPES, elements=st.integers(0, 15)),
    packing=st.builds(Packing, st.none() | st.integers(1, 10), st.sampled_from(FILTERS)),
)
def test_any_array_survives_any_packing(array, packing):
    encoded = encode(array, packing)
    decoded = decode(encoded)
    assert len(encoded.chunks) == encoded.layout.n_chunks
    assert decoded.dtype == array.dtype.newbyteorder("<")
    np.testing.assert_array_equal(decoded, array)


@pytest.mark.parametrize("shape", [(1, 1), (3, 7), (285, 128)])
def test_gradient_kernel_equals_running_sums(shape):
    gradient = random_bytes(shape)
    expected = gradient.cumsum(axis=0, dtype=np.uint8).cumsum(axis=1, dtype=np.uint8)
    np.testing.assert_array_equal(filters.from_gradient(gradient), expected)


@pytest.mark.parametrize("size", [0, 1, 1001])
def test_nibble_kernel_equals_masks_and_shifts(size):
    packed = random_bytes(size)
    expected = np.stack([packed & 15, packed >> 4], axis=1).ravel()
    np.testing.assert_array_equal(filters.from_nibbles(packed), expected)


def test_gradient_shrinks_a_smooth_array():
    smooth = filters.from_gradient(random_bytes((100, 128), below=2))
    plain, filtered = (encode(smooth, Packing(filter=name)).chunks[0] for name in FILTERS[:2])
    assert len(filtered) < len(plain) / 4


@pytest.mark.parametrize("dtype", ["u1", "<f8"])
@pytest.mark.parametrize("name", FILTERS)
def test_windows_equal_slices_of_the_padded_array(name, dtype):
    array = random_bytes((3, 5, 231), below=16).astype(dtype)
    layout, chunks = encode(array, Packing(77, name))
    decoded = {7 + n: ChunkDecoder().decode(data, layout, n) for n, data in enumerate(chunks)}
    del decoded[8]
    array[..., 77:154] = 0
    padded = np.pad(array, ((0, 0), (0, 0), (100, 100)))
    bounds = np.random.default_rng(1).integers(-100, 331, (300, 2)).tolist()

    windows = assemble([Span(0, 7, layout, start, stop) for start, stop in bounds], decoded)

    for window, (start, stop) in zip(windows, bounds, strict=True):
        np.testing.assert_array_equal(window, padded[..., 100 + start : 100 + stop], strict=True)


@pytest.mark.parametrize(("top", "used"), [(15, "nibbles"), (16, "none")])
def test_nibbles_are_used_only_where_they_lose_nothing(top, used):
    assert encode(np.full((2, 4), top, np.uint8), Packing(filter="nibbles")).layout.filter == used


@pytest.mark.parametrize("name", FILTERS)
def test_damage_is_detected(name):
    layout, (data,) = encode(random_bytes((20, 30), below=16), Packing(filter=name))
    flipped = bytearray(data)
    flipped[len(data) // 2] ^= 1
    for damaged in (bytes(flipped), data[:-5], b"", encode(np.ones(3), Packing()).chunks[0]):
        with pytest.raises(DamagedChunkError):
            ChunkDecoder().decode(damaged, layout, 0)


@pytest.mark.parametrize("array", [np.array(["a"]), np.array([None]), np.array(1)])
def test_only_numbers_with_a_time_axis_are_stored(array):
    with pytest.raises(SettingError, match="numeric array with a time axis"):
        encode(array, Packing())
