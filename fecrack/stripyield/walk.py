"""The turning points of a block or sequence, applied in order while the crack grows by each cycle's share.

The literal path applies every one. The tuned path also takes two kinds of stride, in which the tip moves
as it would under constant amplitude: along a row of like cycles, and over whole repeats that each grow the
crack by little. A stride lengthens only while the rates measured on either side of it agree.
Levels are parts of the pattern's highest peak.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.kernels.decorators import compiled, compiled_part
from fecrack.problem.patterns import Pattern
from fecrack.reading.units import ROOT_MM_PER_ROOT_M
from fecrack.stripyield.counting import RateLaw, count_fall, count_rise, rate_of
from fecrack.stripyield.influence import Influence
from fecrack.stripyield.line import (
    BARS,
    EDGE,
    KINDS,
    LENGTH,
    NARROWEST,
    SPARE_BARS,
    WAKE,
    Line,
    Metal,
    k_of_contact,
    lay_wake,
    load_line,
    lump_line,
    move_tip,
    tip_stretch,
)
from fecrack.stripyield.strip import (
    HUMP_TOLERANCE,
    LEAST_OPEN_PART,
    OVERLOAD,
    OVERLOAD_HUMP_TOLERANCE,
    SETTLING_STEP,
    TIP_BAR,
)

#: How a walk ends. `OFF_THE_LAW` is fracture, or a range past the end of a rate table.
#: A crack is `TORN` if a peak's own growth takes it to the toughness.
GOING, ARRIVED, ARRESTED, OFF_THE_LAW, UNSOLVED, TORN = range(6)

VALLEY, PEAK = range(2)

#: A walk's place in its pattern, and all that it has learnt there.
WALKER = np.dtype(
    [
        # The next cycle, the number of open rainflow points, and the growth that the tip has yet to make.
        *((name, float) for name in ("row", "used", "open", "pending")),
        # Since the last row of the history: the cycles, and their extremes.
        *((name, float) for name in ("spent", "highest", "lowest")),
        # The last cycle: its peak and the range that the tip felt. Then the highest peak as the tip felt it.
        *((name, float) for name in ("peak", "range", "top_felt")),
        # The range that makes the growth, which sizes the bars at the tip; and the cycles in a row's next stride.
        *((name, float) for name in ("typical_range", "row_stride")),
        # This repeat's growth so far, NaN if it began part way; the last one's, in envelope cycles; their rate.
        *((name, float) for name in ("repeat_growth", "repeat_worth", "envelope_rate")),
        # The length of the present stride over repeats, and what is left of it.
        *((name, float) for name in ("repeat_stride", "stride_left")),
        # The growth of the last whole repeat, and the tip's stretch when this row last laid wake; NaN until then.
        *((name, float) for name in ("last_repeat", "laid")),
    ]
)

# A call returns after this many turns, so that Ctrl-C is heard.
_MOST_TURNS = 20_000
# A sliver of wake adds K as the root of its length: this part of the reversed zone adds 1% of the range at most.
_LEAST_MOVE = 4e-4
# After a move of less than this part of the bar at the tip, the stretch ahead is still that of the last peak.
_UNFELT_MOVE = 0.05
# The bars at the tip take on a new size over this part of the reversed zone.
_SIZING_LAG = 0.2
# The change of rate over a stride along a row, whose mean is used, and over one of repeats, whose start is.
_ROW_TOLERANCE, _REPEAT_TOLERANCE = 0.1, 0.03
# A stride takes growth as smooth. That holds while one cycle, or one repeat, grows the crack by less than this
# part of its reversed zone.
_SHORT_CYCLE, _SHORT_REPEAT = 0.003, 0.03
# An overload gets finer bars only if a repeat grows the crack by this part of the reversed zone, and above this level.
_LONG_REPEAT, _LEAST_OVERLOAD = 0.3, 0.5
# A repeat is measured again once its envelope's own rate has changed by this part.
_ENVELOPE_DRIFT = 0.2


class Course(NamedTuple):
    """A stretch of growth so short that all else is constant along it, or changes evenly.

    `loads` and `k_tops` are the highest peak's at its two ends, and `zone` its plastic zone. A range of 1
    has the `reversed_zone`. `front` and `weight_factor` give the weight function. Fewer than `calm_cycles` cannot
    take the tip through an overload's reversed zone. The bars ahead widen by `growth`, or are laid out for the
    `overload` in that row, if it is not -1. A course is `in_delay` in the long row that follows one.
    """

    start: float
    end: float
    loads: tuple[float, float]
    k_tops: tuple[float, float]
    zone: float
    reversed_zone: float
    elastic_opening: float
    front: float
    weight_factor: Floats
    lowest_row: int
    repeat_cycles: float
    arrest_rate: float
    counts_propping: bool
    literal: bool
    growth: float
    calm_cycles: float
    overload: int
    in_delay: bool


@compiled
def walk(
    line: Line,
    body: Influence,
    metal: Metal,
    course: Course,
    pattern: Pattern,
    law: RateLaw,
    walkers: np.ndarray,
    open_points: Floats,
) -> int:
    """Apply cycles until the tip reaches the end of the course, or for a while. `walkers` holds the one `WALKER`."""
    walker = walkers[0]
    # Slight yielding was not recorded over an overload's own, so the last peak is applied again.
    if course.in_delay and course.overload < 0 and np.isnan(_apply(line, body, metal, course, walker.peak, PEAK)):
        return UNSOLVED
    for _ in range(_MOST_TURNS):
        left = _left(line, course)
        if left <= 2 * NARROWEST * course.end:
            return ARRIVED
        if line.counts[BARS] + SPARE_BARS > len(line.columns):
            break
        if overload_row(course, pattern, walker) != course.overload:
            break
        # A delay's strip is too short for the peaks of other rows.
        if course.in_delay and course.overload < 0 and walker.used == 0:
            break
        if walker.stride_left > 0:
            ending = _pass_repeats(line, body, metal, course, pattern, law, walker)
        elif walker.pending >= min(left, _first_bar(course, walker)) and not _waits(course, walker):
            ending = _catch_up(line, body, metal, course, walker, pattern.valley[int(walker.row)])
            if 0 < law.toughness <= walker.peak * _k_top(line, course):
                return TORN
        else:
            ending = _next_cycle(line, body, metal, course, pattern, law, walker, open_points)
        if ending != GOING:
            return ending
    return GOING


@compiled_part
def overload_row(course: Course, pattern: Pattern, walker: np.record) -> int:
    """The row of an overload that is about to be applied or unloaded, and whose delay will run its course; or -1."""
    if has_short_repeats(walker, course.reversed_zone):
        return -1
    row = int(walker["row"])
    if walker["used"] + 1 >= pattern.repeats[row] and _is_followed_by_calm(course, pattern, row):
        return row
    before = (row - 1) % len(pattern.peak)
    return before if walker["used"] == 0 and _is_followed_by_calm(course, pattern, before) else -1


@compiled_part
def has_short_repeats(walker: np.record, reversed_zone: float) -> bool:
    """Whether the highest peak is known to come again before the tip is far into its reversed zone."""
    return bool(walker["last_repeat"] < _LONG_REPEAT * reversed_zone)


@compiled_part
def _is_followed_by_calm(course: Course, pattern: Pattern, row: int) -> bool:
    later, cycles = (row + 1) % len(pattern.peak), 0.0
    while pattern.peak[row] > max(OVERLOAD * pattern.peak[later], _LEAST_OVERLOAD):
        cycles += pattern.repeats[later]
        if cycles >= course.calm_cycles:
            return True
        later = (later + 1) % len(pattern.peak)
    return False


@compiled_part
def _next_cycle(
    line: Line,
    body: Influence,
    metal: Metal,
    course: Course,
    pattern: Pattern,
    law: RateLaw,
    walker: np.record,
    open_points: Floats,
) -> int:
    row = int(walker.row)
    valley, peak = pattern.valley[row], pattern.peak[row]
    low, high = _fall(line, body, metal, course, walker, valley), _apply(line, body, metal, course, peak, PEAK)
    if np.isnan(low + high):
        return UNSOLVED
    count = count_fall(open_points, int(walker.open), valley, low)
    walker.open, growth, walker.range = count_rise(open_points, count, peak, high, law, _k_top(line, course))
    walker.peak, walker.top_felt = peak, high if peak == 1 else walker.top_felt
    if not np.isfinite(growth):
        return OFF_THE_LAW
    _spend(walker, 1.0, peak, valley)
    _credit(walker, course, 1.0, growth)
    like, ending = pattern.repeats[row] - walker.used, GOING
    if walker.used == 1:
        # The first cycle of a row may close larger loops, so its growth is not the row's.
        walker.row_stride = 2.0
    elif growth == 0:
        # The tip stands still, so the rest of the row changes nothing.
        _spend(walker, like, peak, valley)
        _credit(walker, course, like, 0.0)
    elif not course.literal and growth <= _SHORT_CYCLE * course.reversed_zone * max(walker.range, LEAST_OPEN_PART) ** 2:
        ending = _pass_like_cycles(line, body, metal, course, law, walker, valley, growth, like)
    if ending != GOING or walker.used < pattern.repeats[row]:
        return ending
    walker.row, walker.used = (row + 1) % len(pattern.peak), 0.0
    if pattern.valley[int(walker.row)] != valley or pattern.peak[int(walker.row)] != peak:
        walker.laid = np.nan
    return _end_repeat(line, body, metal, course, pattern, law, walker) if walker.row == course.lowest_row else GOING


@compiled_part
def _pass_like_cycles(
    line: Line,
    body: Influence,
    metal: Metal,
    course: Course,
    law: RateLaw,
    walker: np.record,
    valley: float,
    rate: float,
    like: float,
) -> int:
    """Stride over some of the `like` cycles left in this row. Its last is always applied on its own."""
    longest = min(walker.row_stride, SETTLING_STEP * walker.used) if course.in_delay else walker.row_stride
    wanted = max(longest, _least_move(course, walker) / rate)
    cycles = np.floor(min(wanted, like - 1, (_left(line, course) - walker.pending) / rate))
    if cycles < 2:
        return GOING
    _spend(walker, cycles, walker.peak, valley)
    _credit(walker, course, cycles, rate)
    change = 0.0
    if walker.pending >= _least_move(course, walker):
        _, walker.range = _stride(line, body, metal, course, walker, walker.pending, walker.peak, valley)
        if np.isnan(walker.range):
            return UNSOLVED
        k_top = _k_top(line, course)
        change = rate_of(law, k_top * walker.range, k_top * walker.peak) / rate - 1
        if not np.isfinite(change):
            return OFF_THE_LAW
        # The trapezium rule's correction; if it is negative, the tip waits for the cycles to catch up.
        walker.pending = cycles * rate * change / 2
        walker.repeat_growth += walker.pending
    factor = _next_stride(change, _ROW_TOLERANCE)
    walker.row_stride = max(2.0, factor * cycles, walker.row_stride * (factor >= 1))
    return GOING


@compiled_part
def _end_repeat(
    line: Line, body: Influence, metal: Metal, course: Course, pattern: Pattern, law: RateLaw, walker: np.record
) -> int:
    """A repeat ends at its lowest valley, which flattens the slivers of wake that its cycles left."""
    growth, walker.repeat_growth = walker.repeat_growth, 0.0
    walker.last_repeat = growth
    if growth < course.arrest_rate * course.repeat_cycles:
        return ARRESTED
    if course.literal or not growth < _SHORT_REPEAT * course.reversed_zone:
        walker.repeat_stride = 0.0
        return GOING
    felt = walker.top_felt - _apply(line, body, metal, course, pattern.valley[course.lowest_row], VALLEY)
    if np.isnan(felt):
        return UNSOLVED
    k_top = _k_top(line, course)
    walker.envelope_rate = rate_of(law, k_top * felt, k_top)
    before, walker.repeat_worth = walker.repeat_worth, growth / walker.envelope_rate
    if growth < _SHORT_REPEAT * course.reversed_zone * felt**2 and walker.envelope_rate > 0 and before > 0:
        factor = _next_stride(walker.repeat_worth / before - 1, _REPEAT_TOLERANCE)
        walker.repeat_stride = max(factor * walker.repeat_stride, growth, _least_move(course, walker))
    else:
        walker.repeat_stride = 0.0
    walker.stride_left = walker.repeat_stride
    return GOING


@compiled_part
def _pass_repeats(
    line: Line, body: Influence, metal: Metal, course: Course, pattern: Pattern, law: RateLaw, walker: np.record
) -> int:
    """Short repeats leave the wake of their envelope, and grow the crack in proportion to its rate."""
    valley, k_before = pattern.valley[course.lowest_row], _k_top(line, course)
    length = min(walker.stride_left, _left(line, course))
    before, walker.range = _stride(line, body, metal, course, walker, length, 1.0, valley)
    walker.peak, k_top = 1.0, _k_top(line, course)
    if np.isnan(before + walker.range):
        return UNSOLVED
    rate = rate_of(law, k_top * walker.range, k_top)
    if not np.isfinite(rate):
        return OFF_THE_LAW
    # A rate that has collapsed is bounded here, and measured afresh at once.
    mean = max((rate + rate_of(law, k_before * before, k_before)) / 2, walker.envelope_rate / 2)
    _spend(walker, course.repeat_cycles * length / (walker.repeat_worth * mean), 1.0, valley)
    walker.stride_left -= length
    if abs(rate / walker.envelope_rate - 1) > _ENVELOPE_DRIFT or walker.stride_left < _least_move(course, walker):
        walker.repeat_stride, walker.stride_left = walker.repeat_stride - walker.stride_left, 0.0
    return GOING


@compiled_part
def _next_stride(change: float, tolerance: float) -> float:
    """The factor on a stride over which the rate changed by this part."""
    size = abs(change) / tolerance
    return 4.0 if size < 1 / 6 else 2.0 if size < 1 / 2 else 1.0 if size < 1 else 0.5


@compiled_part
def _fall(line: Line, body: Influence, metal: Metal, course: Course, walker: np.record, valley: float) -> float:
    """Make the pending growth, and unload. Returns the level that the tip feels, or NaN on failure.

    The new wake takes the tip's stretch at this valley, as in an advance. Left at that of the peak, each cycle's own
    growth would be crushed, and the K of that contact would make closure depend on the growth law.
    """
    if walker.pending < _least_move(course, walker) or _waits(course, walker):
        return _apply(line, body, metal, course, valley, VALLEY)
    length, walker.pending = walker.pending, 0.0
    first_new = _move(line, body, metal, course, walker, length)
    is_felt = length > _UNFELT_MOVE * _first_bar(course, walker)
    if is_felt and np.isnan(_apply(line, body, metal, course, walker.peak, PEAK)):
        return np.nan
    load, slopes = valley * _along(line, course, course.loads), not np.isnan(walker.laid)
    stretch = walker.laid if slopes else line.values[LENGTH, first_new]
    walker.laid = lay_wake(line, body, metal, load, _kind(valley, VALLEY), first_new, stretch, slopes)
    return np.nan if np.isnan(walker.laid) else _felt(line, body, course, valley)


@compiled_part
def _waits(course: Course, walker: np.record) -> bool:
    """An overload is unloaded where it was applied, as an `overload` stage is, and its growth is made after that."""
    return bool(course.overload >= 0 and walker.row != course.overload)


@compiled_part
def _catch_up(line: Line, body: Influence, metal: Metal, course: Course, walker: np.record, valley: float) -> int:
    """Make growth that is longer than a bar, or that ends the course, between the last peak and the next valley.

    It goes a bar at a time, so that it does not matter where an advance cuts it.
    """
    length = min(walker.pending, _left(line, course), _first_bar(course, walker))
    walker.pending -= length
    return UNSOLVED if np.isnan(_stride(line, body, metal, course, walker, length, walker.peak, valley)[1]) else GOING


@compiled_part
def _stride(
    line: Line,
    body: Influence,
    metal: Metal,
    course: Course,
    walker: np.record,
    length: float,
    peak: float,
    valley: float,
) -> tuple[float, float]:
    """Grow under many like cycles. Returns the range that the tip felt before, and feels after; NaN on failure."""
    before = _apply(line, body, metal, course, valley, VALLEY)
    stretch = tip_stretch(line, body, metal, valley * _along(line, course, course.loads))
    first_new = _move(line, body, metal, course, walker, length)
    high = _apply(line, body, metal, course, peak, PEAK)
    load = valley * _along(line, course, course.loads)
    walker.laid = lay_wake(line, body, metal, load, _kind(valley, VALLEY), first_new, stretch, True)
    if np.isnan(before + walker.laid):
        return np.nan, np.nan
    return high - before, high - _felt(line, body, course, valley)


@compiled_part
def _move(line: Line, body: Influence, metal: Metal, course: Course, walker: np.record, length: float) -> int:
    """Returns the first of the bars that the tip broke."""
    first = _first_bar(course, walker)
    # Joined freely, the bars behind the tip would smear the step that an overload leaves in the wake.
    tolerance, free = (OVERLOAD_HUMP_TOLERANCE, 0.0) if course.in_delay else (HUMP_TOLERANCE, first)
    lump_line(line, body, metal.notch, course.zone, course.elastic_opening, tolerance, free)
    wake = line.counts[WAKE]
    move_tip(line, body, line.values[EDGE, wake] + length, first, course.growth)
    return int(wake)


@compiled_part
def _apply(line: Line, body: Influence, metal: Metal, course: Course, level: float, turn: int) -> float:
    """Apply a turning point. Returns the level that the tip feels, or NaN on failure."""
    if not load_line(line, metal, level * _along(line, course, course.loads), _kind(level, turn)):
        return np.nan
    return _felt(line, body, course, level) if turn == VALLEY or course.counts_propping else level


@compiled_part
def _kind(level: float, turn: int) -> int:
    """Turning points of about one level leave the bars in about the same states."""
    return turn + 2 * int(min(max(level + 0.125, 0.0) * KINDS / 2, KINDS / 2 - 1))


@compiled_part
def _felt(line: Line, body: Influence, course: Course, level: float) -> float:
    contact = k_of_contact(line, body.centred, course.front, course.weight_factor)
    return level + contact / (ROOT_MM_PER_ROOT_M * _k_top(line, course))


@compiled_part
def _spend(walker: np.record, cycles: float, peak: float, valley: float) -> None:
    walker.spent += cycles
    walker.highest, walker.lowest = max(walker.highest, peak), min(walker.lowest, valley)


@compiled_part
def _credit(walker: np.record, course: Course, cycles: float, rate: float) -> None:
    """Use up cycles of the present row, and let the size of the bars follow the growth that they make."""
    growth, own = cycles * rate, max(walker.range, LEAST_OPEN_PART)
    walker.used += cycles
    walker.pending += growth
    walker.repeat_growth += growth
    share = growth / (_SIZING_LAG * course.reversed_zone * min(own, walker.typical_range) ** 2)
    walker.typical_range *= (own / walker.typical_range) ** min(share, 1.0)


@compiled_part
def _first_bar(course: Course, walker: np.record) -> float:
    return max(float(TIP_BAR * course.reversed_zone * walker.typical_range**2), 100 * NARROWEST * course.end)


@compiled_part
def _least_move(course: Course, walker: np.record) -> float:
    least = 0.0 if course.literal else _LEAST_MOVE * course.reversed_zone * walker.typical_range**2
    return max(least, 10 * NARROWEST * course.end)


@compiled_part
def _left(line: Line, course: Course) -> float:
    return float(course.end - line.values[EDGE, line.counts[WAKE]])


@compiled_part
def _k_top(line: Line, course: Course) -> float:
    return _along(line, course, course.k_tops)


@compiled_part
def _along(line: Line, course: Course, ends: tuple[float, float]) -> float:
    return ends[1] + (ends[0] - ends[1]) * _left(line, course) / (course.end - course.start)
