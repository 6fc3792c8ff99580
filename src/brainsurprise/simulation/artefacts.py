"""Head motion, and the artefacts that are planted in a simulated run."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, sparse

from brainsurprise.denoising.confounds import HEAD_RADIUS_MM

_TO_MM = np.repeat([1, HEAD_RADIUS_MM], 3)
# People nod and slide along the bore more than they move in any other way.
_MOBILITY = np.array([0.5, 0.8, 1.3, 1.4, 0.6, 0.5])
_JERK_MM = (0.5, 1.3)
_EDGE_RESIDUE = 3.5
_PULSATION = 55.0
_SPIKE = 130.0
_SPIKED_SLICES = 2
_SIGNAL_LOSS_PER_MM = 0.03


@dataclass(frozen=True)
class Source:
    """A part of a run that is a sum of fixed maps, each with its time course."""

    courses: np.ndarray
    """Time x maps."""
    maps: np.ndarray | sparse.csr_array
    """Maps x voxels, the voxels in C order."""

    def data(self) -> np.ndarray:
        """Return the part as time x voxels."""
        return self.courses.astype(np.float32) @ self.maps.astype(np.float32)

    def covariance(self, mask: np.ndarray) -> np.ndarray:
        """Return the time x time covariance, summed over a mask, of the part less its trend."""
        maps = self.maps[:, np.flatnonzero(mask)]
        courses = signal.detrend(self.courses, axis=0)
        return courses @ (maps @ maps.T) @ courses.T


def head_motion(n_volumes: int, jerk_share: float, rng: np.random.Generator) -> np.ndarray:
    """Draw motion (time x 6; mm and radians): creep, tremor, and jerks in a share of volumes.

    Only the jerks exceed a framewise displacement of 0.3 mm.
    """
    steps = rng.normal(0, 0.01, (n_volumes, 6)) * _MOBILITY
    n_jerks = min(round(jerk_share * n_volumes), n_volumes - 1)
    jerks = rng.normal(size=(n_jerks, 6)) * _MOBILITY
    jerks *= rng.uniform(*_JERK_MM, (n_jerks, 1)) / np.abs(jerks).sum(axis=1, keepdims=True)
    steps[rng.choice(np.arange(1, n_volumes), n_jerks, replace=False)] += jerks
    position_mm = signal.lfilter([1], [1, -0.97], steps, axis=0)
    position_mm += np.linspace(0, 1, n_volumes)[:, None] * rng.normal(0, 0.3, 6) * _MOBILITY
    position_mm += rng.normal(0, 0.008, (n_volumes, 6)) * _MOBILITY
    return (position_mm - position_mm[0]) / _TO_MM


def edge_artefact(
    baseline: np.ndarray, offsets_mm: np.ndarray, motion: np.ndarray, rng: np.random.Generator
) -> Source:
    """Return what realignment leaves at the edges of the image.

    Part follows the head's position, as distortion does. Part follows each movement whatever its
    direction and then fades, as spin history does. ``offsets_mm`` (voxels x 3) lead from the
    centre of rotation to each voxel.
    """
    voxel_mm = np.linalg.norm(offsets_mm[1] - offsets_mm[0])
    gradient = np.stack(np.gradient(baseline, voxel_mm), axis=-1).reshape(-1, 3)
    shifts = np.hstack([gradient, np.cross(offsets_mm, gradient)])
    bends = shifts * np.column_stack([smooth_field(baseline.shape, rng).ravel() for _ in range(6)])
    # Whatever looks like a rigid move, realignment would take for one.
    maps = (bends - shifts @ np.linalg.lstsq(shifts, bends)[0]).T
    history = signal.lfilter([1], [1, -0.5], np.abs(_steps(motion)), axis=0)
    return Source(_EDGE_RESIDUE * (motion - motion.mean(axis=0) + history), maps)


def ventricle_pulsation(
    ventricles: np.ndarray, n_volumes: int, tr_s: float, rng: np.random.Generator
) -> Source:
    """Return the heartbeat in the ventricles, aliased by the slow sampling."""
    rate_hz = rng.uniform(0.9, 1.3) + ndimage.gaussian_filter1d(rng.normal(0, 0.08, n_volumes), 4)
    pulse = np.sqrt(2) * np.sin(2 * np.pi * tr_s * np.cumsum(rate_hz))
    return Source(_PULSATION * pulse[:, None], ventricles.reshape(1, -1))


def slice_spikes(baseline: np.ndarray, n_volumes: int, rng: np.random.Generator) -> Source:
    """Return stripes that cover one slice for one volume, as a spike in k-space leaves them."""
    nx, ny, nz = baseline.shape
    x, y = np.indices((nx, ny))
    maps = np.zeros((_SPIKED_SLICES, nx, ny, nz))
    courses = np.zeros((n_volumes, _SPIKED_SLICES))
    slices = rng.choice(np.arange(nz // 3, 3 * nz // 4), _SPIKED_SLICES, replace=False)
    for spike, z in enumerate(slices):
        kx, ky = rng.uniform(0.3, 0.8, 2) * rng.choice([-1, 1], 2)
        maps[spike, :, :, z] = np.cos(kx * x + ky * y) * baseline[:, :, z] / baseline.max()
        volumes = rng.choice(n_volumes, max(2, n_volumes // 40), replace=False)
        courses[volumes, spike] = _SPIKE * rng.uniform(1, 2, len(volumes))
    return Source(courses, maps.reshape(_SPIKED_SLICES, -1))


def global_signal_loss(
    baseline: np.ndarray, motion: np.ndarray, tr_s: float, rng: np.random.Generator
) -> Source:
    """Return a loss of signal over the whole head after each movement, fading in ten seconds.

    It raises the correlation between all parcels, the more so the more the head moves.
    """
    displacement_mm = np.abs(_steps(motion) * _TO_MM).sum(axis=1)
    loss = signal.lfilter([1], [1, -np.exp(-tr_s / 10)], displacement_mm - displacement_mm.mean())
    uneven = baseline * (1 + 0.3 * smooth_field(baseline.shape, rng))
    return Source(-_SIGNAL_LOSS_PER_MM * loss[:, None], uneven.reshape(1, -1))


def scanner_drift(baseline: np.ndarray, n_volumes: int, rng: np.random.Generator) -> Source:
    """Return a slow change of brightness of about one percent over the run."""
    time = np.linspace(-1, 1, n_volumes)
    course = rng.choice([-1, 1]) * rng.uniform(0.004, 0.008) * time + 0.001 * (time**2 - 1 / 3)
    uneven = baseline * (1 + 0.3 * smooth_field(baseline.shape, rng))
    return Source(course[:, None], uneven.reshape(1, -1))


def smooth_field(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Draw a field between -1 and 1 that varies over about the width of the grid."""
    axes = np.meshgrid(*(np.linspace(0, 1, n) for n in shape), indexing="ij", sparse=True)
    return np.asarray(sum(np.sin(4 * axis + rng.uniform(0, 2 * np.pi)) for axis in axes)) / 3


def _steps(motion: np.ndarray) -> np.ndarray:
    return np.diff(motion, axis=0, prepend=motion[:1])
