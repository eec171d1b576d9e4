"""Reshaping a tree of substructures so that the changes which are expected cost least.

A part is condensed again whenever one of its cells changes. So the tree's expected cost is the sum over its parts of

    (the highest rate of change among its cells) × (operations + entries × _OPERATIONS_PER_ENTRY).

A rotation turns ((A, B), C) into ((A, C), B), and changes just two terms of that sum. Rotations are tried all over the
tree, and kept if they cost no more than a slack that falls to nothing (threshold accepting). The tree decides only the
order of elimination, so it moves the solution by no more than rounding.
"""

from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.solvers.dissection import Dissection, Nesting

# Writing an entry of a part's matrix, and reading it for the parent's, takes as long as this many operations.
_OPERATIONS_PER_ENTRY = 100.0
_SWEEPS, _FIRST_SLACK = 40, 0.1


class _Tree(NamedTuple):
    """For each part: its two `children` or −1, its `rate` of change, and its unknowns in all and on its boundary.

    The first `counts[part]` of `boundaries[part]` are the nodes that it shares with the rest.
    """

    children: Ints
    rate: Floats
    size: Floats
    boundary_size: Floats
    boundaries: Ints
    counts: Ints


def regrouped(start: Dissection, unknowns: Ints, rates: Floats) -> Nesting:
    """A better nesting than the `start`, whose leaves are single cells.

    `unknowns` are each node's, and `rates` the part of all iterations in which each cell is expected to change.
    """
    tree = _tree_of(start, unknowns, rates)
    # Fixed seed: the same mesh must give the same tree, or a resumed run would round differently.
    choices = np.random.default_rng(0).integers(0, 4, (_SWEEPS, len(tree.rate)))
    marks, room = np.zeros((2, len(unknowns)), np.int64), np.empty(2 * tree.boundaries.shape[1], np.int64)
    _rotate_everywhere(tree, unknowns, choices, marks, room)
    return _nesting(tree, start.cells[start.span[:, 0]].tolist())


def _tree_of(start: Dissection, unknowns: Ints, rates: Floats) -> _Tree:
    first_shared, ends = start.start[:-1] + start.inner, start.start[1:]
    counts = ends - first_shared
    places = first_shared[:, None] + np.arange(2 * counts.max() + 1)
    running = np.append(0.0, np.cumsum(unknowns[start.nodes]))
    return _Tree(
        children=np.where(start.child[:, None] < 0, -1, start.child[:, None] + np.arange(2)),
        rate=np.maximum.reduceat(np.append(rates[start.cells], 0.0), start.span.ravel())[::2].copy(),
        size=running[ends] - running[start.start[:-1]],
        boundary_size=running[ends] - running[first_shared],
        boundaries=start.nodes.take(places, mode="clip"),
        counts=counts,
    )


@compiled_part
def _cost(size: Any, boundary: Any) -> Any:
    """Of condensing one part, or each of an array of them."""
    return (size * size * size - boundary * boundary * boundary) / 3 + _OPERATIONS_PER_ENTRY * size * size / 2


@compiled_in_place
def _rotate_everywhere(tree: _Tree, unknowns: Ints, choices: Ints, marks: Ints, room: Ints) -> None:
    tried = 0
    for sweep in range(len(choices)):
        slack = _FIRST_SLACK * max(1 - 1.25 * sweep / len(choices), 0.0)
        for top in range(len(tree.children)):
            if tree.children[top, 0] < 0:
                continue
            side, inner_side = divmod(choices[sweep, top], 2)
            if tree.children[tree.children[top, side], 0] < 0:
                side = 1 - side
            if tree.children[tree.children[top, side], 0] >= 0:
                tried += 1
                _try_rotation(tree, unknowns, top, side, inner_side, slack, marks, tried, room)


@compiled_part
def _try_rotation(
    tree: _Tree, unknowns: Ints, top: int, side: int, inner_side: int, slack: float, marks: Ints, mark: int, room: Ints
) -> None:
    """Try ((A, C), B) for the part `top` = (pair, C), with pair = (A, B). `mark` is above all numbers in `marks`."""
    pair, c = tree.children[top, side], tree.children[top, 1 - side]
    a, b = tree.children[pair, 1 - inner_side], tree.children[pair, inner_side]
    outside, seen = marks[0], marks[1]
    # A node of A or C is on the new pair's boundary if it is on the top's (2·mark) or on B's (2·mark + 1).
    for node in tree.boundaries[top, : tree.counts[top]]:
        outside[node] = 2 * mark
    for node in tree.boundaries[b, : tree.counts[b]]:
        outside[node] = 2 * mark + 1
    size, boundary, top_size, count = 0.0, 0.0, tree.boundary_size[b], 0
    for part in (a, c):
        for node in tree.boundaries[part, : tree.counts[part]]:
            if seen[node] == mark:
                continue
            seen[node] = mark
            size += unknowns[node]
            if outside[node] == 2 * mark:
                top_size += unknowns[node]
            if outside[node] >= 2 * mark:
                boundary += unknowns[node]
                room[count] = node
                count += 1
    rate = max(tree.rate[a], tree.rate[c])
    before = tree.rate[pair] * _cost(tree.size[pair], tree.boundary_size[pair])
    before += tree.rate[top] * _cost(tree.size[top], tree.boundary_size[top])
    after = rate * _cost(size, boundary) + tree.rate[top] * _cost(top_size, tree.boundary_size[top])
    if after > (1 + slack) * before or count > tree.boundaries.shape[1]:
        return
    tree.children[pair, inner_side], tree.children[top, 1 - side] = c, b
    tree.rate[pair], tree.size[pair], tree.boundary_size[pair], tree.size[top] = rate, size, boundary, top_size
    tree.counts[pair] = count
    for place in range(count):
        tree.boundaries[pair, place] = room[place]


def _nesting(tree: _Tree, cell_of_leaf: list[int]) -> Nesting:
    """The tree, with each part made a leaf where it costs less to condense all its cells at once."""
    children, rate, boundary = tree.children.tolist(), tree.rate.tolist(), tree.boundary_size.tolist()
    parents_first = [0]
    for part in parents_first:
        if children[part][0] >= 0:
            parents_first += children[part]
    pivots, cost = (
        (tree.size - tree.boundary_size).tolist(),
        (tree.rate * _cost(tree.size, tree.boundary_size)).tolist(),
    )
    cells, is_leaf = [1] * len(children), [True] * len(children)
    for part in reversed(parents_first):
        first, second = children[part]
        if first < 0:
            continue
        cells[part] = cells[first] + cells[second]
        pivots[part] += pivots[first] + pivots[second]
        as_two = cost[part] + cost[first] + cost[second]
        as_leaf = rate[part] * _cost(pivots[part] + boundary[part], boundary[part])
        is_leaf[part], cost[part] = as_leaf <= as_two, min(as_leaf, as_two)

    order, begins = [0] * cells[0], [0] * len(children)
    for part in parents_first:
        first, second = children[part]
        if first < 0:
            order[begins[part]] = cell_of_leaf[part]
        else:
            begins[first], begins[second] = begins[part], begins[part] + cells[first]
    kept, child = [0], []
    for part in kept:
        child.append(-1 if is_leaf[part] else len(kept))
        if not is_leaf[part]:
            kept += children[part]
    span = [(begins[part], begins[part] + cells[part]) for part in kept]
    return Nesting(np.array(order), np.array(span), np.array(child))
