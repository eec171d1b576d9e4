"""The stored matrices of a dissection's substructures, and which of them are out of date.

A substructure's matrix is stored by rows, upper triangle only, and followed by two right-hand sides:
the constant one and the one per unit load.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints, compiled, compiled_part
from fecrack.solvers.dissection import Dissection
from fecrack.solvers.equations import Equations

TILE = 4


class Factors(NamedTuple):
    """Part p's matrix starts at `values[offset[p]]`, in rows that are `width[p]` long.

    A degree of freedom whose reaction needs its row kept aside has it at `values[kept_row[dof]]`; others have −1.
    The last three arrays are those of the equations when they were last taken up.
    """

    values: Floats
    offset: Ints
    width: Ints
    kept_row: Ints
    inverse_pivot: Floats
    stale: Bools
    watched: Bools
    fixed: Bools
    point_force: Floats
    prescribed: Floats

    @classmethod
    def of(cls, equations: Equations, tree: Dissection, kept: Ints) -> "Factors":
        """Room for every substructure, and for the rows of the `kept` degrees of freedom."""
        width = (equations.per_node * np.diff(tree.start) + 2 + TILE - 1) // TILE * TILE
        lengths = np.concatenate([[0], width**2, width[tree.part_of_node[kept // equations.per_node]]])
        offset, kept_row = np.cumsum(lengths), np.full(len(equations.fixed), -1)
        kept_row[kept] = offset[len(width) : -1]
        return cls(
            values=np.empty(offset[-1]),
            offset=offset[: len(width)],
            width=width,
            kept_row=kept_row,
            inverse_pivot=np.zeros(len(equations.fixed)),
            stale=np.ones(len(width), bool),
            watched=np.zeros(len(width), bool),
            fixed=equations.fixed.copy(),
            point_force=equations.point_force.copy(),
            prescribed=equations.prescribed.copy(),
        )


@compiled
def mark_with_ancestors(parts: Ints, parent: Ints, marks: Bools) -> None:
    """Mark these parts, and every one that contains them."""
    for part in parts:
        while part >= 0 and not marks[part]:
            marks[part] = True
            part = parent[part]


@compiled_part
def mark_stale(changed: Ints, equations: Equations, tree: Dissection, factors: Factors) -> None:
    """Mark the parts that hold a changed element, or eliminate a node whose support or force has changed."""
    layers = len(equations.starts) // len(tree.leaf_of_cell)
    for element in changed:
        factors.stale[tree.leaf_of_cell[element // layers]] = True
    for dof in range(len(factors.fixed)):
        fixed, force, prescribed = equations.fixed[dof], equations.point_force[dof], equations.prescribed[dof]
        if factors.fixed[dof] != fixed or factors.point_force[dof] != force or factors.prescribed[dof] != prescribed:
            factors.fixed[dof], factors.point_force[dof], factors.prescribed[dof] = fixed, force, prescribed
            factors.stale[tree.part_of_node[dof // equations.per_node]] = True


@compiled_part
def column_ranges(nodes: Ints, tree: Dissection, first: Ints, last: Ints) -> None:
    """For unit forces on these nodes in turn: the first that reaches each part, and the one after the last."""
    for column in range(len(nodes)):
        part = tree.part_of_node[nodes[column]]
        while part >= 0:
            first[part], last[part] = min(first[part], column), column + 1
            part = tree.parent[part]
