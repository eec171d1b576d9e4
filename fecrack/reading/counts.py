"""How many cycles each row of a sequence stands for. A row's number or a running total is no such count."""

import re

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.leftovers import is_condition, unexplained
from fecrack.reading.roles import MOTION, NOT_MEASURED
from fecrack.reading.table_columns import NO_COLUMN, Columns, Role, has_words
from fecrack.reading.tables import Table, quoted
from fecrack.reading.units import CYCLES

_RUNNING = r"cum\w*|total|elapsed|running|accumulated|start|end|from|to"
COUNT = Role(
    "count",
    (
        r"counts?|times|repe\w*|reps|occurr?\w*|(n|no|num|number|#) (of )?cyc\w*|n_?cyc\w*|anzahl",
        r"k?cycles|zyklen|lastwechsel|lastspiel\w*|ni?|number|segments|reversals",
    ),
    (CYCLES,),
    rf"{_RUNNING}|cycle (number|no|#|index)|(block|level|step|row|point|flight|segment) (number|no|#)",
)
_OTHER_SIGNALS = rf"{MOTION}|{NOT_MEASURED}|k ?m(ax|in)|(delta |d)k|damage"
#: What cannot matter beside the levels of a sequence and their counts.
BESIDE_LEVELS = rf"{_OTHER_SIGNALS}|{_RUNNING}|cycles?|n"
_KIND = Role("kind of cycle", ())
_RUNNING_COUNT = Role(
    "count", (rf"({_RUNNING}) .*\b(cycles?|n|count)|(cycles?|n|count) .*({_RUNNING})", r"cycle|cum\w*")
)
_STATED_COUNT = r"\d ?(cycles|times|repe\w+|[x×]\b)|(repeat\w*|\b[x×]|count\w*)[\s:=]*\d"
_OF_THE_COUNTS = r"count|cycles|occurr|exceedance"
_NO_OWN_COUNT = (
    r"cumulative|exceedance|running total|at the end of each|thousands|hundreds|multiplied"
    r"|\b(are|in|of) (half[ -]?cycles|reversals)"
)
_REPEAT_OF_A_PART = r"repeat\w* (the )?(steps?|rows?|lines?|levels?) ?\d"
# Counts that rise over more rows than any spectrum has levels are a running total.
_MOST_RISING_COUNTS = 30


def counts_of(columns: Columns) -> Floats:
    """Each row's count. It is 1 only if no column might hold another."""
    table, option = columns.table, columns.option("count_column")
    ones = np.ones(len(table.lines))
    if columns.is_chosen(COUNT):
        column = columns.find(COUNT)
        if column is not None and has_words(table.headings[column].name, r"exceed\w*|cum\w*"):
            columns.warn(f"{table.named(column)} is headed as a running total, and is taken as each row's own count.")
        return ones if column is None else _taken_counts(columns, column)
    if any(not cells and columns.fits(column, COUNT) for column, cells in table.other_cells.items()):
        raise table.error("has a count column with no values; fill it in, or remove its heading for counts of 1")
    others = [column for column in columns.unread() if not columns.is_index(column)]
    column = columns.find(COUNT, others) if table.headed else next(iter(others), None)
    if column is not None:
        counts = _taken_counts(columns, column)
        if _may_be_running(counts, _counts_by_name(table, column)):
            raise _unclear_count(columns, column)
        # "Cycles" beside "Repeats" may be meant as their product.
        rises = (np.diff(table.column(rival)) for rival in columns.find_all(COUNT, set(others) - {column}))
        if not all(np.array_equal(rise, counts[1:]) or np.array_equal(rise, counts[:-1]) for rise in rises):
            raise columns.missing(COUNT, "more than one column")
        return counts
    for column in set(columns.unread()) - set(others):
        if _counts_by_name(table, column) or (column == 2 and not table.headed):
            raise _unclear_count(columns, column)
    unknown = unexplained(columns, _OTHER_SIGNALS)
    if (column := columns.find(_RUNNING_COUNT, others)) is not None:
        totals = table.column(column)
        if has_words(table.headings[column].name, r"cum\w*|accumulated") and (np.diff(totals, prepend=0) > 0).all():
            columns.notes.append("each row's count is the rise in the cumulative one")
            return np.diff(_taken_counts(columns, column), prepend=0)
        # Too short to show itself an index by its values alone.
        if np.any(np.diff(totals) != 1):
            raise _unclear_count(columns, column)
    elif any(column in unknown or _may_be_a_count(columns, column) for column in others):
        raise table.error(f'does not say which column holds the number of cycles; head one "count", name it with '
                          f'{option}, or set {option} = "{NO_COLUMN}" for one cycle in each row')  # fmt: skip
    columns.notes.append("each row is one cycle")
    return ones


def doubt_stated_counts(columns: Columns) -> None:
    """Warn of a count that a remark gives among the rows, and of a title that says what the counts are."""
    table = columns.table
    among = [words for row, words in table.remarks if row and re.search(_STATED_COUNT, words, re.IGNORECASE)]
    said = table.saying(_OF_THE_COUNTS, _NO_OWN_COUNT) or table.saying(_REPEAT_OF_A_PART)
    if among:
        said = quoted(among[0])
    if said and not columns.is_chosen(COUNT):
        columns.warn(f"a remark says {said}, which is not used. Give each row its own count, in a column named by "
                     f"{columns.option('count_column')}.")  # fmt: skip


def shares_of(columns: Columns) -> Floats | float:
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
    # A clock ticks evenly, unless the record is too long to be a table of levels.
    uneven = len(steps) < _MOST_RISING_COUNTS and (len(steps) < 2 or np.ptp(steps) > 1e-3 * np.abs(steps).max())
    if (often and not steps.any()) or (not often and uneven):
        columns.warn(f"{table.named(column)} is not used, and each row is one cycle. If it counts the cycles, name it "
                     f"with {columns.option('count_column')}.")  # fmt: skip
    return bool(steps.any() if often else (steps < 0).any())


def _counts_by_name(table: Table, column: int) -> bool:
    name = table.headings[column].name
    return has_words(name, COUNT.names[0]) and not has_words(name, "cycle")


def _may_be_running(counts: Floats, counts_by_name: bool) -> bool:
    steps = np.diff(counts)
    if len(steps) >= 3 and (steps > 0).all() and (len(counts) > _MOST_RISING_COUNTS or not np.ptp(steps)):
        return True
    # An index may skip a row, or start again with each flight.
    numbered, restarts = steps == 1, counts[1:] == counts.min()
    return bool(not counts_by_name and numbered.sum() >= max(2, len(steps) / 2) and (numbered | restarts).mean() > 0.7)


def _taken_counts(columns: Columns, column: int) -> Floats:
    unit = columns.unit(column, COUNT)
    counts = columns.take(column, COUNT, unit)
    return np.round(counts, 6) if unit else counts


def _unclear_count(columns: Columns, column: int) -> InputError:
    option = columns.option("count_column")
    return columns.table.error(f"{columns.table.named(column)} may be a running count, and not the cycles in each "
                               f'row; set {option} = {column + 1} if it is those, or "{NO_COLUMN}" if each row is '
                               "one cycle")  # fmt: skip
