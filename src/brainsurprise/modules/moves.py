"""Move single nodes between modules until no move gains."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from brainsurprise.modules.draws import Stream, below, shuffled
from brainsurprise.modules.graph import Graph, Labels
from brainsurprise.modules.objectives import MODULARITY, Objective, value

TOLERANCE = 1e-11
"""A gain below this share of the quantities compared may be rounding, and is not taken."""

EXACT = -1.0
"""In place of a price: judge each move by the score itself, not by its tangent."""


class Assignment(NamedTuple):
    """A partition under change: each module's total size and node count, and the tally."""

    labels: Labels
    totals: NDArray[np.float64]
    members: NDArray[np.uint32]
    inside: NDArray[np.float64]


@njit(cache=True, nogil=True)
def assign(graph: Graph, labels: Labels, inside: NDArray[np.float64]) -> Assignment:
    """Wrap ``labels`` and their tally, which moves then change in place."""
    totals, members = np.zeros(len(labels)), np.zeros(len(labels), np.uint32)
    for node in range(len(labels)):
        totals[labels[node]] += graph.sizes[node]
        members[labels[node]] += 1
    return Assignment(labels, totals, members, inside)


@njit(cache=True, nogil=True)
def vacant_module(members: NDArray[np.uint32], stream: Stream) -> int:
    """Return an empty module. There is one whenever some module holds two nodes."""
    module = below(stream, len(members))
    while members[module]:
        module = module + 1 if module + 1 < len(members) else 0
    return module


@njit(cache=True, nogil=True, error_model="numpy")
def move_nodes(
    graph: Graph,
    objective: Objective,
    state: Assignment,
    price: float,
    queue: NDArray[np.uint32],
    waiting: int,
    stream: Stream,
) -> int:
    """Give the first ``waiting`` nodes of ``queue`` their best module, then those this upsets.

    Return the number of edges read. This is one long function because it is the hot loop, and
    numba counts references to every array that crosses a call.
    """
    indptr, indices, weights, sizes = graph
    labels, totals, members, inside = state
    count = len(labels)
    links, touched = np.zeros(count), np.empty(count + 1, np.uint32)
    queued = np.zeros(count, np.uint8)
    for place in range(waiting):
        queued[queue[place]] = 1
    head = work = 0
    rounding = 1e-14 * objective.weight
    # Sums of strengths, unlike counts, drift by rounding: enough to move a light node for ever.
    drift = 1e-13 * objective.resolution if objective.kind == MODULARITY else 0.0
    while waiting:
        node = queue[head]
        head, waiting, queued[node] = head + 1 if head + 1 < count else 0, waiting - 1, 0
        found, work = 0, work + indptr[node + 1] - indptr[node]
        for edge in range(indptr[node], indptr[node + 1]):
            module = labels[indices[edge]]
            touched[np.uint64(found)] = module
            found += links[module] == 0
            links[module] += weights[edge]

        own, size = labels[node], sizes[node]
        own_link, own_total = links[own], totals[own] - size
        stay = value(objective, inside[0], inside[1]) if price == EXACT else 0.0
        best, target, more_weight, more_pairs = stay + TOLERANCE * abs(stay), -1, 0.0, 0.0
        # The last candidate, numbered ``count``, is a new module.
        for place in range(found + (members[own] > 1)):
            candidate, link, total = count, 0.0, 0.0
            if place < found:
                module = touched[place]
                candidate, link, total = int(module), links[module], totals[module]
                links[module] = 0.0
            weight, pairs = link - own_link, size * (total - own_total)
            if price != EXACT:
                merit = weight - price * pairs - TOLERANCE * (link + own_link) - drift * size
            elif weight > 0 or pairs < 0:
                merit = value(objective, inside[0] + weight, inside[1] + pairs) - rounding
            else:
                continue
            if merit > best and candidate != own:
                best, target, more_weight, more_pairs = merit, candidate, weight, pairs
        if target < 0:
            continue

        labels[node] = target = vacant_module(members, stream) if target == count else target
        members[own] -= 1
        members[target] += 1
        totals[own] = own_total if members[own] else 0.0
        totals[target] += size
        inside[0] += more_weight
        inside[1] += more_pairs
        for edge in range(indptr[node], indptr[node + 1]):
            other = indices[edge]
            if (queued[other] == 0) & (labels[other] != target):
                tail = head + waiting
                queue[tail if tail < count else tail - count] = other
                queued[other], waiting = 1, waiting + 1
    return work


@njit(cache=True, nogil=True)
def refine(graph: Graph, labels: Labels, price: float, stream: Stream) -> Labels:
    """Cut each module into connected blocks: every lone node joins the block it gains most by."""
    indptr, indices, weights, sizes = graph
    count = len(labels)
    blocks, totals, grown = labels.copy(), sizes.copy(), np.zeros(count, np.uint8)
    links, touched = np.zeros(count), np.empty(count + 1, np.uint32)
    for node in range(count):
        blocks[node] = node
    for node in shuffled(stream, count):
        if grown[node]:
            continue
        found = 0
        for edge in range(indptr[node], indptr[node + 1]):
            block = blocks[indices[edge]]
            touched[np.uint64(found)] = block
            found += links[block] == 0
            links[block] += weights[edge]
        best, target = 0.0, node
        for place in range(found):
            block = touched[place]  # A block bears the number of the node that founded it.
            gain = links[block] - price * sizes[node] * totals[block]
            links[block] = 0.0
            if (gain > best) & (labels[block] == labels[node]):
                best, target = gain, block
        if target != node:
            blocks[node], grown[target] = target, 1
            totals[target] += sizes[node]
    return blocks
