"""Reading back the summaries, tables and pictures that commands have written."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.files.atomic import unreadable
from fecrack.files.locked import current
from fecrack.reading.sources import read_table
from fecrack.reading.tables import Table

_MEND = "restore a copy, or run the command that wrote it again with --overwrite"
_PNG_START, _PNG_END = b"\x89PNG\r\n\x1a\n", b"IEND\xaeB`\x82"


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """While a page is made from this file: a key that it lacks, or a value of the wrong type, means damage."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise InputError(str(path), f"is damaged, or not as fecrack wrote it; {_MEND}") from error


def read_summary(path: Path) -> dict[str, Any]:
    """The keys of a JSON file."""
    with blaming(path):
        return {**json.loads(_content(path))}


def read_picture(path: Path) -> bytes | None:
    """A page can do without one that is missing or cut short."""
    content = _content(path) if current(path) else b""
    return content if content.startswith(_PNG_START) and content.endswith(_PNG_END) else None


def _content(path: Path) -> bytes:
    try:
        return _present(path).read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def _present(path: Path) -> Path:
    newest = current(path)
    if newest is None:
        raise InputError(str(path), f"is missing; {_MEND}")
    return newest


def _with_names_marked(lines: list[str], _path: Path) -> list[str]:
    """A specimen may be called "# 4", which would make its line a comment. An apostrophe marks it as text."""
    if not lines or not lines[0].startswith("specimen,"):
        return lines
    return [re.sub(r'^("?)(?=[#%!/;*])', r"\1'", line.replace("\t", " ")) for line in lines]


class StoredTable(NamedTuple):
    """A CSV file, by the names of its columns. A spreadsheet may have saved it again in its own way."""

    table: Table

    @classmethod
    def read(cls, path: Path) -> "StoredTable":
        """Refuses a file of which some rows had to be passed over."""
        table = read_table(_present(path), lambda table: table, prepare=_with_names_marked)
        for warning in table.warnings:
            raise table.error(f"is not as fecrack wrote it ({warning.rstrip('.')}); {_MEND}")
        return cls(table)

    def numbers(self, name: str, *, blanks: bool = False) -> Floats:
        """With `blanks`, an empty cell is NaN."""
        if blanks and not any(self.texts(name)):
            return np.full(len(self.table.lines), np.nan)
        return self.table.column(self._place(name), blanks=blanks)

    def texts(self, name: str) -> list[str]:
        """The cells, without the apostrophe that marks one as text."""
        return [cell.removeprefix("'") for cell in self.table.texts(self._place(name))]

    def _place(self, name: str) -> int:
        labels = [label.lower() for label in self.table.labels]
        if name not in labels:
            raise self.table.error(f'has lost its column "{name}"; {_MEND}')
        return labels.index(name)
