"""What a verification case is, and how it records what it finds."""

import functools
import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import fecrack as fc
from fecrack.plots.style import new_figure
from fecrack.studies.pool import solve_all

PASS, MISS, KNOWN_MISS, AIM_MISSED, REPORTED = "pass", "MISS", "known miss", "aim missed", "reported"
#: A case takes the first of these that any of its checks has. Only the first fails the command.
WORST_FIRST = (MISS, KNOWN_MISS, AIM_MISSED, PASS, REPORTED)


class Skipped(Exception):
    """The case needs a tool or data that is not here."""


class Check(NamedTuple):
    """One line of evidence."""

    what: str
    reference: str
    computed: str
    verdict: str
    #: What a closed form gives, with no closure model.
    baseline: str = ""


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


def _digits_to_show(digits: int, *excesses: Any) -> int:
    """At least `digits` decimals, and enough that no value which is past a bound, by such an excess, rounds to it."""
    excess = np.concatenate([np.ravel(each) for each in excesses])
    misses = excess[(excess > 0) & np.isfinite(excess)]
    if not misses.size:
        return digits
    return max(digits, math.ceil(-math.log10(misses.min())))


def _verdict(excess: Any, known_excess: Any = math.inf) -> str:
    """Of values that are past their bound, and past the looser one of a known miss, by these amounts."""
    if not np.size(excess):
        return MISS
    if np.all(np.less_equal(excess, 0)):
        return PASS
    return KNOWN_MISS if np.all(np.less_equal(known_excess, 0)) else MISS


@dataclass
class Findings:
    """The checks and the figure of one case. Every comparison is false for NaN.

    A check that is known to miss has a looser bound, `known`, and fails the command only beyond that. Its
    case's text gives the cause. An aim is for a speed or a prediction, and never fails the command.
    """

    checks: list[Check] = field(default_factory=list)
    figure: Figure | None = None

    def near(self, what: str, computed: Any, reference: Any, tolerance: float, known: float | None = None) -> None:
        """Each computed value lies within `tolerance` of its reference."""
        gaps = np.abs(np.subtract(computed, reference))
        excess = gaps - tolerance
        known_excess = math.inf if known is None else gaps - known
        # The value, its reference and the tolerance are all rounded, so each may hide only a part of a miss.
        digits = _digits_to_show(3, excess / 2, known_excess / 2)
        bound = f"{_shown(reference, digits)} ± {tolerance:.{digits}g}"
        if known is not None:
            bound += f" (fails beyond {known:g})"
        self.checks.append(Check(what, bound, _shown(computed, digits), _verdict(excess, known_excess)))

    def close(self, what: str, computed: Any, reference: Any, share: float) -> None:
        """Each computed value differs from its reference by at most this share of it."""
        errors = np.atleast_1d(np.divide(computed, reference) - 1)
        worst = np.argmax(np.abs(errors))
        ours, theirs = (np.broadcast_to(values, errors.shape)[worst] for values in (computed, reference))
        label = what if len(errors) == 1 else f"{what} (worst of {len(errors)})"
        excess = np.abs(errors) - share
        shown = f"{ours:.5g} ({errors[worst]:+.{_digits_to_show(2, 100 * excess)}%})"
        self.checks.append(Check(label, f"{theirs:.5g} ± {100 * share:g}%", shown, _verdict(excess)))

    def at_most(self, what: str, computed: Any, limit: float, digits: int = 3, known: float | None = None) -> None:
        """No computed value is above the limit."""
        bound, known_excess = f"≤ {limit:g}", math.inf
        if known is not None:
            bound, known_excess = f"{bound} (fails beyond {known:g})", np.subtract(computed, known)
        self._bounded(what, bound, computed, digits, np.subtract(computed, limit), known_excess)

    def at_least(self, what: str, computed: Any, limit: float, digits: int = 3, known: float | None = None) -> None:
        """No computed value is below the limit."""
        bound, known_excess = f"≥ {limit:g}", math.inf
        if known is not None:
            bound, known_excess = f"{bound} (fails below {known:g})", np.subtract(known, computed)
        self._bounded(what, bound, computed, digits, np.subtract(limit, computed), known_excess)

    def aim_at_most(self, what: str, computed: float, limit: float, digits: int = 1) -> None:
        """A time that should not be above the limit."""
        self._aim(what, f"aim: ≤ {limit:g}", computed, digits, computed - limit)

    def aim_at_least(self, what: str, computed: float, limit: float, digits: int = 1) -> None:
        """A speed or a score that should not be below the limit."""
        self._aim(what, f"aim: ≥ {limit:g}", computed, digits, limit - computed)

    def aim_within(self, what: str, error: float, limit: float, baseline: float | None = None, digits: int = 1) -> None:
        """The error of a prediction, beside that of a baseline. A miss is a finding, and does not fail the command."""
        self._aim(what, f"aim: within {limit:g}", error, digits, abs(error) - limit)
        if baseline is not None:
            self.checks[-1] = self.checks[-1]._replace(baseline=_shown(baseline, digits))

    def rising(self, what: str, computed: Sequence[float], by: float, digits: int = 3) -> None:
        """Each value is more than `by` above the one before."""
        steps = np.diff(computed)
        verdict = PASS if steps.size and np.all(steps > by) else MISS
        shown = _shown(computed, _digits_to_show(digits, (by - steps) / 2))
        self.checks.append(Check(what, f"each step up by > {by:g}", shown, verdict))

    def report(self, what: str, computed: Any, reference: str = "", digits: int = 3, baseline: str = "") -> None:
        """A value that has no tolerance."""
        shown = computed if isinstance(computed, str) else _shown(computed, digits)
        self.checks.append(Check(what, reference, shown, REPORTED, baseline))

    def axes(self, columns: int = 1) -> Any:
        """The panels of the case's figure."""
        self.figure, panels = new_figure(1, columns, (min(11.0, 2.6 + 3.8 * columns), 3.7))
        return panels

    def _bounded(self, what: str, bound: str, computed: Any, digits: int, excess: Any, known_excess: Any) -> None:
        shown = _shown(computed, _digits_to_show(digits, excess, known_excess))
        self.checks.append(Check(what, bound, shown, _verdict(excess, known_excess)))

    def _aim(self, what: str, bound: str, computed: float, digits: int, excess: float) -> None:
        shown = _shown(computed, _digits_to_show(digits, excess))
        self.checks.append(Check(what, bound, shown, PASS if excess <= 0 else AIM_MISSED))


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
validation = functools.partial(case, page="validation")
