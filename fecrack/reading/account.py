"""The account of what was read from a file, which is printed and stored with every result."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from fecrack.console import printable


@dataclass(frozen=True)
class ColumnRead:
    """One column that was taken. The extremes are as the file has them, in its `unit`."""

    role: str
    number: int
    heading: str
    unit: str
    lowest: float | None
    highest: float | None

    def __str__(self) -> str:
        place = f"column {self.number}" + (f' "{self.heading}"' if self.heading else "")
        extremes = "" if self.lowest is None else f", {self.lowest:.6g} to {self.highest:.6g} {self.unit}"
        return f"{self.role}: {place}{extremes}".rstrip()


@dataclass(frozen=True)
class Reading:
    """What was read from one file: its rows, its columns with their units, and every choice made on the way.

    `warnings` names whatever the file holds that was not used, and could have changed a number.
    """

    file: str
    rows: int
    columns: tuple[ColumnRead, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """As JSON holds it."""
        return {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Reading":
        """The inverse of `to_dict`."""
        columns = tuple(ColumnRead(**column) for column in stored["columns"])
        return cls(stored["file"], stored["rows"], columns, tuple(stored["notes"]), tuple(stored.get("warnings", ())))

    def __str__(self) -> str:
        lines = [f"Read {self.rows:,} rows from {self.file}", *map(str, self.columns), *self.notes]
        return printable("\n  ".join(lines))
