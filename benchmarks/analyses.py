"""Time and memory of whole `compare` and `entropy` runs, on two cores."""

import argparse
import tempfile
from pathlib import Path

from measure import BRAINSURPRISE, data_dir, measure, print_table


def main() -> None:
    """Run each analysis through the command line, after a run that compiles the kernels."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="19 permutations and 2 null samples")
    quick = parser.parse_args().quick
    abide, atlases = data_dir() / "abide-nyu", data_dir() / "atlases"
    compare = (
        *sorted(abide.glob("*.1D")),
        *("--atlas", atlases / "cc400_roi_atlas.nii.gz"),
        *("--atlas-labels", atlases / "CC400_ROI_labels.csv"),
        *("--participants", abide / "participants.tsv", "--group-by", "group"),
        *("--analyses", "compare", "--permutations"),
    )
    crossley = data_dir() / "crossley/GroupAverage_rsfMRI_matrix_unthr.mat"
    entropy = (crossley, "--analyses", "entropy", "--null-samples")
    n_permutations, n_samples = (19, 2) if quick else (1000, 20)
    runs = {
        f"compare, abide-nyu, {n_permutations} permutations": (*compare, n_permutations),
        f"entropy, Crossley, 6 thresholds, 2 models, {n_samples} samples": (*entropy, n_samples),
    }
    with tempfile.TemporaryDirectory() as folder:
        network = (*BRAINSURPRISE, "network", "--nprocs", 2, "--out")
        if not quick:
            measure(*network, Path(folder, "warm"), *compare, 19)
        costs = [measure(*network, Path(folder, str(i)), *a) for i, a in enumerate(runs.values())]
    print_table(
        ["Whole command", "Seconds", "Peak GB", "Target"],
        [
            [name, f"{cost.seconds:.0f}", f"{cost.peak_gb:.2f}", target]
            for name, cost, target in zip(runs, costs, ("90 s, 2 GB", "60 s"), strict=True)
        ],
    )


if __name__ == "__main__":
    main()
