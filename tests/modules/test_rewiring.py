from collections import Counter

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from brainsurprise.modules.rewiring import rewire


@given(seed=st.integers(0, 10_000), n=st.integers(1, 30), density=st.floats(0, 1))
def test_degrees_and_weights_are_kept(seed, n, density):
    random = np.random.default_rng(seed)
    upper = np.triu(random.uniform(1, 2, (n, n)) * (random.random((n, n)) < density), 1)
    before, after = upper + upper.T, rewire(upper + upper.T, seed).toarray()
    assert np.array_equal(after, after.T) and not after.diagonal().any()
    assert np.array_equal((after > 0).sum(axis=0), (before > 0).sum(axis=0))
    assert np.array_equal(np.sort(after, axis=None), np.sort(before, axis=None))


def test_every_graph_with_the_degrees_is_equally_likely():
    cycle = nx.to_numpy_array(nx.cycle_graph(6))
    counts = Counter(rewire(cycle, seed).toarray().tobytes() for seed in range(700))
    assert len(counts) == 70  # 60 hexagons and 10 pairs of triangles.
    assert stats.chisquare(list(counts.values())).pvalue > 0.001
