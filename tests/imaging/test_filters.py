import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from brainsurprise.imaging.filters import box_mean, gaussian

shapes = st.tuples(*[st.integers(1, 12)] * 3)


@given(shapes, st.tuples(*[st.floats(0, 4)] * 3))
def test_gaussian_equals_scipys(shape, sigma):
    data = np.random.default_rng(0).random(shape)
    expected = ndimage.gaussian_filter(data, sigma, mode="nearest", truncate=3)
    np.testing.assert_allclose(gaussian(data, sigma), expected, atol=1e-5)


@given(shapes, st.integers(0, 4))
def test_box_mean_equals_scipys_and_leaves_its_input(shape, radius):
    data = np.random.default_rng(0).random(shape, np.float32)
    before = data.copy()
    expected = ndimage.uniform_filter(data, 2 * radius + 1, mode="nearest")
    np.testing.assert_allclose(box_mean(data, radius), expected, atol=1e-5)
    np.testing.assert_array_equal(data, before)
