"""A table of numbers as the value of a field."""

import hashlib
from typing import Any

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError

_LONGEST_LISTED = 200


class Rows:
    """A read-only array that compares by value, so that the case that holds it does too."""

    def __init__(self, values: Any) -> None:
        self.values: Floats = np.array(values, float)
        self.values.flags.writeable = False

    @classmethod
    def parse(cls, value: Any, name: str, form: str, widths: tuple[int, ...]) -> "Rows":
        """Check a user's list of rows, each of the given `form`."""
        try:
            rows = value if isinstance(value, Rows) else cls(value)
        except (TypeError, ValueError, OverflowError):
            rows = cls([])
        if rows.values.ndim != 2 or rows.values.shape[1] not in widths or not len(rows.values):
            raise InputError(name, f"must be a list of rows of numbers, each {form}")
        if not (finite := np.isfinite(rows.values).all(axis=1)).all():
            row = np.argmin(finite)
            raise InputError(f"{name}[{row + 1}]", "is not finite; give finite numbers")
        return rows

    def described(self) -> Any:
        """The rows themselves if they are few, and otherwise their count and checksum."""
        if len(self.values) <= _LONGEST_LISTED:
            return self.values.tolist()
        return {"rows": len(self.values), "sha256": hashlib.sha256(self.values.tobytes()).hexdigest()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows) and np.array_equal(self.values, other.values)

    def __hash__(self) -> int:
        return hash(self.values.tobytes())

    def __repr__(self) -> str:
        return f"<{len(self.values)} rows>"
