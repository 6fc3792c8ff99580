"""The standard brain: ICBM 2009a symmetric, which nilearn ships, on nilearn's 2 mm grid."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import nibabel as nib
import numpy as np

SPACE = "MNI152NLin2009aSym"
"""The template's name in BIDS."""

_BRAIN_THRESHOLD = 0.2


def load_template() -> nib.Nifti1Image:
    """Return the T1-weighted brain, without skull, scaled from 0 to 1."""
    return _image(*_read("t1"))


def load_brain_mask() -> nib.Nifti1Image:
    """Return the template's brain as 0 and 1."""
    data, affine = _read("t1")
    return _image((data > _BRAIN_THRESHOLD).astype(np.uint8), affine)


def load_grey_matter() -> nib.Nifti1Image:
    """Return the probability of grey matter."""
    return _image(*_read("gm"))


def load_white_matter() -> nib.Nifti1Image:
    """Return the probability of white matter."""
    return _image(*_read("wm"))


@cache
def _read(kind: str) -> tuple[np.ndarray, np.ndarray]:
    """Take every second voxel of nilearn's 1 mm file.

    nilearn's loaders give the same values, but importing them and resampling takes seconds,
    in every worker.
    """
    spec = find_spec("nilearn")
    assert spec is not None and spec.origin is not None
    folder = Path(spec.origin).parent / "datasets" / "data"
    image = nib.load(folder / f"mni_icbm152_{kind}_tal_nlin_sym_09a_converted.nii.gz")
    data = np.asarray(image.dataobj, dtype=np.float32)
    return data[::2, ::2, ::2] / data.max(), image.affine @ np.diag([2.0, 2.0, 2.0, 1.0])


def _image(data: np.ndarray, affine: np.ndarray) -> nib.Nifti1Image:
    image = nib.Nifti1Image(data.copy(), affine.copy())
    image.set_qform(affine, "mni")
    image.set_sform(affine, "mni")
    image.header.set_xyzt_units("mm")
    return image
