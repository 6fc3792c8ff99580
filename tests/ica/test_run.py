from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from threadpoolctl import threadpool_limits

from brainsurprise.errors import InputError
from brainsurprise.ica.cleanup import cleaning_operator
from brainsurprise.ica.dimension import independent_samples
from brainsurprise.ica.labels import aroma_labels
from brainsurprise.ica.regions import Tissues
from brainsurprise.ica.run import Scan, decompose_run, fits_run
from brainsurprise.parcellation.aal import load_aal638
from brainsurprise.simulation.scans import Protocol, acquire_realigned
from brainsurprise.simulation.scoring import shares_removed, true_tissues
from brainsurprise.simulation.study import StudyDesign, plan_subject

SHAPE, N = (24, 24, 20), 90


def blobs(n_sources, seed=0):
    """Return a run of Gaussian blobs in white noise, and their time courses."""
    rng = np.random.default_rng(seed)
    centres = np.stack(np.meshgrid([6, 17], [6, 17], [5, 14]), axis=-1).reshape(-1, 3)[:n_sources]
    offsets = np.indices(SHAPE)[None] - centres[:, :, None, None, None]
    courses = rng.normal(size=(N, n_sources))
    bold = np.tensordot(np.exp(-(offsets**2).sum(axis=1) / 10), 3 * courses, axes=(0, 1))
    nowhere, everywhere = np.zeros(SHAPE, bool), np.ones(SHAPE, bool)
    tissues = Tissues(everywhere, everywhere, nowhere, nowhere, np.full(3, 3.0))
    return Scan(100 + bold + rng.normal(size=bold.shape), 2.0, np.zeros((N, 6)), tissues), courses


@pytest.mark.parametrize(("n_sources", "fwhm_mm"), [(3, 0), (8, 0), (3, 6), (8, 6)])
def test_planted_sources_are_counted_and_found_with_their_sign(n_sources, fwhm_mm):
    scan, courses = blobs(n_sources)
    mixing = decompose_run(scan, fwhm_mm=fwhm_mm).components.mixing
    assert mixing.shape == (N, n_sources)
    assert np.corrcoef(courses.T, mixing.T)[:n_sources, n_sources:].max(axis=1).min() > 0.95


def test_smooth_noise_is_worth_fewer_voxels():
    white = np.random.default_rng(0).normal(size=(200, *SHAPE))
    noise = ndimage.gaussian_filter(white, (0, 1, 1, 0.8), mode="wrap").reshape(200, -1)
    brute_force = 1 / np.corrcoef(noise)[np.triu_indices(200, 1)].var()
    assert independent_samples(noise[:10], np.ones(SHAPE, bool)) == pytest.approx(
        brute_force, rel=0.15
    )


def test_the_seed_decides_and_the_threads_do_not():
    scan = blobs(4)[0]
    results = []
    for threads, seed in ((1, 0), (2, 0), (1, 1)):
        with threadpool_limits(threads):
            results.append(decompose_run(scan, n_components=9, seed=seed).components.mixing)
    np.testing.assert_array_equal(results[0], results[1])
    assert not np.array_equal(results[0], results[2])


def test_flat_and_missing_voxels_are_left_out():
    scan = blobs(3)[0]
    scan.bold[0], scan.bold[5, 5, 5, 7] = 0, np.nan
    found = decompose_run(scan)
    assert (~found.mask).sum() == 24 * 20 + 1
    assert np.isfinite(found.features).all(axis=None)


def test_courses_of_another_run_or_other_volumes_are_noticed():
    scan, courses = blobs(4)
    covariance = decompose_run(scan, mixing=courses).covariance
    assert fits_run(courses, covariance)
    assert not fits_run(np.roll(courses, 2, axis=0), covariance)
    assert not fits_run(blobs(4, seed=1)[1], covariance)


def test_runs_that_cannot_be_decomposed_are_refused():
    scan = blobs(3)[0]
    with pytest.raises(InputError, match="room for 87"):
        decompose_run(scan, n_components=88)
    with pytest.raises(InputError, match="this run has 8"):
        decompose_run(replace(scan, bold=scan.bold[..., :8]))
    with pytest.raises(InputError, match="Only 0 voxels"):
        decompose_run(replace(scan, bold=np.ones_like(scan.bold)))


def test_the_default_removes_planted_artefacts_and_keeps_the_signal_of_a_long_run():
    run = plan_subject(StudyDesign(protocol=Protocol(450, voxel_mm=5.0)), load_aal638(), 0)
    bold = acquire_realigned(run, np.random.default_rng(0)).dataobj
    found = decompose_run(Scan(bold, 2.0, run.motion, true_tissues(run)))
    noise = aroma_labels(found.features).noise
    # Without the motion terms, it is the labels alone that must take the artefacts out.
    for motion in (run.motion, None):
        removed = shares_removed(run, cleaning_operator(found.components.mixing, noise, motion))
        assert removed.pop("signal") <= 0.1
        assert min(removed.values()) >= 0.8
