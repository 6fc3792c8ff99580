import numpy as np
import pytest
from nilearn import datasets

from brainsurprise.imaging import template


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (template.load_template, datasets.load_mni152_template),
        (template.load_grey_matter, datasets.load_mni152_gm_template),
    ],
)
def test_equals_nilearns_image(ours, theirs):
    expected = theirs(resolution=2)
    np.testing.assert_array_equal(ours().affine, expected.affine)
    np.testing.assert_allclose(ours().get_fdata(), expected.get_fdata(), atol=1e-5)


def test_a_caller_cannot_change_the_cached_template():
    np.asarray(template.load_template().dataobj)[:] = 0
    assert template.load_template().get_fdata().max() > 0.9
