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

    _team: Team
    _bricks: Bricks
    # Each thread needs work space of its own.
    _own_points: list[Points]
    _rooms: list[Floats]

    @classmethod
    def of(cls, continuum: Continuum, team: Team) -> "SharedContinuum":
        """The same elements, material and equations."""
        shared, points = cls(*continuum), continuum.points
        shared._team, shared._bricks = team, cast(Bricks, continuum.elements)
        shared._own_points = [points._replace(work=_apart(points.work)) for _ in range(team.size)]
        shared._rooms = [integration_room() for _ in range(team.size)]
        return shared

    def respond(self, cells: Ints, displacement: Floats) -> float:
        taken, threads = self._batches(cells)

        def work(thread: int) -> float:
            first = len(taken) * thread // threads
            return _respond(cells, taken, first, self.law, self._own_points[thread], self._bricks, displacement)

        return max(self._team.run(work, threads))

    def linearise(self, cells: Ints, is_solved: bool) -> None:
        taken, threads = self._batches(cells)

        def work(thread: int) -> None:
            first, points, room = len(taken) * thread // threads, self._own_points[thread], self._rooms[thread]
            _linearise(
                cells, taken, first, self.law, points, self._bricks, self.stiffness, self.offset, room, is_solved
            )

        self._team.run(work, threads)

    def _batches(self, cells: Ints) -> tuple[Ints, int]:
        """A mark for each batch that is taken, and the threads that the work is worth."""
        batches = (len(cells) + _BATCH - 1) // _BATCH
        return np.zeros(batches, np.int64), min(self._team.size, 1 + len(cells) // _WORTH_A_THREAD)


def _apart(work: Floats) -> Floats:
    """An array like this one, which shares no line of the cache with another thread's."""
    return np.empty((3, *work.shape))[1]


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
    is_solved: bool,
) -> None:
    for turn in range(first, first + len(taken)):
        if atomics.claim(taken, turn % len(taken), 0):
            batch = cells[turn % len(taken) * _BATCH :][:_BATCH]
            linearise(batch, law, points, is_solved)
            integrate(batch, bricks, points.intercept, points.slope, law.moduli[-1], stiffness, offset, room)
