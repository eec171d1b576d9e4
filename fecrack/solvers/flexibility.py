"""The displacements under unit forces F, as FᵀK⁻¹F = ZᵀZ with Z = U⁻ᵀF: only forward substitution is needed."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints, Record, Records
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.lanes import item
from fecrack.kernels.team import Team
from fecrack.kernels.tiles import TILE, combine, subtract_product, whole_tiles
from fecrack.solvers.substructures import ZEROS, Storage, Substructures

# Fewer unit forces than this are not worth a thread.
_WORTH_A_THREAD = 200
#: A part holds `count` of the unit forces from the `first` on. Its forces have a row for each of its unknowns, and
#: the columns from `low` to `high`, which are those in whole tiles. They begin at `start`.
COLUMNS = np.dtype([(name, np.int64) for name in ("first", "count", "low", "high", "start")])


class Influence(NamedTuple):
    """What unit forces on the wanted `dofs` pass on to the boundary of each part that holds them.

    By reciprocity, that is also how those displacements follow the boundary's. `unloaded` and `per_load` are room for
    the displacements of the whole body. `forces` starts with a tile's row of zeros.
    """

    dofs: Ints
    columns: Records
    forces: Floats
    unloaded: Floats
    per_load: Floats

    @classmethod
    def of(cls, dofs: Ints, tree: Substructures, storage: Storage) -> "Influence":
        """Room for it."""
        order, first, count = tree.within(tree.unknowns["part"][dofs])
        columns = np.zeros(len(first), COLUMNS)
        columns["first"], columns["count"] = first, count
        columns["low"] = first // TILE * TILE
        columns["high"] = np.where(count > 0, whole_tiles(first + count), columns["low"])
        lengths = whole_tiles(tree.parts["size"]) * (columns["high"] - columns["low"])
        columns["start"] = TILE + np.cumsum(lengths) - lengths
        unloaded, per_load = np.zeros((2, len(tree.unknowns)))
        return cls(dofs[order], columns, storage.take(int(lengths.sum()) + 2 * TILE), unloaded, per_load)

    def find(self, dofs: Ints, fixed: Bools, tree: Substructures, team: Team) -> Floats:
        """Fill in the forces. Returns the displacement of each of these wanted `dofs` under a unit force on each."""
        width = whole_tiles(len(self.dofs))
        column_of = np.full(len(fixed), -1)
        column_of[self.dofs] = np.arange(len(self.dofs))
        self.forces[:TILE] = self.forces[-TILE:] = 0.0
        threads = min(team.size, 1 + width // _WORTH_A_THREAD)
        shares = [whole_tiles(width * thread // threads) for thread in range(threads + 1)]
        team.run(lambda thread: _forward(tree, self, fixed, column_of, shares[thread], shares[thread + 1]), threads)
        negative = np.zeros((width, width))
        team.run(lambda thread: _subtract_squares(tree, self, negative, thread, threads), threads)
        matrix = np.empty((len(dofs), len(dofs)))
        _mirror(negative, column_of[dofs], matrix)
        return matrix


@compiled_in_place
def _forward(tree: Substructures, influence: Influence, fixed: Bools, column_of: Ints, low: int, high: int) -> None:
    """For the unit forces from `low` to `high`, and in each part: Z = U⁻ᵀ·fp, and fb − WᵀZ is left for the parent."""
    forces = influence.forces
    for index in tree.order:
        part, own = tree.parts[index], influence.columns[index]
        first, last = max(own.low, low), min(own.high, high)
        if first >= last:
            continue
        for row in range(whole_tiles(part.size)):
            for column in range(first, last, TILE):
                combine(forces, _place(own, row, column), ZEROS, 0.0, ZEROS)
        if part.child >= 0:
            for child in (part.child, part.child + 1):
                _take_from_child(tree.parts[child], influence.columns[child], own, tree.slot, forces, first, last)
        for row in range(part.pivots):
            dof = tree.dofs[part.start + row]
            if fixed[dof]:
                # Its row and column of the factor are the identity's, so nothing reaches it later.
                for column in range(first, last, TILE):
                    combine(forces, _place(own, row, column), ZEROS, 0.0, ZEROS)
            elif first <= column_of[dof] < last:
                forces[_place(own, row, column_of[dof])] += 1.0
        _substitute(part, tree.values, forces, _place(own, 0, first), own.high - own.low, last - first)


@compiled_part
def _place(columns: Record, row: int, column: int) -> int:
    return columns.start + row * (columns.high - columns.low) + column - columns.low  # type: ignore[no-any-return]


@compiled_part
def _take_from_child(
    child: Record, theirs: Record, own: Record, slot: Ints, forces: Floats, low: int, high: int
) -> None:
    for row in range(child.pivots, child.size):
        for column in range(max(theirs.low, low), min(theirs.high, high), TILE):
            target = _place(own, slot[child.start + row], column)
            combine(forces, target, target, 1.0, _place(theirs, row, column))


@compiled_part
def _substitute(part: Record, values: Floats, forces: Floats, start: int, width: int, columns: int) -> None:
    for block in range(0, part.size, TILE):
        factor = values, part.offset + block, part.width
        rows, solved = (forces, start + block * width, width), (forces, start, width)
        subtract_product(rows, factor, solved, columns, min(block, part.pivots))
        for pivot in range(block, min(block + TILE, part.pivots)):
            here, factor_row = start + pivot * width, part.offset + pivot * part.width
            inverse = 1 / item(values, factor_row + pivot)
            for column in range(0, columns, TILE):
                combine(forces, here + column, ZEROS, inverse, here + column)
            for later in range(pivot + 1, min(block + TILE, part.size)):
                there, entry = start + later * width, item(values, factor_row + later)
                for column in range(0, columns, TILE):
                    combine(forces, there + column, there + column, -entry, here + column)


@compiled_in_place
def _subtract_squares(tree: Substructures, influence: Influence, matrix: Floats, thread: int, threads: int) -> None:
    """Take each part's ZᵀZ from the upper triangle of a matrix, in this thread's share of the rows."""
    width = len(matrix)
    for index in tree.order:
        own = influence.columns[index]
        for block in range(own.low, own.high, TILE):
            if block // TILE % threads == thread:
                solved = influence.forces, _place(own, 0, block), own.high - own.low
                rows = matrix, block * width + block, width
                subtract_product(rows, solved, solved, own.high - block, tree.parts[index].pivots)


@compiled_in_place
def _mirror(negative: Floats, chosen: Ints, matrix: Floats) -> None:
    """Write the chosen rows and columns of the symmetric matrix whose upper triangle is −`negative`."""
    for row in range(len(chosen)):
        for column in range(len(chosen)):
            matrix[row, column] = -negative[min(chosen[row], chosen[column]), max(chosen[row], chosen[column])]
