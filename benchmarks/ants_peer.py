"""The participant level as a plain ANTs and nilearn script, for participant.py to compare with.

It runs in an environment of its own, with antspyx and nilearn but not brainsurprise:

    ants_peer.py motion BOLD FOLDER
    ants_peer.py participant BOLD T1W ATLAS FOLDER
"""

import sys
import time
from pathlib import Path

import ants
import nibabel as nib
import numpy as np
from nilearn import datasets
from nilearn.connectome import ConnectivityMeasure
from nilearn.maskers import NiftiLabelsMasker
from sklearn.covariance import EmpiricalCovariance

LPS = np.diag([-1.0, -1.0, 1.0, 1.0])


def world_matrix(path: str) -> np.ndarray:
    """Return an ITK transform as a matrix in NIfTI's world."""
    transform = ants.read_transform(path)
    linear, centre = transform.parameters[:9].reshape(3, 3), transform.fixed_parameters
    matrix = nib.affines.from_matvec(linear, transform.parameters[9:] + centre - linear @ centre)
    return LPS @ matrix @ LPS


def realign(bold: str, folder: Path) -> tuple[ants.ANTsImage, np.ndarray]:
    """Run ``motion_correction`` with its defaults, and save its transforms and its time."""
    image = ants.image_read(bold)
    start = time.perf_counter()
    result = ants.motion_correction(image)
    seconds = time.perf_counter() - start
    transforms = np.array([world_matrix(files[0]) for files in result["motion_parameters"]])
    np.savez(folder / "motion.npz", transforms=transforms, seconds=seconds)
    return result["motion_corrected"], transforms


def normalise(t1w: str, folder: Path) -> tuple[ants.ANTsImage, ants.ANTsImage, dict]:
    """Return the bias-corrected brain, its tissue labels and its registration to the template."""
    datasets.load_mni152_template(resolution=2).to_filename(folder / "template.nii")
    template = ants.image_read(str(folder / "template.nii"))
    head = ants.resample_image(ants.image_read(t1w), (1.5, 1.5, 1.5), interp_type=0)
    head = ants.n4_bias_field_correction(head)
    fit = ants.registration(template, head, "SyN")
    mask = ants.threshold_image(template, 0.2)
    mask = ants.apply_transforms(head, mask, fit["invtransforms"], "nearestNeighbor")
    tissues = ants.atropos(head, mask, i="kmeans[3]", m="[0.2,1x1x1]", c="[3,0]")["segmentation"]
    return head * mask, tissues, fit


def participant(bold: str, t1w: str, atlas: str, folder: Path) -> None:
    """Go from raw scans to a 9P correlation matrix, extracting parcels on the run's own grid."""
    still, transforms = realign(bold, folder)
    mean = ants.get_average_of_timeseries(still)
    brain, tissues, fit = normalise(t1w, folder)
    rigid = ants.registration(mean, brain, "Rigid")["fwdtransforms"]
    tissues = ants.apply_transforms(mean, tissues, rigid, "nearestNeighbor")
    chain = [*rigid, *fit["invtransforms"]]
    labels = ants.apply_transforms(
        mean, ants.image_read(atlas), chain, "nearestNeighbor", whichtoinvert=[False, True, False]
    )
    data, classes = still.numpy(), tissues.numpy()
    means = [data[mask].mean(axis=0) for mask in (classes == 1, classes == 3, classes > 0)]
    motion = [transforms[:, :3, 3], transforms[:, [2, 0, 1], [1, 2, 0]]]
    affine = nib.load(bold).affine
    masker = NiftiLabelsMasker(
        nib.Nifti1Image(labels.numpy(), affine), low_pass=0.1, high_pass=0.01, t_r=still.spacing[3]
    )
    confounds = np.column_stack([*motion, *means])
    series = masker.fit_transform(nib.Nifti1Image(data, affine), confounds=confounds)
    measure = ConnectivityMeasure(EmpiricalCovariance(), kind="correlation")
    np.savetxt(folder / "relmat.tsv", measure.fit_transform([series])[0], delimiter="\t")


if __name__ == "__main__":
    {"motion": realign, "participant": participant}[sys.argv[1]](
        *sys.argv[2:-1], Path(sys.argv[-1])
    )
