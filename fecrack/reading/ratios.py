"""The R of measured rates, from every part of a file that gives it. One is used, and the others check it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.errors import InputError
from fecrack.reading.columns import Columns, in_one_unit
from fecrack.reading.levels import stated_for
from fecrack.reading.roles import K_MAX, K_MIN, MAX, MIN, RATIO

# An R that is worked out from two rounded columns is good to this.
_ROUNDING = 0.03
_OTHER_RATIO = 0.045
_ZERO_OR_LESS = -np.inf


class _Ratios(NamedTuple):
    """R in each row, by one part of the file.

    The user's R is refused if it differs by more than `rounding`. Prose may speak of anything, and yields to it.
    """

    source: str
    values: Floats
    rounding: float = np.inf
    prose: bool = False


def ratios_of(
    columns: Columns, rows: Bools, headed: float | None, shares: Floats | None, given: float | None
) -> Floats:
    """R in these rows. `headed` is the R in the series' headings, `shares` its ΔK/Kmax, and `given` the user's R."""
    table, found = columns.table, [*_as_written(columns, headed), *_worked_out(columns, shares)]
    usable = [each for each in found if np.isfinite(each.values[rows]).all()]
    if given is not None:
        for each in usable[:1]:
            for other in each.values[rows & (np.abs(each.values - given) > each.rounding)][:1]:
                raise InputError("--ratio", f"is {given:g}, but {table.source} says {other:.3g}; mend one of them")
        found.append(_Ratios(f"--ratio {given:g}", np.full(len(rows), given)))
        # A column overrules the user, who may have given R for another of the files.
        usable = [*(each for each in usable if not each.prose), found[-1]]
    if not usable:
        if any(columns.fits(column, RATIO) for column in table.other_cells):
            raise columns.missing(RATIO)
        raise InputError("--ratio", f'is missing, and {table.source} has no column "R"; give either')
    used = usable[0]
    columns.notes.append(f"R is from {used.source}")
    for other in found:
        gaps = np.where(other.values == _ZERO_OR_LESS, used.values, np.abs(other.values - used.values))
        if rows.any() and np.mean(gaps[rows] > _OTHER_RATIO) > 0.1:
            row = np.flatnonzero(rows)[np.nanargmax(gaps[rows])]
            says = "0 or less" if other.values[row] == _ZERO_OR_LESS else f"{other.values[row]:.2g}"
            columns.warn(
                f"R is taken from {used.source}, and is {used.values[row]:.2g} on line {table.line_numbers[row]}; by "
                f"{other.source} it is {says}. Check both; --ratio-column and --delta-k-column name other columns."
            )
    return used.values


def _as_written(columns: Columns, headed: float | None) -> Iterator[_Ratios]:
    table, rows = columns.table, np.arange(len(columns.table.lines))
    if (column := columns.find(RATIO)) is not None:
        yield _Ratios(table.named(column), columns.take(column, RATIO))
    if headed is not None:
        yield _Ratios(f"the heading's R = {headed:g}", np.full(len(rows), headed), 0.0)
    captions = [each for each in table.statements if each.quantity == "ratio" and each.column is None]
    texts = " and ".join(dict.fromkeys(f'"{each.text}"' for each in captions[:6]))
    if (stated := stated_for(captions, rows)) is not None:
        prose = not all(each.plain for each in captions) and np.ptp(stated) == 0
        yield _Ratios(texts, stated, np.inf if prose else 0.0, bool(prose))
    elif captions and column is None and headed is None:
        if any(each.first for each in captions):
            raise table.error('does not have one R stated above each block; give the table a column "R"')
        columns.warn(f"{texts} are stated, and none is used. Give each row its R in a column, named by --ratio-column.")


def _worked_out(columns: Columns, shares: Floats | None) -> Iterator[_Ratios]:
    table = columns.table
    for top, bottom in ((K_MAX, K_MIN), (MAX, MIN)):
        with suppress(InputError):
            if (high := columns.find(top)) is not None and (low := columns.find(bottom)) is not None:
                highs, lows = in_one_unit(columns, [(high, top), (low, bottom)])
                ratios = lows / np.where(highs > 0, highs, np.nan)
                yield _Ratios(f"{table.named(low)} over {table.named(high)}", ratios, _ROUNDING)
    if shares is not None:
        # A ΔK that equals Kmax may be that of any R from 0 down.
        yield _Ratios("ΔK over Kmax", np.where(shares >= 1 - _ROUNDING, _ZERO_OR_LESS, 1 - shares), _ROUNDING)
