"""Write a 4-D image that is too large to hold in memory."""

from collections.abc import Iterable
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel.openers import ImageOpener

from brainsurprise.imaging.volume import Grid
from brainsurprise.io.atomic import atomic_path


def write_volumes(
    path: Path, volumes: Iterable[np.ndarray], n_volumes: int, grid: Grid, tr_s: float
) -> Path:
    """Write volumes in template space, as float32, while they are being made."""
    header = nib.Nifti1Header()
    header.set_data_shape((*grid.shape, n_volumes))
    header.set_data_dtype(np.float32)
    header.set_qform(grid.affine, "mni")
    header.set_sform(grid.affine, "mni")
    header.set_zooms((*grid.zooms, tr_s))
    header.set_xyzt_units("mm", "sec")
    with atomic_path(path) as partial, ImageOpener(str(partial), "wb") as file:
        header.write_to(file)
        for volume in volumes:
            file.write(volume.astype(np.float32, copy=False).tobytes(order="F"))
    return path
