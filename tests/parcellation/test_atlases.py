import hashlib

import nibabel as nib
import numpy as np
import pytest
from nilearn.maskers import NiftiLabelsMasker

from brainsurprise.parcellation.aal import describe_atlas, load_aal, load_aal638
from brainsurprise.parcellation.extraction import parcel_means


def test_aal638_cuts_the_cerebrum_into_similar_parcels_the_same_everywhere():
    atlas, regions = load_aal638(), load_aal()
    labels, coarse = np.asarray(atlas.image.dataobj), np.asarray(regions.image.dataobj)
    np.testing.assert_array_equal(labels > 0, (coarse > 0) & (coarse <= 90))
    sizes = np.bincount(labels.ravel())[1:]
    assert len(sizes) == atlas.parcels["name"].nunique() == 638
    assert sizes.std() < 0.15 * sizes.mean()
    own = atlas.parcels["region"].to_numpy()[labels[labels > 0] - 1]
    assert (own == regions.parcels["name"].to_numpy()[coarse[labels > 0] - 1]).all()
    left = atlas.parcels["region"].str.endswith("_L")
    assert atlas.parcels["x"][left].max() < 3 > -atlas.parcels["x"][~left].min()
    # Stored results name these parcels: the checksum must never change.
    assert hashlib.sha256(labels.astype("<i4").tobytes()).hexdigest()[:16] == "eb35919a342faa5a"


@pytest.fixture
def scene():
    labels = np.zeros((12, 10, 8), dtype=np.int32)
    labels[1:5, 1:9, 1:7], labels[7:11, 1:5, 1:7], labels[7:11, 5:9, 1:7] = 4, 400, 9
    affine = nib.affines.from_matvec(2 * np.eye(3), [-12, -10, -8])
    names = {400: "right back", 4: "left", 9: "right front", 77: "not in the image"}
    atlas = describe_atlas("test", nib.Nifti1Image(labels, affine), names)
    places = nib.affines.apply_affine(affine, np.moveaxis(np.indices(labels.shape), 0, -1))
    bold = np.random.default_rng(0).normal(size=(*labels.shape, 6))
    return atlas, nib.Nifti1Image(places, affine), nib.Nifti1Image(bold, affine)


def extract(atlas, mapping, bold, inside=None, brain=None):
    inside = np.ones(bold.shape[:3], dtype=bool) if inside is None else inside
    mask = nib.Nifti1Image(inside.astype(np.uint8), bold.affine)
    return parcel_means(bold.get_fdata()[inside].T, mask, mapping, atlas, brain=brain)


@pytest.mark.filterwarnings("ignore")
def test_parcels_are_joined_by_value_and_agree_with_nilearn(scene):
    atlas, _, bold = scene
    ours = extract(*scene).series
    np.testing.assert_allclose(
        ours[:, [1, 2, 0]], NiftiLabelsMasker(atlas.image).fit_transform(bold)
    )
    assert np.isnan(ours[:, 3]).all()


def test_storage_order_and_a_distant_origin_change_nothing(scene):
    atlas, mapping, bold = scene
    turned = bold.as_reoriented([[2, -1], [0, 1], [1, -1]])
    shift = nib.affines.from_matvec(np.eye(3), [90, -40, 300])
    moved = nib.Nifti1Image(turned.get_fdata(), shift @ turned.affine)
    mapping = nib.Nifti1Image(mapping.get_fdata() + shift[:3, 3], mapping.affine)
    np.testing.assert_allclose(extract(atlas, mapping, moved).series, extract(*scene).series)


def test_a_parcel_under_half_covered_keeps_its_column_as_missing(scene):
    inside = np.ones((12, 10, 8), dtype=bool)
    inside[:, :4] = False
    found = extract(*scene, inside)
    np.testing.assert_allclose(found.coverage, [0.25, 0.625, 1, 0])
    assert list(np.isnan(found.series[0])) == [True, False, False, True]


def test_what_an_atlas_has_outside_the_brain_does_not_count_as_missing(scene):
    inside = np.ones((12, 10, 8), dtype=bool)
    inside[:, :4] = False
    brain = (np.indices(inside.shape)[1] >= 3).astype(np.uint8)
    np.testing.assert_allclose(extract(*scene, inside, brain).coverage, [1 / 2, 5 / 6, 1, 0])


def test_a_parcel_smaller_than_a_voxel_does_not_vanish(scene):
    atlas, mapping, _ = scene
    affine = nib.affines.from_matvec(np.diag([24, 40, 40]), [-13, 0, 0])
    coarse = nib.Nifti1Image(np.arange(4.0).reshape(2, 1, 1, 2), affine)
    np.testing.assert_array_equal(extract(atlas, mapping, coarse).series[0, :3], [2, 0, 2])
