import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from brainsurprise import percolation_threshold
from brainsurprise.entropy.curves import Case, entropy_curves, peaks


def test_crossley_is_farthest_from_random_at_percolation(data_dir):
    matrix = loadmat(data_dir / "crossley/GroupAverage_rsfMRI_matrix_unthr.mat")["RS_unthr"]
    cases = [Case.cut(matrix, t) for t in (0.3, 0.5, percolation_threshold(matrix))]
    top = peaks(entropy_curves(cases, ["cwterg"], 2, seed=0))
    assert top.relative_entropy.tolist() == pytest.approx([8, 58, 115], rel=0.1)
    assert top.between_samples.max() < 0.01


def test_noise_is_no_farther_from_its_null_than_samples_are_from_each_other():
    noise = np.corrcoef(np.random.default_rng(0).normal(size=(80, 1000)))
    cases = [Case.cut(noise, percolation_threshold(noise) / 2)]
    curves = entropy_curves(cases, ["cwterg", "cwtecm"], 20, seed=0)
    top = peaks(curves).iloc[0]
    assert top.relative_entropy == pytest.approx(top.between_samples, rel=0.3)
    threaded = entropy_curves(cases, ["cwterg", "cwtecm"], 20, seed=0, n_jobs=2)
    pd.testing.assert_frame_equal(curves, threaded, check_exact=True)
