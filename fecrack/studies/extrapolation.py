"""Richardson extrapolation of histories whose elements halve, with an error band."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats

#: What finer tip elements do not remove: load steps, mesh grading and remeshing (see docs/accuracy.md).
ERROR_FLOOR = 0.005
#: Roache's safety factor for three grids (recalled).
SAFETY_FACTOR = 1.25
#: The crack tip's square-root field allows no lower order than ½; an observed one below this is no convergence.
LOWEST_ORDER, LOWEST_OBSERVED_ORDER, HIGHEST_ORDER = 0.5, 0.2, 2.0
#: Changes are averaged over this many advances of the coarsest run, which spans a remeshing or two.
SMOOTHING_ROWS = 13


class Estimate(NamedTuple):
    """One measure along the crack. Where it does not converge, `value` and `error` are NaN.

    `order` is the observed one; it is NaN where the changes alternate or are too small to have one,
    and `value` is then the finest run's.
    """

    value: Floats
    error: Floats
    order: Floats
    finest: Floats

    @property
    def converges(self) -> np.ndarray:
        """Where there is an extrapolated value."""
        return np.isfinite(self.value)


def extrapolate(coarse: Floats, middle: Floats, fine: Floats) -> Estimate:
    """The limit of three histories on common points, each with half the elements' size of the one before."""
    first, second = _smoothed(middle - coarse), _smoothed(fine - middle)
    settled = np.abs(first) + np.abs(second) <= ERROR_FLOOR
    with np.errstate(divide="ignore", invalid="ignore"):
        order = np.where(settled | (first * second <= 0), np.nan, np.log2(first / second))
    shrinks = order >= LOWEST_OBSERVED_ORDER
    step = np.where(shrinks, second / (2 ** np.clip(order, LOWEST_ORDER, HIGHEST_ORDER) - 1), 0.0)
    # A sequence that looks faster than first order may be about to turn, so it gets the error of a first-order one.
    error = ERROR_FLOOR + SAFETY_FACTOR * np.max(np.abs([step, second, first / 2]), axis=0)
    # Changes that alternate and shrink give the finest value. Three runs cannot tell a swing from a turn,
    # so its band is the whole of the larger change.
    brackets = (first * second <= 0) & (np.abs(second) <= np.abs(first) / 2**LOWEST_OBSERVED_ORDER)
    error = np.where(brackets, np.maximum(error, ERROR_FLOOR + np.abs(first)), error)
    known = shrinks | settled | brackets
    return Estimate(np.where(known, fine + step, np.nan), np.where(known, error, np.nan), order, fine)


def _smoothed(values: Floats) -> Floats:
    sums = np.append(0.0, np.cumsum(values))
    rows = np.arange(len(values))
    low = np.maximum(rows - SMOOTHING_ROWS // 2, 0)
    high = np.minimum(rows + SMOOTHING_ROWS // 2 + 1, len(values))
    return (sums[high] - sums[low]) / (high - low)
