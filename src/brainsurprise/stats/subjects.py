"""Do subjects' own modules resemble their group's more than the other groups'?

The tests follow Alexander-Bloch et al., "The discovery of population differences in network
community structure". A partition is a row of module numbers, with 0 for a missing node.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from brainsurprise.modules.comparison import nmi
from brainsurprise.stats.permutation import Array, Codes, indicators, p_values


def pairwise_nmi(partitions: Codes) -> Array:
    """Return the NMI of every two partitions, each time over the nodes that both have."""
    similarity = np.eye(len(partitions))
    for i, j in combinations(range(len(partitions)), 2):
        shared = (partitions[i] > 0) & (partitions[j] > 0)
        if shared.any():
            similarity[i, j] = similarity[j, i] = nmi(partitions[i, shared], partitions[j, shared])
    return similarity


def within_and_between(similarity: Array, member: Array) -> tuple[Array, Array]:
    """Return, for each labelling, the mean similarity within groups and that between groups.

    ``member`` is labellings x groups x subjects. Every group counts equally, whatever its size:
    pooling the pairs would find a difference whenever the smaller group is merely noisier.
    """
    n_groups, n_subjects = member.shape[1:]
    others = similarity - np.diag(similarity.diagonal())
    to_subjects = (member.reshape(-1, n_subjects) @ others).reshape(member.shape)
    sums = to_subjects @ member.transpose(0, 2, 1)
    sizes, same = member.sum(axis=2), np.eye(n_groups, dtype=bool)
    pairs = sizes[:, :, None] * (sizes[:, None, :] - same)
    means = sums / np.where(pairs > 0, pairs, np.nan)
    return means[:, same].mean(axis=1), means[:, ~same].mean(axis=1)


def membership_test(partitions: Codes, labellings: Codes) -> tuple[Array, Array]:
    """Return each node's within-group minus between-group similarity, and its p-value.

    Two subjects are similar at a node as far as its module has the same nodes in both (Jaccard).
    """
    member = indicators(labellings)
    excess, p = np.full((2, partitions.shape[1]), np.nan)
    present = (partitions > 0).astype(np.float32)
    for node in np.flatnonzero(present.any(axis=0)):
        known = partitions[:, node] > 0
        mates = partitions[known] == partitions[known, node, None]
        within, between = within_and_between(_jaccard(mates, present[known]), member[..., known])
        excess[node], p[node] = within[0] - between[0], p_values(within - between)
    return excess, p


def _jaccard(mates: NDArray[np.bool_], present: NDArray[np.float32]) -> Array:
    """Compare every two rows of ``mates``, over the nodes that both subjects have."""
    sets = mates.astype(np.float32)
    shared, sizes = (sets @ sets.T).astype(float), sets @ present.T
    return shared / (sizes + sizes.T - shared)
