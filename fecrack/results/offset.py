"""E647's compliance-offset method, for simulated and measured load-displacement loops alike."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats

#: Segments are this part of the load range wide, and overlap by half.
SEGMENT_WIDTH = 0.1
#: The open compliance comes from this top part of the unloading.
OPEN_SPAN = 0.25

_STARTS = np.arange(19) * SEGMENT_WIDTH / 2
#: A curve is read at loads that put the same number of points in every segment.
GRID = (np.arange(200) + 0.5) / 200


class Offsets(NamedTuple):
    """The offset in per cent at each segment's mean load, given as a part of the load range."""

    levels: Floats
    offsets: Floats
    open_compliance: float

    def opening(self, criterion: float = 2.0) -> float:
        """The part of the range below which the offset always exceeds `criterion` per cent.

        Taking the lowest crossing keeps noise in the open part from being read as closure.
        """
        levels, offsets = self.levels.tolist(), self.offsets.tolist()
        within = next((segment for segment, offset in enumerate(offsets) if offset <= criterion), None)
        if within is None:
            return 1.0
        if within == 0:
            return 0.0
        share = (criterion - offsets[within]) / (offsets[within - 1] - offsets[within])
        return float(levels[within] + share * (levels[within - 1] - levels[within]))


def _fits(levels: Floats, readings: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """The mean level of each span, and the least-squares slope of the readings in it (NaN if there is none)."""
    order = np.argsort(levels, kind="stable")
    x, y = levels[order, None], (readings[order] - readings[order[0]]).reshape(len(order), -1)
    first, last = x[:, 0].searchsorted(lows - 1e-9), x[:, 0].searchsorted(highs + 1e-9, side="right")
    counts = np.maximum(last - first, 1)[:, None]

    def span_means(values: Floats) -> Floats:
        running = np.zeros((len(values) + 1, values.shape[1]))
        values.cumsum(axis=0, out=running[1:])
        return np.asarray((running[last] - running[first]) / counts)

    mean = span_means(x)
    variance = span_means(x * x) - mean**2
    covariance = span_means(x * y) - mean * span_means(y)
    slopes = covariance / np.where(variance > 1e-10, variance, np.nan)
    return mean[:, 0], slopes.reshape(len(lows), *readings.shape[1:])


def _segment_fits(levels: Floats, readings: Floats) -> tuple[Floats, Floats]:
    return _fits(levels, readings, _STARTS, _STARTS + SEGMENT_WIDTH)


def _open_fit(levels: Floats, readings: Floats) -> Floats:
    return np.asarray(_fits(levels, readings, np.array([1 - OPEN_SPAN]), np.array([np.inf]))[1][0])


# The fits are linear, so on a fixed grid they are fixed rows of weights.
_GRID_FITS = _open_fit(GRID, np.eye(len(GRID))), *_segment_fits(GRID, np.eye(len(GRID)))


def _offsets(open_compliance: float, levels: Floats, compliances: Floats) -> Offsets:
    return Offsets(levels, 100 - compliances * (100 / (open_compliance or np.nan)), float(open_compliance))


def offsets_of_points(down_levels: Floats, down: Floats, up_levels: Floats, up: Floats) -> Offsets:
    """From gauge readings on the way down and up, at loads given as parts of the range."""
    return _offsets(float(_open_fit(down_levels, down)), *_segment_fits(up_levels, up))


def offsets_of_curves(unloading: Floats, loading: Floats, column: int) -> Offsets:
    """From rows of (load, readings...) between which the gauge in `column` is linear."""
    low, high, top = loading.item(0, 0), loading.item(-1, 0), unloading.item(0, 0)
    up = np.interp(low + GRID * (high - low), loading[:, 0], loading[:, column])
    open_weights, means, weights = _GRID_FITS
    if top - low <= 1e-6 * (high - low):
        # The cycle starts at or above the peak before it, so only its own top shows the open compliance.
        return _offsets(float(open_weights @ up), means, weights @ up)
    down = np.interp(low + GRID * (top - low), unloading[::-1, 0], unloading[::-1, column])
    return _offsets(float(open_weights @ down) * (high - low) / (top - low), means, weights @ up)
