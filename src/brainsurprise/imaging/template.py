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
    return template_space_image(*_copy("t1"))


def load_brain_mask() -> nib.Nifti1Image:
    """Return the template's brain as 0 and 1."""
    data, affine = _copy("t1")
    return template_space_image((data > _BRAIN_THRESHOLD).astype(np.uint8), affine)


def load_grey_matter() -> nib.Nifti1Image:
    """Return the probability of grey matter."""
    return template_space_image(*_copy("gm"))


def load_white_matter() -> nib.Nifti1Image:
    """Return the probability of white matter."""
    return template_space_image(*_copy("wm"))


def template_space_image(data: np.ndarray, affine: np.ndarray) -> nib.Nifti1Image:
    """Wrap an array as an image whose header says millimetres and MNI space."""
    image = nib.Nifti1Image(data, affine)
    image.set_sform(affine, code="mni")
    image.set_qform(affine, code="mni")
    image.header.set_xyzt_units("mm")
    return image


def nilearn_data() -> Path:
    """Return the folder of the files that nilearn ships. Importing its loaders takes seconds."""
    spec = find_spec("nilearn")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "datasets" / "data"


def _copy(kind: str) -> tuple[np.ndarray, np.ndarray]:
    data, affine = _read(kind)
    return data.copy(), affine.copy()


@cache
def _read(kind: str) -> tuple[np.ndarray, np.ndarray]:
    """Take every second voxel of the 1 mm file, which gives the values of nilearn's loaders."""
    image = nib.load(nilearn_data() / f"mni_icbm152_{kind}_tal_nlin_sym_09a_converted.nii.gz")
    data = np.asarray(image.dataobj, dtype=np.float32)
    return data[::2, ::2, ::2] / data.max(), image.affine @ np.diag([2.0, 2.0, 2.0, 1.0])
