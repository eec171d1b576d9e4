"""How far the strip must reach: Dugdale's zone in tension, and the zone that compression yields."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import AnalysisError
from fecrack.problem.schedule import Schedule
from fecrack.reading.units import ROOT_MM_PER_ROOT_M
from fecrack.stripyield.loaded import has_open_notch, tip_zone

_LONGEST_STRIP = 0.98
_CRUSHED_SPANS, _CRUSHED_STEP = 8, 1.03
_CRUSHED_PARTS = np.linspace(1, 0, _CRUSHED_SPANS + 1) ** 2
# A tip that is held shut has no zone, but still needs bars. They span the zone of this part of the applied K.
_LEAST_FELT_PART = 0.3
# A zone is bracketed by lengthening it so many times over.
_BRACKET = 1.5


class Zone(NamedTuple):
    """The `length` of strip that a peak needs, and the zone of its `applied` K alone, which scales the range."""

    length: float
    applied: float


class Contact(NamedTuple):
    """The stress on the wake's bars, which lie between `edges`."""

    edges: Floats
    stress: Floats


class Zones:
    """The zones of one case. A `stress` is that at which the bars yield in tension."""

    def __init__(self, schedule: Schedule, solution: ElasticSolution) -> None:
        self._schedule, self._solution, self._case = schedule, solution, schedule.case
        specimen = self._case.specimen
        self._furthest = _LONGEST_STRIP * specimen.shape.back
        self._is_open = has_open_notch(specimen)
        self._root = specimen.notch if self._is_open else specimen.shape.mouth

    def small_scale(self, tip: float, force: float, stress: float) -> float:
        """Dugdale's zone under this force alone, if the crack were very long."""
        return math.pi / 8 * (force * self._solution.k_per_force(tip) * ROOT_MM_PER_ROOT_M / stress) ** 2

    def of_load(self, tip: float, force: float, stress: float, guess: float, *, exact: bool) -> float:
        """Dugdale's zone with no residual stress: the strip ends where its own stress cancels the applied K."""
        solution, zone, stresses = self._solution, guess, np.array([stress])
        # In a hole's own plastic zone, the least jitter of the strip's end outweighs a short crack's opening.
        tolerance = 1e-7 if exact or tip_zone(self._case, tip, zone) < zone else 1e-3
        for _ in range(5000):
            if (end := tip + zone) > self._furthest:
                break
            k_of_strip = solution.k_of_pressure(end, np.array([tip, end]), stresses)
            change = (force * solution.k_per_force(end) / k_of_strip) ** 2
            zone *= change
            if abs(change - 1) < tolerance:
                return float(zone)
        raise _across_ligament(tip)

    def of_all_loads(self, tip: float, force: float, stress: float, applied: float, contact: Contact | None) -> Zone:
        """The same where the strip must also cancel the K of a residual stress, and of any contact at the peak."""
        solution, stresses = self._solution, np.array([stress])

        def excess(end: float) -> float:
            k = self._k_at(end, tip, force) - solution.k_of_pressure(end, np.array([tip, end]), stresses)
            return k - solution.k_of_pressure(end, *contact) if contact else k

        end = self._first_root(excess, tip, _LEAST_FELT_PART**2 * applied)
        if end is None:
            raise _across_ligament(tip)
        return Zone(end - tip, applied)

    def crushed_to(self, tip: float, force: float, end: float) -> float:
        """The `end` of the strip, moved on to where this force stops yielding the crack line from the notch's root."""
        case, root = self._case, self._root
        if force >= 0 and case.residual_stress is None:
            return end
        if not (self._is_open or case.specimen.centre_hole):
            return end
        pressure = np.full(_CRUSHED_SPANS, case.model.compressive_constraint * case.flow_stress)

        def excess(end: float) -> float:
            k_of_strip = self._solution.k_of_pressure(end, end - (end - root) * _CRUSHED_PARTS, pressure)
            return -self._k_at(end, tip, force) - k_of_strip

        if self._is_open:
            if excess(end) <= 0:
                return end
            # The first guess is well short, so that the nearest root is the one found.
            least = max(end - root, math.pi / 800 * (excess(root) * ROOT_MM_PER_ROOT_M / pressure[0]) ** 2)
            found = self._first_root(excess, root, least)
            if found is None:
                raise _crushed_across()
            # With some room to spare, a load that creeps up does not lengthen the strip at every advance.
            return min(root + _CRUSHED_STEP * (found - root), self._furthest)
        while excess(end) > 0:
            end = self.lengthened(root, end, _CRUSHED_STEP)
        return end

    def lengthened(self, start: float, end: float, factor: float) -> float:
        """The end of a crushed zone that is so many times as long."""
        if (end := start + factor * (end - start)) > self._furthest:
            raise _crushed_across()
        return end

    def _k_at(self, end: float, tip: float, force: float) -> float:
        """At the end of a strip that carries no stress."""
        k_per_force = self._solution.k_per_force(end)
        if self._case.residual_field is not None:
            return force * k_per_force + self._schedule.k_residual(end)
        return (force + self._schedule.preload(tip)) * k_per_force

    def _first_root(self, excess: Callable[[float], float], start: float, least: float) -> float | None:
        """The first place at `least` this far from the start where the excess is spent, if the ligament has one."""
        from scipy.optimize import brentq

        # A first guess that is lost in rounding could never grow.
        near = far = min(start + max(least, 1e-12 * self._furthest), self._furthest)
        while excess(far) > 0:
            if far == self._furthest:
                return None
            near, far = far, min(start + _BRACKET * (far - start), self._furthest)
        return far if near == far else float(brentq(excess, near, far, xtol=1e-8 * (near - start)))


def _across_ligament(tip: float) -> AnalysisError:
    return AnalysisError(f"the plastic zone reaches across the ligament at a = {tip:.4g} mm; lower the load")


def _crushed_across() -> AnalysisError:
    return AnalysisError("compression yields the whole ligament; raise the minimum load")
