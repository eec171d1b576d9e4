"""Nested dissection of a mesh into a binary tree of substructures."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled_in_place

# The innermost rings round the path are at most this many times as long as they are high.
_LONGEST_RING = 9


class Nesting(NamedTuple):
    """A binary tree of parts, parents before children.

    Part p holds the cells `cells[span[p, 0]:span[p, 1]]`. Its children are `child[p]` and the next part, or it is a
    leaf and `child[p]` is −1.
    """

    cells: Ints
    span: Ints
    child: Ints


class Dissection(NamedTuple):
    """A `Nesting`, with the nodes of its parts.

    Part p has the nodes `nodes[start[p]:start[p + 1]]`, in order of elimination: the first `inner[p]` are eliminated in
    it, and the others go to the places in its parent that `slot` gives beside them. `cell_slot` gives the places of a
    cell's nodes in its leaf.
    """

    cells: Ints
    span: Ints
    child: Ints
    parent: Ints
    start: Ints
    inner: Ints
    nodes: Ints
    slot: Ints
    cell_slot: Ints
    leaf_of_cell: Ints
    part_of_node: Ints


def bisected(cell_nodes: Ints, centres: Floats, path: tuple[float, float], leaf_cells: int) -> Nesting:
    """Cut a mesh along lines, and along rings round the stretch of the crack line that is the tip's `path`."""
    (start, end), count = path, len(cell_nodes)
    along = np.lexsort((centres[:, 1], centres[:, 0]))
    x, y = centres[along].T
    ring = np.maximum(np.maximum(start - x, x - end), np.maximum(y, np.abs(x - (start + end) / 2) / _LONGEST_RING))
    sweeps = along[np.stack([np.arange(count), np.argsort(y, kind="stable"), np.argsort(ring, kind="stable")])]
    span, child = np.zeros((2 * count, 2), np.int64), np.full(2 * count, -1)
    work = np.empty((3, max(cell_nodes.max(), count) + 1), np.int64)
    parts = _bisect(cell_nodes, sweeps, leaf_cells, span, child, work)
    return Nesting(sweeps[0], span[:parts], child[:parts])


def rooted_at(cell: int, nesting: Nesting) -> Nesting:
    """The same cuts, with the leaf that holds this cell moved next to the root.

    The branches off the way down to that leaf are joined one by one instead, from the outermost inwards. So a change
    near the cell leaves all that is further out alone.
    """
    cells, span, child = nesting
    place = np.argmax(cells == cell)
    way = np.flatnonzero((span[:, 0] <= place) & (place < span[:, 1]))
    if len(way) < 3:
        return nesting
    branches = np.append(way[-1], (2 * child[way[:-1]] + 1 - way[1:])[::-1])
    moved = np.concatenate([np.arange(*span[branch]) for branch in branches])
    new_place, below = np.empty_like(moved), np.ones(len(child), bool)
    new_place[moved], below[way], below[branches] = np.arange(len(moved)), False, False
    # Joint k, which is part 2k, holds branch k and all after it. Its children are that branch and the next joint.
    joints, number = len(branches) - 1, np.zeros(len(child), np.int64)
    number[branches] = np.minimum(2 * np.arange(joints + 1) + 1, 2 * joints)
    number[below] = np.arange(2 * joints + 1, len(child))
    kept = np.concatenate([branches, np.flatnonzero(below)])
    new_span, new_child = np.empty_like(span), np.empty_like(child)
    new_span[number[kept]] = span[kept] + (new_place[span[kept, 0]] - span[kept, 0])[:, None]
    new_child[number[kept]] = np.where(child[kept] < 0, -1, number[child[kept]])
    new_span[: 2 * joints : 2, 0], new_span[: 2 * joints : 2, 1] = new_span[1 : 2 * joints : 2, 0], len(cells)
    new_child[: 2 * joints : 2] = np.arange(1, 2 * joints, 2)
    return Nesting(cells[moved], new_span, new_child)


@compiled_in_place
def _bisect(cell_nodes: Ints, sweeps: Ints, leaf_cells: int, span: Ints, child: Ints, work: Ints) -> int:
    """Split by the cheapest cut along any sweep. Reorders `sweeps` so that each part is one stretch.

    Returns the number of parts.
    """
    last, seen, spare = work[0], work[1], work[2]
    span[0, 1], parts, part = len(cell_nodes), 1, 0
    while part < parts:
        low, size = span[part, 0], span[part, 1] - span[part, 0]
        part += 1
        if size <= leaf_cells:
            continue
        best, best_sweep, best_cut = np.inf, 0, 1
        for sweep in range(3):
            cells, shared = sweeps[sweep, low : low + size], 0
            for place in range(size):
                for corner in range(4):
                    node = uint64(cell_nodes[uint64(cells[place]), corner])
                    last[node], seen[node] = place, 0
            for place in range(size - 1):
                for corner in range(4):
                    node = uint64(cell_nodes[uint64(cells[place]), corner])
                    # A node is shared from its first cell until its last.
                    shared += (1 - seen[node]) - (last[node] == place)
                    seen[node] = 1
                balance = (place + 1) * (size - place - 1)
                if shared < best * balance:
                    best, best_sweep, best_cut = shared / balance, sweep, place + 1
        for place in range(size):
            seen[uint64(sweeps[best_sweep, low + place])] = place >= best_cut
        for sweep in range(3):
            cells, before, after = sweeps[sweep, low : low + size], 0, best_cut
            for cell in cells:
                side = seen[uint64(cell)]
                spare[uint64(after if side else before)] = cell
                before, after = before + 1 - side, after + side
            for place in range(size):
                cells[place] = spare[place]
        child[part - 1] = parts
        span[parts, 0], span[parts, 1] = low, low + best_cut
        span[parts + 1, 0], span[parts + 1, 1] = low + best_cut, low + size
        parts += 2
    return parts


def dissect(nesting: Nesting, cell_nodes: Ints, node_count: int, late: Ints | None = None) -> Dissection:
    """Give each node to a part. The `late` ones wait until the very end, so that their supports are cheap to change."""
    (cells, span, child), owner = nesting, np.full(node_count, -1)
    if late is not None:
        owner[late] = 0
    joints, leaves = np.flatnonzero(child >= 0), np.flatnonzero(child < 0)
    parent, leaf_of_cell = np.full(len(child), -1), np.empty(len(cells), np.int64)
    parent[child[joints]] = parent[child[joints] + 1] = joints
    leaves = leaves[np.argsort(span[leaves, 0])]
    leaf_of_cell[cells] = np.repeat(leaves, span[leaves, 1] - span[leaves, 0])
    heads, links = np.full(len(owner), -1), np.empty(cell_nodes.size, np.int64)
    _find_owners(cell_nodes, leaf_of_cell, parent, owner, heads, links)
    by_owner = np.argsort(-owner, kind="stable")
    start, cell_slot = np.zeros(len(child) + 1, np.int64), np.empty_like(cell_nodes)
    nodes = slot = np.empty(0, np.int64)
    # The first pass only counts each part's nodes.
    for _ in range(2):
        seen, filled = np.full(len(child), -1), np.zeros(len(child), np.int64)
        _list_nodes(by_owner, heads, links, leaf_of_cell, parent, owner, start, seen, filled, nodes, slot, cell_slot)
        if not len(nodes):
            np.cumsum(filled, out=start[1:])
            nodes, slot = np.zeros((2, start[-1]), np.int64)
    inner = np.bincount(owner[owner >= 0], minlength=len(child))
    return Dissection(cells, span, child, parent, start, inner, nodes, slot, cell_slot, leaf_of_cell, owner)


@compiled_in_place
def _find_owners(cell_nodes: Ints, leaf_of_cell: Ints, parent: Ints, owner: Ints, heads: Ints, links: Ints) -> None:
    """A node is eliminated in the smallest part that holds all of its cells. Also chains each node's corners."""
    for corner in range(len(links)):
        node, part = cell_nodes[corner // 4, corner % 4], leaf_of_cell[corner // 4]
        links[corner], heads[node] = heads[node], corner
        while owner[node] >= 0 and owner[node] != part:
            if owner[node] > part:
                owner[node] = parent[owner[node]]
            else:
                part = parent[part]
        owner[node] = part


@compiled_in_place
def _list_nodes(
    by_owner: Ints,
    heads: Ints,
    links: Ints,
    leaf_of_cell: Ints,
    parent: Ints,
    owner: Ints,
    start: Ints,
    seen: Ints,
    filled: Ints,
    nodes: Ints,
    slot: Ints,
    cell_slot: Ints,
) -> None:
    """A node is listed in every part on the way from its cells' leaves up to its owner."""
    for node in by_owner:
        corner = heads[node]
        while corner >= 0:
            part = leaf = leaf_of_cell[corner // 4]
            while part >= owner[node] and seen[part] != node:
                seen[part], above = node, parent[part]
                if len(nodes):
                    nodes[start[part] + filled[part]] = node
                    if part != owner[node]:
                        # The parent lists it next, unless it has just done so by way of its other child.
                        slot[start[part] + filled[part]] = filled[above] - 1 if seen[above] == node else filled[above]
                filled[part] += 1
                part = above
            cell_slot[corner // 4, corner % 4] = filled[leaf] - 1
            corner = links[corner]
