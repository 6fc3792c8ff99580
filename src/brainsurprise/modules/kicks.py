"""Leave a local optimum: upset one place, let the nodes around it settle, and keep any gain."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from brainsurprise.modules.draws import Stream, below, shuffled, uniform
from brainsurprise.modules.graph import Graph, Labels
from brainsurprise.modules.moves import Assignment, assign, move_nodes, vacant_module
from brainsurprise.modules.objectives import Objective, pair_price, value

DISSOLVE, MERGE, GATHER, GRAFT = range(4)
"""Around one node: break its module into single nodes; join that module to a neighbour's; make
a module of the node and some neighbours; copy the module that it has in another partition."""


@njit(cache=True, nogil=True)
def kick(
    graph: Graph,
    objective: Objective,
    labels: Labels,
    inside: NDArray[np.float64],
    donor: Labels,
    plan: NDArray[np.int64],
    budget: int,
    stream: Stream,
) -> tuple[Labels, NDArray[np.float64]]:
    """Try each (kind, node) of ``plan`` in turn, and return the best partition with its tally.

    Stop once ``budget`` edges have been read: a count of work, unlike a clock, is repeatable.
    """
    best, queue = assign(graph, labels, inside), np.empty(len(labels), np.uint32)
    top = value(objective, inside[0], inside[1])
    for turn in range(len(plan)):
        if budget <= 0:
            break
        kind, centre = plan[turn, 0], plan[turn, 1]
        nodes = _upset_nodes(graph, best.labels, donor, kind, centre, stream)
        if not len(nodes):
            continue
        trial = Assignment(
            best.labels.copy(), best.totals.copy(), best.members.copy(), best.inside.copy()
        )
        waiting = _regroup(graph, trial, nodes, kind != DISSOLVE, queue, stream)
        price = pair_price(objective, best.inside[0], best.inside[1])
        budget -= move_nodes(graph, objective, trial, price, queue, waiting, stream)
        new = value(objective, trial.inside[0], trial.inside[1])
        if new > top + 1e-11 * abs(top):
            best, top = trial, new
    return best.labels, best.inside


@njit(cache=True, nogil=True)
def _upset_nodes(
    graph: Graph, labels: Labels, donor: Labels, kind: int, centre: int, stream: Stream
) -> NDArray[np.uint32]:
    """Return the nodes that a kick regroups: none, if it would change nothing."""
    neighbours = graph.indices[graph.indptr[centre] : graph.indptr[centre + 1]]
    nodes, count = np.empty(len(labels), np.uint32), 0
    if kind == GATHER:
        share, nodes[0], count = uniform(stream), centre, 1
        for node in neighbours:
            if uniform(stream) < share:
                nodes[count], count = node, count + 1
        return nodes[:count]

    source = donor if kind == GRAFT else labels
    own = other = source[centre]
    if kind == MERGE:
        outsiders = 0
        for node in neighbours:
            if labels[node] != own:
                outsiders += 1
                other = labels[node] if below(stream, outsiders) == 0 else other
    differs = kind == DISSOLVE
    for node in range(len(labels)):
        taken = source[node] == own or source[node] == other
        differs |= taken != (labels[node] == labels[centre])
        if taken:
            nodes[count], count = node, count + 1
    return nodes[: count if differs else 0]


@njit(cache=True, nogil=True)
def _regroup(
    graph: Graph,
    state: Assignment,
    nodes: NDArray[np.uint32],
    together: bool,
    queue: NDArray[np.uint32],
    stream: Stream,
) -> int:
    """Put ``nodes`` in one new module, or each in its own, and queue them after their neighbours.

    The neighbours go first so that they can adapt before the kick is simply undone.
    """
    indptr, indices, weights, sizes = graph
    labels, totals, members, inside = state
    queued, waiting, target = np.zeros(len(labels), np.uint8), 0, -1
    for node in nodes:
        queued[node] = 1
        members[labels[node]] -= 1
    for node in nodes:
        if target < 0 or not together:
            target = vacant_module(members, stream)
        own = labels[node]
        for edge in range(indptr[node], indptr[node + 1]):
            other = indices[edge]
            inside[0] += weights[edge] * (int(labels[other] == target) - int(labels[other] == own))
            if not queued[other]:
                queued[other], queue[waiting], waiting = 1, other, waiting + 1
        totals[own] -= sizes[node]
        inside[1] += sizes[node] * (totals[target] - totals[own])
        labels[node] = target
        members[target] += 1
        totals[target] += sizes[node]
    for place in shuffled(stream, len(nodes)):
        queue[waiting], waiting = nodes[place], waiting + 1
    return waiting
