"""The base of every group of options."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict


def _absolute(path: Path) -> Path:
    return path.expanduser().absolute()


InputPath = Annotated[Path, AfterValidator(_absolute)]
"""A path that the user gives. In a TOML file it is relative to that file."""


class Section(BaseModel):
    """One table of the TOML file. Each field is also a flag, so names are unique over tables."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
