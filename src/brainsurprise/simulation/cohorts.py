"""Small simulated cohorts, on which to measure the error rates and power of group tests."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from brainsurprise.networks.cohort import GROUP_COLUMN, Cohort
from brainsurprise.networks.correlation import fisher_z, pearson

MODULES = np.repeat(np.arange(5), [16, 14, 12, 10, 8])
SPLIT_NODES = np.arange(16)
"""The nodes of the first module, which falls into two halves in a subject with a split."""

_N_VOLUMES = 100
_STRAY_SHARE = 0.1


def simulate_cohort(groups: Sequence[str], split: Sequence[bool], seed: int) -> Cohort:
    """Simulate a subject for each entry of ``groups``, with or without the planted split.

    Nodes follow their module's signal and, by a varying amount, a second module's, under unequal
    noise, so that some are connectors and some are hard to place. Each subject has a global signal
    of their own size, and a tenth of their nodes stray to a random module.
    """
    rng = np.random.default_rng(seed)
    n, n_modules = len(MODULES), MODULES.max() + 1
    second = 1 + (MODULES + rng.integers(n_modules - 2, size=n)) % (n_modules - 1)
    mixing, noise = rng.uniform(0, 0.7, n), rng.uniform(0.7, 2, n)
    edges = []
    for has_split in split:
        modules = MODULES.copy()
        if has_split:
            modules[SPLIT_NODES[len(SPLIT_NODES) // 2 :]] = n_modules
        stray = rng.random(n) < _STRAY_SHARE
        modules[stray] = rng.integers(1, n_modules, stray.sum())
        signals = rng.normal(size=(_N_VOLUMES, n_modules + 1))
        series = signals[:, modules] + mixing * signals[:, second]
        series += rng.uniform(0, 0.6) * rng.normal(size=(_N_VOLUMES, 1))
        series += noise * rng.normal(size=series.shape)
        edges.append(fisher_z(pearson(series))[np.triu_indices(n, 1)])
    names = [f"sub-{number:03}" for number in range(1, len(edges) + 1)]
    subjects = pd.DataFrame({"participant_id": names, GROUP_COLUMN: list(groups)})
    parcels = pd.DataFrame({"index": range(1, n + 1), "name": [f"node{i + 1}" for i in range(n)]})
    return Cohort(subjects, parcels.assign(x=np.nan, y=np.nan, z=np.nan, region=""), edges)
