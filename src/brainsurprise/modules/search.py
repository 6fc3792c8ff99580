"""Searches for the best partition."""

import numpy as np

from brainsurprise.modules.draws import Stream, new_stream, uniform
from brainsurprise.modules.graph import Labels, connected_parts, singletons
from brainsurprise.modules.leiden import TANGENT, leiden_pass
from brainsurprise.modules.moves import EXACT
from brainsurprise.modules.objectives import Problem, pair_price, score, tally
from brainsurprise.threads import thread_map


def single_run(problem: Problem, stream: Stream) -> Labels:
    """Climb from singletons."""
    graph, objective = problem
    labels = singletons(len(graph.sizes))
    inside = tally(graph, objective, labels)
    price = pair_price(
        objective, objective.weight / 2, len(graph.indices) / 2 * (1 + uniform(stream))
    )
    for rule in (price, TANGENT, TANGENT, TANGENT, EXACT):
        leiden_pass(graph, objective, labels, inside, rule, stream)
    return connected_parts(graph, labels)


def search(problem: Problem, effort: str, seed: int, n_jobs: int) -> Labels:
    """Return the best of some runs."""
    runs = range(1 if effort == "fast" else 100)
    found = thread_map(lambda run: single_run(problem, new_stream(seed, run)), runs, n_jobs)
    found.append(connected_parts(problem.graph, np.zeros_like(found[0])))
    return max(reversed(found), key=lambda labels: score(problem, labels))
