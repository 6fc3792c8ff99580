"""How nearly a network splits into two sides with all its edges between them."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.special import logsumexp

from brainsurprise.networks.weights import Weights, as_graph

_ZERO = 1e-9
"""An entry of a unit eigenvector this small is rounding error, and has no sign."""


def bipartivity(adjacency: Weights) -> float:
    """Return the share of closed walks that have even length, from 0.5 to 1.

    It is 1 for a bipartite graph and tends to 0.5 for a large complete one. Weights are used as
    they are, so pass zeros and ones for the binary measure of Lohse et al. (equation 7).
    """
    return (1 + 10 ** log_bipartivity(adjacency)) / 2


def log_bipartivity(adjacency: Weights) -> float:
    """Return log10(2 * bipartivity - 1), which is 0 for a bipartite graph.

    The bipartivity of a network with tens of edges a node rounds to 0.5. This does not.
    """
    eigenvalues = np.linalg.eigvalsh(as_graph(adjacency).toarray())
    return min(0.0, float(logsumexp(-eigenvalues) - logsumexp(eigenvalues)) / np.log(10))


def two_way_split(adjacency: Weights) -> NDArray[np.int8]:
    """Return each node's side, 1 or 2, such that edges mostly run between the sides.

    The sides are the signs of the modularity matrix's lowest eigenvector. A node that this
    leaves undecided, such as one without edges, has 0. The first decided node is on side 1.
    """
    matrix = as_graph(adjacency).toarray()
    strength = matrix.sum(axis=1)
    if not strength.any():
        return np.zeros(len(matrix), dtype=np.int8)
    matrix -= np.outer(strength, strength / strength.sum())
    vector = linalg.eigh(matrix, subset_by_index=(0, 0), overwrite_a=True)[1][:, 0]
    decided = np.abs(vector) > _ZERO
    return (np.where(vector * vector[decided][0] > 0, 1, 2) * decided).astype(np.int8)
