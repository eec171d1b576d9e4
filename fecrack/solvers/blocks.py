"""Condensation with any number of unknowns at a node, by LAPACK's Cholesky factorisation.

An upper triangle stored by rows is LAPACK's lower one. A fixed degree of freedom gets a row of the identity.
"""

import numpy as np
from numba import uint64

from fecrack.arrays import Floats, Ints, compiled, compiled_part
from fecrack.solvers.dissection import Dissection
from fecrack.solvers.equations import Equations
from fecrack.solvers.factors import Factors, column_ranges, mark_stale
from fecrack.solvers.lapack import LOWER, PLAIN, RIGHT, TRANSPOSED, gemm, gemv, potrf, syrk, trsm, trsv

#: Rows of fixed degrees of freedom are overwritten, so those whose reactions are wanted are kept aside.
KEEPS_ROWS = True


@compiled_part
def _shape(part: int, tree: Dissection, factors: Factors) -> tuple[int, int, int]:
    """The unknowns at a node, in the whole part, and of those that it eliminates."""
    per_node = len(factors.fixed) // len(tree.part_of_node)
    return per_node, per_node * (tree.start[part + 1] - tree.start[part]), per_node * tree.inner[part]


@compiled_part
def _add(target: Floats, at: int, source: Floats, start: int, count: int) -> None:
    for index in range(uint64(count)):
        target[uint64(at) + index] += source[uint64(start) + index]


@compiled_part
def _add_elements(part: int, equations: Equations, tree: Dissection, factors: Factors) -> None:
    values, base, width = factors.values, factors.offset[part], factors.width[part]
    per_node, size, _ = _shape(part, tree, factors)
    layers, run = len(equations.starts) // len(tree.leaf_of_cell), equations.offset.shape[1] // 4
    for place in range(tree.span[part, 0], tree.span[part, 1]):
        cell = tree.cells[place]
        for element in range(cell * layers, (cell + 1) * layers):
            shift, stiffness = equations.starts[element, 0] % per_node, equations.stiffness[element]
            for corner in range(4):
                for dof in range(run):
                    own = corner * run + dof
                    row = base + (tree.cell_slot[cell, corner] * per_node + shift + dof) * width
                    values[row + size] -= equations.offset[element, own]
                    for other in range(4):
                        if tree.cell_slot[cell, other] >= tree.cell_slot[cell, corner]:
                            at = uint64(row + tree.cell_slot[cell, other] * per_node + shift)
                            for index in range(uint64(run)):
                                values[at + index] += stiffness[uint64(own), uint64(other * run) + index]


@compiled_part
def _add_child(child: int, tree: Dissection, factors: Factors, runs: Ints) -> None:
    """Add a condensed matrix to its parent's, in runs of nodes that are consecutive in both."""
    values, part, first = factors.values, tree.parent[child], tree.start[child]
    per_node, size, pivots = _shape(child, tree, factors)
    parent_size, count = _shape(part, tree, factors)[1], 0
    for node in range(tree.inner[child], tree.start[child + 1] - first):
        if not count or tree.slot[first + node] != tree.slot[first + node - 1] + 1:
            runs[count, 0], runs[count, 1] = per_node * node, per_node * tree.slot[first + node]
            count += 1
    runs[count, 0], current = size, 0
    for row in range(pivots, size):
        current += row == runs[current + 1, 0]
        target_row = runs[current, 1] + row - runs[current, 0]
        source = factors.offset[child] + row * factors.width[child]
        target = factors.offset[part] + target_row * factors.width[part]
        _add(values, target + target_row, values, source + row, runs[current + 1, 0] - row)
        for run in range(current + 1, count):
            _add(values, target + runs[run, 1], values, source + runs[run, 0], runs[run + 1, 0] - runs[run, 0])
        values[target + parent_size] += values[source + size]
        values[target + parent_size + 1] += values[source + size + 1]


@compiled_part
def _assemble(part: int, equations: Equations, tree: Dissection, factors: Factors, runs: Ints) -> None:
    """Add up a substructure's elements or its two condensed children, and the loads on its own nodes."""
    values, base, width = factors.values, factors.offset[part], factors.width[part]
    per_node, size, pivots = _shape(part, tree, factors)
    for row in range(size + 2):
        # Elements also write just left of the diagonal.
        for column in range(uint64(row - row % per_node), uint64(width)):
            values[uint64(base + row * width) + column] = 0.0
    if tree.child[part] < 0:
        _add_elements(part, equations, tree, factors)
    else:
        _add_child(tree.child[part], tree, factors, runs)
        _add_child(tree.child[part] + 1, tree, factors, runs)
    for row in range(pivots):
        dof = per_node * tree.nodes[tree.start[part] + row // per_node] + row % per_node
        values[base + row * width + size] += equations.point_force[dof]
        values[base + row * width + size + 1] += equations.unit_load[dof]


@compiled_part
def _support(part: int, tree: Dissection, factors: Factors) -> None:
    """Keep aside the rows whose reactions are wanted, and then replace those of all fixed degrees of freedom."""
    values, base, width = factors.values, factors.offset[part], factors.width[part]
    per_node, size, pivots = _shape(part, tree, factors)
    for replacing in range(2):
        for row in range(pivots):
            dof = per_node * tree.nodes[tree.start[part] + row // per_node] + row % per_node
            kept, prescribed = factors.kept_row[dof], factors.prescribed[dof]
            if not factors.fixed[dof] or (not replacing and kept < 0):
                continue
            for column in range(size + 2):
                entry = base + min(row, column) * width + max(row, column)
                if not replacing:
                    values[kept + column] = values[entry]
                    continue
                if prescribed != 0 and column < size:
                    values[base + column * width + size] -= values[entry] * prescribed
                values[entry] = 0.0
            if replacing:
                values[base + row * width + row], values[base + row * width + size] = 1.0, prescribed


@compiled
def factorise(changed: Ints, equations: Equations, tree: Dissection, factors: Factors) -> bool:
    """Condense every part that has changed. False on a bad pivot."""
    mark_stale(changed, equations, tree, factors)
    runs, failure = np.empty((len(tree.part_of_node) + 1, 2), np.int64), np.zeros(1, np.int32)
    for part in range(len(factors.stale) - 1, -1, -1):
        if not factors.stale[part]:
            continue
        _assemble(part, equations, tree, factors, runs)
        _support(part, tree, factors)
        _, size, pivots = _shape(part, tree, factors)
        own, width, rest = factors.values[factors.offset[part] :], factors.width[part], size + 2 - pivots
        if pivots:
            potrf((LOWER, pivots, own, width, failure))
            if failure[0]:
                return False
            trsm((RIGHT, LOWER, TRANSPOSED, PLAIN, rest, pivots, 1.0, own, width, own[pivots:], width))
            syrk((LOWER, PLAIN, rest, pivots, -1.0, own[pivots:], width, 1.0, own[pivots * (width + 1) :], width))
        factors.stale[part] = False
        if part:
            factors.stale[tree.parent[part]] = True
    return True


@compiled
def substitute(
    load: float, watched: bool, tree: Dissection, factors: Factors, displacement: Floats, reaction: Floats
) -> None:
    """Back-substitute through the watched substructures, or through the others."""
    values, local, dofs = factors.values, np.empty(len(displacement) + 2), np.empty(len(displacement), np.int64)
    for part in range(len(tree.child)):
        if factors.watched[part] != watched or tree.inner[part] == 0:
            continue
        per_node, size, pivots = _shape(part, tree, factors)
        for node in range(size // per_node):
            for unknown in range(per_node):
                dof = per_node * tree.nodes[tree.start[part] + node] + unknown
                dofs[per_node * node + unknown], local[per_node * node + unknown] = dof, displacement[dof]
        # The right-hand sides are two more columns, whose "displacements" are −1 and −load.
        local[size], local[size + 1] = -1.0, -load
        own, width = values[factors.offset[part] :], factors.width[part]
        gemv((TRANSPOSED, size + 2 - pivots, pivots, -1.0, own[pivots:], width, local[pivots:], 1, 0.0, local, 1))
        trsv((LOWER, TRANSPOSED, PLAIN, pivots, own, width, local, 1))
        for row in range(pivots):
            dof, force = dofs[row], 0.0
            if factors.fixed[dof] and factors.kept_row[dof] >= 0:
                for column in range(uint64(size + 2)):
                    force += values[uint64(factors.kept_row[dof]) + column] * local[column]
            displacement[dof], reaction[dof] = local[row], force


@compiled
def flexibility(dofs: Ints, tree: Dissection, factors: Factors) -> Floats:
    """ZᵀZ, with Z = L⁻¹ times the unit forces: only forward substitution is needed."""
    parts, total, per_node = len(tree.child), len(dofs), _shape(0, tree, factors)[0]
    first, last = np.full(parts, total), np.zeros(parts, np.int64)
    column_ranges(dofs // per_node, tree, first, last)
    blocks = [np.zeros(_shape(part, tree, factors)[1] * max(last[part] - first[part], 0)) for part in range(parts)]
    result = np.zeros(total * total)
    for part in range(parts - 1, -1, -1):
        block, start, count = blocks[part], tree.start[part], last[part] - first[part]
        _, size, pivots = _shape(part, tree, factors)
        if count <= 0:
            continue
        for row in range(pivots):
            dof = per_node * tree.nodes[start + row // per_node] + row % per_node
            for column in range(count):
                force = block[row * count + column] + (dofs[first[part] + column] == dof)
                block[row * count + column] = 0.0 if factors.fixed[dof] else force
        own, width, rest = factors.values[factors.offset[part] :], factors.width[part], block[pivots * count :]
        trsm((RIGHT, LOWER, TRANSPOSED, PLAIN, count, pivots, 1.0, own, width, block, count))
        gemm(
            (PLAIN, TRANSPOSED, count, size - pivots, pivots, -1.0, block, count, own[pivots:], width, 1.0, rest, count)
        )
        syrk((LOWER, PLAIN, count, pivots, 1.0, block, count, 1.0, result[first[part] * (total + 1) :], total))
        parent = tree.parent[part]
        for row in range(pivots, size):
            place = per_node * tree.slot[start + row // per_node] + row % per_node
            at = place * (last[parent] - first[parent]) + first[part] - first[parent]
            _add(blocks[parent], at, block, row * count, count)
    for row in range(total):
        for column in range(row):
            result[row * total + column] = result[column * total + row]
    return result.reshape(total, total)
