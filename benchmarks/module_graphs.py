"""The real and synthetic graphs that the module benchmarks share."""

import numpy as np
from measure import data_dir
from scipy import io, sparse, spatial

from brainsurprise.networks.correlation import fisher_mean, pearson
from brainsurprise.networks.threshold import ThresholdRule, sparsify
from brainsurprise.networks.weights import as_graph
from brainsurprise.simulation.graphs import lfr_graph


def crossley() -> dict[str, sparse.csr_array]:
    """Return the three weighted networks of Crossley et al., on which the optimiser was tuned."""
    folder = data_dir() / "crossley"
    stored = io.loadmat(folder / "GroupAverage_rsfMRI_matrix_unthr.mat")
    (full,) = (value for name, value in stored.items() if not name.startswith("_"))
    return {
        "resting state": as_graph(np.loadtxt(folder / "GroupAverage_rsfMRI_weighted.adj")),
        "resting state at percolation": sparsify(full, ThresholdRule()).weights,
        "coactivation": as_graph(np.loadtxt(folder / "Coactivation_matrix_weighted.adj")),
    }


def held_out() -> dict[str, sparse.csr_array]:
    """Return graphs that played no part in tuning."""
    abide = [pearson(np.loadtxt(path)) for path in sorted((data_dir() / "abide-nyu").glob("*.1D"))]
    cni = [
        pearson(np.loadtxt(path, delimiter=",").T)
        for path in sorted((data_dir() / "cni-adhd").glob("sub-*/*.csv"))
    ]
    return {
        "ABIDE group": sparsify(fisher_mean(abide), ThresholdRule()).weights,
        "ABIDE subject, 5 %": sparsify(abide[0], ThresholdRule("density", 0.05)).weights,
        "CNI group": sparsify(fisher_mean(cni), ThresholdRule()).weights,
        "LFR, mixing 0.6": lfr_graph(400, mixing=0.6).weights,
    }


def voxel_like(n_nodes: int) -> sparse.csr_array:
    """Join points in a cube to their 75 nearest, by noisy weights that fall with distance."""
    random = np.random.default_rng(0)
    points = random.random((n_nodes, 3))
    distances, nearest = (part[:, 1:].ravel() for part in spatial.KDTree(points).query(points, 76))
    weights = np.exp(-distances / distances.mean()) + random.uniform(0, 0.3, len(distances))
    rows = np.repeat(np.arange(n_nodes), 75)
    directed = sparse.csr_array((weights, (rows, nearest)), shape=(n_nodes, n_nodes))
    return as_graph(directed.maximum(directed.T))
