"""Back-substitution, which passes over the parts in which a bound shows that nothing can yield.

A part that has not changed responds linearly to the load and to the displacement u of its boundary. The elastic range
is convex, so between two states that were checked, at loads either side of the present one, every point has at least
the interpolated margin. Any further change δu stores the energy δuᵀ·S·δu in the part, where S is its condensed matrix,
and no point can hold more than all of that. A part's `reserve` is the root of the energy that its
weakest point can still take.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from fecrack.arrays import Bools, Floats, Ints, Record, Records
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.lanes import LANES, four, item, load, plus, store, times, total
from fecrack.kernels.tiles import TILE, prefetch
from fecrack.solvers.flexibility import Influence
from fecrack.solvers.pairs import prefetch_condensed
from fecrack.solvers.substructures import Substructures

#: Which parts to solve: those that are watched, the others but for those that the bound clears, or all.
#: As NumPy's integers, for numba would compile the kernel anew for each of Python's.
WATCHED, UNBOUNDED, ALL = np.arange(3)
_STATES = 8
# A smaller part takes less time to solve and check than to bound.
_FEWEST_ELEMENTS = 12
# The rows of a larger part are fetched as it is solved, for all of them at once would not fit in the cache.
_LONGEST_SHORT_ROW = 100
#: Four rows of four numbers, in registers.
Sums = tuple[Any, Any, Any, Any]
#: The loads and reserves of the `known` states in which a part was checked, and its reserve now.
BOUND = np.dtype(
    [("loads", float, _STATES), ("reserves", float, _STATES), ("known", np.int64), ("reserve", float)],
    align=True,
)


class Bounds(NamedTuple):
    """`displacements[state]` runs beside `Substructures.dofs`. `scales` turn margins of stress into reserves.

    `solved` lists the elements of the parts last solved, and `opened` those parts, with their number at its end.
    `local` is work space for one part's displacements.
    The `influence` gives the wanted ones inside a part that is passed over.
    """

    parts: Records
    displacements: Floats
    scales: Floats
    solved: Ints
    opened: Ints
    local: Floats
    influence: Influence

    @classmethod
    def of(cls, tree: Substructures, scales: Floats, influence: Influence) -> "Bounds":
        """With no state checked yet."""
        return cls(
            parts=np.zeros(len(tree.parts), BOUND),
            displacements=np.empty((_STATES, len(tree.dofs))),
            scales=scales,
            solved=np.empty(len(scales), np.int64),
            opened=np.zeros(len(tree.parts) + 1, np.int64),
            local=np.zeros(tree.parts["width"].max() + len(influence.dofs) + LANES),
            influence=influence,
        )


@compiled_part
def _block_of(row: int) -> int:
    """Rows are taken in blocks of four. This is the first of a row's block."""
    return row // LANES * LANES


@compiled_part
def _solve_pivots(part: Record, values: Floats, local: Floats) -> None:
    """Back-substitute, from the last block of rows to the first."""
    width, columns = part.width, part.size + 2
    has_long_rows = width > _LONGEST_SHORT_ROW
    if not has_long_rows:
        for at in range(part.offset, part.offset + part.pivots * width, TILE):
            prefetch(values, at)
    for block in range(_block_of(part.pivots - 1), -1, -LANES):
        start = part.offset + block * width
        # The block's rows times the displacements to the right of it. The nearest come last, being only just solved.
        sums = times(0.0, 0.0), times(0.0, 0.0), times(0.0, 0.0), times(0.0, 0.0)
        for column in range(block + 2 * LANES, columns, LANES):
            if has_long_rows:
                # The rows above come next, and the processor cannot foresee a walk upwards.
                for row in range(1, LANES + 1):
                    prefetch(values, start + column - row * width)
            sums = _plus_rows(sums, values, start + column, width, load(local, column))
        if block + LANES < columns:
            sums = _plus_rows(sums, values, start + block + LANES, width, load(local, block + LANES))
        a, b, c, d = total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3])

        # Its own triangle gives its displacements w, x, y and z. Those past the last pivot are known already.
        first, second, third, fourth = _diagonal(part, block)
        x, y, z = item(local, block + 1), item(local, block + 2), item(local, block + 3)
        if block + 3 < part.pivots:
            z = d * (-1 / item(values, fourth))
        if block + 2 < part.pivots:
            y = (c + item(values, third + 1) * z) * (-1 / item(values, third))
        if block + 1 < part.pivots:
            b += item(values, second + 2) * z + item(values, second + 1) * y
            x = b * (-1 / item(values, second))
        a += item(values, first + 3) * z + item(values, first + 2) * y + item(values, first + 1) * x
        w = a * (-1 / item(values, first))
        store(local, block, four(w, x, y, z))


@compiled_part
def _plus_rows(sums: Sums, values: Floats, at: int, width: int, factors: Any) -> Sums:
    """Add to each of four sums its row of the four by four entries that start `at`, times four factors."""
    return (
        plus(sums[0], load(values, at), factors),
        plus(sums[1], load(values, at + width), factors),
        plus(sums[2], load(values, at + 2 * width), factors),
        plus(sums[3], load(values, at + 3 * width), factors),
    )


@compiled_part
def _diagonal(part: Record, block: int) -> tuple[int, int, int, int]:
    """Where a block's entries on the diagonal are stored."""
    step = part.width + 1
    first = part.offset + block * step
    return first, first + step, first + 2 * step, first + 3 * step


@compiled_part
def _energy(part: Record, values: Floats, local: Floats) -> float:
    """uᵀ·S·u, for the boundary's displacements u in `local`, which holds zeros beside them."""
    in_blocks, beside_blocks, width = 0.0, times(0.0, 0.0), part.width
    for block in range(_block_of(part.pivots), part.size, LANES):
        w, x, y, z = item(local, block), item(local, block + 1), item(local, block + 2), item(local, block + 3)
        for column in range(block + LANES, part.size, LANES):
            at = part.offset + block * width + column
            force = plus(times(w, load(values, at)), x, load(values, at + width))
            force = plus(plus(force, y, load(values, at + 2 * width)), z, load(values, at + 3 * width))
            beside_blocks = plus(beside_blocks, force, load(local, column))
        first, second, third, fourth = _diagonal(part, block)
        a = item(values, first + 3) * z + item(values, first + 2) * y + item(values, first + 1) * x
        b = item(values, second + 2) * z + item(values, second + 1) * y
        c = item(values, third + 1) * z
        upper = w * (2 * a + item(values, first) * w) + x * (2 * b + item(values, second) * x)
        in_blocks += upper + y * (2 * c + item(values, third) * y) + z * item(values, fourth) * z
    return float(in_blocks + 2 * total(beside_blocks))


@compiled_part
def _is_bounded(part: Record) -> bool:
    return not part.watched and part.last - part.first >= _FEWEST_ELEMENTS


@compiled_part
def _reserve(part: Record, bound: Record, applied: float, known: Floats, values: Floats, local: Floats) -> float:
    """Negative if the bound shows none. Uses up `local`, which holds the displacements of the part's boundary."""
    loads, below, above = bound.loads, -1, -1
    for state in range(bound.known):
        if loads[state] <= applied and (below < 0 or loads[state] >= loads[below]):
            below = state
        if loads[state] >= applied and (above < 0 or loads[state] <= loads[above]):
            above = state
    if below < 0 or above < 0:
        return -1.0
    share = (applied - loads[below]) / (loads[above] - loads[below]) if loads[above] > loads[below] else 0.0
    for row in range(part.pivots, part.size):
        at = uint64(part.start + row)
        local[uint64(row)] -= (1 - share) * known[uint64(below), at] + share * known[uint64(above), at]
    reserve = (1 - share) * bound.reserves[below] + share * bound.reserves[above]
    return float(reserve - math.sqrt(abs(_energy(part, values, local))))


@compiled_part
def _gather(part: Record, dofs: Ints, displacement: Floats, local: Floats) -> None:
    """The boundary's displacements, with zeros in the rest of their first and last four."""
    store(local, _block_of(part.pivots), 0.0)
    store(local, part.size, 0.0)
    store(local, part.size + 2, 0.0)
    for row in range(uint64(part.pivots), uint64(part.size)):
        local[row] = item(displacement, dofs[uint64(part.start) + row])


@compiled_part
def solve_part(
    part: Record,
    applied: float,
    fixed: Bools,
    tree: Substructures,
    local: Floats,
    displacement: Floats,
    reaction: Floats,
) -> None:
    """Write the displacements and reactions of a part's own unknowns, from those of its boundary."""
    _gather(part, tree.dofs, displacement, local)
    # The right-hand sides are two more columns, whose "displacements" are −1 and −load.
    local[part.size], local[part.size + 1] = -1.0, -applied
    _solve_pivots(part, tree.values, local)
    for row in range(part.pivots):
        dof, force = uint64(tree.dofs[uint64(part.start + row)]), 0.0
        if fixed[dof] and tree.unknowns[dof].kept >= 0:
            for column in range(part.size + 2):
                force += item(tree.values, tree.unknowns[dof].kept + column) * item(local, column)
        displacement[dof], reaction[dof] = item(local, row), force


@compiled_part
def _follow_boundary(
    part: Record, index: int, applied: float, dofs: Ints, influence: Influence, local: Floats, displacement: Floats
) -> None:
    """Write the wanted displacements inside a part that is not solved."""
    columns = influence.columns[index]
    first, count = columns.first, columns.count
    start, width = columns.start + first - columns.low, columns.high - columns.low
    if not count:
        return
    unloaded, per_load, forces = influence.unloaded, influence.per_load, influence.forces
    for column in range(0, count, LANES):
        store(local, column, 0.0)
    for row in range(part.pivots, part.size):
        dof = uint64(dofs[uint64(part.start + row)])
        change = displacement[dof] - (unloaded[dof] + applied * per_load[dof])
        for column in range(0, count, LANES):
            store(local, column, plus(load(local, column), change, load(forces, start + row * width + column)))
    for column in range(count):
        dof = uint64(influence.dofs[uint64(first + column)])
        displacement[dof] = unloaded[dof] + applied * per_load[dof] + item(local, column)


@compiled_in_place
def substitute(
    applied: float,
    which: np.integer,
    fixed: Bools,
    tree: Substructures,
    bounds: Bounds,
    displacement: Floats,
    reaction: Floats,
) -> int:
    """Solve some parts at the `applied` load. Lists their elements in `bounds.solved`, and returns how many."""
    parts, values, dofs, local, stack = tree.parts, tree.values, tree.dofs, bounds.local, tree.queue
    stack[0], waiting, opened, count = 0, 1, 0, 0
    while waiting:
        waiting -= 1
        index = stack[waiting]
        part = parts[index]
        if which == UNBOUNDED and _is_bounded(part):
            bound = bounds.parts[index]
            prefetch_condensed(part, values)
            _gather(part, dofs, displacement, local)
            bound.reserve = _reserve(part, bound, applied, bounds.displacements, values, local)
            if bound.reserve > 0:
                _follow_boundary(part, index, applied, dofs, bounds.influence, local, displacement)
                continue
        if part.child >= 0:
            for child in range(part.child, part.child + 2):
                if which != WATCHED or parts[child].watched:
                    stack[waiting] = child
                    waiting += 1
        if which == UNBOUNDED and part.watched:
            continue
        bounds.opened[opened] = index
        opened += 1
        solve_part(part, applied, fixed, tree, local, displacement, reaction)
        if part.child < 0:
            for element in range(part.first, part.last):
                bounds.solved[uint64(count)] = tree.elements[uint64(element)]
                count += 1
    bounds.opened[-1] = opened
    return count


@compiled_in_place
def note_margins(applied: float, margins: Floats, tree: Substructures, bounds: Bounds, displacement: Floats) -> None:
    """Remember the state of the parts that the bound has just failed to clear, now that their elements are checked."""
    for place in range(bounds.opened[-1] - 1, -1, -1):
        part, bound = tree.parts[bounds.opened[place]], bounds.parts[bounds.opened[place]]
        if part.watched:
            continue
        if part.child < 0:
            bound.reserve = np.inf
            for element in tree.elements[part.first : part.last]:
                bound.reserve = min(bound.reserve, item(margins, element) * item(bounds.scales, element))
        else:
            bound.reserve = min(bounds.parts[part.child].reserve, bounds.parts[part.child + 1].reserve)
        if not (_is_bounded(part) and bound.reserve > 0):
            continue
        # When all places are taken, the state at the nearest load goes.
        state = bound.known
        if state == _STATES:
            state = 0
            for other in range(_STATES):
                if abs(bound.loads[other] - applied) < abs(bound.loads[state] - applied):
                    state = other
        bound.loads[state], bound.reserves[state] = applied, bound.reserve
        bound.known = max(bound.known, state + 1)
        for at in range(uint64(part.start + part.pivots), uint64(part.start + part.size)):
            bounds.displacements[uint64(state), at] = item(displacement, tree.dofs[at])
