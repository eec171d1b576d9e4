"""`fecrack baseline`: measured rates at one R or several, collapsed through the closure model to one curve."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from fecrack.arrays import Floats
from fecrack.console import printable, warning_lines
from fecrack.errors import InputError, suggestion
from fecrack.lab.corrected_rates import at_the_tip, corrected
from fecrack.lab.outputs import write_with_account
from fecrack.lab.rates import Rates
from fecrack.lab.rising_spline import Curve, rising_curve, simplest_curve
from fecrack.lab.screening import Table, screened
from fecrack.lab.setup import CaseLike, Setup
from fecrack.lab.steady import (
    HIGHEST_STRESS,
    USUAL_CONSTRAINT,
    USUAL_STRESS,
    Level,
    equation_level,
    open_parts,
    open_parts_against_constraint,
    steady_level,
)
from fecrack.problem.fields import number_parser, pick
from fecrack.problem.growth import Growth
from fecrack.problem.plausibility import doubt_of_measured_rates
from fecrack.problem.rows import Rows
from fecrack.reading.account import Reading
from fecrack.reading.measured_rates import COLUMN_OPTIONS, LOWEST_RATIO, RANGES, Measured, read_measured_rates
from fecrack.reading.table_columns import NO_COLUMN

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Source = Rates | str | os.PathLike[str]
_LEAST_SPREAD_OF_R = 0.1
_CONSTRAINTS = np.linspace(1, 3, 201)
# The 95% point of χ² with one degree of freedom.
_NINETY_FIVE = 3.84
_LOOSE_CONSTRAINT, _POOR_COLLAPSE = 0.6, 0.1
# In log10. At this scatter, the mean of the rates is 18% above the mean of their logarithms.
_WIDE_SCATTER = 0.25
# Fewer rates than this leave the curve too few terms for a knee.
_RATES_FOR_A_KNEE = 10
# Across a knee, the mean rate over an interval this long, in mm, is well below the rate at its middle.
_LONG_FOR_A_KNEE = 1.0
# The table is this near its curve in log rate, and runs on this far past the measurements in log ΔKeff.
_TABLE_ERROR, _BEYOND = 0.002, 0.05


@dataclass(frozen=True, eq=False)
class Baseline:
    """A curve of rate against ΔKeff, as the `growth` law of a case, with the α that goes with it.

    `constraint_range` holds the α that fit about as well, or None if α was not fitted. `newman_constraint` is
    the α that Newman's equation would need in the strip-yield model's place. `scatter` is the standard
    deviation of log10(rate) about the curve, and `scatter_before` that about a curve against ΔK. `points` has a row
    of (ΔK, ΔKeff, rate, R) for each measurement. Where `residual_k` lists rates that were corrected for one, that R is
    the one at the tip.
    """

    growth: Growth
    constraint: float
    constraint_range: tuple[float, float] | None
    newman_constraint: float | None
    scatter: float
    scatter_before: float
    points: Floats
    readings: tuple[Reading, ...] = ()
    warnings: tuple[str, ...] = ()
    residual_k: tuple[str, ...] = ()

    def to_toml(self) -> str:
        """The [growth] table, to add to a case file."""
        rows = [f"    [{k:.6g}, {rate:.5e}]," for k, rate in self.growth.own_points]
        return "\n".join(
            [
                f"# Fitted to {len(self.points):,} rates, which scatter about it by {self.scatter:.3f} in log10.",
                *(
                    ["# Their residual K is taken out, so a run through a field needs its own [residual_stress]."]
                    if self.residual_k
                    else []
                ),
                "[growth]",
                'law = "table"',
                f"constraint = {self.constraint}",
                'k_unit = "MPa*sqrt(m)"',
                'rate_unit = "mm/cycle"',
                "points = [",
                *rows,
                "]\n",
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """The figures of the fit, and what was read."""
        names = "constraint", "constraint_range", "newman_constraint", "scatter", "scatter_before", "warnings"
        fit = {name: getattr(self, name) for name in names} | (
            {"residual_k": self.residual_k} if self.residual_k else {}
        )
        return fit | {"read": [each.to_dict() for each in self.readings]}

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the rates against ΔK, and against ΔKeff with the curve; in `ax`, only the second."""
        from fecrack.plots.measured import draw_baseline

        return draw_baseline(self.points, self.growth.own_points, self.constraint, path, ax)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the [growth] table, and beside it the plot and an account of what was read."""
        from fecrack.plots.style import png_bytes

        write_with_account(path, ".toml", self.to_toml(), self.to_dict(), png_bytes(self.plot()), overwrite=overwrite)

    def __str__(self) -> str:
        (k_low, rate_low), (k_high, rate_high) = self.growth.own_points[[0, -1]]
        _, _, _, ratios = self.points.T
        low, high = f"{ratios.min():.2g}", f"{ratios.max():.2g}"
        span = low if low == high else f"{low} to {high}"
        how = "not fitted"
        if fitted := self.constraint_range:
            how = f"95% range {fitted[0]:.2f} to {fitted[1]:.2f}; Newman's equation needs {self.newman_constraint:.2f}"
        lines = [*map(str, self.readings), ""] if self.readings else []
        lines += [
            f"Baseline of {len(self.points):,} rates at R = {span}"
            + (", as the tip feels it" if self.residual_k else ""),
            *(f"  residual K in {each}" for each in self.residual_k),
            f"  α = {self.constraint:.2f} in the strip-yield model, {how}",
            f"  scatter in log10(da/dN): {self.scatter:.3f} against ΔKeff, and {self.scatter_before:.3f} against ΔK",
            f"  ΔKeff from {k_low:.3g} to {k_high:.3g} MPa√m; da/dN from {rate_low:.3g} to {rate_high:.3g} mm/cycle",
            "  A run takes no growth below that range, and stops above it.",
        ]
        lines += warning_lines(self.warnings)
        return printable("\n".join(lines))


def fit_baseline(
    rates: Source | Iterable[Source],
    case: CaseLike | None = None,
    *,
    constraint: float | None = None,
    ratio: float | None = None,
    stress_ratio: float | None = None,
    negative_range: str | None = None,
    k_residual: float | str | None = None,
    **columns: Any,
) -> Baseline:
    """Fit `Rates`, or files of ΔK, rate and R. `ratio` is the R of a file that gives none.

    With rates at several R, α is the one that best collapses them, unless a `constraint` is given. With one R it
    is the `case`'s. Closure also depends a little on Smax/σ0. That is `stress_ratio` if given; otherwise it follows
    from each point's Kmax and crack length and the `case`'s material, and failing those it is 0.3.
    `negative_range` says whether ΔK at R < 0 is the "full" range or its "tensile" part.
    Closure is taken at the Kmax and R that the tip feels. The residual K is the rates' own, if they have one, and
    otherwise the constant `k_residual` or that of the `case`'s residual stress.
    To override the reading of the headings, give any of `COLUMN_OPTIONS`.
    """
    for name in columns.keys() - COLUMN_OPTIONS:
        raise InputError(name, f"unknown option; {suggestion(name, COLUMN_OPTIONS)}")
    setup = Setup.of({} if case is None else case).with_k_residual(k_residual)
    choices = dict.fromkeys(COLUMN_OPTIONS) | columns
    choices["ratio"] = None if ratio is None else number_parser(at_least=LOWEST_RATIO, below=1)(ratio, "--ratio")
    choices["negative_range"] = negative_range and pick(negative_range, "--negative-range", RANGES)
    if constraint is not None:
        constraint = number_parser(at_least=1, at_most=3)(constraint, "--constraint")
    tables, readings = _gathered([rates] if isinstance(rates, Rates | str | os.PathLike) else list(rates), choices)
    readings += tuple(reading for reading in setup.readings if reading not in readings)
    tables, residual_k, spoilt = corrected(tables, setup)
    applied, left_out = screened(tables)
    measured = at_the_tip(applied)
    delta_k, logs = applied.k_max * (1 - applied.ratio), np.log(measured.rate)
    # A residual K that changes along the crack spreads ΔKeff even where ΔK is held.
    if len(logs) < 3 or max(np.ptp(np.log(delta_k)), np.ptp(np.log(measured.k_max / applied.k_max))) < 0.05:
        problem = "must hold three or more valid rates, at ΔK that differ by 5% or more"
        raise InputError("rates", "; ".join([problem, *spoilt]))
    stresses, assumed = _stresses(measured, setup, stress_ratio)
    warnings = [*(warning for reading in readings for warning in reading.warnings), *spoilt, *left_out, *assumed]
    warnings += _doubt_of_compression(measured, stresses)
    fitted, by_equation = None, None
    if constraint is None and np.ptp(measured.ratio) >= _LEAST_SPREAD_OF_R:
        best, alike = _best_constraint(measured, stresses, steady_level)
        by_residual = np.ptp(applied.ratio) < _LEAST_SPREAD_OF_R
        # One test through a field has many R, and yet may be a smooth curve at any α.
        if not by_residual or alike[1] - alike[0] <= _LOOSE_CONSTRAINT:
            constraint, fitted = best, alike
            by_equation, _ = _best_constraint(measured, stresses, equation_level)
        if fitted and by_residual:
            warnings.append(
                "the rates differ in R only by their residual K, so α is no better than that. Give --constraint, or "
                "add rates at a second applied R."
            )
    if constraint is None:
        stated = setup.model.to_dict(defaults=False).keys() & {"constraint", "state"}
        constraint = setup.model.tensile_constraint if stated else USUAL_CONSTRAINT
        warnings.append(
            f"rates at one R cannot show α, so it is {'taken from the case' if stated else 'assumed'}. It matters only "
            "at another R or under other loads; give --constraint, or add rates at a second R."
        )
    effective = measured.k_max * open_parts(measured.ratio, stresses, constraint)
    if residual_k and np.ptp(np.log(effective)) < 0.05:
        raise InputError("rates", "differ by under 5% in ΔKeff once they are corrected; add rates at another ΔK")
    curve = simplest_curve(np.log(effective), logs)
    # Where ΔK was held, no curve against it does better than the mean.
    before = float(np.std(logs, ddof=1)) / math.log(10)
    if np.ptp(np.log(delta_k)) >= 0.05:
        before = _scatter(simplest_curve(np.log(delta_k), logs))
    growth = Growth("table", points=_table(curve), rate_unit="mm/cycle", k_unit="MPa*sqrt(m)", constraint=constraint)
    warnings += _doubts(measured, curve, effective, constraint, fitted)
    if setup.material is not None:
        warnings += doubt_of_measured_rates(delta_k, measured.rate, setup.material)
    points = np.column_stack([delta_k, effective, measured.rate, measured.ratio])
    return Baseline(
        growth,
        constraint,
        fitted,
        by_equation,
        _scatter(curve),
        before,
        points,
        readings,
        tuple(warnings),
        tuple(residual_k),
    )


def _gathered(sources: list[Source], choices: dict[str, Any]) -> tuple[list[Table], tuple[Reading, ...]]:
    tables, readings = [], list[Reading]()
    for number, source in enumerate(sources, 1):
        if isinstance(source, Rates):
            names = "k_max", "ratio", "growth_rate", "crack_length"
            residual = np.full(len(source), np.nan)
            if str(choices["k_residual_column"] or "").lower() != NO_COLUMN:
                residual = source.columns.get("k_residual", residual)
            rows = np.array([*(source[name] for name in names), 1 + np.arange(len(source)), residual])
            name = f"set {number} of the rates" if len(sources) > 1 else "the rates"
            tables.append(Table(Measured(*rows[:, source["valid"]]), name, "row"))
            readings += source.readings
        else:
            measured, reading = read_measured_rates(source, choices)
            tables.append(Table(measured, reading.file, "line"))
            readings.append(reading)
    return tables, tuple(readings)


def _stresses(measured: Measured, setup: Setup, given: float | None) -> tuple[Floats, list[str]]:
    """Smax/σ0 of the wide plate that has each point's Kmax at its crack length."""
    if given is not None:
        return np.full(len(measured.rate), number_parser(above=0, at_most=HIGHEST_STRESS)(given, "--stress-ratio")), []
    flow = setup.material.strip_flow_stress if setup.material else np.nan
    stresses = (
        measured.k_max
        / np.sqrt(math.pi * np.where(measured.crack_length > 0, measured.crack_length, np.nan) / 1e3)
        / flow
    )
    warnings = []
    if (unknown := np.isnan(stresses)).any():
        warnings.append(
            f"Smax/σ0 is assumed to be {USUAL_STRESS} for {unknown.sum():,} of the rates. Give --stress-ratio, or both "
            "their crack lengths and a case with the material; it matters most at R < 0 and at low α."
        )
    if (high := int((stresses > HIGHEST_STRESS).sum())) > 0:
        warnings.append(f"Smax/σ0 is above {HIGHEST_STRESS} for {high:,} of the rates, which get the closure at that.")
    return np.where(unknown, USUAL_STRESS, stresses), warnings


def _doubt_of_compression(measured: Measured, stresses: Floats) -> Iterator[str]:
    if low := int(((measured.ratio < -1) & (-measured.ratio * stresses > HIGHEST_STRESS)).sum()):
        yield (
            f"Smin/σ0 is below −{HIGHEST_STRESS} for {low:,} of the rates, which get the closure at that. If the "
            "stress was lower, give --stress-ratio."
        )


def _best_constraint(measured: Measured, stresses: Floats, level: Level) -> tuple[float, tuple[float, float]]:
    """The α with the least scatter, and the range that a likelihood-ratio test cannot tell from it."""
    parts, logs = open_parts_against_constraint(measured.ratio, stresses, level), np.log(measured.rate)

    def ranges(constraint: float) -> Floats:
        return np.asarray(np.log(measured.k_max * parts(constraint)))

    # Every α is judged with a curve of as many terms as the best of a few needs.
    terms = min((simplest_curve(ranges(each), logs) for each in _CONSTRAINTS[::25]), key=lambda c: c.squares).terms
    squares = np.array([rising_curve(ranges(each), logs, terms).squares for each in _CONSTRAINTS])
    alike = _CONSTRAINTS[max(len(logs) - terms - 1, 1) * np.log(squares / squares.min()) <= _NINETY_FIVE]
    return round(float(_CONSTRAINTS[squares.argmin()]), 2), (round(float(alike[0]), 2), round(float(alike[-1]), 2))


def _scatter(curve: Curve) -> float:
    return math.sqrt(curve.misses @ curve.misses / max(len(curve.misses) - curve.terms, 1)) / math.log(10)


def _table(curve: Curve) -> Rows:
    """As few points as follow the curve. It runs on a little, so that a run can repeat the first and last rates."""
    low, high = curve.spline.t[[0, -1]]
    x = np.linspace(low, high, 257)
    y, kept = curve.spline(x), [0, len(x) - 1]
    while (misses := np.abs(np.interp(x, x[kept], y[kept]) - y)).max() > _TABLE_ERROR:
        kept = sorted([*kept, int(misses.argmax())])
    x, y = x[kept], y[kept]
    for end, inner, beyond in ((0, 1, -_BEYOND), (-1, -2, _BEYOND)):
        x[end], y[end] = x[end] + beyond, y[end] + beyond * (y[end] - y[inner]) / (x[end] - x[inner])
    return Rows([[float(f"{value:.6g}") for value in row] for row in np.exp(np.column_stack([x, y]))])


def _doubts(
    measured: Measured, curve: Curve, effective: Floats, constraint: float, fitted: tuple[float, float] | None
) -> Iterator[str]:
    groups = measured.ratio.round(1) + 0.0
    ratios = np.unique(groups)
    if fitted and fitted[1] - fitted[0] > _LOOSE_CONSTRAINT:
        yield f"the rates hardly settle α: any from {fitted[0]:.2f} to {fitted[1]:.2f} fits about as well."
    elif fitted and constraint in _CONSTRAINTS[[0, -1]]:
        effect = "more" if constraint == 1 else "less"
        yield f"α is at its limit: R has {effect} effect on these rates than closure by plasticity can explain."
    spans = [np.quantile(effective[groups == ratio], (0, 1)) for ratio in ratios]
    if fitted and all(below[1] < above[0] for below, above in pairwise(sorted(spans, key=min))):
        yield "no two load ratios overlap in ΔKeff, so α rests on the curve's smoothness alone."
    offsets = np.array([curve.misses[groups == ratio].mean() for ratio in ratios]) / math.log(10)
    if abs(offsets[worst := np.abs(offsets).argmax()]) > _POOR_COLLAPSE:
        yield f"the rates near R = {ratios[worst]:g} are {10 ** offsets[worst]:.2f} times the curve on average."
    if (scatter := _scatter(curve)) > _WIDE_SCATTER:
        yield (
            f"the rates scatter about the curve by a factor of {10**scatter:.2g}, which is more than a material "
            "usually does, so the law may be far out. Look at the plot for slips, noise or tests that do not belong."
        )
    if _misses_a_knee(curve, effective, measured):
        yield (
            "the rates are too few for the curve to follow their fall towards a threshold, so a life at the lowest "
            "ΔK may be far out. Read the crack more often there."
        )
    if np.corrcoef(np.log(effective), np.log(measured.rate))[0, 1] < 0.5:
        yield "the rates hardly rise with ΔKeff; check that the right columns are read."


def _misses_a_knee(curve: Curve, effective: Floats, measured: Measured) -> bool:
    """Whether the lowest rate falls threefold, and twice as steeply as the others, with too little to go by."""
    order = np.argsort(effective)
    x, y = np.log(effective[order]), np.log(measured.rate[order])
    steeper = (y[1] - y[0]) * (x[-1] - x[1]) > 2 * (y[-1] - y[1]) * (x[1] - x[0])
    if not steeper or y[1] - y[0] < math.log(3):
        return False
    if len(x) < _RATES_FOR_A_KNEE and np.abs(curve.misses).max() > math.log(1.2):
        return True
    # The lowest rate's own interval is about as long as the way to the nearest other rate.
    away = np.abs(measured.crack_length[order[1:]] - measured.crack_length[order[0]])
    return bool(away.min() >= _LONG_FOR_A_KNEE)
