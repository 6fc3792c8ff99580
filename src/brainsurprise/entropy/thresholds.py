"""The nodes and cut-offs at which entropy is examined.

Only connected networks are: the relative entropy of one in pieces has no peak.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from brainsurprise.errors import InputError
from brainsurprise.networks.threshold import percolation_threshold
from brainsurprise.networks.weights import has_data

Array = NDArray[np.float64]

MAX_NODES = 3000


@dataclass(frozen=True)
class Core:
    """Some matrices on the nodes that all of them connect, and the highest cut-off that does."""

    matrices: list[Array]
    threshold: float
    n_detached: int
    """Nodes that have data in every matrix, but lie outside the core."""


def check_size(n_nodes: int) -> None:
    """Refuse a network whose hundreds of dense eigendecompositions would take hours."""
    if n_nodes > MAX_NODES:
        raise InputError(
            f"Spectral entropy handles up to {MAX_NODES} nodes, but this network has {n_nodes}. "
            "Use a coarser atlas."
        )


def common_core(matrices: Sequence[Array], giant_fraction: float = 1.0) -> Core:
    """Keep the nodes that are in every matrix's giant component at its percolation threshold."""
    present = reduce(np.logical_and, map(has_data, matrices))
    nodes = np.flatnonzero(present)
    check_size(len(nodes))
    while len(nodes) >= 3:
        cut = [np.nan_to_num(matrix[np.ix_(nodes, nodes)]) for matrix in matrices]
        kept = reduce(np.logical_and, [_giant(matrix, giant_fraction) for matrix in cut])
        if kept.all():
            return Core(cut, min(map(percolation_threshold, cut)), int(present.sum()) - len(nodes))
        nodes, giant_fraction = nodes[kept], 1.0
    raise InputError("Spectral entropy needs three nodes joined by positive edges; there are none.")


def thresholds_up_to(percolation: float, matrix: Array, wanted: Sequence[float]) -> list[float]:
    """Return the wanted cut-offs below percolation (by default, five), and then percolation."""
    if not wanted:
        weakest = matrix[matrix > 0].min()
        steps = np.linspace(weakest, percolation, 7)[1:-1]
        wanted = [t for t in (float(f"{step:.2g}") for step in steps) if t > weakest]
    return [*sorted({t for t in wanted if t < percolation}), percolation]


def _giant(matrix: Array, giant_fraction: float) -> NDArray[np.bool_]:
    try:
        linked = matrix >= percolation_threshold(matrix, giant_fraction)
    except InputError:
        linked = matrix > 0
    pieces = connected_components(linked, directed=False)[1]
    return pieces == np.bincount(pieces).argmax()
