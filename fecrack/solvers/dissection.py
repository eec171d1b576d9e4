"""Nested dissection of a mesh into a binary tree of substructures."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled_in_place, compiled_part

# The innermost rings round the path are at most this many times as long as they are high.
_LONGEST_RING = 9
# The columns of a span.
_FIRST, _END = 0, 1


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
    start, end = path
    count = len(cell_nodes)
    along = np.lexsort((centres[:, 1], centres[:, 0]))
    x, y = centres[along].T
    ring = np.maximum(np.maximum(start - x, x - end), np.maximum(y, np.abs(x - (start + end) / 2) / _LONGEST_RING))
    sweeps = along[np.stack([np.arange(count), np.argsort(y, kind="stable"), np.argsort(ring, kind="stable")])]
    span, child = np.zeros((2 * count, 2), np.int64), np.full(2 * count, -1)
    work = np.empty((2, max(cell_nodes.max(), count) + 1), np.int64)
    parts = _bisect(cell_nodes, sweeps, leaf_cells, span, child, work)
    return Nesting(sweeps[0], span[:parts], child[:parts])


def rooted_at(cell: int, nesting: Nesting) -> Nesting:
    """The same cuts, with the leaf that holds this cell moved next to the root.

    The branches off the way down to that leaf are joined one by one instead, from the outermost inwards. So a change
    near the cell leaves all that is further out alone.
    """
    cells, span, child = nesting
    place = np.argmax(cells == cell)
    way = np.flatnonzero((span[:, _FIRST] <= place) & (place < span[:, _END]))
    if len(way) < 3:
        return nesting
    first_children = child[way[:-1]]
    siblings = np.where(way[1:] == first_children, first_children + 1, first_children)
    branches = np.append(way[-1], siblings[::-1])
    moved = np.concatenate([np.arange(*span[branch]) for branch in branches])
    new_place = np.empty_like(moved)
    new_place[moved] = np.arange(len(moved))
    inside_branch = np.ones(len(child), bool)
    inside_branch[way] = inside_branch[branches] = False

    # Joint k, which is part 2k, holds branch k and all after it. Its children are that branch and the next joint.
    joints = 2 * np.arange(len(branches) - 1)
    number = np.zeros(len(child), np.int64)
    number[branches] = np.append(joints + 1, 2 * len(joints))
    number[inside_branch] = np.arange(2 * len(joints) + 1, len(child))
    kept = np.concatenate([branches, np.flatnonzero(inside_branch)])
    new_span, new_child = np.empty_like(span), np.empty_like(child)
    new_span[number[kept]] = span[kept] + (new_place[span[kept, _FIRST]] - span[kept, _FIRST])[:, None]
    new_child[number[kept]] = np.where(child[kept] < 0, -1, number[child[kept]])
    new_span[joints, _FIRST], new_span[joints, _END] = new_span[joints + 1, _FIRST], len(cells)
    new_child[joints] = joints + 1
    return Nesting(cells[moved], new_span, new_child)


@compiled_in_place
def _bisect(cell_nodes: Ints, sweeps: Ints, leaf_cells: int, span: Ints, child: Ints, work: Ints) -> int:
    """Split by the cheapest cut along any sweep. Reorders `sweeps` so that each part is one stretch.

    Returns the number of parts.
    """
    span[0, _END] = len(cell_nodes)
    parts, part = 1, 0
    while part < parts:
        low, high = span[part, _FIRST], span[part, _END]
        if high - low > leaf_cells:
            least_cost, best_sweep, best_cut = np.inf, 0, 1
            for sweep in range(len(sweeps)):
                cost, cut = _cheapest_cut(cell_nodes, sweeps[sweep, low:high], work[0], work[1])
                if cost < least_cost:
                    least_cost, best_sweep, best_cut = cost, sweep, cut
            side_of_cell = work[0]
            for place in range(low, high):
                side_of_cell[uint64(sweeps[best_sweep, place])] = place >= low + best_cut
            for sweep in range(len(sweeps)):
                _sort_by_side(sweeps[sweep, low:high], side_of_cell, best_cut, work[1])
            child[part] = parts
            span[parts, _FIRST], span[parts, _END] = low, low + best_cut
            span[parts + 1, _FIRST], span[parts + 1, _END] = low + best_cut, high
            parts += 2
        part += 1
    return parts


@compiled_part
def _cheapest_cut(cell_nodes: Ints, cells: Ints, last_place: Ints, is_new: Ints) -> tuple[float, int]:
    """The least cost of cutting this list in two, and how many cells come before that cut.

    The cost is the number of nodes that the two sides share, over the product of their sizes.
    """
    for place in range(len(cells)):
        for corner in range(4):
            node = uint64(cell_nodes[uint64(cells[place]), corner])
            last_place[node], is_new[node] = place, 1
    least_cost, cut, shared = np.inf, 1, 0
    for place in range(len(cells) - 1):
        for corner in range(4):
            node = uint64(cell_nodes[uint64(cells[place]), corner])
            # A node is shared from its first cell until its last.
            shared += is_new[node]
            shared -= 1 if last_place[node] == place else 0
            is_new[node] = 0
        balance = (place + 1) * (len(cells) - place - 1)
        if shared < least_cost * balance:
            least_cost, cut = shared / balance, place + 1
    return least_cost, cut


@compiled_part
def _sort_by_side(cells: Ints, side_of_cell: Ints, cut: int, spare: Ints) -> None:
    """Put the `cut` cells of side 0 before those of side 1, and keep the order within each side."""
    before, after = 0, cut
    for cell in cells:
        if side_of_cell[uint64(cell)]:
            spare[uint64(after)] = cell
            after += 1
        else:
            spare[uint64(before)] = cell
            before += 1
    for place in range(len(cells)):
        cells[place] = spare[place]


def dissect(nesting: Nesting, cell_nodes: Ints, node_count: int, late: Ints | None = None) -> Dissection:
    """Give each node to a part. The `late` ones wait until the very end, so that their supports are cheap to change."""
    cells, span, child = nesting
    owner = np.full(node_count, -1)
    if late is not None:
        owner[late] = 0
    joints, leaves = np.flatnonzero(child >= 0), np.flatnonzero(child < 0)
    parent, leaf_of_cell = np.full(len(child), -1), np.empty(len(cells), np.int64)
    parent[child[joints]] = parent[child[joints] + 1] = joints
    leaves = leaves[np.argsort(span[leaves, _FIRST])]
    leaf_of_cell[cells] = np.repeat(leaves, span[leaves, _END] - span[leaves, _FIRST])
    heads, links = np.full(len(owner), -1), np.empty(cell_nodes.size, np.int64)
    _find_owners(cell_nodes, leaf_of_cell, parent, owner, heads, links)
    # NumPy sorts short integers in linear time.
    by_owner = np.argsort(-owner.astype(np.min_scalar_type(-len(child) - 1)), kind="stable")
    start, cell_slot = np.zeros(len(child) + 1, np.int64), np.empty_like(cell_nodes)
    seen, filled = np.full(len(child), -1), np.zeros(len(child), np.int64)
    nodes = slot = np.empty(0, np.int64)
    # With no place for them, the first pass only counts each part's nodes.
    _list_nodes(by_owner, heads, links, leaf_of_cell, parent, owner, start, seen, filled, nodes, slot, cell_slot)
    np.cumsum(filled, out=start[1:])
    seen[:], filled[:] = -1, 0
    nodes, slot = np.zeros((2, start[-1]), np.int64)
    _list_nodes(by_owner, heads, links, leaf_of_cell, parent, owner, start, seen, filled, nodes, slot, cell_slot)
    inner = np.bincount(owner[owner >= 0], minlength=len(child))
    return Dissection(cells, span, child, parent, start, inner, nodes, slot, cell_slot, leaf_of_cell, owner)


@compiled_in_place
def _find_owners(cell_nodes: Ints, leaf_of_cell: Ints, parent: Ints, owner: Ints, heads: Ints, links: Ints) -> None:
    """A node is eliminated in the smallest part that holds all of its cells.

    Also chains the corners, numbered 4·cell + corner, at each node: its `heads` is one, and their `links` the next.
    """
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
