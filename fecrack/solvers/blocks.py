"""The steps that condense one part with any number of unknowns at a node, by LAPACK's Cholesky factorisation.

An upper triangle stored by rows is LAPACK's lower one. The long steps come in slices, which threads can share.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from fecrack.arrays import Floats, Ints, Record, Records
from fecrack.kernels.decorators import compiled_part
from fecrack.kernels.lanes import LANES
from fecrack.kernels.lapack import LOWER, PLAIN, RIGHT, TRANSPOSED, gemm, potrf, syrk, trsm
from fecrack.solvers.equations import Equations, Ties

# LAPACK solves with a triangle at a third of the rate at which it multiplies, so the triangles are kept this small.
_PANEL = 32


class Columns(NamedTuple):
    """Each degree of freedom is the sum over two rows of its node, `rows[dof]`, with the `weights[dof]`."""

    rows: Ints
    weights: Floats

    @classmethod
    def of(cls, equations: Equations, ties: Ties | None) -> "Columns":
        """A free degree of freedom has its own row, and no second."""
        free, weights = np.ones(len(equations.fixed), bool), np.zeros((len(equations.fixed), 2))
        weights[:, 0] = 1.0
        if ties is not None:
            free[ties.dofs], weights[ties.dofs] = False, ties.weights
        rows = np.repeat(np.cumsum(free.reshape(-1, equations.per_node), axis=1).reshape(-1, 1) - 1, 2, axis=1)
        if ties is not None:
            rows[ties.dofs] = rows[ties.ends, 0]
        return cls(rows, weights)


@compiled_part
def add_run(target: Floats, at: int, source: Floats, start: int, count: int) -> None:
    """target[at : at + count] += source[start : start + count]."""
    for index in range(uint64(count)):
        target[uint64(at) + index] += source[uint64(start) + index]


@compiled_part
def _clear(values: Floats, start: int, end: int) -> None:
    for index in range(uint64(start), uint64(end)):
        values[index] = 0.0


@compiled_part
def add_elements(
    part: Record, elements: Ints, homes: Ints, equations: Equations, columns: Columns, values: Floats
) -> None:
    """Make a leaf's matrix."""
    base, width, run = part.offset, part.width, equations.offset.shape[1] // 4
    rows, weights = columns
    for row in range(width):
        # Elements also write just left of the diagonal.
        _clear(values, base + row * width + max(row - run, 0), base + (row + 1) * width)
    for element in elements[part.first : part.last]:
        starts, home, stiffness = equations.starts[element], homes[element], equations.stiffness[element]
        for own in range(4 * run):
            corner, dof = own // run, starts[own // run] + own % run
            for end in range(1 + (weights[dof, 1] != 0)):
                row, weight = base + (home[corner] + rows[dof, end]) * width, weights[dof, end]
                values[row + part.size] -= weight * equations.offset[element, own]
                for other in range(4):
                    first, at = starts[other], row + home[other]
                    if home[other] < home[corner]:
                        continue
                    if weights[first, 1] == 0 and weights[first + run - 1, 1] == 0:
                        for index in range(uint64(run)):
                            entry = weight * stiffness[uint64(own), uint64(other * run) + index]
                            values[uint64(at + rows[first, 0]) + index] += entry
                        continue
                    for index in range(run):
                        entry = weight * stiffness[own, other * run + index]
                        for side in range(2):
                            values[uint64(at + rows[first + index, side])] += weights[first + index, side] * entry


@compiled_part
def add_children(part: Record, low: int, high: int, parts: Records, slot: Ints, runs: Ints, values: Floats) -> None:
    """Make the rows from `low` to `high` of a matrix from its two children's, each row while it is in the cache.

    `runs` is room for where each child's rows stop being consecutive in the parent.
    """
    for side in range(2):
        child, ends = parts[part.child + side], runs[side]
        end = child.size
        for row in range(child.size - 1, child.pivots - 1, -1):
            ends[row] = end
            if row == child.pivots or slot[child.start + row - 1] + 1 != slot[child.start + row]:
                end = row
        ends[-1] = child.pivots
        while ends[-1] < child.size and slot[child.start + ends[-1]] < low:
            ends[-1] += 1
    for row in range(low, high):
        target = part.offset + row * part.width
        _clear(values, target + row, target + part.width)
        for side in range(2):
            child, ends = parts[part.child + side], runs[side]
            column = ends[-1]
            if column == child.size or slot[child.start + column] != row:
                continue
            source, ends[-1] = child.offset + column * child.width, column + 1
            while column < child.size:
                add_run(values, target + slot[child.start + column], values, source + column, ends[column] - column)
                column = ends[column]
            add_run(values, target + part.size, values, source + child.size, 2)


@compiled_part
def factorise_pivots(part: Record, start: int, stop: int, values: Floats, failure: Ints) -> bool:
    """Cholesky's factor of a part's own unknowns from `start` to `stop`. False on a bad pivot."""
    failure[0] = 0
    potrf((LOWER, stop - start, values[part.offset + start * (part.width + 1) :], part.width, failure))
    return bool(failure[0] == 0)


@compiled_part
def solve_columns(part: Record, start: int, stop: int, low: int, high: int, values: Floats) -> None:
    """Extend the factor's rows from `start` to `stop` over the columns from `low` to `high`."""
    own, width, count = values[part.offset + start * part.width :], part.width, high - low
    for first in range(0, stop - start, _PANEL):
        panel, above, size = own[first * width + low :], own[start + first :], min(_PANEL, stop - start - first)
        gemm((PLAIN, TRANSPOSED, count, size, first, -1.0, own[low:], width, above, width, 1.0, panel, width))
        trsm((RIGHT, LOWER, TRANSPOSED, PLAIN, count, size, 1.0, above[first * width :], width, panel, width))


@compiled_part
def condense_rows(part: Record, depth: int, low: int, high: int, values: Floats) -> None:
    """Eliminate the first `depth` unknowns from the rows from `low` to `high`."""
    own, width, count = values[part.offset :], part.width, high - low
    square, beside = own[low * (width + 1) :], own[low * width + high :]
    syrk((LOWER, PLAIN, count, depth, -1.0, own[low:], width, 1.0, square, width))
    if high < part.size + 2:
        rest = part.size + 2 - high
        gemm((PLAIN, TRANSPOSED, rest, count, depth, -1.0, own[high:], width, own[low:], width, 1.0, beside, width))


@compiled_part
def triangle_slice(low: int, high: int, number: int, count: int) -> tuple[int, int]:
    """Where slice `number` starts and ends, when the rows of a triangle are cut into `count` slices of equal area."""
    return _slice_start(low, high, number, count), _slice_start(low, high, number + 1, count)


@compiled_part
def _slice_start(low: int, high: int, number: int, count: int) -> int:
    if number == 0 or number == count:
        return high if number else low
    return max(int(high - (high - low) * np.sqrt(1 - number / count)) & -LANES, low)
