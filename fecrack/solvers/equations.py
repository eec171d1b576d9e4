"""The linear equations of a mesh, in the form that both linear solvers take."""

from typing import NamedTuple, Protocol

import numpy as np

from fecrack.arrays import Bools, Floats, Ints


class Equations(NamedTuple):
    """Σ over elements (stiffness·u + offset) = load·unit_load + point_force, and u = prescribed where fixed.

    u is the total displacement, so an elastic element's terms stay the same from step to step.
    Every node of the plane mesh has `per_node` unknowns. An element has one run of them at each of its four
    corners, from `starts`. Each cell of the mesh holds the same number of consecutive elements.
    The arrays are changed in place; a solver reads them when it factorises.
    """

    starts: Ints
    per_node: int
    stiffness: Floats
    offset: Floats
    unit_load: Floats
    point_force: Floats
    fixed: Bools
    prescribed: Floats

    @classmethod
    def of(cls, starts: Ints, per_node: int, stiffness: Floats, unit_load: Floats, fixed: Bools) -> "Equations":
        """Equations with no offsets, point forces or prescribed displacements."""
        offset, size = np.zeros(stiffness.shape[:2]), len(fixed)
        return cls(starts, per_node, stiffness, offset, unit_load, np.zeros(size), fixed, np.zeros(size))

    @property
    def dofs(self) -> Ints:
        """The degrees of freedom of each element."""
        return (self.starts[..., None] + np.arange(self.offset.shape[1] // 4)).reshape(self.offset.shape)


class LinearSolver(Protocol):
    """Solves `Equations` again and again while a few cells and supports change."""

    def factorise(self, changed: Ints) -> bool:
        """Take up the `changed` elements, and any change in supports or forces. False if singular."""

    def watch(self, cells: Ints) -> None:
        """Include these elements in every solution from now on."""

    def solve(self, load: float, displacement: Floats, reaction: Floats, everywhere: bool = True) -> None:
        """Write the crack's reactions, and displacements: everywhere, or for the crack and watched elements."""

    def solve_rest(self, load: float, displacement: Floats, reaction: Floats) -> None:
        """Complete a solution that was not asked for everywhere."""

    def flexibility(self, dofs: Ints) -> Floats:
        """The displacement of each of these free degrees of freedom under a unit force on each."""
