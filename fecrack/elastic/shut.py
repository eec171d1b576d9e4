"""A specimen that is pressed shut: the stress across its closed crack, and whether its notch closes too."""

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.problem.profile import Profile
from fecrack.problem.schedule import Schedule
from fecrack.problem.specimens import Specimen

# Ahead of a notch the stress is found on spans that start at this part of the width, and grow by this factor.
_FIRST_SPAN, _SPAN_GROWTH = 1e-7, 1.3
# A notch may close if an elastic estimate takes up this part of its height. Yielding adds to that.
_MAY_CLOSE = 0.5


class ShutCrack:
    """The elastic stress across the crack plane while the grown crack is shut, and a machined notch is open."""

    def __init__(self, solution: ElasticSolution, profile: Profile | None) -> None:
        self._solution, self._profile, self._specimen = solution, profile, solution.specimen
        self._edges = [self._specimen.notch]
        #: On each span: the stress under 1 N per mm of thickness, and what cutting the notch adds to the profile.
        self._of_load: list[float] = []
        self._of_cut: list[float] = []

    def pressure(self, load: float, x: float) -> float:
        """At x, beyond the notch, under a force per mm of thickness. Zero where that stress is tensile."""
        if load >= 0 and self._profile is None:
            return 0.0
        return max(-self._stress(load, x), 0.0)

    def _stress(self, load: float, x: float) -> float:
        specimen = self._specimen
        residual = 0.0 if self._profile is None else float(self._profile.at(np.array(x)))
        if not specimen.shape.notch_height:
            if specimen.mirrored:
                return residual + self._solution.uncracked_stress(load, np.array([x])).item()
            return residual + specimen.net_stress(load * specimen.thickness)
        while self._edges[-1] < min(x, specimen.longest_crack):
            self._add_span()
        # That stress falls as the root of the distance from the notch.
        middle = (self._edges[(span := self._span_of(x))] + self._edges[span + 1]) / 2
        fall = np.sqrt((middle - specimen.notch) / (x - specimen.notch))
        return residual + float(fall * (load * self._of_load[span] + self._of_cut[span]))

    def _span_of(self, x: float) -> int:
        return int(np.searchsorted(self._edges[1:-1], x))

    def _add_span(self) -> None:
        """The stress on it is that which leaves no K at its end."""
        solution, specimen = self._solution, self._specimen
        distance = max(_SPAN_GROWTH * (self._edges[-1] - specimen.notch), _FIRST_SPAN * specimen.width)
        self._edges.append(end := min(specimen.notch + distance, specimen.longest_crack))
        edges = np.array(self._edges)
        own = solution.k_of_pressure(end, edges[-2:], np.ones(1))
        for stresses, k in (
            (self._of_load, solution.k_per_force(end) * specimen.thickness),
            (self._of_cut, self._k_of_cut(end)),
        ):
            stresses.append((k - solution.k_of_pressure(end, edges[:-1], np.array(stresses, float))) / own)

    def _k_of_cut(self, tip: float) -> float:
        if self._profile is None:
            return 0.0
        mouth, notch = self._specimen.shape.mouth, self._specimen.notch
        edges: Floats = notch - (notch - mouth) * np.linspace(1, 0, 33) ** 2
        return self._solution.k_of_pressure(tip, edges, self._profile.means(edges))


def notch_closing(schedule: Schedule, solution: ElasticSolution) -> float:
    """About how far the lowest load brings the notch's faces together at the mouth, in mm, if the crack is shut."""
    specimen = schedule.case.specimen
    lowest = min(cycle.min_force + schedule.preload(cycle.crack_length) for cycle in schedule.sample(9))
    if schedule.case.residual_field is not None:
        lowest += schedule.k_residual(specimen.notch) / schedule.k_per_force(specimen.notch)
    if lowest >= 0:
        return 0.0
    return (
        -lowest
        / specimen.thickness
        * solution.gauge_compliance(specimen.notch, "mouth")
        / schedule.case.material.modulus
    )


def as_meshed(schedule: Schedule, solution: ElasticSolution) -> Specimen:
    """The specimen. A slot whose faces may meet becomes a slit, on which contact has the slot's height as its gap."""
    specimen = schedule.case.specimen
    if specimen.pinned and notch_closing(schedule, solution) > _MAY_CLOSE * specimen.shape.notch_height:
        return specimen.replace(notch_height=0)
    return specimen
