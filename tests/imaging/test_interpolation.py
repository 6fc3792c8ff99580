import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage

from brainsurprise.imaging.interpolation import (
    cubic,
    linear,
    linear_with_slopes,
    spline_coefficients,
)


@given(st.tuples(*[st.integers(1, 9)] * 3), st.integers(0, 100))
def test_values_equal_scipys_inside_and_beyond_the_array(shape, seed):
    rng = np.random.default_rng(seed)
    data, points = rng.random(shape), rng.uniform(-2, 9, (200, 3)).astype(np.float32)
    matrix = from_matvec(np.eye(3) + rng.normal(0, 0.1, (3, 3)), rng.normal(size=3))
    voxels = np.clip(apply_affine(matrix, points), 0, np.array(shape) - 1).T
    expected = ndimage.map_coordinates(data, voxels, order=1, mode="nearest")
    np.testing.assert_allclose(linear(data, matrix, points), expected, atol=1e-5)
    expected = ndimage.map_coordinates(data, voxels, order=3, mode="mirror")
    np.testing.assert_allclose(
        cubic(spline_coefficients(data), matrix, points), expected, atol=1e-4
    )


def test_slopes_equal_finite_differences():
    rng = np.random.default_rng(0)
    data, points = (
        rng.random((6, 7, 8)),
        rng.integers(0, 5, (50, 3)) + rng.uniform(0.2, 0.8, (50, 3)),
    )
    _, slopes = linear_with_slopes(data, np.eye(4), points)
    for axis, step in enumerate(np.eye(3) * 0.1):
        change = linear(data, np.eye(4), points + step) - linear(data, np.eye(4), points - step)
        np.testing.assert_allclose(slopes[:, axis], change / 0.2, atol=1e-4)


@pytest.mark.parametrize("interpolate", [linear, cubic])
def test_wild_points_stay_in_the_array(interpolate):
    points = np.array([[np.nan, 0, 0], [np.inf, -np.inf, 1e30]])
    np.testing.assert_allclose(interpolate(np.ones((4, 4, 4)), np.eye(4), points), 1, atol=1e-6)
