import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainsurprise import InputError, fisher_mean
from brainsurprise.networks.cohort import GROUP_COLUMN, Cohort
from brainsurprise.networks.correlation import pearson


@given(st.integers(0, 2**31), st.integers(3, 40), st.integers(2, 12))
def test_pearson_is_numpys_and_not_shrunk(seed, n_volumes, n_parcels):
    series = np.random.default_rng(seed).normal(1e4, 1, (n_volumes, n_parcels))
    np.testing.assert_allclose(pearson(series), np.corrcoef(series.T), atol=1e-9)


def test_flat_and_incomplete_parcels_are_missing():
    series = np.random.default_rng(0).normal(size=(30, 4))
    series[:, 1], series[3, 2] = 0.1, np.nan
    r = pearson(series)
    assert np.isnan(r[[1, 2]]).all()
    assert r[0, 3] == pytest.approx(np.corrcoef(series[:, 0], series[:, 3])[0, 1])


def test_each_edge_is_averaged_over_the_subjects_who_have_it():
    def matrix(a, b):
        return np.array([[1, a, b], [a, 1, 1], [b, 1, 1]])

    mean = fisher_mean([matrix(0.2, np.nan), matrix(0.6, -0.5)])
    assert mean[0, 1] == pytest.approx((np.arctanh(0.2) + np.arctanh(0.6)) / 2)
    assert mean[0, 2] == pytest.approx(np.arctanh(-0.5))
    assert 8 < mean[1, 2] < 9
    assert not mean.diagonal().any()


@pytest.mark.parametrize(
    ("matrices", "words"),
    [
        ([np.full((2, 2), 1.7)], "Fisher z already"),
        ([np.eye(2), np.eye(3)], "shapes"),
        (np.eye(3), "several square matrices"),
        ([], "no matrix"),
    ],
)
def test_what_has_no_fisher_mean(matrices, words):
    with pytest.raises(InputError, match=words):
        fisher_mean(matrices)


def test_a_parcel_that_too_few_subjects_have_is_left_out():
    whole, lacking = np.array([0.1, 0.2, 0.3]), np.array([0.4, np.nan, np.nan])
    subjects = pd.DataFrame({GROUP_COLUMN: ["a", "a", "b"]})
    cohort = Cohort(subjects, pd.DataFrame(index=range(3)), [whole, lacking, lacking])
    assert np.isnan(cohort.mean(cohort.rows("all"))[2]).all()
    assert cohort.mean(cohort.rows("all"))[0, 1] == pytest.approx(0.3)
    assert cohort.mean(cohort.rows("a"))[1, 2] == 0.3
