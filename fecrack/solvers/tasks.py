"""Condensing and solving with many unknowns at a node, as tasks that threads take up as they become ready.

The tasks depend on the matrices alone, and LAPACK runs each on one thread. So every team gets the same bits.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints, Record, Records
from fecrack.kernels import atomics
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.lanes import LANES
from fecrack.kernels.team import Team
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

# A part of more operations than this is cut into two slices, and into twice as many for each factor of eight.
_UNCUT_OPERATIONS, _MOST_SLICES = 4e6, 16
_PIVOTS_IN_ONE_ROUND = 256
# A round's steps. Its third condenses the rows that follow.
_FACTORISE, _EXTEND = 1, 2
# Waking a helper costs as much as this many operations, or as reading this many entries of a factor.
_WORTH_A_THREAD, _ENTRIES_WORTH_A_THREAD = 1e7, 3e5


class _Board(NamedTuple):
    """For each part, the tasks that have been `taken` and those that are `done`, and how often each slice was taken.

    The last of `done` counts failures.
    """

    taken: Ints
    done: Ints
    slices: Ints


def factorise_blocks(changed: Ints, equations: Equations, fronts: Fronts, columns: Columns, team: Team) -> bool:
    """Condense every part that has changed. False on a bad pivot."""
    parts, stale = fronts.parts, stale_parts(changed, equations, fronts)
    taken, done = np.zeros((2, len(parts) + 1), np.int64)
    board = _Board(taken, done, np.zeros((len(parts), _MOST_SLICES), np.int64))
    threads = min(team.size, 1 + int(operations(parts[stale]).sum() / _WORTH_A_THREAD))

    def work(thread: int) -> None:
        room = np.empty((2, parts["width"].max() + 1), np.int64)
        _take_tasks(stale, thread, threads, equations, fronts, columns, board, room)

    team.run(work, threads)
    parts["stale"][stale] = board.done[-1] > 0
    return not board.done[-1]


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
def _first_round(part: Record) -> int:
    """The pivots that are eliminated first: all, unless one thread would be long alone with their factor."""
    return int(part.pivots // 2 & -LANES if part.pivots > _PIVOTS_IN_ONE_ROUND else part.pivots)


@compiled_part
def _tasks(part: Record) -> int:
    """There is one for each slice of each step: the pivots' assembly, and then three steps for each round."""
    return _slices(part) * (7 if part.pivots > _PIVOTS_IN_ONE_ROUND else 4)


@compiled_part
def _next_task(index: int, parts: Records, taken: Ints, done: Ints) -> int:
    """The number of a part's next task if that is ready, or −1."""
    part, task = parts[index], atomics.read(taken, index)
    ready = task < _tasks(part) and atomics.read(done, index) >= task - task % _slices(part)
    for child in range(part.child, part.child + 2 * (part.child >= 0 and task == 0)):
        ready &= not parts[child].stale or atomics.read(done, child) == _tasks(parts[child])
    return int(task) if ready else -1


@compiled_part
def _choose_task(stale: Ints, last: int, thread: int, parts: Records, board: _Board) -> tuple[int, int]:
    """A part and its task: from the `last` part, or else one that this thread had before, a new one, or another's.

    A matrix that moves to another core's cache costs as much as a good part of its elimination.
    """
    task = _next_task(last, parts, board.taken, board.done) if last >= 0 else -1
    chosen, merit = last, 0
    for index in stale[: len(stale) * (task < 0)]:
        ready = _next_task(index, parts, board.taken, board.done)
        own = 0 if ready < 0 else 3 if parts[index].thread == thread else 2 if ready == 0 else 1
        if own > merit:
            chosen, task, merit = index, ready, own
        if merit == 3:
            break
    return chosen, task


@compiled_part
def _choose_slice(taken: Ints, step: int, slices: int, first: int) -> int:
    """A slice that is free in this step. Threads look in places of their own `first`, so that rows stay put."""
    number = first
    while not atomics.claim(taken, number, step):
        number = (number + 1) % slices
    return number


@compiled_part
def _do_task(
    part: Record, task: int, number: int, equations: Equations, fronts: Fronts, columns: Columns, room: Ints
) -> bool:
    slices, values, pivots, end = _slices(part), fronts.values, part.pivots, part.size + 2
    step = task // slices
    start, stop = (0, _first_round(part)) if step <= 3 else (_first_round(part), pivots)
    # Rows past the pivots are assembled just before they are condensed, unless a support's displacement loads them.
    early = pivots if part.child >= 0 and not _is_displaced(part, equations, fronts.dofs) else part.width
    if part.child < 0 and step == 0:
        add_elements(part, fronts.elements, fronts.homes, equations, columns, values)
    elif step % 3 == _FACTORISE:
        # This step cannot be cut, so its first task does it all.
        if task == slices:
            load_and_support(part, equations, fronts.dofs, fronts.unknowns, values)
        return task % slices > 0 or factorise_pivots(part, start, stop, values, room[0])
    elif step % 3 == _EXTEND:
        low, high = (end - stop) * number // slices, (end - stop) * (number + 1) // slices
        solve_columns(part, start, stop, stop + low, stop + high, values)
    else:
        low, high = early * number // slices, early * (number + 1) // slices
        if step:
            low, high = triangle_slice(stop, part.width if stop == pivots else pivots, number, slices)
        if not step or early == stop:
            add_children(part, low, high, fronts.parts, fronts.slot, room, values)
        if step:
            condense_rows(part, stop, min(low, end), min(high, end), values)
    return True


@compiled_part
def _is_displaced(part: Record, equations: Equations, dofs: Ints) -> bool:
    displaced = False
    for dof in dofs[part.start : part.start + part.pivots]:
        displaced |= equations.prescribed[dof] != 0
    return displaced


@compiled_in_place
def _take_tasks(
    stale: Ints,
    thread: int,
    threads: int,
    equations: Equations,
    fronts: Fronts,
    columns: Columns,
    board: _Board,
    room: Ints,
) -> None:
    """Do tasks as they become ready, until none is left or one has failed."""
    parts, first, index = fronts.parts, 0, -1
    while first < len(stale) and not atomics.read(board.done, len(parts)):
        if atomics.read(board.taken, stale[first]) == _tasks(parts[stale[first]]):
            first += 1
            continue
        index, task = _choose_task(stale[first:], index, thread, parts, board)
        if task < 0 or not atomics.claim(board.taken, index, task):
            atomics.give_way()
            continue
        part, slices = parts[index], _slices(parts[index])
        if task == 0:
            part.thread = thread
        number = _choose_slice(board.slices[index], task // slices, slices, slices * thread // threads)
        if not _do_task(part, task, number, equations, fronts, columns, room):
            atomics.count(board.done, len(parts))
        atomics.count(board.done, index)


def solve_parts(
    chosen: Bools, load: float, fixed: Bools, fronts: Fronts, team: Team, displacement: Floats, reaction: Floats
) -> None:
    """Solve the chosen parts. The parents of those that are not among them must be solved already."""
    parts, listed, progress = fronts.parts, np.flatnonzero(chosen), 2 * ~chosen

    def work(_: int) -> None:
        local = np.zeros(parts["width"].max() + LANES)
        _take_parts(listed, load, fixed, fronts, progress, local, displacement, reaction)

    team.run(work, min(team.size, 1 + int(parts["pivots"][listed] @ parts["size"][listed] / _ENTRIES_WORTH_A_THREAD)))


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
) -> None:
    """Solve parts as their parents are solved. A part's `progress` is 1 once it is taken, and 2 once it is solved."""
    first = 0
    while first < len(listed):
        if atomics.read(progress, listed[first]):
            first += 1
            continue
        for index in listed[first:]:
            part = fronts.parts[index]
            ready = part.parent < 0 or atomics.read(progress, part.parent) == 2
            if ready and not atomics.read(progress, index) and atomics.claim(progress, index, 0):
                solve_part(part, load, fixed, fronts, local, displacement, reaction)
                atomics.count(progress, index)
                break
        else:
            atomics.give_way()
