"""The hierarchy of Blondel et al., "Fast unfolding of communities in large networks"."""

import numpy as np
from numpy.typing import NDArray

from brainsurprise.modules.draws import new_stream, shuffled
from brainsurprise.modules.graph import aggregate, renumber, singletons
from brainsurprise.modules.moves import assign, move_nodes
from brainsurprise.modules.objectives import MODULARITY, pair_price, pose, tally
from brainsurprise.modules.partition import ranked
from brainsurprise.networks.weights import Weights, as_graph


def modularity_levels(
    weights: Weights, seed: int = 0, resolution: float = 1.0
) -> list[NDArray[np.int64]]:
    """Return the partition at every level of one Louvain run, finest first.

    Each level merges whole modules of the one before and has a higher modularity. There is always
    one level, if only of single nodes. As in the published method, nothing is refined.
    """
    graph, objective = pose(as_graph(weights), MODULARITY, resolution)
    stream, labels = new_stream(seed), singletons(len(graph.sizes))
    inside, price = tally(graph, objective, labels), pair_price(objective, 0.0, 0.0)
    levels = []
    while len(graph.indices):
        count = len(graph.sizes)
        state, before = assign(graph, singletons(count), inside), None
        while not np.array_equal(before, state.labels):  # type: ignore[arg-type]
            before = state.labels.copy()
            move_nodes(graph, objective, state, price, shuffled(stream, count), count, stream)
        n_modules = renumber(state.labels)
        if n_modules == count:
            break
        graph, labels = aggregate(graph, state.labels, n_modules), state.labels[labels]
        levels.append(ranked(labels))
    return levels or [ranked(labels)]
