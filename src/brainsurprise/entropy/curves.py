"""How far a thresholded network is from samples of its null model, at every scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from brainsurprise.entropy.null_models import fit_null_model
from brainsurprise.entropy.spectral import Spectrum
from brainsurprise.threads import thread_map

Array = NDArray[np.float64]

_BETAS_PER_DECADE = 20


@dataclass(frozen=True)
class Case:
    """A connected network, and the cut-off that its weights reach."""

    weights: Array
    threshold: float

    @classmethod
    def cut(cls, matrix: Array, threshold: float) -> "Case":
        """Keep the weights of a matrix that reach the threshold."""
        return cls(np.where(matrix >= threshold, matrix, 0.0), threshold)

    @property
    def density(self) -> float:
        """The share of node pairs that are joined."""
        return float(np.mean(self.weights[np.triu_indices(len(self.weights), 1)] > 0))


def entropy_curves(
    cases: Sequence[Case], models: Sequence[str], n_samples: int, seed: int, n_jobs: int = 1
) -> pd.DataFrame:
    """Return a row for each case (by position), null model and beta, in nats.

    ``entropy`` is the network's. ``null_entropy`` and ``relative_entropy`` are means over samples
    of the null, each with its ``_sd``. ``between_samples`` is the mean relative entropy of one
    sample to the next. It is a yardstick, since sparse random networks are far from each other too.
    """
    spectra = thread_map(lambda case: Spectrum.of(case.weights), cases, n_jobs)
    betas = _beta_grid(spectra)

    def curves(job: tuple[int, str]) -> pd.DataFrame:
        index, model = job
        labels = {"case": index, "threshold": cases[index].threshold, "model": model}
        values = _against_null(cases[index], spectra[index], model, betas, n_samples, seed)
        return pd.DataFrame(labels | {"beta": betas} | values)

    jobs = [(index, model) for index in range(len(cases)) for model in models]
    return pd.concat(thread_map(curves, jobs, n_jobs), ignore_index=True)


def peaks(curves: pd.DataFrame) -> pd.DataFrame:
    """Return each curve's row at the beta where its mean relative entropy is highest."""
    rows = curves.groupby(["case", "model"], sort=False)["relative_entropy"].idxmax()
    return curves.loc[rows].reset_index(drop=True)


def _beta_grid(spectra: Sequence[Spectrum]) -> Array:
    """Span whole decades, from before the fastest diffusion mode to after the slowest."""
    rates = np.concatenate([spectrum.values[spectrum.values > 0] for spectrum in spectra])
    first, last = int(np.floor(np.log10(1 / rates.max()))), int(np.ceil(np.log10(10 / rates.min())))
    steps = np.arange(first * _BETAS_PER_DECADE, last * _BETAS_PER_DECADE + 1)
    return 10.0 ** (steps / _BETAS_PER_DECADE)


def _against_null(
    case: Case, spectrum: Spectrum, model: str, betas: Array, n_samples: int, seed: int
) -> dict[str, Array]:
    null = fit_null_model(case.weights, case.threshold, model)
    rng = np.random.default_rng(seed)
    entropies, distances, yardsticks = [], [], []
    previous = None
    for _ in range(n_samples):
        sample = Spectrum.of(null.sample(rng))
        entropies.append(sample.entropy(betas))
        distances.append(spectrum.relative_entropy(sample, betas))
        if previous is not None:
            yardsticks.append(previous.relative_entropy(sample, betas))
        previous = sample
    return {
        "entropy": spectrum.entropy(betas),
        "null_entropy": np.mean(entropies, axis=0),
        "null_entropy_sd": np.std(entropies, axis=0, ddof=1),
        "relative_entropy": np.mean(distances, axis=0),
        "relative_entropy_sd": np.std(distances, axis=0, ddof=1),
        "between_samples": np.mean(yardsticks, axis=0),
    }
