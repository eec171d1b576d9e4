"""Side runs that close in on one crack length, with elements that shrink to a part of one real cycle's growth.

An advance is the distance left over a fixed number, until that is the growth of one real cycle. The last few cycles
then cut that growth into more and more elements.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fecrack.analysis.run import serial_lapack
from fecrack.analysis.simulation import Simulation
from fecrack.elastic.residual import schedule_of
from fecrack.elastic.solution import ElasticSolution
from fecrack.meshing.route import SIZE_STEP
from fecrack.meshing.sizes import TipSizes
from fecrack.problem.case import Case
from fecrack.problem.model import DEFAULT_ELEMENTS_PER_ZONE

# A level settles in the second cycle after the elements are halved, and the mean of the last two is taken.
_SETTLING_CYCLES, _AVERAGED_CYCLES = 3, 2

Measures = dict[str, float]


class Place(NamedTuple):
    """A crack length in a stage, and the real growth of one cycle there."""

    crack_length: float
    stage: int
    growth: float


class Departure(NamedTuple):
    """A model's `state` after an advance of this `stage`, or None at the notch."""

    crack_length: float
    stage: int
    state: dict[str, np.ndarray] | None


class Departures:
    """Watches a run, and keeps for each crack length, and for its end, a state from which to close in on it."""

    def __init__(self, simulation: Simulation, lengths: Iterable[float], fineness: float = 1.0) -> None:
        self._simulation, self._waiting = simulation, sorted(lengths)
        # A side run sets out this many plastic zones before its place.
        self._zones = fineness * simulation.case.numerics.zoom.approach / DEFAULT_ELEMENTS_PER_ZONE
        self._recent = [Departure(simulation.tip, 0, None)]
        self._kept: dict[float, Departure] = {}

    def watch(self) -> None:
        """Call this after each advance."""
        simulation, cycle = self._simulation, self._simulation.last_cycle
        if cycle is None or not simulation.case.numerics.finite_elements:
            return
        # The run may have gone back to put in a station.
        recent = [each for each in self._recent if each.crack_length <= simulation.tip] or self._recent[:1]
        # A side run cannot take up a block, so it sets out after the last one.
        in_block = simulation.schedule.segments[simulation.stage].pattern is not None
        if in_block or simulation.advances % simulation.case.numerics.zoom.state_every == 0:
            newest = Departure(simulation.tip, simulation.stage, simulation.model_state())
            recent = [newest] if in_block else [*recent, newest]
        self._recent = recent
        while self._waiting and cycle.crack_length >= self._waiting[0] * (1 - 1e-9):
            length = self._waiting.pop(0)
            self._kept[length] = self.towards(length)
        needed = self.towards(min(cycle.crack_length, *self._waiting, math.inf)).crack_length
        self._recent = [each for each in recent if each.crack_length >= needed]

    def towards(self, crack_length: float) -> Departure:
        """Where to set out from for a crack length: one of those watched for and passed, or that of the newest row."""
        if crack_length in self._kept:
            return self._kept[crack_length]
        cycle = self._simulation.last_cycle
        zone = self._simulation.schedule.zone_of(cycle) if cycle else 0.0
        early = [each for each in self._recent if each.crack_length <= crack_length - self._zones * zone]
        return early[-1] if early else self._recent[0]


class Zoom:
    """One side run. Its advances are `fineness` times shorter than usual, until they are one cycle's growth."""

    def __init__(self, case: Case, departure: Departure, place: Place, fineness: float = 1.0) -> None:
        from fecrack.fe.fine_tip import FineTipCrack
        from fecrack.fe.warmstart import without_guesses

        self._case, self._place, self._stage = case, place, departure.stage
        self._approach = fineness * case.numerics.zoom.approach
        self._solution = ElasticSolution(case.specimen, departure.state)
        self._schedule = schedule_of(case, self._solution, survived=place.stage)
        self._sizes = TipSizes(self._schedule)
        state = departure.state and without_guesses(departure.state)
        with serial_lapack(case):
            self._crack = FineTipCrack(self._schedule, self._solution, self._sizes, state, threads=1)

    def departure(self) -> Departure:
        """Where it now is, for other side runs to go on from."""
        return Departure(self._crack.crack_length, self._stage, self._crack.state() | self._solution.state())

    def close_in(self, cycles: float) -> None:
        """Grow until the distance left is the growth of so many real cycles."""
        place = self._place
        while (left := place.crack_length - self._crack.crack_length) > (cycles + 0.5) * place.growth:
            resolved = self._sizes.resolved(self._next_stage(), self._crack.crack_length).size
            wanted = left / self._approach
            if wanted > resolved:
                # Where the load changes quickly, so does the resolved size.
                growth = max(resolved, place.growth)
            else:
                # Sizes come in steps, so that one mesh serves several advances.
                steps = round(math.log(wanted / place.growth, SIZE_STEP))
                growth = place.growth * SIZE_STEP ** max(steps, 0)
            self._cycle(growth, math.ceil(growth / resolved / SIZE_STEP))

    def arrive(self, elements: int) -> Measures:
        """The measures at the place, with so many elements, a power of two, in each cycle's growth."""
        ladder = cycles_of(elements)
        self.close_in(len(ladder))
        rows = [self._cycle(self._place.growth, count) for count in ladder][-_AVERAGED_CYCLES:]
        return {name: float(np.mean([row[name] for row in rows])) for name in rows[0]}

    def _next_stage(self) -> int:
        stage = self._schedule.next_stage(self._schedule.cycle(self._stage, self._crack.crack_length))
        return self._place.stage if stage is None else min(stage, self._place.stage)

    def _cycle(self, growth: float, elements: int) -> Measures:
        self._stage = self._next_stage()
        # The last cycle may end a little past the place, where a stepped shed may already have dropped its force.
        cycle = self._schedule.cycle(self._stage, min(self._crack.crack_length + growth, self._place.crack_length))
        with serial_lapack(self._case):
            return self._crack.grow(cycle, growth, elements)


def cycles_of(elements: int) -> list[int]:
    """The elements in each of the last cycles: they are halved from one cycle to the next, and then held."""
    return [2**power for power in range(1, elements.bit_length() - 1)] + [elements] * _SETTLING_CYCLES
