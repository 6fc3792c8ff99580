"""Subjects' time series whose correlations follow a graph.

Section 2.4 of Nicolini, Bordier and Bifone, "Community detection in weighted brain connectivity
networks beyond the resolution limit".
"""

import numpy as np
from numpy.typing import NDArray

from brainsurprise.errors import InputError
from brainsurprise.networks.weights import Weights, as_graph

BASELINE = 100.0
TR_S = 2.0
BAND_HZ = (0.01, 0.1)
MIN_VOLUMES = 10


def mixing_matrix(weights: Weights) -> NDArray[np.float64]:
    """Return L such that L L' is the positive semidefinite matrix nearest to the graph's.

    The paper takes a Cholesky factor. The symmetric root gives series of the same distribution,
    and exists although that nearest matrix is singular.
    """
    values, vectors = np.linalg.eigh(as_graph(weights).toarray())
    kept = values > 1e-10 * values.max()
    return (vectors[:, kept] * np.sqrt(values[kept])) @ vectors[:, kept].T


def subject_series(
    mixing: NDArray[np.float64], n_volumes: int, snr: float, random: np.random.Generator
) -> NDArray[np.float64]:
    """Return one subject's time × nodes array: slow sources, mixed, with Rician noise.

    The sources have unit variance. ``snr`` is the baseline over the noise's standard deviation,
    and may be infinite.
    """
    if not snr > 0:
        raise InputError(f"The signal-to-noise ratio must be above 0, not {snr:g}.")
    if n_volumes < MIN_VOLUMES:
        raise InputError(f"A series needs at least {MIN_VOLUMES} volumes, not {n_volumes}.")
    frequencies = np.fft.rfftfreq(n_volumes, TR_S)
    slow = (frequencies >= BAND_HZ[0]) & (frequencies <= BAND_HZ[1])
    spectrum = np.fft.rfft(random.standard_normal((n_volumes, len(mixing))), axis=0)
    sources = np.fft.irfft(spectrum * slow[:, None], n_volumes, axis=0)
    signal = BASELINE + sources * np.sqrt(n_volumes / (2 * slow.sum())) @ mixing.T
    real, imaginary = random.standard_normal((2, *signal.shape)) * (BASELINE / snr)
    return np.hypot(signal + real, imaginary)
