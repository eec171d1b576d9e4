"""Splitting a strip-yield advance into parts, where closure changes too quickly for one step to follow.

That is at the notch, after any sudden change of load, and wherever the crack comes near to arrest. The parts are
solved and counted like advances, but leave no rows.
"""

import math

from fecrack.analysis.real_cycles import Progress, effective_range
from fecrack.problem.loading import SingleCycle
from fecrack.problem.schedule import Schedule
from fecrack.problem.segments import Cycle
from fecrack.stripyield.strip import LEAST_OPEN_PART, SETTLING_STEP

# From one part to the next, the range that the tip feels and the growth rate may change by these shares.
_RANGE_CHANGE, _RATE_CHANGE = 0.02, 0.1
# The shortest part, as a share of Dugdale's zone, or of the advance if that is less.
_SHORTEST_IN_ZONE, _SHORTEST_IN_ADVANCE = 0.002, 0.1


class Transients:
    """Chooses each part from the change over the one before. What it must remember is kept in the `progress`."""

    def __init__(self, schedule: Schedule, progress: Progress) -> None:
        self._schedule, self._progress = schedule, progress

    def next_part(self, whole: Cycle, size: float) -> Cycle | None:
        """The next part of an advance of this size, or None if the rest of it can be made at once."""
        schedule, progress, case = self._schedule, self._progress, self._schedule.case
        segment = schedule.segments[whole.stage]
        if not case.numerics.splits_advances or segment.pattern or isinstance(segment.stage, SingleCycle):
            return None
        zone = math.pi**2 / 8 * schedule.zone_of(whole) / case.model.tensile_constraint**2
        shortest = min(_SHORTEST_IN_ZONE * zone, _SHORTEST_IN_ADVANCE * size)
        longest = max(progress.longest_part, shortest) if progress.stage == whole.stage else shortest
        left = whole.crack_length - progress.crack_length
        parts = math.ceil(left / longest - 1e-6)
        return schedule.cycle(whole.stage, progress.crack_length + left / parts) if parts > 1 else None

    def follow(self, cycle: Cycle, row: dict[str, float]) -> None:
        """Take in the measures of a part or an advance, before its cycles are counted."""
        progress, growth = self._progress, self._schedule.case.growth
        if cycle.is_compressive:
            felt = max(effective_range(cycle, row) / cycle.delta_k, LEAST_OPEN_PART)
        else:
            felt = max(1 - row["opening_effective"], LEAST_OPEN_PART * (1 - cycle.ratio))
        # The level jumps as a stage begins, so its first part says nothing of the trend.
        # `change` is that over this part, as a multiple of what is allowed.
        change = 1.0
        if progress.stage == cycle.stage and progress.felt:
            change = abs(math.log(felt / progress.felt)) / _RANGE_CHANGE
            rate = float(growth.rate(effective_range(cycle, row, growth.column), cycle.k_peak)) if growth else 0.0
            if 0 < rate < math.inf and progress.rate > 0:
                change = max(change, abs(math.log(rate / progress.rate)) / _RATE_CHANGE)
        made = cycle.crack_length - progress.crack_length
        allowed = made / change if change else math.inf
        before = progress.longest_part if progress.stage == cycle.stage else made
        progress.longest_part, progress.felt = min(allowed, max(before, made) + SETTLING_STEP * made), felt
