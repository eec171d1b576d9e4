"""A residual stress field as the strip sees it: steps of stress, and the places that its bars must resolve."""

import math

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.problem.profile import Profile
from fecrack.reading.units import ROOT_MM_PER_ROOT_M

# Steps crowd towards both ends of a span: the tip is near one, and a hole's edge or a notch at the other.
_STEP_PARTS = (1 - np.cos(np.linspace(0, math.pi, 81))) / 2
# There are so many landmarks while the stress changes by its peak, and so many across all of its compression.
_MARKS_PER_PEAK, _MARKS_IN_COMPRESSION = 8, 32
# Scatter in a measured profile would otherwise give any number.
_MOST_MARKS = 100
_SAMPLES = 2001
# As a part of the span. A narrower step has a mean that drowns in rounding.
_NARROWEST_STEP = 1e-7


def landmarks(profile: Profile) -> Floats:
    """Places that crowd where the stress changes quickly, and where it can hold the faces shut."""
    if not profile.peak:
        return np.empty(0)
    even = np.linspace(profile.x[0], profile.x[-1], _SAMPLES)[1:-1]
    even = even[~np.isin(even, profile.x)]
    before = profile.x.searchsorted(even)
    x, stress = np.insert(profile.x, before, even), np.insert(profile.stress, before, profile.at(even))
    shares = _MARKS_PER_PEAK * np.abs(np.diff(stress) / profile.peak)
    pressing = np.diff(x) * np.maximum(-stress[1:] - stress[:-1], 0.0)
    if pressing.any():
        shares += _MARKS_IN_COMPRESSION * pressing / pressing.sum()
    total = np.append(0.0, np.cumsum(shares))
    return np.asarray(np.interp(np.linspace(0, total[-1], min(math.ceil(total[-1]), _MOST_MARKS) + 2)[1:-1], total, x))


class SteppedField:
    """The field on a strip that starts at `start`, and on the faces of any notch behind that."""

    def __init__(self, profile: Profile, solution: ElasticSolution, start: float) -> None:
        self._profile, self._solution, self._start = profile, solution, start
        self.marks = landmarks(profile)
        mouth = solution.specimen.shape.mouth
        #: Whether some of the faces lie behind the strip.
        self.has_notch = start > mouth
        self.notch_edges, self.notch_stress = np.array([start]), np.empty(0)
        if self.has_notch:
            self.notch_edges, self.notch_stress = self._steps(mouth, start)

    def along_strip(self, end: float) -> tuple[Floats, Floats]:
        """The edges of the steps, and the mean stress on each."""
        return self._steps(self._start, end)

    def k_of_notch(self, length: float) -> tuple[float, float]:
        """K in MPa√mm of the stress on the notch's faces alone: in the specimen, and in an unbounded body."""
        roots = np.sqrt(np.maximum(length - self.notch_edges, 0.0))
        own = self._solution.k_of_pressure(length, self.notch_edges, self.notch_stress) * ROOT_MM_PER_ROOT_M
        return own, -math.sqrt(8 / math.pi) * float(self.notch_stress @ np.diff(roots))

    def _steps(self, start: float, end: float) -> tuple[Floats, Floats]:
        narrowest = _NARROWEST_STEP * (end - start)
        marks = self.marks[(self.marks > start) & (self.marks < end - narrowest)]
        edges = np.sort(np.append(start + (end - start) * _STEP_PARTS[:-1], marks))
        edges = np.append(edges[np.diff(edges, prepend=-np.inf) > narrowest], end)
        return edges, self._profile.means(edges)
