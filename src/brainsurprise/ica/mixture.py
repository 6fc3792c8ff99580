"""Tell a component's active voxels from its background (Beckmann and Smith, 2004)."""

import numpy as np
from scipy import special

_BINS = 400
_RANGE = 20.0
_ITERATIONS = 40
# Without these limits a tail can slide under the background and take its place.
_LEAST_TAIL_MEAN = 2.6
_LEAST_TAIL_SHAPE = 2.0
_LEAST_THRESHOLD = 1.5
_FALLBACK_THRESHOLD = 3.3


def threshold_map(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a map as z-scores of its background, and which voxels are more likely active than not.

    The histogram is fitted by a Gaussian background and a Gamma density for each tail. A tail that
    the fit does not find is cut at z = 3.3.
    """
    centre = np.median(values)
    spread = 1.4826 * np.median(np.abs(values - centre)) or values.std()
    if spread == 0:
        return np.zeros_like(values), np.zeros(len(values), dtype=bool)
    scaled = (values - centre) / spread
    counts, edges = np.histogram(np.clip(scaled, -_RANGE, _RANGE), _BINS, (-_RANGE, _RANGE))
    bins = (edges[:-1] + edges[1:]) / 2
    mean, sd, background = _fit(bins, counts)
    z, active_z = (scaled - mean) / sd, ((bins - mean) / sd)[background < 0.5]
    return z, (z >= _cut(active_z)) | (-z >= _cut(-active_z))


def _cut(active_z: np.ndarray) -> float:
    tail = active_z[active_z > 0]
    return max(tail.min(), _LEAST_THRESHOLD) if len(tail) else _FALLBACK_THRESHOLD


def _fit(bins: np.ndarray, counts: np.ndarray) -> tuple[float, float, np.ndarray]:
    """Return the background's mean and deviation, and its posterior probability in each bin."""
    shares = np.array([np.abs(bins) <= 2, bins > 2, bins < -2], dtype=float)
    for _ in range(_ITERATIONS):
        weights = shares * counts
        mean, variance = _moments(bins, weights[0])
        sd = np.sqrt(variance)
        z = (bins - mean) / sd
        gaussian = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        joint = np.array([gaussian, _tail(z, weights[1]), _tail(-z, weights[2])])
        joint *= weights.sum(axis=1, keepdims=True)
        joint[0] += np.finfo(float).tiny
        shares = joint / joint.sum(axis=0)
    return mean, sd, shares[0]


def _tail(z: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the Gamma density with the moments of the weighted bins."""
    density = np.zeros(len(z))
    if weights.sum() < 1:
        return density
    mean, variance = _moments(z, weights)
    mean = max(mean, _LEAST_TAIL_MEAN)
    shape = max(mean**2 / max(variance, 0.25), _LEAST_TAIL_SHAPE)
    rate, x = shape / mean, z[z > 0]
    density[z > 0] = np.exp(shape * np.log(rate * x) - rate * x - special.gammaln(shape)) / x
    return density


def _moments(bins: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    mean = float(weights @ bins / weights.sum())
    one_bin = (bins[1] - bins[0]) ** 2 / 12
    return mean, max(float(weights @ (bins - mean) ** 2 / weights.sum()), one_bin)
