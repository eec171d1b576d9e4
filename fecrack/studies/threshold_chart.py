"""Measured and simulated thresholds on one chart."""

import math
import os
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

from fecrack.errors import InputError
from fecrack.plots.thresholds import Point, Series, draw_thresholds
from fecrack.problem.fields import number_parser
from fecrack.problem.loading import LOWEST_RATIO
from fecrack.reading.units import INTENSITY
from fecrack.results.result import Result
from fecrack.studies.sweep import Sweep
from fecrack.studies.sweep_lines import threshold_point, threshold_series, why_no_threshold

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = "give results, sweeps, measured rates, or pairs of R and ΔK such as {0.1: 4.5, 0.6: 2.4}"
_ratio = number_parser(at_least=LOWEST_RATIO, below=1)
_range = number_parser(INTENSITY, above=0)
_error = number_parser(INTENSITY, at_least=0)


def plot_thresholds(
    *tests: Any, path: str | os.PathLike[str] | None = None, title: str = "", ax: "Axes | None" = None
) -> "Figure":
    """Draw the threshold ΔK against R and against Kmax: measured tests as markers, and simulated ones as lines.

    A test is a `Result`, a `Sweep`, measured `Rates`, or measured pairs: {R: ΔK}, or a list of (R, ΔK) or
    (R, ΔK, error). ΔK is the full range, even for R < 0. Tests may come in lists, and in dictionaries that label them.
    Those under one label are one series. A test that has no threshold is named below the chart.
    With `ax`, only the panel against R is drawn, into those Matplotlib axes.
    """
    if not isinstance(title, str):
        raise InputError("title", f"is {title!r:.60}; put the text in quotes")
    chart = _Chart()
    for number, test in enumerate(tests, 1):
        for label, field, each in _single_tests(test, "", f"tests[{number}]"):
            chart.add(each, label, field, number)
    if not chart.points:
        reasons = " ".join(chart.notes[:3])
        raise InputError("tests", f"have no threshold to draw. {reasons}" if reasons else f"are missing; {_KINDS}")
    return draw_thresholds(chart.series(), chart.notes, title, path, ax)


def _single_tests(test: Any, label: str, field: str) -> Iterator[tuple[str, str, Any]]:
    """Each result, sweep, set of rates or pair, with its label and its place among the arguments."""
    if isinstance(test, Result | Sweep) or hasattr(test, "thresholds"):
        yield label, field, test
    elif hasattr(test, "tolist"):
        yield from _single_tests(test.tolist(), label, field)
    elif isinstance(test, Mapping) and test:
        for name, item in test.items():
            place = f"{field}[{name!r}]"
            if item is None or _is_value(item):
                yield label, place, (name, item)
            elif isinstance(name, Real) and isinstance(item, list | tuple) and all(map(_is_value, item)):
                raise InputError(place, "is not one ΔK; for repeats or errors, give a list of (R, ΔK, error)")
            elif isinstance(name, Real) and isinstance(item, Result) and _ends_at_ratio(item, float(name)):
                yield label, place, item
            else:
                yield from _single_tests(item, _joined(label, str(name)), place)
    elif isinstance(test, list | tuple) and test and isinstance(test[0], Real):
        yield label, field, tuple(test)
    elif isinstance(test, list | tuple) and test:
        for number, item in enumerate(test, 1):
            yield from _single_tests(item, label, f"{field}[{number}]")
    elif isinstance(test, str | os.PathLike):
        raise InputError(field, "is a name, and not a test; to save the chart there, write path= before it. To draw a "
                         "file's tests, pass load_result, load_sweep or read_rates of it")  # fmt: skip
    else:
        what = "empty" if isinstance(test, Mapping | list | tuple) else f"a {type(test).__name__}"
        raise InputError(field, f"is {what}; {_KINDS}")


def _is_value(item: Any) -> bool:
    return isinstance(item, Real | str)


def _ends_at_ratio(result: Result, ratio: float) -> bool:
    """Then the key is the result's R, as it is for measured pairs, and not a label."""
    return len(result) > 0 and math.isclose(result["ratio"][-1], ratio, abs_tol=1e-6)


def _joined(*labels: str) -> str:
    return ", ".join(filter(None, labels))


class _Chart:
    """The points so far, by their series: its label, whether it is measured, and what parts it from its namesakes."""

    def __init__(self) -> None:
        self.points: dict[tuple[str, bool, str], list[Point]] = {}
        self.notes: list[str] = []

    def add(self, test: Any, label: str, field: str, argument: int) -> None:
        if isinstance(test, Result):
            self._add_result(test, label, field)
        elif isinstance(test, Sweep):
            self._add_sweep(test, label, field)
        elif isinstance(test, tuple):
            self._add_pair(test, label, field, argument)
        else:
            self._add_rates(test, label, field, argument)

    def series(self) -> list[Series]:
        names = [label or ("measured" if measured else "simulated") for label, measured, _ in self.points]
        kinds = [measured for _, measured, _ in self.points]
        series = []
        for index, (name, points) in enumerate(zip(names, self.points.values(), strict=True)):
            namesakes = [other for other in range(len(names)) if (names[other], kinds[other]) == (name, kinds[index])]
            label = f"{name} {namesakes.index(index) + 1}" if len(namesakes) > 1 else name
            if names.count(name) > len(namesakes):
                label = _joined(label, "measured" if kinds[index] else "simulated")
            series.append(Series(label, points, kinds[index]))
        return series

    def _put(self, point: Point, label: str, measured: bool, part: str) -> None:
        self.points.setdefault((label, measured, part), []).append(point)

    def _add_result(self, result: Result, label: str, field: str) -> None:
        if point := threshold_point(result):
            # Without a label, a line joins only runs that differ in nothing but their loads.
            same = {name: table for name, table in result.case.to_dict().items() if name not in ("load", "title")}
            self._put(point, label, False, "" if label else repr(same))
        else:
            at = f" at R = {result['ratio'][-1]:.3g}" if len(result) and math.isfinite(result["ratio"][-1]) else ""
            self.notes.append(f"{label or result.case.title or field}{at} not drawn: {why_no_threshold(result)}.")

    def _add_sweep(self, sweep: Sweep, label: str, field: str) -> None:
        series, notes = threshold_series(sweep)
        for each in series:
            for point in each.points:
                self._put(point, _joined(label, each.label) or sweep.title, False, field)
        self.notes += [f"{label or sweep.title or field}: {note}" for note in notes]

    def _add_pair(self, pair: tuple[Any, ...], label: str, field: str, argument: int) -> None:
        if len(pair) not in (2, 3):
            raise InputError(field, f"has {len(pair)} values; give (R, ΔK) or (R, ΔK, error) for each test")
        ratio = _ratio(pair[0], f"{field} R")
        if _is_blank(pair[1]):
            self.notes.append(f"{label or field} at R = {ratio:g} not drawn: no threshold.")
            return
        delta_k = _range(pair[1], f"{field} ΔK")
        error = None if len(pair) == 2 or _is_blank(pair[2]) else _error(pair[2], f"{field} error")
        # Pairs that are each an argument belong together.
        part = "" if label or field == f"tests[{argument}]" else str(argument)
        self._put(Point(ratio, delta_k, delta_k / (1 - ratio), error=error), label, True, part)

    def _add_rates(self, rates: Any, label: str, field: str, argument: int) -> None:
        # The laboratory's layer may not be imported here, so its rates are known by their attributes.
        for each in rates.thresholds:
            point = Point(each.ratio, each.delta_k, each.k_max, each.delta_k_eff, each.error)
            self._put(point, label, True, "" if label else str(argument))
        reasons = rates.no_threshold or ([] if rates.thresholds else ["No threshold."])
        self.notes += [f"{label or field}: {reason}" for reason in reasons]


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
