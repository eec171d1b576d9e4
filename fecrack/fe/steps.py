"""A series of load steps, each solved and then written down.

`take_steps` is written once. A plane body on the tuned path runs it compiled, with no Python from the first step to
the last. Others run it as Python, between kernels that take milliseconds and that threads can share.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.fe.crushing import end_crushing
from fecrack.fe.newton import Continuum, Controls, CrackLine, Guess, Iterate, converge
from fecrack.kernels.decorators import compiled_in_place, compiled_whole
from fecrack.materials.plasticity import Law, Points, commit

# The compiled steps call its methods, so their cache must notice edits to it.
from fecrack.solvers.condensed import CondensedSolver  # noqa: F401
from fecrack.solvers.equations import Equations, LinearSolver


class Guesses(NamedTuple):
    """A `Guess` for each of some steps. Step k has the rows `ends[k]:ends[k + 1]` of `cells` and `trial_strain`."""

    ends: Ints
    cells: Ints
    trial_strain: Floats
    closed: Bools

    def after(self, steps: int) -> "Guesses":
        """Those that are left when so many steps are done."""
        steps = min(steps, len(self.closed))
        return Guesses(self.ends[steps:], self.cells, self.trial_strain, self.closed[steps:])

    def behind_elastic_step(self, closed: Bools) -> "Guesses":
        """The same, with a step before them in which nothing yields and these nodes are `closed`."""
        ends = np.concatenate([self.ends[:1], self.ends])
        return Guesses(ends, self.cells, self.trial_strain, np.concatenate([closed[None], self.closed]))

    def first(self, steps: int) -> "Guesses":
        """A copy of those for so many steps."""
        rows = self.ends[steps]
        return Guesses(
            ends=self.ends[: steps + 1].copy(),
            cells=self.cells[:rows].copy(),
            trial_strain=self.trial_strain[:rows].copy(),
            closed=self.closed[:steps].copy(),
        )

    @classmethod
    def joined(cls, parts: Sequence["Guesses"]) -> "Guesses":
        """One after another. Each must use all of its rows."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            ends=np.cumsum(np.concatenate([[0], *(np.diff(part.ends) for part in parts)])),
            cells=np.concatenate([part.cells for part in parts]),
            trial_strain=np.concatenate([part.trial_strain for part in parts]),
            closed=np.concatenate([part.closed for part in parts]),
        )


class Series(NamedTuple):
    """The `loads` to step to, with `guesses` for the first of them, from the contact `closed`.

    Unless it `commits`, the state of the points stays as it was.
    """

    loads: Floats
    guesses: Guesses
    closed: Bools
    commits: bool


class Log(NamedTuple):
    """Where steps are written down: their `outcomes`, and a row each of `gaps`, `forces` and `readings`.

    The readings are `gauges` times the displacements of `gauge_dofs`. Steps that commit mark the points that have
    `yielded`, and the cells whose state has `changed`.
    """

    outcomes: Guesses
    gaps: Floats
    forces: Floats
    readings: Floats
    gauges: Floats
    gauge_dofs: Ints
    yielded: Bools
    changed: Bools


@compiled_in_place
def _note_faces(step: int, log: Log, crack: CrackLine, equations: Equations, iterate: Iterate) -> None:
    for node in range(len(crack.dofs)):
        dof = crack.dofs[node]
        log.outcomes.closed[step, node] = equations.fixed[dof]
        log.gaps[step, node] = iterate.displacement[dof] - equations.prescribed[dof]
        log.forces[step, node] = iterate.reaction[dof] if equations.fixed[dof] else 0.0
    for gauge in range(len(log.gauges)):
        reading = 0.0
        for place in range(len(log.gauge_dofs)):
            reading += log.gauges[gauge, place] * iterate.displacement[log.gauge_dofs[place]]
        log.readings[step, gauge] = reading


@compiled_in_place
def _note_yielding(step: int, log: Log, law: Law, points: Points, commits: bool) -> None:
    outcomes = log.outcomes
    row = outcomes.ends[step]
    for cell in range(len(points.yielding)):
        if not points.yielding[cell]:
            continue
        outcomes.cells[row], log.changed[cell] = cell, True
        for point in range(points.strain.shape[1]):
            log.yielded[cell, point] |= commits and points.flow[cell, point] > 0
            for mode in range(len(law.distortion)):
                trial_strain = points.strain[cell, point, mode] - points.centre[cell, point, mode]
                outcomes.trial_strain[row, point, mode] = trial_strain
        row += 1
    outcomes.ends[step + 1] = row
    if commits:
        commit(outcomes.cells[outcomes.ends[step] : row], law, points)


def take_steps(
    series: Series,
    controls: Controls,
    crack: CrackLine,
    continuum: Continuum,
    solver: LinearSolver,
    iterate: Iterate,
    log: Log,
) -> tuple[int, int]:
    """Step to each load until one fails. Returns how many have converged, and the iterations of all.

    A step for which there is no guess starts along the last tangent, with the last contact.
    """
    guesses, closed, iterations = series.guesses, series.closed, 0
    for step in range(len(series.loads)):
        if step < len(guesses.closed):
            first, last = guesses.ends[step], guesses.ends[step + 1]
            guess = Guess(guesses.cells[first:last], guesses.trial_strain[first:last], guesses.closed[step], False)
        else:
            guess = Guess(guesses.cells[:0], guesses.trial_strain[:0], closed, True)
        converged, count = converge(series.loads[step], guess, controls, crack, continuum, solver, iterate)
        iterations += count
        if converged:
            _note_faces(step, log, crack, solver.equations, iterate)
        end_crushing(crack.crushing, crack.dofs, solver.equations, converged and series.commits)
        if not converged:
            return step, iterations
        _note_yielding(step, log, continuum.law, continuum.points, series.commits)
        closed = log.outcomes.closed[step]
    return len(series.loads), iterations


take_steps_compiled = compiled_whole(take_steps, converge)
