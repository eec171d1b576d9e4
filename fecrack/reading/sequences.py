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
from fecrack.reading.columns import NO_COLUMN, Columns, MissingColumn, Role, has_words, in_one_unit
from fecrack.reading.leftovers import close_account, is_condition, unexplained
from fecrack.reading.levels import AGREE, LEVELS, extremes, first_pair, level_columns, level_of, misfit, stated_for
from fecrack.reading.roles import AMPLITUDE, LOAD, MAX, MEAN, MIN, MOTION, NOT_MEASURED, RANGE, RATIO
from fecrack.reading.sources import read_table
from fecrack.reading.tables import Table
from fecrack.reading.units import CYCLES, FORCE, to_number
from fecrack.reading.validity import valid_rows

_RUNNING = r"cum\w*|total|elapsed|running|accumulated|start|end|from|to"
_POINTS = LOAD._replace(
    names=(*LOAD.names, r"[sσy]|values?|turning points?|peaks?( valleys?)?", r"levels?|points?"),
    unless=f"{LOAD.unless}|{MEAN.names[0]}|{AMPLITUDE.names[0]}|{RANGE.names[0]}|ratio|case|no|number|#|time",
)
_COUNT = Role(
    "count",
    (
        r"counts?|times|repe\w*|reps|occurr?\w*|(n|no|num|number|#) (of )?cyc\w*|n_?cyc\w*|anzahl",
        r"k?cycles|ni?|number|segments|reversals",
    ),
    (CYCLES,),
    rf"{_RUNNING}|cycle (number|no|#|index)|(block|level|step|row|point|flight|segment) (number|no|#)",
)
_HARMLESS = rf"{MOTION}|{NOT_MEASURED}|{_RUNNING}|cycles?|n|k ?m(ax|in)|(delta |d)k|damage"
# Such a heading names the turning points, though it holds the name of a level.
_BOTH_TURNS = r"(peaks?|max\w*) (and |/ )?(valleys?|troughs?|min\w*)|(/|of|to|by) (the )?\w*(max|peak)\w*"
_KIND = Role("kind of cycle", ())
# Any other word in the heading of turning points may say that they are none.
_OF_POINTS = (
    r"\w*(load|force|stress|kraft|last|spannung)\w*|[pfsσy]\d?|sigma|values?|turning|points?|levels?|peaks?|valleys?|troughs?"
    r"|\w*max\w*|min\w*|and|of|to|by|the|/|axial|applied|nominal|remote|gross|normali[sz]ed|relative|scaled|fraction"
    r"|spectrum|sequence|history|signal|data|reversals|extrem\w+|\w|\d+|carga|charge"
)
_RUNNING_COUNT = Role("count", (rf"({_RUNNING}) .*\b(cycles?|n|count)|(cycles?|n|count) .*({_RUNNING})", "cycle"))
# Counts that rise over more rows than any spectrum has levels are a running total.
_MOST_RISING_COUNTS = 30
# A first or last number this many times the largest of the others is a count or a marker, as likely as a load.
_STRAY = 3.0
_LONGEST_NAME = 4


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
        with suppress(InputError):
            valid_rows(columns, leave_out=False)
        return cycles, close_account(columns, roles, _HARMLESS)

    return read_table(path, interpret, choices.get("sheet"), sheet_option="sheet", prepare=levels_only)


def _cycles(columns: Columns) -> tuple[Floats, list[Role]]:
    """The rows of (max, min, count), and the roles that a column left over might have had."""
    levels = None if columns.is_chosen(_POINTS) else _headed_levels(columns) or _unheaded_levels(columns)
    if levels is None:
        return _cycles_of_points(columns, _points_column(columns)), [_POINTS]
    return _whole_cycles(columns, np.column_stack([*levels, _counts(columns) * _shares(columns)])), [
        *LEVELS.values(),
        _COUNT,
    ]


def _headed_levels(columns: Columns) -> tuple[Floats, Floats] | None:
    """Each row's max and min, if two columns are headed or named as such a pair, or one is and R is stated."""
    table, found = columns.table, level_columns(columns)
    ratios = stated_for([each for each in table.statements if each.quantity == "ratio"], np.arange(len(table.lines)))
    points = len(found) == 1 and has_words(table.headings[min(found.values())].name, _BOTH_TURNS)
    if (pair := first_pair([*found, *(["ratio"] if ratios is not None and not points else [])])) is None or pair[
        0
    ] == pair[1]:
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
    values = columns.take(column, LEVELS[name], gaps=True)
    largest = np.nanmax(np.abs(level_of(name, peak, valley)))
    if name != "ratio" and np.nanmax(np.abs(values)) > 0:
        values = values * largest / np.nanmax(np.abs(values))
    for row in np.flatnonzero(misfit(name, values, peak, np.where(valley < peak, valley, np.nan)) > AGREE)[:1]:
        columns.warn(
            f"{columns.table.named(column)} does not agree with the two columns that are used, as on line "
            f"{columns.table.line_numbers[row]}. To use it, name it with {columns.option(f'{name}_column')}."
        )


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
    mend = '; half cycles are read from a column headed "count", and other parts must be scaled up'
    check_cycles(
        cycles, lambda problem, row: table.error(problem + (mend if "count that" in problem else ""), rows[row])
    )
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


def _counts(columns: Columns) -> Floats:
    table, option = columns.table, columns.option("count_column")
    ones = np.ones(len(table.lines))
    if columns.is_chosen(_COUNT):
        column = columns.find(_COUNT)
        return ones if column is None else _taken_counts(columns, column)
    if any(not cells and columns.fits(column, _COUNT) for column, cells in table.other_cells.items()):
        raise table.error("has a count column with no values; fill it in, or remove its heading for counts of 1")
    others = [column for column in columns.unread() if not columns.is_index(column)]
    column = columns.find(_COUNT, others) if table.headed else next(iter(others), None)
    if column is not None:
        counts = _taken_counts(columns, column)
        if _may_be_running(counts, _counts_by_name(table, column)):
            raise _unclear_count(columns, column)
        # "Cycles" beside "Repeats" may be meant as their product.
        rises = (np.diff(table.column(rival)) for rival in columns.find_all(_COUNT, set(others) - {column}))
        if not all(np.array_equal(rise, counts[1:]) or np.array_equal(rise, counts[:-1]) for rise in rises):
            raise columns.missing(_COUNT, "more than one column")
        return counts
    for column in set(columns.unread()) - set(others):
        if _counts_by_name(table, column) or (column == 2 and not table.headed):
            raise _unclear_count(columns, column)
    if (column := columns.find(_RUNNING_COUNT, others)) is not None:
        totals = table.column(column)
        if has_words(table.headings[column].name, r"cum\w*|accumulated") and (np.diff(totals, prepend=0) > 0).all():
            columns.notes.append("each row's count is the rise in the cumulative one")
            return np.diff(_taken_counts(columns, column), prepend=0)
        # Too short to show itself an index by its values alone.
        if np.any(np.diff(totals) != 1):
            raise _unclear_count(columns, column)
    elif unexplained(columns, _HARMLESS) or any(_may_be_a_count(columns, column) for column in others):
        raise table.error(f'does not say which column holds the number of cycles; head one "count", name it with '
                          f'{option}, or set {option} = "{NO_COLUMN}" for one cycle in each row')  # fmt: skip
    columns.notes.append("each row is one cycle")
    return ones


def _shares(columns: Columns) -> Floats | float:
    """A rainflow counter may say in words which rows are half cycles."""
    for column, cells in columns.table.other_cells.items():
        if cells and all(re.fullmatch(r"(half|full|whole)([ _-]?cycle)?", cell.lower()) for cell in cells.values()):
            return np.array([0.5 if "half" in cell.lower() else 1.0 for cell in columns.take_texts(column, _KIND)])
    return 1.0


def _may_be_a_count(columns: Columns, column: int) -> bool:
    """A histogram's "frequency" is one, unless it is in hertz. So is the time spent at each level, unlike a clock's."""
    table, heading = columns.table, columns.table.headings[column]
    often = has_words(heading.name, r"freq\w*|duration|dwell") and "hz" not in heading.label.lower()
    if not is_condition(columns, column) or not (often or has_words(heading.name, r"time|t|zeit|hours?")):
        return False
    try:
        steps = np.diff(table.column(column))
    except InputError:
        return False
    if often and not steps.any():
        columns.warn(f"{table.named(column)} is not used, and each row is one cycle. If it counts the cycles, name it "
                     f"with {columns.option('count_column')}.")  # fmt: skip
    return bool(steps.any() if often else (steps < 0).any())


def _counts_by_name(table: Table, column: int) -> bool:
    name = table.headings[column].name
    return has_words(name, _COUNT.names[0]) and not has_words(name, "cycle")


def _may_be_running(counts: Floats, counts_by_name: bool) -> bool:
    steps = np.diff(counts)
    if len(steps) >= 3 and (steps > 0).all() and (len(counts) > _MOST_RISING_COUNTS or not np.ptp(steps)):
        return True
    # An index may skip a row, or start again with each flight.
    numbered, restarts = steps == 1, counts[1:] == counts.min()
    return bool(not counts_by_name and numbered.sum() >= max(2, len(steps) / 2) and (numbered | restarts).mean() > 0.7)


def _taken_counts(columns: Columns, column: int) -> Floats:
    unit = columns.unit(column, _COUNT)
    counts = columns.take(column, _COUNT, unit)
    return np.round(counts, 6) if unit else counts


def _unclear_count(columns: Columns, column: int) -> InputError:
    option = columns.option("count_column")
    return columns.table.error(f"{columns.table.named(column)} may be a running count, and not the cycles in each "
                               f'row; set {option} = {column + 1} if it is those, or "{NO_COLUMN}" if each row is '
                               "one cycle")  # fmt: skip


def _points_column(columns: Columns) -> int:
    table = columns.table
    if columns.is_chosen(_POINTS):
        return columns.need(_POINTS)
    loads = [column for column in table.numeric if not columns.is_index(column)]
    if not loads:
        raise table.error("holds only a running count, and no loads; check that it is the right file")
    named = columns.find_all(_POINTS, loads)
    counted = [column for column in columns.find_all(_COUNT, loads) if column not in named]
    # A line above a single column may be a title, which can hold any word.
    one_level = [
        column
        for column in level_columns(columns).values()
        if not has_words(name := table.headings[column].name, _BOTH_TURNS) and len(name.split()) <= _LONGEST_NAME
    ]
    if len(one_level) == 1 and not set(named) - set(one_level):
        raise MissingColumn(table.source, f"does not say which cycles it means: {table.named(one_level[0])} gives one "
                            'level of each cycle, and a cycle needs two. Add a column such as "R" or "min"; or if it '
                            f"holds peaks and valleys by turns, set load_column = {one_level[0] + 1}")  # fmt: skip
    lone = len(loads) == 1 and (len(table.numeric) == len(table.labels) == 1 or not table.labels[loads[0]])
    if lone or (len(named) == 1 and not counted and not one_level):
        _doubt_points(columns, loads[0] if lone else named[0])
        return loads[0] if lone else named[0]
    raise MissingColumn(table.source, 'does not say which columns hold the loads; head them "max", "min" and "count", '
                        'or give turning points in one column headed "load". Or name them with max_column, '
                        "min_column and count_column, or with load_column")  # fmt: skip


def _doubt_points(columns: Columns, column: int) -> None:
    table = columns.table
    unknown = [word for word in table.headings[column].name.split() if not re.fullmatch(_OF_POINTS, word)]
    said = [found[0] for _, words in table.remarks if (found := re.search(r"\b(ranges|amplitudes)\b", words, re.I))]
    for words in [*said, *([" ".join(unknown)] if unknown else [])][:1]:
        columns.warn(
            f'{table.named(column)} is taken as peaks and valleys by turns, though the file says "{words}". Set '
            f'load_column = {column + 1} to confirm that; ranges or amplitudes need that heading, and a column "R".'
        )


def _cycles_of_points(columns: Columns, column: int) -> Floats:
    """Repeats, and points on the way between two turns, are dropped. The end joins the start."""
    table = columns.table
    if len(table.labels) == 1 and not columns.is_chosen(_POINTS) and _starts_with_its_count(table):
        columns.notes.append(f"its first number, {table.texts(0)[0]}, is the count of the points and no load")
        columns.skip_first_row()
    (points,) = in_one_unit(columns, [(column, _POINTS)])
    points = points[points != np.roll(points, 1)]
    rising = points > np.roll(points, 1)
    turning = rising != np.roll(rising, -1)
    if not turning.any():
        raise table.error("never changes its load; a sequence needs at least one peak and one valley")
    points = np.roll(points[turning], int(rising[turning][0]))
    cycles = np.column_stack([points[1::2], points[::2], np.ones(len(points) // 2)])
    check_cycles(cycles, lambda problem, _: table.error(problem))
    return cycles


def _starts_with_its_count(table: Table) -> bool:
    """Refuses a number that may be a count or an end marker, unless it plainly is the count."""
    points = table.column(0)
    rest = len(points) - 1
    if rest < 3:
        return False
    whole, sizes = points % 1 == 0, np.abs(points)
    bare = re.fullmatch(r"\d+", table.lines[0].strip(' \t,;|"'))
    if points[0] == rest and (points[0] > 1.5 * sizes[1:].max() or (bare and not whole.all())):
        return True
    doubtful = [row for row in (0, rest) if whole[row] and sizes[row] > _STRAY * np.delete(sizes, row).max()]
    # A load that is written with decimals, and comes again, is no count whatever its value.
    if whole[0] and points[0] > 2 and (bare or points[0] not in points[1:]):
        doubtful += [0] * (points[0] in (rest, rest + 1, rest / 2) or _counts_blocks(points))
    # The count may stand beside a scale factor.
    doubtful += [row for row in (0, 1) if points[row] == rest - 1 and points[row] > 1.5 * sizes[2:].max()]
    for row in sorted(doubtful)[:1]:
        raise table.error(f"{points[row]:g} may be a count or a marker, and no load; remove that line, or set "
                          "load_column = 1 if it is a load", row)  # fmt: skip
    return False


def _counts_blocks(points: Floats) -> bool:
    """Whether the file is all blocks that each start with the number of their points."""
    rows = [0]
    while rows[-1] < len(points) and points[rows[-1]] >= 2 and points[rows[-1]].is_integer():
        rows.append(rows[-1] + 1 + int(points[rows[-1]]))
    if rows[-1] != len(points):
        return False
    loads = np.delete(points, rows[:-1])
    return bool((loads % 1).any() or points[rows[:-1]].max() > 1.5 * np.abs(loads).max())
