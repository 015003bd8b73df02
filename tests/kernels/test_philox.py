"""The generator against Random123's known answers, and the waits made from its words."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epfb_gpu.kernels import philox
from epfb_gpu.kernels.cpu import intrinsics, logarithm

WORD = st.integers(0, 2**32 - 1)
ONES = 2**32 - 1


def plain_philox(counter, key, rounds):
    (a, b, c, d), (low, high) = counter, key
    for _ in range(rounds):
        first, second = 0xD2511F53 * a, 0xCD9E8D57 * c
        a, b, c, d = second >> 32 ^ b ^ low, second & ONES, first >> 32 ^ d ^ high, first & ONES
        low, high = (low + 0x9E3779B9) & ONES, (high + 0xBB67AE85) & ONES
    return a, b, c, d


@numba.njit
def compiled_philox(words):
    return philox.philox((words[0], words[1], words[2], words[3]), (words[4], words[5]))


@numba.njit
def scalar_waits(words):
    waits = np.empty(len(words), np.float32)
    for index, word in enumerate(words):
        waits[index] = logarithm.half_lives(word)
    return waits


@numba.njit
def vector_waits(key, streams, step, place):
    stream = (
        intrinsics.widen(intrinsics.load(streams, 0)),
        intrinsics.widen(intrinsics.load(streams, 1)),
    )
    words = intrinsics.join(philox.draw((key[0], key[1]), stream, step, place))
    waits = np.empty((4, intrinsics.LANES), np.float32)
    for row, vector in enumerate(intrinsics.quarters(logarithm.half_lives(words))):
        intrinsics.store(waits, row, vector)
    return waits


def text(words):
    return " ".join(f"{word:08x}" for word in words)


@pytest.mark.parametrize(
    ("word", "seven", "ten"),
    [
        (0, "5f6fb709 0d893f64 4f121f81 4f730a48", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        (ONES, "5207ddc2 45165e59 4d8ee751 8c52f662", "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    ],
)
def test_known_answers(word, seven, ten):
    assert text(compiled_philox(np.full(6, word, np.uint32))) == seven
    assert text(plain_philox([word] * 4, [word] * 2, 7)) == seven
    assert text(plain_philox([word] * 4, [word] * 2, 10)) == ten


@settings(derandomize=True, deadline=None)
@given(st.lists(WORD, min_size=6, max_size=6))
def test_any_counter_and_key(words):
    assert compiled_philox(np.array(words, np.uint32)) == plain_philox(words[:4], words[4:], 7)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(WORD, st.integers(0, 2**40 - 1), st.integers(0, 2**24 - 1))
@pytest.mark.slow
def test_every_lane_draws_from_the_documented_address(seed, step, place):
    random = np.random.default_rng(seed)
    key, streams = (random.integers(2**32, size=size, dtype=np.uint32) for size in (2, (2, 16)))
    waits = vector_waits(key, streams, step, place)
    for lane, (low, high) in enumerate(streams.T.tolist()):
        counter = low, place | step >> 32 << 24, step & ONES, high
        words = np.array(plain_philox(counter, key.tolist(), 7), np.uint32)
        np.testing.assert_allclose(waits[:, lane], scalar_waits(words), rtol=1e-6)


def test_waits_are_finite_not_negative_and_accurate():
    near = np.arange(-2000, 2000) + 2 ** np.arange(33)[:, np.newaxis]
    words = np.concatenate([near.ravel(), np.arange(0, 2**32, 1021)]).astype(np.uint32)
    waits = scalar_waits(words).astype(float) * np.log(2)
    exact = -np.log((words & 0x7FFFFFFF | 1) / 2**31)
    assert waits.min() >= 0
    assert waits.max() < 22
    assert np.max(np.abs(waits - exact) / np.maximum(exact, 1)) < 4e-7
    assert abs(np.mean((waits - exact)[near.size :])) < 2e-8
