"""Reading measured growth rates, at one load ratio or several."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.columns import Columns, Reading, Role, has_words
from fecrack.reading.rate_tables import check_plausible, k_unit, rate_columns, rate_unit, ratio_in_heading
from fecrack.reading.roles import CRACK, DELTA_K, GROWTH_RATE, RATIO
from fecrack.reading.sources import read_table
from fecrack.reading.tables import Table
from fecrack.reading.units import INTENSITY, LENGTH, is_power_of_ten

#: What ΔK is where R < 0.
RANGES = ("full", "tensile")
_K_MAX = Role("k_max", (r"k ?max\w*|max\w* k",), (INTENSITY,), "delta|/")
_VALID = Role("valid", (r"valid\w*",))
_YES, _NO = ("1", "1.0", "y", "yes", "true", "valid", "ok"), ("0", "0.0", "n", "no", "false", "invalid")


class Measured(NamedTuple):
    """Rates in mm/cycle, each at a Kmax in MPa√m, an R, and a crack length in mm, which is NaN if unknown."""

    k_max: Floats
    ratio: Floats
    rate: Floats
    crack_length: Floats


def read_measured_rates(path: str | os.PathLike[str], choices: Mapping[str, Any]) -> tuple[Measured, Reading]:
    """The valid rows of a table of ΔK, rate and R, or of one that has a column of ΔK for each R."""

    def interpret(table: Table) -> tuple[Measured, Reading]:
        columns = Columns(table, choices)
        return _measured(columns, choices), columns.reading()

    return read_table(path, interpret, choices.get("sheet"), numbered=True)


def _measured(columns: Columns, choices: Mapping[str, Any]) -> Measured:
    table = columns.table
    ranges, column = rate_columns(
        columns, DELTA_K._replace(names=DELTA_K.names[1:], unless=f"{DELTA_K.unless}|k?eff\\w*")
    )
    per_cycle = rate_unit(columns, column)
    rates = columns.take(column, GROWTH_RATE, per_cycle, gaps=True)
    kept = _valid(columns) & (rates > 0)
    lengths, parts = _lengths(columns), []
    for column, ratio in ranges.items():
        unit = k_unit(columns, column)
        # ksi√in is only a tenth larger than MPa√m, so nothing later would show the slip.
        if unit == columns.assumed(DELTA_K) and is_power_of_ten(per_cycle.size / LENGTH.factors["in"]):
            raise InputError("--k-unit", f"is missing, and {table.source} has rates in {per_cycle.text} but no unit "
                             'for ΔK; give "ksi*sqrt(in)" or "MPa*sqrt(m)"')  # fmt: skip
        delta_k = columns.take(column, DELTA_K, unit, gaps=True)
        ratios = np.full(len(rates), ratio) if ratio is not None else _ratios(columns, choices.get("ratio"))
        rows = kept & ~np.isnan(delta_k)
        for row in np.flatnonzero(rows & ((delta_k <= 0) | (ratios >= 1) | (ratios < -1.001)))[:1]:
            raise table.error("must hold a positive ΔK, and an R from −1 up to but not including 1", int(row))
        k_max = _k_max(columns, delta_k, np.where(rows, ratios, 0.0), choices.get("negative_range"))
        parts.append(np.column_stack([k_max, ratios, rates, lengths])[rows])
    if (left := int((~kept).sum())) > 0:
        columns.notes.append(f"{left:,} row(s) that are not valid, or have no positive rate, are left out")
    measured = Measured(*np.concatenate(parts).T)
    if not len(measured.rate):
        raise table.error("has no valid rate above zero; check that it is the right file")
    check_plausible(measured.k_max * (1 - np.maximum(measured.ratio, 0)), measured.rate, columns)
    return measured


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


def _ratios(columns: Columns, given: float | None) -> Floats:
    table = columns.table
    if (column := columns.find(RATIO)) is not None:
        return columns.take(column, RATIO)
    stated = {ratio for label in table.labels if (ratio := ratio_in_heading(label)) is not None}
    if len(stated) == 1 and given is not None and given not in stated:
        raise InputError("--ratio", f"is {given:g}, but {table.source} says {min(stated):g}; mend one of them")
    if given is None and len(stated) != 1:
        raise InputError("--ratio", f'is missing, and {table.source} has no column "R"; give either')
    ratio = min(stated) if given is None else given
    columns.notes.append(f"R is {ratio:g} in every row")
    return np.full(len(table.lines), ratio)


def _k_max(columns: Columns, delta_k: Floats, ratios: Floats, negative_range: str | None) -> Floats:
    """Where R < 0, E647's ΔK is Kmax, and many codes' is the full range. Only a column of Kmax can tell which."""
    if (ratios >= 0).all():
        return delta_k / (1 - ratios)
    if negative_range is None and (column := columns.find(_K_MAX)) is not None:
        k_max = columns.take(column, _K_MAX, k_unit(columns, column, _K_MAX))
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
