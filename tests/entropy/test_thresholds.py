import numpy as np
import pytest

from brainsurprise import InputError
from brainsurprise.entropy.thresholds import common_core, thresholds_up_to


def chain(*weights):
    return np.diag(weights, 1) + np.diag(weights, -1)


def test_the_core_is_what_every_matrix_connects():
    first, second = chain(0.9, 0.4, 0.6, 0.7, 0), chain(0.8, 0.7, 0.5, 0.9, 0.9)
    second[0] = second[:, 0] = np.nan
    core = common_core([first, second])
    assert (core.threshold, core.n_detached) == (0.4, 1)
    np.testing.assert_array_equal(core.matrices[1], chain(0.7, 0.5, 0.9))


def test_a_giant_fraction_drops_the_weak_node():
    core = common_core([chain(0.1, 0.6, 0.5, 0.7)], giant_fraction=0.8)
    assert (core.threshold, core.n_detached) == (0.5, 1)


def test_no_positive_edges_are_refused():
    with pytest.raises(InputError, match="three nodes"):
        common_core([-np.ones((5, 5))])


def test_thresholds_lie_between_the_weakest_edge_and_percolation():
    assert thresholds_up_to(0.7, chain(0.1, 0.7), ()) == [0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert thresholds_up_to(0.7, chain(0.1, 0.7), (0.9, 0.3, 0.3)) == [0.3, 0.7]
    assert thresholds_up_to(1.0, chain(1.0, 1.0), ()) == [1.0]
