"""E647's two ways from crack length against cycles to a rate, and its rules for which rates count.

The methods and limits are recalled, not read in the standard.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.integrate import cumulative_trapezoid

from fecrack.arrays import Bools, Floats, Ints
from fecrack.problem.specimens import Specimen

METHODS = ("secant", "polynomial")
#: A rate with one of these flags is not valid.
INVALID = {
    "ligament": "the ligament is too small for the load",
    "no-growth": "the crack did not grow",
    "load-step": "the load was changed between the readings",
    "k-range": "the crack is outside the range of the expression for K",
    "uneven": "the two faces or tips differ by more than E647 allows",
}
#: These only advise.
ADVICE = {
    "short-interval": "the readings are under 0.25 mm apart",
    "long-interval": "the readings are further apart than E647 advises",
    "fast-shed": "K falls faster than E647's −0.08/mm",
}
SHORTEST_INTERVAL = 0.25


class Slopes(NamedTuple):
    """Rates at `cycles` and `lengths`, each made from the readings numbered `first` to `last`."""

    cycles: Floats
    lengths: Floats
    rates: Floats
    first: Ints
    last: Ints

    def any_within(self, intervals: Bools) -> Bools:
        """For each rate, whether this holds for any interval between its readings."""
        running = np.append(0, np.cumsum(intervals))
        return np.asarray(running[self.last] > running[self.first])


def secant(cycles: Floats, lengths: Floats) -> Slopes:
    """The slope between each two readings, at their mean crack length."""
    rows = np.arange(len(cycles) - 1)
    middle = ((values[1:] + values[:-1]) / 2 for values in (cycles, lengths))
    return Slopes(next(middle), next(middle), np.diff(lengths) / np.diff(cycles), rows, rows + 1)


def incremental_polynomial(cycles: Floats, lengths: Floats, points: int) -> Slopes:
    """The slope and value of a parabola through each `points` readings, at the middle one."""
    rows, half = np.arange(len(cycles) - points + 1), points // 2
    counts, window = sliding_window_view(cycles, points), sliding_window_view(lengths, points)
    scale = (counts[:, -1] - counts[:, 0]) / 2
    powers = ((counts - counts[:, half, None]) / scale[:, None])[..., None] ** np.arange(3)
    terms = (np.linalg.pinv(powers) @ (window - window[:, half, None])[..., None])[..., 0]
    return Slopes(counts[:, half], window[:, half] + terms[:, 0], terms[:, 1] / scale, rows, rows + points - 1)


def polynomial_bias(cycles: Floats, lengths: Floats, points: int, rows: Bools) -> float:
    """By what part these rows of the polynomial method are too high, on average.

    It is tried on a smooth record with the same readings, whose rates are known: a cubic in log-log through the
    secant rates. Comparing the two methods on the record itself would show its scatter as much as the bias.
    """
    slopes = secant(cycles, lengths)
    if not rows.any() or (slopes.rates <= 0).any():
        return 0.0
    law = np.polynomial.Polynomial.fit(np.log(slopes.lengths), np.log(slopes.rates), min(3, len(cycles) // 3))
    fine = np.linspace(lengths[0], lengths[-1], 2001)
    counts = np.interp(lengths, fine, cumulative_trapezoid(np.exp(-law(np.log(fine))), fine, initial=0))
    tried = incremental_polynomial(counts, lengths, points)
    logs = np.log(np.maximum(tried.rates, 1e-300)) - law(np.log(tried.lengths))
    return float(np.expm1(logs[rows].mean()))


def longest_interval(specimen: Specimen, lengths: Floats) -> Floats:
    """The most growth that E647 advises between two readings. Every edge crack is given a C(T)'s."""
    depth = lengths / specimen.shape.back
    parts = (
        np.where(depth < 0.6, 0.03, 0.02)
        if specimen.mirrored
        else np.select([depth < 0.4, depth < 0.6], [0.04, 0.02], 0.01)
    )
    return np.asarray(parts * specimen.width)
