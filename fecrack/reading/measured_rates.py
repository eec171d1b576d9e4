"""Reading measured growth rates, at one load ratio or several."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.errors import InputError
from fecrack.reading.account import Reading
from fecrack.reading.columns import Columns, has_words, in_one_unit
from fecrack.reading.headings import Unit
from fecrack.reading.leftovers import close_account
from fecrack.reading.levels import stated_for
from fecrack.reading.rate_tables import BESIDE_RATES, check_plausible, k_unit, rate_columns, rate_unit, ratio_in_heading
from fecrack.reading.roles import APPLIED_K, CRACK, DELTA_K, GROWTH_RATE, K_MAX, K_MIN, MAX, MIN, RATIO
from fecrack.reading.sources import read_table
from fecrack.reading.tables import Table
from fecrack.reading.units import LENGTH, is_power_of_ten
from fecrack.reading.validity import VALID, valid_rows

COLUMN_OPTIONS = (
    *(f"{role}_column" for role in ("delta_k", "rate", "ratio", "length", "valid")),
    "k_unit",
    "rate_unit",
    "sheet",
    "ignore",
)
#: What ΔK is where R < 0.
RANGES = ("full", "tensile")
_SAME_RATIO = 0.03
_OF_THE_TEST = r"material|alloy|environment|medium|atmosphere|orientation|condition|temp\w*"
# Rates that were measured this many degrees apart may not share a curve.
_OTHER_TEMPERATURE = 50.0


class Measured(NamedTuple):
    """Rates in mm/cycle, each at a Kmax in MPa√m, an R, and a crack length in mm, which is NaN if unknown.

    `line` is the line of the file that each is on. A rate that noise has made zero or negative is kept.
    """

    k_max: Floats
    ratio: Floats
    rate: Floats
    crack_length: Floats
    line: Floats


class _Ratios(NamedTuple):
    """R in each row, by one part of the file. The user's R may differ from it by `rounding`; by any amount if None."""

    source: str
    values: Floats
    rounding: float | None


class _Peaks(NamedTuple):
    """The column of Kmax if there is one, beside the ΔK whose unit it has unless it gives its own."""

    column: int | None
    unit: Unit
    delta_k: Floats

    def read(self, columns: Columns) -> Floats:
        assert self.column is not None
        return columns.take(self.column, K_MAX, columns.unit(self.column, K_MAX, "k_unit") or self.unit, gaps=True)


def read_measured_rates(path: str | os.PathLike[str], choices: Mapping[str, Any]) -> tuple[Measured, Reading]:
    """The valid rows of a table of ΔK, rate and R, or of one that has a block of rows or columns for each R."""

    def interpret(table: Table) -> tuple[Measured, Reading]:
        columns = Columns(table, choices)
        measured = _measured(columns, choices)
        _doubt_conditions(columns)
        return measured, close_account(columns, [DELTA_K, GROWTH_RATE, RATIO, VALID], BESIDE_RATES)

    return read_table(path, interpret, choices.get("sheet"), numbered=True)


def _measured(columns: Columns, choices: Mapping[str, Any]) -> Measured:
    table = columns.table
    series = _series(columns)
    peaks = columns.find_all(K_MAX)
    peak = peaks[0] if len(peaks) == 1 == len(series) else None
    valid, lengths, parts = valid_rows(columns), _lengths(columns), []
    for k_column, rate_column, stated in series:
        per_cycle, unit = rate_unit(columns, rate_column), k_unit(columns, k_column)
        # ksi√in is only a tenth larger than MPa√m, so nothing later would show the slip.
        if unit == columns.assumed(DELTA_K) and is_power_of_ten(per_cycle.size / LENGTH.factors["in"]):
            raise InputError("--k-unit", f"is missing, and {table.source} has rates in {per_cycle.text} but no unit "
                             'for ΔK; give "ksi*sqrt(in)" or "MPa*sqrt(m)"')  # fmt: skip
        delta_k = columns.take(k_column, DELTA_K, unit, gaps=True)
        rates = columns.take(rate_column, GROWTH_RATE, per_cycle, gaps=True)
        rows = valid & ~np.isnan(delta_k + rates)
        k_peaks = _Peaks(peak, unit, delta_k)
        ratios = _ratios(columns, list(_all_ratios(columns, stated, k_peaks)), choices.get("ratio"), len(series), rows)
        # A column of rates that serves several of ΔK is longer than some of them.
        shared = sum(rate_column == other for _, other, _ in series) > 1
        for row in np.flatnonzero(valid & np.isnan(delta_k) & (rates > 0))[: 0 if shared else 1]:
            columns.warn(f"the rate on line {table.line_numbers[row]} has no ΔK, and is left out, with any like it.")
        for row in np.flatnonzero(rows & ((delta_k <= 0) | (ratios >= 1) | (ratios < -1.001)))[:1]:
            raise table.error("must hold a positive ΔK, and an R from −1 up to but not including 1", int(row))
        k_max = _k_max(columns, k_peaks, np.where(rows, ratios, 0.0), choices.get("negative_range"))
        parts.append(np.column_stack([k_max, ratios, rates, lengths, table.line_numbers])[rows])
    measured = Measured(*np.concatenate(parts).T)
    if not (growing := measured.rate > 0).any():
        raise table.error("has no valid rate above zero; check that it is the right file")
    ranges = measured.k_max * (1 - np.maximum(measured.ratio, 0))
    check_plausible(ranges[growing], measured.rate[growing], columns)
    return measured


def _series(columns: Columns) -> list[tuple[int, int, float | None]]:
    """Each column of ΔK with its column of rates, and the R that heads either."""
    table = columns.table
    stated = {column: ratio_in_heading(table.headings[column]) for column in table.numeric}
    ranges, rates = columns.find_all(APPLIED_K), columns.find_all(GROWTH_RATE)
    if len(ranges) == 1:
        rates = rates or [column for column in table.numeric if column != ranges[0] and stated[column] is not None]
    if len(rates) > 1 and len(ranges) in (1, len(rates)):
        pairs = zip(ranges * (len(rates) // len(ranges)), rates, strict=True)
        series = [(k, rate, stated[k] if stated[rate] is None else stated[rate]) for k, rate in pairs]
        if all(ratio is not None for _, _, ratio in series):
            return series
    by_ratio, rate = rate_columns(columns, APPLIED_K)
    headed = {ratio for ratio in stated.values() if ratio is not None}
    only = min(headed) if len(headed) == 1 else None
    return [(column, rate, only if ratio is None else ratio) for column, ratio in by_ratio.items()]


def _all_ratios(columns: Columns, headed: float | None, peaks: _Peaks) -> Iterator[_Ratios]:
    """Every R that the file gives for a series, the most direct first."""
    table, rows = columns.table, np.arange(len(columns.table.lines))
    if (column := columns.find(RATIO)) is not None:
        yield _Ratios(table.named(column), columns.take(column, RATIO), None)
    if headed is not None:
        yield _Ratios(f"the heading's R = {headed:g}", np.full(len(rows), headed), 0.0)
    captions = [each for each in table.statements if each.quantity == "ratio" and each.column is None]
    if (stated := stated_for(captions, rows)) is not None:
        firm = all(each.plain for each in captions) or np.ptp(stated) > 0
        yield _Ratios(
            f"the caption {' and '.join(dict.fromkeys(repr(each.text) for each in captions[:6]))}",
            stated,
            0.0 if firm else None,
        )
    elif any(each.first for each in captions) and column is None and headed is None:
        raise table.error('does not have one R stated above each block; give the table a column "R"')
    elif captions:
        columns.warn(f"more than one R is stated, as in \"{captions[-1].text}\", and none of them is used. Give each row "
                     f"its R in a column, named by {columns.option('ratio_column')}.")  # fmt: skip
    for top, bottom in ((K_MAX, K_MIN), (MAX, MIN)):
        with suppress(InputError):
            if (high := columns.find(top)) is not None and (low := columns.find(bottom)) is not None:
                highs, lows = in_one_unit(columns, [(high, top), (low, bottom)])
                if (highs > 0).all():
                    yield _Ratios(f"{table.named(low)} over {table.named(high)}", lows / highs, _SAME_RATIO)
    with suppress(InputError):
        if peaks.column is not None:
            k_max = peaks.read(columns)
            ratios = 1 - peaks.delta_k / np.where(k_max > 0, k_max, np.nan)
            # A ΔK that equals Kmax may be that of any R from 0 down.
            yield _Ratios(
                f"ΔK over {table.named(peaks.column)}", np.where(ratios > _SAME_RATIO, ratios, -np.inf), _SAME_RATIO
            )


def _ratios(columns: Columns, found: list[_Ratios], given: float | None, series: int, rows: Bools) -> Floats:
    """The first R that every row has, checked against the others. `given` is the user's, for a file that has none."""
    table = columns.table
    usable = [each for each in found if np.isfinite(each.values[rows]).all()]
    if given is not None and series == 1:
        for each in usable[:1]:
            for other in each.values[rows & (np.abs(each.values - given) > (each.rounding or 0))][:1]:
                if each.rounding is not None:
                    raise InputError("--ratio", f"is {given:g}, but {table.source} says {other:.3g}; mend one of them")
        user = _Ratios(f"--ratio {given:g}", np.full(len(rows), given), None)
        # Only a column overrules the user, who may have given R for another of the files.
        first = usable[:1] if usable and not usable[0].source.startswith("the caption") else []
        usable, found = [*first, user], [*found, user]
    if not usable:
        raise InputError("--ratio", f'is missing, and {table.source} has no column "R"; give either')
    used = usable[0]
    columns.notes.append(f"R is from {used.source}")
    for other in found:
        gaps = np.where(other.values == -np.inf, used.values, np.abs(other.values - used.values))
        if np.mean(gaps[rows] > 1.5 * _SAME_RATIO) > 0.1:
            row = np.flatnonzero(rows)[np.nanargmax(gaps[rows])]
            says = "0 or less" if other.values[row] == -np.inf else f"{other.values[row]:.2g}"
            columns.warn(f"R is taken from {used.source}, and is {used.values[row]:.2g} on line {table.line_numbers[row]}; by "
                         f"{other.source} it is {says}. Check both, and name the columns with --ratio-column and "
                         "--delta-k-column.")  # fmt: skip
    return used.values


def _doubt_conditions(columns: Columns) -> None:
    """Rates in several materials or environments are no one curve."""
    table = columns.table
    for column in columns.unread(range(len(table.labels))):
        if not has_words(table.headings[column].name, _OF_THE_TEST):
            continue
        kinds = list(dict.fromkeys(filter(None, table.texts(column))))
        with suppress(InputError):
            degrees = table.column(column, gaps=True)
            if (
                has_words(table.headings[column].name, r"temp\w*")
                and not np.ptp(degrees[~np.isnan(degrees)] if kinds else 0) > _OTHER_TEMPERATURE
            ):
                continue
        if len(kinds) > 1:
            columns.warn(f'{table.named(column)} goes from "{kinds[0][:20]}" to "{kinds[-1][:20]}", and all the rows are fitted as '
                         "one curve. Mark those to fit in a column named by --valid-column.")  # fmt: skip


def _k_max(columns: Columns, peaks: _Peaks, ratios: Floats, negative_range: str | None) -> Floats:
    """Where R < 0, E647's ΔK is Kmax, and many codes' is the full range. Only a column of Kmax can tell which."""
    delta_k = peaks.delta_k
    if (ratios >= 0).all():
        return delta_k / (1 - ratios)
    if negative_range is None and peaks.column is not None:
        shares = (delta_k / peaks.read(columns))[ratios < 0]
        fits = {"full": 1 - ratios[ratios < 0], "tensile": np.ones(len(shares))}
        negative_range = next((name for name, share in fits.items() if np.allclose(shares, share, rtol=0.02)), None)
    if negative_range is None:
        raise InputError("--negative-range", f"is missing, and {columns.table.source} has rates at R < 0; give "
                         '"tensile" if their ΔK is Kmax, as in E647, or "full" if it is Kmax − Kmin')  # fmt: skip
    columns.notes.append(f"where R < 0, ΔK is the {negative_range} range")
    return delta_k / (1 - (ratios if negative_range == "full" else np.maximum(ratios, 0)))


def _lengths(columns: Columns) -> Floats:
    """They only set the stress level, so a column that is at all doubtful is passed over."""
    table = columns.table
    found = columns.find_all(CRACK)
    if len(found) == 1 and not has_words(table.headings[found[0]].name, r"2\w*|w|[ac]w|total"):
        own = table.labels[found[0]] == "crack_length"
        if own or columns.is_chosen(CRACK) or columns.stated_unit(found[0], CRACK):
            return columns.measured(found[0], CRACK, gaps=True)
    return np.full(len(table.lines), np.nan)
