"""Permutation tests of whether groups of subjects differ in their networks."""

from dataclasses import dataclass, replace

import numpy as np

from brainsurprise.errors import InputError
from brainsurprise.modules.detect import detect_modules
from brainsurprise.networks.cohort import Cohort
from brainsurprise.networks.roles import node_roles
from brainsurprise.networks.threshold import ThresholdRule, sparsify
from brainsurprise.stats.permutation import (
    Array,
    Codes,
    PermutationTest,
    difference_of_means,
    indicators,
    p_values,
)
from brainsurprise.stats.subjects import membership_test, pairwise_nmi, within_and_between
from brainsurprise.threads import thread_map


@dataclass(frozen=True)
class Modules:
    """A matrix's modules and participation, over all parcels: 0 and NaN for a missing one."""

    labels: Codes
    participation: Array
    in_pieces: bool = False
    """Whether it had no percolation threshold, so that every positive edge was kept."""


@dataclass(frozen=True)
class Recipe:
    """How any matrix becomes modules: one quick search, always from the same seed."""

    rule: ThresholdRule
    method: str = "surprise"
    resolution: float = 1.0
    seed: int = 0

    def apply(self, matrix: Array) -> Modules:
        """Threshold a matrix and find its modules."""
        try:
            network, in_pieces = sparsify(matrix, self.rule), False
        except InputError:
            # A subject or a chance group may lack a threshold; that must not end the test.
            network, in_pieces = sparsify(matrix, replace(self.rule, kind="none", value=0.0)), True
        found = detect_modules(
            network.weights, self.method, "fast", self.seed, resolution=self.resolution
        )
        labels, participation = np.zeros(len(matrix), int), np.full(len(matrix), np.nan)
        labels[network.nodes] = found.labels
        participation[network.nodes] = node_roles(network.weights, found.labels)["participation"]
        return Modules(labels, participation, in_pieces)


@dataclass(frozen=True)
class GroupTests:
    """Tests on the networks of the groups' mean matrices."""

    structure: PermutationTest
    """Of 1 - NMI between the groups' partitions, averaged over pairs of groups."""
    participation: Array
    """Groups x nodes."""
    expected_participation: Array
    """The mean over labellings. It depends on a group's size, as smaller means are noisier."""
    participation_p: Array
    n_in_pieces: int


@dataclass(frozen=True)
class SubjectTests:
    """Tests on each subject's own network."""

    partitions: Codes
    nmi_within: float
    nmi_between: float
    structure: PermutationTest
    """Of the mean NMI within groups minus that between them."""
    membership_excess: Array
    membership_p: Array
    strengths: Array
    strength: PermutationTest
    n_in_pieces: int


def compare_groups(
    cohort: Cohort, rows: Codes, labellings: Codes, recipe: Recipe, n_jobs: int = 1
) -> GroupTests:
    """Redo each group's mean, threshold and modules for every labelling of the subjects ``rows``.

    The observed groups get the same quick search as the permuted ones. A better search for them
    alone would make the comparison unfair.
    """
    n_groups = labellings.max() + 1
    pairs = np.triu_indices(n_groups, 1)

    def describe(labelling: Codes) -> tuple[float, list[Array], int]:
        found = [recipe.apply(cohort.mean(rows[labelling == g])) for g in range(n_groups)]
        nmi = pairwise_nmi(np.array([each.labels for each in found]))[pairs].mean()
        return 1 - nmi, [each.participation for each in found], sum(e.in_pieces for e in found)

    distances, participations, in_pieces = zip(
        *thread_map(describe, labellings, n_jobs), strict=True
    )
    participation = np.array(participations)
    # Taking the mean over all labellings, the observed one too, keeps them exchangeable.
    expected = np.ma.masked_invalid(participation).mean(axis=0).filled(np.nan)
    return GroupTests(
        structure=PermutationTest(np.array(distances)),
        participation=participation[0],
        expected_participation=expected,
        participation_p=p_values((participation - expected).std(axis=1)),
        n_in_pieces=sum(in_pieces),
    )


def compare_subjects(
    cohort: Cohort, rows: Codes, labellings: Codes, recipe: Recipe, n_jobs: int = 1
) -> SubjectTests:
    """Find each subject's modules and strength once, and test them under every labelling."""
    found = thread_map(lambda row: recipe.apply(cohort.matrix(row)), rows, n_jobs)
    partitions = np.array([each.labels for each in found])
    within, between = within_and_between(pairwise_nmi(partitions), indicators(labellings))
    membership_excess, membership_p = membership_test(partitions, labellings)
    strengths = mean_positive_strengths(cohort, rows)
    return SubjectTests(
        partitions=partitions,
        nmi_within=float(within[0]),
        nmi_between=float(between[0]),
        structure=PermutationTest(within - between),
        membership_excess=membership_excess,
        membership_p=membership_p,
        strengths=strengths,
        strength=difference_of_means(strengths, labellings),
        n_in_pieces=sum(each.in_pieces for each in found),
    )


def mean_positive_strengths(cohort: Cohort, rows: Codes) -> Array:
    """Return each subject's mean over the positive weights of the unthresholded matrix."""
    positives = (matrix[matrix > 0] for matrix in map(cohort.matrix, rows))
    return np.array([weights.mean() if len(weights) else np.nan for weights in positives])
