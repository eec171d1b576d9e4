"""Finding rates that are far from their neighbours along one rising curve, while sparing its knee and its fast end."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fecrack.arrays import Bools, Floats
from fecrack.lab.scatter import SIGMA_PER_MEDIAN, usual_size

FEWEST_RATES = 5
# A wild rate is off by more than this factor, and by more than this many standard deviations.
_LEAST, _SIGMAS = math.log(2), 5
#: A miss this large is no scatter, and no knee if the rates next to it are plainly straight.
GROSS = math.log(8)
# A rate would have to be within 0.5% of a threshold in ΔK to fall by the first. A step of the second is doubted.
_PAST_ANY_KNEE, _CLIFF = math.log(100), math.log(50)
# So is one of this size between two straight runs.
_LONE_STEP = math.log(5)
# Past a knee, the slope in log-log may always fall to this.
_FLATTEST = 2.0
_SIDE, _WINDOW, _MOST_FOR_TREND, _MOST_PASSES = 3, 15, 200, 6


class Wild(NamedTuple):
    """`misses` is the logarithm of each rate over its neighbours'. A `doubtful` one is far off, but may be real."""

    wild: Bools
    doubtful: Bools
    misses: Floats


def scatter_of(x: Floats, y: Floats) -> Floats:
    """How far each log rate `y` is from the median of its neighbours in `x`, which rises, after their trend."""
    level = y - _trend(x, y) * x
    windows = sliding_window_view(np.pad(level, _SIDE, "reflect"), 2 * _SIDE + 1).copy()
    # Near an end the reflection brings a rate into its own window, which would hide its scatter.
    rows = sliding_window_view(np.pad(np.arange(len(x)), _SIDE, "reflect"), 2 * _SIDE + 1)
    windows[rows == np.arange(len(x))[:, None]] = np.nan
    return np.asarray(level - np.nanmedian(windows, axis=1))


def wild_rates(x: Floats, y: Floats, least_scatter: float = 0.0) -> Wild:
    """Among log rates `y` at rising log ΔK `x`. Their standard deviation is taken as at least `least_scatter`."""
    found = Wild(np.zeros(len(x), bool), np.zeros(len(x), bool), np.zeros(len(x)))
    for _ in range(_MOST_PASSES):
        rows = np.flatnonzero(~found.wild)
        if len(rows) < FEWEST_RATES:
            break
        level = y[rows] - _trend(x[rows], y[rows]) * x[rows]
        sigma = np.maximum(SIGMA_PER_MEDIAN * usual_size(scatter_of(x[rows], y[rows]), _WINDOW), least_scatter)
        limits, misses = np.maximum(_SIGMAS * sigma, _LEAST), _inner_misses(level)
        wild = np.abs(misses) > limits
        doubtful = np.zeros(len(rows), bool)
        # The ends are judged by the rates next to them, so only once those are sound.
        if not wild.any():
            for end, inwards in ((0, 1), (-1, -1)):
                near = rows[::inwards]
                verdict = _judge_end(x[near], y[near], level[::inwards], float(sigma[end]), float(limits[end]))
                wild[end], doubtful[end], misses[end] = verdict
        found.wild[rows], found.doubtful[rows], found.misses[rows] = wild, doubtful, misses
        if not wild.any():
            # Several wild rates in a row vouch for each other, but leave a cliff.
            for place in _cliffs(y[rows], level, sigma):
                outer, inner = (place, place + 1) if 2 * place < len(rows) else (place + 1, place)
                found.doubtful[rows[outer]], found.misses[rows[outer]] = True, level[outer] - level[inner]
            break
    return found._replace(doubtful=found.doubtful & ~found.wild)


def _cliffs(y: Floats, level: Floats, sigma: Floats) -> list[int]:
    """A vast step, or one that stands alone. At a knee, the steps grow towards the end."""
    steps = np.abs(np.diff(level))
    beside = np.maximum(np.append(np.inf, steps[:-1]), np.append(steps[1:], np.inf))
    # Across a wide gap in ΔK, the trend itself may be that far out.
    trend = np.abs(np.diff(y - level))
    alone = steps > np.maximum.reduce([3 * beside, trend, np.maximum(math.sqrt(2) * _SIGMAS * sigma[1:], _LONE_STEP)])
    return np.flatnonzero((steps > _CLIFF) | alone).tolist()


def _trend(x: Floats, y: Floats) -> float:
    """The repeated median of the slopes between rates, which up to half of them cannot move."""
    some = slice(None, None, 1 + len(x) // _MOST_FOR_TREND)
    runs, rises = (values[some, None] - values[some] for values in (x, y))
    if not runs.any():
        return 0.0
    return float(np.median(np.nanmedian(rises / np.where(runs == 0, np.nan, runs), axis=1)))


def _beyond(values: Floats, one: Floats, other: Floats) -> Floats:
    return np.asarray(values - np.clip(values, np.minimum(one, other), np.maximum(one, other)))


def _inner_misses(level: Floats) -> Floats:
    """How far each is outside the medians of those on its two sides. On a bend or a step, it is between them."""
    windows = sliding_window_view(np.pad(level, _SIDE, "edge"), 2 * _SIDE + 1)[1:-1]
    left, right = np.median(windows[:, :_SIDE], axis=1), np.median(windows[:, -_SIDE:], axis=1)
    return np.pad(_beyond(level[1:-1], left, right), 1)


def _judge_end(x: Floats, y: Floats, level: Floats, sigma: float, limit: float) -> tuple[bool, bool, float]:
    """For rates given from an end inwards: whether the first is wild, whether it is doubtful, and its miss."""
    miss = float(level[0] - np.median(level[1:4]))
    if miss * (x[0] - x[-1]) <= 0:
        # The curve may be flatter at its end than elsewhere, so a flatter line through the nearest rates counts too.
        slope = min(max(_trend(x[1:4], y[1:4]), 0.0), _FLATTEST)
        off_line = y[0] - float(np.median(y[1:4] + slope * (x[0] - x[1:4])))
        return min(abs(miss), math.copysign(1, miss) * off_line) > limit, False, miss
    # Down at the bottom or up at the top is how a real curve bends, but then the next rate bends too. A factor
    # 1 − (ΔKth/ΔK)², with its threshold at this end, shows by about how much.
    bend = math.copysign(1, miss) * float(level[1] - np.median(level[2:5]))
    away = np.maximum(np.abs(x[1:] - x[0]), 1e-3)
    knee = np.log(-np.expm1(-2 * away))
    knee -= _trend(away, knee) * away
    least_bend = float(np.median(knee[1:4]) - knee[0]) / 2
    straight, plainly_straight = bend < least_bend, bend + 2 * sigma < least_bend
    size, gross = abs(miss), abs(miss) > max(limit, GROSS)
    wild = (gross and plainly_straight) or size > max(limit, _PAST_ANY_KNEE + 2 * max(bend, 0.0))
    return wild, (gross and straight) or (size > limit and plainly_straight), miss
