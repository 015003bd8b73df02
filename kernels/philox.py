"""Philox4x32-7 (Salmon, Moraes, Dror and Shaw, 2011), and the address of every random number.

The key is the run's seed, hashed to 64 bits. The counter is

    word 0, word 3   the replica's stream: a 64-bit hash of its point, plus its index
    word 2           the low 32 bits of ``step``
    word 1           ``place``, and the rest of ``step`` above its 24 bits

    wavefront        step = cycle, place = (slot // 4) * span + wave; slot % 4 picks the word
    BKL              step = event // 2, place = 0; each event takes a word to wait, one to choose

Philox multiplies words 0 and 2. Keeping those fixed along a wave lets compilers lift most of the
first three rounds out of the inner loop.

A word becomes a wait as ``-log2(u)`` half-half_life, where ``u`` is its low 31 bits, made odd, over
``2**31``. So ``0 < u <= 1``, and the wait is finite and never negative.
"""

from typing import Any

import numpy as np

from .arithmetic import multiply, xor
from .jit import inlined

_MULTIPLIERS = np.uint32(0xD2511F53), np.uint32(0xCD9E8D57)
_KEY_STEPS = np.uint32(0x9E3779B9), np.uint32(0xBB67AE85)
OPENING, ROUNDS = 3, 7


@inlined
def round_key(key: Any, number: Any) -> Any:
    """The pair of words that a round mixes in."""
    low = np.uint32(key[0] + np.uint32(np.uint32(number) * _KEY_STEPS[0]))
    return low, np.uint32(key[1] + np.uint32(np.uint32(number) * _KEY_STEPS[1]))


@inlined
def mix(counter: Any, key: Any) -> Any:
    """One round, given its `round_key`."""
    high0, low0 = multiply(_MULTIPLIERS[0], counter[0])
    high1, low1 = multiply(_MULTIPLIERS[1], counter[2])
    return xor(high1, counter[1], key[0]), low1, xor(high0, key[1], counter[3]), low0


@inlined
def opening(counter: Any, key: Any) -> Any:
    """The first three rounds, spelled out because they turn scalars into vectors word by word."""
    return mix(mix(mix(counter, round_key(key, 0)), round_key(key, 1)), round_key(key, 2))


@inlined
def philox(counter: Any, key: Any) -> Any:
    """Four random words from four counter words and two key words.

    The rounds are spelled out. Given a loop, NVVM 13.5 takes numbers from the last round of one
    call into the third of the next, if the two counters are alike.
    """
    words = mix(mix(opening(counter, key), round_key(key, 3)), round_key(key, 4))
    return mix(mix(words, round_key(key, 5)), round_key(key, 6))


@inlined
def address(stream: Any, step: Any, place: Any) -> Any:
    """The counter. `stream` is a pair of words, low word first."""
    beyond = np.uint32(np.uint32(step >> 32) << np.uint32(24))
    return stream[0], xor(place, beyond, np.uint32(0)), np.uint32(step), stream[1]


@inlined
def draw(key: Any, stream: Any, step: Any, place: Any) -> Any:
    """The four words at an address."""
    return philox(address(stream, step, place), key)


@inlined
def halves(number: Any) -> Any:
    """A 64-bit number as a pair of words."""
    return np.uint32(number), np.uint32(number >> np.uint64(32))
