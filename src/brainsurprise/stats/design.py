"""Who is compared with whom, as the subject table says."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brainsurprise.errors import InputError, some
from brainsurprise.networks.cohort import group_rows
from brainsurprise.stats.permutation import Array, Codes, count_labellings


@dataclass(frozen=True)
class Design:
    """The subjects under test: their rows in the cohort, and their groups and strata from 0."""

    names: tuple[str, ...]
    rows: Codes
    groups: Codes
    strata: Codes

    @property
    def sizes(self) -> dict[str, int]:
        """The number of subjects in each group."""
        return dict(zip(self.names, np.bincount(self.groups).tolist(), strict=True))

    @property
    def n_divisions(self) -> int:
        """The number of different ways to form the groups within the strata."""
        return count_labellings(self.groups, self.strata)


def design_of(subjects: pd.DataFrame, wanted: Sequence[str], strata: str | None) -> Design:
    """Return the design that compares the ``wanted`` groups, or all; refuse an untestable one."""
    members = group_rows(subjects)
    spelt = {name.casefold(): name for name in members} | {name: name for name in members}
    named = (spelt.get(name) or spelt.get(name.casefold(), name) for name in wanted or members)
    names = tuple(dict.fromkeys(named))
    _check_groups(subjects, members, names)
    rows = np.sort(np.concatenate([members[name] for name in names]))
    groups = np.zeros(len(subjects), int)
    for code, name in enumerate(names):
        groups[members[name]] = code
    blocks = _strata(subjects.iloc[rows], strata) if strata else np.zeros(len(rows), int)
    design = Design(names, rows, groups[rows], blocks)
    if design.n_divisions == 1:
        raise InputError(
            f"No level of --strata {strata} holds subjects of two groups, so no label can be "
            f"permuted: the groups cannot be told apart from {strata!r}."
        )
    return design


def measurements(subjects: pd.DataFrame, column: str) -> Array:
    """Read a column of numbers from 0 up; NaN where a cell, or the whole column, is missing."""
    if column not in subjects:
        return np.full(len(subjects), np.nan)
    text = subjects[column].astype(str).str.strip()
    values = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)
    wrong = np.flatnonzero((text != "").to_numpy() & ~((values >= 0) & np.isfinite(values)))
    if len(wrong):
        raise InputError(
            f"The participants table gives {subjects['participant_id'].iloc[wrong[0]]} the "
            f"{column} {text.iloc[wrong[0]]!r}. Write a number from 0 up, with a decimal point, "
            "or n/a if it is not known."
        )
    return values


def _check_groups(subjects: pd.DataFrame, members: dict[str, Codes], names: Sequence[str]) -> None:
    present = some([f"{name!r} ({len(rows)})" for name, rows in members.items()]) or "none"
    if empty := [name for name in names if name not in members]:
        raise InputError(
            f"The group {empty[0]!r} in --compare-groups has no subjects. The groups with "
            f"usable data are: {present}."
        )
    if len(names) < 2:
        raise InputError(
            f"compare needs two groups or more, but has {len(names)}. The "
            f"groups with usable data are: {present}. Check --group-by and --compare-groups, and "
            "that the other group's subjects were given and passed quality control."
        )
    if lone := [name for name in names if len(members[name]) == 1]:
        raise InputError(
            f"The group {lone[0]!r} has one subject, "
            f"{subjects['participant_id'].iloc[members[lone[0]][0]]}, and compare needs at least "
            "two in each. Correct the participants table, or name the groups to compare with "
            "--compare-groups."
        )


def _strata(subjects: pd.DataFrame, column: str) -> Codes:
    if column not in subjects:
        columns = some([name for name in subjects if not name.startswith("_")], limit=30)
        raise InputError(
            f"--strata: the participants table has no column {column!r}. It has: {columns}."
        )
    blank = subjects["participant_id"][subjects[column] == ""]
    if len(blank):
        raise InputError(
            f"--strata: the participants table gives no {column!r} for {some(list(blank))}. "
            "Fill it in, or leave those subjects out."
        )
    return np.unique(subjects[column].to_numpy(dtype=str), return_inverse=True)[1]
