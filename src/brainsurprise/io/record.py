"""The base of the JSON files that we store and read back."""

from pathlib import Path
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from brainsurprise.errors import InputError
from brainsurprise.io.text import read_json, write_json


class Part(BaseModel):
    """A piece of a stored record."""

    model_config = ConfigDict(frozen=True)


class Record(Part):
    """A JSON file that carries the version of its format."""

    newest_format: ClassVar[int] = 1

    format_version: int = 1

    @classmethod
    def read(cls, path: Path | str) -> Self:
        """Read the file, refusing one from a later release."""
        content = read_json(path)
        version = content.get("format_version", 1)
        if isinstance(version, int) and version > cls.newest_format:
            raise InputError(
                f"{path} has format version {version}, but this release reads up to "
                f"{cls.newest_format}. Upgrade brainsurprise."
            )
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, first["loc"]))
            raise InputError(f"{path} is damaged: {where}: {first['msg']}.") from error

    def write(self, path: Path | str) -> Path:
        """Write the file."""
        return write_json(path, self.model_dump())
