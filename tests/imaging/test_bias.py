import numpy as np

from brainsurprise.imaging.bias import correct_bias
from brainsurprise.imaging.tissue import template_tissues


def test_a_planted_field_is_removed_and_a_lesion_stays():
    prior = template_tissues()
    points = prior.brain.grid.points()
    white = prior.white.data.ravel() > 0.5
    brain = white | (prior.grey.data.ravel() > 0.5)
    truth = np.where(white, 1.0, 0.6) * brain
    truth[np.linalg.norm(points - [25, 0, 30], axis=1) < 15] *= 0.3
    x, y, z = points.T / 80
    shaded = prior.brain.with_data(700 * truth * np.exp(0.5 * x - 0.4 * y * z + 0.3 * np.cos(y)))
    tissue = np.column_stack([~white, white])[brain]
    found = correct_bias(shaded, points[brain], tissue, degree=4)
    np.testing.assert_allclose(found.data.ravel()[brain], truth[brain], rtol=0.01)
