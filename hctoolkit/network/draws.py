"""Counter-based random numbers, with the same bits as compiler/include/random.h.

A draw depends on its key and its counter alone. So a rank can make its own part of a network, in any
order, and get exactly what a single process would.
"""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB)))
_EXPONENT_OF_ONE = np.uint64(0x3FF << 52)


def digest(*parts: object) -> str:
    """A hash of strings, numbers and tuples of them that is the same in every process."""
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()


def stream_key(*parts: object) -> int:
    """The 64-bit key of the stream that `parts` name."""
    return int(digest(*parts)[:16], 16)


def random_bits(key: ArrayLike, counter: ArrayLike) -> np.ndarray:
    """The bits at position `counter` of the stream `key`. They also serve as the key of a sub-stream."""
    offset = np.array(counter).astype(np.uint64, copy=False)
    offset += np.uint64(1)
    offset *= _GOLDEN
    bits = np.asarray(np.add(np.asarray(key, dtype=np.uint64), offset))
    shifted = np.empty_like(bits)
    for shift, factor in _ROUNDS:
        bits ^= np.right_shift(bits, shift, out=shifted)
        bits *= factor
    bits ^= np.right_shift(bits, 31, out=shifted)
    return bits


def uniform(key: ArrayLike, counter: ArrayLike) -> np.ndarray:
    """Draws strictly between 0 and 1: random.h's `unit_interval` of `random_bits`."""
    bits = random_bits(key, counter)
    # Laying the bits under the exponent of 1.0 gives a number in [1, 2) without a conversion.
    bits >>= np.uint64(12)
    bits |= _EXPONENT_OF_ONE
    values = bits.view(np.float64)
    values -= 1 - 2.0**-53
    return values
