"""Side runs of the verification's own choosing, to set beside those of `fecrack converge --at`."""

from typing import NamedTuple

import fecrack as fc
from fecrack.analysis.run import finish
from fecrack.analysis.simulation import Simulation
from fecrack.analysis.zoom import Departures, Measures, Place, Zoom, cycles_of
from fecrack.meshing.route import Detail
from fecrack.studies.bands import LOWEST_ORDER, Band
from verification.problems import EFFECTIVE, last, with_model


class Ladder(NamedTuple):
    """A case's own `result`, and the measures at its end for each number of elements in a cycle's growth."""

    result: fc.Result
    measures: dict[int, Measures]

    def level(self, elements: int) -> float:
        """The effective level."""
        return self.measures[elements][EFFECTIVE]

    @property
    def limit(self) -> Band:
        """The range from the finest level to its slowest extrapolation: the element's part of a band."""
        finest, quarter = (self.level(max(self.measures) // part) for part in (1, 4))
        return Band.spanning(finest, finest + (finest - quarter) / (4**LOWEST_ORDER - 1))


def ladder(case: fc.Case, cycles_per_zone: float, counts: tuple[int, ...], fineness: float = 1.0) -> Ladder:
    """Close in on the end of a test. With a `fineness`, the whole of its approach is finer too."""
    simulation = Simulation(
        case.replace(model=case.model.refined(fineness)), detail=Detail((), fineness, between=False)
    )
    departures = Departures(simulation, (), fineness)
    result = finish(simulation, None, False, departures.watch)
    case, end = simulation.case, min(last(result, "crack_length"), simulation.schedule.end)
    place = Place(end, len(case.load) - 1, case.plastic_zone(last(result, "k_max")) / cycles_per_zone)
    zoom = Zoom(case, departures.towards(end), place, fineness)
    zoom.close_in(len(cycles_of(max(counts))))
    fork = zoom.departure()
    return Ladder(result, {count: Zoom(case, fork, place, fineness).arrive(count) for count in counts})


def at_growth(case: fc.Case, zone: float, cycles_per_zone: float) -> fc.Case:
    """The case, with a stated growth per cycle."""
    return with_model(case, growth_per_cycle=zone / cycles_per_zone)
