import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse

from brainsurprise.scales.bipartivity import bipartivity, log_bipartivity, two_way_split


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 10), st.integers(0, 99))
def test_a_bipartite_graph_scores_one(left, right, tenths, seed):
    graph = nx.bipartite.random_graph(left, right, tenths / 10, seed)
    assert bipartivity(nx.to_numpy_array(graph)) == pytest.approx(1, abs=1e-12)


def test_complete_graphs_fall_to_a_half():
    values = [bipartivity(1 - np.eye(n)) for n in (3, 5, 10, 30)]
    assert values == sorted(values, reverse=True)
    assert values[0] == pytest.approx((np.cosh(2) + 2 * np.cosh(1)) / (np.exp(2) + 2 / np.e))
    assert values[-1] == pytest.approx(0.5, abs=1e-9)


def test_large_eigenvalues_do_not_overflow():
    assert bipartivity(1 - np.eye(800)) == 0.5
    assert log_bipartivity(1 - np.eye(800)) == pytest.approx((np.log(799) - 798) / np.log(10))
    assert bipartivity(1000 * np.kron([[0, 1], [1, 0]], np.ones((5, 5)))) == pytest.approx(1)


@given(st.integers(0, 99))
def test_agrees_with_the_matrix_exponential(seed):
    upper = np.triu(np.random.default_rng(seed).uniform(-1, 1, (12, 12)).clip(0), 1)
    matrix = upper + upper.T
    expected = np.trace(linalg.coshm(matrix)) / np.trace(linalg.expm(matrix))
    assert bipartivity(sparse.csr_array(matrix)) == pytest.approx(expected)


def test_the_split_finds_planted_sides_and_leaves_a_lone_node_undecided():
    graph = nx.stochastic_block_model(
        [20, 30, 1], [[0.05, 0.6, 0], [0.6, 0.05, 0], [0] * 3], seed=0
    )
    sides = two_way_split(nx.to_numpy_array(graph, nodelist=range(51)))
    assert sides.tolist() == [1] * 20 + [2] * 30 + [0]
    assert not two_way_split(np.zeros((3, 3))).any()
