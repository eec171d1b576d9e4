"""What a verification case is, and how it records what it finds."""

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import fecrack as fc
from fecrack.plots.style import new_figure
from fecrack.studies.pool import solve_all

PASS, MISS, KNOWN_MISS, REPORTED = "pass", "MISS", "known miss", "reported"


class Skipped(Exception):
    """The case needs a tool or data that is not here."""


class Check(NamedTuple):
    """One line of evidence."""

    what: str
    reference: str
    computed: str
    verdict: str


@dataclass
class Bench:
    """What the cases of one invocation share. A run that several of them need is solved once."""

    scratch: Path
    data: Path | None = None
    workers: int | None = None
    _solved: dict[str, fc.Result] = field(default_factory=dict)

    def solve(self, cases: Iterable[fc.Case]) -> list[fc.Result]:
        """The results of these cases, side by side on the cores. List the slowest first."""
        cases = list(cases)
        new = {key: case for case in cases if (key := case.fingerprint()) not in self._solved}
        self._solved.update(zip(new, _results_of(list(new.values()), self.workers), strict=True))
        return [self._solved[case.fingerprint()] for case in cases]

    def data_file(self, name: str, origin: str) -> Path:
        """A file of public data, which is not shipped with fecrack."""
        if self.data is None or not (self.data / name).is_file():
            raise Skipped(f"needs {name} (from {origin}) under the folder given by --data")
        return self.data / name


def _results_of(cases: Sequence[fc.Case], workers: int | None) -> list[fc.Result]:
    """The results of cases that must all succeed, in order."""
    results: dict[int, fc.Result] = {}
    for index, outcome in solve_all(cases, workers):
        result = outcome.result()
        if outcome.status == "invalid":
            raise fc.InputError(*outcome.reason.split(": ", 1))
        if result is None or not result.complete:
            raise fc.AnalysisError(outcome.reason)
        results[index] = result
    return [results[index] for index in range(len(cases))]


def _shown(values: Any, digits: int = 3) -> str:
    return ", ".join(f"{value:,.{digits}f}" for value in np.atleast_1d(values))


@dataclass
class Findings:
    """The checks and the figure of one case. Every comparison is false for NaN.

    A check that is known to miss has a looser bound, `known`, and fails the command only beyond that. Its
    case's text gives the cause.
    """

    checks: list[Check] = field(default_factory=list)
    figure: Figure | None = None

    def near(self, what: str, computed: Any, reference: Any, tolerance: float, known: float | None = None) -> None:
        """Each computed value lies within `tolerance` of its reference."""
        gaps = np.abs(np.subtract(computed, reference))
        self._limit(what, f"{_shown(reference)} ± {tolerance:.3g}", _shown(computed), gaps, tolerance, known)

    def close(self, what: str, computed: Any, reference: Any, share: float) -> None:
        """Each computed value differs from its reference by at most this share of it."""
        errors = np.atleast_1d(np.divide(computed, reference) - 1)
        worst = np.argmax(np.abs(errors))
        ours, theirs = (np.broadcast_to(values, errors.shape)[worst] for values in (computed, reference))
        label = what if len(errors) == 1 else f"{what} (worst of {len(errors)})"
        met = np.abs(errors) <= share
        self._add(label, f"{theirs:.5g} ± {100 * share:g}%", f"{ours:.5g} ({errors[worst]:+.2%})", met)

    def at_most(self, what: str, computed: Any, limit: float, digits: int = 3, known: float | None = None) -> None:
        """No computed value is above the limit."""
        self._limit(what, f"≤ {limit:g}", _shown(computed, digits), computed, limit, known)

    def at_least(self, what: str, computed: Any, limit: float, digits: int = 3, known: float | None = None) -> None:
        """No computed value is below the limit."""
        self._limit(what, f"≥ {limit:g}", _shown(computed, digits), computed, limit, known, floor=True)

    def rising(self, what: str, computed: Sequence[float], by: float, digits: int = 3) -> None:
        """Each value is more than `by` above the one before."""
        self._add(what, f"each step up by > {by:g}", _shown(computed, digits), np.diff(computed) > by)

    def report(self, what: str, computed: Any, reference: str = "", digits: int = 3) -> None:
        """A value that has no tolerance."""
        shown = computed if isinstance(computed, str) else _shown(computed, digits)
        self.checks.append(Check(what, reference, shown, REPORTED))

    def axes(self, columns: int = 1) -> Any:
        """The panels of the case's figure."""
        self.figure, panels = new_figure(1, columns, (min(11.0, 2.6 + 3.8 * columns), 3.7))
        return panels

    def _limit(
        self, what: str, reference: str, shown: str, values: Any, limit: float, known: float | None, floor: bool = False
    ) -> None:
        meets, past = (np.greater_equal, "below") if floor else (np.less_equal, "beyond")
        reference += "" if known is None else f" (fails {past} {known:g})"
        self._add(what, reference, shown, meets(values, limit), meets(values, known or limit))

    def _add(self, what: str, reference: str, computed: str, met: Any, bounded: Any = False) -> None:
        verdict = MISS if not np.size(met) else PASS if np.all(met) else KNOWN_MISS if np.all(bounded) else MISS
        self.checks.append(Check(what, reference, computed, verdict))


Procedure = Callable[[Bench, Findings], None]


class Case(NamedTuple):
    """A named procedure, with what a reader needs to judge it. `page` is the docs page that it belongs to."""

    name: str
    procedure: Procedure
    source: str
    assumed: str
    tolerance: str
    quick: bool
    page: str

    @property
    def description(self) -> str:
        """The procedure's docstring: a line of summary, and then any discussion."""
        return inspect.getdoc(self.procedure) or ""


def case(
    *, source: str, assumed: str, tolerance: str, quick: bool = False, page: str = "verification"
) -> Callable[[Procedure], Case]:
    """Make a function a case, named after it."""
    return lambda procedure: Case(
        procedure.__name__.replace("_", "-"), procedure, source, assumed, tolerance, quick, page
    )


benchmark = functools.partial(case, page="benchmarks")
