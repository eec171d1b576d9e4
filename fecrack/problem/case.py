"""A whole problem, from Python or from a TOML file."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

from fecrack.errors import InputError
from fecrack.problem.fields import Spec, key, list_parser, table_parser, text
from fecrack.problem.loading import Stage, stage_from_keys
from fecrack.problem.materials import Material
from fecrack.problem.model import Model
from fecrack.problem.specimens import Specimen
from fecrack.problem.textfiles import read_text

_LARGEST_CASE_FILE = 16 * 2**20


@dataclass(frozen=True)
class Case(Spec):
    """A specimen, its material, the load stages in order, and the model that solves them.

    Each part may also be given as a dictionary of its keys.
    """

    specimen: Specimen = key(table_parser(Specimen), required=True)
    material: Material = key(table_parser(Material), required=True)
    load: tuple[Stage, ...] = key(list_parser(table_parser(Stage, stage_from_keys)), required=True)
    model: Model = key(table_parser(Model), Model())
    title: str = text("")

    def _fill(self) -> None:
        if isinstance(self.load, Stage):
            self._set("load", [self.load])

    def _check(self) -> None:
        if not self.load:
            raise InputError("load", "is empty; add at least one stage")


def read_toml(path: str | os.PathLike[str]) -> dict:
    """The tables of a TOML file, in any encoding that an editor marks."""
    try:
        return tomllib.loads(read_text(Path(path), _LARGEST_CASE_FILE))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            str(path),
            f"is not valid TOML: {error}. Write key = value, with a decimal point in numbers and "
            'straight quotes round words and units, as in width = "0.5 in"',
        ) from None
    except (RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(str(path), "holds a value too long or too deeply nested to read") from None


def read_case(path: str | os.PathLike[str]) -> Case:
    """Read and check a case file."""
    return Case(**read_toml(path))
