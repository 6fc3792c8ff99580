"""Both preprocessing workflows, on a simulated head whose true shape and tissues are known."""

import json
from pathlib import Path
from types import SimpleNamespace

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import apply_affine
from nipype import Workflow
from scipy import ndimage

from brainsurprise.config.preprocessing import PreprocessingOptions
from brainsurprise.errors import InputError
from brainsurprise.imaging import template
from brainsurprise.nodes.functional import Realign, RegisterRun
from brainsurprise.simulation.head import grid_affine, grid_points, random_head, sample
from brainsurprise.simulation.scans import simulate_t1w
from brainsurprise.workflows.anatomical import init_anatomical_wf
from brainsurprise.workflows.functional import init_bold_wf

SHAPE = (44, 52, 42)
ECHO_TIMES = [0.015, 0.04]
METADATA = {"RepetitionTime": 1.5, "EchoTimes": ECHO_TIMES}


def truth_of(head, affine, image):
    points = head.in_template(grid_points(SHAPE, affine))
    smooth = ndimage.gaussian_filter(image.get_fdata(), 0.6)
    return sample(smooth, image.affine, points).reshape(SHAPE)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("raw"), np.random.default_rng(0)
    head = random_head(rng)
    simulate_t1w(head, rng).to_filename(folder / "T1w.nii")
    affine = grid_affine(SHAPE, 4.0, head.centre_mm)
    loaders = template.load_brain_mask, template.load_grey_matter, template.load_white_matter
    brain, grey, white = (truth_of(head, affine, load()) for load in loaders)
    still = 1200 * brain - 200 * grey - 400 * white
    series = still[..., None] * [1.5, 1.2, 1, 1, 1, 1, 1, 1]
    for echo, time in enumerate(ECHO_TIMES):
        data = series * np.exp(-time / 0.04) + rng.normal(0, 3, series.shape)
        stored = nib.Nifti1Image(data.astype(np.float32), affine)
        stored.as_reoriented([[1, 1], [2, -1], [0, -1]]).to_filename(folder / f"echo{echo}.nii.gz")
    echoes = [str(folder / f"echo{echo}.nii.gz") for echo in range(2)]
    return SimpleNamespace(
        folder=folder, head=head, echoes=echoes, still=still, brain=brain, grey=grey, white=white
    )


@pytest.fixture(scope="module")
def outputs(study):
    options = PreprocessingOptions(write_template_bold=True)
    anatomy, bold = init_anatomical_wf(options, n_threads=2), init_bold_wf(options, has_t1w=True)
    anatomy.inputs.inputnode.t1w_files = [str(study.folder / "T1w.nii")]
    bold.inputs.inputnode.bold_files, bold.inputs.inputnode.metadata = study.echoes, METADATA
    workflow = Workflow("subject", base_dir=str(study.folder))
    workflow.config["execution"] = {"remove_unnecessary_outputs": False}
    workflow.connect(anatomy, "outputnode.anatomy", bold, "inputnode.anatomy")
    results = {node.name: node.result.outputs.get() for node in workflow.run().nodes}
    steps = ("prepare_anatomy", "realign", "register", "resample_to_template")
    return {name: value for step in steps for name, value in results[step].items()}


def test_the_mapping_is_the_true_one_and_left_stays_left(study, outputs):
    brain = template.load_brain_mask()
    inside = brain.get_fdata() > 0
    found = study.head.in_template(nib.load(outputs["mapping"]).get_fdata()[inside])
    errors = np.linalg.norm(found - apply_affine(brain.affine, np.argwhere(inside)), axis=1)
    assert errors.mean() < 1


def test_masks_hold_the_true_tissues(study, outputs):
    brain, grey, white, csf = (
        nib.load(outputs[f"{name}_mask"]).get_fdata() > 0 for name in ("brain", "gm", "wm", "csf")
    )
    true_brain = study.brain > 0.5
    assert 2 * (brain & true_brain).sum() / (brain.sum() + true_brain.sum()) > 0.97
    assert study.white[white].mean() > 0.9
    assert study.grey[grey].mean() > 0.65
    assert (study.grey + study.white)[csf].mean() < 0.2
    assert csf.sum() >= 10
    assert set(np.unique(nib.load(outputs["template_dseg"]).dataobj)) == set(range(6))


def test_echoes_are_combined_by_their_decay(study, outputs):
    decay = np.exp(-np.array(ECHO_TIMES) / 0.04)
    gain = np.average(decay, weights=ECHO_TIMES * decay)
    core = study.brain > 0.99
    found = nib.load(outputs["boldref"]).get_fdata()[core] / study.still[core]
    assert np.median(found) == pytest.approx(gain, rel=0.005)


@pytest.mark.parametrize("name", ["bold", "template_bold"])
def test_every_series_carries_its_tr_and_units(outputs, name):
    image = nib.load(outputs[name])
    assert (image.shape[3], image.header.get_zooms()[3]) == (6, 1.5)
    assert image.header.get_xyzt_units() == ("mm", "sec")
    reference = nib.load(outputs[name + "ref"])
    np.testing.assert_allclose(image.affine, reference.affine)
    np.testing.assert_allclose(image.get_fdata().mean(axis=3), reference.get_fdata(), atol=0.01)


def test_facts_and_motion_describe_the_run(outputs):
    facts = json.loads(Path(outputs["facts"]).read_text())
    assert (facts["n_dropped"], facts["n_echoes"], facts["registration_route"]) == (2, 2, "T1w")
    assert (facts["registration_problem"], facts["warnings"]) == (None, [])
    motion = pd.read_csv(outputs["motion"], sep="\t")
    assert motion.shape == (6, 6)
    assert motion.abs().max().max() < 0.05


def test_a_poor_t1w_score_is_a_stated_problem(outputs, tmp_path):
    given = {name: outputs[name] for name in ("boldref", "usable", "facts", "anatomy")}
    result = RegisterRun(min_t1w_score=0.999, min_bold_score=0.2, **given).run(cwd=str(tmp_path))
    problem = json.loads(Path(result.outputs.facts).read_text())["registration_problem"]
    assert problem.startswith("The T1w image could not be registered to the template")


def test_zero_dummy_scans_means_zero(study, tmp_path):
    step = Realign(bold_files=study.echoes[:1], metadata=METADATA, dummy_scans=0)
    assert nib.load(step.run(cwd=str(tmp_path)).outputs.bold).shape == (*SHAPE, 8)


@pytest.mark.parametrize("fault", ["cut off", "3-D", "link", "dropping 8"])
def test_a_bad_run_fails_with_its_name_and_cause(study, tmp_path, fault):
    path, whole = tmp_path / "bad_bold.nii.gz", Path(study.echoes[0]).read_bytes()
    if fault == "3-D":
        nib.load(study.echoes[0]).slicer[..., 0].to_filename(path)
    elif fault == "link":
        path.symlink_to(tmp_path / ".git/annex/objects/absent")
    else:
        path.write_bytes(whole[: len(whole) // 2] if fault == "cut off" else whole)
    with pytest.raises(InputError, match=rf"bad_bold\.nii\.gz.*{fault}"):
        Realign(bold_files=[str(path)], metadata=METADATA, dummy_scans=8).run(cwd=str(tmp_path))
