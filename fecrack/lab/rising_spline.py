"""A smooth rising curve through scattered points."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import lsq_linear

from fecrack.arrays import Floats

_MOST_TERMS = 14
# The least slope in log-log. A law's table must rise from row to row.
_LEAST_SLOPE = 0.1
# Misses this small are the error of the closure levels or of rounding, and no reason for more terms.
_EXACT = 1e-3


class Curve(NamedTuple):
    """A spline with this many terms, and how far each point lies above it."""

    spline: BSpline
    terms: int
    misses: Floats

    @property
    def squares(self) -> float:
        """The sum of the squared misses."""
        return float(self.misses @ self.misses) + len(self.misses) * _EXACT**2


def rising_curve(x: Floats, y: Floats, terms: int) -> Curve:
    """The least-squares spline, of up to third degree, whose slope is positive everywhere."""
    degree = min(3, terms - 1)
    # Halfway between even and by quantile: a gap in the points gets few knots, and a cluster not all of them.
    places = np.linspace(0, 1, terms - degree + 1)
    inner = (np.quantile(x, places) + x.min() + np.ptp(x) * places) / 2
    inner[[0, -1]] = x.min(), x.max()
    knots = np.concatenate([[inner[0]] * degree, inner, [inner[-1]] * degree])
    # The unknowns are the first coefficient and the rises to the others.
    rises = np.tril(np.ones((terms, terms)))
    design = BSpline.design_matrix(x, knots, degree).toarray() @ rises
    least = np.append(-np.inf, _LEAST_SLOPE * (knots[degree + 1 : terms + degree] - knots[1:terms]) / degree)
    solution = np.linalg.lstsq(design, y)[0]
    # Rising coefficients are more than a rising curve needs, so they are asked for only if it does not rise.
    if BSpline(knots, rises @ solution, degree)(np.linspace(x.min(), x.max(), 257), 1).min() < _LEAST_SLOPE:
        solution = lsq_linear(design, y, (least, np.inf), method="bvls").x
    return Curve(BSpline(knots, rises @ solution, degree), terms, y - design @ solution)


def simplest_curve(x: Floats, y: Floats) -> Curve:
    """The one whose number of terms is best by the Bayesian information criterion."""
    count = len(x)
    most = max(2, min(_MOST_TERMS, len(np.unique(x.round(3))) // 2))
    curves = (rising_curve(x, y, terms) for terms in range(2, most + 1))
    return min(curves, key=lambda curve: count * math.log(curve.squares) + curve.terms * math.log(count))
