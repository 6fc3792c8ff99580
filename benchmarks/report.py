"""The time to draw the study page of `abide-nyu`, with its figures and exports, and its size."""

import sys
import tempfile
from pathlib import Path

from measure import BRAINSURPRISE, data_dir, measure, median, print_table


def main() -> None:
    """Analyse the study once, then time `--reports-only` on it, start-up included."""
    study, atlas = data_dir() / "abide-nyu", data_dir() / "atlases" / "cc400_roi_atlas.nii.gz"
    with tempfile.TemporaryDirectory() as folder:
        command = [*BRAINSURPRISE, "network", *sorted(study.glob("*.1D")), "--out", folder]
        command += ["--atlas", atlas, "--participants", study / "participants.tsv"]
        command += ["--group-by", "group", "--effort", "fast"]
        measure(*command)
        repeats = 1 if "--quick" in sys.argv else 3
        costs = [measure(*command, "--reports-only") for _ in range(repeats)]
        cost = median(costs)
        size_mb = Path(folder, "report.html").stat().st_size / 1e6
        n_figures = len(list(Path(folder).glob("group/figures/*")))
    print_table(
        ["Study page of `abide-nyu`, 3 networks", "Measured", "Target"],
        [
            [f"`--reports-only`, with {n_figures} figure files", f"{cost.seconds:.1f} s", "20 s"],
            ["Peak memory", f"{cost.peak_gb:.2f} GB", ""],
            ["Size of report.html", f"{size_mb:.1f} MB", "15 MB"],
        ],
    )


if __name__ == "__main__":
    main()
