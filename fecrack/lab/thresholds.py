"""E647's threshold of each measured shed, by the fit that a simulated test gets."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from fecrack.arrays import Bools, Floats, Ints
from fecrack.errors import InputError
from fecrack.lab.outputs import account_of
from fecrack.lab.sheds import falling_stretches
from fecrack.results.e647 import (
    FASTEST_LAST_RATE,
    FIT_FROM_RATE,
    LEAST_FIT_POINTS,
    THRESHOLD_RATE,
    ThresholdLine,
    doubt_of_line,
    threshold_line,
    threshold_rows,
)
from fecrack.results.reductions import REDUCTIONS
from fecrack.results.wording import figures, plural, span

Table = Mapping[str, np.ndarray]
# Assumed: a crack has arrested if it stays within this many mm for this many cycles.
_STILL, _CYCLES_STILL = 0.05, 1e6
# Noise may lift the very last rate, so the slowest of these many says how far the test went.
_LAST_RATES = 3
# Over the fitted points, R is constant within this, or Kmax within this part.
_CONSTANT = 0.05
# Scatter is warned of if regressing the other way moves the threshold by this part.
_SCATTER_BIAS = 0.03
_MOST_LINES = 20


@dataclass(frozen=True)
class Threshold:
    """One shed at 1e-7 mm/cycle, in MPa√m. `delta_k` is the full range, and `error` its standard error.

    `delta_k_e647` is Kmax where R < 0. The line goes through these `rows` of the rates, counted from 0, which lie
    between the `crack_lengths` and reach down to `lowest_rate`; `slope` is that of log ΔK on log rate.
    `delta_k_eff` and the ranges after it need opening levels.
    """

    specimen: str
    delta_k: float
    k_max: float
    ratio: float
    error: float
    delta_k_e647: float
    slope: float
    rows: tuple[int, ...]
    crack_lengths: tuple[float, float]
    lowest_rate: float
    delta_k_eff: float | None = None
    delta_k_offset: float | None = None
    delta_k_acr: float | None = None
    delta_k_two_over_pi: float | None = None
    delta_k_two_over_pi_long: float | None = None

    @property
    def points(self) -> int:
        """How many rates were fitted."""
        return len(self.rows)

    def to_dict(self) -> dict[str, Any]:
        """As the account beside the table holds it."""
        return asdict(self) | {"points": self.points}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Threshold":
        """The inverse of `to_dict`."""
        values = {name: value for name, value in stored.items() if name != "points"}
        values.update(rows=tuple(stored["rows"]), crack_lengths=tuple(stored["crack_lengths"]))
        return cls(**values)

    def __str__(self) -> str:
        text = (
            f'Threshold of "{self.specimen}": ΔK = {self.delta_k:.3f} ± {self.error:.3f} MPa√m, at '
            f"R = {round(self.ratio, 3) + 0:g} and Kmax = {self.k_max:.3f}"
        )
        if self.delta_k_e647 < self.delta_k * (1 - 1e-6):
            text += f"; {self.delta_k_e647:.3f} in E647's convention for R < 0"
        if self.delta_k_eff is not None:
            text += f"; ΔKeff = {self.delta_k_eff:.3f}"
        return (
            f"{text}. The line is through {self.points:,} rates at a = {span(*self.crack_lengths)} mm, down to "
            f"{self.lowest_rate:.2g} mm/cycle."
        )


class Found(NamedTuple):
    """The thresholds of a table of rates, a sentence for each shed or specimen that has none, and warnings."""

    thresholds: tuple[Threshold, ...]
    missing: tuple[str, ...]
    warnings: list[str]


class _Shed(NamedTuple):
    """The rows of one falling stretch, up to any arrest; `arrest` is the ΔK there."""

    specimen: str
    rows: Ints
    arrest: float | None
    place: str


def threshold_argument(text: str) -> Any:
    """What `fit_faces` takes for one word of a command: ΔK, ΔK@R, or the name of a table that `rates` wrote."""
    if not text.lower().endswith(".csv") and not os.path.isfile(text):
        delta_k, _, ratio = text.partition("@")
        return {ratio: delta_k} if ratio else delta_k
    account = account_of(Path(text))
    try:
        found = [Threshold.from_dict(each) for each in account["thresholds"]]
    except (KeyError, TypeError):
        raise InputError("--threshold", f"{text} is not a table that `fecrack rates` wrote, with its account beside "
                         "it; run that on the record first, or give the threshold as a number") from None  # fmt: skip
    if not found:
        raise InputError("--threshold", f"{text} has none. {' '.join(account.get('no_threshold', []))}".strip())
    return found


def find_thresholds(table: Table, records: Mapping[str, Floats]) -> Found:
    """`records` has each specimen's readings, as rows of (cycles, crack length)."""
    thresholds, missing, warnings, unshed = [], [], list[str](), []
    for name, readings in records.items():
        if not (sheds := _sheds(table, name, readings)):
            unshed.append(name)
        for shed in sheds:
            valid = shed.rows[table["valid"][shed.rows]]
            rates = table["growth_rate"][valid]
            fitted = valid[threshold_rows(rates, median_filter(rates, 3, mode="nearest"))] if len(valid) else valid
            if reason := _why_none(table, shed, valid, fitted):
                arrest = "" if shed.arrest is None else f" The crack arrested at ΔK = {figures(shed.arrest)} MPa√m."
                missing.append(f"No threshold for {shed.place}: {reason}.{_lowest(table, valid)}{arrest}")
                continue
            thresholds.append(_threshold(table, name, fitted))
            warnings += _doubts(table, shed, thresholds[-1])
    if unshed:
        whose = "" if len(unshed) == len(records) else " for " + ", ".join(f'"{name}"' for name in unshed)
        valid = np.flatnonzero(np.isin(table["specimen"], unshed) & table["valid"])
        missing.append(f"No threshold{whose}: ΔK is not shed.{_lowest(table, valid)}")
    return Found(tuple(thresholds), tuple(missing), warnings)


def threshold_lines(thresholds: Sequence[Threshold], missing: Sequence[str]) -> list[str]:
    """What is printed, and shown on a page."""
    lines = [*map(str, thresholds), *missing[:_MOST_LINES]]
    if len(missing) > _MOST_LINES:
        lines.append(f"{len(missing) - _MOST_LINES:,} more have no threshold; the account beside the table says why.")
    return lines


def _flagged(table: Table, rows: Ints, flag: str) -> Bools:
    return np.array([flag in flags.split() for flags in table["flags"][rows]], bool)


def _sheds(table: Table, name: str, readings: Floats) -> list[_Shed]:
    own, sheds = np.flatnonzero(table["specimen"] == name), []
    delta_k, k_max, lengths = (table[column][own] for column in ("delta_k", "k_max", "crack_length"))
    for stretch in falling_stretches(delta_k, k_max, lengths, _flagged(table, own, "load-step")):
        rows, first, last = own[stretch], lengths[stretch][0], lengths[stretch][-1]
        place = f'the shed of "{name}" at a = {span(first, last)} mm'
        stopped = np.flatnonzero((table["growth_rate"][rows] <= 0) & (np.abs(lengths[stretch] - last) <= _STILL))
        still = readings[np.abs(readings[:, 1] - last) <= _STILL, 0]
        if len(stopped) and len(still) and np.ptp(still) >= _CYCLES_STILL:
            # Any later rate is the noise of the readings.
            sheds.append(_Shed(name, rows[: stopped[0]], float(table["delta_k"][rows[stopped[0]]]), place))
        else:
            sheds.append(_Shed(name, rows, None, place))
    return sheds


def _why_none(table: Table, shed: _Shed, valid: Ints, fitted: Ints) -> str | None:
    rates = table["growth_rate"]
    if not len(valid):
        return "none of its rates is valid"
    lost = np.setdiff1d(shed.rows[threshold_rows(rates[shed.rows])], valid)
    not_valid = f" ({len(lost):,} more there are not valid)" if len(lost) else ""
    if shed.arrest is None and (last := rates[valid][-_LAST_RATES:].min()) > FASTEST_LAST_RATE:
        return (
            f"it stopped short, with its last valid rates at {last:.2g} mm/cycle or more, and the fit needs them at "
            f"{FASTEST_LAST_RATE:g} or less{not_valid}"
        )
    if len(fitted) < LEAST_FIT_POINTS:
        return (
            f"its last descent has {plural(len(fitted), 'valid rate')} from {FIT_FROM_RATE:g} to {THRESHOLD_RATE:g} "
            f"mm/cycle{not_valid}, and E647's fit needs {LEAST_FIT_POINTS}"
        )
    if np.ptp(np.log(rates[fitted])) < 1e-6 or _line(table, fitted, table["delta_k"]).slope <= 1e-9:
        return f"from {FIT_FROM_RATE:g} to {THRESHOLD_RATE:g} mm/cycle its rates do not fall with ΔK"
    return None


def _lowest(table: Table, valid: Ints) -> str:
    if not len(valid):
        return ""
    row = valid[table["growth_rate"][valid].argmin()]
    rate, delta_k = table["growth_rate"][row], table["delta_k"][row]
    return f" The lowest valid rate is {rate:.2g} mm/cycle, at ΔK = {figures(delta_k)} MPa√m."


def _line(table: Table, rows: Ints, values: Floats) -> ThresholdLine:
    return threshold_line(table["growth_rate"][rows], values[rows])


def _threshold(table: Table, name: str, rows: Ints) -> Threshold:
    line, lengths = _line(table, rows, table["delta_k"]), table["crack_length"][rows]
    # The same line through Kmax is exact both at constant R and at constant Kmax.
    k_max = _line(table, rows, table["k_max"]).value
    ranges = [column for column in ("delta_k_eff", *REDUCTIONS) if column in table]
    return Threshold(
        specimen=name,
        delta_k=line.value,
        k_max=k_max,
        ratio=round(1 - line.value / k_max, 9) + 0.0,
        error=line.error,
        delta_k_e647=_line(table, rows, np.minimum(table["delta_k"], table["k_max"])).value,
        slope=line.slope,
        rows=tuple(rows.tolist()),
        crack_lengths=(float(lengths.min()), float(lengths.max())),
        lowest_rate=float(table["growth_rate"][rows].min()),
        **{column: _reduced(table, rows, column, line.value) for column in ranges},
    )


def _reduced(table: Table, rows: Ints, column: str, threshold: float) -> float | None:
    """The line goes through its share of ΔK, so that it matches the threshold even if some rates have no level."""
    known, rates = rows[table[column][rows] > 0], table["growth_rate"]
    if len(known) < LEAST_FIT_POINTS or rates[known].min() > max(FASTEST_LAST_RATE, rates[rows].min()):
        return None
    return threshold * min(_line(table, known, table[column] / table["delta_k"]).value, 1.0)


def _doubts(table: Table, shed: _Shed, found: Threshold) -> Iterator[str]:
    rows = np.array(found.rows)
    if found.lowest_rate > FASTEST_LAST_RATE:
        arrest = ""
        if shed.arrest is not None:
            arrest = f" The crack arrested at ΔK = {shed.arrest:.3f} MPa√m, and the true threshold is no lower."
        yield (
            f"the threshold of {shed.place} is extrapolated from {found.lowest_rate:.2g} mm/cycle, as no valid rate "
            f"lies between that and {THRESHOLD_RATE:g}.{arrest}"
        )
    if doubt := doubt_of_line(found.delta_k, table["growth_rate"][rows], table["delta_k"][rows]):
        yield f"for {shed.place}, {doubt}"
    if np.ptp(table["ratio"][rows]) > _CONSTANT and np.ptp(np.log(table["k_max"][rows])) > _CONSTANT:
        yield f"neither R nor Kmax is constant near the threshold of {shed.place}, so its line may mix two curves."
    # E647's regression takes the rates as exact. Their scatter flattens its line, which then ends too high.
    x, y = np.log(table["growth_rate"][rows] / THRESHOLD_RATE), np.log(table["delta_k"][rows])
    other = math.exp(y.mean() - x.mean() * y.var() / (found.slope * x.var()))
    if other < (1 - _SCATTER_BIAS) * found.delta_k:
        yield (
            f"the rates scatter widely near the threshold of {shed.place}, which makes E647's fit too high. With the "
            f"scatter laid on the rates, the line gives {other:.3f} MPa√m, and not {found.delta_k:.3f}."
        )
    if "delta_k_eff" in table and found.delta_k_eff is None:
        yield f"the threshold of {shed.place} has no ΔKeff, as too few of its slowest rates have a level."
