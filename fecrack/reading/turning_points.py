"""A sequence that is one column of peaks and valleys."""

import re

import numpy as np

from fecrack.arrays import Floats
from fecrack.reading.counts import COUNT
from fecrack.reading.load_levels import level_columns
from fecrack.reading.roles import AMPLITUDE, LOAD, MEAN, RANGE
from fecrack.reading.table_columns import Columns, MissingColumn, has_words, in_one_unit
from fecrack.reading.tables import Table

POINTS = LOAD._replace(
    names=(*LOAD.names, r"[sσy]|values?|turning points?|peaks?( valleys?)?", r"levels?|points?"),
    unless=f"{LOAD.unless}|{MEAN.names[0]}|{AMPLITUDE.names[0]}|{RANGE.names[0]}|ratio|case|no|number|#|time",
)
# Such a heading names the turning points, though it holds the name of a level.
BOTH_TURNS = r"(peaks?|max\w*) (and |/ )?(valleys?|troughs?|min\w*)|(/|of|to|by) (the )?\w*(max|peak)\w*"
# A first or last number this many times the largest of the others is a count or a marker, as likely as a load.
_STRAY = 3.0
_LONGEST_NAME = 4


def points_column(columns: Columns) -> int:
    """The column that is headed as loads, or is the only one. Peaks, ranges or amplitudes alone are refused."""
    table = columns.table
    if columns.is_chosen(POINTS):
        return columns.need(POINTS)
    loads = [column for column in table.numeric if not columns.is_index(column)]
    if not loads:
        raise table.error("holds only a running count, and no loads; check that it is the right file")
    named = columns.find_all(POINTS, loads)
    counted = [column for column in columns.find_all(COUNT, loads) if column not in named]
    # A line above a single column may be a title, which can hold any word.
    one_level = [
        column
        for column in level_columns(columns).values()
        if not has_words(name := table.headings[column].name, BOTH_TURNS) and len(name.split()) <= _LONGEST_NAME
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
    if said := columns.table.saying(r"\b(ranges|amplitudes)\b"):
        columns.warn(
            f"{columns.table.named(column)} is taken as peaks and valleys by turns, though the file says {said}. Set "
            f'load_column = {column + 1} to confirm that; ranges or amplitudes need that heading, and a column "R".'
        )


def cycles_of_points(columns: Columns, column: int) -> Floats:
    """Repeats, and points on the way between two turns, are dropped. The end joins the start."""
    table = columns.table
    if len(table.labels) == 1 and not columns.is_chosen(POINTS) and _starts_with_its_count(table):
        columns.notes.append(f"its first number, {table.texts(0)[0]}, is the count of the points and no load")
        columns.skip_first_row()
    (points,) = in_one_unit(columns, [(column, POINTS)])
    sizes = np.unique(np.abs(points))
    if len(sizes) > 2 and re.fullmatch("9{3,}", f"{sizes[-1]:g}") and sizes[-1] > _STRAY * sizes[-2]:
        line = columns.table.line_numbers[int(np.abs(points).argmax())]
        columns.warn(f"{sizes[-1]:g} on line {line} may mark a missing value, and is taken as a load. Remove it.")
    points = points[points != np.roll(points, 1)]
    rising = points > np.roll(points, 1)
    turning = rising != np.roll(rising, -1)
    if not turning.any():
        raise table.error("never changes its load; a sequence needs at least one peak and one valley")
    points = np.roll(points[turning], int(rising[turning][0]))
    cycles = np.column_stack([points[1::2], points[::2], np.ones(len(points) // 2)])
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
        is_like_a_count = points[0] in (rest, rest + 1, rest / 2) or _counts_blocks(points)
        if is_like_a_count:
            doubtful.append(0)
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
