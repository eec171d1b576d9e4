"""Reading measured growth rates, at one load ratio or several."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.account import Reading
from fecrack.reading.asides import RATIO_STATED
from fecrack.reading.columns import Columns, Role, has_words, in_one_unit
from fecrack.reading.rate_tables import check_plausible, k_unit, rate_columns, rate_unit, ratio_in_heading
from fecrack.reading.roles import CRACK, DELTA_K, GROWTH_RATE, RATIO
from fecrack.reading.sources import read_table
from fecrack.reading.tables import Table
from fecrack.reading.units import INTENSITY, LENGTH, is_power_of_ten

COLUMN_OPTIONS = (
    *(f"{role}_column" for role in ("delta_k", "rate", "ratio", "length", "valid")),
    "k_unit",
    "rate_unit",
    "sheet",
)
#: What ΔK is where R < 0.
RANGES = ("full", "tensile")
_K_MAX = Role("k_max", (r"k ?max\w*|max\w* k",), (INTENSITY,), "delta|/")
_K_MIN = _K_MAX._replace(key="k_min", names=(r"k ?min\w*|min\w* k",))
# The fit takes closure out itself, so a range that is already without it will not do.
_APPLIED = DELTA_K._replace(names=DELTA_K.names[1:], unless=rf"{DELTA_K.unless}|\w*eff\w*|acr")
_SAME_RATIO = 0.03
_VALID = Role("valid", (r"valid\w*",))
_YES, _NO = ("1", "1.0", "y", "yes", "true", "valid", "ok"), ("0", "0.0", "n", "no", "false", "invalid")


class Measured(NamedTuple):
    """Rates in mm/cycle, each at a Kmax in MPa√m, an R, and a crack length in mm, which is NaN if unknown.

    `line` is the line of the file that each is on. A rate that noise has made zero or negative is kept.
    """

    k_max: Floats
    ratio: Floats
    rate: Floats
    crack_length: Floats
    line: Floats


def read_measured_rates(path: str | os.PathLike[str], choices: Mapping[str, Any]) -> tuple[Measured, Reading]:
    """The valid rows of a table of ΔK, rate and R, or of one that has a block of rows or columns for each R."""

    def interpret(table: Table) -> tuple[Measured, Reading]:
        columns = Columns(table, choices)
        return _measured(columns, choices), columns.reading()

    return read_table(path, interpret, choices.get("sheet"), numbered=True)


def _measured(columns: Columns, choices: Mapping[str, Any]) -> Measured:
    table = columns.table
    series = _series(columns)
    peaks = columns.find_all(_K_MAX)
    peak = peaks[0] if len(peaks) == 1 == len(series) else None
    valid, lengths, parts, left = _valid(columns), _lengths(columns), [], 0
    for k_column, rate_column, stated in series:
        per_cycle, unit = rate_unit(columns, rate_column), k_unit(columns, k_column)
        # ksi√in is only a tenth larger than MPa√m, so nothing later would show the slip.
        if unit == columns.assumed(DELTA_K) and is_power_of_ten(per_cycle.size / LENGTH.factors["in"]):
            raise InputError("--k-unit", f"is missing, and {table.source} has rates in {per_cycle.text} but no unit "
                             'for ΔK; give "ksi*sqrt(in)" or "MPa*sqrt(m)"')  # fmt: skip
        delta_k = columns.take(k_column, DELTA_K, unit, gaps=True)
        rates = columns.take(rate_column, GROWTH_RATE, per_cycle, gaps=True)
        ratios = _ratios(columns, delta_k, peak, stated, choices.get("ratio") if len(series) == 1 else None)
        rows = valid & ~np.isnan(delta_k + rates)
        # Series that stand side by side need not be of one length.
        left += int((~rows & (~np.isnan(delta_k + rates) | (len(series) == 1))).sum())
        for row in np.flatnonzero(rows & ((delta_k <= 0) | (ratios >= 1) | (ratios < -1.001)))[:1]:
            raise table.error("must hold a positive ΔK, and an R from −1 up to but not including 1", int(row))
        k_max = _k_max(columns, delta_k, peak, np.where(rows, ratios, 0.0), choices.get("negative_range"))
        parts.append(np.column_stack([k_max, ratios, rates, lengths, table.line_numbers])[rows])
    if left:
        columns.notes.append(f"{left:,} rate(s) that are not valid are left out")
    measured = Measured(*np.concatenate(parts).T)
    if not (growing := measured.rate > 0).any():
        raise table.error("has no valid rate above zero; check that it is the right file")
    ranges = measured.k_max * (1 - np.maximum(measured.ratio, 0))
    check_plausible(ranges[growing], measured.rate[growing], columns)
    return measured


def _series(columns: Columns) -> list[tuple[int, int, float | None]]:
    """Each column of ΔK with its column of rates, and the R that heads either."""
    table = columns.table
    stated = {column: ratio_in_heading(table.labels[column]) for column in table.numeric}
    ranges, rates = columns.find_all(_APPLIED), columns.find_all(GROWTH_RATE)
    if len(ranges) == 1:
        rates = rates or [column for column in table.numeric if column != ranges[0] and stated[column] is not None]
    if len(rates) > 1 and len(ranges) in (1, len(rates)):
        pairs = zip(ranges * (len(rates) // len(ranges)), rates, strict=True)
        series = [(k, rate, stated[k] if stated[rate] is None else stated[rate]) for k, rate in pairs]
        if all(ratio is not None for _, _, ratio in series):
            return series
    by_ratio, rate = rate_columns(columns, _APPLIED)
    headed = {ratio for ratio in stated.values() if ratio is not None}
    only = min(headed) if len(headed) == 1 and not columns.find_all(RATIO) else None
    return [(column, rate, only if ratio is None else ratio) for column, ratio in by_ratio.items()]


def _valid(columns: Columns) -> np.ndarray:
    table = columns.table
    if (column := columns.find(_VALID, range(len(table.labels)))) is None:
        return np.ones(len(table.lines), bool)
    words = [word.lower() for word in columns.take_texts(column, _VALID)]
    for row, word in enumerate(words):
        if word not in _YES + _NO:
            raise table.error(
                f'{table.named(column)} holds "{word[:20]}"; write 1 or 0 there, or pass --valid-column none', row
            )
    return np.isin(words, _YES)


def _ratios(columns: Columns, delta_k: Floats, peak: int | None, stated: float | None, given: float | None) -> Floats:
    """`stated` is the R in this series' headings, and `given` the user's, for a file that has none."""
    table = columns.table
    if stated is None and (column := columns.find(RATIO)) is not None:
        return columns.take(column, RATIO)
    if stated is not None:
        columns.notes.append(f"R is {stated:g}, as a heading says")
    ratios, rounding = np.full(len(delta_k), stated) if stated is not None else _ratios_of_blocks(columns), 0.0
    if ratios is None and peak is not None:
        ratios, rounding = _ratios_of_k(columns, delta_k, peak), _SAME_RATIO
    if ratios is None and given is None:
        raise InputError("--ratio", f'is missing, and {table.source} has no column "R"; give either')
    if ratios is None:
        columns.notes.append(f"R is {given:g} in every row")
        return np.full(len(delta_k), given)
    for other in ratios[np.abs(ratios - given) > rounding][:1] if given is not None else ():
        raise InputError("--ratio", f"is {given:g}, but {table.source} says {other:.3g}; mend one of them")
    return ratios


def _ratios_of_blocks(columns: Columns) -> Floats | None:
    """From a caption above each block of rows, or from a line above them all that holds nothing but R."""
    table = columns.table
    alone = [line for line in table.notes if re.fullmatch(rf"\W*(\w+ ratio\W+)?{RATIO_STATED}\W*", line)]
    captions = {0: table.notes} | table.blocks if table.blocks else {0: alone}
    found = {
        row: {float(text.replace(",", ".")) for line in lines for text in re.findall(RATIO_STATED, line)}
        for row, lines in sorted(captions.items())
    }
    if not any(found.values()):
        return None
    for row in (row for row, ratios in found.items() if len(ratios) != 1):
        raise table.error('does not have one R stated above its block; give the table a column "R"', row)
    ratios = [min(each) for each in found.values()]
    columns.notes.append(f"R is stated above the rows: {', '.join(f'{each:g}' for each in dict.fromkeys(ratios))}")
    return np.repeat(ratios, np.diff([*found, len(table.lines)]))


def _ratios_of_k(columns: Columns, delta_k: Floats, top: int) -> Floats | None:
    """A ΔK that equals Kmax may be that of any R from 0 down."""
    if (bottom := columns.find(_K_MIN)) is not None:
        k_max, k_min = in_one_unit(columns, [(top, _K_MAX), (bottom, _K_MIN)])
    else:
        unit = k_unit(columns, top, _K_MAX)
        k_max = columns.table.column(top, gaps=True) * unit.size
        k_min = k_max - delta_k
        if not (k_min > _SAME_RATIO * k_max).all():
            return None
        columns.take(top, _K_MAX, unit)
    for row in np.flatnonzero(k_max <= 0)[:1]:
        raise columns.table.error("must hold a positive Kmax", int(row))
    columns.notes.append("R is worked out from Kmax")
    return np.asarray(k_min / k_max)


def _k_max(columns: Columns, delta_k: Floats, peak: int | None, ratios: Floats, negative_range: str | None) -> Floats:
    """Where R < 0, E647's ΔK is Kmax, and many codes' is the full range. Only a column of Kmax can tell which."""
    if (ratios >= 0).all():
        return delta_k / (1 - ratios)
    if negative_range is None and peak is not None:
        k_max = columns.take(peak, _K_MAX, k_unit(columns, peak, _K_MAX))
        shares = (delta_k / k_max)[ratios < 0]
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
