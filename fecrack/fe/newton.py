"""One load step by Newton's method, with exact contact."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints

# The compiled step calls its methods, so its cache must notice edits to it.
from fecrack.elastic.quads import Quads  # noqa: F401
from fecrack.elastic.section import Elements
from fecrack.kernels.decorators import compiled_in_place, compiled_methods
from fecrack.materials.plasticity import Law, Points, linearise, respond, screen
from fecrack.solvers.equations import LinearSolver

# A cell keeps its equations while its gap is below this part of the tolerance.
_CLOSE_ENOUGH = 0.1


class Guess(NamedTuple):
    """Where to start a step: the cells expected to yield, and the crack-line nodes expected to touch.

    `reach` is the strain of those cells' points, measured from the centre of their yield surface.
    A step that is not `fresh` starts along the last tangent instead.
    """

    cells: Ints
    reach: Floats
    closed: Bools
    fresh: bool


class Aim(NamedTuple):
    """What steps must reach, with the first `free` nodes of the crack line free to part, and whether to `keep` them.

    A step has converged when no stress differs from its linearisation by the part `stress_tolerance` of the yield
    stress, and no node pulls by `force_tolerance`. It has failed when one differs by more than the yield stress in more
    than `patience` iterations in a row.
    """

    free: int
    keep: bool
    stress_tolerance: float
    force_tolerance: float
    most_iterations: int
    patience: int


class Trial(NamedTuple):
    """The last solution of the linear equations, with the degrees of freedom of the crack line, and room for a list."""

    displacement: Floats
    reaction: Floats
    face_dofs: Ints
    listed: Ints


@compiled_methods("respond", "linearise")
class Continuum(NamedTuple):
    """The elements with their material, and the equations that they write."""

    law: Law
    points: Points
    elements: Elements
    stiffness: Floats
    offset: Floats

    def respond(self, cells: Ints, displacement: Floats) -> float:
        """Find these cells' response, and return its largest gap. Reorders the list."""
        self.elements.find_strains(cells, displacement, self.points.strain)
        return respond(cells[: screen(cells, self.law, self.points)], self.law, self.points)

    def linearise(self, cells: Ints) -> None:
        """Write these cells' equations about their response."""
        linearise(cells, self.law, self.points)
        stress_law = self.points.intercept, self.points.slope, self.law.moduli[-1]
        self.elements.integrate(cells, stress_law, self.stiffness, self.offset)


@compiled_in_place
def _start_from(guess: Guess, aim: Aim, law: Law, points: Points, fixed: Bools, face_dofs: Ints) -> None:
    """Set the contact and, if the step is `fresh`, the response from which it starts."""
    for node in range(len(face_dofs)):
        fixed[face_dofs[node]] = guess.closed[node] or node >= aim.free
    if not guess.fresh:
        return
    yielding, nonlinear = points.yielding, points.nonlinear
    for cell in range(len(yielding)):
        yielding[cell], nonlinear[cell] = False, nonlinear[cell] | yielding[cell]
    for row in range(len(guess.cells)):
        cell = guess.cells[row]
        for point in range(guess.reach.shape[1]):
            for mode in range(len(law.distortion)):
                points.strain[cell, point, mode] = points.centre[cell, point, mode] + guess.reach[row, point, mode]


@compiled_in_place
def _list_outdated(yielding: Bools, nonlinear: Bools, gap: Floats, allowed: float, listed: Ints) -> int:
    """List the cells that have begun or ceased to yield, or that yield with more than the `allowed` gap."""
    count = 0
    for cell in range(len(gap)):
        if (yielding[cell] | nonlinear[cell]) and (yielding[cell] != nonlinear[cell] or gap[cell] > allowed):
            listed[count] = cell
            count += 1
    return count


@compiled_in_place
def _switch_contact(aim: Aim, fixed: Bools, prescribed: Floats, trial: Trial, modulus: float) -> int:
    """Open the nodes that pull and close those that penetrate (a primal-dual active set)."""
    switches = 0
    for dof in trial.face_dofs[: aim.free]:
        force = trial.reaction[dof] if fixed[dof] else modulus * (trial.displacement[dof] - prescribed[dof])
        if force < -aim.force_tolerance:
            fixed[dof] = not fixed[dof]
            switches += 1
    return switches


def converge(
    load: float, aim: Aim, guess: Guess, continuum: Continuum, solver: LinearSolver, trial: Trial
) -> tuple[bool, int]:
    """One Newton solution, which changes no state. Returns whether it converged, and its iterations."""
    law, points, equations = continuum.law, continuum.points, solver.equations
    _start_from(guess, aim, law, points, equations.fixed, trial.face_dofs)
    respond(guess.cells, law, points)
    wild = 0
    for iteration in range(1, aim.most_iterations + 1):
        allowed = _CLOSE_ENOUGH * aim.stress_tolerance if iteration > 1 else -1.0
        changed = trial.listed[: _list_outdated(points.yielding, points.nonlinear, points.gap, allowed, trial.listed)]
        continuum.linearise(changed)
        if not solver.factorise(changed):
            return False, iteration
        error = continuum.respond(solver.solve_watched(load, trial.displacement, trial.reaction), trial.displacement)
        wild = wild + 1 if error > 1 else 0
        settled = not wild and not _switch_contact(aim, equations.fixed, equations.prescribed, trial, law.moduli[1])
        # The far field waits until all that is watched has converged, unless its contact may be what leads that astray.
        if wild or (settled and error < aim.stress_tolerance):
            far = continuum.respond(solver.solve_rest(load, trial.displacement, trial.reaction), trial.displacement)
            if far < np.inf and not wild:
                solver.note_margins(load, trial.displacement, points.margin)
            settled = not _switch_contact(aim, equations.fixed, equations.prescribed, trial, law.moduli[1])
            if settled and far < aim.stress_tolerance and not wild:
                return True, iteration
            error = max(error, far)
        if not error < 1e6 or wild > aim.patience:
            return False, iteration
    return False, aim.most_iterations
