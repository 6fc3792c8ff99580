"""What ``--denoise fix`` adds to the time and memory of a run of studyforrest, on 2 cores."""

import argparse
import tempfile

from measure import BRAINSURPRISE, Cost, data_dir, measure, print_table


def participant_level(*denoisers: str) -> Cost:
    """Run the participant level, report included, from nothing."""
    with tempfile.TemporaryDirectory() as out:
        study = data_dir() / "studyforrest"
        options = ("--nprocs", 2, "--denoise", *denoisers)
        return measure(*BRAINSURPRISE, study, out, "participant", *options)


def main() -> None:
    """Print the cost without and with FIX, and the difference."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="skip the run that warms the caches")
    if not parser.parse_args().quick:
        participant_level("p0", "fix")
    plain, both = participant_level("p0"), participant_level("p0", "fix")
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
