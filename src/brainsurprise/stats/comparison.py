"""Every test between the groups of a study, on one set of permutations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brainsurprise.networks.cohort import Cohort
from brainsurprise.stats.design import Design, measurements
from brainsurprise.stats.groups import (
    GroupTests,
    Recipe,
    SubjectTests,
    compare_groups,
    compare_subjects,
)
from brainsurprise.stats.permutation import (
    Array,
    PermutationTest,
    combine,
    difference_of_means,
    draw_labellings,
    q_values,
)


@dataclass(frozen=True)
class Comparison:
    """The results of all tests. ``mean_fd`` is NaN for a subject whose motion is not known."""

    design: Design
    groups: GroupTests
    subjects: SubjectTests
    mean_fd: Array
    motion: PermutationTest | None

    @property
    def structure(self) -> PermutationTest:
        """The one test of modular structure, from the groups' and the subjects' partitions."""
        return combine(self.groups.structure, self.subjects.structure)

    def group_means(self, values: Array) -> dict[str, float]:
        """Average one number per subject within each group, skipping NaN."""
        means = pd.Series(values).groupby(self.design.groups).mean()
        return dict(zip(self.design.names, means.tolist(), strict=True))

    def test_table(self) -> pd.DataFrame:
        """Return a row for each whole-network test."""
        tests = {
            "surprise_lost": self.groups.structure,
            "subject_nmi": self.subjects.structure,
            "group_nmi": self.groups.distance,
            "strength": self.subjects.strength,
            "motion": self.motion,
        }
        rows = [(name, t.observed, t.null.mean(), t.p_value) for name, t in tests.items() if t]
        combined = ("modular_structure", np.nan, np.nan, self.structure.p_value)
        return pd.DataFrame(
            [combined, *rows], columns=["test", "statistic", "null_mean", "p_value"]
        )

    def node_table(self) -> pd.DataFrame:
        """Return a row for each parcel. Differences are second group minus first, or the range."""
        observed = self.groups.participation
        return pd.DataFrame(
            {
                "participation_difference": _contrast(observed),
                "participation_effect": _contrast(observed - self.groups.expected_participation),
                "participation_p": self.groups.participation_p,
                "participation_q": q_values(self.groups.participation_p),
                "membership_effect": self.subjects.membership_excess,
                "membership_p": self.subjects.membership_p,
                "membership_q": q_values(self.subjects.membership_p),
            }
        )


def compare(
    cohort: Cohort, design: Design, recipe: Recipe, n_permutations: int, n_jobs: int = 1
) -> Comparison:
    """Run every test, with permutations drawn from the recipe's seed."""
    labellings = draw_labellings(design.groups, design.strata, n_permutations, recipe.seed)
    mean_fd = measurements(cohort.subjects.iloc[design.rows], "mean_fd")
    measured = np.bincount(design.groups, ~np.isnan(mean_fd))
    return Comparison(
        design,
        compare_groups(cohort, design.rows, labellings, recipe, n_jobs),
        compare_subjects(cohort, design.rows, labellings, recipe, n_jobs),
        mean_fd,
        difference_of_means(mean_fd, labellings) if measured.min() >= 2 else None,
    )


def _contrast(values: Array) -> Array:
    return values[1] - values[0] if len(values) == 2 else np.ptp(values, axis=0)
