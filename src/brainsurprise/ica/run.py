"""From one realigned run to its components and their features."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from brainsurprise.errors import InputError
from brainsurprise.ica.cleanup import detrend
from brainsurprise.ica.decomposition import (
    Components,
    find_time_courses,
    fit_maps,
    smooth,
    time_covariance,
    voxel_blocks,
)
from brainsurprise.ica.features import component_features, tissue_means
from brainsurprise.ica.regions import Tissues, find_regions, with_rim

_FEWEST_VOXELS = 500


@dataclass(frozen=True)
class Scan:
    """A realigned, unfiltered run, with what is known of it."""

    bold: ArrayLike
    """x, y, z, time. A memory map or nibabel's array proxy is read a volume at a time."""
    tr_s: float
    motion6: np.ndarray
    tissues: Tissues


@dataclass(frozen=True)
class Decomposed:
    """A run's components, and what is needed to label them and to judge the clean-up."""

    components: Components
    features: pd.DataFrame
    mask: np.ndarray
    mean_image: np.ndarray
    covariance: np.ndarray
    """Time x time, of the brain's detrended and unsmoothed voxels."""


def decompose_run(
    scan: Scan,
    *,
    fwhm_mm: float = 6.0,
    n_components: int | None = None,
    seed: int = 0,
    mixing: np.ndarray | None = None,
) -> Decomposed:
    """Find a run's components, or the maps of the time courses in ``mixing``, and describe them."""
    # ICA magnifies rounding, and BLAS rounds differently on different numbers of threads.
    with threadpool_limits(1):
        series, mask, mean_image = _read_series(scan, with_rim(scan.tissues))
        regions = find_regions(mask, scan.tissues, mean_image)
        means = tissue_means(series, regions)
        covariance = time_covariance(series, among=~regions.outside)
        smooth(series, mask, scan.tissues.voxel_mm, fwhm_mm)
        if mixing is None:
            mixing = find_time_courses(series, mask, n_components, seed)
        components = fit_maps(series, mixing)
        features = component_features(components, regions, scan.tr_s, scan.motion6, means)
    return Decomposed(components, features, mask, mean_image, covariance)


def describe_maps(
    scan: Scan, mask: np.ndarray, mixing: np.ndarray, maps: np.ndarray
) -> pd.DataFrame:
    """Return the features of components found elsewhere. ``maps`` is x, y, z, components."""
    series, mask, mean_image = _read_series(scan, mask)
    regions = find_regions(mask, scan.tissues, mean_image)
    components = Components.from_maps(mixing, maps[mask].T)
    means = tissue_means(series, regions)
    return component_features(components, regions, scan.tr_s, scan.motion6, means)


def fits_run(mixing: np.ndarray, covariance: np.ndarray) -> bool:
    """Return whether time courses explain more of a run than they do when shifted in time.

    Those of another run, or of other volumes of this one, fit no better where they stand.
    """
    basis = np.linalg.qr(detrend(mixing))[0]
    shifts = np.unique(np.r_[-10:11, np.linspace(0, len(basis) - 1, 80).astype(int)] % len(basis))
    moved = (np.roll(basis, shift, axis=0) for shift in shifts)
    return int(np.argmax([np.sum(courses * (covariance @ courses)) for courses in moved])) == 0


def _read_series(scan: Scan, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the detrended series of the mask's voxels that vary, their mask, and a mean image."""
    bold: np.ndarray = scan.bold  # type: ignore[assignment]
    series = np.empty((bold.shape[3], mask.sum()), dtype=np.float32)
    total = np.zeros(mask.shape)
    for time, row in enumerate(series):
        volume = np.asarray(bold[..., time], dtype=np.float32)
        row[:] = volume[mask]
        total += volume
    usable = np.isfinite(total[mask]) & (series.max(axis=0) > series.min(axis=0))
    mask = mask.copy()
    mask[mask] = usable
    in_brain = np.count_nonzero(mask & scan.tissues.brain)
    if in_brain < _FEWEST_VOXELS:
        raise InputError(
            f"Only {in_brain} voxels of the brain mask vary in time, too few for ICA. "
            "Check the run and its mask."
        )
    series = series if usable.all() else np.compress(usable, series, axis=1)
    for block in voxel_blocks(series):
        block[:] = detrend(block)
    return series, mask, np.nan_to_num(total / len(series), posinf=0, neginf=0).astype(np.float32)
