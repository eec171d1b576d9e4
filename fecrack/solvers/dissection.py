"""Nested dissection of a mesh into a binary tree of substructures."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints, compiled

_LEAF_CELLS = 8


class Dissection(NamedTuple):
    """Substructures, parents before children.

    Part p holds the cells `cells[span[p, 0]:span[p, 1]]`; its children are `child[p]` and the next
    part, or it is a leaf and `child[p]` is −1. Its nodes are `nodes[start[p]:start[p + 1]]`, in order
    of elimination: the first `inner[p]` are eliminated in it, and the others go to the places in its
    parent that `slot` gives beside them. `cell_slot` gives the places of a cell's nodes in its leaf.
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


def dissect(cell_nodes: Ints, node_count: int, centres: Floats, tip_x: float, core_radius: float) -> Dissection:
    """Cut the cells round the tip from the rest first, so that yielding there leaves the rest alone."""
    x, y = centres.T
    distance = np.maximum(np.abs(x - tip_x), y)
    sweeps = np.stack([np.lexsort((y, x)), np.lexsort((x, y)), np.lexsort((x, distance))])
    span, child = _bisect(cell_nodes, node_count, sweeps, int(np.count_nonzero(distance <= core_radius)))
    return Dissection(sweeps[0], span, child, *_list_nodes(cell_nodes, node_count, sweeps[0], span, child))


@compiled
def _count_shared(cell_nodes: Ints, sweep: Ints, first: Ints, last: Ints, shared: Ints) -> None:
    """shared[k]: the number of nodes on both sides of a cut before the k-th cell of the sweep."""
    for place in range(len(sweep)):
        shared[place + 1] = 0
        for corner in range(4):
            last[cell_nodes[sweep[place], corner]] = place
            first[cell_nodes[sweep[len(sweep) - 1 - place], corner]] = len(sweep) - 1 - place
    shared[0] = 0
    for place in range(len(sweep)):
        count = shared[place]
        for corner in range(4):
            node = cell_nodes[sweep[place], corner]
            count += (first[node] == place) - (last[node] == place)
        shared[place + 1] = count


@compiled
def _bisect(cell_nodes: Ints, node_count: int, sweeps: Ints, core: int) -> tuple[Ints, Ints]:
    """Split by the cheapest cut along any sweep. Reorders `sweeps` so that each part is one stretch."""
    count = len(cell_nodes)
    span, child = np.zeros((2 * count, 2), np.int64), np.full(2 * count, -1)
    first, last = np.empty(node_count, np.int64), np.empty(node_count, np.int64)
    shared, spare, side = np.empty(count + 1, np.int64), np.empty(count, np.int64), np.empty(count, np.bool_)
    span[0, 1], parts, part = count, 1, 0
    while part < parts:
        low, size = span[part, 0], span[part, 1] - span[part, 0]
        if size > _LEAF_CELLS:
            cuts_core = part == 0 and _LEAF_CELLS < core < size // 2
            best, best_sweep, best_cut = np.inf, 0, 1
            for sweep in range(2 if cuts_core else 0, 3):
                _count_shared(cell_nodes, sweeps[sweep, low : low + size], first, last, shared)
                for cut in range(core if cuts_core else 1, size):
                    cost = shared[cut] * np.sqrt(cut) if cuts_core else shared[cut] / (cut * (size - cut))
                    if cost < best and not (cuts_core and cut > 2 * core):
                        best, best_sweep, best_cut = cost, sweep, cut
            for place in range(size):
                side[sweeps[best_sweep, low + place]] = place >= best_cut
            for sweep in range(3):
                before, after = 0, best_cut
                for place in range(size):
                    cell = sweeps[sweep, low + place]
                    spare[after if side[cell] else before] = cell
                    before, after = before + 1 - side[cell], after + side[cell]
                for place in range(size):
                    sweeps[sweep, low + place] = spare[place]
            child[part] = parts
            span[parts, 0], span[parts, 1] = low, low + best_cut
            span[parts + 1, 0], span[parts + 1, 1] = low + best_cut, low + size
            parts += 2
        part += 1
    return span[:parts], child[:parts]


@compiled
def _list_nodes(
    cell_nodes: Ints, node_count: int, cells: Ints, span: Ints, child: Ints
) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints, Ints, Ints]:
    parts = len(child)
    parent, leaf_of_cell = np.full(parts, -1), np.empty(len(cells), np.int64)
    for part in range(parts):
        if child[part] >= 0:
            parent[child[part]] = parent[child[part] + 1] = part
        else:
            for place in range(span[part, 0], span[part, 1]):
                leaf_of_cell[cells[place]] = part
    # A node is eliminated in the smallest part that holds all of its cells.
    owner = np.full(node_count, -1)
    for cell in range(len(cells)):
        for corner in range(4):
            node, part = cell_nodes[cell, corner], leaf_of_cell[cell]
            while owner[node] >= 0 and owner[node] != part:
                if owner[node] > part:
                    owner[node] = parent[owner[node]]
                else:
                    part = parent[part]
            owner[node] = part
    # It is listed in every part on the way from its cells' leaves up to that one.
    start, inner, seen = np.zeros(parts + 1, np.int64), np.zeros(parts, np.int64), np.full(parts, -1)
    node_start, node_corners = _group(cell_nodes.ravel(), node_count)
    by_owner = _group(parts - 1 - owner, parts + 1)[1]
    for node in by_owner:
        for corner in node_corners[node_start[node] : node_start[node + 1]]:
            part = leaf_of_cell[corner // 4]
            while part >= owner[node] and seen[part] != node:
                seen[part] = node
                start[part + 1] += 1
                inner[part] += part == owner[node]
                part = parent[part]
    for part in range(parts):
        start[part + 1] += start[part]
        seen[part] = -1
    nodes, slot = np.empty(start[parts], np.int64), np.zeros(start[parts], np.int64)
    cell_slot, filled = np.empty((len(cells), 4), np.int64), np.zeros(parts, np.int64)
    for node in by_owner:
        for corner in node_corners[node_start[node] : node_start[node + 1]]:
            part = leaf = leaf_of_cell[corner // 4]
            while part >= owner[node] and seen[part] != node:
                seen[part] = node
                nodes[start[part] + filled[part]] = node
                if part != owner[node]:
                    slot[start[part] + filled[part]] = filled[parent[part]] - (seen[parent[part]] == node)
                filled[part] += 1
                part = parent[part]
            cell_slot[corner // 4, corner % 4] = filled[leaf] - 1
    return parent, start, inner, nodes, slot, cell_slot, leaf_of_cell, owner


@compiled
def _group(labels: Ints, label_count: int) -> tuple[Ints, Ints]:
    """A counting sort: the places that hold label k are `places[start[k]:start[k + 1]]`."""
    start, places = np.zeros(label_count + 2, np.int64), np.empty(len(labels), np.int64)
    for label in labels:
        start[label + 2] += 1
    for label in range(label_count):
        start[label + 2] += start[label + 1]
    for place in range(len(labels)):
        places[start[labels[place] + 1]] = place
        start[labels[place] + 1] += 1
    return start[:-1], places
