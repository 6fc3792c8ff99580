import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier

from brainsurprise.errors import InputError
from brainsurprise.ica.features import FEATURE_NAMES
from brainsurprise.ica.forest import forest_labels, signal_probability, train_forest
from brainsurprise.ica.training import LabelledRun, leave_one_subject_out


def labelled(subject, seed, shift=8.0):
    rng = np.random.default_rng(seed)
    features = pd.DataFrame(rng.normal(size=(30, len(FEATURE_NAMES))), columns=FEATURE_NAMES)
    noise = np.arange(30) % 3 == 0
    features.loc[noise, ["edge_fraction", "kurtosis", "ar1"]] += shift
    return LabelledRun(subject, 2.0, features, noise)


def test_the_stored_trees_predict_as_scikit_learn_does():
    run, new = labelled("a", 0, shift=1), labelled("b", 1, shift=1).features
    peer = RandomForestClassifier(200, class_weight="balanced", random_state=3)
    expected = peer.fit(run.features, ~run.noise).predict_proba(new)[:, 1]
    forest = train_forest(run.features, run.noise, seed=3)
    np.testing.assert_allclose(signal_probability(forest, new[new.columns[::-1]]), expected)


def test_the_reason_names_the_features_that_decided():
    run, new = labelled("a", 0), labelled("b", 1)
    labels = forest_labels(train_forest(run.features, run.noise), new.features, 50)
    np.testing.assert_array_equal(labels.noise, new.noise)
    assert all(name in labels.reasons[0] for name in ("edge_fraction", "kurtosis", "ar1"))


def test_a_subjects_other_runs_do_not_leak_into_its_test():
    runs = [labelled(subject, seed, shift=0) for seed, subject in enumerate("ab")] * 3
    at_half = leave_one_subject_out(runs).set_index("threshold").loc[50]
    assert at_half["tpr"] + at_half["tnr"] < 1.25


def test_rates_follow_the_threshold_and_the_score_is_fixs():
    table = leave_one_subject_out([labelled("a", 0), labelled("b", 1)])
    assert table["tnr"].is_monotonic_increasing
    assert table.iloc[0]["tnr"] < 1
    assert table.iloc[-1].tolist() == [50, 1, 1, 1]
    np.testing.assert_allclose(table["score"], 0.75 * table["tpr"] + 0.25 * table["tnr"])


def test_one_subject_or_one_kind_is_refused():
    run = labelled("a", 0)
    with pytest.raises(InputError, match="at least two subjects"):
        leave_one_subject_out([run, run])
    with pytest.raises(InputError, match="Every component of b is labelled signal"):
        leave_one_subject_out([run, LabelledRun("b", 2.0, run.features, np.zeros(30, bool))])
