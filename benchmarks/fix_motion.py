"""How closely DVARS follows head motion, without and with FIX, in moving-head. Nothing is timed."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import BRAINSURPRISE, data_dir, print_table
from scipy import stats


def correlations(out: Path, denoiser: str) -> list[str]:
    """Correlate the DVARS of the denoised parcel series with framewise displacement."""
    (confounds,) = out.glob("sub-*/func/*_desc-confounds_timeseries.tsv")
    (series,) = out.glob(f"sub-*/func/*_desc-{denoiser}_timeseries.tsv")
    displacement = pd.read_csv(confounds, sep="\t")["framewise_displacement"][1:]
    steps = np.diff(pd.read_csv(series, sep="\t").dropna(axis=1), axis=0)
    dvars = np.sqrt((steps**2).mean(axis=1))
    tests = (stats.pearsonr, stats.spearmanr)
    return [*(f"{test(dvars, displacement)[0]:.2f}" for test in tests), f"{dvars.mean():.1f}"]


def main() -> None:
    """Denoise the run both ways and print the correlations."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="read this output folder instead of running")
    out = parser.parse_args().out
    with tempfile.TemporaryDirectory() as scratch:
        if out is None:
            out, study = Path(scratch), data_dir() / "moving-head"
            command = [*BRAINSURPRISE, str(study), scratch, "participant", "--denoise", "p0", "fix"]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        rows = [[denoiser, *correlations(out, denoiser)] for denoiser in ("p0", "fix")]
    print_table(["Denoiser", "Pearson", "Spearman", "Mean DVARS"], rows)


if __name__ == "__main__":
    main()
