"""The kernels against the published listings, typed out with the score recomputed at each step."""

import networkx as nx
import numpy as np
import pytest

from brainsurprise.modules.agglomerative import fagso_sweep, jaccard_edges, paco_sweep
from brainsurprise.modules.objectives import ASYMPTOTIC, BINARY, pose
from brainsurprise.modules.partition import ranked
from brainsurprise.modules.scores import asymptotical_surprise, surprise
from brainsurprise.networks.weights import as_graph

CLUB = nx.karate_club_graph()
WEIGHTS = as_graph(nx.to_numpy_array(CLUB))


def test_jaccard_agrees_with_networkx():
    ends, similarity = jaccard_edges(pose(WEIGHTS, BINARY).graph)
    assert sorted(map(tuple, ends.tolist())) == sorted(CLUB.edges)
    assert similarity == pytest.approx([j for *_, j in nx.jaccard_coefficient(CLUB, ends.tolist())])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["paco", "fagso"])
def test_sweeps_follow_the_listings(method, seed):
    random = np.random.default_rng(seed)
    edges = random.permutation(np.array(CLUB.edges, np.uint32))
    coins = random.random(len(edges)) < 0.5
    labels, best = np.arange(len(CLUB)), 0
    for (u, v), coin in zip(edges, coins, strict=True):
        trial = labels.copy()
        if method == "paco":
            trial[v if coin else u] = labels[u if coin else v]
            score = asymptotical_surprise(WEIGHTS, trial)
        else:
            trial[labels == labels[u]] = labels[v]
            score = surprise(WEIGHTS, trial)
        if score > best + 1e-10:
            labels, best = trial, score
    if method == "paco":
        found = paco_sweep(*pose(WEIGHTS, ASYMPTOTIC), edges, coins)
    else:
        found = fagso_sweep(*pose(WEIGHTS, BINARY), edges)
    assert np.array_equal(ranked(found), ranked(labels))
