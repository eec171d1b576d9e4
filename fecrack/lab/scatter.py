"""Measures of noise in a row of numbers that a smooth trend, a corner or a step does not upset."""

import numpy as np
from scipy.ndimage import median_filter

from fecrack.arrays import Floats

#: The standard deviation of Gaussian noise over the median of its size.
SIGMA_PER_MEDIAN = 1.4826


def roughness(rates: Floats) -> Floats:
    """How far each inner rate lies from the trend of its two neighbours, in natural logarithms and at most 1.

    It is scaled so that independent scatter keeps its size. Beside a rate that is not positive it is 1.
    """
    logs = np.log(np.where(rates > 0, rates, np.nan))
    return np.asarray(np.fmin(np.abs(np.diff(logs, 2)) / 6**0.5, 1.0))


def worst_mean(values: Floats, window: int) -> float:
    """The highest mean of `window` values in a row, or the mean of all if they are fewer."""
    if len(values) <= window:
        return float(values.mean()) if len(values) else 0.0
    return float(np.convolve(values, np.ones(window), "valid").max()) / window


def usual_size(misses: Floats, window: int) -> Floats:
    """The median size of the misses round each one, or of them all if that is more."""
    sizes = np.abs(misses)
    if len(sizes) <= window:
        return np.full(len(sizes), np.median(sizes))
    return np.asarray(np.maximum(median_filter(sizes, window, mode="mirror"), np.median(sizes)))


def out_and_back(before: Floats, into: Floats, out_of: Floats, after: Floats) -> Floats:
    """By how much one of two slopes is above both of those outside them while the other is below both.

    That is the mark of a stray point between the two. At a bend, a corner or a step it is zero or less.
    """
    above = np.maximum(into, out_of) - np.maximum(before, after)
    below = np.minimum(before, after) - np.minimum(into, out_of)
    return np.asarray(np.minimum(above, below))
