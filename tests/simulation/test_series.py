import numpy as np
import pytest
from scipy import stats

from brainsurprise.simulation.series import mixing_matrix, subject_series

TRIANGLES = np.kron(np.eye(2), 1 - np.eye(3))


def test_covariance_is_the_nearest_semidefinite_matrix_plus_noise():
    series = subject_series(mixing_matrix(TRIANGLES), 60_000, 100, np.random.default_rng(0))
    # A triangle's eigenvalues are 2, -1 and -1, and only the first is kept.
    expected = np.kron(np.eye(2), np.full((3, 3), 2 / 3)) + np.eye(6)
    assert np.cov(series.T) == pytest.approx(expected, abs=0.04)


def test_noise_is_rician():
    series = subject_series(np.zeros((1, 1)), 5000, 1.25, np.random.default_rng(0))
    assert stats.kstest(series[:, 0], stats.rice(1.25, scale=80).cdf).pvalue > 0.01


def test_the_signal_is_slow():
    series = subject_series(mixing_matrix(TRIANGLES), 150, np.inf, np.random.default_rng(0))
    power, hertz = abs(np.fft.rfft(series[:, 0] - 100)) ** 2, np.fft.rfftfreq(150, 2)
    assert power[(hertz < 0.01) | (hertz > 0.1)].sum() < 1e-20 * power.sum()
