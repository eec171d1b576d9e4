"""Reading and checking the rows of a block or sequence."""

import os
import re
from collections.abc import Callable

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.tables import Table, read_table

_LOAD = r"load|force|stress|value|level|peak|point"
_MAX, _MIN, _COUNT = r"max|peak|upper", r"min|valley|trough|lower", r"count|cycles|repe|number|^n$"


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


def read_sequence(path: str | os.PathLike[str]) -> Floats:
    """Rows of (max, min, count) from a file of such rows, or of turning points in one column."""
    table = read_table(path)
    peaks, valleys = table.matching(_MAX), table.matching(_MIN)
    if len(peaks) == len(valleys) == 1 and peaks != valleys:
        columns = peaks + valleys + _count_column(table, peaks + valleys)
    elif len(table.numeric) == 1 and len(table.labels) == 1:
        return _cycles_of_points(table, table.numeric)
    elif len(named := table.matching(_LOAD)) == 1 and not table.matching(_COUNT):
        return _cycles_of_points(table, named)
    elif len(table.numeric) == len(table.labels) == 3 and not any(table.labels):
        columns = table.numeric
    else:
        raise table.error('does not say which columns hold the loads; head them "max", "min" and "count", or '
                          'give turning points in one column headed "load"')  # fmt: skip
    cycles = table.numbers(columns)
    cycles = cycles if len(columns) == 3 else np.column_stack([cycles, np.ones(len(cycles))])
    check_cycles(cycles, table.error)
    return cycles


def _count_column(table: Table, taken: list[int]) -> list[int]:
    named = [column for column in table.matching(_COUNT) if column not in taken]
    if any(re.search(_COUNT, cell, re.IGNORECASE) for cell in table.header[len(table.labels) :]):
        raise table.error("has a count column with no values; fill it in, or remove its heading for counts of 1")
    if len(named) > 1 or (not named and set(table.numeric) - set(taken)):
        raise table.error('does not say which column holds the number of cycles; head exactly one "count"')
    return named


def _cycles_of_points(table: Table, column: list[int]) -> Floats:
    """Repeats, and points on the way between two turns, are dropped. The end joins the start."""
    points = table.numbers(column)[:, 0]
    points = points[points != np.roll(points, 1)]
    rising = points > np.roll(points, 1)
    turning = rising != np.roll(rising, -1)
    if not turning.any():
        raise table.error("never changes its load; a sequence needs at least one peak and one valley")
    points = np.roll(points[turning], int(rising[turning][0]))
    cycles = np.column_stack([points[1::2], points[::2], np.ones(len(points) // 2)])
    check_cycles(cycles, lambda problem, _: table.error(problem))
    return cycles
