"""Crack growth laws in ΔKeff. Rates are in mm/cycle and K in MPa√m."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.problem.fields import Spec, choice, file_name, key, quantity, table_parser
from fecrack.problem.rows import Rows
from fecrack.reading.tables import Table, read_table
from fecrack.reading.units import INTENSITY, RATE, unit_factor

#: These follow from the contact at a cycle's two turning points alone.
CONTACT_MEASURES = ("effective", "contact-k")
FE_ONLY_MEASURES = ("first-node", "second-node", "tip-stress")
MEASURES = (*CONTACT_MEASURES, "last-contact", "compliance", *FE_ONLY_MEASURES)
_LAW_KEYS = {
    "paris": ("coefficient", "exponent"),
    "newman": (
        "coefficient",
        "exponent",
        "threshold",
        "threshold_exponent",
        "toughness",
        "toughness_exponent",
    ),
    "table": ("file", "points", "rate_unit", "ratio"),
}
_RATE_NAME = r"da\W?dn|dc\W?dn|rate"
_RANGE_NAME = r"delta|Δ|^dk|\bk_?eff|\bk\b"


@dataclass(frozen=True)
class ConstraintLoss(Spec):
    """The strip-yield α falls to `constraint`, linearly in log rate between `from_rate` and `to_rate`."""

    constraint: float = quantity(required=True, at_least=1, at_most=3)
    from_rate: float = quantity(RATE, required=True, above=0)
    to_rate: float = quantity(RATE, required=True, above=0)

    def constraint_at(self, rate: float, full_constraint: float) -> float:
        """α at a growth rate."""
        rates = np.log([max(rate, self.from_rate), self.from_rate, self.to_rate])
        return float(np.interp(rates[0], rates[1:], [full_constraint, self.constraint]))

    def _check(self) -> None:
        if self.to_rate <= self.from_rate:
            raise InputError("to_rate", "must be above from_rate")


@dataclass(frozen=True)
class Growth(Spec):
    """How fast the crack grows under ΔKeff = Kmax − max(Kop, Kmin), with Kop from `measure`.

    "paris": coefficient·ΔKeff^exponent. "newman": the same, times 1 − (threshold/ΔKeff)^p and over
    1 − (Kmax/toughness)^q, p and q being the two further exponents (2 unless given). "table": `points`
    of (ΔKeff, rate), or a `file` of them, joined by straight lines in log-log, with no growth below the
    first. From a table with one column per R, `ratio` picks one (the highest, unless given).

    The crack has arrested when it is slower than `arrest_rate`. A run stops at `max_cycles`.
    """

    law: str = choice(tuple(_LAW_KEYS), "paris")
    coefficient: float | None = quantity(RATE, above=0)
    exponent: float | None = quantity(above=0, at_most=20)
    threshold: float | None = quantity(INTENSITY, at_least=0)
    threshold_exponent: float | None = quantity(above=0, at_most=50)
    toughness: float | None = quantity(INTENSITY, above=0)
    toughness_exponent: float | None = quantity(above=0, at_most=50)
    file: str | None = file_name()
    points: Rows | None = key(lambda value, name: Rows.parse(value, name, "[ΔKeff, rate]", (2,)))
    rate_unit: str | None = choice(tuple(RATE.factors))
    ratio: float | None = quantity(below=1)
    measure: str = choice(MEASURES, "effective")
    arrest_rate: float = quantity(RATE, 1e-12, above=0)
    max_cycles: float | None = quantity(at_least=1)
    constraint_loss: ConstraintLoss | None = key(table_parser(ConstraintLoss))

    @property
    def column(self) -> str:
        """The history column of the measure."""
        return "opening_" + self.measure.replace("-", "_")

    def rate(self, delta_k_eff: Any, k_max: Any = 0.0) -> Floats:
        """da/dN, for numbers or arrays: infinite at fracture, and NaN past the end of a table."""
        effective = np.maximum(np.asarray(delta_k_eff, float), 1e-30)
        if self.points is not None:
            ranges, rates = np.log(self.points.values.T)
            unit = RATE.factors[self.rate_unit or RATE.unit]
            return np.asarray(unit * np.exp(np.interp(np.log(effective), ranges, rates, left=-np.inf, right=np.nan)))
        assert self.coefficient is not None and self.exponent is not None
        rate = self.coefficient * effective**self.exponent
        if self.threshold:
            rate = rate * (
                1 - (self.threshold / np.maximum(effective, self.threshold)) ** (self.threshold_exponent or 2)
            )
        if self.toughness:
            margin = 1 - np.minimum(np.maximum(k_max, 0.0) / self.toughness, 1.0) ** (self.toughness_exponent or 2)
            rate = np.where(margin > 0, rate / np.maximum(margin, 1e-30), np.inf)
        return np.asarray(rate)

    def _check(self) -> None:
        for law, names in _LAW_KEYS.items():
            for name in set(self._given(*names)) - set(_LAW_KEYS[self.law]):
                raise InputError(name, f'has no place in the "{self.law}" law; remove it, or set law = "{law}"')
        if self.law != "table":
            for name in sorted({"coefficient", "exponent"} - set(self._given("coefficient", "exponent"))):
                raise InputError(name, f'is missing; the "{self.law}" law needs it')
        elif self.points is not None:
            _check_points(self.points.values, lambda problem, row: InputError(f"points[{row + 1}]", problem))
        elif self.file is not None:
            points, unit = read_rate_table(self.file, self.rate_unit, self.ratio)
            self._set("points", Rows(points))
            self._set("rate_unit", unit)
        else:
            raise InputError("file", "is missing; a table law needs a file, or points")


def _check_points(points: Floats, error: Callable[[str, int], InputError], direction: int = 1) -> None:
    if len(points) < 2:
        raise error("is the only row; a rate table needs at least two", 0)
    for row in np.flatnonzero((points <= 0).any(axis=1))[:1]:
        raise error("must hold a positive ΔK and rate", row)
    for row in np.flatnonzero((direction * np.diff(points, axis=0) <= 0).any(axis=1))[:1]:
        raise error("is not monotonic: ΔK and rate must both rise from row to row; sort or smooth the table", row + 1)


def read_rate_table(path: str | os.PathLike[str], rate_unit: str | None, ratio: float | None) -> tuple[Floats, str]:
    """Rows of (ΔK in MPa√m, rate), and the unit of the rates."""
    table = read_table(path, numbered_columns=True)
    columns = _rate_columns(table, ratio)
    points = table.numbers(columns)
    direction = -1 if np.median(np.diff(points[:, 0], append=points[-1, 0])) < 0 else 1
    _check_points(points, table.error, direction)
    range_unit = re.search(
        r"(MPa|ksi|psi)\W*(?:sqrt)?\W*(mm|m|in)", table.labels[columns[0]] + table.notes, re.IGNORECASE
    )
    if range_unit:
        stress = "MPa" if range_unit[1].lower() == "mpa" else range_unit[1].lower()
        points[:, 0] *= unit_factor(f"{stress}*sqrt({range_unit[2].lower()})", INTENSITY) or 1.0
    return points[::direction], _rate_unit(table, columns[1], rate_unit)


def _rate_columns(table: Table, ratio: float | None) -> list[int]:
    """The column of ΔK, and that of the rate."""
    headings = [re.fullmatch(r"(?:R\s*=?\s*)?(-?\d*[.,]?\d+)", cell, re.IGNORECASE) for cell in table.header]
    ratios = [float(match[1].replace(",", ".")) for match in headings if match]
    if ratios and len(ratios) == len(table.numeric) - 1:
        if ratio is not None and ratio not in ratios:
            raise InputError("ratio", f"{table.path} has no column for R = {ratio:g}; use one of {ratios}")
        return [table.numeric[1 + ratios.index(max(ratios) if ratio is None else ratio)], table.numeric[0]]
    if ratio is not None:
        raise InputError("ratio", f"{table.path} has no columns headed by R; remove this key")
    rates = table.matching(_RATE_NAME)
    ranges = [column for column in table.matching(_RANGE_NAME) if column not in rates]
    if len(rates) == len(ranges) == 1:
        return ranges + rates
    if len(table.numeric) == len(table.labels) == 2 and not rates + ranges:
        # In any unit but the smallest, a rate is far below 1 and a ΔK is not.
        sizes = np.median(table.numbers(table.numeric), axis=0)
        if sizes.min() < 0.01 < sizes.max():
            return table.numeric[:: 1 if sizes[0] > sizes[1] else -1]
    raise table.error('does not say which column is which; head exactly one "delta_k" and one "da/dN"')


def _rate_unit(table: Table, column: int, given: str | None) -> str:
    length = r"(mm|[uµμ]m|nm|m|inch|in)"
    found = re.search(rf"(?<![a-z√]){length}(?:\W*(?:per|_)?\W*cyc|[)\]]|$)", table.labels[column], re.IGNORECASE)
    found = found or re.search(rf"(?:{_RATE_NAME})\W*{length}(?:\W*cyc|[)\]])", table.notes, re.IGNORECASE)
    stated = re.sub("[µμ]", "u", found[1].lower()) + "/cycle" if found else None
    if stated and given and RATE.factors[stated] != RATE.factors[given]:
        raise InputError("rate_unit", f'is "{given}", but {table.path} says {stated}; mend one of them')
    unit = given or stated
    if unit is None:
        raise InputError(
            "rate_unit", f'is missing, and {table.path} names none; add rate_unit = "m/cycle" or "mm/cycle"'
        )
    return unit
