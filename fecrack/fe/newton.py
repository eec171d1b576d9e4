"""One load step by Newton's method, with exact contact.

The step finds the displacements u at which

    ∫ Bᵀ·σ(B·u) dV = load·f + r,     and on each node of the faces   gap ≥ 0,  r ≥ 0,  gap·r = 0,

where σ(ε) is the stress that the return map gives from the committed state, f is the unit load and r the contact
forces. An iteration puts the line σ ≈ intercept + slope·ε, tangent at the last strain, in the place of σ(ε), fixes the
nodes that are thought to touch, and solves for the total displacement:

    K·u = load·f − ∫ Bᵀ·intercept dV,     K = ∫ Bᵀ·slope·B dV.

So the linearised stress is always in equilibrium, and all of the error is in the stress residual, σ(ε) less its line.
An elastic cell's line is exact and stays the same from step to step, which lets the solver keep its part of the factor.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints

# The compiled step calls its methods, so its cache must notice edits to it.
from fecrack.elastic.quads import Quads  # noqa: F401
from fecrack.elastic.section import Elements
from fecrack.fe.crushing import STANDING, Crushing, hold_sunken, switch_crushing
from fecrack.kernels.decorators import compiled_in_place, compiled_methods
from fecrack.materials.plasticity import Law, Points, linearise, respond, screen
from fecrack.solvers.equations import Equations, LinearSolver

# A cell keeps its line while its residual is below this part of the tolerance.
_CLOSE_ENOUGH = 0.1
# Residuals, in yield stresses, above which an iteration is far from converged, and has diverged.
_FAR_OFF, _DIVERGED = 1.0, 1e6


class Guess(NamedTuple):
    """Where to start a step: the `cells` expected to yield, and the nodes of the crack line expected to be `closed`.

    `trial_strain` is the strain of those cells' points, measured from the centre of their yield surface.
    A step that `follows_tangent` has no such cells, and starts from the lines of the step before.
    """

    cells: Ints
    trial_strain: Floats
    closed: Bools
    follows_tangent: bool


class Controls(NamedTuple):
    """When a step has converged, and when it has failed.

    It has converged when no stress residual is above the part `stress_tolerance` of the yield stress, and no node pulls
    or penetrates by `force_tolerance`. It has failed after `most_iterations`, or when more than `patience` in a row
    have a residual above the yield stress.
    """

    stress_tolerance: float
    force_tolerance: float
    most_iterations: int
    patience: int


class CrackLine(NamedTuple):
    """The displacements across the crack plane. The first `behind_tip` are the faces', and the rest are bonded."""

    dofs: Ints
    behind_tip: int
    crushing: Crushing


class Iterate(NamedTuple):
    """The last solution of the linear equations, and work space for a list of `cells`."""

    displacement: Floats
    reaction: Floats
    cells: Ints


@compiled_methods("respond", "linearise")
class Continuum(NamedTuple):
    """The elements with their material, and the equations that they write."""

    law: Law
    points: Points
    elements: Elements
    stiffness: Floats
    offset: Floats

    def respond(self, cells: Ints, displacement: Floats) -> float:
        """Find these cells' stresses, and return their largest residual. Reorders the list."""
        self.elements.find_strains(cells, displacement, self.points.strain)
        return respond(cells[: screen(cells, self.law, self.points)], self.law, self.points)

    def linearise(self, cells: Ints, is_solved: bool) -> None:
        """Write these cells' equations about their last strain, which `is_solved` or else guessed."""
        linearise(cells, self.law, self.points, is_solved)
        stress_law = self.points.intercept, self.points.slope, self.law.moduli[-1]
        self.elements.integrate(cells, stress_law, self.stiffness, self.offset)


@compiled_in_place
def _start_from(guess: Guess, crack: CrackLine, law: Law, points: Points, fixed: Bools) -> None:
    """Set the contact and the strains from which a step starts."""
    for node in range(len(crack.dofs)):
        fixed[crack.dofs[node]] = guess.closed[node] or node >= crack.behind_tip
    if guess.follows_tangent:
        return
    for cell in range(len(points.yielding)):
        # What yielded in the last step has a new state, so even its elastic line is out of date.
        points.nonlinear[cell] |= points.yielding[cell]
        points.yielding[cell] = False
    for row in range(len(guess.cells)):
        cell = guess.cells[row]
        for point in range(guess.trial_strain.shape[1]):
            for mode in range(len(law.distortion)):
                strain = points.centre[cell, point, mode] + guess.trial_strain[row, point, mode]
                points.strain[cell, point, mode] = strain


@compiled_in_place
def _list_outdated(yielding: Bools, nonlinear: Bools, residual: Floats, allowed: float, listed: Ints) -> int:
    """List the cells that have begun or ceased to yield, or that yield with more than the `allowed` residual."""
    count = 0
    for cell in range(len(residual)):
        if yielding[cell] != nonlinear[cell] or (yielding[cell] and residual[cell] > allowed):
            listed[count] = cell
            count += 1
    return count


@compiled_in_place
def _switch_contact(crack: CrackLine, equations: Equations, iterate: Iterate, modulus: float, tolerance: float) -> int:
    """Open the nodes that pull and close those that penetrate (a primal-dual active set). Returns how many."""
    switches = 0
    for node in range(crack.behind_tip):
        dof, is_standing = crack.dofs[node], crack.crushing.stage[node] == STANDING
        if equations.fixed[dof]:
            force = iterate.reaction[dof]
        else:
            force = modulus * (iterate.displacement[dof] - equations.prescribed[dof])
        if is_standing and force < -tolerance:
            equations.fixed[dof] = not equations.fixed[dof]
            switches += 1
        elif not is_standing or (equations.fixed[dof] and force > crack.crushing.limit[node]):
            switches += switch_crushing(crack.crushing, node, dof, equations, iterate.displacement[dof], force)
    return switches


def converge(
    load: float,
    guess: Guess,
    controls: Controls,
    crack: CrackLine,
    continuum: Continuum,
    solver: LinearSolver,
    iterate: Iterate,
) -> tuple[bool, int]:
    """One Newton solution, which commits nothing. Returns whether it converged, and its iterations."""
    law, points, equations = continuum.law, continuum.points, solver.equations
    displacement, reaction, tolerance = iterate.displacement, iterate.reaction, controls.stress_tolerance
    _start_from(guess, crack, law, points, equations.fixed)
    respond(guess.cells, law, points)
    allowed, times_far_off = -1.0, 0
    for iteration in range(1, controls.most_iterations + 1):
        count = _list_outdated(points.yielding, points.nonlinear, points.residual, allowed, iterate.cells)
        allowed = _CLOSE_ENOUGH * tolerance
        continuum.linearise(iterate.cells[:count], iteration > 1)
        if not solver.factorise(iterate.cells[:count]):
            return False, iteration
        residual = continuum.respond(solver.solve_watched(load, displacement, reaction), displacement)

        # The rest of the body waits until all that is watched has converged, unless its contact may be at fault.
        is_far_off = residual > _FAR_OFF
        times_far_off = times_far_off + 1 if is_far_off else 0
        if not is_far_off:
            switches = _switch_contact(crack, equations, iterate, law.moduli[1], controls.force_tolerance)
            if switches or residual >= tolerance:
                continue
        elsewhere = continuum.respond(solver.solve_rest(load, displacement, reaction), displacement)
        if not is_far_off and elsewhere < np.inf:
            solver.note_margins(load, displacement, points.margin)
        switches = _switch_contact(crack, equations, iterate, law.moduli[1], controls.force_tolerance)
        is_balanced = not switches and residual < tolerance and elsewhere < tolerance
        if is_balanced and not hold_sunken(crack.crushing, crack.dofs, equations, displacement):
            return True, iteration
        if not (residual < _DIVERGED and elsewhere < _DIVERGED) or times_far_off > controls.patience:
            return False, iteration
    return False, controls.most_iterations
