"""Graphs with planted modules: the two benchmarks of the Asymptotical Surprise paper."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from brainsurprise.errors import InputError
from brainsurprise.modules.rewiring import rewire

_Integers = NDArray[np.int64]
_STRENGTH_EXPONENT = 1.5
_SCALING_ROUNDS = 10
_PAIRING_ROUNDS = 50


@dataclass(frozen=True, eq=False)
class PlantedGraph:
    """A symmetric weight matrix and each node's module, from 1 and largest first."""

    weights: sparse.csr_array
    labels: _Integers


def power_law_sizes(
    n_nodes: int, smallest: int, largest: int, exponent: float, random: np.random.Generator
) -> _Integers:
    """Draw module sizes, largest first, with chance size ** -exponent, that sum to ``n_nodes``."""
    if not 2 <= smallest <= largest:
        raise InputError(
            f"Module sizes of {smallest} to {largest} are no range. Give two sizes from 2 up, "
            "the smaller first."
        )
    choices, left = np.arange(smallest, min(largest, n_nodes) + 1), n_nodes

    def divisible(count: _Integers | int) -> NDArray[np.bool_]:
        return np.asarray((count >= 0) & (-(-count // largest) <= count // smallest))

    if n_nodes < 1 or not divisible(n_nodes):
        raise InputError(
            f"{n_nodes} nodes cannot be divided into modules of {smallest} to {largest}. "
            "Change the number of nodes, or widen the range of sizes."
        )
    sizes = []
    while left:
        chance = choices ** -float(exponent) * divisible(left - choices)
        sizes.append(random.choice(choices, p=chance / chance.sum()))
        left -= sizes[-1]
    return np.sort(sizes)[::-1]


def ring_of_cliques(
    n_nodes: int = 300, smallest: int = 5, largest: int = 50, *, seed: int = 0
) -> PlantedGraph:
    """Return cliques with power-law sizes (exponent 2), joined in a ring by single edges."""
    random = np.random.default_rng(seed)
    sizes = power_law_sizes(n_nodes, smallest, largest, 2, random)
    starts = np.cumsum(sizes) - sizes
    parts = [
        start + np.array(np.triu_indices(size, 1))
        for start, size in zip(starts, sizes, strict=True)
    ]
    if len(sizes) > 1:
        order = random.permutation(len(sizes))
        parts.append(np.array([(starts + sizes - 1)[order], starts[np.roll(order, -1)]]))
    ends = np.hstack(parts)
    return _planted(ends, np.ones(ends.shape[1]), np.repeat(np.arange(len(sizes)), sizes))


def lfr_graph(
    n_nodes: int = 600,
    smallest: int = 5,
    largest: int = 50,
    *,
    mean_degree: float = 12,
    max_degree: int = 50,
    mixing: float = 0.1,
    seed: int = 0,
) -> PlantedGraph:
    """Return a weighted graph after Lancichinetti and Fortunato's benchmark.

    Degrees follow a power law of exponent 2 and module sizes one of exponent 1. A node's strength
    is about degree ** 1.5. ``mixing`` is the share of edges, and of weight, between modules.
    An edge end that cannot be placed without a loop or a double edge is dropped.
    """
    if not 0 <= mixing < 1:
        raise InputError(f"The mixing is a share from 0 to below 1, not {mixing}.")
    random = np.random.default_rng(seed)
    sizes = power_law_sizes(n_nodes, smallest, largest, 1, random)
    degrees = _power_law_degrees(n_nodes, mean_degree, max_degree, random)
    outer = np.floor(degrees * mixing + random.random(n_nodes)).astype(np.int64)
    labels = _house(degrees - outer, sizes, random)
    order = np.argsort(labels, kind="stable")
    labels, degrees, outer = labels[order], degrees[order], outer[order]

    members = np.split(np.arange(n_nodes), np.cumsum(sizes)[:-1])
    inside = np.hstack([nodes[_wire_inside((degrees - outer)[nodes], random)] for nodes in members])
    between = _wire_between(outer, labels, random)
    strengths = degrees.astype(np.float64) ** _STRENGTH_EXPONENT
    weights = [_weigh(inside, strengths, 1 - mixing), _weigh(between, strengths, mixing)]
    return _planted(np.hstack([inside, between]), np.concatenate(weights), labels)


def _planted(ends: _Integers, weights: NDArray[np.float64], labels: _Integers) -> PlantedGraph:
    half = sparse.csr_array((weights, tuple(ends)), shape=(len(labels), len(labels)))
    return PlantedGraph(half + half.T, labels + 1)


def _power_law_degrees(
    n_nodes: int, mean: float, most: int, random: np.random.Generator
) -> _Integers:
    """Draw from a density ∝ k ** -2 whose lower end is set to give the mean."""

    def mean_from(least: float) -> float:
        return np.log(most / least) / (1 / least - 1 / most)

    if not (1 < most < n_nodes and mean_from(1) <= mean < most - 1e-3):
        raise InputError(
            f"No power law has a mean degree of {mean:g} and a largest of {most} on {n_nodes} "
            "nodes. Keep the largest below the number of nodes, and the mean between "
            "ln(largest) + 1 and the largest."
        )
    least = optimize.brentq(lambda value: mean_from(value) - mean, 1, most - 1e-4)
    drawn = 1 / random.uniform(1 / most, 1 / least, n_nodes)
    return np.floor(drawn + random.random(n_nodes)).astype(np.int64)


def _house(inner: _Integers, sizes: _Integers, random: np.random.Generator) -> _Integers:
    """Give each node a place in a module large enough for its edges, or else the largest free."""
    free, labels = sizes.copy(), np.empty(len(inner), np.int64)
    for node in np.argsort(-inner, kind="stable"):
        places = free * (sizes > min(inner[node], sizes[free > 0].max() - 1))
        labels[node] = random.choice(len(sizes), p=places / places.sum())
        free[labels[node]] -= 1
    return labels


def _wire_inside(degrees: _Integers, random: np.random.Generator) -> _Integers:
    """Build a graph with these degrees (Havel and Hakimi), then randomise it."""
    left, joined = degrees.copy(), np.zeros((len(degrees), len(degrees)))
    while left.any():
        node, *others = np.argsort(-left, kind="stable")[: np.count_nonzero(left)]
        partners = others[: left[node]]
        joined[node, partners] = 1
        left[partners] -= 1
        left[node] = 0
    shuffled = sparse.triu(rewire(joined + joined.T, int(random.integers(2**32))), format="coo")
    return np.array([shuffled.row, shuffled.col], dtype=np.int64)


def _wire_between(degrees: _Integers, labels: _Integers, random: np.random.Generator) -> _Integers:
    """Pair edge ends at random, drawing again those that share a module or repeat an edge."""
    count = len(labels)
    ends, edges = np.repeat(np.arange(count), degrees), np.empty(0, np.int64)
    for _ in range(_PAIRING_ROUNDS):
        pairs = np.sort(random.permutation(ends)[: len(ends) // 2 * 2].reshape(-1, 2))
        codes, first = np.unique(pairs @ [count, 1], return_index=True)
        good = (labels[pairs[first, 0]] != labels[pairs[first, 1]]) & ~np.isin(codes, edges)
        edges, ends = np.append(edges, codes[good]), np.delete(pairs, first[good], axis=0).ravel()
    return np.array(np.divmod(edges, count))


def _weigh(ends: _Integers, strengths: NDArray[np.float64], share: float) -> NDArray[np.float64]:
    """Scale weights towards ``share`` of each node's strength; their sum is met exactly."""
    weights = np.ones(ends.shape[1])
    for _ in range(_SCALING_ROUNDS):
        held = np.bincount(ends.ravel(), np.tile(weights, 2), len(strengths))
        weights *= np.sqrt(np.prod(strengths[ends] / held[ends], axis=0))
    return weights / weights.sum() * share * strengths.sum() / 2
