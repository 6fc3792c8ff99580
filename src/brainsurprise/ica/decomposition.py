"""Spatial independent component analysis of one run."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brainsurprise.errors import InputError
from brainsurprise.ica.cleanup import detrend
from brainsurprise.ica.dimension import estimate_dimension, independent_samples
from brainsurprise.ica.mixture import threshold_map
from brainsurprise.imaging.volume import FWHM_PER_SIGMA

_FEWEST_VOLUMES = 12
_ROUGH_DIMENSION = 30
_MOST_VOXELS = 60_000
_ITERATIONS = 200
_BLOCK = 8192


@dataclass(frozen=True)
class Components:
    """Time courses (time x components) with their maps (components x voxels of a mask)."""

    mixing: np.ndarray
    z: np.ndarray
    active: np.ndarray
    """Which voxels of each map pass its threshold."""

    @classmethod
    def from_maps(cls, mixing: np.ndarray, maps: np.ndarray) -> "Components":
        """Scale and threshold each map by its mixture model."""
        z, active = zip(*(threshold_map(values) for values in maps), strict=True)
        return cls(mixing, np.array(z, dtype=np.float32), np.array(active))


def smooth(series: np.ndarray, mask: np.ndarray, voxel_mm: np.ndarray, fwhm_mm: float) -> None:
    """Blur each volume of ``series`` (time x voxels of ``mask``) in place, within the mask."""
    if fwhm_mm == 0:
        return
    mask = mask[ndimage.find_objects(mask.astype(np.int8))[0]]
    sigma = fwhm_mm / FWHM_PER_SIGMA / voxel_mm
    volume = np.zeros(mask.shape, dtype=np.float32)
    for row in series:
        volume[mask] = row
        row[:] = ndimage.gaussian_filter(volume, sigma, mode="constant", truncate=3)[mask]


def time_covariance(series: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
    """Return the mean over voxels of each one's outer product with itself, in double precision."""
    total = np.zeros((len(series), len(series)))
    among = np.ones(series.shape[1], dtype=bool) if among is None else among
    for block, chosen in zip(voxel_blocks(series), voxel_blocks(among[None]), strict=True):
        precise = block.compress(chosen[0], axis=1).astype(float)
        total += precise @ precise.T
    return total / among.sum()


def find_time_courses(
    series: np.ndarray, mask: np.ndarray, n_components: int | None, seed: int
) -> np.ndarray:
    """Return the time courses, of unit variance, whose maps are most nearly independent.

    ``series`` is time x voxels of ``mask``, detrended; each voxel is rescaled in place to its
    noise. The strongest component comes first, and each map's longer tail is its positive one.
    """
    if len(series) < _FEWEST_VOLUMES:
        raise InputError(
            f"ICA needs at least {_FEWEST_VOLUMES} volumes and this run has {len(series)}. "
            "Use another denoiser."
        )
    _scale_to_noise(series)
    eigenvalues, axes = _principal_axes(series)
    if n_components is None:
        noise_maps = axes[:, len(eigenvalues) // 2 :][:, :10].T @ series
        n_components = estimate_dimension(eigenvalues, independent_samples(noise_maps, mask))
    elif n_components >= len(eigenvalues):
        raise InputError(
            f"--fix-components is {n_components}, but a run of {len(series)} volumes has room for "
            f"{len(eigenvalues) - 1} at most. Ask for fewer, or leave the option out."
        )
    axes = axes[:, :n_components]
    reduced = axes.T @ series
    mixing = _unmix(reduced, seed)
    sources = np.linalg.solve(mixing, reduced - reduced.mean(axis=1, keepdims=True))
    courses = axes @ mixing * np.where((sources**3).sum(axis=1) < 0, -1, 1)
    strength = courses.std(axis=0) * sources.std(axis=1)
    return (courses / courses.std(axis=0))[:, np.argsort(-strength, kind="stable")]


def fit_maps(series: np.ndarray, mixing: np.ndarray) -> Components:
    """Regress detrended series on time courses, and threshold the maps of the coefficients.

    A coefficient is measured against the noise that the fit leaves in its voxel.
    """
    courses = detrend(mixing).astype(np.float32)
    inverse = np.linalg.pinv(courses.astype(float)).astype(np.float32)
    maps = []
    for block in voxel_blocks(series):
        weights = inverse @ block
        maps.append(weights / _deviation(block - courses @ weights))
    return Components.from_maps(mixing, np.hstack(maps))


def _scale_to_noise(series: np.ndarray) -> None:
    """Divide each voxel by what a rough PCA leaves of it, so that the noise is even in space."""
    series /= _deviation(series)
    axes = _principal_axes(series)[1]
    axes = axes[:, : min(_ROUGH_DIMENSION, axes.shape[1] // 4)]
    for block in voxel_blocks(series):
        block /= _deviation(block - axes @ (axes.T @ block))


def _principal_axes(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    eigenvalues, axes = np.linalg.eigh(time_covariance(series))
    kept = np.flatnonzero(eigenvalues > 1e-9 * eigenvalues[-1])[::-1]
    if len(kept) < _FEWEST_VOLUMES - 2:
        raise InputError(
            f"The run varies in only {len(kept)} independent ways, too few for ICA. "
            "Check that it is a BOLD series that has not been denoised already."
        )
    return eigenvalues[kept], axes[:, kept].astype(np.float32)


def _unmix(reduced: np.ndarray, seed: int) -> np.ndarray:
    """Return the square mixing matrix that FastICA finds, from a sample of a large run's voxels."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    rng = np.random.default_rng(seed)
    if reduced.shape[1] > _MOST_VOXELS:
        reduced = reduced[:, np.sort(rng.choice(reduced.shape[1], _MOST_VOXELS, replace=False))]
    centred = reduced - reduced.mean(axis=1, keepdims=True)
    colouring = np.linalg.cholesky(time_covariance(centred))
    white = np.linalg.solve(colouring, centred).astype(np.float32)
    start = rng.standard_normal((len(white), len(white)), dtype=np.float32)
    ica = FastICA(whiten=False, max_iter=_ITERATIONS, tol=1e-4, w_init=start)
    with warnings.catch_warnings():
        # Nearly Gaussian components have no best rotation, and keep turning among themselves.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(white.T)
    return colouring @ ica.mixing_


def voxel_blocks(series: np.ndarray) -> list[np.ndarray]:
    """Return views of a few thousand voxels each, to keep temporary arrays small."""
    return [series[:, start : start + _BLOCK] for start in range(0, series.shape[1], _BLOCK)]


def _deviation(centred: np.ndarray) -> np.ndarray:
    deviation = np.sqrt(np.einsum("tv,tv->v", centred, centred) / len(centred))
    return np.where(deviation > 0, deviation, 1)
