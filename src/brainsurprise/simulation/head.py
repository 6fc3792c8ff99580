"""A whole head made from the template brain, and the ways in which one head differs."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from brainsurprise.imaging import template

BRAIN_CENTRE_MM = np.array([0.0, -18.0, 8.0])

_PADDING = 10
_FLUID_MM, _SKULL_MM, _SCALP_MM = 3.0, 9.0, 15.0
_VENTRICLE_DEPTH_MM = 24.0
_WARP_WAVES = 6
# Brightness of grey matter, white matter, fluid, skull and scalp.
_EPI_CONTRAST = (1000.0, 780.0, 1300.0, 30.0, 260.0)
_T1W_FLUID, _T1W_SKULL, _T1W_SCALP = 0.2, 0.06, 0.85


@dataclass(frozen=True)
class Anatomy:
    """Tissue fractions and noiseless scans of the standard head, on one grid."""

    affine: np.ndarray
    brain: np.ndarray
    grey: np.ndarray
    white: np.ndarray
    ventricles: np.ndarray
    t1w: np.ndarray
    epi: np.ndarray


@dataclass(frozen=True)
class Head:
    """One person's head: where it lies in the scanner and how its shape departs from standard."""

    centre_mm: np.ndarray
    to_standard: np.ndarray
    wave_vectors: np.ndarray
    wave_phases: np.ndarray
    wave_amplitudes_mm: np.ndarray

    def in_template(self, points_mm: np.ndarray) -> np.ndarray:
        """Carry points (n x 3) from the scanner's world to the template's."""
        standard = (points_mm - self.centre_mm) @ self.to_standard.T
        waves = np.sin((standard @ self.wave_vectors.T + self.wave_phases).astype(np.float32))
        return standard + waves @ self.wave_amplitudes_mm + BRAIN_CENTRE_MM


def random_head(rng: np.random.Generator) -> Head:
    """Draw a head: shifted, turned, smaller than the template as real ones are, and warped."""
    turn = Rotation.from_euler("xyz", rng.uniform(-1, 1, 3) * [10, 4, 5], degrees=True)
    directions = rng.normal(size=(_WARP_WAVES, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    wavelengths_mm = rng.uniform(90, 180, (_WARP_WAVES, 1))
    return Head(
        centre_mm=rng.uniform(-15, 15, 3),
        to_standard=np.diag(1 / rng.uniform(0.88, 0.98, 3)) @ turn.as_matrix(),
        wave_vectors=2 * np.pi * directions / wavelengths_mm,
        wave_phases=rng.uniform(0, 2 * np.pi, _WARP_WAVES),
        wave_amplitudes_mm=rng.normal(0, 0.8, (_WARP_WAVES, 3)),
    )


@cache
def standard_anatomy() -> Anatomy:
    """Wrap the template brain in fluid, skull and scalp."""
    image = template.load_template()
    t1w, grey, white, mask = (
        np.pad(np.asarray(source.dataobj, dtype=np.float32), _PADDING)
        for source in (
            image,
            template.load_grey_matter(),
            template.load_white_matter(),
            template.load_brain_mask(),
        )
    )
    affine = image.affine.copy()
    affine[:3, 3] -= affine[:3, :3] @ np.full(3, _PADDING)
    voxel_mm = float(abs(affine[0, 0]))
    brain = ndimage.binary_fill_holes(mask > 0)
    height_mm = ndimage.distance_transform_edt(~brain) * voxel_mm
    depth_mm = ndimage.distance_transform_edt(brain) * voxel_mm

    grey, white = grey * brain, white * brain
    fluid = np.clip(1 - grey - white, 0, 1) * (height_mm <= _FLUID_MM)
    skull = (height_mm > _FLUID_MM) & (height_mm <= _SKULL_MM)
    scalp = (height_mm > _SKULL_MM) & (height_mm <= _SCALP_MM)
    outside = _T1W_FLUID * fluid + _T1W_SKULL * skull + _T1W_SCALP * scalp
    epi = np.tensordot(_EPI_CONTRAST, [grey, white, fluid, skull, scalp], axes=1)
    return Anatomy(
        affine=affine,
        brain=brain.astype(np.float32),
        grey=grey,
        white=white,
        ventricles=fluid * (fluid > 0.5) * (depth_mm > _VENTRICLE_DEPTH_MM),
        t1w=np.where(brain, t1w, outside).astype(np.float32),
        epi=epi.astype(np.float32),
    )


def grid_affine(shape: tuple[int, ...], voxel_mm: float, centre_mm: np.ndarray) -> np.ndarray:
    """Return the affine of an upright grid whose middle is at ``centre_mm``."""
    affine = np.diag([voxel_mm, voxel_mm, voxel_mm, 1.0])
    affine[:3, 3] = centre_mm - voxel_mm * (np.array(shape) - 1) / 2
    return affine


def grid_points(shape: tuple[int, ...], affine: np.ndarray) -> np.ndarray:
    """Return the world coordinates (n x 3) of a grid's voxels, in C order."""
    return np.indices(shape).reshape(3, -1).T @ affine[:3, :3].T + affine[:3, 3]


def sample(
    volume: np.ndarray, affine: np.ndarray, points_mm: np.ndarray, order: int = 1
) -> np.ndarray:
    """Read a volume at world coordinates (n x 3); zero outside it."""
    inverse = np.linalg.inv(affine)
    return ndimage.map_coordinates(
        volume, inverse[:3, :3] @ points_mm.T + inverse[:3, 3:], order=order
    )


def rigid(parameters: np.ndarray, centre_mm: np.ndarray) -> np.ndarray:
    """Return the 4 x 4 move for three shifts (mm) and three turns (radians) about a centre."""
    move = np.eye(4)
    move[:3, :3] = Rotation.from_euler("xyz", parameters[3:]).as_matrix()
    move[:3, 3] = centre_mm + parameters[:3] - move[:3, :3] @ centre_mm
    return move
