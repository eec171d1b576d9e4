"""Multilevel static condensation: a change costs only the substructures that contain it.

Each substructure keeps its condensed matrix. Elements that stay elastic, and crack faces whose contact
does not change, are therefore condensed once per mesh. No library offers such partial refactorising.
"""

from types import ModuleType

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.solvers.dissection import Dissection
from fecrack.solvers.equations import Equations
from fecrack.solvers.factors import Factors, mark_with_ancestors


def _kernels(per_node: int) -> ModuleType:
    """The quicker of two ways to one result. Only that one is loaded."""
    if per_node == 2:
        from fecrack.solvers import pairs

        return pairs
    from fecrack.solvers import blocks

    return blocks


class CondensedSolver:
    """Solves `Equations` on a `Dissection` of their mesh. Every solution has the `crack_dofs` and their reactions."""

    def __init__(self, equations: Equations, tree: Dissection, crack_dofs: Ints) -> None:
        self._equations, self._tree, self._kernels = equations, tree, _kernels(equations.per_node)
        self._layers = len(equations.starts) // len(tree.leaf_of_cell)
        self._factors = Factors.of(equations, tree, crack_dofs if self._kernels.KEEPS_ROWS else crack_dofs[:0])
        mark_with_ancestors(tree.part_of_node[crack_dofs // equations.per_node], tree.parent, self._factors.watched)

    def factorise(self, changed: Ints) -> bool:
        """Take up the `changed` elements, and any change in supports or forces. False if singular."""
        return bool(self._kernels.factorise(changed, self._equations, self._tree, self._factors))

    def watch(self, elements: Ints) -> None:
        """Include these elements in every solution from now on."""
        mark_with_ancestors(self._tree.leaf_of_cell[elements // self._layers], self._tree.parent, self._factors.watched)

    def solve(self, load: float, displacement: Floats, reaction: Floats, everywhere: bool = True) -> None:
        """Write the crack's reactions, and displacements: everywhere, or for the crack and watched elements."""
        self._kernels.substitute(load, True, self._tree, self._factors, displacement, reaction)
        if everywhere:
            self.solve_rest(load, displacement, reaction)

    def solve_rest(self, load: float, displacement: Floats, reaction: Floats) -> None:
        """Complete a solution that was not asked for everywhere."""
        self._kernels.substitute(load, False, self._tree, self._factors, displacement, reaction)

    def flexibility(self, dofs: Ints) -> Floats:
        """The displacement of each of these free degrees of freedom under a unit force on each."""
        tree = self._tree
        owner = tree.part_of_node[dofs // self._equations.per_node]
        # In this order, the columns that reach any one substructure are consecutive.
        order = np.lexsort((-owner, tree.span[owner, 1]))
        place = np.argsort(order)
        return np.asarray(self._kernels.flexibility(dofs[order], tree, self._factors)[np.ix_(place, place)])
