"""Condensation with two unknowns at a node, where the matrices are so small that one thread takes them all in turn."""

from numba import uint64

from fecrack.arrays import Floats, Ints, Record
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.lanes import add_two
from fecrack.kernels.tiles import TILE, combine, prefetch
from fecrack.solvers.blocks import eliminate_rows
from fecrack.solvers.equations import Equations
from fecrack.solvers.substructures import ZEROS, Substructures, list_stale, load_and_support


@compiled_part
def prefetch_condensed(part: Record, values: Floats) -> None:
    """Start to bring a part's condensed equations into the cache. The processor cannot foresee such short rows."""
    for block in range(part.pivots // TILE * TILE, part.size, TILE):
        for column in range(block, part.width, TILE):
            for row in range(TILE):
                prefetch(values, part.offset + (block + row) * part.width + column)


@compiled_part
def _clear(part: Record, values: Floats) -> None:
    """The tiles on and above the diagonal."""
    for block in range(0, part.width, TILE):
        for column in range(block, part.width, TILE):
            for row in range(TILE):
                combine(values, part.offset + (block + row) * part.width + column, ZEROS, 0.0, ZEROS)


@compiled_part
def _add_cell(part: Record, corner_rows: Ints, stiffness: Floats, offset: Floats, values: Floats) -> None:
    """Add a cell's equations, in a block of two by two for each pair of corners."""
    for corner in range(4):
        dof, row = 2 * corner, part.offset + corner_rows[corner] * part.width
        values[uint64(row + part.size)] -= offset[dof]
        values[uint64(row + part.width + part.size)] -= offset[dof + 1]
        for other in range(4):
            if corner_rows[other] >= corner_rows[corner]:
                add_two(values, row + corner_rows[other], stiffness, 8 * dof + 2 * other)
                add_two(values, row + part.width + corner_rows[other], stiffness, 8 * (dof + 1) + 2 * other)


@compiled_part
def _add_child(part: Record, child: Record, slot: Ints, values: Floats) -> None:
    """Add a child's condensed equations, in blocks of two by two. The last block of a row has the right-hand sides."""
    start, size, child_width, width = child.start, child.size, child.width, part.width
    for row in range(child.pivots, size, 2):
        source, target = child.offset + row * child_width, part.offset + slot[uint64(start + row)] * width
        for column in range(row, size, 2):
            at = target + slot[uint64(start + column)]
            add_two(values, at, values, source + column)
            add_two(values, at + width, values, source + child_width + column)
        add_two(values, target + part.size, values, source + size)
        add_two(values, target + width + part.size, values, source + child_width + size)


@compiled_in_place
def factorise_pairs(changed: Ints, equations: Equations, tree: Substructures) -> bool:
    """Condense every part that has changed. False on a bad pivot."""
    values = tree.values
    for place in range(list_stale(changed, equations, tree) - 1, -1, -1):
        part = tree.parts[tree.queue[place]]
        if part.child >= 0:
            for child in tree.parts[part.child : part.child + 2]:
                prefetch_condensed(child, values)
        _clear(part, values)
        if part.child < 0:
            for cell in tree.elements[part.first : part.last]:
                _add_cell(part, tree.corner_rows[cell], equations.stiffness[cell], equations.offset[cell], values)
        else:
            for child in tree.parts[part.child : part.child + 2]:
                _add_child(part, child, tree.slot, values)
        load_and_support(part, equations, tree.dofs, tree.unknowns, values)
        for block in range(0, part.size, TILE):
            if not eliminate_rows(part, block, block, part.width, values):
                return False
        part.stale = False
    return True
