"""One multilevel pass: move, refine, aggregate.

After Traag, Waltman and van Eck, "From Louvain to Leiden: guaranteeing well-connected
communities", with the price of a pair following the tangent of the score from level to level.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from brainsurprise.modules.draws import Stream, shuffled
from brainsurprise.modules.graph import Graph, Labels, aggregate, renumber, singletons
from brainsurprise.modules.moves import EXACT, assign, move_nodes, refine
from brainsurprise.modules.objectives import Objective, pair_price

TANGENT = -2.0
"""In place of a price: take the tangent's, anew at each level."""


@njit(cache=True, nogil=True)
def leiden_pass(
    graph: Graph,
    objective: Objective,
    labels: Labels,
    inside: NDArray[np.float64],
    price: float,
    stream: Stream,
) -> None:
    """Improve ``labels`` and their tally in place, at a fixed price, ``TANGENT`` or ``EXACT``."""
    holders, modules = singletons(len(labels)), labels.copy()
    while True:
        count = len(modules)
        now = pair_price(objective, inside[0], inside[1]) if price == TANGENT else price
        state = assign(graph, modules, inside)
        move_nodes(graph, objective, state, now, shuffled(stream, count), count, stream)
        n_modules = renumber(modules)
        if n_modules == count:
            break
        if price == EXACT:
            now = pair_price(objective, inside[0], inside[1])
        blocks = refine(graph, modules, now, stream)
        n_blocks = renumber(blocks)
        if n_blocks == count:
            blocks, n_blocks = modules, n_modules
        coarse = np.empty(n_blocks, np.uint32)
        for node in range(count):
            coarse[blocks[node]] = modules[node]
        for node in range(len(labels)):
            holders[node] = blocks[holders[node]]
        graph, modules = aggregate(graph, blocks, n_blocks), coarse
    for node in range(len(labels)):
        labels[node] = modules[holders[node]]
