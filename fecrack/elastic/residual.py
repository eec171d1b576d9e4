"""The K of a residual stress, and the schedule of a case that may have one."""

from collections.abc import Callable, Mapping
from functools import lru_cache

from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import inside
from fecrack.problem.case import Case
from fecrack.problem.residual import ResidualStress
from fecrack.problem.schedule import Raises, Schedule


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
