import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

from brainsurprise.errors import InputError
from brainsurprise.networks.wavelet import (
    volumes_needed,
    wavelet_band_hz,
    wavelet_coefficients,
    wavelet_correlation,
)


def interior_by_pywavelets(series, scale):
    """Pad with NaN and keep the coefficients of the periodic transform that never met it."""
    padded = np.full((1024, series.shape[1]), np.nan)
    padded[: len(series)] = series
    padded = np.roll(padded, 300, axis=0)
    detail = pywt.swt(padded, "sym4", level=scale, axis=0, norm=True)[0][1]
    return detail[~np.isnan(detail[:, 0])]


@given(st.integers(1, 4), st.integers(0, 200), st.integers(0, 99))
def test_agrees_with_the_stationary_transform_at_any_length(scale, spare, seed):
    series = np.random.default_rng(seed).normal(size=(volumes_needed(scale) + spare, 4))
    expected = interior_by_pywavelets(series, scale)
    np.testing.assert_allclose(wavelet_coefficients(series, scale), expected, atol=1e-10)
    np.testing.assert_allclose(
        wavelet_correlation(series, scale), np.corrcoef(expected.T), atol=1e-9
    )


def test_a_shared_drift_does_not_leak_in_through_the_ends():
    noise = np.random.default_rng(0).normal(size=(173, 5))
    drift = 1000 + 5 * np.arange(173.0)[:, None]
    np.testing.assert_allclose(
        wavelet_correlation(noise + drift, 3), wavelet_correlation(noise, 3), atol=1e-7
    )


@pytest.mark.parametrize("scale", [1, 2, 3, 4])
def test_a_wave_in_the_stated_band_is_strongest_at_that_scale(scale):
    wave = np.sin(2 * np.pi * np.mean(wavelet_band_hz(scale, 2.0)) * 2.0 * np.arange(600))
    power = [wavelet_coefficients(wave[:, None], other).var() for other in range(1, 6)]
    assert np.nanargmax(power) + 1 == scale


def test_the_band_is_the_one_meunier_gives():
    assert wavelet_band_hz(3, 2.0) == (0.03125, 0.0625)


def test_unusable_parcels_are_missing_and_leave_the_others_alone():
    series = np.random.default_rng(1).normal(size=(100, 6))
    expected = wavelet_correlation(series[:, :2], 2)
    series[:, 2], series[:, 3], series[7, 4], series[9, 5] = 0.1, np.arange(100), np.nan, np.inf
    correlation = wavelet_correlation(series, 2)
    np.testing.assert_allclose(correlation[:2, :2], expected)
    assert np.isnan(correlation[2:]).all()
    assert np.isnan(correlation[:, 2:]).all()


@pytest.mark.parametrize(
    ("shape", "scale", "message"),
    [((60, 3), 3, "at least 65 volumes"), ((60, 3), 0, "from 1"), ((60,), 1, "time x parcels")],
)
def test_bad_input_is_refused(shape, scale, message):
    with pytest.raises(InputError, match=message):
        wavelet_correlation(np.ones(shape), scale)
