"""Time the multiscale and hierarchy analyses, and a network of 50,000 voxels, on 2 cores.

Each row is a whole command, from start-up to the report. The voxel row starts from the time
series, which are made first and not timed. ``--quick`` uses 6 subjects and 8 mm voxels.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import BRAINSURPRISE, data_dir, measure, print_table

QUICK = "--quick" in sys.argv
VOXEL_MM = 2.65  # The scan has no signal in a seventh of the grey matter; this leaves 50,000.


def analysis_row(analysis: str, out: Path) -> list[str]:
    """Run one analysis on ABIDE's two groups."""
    study, atlas = data_dir() / "abide-nyu", data_dir() / "atlases" / "cc400_roi_atlas.nii.gz"
    files = sorted(study.glob("*.1D"))[:: 10 if QUICK else 1]
    groups = ("--participants", study / "participants.tsv", "--group-by", "group")
    options = ("--atlas", atlas, *groups, "--analyses", analysis, "--nprocs", 2)
    cost = measure(*BRAINSURPRISE, "network", *files, *options, "--out", out)
    case = f"{analysis}, {len(files)} subjects of abide-nyu"
    return [case, f"{cost.seconds:.0f}", f"{cost.peak_gb:.2f}", "120 s"]


def voxel_row(out: Path) -> list[str]:
    """Take studyforrest from its voxels' series to modules, at the percolation threshold."""
    command = (*BRAINSURPRISE, data_dir() / "studyforrest", out)
    options = ("--atlas", "voxels", "--voxel-mm", 8 if QUICK else VOXEL_MM, "--nprocs", 2)
    measure(*command, "participant", *options)
    cost = measure(*command, "group", *options)
    summary = json.loads((out / "group" / "group-all_desc-9p_summary.json").read_text())
    case = f"studyforrest, {summary['n_nodes']:,} voxels, {summary['n_edges']:,} edges"
    return [case, f"{cost.seconds:.0f}", f"{cost.peak_gb:.2f}", "180 s, 4 GB"]


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        rows = [analysis_row(name, Path(folder, name)) for name in ("multiscale", "hierarchy")]
        rows.append(voxel_row(Path(folder, "voxels")))
    print_table(["Case", "Seconds", "Peak GB", "Limit"], rows)
