import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainsurprise.errors import InputError
from brainsurprise.simulation.graphs import lfr_graph, power_law_sizes, ring_of_cliques


@given(st.integers(2, 9), st.integers(0, 20), st.integers(1, 12), st.integers(0, 1000))
def test_sizes_stay_in_range_and_add_up(smallest, spread, count, seed):
    random = np.random.default_rng(seed)
    n_nodes = int(random.integers(smallest, smallest + spread + 1, count).sum())
    sizes = power_law_sizes(n_nodes, smallest, smallest + spread, 2, random)
    assert sizes.sum() == n_nodes and smallest <= sizes.min() <= sizes.max() <= smallest + spread


def test_sizes_follow_the_power_law():
    sizes = power_law_sizes(40_000, 5, 50, 2, np.random.default_rng(0))
    assert (sizes == 5).sum() / (sizes == 10).sum() == pytest.approx(4, rel=0.25)


def test_the_ring_is_cliques_in_one_cycle():
    planted = ring_of_cliques()
    weights, same = planted.weights.toarray(), planted.labels[:, None] == planted.labels
    assert np.array_equal(weights[same], 1 - np.eye(300)[same])
    bridges = nx.MultiGraph(planted.labels[np.argwhere(np.triu(weights * ~same))].tolist())
    assert nx.is_isomorphic(bridges, nx.MultiGraph(nx.cycle_graph(planted.labels.max())))


@pytest.mark.parametrize("mixing", [0, 0.1, 0.5])
def test_lfr_has_the_degrees_and_the_mixing_asked_for(mixing):
    planted = lfr_graph(mixing=mixing)
    weights, apart = planted.weights.toarray(), planted.labels[:, None] != planted.labels
    degrees, sizes = (weights > 0).sum(axis=0), np.bincount(planted.labels)[1:]
    assert np.array_equal(weights, weights.T) and not weights.diagonal().any()
    assert degrees.mean() == pytest.approx(12, abs=1) and 35 < degrees.max() <= 50
    assert 5 <= sizes.min() <= sizes.max() <= 50
    assert (weights * apart > 0).sum() / degrees.sum() == pytest.approx(mixing, abs=0.02)
    assert (weights * apart).sum() / weights.sum() == pytest.approx(mixing)
    slope = np.polyfit(np.log(degrees), np.log(weights.sum(axis=0)), 1)[0]
    assert slope == pytest.approx(1.5, abs=0.15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_nodes": 13, "smallest": 5, "largest": 6}, "cannot be divided"),
        ({"smallest": 9, "largest": 6}, "no range"),
        ({"mean_degree": 60}, "No power law"),
        ({"mixing": 1}, "share from 0"),
    ],
)
def test_impossible_graphs_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        lfr_graph(**arguments)
