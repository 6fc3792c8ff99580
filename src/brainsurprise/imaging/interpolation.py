"""Read a 3-D array between its voxels.

``points`` is n × 3 and ``matrix`` is the 4 × 4 that takes them to voxel indices. A point beyond
the array gets the value at the nearest face.
"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from brainsurprise.imaging.filters import gaussian_kernel, separable

# The inverse of the cubic B-spline (Unser, Splines: a perfect fit for signal and image
# processing), cut off where it has fallen below 1e-5.
_SPLINE_INVERSE = (np.sqrt(3) - 2) ** np.abs(np.arange(-9, 10))
_SPLINE_INVERSE /= _SPLINE_INVERSE.sum()


def linear(data: np.ndarray, matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return trilinear values."""
    return _linear(*_prepared(data, matrix, points), np.empty((0, 3), np.float32))


def linear_with_slopes(
    data: np.ndarray, matrix: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return trilinear values, and their derivatives along the array's axes."""
    slopes = np.empty((len(points), 3), np.float32)
    return _linear(*_prepared(data, matrix, points), slopes), slopes


def spline_coefficients(data: np.ndarray, sigma: ArrayLike = 0.0) -> np.ndarray:
    """Prepare an array for `cubic`, smoothing it on the way by ``sigma`` voxels."""
    kernels = [np.convolve(_SPLINE_INVERSE, gaussian_kernel(s)) for s in np.broadcast_to(sigma, 3)]
    return separable(data, kernels, "reflect")


def cubic(coefficients: np.ndarray, matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the values of the cubic spline that `spline_coefficients` fitted."""
    return _cubic(*_prepared(coefficients, matrix, points))


def depth_inside(shape: tuple[int, ...], matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return how many voxels each point lies inside the outermost voxel centres."""
    return _depth(*_prepared(np.array(shape) - 1, matrix, points))


def _prepared(
    data: np.ndarray, matrix: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the kernels one signature, and keep them from reading outside the array."""
    if not np.isfinite(matrix).all():
        raise ValueError("The transform is not finite.")
    return (
        np.require(data, np.float32, "CW"),
        np.require(matrix, np.float64, "CW"),
        np.require(points, np.float32, "CW"),
    )


@njit(nogil=True, cache=True, inline="always")
def _coordinate(matrix: np.ndarray, points: np.ndarray, n: int, axis: int) -> float:
    return (
        matrix[axis, 0] * points[n, 0]
        + matrix[axis, 1] * points[n, 1]
        + matrix[axis, 2] * points[n, 2]
        + matrix[axis, 3]
    )


@njit(nogil=True, cache=True)
def _cell(x: float, size: int) -> tuple[np.uint64, np.uint64, float]:
    """Return the voxels on either side of ``x`` and its distance from the first."""
    if not x > 0:
        return np.uint64(0), np.uint64(0), 0.0
    if x >= size - 1:
        return np.uint64(size - 1), np.uint64(size - 1), 0.0
    low = int(x)
    return np.uint64(low), np.uint64(low + 1), x - low


@njit(nogil=True, cache=True)
def _linear(
    data: np.ndarray, matrix: np.ndarray, points: np.ndarray, slopes: np.ndarray
) -> np.ndarray:
    values = np.empty(len(points), np.float32)
    for n in range(len(points)):
        i0, i1, x = _cell(_coordinate(matrix, points, n, 0), data.shape[0])
        j0, j1, y = _cell(_coordinate(matrix, points, n, 1), data.shape[1])
        k0, k1, z = _cell(_coordinate(matrix, points, n, 2), data.shape[2])
        d00, d01 = data[i0, j0, k1] - data[i0, j0, k0], data[i0, j1, k1] - data[i0, j1, k0]
        d10, d11 = data[i1, j0, k1] - data[i1, j0, k0], data[i1, j1, k1] - data[i1, j1, k0]
        v00, v01 = data[i0, j0, k0] + z * d00, data[i0, j1, k0] + z * d01
        v10, v11 = data[i1, j0, k0] + z * d10, data[i1, j1, k0] + z * d11
        v0, v1 = v00 + y * (v01 - v00), v10 + y * (v11 - v10)
        values[n] = v0 + x * (v1 - v0)
        if len(slopes):
            slopes[n, 0] = v1 - v0
            slopes[n, 1] = (1 - x) * (v01 - v00) + x * (v11 - v10)
            slopes[n, 2] = (1 - x) * (d00 + y * (d01 - d00)) + x * (d10 + y * (d11 - d10))
    return values


@njit(nogil=True, cache=True)
def _spline_taps(x: float, size: int) -> tuple[tuple, tuple]:
    """Return the four voxels around ``x``, mirrored at the faces, and their weights."""
    last = size - 1
    x = min(x, last) if x > 0 else 0.0
    low = max(min(int(x), last - 1), 0)
    t = x - low
    s = 1 - t
    voxels = (
        np.uint64(min(abs(low - 1), last)),
        np.uint64(low),
        np.uint64(min(low + 1, last)),
        np.uint64(max(last - abs(last - low - 2), 0)),
    )
    sixth = 1 / 6
    inner = (4 * sixth - t * t * (1 - 0.5 * t), 4 * sixth - s * s * (1 - 0.5 * s))
    return voxels, (s * s * s * sixth, inner[0], inner[1], t * t * t * sixth)


@njit(nogil=True, cache=True)
def _cubic(data: np.ndarray, matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    values = np.empty(len(points), np.float32)
    for n in range(len(points)):
        xs, wx = _spline_taps(_coordinate(matrix, points, n, 0), data.shape[0])
        ys, wy = _spline_taps(_coordinate(matrix, points, n, 1), data.shape[1])
        zs, wz = _spline_taps(_coordinate(matrix, points, n, 2), data.shape[2])
        z0 = z1 = z2 = z3 = 0.0
        for a in range(4):
            for b in range(4):
                i, j, weight = xs[a], ys[b], wx[a] * wy[b]
                z0 += weight * data[i, j, zs[0]]
                z1 += weight * data[i, j, zs[1]]
                z2 += weight * data[i, j, zs[2]]
                z3 += weight * data[i, j, zs[3]]
        values[n] = wz[0] * z0 + wz[1] * z1 + wz[2] * z2 + wz[3] * z3
    return values


@njit(nogil=True, cache=True)
def _depth(last: np.ndarray, matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    depths = np.empty(len(points), np.float32)
    for n in range(len(points)):
        depth = np.inf
        for axis in range(3):
            x = _coordinate(matrix, points, n, axis)
            depth = min(depth, x, last[axis] - x)
        depths[n] = depth
    return depths
