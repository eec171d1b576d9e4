"""A sweep's cases as lines: one result against one key, or the thresholds against R."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from fecrack.errors import InputError
from fecrack.plots.lines import Line, Scale
from fecrack.plots.thresholds import Point, Series
from fecrack.problem.loading import LEVEL_KEYS, ConstantKmax, Underload
from fecrack.reading.units import FREQUENCY, RATE, kind_of, unit_factor, unit_written
from fecrack.results.columns import is_level
from fecrack.results.measures import measure_label
from fecrack.results.result import COMPLETE, Result, thickness_note
from fecrack.results.wording import figures, heading
from fecrack.studies.keys import EVERY_RATIO, in_words, is_number, number_of, steps_of, unit_of_key, value_in
from fecrack.studies.sweep_columns import AT_DELTA_K, check_column, last_value, threshold_values

_MOST_CASES_NAMED = 12
# Positive values of a key that span this factor go on a log axis.
_WIDE_SPAN = 100
#: Where a case is on an axis: a number, a category, or nowhere.
Place = float | str | None


class Table(Protocol):
    """What is drawn of a `Sweep`."""

    @property
    def keys(self) -> list[str]: ...
    @property
    def rows(self) -> list[dict[str, Any]]: ...
    @property
    def results(self) -> list[Result | None]: ...


class Chart(NamedTuple):
    """What `draw_lines` takes."""

    lines: list[Line]
    x: Scale
    y: Scale
    notes: list[str]


def named_cases(numbers: Sequence[int]) -> str:
    """Cases by their numbers, to begin a sentence."""
    if len(numbers) == 1:
        return f"Case {numbers[0]}"
    more = len(numbers) - _MOST_CASES_NAMED
    listed = ", ".join(map(str, numbers[:_MOST_CASES_NAMED]))
    return f"Cases {listed} and {more:,} more" if more > 0 else f"Cases {listed}"


def chart_of(sweep: Table, x: str, y: str) -> Chart:
    """A column against a swept key, with one line for each combination of the other keys."""
    xs, ys = _settings(sweep, x), _settings(sweep, y) if y in sweep.keys else _outcomes(sweep, y)
    x_scale, y_scale = _scale(sweep, x, xs), _scale(sweep, y, ys)
    if "rate" in y and y_scale.log and steps_of(x)[-1] in LEVEL_KEYS and not x_scale.categories:
        # A power law is then a straight line.
        x_scale = x_scale._replace(log=True)

    def fault(index: int) -> str:
        row, value = sweep.rows[index], ys[index]
        if row["status"] not in COMPLETE and y != "status":
            return row["status"]
        if xs[index] is None:
            return f"no value of {in_words(x)}"
        if value is None:
            return f"no value of {y}{_ending(row)}"
        return f"a value of {value:g} on a log axis{_ending(row)}" if y_scale.log and not _is_positive(value) else ""

    faults = [fault(index) for index in range(len(sweep.rows))]
    groups, notes = _groups(sweep, [x], ignored=[y])
    lines = []
    for label, members in groups:
        placed = [index for index in members if not math.isnan(_on(x_scale, xs[index]))]
        # A value that was refused may be absurd, and would stretch the axis.
        placed = [index for index in placed if faults[index] != "invalid"]
        placed.sort(key=lambda index: _on(x_scale, xs[index]))
        heights = [math.nan if faults[index] else _on(y_scale, ys[index]) for index in placed]
        if placed:
            lines.append(Line(label, [_on(x_scale, xs[index]) for index in placed], heights))
    early = [
        "" if fault or row["status"] == "finished" or y == "status" or "outcome" in row else row["status"]
        for row, fault in zip(sweep.rows, faults, strict=True)
    ]
    notes = [
        *_by_reason(sweep, faults, "{cases} not drawn: {reason}."),
        *_by_reason(sweep, early, '{cases} ended early, as "{reason}".'),
        *notes,
    ]
    if note := thickness_note(filter(None, sweep.results), y.removesuffix(AT_DELTA_K)):
        notes.append(f"{note}.")
    return Chart(lines, x_scale, y_scale, notes)


def threshold_point(result: Result) -> Point | None:
    """Where a run stands on the chart of thresholds, if it came to its end and has one."""
    values = threshold_values(result)
    ratio, delta_k, k_max = (values[name] for name in ("threshold_ratio", "threshold", "threshold_k_max"))
    if not result.complete or ratio is None or delta_k is None or k_max is None:
        return None
    return Point(ratio, delta_k, k_max, values["threshold_delta_k_eff"])


def why_no_threshold(result: Result) -> str:
    """In a few words."""
    if not result.complete:
        return result.status
    if "growth_rate" not in result.history:
        return "no growth law, so no threshold"
    if result.status == "arrested" and result["delta_k"][-1] >= result["delta_k"][0]:
        return "no threshold, as the crack arrested before ΔK had fallen; start higher"
    return "no threshold, which takes five points of falling ΔK from 10⁻⁶ to 10⁻⁷ mm/cycle"


def threshold_series(sweep: Table) -> tuple[list[Series], list[str]]:
    """One series for each combination of the keys that do not set R, and notes on the cases that have no threshold."""
    points = [None if result is None else threshold_point(result) for result in sweep.results]
    faults = []
    for row, result, point in zip(sweep.rows, sweep.results, points, strict=True):
        if row["status"] not in COMPLETE:
            faults.append(row["status"])
        elif result is None:
            faults.append("no crack growth")
        else:
            faults.append("" if point else why_no_threshold(result))
    tests = [result for result, point in zip(sweep.results, points, strict=True) if result and point]
    groups, notes = _groups(sweep, [key for key in sweep.keys if _sets_ratio(key, tests)])
    series = [
        Series(label, drawn, measured=False)
        for label, members in groups
        if (drawn := [point for index in members if (point := points[index]) and not faults[index]])
    ]
    return series, [*_by_reason(sweep, faults, "{cases} not drawn: {reason}."), *notes]


def _sets_ratio(key: str, tests: list[Result]) -> bool:
    """At constant Kmax, R at the threshold follows from the level of the load."""
    if key == EVERY_RATIO:
        return True
    if not (match := re.fullmatch(r"load\[(\d+)\]\.(\w+)", key)):
        return False
    number, name = int(match[1]), match[2]
    stages = [test.case.load[number - 1 :] for test in tests if len(test.case.load) >= number]
    if name == "ratio":
        return all(_keeps_its_ratio(onward) for onward in stages)
    return name in LEVEL_KEYS and all(_holds_its_k_max(onward) for onward in stages)


def _keeps_its_ratio(stages: Sequence[Any]) -> bool:
    """Whether the R of the first of these stages carries over to the shed."""
    sheds = [stage for stage in stages[1:] if stage.sheds]
    return not isinstance(stages[0], Underload) and all(shed.ratio is None for shed in sheds)


def _holds_its_k_max(stages: Sequence[Any]) -> bool:
    """Whether the level of the first of these stages carries over to a last one at constant Kmax."""
    return isinstance(stages[-1], ConstantKmax) and not any(getattr(stage, "level_key", None) for stage in stages[1:])


def _settings(sweep: Table, key: str) -> list[Place]:
    """Each case's value of a key: all numbers, or else all categories. One that leaves the key out has its base's."""
    values = []
    for row, result in zip(sweep.rows, sweep.results, strict=True):
        value = row[key]
        # A life's run starts from another crack, so its case is not the swept one.
        if result is not None and ("outcome" not in row or key.startswith("growth.")):
            own = value_in(result.case, key)
            # A bare K of a growth law is in the law's own unit.
            if value is None or (key.startswith("growth.") and is_number(own)):
                value = own
        values.append(value)
    numbers: list[Place] = [number_of(key, value) for value in values]
    valid = [index for index, row in enumerate(sweep.rows) if row["status"] != "invalid" and values[index] is not None]
    if all(numbers[index] is not None for index in valid):
        return [number if number is None or math.isfinite(float(number)) else None for number in numbers]
    return ["base" if value is None else _as_text(value) for value in values]


def _outcomes(sweep: Table, column: str) -> list[Place]:
    """Each case's value in the table, or else at the end of its history."""
    values = []
    for row, result in zip(sweep.rows, sweep.results, strict=True):
        # A life's run counts only the growth, which would be taken for the life.
        if column in row or result is None or (column == "cycles" and "outcome" in row):
            values.append(row.get(column))
        elif column.startswith("threshold"):
            values.append(threshold_values(result).get(column))
        else:
            values.append(last_value(result, column))
    if all(value is None for value in values) and not any(column in row for row in sweep.rows):
        _refuse(sweep, column)
    if any(isinstance(value, str) for value in values):
        return [str(value) if value else None for value in values]
    return [float(value) if is_number(value) and math.isfinite(value) else None for value in values]  # type: ignore[arg-type]


def _refuse(sweep: Table, column: str) -> None:
    has_lives = any("outcome" in row for row in sweep.rows)
    cases = [] if has_lives else [result.case for result in sweep.results if result]
    check_column(column, "y", sweep.keys, cases, has_at_delta_k=True)
    if column.endswith(AT_DELTA_K):
        raise InputError("y", f'no case has "{column}"; give the sweep an at_delta_k that its cases pass through')
    names = dict.fromkeys(name for row in sweep.rows for name, value in row.items() if is_number(value))
    raise InputError("y", f'no case has "{column}"; the table has numbers under {", ".join(names)}')


def _scale(sweep: Table, name: str, places: list[Place]) -> Scale:
    is_key = name in sweep.keys
    if categories := list(dict.fromkeys(place for place in places if isinstance(place, str))):
        return Scale(in_words(name) if is_key else heading(name), categories=categories)
    if not is_key:
        return Scale(_column_label(name), log="growth_rate" in name or "cycles" in name)
    unit = _unit(sweep, name)
    valid = [place for place, row in zip(places, sweep.rows, strict=True) if row["status"] != "invalid"]
    numbers = [place for place in valid if isinstance(place, float)]
    log = bool(numbers) and min(numbers) > 0
    log = log and (unit == RATE.unit or name.endswith("cycles") or max(numbers) >= _WIDE_SPAN * min(numbers))
    words = "load ratio R" if name == EVERY_RATIO else in_words(name)
    return Scale(f"{words} ({'1' if unit.startswith('/') else ''}{unit})" if unit else words, log)


def _unit(sweep: Table, key: str) -> str:
    """A key that takes no bare number declares no unit, so the one that is written tells what it measures."""
    if unit := unit_of_key(key):
        return unit
    for written in filter(None, (unit_written(row[key]) for row in sweep.rows if number_of(key, row[key]))):
        if kind := FREQUENCY if unit_factor(written, FREQUENCY) else kind_of(written):
            return kind.unit
    return ""


def _column_label(column: str) -> str:
    if not is_level(column):
        return heading(column)
    label = measure_label(column.removesuffix(AT_DELTA_K))
    label += " opening / maximum load" if column.startswith("opening_") else " / maximum load"
    return f"{label}, at the chosen ΔK" if column.endswith(AT_DELTA_K) else label


def _on(scale: Scale, place: Place) -> float:
    if isinstance(place, str):
        return scale.categories.index(place)
    return math.nan if place is None or (scale.log and place <= 0) else place


def _is_positive(value: Place) -> bool:
    return isinstance(value, float) and value > 0


def _groups(
    sweep: Table, along: list[str], ignored: Sequence[str] = ()
) -> tuple[list[tuple[str, list[int]]], list[str]]:
    """The label and the rows of each line that runs `along` some keys, and a note on any key that moves with those."""
    settings = {key: _settings(sweep, key) for key in sweep.keys}
    count = len(sweep.rows)
    places = [tuple(settings[key][index] for key in along) for index in range(count)]
    # A title changes no result.
    others = [key for key in sweep.keys if key not in (*along, *ignored, "title") and len(set(settings[key])) > 1]
    # As a notch that is scaled with the width. To part the lines by it would leave one point in each.
    in_step = [key for key in others if _moves_in_step(settings[key], places)]
    parting = [key for key in others if key not in in_step]
    members: dict[Hashable, list[int]] = defaultdict(list)
    for index in range(count):
        members[tuple(settings[key][index] for key in parting)].append(index)
    name = _short_names(parting)
    groups = [
        (", ".join(f"{name(key)} = {_shown(sweep, key, rows[0], settings[key])}" for key in parting), rows)
        for rows in members.values()
    ]
    notes = [f"Along each line, these change too: {', '.join(map(in_words, in_step))}."] if in_step else []
    return groups, notes


def _moves_in_step(values: list[Place], places: Sequence[Hashable]) -> bool:
    pairs = set(zip(values, places, strict=True))
    return all(isinstance(value, float) for value in values) and len(pairs) == len(set(values)) == len(set(places))


def _short_names(keys: list[str]) -> Callable[[str], str]:
    ends = [key.rsplit(".", 1)[-1] for key in keys]
    return {key: end if ends.count(end) == 1 else key for key, end in zip(keys, ends, strict=True)}.__getitem__


def _shown(sweep: Table, key: str, index: int, settings: list[Place]) -> str:
    """As it was written, if that was with a unit."""
    written, place = sweep.rows[index][key], settings[index]
    if isinstance(place, float) and not unit_written(written):
        return f"{figures(place, 6)} {_unit(sweep, key)}".replace(" /", "/").rstrip()
    if place is None:
        return "base" if written is None else _as_text(written)
    return place if isinstance(place, str) else written


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_as_text(item)}" for name, item in value.items())
    return f"[{', '.join(map(_as_text, value))}]" if isinstance(value, list) else str(value)


def _ending(row: dict[str, Any]) -> str:
    """How a case ended, where that may explain an empty value."""
    ending = row.get("outcome", row["status"])
    return "" if ending == "finished" else f" ({ending})"


def _by_reason(sweep: Table, reasons: list[str], sentence: str) -> Iterator[str]:
    cases: dict[str, list[int]] = defaultdict(list)
    for row, reason in zip(sweep.rows, reasons, strict=True):
        if reason:
            cases[reason].append(row["case"])
    for reason, numbers in cases.items():
        yield sentence.format(cases=named_cases(numbers), reason=reason)
