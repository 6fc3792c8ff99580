import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nilearn import signal

from brainsurprise.errors import InputError
from brainsurprise.ica.cleanup import (
    cleaning_operator,
    degrees_used,
    remove_components,
    variance_removed,
    variance_shares,
)

N = 120
NOISE = np.array([True, False, True, False, False])


def case(seed=0):
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=(N, 5)) + 0.5 * rng.normal(size=(N, 1))
    motion = rng.normal(size=(N, 6)).cumsum(axis=0) * [0.1, 0.1, 0.1, 1e-3, 1e-3, 1e-3]
    return 500 + mixing @ rng.normal(size=(5, 7)) + rng.normal(size=(N, 7)), mixing, motion


def friston24(motion):
    twelve = np.hstack([motion, np.vstack([np.zeros(6), np.diff(motion, axis=0)])])
    return np.hstack([twelve, twelve**2])


def regress(series, confounds):
    return signal.clean(series, confounds=confounds, detrend=True, standardize=None)


def test_non_aggressive_is_the_recipe_of_fix():
    series, mixing, motion = case()
    data, courses = regress(series, friston24(motion)), regress(mixing, friston24(motion))
    expected = data - courses[:, NOISE] @ np.linalg.lstsq(courses, data)[0][NOISE]
    cleaned = remove_components(series, mixing, NOISE, motion)
    np.testing.assert_allclose(cleaned, expected + series.mean(axis=0), atol=1e-7)


def test_aggressive_is_plain_confound_regression():
    series, mixing, motion = case()
    expected = regress(series, np.hstack([friston24(motion), mixing[:, NOISE]]))
    cleaned = remove_components(series, mixing, NOISE, motion, aggressive=True)
    np.testing.assert_allclose(cleaned, expected + series.mean(axis=0), atol=1e-7)


def test_only_the_aggressive_form_takes_signal_that_resembles_noise():
    mixing = regress(case()[1], None)
    kept = mixing[:, ~NOISE]
    np.testing.assert_allclose(remove_components(kept, mixing, NOISE, None), kept, atol=1e-9)
    assert remove_components(kept, mixing, NOISE, None, aggressive=True).var() < 0.95 * kept.var()


@given(st.integers(0, 10**6), st.lists(st.booleans(), min_size=5, max_size=5), st.booleans())
def test_cleaning_twice_or_before_averaging_changes_nothing(seed, noise, aggressive):
    series, mixing, motion = case(seed)
    settings = (mixing, np.array(noise), motion, aggressive)
    cleaned = remove_components(series, *settings)
    np.testing.assert_allclose(remove_components(cleaned, *settings), cleaned, atol=1e-6)
    parcel = remove_components(series.mean(axis=1, keepdims=True), *settings)
    np.testing.assert_allclose(parcel[:, 0], cleaned.mean(axis=1), atol=1e-6)


@pytest.mark.parametrize("aggressive", [False, True])
def test_all_noise_and_no_noise(aggressive):
    series, mixing, _ = case()
    for noise, confounds in ((np.ones(5, bool), mixing), (np.zeros(5, bool), None)):
        cleaned = remove_components(series, mixing, noise, None, aggressive)
        expected = regress(series, confounds) + series.mean(axis=0)
        np.testing.assert_allclose(cleaned, expected, atol=1e-7)


def test_a_missing_parcel_stays_missing_and_alone():
    series, mixing, motion = case()
    whole = remove_components(series, mixing, NOISE, motion)
    series[:, 2] = np.nan
    whole[:, 2] = np.nan
    np.testing.assert_allclose(remove_components(series, mixing, NOISE, motion), whole)


def test_a_still_head_costs_nothing_and_a_course_that_is_motion_costs_once():
    series, mixing, motion = case()
    np.testing.assert_allclose(
        remove_components(series, mixing, NOISE, np.full((N, 6), 0.1)),
        remove_components(series, mixing, NOISE, None),
    )
    mixing[:, 0] = motion[:, 0]
    np.testing.assert_allclose(
        remove_components(series, mixing, NOISE, motion),
        remove_components(series, mixing[:, 1:], NOISE[1:], motion),
    )
    assert degrees_used(mixing, NOISE, motion, 2.0) == pytest.approx(1 + 24 + 1)


def test_a_regressor_outside_the_band_costs_the_band_nothing():
    time = np.arange(N) * 2.0
    mixing = np.cos(2 * np.pi * np.outer(time - time.mean(), [0.05, 0.2]))
    costs = [
        degrees_used(mixing, np.array(noise), None, 2.0, (0.01, 0.1))
        for noise in ([False, False], [True, False], [False, True])
    ]
    assert np.subtract(costs[1:], costs[0]) == pytest.approx([1, 0], abs=1e-6)


def test_variances_from_the_covariance_are_those_of_the_series():
    series, mixing, motion = case()
    series, courses = regress(series, None), regress(mixing, None)
    operator, covariance = cleaning_operator(mixing, NOISE, motion), series @ series.T
    removed = 1 - (operator @ series).var() / series.var()
    assert variance_removed(operator, covariance) == pytest.approx(removed)
    first = np.outer(courses[:, 0], np.linalg.lstsq(courses, series)[0][0])
    assert variance_shares(mixing, covariance)[0] == pytest.approx(first.var() / series.var())


def test_lengths_must_agree():
    series, mixing, _ = case()
    with pytest.raises(InputError, match=r"120 volumes .* 119 rows"):
        remove_components(series, mixing[1:], NOISE, None)
