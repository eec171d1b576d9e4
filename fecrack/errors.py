"""The two ways a job can fail: its input is wrong, or its analysis cannot go on."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from fecrack.console import printable


class InputError(ValueError):
    """Bad input. `field` says where it is, `problem` what is wrong and how to mend it."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field, problem)
        self.field = field
        self.problem = problem

    def __str__(self) -> str:
        return printable(f"{self.field}: {self.problem}")


class AnalysisError(RuntimeError):
    """An analysis stopped early. `result` is the `Result` of every advance that converged, if there was one.

    From `predict_life`, `life` has the stages so far.
    """

    result: Any = None
    life: Any = None

    def __str__(self) -> str:
        return printable(super().__str__())


@contextmanager
def inside(table: str) -> Iterator[None]:
    """Put the name of the enclosing table before the field of any input error."""
    try:
        yield
    except InputError as error:
        joint = ": " if re.search(r"[/\\,]", error.field) else "."  # a file's path, or a key
        raise InputError(f"{table}{joint}{error.field}", error.problem) from None


def suggestion(given: object, known: Iterable[str]) -> str:
    """Offer the nearest known name, or list them all when none is near."""
    names = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(str(given).lower(), names, n=1)
    if nearest:
        return f'did you mean "{names[nearest[0]]}"?'
    return "use one of " + ", ".join(f'"{name}"' for name in names.values())
