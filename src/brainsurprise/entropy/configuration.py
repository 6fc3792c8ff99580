"""Maximum-likelihood fit of the CWTECM, by damped Newton steps.

Each node has a multiplier a for its degree and v for its excess strength; the paper's u is
a - v t - ln(t) / 2. With V = v_i + v_j, its equations A.29 and A.30 become

    p_ij = 1 / (1 + V exp(a_i + a_j)),        mean excess of a link = 1 / V.

The threshold t has dropped out, and the negative log-likelihood is convex in (a, v).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.special import expit

from brainsurprise.errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

# The largest error accepted at each step, in links or in mean excesses. Real networks meet the
# first in about ten steps. In tiny graphs with weights at the threshold, huge multipliers of
# opposite sign cancel, and rounding allows only the second.
_TOLERANCES = (1e-9,) * 150 + (5e-7,) * 150


@dataclass(frozen=True)
class _Problem:
    """The pairs left to chance, those always linked, and the sums that the model must match."""

    free: Mask
    certain: Mask
    targets: Array
    """Each node's number of free links, then each node's excess strength."""


@dataclass(frozen=True)
class _Point:
    """The model at one value of the multipliers: every a, then every v."""

    multipliers: Array
    cost: float
    probability: Array
    mean_excess: Array


def fit_configuration(linked: Mask, excess: Array) -> tuple[Array, Array]:
    """Return link probabilities and mean excesses that give every degree and excess strength."""
    unit = excess[linked].mean()
    free = ~_forced_pairs(linked.sum(axis=1))
    strength = excess.sum(axis=1) / unit
    problem = _Problem(free, linked & ~free, np.r_[(linked & free).sum(axis=1), strength])
    point = _evaluate(problem, _first_guess(linked.sum(axis=1), strength))
    for tolerance in _TOLERANCES:
        if point is None:
            break
        gradient = _gradient(problem, point)
        if np.abs(gradient).max() < tolerance:
            return point.probability, point.mean_excess * unit
        point = _line_search(problem, point, gradient, _newton_step(point, gradient))
    raise InputError(
        "The CWTECM fit did not converge, which can happen when weights span many orders of "
        "magnitude or many of them equal the threshold. Lower the threshold a little, or use "
        "the cwterg model."
    )


def _forced_pairs(degree: NDArray[np.int_]) -> Mask:
    """Find the pairs that are linked in every graph with these degrees, or in none.

    Their multipliers would be infinite. They arise wherever an Erdős–Gallai inequality is
    tight; isolated and fully connected nodes are the simplest cases.
    """
    forced = np.eye(len(degree), dtype=bool) | np.logical_or.outer(degree == 0, degree == 0)
    rank = np.argsort(np.argsort(-degree, kind="stable"))
    for k in range(1, len(degree) + 1):
        top = rank < k
        if degree[top].sum() == k * (k - 1) + np.minimum(degree[~top], k).sum():
            forced |= np.outer(top, top | (degree >= k))
            forced |= np.outer(~top, ~top & (degree <= k))
    return forced | forced.T


def _first_guess(degree: NDArray[np.int_], strength: Array) -> Array:
    """Start from p_ij near k_i k_j / 2m, and each node's own mean excess."""
    links = np.maximum(degree, 1)
    v = np.where(degree > 0, links / np.where(degree > 0, 2 * strength, 1.0), 0.5)
    a = -np.log(links / np.sqrt(links.sum())) - np.log(v + np.median(v))
    return np.r_[a + np.log(2 * np.median(v)) / 2, v]


def _evaluate(problem: _Problem, multipliers: Array) -> _Point | None:
    """Return the model at these multipliers, or None where a rate would not be positive."""
    a, v = np.split(multipliers, 2)
    possible = problem.free | problem.certain
    rate = np.where(possible, np.add.outer(v, v), 1.0)
    if not rate.min() > 0:
        return None
    log_rate = np.log(rate)
    log_odds = -np.add.outer(a, a) - log_rate
    log_partition = np.logaddexp(0, log_odds[problem.free]).sum() - log_rate[problem.certain].sum()
    return _Point(
        multipliers,
        cost=multipliers @ problem.targets + log_partition / 2,
        probability=np.where(problem.free, expit(log_odds), problem.certain),
        mean_excess=possible / rate,
    )


def _gradient(problem: _Problem, point: _Point) -> Array:
    degree = (point.probability * problem.free).sum(axis=1)
    strength = (point.probability * point.mean_excess).sum(axis=1)
    return problem.targets - np.r_[degree, strength]


def _newton_step(point: _Point, gradient: Array) -> Array:
    """Solve with the Hessian, which is the covariance of the degrees and excess strengths."""
    p, mean = point.probability, point.mean_excess
    aa, av, vv = (
        pairs + np.diag(pairs.sum(axis=1))
        for pairs in (p * (1 - p), p * (1 - p) * mean, p * (2 - p) * mean**2)
    )
    hessian = np.block([[aa, av], [av, vv]])
    # Rates span many orders of magnitude, so scale to a unit diagonal. The small ridge covers
    # the directions that forced pairs leave without effect.
    scale = np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1.0))
    hessian /= np.outer(scale, scale)
    np.fill_diagonal(hessian, 1 + 1e-12)
    factor = linalg.cho_factor(hessian, overwrite_a=True, check_finite=False)
    return -linalg.cho_solve(factor, gradient / scale, check_finite=False) / scale


def _line_search(problem: _Problem, point: _Point, gradient: Array, step: Array) -> _Point | None:
    rounding = 1e-13 * (np.abs(point.multipliers) @ problem.targets + abs(point.cost))
    for length in 0.5 ** np.arange(60):
        trial = _evaluate(problem, point.multipliers + length * step)
        if trial and trial.cost <= point.cost + 0.1 * length * (gradient @ step) + rounding:
            return trial
    return None
