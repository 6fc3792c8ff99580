"""Options of the `compare` analysis."""

from pydantic import Field

from brainsurprise.config.section import Section


class CompareOptions(Section):
    """Permutation tests of differences between groups."""

    permutations: int = Field(
        default=1000,
        ge=19,
        description="Permutations of the group labels. The lowest p is 1 / (permutations + 1).",
    )
    strata: str | None = Field(
        default=None,
        description="A column of the participants table, such as site. Labels are permuted only "
        "among subjects who share its value.",
    )
    compare_groups: tuple[str, ...] = Field(
        default=(),
        description="The groups to compare, the reference first. By default, all of them.",
    )
    fdr: float = Field(
        default=0.05, gt=0, lt=1, description="False discovery rate of the node-wise tests."
    )
