"""Condensation with two unknowns at a node, where the matrices are too small for LAPACK to pay."""

import math
from typing import Any

import numpy as np
from numba import uint64

from fecrack.arrays import Floats, Ints, Record
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.lanes import LANES, item, load, plus, store, times
from fecrack.solvers.equations import Equations
from fecrack.solvers.substructures import Substructures, list_stale, load_and_support

# Unsigned indices spare numba the test for negative ones in the inner loops.
_ONE = np.uint64(1)
#: Four rows of four numbers, in registers.
Tile = tuple[Any, Any, Any, Any]


@compiled_part
def _add_cell(part: Record, home: Ints, stiffness: Floats, offset: Floats, values: Floats) -> None:
    for dof in range(8):
        row = part.offset + (home[dof >> 1] + (dof & 1)) * part.width
        values[uint64(row + part.size)] -= offset[dof]
        for corner in range(4):
            at = uint64(row + home[corner])
            a, b = values[at] + stiffness[dof, 2 * corner], values[at + _ONE] + stiffness[dof, 2 * corner + 1]
            values[at], values[at + _ONE] = a, b


@compiled_part
def _add_child(part: Record, child: Record, slot: Ints, values: Floats) -> None:
    start, size, width, child_width = child.start, child.size, uint64(part.width), child.width
    for row in range(child.pivots, size, 2):
        source, target = child.offset + row * child_width, part.offset + slot[uint64(start + row)] * part.width
        for column in range(row, size + 2, 2):
            top = source + column
            to = uint64(target + (slot[uint64(start + column)] if column < size else part.size))
            a, b = values[to] + item(values, top), values[to + _ONE] + item(values, top + 1)
            c = values[to + width] + item(values, top + child_width)
            d = values[to + width + _ONE] + item(values, top + child_width + 1)
            values[to], values[to + _ONE], values[to + width], values[to + width + _ONE] = a, b, c, d


@compiled_part
def _tile(values: Floats, at: int, width: int) -> Tile:
    return load(values, at), load(values, at + width), load(values, at + 2 * width), load(values, at + 3 * width)


@compiled_part
def _less(tile: Tile, values: Floats, left: int, right: int) -> Tile:
    """The tile less the outer product of two fours."""
    row = load(values, right)
    a, b = plus(tile[0], -item(values, left), row), plus(tile[1], -item(values, left + 1), row)
    return a, b, plus(tile[2], -item(values, left + 2), row), plus(tile[3], -item(values, left + 3), row)


@compiled_part
def _store_tile(values: Floats, at: int, width: int, tile: Tile) -> None:
    store(values, at, tile[0])
    store(values, at + width, tile[1])
    store(values, at + 2 * width, tile[2])
    store(values, at + 3 * width, tile[3])


@compiled_part
def _update_rows(values: Floats, base: int, width: int, block: int, depth: int) -> None:
    """Take what the first `depth` rows of the factor account for from four later rows.

    Two 4×4 tiles at a time keep the processor busy. An odd number of them starts one early, left of the diagonal.
    """
    for column in range(block - ((width - block) & LANES), width, 2 * LANES):
        at, row = base + block * width + column, base
        first, second = _tile(values, at, width), _tile(values, at + LANES, width)
        for _ in range(depth):
            first = _less(first, values, row + block, row + column)
            second = _less(second, values, row + block, row + column + LANES)
            row += width
        _store_tile(values, at, width, first)
        _store_tile(values, at + LANES, width, second)


@compiled_part
def _eliminate(values: Floats, base: int, width: int, size: int, pivots: int) -> bool:
    """Cholesky's method, four rows at a time, as far as the pivots go. False on a bad one."""
    for block in range(0, size if pivots else 0, LANES):
        if block:
            _update_rows(values, base, width, block, min(block, pivots))
        for row in range(block, min(block + LANES, pivots)):
            here = base + row * width
            if not item(values, here + row) > 0:
                return False
            inverse = 1 / math.sqrt(item(values, here + row))
            for column in range(block, width, LANES):
                store(values, here + column, times(inverse, load(values, here + column)))
            for later in range(row + 1, block + LANES):
                factor, there = -item(values, here + later), base + later * width
                for column in range(block, width, LANES):
                    store(
                        values, there + column, plus(load(values, there + column), factor, load(values, here + column))
                    )
    return True


@compiled_in_place
def factorise_pairs(changed: Ints, equations: Equations, tree: Substructures) -> bool:
    """Condense every part that has changed. False on a bad pivot."""
    values = tree.values
    for place in range(list_stale(changed, equations, tree) - 1, -1, -1):
        part = tree.parts[tree.queue[place]]
        base, width = part.offset, part.width
        zero = times(0.0, 0.0)
        for block in range(0, width, LANES):
            # A leaf's cells write on both sides of the diagonal.
            for column in range(0 if part.child < 0 else max(block - LANES, 0), width, LANES):
                _store_tile(values, base + block * width + column, width, (zero, zero, zero, zero))
        if part.child < 0:
            for cell in tree.elements[part.first : part.last]:
                _add_cell(part, tree.corner_rows[cell], equations.stiffness[cell], equations.offset[cell], values)
        else:
            for child in tree.parts[part.child : part.child + 2]:
                _add_child(part, child, tree.slot, values)
        load_and_support(part, equations, tree.dofs, tree.unknowns, values)
        if not _eliminate(values, base, width, part.size, part.pivots):
            return False
        part.stale = False
    return True
