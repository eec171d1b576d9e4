"""Mending a record's spikes, which leave the loop and come straight back, and its gauge's slips, which do not."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from fecrack.arrays import Bools, Floats, Ints
from fecrack.lab.scatter import SIGMA_PER_MEDIAN, out_and_back

# A spike is at most this many rows wide. Over more than this part of the load's range, it could be the loop's shape.
_WIDEST, _WIDEST_PART = 6, 0.1
# A spike is off by more than this many standard deviations, and by more than this part of the gauge's range.
_SIGMAS, _LEAST = 6, 3e-4
_FEWEST_ROWS, _NEARBY, _MOST_SAMPLED = 20, 41, 20_000
# A row's miss from the least-squares parabola through the four rows on each side of it.
_MISS = np.array([21, -14, -39, -54, 172, -54, -39, -14, 21]) / 172
# Where the sampling is uneven both channels leap together, within this factor of the compliance there.
_ALONG_THE_LOOP = 1.5
# Below this part of the usual compliance, the gauge says nothing of the load.
_SHUT = 0.1
# A gauge slips within this many steps between rows, by this many times the spread of the steps on each side.
_WIDEST_SLIP, _SUDDEN = 3, 4
_MOST_NAMED = 5


class Mended(NamedTuple):
    """The two channels, and the rows in each that had a spike.

    The gauge's zero had slipped by each row of `slips`. Another stored loop starts at each of `joins`.
    """

    load: Floats
    gauge: Floats
    in_load: Ints
    in_gauge: Ints
    slips: Ints
    joins: Ints

    def warnings(self) -> list[str]:
        """What was done."""
        said = []
        for channel, rows in (("load", self.in_load), ("gauge", self.in_gauge)):
            if len(rows):
                said.append(
                    f"the {channel} has a spike in {len(rows):,} row(s), where a curve through the rows beside it is "
                    f"used instead: {_named(rows)}."
                )
        if len(self.slips):
            said.append(
                f"the gauge slips {len(self.slips):,} time(s): its reading steps while the load does not, and the step "
                f"is taken off all later rows: {_named(self.slips)}. If another stored loop starts there, give the "
                "record a column of cycles or time."
            )
        return said


def _named(rows: Ints) -> str:
    named = ", ".join(f"{row + 1:,}" for row in rows[:_MOST_NAMED])
    more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
    return f"row {named}{more}, counting from the first row of numbers"


def mend_record(load: Floats, gauge: Floats, pauses: Ints) -> Mended:
    """A record with no spike or slip comes back as it is."""
    none = np.empty(0, np.int64)
    compliance, span = _compliance_and_span(load, gauge) if len(load) >= _FEWEST_ROWS else (0.0, 0.0)
    if not compliance:
        return Mended(load, gauge, none, none, none, none)
    mender = _Mender(compliance * load, gauge, span)
    step = float(np.median(np.abs(np.diff(mender.scaled[:_MOST_SAMPLED]))))
    for width in range(1, _WIDEST + 1):
        if width > 1 and width * step > _WIDEST_PART * span:
            break
        mender.mend(width, at_ends=False)
    # An end is judged by the rows next to it, so only once those are sound. More rows there are cut off as a jump.
    for width in (1, 2):
        mender.mend(width, at_ends=True)
    in_load, in_gauge = (np.unique(np.array(rows, np.int64)) for rows in (mender.in_load, mender.in_gauge))
    load, gauge, rows = load.copy(), gauge.copy(), np.union1d(in_load, in_gauge)
    load[in_load] = mender.scaled[in_load] / compliance
    gauge[rows] = mender.scaled[rows] + mender.rest[rows]
    gauge, slips, joins = _without_slips(gauge, mender.scaled, mender.steps(pauses))
    return Mended(load, gauge, in_load, in_gauge, slips, joins)


class _Step(NamedTuple):
    """From row `first`, each of the gauge's next few rises is larger by `excess` than those beside them explain."""

    first: int
    excess: Floats


def _without_slips(gauge: Floats, load: Floats, steps: list[_Step]) -> tuple[Floats, Ints, Ints]:
    """The gauge less those steps that are slips; the rows at which they end; and those at which the joins end."""
    joins = _are_joins(load, np.array([step.first for step in steps], np.int64))
    shifts = np.zeros(len(gauge))
    for step, is_join in zip(steps, joins, strict=True):
        if not is_join:
            shifts[step.first + 1 : step.first + 1 + len(step.excess)] = step.excess
    ends = np.array([step.first + len(step.excess) for step in steps], np.int64)
    return gauge - np.cumsum(shifts), ends[~joins], ends[joins]


class _Mender:
    """Holds a record as the load, `scaled` to the gauge's units, and the `rest` of the gauge.

    The rest changes slowly, so a spike in either channel stands out in it.
    """

    def __init__(self, scaled: Floats, gauge: Floats, span: float) -> None:
        self.scaled, self.rest = scaled, gauge - scaled
        self.in_load: list[int] = []
        self.in_gauge: list[int] = []
        self._misses = _misses(self.rest)
        rounding = min(_rounding(gauge) + _rounding(scaled), 0.01 * span)
        self._least = max(_LEAST * span, rounding, _SIGMAS * SIGMA_PER_MEDIAN * float(np.median(self._misses)))
        self._suspects = np.flatnonzero(self._misses > self._least)

    def mend(self, width: int, at_ends: bool) -> None:
        """Find and mend the spikes that are this many rows wide."""
        last = len(self.rest) - width
        firsts = np.array([0, last])
        if not at_ends:
            firsts = np.unique(np.clip(self._suspects[:, None] - np.arange(width), 1, last - 1))
        for first in firsts[_are_spikes(self.scaled, self.rest, self._misses, firsts, width, self._least)].tolist():
            self._mend_rows(np.arange(first, first + width), at_ends)

    def steps(self, pauses: Ints) -> list[_Step]:
        """Where the gauge steps aside for good while the load moves on smoothly, away from its turns and pauses."""
        taken = np.zeros(len(self.rest), bool)
        taken[pauses] = True
        found = []
        for width in range(1, _WIDEST_SLIP + 1):
            firsts = np.unique(self._suspects[:, None] - np.arange(width + 1))
            firsts = firsts[(firsts >= 3) & (firsts + width + 3 < len(self.rest))]
            rows = firsts[:, None] + np.arange(-3, width + 4)
            excess, spread = _excess_of_rises(self.rest[rows])
            size = np.abs(excess.sum(axis=1))
            load_excess, _ = _excess_of_rises(self.scaled[rows])
            load_rises = np.diff(self.scaled[rows])
            sudden = size > np.maximum(2 * self._least, _SUDDEN * spread)
            smooth = np.abs(load_excess.sum(axis=1)) < size / 2
            one_way = load_rises[:, 0] * load_rises[:, -1] > 0
            for place in np.flatnonzero(sudden & smooth & one_way).tolist():
                if not taken[rows[place, 2:-1]].any():
                    taken[rows[place, 3:-3]] = True
                    found.append(_Step(int(firsts[place]), excess[place]))
        return sorted(found, key=lambda step: step.first)

    def _mend_rows(self, rows: Ints, at_end: bool) -> None:
        others = self._rows_to_go_by(rows)
        off_load, off_rest = _off_curve(self.scaled, rows, others), _off_curve(self.rest, rows, others)
        in_load, in_rest, in_gauge = (np.abs(each).max() for each in (off_load, off_rest, off_load + off_rest))
        start = max(rows[0] - _NEARBY // 2, 0)
        nearby = slice(start, start + _NEARBY)
        least = self._least
        if at_end:
            # A curve that is carried on past its points errs by about their third differences.
            least = max(3 * least, _SIGMAS * np.quantile(np.abs(np.diff(self.rest[nearby], 3)), 0.75))
        # A jump within the rows would put them far off the curve, though their edges are hardly out of line.
        edges = out_and_back(*_steps_round(self.rest, rows[:1], len(rows)))[0]
        if not least < in_rest < 4 * edges:
            return
        # A load that is sampled unevenly is off its curve in every row.
        uneven = _SIGMAS * SIGMA_PER_MEDIAN * np.quantile(_misses(self.scaled[nearby]), 0.4)
        if in_load > max(uneven, min(least, in_rest / 2)):
            self.scaled[rows] -= off_load
            self.in_load += rows.tolist()
        elif in_gauge > in_rest / 2:
            self.in_gauge += rows.tolist()
        else:
            return
        self.rest[rows] -= off_rest

    def _rows_to_go_by(self, rows: Ints) -> Ints:
        """Two rows on each side; or three on one, at an end of the record or beside the jump to another loop."""
        before, after = np.arange(rows[0] - 3, rows[0]), np.arange(rows[-1] + 1, rows[-1] + 4)
        if before[0] < 0:
            return np.append(before[before >= 0], after)[:3]
        if after[-1] >= len(self.rest):
            return np.append(before, after[after < len(self.rest)])[-3:]
        both = np.append(before[1:], after[:2])
        slopes = np.abs(np.diff(self.rest[both]) / np.diff(both))
        if slopes.max() < 4 * (np.median(slopes) + self._least):
            return both
        return before if slopes[0] < slopes[2] else after


def _excess_of_rises(windows: Floats) -> tuple[Floats, Floats]:
    """The middle rises of each window, less the mean of the three on each side; and the spread of those six."""
    rises = np.diff(windows)
    beside = np.concatenate([rises[:, :3], rises[:, -3:]], axis=1)
    return rises[:, 3:-3] - beside.mean(axis=1, keepdims=True), np.ptp(beside, axis=1)


def _are_joins(load: Floats, firsts: Ints) -> Bools:
    """A machine starts each stored loop at one place in the cycle: where the record starts, or its other steps are."""
    rows = np.append(0, firsts)
    rises = (load[rows + 3] - load[rows]) / 3

    def at_one_place(first: int, second: int) -> bool:
        near = abs(load[rows[first]] - load[rows[second]]) <= 2 * abs(rises[first])
        return bool(near and rises[first] * rises[second] > 0)

    joins = []
    for place in range(1, len(rows)):
        others = (0, place - 1, place + 1) if place + 1 < len(rows) else (0, place - 1)
        joins.append(any(at_one_place(place, other) for other in others))
    return np.array(joins, bool)


def _misses(signal: Floats) -> Floats:
    return np.asarray(np.abs(convolve1d(signal, _MISS, mode="mirror")))


def _compliance_and_span(load: Floats, gauge: Floats) -> tuple[float, float]:
    """The usual slope of the gauge against the load, and the gauge's range, whatever size the spikes are."""
    rows = np.random.default_rng(0).integers(len(load), size=_MOST_SAMPLED) if len(load) > _MOST_SAMPLED else ...
    x, y = load[rows], gauge[rows]
    (x_low, x_high), (y_low, y_high) = np.quantile(x, (0.05, 0.95)), np.quantile(y, (0.05, 0.95))
    width, height = x_high - x_low, y_high - y_low
    inside = (np.abs(x - np.median(x)) <= 1.1 * width) & (np.abs(y - np.median(y)) <= 1.1 * height)
    if not width or not height:
        return 0.0, 0.0
    x, y = x[inside] - x[inside].mean(), y[inside]
    return float(x @ y / (x @ x)), float(height)


def _rounding(signal: Floats) -> float:
    """Twice the step to which a signal is rounded, or 0 if it is not."""
    steps = np.abs(np.diff(signal[:_MOST_SAMPLED]))
    if not steps.any():
        return 0.0
    smallest = float(steps[steps > 0].min())
    multiples = steps / smallest
    return 2 * smallest if np.abs(multiples - multiples.round()).mean() < 0.1 else 0.0


def _steps_round(signal: Floats, firsts: Ints, width: int) -> Floats:
    """For each burst, the steps before it, into it, out of it and after it. An end has the other side's, mirrored."""
    lasts = firsts + width - 1
    before, after = np.array([firsts - 2, firsts - 1]), np.array([lasts + 1, lasts + 2])
    before, after = np.where(before < 0, after[::-1], before), np.where(after >= len(signal), before[::-1], after)
    return np.diff(signal[np.array([*before, firsts, lasts, *after])], axis=0)[[0, 1, 3, 4]]


def _are_spikes(scaled: Floats, rest: Floats, misses: Floats, firsts: Ints, width: int, least: float) -> Bools:
    """Whether the `width` rows from each of `firsts` are one. `scaled` is the load in the gauge's units."""
    rest_steps = _steps_round(rest, firsts, width)
    excess = out_and_back(*rest_steps)
    spikes = np.asarray(excess > least / 2)
    firsts, excess, rest_steps = firsts[spikes], excess[spikes], rest_steps[:, spikes]
    load_steps = _steps_round(scaled, firsts, width)
    gauge_steps = load_steps + rest_steps
    # The noise may be larger here than in the record as a whole. A spike upsets under half of these rows.
    starts = np.clip(firsts - _NEARBY // 2, 0, max(len(rest) - _NEARBY, 0))
    nearby = misses[starts[:, None] + np.arange(min(_NEARBY, len(rest)))]
    clear = misses[firsts] + excess > 1.5 * _SIGMAS * SIGMA_PER_MEDIAN * np.quantile(nearby, 0.4, axis=1)
    # A jump to another stored loop does not come back.
    before, into, out_of, after = rest_steps
    leaps = np.abs([into - before, out_of - after])
    comes_back = (leaps.max(axis=0) < 4 * leaps.min(axis=0)) & (np.abs(before - after) < 4 * excess)
    # Closure makes a bump of its own at a valley, so where the load turns a spike must be sharper than that.
    turns = load_steps[0] * load_steps[3] <= 0
    sharp = np.maximum(out_and_back(*load_steps), out_and_back(*gauge_steps)) > excess / 2
    sharp &= excess > width * np.maximum(np.abs(before), np.abs(after))
    spikes[spikes] = clear & comes_back & (sharp | ~turns) & ~_along_the_loop(load_steps, gauge_steps, width)
    return spikes


def _along_the_loop(load_steps: Floats, gauge_steps: Floats, width: int) -> Bools:
    """Whether the gauge leaps as the load's own leap explains. The usual compliance is 1 in these units."""
    load_leap, gauge_leap = (
        into - out_of - (before - after) * width / (width + 2)
        for before, into, out_of, after in (load_steps, gauge_steps)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        beside = np.clip(np.nan_to_num(gauge_steps[[0, 3]] / load_steps[[0, 3]], nan=1.0), _SHUT, 4)
        own = gauge_leap / load_leap
    lowest, highest = np.minimum(beside.min(axis=0), 1), np.maximum(beside.max(axis=0), 1)
    # Where the crack is shut on one side, a real leap of the load need not move the gauge at all.
    moves = np.maximum(np.abs(gauge_steps[[0, 3]]), np.abs(gauge_steps[[1, 2]]))
    shut = (moves < _SHUT * np.abs(load_steps[[0, 3]])).any(axis=0)
    return np.asarray(shut | ((lowest / _ALONG_THE_LOOP < own) & (own < highest * _ALONG_THE_LOOP)))


def _off_curve(signal: Floats, rows: Ints, others: Ints) -> Floats:
    """How far these rows are from the polynomial through the others."""
    curve = np.linalg.solve(np.vander(others - rows[0]).astype(float), signal[others])
    return np.asarray(signal[rows] - np.polyval(curve, rows - rows[0]))
