"""Judge ICA denoising against what was planted in a simulated run."""

import numpy as np

from brainsurprise.ica.cleanup import variance_removed
from brainsurprise.ica.regions import Tissues
from brainsurprise.simulation.scans import Run


def true_tissues(run: Run) -> Tissues:
    """Return the masks that a faultless segmentation would give."""
    fractions = run.tissues
    return Tissues(
        brain=fractions["brain"] > 0.5,
        grey=fractions["grey"] > 0.5,
        white=fractions["white"] > 0.9,
        csf=fractions["ventricles"] > 0.8,
        voxel_mm=np.full(3, run.protocol.voxel_mm),
    )


def planted_covariances(run: Run) -> dict[str, np.ndarray]:
    """Return the time covariance in the brain of ``signal``, each artefact, and ``artefacts``."""
    brain = true_tissues(run).brain
    parts = {name: source.covariance(brain) for name, source in run.artefacts.items()}
    total = np.sum(list(parts.values()), axis=0)
    return {"signal": run.activity.covariance(brain), "artefacts": total, **parts}


def planted_noise(run: Run, mixing: np.ndarray) -> np.ndarray:
    """Return which components carry more of the artefacts and drift than of the activity."""
    covariances = planted_covariances(run)
    unwanted = covariances["artefacts"] + run.drift.covariance(true_tissues(run).brain)
    unmixing = np.linalg.pinv(mixing)
    return np.einsum("kt,ts,ks->k", unmixing, unwanted - covariances["signal"], unmixing) > 0


def shares_removed(run: Run, operator: np.ndarray) -> dict[str, float]:
    """Return the share of each planted part's variance that a cleaning operator removes."""
    return {
        name: variance_removed(operator, covariance)
        for name, covariance in planted_covariances(run).items()
    }


def signal_error(run: Run, operator: np.ndarray) -> float:
    """Return the squared change that cleaning makes to the activity, as a share of its variance.

    Variance kept can hide this: subtracting a badly fitted component adds variance.
    """
    change = operator - np.eye(len(operator))
    return 1 - variance_removed(change, planted_covariances(run)["signal"])
