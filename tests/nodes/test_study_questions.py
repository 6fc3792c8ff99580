"""The compare, entropy and motion analyses, from a cohort to their files."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from brainsurprise import InputError, detect_modules
from brainsurprise.config.files import load_options
from brainsurprise.io.tsv import read_tsv
from brainsurprise.networks.threshold import sparsify
from brainsurprise.nodes.analysis import GroupResult, Study
from brainsurprise.nodes.compare import Compare
from brainsurprise.nodes.entropy import Entropy
from brainsurprise.nodes.motion import Motion
from brainsurprise.simulation.cohorts import SPLIT_NODES, simulate_cohort

ODD_NAME = r"$\x$ <b>/"


def analyse(analysis, folder, *cohorts, **flags):
    options = load_options(**flags)
    results = []
    for group in ("all", *cohorts[0].groups):
        network = sparsify(cohorts[0].mean(cohorts[0].rows(group)), options.network.rule)
        partition = detect_modules(network.weights)
        results.append(GroupResult(cohorts[0].denoise, group, "surprise", network, partition))
    study = Study(cohorts, tuple(results), options.network, None, seed=0, n_jobs=1)
    findings = analysis().analyse(study, getattr(options, analysis.__name__.lower()), folder)
    assert all((folder / each.file).is_file() for each in findings.figures + findings.tables)
    return findings


def with_motion(cohort, mean_fd):
    return replace(cohort, subjects=cohort.subjects.assign(mean_fd=[str(x) for x in mean_fd]))


def test_compare_reports_the_split_and_warns_of_motion(tmp_path):
    groups = np.repeat(["control", ODD_NAME, "other"], 10)
    cohort = with_motion(simulate_cohort(groups, groups == ODD_NAME, 0), np.arange(30) / 100)
    order = ["control", ODD_NAME, "other"]
    findings = analyse(Compare, tmp_path, cohort, permutations=99, compare_groups=order)
    assert findings.values["p_value"] <= 0.02
    assert "differ in head motion" in findings.warnings[0]
    changes = read_tsv(tmp_path / "changes.tsv").query("change == 'split' and group == @ODD_NAME")
    pieces = [{int(name[4:]) - 1 for name in names.split(", ")} for names in changes["nodes"]]
    for piece, half in zip(sorted(pieces, key=min), np.split(SPLIT_NODES, 2), strict=True):
        assert piece <= set(half)
        assert len(piece) > len(half) / 2


def test_motion_sees_an_artefact_only_where_it_was_left(tmp_path):
    mean_fd = np.random.default_rng(0).uniform(0.05, 0.5, 24)
    clean = with_motion(simulate_cohort([""] * 24, [False] * 24, 0), mean_fd)
    edges = [each + 0.5 * fd for each, fd in zip(clean.edges, mean_fd, strict=True)]
    # The other denoiser lacks a subject and has the rest in another order.
    dirty = replace(clean, subjects=clean.subjects[:0:-1], edges=edges[:0:-1], denoise="p0")
    findings = analyse(
        Motion, tmp_path, replace(clean, denoise="9p"), dirty, motion_permutations=99
    )
    assert "sub-001" in findings.warnings[0]
    table = read_tsv(tmp_path / "denoisers.tsv").set_index("denoise")
    assert (table.loc["p0", ["strength_p", "qcfc_p"]] <= 0.01).all()
    assert (table.loc["9p", ["strength_p", "qcfc_p"]] > 0.05).all()
    strengths = np.array([each[each > 0].mean() for each in edges[1:]])[np.argsort(mean_fd[1:])]
    welch = stats.ttest_ind(strengths[-8:], strengths[:8], equal_var=False)
    assert table.loc["p0", "strength_p"] == pytest.approx(welch.pvalue)


@pytest.mark.parametrize("noise", [False, True])
def test_entropy_tells_modules_from_noise(tmp_path, noise):
    cohort = simulate_cohort([""] * 8, [False] * 8, 0)
    if noise:
        cohort = replace(cohort, edges=list(np.random.default_rng(0).normal(0, 0.1, (8, 1770))))
    findings = analyse(Entropy, tmp_path, cohort, entropy_thresholds=[0.02, 5])
    assert "left out: 5." in findings.warnings[0]
    assert any("may be noise" in text for text in findings.warnings) == noise
    assert read_tsv(tmp_path / "peaks.tsv")["at_percolation"].tolist() == [False, False, True, True]


def test_checks_come_before_any_work():
    cohort = simulate_cohort("aabb", [False] * 4, 0)
    with pytest.raises(InputError, match="--group-by"):
        Compare.check(load_options(), cohort.subjects, cohort.parcels)
    with pytest.raises(InputError, match="mean_fd column"):
        Motion.check(load_options(), cohort.subjects, cohort.parcels)
    yet_to_be_measured = cohort.subjects.assign(mean_fd="", outlier_fraction="")
    Motion.check(load_options(), yet_to_be_measured, cohort.parcels)


def test_presets_hold_the_published_settings():
    thesis, paper = load_options("thesis"), load_options("spectral-entropy")
    assert (thesis.preprocessing.dummy_scans, thesis.network.hub_z) == (4, 1)
    assert set(paper.denoising.denoise) == {"p0", "9p", "fix"}
