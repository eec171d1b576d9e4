"""Condensation with two unknowns at a node, where the matrices are too small for LAPACK to pay.

Fixed degrees of freedom keep their row, which gives the reaction, and are passed over as pivots.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from fecrack.arrays import Floats, Ints, compiled
from fecrack.solvers.dissection import Dissection
from fecrack.solvers.equations import Equations
from fecrack.solvers.factors import TILE, Factors, column_ranges, mark_stale

KEEPS_ROWS = False
# Unsigned indices spare numba the test for negative ones in the inner loops.
_ONE, _TWO = np.uint64(1), np.uint64(2)


def _tile_code(typing: Any, values: Any, scaled: Any, tile: Any, left: Any, right: Any, width: Any, depth: Any) -> Any:
    """values[tile + i·width + j] −= Σ scaled[left + k·width + i]·values[right + k·width + j], over k < depth.

    One 4×4 tile, held in vector registers: numba's own vectoriser does little for rows this short.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, scaled = (context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (0, 1))
        tile, left, right, width, depth = arguments[2:]
        vector = ir.VectorType(ir.DoubleType(), TILE)
        lanes = ir.Constant(ir.VectorType(ir.IntType(32), TILE), None)

        def vector_at(index: Any) -> Any:
            return builder.bitcast(builder.gep(values, [index]), vector.as_pointer())

        rows = [vector_at(builder.add(tile, builder.mul(width, width.type(i)))) for i in range(TILE)]
        sums = [cgutils.alloca_once_value(builder, builder.load(row, align=8)) for row in rows]
        with cgutils.for_range(builder, depth) as loop:
            shift = builder.mul(loop.index, width)
            factor = builder.load(vector_at(builder.add(right, shift)), align=8)
            for i, total in enumerate(sums):
                scalar = builder.load(builder.gep(scaled, [builder.add(builder.add(left, shift), width.type(i))]))
                spread = builder.insert_element(ir.Constant(vector, None), scalar, ir.IntType(32)(0))
                product = builder.fmul(builder.shuffle_vector(spread, spread, lanes), factor, flags=["contract"])
                builder.store(builder.fsub(builder.load(total), product, flags=["contract"]), total)
        for row, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), row, align=8)
        return context.get_dummy_value()

    return types.void(values, scaled, *[types.int64] * 5), generate


_update_tile: Any = intrinsic(_tile_code)


@compiled
def factorise(changed: Ints, equations: Equations, tree: Dissection, factors: Factors) -> bool:
    """Condense every part that has changed. False on a bad pivot."""
    mark_stale(changed, equations, tree, factors)
    stale, widest = factors.stale, 0
    for width in factors.width:
        widest = max(widest, width)
    scaled, columns = np.empty(widest * widest), np.empty(widest, np.uint64)
    for part in range(len(stale) - 1, -1, -1):
        if stale[part]:
            _assemble(part, equations, tree, factors, columns)
            if not _eliminate(part, tree, factors, scaled):
                return False
            stale[part] = False
            if part:
                stale[tree.parent[part]] = True
    return True


@compiled
def _assemble(part: int, equations: Equations, tree: Dissection, factors: Factors, columns: Any) -> None:
    """Add up a substructure's cells or its two condensed children, and the loads on its own nodes."""
    values, base, width = factors.values, factors.offset[part], factors.width[part]
    size = 2 * (tree.start[part + 1] - tree.start[part])
    for index in range(width * width):
        values[uint64(base + index)] = 0.0
    if tree.child[part] < 0:
        stiffness = equations.stiffness
        for place in range(tree.span[part, 0], tree.span[part, 1]):
            cell = uint64(tree.cells[place])
            for dof in range(8):
                columns[dof] = 2 * tree.cell_slot[cell, dof // 2] + dof % 2
            for dof in range(8):
                row = uint64(base) + columns[dof] * uint64(width)
                for other in range(8):
                    values[row + columns[other]] += stiffness[cell, dof, other]
                values[row + uint64(size)] -= equations.offset[cell, dof]
    else:
        for child in range(tree.child[part], tree.child[part] + 2):
            first, nodes = tree.start[child], tree.start[child + 1] - tree.start[child]
            child_width = uint64(factors.width[child])
            for node in range(tree.inner[child], nodes):
                columns[node] = 2 * tree.slot[first + node]
            columns[nodes] = size
            for node in range(uint64(tree.inner[child]), uint64(nodes)):
                source = uint64(factors.offset[child]) + _TWO * node * child_width
                target = uint64(base) + columns[node] * uint64(width)
                for other in range(node, uint64(nodes + 1)):
                    top, to_top = source + _TWO * other, target + columns[other]
                    low, to_low = top + child_width, to_top + uint64(width)
                    values[to_top] += values[top]
                    values[to_top + _ONE] += values[top + _ONE]
                    values[to_low] += values[low]
                    values[to_low + _ONE] += values[low + _ONE]
    for row in range(2 * tree.inner[part]):
        dof = 2 * tree.nodes[tree.start[part] + row // 2] + row % 2
        values[base + row * width + size] += equations.point_force[dof]
        values[base + row * width + size + 1] += equations.unit_load[dof]


@compiled
def _eliminate(part: int, tree: Dissection, factors: Factors, scaled: Floats) -> bool:
    """Condense out a substructure's own nodes (LDLᵀ, four rows at a time). False on a bad pivot."""
    values, base, width = factors.values, factors.offset[part], factors.width[part]
    size, pivots = 2 * (tree.start[part + 1] - tree.start[part]), 2 * tree.inner[part]
    for block in range(0, size if pivots else 0, TILE):
        depth = min(block, pivots)
        for column in range(block, width if depth else 0, TILE):
            _update_tile(values, scaled, base + block * width + column, block, base + column, width, depth)
        for row in range(block, min(block + TILE, pivots)):
            dof = 2 * tree.nodes[tree.start[part] + row // 2] + row % 2
            here, inverse = base + row * width, 0.0
            if not factors.fixed[dof]:
                if not values[here + row] > 0:
                    return False
                inverse = 1 / values[here + row]
            elif factors.prescribed[dof] != 0:
                for later in range(row + 1, size):
                    values[base + later * width + size] -= values[here + later] * factors.prescribed[dof]
            factors.inverse_pivot[dof] = inverse
            for column in range(uint64(block), uint64(width)):
                scaled[uint64(row * width) + column] = inverse * values[uint64(here) + column]
            # Only the later rows of this block may change.
            for column in range(block, row + 1):
                scaled[uint64(row * width + column)] = 0.0
            for column in range(block, width, TILE):
                tile = base + block * width + column
                _update_tile(values, scaled, tile, row * width + block, here + column, width, 1)
    return True


@compiled
def substitute(
    load: float,
    watched: bool,
    tree: Dissection,
    factors: Factors,
    displacement: Floats,
    reaction: Floats,
) -> None:
    """Back-substitute through the watched substructures, or through the others."""
    values, local = factors.values, np.empty(len(displacement))
    for part in range(len(tree.child)):
        if factors.watched[part] != watched or tree.inner[part] == 0:
            continue
        first, nodes = tree.start[part], tree.start[part + 1] - tree.start[part]
        width, size = uint64(factors.width[part]), uint64(2 * nodes)
        for node in range(uint64(tree.inner[part]), uint64(nodes)):
            dof = _TWO * uint64(tree.nodes[uint64(first) + node])
            local[_TWO * node], local[_TWO * node + _ONE] = displacement[dof], displacement[dof + _ONE]
        for own in range(tree.inner[part] - 1, -1, -1):
            x = uint64(2 * own)
            top = uint64(factors.offset[part]) + x * width
            low = top + width
            along_x = values[top + size] + load * values[top + size + _ONE]
            along_y = values[low + size] + load * values[low + size + _ONE]
            for column in range(x + _TWO, size):
                along_x -= values[top + column] * local[column]
                along_y -= values[low + column] * local[column]
            dof = _TWO * uint64(tree.nodes[first + own])
            if factors.fixed[dof + _ONE]:
                v = factors.prescribed[dof + _ONE]
                reaction[dof + _ONE] = values[low + x + _ONE] * v - along_y
            else:
                v = along_y * factors.inverse_pivot[dof + _ONE]
                reaction[dof + _ONE] = 0.0
            along_x -= values[top + x + _ONE] * v
            if factors.fixed[dof]:
                u = factors.prescribed[dof]
                reaction[dof] = values[top + x] * u - along_x
            else:
                u = along_x * factors.inverse_pivot[dof]
                reaction[dof] = 0.0
            local[x] = displacement[dof] = u
            local[x + _ONE] = displacement[dof + _ONE] = v


@compiled
def flexibility(dofs: Ints, tree: Dissection, factors: Factors) -> Floats:
    """Zᵀ D⁻¹ Z, with Z = L⁻¹ times the unit forces: only forward substitution is needed."""
    parts = len(tree.child)
    first, last = np.full(parts, len(dofs)), np.zeros(parts, np.int64)
    column_ranges(dofs // 2, tree, first, last)
    blocks = [
        np.zeros((2 * (tree.start[part + 1] - tree.start[part]), max(last[part] - first[part], 0)))
        for part in range(parts)
    ]
    result = np.zeros((len(dofs), len(dofs)))
    for part in range(parts - 1, -1, -1):
        block, start, width = blocks[part], tree.start[part], factors.width[part]
        size, count = block.shape
        for row in range(size if count else 0):
            forces = block[row]
            if row >= 2 * tree.inner[part]:
                parent = tree.parent[part]
                passed = blocks[parent][2 * tree.slot[start + row // 2] + row % 2, first[part] - first[parent] :]
                _add_multiple(passed, 1.0, forces)
                continue
            dof = 2 * tree.nodes[start + row // 2] + row % 2
            for column in range(count):
                forces[column] += dofs[first[part] + column] == dof
            inverse = factors.inverse_pivot[dof]
            for later in range(row + 1, size):
                _add_multiple(
                    block[later],
                    -inverse * factors.values[factors.offset[part] + row * width + later],
                    forces,
                )
            for column in range(count):
                _add_multiple(result[first[part] + column, first[part] :], inverse * forces[column], forces)
    return result


@compiled
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    if factor != 0:
        for index in range(len(source)):
            target[index] += factor * source[index]
