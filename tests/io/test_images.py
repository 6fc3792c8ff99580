import gzip

import nibabel as nib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainsurprise import InputError
from brainsurprise.io.images import load_image


@given(
    shape=st.lists(st.integers(2, 4), min_size=3, max_size=4),
    stored=st.sampled_from(["u1", "<i2", ">i2", "<f4", ">f8"]),
    ending=st.sampled_from([".nii", ".nii.gz", ".img"]),
)
def test_an_image_has_nibabels_values(tmp_path_factory, shape, stored, ending):
    header = nib.Nifti1Header(endianness=">" if ">" in stored else "<")
    header.set_data_dtype(stored)
    data = np.random.default_rng(0).normal(size=shape)
    path = tmp_path_factory.mktemp("image") / f"image{ending}"
    nib.save(nib.Nifti1Image(data, np.diag([2, 2, 2, 1]), header), path)
    np.testing.assert_allclose(load_image(path).dataobj, nib.load(path).get_fdata(), atol=1e-6)


def test_a_changed_label_in_a_compressed_atlas_is_noticed(tmp_path):
    labels = np.ones((60, 60, 60), np.uint8)
    packed = bytearray(gzip.compress(nib.Nifti1Image(labels, np.eye(4)).to_bytes(), 0))
    packed[-100] = 2
    (tmp_path / "atlas.nii.gz").write_bytes(packed)
    with pytest.raises(InputError, match=r"atlas\.nii\.gz is cut off or damaged"):
        load_image(tmp_path / "atlas.nii.gz")
