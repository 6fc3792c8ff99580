import numpy as np
import pytest
from nibabel.affines import apply_affine
from nilearn.image import resample_to_img
from scipy import ndimage

from brainsurprise.errors import InputError
from brainsurprise.imaging.template import load_grey_matter
from brainsurprise.parcellation.grid import grid_image, voxel_image


def test_cubes_are_equal_half_grey_and_on_one_side():
    image = grid_image(8)
    labels = np.asarray(image.dataobj)
    grey = load_grey_matter().get_fdata() >= 0.5
    boxes = ndimage.find_objects(labels)
    assert 1500 < len(boxes) < 2600  # Meunier et al. have 1,808
    for label, box in enumerate(boxes, start=1):
        assert labels[box].shape == (4, 4, 4)
        assert (labels[box] == label).all()
        assert grey[box].mean() >= 0.5
    x = apply_affine(image.affine, np.argwhere(labels))[:, 0]
    assert (np.abs(np.bincount(labels[labels > 0], np.sign(x))[1:]) == 64).all()
    assert x.sum() == 0


def test_template_sized_voxels_are_the_grey_matter_mask():
    grey = load_grey_matter()
    image = voxel_image(2)
    labels = np.asarray(image.dataobj)
    np.testing.assert_array_equal(image.affine, grey.affine)
    np.testing.assert_array_equal(labels > 0, grey.get_fdata() >= 0.5)
    np.testing.assert_array_equal(labels[labels > 0], np.arange(labels.max()) + 1)


def test_other_voxel_sizes_cover_the_same_tissue():
    grey = load_grey_matter()
    image = voxel_image(2.8)
    labels = np.asarray(image.dataobj)
    assert labels.max() * 2.8**3 == pytest.approx((grey.get_fdata() >= 0.5).sum() * 8, rel=0.05)
    at_centres = resample_to_img(grey, image, interpolation="linear").get_fdata()
    assert np.mean(at_centres[labels > 0] >= 0.5) > 0.95


@pytest.mark.parametrize(
    ("build", "size_mm"), [(grid_image, 7), (grid_image, 2), (grid_image, 200), (voxel_image, 1)]
)
def test_impossible_sizes_are_refused(build, size_mm):
    with pytest.raises(InputError, match=f"{size_mm} mm"):
        build(size_mm)
