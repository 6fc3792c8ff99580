"""The parts of a head against which a component's map is measured."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

_RIM_MM = 4.5
# Cortex lies at the edge too. At this depth, networks in a real run have the edge fractions that
# ICA-AROMA's own mask gives the networks of its example (a median of 0.5).
_EDGE_DEPTH_MM = 4.0
_VENTRICLE_MARGIN_MM = 4.0


@dataclass(frozen=True)
class Tissues:
    """Boolean masks on a run's grid. ``white`` and ``csf``, the ventricles, are eroded."""

    brain: np.ndarray
    grey: np.ndarray
    white: np.ndarray
    csf: np.ndarray
    voxel_mm: np.ndarray


@dataclass(frozen=True)
class Regions:
    """The mask of the decomposition, and values for each of its voxels in C order."""

    mask: np.ndarray
    voxel_mm: np.ndarray
    grey: np.ndarray
    white: np.ndarray
    csf: np.ndarray
    edge: np.ndarray
    """The brain's outer layer, the ventricles' lining, and all that is outside the brain."""
    outside: np.ndarray
    brightness: np.ndarray
    """The mean image, relative to its median."""


def with_rim(tissues: Tissues) -> np.ndarray:
    """Return the brain and a rim around it, where motion shows most."""
    return _grown(tissues.brain, _RIM_MM, tissues.voxel_mm)


def find_regions(mask: np.ndarray, tissues: Tissues, mean_image: np.ndarray) -> Regions:
    """Derive ICA-AROMA's edge and CSF masks, and FIX's tissue masks, from a run's own."""
    voxel_mm, brain = tissues.voxel_mm, ndimage.binary_fill_holes(tissues.brain)
    # The ventricles come eroded, for their mean signal. Overlap needs their whole extent.
    csf = _grown(tissues.csf, _VENTRICLE_MARGIN_MM, voxel_mm) & ~tissues.grey & ~tissues.white
    depth_mm = _distance_mm(~brain | csf, voxel_mm)
    brightness = mean_image[mask]
    return Regions(
        mask=mask,
        voxel_mm=voxel_mm,
        grey=tissues.grey[mask],
        white=tissues.white[mask],
        csf=csf[mask],
        edge=(_inside(depth_mm, _EDGE_DEPTH_MM, voxel_mm) * ~csf)[mask],
        outside=~brain[mask],
        brightness=brightness / (np.median(brightness) or 1),
    )


def _grown(mask: np.ndarray, margin_mm: float, voxel_mm: np.ndarray) -> np.ndarray:
    """Add a margin to a mask, and at least its neighbours. Voxel sizes come with rounding."""
    return _distance_mm(mask, voxel_mm) <= max(margin_mm, voxel_mm.max()) + 0.01


def _distance_mm(mask: np.ndarray, voxel_mm: np.ndarray) -> np.ndarray:
    """Return each voxel's distance from the nearest voxel of ``mask``."""
    if not mask.any():
        return np.full(mask.shape, np.inf)
    return ndimage.distance_transform_edt(~mask, sampling=voxel_mm)


def _inside(distance_mm: np.ndarray, depth_mm: float, voxel_mm: np.ndarray) -> np.ndarray:
    """Return the share of each voxel within a layer, so that its depth is the same on any grid."""
    return np.clip(1 + (depth_mm - distance_mm) / voxel_mm.mean(), 0, 1)
