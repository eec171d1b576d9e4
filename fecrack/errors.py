"""The two ways a job can fail: its input is wrong, or its analysis cannot go on."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from fecrack.console import printable
from fecrack.slips import misspelt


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
    """Offer the known name that was misspelt, or else list them all."""
    names = list(dict.fromkeys(known))
    if meant := misspelt(str(given), names):
        return f'did you mean "{meant}"?'
    return "use one of " + ", ".join(f'"{name}"' for name in names)
