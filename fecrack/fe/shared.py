"""The bricks' response and equations, shared among the threads of a team.

A thread's whole share is one kernel: threads that return to Python put each other to sleep on the interpreter's lock.
"""

from typing import cast

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.elastic.bricks import Bricks, find_strains, integrate, integration_room
from fecrack.fe.newton import Continuum
from fecrack.kernels import atomics
from fecrack.kernels.decorators import compiled_in_place
from fecrack.kernels.team import Team
from fecrack.materials.plasticity import Law, Points, linearise, respond, screen

# Waking a helper costs as much as the work on this many bricks.
_WORTH_A_THREAD = 100
# Yielding bricks are dear and lie together, so equal shares would not be equal work. Threads take batches instead.
_BATCH = 16


class SharedContinuum(Continuum):
    """A `Continuum` of bricks, with each list of them split among a `team`."""

    team: Team

    @classmethod
    def of(cls, continuum: Continuum, team: Team) -> "SharedContinuum":
        """The same elements, material and equations."""
        shared = cls(*continuum)
        shared.team = team
        return shared

    def respond(self, cells: Ints, displacement: Floats) -> float:
        taken, firsts = self._batches(cells)
        # Each thread needs work space of its own.
        own = [self.points._replace(work=self.points.work.copy()) for _ in firsts]

        def work(thread: int) -> float:
            return _respond(cells, taken, firsts[thread], self.law, own[thread], self._bricks, displacement)

        return max(self.team.run(work, len(firsts)))

    def linearise(self, cells: Ints) -> None:
        taken, firsts = self._batches(cells)
        parts = self.law, self.points, self._bricks, self.stiffness, self.offset
        self.team.run(lambda thread: _linearise(cells, taken, firsts[thread], *parts, integration_room()), len(firsts))

    @property
    def _bricks(self) -> Bricks:
        return cast(Bricks, self.elements)

    def _batches(self, cells: Ints) -> tuple[Ints, list[int]]:
        """A mark for each batch that is taken, and where each thread starts."""
        batches, threads = -(-len(cells) // _BATCH), min(self.team.size, 1 + len(cells) // _WORTH_A_THREAD)
        return np.zeros(batches, np.int64), [batches * thread // threads for thread in range(threads)]


@compiled_in_place
def _respond(
    cells: Ints, taken: Ints, first: int, law: Law, points: Points, bricks: Bricks, displacement: Floats
) -> float:
    largest = 0.0
    for turn in range(first, first + len(taken)):
        if atomics.claim(taken, turn % len(taken), 0):
            batch = cells[turn % len(taken) * _BATCH :][:_BATCH]
            find_strains(batch, bricks, displacement, points.strain)
            largest = max(largest, respond(batch[: screen(batch, law, points)], law, points))
    return largest


@compiled_in_place
def _linearise(
    cells: Ints,
    taken: Ints,
    first: int,
    law: Law,
    points: Points,
    bricks: Bricks,
    stiffness: Floats,
    offset: Floats,
    room: Floats,
) -> None:
    for turn in range(first, first + len(taken)):
        if atomics.claim(taken, turn % len(taken), 0):
            batch = cells[turn % len(taken) * _BATCH :][:_BATCH]
            linearise(batch, law, points)
            integrate(batch, bricks, points.intercept, points.slope, law.moduli[-1], stiffness, offset, room)
