"""The R of measured rates, from every part of a file that gives it. One is used, and the others check it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.errors import InputError
from fecrack.reading.load_levels import LEVELS, extremes, first_pair, stated_for
from fecrack.reading.roles import K_MAX, K_MIN, LOADS, RATIO
from fecrack.reading.statements import Statement
from fecrack.reading.table_columns import Columns, in_one_unit
from fecrack.reading.tables import Table

# An R that is worked out from two rounded columns is good to this.
_ROUNDING = 0.03
_OTHER_RATIO = 0.045
_ZERO_OR_LESS = -np.inf
_OF_K = {"max": K_MAX, "min": K_MIN}
_OF_LOADS = {name: role for name, role in LEVELS.items() if role is not RATIO}
_CONSTANT_K_MAX = r"const\w*[ -]k[ _]?max|k[ _]?max\W+(is |was |held )*const"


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
        if said := _quoted(_captions(table, "ratio")):
            raise InputError("--ratio", f'is missing, and {said} in {table.source} gives no one R for sure; give it, '
                             'or a column "R" if there are several')  # fmt: skip
        raise InputError("--ratio", f'is missing, and {table.source} has no column "R"; give either')
    used = usable[0]
    columns.notes.append(f"R is from {used.source}")
    for other in found:
        blanks = np.where(other.values == _ZERO_OR_LESS, used.values, np.abs(other.values - used.values))
        if rows.any() and np.mean(blanks[rows] > _OTHER_RATIO) > 0.1:
            row = np.flatnonzero(rows)[np.nanargmax(blanks[rows])]
            says = "0 or less" if other.values[row] == _ZERO_OR_LESS else f"{other.values[row]:.2g}"
            columns.warn(
                f"R is taken from {used.source}, and is {used.values[row]:.2g} on line {table.line_numbers[row]}; by "
                f"{other.source} it is {says}. Check both; --ratio-column and --delta-k-column name other columns."
            )
    # Series side by side each have an R, and a title may list them all.
    if headed is None:
        _doubt_remarks(columns, rows, used.values)
    return used.values


def _as_written(columns: Columns, headed: float | None) -> Iterator[_Ratios]:
    table, rows = columns.table, np.arange(len(columns.table.lines))
    if (column := columns.find(RATIO)) is not None:
        yield _Ratios(table.named(column), columns.take(column, RATIO))
    if headed is not None:
        yield _Ratios(f"the heading's R = {headed:g}", np.full(len(rows), headed), 0.0)
    captions = [each for each in _captions(table, "ratio") if not each.hint]
    if (stated := stated_for(captions, rows)) is not None:
        prose = not all(each.plain for each in captions) and np.ptp(stated) == 0
        yield _Ratios(_quoted(captions), stated, np.inf if prose else 0.0, bool(prose))
    elif column is None and headed is None and any(each.first for each in captions):
        raise table.error('does not have one R stated above each block; give the table a column "R"')


def _worked_out(columns: Columns, shares: Floats | None) -> Iterator[_Ratios]:
    table = columns.table
    for roles in (_OF_K, _OF_LOADS):
        found = {name: rivals[0] for name, role in roles.items() if len(rivals := columns.find_all(role)) == 1}
        if pair := first_pair(found):
            with suppress(InputError):
                values = in_one_unit(columns, [(found[name], roles[name]) for name in pair])
                source = " with ".join(table.named(found[name]) for name in pair)
                yield _Ratios(source, _ratios(dict(zip(pair, values, strict=True))), _ROUNDING)
    if shares is not None:
        # A ΔK that equals Kmax may be that of any R from 0 down.
        yield _Ratios("ΔK over Kmax", np.where(shares >= 1 - _ROUNDING, _ZERO_OR_LESS, 1 - shares), _ROUNDING)
    for dimension in LOADS:
        captions = {name: [each for each in _captions(table, name) if each.dimension is dimension] for name in LEVELS}
        stated = {name: stated_for(each, np.arange(len(table.lines))) for name, each in captions.items()}
        known = {name: values for name, values in stated.items() if values is not None}
        if pair := first_pair(known):
            yield _Ratios(_quoted([each for name in pair for each in captions[name]]), _ratios(known), prose=True)


def _ratios(levels: dict[str, Floats]) -> Floats:
    peak, valley = extremes(levels)
    return valley / np.where(peak > 0, peak, np.nan)


def _captions(table: Table, quantity: str) -> list[Statement]:
    return [each for each in table.statements if each.quantity == quantity and each.column is None]


def _quoted(captions: list[Statement]) -> str:
    return " and ".join(dict.fromkeys(f'"{each.text}"' for each in captions[:6]))


def _doubt_remarks(columns: Columns, rows: Bools, ratios: Floats) -> None:
    """Of those that give no one R for each row."""
    table, every = columns.table, np.arange(len(rows))
    captions = _captions(table, "ratio")
    if stated_for(captions, every) is not None:
        captions = [each for each in captions if each.hint]
    for each in captions:
        # A title may list the R of every block.
        own = ratios[rows & each.covers(every) if each.first else rows]
        if len(own) and not (np.abs(own - each.value) <= _OTHER_RATIO).any():
            columns.warn(f'"{each.text}" is not used, and no rate has that R. Give each row its R in a column, named '
                         "by --ratio-column.")  # fmt: skip
    if (said := table.saying(_CONSTANT_K_MAX)) and len(set(ratios[rows])) == 1:
        columns.warn(f'a remark says {said}, but one R is used for every rate. Add a column "Kmax", or one of R.')
