"""Reading and checking the rows of a block or sequence."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.account import Reading
from fecrack.reading.afgrow import levels_only
from fecrack.reading.asides import PADDING
from fecrack.reading.counts import BESIDE_LEVELS, COUNT, counts_of, doubt_stated_counts, shares_of
from fecrack.reading.headings import PEAK_TO_PEAK
from fecrack.reading.leftovers import close_account
from fecrack.reading.load_levels import AGREE, LEVELS, extremes, first_pair, level_columns, level_of, misfit, stated_for
from fecrack.reading.roles import AMPLITUDE, MAX, MIN, RANGE, RATIO
from fecrack.reading.sources import read_table
from fecrack.reading.table_columns import Columns, Role, has_words, in_one_unit
from fecrack.reading.tables import Table
from fecrack.reading.turning_points import BOTH_TURNS, POINTS, cycles_of_points, points_column
from fecrack.reading.units import FORCE, to_number
from fecrack.reading.validity import doubt_marks, valid_rows

_OWN_TEST = r"spectrum|specimen|test"
# So many counts rise in turn by chance once in 120 times.
_FEWEST_RISING = 5
_MAX_LESS_MIN = r"max\w* ?(-|minus) ?\w*min\w*"
_WHOLE_RANGE = rf"^(?!.*(half|/ ?2)).*(\b{PEAK_TO_PEAK}\b|{_MAX_LESS_MIN}|double|\b(full|whole|total) range)"
_HALF_RANGE = rf"(half|semi)[ -]?range|{_MAX_LESS_MIN}\) ?/ ?2|ranges?\b[^,;]{{0,12}} (is|are) (the )?amplitude"


def check_cycles(cycles: Floats, error: Callable[[str, int], InputError]) -> None:
    """Refuse rows of (max, min, count) that are no load cycles."""
    peak, valley, count = cycles.T
    for bad, problem in (
        (valley >= peak, "has a min that is not below its max; the order is max, min, count"),
        (
            (count < 1) | (count != np.round(count)) | (count > 1e15),
            "has a count that is not a whole number from 1 up",
        ),
        (np.full(len(peak), peak.max() <= 0), "has no tensile peak, nor has any other; tension is positive"),
    ):
        if bad.any():
            raise error(problem, int(np.argmax(bad)))


def read_sequence(path: str | os.PathLike[str], choices: Mapping[str, Any]) -> tuple[Floats, Reading]:
    """Rows of (max, min, count) from a file of levels, or of turning points in one column; and what was read."""

    def interpret(table: Table) -> tuple[Floats, Reading]:
        columns = Columns(table, choices, keys=True)
        cycles, roles = _cycles(columns)
        _check_statements(columns, cycles, choices)
        doubt_stated_counts(columns)
        _doubt_definitions(columns)
        _doubt_joining(columns)
        with suppress(InputError):
            valid_rows(columns, leave_out=False)
        doubt_marks(columns, leave_out=False)
        return cycles, close_account(columns, roles, BESIDE_LEVELS)

    return read_table(path, interpret, choices.get("sheet"), sheet_option="sheet", prepare=levels_only)


def _cycles(columns: Columns) -> tuple[Floats, list[Role]]:
    """The rows of (max, min, count), and the roles that a column left over might have had."""
    levels = None if columns.is_chosen(POINTS) else _headed_levels(columns) or _unheaded_levels(columns)
    if levels is None:
        cycles = cycles_of_points(columns, points_column(columns))
        check_cycles(cycles, lambda problem, _: columns.table.error(problem))
        return cycles, [POINTS]
    cycles = np.column_stack([*levels, counts_of(columns) * shares_of(columns)])
    _doubt_rising_counts(columns, cycles)
    _doubt_totals(columns, cycles)
    return _whole_cycles(columns, cycles), [*LEVELS.values(), COUNT]


def _headed_levels(columns: Columns) -> tuple[Floats, Floats] | None:
    """Each row's max and min, if two columns are headed or named as such a pair, or one is and R is stated."""
    table, found = columns.table, level_columns(columns)
    ratios = stated_for([each for each in table.statements if each.quantity == "ratio"], np.arange(len(table.lines)))
    points = len(found) == 1 and has_words(table.headings[min(found.values())].name, BOTH_TURNS)
    stated = ["ratio"] if ratios is not None and "ratio" not in found and not points else []
    if (pair := first_pair([*found, *stated])) is None:
        if any(columns.is_chosen(LEVELS[name]) for name in found):
            raise table.error("needs two columns for its levels, such as max with min or ratio, or mean with "
                              "amplitude or range; name both")  # fmt: skip
        return None
    loads = [name for name in pair if name != "ratio"]
    known = dict(zip(loads, in_one_unit(columns, [(found[name], LEVELS[name]) for name in loads]), strict=True))
    if "ratio" in pair and "ratio" in found:
        known["ratio"] = columns.take(found["ratio"], RATIO)
    elif "ratio" in pair and ratios is not None:
        known["ratio"] = ratios
        columns.notes.append("R is as the file states it")
    peak, valley = extremes(known)
    for row in np.flatnonzero(~np.isfinite(peak) | (known.get("ratio", 0) == 1))[:1]:
        raise table.error(f"has R = {known['ratio'][row]:g}, which makes no cycle with its {loads[0]}; mend or remove "
                          "the row", int(row))  # fmt: skip
    for name in [name for name in found if name not in pair]:
        with suppress(InputError):
            _check_level(columns, name, found[name], peak, valley)
    return peak, valley


def _check_level(columns: Columns, name: str, column: int, peak: Floats, valley: Floats) -> None:
    """A third level may be in any unit, so it need only be in proportion to that of the cycles."""
    values = columns.take(column, LEVELS[name], blanks=True)
    largest = np.nanmax(np.abs(level_of(name, peak, valley)))
    if name != "ratio" and np.nanmax(np.abs(values)) > 0:
        values = values * largest / np.nanmax(np.abs(values))
    for row in np.flatnonzero(misfit(name, values, peak, np.where(valley < peak, valley, np.nan)) > AGREE)[:1]:
        columns.warn(
            f"{columns.table.named(column)} does not agree with the two columns that are used, as on line "
            f"{columns.table.line_numbers[row]}. To use it, name it with {columns.option(f'{name}_column')}."
        )


def _doubt_rising_counts(columns: Columns, cycles: Floats) -> None:
    """Each row's own count rises from row to row only in a spectrum that is sorted by its peaks or its ranges."""
    peaks, valleys, counts = cycles.T
    is_sorted = any((np.diff(each) <= 0).all() or (np.diff(each) >= 0).all() for each in (peaks, peaks - valleys))
    rising = len(counts) >= _FEWEST_RISING and (np.diff(counts) > 0).all()
    if rising and not is_sorted and not columns.is_chosen(COUNT):
        columns.warn('the counts rise in every row, and are taken as each row\'s own. Head them "cumulative" if they '
                     f"are a running total, or else name them with {columns.option('count_column')}.")  # fmt: skip


def _doubt_totals(columns: Columns, cycles: Floats) -> None:
    """Whatever its label, a row of totals has the others' summed count, with their highest, summed or mean peak."""
    for row in (len(cycles) - 1, 0) if len(cycles) > 2 else ():
        peak, _, count = cycles[row]
        peaks, _, counts = np.delete(cycles, row, axis=0).T
        if np.isclose(count, counts.sum()) and np.isclose(peak, [peaks.max(), peaks.sum(), peaks.mean()]).any():
            columns.warn(f"line {columns.table.line_numbers[row]} looks like a total of the other rows, and is run as "
                         "loads. If it is a total, remove it.")  # fmt: skip


def _doubt_definitions(columns: Columns) -> None:
    """A remark may say that an amplitude is the whole range, or a range only half of it."""
    for role, name, words, other in (
        (AMPLITUDE, "amplitude", _WHOLE_RANGE, RANGE),
        (RANGE, "range", _HALF_RANGE, AMPLITUDE),
    ):
        said = columns.table.saying(name, words)
        if said and columns.taken(role) and not columns.is_chosen(role):
            columns.warn(f"a remark says {said}, but an amplitude is taken as half of a range. To use it, name the "
                         f"column with {columns.option(f'{other.key}_column')}.")  # fmt: skip


def _whole_cycles(columns: Columns, cycles: Floats) -> Floats:
    """A rainflow count has empty bins, and half cycles, which are whole in two passes through the rows."""
    table, counts = columns.table, cycles[:, 2]
    rows = np.arange(len(cycles))
    if table.headed and counts.min() >= 0 < counts.max() and (2 * counts % 1 == 0).all():
        if (halves := counts % 1 > 0).any():
            columns.notes.append(
                "the rows are run twice in each repeat, and each half cycle is a whole one in one pass"
            )
            turns = np.where(halves, np.where(np.cumsum(halves) % 2, 0.5, -0.5), 0.0)
            rows = np.tile(rows, 2)
            cycles = np.column_stack([cycles[rows, :2], np.append(counts + turns, counts - turns)])
        if not counts.all():
            columns.notes.append(f"{int((counts == 0).sum()):,} row(s) have a count of 0")
        rows, cycles = rows[cycles[:, 2] > 0], cycles[cycles[:, 2] > 0]

    def error(problem: str, row: int) -> InputError:
        mend = '; half cycles are read from a column headed "count", and other parts must be scaled up'
        return table.error(problem + mend if "count that" in problem else problem, rows[row])

    check_cycles(cycles, error)
    return cycles


def _check_statements(columns: Columns, cycles: Floats, stage: Mapping[str, Any]) -> None:
    """The rows give the shape of the load and the stage its size, and a caption must agree with them."""
    peak, valley = np.append(cycles[:, 0], cycles[:, 0].max()), np.append(cycles[:, 1], cycles[:, 1].min())
    for statement in columns.table.statements:
        if statement.quantity == "ratio":
            if not (misfit("ratio", statement.value, peak, valley) <= AGREE).any():
                columns.warn(f'"{statement.text}" is not used, and no cycle has that R. To use it, give a column of R '
                             f"and name it with {columns.option('ratio_column')}.")  # fmt: skip
        elif statement.quantity in (*LEVELS, "load") and statement.dimension is not None:
            key = "max_force" if statement.dimension is FORCE else "max_stress"
            top = to_number(stage[key], statement.dimension, key) if stage.get(key) is not None else np.nan
            names = ["max", "min"] if statement.quantity == "load" else [statement.quantity]
            misfits = [misfit(name, statement.value * peak[-1] / top, peak, valley) for name in names]
            if not (np.array(misfits) <= AGREE).any():
                columns.warn(f'"{statement.text}" is not used: the stage sets the highest peak. To use it, give {key}.')


def _doubt_joining(columns: Columns) -> None:
    """Flights and blocks follow one another, but spectra and specimens are tests of their own."""
    table = columns.table
    later = [line for row, lines in table.blocks.items() if row for line in lines]
    found = [f'"{line.strip(PADDING)[:40]}"' for line in later if re.match(rf"\W*({_OWN_TEST})\b", line, re.IGNORECASE)]
    for column in columns.unread(table.other_cells):
        if re.fullmatch(_OWN_TEST, table.headings[column].name) and len(set(table.other_cells[column].values())) > 1:
            found.append(table.named(column))
    for words in found[:1]:
        columns.warn(f"{words} tells of several tests, and their rows are run in turn. Give each a file of its own.")


def _unheaded_levels(columns: Columns) -> tuple[Floats, Floats] | None:
    table = columns.table
    if table.headed or len(table.numeric) != len(table.labels) or len(table.numeric) < 3:
        return None
    indices = [column for column in table.numeric if columns.is_index(column)]
    places = [column for column in table.numeric if column not in indices[:1] or len(table.numeric) == 3 == column + 1]
    words = re.findall(r"max|min|mean|amp|range|count|cycles", " ".join(table.notes[-1:]).lower())
    if len(places) > 3 or (len(words) > 1 and words[:2] != ["max", "min"]):
        return None
    columns.notes.append("with no headings, the order is taken to be max, min, count")
    return columns.take(places[0], MAX), columns.take(places[1], MIN)
