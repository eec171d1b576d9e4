"""The load that a residual stress is worth, from how the open line of a series of loops moves as the crack grows.

An open crack's gauge reads v = v0 + C·P. Growth changes v in proportion to the whole K, so dv0/dC is the load that
would give the residual K. That holds for any gauge, and needs no crack length.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.lab.loops import MeasuredLoop
from fecrack.lab.scatter import SIGMA_PER_MEDIAN
from fecrack.results.offset import OPEN_SPAN
from fecrack.results.wording import figures

# Assumed, as parts of the maximum load: the error that a window is widened to reach, the largest with which a value is
# given, and a difference that matters.
_AIM, _USELESS, _MATTERS = 0.02, 0.1, 0.1
# A window spans at most this in log compliance, unless it has only three loops; and at least this.
_WIDEST, _NARROWEST = 0.4, 0.005
_SIGMAS = 5
# A step in the zero is looked for with so many loops on each side.
_STEP_REACHES = (3, 12)
_FEWEST, _FEWEST_TO_CHECK = 3, 5
# A reading is held if it moves by less than this part of the change in the gauge's range.
_HELD = 0.01
_NOTABLE_LAG = 1.0


class Window(NamedTuple):
    """The loops round one, and the weights that turn their readings into a slope against compliance."""

    rows: Ints
    weights: Floats

    def slope(self, values: Floats) -> float:
        """At the middle loop."""
        return float(self.weights @ values[self.rows])


class Intercepts(NamedTuple):
    """For each loop that has a window, the residual `load` and its standard `error`, in the record's units; else NaN.

    The windows take slopes against the size of the compliance.
    """

    load: Floats
    error: Floats
    windows: dict[int, Window]
    warnings: list[str]


class _Lines:
    """The open lines, signed as if the gauge rose with the load."""

    def __init__(self, loops: Sequence[MeasuredLoop]) -> None:
        slopes = np.array([loop.offsets.open_compliance for loop in loops])
        self.compliance = np.abs(slopes)
        self.load, reading, self._reading_error, self._slope_error = np.array([loop.open_line for loop in loops]).T
        self.intercept = np.sign(slopes) * reading - self.compliance * self.load
        self.low, self.high, self.cycle = np.array([(a.min_load, a.max_load, a.first_cycle) for a in loops]).T
        self.opens = np.array([loop.opening_ratio for loop in loops]) * self.high
        self.range = np.array([abs(loop.secant_compliance) for loop in loops]) * (self.high - self.low)

    def error_at(self, load: Floats | float, rows: Ints) -> Floats:
        """That of each line's reading at this load, from the noise within its loop."""
        return np.asarray(np.hypot(self._reading_error[rows], self._slope_error[rows] * (load - self.load[rows])))

    def have_grown(self, first: Ints | int, last: Ints | int) -> Bools:
        """Whether the compliance rises between these loops, by more than noise explains."""
        least = _SIGMAS * np.hypot(self._slope_error[first], self._slope_error[last])
        return np.asarray(self.compliance[last] - self.compliance[first] > least + _NARROWEST * self.compliance[first])


def residual_loads(loops: Sequence[MeasuredLoop]) -> Intercepts:
    """Of the loops of one test, in their order."""
    lines, count = _Lines(loops), len(loops)
    found = Intercepts(np.full(count, np.nan), np.full(count, np.nan), {}, [])
    rows = np.flatnonzero([not loop.opens_late for loop in loops])
    if len(rows) < count:
        found.warnings.append(
            f"the crack is never fully open in {count - len(rows):,} loop(s), so they give no residual K. Record "
            "loops to a higher load."
        )
    if len(rows) < _FEWEST or not lines.have_grown(rows[0], rows[np.argmax(lines.compliance[rows])]):
        found.warnings.append(
            "the series is too short for a residual K, which needs three or more open loops at growing crack lengths."
        )
        return found
    if held := _held_reading(lines, rows):
        found.warnings.append(
            f"the gauge reads the same at the {held} load of every loop, as it does if it is zeroed there, so no "
            "residual K is given. If it kept one zero for the whole test, the residual K just cancels that load's."
        )
        return found
    for series in _unbroken(lines, rows, found.warnings):
        _add_slopes(found, lines, series)
    found.warnings.extend(_doubts(found, lines, loops))
    return found


def _held_reading(lines: _Lines, rows: Ints) -> str | None:
    """Where in the cycle the gauge reads the same in every loop, if anywhere."""
    top = (lines.intercept + lines.compliance * lines.high)[rows]
    span = lines.range[rows]
    for name, part in (("minimum", 1.0), ("mean", 0.5), ("maximum", 0.0)):
        noise = 2 * _SIGMAS * np.median(lines.error_at(lines.load[rows], rows))
        if np.ptp(top - part * span) < min(_HELD * np.ptp(span) + noise, _MATTERS * np.ptp(span)):
            return name
    return None


def _unbroken(lines: _Lines, rows: Ints, warnings: list[str]) -> list[Ints]:
    """The rows, cut wherever the gauge's zero or its compliance steps."""
    shrinks = lines.have_grown(rows[1:], rows[:-1])
    jumps = _jumps(lines, rows) & ~shrinks
    for cuts, what in (
        (shrinks, "the compliance falls, as if the gauge were moved or the crack held shut"),
        (jumps, "the gauge's zero steps, as if it were zeroed again, or had slipped or drifted, or after an overload"),
    ):
        if cuts.any():
            warnings.append(
                f"{what}: {cuts.sum():,} time(s), first before cycle {lines.cycle[rows[1:][cuts][0]]:,.0f}. No "
                "residual K is taken across such a place."
            )
    return np.split(rows, 1 + np.flatnonzero(shrinks | jumps))


def _jumps(lines: _Lines, rows: Ints) -> Bools:
    """The intervals in which the zero steps. A step also shows in those beside it, so the clearest are taken first."""
    jumps, scatter = np.zeros(len(rows) - 1, bool), _scatter(lines, rows)
    found = []
    for place, reach in product(range(len(jumps)), _STEP_REACHES):
        first, end = max(place + 1 - reach, 0), min(place + 1 + reach, len(rows))
        first, end = max(min(first, end - 2 * reach), 0), min(max(end, first + 2 * reach), len(rows))
        found.append((_step_in_sigmas(lines, rows[first:end], rows[place], scatter), place, first, end))
    for sigmas, place, first, end in sorted(found, reverse=True):
        jumps[place] |= sigmas > _SIGMAS and not jumps[first : end - 1].any()
    return jumps


def _step_in_sigmas(lines: _Lines, rows: Ints, after: int, scatter: float) -> float:
    """The step in the intercept after one of these loops, beside a parabola through them; 0 if it cannot matter."""
    if len(rows) < _FEWEST_TO_CHECK or (fit := _fit(lines, rows, after, rows > after)) is None:
        return 0.0
    terms, weights = fit
    amounts = weights @ lines.intercept[rows]
    misses = lines.intercept[rows] - terms @ amounts
    growth = np.ptp(lines.compliance[rows])
    own = lines.compliance[rows[rows > after][0]] - lines.compliance[after]
    if abs(amounts[-1]) <= _MATTERS * lines.high[after] * max(own, growth / (len(rows) - 1)):
        return 0.0
    errors = np.maximum(lines.error_at(-amounts[1] / growth, rows), scatter)
    # What noise does not explain of the misses is the curve's own shape, which no number of loops averages out.
    shape = max(misses @ misses - 2 * errors @ errors, 0.0) / (len(rows) - len(amounts))
    variance = np.sum((weights[-1] * errors) ** 2) + shape * np.sum(np.abs(weights[-1])) ** 2 / 4
    return float(abs(amounts[-1]) / max(math.sqrt(variance), 1e-300))


def _scatter(lines: _Lines, rows: Ints) -> float:
    """How far the gauge's zero wanders from loop to loop: the usual miss from a parabola through three neighbours."""
    if len(rows) < _FEWEST_TO_CHECK:
        return 0.0
    fours = np.lib.stride_tricks.sliding_window_view(rows, 4)
    x = lines.compliance[fours]
    gaps = np.prod(x[:, :, None] - x[:, None, :] + np.eye(4), axis=2)
    weights = 1 / gaps[apart := (gaps != 0).all(axis=1)]
    misses = np.sum(weights * lines.intercept[fours[apart]], axis=1) / np.linalg.norm(weights, axis=1)
    return SIGMA_PER_MEDIAN * float(np.median(np.abs(misses))) if len(misses) else 0.0


def _add_slopes(found: Intercepts, lines: _Lines, rows: Ints) -> None:
    """Each loop but the first and last takes the narrowest window that is quiet enough."""
    scatter = _scatter(lines, rows)
    for middle, row in list(enumerate(rows.tolist()))[1:-1]:
        reach, best = 1, None
        while reach <= min(middle, len(rows) - 1 - middle):
            own = rows[middle - reach : middle + reach + 1]
            if best and np.log(lines.compliance[own[-1]] / lines.compliance[own[0]]) > _WIDEST:
                break
            if window := _window(lines, own, row):
                errors = np.maximum(lines.error_at(-window.slope(lines.intercept), own), scatter)
                best = window, float(np.linalg.norm(window.weights * errors)), reach
                if best[1] <= _AIM * lines.high[row]:
                    break
            reach += 1 + reach // 3
        if best:
            window, noise, reach = best
            found.windows[row], found.load[row] = window, window.slope(lines.intercept)
            # A window twice as wide smooths four times as much.
            wider = _window(lines, rows[max(middle - 2 * reach, 0) : middle + 2 * reach + 1], row) or window
            found.error[row] = np.hypot(noise, (wider.slope(lines.intercept) - found.load[row]) / 3)


def _window(lines: _Lines, rows: Ints, at: int) -> Window | None:
    fit = _fit(lines, rows, at)
    return fit and Window(rows, fit[1][1] / np.ptp(lines.compliance[rows]))


def _fit(lines: _Lines, rows: Ints, at: int, *more: Bools) -> tuple[Floats, Floats] | None:
    """The terms of a parabola in the compliance about one loop, and any more; and the weights that give their amounts.

    Least squares would be biased, since noise in a compliance also moves its intercept. So the misses are made
    orthogonal to powers of the loops' order, and not to those of their compliance.
    """
    if not lines.have_grown(rows[0], rows[-1]):
        return None
    own = (lines.compliance[rows] - lines.compliance[at]) / np.ptp(lines.compliance[rows])
    terms, orders = (np.column_stack([np.vander(x, 3), *more]) for x in (own, np.linspace(-1, 1, len(rows))))
    if np.linalg.cond(orders.T @ terms) > 1e6:
        return None
    return terms, np.linalg.solve(orders.T @ terms, orders.T)


def _doubts(found: Intercepts, lines: _Lines, loops: Sequence[MeasuredLoop]) -> Iterator[str]:
    """It also withdraws the values that are too noisy to give."""
    noisy = found.error > _USELESS * lines.high
    found.load[noisy] = found.error[noisy] = np.nan
    given = ~np.isnan(found.load)
    if noisy.any():
        yield (
            f"noise hides the residual K of {noisy.sum():,} loop(s), where its error is over {_USELESS:.0%} of Kmax. "
            "Record more cycles in each loop, or more loops."
        )
    elif not given.any():
        yield "the series is too short for a residual K: no three open loops at growing crack lengths share a zero."
    if given.any() and len(loops) < _FEWEST_TO_CHECK:
        yield "the series is too short to show a step or scatter in the gauge's zero, which would pass for residual K."
    # Below the load that cancels the residual K, the tip cannot be open. The offset method is given room to be late.
    excess = -found.load - lines.opens - OPEN_SPAN * (lines.high - lines.low)
    if (shut := excess > _SIGMAS * found.error).any():
        row = int(np.nanargmax(excess))
        yield (
            f"the gauge seems to drift: at {shut.sum():,} loop(s), the residual K would hold the tip shut where the "
            f"loop is straight, as at cycle {lines.cycle[row]:,.0f} up to a load of {figures(-found.load[row])}. Do "
            "not rely on it."
        )
    if given.any() and (lag := np.median([abs(loop.lag_left) for loop in loops])) > _NOTABLE_LAG:
        yield f"the gauge lags by {lag:.1f}°, which tilts the open lines and shifts the residual K. Pass --remove-lag."


def drift_that_matters(loops: Sequence[MeasuredLoop]) -> float:
    """The drift of the gauge over the series that passes for a tenth of the maximum load, on average."""
    lines = _Lines(loops)
    return _MATTERS * float(np.abs(np.diff(lines.compliance) @ lines.high[1:]))
