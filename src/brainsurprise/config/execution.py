"""Options for where and how the work is run."""

import re

from pydantic import Field, field_validator

from brainsurprise.config.section import InputPath, Section

_GB_PER_UNIT = {"": 1 / 1024, "K": 1 / 1024**2, "M": 1 / 1024, "G": 1.0, "T": 1024.0}
_SIZE = re.compile(r"(\d+\.?\d*)\s*([KMGT]?)I?B?")


class ExecutionOptions(Section):
    """Resources. Only the seed changes the results."""

    random_seed: int = Field(default=0, ge=0, lt=2**31, description="Seed of every random choice.")
    nprocs: int | None = Field(
        default=None,
        ge=1,
        description="Cores to use. By default, those the scheduler or cgroup grants.",
    )
    mem: str | None = Field(
        default=None,
        description="Memory to plan for, like `8G` (a bare number is MB). By default, what the "
        "scheduler or cgroup grants.",
    )
    work_dir: InputPath | None = Field(
        default=None,
        description="Folder of intermediate results. By default `work` in the output folder.",
    )
    use_plugin: str | None = Field(
        default=None,
        description="A Nipype plugin's name, or a YAML file with `plugin` and `plugin_args`.",
    )
    reports: bool = Field(
        default=True, description="Draw the pages and figures. `--reports-only` can do so later."
    )
    write_graph: bool = Field(
        default=False, description="Write the workflows' graphs under `logs/`, for Graphviz."
    )

    @property
    def mem_gb(self) -> float | None:
        """The value of ``mem`` in GB."""
        return None if self.mem is None else _gigabytes(self.mem)

    @field_validator("mem")
    @classmethod
    def _readable(cls, mem: str | None) -> str | None:
        if mem is not None:
            _gigabytes(mem)
        return mem


def _gigabytes(size: str) -> float:
    match = _SIZE.fullmatch(size.strip().upper())
    gigabytes = float(match[1]) * _GB_PER_UNIT[match[2]] if match else 0
    if gigabytes < 0.25:
        raise ValueError(f"{size!r} is not an amount of 256 MB or more. Write it like 8G or 8000M.")
    return gigabytes
