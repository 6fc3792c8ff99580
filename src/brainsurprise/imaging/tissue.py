"""Tissue maps: the template's, and a subject's own from the T1w image's intensities."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from nibabel.affines import apply_affine
from scipy import ndimage

from brainsurprise.imaging import template
from brainsurprise.imaging.bias import correct_bias
from brainsurprise.imaging.volume import Volume

_LATERAL_VENTRICLES_MM = ((-12, -12, 24), (12, -12, 24))


@dataclass(frozen=True)
class Tissues:
    """Maps on one grid, from 0 to 1, beside the T1w image scaled so that white matter is 1."""

    t1w: Volume
    brain: Volume
    grey: Volume
    white: Volume
    deep_white: Volume
    ventricles: Volume

    @property
    def csf(self) -> Volume:
        """The fraction of each voxel that is in the brain mask but neither grey nor white."""
        rest = self.brain.data - self.grey.data - self.white.data
        return self.brain.with_data(np.clip(rest, 0, 1))


@cache
def template_tissues() -> Tissues:
    """Return the template's maps, cropped to its brain."""
    mask = np.asarray(template.load_brain_mask().dataobj)
    box = tuple(slice(max(s.start - 4, 0), s.stop + 4) for s in ndimage.find_objects(mask)[0])
    t1w, brain, grey, white = (
        Volume.from_image(load().slicer[box])
        for load in (
            template.load_template,
            template.load_brain_mask,
            template.load_grey_matter,
            template.load_white_matter,
        )
    )
    pieces, _ = ndimage.label((grey.data + white.data < 0.4) & (eroded(brain, 14).data > 0))
    seeds = np.rint(apply_affine(brain.grid.to_voxels(), _LATERAL_VENTRICLES_MM)).astype(int)
    ventricles = np.isin(pieces, pieces[tuple(seeds.T)]) & (pieces > 0)
    return Tissues(
        t1w.with_data(t1w.data / np.median(t1w.data[white.data > 0.9])),
        brain,
        grey,
        white,
        eroded(_mask(white, white.data > 0.9), 2),
        _mask(brain, ventricles),
    )


def segment(t1w: Volume, in_template: np.ndarray) -> Tissues:
    """Split the brain into CSF, grey and white matter, and remove what is left of the bias field.

    ``in_template`` is each voxel's place in the template. The template only says where the brain
    is, and where to learn each tissue's intensity. The boundaries are the subject's own.
    """
    prior = template_tissues()

    def carried(volume: Volume) -> np.ndarray:
        return volume.seen_at(in_template).reshape(t1w.data.shape)

    brain = (carried(prior.brain) > 0.5) & (t1w.data != 0)
    likely_grey, likely_white = carried(prior.grey), carried(prior.white)
    near_ventricles = carried(dilated(prior.ventricles, 2)) > 0.5
    samples = near_ventricles & brain, (likely_grey > 0.8) & brain, (likely_white > 0.9) & brain

    grey, white = _fractions(t1w, brain, samples)
    pure = (white > 0.75) & (likely_white > 0.5) | (grey > 0.6) & (likely_grey > 0.5)
    is_white = white[pure] > 0.5
    points = t1w.grid.points()[pure.ravel()]
    t1w = correct_bias(t1w, points, np.column_stack([~is_white, is_white]), degree=4)
    grey, white = _fractions(t1w, brain, samples)

    # Vessels, dura and the deep nuclei can be as bright as white matter, and the border between
    # CSF and white matter is as bright as grey matter.
    misplaced = white * (likely_white < 0.05)
    grey, white = grey + misplaced, white - misplaced
    deep_white = eroded(_mask(t1w, (white > 0.5) & (likely_white > 0.5)), 2)
    ventricles = samples[0] & (grey + white < 0.4)
    return Tissues(
        t1w,
        _mask(t1w, brain),
        t1w.with_data(grey),
        t1w.with_data(white),
        deep_white,
        _mask(t1w, ventricles),
    )


def eroded(mask: Volume, radius_mm: float) -> Volume:
    """Keep the voxels with nothing but the mask within this distance."""
    if radius_mm <= 2 * mask.grid.zooms.min():
        return _mask(mask, ndimage.binary_erosion(mask.data > 0.5, _ball(mask, radius_mm)))
    distance = ndimage.distance_transform_edt(mask.data > 0.5, mask.grid.zooms)
    return _mask(mask, distance > radius_mm)


def dilated(mask: Volume, radius_mm: float) -> Volume:
    """Add the voxels within this distance of the mask."""
    return _mask(mask, ndimage.binary_dilation(mask.data > 0.5, _ball(mask, radius_mm)))


def _ball(volume: Volume, radius_mm: float) -> np.ndarray:
    reach = [np.arange(-int(radius_mm / z), int(radius_mm / z) + 1) * z for z in volume.grid.zooms]
    x, y, z = np.ix_(*reach)
    return x**2 + y**2 + z**2 <= radius_mm**2 + 1e-6


def _mask(like: Volume, mask: np.ndarray) -> Volume:
    return like.with_data(mask.astype(np.float32))


def _fractions(
    t1w: Volume, brain: np.ndarray, samples: tuple[np.ndarray, np.ndarray, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return grey and white fractions, reading intensities between two tissues as mixtures."""
    data = t1w.smoothed(0.6).data
    # Small ventricles fill only the darkest part of their region.
    csf, grey, white = (
        float(np.percentile(data[sample], rank)) if sample.any() else usual
        for sample, rank, usual in zip(samples, (5, 50, 50), (0.3, 0.7, 1.0), strict=True)
    )
    solid = np.clip((data - csf) / max(grey - csf, 1e-3), 0, 1) * brain
    share = np.clip((data - grey) / max(white - grey, 1e-3), 0, 1)
    return solid * (1 - share), solid * share
