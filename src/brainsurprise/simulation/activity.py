"""The neural side of a simulated run: modules of parcels, and their slow fluctuations."""

import numpy as np

_MODULE_SHARES = np.array([18, 15, 13, 11, 10, 9, 8, 7, 5, 4]) / 100
_BAND_HZ = (0.01, 0.1)
_OWN_AMPLITUDE = 0.4


def plant_modules(coordinates_mm: np.ndarray) -> np.ndarray:
    """Divide parcels into ten modules of unequal sizes, numbered from 1, largest first.

    Each is compact within a hemisphere and mirrored in the other, as most real networks are.
    """
    folded = np.column_stack([np.abs(coordinates_mm[:, 0]), coordinates_mm[:, 1:]])
    ends = np.round(np.cumsum(_MODULE_SHARES) * len(folded)).astype(int)
    modules = np.zeros(len(folded), dtype=int)
    for module, size in enumerate(np.diff(ends, prepend=0), start=1):
        free = np.flatnonzero(modules == 0)
        places = folded[free]
        corner = places[np.argmax(np.linalg.norm(places - places.mean(axis=0), axis=1))]
        nearest = np.argsort(np.linalg.norm(places - corner, axis=1), kind="stable")
        modules[free[nearest[:size]]] = module
    return modules


def split_largest(modules: np.ndarray, coordinates_mm: np.ndarray) -> np.ndarray:
    """Make the right half of module 1 a module of its own."""
    return np.where((modules == 1) & (coordinates_mm[:, 0] > 0), modules.max() + 1, modules)


def slow_fluctuations(
    n_volumes: int, n_series: int, tr_s: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw independent series (time x series) of unit variance, with the BOLD signal's spectrum."""
    frequencies = np.fft.rfftfreq(2 * n_volumes, tr_s)
    low, high = _BAND_HZ
    gain = frequencies / np.hypot(frequencies, low) / np.sqrt(1 + (frequencies / (0.7 * high)) ** 6)
    white = np.fft.rfft(rng.normal(size=(2 * n_volumes, n_series)), axis=0)
    series = np.fft.irfft(white * gain[:, None], axis=0)[:n_volumes]
    return (series - series.mean(axis=0)) / series.std(axis=0)


def parcel_activity(
    modules: np.ndarray, n_volumes: int, tr_s: float, rng: np.random.Generator
) -> np.ndarray:
    """Return each parcel's activity (time x parcels): its module's, plus some of its own."""
    shared = slow_fluctuations(n_volumes, modules.max(), tr_s, rng)
    own = slow_fluctuations(n_volumes, len(modules), tr_s, rng)
    return shared[:, modules - 1] + _OWN_AMPLITUDE * own
