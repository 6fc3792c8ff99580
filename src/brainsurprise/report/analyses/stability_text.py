"""The words of the stability analysis."""

from collections.abc import Iterator
from typing import Any

from brainsurprise.config.stability import StabilityOptions
from brainsurprise.modules.detect import Method

_FEW_SUBJECTS = 10

HOW_TO_READ = (
    "The analysis is repeated on bootstrap samples of the subjects, or on noisy copies of a single "
    "matrix. NMI is 1 for equal partitions. A node's confidence is the mean overlap (Jaccard) "
    "between its module here and its module in each sample: 1 if its companions never change. "
    "Every method finds modules in noise too, so the score is set against random graphs with the "
    "same degrees. Beating them is necessary but not enough: correlations are clustered by "
    "nature, and a network of pure noise can beat them too. NMI also runs high between "
    "partitions with many small modules. Judge by the size of the gap and by the confidence."
)

TABLES = {
    "modules": "Each module's size and the mean confidence of its nodes.",
    "nodes": "Each node's module, consensus module, confidence and probability of being a hub.",
    "thresholds": "The modules at other thresholds, and their NMI with the reported ones.",
    "samples": "Each sample's network and modules, and their NMI with the reported ones.",
    "landscape": "The reported partition (run 0) and separate quick runs on the same network.",
    "random": "The score and the number of modules of each random graph.",
}

REFERENCES = [
    "Maslov and Sneppen (2002). Specificity and stability in topology of protein networks.",
    "Good, de Montjoye and Clauset (2010). Performance of modularity maximization in practical "
    "contexts.",
]


def captions(group: str) -> dict[str, str]:
    """Return the captions of one group's figures."""
    return {
        "resampling": f"Group {group}. Left: the share of samples in which two nodes share a "
        "module, with the nodes sorted by module; a stable module is a solid dark square. Middle: "
        "each node's confidence (dots) and its module's mean (bars). Right: the samples' NMI with "
        "the reported modules.",
        "maps": f"Group {group}: each parcel's confidence, and the share of samples in which it is "
        "a connector hub.",
        "optimum": f"Group {group}. Left: agreement with the reported modules (ringed) at other "
        "thresholds. Middle: separate runs of the optimiser, closer together the more alike; runs "
        "that score as well as the reported one (star) but lie far from it are rival answers. "
        "Right: the scores of those runs, and of random graphs with the same degrees.",
    }


def findings(group: str, found: dict[str, Any], method: Method) -> Iterator[str]:
    """Say what was found for one group."""
    samples = f"bootstrap samples of its {found['n_subjects']} subjects"
    if found["resampling"] != "bootstrap":
        samples = f"noisy copies of its matrix, which lost {found['edges_lost']:.0%} of the edges"
    low, high = found["sample_nmi_range"]
    yield (
        f"Group {group}: over {found['n_samples']} {samples}, the median NMI with the reported "
        f"modules is {found['sample_nmi']:.2f} (95% of samples: {low:.2f} to {high:.2f}); runs on "
        f"the unchanged network reach {found['run_nmi']:.2f}. The median node's confidence is "
        f"{found['median_confidence']:.2f}. The consensus has {found['n_consensus_modules']} "
        f"modules against {found['n_modules']} reported (NMI {found['consensus_nmi']:.2f})."
    )
    if found["n_hubs"]:
        yield (
            f"Group {group}: connector hubs that stay hubs in at least half of the samples: "
            f"{found['n_stable_hubs']} of {found['n_hubs']}."
        )
    if found["lowest_threshold_nmi"] is not None:
        fewest, most = found["threshold_edges"]
        yield (
            f"Group {group}: at thresholds that keep {fewest:,} to {most:,} edges, the lowest NMI "
            f"with the reported modules is {found['lowest_threshold_nmi']:.2f}."
        )
    yield (
        f"Group {group}: a typical quick run scores {found['typical_score']:,.6g} ({method.unit}), "
        f"against {found['random_score_mean']:,.6g} ± {found['random_score_sd']:,.2g} on "
        f"{found['n_random_graphs']} random graphs (p = {found['p_value']:.2g}; the lowest "
        f"possible is {1 / (1 + found['n_random_graphs']):.2g})."
    )


def warnings(group: str, found: dict[str, Any]) -> Iterator[str]:
    """Say what limits the results of one group."""
    if 1 < found["n_subjects"] < _FEW_SUBJECTS:
        yield (
            f"Group {group} has only {found['n_subjects']} subjects. Their bootstrap samples "
            "differ less than new studies would, so stability is overstated."
        )
    if found["n_failed_samples"]:
        yield (
            f"Group {group}: {found['n_failed_samples']} samples had no threshold, as when "
            "positive edges do not connect the nodes. Leaving them out overstates stability."
        )
    if found["median_confidence"] < 0.5:
        yield (
            f"Group {group}: the median node's confidence is below 0.5, so many modules change "
            "from sample to sample. Interpret only those with a high confidence."
        )
    if found["p_value"] > max(0.05, 1.5 / (1 + found["n_random_graphs"])):
        yield f"Group {group}: the modules score no better than those of random graphs."
    if found["density"] > 0.5:
        yield (
            f"Group {group}: the network joins {found['density']:.0%} of all pairs, so random "
            "graphs with its degrees differ little from it, and not at all if it is complete. "
            "Use a higher --threshold."
        )
    if found["n_better_runs"]:
        yield (
            f"Group {group}: {found['n_better_runs']} quick runs scored better than the reported "
            "partition, which is therefore not the best one."
        )


def methods(options: StabilityOptions, kinds: set[str]) -> str:
    """Return the paragraph for a paper."""
    ways = {
        "bootstrap": "bootstrap samples of the subjects, each averaged and thresholded anew",
        "edge noise": "copies of a single matrix with Gaussian noise, scaled to replace "
        f"{options.stability_edge_noise:.0%} of the edges where the density allowed",
    }
    return (
        f"Stability was assessed over {options.stability_samples} "
        f"{', or '.join(ways[kind] for kind in sorted(kinds))}, with one run of the optimiser on "
        "each. The consensus was the median partition of the co-assignment matrix, and a node's "
        "confidence the mean Jaccard overlap between its module and its module in each sample. "
        "Modules were also found with half to twice the number of edges. Near-optimal partitions "
        f"from {options.stability_landscape_runs} runs were embedded by classical scaling of their "
        "variation of information (after Good et al., 2010), and their median score was compared "
        f"with one run on each of {options.stability_random_graphs} degree-preserving random "
        "graphs (Maslov and Sneppen, 2002)."
    )
