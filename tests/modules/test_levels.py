from itertools import pairwise

import networkx as nx
import numpy as np

from brainsurprise.modules.levels import modularity_levels
from brainsurprise.modules.scores import modularity


def test_levels_start_at_the_cliques_and_merge_them_for_gain():
    ring = nx.to_numpy_array(nx.ring_of_cliques(30, 5), range(150))
    levels = modularity_levels(ring)
    assert len(levels) > 1
    assert np.array_equal(levels[0], np.arange(150) // 5 + 1)
    for fine, coarse in pairwise(levels):
        assert len(set(zip(fine, coarse, strict=True))) == fine.max()
        assert modularity(ring, coarse) > modularity(ring, fine)


def test_without_edges_the_one_level_is_single_nodes():
    assert [level.tolist() for level in modularity_levels(np.zeros((3, 3)))] == [[1, 2, 3]]
