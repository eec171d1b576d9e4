"""A series of load steps, each solved and then written down.

`take_steps` is written once. A plane body on the tuned path runs it compiled, with no Python from the first step to
the last. Others run it as Python, between kernels that take milliseconds and that threads can share.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.fe.newton import Aim, Continuum, Guess, Trial, converge
from fecrack.kernels.decorators import compiled_in_place, compiled_whole
from fecrack.materials.plasticity import Law, Points, commit

# The compiled steps call its methods, so their cache must notice edits to it.
from fecrack.solvers.condensed import CondensedSolver  # noqa: F401
from fecrack.solvers.equations import Equations, LinearSolver


class Guesses(NamedTuple):
    """A `Guess` for each of some steps. Step k has the rows `ends[k]:ends[k + 1]` of `cells` and `reach`."""

    ends: Ints
    cells: Ints
    reach: Floats
    closed: Bools

    def after(self, steps: int) -> "Guesses":
        """Those that are left when so many steps are done."""
        steps = min(steps, len(self.closed))
        return Guesses(self.ends[steps:], self.cells, self.reach, self.closed[steps:])

    def first(self, steps: int) -> "Guesses":
        """A copy of those for so many steps."""
        end = self.ends[steps]
        return Guesses(
            self.ends[: steps + 1].copy(), self.cells[:end].copy(), self.reach[:end].copy(), self.closed[:steps].copy()
        )

    @classmethod
    def joined(cls, parts: Sequence["Guesses"]) -> "Guesses":
        """One after another. Each must use all of its rows."""
        ends, *arrays = zip(*parts, strict=True)
        return cls(np.cumsum(np.concatenate([[0], *map(np.diff, ends)])), *map(np.concatenate, arrays))


class Log(NamedTuple):
    """Room for the `outcomes` of steps, and for a row of `values` for each: the gaps, the forces and the readings.

    The readings are `gauges` times the displacements of `gauge_dofs`. Steps that are kept mark the points that have
    `flowed`, and the cells that have `changed`.
    """

    outcomes: Guesses
    values: Floats
    gauges: Floats
    gauge_dofs: Ints
    flowed: Bools
    changed: Bools


@compiled_in_place
def _note_faces(step: int, log: Log, equations: Equations, trial: Trial) -> None:
    values, nodes = log.values[step], len(trial.face_dofs)
    for node in range(nodes):
        dof = trial.face_dofs[node]
        log.outcomes.closed[step, node] = equations.fixed[dof]
        values[node] = trial.displacement[dof] - equations.prescribed[dof]
        values[nodes + node] = trial.reaction[dof] if equations.fixed[dof] else 0.0
    for gauge in range(len(log.gauges)):
        values[2 * nodes + gauge] = 0.0
        for place in range(len(log.gauge_dofs)):
            values[2 * nodes + gauge] += log.gauges[gauge, place] * trial.displacement[log.gauge_dofs[place]]


@compiled_in_place
def _note_yielding(step: int, log: Log, law: Law, points: Points, keep: bool) -> None:
    ends, cells, reach, _ = log.outcomes
    row = ends[step]
    for cell in range(len(points.yielding)):
        if not points.yielding[cell]:
            continue
        cells[row], log.changed[cell] = cell, True
        for point in range(reach.shape[1]):
            log.flowed[cell, point] |= keep and points.flow[cell, point] > 0
            for mode in range(len(law.distortion)):
                reach[row, point, mode] = points.strain[cell, point, mode] - points.centre[cell, point, mode]
        row += 1
    ends[step + 1] = row
    if keep:
        commit(cells[ends[step] : row], law, points)


def take_steps(
    loads: Floats, aim: Aim, guesses: Guesses, continuum: Continuum, solver: LinearSolver, trial: Trial, log: Log
) -> tuple[int, int]:
    """Step to each load until one fails. Returns how many have converged, and the iterations of all.

    A step for which there is no guess starts along the last tangent, with the last contact.
    """
    iterations = 0
    for step in range(len(loads)):
        fresh = step < len(guesses.closed)
        first, last = (guesses.ends[step], guesses.ends[step + 1]) if fresh else (0, 0)
        closed = guesses.closed[step] if fresh else log.outcomes.closed[step - 1]
        guess = Guess(guesses.cells[first:last], guesses.reach[first:last], closed, fresh)
        converged, count = converge(loads[step], aim, guess, continuum, solver, trial)
        iterations += count
        if not converged:
            return step, iterations
        _note_faces(step, log, solver.equations, trial)
        _note_yielding(step, log, continuum.law, continuum.points, aim.keep)
    return len(loads), iterations


take_steps_compiled = compiled_whole(take_steps, converge)
