"""The offset method on one measured loop, with what casts doubt on its level."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import InputError
from fecrack.lab.cycles import Cycle, noise_of
from fecrack.results.compliance_ratio import adjusted_ratio, repeatable_swing
from fecrack.results.offset import GRID, OPEN_SPAN, SEGMENT_WIDTH, Offsets, offsets_of_points
from fecrack.results.reductions import reduced_ranges

CRITERIA = (1, 2, 4)
# The widest step between samples, as a part of the range, that leaves a segment enough of them; and that is read.
_COARSE_STEP, _WIDEST_STEP = SEGMENT_WIDTH / 2, 2 * SEGMENT_WIDTH
# A cause decides the answer if it moves the level, or the compliance ratio, by more than this.
_DECIDES = 0.02
_NOISY_OFFSET = 2.0
_STUCK = 0.005
# A sparse top has at most so many levels, above at least so many that are this many times closer together.
_MOST_ABOVE, _LEVELS_BELOW, _TIMES_CLOSER = 5, 4, 2
# Rows this near in level are averaged before a curve, or straight lines, are drawn through them.
_NEAR, _FINE = 0.02, 0.002


class OpenLine(NamedTuple):
    """The mean load and reading at the top of the unloading, with the standard errors of reading and slope."""

    load: float = math.nan
    reading: float = math.nan
    reading_error: float = math.nan
    slope_error: float = math.nan


@dataclass(frozen=True, eq=False)
class MeasuredLoop:
    """Like cycles, pooled. Levels are parts of the maximum load; loads and compliances are in the record's units.

    It holds `cycles` of them, from `first_cycle` to `last_cycle`. `lag` is the angle in degrees by which the gauge
    trails the load, or 0 if that is lost in noise. `crack_length` and `k_max` are in mm and MPa√m. The open
    compliance and the `open_line` still hold `lag_left` of that lag. The `initial_compliance` is the notch's open one,
    and stands for its secant too if there is no `initial_secant_compliance`.
    """

    min_load: float
    max_load: float
    offsets: Offsets
    secant_compliance: float
    initial_compliance: float | None
    cycles: int
    warnings: tuple[str, ...]
    load: Floats
    displacement: Floats
    first_cycle: float = 1.0
    last_cycle: float = 1.0
    lag: float = 0.0
    crack_length: float | None = None
    k_max: float | None = None
    open_line: OpenLine = field(default=OpenLine(), kw_only=True)
    lag_left: float = field(default=0.0, kw_only=True)
    initial_secant_compliance: float | None = field(default=None, kw_only=True)

    @property
    def ratio(self) -> float:
        """The load ratio R."""
        return self.min_load / self.max_load

    def level(self, criterion: float = 2.0) -> float:
        """Opening load over maximum load at this compliance offset, in per cent."""
        return self.ratio + (1 - self.ratio) * self.offsets.opening(criterion)

    @property
    def opening_ratio(self) -> float:
        """The level at E647's 2% offset."""
        return self.level()

    @property
    def opens_late(self) -> bool:
        """Whether the crack seems to be partly shut where the open compliance is taken."""
        return self.offsets.opening() > 1 - OPEN_SPAN - SEGMENT_WIDTH / 2

    @property
    def adjusted_compliance_ratio(self) -> float:
        """ΔKeff/ΔK by E647's normalised form, or NaN just after the notch. With no initial compliance, secant/open."""
        notch_open = self.initial_compliance or 0.0
        notch_secant = self.initial_secant_compliance or notch_open
        return adjusted_ratio(self.secant_compliance, self.offsets.open_compliance, notch_secant, notch_open)

    @property
    def partial_closure_ratio(self) -> float:
        """The level that the tip feels if the contact is remote: 2/π of the measured one, and at least R."""
        return max(self.ratio, 1 - self.reduced_ranges(1.0)["delta_k_two_over_pi"])

    @property
    def partial_closure_ratio_long(self) -> float:
        """The same by the long form, which adds (1 − 2/π) R."""
        return max(self.ratio, 1 - self.reduced_ranges(1.0)["delta_k_two_over_pi_long"])

    def reduced_ranges(self, k_max: float | None = None) -> dict[str, float]:
        """ΔKeff by the offset, the ACR and both 2/π forms, at this Kmax or else its own. NaN where it is not known."""
        # With the notch's compliance left in it, the ratio is far too near to 1.
        acr = math.nan if self.initial_compliance is None else self.adjusted_compliance_ratio
        ranges = reduced_ranges(k_max or self.k_max or math.nan, self.ratio, self.opening_ratio, acr)
        return {name: float(value) for name, value in ranges.items()}

    def to_dict(self) -> dict[str, Any]:
        """The values, as `fecrack opening --json` prints them."""
        plain = "initial_compliance", "min_load", "max_load", "ratio", "cycles", "first_cycle", "last_cycle", "lag"
        may_be_empty = {"adjusted_compliance_ratio": self.adjusted_compliance_ratio, **self.reduced_ranges()}
        return {
            "opening_ratio": self.opening_ratio,
            "opening_load": self.opening_ratio * self.max_load,
            "opening_ratios": {f"{criterion}%": self.level(criterion) for criterion in CRITERIA},
            "partial_closure_ratio": self.partial_closure_ratio,
            "partial_closure_ratio_long": self.partial_closure_ratio_long,
            **{name: None if math.isnan(value) else value for name, value in may_be_empty.items()},
            "open_compliance": self.offsets.open_compliance,
            "secant_compliance": self.secant_compliance,
            **{name: getattr(self, name) for name in ("initial_secant_compliance", *plain, "crack_length", "k_max")},
            "delta_k": self.k_max and self.k_max * (1 - self.ratio),
            "warnings": list(self.warnings),
        }


class _Branches(NamedTuple):
    """A pool's loads as parts of their range, with the rows that rise and those that fall."""

    levels: Floats
    up: Ints
    down: Ints
    #: The widest step between the levels of the rising rows, below any sparse top.
    step: float
    #: The level above which the rising rows are sparse, and that for the falling ones; 1 if they are not.
    sparse_up: float
    sparse_down: float

    @classmethod
    def of(cls, levels: Floats, up: Ints, down: Ints) -> "_Branches":
        step, sparse_up, sparse_down = _widest_step(levels[up], 0.0), 1.0, 1.0
        if step > _WIDEST_STEP:
            sparse_up = _sparse_from(levels[up])
            step = _widest_step(levels[up], 0.0, sparse_up)
        if _widest_step(levels[down], 1 - OPEN_SPAN) > _WIDEST_STEP:
            sparse_down = _sparse_from(levels[down])
            step = max(step, _widest_step(levels[down], 0.0)) if sparse_down == 1 else step
        return cls(levels, up, down, step, sparse_up, sparse_down)

    def fit(self, readings: Floats) -> tuple[Offsets, float]:
        """The offsets, and the secant compliance over the whole range."""
        up, down = ((self.levels[rows], readings[rows]) for rows in (self.up, self.down))
        if self.sparse_up < 1:
            up = GRID, _lines_through(*up)
        if self.sparse_down < 1:
            down = GRID, _lines_through(*down)
        secant = _swing(*up)
        # An unloading may have been recorded only at its top, where the open compliance is taken.
        if _widest_step(down[0], 0.0, 1 - OPEN_SPAN) <= _WIDEST_STEP:
            secant = repeatable_swing(secant, _swing(*down))
        if self.step > _COARSE_STEP:
            up = GRID, _curve_through(*up)
        return offsets_of_points(*down, *up), secant


def _widest_step(levels: Floats, above: float, below: float = 1.0) -> float:
    ordered = np.concatenate([[above], np.sort(levels[(levels > above) & (levels < below)]), [below]])
    return float((ordered[1:] - ordered[:-1]).max())


def _sparse_from(levels: Floats) -> float:
    """The level at which close rows give way to a few far apart, as in a model's loop once it is open; or else 1."""
    ordered = np.sort(levels)
    steps = np.diff(ordered)
    if steps.max() <= _WIDEST_STEP:
        return 1.0
    last = int(np.argmax(steps > steps.max() / _TIMES_CLOSER))
    close, above = (len(np.unique(each.round(2))) for each in (ordered[: last + 1], ordered[last + 1 :]))
    sudden = last > 0 and steps[last] > _TIMES_CLOSER * steps[:last].max()
    return float(ordered[last]) if sudden and close >= _LEVELS_BELOW and above <= _MOST_ABOVE else 1.0


def measure_loop(pool: list[Cycle], load: Floats, gauge: Floats, remove_lag: bool) -> MeasuredLoop:
    """The loop of these cycles of a record. One that cannot be read raises `InputError`."""
    low, high = median(cycle.low for cycle in pool), median(cycle.high for cycle in pool)
    if high <= 0:
        raise InputError("load", "is never tensile; tension must be positive")
    rising = [(cycle.start, cycle.top) for cycle in pool]
    falling = list(dict.fromkeys(cycle.unloading for cycle in pool if cycle.unloading))
    first, last = min(start for start, _ in rising + falling), max(end for _, end in rising + falling)
    load, gauge = load[first : last + 1], gauge[first : last + 1]
    ups, downs = ([np.arange(a - first, b + 1 - first) for a, b in spans] for spans in (rising, falling or rising))
    branches = _Branches.of((load - low) / (high - low), np.concatenate(ups), np.concatenate(downs))
    if branches.step > _WIDEST_STEP:
        raise InputError("load", f"has too few points: they are up to {branches.step:.0%} of its range apart, and "
                         f"{_WIDEST_STEP:.0%} is the most that can be read; sample faster")  # fmt: skip
    readings = gauge - _drift(branches.levels, gauge, ups)
    offsets, secant = branches.fit(readings)
    noise = noise_of(readings - offsets.open_compliance * branches.levels) if offsets.open_compliance else 0.0
    _check_gauge(branches, readings, offsets)
    rows_late = _lag(branches, readings, ups, downs, noise) if falling else 0.0
    lag = 180 * rows_late * len(pool) / (len(branches.up) - len(pool))

    def loop_of(offsets: Offsets, secant: float, warnings: tuple[str, ...] = ()) -> MeasuredLoop:
        own = offsets._replace(open_compliance=offsets.open_compliance / (high - low))
        return MeasuredLoop(low, high, own, secant / (high - low), None, len(pool), warnings, load, gauge, lag=lag)

    warnings = list(_doubt_of_range("gauge", gauge, "load", branches.levels, _STUCK))
    # During a hold the gauge may still creep or catch up a little.
    warnings += _doubt_of_range("load cell", load, "gauge", gauge / np.ptp(gauge), _DECIDES)
    warnings += _doubt_of_sparse_top(branches, readings, offsets)
    if not falling:
        warnings.append(
            "the record has no unloading, so the open compliance comes from the top of the loading. If its rows were "
            "sorted by load, put them back in the order of time."
        )
    if rows_late:
        in_step = _without_lag(branches, readings, rows_late)
        if remove_lag:
            offsets, secant = in_step
        else:
            warnings += _doubt_of_lag(loop_of(offsets, secant), loop_of(*in_step))
    loop = loop_of(offsets, secant)
    warnings += _doubts(loop, branches, noise / abs(offsets.open_compliance))
    line = _open_line(branches, load, gauge, readings, rows_late if remove_lag else 0.0)
    return replace(loop, warnings=tuple(warnings), open_line=line, lag_left=0.0 if remove_lag else lag)


def _open_line(branches: _Branches, load: Floats, gauge: Floats, readings: Floats, rows_late: float) -> OpenLine:
    """It keeps the `gauge`'s own zero, which the `readings` have lost with their drift."""
    top = branches.down[branches.levels[branches.down] >= 1 - OPEN_SPAN]
    rows = np.arange(len(load))
    x, y = load[top] - load[top].mean(), np.interp(top + rows_late, rows, readings)
    spread, noise = math.sqrt(x @ x), 0.0
    if len(top) > 2 and spread:
        misses = y - y.mean() - x * (x @ y) / spread**2
        noise = math.sqrt(misses @ misses / (len(top) - 2))
    reading = float(np.interp(top + rows_late, rows, gauge).mean())
    return OpenLine(float(load[top].mean()), reading, noise / math.sqrt(len(top)), noise and noise / spread)


def _check_gauge(branches: _Branches, readings: Floats, offsets: Offsets) -> None:
    x, y = (values[branches.up] - values[branches.up].mean() for values in (branches.levels, readings))
    if not np.isfinite(offsets.offsets).all() or abs(x @ y) <= 0.7 * math.sqrt((x @ x) * (y @ y)):
        raise InputError("displacement", "does not follow the load; check that the right columns are read, and that "
                         "the gauge's signal is whole, and no reduced or differential one")  # fmt: skip


def _doubt_of_range(name: str, readings: Floats, other: str, levels: Floats, allowed: float) -> Iterator[str]:
    """A channel at the end of its range repeats one reading, over more of the other's `levels` than rounding would."""
    for end in (readings.min(), readings.max()):
        stuck = readings == end
        if stuck.sum() < 3 or stuck.all():
            continue
        resolution = np.diff(np.unique(readings)).min() / np.ptp(readings)
        if (part := np.ptp(levels[stuck])) > allowed + 4 * resolution + 8 * noise_of(levels):
            yield (
                f"the {name} seems to be out of its range: it reads {end:.6g} over {part:.0%} of the {other}'s range, "
                "which bends the loop. Do not trust this level."
            )


def _doubt_of_sparse_top(branches: _Branches, readings: Floats, offsets: Offsets) -> Iterator[str]:
    """Straight lines are right above the close rows only if the crack is open by the last of them."""
    for rows, start in ((branches.up, branches.sparse_up), (branches.down, branches.sparse_down)):
        if start == 1:
            continue
        levels, means = _means(branches.levels[rows], readings[rows], _FINE)
        last = int(np.abs(levels - start).argmin())
        compliance = (means[last] - means[last - 1]) / (levels[last] - levels[last - 1])
        if abs(offset := 100 * (1 - compliance / offsets.open_compliance)) > _NOISY_OFFSET:
            yield (
                f"the top of the loop is sparse: straight lines were drawn through its few points above {start:.0%} "
                f"of the range, where the offset is still {offset:.1f}%. Unless the loop is straight from there up, "
                "as a model's may be, the true level is higher."
            )
            return


def _drift(levels: Floats, gauge: Floats, loadings: list[Ints]) -> Floats | float:
    """The gauge's slow zero shift, from the upper half of each loading."""
    if len(loadings) == 1:
        return 0.0
    rows = [each[levels[each] > 0.5] for each in loadings]
    x, y = (np.concatenate([values[each] - values[each].mean() for each in rows]) for values in (levels, gauge))
    # A sparse top may have only the peak in its upper half, and then the slope plays no part.
    slope = x @ y / (x @ x) if x @ x > 1e-6 else 0.0
    shifts = [np.mean(gauge[each] - slope * levels[each]) for each in rows]
    return np.interp(np.arange(len(levels)), [each.mean() for each in rows], shifts)


def _swing(levels: Floats, readings: Floats) -> float:
    return _reading_at(levels, readings, 1.0) - _reading_at(levels, readings, 0.0)


def _reading_at(levels: Floats, readings: Floats, end: float) -> float:
    """The reading at an end of the range, from a line through the points next to it."""
    away = np.abs(levels - end)
    near = away <= max(SEGMENT_WIDTH / 2, np.unique(away)[2])
    x, y = levels[near] - levels[near].mean(), readings[near]
    return float(y.mean() + x @ y / (x @ x) * (end - levels[near].mean()))


def _curve_through(levels: Floats, readings: Floats) -> Floats:
    """The readings on the grid, from a monotonic cubic through the means of near neighbours."""
    from scipy.interpolate import PchipInterpolator

    return np.asarray(PchipInterpolator(*_means(levels, readings, _NEAR))(GRID))


def _lines_through(levels: Floats, readings: Floats) -> Floats:
    """The readings on the grid, from straight lines between the points and on past the first and last."""
    from scipy.interpolate import make_interp_spline

    return np.asarray(make_interp_spline(*_means(levels, readings, _FINE), k=1)(GRID))


def _means(levels: Floats, readings: Floats, within: float) -> tuple[Floats, Floats]:
    _, group, counts = np.unique(np.round(levels / within), return_inverse=True, return_counts=True)
    # Rows at one level may fall on both sides of a bin's edge, and noise would then set the slope between them.
    is_apart = np.diff(np.bincount(group, levels) / counts, prepend=-np.inf) > within / 2
    group = (np.cumsum(is_apart) - 1)[group]
    counts = np.bincount(group)
    return np.bincount(group, levels) / counts, np.bincount(group, readings) / counts


def _lag(branches: _Branches, readings: Floats, ups: list[Ints], downs: list[Ints], noise: float) -> float:
    """By how many rows the gauge must be moved up to close the loop; 0 if noise explains the loop's area."""
    levels = branches.levels
    rises, changes = np.diff(levels), np.diff(readings)
    paths = [(min(up[0], down[0]), max(up[-1], down[-1])) for up, down in zip(ups, downs, strict=False)]
    first, last = np.array(paths).T
    whole = np.abs(levels[first] - levels[last]) < SEGMENT_WIDTH
    first, last = first[whole], last[whole]

    inside = np.cumsum(np.bincount(first, minlength=len(levels)) - np.bincount(last, minlength=len(levels)))[:-1]

    def summed(terms: Floats) -> float:
        return float(terms @ inside)

    area = summed((readings[:-1] + changes / 2) * rises)
    area += float((readings[first] + readings[last]) / 2 @ (levels[first] - levels[last]))
    # A delay of one row adds this much area. Differences two rows apart share none of the noise of one row.
    speeds, answers = (np.append(steps[0], (steps[1:] + steps[:-1]) / 2) for steps in (rises, changes))
    per_row, error = summed(answers * speeds), noise * math.sqrt(summed(speeds**2))
    return -area / per_row if abs(area) > 4 * error + 1e-4 * abs(np.ptp(readings)) * len(first) and per_row else 0.0


def _without_lag(branches: _Branches, readings: Floats, rows_late: float) -> tuple[Offsets, float]:
    rows = np.arange(len(readings))
    known = (rows + rows_late >= 0) & (rows + rows_late <= rows[-1])
    up, down = (each[known[each]] for each in (branches.up, branches.down))
    if min(len(up), len(down)) < 4:
        raise InputError("displacement", "does not follow the load, but lags it by much of a cycle")
    return _Branches.of(branches.levels, up, down).fit(np.interp(rows + rows_late, rows, readings))


def _doubt_of_lag(loop: MeasuredLoop, in_step: MeasuredLoop) -> list[str]:
    level, ratio = in_step.opening_ratio, in_step.adjusted_compliance_ratio
    if max(abs(level - loop.opening_ratio), abs(ratio - loop.adjusted_compliance_ratio)) <= _DECIDES:
        return []
    return [
        f"a lag decides the answer: the loop is as wide as if the gauge {'lagged' if loop.lag > 0 else 'led'} the load "
        f"by {abs(loop.lag):.1f}°. Without that, the level is {level:.3f} and the compliance ratio {ratio:.3f}. If the "
        "cause is a filter or the timing of the channels, and not plasticity or friction, pass --remove-lag."
    ]


def _ripple(offsets: Floats, opening: float) -> float:
    """The most by which the offset grows with the load, from just below the `opening` up."""
    upper = offsets[max(int(opening * len(offsets)) - 2, 0) :]
    return float((upper - np.minimum.accumulate(upper)).max())


def _doubts(loop: MeasuredLoop, branches: _Branches, noise: float) -> Iterator[str]:
    """`noise` is that of one reading, as a part of the open crack's range."""
    offsets, opening = loop.offsets.offsets, loop.offsets.opening()
    # A line through n points spread evenly over a width w has a slope error of noise/(w √(n/12)).
    there = np.abs(branches.levels[branches.up] - min(max(opening, 0.1), 0.9)) <= SEGMENT_WIDTH
    counts = max(there.sum() / 2, 1), max((branches.levels[branches.down] > 1 - OPEN_SPAN).sum(), 1)
    error = 100 * noise * math.sqrt(12 / counts[0] / SEGMENT_WIDTH**2 + 12 / counts[1] / OPEN_SPAN**2)
    if median(offsets[:3]) < -10 - 3 * max(offsets[-6:].std(), error) and abs(loop.lag) < 1:
        raise InputError("displacement", "is softer at low load than at high load, which closure cannot cause; "
                         "check that the load and gauge columns are not swapped")  # fmt: skip
    lowest, highest = loop.level(2 + error), loop.level(2 - error)
    if error > _NOISY_OFFSET / 2 or highest - lowest > 2 * _DECIDES:
        # Scatter far beyond the criterion makes crossings of its own, so they give no range.
        ranged = error < 2 * _NOISY_OFFSET
        spread = f"may lie anywhere from {lowest:.2f} to {highest:.2f}" if ranged else "cannot be relied on"
        yield (
            f"noise decides the answer: the offset scatters by {error:.1f}%, so the level {spread}. Record more "
            "cycles, or filter both channels alike."
        )
    elif not loop.lag and (scatter := np.diff(offsets[-8::2]).std() / math.sqrt(2)) > _NOISY_OFFSET and opening < 0.5:
        yield f"noise decides the answer: the offset scatters by {scatter:.1f}% at high load. Record more cycles."
    elif (ripple := _ripple(offsets, opening)) > _NOISY_OFFSET + 6 * error:
        yield (
            f"a ripple decides the answer: the offset rises again by {ripple:.1f}% as the load rises, which closure "
            "cannot cause. Look for hum or vibration in the gauge, and filter both channels alike."
        )
    if branches.step > _COARSE_STEP:
        step = branches.step * (1 - loop.ratio)
        yield (
            f"the sampling is coarse: points are up to {step:.2f} of the maximum load apart, so a curve was drawn "
            f"through them, and the level is good to about ±{step / 2:.2f}. Record 100 points or more in a cycle."
        )
    if loop.opens_late:
        yield (
            "the crack seems to be partly shut in the top quarter of the range, from which the open compliance is "
            "taken, so the true level may be higher."
        )
