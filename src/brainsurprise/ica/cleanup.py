"""Remove noise components from time series, as Griffanti et al. (2014) describe for FIX."""

import numpy as np
from scipy import linalg

from brainsurprise.errors import InputError

_RANK_TOLERANCE = 1e-7


def remove_components(
    series: np.ndarray,
    mixing: np.ndarray,
    noise: np.ndarray,
    motion6: np.ndarray | None,
    aggressive: bool = False,
) -> np.ndarray:
    """Return ``series`` (time x anything) without its noise components; each mean is kept.

    A linear trend and, unless ``motion6`` is None, 24 motion terms are first regressed out of both
    the series and the time courses in ``mixing``. Then all time courses are fitted and those that
    ``noise`` marks are subtracted. The aggressive form fits only those, and so also takes what
    they share with the signal. A column with NaN stays NaN and does not affect the others.
    """
    if len(series) != len(mixing):
        raise InputError(
            f"The series have {len(series)} volumes but the mixing matrix has {len(mixing)} rows. "
            "Check that both come from the same run."
        )
    return cleaning_operator(mixing, noise, motion6, aggressive) @ series + series.mean(axis=0)


def cleaning_operator(
    mixing: np.ndarray, noise: np.ndarray, motion6: np.ndarray | None, aggressive: bool = False
) -> np.ndarray:
    """Return the time x time matrix that cleans, and centres, whatever it multiplies."""
    nuisance = _nuisance_basis(len(mixing), motion6)
    residual = np.eye(len(mixing)) - nuisance @ nuisance.T
    courses = residual @ _unit_columns(mixing)
    if aggressive:
        return residual - courses[:, noise] @ _inverse(courses[:, noise])
    return residual - courses[:, noise] @ _inverse(courses)[noise]


def degrees_used(
    mixing: np.ndarray,
    noise: np.ndarray,
    motion6: np.ndarray | None,
    tr_s: float,
    band_hz: tuple[float, float] = (0.0, np.inf),
) -> float:
    """Return the degrees of freedom that the clean-up takes from a band of frequencies.

    The clean-up comes before the band-pass, so a regressor costs only the share of its power that
    lies in the band: over all frequencies that is one each.
    """
    nuisance = _nuisance_basis(len(mixing), motion6)
    removed = _basis(np.hstack([nuisance, _unit_columns(mixing)[:, noise]]))
    frequencies = np.abs(np.fft.fftfreq(len(mixing), tr_s))
    in_band = (frequencies > 0) & (frequencies >= band_hz[0]) & (frequencies <= band_hz[1])
    return float((np.abs(np.fft.fft(removed, axis=0, norm="ortho")[in_band]) ** 2).sum())


def variance_removed(operator: np.ndarray, covariance: np.ndarray) -> float:
    """Return the share of variance that an operator removes from data of this time covariance."""
    return float(1 - np.sum((operator @ covariance) * operator) / np.trace(covariance))


def variance_shares(mixing: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return each component's own variance as a share of the data's.

    Time courses are correlated, so the shares need not add up to what they explain together.
    """
    unmixing = _inverse(_unit_columns(detrend(mixing)))
    return np.sum((unmixing @ covariance) * unmixing, axis=1) / np.trace(covariance)


def motion_terms(motion6: np.ndarray) -> np.ndarray:
    """Return the six parameters, their backward differences, and the squares of those twelve."""
    centred = motion6 - motion6.mean(axis=0)
    linear = np.hstack([centred, np.diff(centred, axis=0, prepend=centred[:1])])
    return np.hstack([linear, linear**2])


def detrend(series: np.ndarray) -> np.ndarray:
    """Return series (time x anything) without their means and linear trends."""
    centred = series - series.mean(axis=0)
    ramp = _nuisance_basis(len(series), None).astype(centred.dtype)
    centred -= ramp @ (ramp.T @ centred)
    return centred


def _nuisance_basis(n_volumes: int, motion6: np.ndarray | None) -> np.ndarray:
    varying = [np.arange(n_volumes, dtype=float)[:, None]]
    if motion6 is not None:
        varying.append(motion_terms(motion6))
    constant = np.full((n_volumes, 1), n_volumes**-0.5)
    return _basis(np.hstack([constant, _unit_columns(np.hstack(varying))]))


def _unit_columns(columns: np.ndarray) -> np.ndarray:
    """Centre and scale columns, so that rank does not hang on units. Flat ones become zero."""
    centred = (columns - columns.mean(axis=0)) * (np.ptp(columns, axis=0) > 0)
    norms = np.linalg.norm(centred, axis=0)
    return centred / np.where(norms > 0, norms, 1)


def _basis(columns: np.ndarray) -> np.ndarray:
    return linalg.orth(columns, rcond=_RANK_TOLERANCE)


def _inverse(courses: np.ndarray) -> np.ndarray:
    """Invert with an absolute tolerance: the nuisance terms can leave nothing of a course."""
    return linalg.pinv(courses, atol=_RANK_TOLERANCE, rtol=0) if courses.size else courses.T
