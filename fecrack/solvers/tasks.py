"""Condensing and solving with many unknowns at a node, as tasks that threads take up as they become ready.

Each number is worked out by the same operations whichever task it falls in. So every team gets the same bits.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints, Record, Records
from fecrack.kernels import atomics
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.team import Team
from fecrack.kernels.tiles import TILE, whole_tiles
from fecrack.solvers.blocks import Assembly, add_children, add_elements, eliminate_rows
from fecrack.solvers.equations import Equations
from fecrack.solvers.substitution import ALL, WATCHED, solve_part
from fecrack.solvers.substructures import Substructures, list_stale, load_and_support

# A part's steps, in order: assemble the pivots' rows, factorise their triangle U, extend those rows to W, and
# assemble and condense the boundary's rows. Each step is one task for each of the part's slices.
_ASSEMBLE, _FACTORISE, _EXTEND, _CONDENSE, _STEPS = range(5)
# A part of more operations than this is shared, in one slice for each thread.
_UNCUT_OPERATIONS = 4e6
# Waking a helper costs as much as this many operations, or as reading this many entries of a factor.
_WORTH_A_THREAD, _ENTRIES_WORTH_A_THREAD = 1e7, 3e5
# How much a thread wants a task. A matrix that moves to another core's cache costs a good part of its elimination.
_NOT_READY, _ANOTHERS, _UNBEGUN, _OWN = range(4)
_WAITING, _TAKEN, _SOLVED = range(3)


class Board(NamedTuple):
    """Where threads find their tasks, and report on them. `listed` holds the parts to work on, in order.

    For each part: its `operations`, its `slices`, the tasks that are `taken` and `done`, and how often each slice was
    taken; or its `progress` towards being solved. `local` is work space for each thread.
    """

    listed: Ints
    operations: Ints
    slices: Ints
    taken: Ints
    done: Ints
    slices_taken: Ints
    failures: Ints
    progress: Ints
    local: Floats

    @classmethod
    def of(cls, parts: Records, team: Team) -> "Board":
        """For these parts."""
        size, boundary = parts["size"], parts["size"] - parts["pivots"]
        listed, slices, taken, done, progress = np.zeros((5, len(parts)), np.int64)
        return cls(
            listed=listed,
            operations=(size**3 - boundary**3) // 3,
            slices=slices,
            taken=taken,
            done=done,
            slices_taken=np.zeros((len(parts), team.size), np.int64),
            failures=np.zeros(1, np.int64),
            progress=progress,
            local=np.zeros((team.size, parts["width"].max() + 2 * TILE)),
        )


def factorise_blocks(
    changed: Ints, equations: Equations, tree: Substructures, assembly: Assembly, board: Board, team: Team
) -> bool:
    """Condense every part that has changed. False on a bad pivot."""
    count, threads = _post_stale_parts(changed, equations, tree, board, team.size)
    stale = board.listed[:count]
    team.run(lambda thread: _take_tasks(stale, thread, equations, tree, assembly, board), threads)
    if board.failures[0]:
        return False
    tree.parts["stale"] = False
    return True


@compiled_in_place
def _post_stale_parts(
    changed: Ints, equations: Equations, tree: Substructures, board: Board, team_size: int
) -> tuple[int, int]:
    """List the parts that are out of date, children first. Returns how many, and the threads that they are worth."""
    count, operations = list_stale(changed, equations, tree), 0
    for place in range(count):
        board.listed[place] = tree.queue[count - 1 - place]
        operations += board.operations[tree.queue[place]]
    threads = min(team_size, 1 + int(operations / _WORTH_A_THREAD))
    for index in board.listed[:count]:
        is_shared = tree.parts[index].child >= 0 and board.operations[index] > _UNCUT_OPERATIONS
        board.slices[index] = threads if is_shared else 1
        board.taken[index] = board.done[index] = 0
        for number in range(threads):
            board.slices_taken[index, number] = 0
    board.failures[0] = 0
    return count, threads


@compiled_part
def _next_task(index: int, parts: Records, board: Board) -> int:
    """The number of a part's next task if that is ready, or −1."""
    task, slices, first_child = atomics.read(board.taken, index), board.slices[index], parts[index].child
    if task == _STEPS * slices or atomics.read(board.done, index) < task // slices * slices:
        return -1
    if task == 0 and first_child >= 0:
        for child in (first_child, first_child + 1):
            if parts[child].stale and atomics.read(board.done, child) < _STEPS * board.slices[child]:
                return -1
    return int(task)


@compiled_part
def _choose_task(stale: Ints, last: int, thread: int, parts: Records, board: Board) -> tuple[int, int]:
    """A part and its task: from the `last` part, or else one that this thread had before, a new one, or another's."""
    task = _next_task(last, parts, board)
    if task >= 0:
        return last, task
    chosen, chosen_task, best = last, -1, _NOT_READY
    for index in stale:
        task = _next_task(index, parts, board)
        if task < 0:
            continue
        if parts[index].thread == thread:
            return index, task
        merit = _UNBEGUN if task == 0 else _ANOTHERS
        if merit > best:
            chosen, chosen_task, best = index, task, merit
    return chosen, chosen_task


@compiled_part
def _choose_slice(taken: Ints, step: int, slices: int, thread: int) -> int:
    """A slice that is free in this step. Each thread tries its own first, so that rows stay in one core's cache."""
    number = thread % slices
    while not atomics.claim(taken, number, step):
        number = (number + 1) % slices
    return number


@compiled_part
def _share(fraction: float, rows: int) -> int:
    return whole_tiles(int(fraction * rows))


@compiled_part
def _do_task(
    part: Record, step: int, start: float, end: float, equations: Equations, tree: Substructures, assembly: Assembly
) -> bool:
    """Do one step of a part, from the fraction `start` of its work to the fraction `end`. False on a bad pivot."""
    head, width, is_leaf = whole_tiles(part.pivots), part.width, part.child < 0
    # The boundary's rows are assembled just before they are condensed, unless a support's displacement loads them.
    assembled = width if is_leaf or _is_displaced(part, equations, tree.dofs) else head
    if step == _ASSEMBLE and is_leaf:
        add_elements(part, equations, tree, assembly)
        return True
    if step == _FACTORISE and start > 0:
        # This step cannot be cut, so its first slice does it all.
        return True
    first_row, last_row, low, high = 0, head, 0, head
    if step == _ASSEMBLE:
        first_row, last_row = _share(start, assembled), _share(end, assembled)
    elif step == _FACTORISE:
        load_and_support(part, equations, tree.dofs, tree.unknowns, tree.values)
    elif step == _EXTEND:
        low, high = head + _share(start, width - head), head + _share(end, width - head)
    else:
        # Slices of a triangle, with equal areas.
        rows, high = whole_tiles(part.size) - head, width
        first_row = head + _share(1 - np.sqrt(1 - start), rows)
        last_row = head + _share(1 - np.sqrt(1 - end), rows)
    for block in range(first_row, last_row, TILE):
        if step == _ASSEMBLE or block >= assembled:
            add_children(part, block, block + TILE, tree, assembly)
        if step != _ASSEMBLE and not eliminate_rows(part, block, max(low, block), high, tree.values):
            return False
    return True


@compiled_part
def _is_displaced(part: Record, equations: Equations, dofs: Ints) -> bool:
    displaced = False
    for dof in dofs[part.start : part.start + part.pivots]:
        displaced |= equations.prescribed[dof] != 0
    return displaced


@compiled_in_place
def _take_tasks(
    stale: Ints, thread: int, equations: Equations, tree: Substructures, assembly: Assembly, board: Board
) -> None:
    """Do tasks as they become ready, until none is left or one has failed."""
    first = 0
    index = stale[0] if len(stale) else 0
    while first < len(stale) and not atomics.read(board.failures, 0):
        if atomics.read(board.taken, stale[first]) == _STEPS * board.slices[stale[first]]:
            first += 1
            continue
        index, task = _choose_task(stale[first:], index, thread, tree.parts, board)
        if task < 0 or not atomics.claim(board.taken, index, task):
            atomics.give_way()
            continue
        part, slices = tree.parts[index], board.slices[index]
        if task == 0:
            part.thread = thread
        step = task // slices
        number = _choose_slice(board.slices_taken[index], step, slices, thread)
        if not _do_task(part, step, number / slices, (number + 1) / slices, equations, tree, assembly):
            atomics.count(board.failures, 0)
        atomics.count(board.done, index)


def solve_parts(
    which: np.integer,
    load: float,
    fixed: Bools,
    tree: Substructures,
    board: Board,
    team: Team,
    displacement: Floats,
    reaction: Floats,
) -> Ints:
    """Solve the parts that are `WATCHED`, the `UNBOUNDED` rest after those, or `ALL`. Returns their elements."""
    elements = np.empty(len(tree.elements), np.int64)
    count, element_count, entries = _post_parts(which, tree, board, elements)
    listed, threads = board.listed[:count], min(team.size, 1 + int(entries / _ENTRIES_WORTH_A_THREAD))

    def work(thread: int) -> None:
        _take_parts(listed, load, fixed, tree, board.progress, board.local[thread], displacement, reaction)

    team.run(work, threads)
    return elements[:element_count]


@compiled_in_place
def _post_parts(which: np.integer, tree: Substructures, board: Board, elements: Ints) -> tuple[int, int, int]:
    """List parts, parents first, and their elements. Returns how many of each, and the entries of their factors."""
    count = element_count = entries = 0
    for index in range(len(tree.parts)):
        part = tree.parts[index]
        board.progress[index] = _SOLVED
        if which == ALL or part.watched == (which == WATCHED):
            board.listed[count], board.progress[index] = index, _WAITING
            count, entries = count + 1, entries + part.pivots * part.size
    for element in range(len(elements)):
        if board.progress[tree.leaves[element]] == _WAITING:
            elements[element_count] = element
            element_count += 1
    return count, element_count, entries


@compiled_in_place
def _take_parts(
    listed: Ints,
    load: float,
    fixed: Bools,
    tree: Substructures,
    progress: Ints,
    local: Floats,
    displacement: Floats,
    reaction: Floats,
) -> None:
    """Solve parts as their parents are solved."""
    first = 0
    while first < len(listed):
        if atomics.read(progress, listed[first]) != _WAITING:
            first += 1
            continue
        for index in listed[first:]:
            part = tree.parts[index]
            ready = part.parent < 0 or atomics.read(progress, part.parent) == _SOLVED
            if ready and atomics.read(progress, index) == _WAITING and atomics.claim(progress, index, _WAITING):
                solve_part(part, load, fixed, tree, local, displacement, reaction)
                atomics.count(progress, index)
                break
        else:
            atomics.give_way()
