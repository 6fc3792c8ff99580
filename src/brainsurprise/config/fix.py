"""Options of FIX-style denoising."""

from typing import Self

from pydantic import Field, model_validator

from brainsurprise.config.section import InputPath, Section


class FixOptions(Section):
    """How ``--denoise fix`` decomposes a run, labels the components and removes the noise."""

    fix_components: int | None = Field(
        default=None,
        ge=2,
        description="Number of independent components. By default it is estimated for each run.",
    )
    fix_smoothing_mm: float = Field(
        default=6.0,
        ge=0,
        le=20,
        description="FWHM of the blur under which components are found; the cleaned series are "
        "not blurred. ICA-AROMA's rule expects 6. With --fix-model, match the training data.",
    )
    fix_model: InputPath | None = Field(
        default=None,
        description="A classifier made by `brainsurprise train-fix`. "
        "By default ICA-AROMA's rule labels the components.",
    )
    fix_threshold: float = Field(
        default=30.0,
        gt=0,
        lt=100,
        description="With --fix-model: a component is noise if its probability of being signal, "
        "in percent, is below this. Lower values remove less.",
    )
    fix_labels: InputPath | None = Field(
        default=None,
        description="A folder that holds, for each run, your own `melodic_mix` and label file "
        "from FSL FIX, FSLeyes or ICA-AROMA. They replace the decomposition and the classifier.",
    )
    fix_aggressive: bool = Field(
        default=False,
        description="Remove all variance that the noise components explain, "
        "even what they share with signal components.",
    )
    fix_motion_terms: bool = Field(
        default=True, description="Regress out 24 motion terms along with the noise components."
    )

    @model_validator(mode="after")
    def _one_source_of_labels(self) -> Self:
        if self.fix_labels and self.fix_model:
            raise ValueError("--fix-labels and --fix-model both label the components. Give one.")
        if self.fix_labels and self.fix_components:
            raise ValueError("--fix-labels brings its own components. Leave out --fix-components.")
        return self
