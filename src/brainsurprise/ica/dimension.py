"""Estimate how many components a run holds."""

import numpy as np

_MOST_COMPONENTS = 200
_VOLUMES_PER_COMPONENT = 3


def estimate_dimension(eigenvalues: np.ndarray, n_samples: float) -> int:
    """Return the number of sources with the minimum description length (Wax and Kailath, 1985).

    ``eigenvalues`` are the positive ones of the time covariance, largest first, and ``n_samples``
    counts independent voxels. Real noise is not white, so long spectra never level off; hence the
    limit of a third of the volumes.
    """
    size = len(eigenvalues)
    sources = np.arange(2, max(2, min(size // _VOLUMES_PER_COMPONENT, _MOST_COMPONENTS)) + 1)
    rest = size - sources
    tail_mean = np.cumsum(eigenvalues[::-1])[::-1][sources] / rest
    tail_log_mean = np.cumsum(np.log(eigenvalues[::-1]))[::-1][sources] / rest
    misfit = n_samples * rest * (np.log(tail_mean) - tail_log_mean) / 2
    parameters = sources * (2 * size - sources + 1) / 2
    return int(sources[np.argmin(misfit + parameters * np.log(n_samples) / 2)])


def independent_samples(noise_maps: np.ndarray, mask: np.ndarray) -> float:
    """Return how many independent voxels a mask is worth, given maps (n x voxels) of its noise.

    A covariance over voxels is as precise as one over V / sum(rho^2) independent ones, the sum
    running over all spatial lags. The autocorrelation rho is taken to be Gaussian.
    """
    lags = np.arange(-20, 21)
    correlations = np.clip(neighbour_correlations(noise_maps, mask).mean(axis=0), 0, 0.99)
    return float(mask.sum() / np.prod([np.sum(rho ** (2 * lags**2)) for rho in correlations]))


def neighbour_correlations(maps: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Return each map's correlation between adjacent voxels, along each axis (maps x 3)."""
    number = np.full(mask.shape, -1)
    number[mask] = np.arange(mask.sum())
    correlations = np.zeros((len(maps), 3))
    for axis in range(3):
        along = np.moveaxis(number, axis, 0)
        paired = (along[:-1] >= 0) & (along[1:] >= 0)
        here, there = along[:-1][paired], along[1:][paired]
        for row, values in enumerate(maps):
            centred = (values - values.mean()).astype(float)
            a, b = centred[here], centred[there]
            correlations[row, axis] = a @ b / (np.sqrt((a @ a) * (b @ b)) or 1)
    return correlations
