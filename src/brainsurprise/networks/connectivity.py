"""The choice of connectivity measure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brainsurprise.networks.correlation import MIN_VOLUMES, pearson
from brainsurprise.networks.wavelet import volumes_needed, wavelet_correlation


@dataclass(frozen=True)
class Connectivity:
    """Pearson r of the series, or of their wavelet coefficients if a scale is given."""

    wavelet_scale: int | None = None
    absolute: bool = False

    @property
    def min_volumes(self) -> int:
        """The length of the shortest series that can be measured."""
        return volumes_needed(self.wavelet_scale) if self.wavelet_scale else MIN_VOLUMES

    def __call__(self, series: NDArray[np.float64]) -> NDArray[np.float64]:
        """Correlate the columns of a time × parcels array."""
        scale = self.wavelet_scale
        matrix = pearson(series) if scale is None else wavelet_correlation(series, scale)
        return np.abs(matrix) if self.absolute else matrix
