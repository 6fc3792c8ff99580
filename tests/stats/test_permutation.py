from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from brainsurprise.stats.permutation import (
    PermutationTest,
    combine,
    count_labellings,
    difference_of_means,
    draw_labellings,
    p_values,
    q_values,
)


def test_labels_stay_within_their_stratum():
    groups, strata = np.array([0, 0, 0, 1, 0, 1, 1, 1]), np.repeat([0, 1], 4)
    labellings = draw_labellings(groups, strata, 300, seed=0)
    assert labellings[0].tolist() == groups.tolist()
    assert set(labellings[:, :4].sum(axis=1)) == {1}
    assert len(np.unique(labellings, axis=0)) == 16


@pytest.mark.parametrize(
    ("groups", "strata"),
    [
        ([0, 0, 0, 1, 1, 1], [0] * 6),
        ([0, 0, 1, 1, 2, 2], [0] * 6),
        ([0, 0, 1, 1, 1, 1], [0] * 6),
        ([0, 1, 0, 1, 0, 1], [0, 0, 1, 1, 2, 2]),
        ([0, 0, 1, 1], [0, 0, 1, 1]),
    ],
)
def test_count_of_divisions_against_brute_force(groups, strata):
    groups, strata = np.array(groups), np.array(strata)
    divisions = {
        frozenset(frozenset(np.flatnonzero(groups[list(order)] == g)) for g in set(groups))
        for order in permutations(range(len(groups)))
        if np.array_equal(strata[list(order)], strata)
    }
    assert count_labellings(groups, strata) == len(divisions)


def test_ties_rounding_and_gaps_count_against_significance():
    statistics = np.array([[0.3, 5, np.nan], [0.3 - 1e-16, 1, 1], [np.nan, 1, 1], [0.1, 1, 1]])
    assert p_values(statistics) == pytest.approx([0.75, 0.25, np.nan], nan_ok=True)


def test_q_values_skip_untested_nodes():
    q = q_values(np.array([0.01, np.nan, 0.04, 0.9]))
    assert q == pytest.approx([0.03, np.nan, 0.06, 0.9], nan_ok=True)


def test_difference_of_two_means_is_welchs_t():
    values = np.random.default_rng(0).normal(size=30) + np.repeat([0.7, 0], [10, 20])
    values[3] = np.nan
    groups = np.repeat([0, 1], [10, 20])
    test = difference_of_means(values, draw_labellings(groups, np.zeros(30, int), 5000, seed=0))
    welch = stats.ttest_ind(values[:10], values[10:], equal_var=False, nan_policy="omit")
    assert test.observed == pytest.approx(welch.statistic**2)
    assert test.p_value == pytest.approx(welch.pvalue, abs=0.03)


def test_equal_values_do_not_differ():
    labellings = draw_labellings(np.repeat([0, 1], [3, 4]), np.zeros(7, int), 50, seed=0)
    assert difference_of_means(np.full(7, 0.1), labellings).p_value == 1


def test_combining_pays_for_each_independent_test_but_not_for_a_copy():
    first, second = map(PermutationTest, np.random.default_rng(0).normal(size=(2, 4000)))
    first.statistics[0], second.statistics[0] = 2, 0
    assert combine(first, first).p_value == first.p_value
    assert combine(first, second).p_value == pytest.approx(1 - (1 - first.p_value) ** 2, rel=0.05)
