"""Newman's spectral method, from "Modularity and community structure in networks"."""

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from brainsurprise.modules.graph import Graph, Labels, connected_parts, kernel_graph
from brainsurprise.modules.objectives import rescaled

_MOST_NODES_DENSE = 200
_MOST_FLIPS = 2000
"""A round of fine-tuning flips every node of a module, up to this many: each costs a scan."""


def spectral_modules(matrix: sparse.csr_array, resolution: float) -> Labels:
    """Split modules in two, by leading eigenvector and fine-tuning, while modularity rises."""
    matrix = rescaled(matrix)
    strengths, whole = matrix.sum(axis=1), kernel_graph(matrix)
    price, tolerance = resolution / strengths.sum(), 1e-11 * strengths.sum()
    labels = connected_parts(whole, np.zeros(len(strengths), np.uint32))
    pending = [np.flatnonzero(labels == part) for part in np.flatnonzero(np.bincount(labels) > 1)]
    count = int(labels.max()) + 1
    while pending:
        nodes = pending.pop()
        block = matrix[nodes][:, nodes]
        sides = np.where(_leading_vector(block, strengths[nodes], price) > 0, 1.0, -1.0)
        _fine_tune(kernel_graph(block, strengths[nodes]), sides, price, tolerance)
        left = sides > 0
        expected = price * strengths[nodes[left]].sum() * strengths[nodes[~left]].sum()
        if expected - left @ (block @ ~left) > tolerance:
            labels[nodes[left]], count = count, count + 1
            pending += [half for half in (nodes[left], nodes[~left]) if len(half) > 1]
    return connected_parts(whole, labels)


def _leading_vector(
    block: sparse.csr_array, strengths: NDArray[np.float64], price: float
) -> NDArray[np.float64]:
    """Return the leading eigenvector of one module's generalised modularity matrix."""
    count = len(strengths)
    row_sums = block.sum(axis=1) - price * strengths * strengths.sum()
    if count <= _MOST_NODES_DENSE:
        dense = block.toarray() - price * np.outer(strengths, strengths) - np.diag(row_sums)
        return linalg.eigh(dense)[1][:, -1]
    # The shift keeps the eigenvalue off zero, where ARPACK's relative tolerance cannot be met.
    diagonal = strengths.max() - row_sums
    operator = LinearOperator(
        block.shape,
        matvec=lambda x: block @ x - price * strengths * (strengths @ x) + diagonal * x,
        dtype=float,
    )
    start = np.random.default_rng(0).standard_normal(count)
    return eigsh(operator, k=1, which="LA", v0=start, tol=1e-7)[1][:, 0]


@njit(cache=True, nogil=True)
def _fine_tune(graph: Graph, sides: NDArray[np.float64], price: float, tolerance: float) -> None:
    """Flip each node once, best first, go back to the best state met, and repeat while it gains."""
    indptr, indices, weights, strengths = graph
    count = len(sides)
    flips = np.empty(min(count, _MOST_FLIPS), np.uint32)
    kept = 1
    while kept:
        pull, flipped, balance = np.zeros(count), np.zeros(count, np.uint8), 0.0
        for node in range(count):
            balance += strengths[node] * sides[node]
            for edge in range(indptr[node], indptr[node + 1]):
                pull[node] += weights[edge] * sides[indices[edge]]
        gained, best, kept = 0.0, 0.0, 0
        for step in range(len(flips)):
            top, chosen = -np.inf, 0
            for node in range(count):
                gain = price * strengths[node] * (sides[node] * balance - strengths[node])
                gain -= sides[node] * pull[node]
                if gain > top and not flipped[node]:
                    top, chosen = gain, node
            sides[chosen], flipped[chosen], flips[step] = -sides[chosen], 1, chosen
            balance += 2 * strengths[chosen] * sides[chosen]
            for edge in range(indptr[chosen], indptr[chosen + 1]):
                pull[indices[edge]] += 2 * weights[edge] * sides[chosen]
            gained += top
            if gained > best + tolerance:
                best, kept = gained, step + 1
        for step in range(kept, len(flips)):
            sides[flips[step]] = -sides[flips[step]]
