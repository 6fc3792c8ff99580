import igraph
import leidenalg
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from brainsurprise.errors import InputError
from brainsurprise.modules.scores import asymptotical_surprise, modularity, surprise


@st.composite
def partitioned_graphs(draw):
    random, n = np.random.default_rng(draw(st.integers(0, 10_000))), draw(st.integers(3, 80))
    labels = random.integers(draw(st.integers(1, 8)), size=n)
    chance = np.where(labels[:, None] == labels, draw(st.floats(0, 1)), draw(st.floats(0, 1)))
    upper = np.triu(random.uniform(0.1, 2, (n, n)) * (random.random((n, n)) < chance), 1)
    upper[0, 1] = 1
    return upper + upper.T, labels


@given(partitioned_graphs())
def test_asymptotical_surprise_agrees_with_leidenalg(case):
    weights, labels = case
    graph = igraph.Graph.Weighted_Adjacency(weights, mode="undirected")
    peer = leidenalg.SurpriseVertexPartition(graph, labels.tolist(), weights="weight")
    assert asymptotical_surprise(weights, labels) == pytest.approx(max(peer.quality(), 0), abs=1e-9)


@given(partitioned_graphs())
def test_binary_surprise_is_the_hypergeometric_tail(case):
    weights, labels = case
    upper = np.triu_indices(len(labels), 1)
    edges, together = weights[upper] > 0, (labels[:, None] == labels)[upper]
    tail = np.arange((edges & together).sum(), edges.sum() + 1)
    terms = stats.hypergeom.logpmf(tail, len(edges), together.sum(), edges.sum())
    expected = -special.logsumexp(terms) / np.log(10)
    assert surprise(weights, labels) == pytest.approx(expected, abs=1e-9)


@given(partitioned_graphs(), st.floats(0, 3))
def test_modularity_agrees_with_networkx(case, resolution):
    weights, labels = case
    modules = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    peer = nx.community.modularity(nx.from_numpy_array(weights), modules, resolution=resolution)
    assert modularity(weights, labels, resolution) == pytest.approx(peer, abs=1e-12)


def test_labels_may_be_names():
    weights = np.kron(np.eye(2), np.ones((2, 2)))
    assert asymptotical_surprise(weights, ["b", "b", "a", "a"]) == pytest.approx(2 * np.log(3))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([1, 2], "3 nodes but 2"),
        ([1, np.nan, 2], "1 of 3 nodes"),
        ([[1, 2, 3]], "one module label"),
    ],
)
def test_labels_that_do_not_fit_are_refused(labels, message):
    with pytest.raises(InputError, match=message):
        asymptotical_surprise(np.ones((3, 3)), labels)
