"""The displacements under unit forces, as ZᵀZ with Z = L⁻¹ times those forces: only forward substitution is needed."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints, Records
from fecrack.kernels.decorators import compiled_in_place
from fecrack.kernels.lanes import LANES
from fecrack.kernels.lapack import LOWER, PLAIN, RIGHT, TRANSPOSED, gemm, syrk, trsm
from fecrack.solvers.blocks import add_run
from fecrack.solvers.fronts import Fronts


class Influence(NamedTuple):
    """What unit forces on the wanted `dofs` pass on to the boundary of each part that holds them.

    By reciprocity, that is also how those displacements follow the boundary's. `columns[part]` has the first that
    a part holds, their number, and where its rows of `forces` start. `response` has the displacements of the whole body
    at no load, and per unit load.
    """

    dofs: Ints
    columns: Ints
    forces: Floats
    response: Floats

    @classmethod
    def of(cls, dofs: Ints, fronts: Fronts) -> "Influence":
        """Room for it."""
        sizes, (order, first, count) = fronts.parts["size"], fronts.within(fronts.unknowns["part"][dofs])
        ends = np.cumsum(sizes * count)
        columns = np.column_stack([first, count, ends - sizes * count])
        return cls(dofs[order], columns, np.empty(ends[-1] + LANES), np.zeros((2, len(fronts.unknowns))))

    def find(self, dofs: Ints, fixed: Bools, fronts: Fronts) -> Floats:
        """Fill in the forces. Returns the displacement of each of these wanted `dofs` under a unit force on each."""
        total = len(self.dofs)
        result, column_of = np.zeros((total, total)), np.full(len(fixed), -1)
        column_of[self.dofs], self.forces[:] = np.arange(total), 0.0
        arrays = fronts.order, fronts.dofs, fronts.slot, fronts.values
        _forward(fronts.parts, *arrays, fixed, column_of, self.columns, self.forces, result.ravel(), total)
        result += result.T
        result.flat[:: total + 1] /= 2
        return result.take(column_of[dofs], axis=0).take(column_of[dofs], axis=1)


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
