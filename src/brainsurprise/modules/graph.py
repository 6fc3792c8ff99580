"""The graph that the kernels work on, and what they do to a graph as a whole."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

Labels: TypeAlias = NDArray[np.uint32]
"""Each node's module, below the number of nodes. Unsigned, so numba tests no index for sign."""


class Graph(NamedTuple):
    """A symmetric CSR graph without loops. A node may stand for many: ``sizes`` adds them up."""

    indptr: NDArray[np.uint32]
    indices: NDArray[np.uint32]
    weights: NDArray[np.float64]
    sizes: NDArray[np.float64]


def kernel_graph(matrix: sparse.csr_array, sizes: NDArray[np.float64] | None = None) -> Graph:
    """Return the arrays of a matrix from ``as_graph``. Each node has size 1 unless given."""
    return Graph(
        matrix.indptr.astype(np.uint32),
        matrix.indices.astype(np.uint32),
        matrix.data,
        np.ones(matrix.shape[0]) if sizes is None else sizes,
    )


@njit(cache=True, nogil=True)
def singletons(count: int) -> Labels:
    """Put each node in a module of its own."""
    labels = np.empty(count, np.uint32)
    for node in range(count):
        labels[node] = node
    return labels


@njit(cache=True, nogil=True)
def renumber(labels: Labels) -> int:
    """Number the modules from 0 in order of first appearance, in place, and count them."""
    numbers = np.zeros(len(labels), np.uint32)
    count = 0
    for node in range(len(labels)):
        if numbers[labels[node]] == 0:
            count += 1
            numbers[labels[node]] = count
        labels[node] = numbers[labels[node]] - 1
    return count


@njit(cache=True, nogil=True)
def connected_parts(graph: Graph, labels: Labels) -> Labels:
    """Split every module into its connected pieces, numbered in order of first appearance."""
    indptr, indices, _, _ = graph
    parts = labels.copy()
    pending = labels.copy()
    stack = np.empty(len(labels), np.uint32)
    done, count = len(labels), 0
    for root in range(len(labels)):
        if pending[root] == done:
            continue
        stack[0], height, pending[root] = root, 1, done
        while height:
            height -= 1
            node = stack[height]
            parts[node] = count
            for edge in range(indptr[node], indptr[node + 1]):
                if pending[indices[edge]] == labels[root]:
                    pending[indices[edge]] = done
                    stack[height] = indices[edge]
                    height += 1
        count += 1
    return parts


@njit(cache=True, nogil=True)
def aggregate(graph: Graph, labels: Labels, count: int) -> Graph:
    """Return the graph with one node for each of ``count`` modules, dropping the edges inside."""
    indptr, indices, weights, sizes = graph
    end = len(labels)
    first, following = np.empty(count, np.uint32), np.empty(end, np.uint32)
    for module in range(count):
        first[module] = end
    for node in range(end):
        following[node], first[labels[node]] = first[labels[node]], node

    room = min(len(indices), count * count) + 1
    starts, targets = np.zeros(count + 1, np.uint32), np.empty(room, np.uint32)
    merged, totals, links = np.empty(room, np.float64), np.zeros(count), np.zeros(count)
    filled = 0
    for module in range(count):
        node, start = first[module], filled
        links[module] = 1.0  # Never zero, so the module is not listed as its own neighbour.
        while node != end:
            totals[module] += sizes[node]
            for edge in range(indptr[node], indptr[node + 1]):
                other = labels[indices[edge]]
                targets[np.uint64(filled)] = other
                filled += links[other] == 0
                links[other] += weights[edge]
            node = following[node]
        for edge in range(start, filled):
            merged[edge], links[targets[edge]] = links[targets[edge]], 0.0
        links[module] = 0.0
        starts[module + 1] = filled
    return Graph(starts, targets[:filled], merged[:filled], totals)
