import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import loadmat
from scipy.linalg import block_diag, expm, logm

from brainsurprise import InputError, relative_entropy, spectral_entropy


def random_graph(n, seed):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.random((n, n)) * (rng.random((n, n)) < 0.5), 1)
    return upper + upper.T


def density(weights, beta):
    heat = expm(-beta * (np.diag(weights.sum(axis=1)) - weights))
    return heat / np.trace(heat)


@pytest.mark.filterwarnings("ignore:logm result may be inaccurate")
@given(st.integers(2, 9), st.integers(0, 1000), st.floats(0.01, 2))
def test_entropies_agree_with_matrix_functions(n, seed, beta):
    first, second = random_graph(n, seed), random_graph(n, seed + 1)
    rho, sigma = density(first, beta), density(second, beta)
    assert spectral_entropy(first, [beta]) == pytest.approx([-np.trace(rho @ logm(rho))], abs=1e-9)
    expected = np.trace(rho @ (logm(rho) - logm(sigma)))
    assert relative_entropy(first, second, [beta]) == pytest.approx([expected], abs=1e-8)


def test_limits_are_the_logarithms_of_nodes_and_components():
    pieces = block_diag(*(np.full((n, n), 0.3) for n in (3, 4, 5)))
    assert spectral_entropy(pieces, [0, 1e18]) == pytest.approx(np.log([12, 3]))
    assert relative_entropy(pieces, 2 * pieces, [0, 1e18]) == pytest.approx([0, 0], abs=1e-12)


def test_sparse_input_and_entries_that_are_not_edges():
    weights = random_graph(8, 0)
    littered = np.where(weights > 0, weights, -0.2) + np.eye(8)
    expected = spectral_entropy(weights, [0.5])
    assert spectral_entropy(sparse.csr_array(weights), [0.5]) == pytest.approx(expected)
    assert spectral_entropy(littered, [0.5]) == pytest.approx(expected)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="at least 0"):
        spectral_entropy(np.ones((3, 3)), [-1])
    with pytest.raises(InputError, match="3 and the other 4"):
        relative_entropy(np.ones((3, 3)), np.ones((4, 4)), [1])


def test_crossley_entropies_at_percolation(data_dir):
    matrix = loadmat(data_dir / "crossley/GroupAverage_rsfMRI_matrix_unthr.mat")["RS_unthr"]
    entropy = spectral_entropy(matrix * (matrix >= 0.5602942276585919), [0.01, 0.1, 1])
    assert entropy == pytest.approx([6.392169, 5.197903, 3.167891], abs=1e-6)
