"""Reading measured growth rates, at one load ratio or several."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.errors import InputError
from fecrack.reading.account import Reading
from fecrack.reading.asides import COMMENT_MARKS, as_words
from fecrack.reading.headings import Unit
from fecrack.reading.leftovers import close_account, doubt_arithmetic
from fecrack.reading.rate_tables import BESIDE_RATES, check_plausible, k_unit, rate_columns, rate_unit, ratio_in_heading
from fecrack.reading.ratios import ratios_of
from fecrack.reading.residual_tables import doubt_residual_columns
from fecrack.reading.roles import APPLIED_K, CRACK, DELTA_K, GROWTH_RATE, K_MAX, K_MIN, K_RESIDUAL, RATIO
from fecrack.reading.sources import read_table
from fecrack.reading.statements import unstated
from fecrack.reading.table_columns import Columns, has_words
from fecrack.reading.tables import Table
from fecrack.reading.units import LENGTH, is_power_of_ten
from fecrack.reading.validity import VALID, doubt_marks, valid_rows

COLUMN_OPTIONS = (
    *(f"{role}_column" for role in ("delta_k", "rate", "ratio", "length", "valid", "k_residual")),
    "k_unit",
    "rate_unit",
    "sheet",
    "ignore",
)
#: What ΔK is where R < 0.
RANGES = ("full", "tensile")
#: As in a case's stages.
LOWEST_RATIO = -100
_MOST_JUDGED = 100
_WITH_RESIDUAL = r"tot\w*|\w*eff\w*|tip|res\w*|corr\w*|local|true|net"
_OF_THE_TEST = r"material|alloy|environment|medium|atmosphere|orientation|condition|temp\w*|hold|dwell"
_SURROUNDINGS = rf"\b({_OF_THE_TEST}|air|vacuum|\w*water|nacl|weld\w*|haz|(base|parent) metal)\b|°[cf]"
_ONLY_A_NAME = re.compile(
    r"\b(specimen|sample|coupon|test|run|series|set|block|data|table|operator|date|time)s?\b(\W+(no|id)\b)?\W*\S*"
    r"|\b([a-z]{1,3}-?\d+\w?|(Δ?k.?)?(de|in)creasing|constant|amplitude|load|shed\w*"
    r"|first|second|third|repeat|at|for)\b",
    re.IGNORECASE,
)
_A_SPECIMEN = re.compile(r"\b((specimen|sample|coupon|test)\W*\w+|([cm]t|ese|s)[ -]?\d\w*)", re.IGNORECASE)
_WITHOUT_CLOSURE = (
    r"(?<!not )(?<!un)(closure[ -]corrected|corrected for (crack )?closure)|k( values)? (is|are) (the )?eff"
    r"|(Δ|delta ?|d)k ?= ?k_?max ?- ?k_?(op|cl)"
)
# Rates may not share a curve if they were measured this many degrees, or per cent of humidity, apart; or at
# frequencies that differ by this factor.
_OTHER_TEMPERATURE_OR_HUMIDITY, _OTHER_FREQUENCY = 50.0, 30.0


class Measured(NamedTuple):
    """Rates in mm/cycle, each at a Kmax in MPa√m, an R, and a crack length in mm, which is NaN if unknown.

    `line` is the line of the file that each is on. A rate that noise has made zero or negative is kept.
    Kmax and R are the applied ones, and `k_residual` is NaN where the file has none.
    """

    k_max: Floats
    ratio: Floats
    rate: Floats
    crack_length: Floats
    line: Floats
    k_residual: Floats


def read_measured_rates(path: str | os.PathLike[str], choices: Mapping[str, Any]) -> tuple[Measured, Reading]:
    """The valid rows of a table of ΔK, rate and R, or of one that has a block of rows or columns for each R."""

    def interpret(table: Table) -> tuple[Measured, Reading]:
        columns = Columns(table, choices)
        measured = _measured(columns, choices)
        _doubt_conditions(columns)
        doubt_marks(columns)
        doubt_arithmetic(columns, [GROWTH_RATE])
        if not columns.is_chosen(K_RESIDUAL) and not columns.taken(K_RESIDUAL):
            doubt_residual_columns(columns, "name a residual K with --k-residual-column, or pass none there")
        harmless = f"{BESIDE_RATES}|^tip ratio$"
        return measured, close_account(columns, [DELTA_K, GROWTH_RATE, RATIO, VALID], harmless)

    return read_table(path, interpret, choices.get("sheet"), numbered=True)


def _measured(columns: Columns, choices: Mapping[str, Any]) -> Measured:
    table = columns.table
    series = _series(columns)
    valid, lengths, parts = valid_rows(columns), _lengths(columns), []
    for k_column, rate_column, stated in series:
        per_cycle, unit = rate_unit(columns, rate_column), k_unit(columns, k_column)
        # ksi√in is only a tenth larger than MPa√m, so nothing later would show the slip.
        if unit == columns.assumed(DELTA_K) and is_power_of_ten(per_cycle.size / LENGTH.factors["in"]):
            raise InputError("--k-unit", f"is missing, and {table.source} has rates in {per_cycle.text} but no unit "
                             'for ΔK; give "ksi*sqrt(in)" or "MPa*sqrt(m)"')  # fmt: skip
        delta_k = columns.take(k_column, DELTA_K, unit, blanks=True)
        rates = columns.take(rate_column, GROWTH_RATE, per_cycle, blanks=True)
        rows = valid & ~np.isnan(delta_k + rates)
        shares = _shares(columns, delta_k, unit) if len(series) == 1 else None
        given = choices.get("ratio") if len(series) == 1 or stated is None else None
        ratios = ratios_of(columns.for_rows(rows), rows, stated, shares, given)
        # A column of rates that serves several of ΔK is longer than some of them.
        if sum(rate_column == other for _, other, _ in series) == 1:
            for row in np.flatnonzero(valid & np.isnan(delta_k) & (rates > 0))[:1]:
                columns.warn(f"the rate on line {table.line_numbers[row]} has no ΔK, and is left out with any like it.")
        if len(series) == 1 and (empty := int((valid & np.isnan(rates)).sum())):
            columns.notes.append(f"{empty:,} row(s) have no rate")
        for row in np.flatnonzero(rows & ((delta_k <= 0) | (ratios >= 1) | (ratios < LOWEST_RATIO)))[:1]:
            raise table.error("must hold a positive ΔK, and an R from −100 up to but not including 1", int(row))
        k_max = _k_max(columns, delta_k, shares, np.where(rows, ratios, 0.0), choices.get("negative_range"))
        residual = _residual_k(columns, rows, unit, len(series))
        parts.append(np.column_stack([k_max, ratios, rates, lengths, table.line_numbers, residual])[rows])
    measured = Measured(*np.concatenate(parts).T)
    if not (measured.rate > 0).any():
        raise table.error("has no valid rate above zero; check that it is the right file")
    ranges = measured.k_max * (1 - np.maximum(measured.ratio, 0))
    # Between close readings a crack that may not shorten grows in rare leaps, so only the means of many rows tell.
    groups = np.array_split(np.argsort(ranges), min(len(ranges), _MOST_JUDGED))
    ranges, rates = (np.array([values[group].mean() for group in groups]) for values in (ranges, measured.rate))
    if (rates > 0).any():
        check_plausible(ranges[rates > 0], rates[rates > 0], columns)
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
        specimens = {name[0] for rate in rates if (name := _A_SPECIMEN.search(table.labels[rate]))}
        if all(ratio is not None for _, _, ratio in series) or len(specimens) == len(ranges) > 1:
            return series
    by_ratio, rate = rate_columns(columns, APPLIED_K)
    headed = {ratio for ratio in stated.values() if ratio is not None}
    only = min(headed) if len(headed) == 1 else None
    return [(column, rate, only if ratio is None else ratio) for column, ratio in by_ratio.items()]


def _shares(columns: Columns, delta_k: Floats, unit: Unit) -> Floats | None:
    """ΔK/Kmax, if there is a column of Kmax or Kmin. It has ΔK's unit unless it gives its own."""
    for role in (K_MAX, K_MIN):
        with suppress(InputError):
            if (column := columns.find(role)) is not None:
                k = columns.take(column, role, columns.unit(column, role, "k_unit") or unit, blanks=True)
                if role is K_MIN:
                    # Below zero, Kmin may or may not be part of ΔK.
                    return delta_k / np.where(k >= 0, k + delta_k, np.nan)
                return delta_k / np.where(k > 0, k, np.nan)
    return None


def _residual_k(columns: Columns, rows: Bools, unit: Unit, series: int) -> Floats:
    """It has ΔK's unit unless it gives its own."""
    table = columns.table
    if (column := columns.find(K_RESIDUAL)) is None:
        return np.full(len(rows), np.nan)
    if series > 1:
        raise table.error(f"has one residual K, in {table.named(column)}, for several columns of rates; list the rates "
                          "in one column, or pass --k-residual-column none")  # fmt: skip
    k = columns.take(column, K_RESIDUAL, columns.unit(column, K_RESIDUAL) or unit, blanks=True)
    for row in np.flatnonzero(rows & np.isnan(k))[:1]:
        raise table.error(f"{table.named(column)} is empty; put the residual K there, or 0 if there is none", int(row))
    for other in (other for role in (RATIO, K_MAX, K_MIN) for other in columns.taken(role)):
        if has_words(table.headings[other].name, _WITH_RESIDUAL):
            columns.warn(f"{table.named(other)} is taken as the applied one, and the residual K is added. If it holds "
                         "that already, pass --k-residual-column none.")  # fmt: skip
    return k


def _doubt_conditions(columns: Columns) -> None:
    """Rates in several materials or environments are no one curve."""
    table = columns.table
    if (said := table.saying(_WITHOUT_CLOSURE)) and not columns.is_chosen(DELTA_K):
        columns.warn(f"a remark says {said}, but ΔK is taken as the applied range. Confirm it with --delta-k-column.")
    first = set(_conditions_in([*table.notes, *table.blocks.get(0, ())], table.separator))
    later = [line for row, lines in table.blocks.items() if row for line in lines]
    later += [line for _, line in table.comments if re.search(_SURROUNDINGS, line, re.IGNORECASE)]
    for words in [words for words in _conditions_in(later, table.separator) if words not in first][:1]:
        columns.warn(f'a caption says "{words[:40]}" of some rates, and all are fitted as one curve. If that sets them '
                     "apart, give them a file of their own.")  # fmt: skip
    for column in columns.unread(range(len(table.labels))):
        if _sets_rates_apart(table, column):
            kinds = list(dict.fromkeys(filter(None, table.texts(column))))
            columns.set_aside(
                column,
                f'{table.named(column)} goes from "{kinds[0][:20]}" to "{kinds[-1][:20]}", and all the rows are fitted '
                "as one curve. Mark those to fit in a column named by --valid-column.",
            )


def _sets_rates_apart(table: Table, column: int) -> bool:
    name = table.headings[column].name
    is_frequency, is_climate = has_words(name, r"freq\w*"), has_words(name, r"temp\w*|humid\w*|rh")
    if not (is_frequency or is_climate or has_words(name, _OF_THE_TEST)):
        return False
    if len(set(table.texts(column)) - {""}) < 2:
        return False
    try:
        values = table.column(column, blanks=True)
    except InputError:
        return True
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    if is_frequency:
        return bool(highest > _OTHER_FREQUENCY * lowest)
    return bool(highest - lowest > (_OTHER_TEMPERATURE_OR_HUMIDITY if is_climate else 0))


def _conditions_in(captions: Sequence[str], separator: str | None) -> Iterator[str]:
    """The parts of these captions that give neither a load nor a name."""
    for caption in captions:
        for part in re.split(r"[;,\t]", unstated(as_words(caption, separator))):
            if re.search(r"\w\w", _ONLY_A_NAME.sub("", part)):
                yield part.strip(COMMENT_MARKS)


def _k_max(columns: Columns, delta_k: Floats, shares: Floats | None, ratios: Floats, kind: str | None) -> Floats:
    """Where R < 0, E647's ΔK is Kmax, and many codes' is the full range. Only a column of Kmax can tell which."""
    if (ratios >= 0).all():
        return delta_k / (1 - ratios)
    if kind is None and shares is not None:
        fits = {"full": 1 - ratios[ratios < 0], "tensile": np.ones(1)}
        kind = next((name for name, share in fits.items() if np.allclose(shares[ratios < 0], share, rtol=0.02)), None)
    if kind is None:
        raise InputError("--negative-range", f"is missing, and {columns.table.source} has rates at R < 0; give "
                         '"tensile" if their ΔK is Kmax, as in E647, or "full" if it is Kmax − Kmin')  # fmt: skip
    columns.notes.append(f"where R < 0, ΔK is the {kind} range")
    return delta_k / (1 - (ratios if kind == "full" else np.maximum(ratios, 0)))


def _lengths(columns: Columns) -> Floats:
    """They only set the stress level, so a column that is at all doubtful is passed over."""
    table = columns.table
    found = columns.find_all(CRACK)
    if len(found) == 1 and not has_words(table.headings[found[0]].name, r"2\w*|w|[ac]w|total"):
        own = table.labels[found[0]] == "crack_length"
        if own or columns.is_chosen(CRACK) or columns.stated_unit(found[0], CRACK):
            return columns.measured(found[0], CRACK, blanks=True)
    return np.full(len(table.lines), np.nan)
