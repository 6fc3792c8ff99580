from dataclasses import astuple

import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from brainsurprise.modules.comparison import nmi, recovery, variation_of_information

label_pairs = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=6, max_size=40)


@given(label_pairs)
def test_nmi_and_vi_agree_with_peers(pairs):
    first, second = zip(*pairs, strict=True)
    peer = metrics.normalized_mutual_info_score(first, second)
    assert nmi(first, second) == pytest.approx(peer, abs=1e-12)
    peer = igraph.compare_communities(first, second, "vi")
    assert variation_of_information(first, second) == pytest.approx(peer, abs=1e-12)


def test_recovery_averages_each_planted_modules_best_match():
    planted, found = np.array([1, 1, 1, 1, 2, 2, 3, 3]), np.array([5, 5, 5, 6, 7, 7, 7, 7])
    matches = [(planted == one, found == other) for one, other in ((1, 5), (2, 7), (3, 7))]
    expected = [
        [
            metrics.recall_score(*match),
            metrics.recall_score(*match, pos_label=False),
            metrics.accuracy_score(*match),
            metrics.matthews_corrcoef(*match),
        ]
        for match in matches
    ]
    assert astuple(recovery(planted, found)) == pytest.approx(np.mean(expected, axis=0))


@pytest.mark.parametrize("labels", [[1, 1, 1], [1, 2, 3], [1, 1, 2]])
def test_a_partition_recovers_itself(labels):
    assert (*astuple(recovery(labels, labels)), nmi(labels, labels)) == pytest.approx([1] * 5)
