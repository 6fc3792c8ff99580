"""Atlases that owe nothing to anatomy: equal cubes, or single voxels, of grey matter."""

from itertools import product

import numpy as np
from nibabel import Nifti1Image
from nibabel.affines import apply_affine, from_matvec
from numpy.typing import NDArray
from scipy import ndimage

from brainsurprise.errors import InputError
from brainsurprise.imaging.template import load_grey_matter, template_space_image

_TEMPLATE_MM = 2.0
_GREY = 0.5


def grid_image(size_mm: float) -> Nifti1Image:
    """Return the cubes that are at least half grey matter, as labels on the template's grid.

    The cubes are laid outwards from the midline, whose own plane of voxels is left out, so
    each lies in one hemisphere and has a mirror image in the other.
    """
    if size_mm < 2 * _TEMPLATE_MM or size_mm % _TEMPLATE_MM:
        raise InputError(
            f"Cubes of {size_mm:g} mm do not fit the template's 2 mm voxels. "
            "Give --grid-mm an even number from 4."
        )
    grey = load_grey_matter()
    x, y, z = apply_affine(grey.affine, np.indices(grey.shape).reshape(3, -1).T).T
    places = np.stack([np.sign(x) * np.ceil(np.abs(x) / size_mm), y // size_mm, z // size_mm])
    places = (places - places.min(axis=1, keepdims=True)).astype(np.intp)
    cubes = np.ravel_multi_index(tuple(places), tuple(places.max(axis=1) + 1))
    n_grey = np.bincount(cubes, (grey.get_fdata().ravel() >= _GREY) & (x != 0))
    labels = _number(n_grey >= (size_mm / _TEMPLATE_MM) ** 3 / 2, size_mm)
    return template_space_image(labels[cubes].reshape(grey.shape), grey.affine)


def voxel_image(size_mm: float) -> Nifti1Image:
    """Return an image of ``size_mm`` voxels in which each grey-matter voxel has its own label."""
    if size_mm < _TEMPLATE_MM:
        raise InputError(
            f"Voxels of {size_mm:g} mm are finer than the template. Give --voxel-mm at least 2."
        )
    grey = load_grey_matter()
    corners = apply_affine(grey.affine, [np.zeros(3), np.subtract(grey.shape, 1)]) / size_mm
    first, last = np.ceil(corners.min(axis=0)), np.floor(corners.max(axis=0))
    shape = tuple((last - first + 1).astype(int))
    affine = from_matvec(size_mm * np.eye(3), size_mm * first)

    to_template = np.linalg.inv(grey.affine) @ affine
    n_steps = int(np.ceil(size_mm / _TEMPLATE_MM))
    probability = np.zeros(shape)
    for shift in product((np.arange(n_steps) + 0.5) / n_steps - 0.5, repeat=3):
        shifted = to_template @ from_matvec(np.eye(3), shift)
        probability += ndimage.affine_transform(
            grey.get_fdata(), shifted, output_shape=shape, order=1
        )
    return template_space_image(_number(probability >= _GREY * n_steps**3, size_mm), affine)


def _number(kept: NDArray[np.bool_], size_mm: float) -> NDArray[np.int32]:
    """Count the kept entries from 1, and give the others 0."""
    if kept.sum() < 2:
        raise InputError(f"Too few cubes of {size_mm:g} mm are half grey matter. Use smaller ones.")
    return (np.cumsum(kept).reshape(kept.shape) * kept).astype(np.int32)
