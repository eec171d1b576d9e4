"""Splitting a record into its whole cycles, and gathering those that are alike."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fecrack.arrays import Floats, Ints
from fecrack.results.offset import OPEN_SPAN

# A turn must reverse the load by more than a gate, a part of the whole range. The finest one is used that puts this
# share of the rows in whole cycles: a hum on a slow cycle makes turns of its own, but few cycles.
_GATES, _ENOUGH_IN_CYCLES = (0.005, 0.02, 0.08, 0.25), 0.25
# As parts of a cycle's range: how near its two valleys are if it is whole, and the extremes of two that are alike.
_WHOLE, _LIKE_LOADS = 0.05, 0.01
_LIKE_COMPLIANCE = 0.005
_FEWEST_ROWS = 4
# A peak or a valley that is sampled sparsely has at most this many rows.
_SPARSE_TURN = 10
_FOURTH_DIFFERENCE_OF_NOISE = 0.6745 * 70**0.5


class Cycle(NamedTuple):
    """A loading from row `start` to `top`, and the first and last row of its unloading, if it has one.

    `run` counts the pauses before it, and `number` the loadings of that run up to this one. The extremes are
    good to `slack`. A ramp has been cut off the start of one that is `ramped`.
    """

    run: int
    number: int
    start: int
    top: int
    unloading: tuple[int, int] | None
    low: float
    high: float
    slack: float
    ramped: bool


class Split(NamedTuple):
    """The whole cycles, by rows of the record once it is put in `order`; and each run's first row and loadings."""

    order: Ints
    cycles: list[Cycle]
    runs: list[tuple[int, int]]

    @property
    def loadings(self) -> int:
        """The number of rises of the load, whole or not."""
        return sum(count for _, count in self.runs)


def noise_of(signal: Floats) -> float:
    """The standard deviation of white noise on a smooth signal. The median ignores its corners."""
    return float(np.median(np.abs(np.diff(signal, 4)))) / _FOURTH_DIFFERENCE_OF_NOISE if len(signal) > 8 else 0.0


def split_record(load: Floats, gauge: Floats, pauses: Ints, joins: Ints) -> Split:
    """Find the cycles that neither a pause, nor a ramp, nor an end of the record has broken.

    `joins` are rows at which another stored loop seems to start, with too small a jump to be found here.
    """
    noise, span = noise_of(load), float(np.ptp(load))
    of_load = _jumps(load)
    jumps = np.setdiff1d(np.union1d(of_load, _jumps(gauge)), _leaps_round_turns(of_load, load))
    jumps = np.union1d(jumps, joins)
    tried = []
    for gate in sorted({min(max(part * span, 8 * noise), _GATES[-1] * span) for part in _GATES}):
        # Loads that were sampled at random jump all the time.
        for starts in (np.union1d(pauses, jumps), pauses) if len(jumps) else (pauses,):
            split = _split(load, np.union1d(starts, [0, len(load)]).astype(np.int64), gate, noise)
            covered = sum(2 * (cycle.top - cycle.start) for cycle in split.cycles)
            if covered >= _ENOUGH_IN_CYCLES * len(load):
                return split
            tried.append((covered, split))
    return max(tried, key=lambda each: each[0])[1]


def _jumps(signal: Floats) -> Ints:
    """The rows that do not follow on from the one before: rows are missing there, or another stored loop starts."""
    steps = np.abs(np.diff(signal))
    if len(steps) < 5 or not steps.any():
        return np.empty(0, np.int64)
    floor = 8 * noise_of(signal) + max(0.002 * np.ptp(signal), min(2 * steps[steps > 0].min(), 0.02 * np.ptp(signal)))
    large = np.flatnonzero(steps > floor)
    nearby = np.median(sliding_window_view(np.pad(steps, 2, "reflect"), 5)[large], axis=1)
    return 1 + large[steps[large] > 4 * nearby + floor]


def _leaps_round_turns(jumps: Ints, load: Floats) -> Ints:
    """The jumps that only go to a peak or a valley and back: a model needs no rows where its loop is straight."""
    bounds, leaps = np.array([0, *jumps, len(load)]), []
    for place in np.flatnonzero(np.diff(bounds) <= _SPARSE_TURN).tolist():
        first, end = bounds[place : place + 2].tolist()
        for sign in (1, -1):
            before, after = sign * load[max(first - 3, 0) : first], sign * load[end : end + 3]
            nearest = (sign * load[first:end]).min()
            if (np.diff([*before, nearest]) >= 0).all() and (np.diff([nearest, *after]) <= 0).all():
                leaps += [first, end]
    return np.array(leaps, np.int64)


def _split(load: Floats, bounds: Ints, gate: float, noise: float) -> Split:
    order, cycles, runs = np.arange(len(load)), [], []
    for run, (first, end) in enumerate(pairwise(bounds.tolist())):
        own = load[first:end]
        turns = turns_of(own, gate)
        if _is_one_period_from_mid_rise(own, turns):
            order[first:end] = np.roll(order[first:end], -turns[2])
            turns = turns_of(own := np.roll(own, -turns[2]), gate)
        rises = [place for place in range(len(turns) - 1) if own[turns[place + 1]] > own[turns[place]]]
        runs.append((first, len(rises)))
        found = (_whole_cycle(own, turns, place, noise) for place in rises)
        for number, cycle in enumerate(found, 1):
            if cycle is not None:
                unloading = cycle.unloading and (first + cycle.unloading[0], first + cycle.unloading[1])
                rows = {"start": first + cycle.start, "top": first + cycle.top, "unloading": unloading}
                cycles.append(cycle._replace(run=run, number=number, **rows))  # type: ignore[arg-type]
    # A rise with no fall is a piece of a cycle, unless the record holds nothing else.
    return Split(order, [cycle for cycle in cycles if cycle.unloading] or cycles, runs)


def turns_of(load: Floats, gate: float) -> list[int]:
    """The rows at which the load turns by more than the gate. The first and last are the furthest that it gets."""
    moving = np.flatnonzero(np.diff(load))
    rising = load[moving + 1] > load[moving]
    rows = [0, *moving[1:][rising[1:] != rising[:-1]].tolist(), len(load) - 1]
    values = load[rows].tolist()
    turns, lowest, highest, direction = [], 0, 0, 0
    for place, value in enumerate(values):
        lowest = place if value < values[lowest] else lowest
        highest = place if value > values[highest] else highest
        if direction <= 0 and value > values[lowest] + gate:
            turns.append(lowest)
            direction, highest = 1, place
        elif direction >= 0 and value < values[highest] - gate:
            turns.append(highest)
            direction, lowest = -1, place
    return [rows[place] for place in (*turns, highest if direction > 0 else lowest)] if turns else []


def _is_one_period_from_mid_rise(load: Floats, turns: list[int]) -> bool:
    """A machine that starts each stored cycle at the mean load leaves its loading in two pieces."""
    if len(turns) != 4 or load[turns[1]] < load[turns[0]]:
        return False
    start, peak, valley, end = load[turns]
    margin = _WHOLE * (peak - valley)
    closes = abs(load[0] - load[-1]) <= 1.5 * np.abs(np.diff(load)).max()
    return bool(closes and start > valley + margin and end < peak - margin)


def _whole_cycle(load: Floats, turns: list[int], place: int, noise: float) -> Cycle | None:
    """The cycle that rises from this turn, if it comes back to its valley or repeats the one before it."""
    start, top = turns[place : place + 2]
    low, high = float(load[start]), float(load[top])
    if top - start < _FEWEST_ROWS - 1:
        return None
    span = high - low
    slack = min(max(load[start + 1] - low, high - load[top - 1]), _WHOLE * span) + 5 * noise

    def meets(offset: int, level: float) -> bool:
        there = place + offset
        return 0 <= there < len(turns) and abs(load[turns[there]] - level) <= _WHOLE * span + slack

    after = len(turns) - place - 2
    repeats = meets(-1, high) and (place == 1 or meets(-2, low))
    # The record may stop on the way down, with nothing to say that the cycle would not have closed.
    cut_short = len(turns) == 2 or (place <= 1 and after == 1 and load[turns[-1]] > low)
    # A ramp may run on into the first cycle, which then starts where the ramp passes the later valleys.
    ramped = after > 1 and load[turns[place + 2]] > low and not meets(2, low) and not repeats and meets(3, high)
    if ramped:
        start += int(np.flatnonzero(load[start:top] <= load[turns[place + 2]])[-1])
        low = float(load[turns[place + 2]])
        span = high - low
    elif not (meets(2, low) or repeats or cut_short):
        return None
    unloading = None
    if after and high - load[turns[place + 2]] >= OPEN_SPAN * span:
        unloading = top, turns[place + 2]
    elif repeats:
        unloading = turns[place - 1], start
    if place == 0 and meets(2, low):
        low = min(low, float(load[turns[2]]))
    # Rows that dwell at the valley may belong to the loop that was stored before.
    start += int(np.flatnonzero(load[start:top] <= load[start] + min(5 * noise, 0.02 * span))[-1])
    return (
        Cycle(0, 0, start, top, unloading, low, high, slack, bool(ramped)) if top - start >= _FEWEST_ROWS - 1 else None
    )


def pools(cycles: list[Cycle], load: Floats, gauge: Floats) -> Iterator[list[Cycle]]:
    """Neighbouring cycles that differ in neither their loads nor their compliance, by more than noise explains."""
    load_noise, gauge_noise = noise_of(load), noise_of(gauge)
    pool: list[Cycle] = []
    total = np.zeros(4)
    for cycle in cycles:
        x, y = load[cycle.start : cycle.top + 1], gauge[cycle.start : cycle.top + 1]
        upper = x >= (cycle.low + cycle.high) / 2
        # The upper slope follows the crack's length, and the whole one its closure too.
        slopes, spreads = np.transpose([_slope(x[upper], y[upper]), _slope(x, y)])
        noise = np.hypot(gauge_noise, slopes * load_noise) / spreads
        margins = np.abs(slopes) * (_LIKE_COMPLIANCE + 2 / len(x) ** 2) + 5 * noise
        traits = np.array([cycle.low, cycle.high, *slopes])
        margins = np.append([_LIKE_LOADS * (cycle.high - cycle.low) + cycle.slack] * 2, margins)
        if pool and (pool[-1].run != cycle.run or (np.abs(traits - total / len(pool)) > margins).any()):
            yield pool
            pool, total = [], np.zeros(4)
        pool.append(cycle)
        total += traits
    if pool:
        yield pool


def _slope(x: Floats, y: Floats) -> tuple[float, float]:
    """The least-squares slope, and the spread of x that divides its error."""
    centred = x - x.mean()
    squares = max(float(centred @ centred), 1e-300)
    return float(centred @ y) / squares, squares**0.5
