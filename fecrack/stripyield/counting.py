"""Rainflow counting as the turning points arrive, and the growth that each rise makes.

The loads decide which turning points pair up. The range that grows the crack is the one that the tip
felt between them. So `open_points` holds rows of (load, level felt), valleys and peaks by turns.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.kernels.decorators import compiled_part
from fecrack.problem.growth import Growth

# The columns of `open_points`.
_LOAD, _FELT = range(2)


class RateLaw(NamedTuple):
    """A `Growth` law for compiled code. It is a table if it has points; a constant of 0 is one not given."""

    log_ranges: Floats
    log_rates: Floats
    coefficient: float
    exponent: float
    threshold: float
    threshold_exponent: float
    toughness: float
    toughness_exponent: float
    #: Added to the applied Kmax.
    k_residual: float = 0.0
    #: Whether an applied peak at or below zero is known to leave the tip shut.
    shut_at_zero: bool = True

    @classmethod
    def of(cls, growth: Growth) -> "RateLaw":
        """The same law."""
        points = np.log(growth.own_points)
        return cls(
            points[:, 0].copy(),
            points[:, 1].copy(),
            growth.own_coefficient,
            growth.exponent or 0.0,
            growth.threshold or 0.0,
            growth.threshold_exponent or 2.0,
            growth.toughness or 0.0,
            growth.toughness_exponent or 2.0,
        )


@compiled_part
def rate_of(law: RateLaw, effective: float, k_max: float) -> float:
    """As `Growth.rate`: infinite at fracture, and NaN past the end of a table. `k_max` is the applied one."""
    k_peak = max(k_max + law.k_residual, 0.0)
    if 0 < law.toughness <= k_peak:
        return np.inf
    if effective <= law.threshold or (k_max <= 0 and law.shut_at_zero):
        return 0.0
    if len(law.log_ranges):
        x, ranges, rates = np.log(effective), law.log_ranges, law.log_rates
        if not ranges[0] <= x <= ranges[-1]:
            return 0.0 if x < ranges[0] else np.nan
        row = 1
        while ranges[row] < x:
            row += 1
        slope = (rates[row] - rates[row - 1]) / (ranges[row] - ranges[row - 1])
        return float(np.exp(rates[row] + slope * (x - ranges[row])))
    rate = law.coefficient * effective**law.exponent
    if law.threshold:
        rate *= 1 - (law.threshold / effective) ** law.threshold_exponent
    if law.toughness:
        rate /= 1 - (k_peak / law.toughness) ** law.toughness_exponent
    return float(rate)


@compiled_part
def count_fall(open_points: Floats, count: int, valley: float, felt: float) -> int:
    """Close the loops that the fall to this valley passes. Returns the number of open points."""
    while count and open_points[count - 2, _LOAD] >= valley:
        count -= 2
    open_points[count, _LOAD], open_points[count, _FELT] = valley, felt
    return count + 1


@compiled_part
def count_rise(
    open_points: Floats, count: int, peak: float, felt: float, law: RateLaw, k_unit: float
) -> tuple[int, float, float]:
    """Returns the number of open points, the growth, and the largest range felt. A level of 1 is a K of `k_unit`.

    On passing an open peak, the small loop closes, and the rise that led to that peak goes on.
    """
    growth, resumed = 0.0, -1
    while True:
        last_valley, last_peak = count - 1, count - 2
        base = open_points[last_valley, _FELT]
        closes = count > 1 and open_points[last_peak, _LOAD] <= peak
        if closes and open_points[last_peak, _LOAD] < peak:
            top, top_felt = open_points[last_peak, _LOAD], min(felt, open_points[last_peak, _FELT])
        else:
            top, top_felt = peak, felt
        made = rate_of(law, k_unit * (top_felt - base), k_unit * top)
        if not np.isfinite(made):
            return count, made, top_felt - base
        if resumed >= 0:
            # This rise was counted up to the peak at which it was broken off.
            made -= rate_of(law, k_unit * (open_points[resumed, _FELT] - base), k_unit * open_points[resumed, _LOAD])
        growth += max(made, 0.0)
        if closes:
            count -= 2
            resumed = count
            open_points[resumed, _FELT] = top_felt
        if top == peak:
            open_points[count, _LOAD], open_points[count, _FELT] = peak, felt
            return count + 1, growth, felt - base
