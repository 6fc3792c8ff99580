"""Features of a component's map, after Salimi-Khorshidi et al. (2014) and Pruim et al. (2015)."""

import numpy as np
from scipy import ndimage

from brainsurprise.ica.decomposition import Components
from brainsurprise.ica.dimension import neighbour_correlations
from brainsurprise.ica.regions import Regions

_STRIPE_SIGMA_MM = 6.0


def spatial_features(components: Components, regions: Regions) -> dict[str, np.ndarray]:
    """Return each feature, by name, for all maps. None depends on the order of the axes."""
    mask = regions.mask[ndimage.find_objects(regions.mask.astype(np.int8))[0]]
    volume = np.zeros(mask.shape, dtype=np.float32)
    rows = []
    for z, active in zip(components.z, components.active, strict=True):
        thresholded = np.where(active, z, 0)
        volume[mask] = thresholded
        rows.append(
            {
                **_clusters(volume, regions.voxel_mm),
                **_values(z.astype(float), thresholded),
                **_slices(volume, regions.voxel_mm),
                **_overlaps(np.abs(thresholded), regions),
            }
        )
    features = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
    return features | _smoothness(components.z, mask, regions.voxel_mm)


def _clusters(volume: np.ndarray, voxel_mm: np.ndarray) -> dict[str, float]:
    sizes = np.concatenate(
        [np.bincount(ndimage.label(side)[0].ravel())[1:] for side in (volume > 0, volume < 0)]
    )
    millilitres = np.sort(sizes)[::-1] * np.prod(voxel_mm) / 1000
    return {
        "n_clusters": len(sizes),
        "largest_cluster_ml": millilitres[:1].sum(),
        "mean_cluster_ml": _ratio(millilitres.sum(), len(sizes)),
        "three_clusters_share": _share(millilitres[:3].sum(), millilitres.sum()),
    }


def _values(z: np.ndarray, thresholded: np.ndarray) -> dict[str, float]:
    centred = z - z.mean()
    squares = centred * centred
    return {
        "active_share": np.count_nonzero(thresholded) / len(z),
        "sign_imbalance": _share(abs(thresholded.sum()), np.abs(thresholded).sum()),
        "peak_z": np.abs(z).max(),
        "map_skewness": _ratio(abs((squares * centred).mean()), squares.mean() ** 1.5),
        "map_kurtosis": _ratio((squares * squares).mean(), squares.mean() ** 2) - 3,
    }


def _slices(volume: np.ndarray, voxel_mm: np.ndarray) -> dict[str, float]:
    """Measure along all three axes, as a reoriented image no longer tells which was the slices'."""
    energy = volume**2
    profiles = [energy.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1))]
    # Blurring cancels stripes of alternating sign, but not their absolute value.
    blurred = ndimage.gaussian_filter(volume, _STRIPE_SIGMA_MM / voxel_mm, truncate=2)
    mass, total = np.abs(volume).sum(), energy.sum()
    return {
        "slice_share": _share(max(profile.max() for profile in profiles), total),
        "alternate_slices": _share(max(abs(p[::2].sum() - p[1::2].sum()) for p in profiles), total),
        "stripiness": _ratio(mass - np.abs(blurred).sum(), mass),
    }


def _overlaps(mass: np.ndarray, regions: Regions) -> dict[str, float]:
    total, in_csf = mass.sum(), mass[regions.csf].sum()
    return {
        "grey_fraction": _share(mass[regions.grey].sum(), total),
        "white_fraction": _share(mass[regions.white].sum(), total),
        "csf_fraction": _share(in_csf, total),
        # As in ICA-AROMA, of what is not in the ventricles.
        "edge_fraction": _share((mass * regions.edge).sum(), total - in_csf),
        "outside_fraction": _share(mass[regions.outside].sum(), total),
        "brightness": _ratio((mass * regions.brightness).sum(), total),
    }


def _smoothness(z: np.ndarray, mask: np.ndarray, voxel_mm: np.ndarray) -> dict[str, np.ndarray]:
    """Return the width of the Gaussian kernel that would make white noise as smooth as each map."""
    correlations = np.clip(neighbour_correlations(z, mask), 0.01, 0.999)
    fwhm_mm = voxel_mm * np.sqrt(-2 * np.log(2) / np.log(correlations))
    return {
        "smoothness_mm": np.cbrt(fwhm_mm.prod(axis=1)),
        "smoothness_ratio": fwhm_mm.min(axis=1) / fwhm_mm.max(axis=1),
    }


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else 0.0


def _share(part: float, whole: float) -> float:
    return min(_ratio(part, whole), 1.0)
