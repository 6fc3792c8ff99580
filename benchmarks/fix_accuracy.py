"""How well FIX-style denoising does on simulated runs. Nothing is timed.

The runs are as a perfect realignment would leave them, with their true masks and motion.
"""

import argparse

import numpy as np
from measure import print_table

from brainsurprise.config.fix import FixOptions
from brainsurprise.ica.cleanup import cleaning_operator
from brainsurprise.ica.forest import forest_labels
from brainsurprise.ica.labels import aroma_labels
from brainsurprise.ica.run import Scan, decompose_run
from brainsurprise.ica.training import LabelledRun, leave_one_subject_out, train
from brainsurprise.parcellation.aal import load_aal638
from brainsurprise.simulation.scans import Protocol, Run, acquire_realigned
from brainsurprise.simulation.scoring import (
    planted_noise,
    shares_removed,
    signal_error,
    true_tissues,
)
from brainsurprise.simulation.study import StudyDesign, plan_subject

Case = tuple[Run, np.ndarray, LabelledRun]
PARTS = ("artefacts", "edges", "ventricles", "spikes")


def decompose_study(n_subjects: int, n_volumes: int, seed: int) -> list[Case]:
    """Return each subject's truth, time courses, and features with their true labels."""
    design = StudyDesign(n_subjects, seed, Protocol(n_volumes), jerk_shares=(0.01, 0.1))
    atlas, cases = load_aal638(), []
    for subject in range(n_subjects):
        run = plan_subject(design, atlas, subject)
        bold = acquire_realigned(run, np.random.default_rng([seed, subject])).dataobj
        found = decompose_run(Scan(bold, run.protocol.tr_s, run.motion, true_tissues(run)))
        mixing = found.components.mixing
        truth = planted_noise(run, mixing)
        cases.append((run, mixing, LabelledRun(str(subject), 2.0, found.features, truth)))
    return cases


def variance_row(cases: list[Case], motion_terms: bool) -> list[str]:
    """Return the mean and the worst subject's percentages under the untrained rule."""
    shares = []
    for run, mixing, labelled in cases:
        noise = aroma_labels(labelled.features).noise
        operator = cleaning_operator(mixing, noise, run.motion if motion_terms else None)
        removed = shares_removed(run, operator)
        signal = [1 - removed["signal"], 1 - signal_error(run, operator)]
        shares.append([*signal, *(removed[part] for part in PARTS)])
    return [f"{part.mean():.1f} ({part.min():.1f})" for part in 100 * np.array(shares).T]


def rates(cases: list[Case], labels: list[np.ndarray]) -> list[str]:
    """Return TPR and TNR over all components."""
    truth, noise = np.concatenate([case[2].noise for case in cases]), np.concatenate(labels)
    right = [~noise[~truth], noise[truth]]
    return [f"{hits.mean():.3f} ({hits.sum()} of {len(hits)})" for hits in right]


def main() -> None:
    """Print the variance removed by run length, then the accuracy of the labels."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=6, help="tested at each run length")
    n_subjects = parser.parse_args().subjects
    studies = {n: decompose_study(n_subjects, n, seed=n) for n in (160, 300, 450)}
    print_table(
        [
            "Volumes",
            "Motion terms",
            "Signal kept",
            "Signal unchanged",
            *(f"{part} removed" for part in PARTS),
        ],
        [
            [n, 24 * terms, *variance_row(cases, terms)]
            for terms in (True, False)
            for n, cases in studies.items()
        ],
    )
    training = [case[2] for case in decompose_study(10, 300, seed=1)]
    accuracy = leave_one_subject_out(training)
    print_table(list(accuracy), accuracy.round(3).to_numpy())
    forest = train(training)
    labellers = {
        "rule": aroma_labels,
        "model": lambda features: forest_labels(forest, features, FixOptions().fix_threshold),
    }
    print_table(
        ["Labels", "Volumes", "TPR", "TNR"],
        [
            [name, n, *rates(cases, [label(case[2].features).noise for case in cases])]
            for name, label in labellers.items()
            for n, cases in studies.items()
        ],
    )


if __name__ == "__main__":
    main()
