"""Reading the stretch between the places at which it is known.

A tip feels the slope of the stretch, so straight lines will not do: after a large overload, their corners alone can
double the delay. These cubics are Steffen's, which make no new hump or hollow.
"""

import numpy as np

from fecrack.arrays import Floats
from fecrack.kernels.decorators import compiled, compiled_part


@compiled
def stretch_at(x: Floats, knots: Floats, stretch: Floats) -> Floats:
    """At the places x."""
    values = np.empty(len(x))
    for index in range(len(x)):
        values[index] = read_stretch(x[index], knots, stretch)
    return values


@compiled_part
def read_stretch(x: float, knots: Floats, stretch: Floats) -> float:
    """At one place. Beyond the knots it is level."""
    low, high = 0, len(knots) - 1
    if not knots[low] < x < knots[high]:
        return float(stretch[low] if x <= knots[low] else stretch[high])
    while high - low > 1:
        middle = (low + high) // 2
        if knots[middle] <= x:
            low = middle
        else:
            high = middle
    span, rise = knots[high] - knots[low], stretch[high] - stretch[low]
    first, second = span * _slope_at(knots, stretch, low) - rise, span * _slope_at(knots, stretch, high) - rise
    share = (x - knots[low]) / span
    return float(stretch[low] + share * (rise + (1 - share) * (first * (1 - share) - second * share)))


@compiled_part
def _slope_at(knots: Floats, stretch: Floats, knot: int) -> float:
    before, after = max(knot - 1, 0), min(knot + 1, len(knots) - 1)
    behind, ahead = knots[knot] - knots[before], knots[after] - knots[knot]
    if behind == 0 or ahead == 0:
        return float((stretch[after] - stretch[before]) / (behind + ahead))
    return parabola(behind, stretch[knot] - stretch[before], ahead, stretch[after] - stretch[knot])[0]


@compiled_part
def parabola(behind: float, rise_behind: float, ahead: float, rise_ahead: float) -> tuple[float, float]:
    """The slope at a point, and half the curvature, from the distances and rises to its two neighbours.

    Where they would overshoot a neighbour, the slope is cut and the curvature left out.
    """
    before, after = rise_behind / behind, rise_ahead / ahead
    if before * after <= 0:
        return 0.0, 0.0
    slope, steepest = (before * ahead + after * behind) / (behind + ahead), 2 * min(abs(before), abs(after))
    if abs(slope) > steepest:
        return (steepest if slope > 0 else -steepest), 0.0
    return slope, (after - before) / (behind + ahead)
