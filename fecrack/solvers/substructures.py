"""The stored matrices of a dissection's substructures, or parts, and which of them are out of date.

A part's unknowns are its pivots p, which no other part holds, and then its boundary b. Its matrix is stored by rows,
upper triangle only, and followed by two right-hand sides: the constant one and the one per unit load. Elimination turns

    [ Kpp  Kpb | fp ]        [ U  W = U⁻ᵀ·Kpb | g = U⁻ᵀ·fp ]
    [      Kbb | fb ]  into  [    Kbb − WᵀW   | fb − Wᵀg   ]     where Kpp = UᵀU (Cholesky).

The lower rows are the condensed equations, which the parent adds to its other child's. The upper ones give the pivots'
displacements from the boundary's: U·up = g − W·ub.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from fecrack.arrays import Bools, Floats, Ints, Record, Records
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.tiles import TILE, whole_tiles
from fecrack.solvers.dissection import Dissection
from fecrack.solvers.equations import Equations, Ties

#: A part holds `elements[first:last]` and the unknowns `dofs[start : start + size]`, of which it eliminates the first
#: `pivots`. Its matrix starts at `values[offset]`, in rows that are `width` long, but those from the row `packed` on
#: leave out the tiles left of the diagonal. A `watched` part is solved in every iteration. `thread` is the last to have
#: condensed it.
PART = np.dtype(
    [(name, np.int64) for name in ("parent", "child", "first", "last", "start", "size", "pivots", "offset", "width")]
    + [("packed", np.int64), ("thread", np.int64)]
    + [(name, np.bool_) for name in ("stale", "watched")],
    align=True,
)
#: A degree of freedom whose support may change, and its conditions when they were last taken up.
SUPPORT = np.dtype([("dof", np.int64), ("force", float), ("prescribed", float), ("fixed", np.bool_)], align=True)
#: The part that eliminates a degree of freedom, and where in `values` its row is kept aside for its reaction, or −1.
UNKNOWN = np.dtype([("part", np.int64), ("kept", np.int64), ("unit_load", float)], align=True)
#: `values` starts with a row of zeros, as long as any other.
ZEROS = 0


class Storage:
    """Memory that each mesh's matrices take over from the last one's. The system is slow to hand out fresh pages."""

    def __init__(self) -> None:
        self._numbers = np.empty(0)

    def take(self, count: int) -> Floats:
        """Room for so many numbers, from the start of a line of the cache. What was taken before is lost."""
        if len(self._numbers) < count + TILE:
            # The spare part costs nothing until it is written to.
            self._numbers = np.empty(0)
            self._numbers = np.empty(count + count // 4 + TILE)
        start = -self._numbers.ctypes.data // self._numbers.itemsize % TILE
        return self._numbers[start : start + count]


class Substructures(NamedTuple):
    """`order` lists the parts, children first. `slot` has the row in the parent of each of `dofs` that is passed on.

    An element lies in the part `leaves[element]`, where the nodes of its corners start at the rows `corner_rows`.
    `queue` is work space for a list of parts.
    """

    parts: Records
    order: Ints
    queue: Ints
    elements: Ints
    leaves: Ints
    corner_rows: Ints
    dofs: Ints
    slot: Ints
    unknowns: Records
    supports: Records
    values: Floats

    @classmethod
    def of(
        cls, equations: Equations, tree: Dissection, crack_dofs: Ints, ties: Ties | None, storage: Storage
    ) -> "Substructures":
        """Room for every substructure. Only the `crack_dofs` have reactions, and supports that may change."""
        per_node, layers = equations.per_node, len(equations.starts) // len(tree.cells)
        free = np.ones(len(equations.fixed), bool)
        unknowns = np.zeros(len(free), UNKNOWN)
        unknowns["part"] = np.repeat(tree.part_of_node, per_node)
        unknowns["kept"] = -1
        unknowns["unit_load"] = equations.unit_load
        if ties is not None:
            free[ties.dofs] = False
            unknowns["unit_load"] = ties.gather(equations.unit_load)
        free_at_node = np.diff(np.cumsum(free)[per_node - 1 :: per_node], prepend=0)
        # Where in `dofs` each of the tree's nodes starts.
        rows = np.zeros(len(tree.nodes) + 1, np.int64)
        np.cumsum(free_at_node[tree.nodes], out=rows[1:])

        parts = np.zeros(len(tree.child), PART)
        parts["parent"], parts["child"], parts["stale"] = tree.parent, tree.child, True
        parts["first"], parts["last"] = layers * tree.span.T
        parts["start"], parts["size"] = rows[tree.start[:-1]], np.diff(rows[tree.start])
        parts["pivots"] = rows[tree.start[:-1] + tree.inner] - parts["start"]
        parts["width"] = width = _widths(parts["size"], per_node)
        parts["packed"] = width if per_node == 2 else whole_tiles(parts["pivots"])
        matrices = _packed_start(width, parts["packed"], width) + TILE
        ends = np.cumsum(np.hstack([width.max() + TILE, matrices, width[unknowns["part"][crack_dofs]]]))
        parts["offset"], unknowns["kept"][crack_dofs] = ends[: len(parts)], ends[len(parts) : -1]
        values = storage.take(int(ends[-1]))
        values[ZEROS : ends[0]] = 0.0

        dofs, slot = np.empty((2, rows[-1]), np.int64)
        _list_dofs(tree.start, tree.parent, tree.nodes, tree.slot, rows, free.reshape(-1, per_node), dofs, slot)
        first = tree.start[tree.leaf_of_cell, None]
        supports = np.zeros(len(crack_dofs), SUPPORT)
        supports["dof"] = crack_dofs
        # The parts furthest from the root's own leaf come first, as most others wait for them.
        order = np.lexsort((parts["last"], -parts["first"]))
        return cls(
            parts=parts,
            order=order,
            queue=order.copy(),
            elements=(layers * tree.cells[:, None] + np.arange(layers)).ravel(),
            leaves=np.repeat(tree.leaf_of_cell, layers),
            corner_rows=np.repeat(rows[first + tree.cell_slot] - rows[first], layers, axis=0),
            dofs=dofs,
            slot=slot,
            unknowns=unknowns,
            supports=supports,
            values=values,
        )

    def watch_only(self, elements: Ints) -> None:
        """Watch the parts that hold these elements, and the root."""
        _, _, count = self.within(np.append(self.leaves[elements], 0))
        self.parts["watched"] = count > 0

    def within(self, listed: Ints) -> tuple[Ints, Ints, Ints]:
        """Sort some parts into the order of elimination, in which those inside any one part are consecutive.

        Returns the sorting order, and for every part the first that it contains and their number.
        """
        place = np.argsort(self.order)
        order = np.argsort(place[listed], kind="stable")
        listed_places = place[listed][order]
        earliest_inside = np.searchsorted(-self.parts["first"][self.order], -self.parts["last"], "right")
        first = np.searchsorted(listed_places, earliest_inside)
        return order, first, np.searchsorted(listed_places, place, "right") - first


def _widths(sizes: Ints, per_node: int) -> Ints:
    """Rows hold the two right-hand sides too, and are a whole number of tiles long."""
    if per_node == 2:
        return np.asarray(whole_tiles(sizes + 2))
    tiles = whole_tiles(sizes + 2) // TILE
    # Rows that lie a power of two apart would push each other out of the cache.
    return TILE * np.where(tiles % 8 == 0, tiles + 1, tiles)


@compiled_part
def _packed_start(width: Any, packed: Any, block: Any) -> Any:
    """How many numbers a matrix stores before a block of its packed rows.

    Each such row has a spare tile before it, for what spills over the row above and left of its own diagonal.
    """
    return packed * width + (block - packed) * (2 * width + 3 * TILE - packed - block) // 2


@compiled_part
def row_spacing(part: Record, row: int) -> int:
    """The distance from one row of a part's matrix to the next, in the same block of eight."""
    return part.width if row < part.packed else part.width + TILE - row // TILE * TILE  # type: ignore[no-any-return]


@compiled_part
def row_start(part: Record, row: int) -> int:
    """Where in `values` a row of a part's matrix has, or would have, its column 0."""
    if row < part.packed:
        return part.offset + row * part.width  # type: ignore[no-any-return]
    block = row // TILE * TILE
    first_row = part.offset + _packed_start(part.width, part.packed, block) + TILE - block
    return first_row + (row - block) * row_spacing(part, row)  # type: ignore[no-any-return]


@compiled_in_place
def _list_dofs(
    start: Ints, parent: Ints, nodes: Ints, node_slot: Ints, rows: Ints, free: Bools, dofs: Ints, slot: Ints
) -> None:
    for part in range(len(parent)):
        above = start[max(parent[part], 0)]
        for place in range(start[part], start[part + 1]):
            row, target = rows[place], rows[above + node_slot[place]] - rows[above]
            for unknown in range(free.shape[1]):
                if free[nodes[place], unknown]:
                    dofs[row], slot[row] = nodes[place] * free.shape[1] + unknown, target
                    row, target = row + 1, target + 1


@compiled_part
def _mark(index: int, parts: Records) -> None:
    while index >= 0 and not parts[index].stale:
        parts[index].stale = parts[index].watched = True
        index = parts[index].parent


@compiled_part
def list_stale(changed: Ints, equations: Equations, tree: Substructures) -> int:
    """Put the parts that hold a changed element or support in `tree.queue`, parents first, and return how many.

    What has changed once is watched from then on.
    """
    parts, queue = tree.parts, tree.queue
    for element in changed:
        _mark(tree.leaves[element], parts)
    for known in tree.supports:
        dof = known.dof
        fixed, force, prescribed = equations.fixed[dof], equations.point_force[dof], equations.prescribed[dof]
        if known.fixed != fixed or known.force != force or known.prescribed != prescribed:
            known.fixed, known.force, known.prescribed = fixed, force, prescribed
            _mark(tree.unknowns[dof].part, parts)
    if not parts[0].stale:
        return 0
    # The far end of the queue, from `top` on, is a stack of those still to list.
    count, top = 0, len(queue) - 1
    queue[top] = 0
    while top < len(queue):
        queue[count] = queue[top]
        first_child = parts[queue[count]].child
        count, top = count + 1, top + 1
        if first_child < 0:
            continue
        for child in (first_child + 1, first_child):
            if parts[child].stale:
                top -= 1
                queue[top] = child
    return count


@compiled_part
def _entry(part: Record, row: int, column: int) -> int:
    """Where in `values` an entry of a pivot's row or column is stored."""
    return part.offset + min(row, column) * part.width + max(row, column)  # type: ignore[no-any-return]


@compiled_part
def load_and_support(part: Record, equations: Equations, dofs: Ints, unknowns: Records, values: Floats) -> None:
    """Load a part's pivots. Keep aside the rows that give reactions, and give fixed ones the identity."""
    base, width, size, any_fixed = part.offset, part.width, part.size, False
    for row in range(part.pivots):
        dof = dofs[part.start + row]
        values[base + row * width + size] += equations.point_force[dof]
        values[base + row * width + size + 1] += unknowns[dof].unit_load
        any_fixed |= equations.fixed[dof]
        if equations.fixed[dof] and unknowns[dof].kept >= 0:
            for column in range(size + 2):
                values[uint64(unknowns[dof].kept + column)] = values[uint64(_entry(part, row, column))]
    if not any_fixed:
        return
    for row in range(part.pivots):
        dof = dofs[part.start + row]
        if not equations.fixed[dof]:
            continue
        prescribed = equations.prescribed[dof]
        if prescribed != 0:
            for other in range(size):
                values[row_start(part, other) + size] -= values[_entry(part, row, other)] * prescribed
        for earlier in range(row):
            values[uint64(base + earlier * width + row)] = 0.0
        for at in range(uint64(base + row * width + row), uint64(base + row * width + size + 2)):
            values[at] = 0.0
        values[base + row * width + row], values[base + row * width + size] = 1.0, prescribed
