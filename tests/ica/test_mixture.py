import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import optimize, stats

from brainsurprise.ica.mixture import threshold_map


@pytest.mark.parametrize("share", [0.02, 0.1, 0.2])
def test_the_cut_is_where_the_true_densities_cross(share):
    rng = np.random.default_rng(0)
    tail = stats.gamma(9, scale=0.6)
    values = np.where(rng.random(50_000) < share, tail.rvs(50_000, rng), rng.normal(size=50_000))
    cut = optimize.brentq(lambda x: share * tail.pdf(x) - (1 - share) * stats.norm.pdf(x), 1, 5)
    z, active = threshold_map(7 + 3 * values)
    np.testing.assert_allclose(z, values, rtol=0.03, atol=0.05)
    assert values[active & (z > 0)].min() == pytest.approx(cut, abs=0.2)


def test_next_to_nothing_of_pure_noise_is_active():
    assert threshold_map(np.random.default_rng(0).normal(size=50_000))[1].mean() < 0.005


@given(arrays(float, st.integers(2, 300), elements=st.floats(-1e6, 1e6, width=32)))
def test_any_map_is_cut_in_its_tails(values):
    z, active = threshold_map(values)
    assert np.isfinite(z).all()
    assert (np.abs(z[active]) >= 1.5).all()
