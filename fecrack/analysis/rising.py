"""Rising load steps: how many the crack needs before it grows again."""

import math

from fecrack.errors import AnalysisError
from fecrack.problem.loading import RisingSteps
from fecrack.problem.schedule import Schedule

_WIDEST_RISE = 1e4


def idle_steps(schedule: Schedule, stage: int, crack_length: float, opening_force: float) -> list[float]:
    """The ΔK of each step, from the present one on, under which a crack that opens at this force stands still.

    A crack that does not grow lays no wake, so these steps need no cycle of the model.
    """
    steps, growth = schedule.segments[stage].stage, schedule.case.growth
    if not isinstance(steps, RisingSteps) or growth is None:
        return []
    cycle, scale = schedule.cycle(stage, crack_length * (1 + 1e-11)), 1.0
    idle: list[float] = []
    for _ in range(math.ceil(math.log(_WIDEST_RISE, steps.factor))):
        felt = cycle.k_per_force * (scale * cycle.max_force - max(opening_force, scale * cycle.min_force))
        # A rate that is past the end of a table is not a number.
        if not growth.rate(felt, scale * cycle.k_max + cycle.k_residual) < growth.arrest_rate:
            return idle
        idle.append(scale * cycle.delta_k)
        scale *= steps.factor
    raise AnalysisError(f"load[{stage + 1}] does not move the crack at {_WIDEST_RISE:g} times its load; check the "
                        "units of its level and of the growth law")  # fmt: skip
