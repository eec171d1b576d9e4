"""A forest of 2:1 balanced quadtrees on an integer lattice, refined towards the crack tip.

A cell of level L has sides of 2**(DEPTH − L) lattice units; the roots are level 0. Cell (i, j) of a
level is stored as the key i·2³² + j, and a tree is the sorted keys of the split cells of each level.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.meshing.grid import ROOT_SIDE, Grid

_ROW_BITS = 32
_CHILDREN = np.array([0, 1 << _ROW_BITS, 1, (1 << _ROW_BITS) + 1])
_CORNERS = _CHILDREN[[0, 1, 3, 2]]
_DIAGONAL = _CHILDREN[3]
_NEXT_CORNER = np.array([1, 2, 3, 0])
_EITHER_SIDE = np.array([[-1], [1]])
_NONE = np.empty(0, np.int64)


def pack(i: Ints, j: Ints) -> Ints:
    """The keys of lattice points or cells."""
    return (i << _ROW_BITS) + j


def unpack(keys: Ints) -> tuple[Ints, Ints]:
    """The column and row in each key."""
    return keys >> _ROW_BITS, keys & ((1 << _ROW_BITS) - 1)


def children(keys: Ints) -> Ints:
    """The keys of the four cells, one level down, into which each of these splits."""
    return (2 * keys[:, None] + _CHILDREN).ravel()


def find(sorted_keys: Ints, keys: Ints) -> tuple[Ints, Bools]:
    """Where each key stands in `sorted_keys`, and whether it is there at all."""
    if not len(sorted_keys):
        return np.zeros(keys.shape, np.int64), np.zeros(keys.shape, bool)
    places = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return places, sorted_keys[places] == keys


def _distinct(keys: Ints) -> Ints:
    """As `np.unique`, which takes several times as long over so few."""
    keys = np.sort(keys)
    return np.concatenate([keys[:1], keys[1:][keys[1:] != keys[:-1]]])


def _morton(i: Ints, j: Ints) -> Ints:
    """Position along the Z curve, on which every cell is one unbroken stretch: the bits of i and j, taken in turn."""
    spread = np.stack([i, j])
    for shift, mask in (
        (16, 0x0000FFFF0000FFFF),
        (8, 0x00FF00FF00FF00FF),
        (4, 0x0F0F0F0F0F0F0F0F),
        (2, 0x3333333333333333),
        (1, 0x5555555555555555),
    ):
        spread = (spread | (spread << shift)) & mask
    return spread[0] | (spread[1] << 1)


class Roots(NamedTuple):
    """The grid of root cells. An `enclosed` one never splits its left column or top row.

    That keeps the nodes fixed where it meets the mesh of a surrounding body.
    """

    columns: int
    rows: int
    enclosed: bool = False


class Leaves(NamedTuple):
    """Lower left corner and side of each unsplit cell, in lattice units and in Z order."""

    i: Ints
    j: Ints
    side: Ints


class Topology(NamedTuple):
    """Sorted node keys, the corners of each leaf, and rows of (hanging node, one end, other end)."""

    node_keys: Ints
    cells: Ints
    hanging: Ints


@dataclass(frozen=True, eq=False)
class Quadtree:
    """The split cells of each level, from the roots down."""

    roots: Roots
    split: tuple[Ints, ...]

    @classmethod
    def balanced(cls, roots: Roots, wanted: list[Ints]) -> "Quadtree":
        """The coarsest tree that splits the `wanted` cells and whose neighbours differ by one level."""
        split: list[Ints] = []
        parents = _NONE
        for level in reversed(range(len(wanted))):
            keys = np.concatenate([wanted[level], parents])
            keys = _distinct(keys[_may_split(roots, level, *unpack(keys))])
            split.insert(0, keys)
            # Corner neighbours count too, so that no hanging node hangs on another.
            i, j = unpack(keys)
            columns, rows = (i + _EITHER_SIDE) // 2, np.maximum(j + _EITHER_SIDE, 0) // 2
            parents = pack(columns[:, None], rows).ravel()
        return cls(roots, tuple(split))

    @cached_property
    def leaves(self) -> Leaves:
        """The cells that are not split."""
        sides = np.repeat(ROOT_SIDE >> np.arange(len(self.split)), [len(keys) for keys in self.split])
        split = np.concatenate([_NONE, *self.split]) * sides
        # Every cell is a root or a quarter of a split one. These keys are those of their lower left corners.
        roots = pack(np.arange(self.roots.columns)[:, None], np.arange(self.roots.rows)).ravel() * ROOT_SIDE
        corners = np.concatenate([roots, (split + _CHILDREN[:, None] * (sides // 2)).ravel()])
        side = np.concatenate([np.full(len(roots), ROOT_SIDE), *[sides // 2] * 4])
        # No two cells have the same centre. Those of the deepest level have none on the lattice, and never split.
        _, is_split = find(np.sort(split + _DIAGONAL * (sides // 2)), corners + _DIAGONAL * (side // 2))
        is_leaf = ~is_split | (side == 1)
        i, j = unpack(corners[is_leaf])
        side = side[is_leaf]
        rank = np.argsort(_morton(i, j))
        return Leaves(i[rank], j[rank], side[rank])

    def boxes(self, grid: Grid) -> Floats:
        """Left, bottom, right and top of each leaf, in mm."""
        i, j, side = self.leaves
        return np.column_stack([grid.x.length(i), grid.y.length(j), grid.x.length(i + side), grid.y.length(j + side)])

    @cached_property
    def topology(self) -> Topology:
        """The nodes and how the leaves join them."""
        i, j, side = self.leaves
        # NumPy is slow along a short last axis, so these arrays are [corner, leaf].
        corners = pack(i, j) + _CORNERS[:, None] * side
        node_keys, numbers = np.unique(corners, return_inverse=True)
        numbers = numbers.reshape(4, -1)
        cells = numbers.T.copy()
        # Only an edge that has finer cells at both ends can have a node in its middle.
        finest = np.full(len(node_keys), ROOT_SIDE)
        np.minimum.at(finest, numbers.ravel(), np.tile(side, 4))
        finer = finest[numbers] < side
        cell, corner = np.divmod(np.flatnonzero((finer & finer[_NEXT_CORNER]).T), 4)
        first, second = cells[cell, corner], cells[cell, _NEXT_CORNER[corner]]
        middle, hangs = find(node_keys, node_keys[first] + (node_keys[second] - node_keys[first]) // 2)
        return Topology(node_keys, cells, np.column_stack([middle, first, second])[hangs])


def _may_split(roots: Roots, level: int, i: Ints, j: Ints) -> Bools:
    # Beside an unsplit root, 2:1 balance rules out a margin of 2·2^level − 1 cells at each level.
    margin = (2 << level) - 1 if roots.enclosed else 0
    return (i >= margin) & (i < roots.columns << level) & (j < (roots.rows << level) - margin)


def around_tip(first: int, last: int, tip_level: int, ring_cells: int) -> list[Ints]:
    """The cells to split so that each size extends `ring_cells` of its own cells round a stretch of crack.

    The stretch runs from lattice point `first` to `last` and gets cells of `tip_level`.
    """
    wanted = []
    rows = np.arange((ring_cells + 1) // 2)
    for level in range(tip_level):
        side = ROOT_SIDE >> level
        margin = ring_cells * side // 2
        columns = np.arange(max((first - margin) // side, 0), -((-last - margin) // side))
        wanted.append(pack(columns[:, None], rows).ravel())
    return wanted


def clear_of_tip(split: list[Ints], first: int, tip_level: int) -> list[Ints]:
    """The same cells, less those that would put finer ones than the tip's in its way from lattice point `first` on."""
    behind = first - 2 * (ROOT_SIDE >> tip_level)
    return [
        keys if level < tip_level else keys[(unpack(keys)[0] + 3) * (ROOT_SIDE >> level) <= behind]
        for level, keys in enumerate(split)
    ]


def union(*trees: list[Ints] | tuple[Ints, ...]) -> list[Ints]:
    """The cells that any of these lists splits, level by level."""
    depth = max(len(tree) for tree in trees)
    return [np.concatenate([tree[level] for tree in trees if level < len(tree)]) for level in range(depth)]
