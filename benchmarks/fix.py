"""What ``--denoise fix`` adds to the time and memory of a run of studyforrest, on 2 cores."""

import argparse
import tempfile

from measure import BRAINSURPRISE, Cost, data_dir, measure, median, print_table


def participant_level(*denoisers: str) -> Cost:
    """Run the participant level, report included, from nothing."""
    with tempfile.TemporaryDirectory() as out:
        study = data_dir() / "studyforrest"
        options = ("--nprocs", 2, "--denoise", *denoisers)
        return measure(*BRAINSURPRISE, study, out, "participant", *options)


def main() -> None:
    """Print the cost without and with FIX, and the difference."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one run each, with no warm-up")
    quick = parser.parse_args().quick
    if not quick:
        participant_level("p0", "fix")
    repeats = 1 if quick else 3
    pairs = [(participant_level("p0"), participant_level("p0", "fix")) for _ in range(repeats)]
    plain, both = (median(costs) for costs in zip(*pairs, strict=True))
    print_table(
        ["studyforrest, participant level", "Seconds", "Peak GB"],
        [
            ["`--denoise p0`", f"{plain.seconds:.1f}", f"{plain.peak_gb:.2f}"],
            ["`--denoise p0 fix`", f"{both.seconds:.1f}", f"{both.peak_gb:.2f}"],
            ["added by `fix`", f"{both.seconds - plain.seconds:.1f}", ""],
        ],
    )


if __name__ == "__main__":
    main()
