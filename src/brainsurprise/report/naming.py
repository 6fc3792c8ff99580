"""Name modules from the anatomy of their parcels."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

# Broad territories, by how an AAL region's name begins. The first match counts.
_TERRITORIES = {
    "orbitofrontal": ("Frontal_Sup_Orb", "Frontal_Mid_Orb", "Frontal_Inf_Orb", "Rectus", "Olfact"),
    "medial frontal": ("Frontal_Sup_Medial", "Frontal_Med", "Cingulum_Ant"),
    "lateral frontal": ("Frontal",),
    "central": ("Precentral", "Postcentral", "Paracentral", "Rolandic", "Supp_Motor"),
    "mid-cingulate": ("Cingulum_Mid",),
    "medial parietal": ("Precuneus", "Cingulum_Post"),
    "lateral parietal": ("Parietal", "Angular", "SupraMarginal"),
    "occipital": ("Occipital", "Calcarine", "Cuneus", "Lingual"),
    "superior temporal": ("Temporal_Sup", "Heschl"),
    "temporal pole": ("Temporal_Pole",),
    "lateral temporal": ("Temporal",),
    "fusiform": ("Fusiform",),
    "medial temporal": ("Hippocampus", "ParaHippocampal", "Amygdala"),
    "insula": ("Insula",),
    "basal ganglia": ("Caudate", "Putamen", "Pallidum"),
    "thalamus": ("Thal",),
    "cerebellum": ("Cerebel", "Vermis"),
}
_ENOUGH = 2 / 3
_MOST_PARTS = 3
_ONE_SIDED = 0.8
_MIDLINE_MM = 4.0


def name_module(regions: Sequence[str], x_mm: ArrayLike) -> str:
    """Name a module by the fewest territories, up to three, that hold two thirds of its parcels.

    ``regions`` are the parcels' AAL regions, empty where unknown. The name ends in "and others" if
    the territories hold less, and in a side if four fifths of the parcels lie on it.
    """
    parts: list[str] = []
    covered = 0
    for territory, count in Counter(map(_territory, regions)).most_common():
        if territory and covered < _ENOUGH * len(regions) and len(parts) < _MOST_PARTS:
            parts.append(territory)
            covered += count
    if not parts:
        return "Outside the AAL regions"
    name = ", ".join(parts) + (" and others" if covered < _ENOUGH * len(regions) else "")
    return name[0].upper() + name[1:] + _side(np.asarray(x_mm, dtype=float))


def main_regions(regions: Sequence[str], most: int = 3, *, merge_sides: bool = True) -> str:
    """List the commonest regions, with their numbers of parcels."""
    counts = Counter(re.sub(r"_[LR]$", "", r) if merge_sides else r for r in regions if r)
    listed = [name if n == 1 else f"{name}\xa0×{n}" for name, n in counts.most_common(most)]
    return ", ".join(listed) + (",\xa0…" if len(counts) > most else "")


def _territory(region: str) -> str:
    return next((name for name, starts in _TERRITORIES.items() if region.startswith(starts)), "")


def _side(x_mm: np.ndarray) -> str:
    left, right = np.mean(x_mm < -_MIDLINE_MM), np.mean(x_mm > _MIDLINE_MM)
    for letter, share, other in (("L", left, right), ("R", right, left)):
        if share >= _ONE_SIDED:
            return f" (mostly {letter})" if other else f" ({letter})"
    return ""
