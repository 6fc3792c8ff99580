"""Cut regions into compact parcels of similar size.

All arithmetic is on integers and every tie is broken by position, so that the result is the
same on any processor and with any linear-algebra library.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

_DIRECTIONS = np.array([step for step in product((-1, 0, 1), repeat=3) if step > (0, 0, 0)])
_SUBSTEPS = 64
_SMOOTHING_ROUNDS = 6


def share_out(sizes: list[int], total: int) -> list[int]:
    """Give each region one parcel, and every further one to the region with the largest."""
    counts = [1] * len(sizes)
    for _ in range(total - len(sizes)):
        # Dividing by count + 1/2 rounds each region's share to the nearest whole number.
        claims = [size * 10**6 // (2 * n + 1) for size, n in zip(sizes, counts, strict=True)]
        counts[claims.index(max(claims))] += 1
    return counts


def subdivide(voxels: NDArray[np.int64], n_parts: int) -> NDArray[np.intp]:
    """Return each voxel's part, from 0, numbered from back to front."""
    parts = _bisect(voxels, n_parts)
    for _ in range(_SMOOTHING_ROUNDS):
        offsets = voxels[:, None] * _SUBSTEPS - _centres(voxels, parts, n_parts)
        nearest = (offsets**2).sum(axis=2).argmin(axis=1)
        if len(np.unique(nearest)) < n_parts:
            break
        parts = nearest
    x, y, z = _centres(voxels, parts, n_parts).T
    return np.argsort(np.lexsort((x, z, y)))[parts]


def _centres(voxels: NDArray[np.int64], parts: NDArray[np.intp], n: int) -> NDArray[np.int64]:
    sums = np.zeros((n, 3), dtype=np.int64)
    np.add.at(sums, parts, voxels * _SUBSTEPS)
    return sums // np.bincount(parts)[:, None]


def _bisect(voxels: NDArray[np.int64], n_parts: int) -> NDArray[np.intp]:
    """Halve across the longest direction until there are enough parts, all of equal size."""
    parts = np.zeros(len(voxels), dtype=np.intp)
    if n_parts == 1:
        return parts
    along = voxels @ _DIRECTIONS.T
    spread = len(voxels) * (along**2).sum(axis=0) - along.sum(axis=0) ** 2
    longest = (spread * 6 // (_DIRECTIONS**2).sum(axis=1)).argmax()
    n_first = n_parts // 2
    order = np.argsort(along[:, longest], kind="stable")
    first, second = np.split(order, [len(voxels) * n_first // n_parts])
    parts[first] = _bisect(voxels[first], n_first)
    parts[second] = n_first + _bisect(voxels[second], n_parts - n_first)
    return parts
