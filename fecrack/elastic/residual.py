"""The K of a residual stress, and the schedule of a case that may have one."""

from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import inside
from fecrack.problem.case import Case
from fecrack.problem.residual import ResidualStress
from fecrack.problem.schedule import Raises, Schedule

# A compression leaves no K beyond this many times r_p.
_COMPRESSED_ZONES = 2.5


def residual_k(solution: ElasticSolution, residual: ResidualStress | None) -> Callable[[float], float]:
    """K in MPa√m against crack length, while the faces are apart and the body is elastic."""
    if residual is None:
        return lambda crack_length: 0.0
    if not residual.is_field:
        return residual.known_k
    with inside("residual_stress"):
        profile = residual.across(solution.specimen).profile
    return lru_cache(maxsize=4096)(lambda crack_length: solution.k_of_profile(crack_length, profile))


def schedule_of(
    case: Case,
    solution: ElasticSolution,
    survived: int = 0,
    ended: Mapping[int, float] | None = None,
    raised: Raises | None = None,
) -> Schedule:
    """The `Schedule` of a case in its own specimen."""
    return Schedule(case, solution.k_per_force, survived, ended, raised, residual_k(solution, case.residual_stress))


def k_left_by_compression(schedule: Schedule, solution: ElasticSolution, edges: Floats, stress: Floats) -> Floats:
    """Crack lengths, and the K there of the stress that a precrack's first load has left ahead of the notch.

    The `stress` between the `edges` is that at the first maximum, so the load and any field are taken out of its K.
    """
    notch, first = schedule.start, schedule.cycle(0, schedule.start)
    end = min(edges[-1], notch + _COMPRESSED_ZONES * schedule.zone_of(first), solution.specimen.longest_crack)
    lengths = notch + (end - notch) * np.linspace(0, 1, 121)[1:] ** 2
    cycles = (schedule.cycle(0, length) for length in lengths.tolist())
    k = [solution.k_of_pressure(cycle.crack_length, edges, stress) - cycle.k_peak for cycle in cycles]
    return np.array([[notch, *lengths], [0.0, *k]])
