import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from brainsurprise.imaging import template
from brainsurprise.imaging.volume import Volume


@pytest.fixture(scope="session")
def epi():
    """The template's tissues with a BOLD image's contrast, in 4 mm voxels."""
    brain = template.load_brain_mask()
    grey, white = template.load_grey_matter().get_fdata(), template.load_white_matter().get_fdata()
    data = ndimage.gaussian_filter(brain.get_fdata() * (1200 - 200 * grey - 400 * white), 0.8)
    image = nib.Nifti1Image(data.astype(np.float32), brain.affine).slicer[6:94:2, 6:112:2, 4:86:2]
    return Volume.from_image(image)
