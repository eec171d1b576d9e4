"""The linear equations of a mesh, in the form that both linear solvers take."""

from typing import NamedTuple, Protocol

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.elastic.quads import Elements, load_vector
from fecrack.meshing.mesh import Mesh


class Equations(NamedTuple):
    """Σ over cells (stiffness·u + offset) = load·unit_load + point_force, and u = prescribed where fixed.

    u is the total displacement, so an elastic cell's terms stay the same from step to step.
    The arrays are changed in place; a solver reads them when it factorises.
    """

    nodes: Ints
    stiffness: Floats
    offset: Floats
    unit_load: Floats
    point_force: Floats
    fixed: Bools
    prescribed: Floats


class LinearSolver(Protocol):
    """Solves `Equations` again and again while a few cells and supports change."""

    def factorise(self, changed: Ints) -> bool:
        """Take up the `changed` cells, and any change in supports or forces. False if singular."""

    def watch(self, cells: Ints) -> None:
        """Include these cells in every solution from now on."""

    def solve(self, load: float, displacement: Floats, reaction: Floats, everywhere: bool = True) -> None:
        """Write displacements and reactions: everywhere, or for the crack and watched cells at least."""

    def solve_rest(self, load: float, displacement: Floats, reaction: Floats) -> None:
        """Complete a solution that was not asked for everywhere."""

    def flexibility(self, dofs: Ints) -> Floats:
        """The displacement of each of these free degrees of freedom under a unit force on each."""


def supported_equations(mesh: Mesh, elements: Elements, stiffness: Floats, tip: int) -> Equations:
    """The equations of a body with open crack faces, whose ligament starts at `crack_line[tip]`."""
    size = mesh.nodes.size
    fixed = np.zeros(size, bool)
    fixed[2 * mesh.held_x] = fixed[2 * mesh.crack_line[tip:] + 1] = True
    offset = np.zeros((len(stiffness), 8))
    return Equations(elements.nodes, stiffness, offset, load_vector(mesh), np.zeros(size), fixed, np.zeros(size))
