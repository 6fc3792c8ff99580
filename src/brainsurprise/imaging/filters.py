"""Separable filters for 3-D arrays.

They give SciPy's results, but work along whole rows at once and release the GIL. Registration
and realignment spend much of their time here.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

Edge = Literal["edge", "reflect"]
"""What lies beyond an array, in the words of ``numpy.pad``."""


def separable(data: np.ndarray, kernels: Sequence[np.ndarray], edge: Edge = "edge") -> np.ndarray:
    """Correlate with one kernel of odd length along each axis, and return float32."""
    result = np.array(data, dtype=np.float32, order="C")
    spare = np.empty_like(result)
    for axis, kernel in enumerate(kernels):
        size = data.shape[axis]
        source = np.pad(np.arange(size), len(kernel) // 2, edge)
        weights = kernel.astype(np.float32)
        if axis == 2:
            _along_rows(result.reshape(-1, size), weights, source, spare.reshape(-1, size))
        else:
            shape = (data.shape[0] if axis else 1, size, -1)
            _across_rows(result.reshape(shape), weights, source, spare.reshape(shape))
        result, spare = spare, result
    return result


def gaussian_kernel(sigma: float) -> np.ndarray:
    """Return a Gaussian of unit sum that ends at three standard deviations."""
    radius = int(3 * sigma + 0.5)
    if radius == 0:
        return np.ones(1)
    kernel = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return kernel / kernel.sum()


def gaussian(data: np.ndarray, sigma: ArrayLike) -> np.ndarray:
    """Smooth by a standard deviation in voxels: one for all axes, or one for each."""
    return separable(data, [gaussian_kernel(s) for s in np.broadcast_to(sigma, 3)])


def box_mean(data: np.ndarray, radius: int) -> np.ndarray:
    """Average over the cube that reaches ``radius`` voxels from each voxel."""
    width = 2 * radius + 1
    return separable(data, [np.full(width, 1 / width)] * 3)


@njit(nogil=True, cache=True)
def _across_rows(data: np.ndarray, kernel: np.ndarray, source: np.ndarray, out: np.ndarray) -> None:
    for block in range(data.shape[0]):
        for i in range(data.shape[1]):
            total = out[block, i]
            for j in range(total.size):
                total[j] = 0
            for tap in range(kernel.size):
                row, weight = data[block, source[i + tap]], kernel[tap]
                for j in range(total.size):
                    total[j] += weight * row[j]


@njit(nogil=True, cache=True)
def _along_rows(data: np.ndarray, kernel: np.ndarray, source: np.ndarray, out: np.ndarray) -> None:
    padded = np.empty(source.size, np.float32)
    for i in range(data.shape[0]):
        for j in range(source.size):
            padded[j] = data[i, source[j]]
        for j in range(data.shape[1]):
            out[i, j] = 0
        for tap in range(kernel.size):
            weight = kernel[tap]
            for j in range(data.shape[1]):
                # An unsigned index spares the check for negative ones, which blocks SIMD.
                out[i, j] += weight * padded[np.uint64(j + tap)]
