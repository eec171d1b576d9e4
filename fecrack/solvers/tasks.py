"""Condensing and solving with many unknowns at a node, as tasks that any number of threads take up as they become ready.

The tasks depend on the matrices alone, and LAPACK runs each on one thread. So every team gets the same bits.
"""

import time

import numpy as np

from fecrack.arrays import Bools, Floats, Ints, Record, Records, compiled_in_place, compiled_part
from fecrack.lanes import LANES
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
from fecrack.solvers.substitution import solve_part
from fecrack.team import Team

# A part of more operations than this is cut into two slices, and into twice as many for each factor of eight.
_UNCUT_OPERATIONS, _MOST_SLICES = 4e6, 16
# Waking a helper costs as much as this many operations, or as reading this many entries of a factor.
_WORTH_A_THREAD, _ENTRIES_WORTH_A_THREAD = 1e7, 3e5
# An idle thread looks this often before it offers its core to others.
_MOST_LOOKS = 2000
_DONE, _IDLE, _SINGULAR = range(3)


def factorise_blocks(changed: Ints, equations: Equations, fronts: Fronts, columns: Columns, team: Team) -> bool:
    """Condense every part that has changed. False on a bad pivot."""
    parts, stale = fronts.parts, stale_parts(changed, equations, fronts)
    # For each part, the tasks that have been taken and those that are done. The last `done` counts failures.
    taken, done = np.zeros((2, len(parts) + 1), np.int64)

    def work(_: int) -> None:
        room = np.empty((2, parts["width"].max() + 1), np.int64)
        while _take_tasks(stale, equations, fronts, columns, taken, done, room) == _IDLE:
            time.sleep(0)

    team.run(work, min(team.size, 1 + int(operations(parts[stale]).sum() / _WORTH_A_THREAD)))
    parts["stale"][stale] = done[-1] > 0
    return not done[-1]


def stale_parts(changed: Ints, equations: Equations, fronts: Fronts) -> Ints:
    """The parts that are out of date, children first."""
    return fronts.queue[: _list_stale(changed, equations, fronts)][::-1].copy()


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
    slices = 1
    while part.child >= 0 and slices < _MOST_SLICES and operations(part) > _UNCUT_OPERATIONS * slices**3:
        slices *= 2
    return slices


@compiled_part
def _must_be_done(task: int, slices: int) -> int:
    """A part's tasks are the slices of its assembly, its pivots, and the slices of two further steps."""
    return 0 if task < slices else task if task == slices else task - (task - slices - 1) % slices


@compiled_part
def _next_task(index: int, parts: Records, taken: Ints, done: Ints) -> int:
    """The number of a part's next task if that is ready, or −1."""
    part, task = parts[index], atomics.read(taken, index)
    slices = _slices(part)
    ready = task <= 3 * slices and atomics.read(done, index) >= _must_be_done(task, slices)
    for child in range(part.child, part.child + 2 * (part.child >= 0 and task == 0)):
        ready &= not parts[child].stale or atomics.read(done, child) > 3 * _slices(parts[child])
    return int(task) if ready else -1


@compiled_part
def _choose_task(stale: Ints, own: int, parts: Records, taken: Ints, done: Ints) -> tuple[int, int]:
    """A part and its task. Sharing a part moves its matrix between the cores' caches, so that comes last."""
    task = _next_task(own, parts, taken, done)
    if task > 0:
        return own, task
    chosen = own
    for index in stale:
        ready = _next_task(index, parts, taken, done)
        if ready == 0:
            return index, 0
        if task < 0:
            chosen, task = index, ready
    return chosen, task


@compiled_part
def _do_task(part: Record, task: int, equations: Equations, fronts: Fronts, columns: Columns, room: Ints) -> bool:
    slices, values, pivots, end = _slices(part), fronts.values, part.pivots, part.size + 2
    number = (task - (task > slices)) % slices
    if part.child < 0 and task == 0:
        add_elements(part, fronts.elements, fronts.homes, equations, columns, values)
    elif task < slices:
        low, high = triangle_slice(0, part.width, number, slices)
        add_children(part, low, high, fronts.parts, fronts.slot, room, values)
    elif task == slices:
        load_and_support(part, equations, fronts.dofs, fronts.unknowns, values)
        return factorise_pivots(part, values, room[0])
    elif task <= 2 * slices:
        low, high = (end - pivots) * number // slices, (end - pivots) * (number + 1) // slices
        solve_columns(part, pivots + low, pivots + high, values)
    else:
        low, high = triangle_slice(pivots, end, number, slices)
        condense_rows(part, low, high, values)
    return True


@compiled_in_place
def _take_tasks(
    stale: Ints, equations: Equations, fronts: Fronts, columns: Columns, taken: Ints, done: Ints, room: Ints
) -> int:
    """Do tasks as they become ready, until none is left or none has been ready for a while."""
    parts, first, looks, index = fronts.parts, 0, 0, -1
    while looks < _MOST_LOOKS and not atomics.read(done, len(parts)):
        while first < len(stale) and atomics.read(taken, stale[first]) > 3 * _slices(parts[stale[first]]):
            first += 1
        if first == len(stale):
            return _DONE
        index, task = _choose_task(stale[first:], stale[first] if index < 0 else index, parts, taken, done)
        looks += 1
        if task >= 0 and atomics.claim(taken, index, task):
            if not _do_task(parts[index], task, equations, fronts, columns, room):
                atomics.count(done, len(parts))
            atomics.count(done, index)
            looks = 0
    return _IDLE if looks == _MOST_LOOKS else _SINGULAR


def solve_parts(
    listed: Ints, load: float, fixed: Bools, fronts: Fronts, team: Team, displacement: Floats, reaction: Floats
) -> None:
    """Solve the listed parts, among which each comes after its parent."""
    parts, progress = fronts.parts[listed], np.zeros(len(fronts.parts), np.int64)

    def work(_: int) -> None:
        local = np.zeros(parts["width"].max() + LANES)
        while _take_parts(listed, load, fixed, fronts, progress, local, displacement, reaction) == _IDLE:
            time.sleep(0)

    team.run(work, min(team.size, 1 + int(parts["pivots"] @ parts["size"] / _ENTRIES_WORTH_A_THREAD)))


@compiled_in_place
def _take_parts(
    listed: Ints,
    load: float,
    fixed: Bools,
    fronts: Fronts,
    progress: Ints,
    local: Floats,
    displacement: Floats,
    reaction: Floats,
) -> int:
    """Like `_take_tasks`. A part's `progress` is 1 once it is taken, and 2 once it is solved."""
    first = looks = 0
    while looks < _MOST_LOOKS:
        while first < len(listed) and atomics.read(progress, listed[first]):
            first += 1
        if first == len(listed):
            return _DONE
        looks += 1
        for index in listed[first:]:
            part = fronts.parts[index]
            ready = part.parent < 0 or atomics.read(progress, part.parent) == 2
            if ready and not atomics.read(progress, index) and atomics.claim(progress, index, 0):
                solve_part(part, load, fixed, fronts, local, displacement, reaction)
                atomics.count(progress, index)
                looks = 0
                break
    return _IDLE
