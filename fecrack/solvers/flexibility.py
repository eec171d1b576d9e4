"""The displacements under unit forces, as ZᵀZ with Z = L⁻¹ times those forces: only forward substitution is needed."""

import numpy as np

from fecrack.arrays import Bools, Floats, Ints, Records, compiled_in_place
from fecrack.solvers.blocks import add_run
from fecrack.solvers.fronts import Fronts
from fecrack.solvers.lapack import LOWER, PLAIN, RIGHT, TRANSPOSED, gemm, syrk, trsm


def flexibility(dofs: Ints, fixed: Bools, fronts: Fronts) -> Floats:
    """The displacement of each of these free degrees of freedom under a unit force on each."""
    parts, (order, first, count) = fronts.parts, fronts.within(fronts.unknowns["part"][dofs])
    ends = np.cumsum(parts["size"] * count)
    columns = np.column_stack([first, count, ends - parts["size"] * count])
    result, column_of = np.zeros((len(dofs), len(dofs))), np.full(len(fixed), -1)
    column_of[dofs[order]] = np.arange(len(dofs))
    arrays = fronts.order, fronts.dofs, fronts.slot, fronts.values
    _forward(parts, *arrays, fixed, column_of, columns, np.zeros(ends[-1]), result.ravel(), len(dofs))
    back = np.argsort(order)
    return np.asarray((result + np.triu(result, 1).T)[back][:, back])


@compiled_in_place
def _forward(
    parts: Records,
    order: Ints,
    dofs: Ints,
    slot: Ints,
    values: Floats,
    fixed: Bools,
    column_of: Ints,
    columns: Ints,
    forces: Floats,
    result: Floats,
    total: int,
) -> None:
    """`columns[part]` has the first force that reaches it, their number, and where its rows of `forces` start."""
    for index in order:
        part, first, count = parts[index], columns[index, 0], columns[index, 1]
        if not count:
            continue
        block, own, width, pivots = forces[columns[index, 2] :], values[part.offset :], part.width, part.pivots
        for row in range(pivots):
            dof = dofs[part.start + row]
            if column_of[dof] >= 0:
                block[row * count + column_of[dof] - first] += 1.0
            for column in range(count if fixed[dof] else 0):
                block[row * count + column] = 0.0
        rest, passed = block[pivots * count :], part.size - pivots
        trsm((RIGHT, LOWER, TRANSPOSED, PLAIN, count, pivots, 1.0, own, width, block, count))
        gemm((PLAIN, TRANSPOSED, count, passed, pivots, -1.0, block, count, own[pivots:], width, 1.0, rest, count))
        syrk((LOWER, PLAIN, count, pivots, 1.0, block, count, 1.0, result[first * (total + 1) :], total))
        above = columns[part.parent]
        for row in range(pivots, part.size):
            add_run(forces, above[2] + slot[part.start + row] * above[1] + first - above[0], block, row * count, count)
