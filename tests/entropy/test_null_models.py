import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.io import loadmat

from brainsurprise import InputError, fit_null_model


def symmetric(values):
    upper = np.triu(values, 1)
    return upper + upper.T


def assert_matches_nodes(weights, threshold):
    model = fit_null_model(weights, threshold)
    kept = symmetric(np.where(weights >= threshold, weights, 0))
    assert model.link_probability.sum(axis=1) == pytest.approx((kept > 0).sum(axis=1), abs=1e-6)
    assert model.expected_weight.sum(axis=1) == pytest.approx(kept.sum(axis=1), abs=1e-6)


@pytest.mark.parametrize("threshold", [0.3, 0.55, 0.5602942276585919])
def test_cwtecm_matches_every_node_of_crossley(data_dir, threshold):
    matrix = loadmat(data_dir / "crossley/GroupAverage_rsfMRI_matrix_unthr.mat")["RS_unthr"]
    assert_matches_nodes(matrix, threshold)


@settings(max_examples=60)
@given(st.integers(2, 16), st.integers(0, 10_000), st.sampled_from([0, 1, 8]))
def test_cwtecm_fits_with_ties_and_isolated_or_full_nodes(n, seed, decimals):
    rng = np.random.default_rng(seed)
    weights = symmetric(rng.random((n, n)).round(decimals) + 0.1)
    assert_matches_nodes(weights, rng.choice(weights[weights > 0]))


def test_cwtecm_solves_the_equations_of_the_paper():
    n, t = 10, 0.4
    weights = symmetric(np.random.default_rng(3).random((n, n)))
    kept = weights * (weights >= t)

    def expectations(x):
        u, v = np.add.outer(x[:n], x[:n]), np.add.outer(x[n:], x[n:])
        p = (1 - np.eye(n)) / (1 + v * t * np.exp(u + v * t))
        return p, p * (t + 1 / v)

    def residual(x):
        p, w = expectations(x)
        return np.r_[(p - (kept > 0)).sum(axis=1), (w - kept).sum(axis=1)]

    solution = optimize.root(residual, np.r_[np.full(n, -1.0), np.full(n, 1.7)], tol=1e-12)
    p, w = expectations(solution.x)
    model = fit_null_model(weights, t)
    assert model.link_probability == pytest.approx(p, abs=1e-7)
    assert model.expected_weight == pytest.approx(w, abs=1e-7)


def test_cwterg_spreads_edges_and_weight_evenly():
    path = np.array([[1, 0.5, 0.1], [0.5, 1, 0.7], [0.1, 0.7, 1]])
    model = fit_null_model(path, 0.3, "cwterg")
    assert model.link_probability == pytest.approx(2 / 3 * (1 - np.eye(3)))
    assert model.expected_weight == pytest.approx(0.4 * (1 - np.eye(3)))


@pytest.mark.parametrize("name", ["cwterg", "cwtecm"])
def test_samples_follow_the_model(name):
    model = fit_null_model(symmetric(np.random.default_rng(0).random((12, 12))), 0.5, name)
    samples = np.array([model.sample(seed) for seed in range(4000)])
    assert np.array_equal(samples, samples.transpose(0, 2, 1))
    assert np.array_equal(samples[7], model.sample(7))
    assert (samples > 0).mean(axis=0) == pytest.approx(model.link_probability, abs=0.03)
    assert samples.mean(axis=0) == pytest.approx(model.expected_weight, abs=0.03)
    edge = samples[:, 0, 1]
    assert stats.kstest(edge[edge > 0], "expon", (0.5, model.mean_excess[0, 1])).pvalue > 0.01


@pytest.mark.parametrize(
    ("threshold", "name", "message"),
    [(-0.1, "cwtecm", "at least 0"), (2, "cwtecm", "No edge"), (0.5, "er", "cwterg, cwtecm")],
)
def test_bad_settings_are_refused(threshold, name, message):
    with pytest.raises(InputError, match=message):
        fit_null_model(np.ones((3, 3)), threshold, name)
