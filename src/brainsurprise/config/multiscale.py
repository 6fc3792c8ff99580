"""Options of the multiscale analysis."""

from pydantic import Field

from brainsurprise.config.section import Section


class MultiscaleOptions(Section):
    """Curves of network structure over edge weight, edge length and module size."""

    multiscale_steps: int = Field(7, ge=3, description="Points on each curve.")
    multiscale_window: float = Field(
        0.1, gt=0, le=0.5, description="Fraction of a network's edges in each window."
    )
    multiscale_repeats: int = Field(
        20, ge=1, description="Optimisations averaged at each point of a group network's curves."
    )
    multiscale_subject_repeats: int = Field(
        1, ge=1, description="Optimisations averaged at each point of a subject's curves."
    )
    multiscale_models: int = Field(
        3, ge=0, description="Networks drawn from each of the four benchmark models."
    )
    multiscale_permutations: int = Field(
        10_000, ge=1, description="Permutations of the group labels in the test on the curves."
    )
