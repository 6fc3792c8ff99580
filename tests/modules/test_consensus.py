from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainsurprise.modules.consensus import coassignment, confidence, consensus

PARTITIONS = np.array([[1, 1, 2, 2], [1, 1, 1, 2], [1, 0, 2, 2]])


def test_coassignment_counts_only_partitions_that_hold_both_nodes():
    shares = coassignment(PARTITIONS)
    assert shares[0] == pytest.approx([1, 1, 1 / 3, 0])
    assert shares[1] == pytest.approx([1, 1, 1 / 2, 0])


def test_confidence_is_the_mean_jaccard_overlap():
    expected = [(1 + 2 / 3 + 1) / 3, (1 + 2 / 3) / 2, (1 + 1 / 4 + 1) / 3, (1 + 1 / 2 + 1) / 3]
    assert confidence(PARTITIONS[0], PARTITIONS) == pytest.approx(expected)


@given(st.integers(0, 10_000))
def test_consensus_disagrees_least_by_brute_force(seed):
    partitions = np.random.default_rng(seed).integers(1, 3, (7, 5))
    together = partitions[:, :, None] == partitions[:, None, :]

    def disagreement(labels):
        return (together != np.equal.outer(labels, labels)).sum()

    least = min(map(disagreement, product(*(range(1 + node) for node in range(5)))))
    assert disagreement(consensus(coassignment(partitions))) == least
