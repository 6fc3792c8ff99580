import bct
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainsurprise import InputError, node_roles


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(st.integers(0, 2**31), st.integers(2, 40), st.integers(1, 6))
def test_agrees_with_bctpy(seed, n, n_modules):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.random((n, n)) * (rng.random((n, n)) < 0.4), 1)
    weights, labels = upper + upper.T, rng.integers(n_modules, size=n) * 7
    roles = node_roles(weights, labels)
    np.testing.assert_allclose(
        roles["participation"], bct.participation_coef(weights, labels), atol=1e-12
    )
    np.testing.assert_allclose(
        roles["within_module_z"], bct.module_degree_zscore(weights, labels), atol=1e-9
    )
    np.testing.assert_array_equal(roles["degree"], bct.degrees_und(weights))


def test_the_centre_of_a_star_with_ties_elsewhere_is_a_connector_hub():
    labels = np.repeat([1, 2, 3], 12)
    weights = np.zeros((36, 36))
    weights[0, 1:] = weights[1:, 0] = 1
    roles = node_roles(weights, labels)
    assert list(roles["role"][:2]) == ["R6", "R1"]
    assert list(np.flatnonzero(roles["hub"])) == [0]


def test_rounding_is_not_spread():
    weights = 0.1 * (1 - np.eye(9)) * (1 + 1e-16 * np.add.outer(np.arange(9), np.arange(9)))
    assert not node_roles(weights, np.ones(9))["within_module_z"].any()


def test_labels_must_fit():
    with pytest.raises(InputError, match=r"3 nodes.*\(2,\)"):
        node_roles(np.ones((3, 3)), [1, 2])
