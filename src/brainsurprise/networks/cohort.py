"""The subjects of a study, each with one connectivity matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial.distance import squareform

from brainsurprise.networks.correlation import sum_present

EVERYONE = "all"
"""The name of the group that holds every subject."""

GROUP_COLUMN = "_group"
"""The column of a subject table that holds each subject's level of ``--group-by``, or ''."""

MOTION_MEASURES = ("mean_fd", "outlier_fraction")
"""The columns of a subject table that hold head motion, where it is known."""


def group_rows(subjects: pd.DataFrame) -> dict[str, NDArray[np.intp]]:
    """Return the rows of each group, by name in sorted order. ``all`` is not among them."""
    column = subjects[GROUP_COLUMN].to_numpy(dtype=object)
    return {level: np.flatnonzero(column == level) for level in sorted(set(column) - {""})}


@dataclass(frozen=True)
class Cohort:
    """Subjects' matrices under one denoiser.

    ``subjects`` has ``participant_id``, ``GROUP_COLUMN`` and the participants table's columns,
    all as text with '' for missing. From BIDS it also has the measured ``mean_fd`` and
    ``outlier_fraction``. ``parcels`` has ``index name x y z region``; without an atlas the
    coordinates are NaN. ``edges[s]`` is subject s's upper triangle in the order of
    ``numpy.triu_indices(n, 1)``, NaN where a parcel is missing. It is Fisher z if ``fisher``,
    else weights as they were given, and may be read from disk at each access.
    """

    subjects: pd.DataFrame
    parcels: pd.DataFrame
    edges: Sequence[NDArray[np.float64]]
    fisher: bool = True
    denoise: str | None = None
    min_subject_fraction: float = 0.5
    back_to_r: bool = False

    @property
    def groups(self) -> dict[str, NDArray[np.intp]]:
        """The rows of each level of ``--group-by``."""
        return group_rows(self.subjects)

    def rows(self, group: str) -> NDArray[np.intp]:
        """Return the rows of a group, which may be ``all``."""
        return np.arange(len(self.subjects)) if group == EVERYONE else self.groups[group]

    def in_memory(self) -> "Cohort":
        """Return the cohort with every matrix loaded, for resampling on threads."""
        return replace(self, edges=list(self.edges))

    def matrix(self, row: int) -> NDArray[np.float64]:
        """Return one subject's matrix."""
        return self.mean([row])

    def mean(self, rows: Iterable[int]) -> NDArray[np.float64]:
        """Return the group matrix of these subjects; a row may be repeated."""
        rows = list(rows)
        return self.from_sums(*sum_present(self.edges[row] for row in rows), len(rows))

    def from_sums(
        self, total: NDArray[np.floating], counts: NDArray[np.number], n_subjects: int
    ) -> NDArray[np.float64]:
        """Turn each edge's sum and count into a group matrix with a zero diagonal.

        A parcel that too few of the subjects have is NaN throughout.
        """
        mean = np.divide(total, counts, out=np.full(len(total), np.nan), where=counts > 0)
        matrix = squareform(np.tanh(mean) if self.fisher and self.back_to_r else mean)
        if counts.min() < n_subjects:
            having = squareform(counts).max(axis=1)
            rare = having < max(1, self.min_subject_fraction * n_subjects - 1e-9)
            matrix[rare] = matrix[:, rare] = np.nan
        return matrix
