"""Condensing with many unknowns at a node, as tasks that any number of threads take up as they become ready.

The tasks depend on the matrices alone, and LAPACK runs each on one thread. So every team gets the same bits.
"""

import time

import numpy as np

from fecrack.arrays import Ints, Record, compiled_in_place, compiled_part
from fecrack.solvers import atomics
from fecrack.solvers.blocks import (
    Columns,
    add_children,
    add_elements,
    condense_rows,
    factorise_pivots,
    solve_columns,
    triangle_slice,
)
from fecrack.solvers.equations import Equations
from fecrack.solvers.fronts import Fronts, list_stale, load_and_support
from fecrack.team import Team

# A part is cut into slices of about this many operations, which take half a millisecond.
_SLICE_OPERATIONS, _MOST_SLICES = 1.2e7, 16
# Waking a helper costs as much as this many.
_WORTH_A_THREAD = 1e7
# An idle thread looks this often before it offers its core to others.
_MOST_LOOKS = 2000
_DONE, _IDLE, _SINGULAR = range(3)


def factorise_blocks(changed: Ints, equations: Equations, fronts: Fronts, columns: Columns, team: Team) -> bool:
    """Condense every part that has changed. False on a bad pivot."""
    parts, stale = fronts.parts, fronts.queue[: _list_stale(changed, equations, fronts)][::-1].copy()
    # For each part, the tasks that have been taken and those that are done. The last `done` counts failures.
    taken, done = np.zeros((2, len(parts) + 1), np.int64)

    def work(_: int) -> None:
        room = np.empty((2, parts["width"].max() + 1), np.int64)
        while _take_tasks(stale, equations, fronts, columns, taken, done, room) == _IDLE:
            time.sleep(0)

    team.run(work, min(team.size, 1 + int(operations(parts[stale]).sum() / _WORTH_A_THREAD)))
    parts["stale"][stale] = done[-1] > 0
    return not done[-1]


@compiled_part
def operations(part: Record) -> Ints:
    """The additions and multiplications that condense a part, or each of an array of them."""
    size, rest = part["size"], part["size"] - part["pivots"]
    return (size * size * size - rest * rest * rest) // 3  # type: ignore[no-any-return]


@compiled_in_place
def _list_stale(changed: Ints, equations: Equations, fronts: Fronts) -> int:
    return list_stale(changed, equations, fronts)


@compiled_part
def _slices(part: Record) -> int:
    return 1 if part.child < 0 else min(1 + int(operations(part) / _SLICE_OPERATIONS), _MOST_SLICES)


@compiled_part
def _must_be_done(task: int, slices: int) -> int:
    """A part's tasks are the slices of its assembly, its pivots, and the slices of two further steps."""
    return 0 if task < slices else task if task == slices else task - (task - slices - 1) % slices


@compiled_in_place
def _take_tasks(
    stale: Ints, equations: Equations, fronts: Fronts, columns: Columns, taken: Ints, done: Ints, room: Ints
) -> int:
    """Do the first task that is ready, again and again, until none is left or none has been ready for a while."""
    parts, values, first, looks = fronts.parts, fronts.values, 0, 0
    while looks < _MOST_LOOKS and not atomics.read(done, len(parts)):
        while first < len(stale) and atomics.read(taken, stale[first]) > 3 * _slices(parts[stale[first]]):
            first += 1
        if first == len(stale):
            return _DONE
        looks += 1
        for index in stale[first:]:
            part, task = parts[index], atomics.read(taken, index)
            slices = _slices(part)
            ready = task <= 3 * slices and atomics.read(done, index) >= _must_be_done(task, slices)
            for child in range(part.child, part.child + 2 * (part.child >= 0 and task == 0)):
                ready &= not parts[child].stale or atomics.read(done, child) > 3 * _slices(parts[child])
            if not (ready and atomics.claim(taken, index, task)):
                continue
            pivots, end, number = part.pivots, part.size + 2, (task - (task > slices)) % slices
            if part.child < 0 and task == 0:
                add_elements(part, fronts.elements, fronts.homes, equations, columns, values)
            elif task < slices:
                low, high = triangle_slice(0, part.width, number, slices), triangle_slice(0, part.width, number + 1, slices)
                add_children(part, low, high, parts, fronts.slot, room, values)
            elif task == slices:
                load_and_support(part, equations, fronts.dofs, fronts.unknowns, values)
                if not factorise_pivots(part, values, room[0]):
                    atomics.count(done, len(parts))
            elif task <= 2 * slices:
                low, high = (end - pivots) * number // slices, (end - pivots) * (number + 1) // slices
                solve_columns(part, pivots + low, pivots + high, values)
            else:
                low, high = triangle_slice(pivots, end, number, slices), triangle_slice(pivots, end, number + 1, slices)
                condense_rows(part, low, high, values)
            atomics.count(done, index)
            looks = 0
            break
    return _IDLE if looks == _MOST_LOOKS else _SINGULAR
