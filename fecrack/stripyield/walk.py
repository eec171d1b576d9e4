"""The turning points of a block or sequence, applied in order while the crack grows by each cycle's share.

The plain path applies every one. The tuned path also takes two kinds of stride, in which the tip moves
as it would under constant amplitude: along a row of like cycles, and over whole repeats that each grow the
crack by little. A stride lengthens only while the rates measured on either side of it agree.
Levels are parts of the pattern's highest peak.
"""

import numpy as np

from fecrack.arrays import Floats
from fecrack.kernels.decorators import compiled_in_place, compiled_inline, compiled_part
from fecrack.problem.patterns import Pattern
from fecrack.reading.units import ROOT_MM_PER_ROOT_M
from fecrack.stripyield.bar_material import BarMaterial
from fecrack.stripyield.counting import RateLaw, count_fall, count_rise, rate_of
from fecrack.stripyield.increment import NO_OVERLOAD, Increment, overload_row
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
    OVERLOAD_HUMP_TOLERANCE,
    SETTLING_STEP,
    TIP_BAR,
)

#: How a walk ends. `OFF_THE_LAW` is fracture, or a range past the end of a rate table. `BROKE_IN_GROWING` is fracture
#: under a peak whose own growth takes the crack to the toughness.
GOING, ARRIVED, ARRESTED, OFF_THE_LAW, UNSOLVED, BROKE_IN_GROWING = range(6)

VALLEY, PEAK = range(2)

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
# A repeat is measured again once its envelope's own rate has changed by this part.
_ENVELOPE_DRIFT = 0.2


@compiled_in_place
def walk(
    line: Line,
    body: Influence,
    material: BarMaterial,
    increment: Increment,
    pattern: Pattern,
    law: RateLaw,
    blocks: np.ndarray,
    open_points: Floats,
) -> int:
    """Apply cycles until the tip reaches the end of the increment, or for a while. `blocks` holds one `BLOCK_STATE`."""
    block = blocks[0]
    on_delay_bars = increment.in_delay and increment.overload == NO_OVERLOAD
    # Slight yielding was not recorded over an overload's own, so the last peak is applied again.
    if on_delay_bars and np.isnan(_apply(line, body, material, increment, block.peak, PEAK)):
        return UNSOLVED
    for _ in range(_MOST_TURNS):
        left = _left(line, increment)
        if left <= 2 * NARROWEST * increment.end:
            return ARRIVED
        if line.counts[BARS] + SPARE_BARS > len(line.columns):
            break
        if overload_row(increment, pattern, block) != increment.overload:
            break
        # A delay's strip is too short for the peaks of other rows.
        if on_delay_bars and block.used == 0:
            break
        if block.stride_left > 0:
            ending = _pass_repeats(line, body, material, increment, pattern, law, block)
        elif block.pending >= min(left, _first_bar(increment, block)) and not _waits(increment, block):
            ending = _catch_up(line, body, material, increment, block, pattern.valley[int(block.row)])
            if 0 < law.toughness <= block.peak * _k_top(line, increment) + law.k_residual:
                return BROKE_IN_GROWING
        else:
            ending = _next_cycle(line, body, material, increment, pattern, law, block, open_points)
        if ending != GOING:
            return ending
    return GOING


@compiled_inline
def _next_cycle(
    line: Line,
    body: Influence,
    material: BarMaterial,
    increment: Increment,
    pattern: Pattern,
    law: RateLaw,
    block: np.record,
    open_points: Floats,
) -> int:
    row = int(block.row)
    valley, peak = pattern.valley[row], pattern.peak[row]
    low = _fall(line, body, material, increment, block, valley)
    high = _apply(line, body, material, increment, peak, PEAK)
    if np.isnan(low + high):
        return UNSOLVED
    count = count_fall(open_points, int(block.open), valley, low)
    block.open, growth, block.range = count_rise(open_points, count, peak, high, law, _k_top(line, increment))
    block.peak = peak
    if peak == 1:
        block.top_felt = high
    if not np.isfinite(growth):
        return OFF_THE_LAW
    _spend(block, 1.0, peak, valley)
    _credit(block, increment, 1.0, growth)
    short_growth = _SHORT_CYCLE * increment.reversed_zone * max(block.range, LEAST_OPEN_PART) ** 2
    like, ending = pattern.repeats[row] - block.used, GOING
    if block.used == 1:
        # The first cycle of a row may close larger loops, so its growth is not the row's.
        block.row_stride = 2.0
    elif growth == 0:
        # The tip stands still, so the rest of the row changes nothing.
        _spend(block, like, peak, valley)
        _credit(block, increment, like, 0.0)
    elif not increment.singly and growth <= short_growth:
        ending = _pass_like_cycles(line, body, material, increment, law, block, valley, growth, like)
    if ending != GOING or block.used < pattern.repeats[row]:
        return ending
    block.row, block.used = (row + 1) % len(pattern.peak), 0.0
    if pattern.valley[int(block.row)] != valley or pattern.peak[int(block.row)] != peak:
        block.laid = np.nan
    if block.row == increment.lowest_row:
        return _end_repeat(line, body, material, increment, pattern, law, block)
    return GOING


@compiled_inline
def _pass_like_cycles(
    line: Line,
    body: Influence,
    material: BarMaterial,
    increment: Increment,
    law: RateLaw,
    block: np.record,
    valley: float,
    rate: float,
    like: float,
) -> int:
    """Stride over some of the `like` cycles left in this row. Its last is always applied on its own."""
    longest = min(block.row_stride, SETTLING_STEP * block.used) if increment.in_delay else block.row_stride
    wanted = max(longest, _least_move(increment, block) / rate)
    cycles = np.floor(min(wanted, like - 1, (_left(line, increment) - block.pending) / rate))
    if cycles < 2:
        return GOING
    _spend(block, cycles, block.peak, valley)
    _credit(block, increment, cycles, rate)
    change = 0.0
    if block.pending >= _least_move(increment, block):
        _, block.range = _stride(line, body, material, increment, block, block.pending, block.peak, valley)
        if np.isnan(block.range):
            return UNSOLVED
        k_top = _k_top(line, increment)
        change = rate_of(law, k_top * block.range, k_top * block.peak) / rate - 1
        if not np.isfinite(change):
            return OFF_THE_LAW
        # The trapezium rule's correction; if it is negative, the tip waits for the cycles to catch up.
        block.pending = cycles * rate * change / 2
        block.repeat_growth += block.pending
    factor = _next_stride(change, _ROW_TOLERANCE)
    if factor < 1:
        block.row_stride = max(2.0, factor * cycles)
    else:
        # This stride may have been cut short, which is no reason to shorten the next.
        block.row_stride = max(2.0, factor * cycles, block.row_stride)
    return GOING


@compiled_inline
def _end_repeat(
    line: Line,
    body: Influence,
    material: BarMaterial,
    increment: Increment,
    pattern: Pattern,
    law: RateLaw,
    block: np.record,
) -> int:
    """A repeat ends at its lowest valley, which flattens the slivers of wake that its cycles left."""
    block.last_repeat = growth = block.repeat_growth
    block.repeat_growth = 0.0
    if growth < increment.arrest_rate * increment.repeat_cycles:
        return ARRESTED
    if increment.singly or not growth < _SHORT_REPEAT * increment.reversed_zone:
        block.repeat_stride = 0.0
        return GOING
    felt = block.top_felt - _apply(line, body, material, increment, pattern.valley[increment.lowest_row], VALLEY)
    if np.isnan(felt):
        return UNSOLVED
    k_top = _k_top(line, increment)
    block.envelope_rate = rate_of(law, k_top * felt, k_top)
    before = block.repeat_worth
    block.repeat_worth = growth / block.envelope_rate
    if growth < _SHORT_REPEAT * increment.reversed_zone * felt**2 and block.envelope_rate > 0 and before > 0:
        factor = _next_stride(block.repeat_worth / before - 1, _REPEAT_TOLERANCE)
        block.repeat_stride = max(factor * block.repeat_stride, growth, _least_move(increment, block))
    else:
        block.repeat_stride = 0.0
    block.stride_left = block.repeat_stride
    return GOING


@compiled_inline
def _pass_repeats(
    line: Line,
    body: Influence,
    material: BarMaterial,
    increment: Increment,
    pattern: Pattern,
    law: RateLaw,
    block: np.record,
) -> int:
    """Short repeats leave the wake of their envelope, and grow the crack in proportion to its rate."""
    valley, k_before = pattern.valley[increment.lowest_row], _k_top(line, increment)
    length = min(block.stride_left, _left(line, increment))
    before, block.range = _stride(line, body, material, increment, block, length, 1.0, valley)
    block.peak, k_top = 1.0, _k_top(line, increment)
    if np.isnan(before + block.range):
        return UNSOLVED
    rate = rate_of(law, k_top * block.range, k_top)
    if not np.isfinite(rate):
        return OFF_THE_LAW
    # A rate that has collapsed is bounded here, and measured afresh at once.
    mean = max((rate + rate_of(law, k_before * before, k_before)) / 2, block.envelope_rate / 2)
    _spend(block, increment.repeat_cycles * length / (block.repeat_worth * mean), 1.0, valley)
    block.stride_left -= length
    if abs(rate / block.envelope_rate - 1) > _ENVELOPE_DRIFT or block.stride_left < _least_move(increment, block):
        block.repeat_stride -= block.stride_left
        block.stride_left = 0.0
    return GOING


@compiled_part
def _next_stride(change: float, tolerance: float) -> float:
    """The factor on a stride over which the rate changed by this part."""
    size = abs(change) / tolerance
    if size < 1 / 6:
        return 4.0
    if size < 1 / 2:
        return 2.0
    if size < 1:
        return 1.0
    return 0.5


@compiled_inline
def _fall(
    line: Line, body: Influence, material: BarMaterial, increment: Increment, block: np.record, valley: float
) -> float:
    """Make the pending growth, and unload. Returns the level that the tip feels, or NaN on failure.

    The new wake takes the tip's stretch at this valley, as in an advance. Left at that of the peak, each cycle's own
    growth would be crushed, and the K of that contact would make closure depend on the growth law.
    """
    if block.pending < _least_move(increment, block) or _waits(increment, block):
        return _apply(line, body, material, increment, valley, VALLEY)
    length = block.pending
    block.pending = 0.0
    first_new = _move(line, body, material, increment, block, length)
    is_felt = length > _UNFELT_MOVE * _first_bar(increment, block)
    if is_felt and np.isnan(_apply(line, body, material, increment, block.peak, PEAK)):
        return np.nan
    load = _load(line, increment, valley)
    slopes = not np.isnan(block.laid)
    stretch = block.laid if slopes else line.values[LENGTH, first_new]
    block.laid = lay_wake(line, body, material, load, _kind(valley, VALLEY), first_new, stretch, slopes)
    return np.nan if np.isnan(block.laid) else _felt(line, body, increment, valley)


@compiled_part
def _waits(increment: Increment, block: np.record) -> bool:
    """An overload is unloaded where it was applied, as an `overload` stage is, and its growth is made after that."""
    return bool(increment.overload != NO_OVERLOAD and block.row != increment.overload)


@compiled_inline
def _catch_up(
    line: Line, body: Influence, material: BarMaterial, increment: Increment, block: np.record, valley: float
) -> int:
    """Make growth that is longer than a bar, or that ends the increment, between the last peak and the next valley.

    It goes a bar at a time, so that it does not matter where an advance cuts it.
    """
    length = min(block.pending, _left(line, increment), _first_bar(increment, block))
    block.pending -= length
    _, felt = _stride(line, body, material, increment, block, length, block.peak, valley)
    return UNSOLVED if np.isnan(felt) else GOING


@compiled_part
def _stride(
    line: Line,
    body: Influence,
    material: BarMaterial,
    increment: Increment,
    block: np.record,
    length: float,
    peak: float,
    valley: float,
) -> tuple[float, float]:
    """Grow under many like cycles. Returns the range that the tip felt before, and feels after; NaN on failure."""
    before = _apply(line, body, material, increment, valley, VALLEY)
    stretch = tip_stretch(line, body, material, _load(line, increment, valley))
    first_new = _move(line, body, material, increment, block, length)
    high = _apply(line, body, material, increment, peak, PEAK)
    load = _load(line, increment, valley)
    block.laid = lay_wake(line, body, material, load, _kind(valley, VALLEY), first_new, stretch, True)
    if np.isnan(before + block.laid):
        return np.nan, np.nan
    return high - before, high - _felt(line, body, increment, valley)


@compiled_part
def _move(
    line: Line, body: Influence, material: BarMaterial, increment: Increment, block: np.record, length: float
) -> int:
    """Move the tip on by this length. Returns the first of the bars that it broke."""
    first = _first_bar(increment, block)
    # Joined freely, the bars behind the tip would smear the step that an overload leaves in the wake.
    tolerance, free = (OVERLOAD_HUMP_TOLERANCE, 0.0) if increment.in_delay else (HUMP_TOLERANCE, first)
    notch, marks = material.cover.notch, increment.landmarks
    lump_line(line, body, notch, increment.zone, increment.elastic_opening, tolerance, free, marks)
    wake = line.counts[WAKE]
    move_tip(line, body, line.values[EDGE, wake] + length, first, increment.grading)
    return int(wake)


@compiled_part
def _apply(line: Line, body: Influence, material: BarMaterial, increment: Increment, level: float, turn: int) -> float:
    """Apply a turning point. Returns the level that the tip feels, or NaN on failure."""
    if not load_line(line, material, _load(line, increment, level), _kind(level, turn)):
        return np.nan
    return _felt(line, body, increment, level) if turn == VALLEY or increment.counts_propping else level


@compiled_part
def _kind(level: float, turn: int) -> int:
    """Turning points of about one level leave the bars in about the same states."""
    return turn + 2 * int(min(max(level + 0.125, 0.0) * KINDS / 2, KINDS / 2 - 1))


@compiled_part
def _felt(line: Line, body: Influence, increment: Increment, level: float) -> float:
    contact = k_of_contact(line, body.centred, increment.mouth, increment.weight_factor)
    return level + contact / (ROOT_MM_PER_ROOT_M * _k_top(line, increment))


@compiled_part
def _spend(block: np.record, cycles: float, peak: float, valley: float) -> None:
    block.spent += cycles
    block.highest, block.lowest = max(block.highest, peak), min(block.lowest, valley)


@compiled_part
def _credit(block: np.record, increment: Increment, cycles: float, rate: float) -> None:
    """Use up cycles of the present row, and let the size of the bars follow the growth that they make."""
    growth, own = cycles * rate, min(max(block.range, LEAST_OPEN_PART), increment.widest_range)
    block.used += cycles
    block.pending += growth
    block.repeat_growth += growth
    share = growth / (_SIZING_LAG * increment.reversed_zone * min(own, block.typical_range) ** 2)
    block.typical_range *= (own / block.typical_range) ** min(share, 1.0)


@compiled_part
def _first_bar(increment: Increment, block: np.record) -> float:
    return max(float(TIP_BAR * increment.reversed_zone * block.typical_range**2), 100 * NARROWEST * increment.end)


@compiled_part
def _least_move(increment: Increment, block: np.record) -> float:
    least = 0.0 if increment.singly else _LEAST_MOVE * increment.reversed_zone * block.typical_range**2
    return max(least, 10 * NARROWEST * increment.end)


@compiled_part
def _left(line: Line, increment: Increment) -> float:
    return float(increment.end - line.values[EDGE, line.counts[WAKE]])


@compiled_part
def _load(line: Line, increment: Increment, level: float) -> float:
    return level * _along(line, increment, increment.loads) + _along(line, increment, increment.preloads)


@compiled_part
def _k_top(line: Line, increment: Increment) -> float:
    return _along(line, increment, increment.k_tops)


@compiled_part
def _along(line: Line, increment: Increment, ends: tuple[float, float]) -> float:
    return ends[1] + (ends[0] - ends[1]) * _left(line, increment) / (increment.end - increment.start)
