from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from brainsurprise.parcellation.aal import load_aal638
from brainsurprise.simulation.artefacts import head_motion
from brainsurprise.simulation.head import rigid
from brainsurprise.simulation.scans import Protocol, acquire
from brainsurprise.simulation.study import StudyDesign, plan_subject, planted_modules

DESIGN = StudyDesign(protocol=Protocol(100, voxel_mm=8.0), global_artefact=True)


@pytest.fixture(scope="module")
def atlas():
    return load_aal638()


@pytest.fixture(scope="module")
def run(atlas):
    return plan_subject(DESIGN, atlas, 0)


def displacement_mm(motion):
    return np.abs(np.diff(motion, axis=0)) @ [1, 1, 1, 50, 50, 50]


@given(st.integers(0, 10**6), st.integers(0, 40))
def test_the_jerks_and_only_they_are_outliers(seed, n_jerks):
    motion = head_motion(200, n_jerks / 200, np.random.default_rng(seed))
    assert (displacement_mm(motion) > 0.3).sum() == n_jerks


def test_modules_are_unequal_and_the_groups_differ_in_one(atlas):
    planted = planted_modules(DESIGN, atlas)
    sizes = np.bincount(planted["control"])[1:]
    assert sizes.sum() == 638
    assert (np.diff(sizes) < 0).all()
    moved = planted["control"] != planted["patient"]
    assert set(planted["control"][moved]) == {1}
    assert planted["name"][moved].str.contains("_R").all()


def test_parcels_correlate_within_their_modules_only(atlas, run):
    modules = planted_modules(DESIGN, atlas)["control"].to_numpy()
    same, r = modules[:, None] == modules, np.corrcoef(run.activity.courses.T)
    assert r[same].mean() == pytest.approx(1 / (1 + 0.4**2), abs=0.03)
    assert abs(r[~same].mean()) < 0.05


def test_a_jerk_darkens_the_whole_brain(run):
    brightness = run.artefacts["global"].data()[:, run.tissues["brain"].ravel() > 0.5].mean(axis=1)
    assert np.corrcoef(np.diff(brightness), displacement_mm(run.motion))[0, 1] < -0.8


def test_the_head_moves_as_the_truth_says_after_three_bright_volumes(run):
    motion = np.zeros_like(run.motion)
    motion[1] = [3, -2, 4, 0.1, 0, -0.05]
    data = acquire(replace(run, motion=motion), np.random.default_rng(0)).get_fdata()
    means = data.mean(axis=(0, 1, 2))
    assert len(means) == 103
    assert (means[:3] > 1.03 * means[3]).all()
    heads = np.where(data[..., 3:5] > 50, data[..., 3:5], 0)
    before, after = (run.affine @ [*ndimage.center_of_mass(heads[..., t]), 1] for t in (0, 1))
    np.testing.assert_allclose(after, rigid(motion[1], run.centre_mm) @ before, atol=0.3)
