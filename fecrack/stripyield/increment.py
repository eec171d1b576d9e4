"""What the compiled walk is given: an increment of growth, and the crack's place in its block."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.kernels.decorators import compiled_part
from fecrack.problem.patterns import Pattern
from fecrack.stripyield.strip import is_overload

NO_OVERLOAD = -1

#: How far a crack is through its block, and what has been measured there. A stored state holds these in this order.
BLOCK_STATE = np.dtype(
    [
        ("row", float),  # of the pattern, which holds the next cycle
        ("used", float),  # the cycles of that row that are used up
        ("open", float),  # the number of open rainflow points
        ("pending", float),  # the growth that the tip has yet to make
        ("spent", float),  # the cycles since the last row of the history
        ("highest", float),  # their highest peak
        ("lowest", float),  # their lowest valley
        ("peak", float),  # of the last cycle
        ("range", float),  # that the tip felt in the last cycle
        ("top_felt", float),  # the pattern's highest peak, as the tip felt it
        ("typical_range", float),  # the range that makes the growth, which sizes the bars at the tip
        ("row_stride", float),  # the cycles in the next stride along a row
        ("repeat_growth", float),  # this repeat's growth so far; NaN if it began part way
        ("repeat_worth", float),  # the last repeat's growth, in cycles of its envelope
        ("envelope_rate", float),  # the growth in one of those cycles
        ("repeat_stride", float),  # the length of the present stride over repeats
        ("stride_left", float),  # what is left of that
        ("last_repeat", float),  # the growth of the last whole repeat; NaN until there is one
        ("laid", float),  # the tip's stretch when this row last laid wake; NaN until it has
    ]
)

# An overload gets finer bars only if a repeat grows the crack by this part of the reversed zone, and above this level.
_LONG_REPEAT, _LEAST_OVERLOAD = 0.3, 0.5


class Increment(NamedTuple):
    """Growth from `start` to `end`, so little that all else is constant along it, or changes evenly."""

    start: float
    end: float
    #: The highest peak's load and K at the two ends, and its plastic zone.
    loads: tuple[float, float]
    k_tops: tuple[float, float]
    zone: float
    #: The steady load that stands for a known residual K, at the two ends.
    preloads: tuple[float, float]
    #: The residual K, as a level.
    residual: float
    #: The places that the wake's bars must tell apart.
    landmarks: Floats
    #: The reversed zone of a range of 1.
    reversed_zone: float
    #: A larger range than this yields the tip over no more of the strip, so it is given no wider bars.
    widest_range: float
    #: One face's opening under the highest peak, over √(distance behind the tip).
    elastic_opening: float
    #: These two give the weight function.
    mouth: float
    weight_factor: Floats
    #: The row of the pattern with the lowest valley, and the cycles in one repeat.
    lowest_row: int
    repeat_cycles: float
    arrest_rate: float
    #: Whether contact at a peak counts towards the level that the tip feels.
    counts_propping: bool
    #: Whether every cycle is applied, with no strides.
    singly: bool
    #: A bar ahead is at most this part of its distance from the tip wide.
    grading: float
    #: Fewer cycles than this cannot take the tip through an overload's reversed zone.
    calm_cycles: float
    #: The row of the overload for which the bars are laid out, or `NO_OVERLOAD`.
    overload: int
    #: Whether the tip is in the long row that follows an overload.
    in_delay: bool


@compiled_part
def overload_row(increment: Increment, pattern: Pattern, block: np.record) -> int:
    """The row of an overload that is about to be applied or unloaded, and whose delay will be seen out, if any."""
    if has_short_repeats(block, increment.reversed_zone):
        return NO_OVERLOAD
    row = int(block["row"])
    if block["used"] + 1 >= pattern.repeats[row] and _is_followed_by_calm(increment, pattern, row):
        return row
    before = (row - 1) % len(pattern.peak)
    return before if block["used"] == 0 and _is_followed_by_calm(increment, pattern, before) else NO_OVERLOAD


@compiled_part
def has_short_repeats(block: np.record, reversed_zone: float) -> bool:
    """Whether the highest peak is known to come again before the tip is far into its reversed zone."""
    return bool(block["last_repeat"] < _LONG_REPEAT * reversed_zone)


@compiled_part
def _is_followed_by_calm(increment: Increment, pattern: Pattern, row: int) -> bool:
    peak, later, cycles = pattern.peak[row], (row + 1) % len(pattern.peak), 0.0
    while peak > _LEAST_OVERLOAD and is_overload(peak, pattern.peak[later], increment.residual):
        cycles += pattern.repeats[later]
        if cycles >= increment.calm_cycles:
            return True
        later = (later + 1) % len(pattern.peak)
    return False
