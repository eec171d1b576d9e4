"""Telling apart the series in a table of rates: the rows of one specimen at one load ratio."""

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.reading.measured_rates import Measured

# Load ratios further apart than this are those of different tests.
_OTHER_RATIO = 0.03
# A new specimen starts where ΔK jumps against its trend by this much, and by this many times the steps beside it.
_JUMP, _STEPS = 0.05, 1.5
# The share of rows at which ΔK turns, above which the table has no order.
_IN_NO_ORDER = 0.45


def log_ranges(measured: Measured) -> Floats:
    """The logarithm of each ΔK."""
    return np.asarray(np.log(measured.k_max * (1 - measured.ratio)))


def rows_by_ratio(measured: Measured) -> list[Ints]:
    """The rows at each load ratio, in the order of the table."""
    order = np.argsort(measured.ratio, kind="stable")
    starts = 1 + np.flatnonzero(np.diff(measured.ratio[order]) > _OTHER_RATIO)
    return [np.sort(rows) for rows in np.split(order, starts) if len(rows)]


def series_in(measured: Measured, rows: Ints) -> list[Ints]:
    """These rows, cut where another test seems to start. Rows in no order stay together."""
    if len(rows) < 3:
        return [rows]
    steps = np.diff(log_ranges(measured)[rows])
    if np.mean(steps[1:] * steps[:-1] < 0) > _IN_NO_ORDER and np.median(np.abs(steps)) > _JUMP / 2:
        return [rows]
    padded = np.pad(steps, 1, "reflect")
    before, after = padded[:-2], padded[2:]
    turns = (steps * before < 0) | (steps * after < 0)
    jumps = np.abs(steps) > np.maximum(_JUMP, _STEPS * np.maximum(np.abs(before), np.abs(after)))
    other_ratio = np.abs(np.diff(measured.ratio[rows])) > 2 * _OTHER_RATIO
    return np.split(rows, 1 + np.flatnonzero((turns & jumps) | other_ratio))
