"""Remove the smooth shading that coils put on an image."""

from itertools import product

import numpy as np
from numpy.polynomial.legendre import legvander

from brainsurprise.imaging.volume import Volume, move_points, otsu_threshold

_MAX_POINTS = 12_000


def flatten(image: Volume) -> Volume:
    """Divide by the local mean of the head, which needs no knowledge of where the brain is."""
    coarse = image.coarsened(6.0)
    # On a square-root scale, bright fat cannot pull the threshold above a shaded brain.
    roots = np.sqrt(np.clip(coarse.data, 0, np.percentile(coarse.data, 99.5)))
    head = roots > otsu_threshold(roots)
    if not head.any():
        return image
    level = np.full(head.shape, np.median(coarse.data[head]), np.float32)
    typical = level
    for _ in range(3):
        total = coarse.with_data(np.minimum(coarse.data, 2 * level) * head).smoothed(20.0).data
        level = (total + 1e-3 * typical) / (coarse.with_data(head).smoothed(20.0).data + 1e-3)
        head = coarse.data > 0.4 * level
    return image.with_data(image.data.ravel() / coarse.with_data(level).at(image.grid.points()))


def correct_bias(image: Volume, points: np.ndarray, tissue: np.ndarray, degree: int) -> Volume:
    """Divide by a polynomial field, so that the last column of ``tissue`` has intensity 1.

    The log intensity at ``points`` is fitted as the field plus a level for each column of
    ``tissue`` (points × fractions), as in Van Leemput et al., Automated model-based bias field
    correction of MR images of the brain. Misfits, such as lesions, get little weight.
    """
    step = len(points) // _MAX_POINTS + 1
    points, tissue = points[::step], tissue[::step]
    values = image.seen_at(points)
    usable = values > 0
    if usable.sum() < 200:
        return image
    voxels = move_points(image.grid.to_voxels(), points[usable])
    low, span = voxels.min(axis=0), np.maximum(np.ptp(voxels, axis=0), 1)

    def basis(indices: np.ndarray, axis: int) -> np.ndarray:
        return legvander(np.clip(2 * (indices - low[axis]) / span[axis] - 1, -1.1, 1.1), degree)

    i, j, k = np.array([p for p in product(range(degree + 1), repeat=3) if sum(p) <= degree]).T
    x, y, z = (basis(voxels[:, axis], axis) for axis in range(3))
    smooth = x[:, i] * y[:, j] * z[:, k]
    fitted = _robust_fit(np.column_stack([smooth, tissue[usable, :-1]]), np.log(values[usable]))
    field = np.zeros((degree + 1,) * 3)
    field[i, j, k] = fitted[: len(i)]
    for axis, size in enumerate(image.data.shape):
        field = np.einsum("abc,na->bcn", field, basis(np.arange(size), axis))
    # A polynomial runs away outside the brain.
    inside = np.einsum("np,p->n", smooth, fitted[: len(i)])
    field = np.clip(field, inside.min() - 0.2, inside.max() + 0.2).astype(np.float32)
    return image.with_data(np.ascontiguousarray(image.data * np.exp(-field)))


def _robust_fit(design: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Fit with Cauchy weights. ``einsum`` adds in one order, whatever BLAS's thread count."""
    weights = np.ones(len(values))
    ridge = 1e-6 * len(values) * np.diag(np.arange(design.shape[1]) > 0)
    for _ in range(5):
        weighted = design * weights[:, None]
        normal = np.einsum("np,nq->pq", weighted, design) + ridge
        fitted = np.linalg.solve(normal, np.einsum("np,n->p", weighted, values))
        residuals = values - np.einsum("np,p->n", design, fitted)
        weights = 1 / (1 + (residuals / (2 * np.median(np.abs(residuals)) + 1e-6)) ** 2)
    return fitted
