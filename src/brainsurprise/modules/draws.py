"""Random numbers for kernels: SplitMix64, with its state in an array that the caller owns."""

from typing import TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from brainsurprise.errors import InputError

Stream: TypeAlias = NDArray[np.uint64]


def new_stream(seed: int, *task: int) -> Stream:
    """Return the state of a stream that depends only on the seed and the task's numbers."""
    if seed < 0:
        raise InputError(f"The random seed must be 0 or more, not {seed}.")
    state = np.random.SeedSequence(seed, spawn_key=task).generate_state(1, np.uint64)
    return np.asarray(state, np.uint64)


@njit(cache=True, nogil=True)
def uniform(stream: Stream) -> float:
    """Draw from [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@njit(cache=True, nogil=True)
def below(stream: Stream, count: int) -> int:
    """Draw from 0 ... count - 1."""
    return int(uniform(stream) * count)


@njit(cache=True, nogil=True)
def shuffled(stream: Stream, count: int) -> NDArray[np.uint32]:
    """Return 0 ... count - 1 in random order."""
    order = np.zeros(count, np.uint32)
    for item in range(count):
        place = below(stream, item + 1)
        order[item] = order[place]
        order[place] = item
    return order
