"""Train a classifier on labelled runs, and test it on subjects that it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brainsurprise.errors import InputError
from brainsurprise.ica.forest import Forest, signal_probability, train_forest

THRESHOLDS = (1, 2, 5, 10, 20, 30, 40, 50)


@dataclass(frozen=True)
class LabelledRun:
    """The components of one run: a row of features and a label for each."""

    subject: str
    tr_s: float
    features: pd.DataFrame
    noise: np.ndarray


def train(runs: Sequence[LabelledRun], seed: int = 0) -> Forest:
    """Return the classifier of all the runs' components."""
    noise = np.concatenate([run.noise for run in runs])
    if noise.all() or not noise.any():
        subjects = ", ".join(sorted({run.subject for run in runs}))
        raise InputError(
            f"Every component of {subjects} is labelled {'noise' if noise.all() else 'signal'}. "
            "Training needs both kinds, even with any one subject left out."
        )
    return train_forest(pd.concat([run.features for run in runs]), noise, seed)


def leave_one_subject_out(runs: Sequence[LabelledRun], seed: int = 0) -> pd.DataFrame:
    """Return ``threshold tpr tnr score``: means over subjects, each judged by the others' model.

    TPR is the share of signal components kept and TNR that of noise components removed. The score
    is FIX's, (3 TPR + TNR) / 4.
    """
    subjects = sorted({run.subject for run in runs})
    if len(subjects) < 2:
        raise InputError(
            f"All labelled runs are of one subject, {subjects[0]}, so none can be left out to test "
            "the classifier. Label runs of at least two subjects, and better ten."
        )
    kept_signal, removed_noise = [], []
    for subject in subjects:
        forest = train([run for run in runs if run.subject != subject], seed)
        own = [run for run in runs if run.subject == subject]
        noise = np.concatenate([run.noise for run in own])
        probability = signal_probability(forest, pd.concat([run.features for run in own]))
        removed = 100 * probability[:, None] < np.array(THRESHOLDS)
        if not noise.all():
            kept_signal.append(1 - removed[~noise].mean(axis=0))
        if noise.any():
            removed_noise.append(removed[noise].mean(axis=0))
    tpr, tnr = np.mean(kept_signal, axis=0), np.mean(removed_noise, axis=0)
    return pd.DataFrame(
        {"threshold": THRESHOLDS, "tpr": tpr, "tnr": tnr, "score": (3 * tpr + tnr) / 4}
    )
