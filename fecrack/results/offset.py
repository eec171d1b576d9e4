"""E647's compliance-offset method, for simulated and measured load-displacement loops alike."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats

#: Segments are this part of the load range wide, and overlap by half.
SEGMENT_WIDTH = 0.1
#: The open compliance comes from this top part of the unloading.
OPEN_SPAN = 0.25

_STARTS = np.arange(19) * SEGMENT_WIDTH / 2
# A simulated curve is read at loads that put the same number of points in every segment.
_GRID = (np.arange(200) + 0.5) / 200


class Offsets(NamedTuple):
    """The offset in per cent at each segment's mean load, given as a part of the load range."""

    levels: Floats
    offsets: Floats
    open_compliance: float

    def opening(self, criterion: float = 2.0) -> float:
        """The part of the range below which the offset always exceeds `criterion` per cent.

        Taking the lowest crossing keeps noise in the open part from being read as closure.
        """
        within = np.flatnonzero(self.offsets <= criterion)
        if not len(within):
            return 1.0
        if within[0] == 0:
            return 0.0
        pair = [within[0], within[0] - 1]
        return float(np.interp(criterion, self.offsets[pair], self.levels[pair]))


def _fit(levels: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """For each span: the mean level, and the row of weights that gives the least-squares slope."""
    inside = (levels >= low[:, None] - 1e-9) & (levels <= high[:, None] + 1e-9)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = inside @ levels / inside.sum(axis=1)
        centred = inside * (levels - means[:, None])
        return means, centred / (centred**2).sum(axis=1, keepdims=True)


def _segment_fit(levels: Floats) -> tuple[Floats, Floats]:
    return _fit(levels, _STARTS, _STARTS + SEGMENT_WIDTH)


def _open_fit(levels: Floats) -> Floats:
    return _fit(levels, np.array([1 - OPEN_SPAN]), np.array([np.inf]))[1][0]


_GRID_FITS = _open_fit(_GRID), *_segment_fit(_GRID)


def _offsets(open_compliance: float, levels: Floats, compliances: Floats) -> Offsets:
    with np.errstate(invalid="ignore", divide="ignore"):
        return Offsets(levels, 100 * (1 - compliances / open_compliance), float(open_compliance))


def offsets_of_points(down_levels: Floats, down: Floats, up_levels: Floats, up: Floats) -> Offsets:
    """From gauge readings on the way down and up, at loads given as parts of the range."""
    means, weights = _segment_fit(up_levels)
    return _offsets(_open_fit(down_levels) @ down, means, weights @ up)


def offsets_of_curves(unloading: Floats, loading: Floats, column: int) -> Offsets:
    """From rows of (load, readings...) between which the gauge in `column` is linear."""
    low, high, top = loading[0, 0], loading[-1, 0], unloading[0, 0]
    down = np.interp(low + _GRID * (top - low), unloading[::-1, 0], unloading[::-1, column])
    up = np.interp(low + _GRID * (high - low), loading[:, 0], loading[:, column])
    open_weights, means, weights = _GRID_FITS
    return _offsets(open_weights @ down * (high - low) / (top - low), means, weights @ up)
