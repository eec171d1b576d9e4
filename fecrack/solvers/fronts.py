"""The stored matrices of a dissection's substructures, and which of them are out of date.

A substructure's matrix is stored by rows, upper triangle only, and followed by two right-hand sides: the constant one
and the one per unit load. Elimination leaves Cholesky's factor in the first rows, and the condensed matrix in the rest.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints, Record, Records
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.lanes import LANES
from fecrack.solvers.dissection import Dissection
from fecrack.solvers.equations import Equations, Ties

#: A part holds `elements[first:last]` and the unknowns `dofs[start : start + size]`, of which it eliminates the first
#: `pivots`. Its matrix starts at `values[offset]`, in rows that are `width` long. A `watched` part is solved in every
#: iteration. `thread` is the last to have condensed it.
PART = np.dtype(
    [(name, np.int64) for name in ("parent", "child", "first", "last", "start", "size", "pivots", "offset", "width")]
    + [("thread", np.int64)]
    + [(name, np.bool_) for name in ("stale", "watched")],
    align=True,
)
#: A degree of freedom whose support may change, and its conditions when they were last taken up.
SUPPORT = np.dtype([("dof", np.int64), ("force", float), ("prescribed", float), ("fixed", np.bool_)], align=True)
#: The part that eliminates a degree of freedom, and where in `values` its row is kept aside for its reaction, or −1.
UNKNOWN = np.dtype([("part", np.int64), ("kept", np.int64), ("unit_load", float)], align=True)


class Fronts(NamedTuple):
    """`order` lists the parts, children first. `slot` has the row in the parent of each of `dofs` that is passed on.

    `homes[element]` has the row in its leaf at which the node of each of its corners starts, and then that leaf.
    `queue` is room for a list of parts.
    """

    parts: Records
    order: Ints
    queue: Ints
    elements: Ints
    homes: Ints
    dofs: Ints
    slot: Ints
    unknowns: Records
    supports: Records
    values: Floats

    @classmethod
    def of(cls, equations: Equations, tree: Dissection, crack_dofs: Ints, ties: Ties | None) -> "Fronts":
        """Room for every substructure. Only the `crack_dofs` have reactions, and supports that may change."""
        per_node, layers = equations.per_node, len(equations.starts) // len(tree.cells)
        free = np.ones(len(equations.fixed), bool)
        unknowns = np.zeros(len(free), UNKNOWN)
        unknowns["part"], unknowns["kept"] = np.repeat(tree.part_of_node, per_node), -1
        unknowns["unit_load"] = equations.unit_load if ties is None else ties.gather(equations.unit_load)
        if ties is not None:
            free[ties.dofs] = False
        rows = np.zeros(len(tree.nodes) + 1, np.int64)
        np.cumsum(np.diff(np.cumsum(free)[per_node - 1 :: per_node], prepend=0)[tree.nodes], out=rows[1:])

        parts = np.zeros(len(tree.child), PART)
        parts["parent"], parts["child"], parts["stale"] = tree.parent, tree.child, True
        parts["first"], parts["last"] = layers * tree.span.T
        parts["start"], parts["size"] = rows[tree.start[:-1]], np.diff(rows[tree.start])
        parts["pivots"] = rows[tree.start[:-1] + tree.inner] - parts["start"]
        parts["width"] = width = (parts["size"] + 2 + LANES - 1) // LANES * LANES
        ends = np.cumsum(np.concatenate([[0], width**2, width[unknowns["part"][crack_dofs]]]))
        parts["offset"], unknowns["kept"][crack_dofs] = ends[: len(parts)], ends[len(parts) : -1]

        dofs, slot = np.empty((2, rows[-1]), np.int64)
        _list_dofs(tree.start, tree.parent, tree.nodes, tree.slot, rows, free.reshape(-1, per_node), dofs, slot)
        first = tree.start[tree.leaf_of_cell, None]
        homes = np.column_stack([rows[first + tree.cell_slot] - rows[first], tree.leaf_of_cell])
        supports = np.zeros(len(crack_dofs), SUPPORT)
        supports["dof"] = crack_dofs
        # The parts furthest from the root's own leaf come first, as most others wait for them.
        order = np.lexsort((parts["last"], -parts["first"]))
        elements = (layers * tree.cells[:, None] + np.arange(layers)).ravel()
        homes = np.repeat(homes, layers, axis=0)
        return cls(parts, order, order.copy(), elements, homes, dofs, slot, unknowns, supports, _aligned(ends[-1]))

    def within(self, listed: Ints) -> tuple[Ints, Ints, Ints]:
        """Sort some parts into the order of elimination, in which those inside any one part are consecutive.

        Returns the sorting order, and for every part the first that it contains and their number.
        """
        place = np.argsort(self.order)
        order = np.argsort(place[listed], kind="stable")
        when, earliest = (
            place[listed][order],
            np.searchsorted(-self.parts["first"][self.order], -self.parts["last"], "right"),
        )
        first = np.searchsorted(when, earliest)
        return order, first, np.searchsorted(when, place, "right") - first


def _aligned(count: int) -> Floats:
    """Room for numbers, such that no four of a row straddle two lines of the processor's cache."""
    room = np.empty(count + LANES)
    return room[-room.ctypes.data // 8 % LANES :]


@compiled_in_place
def _list_dofs(
    start: Ints, parent: Ints, nodes: Ints, node_slot: Ints, rows: Ints, free: Ints, dofs: Ints, slot: Ints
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
def list_stale(changed: Ints, equations: Equations, fronts: Fronts) -> int:
    """Put the parts that hold a changed element or support in `fronts.queue`, parents first, and return how many.

    What has changed once is watched from then on.
    """
    parts, queue = fronts.parts, fronts.queue
    for element in changed:
        _mark(fronts.homes[element, 4], parts)
    for known in fronts.supports:
        dof = known.dof
        fixed, force, prescribed = equations.fixed[dof], equations.point_force[dof], equations.prescribed[dof]
        if known.fixed != fixed or known.force != force or known.prescribed != prescribed:
            known.fixed, known.force, known.prescribed = fixed, force, prescribed
            _mark(fronts.unknowns[dof].part, parts)
    # The far end of the queue is a stack of those still to list.
    count, waiting = 0, len(queue) - parts[0].stale
    queue[-1] = 0
    while waiting < len(queue):
        part, queue[count] = parts[queue[waiting]], queue[waiting]
        count, waiting = count + 1, waiting + 1
        for child in range(part.child + 1, part.child - 1 if part.child >= 0 else 0, -1):
            if parts[child].stale:
                waiting -= 1
                queue[waiting] = child
    return count


@compiled_part
def load_and_support(part: Record, equations: Equations, dofs: Ints, unknowns: Records, values: Floats) -> None:
    """Load a part's own unknowns. Keep aside the rows that give reactions, and give fixed ones the identity."""
    base, width, size, held = part.offset, part.width, part.size, False
    for row in range(part.pivots):
        dof = dofs[part.start + row]
        values[base + row * width + size] += equations.point_force[dof]
        values[base + row * width + size + 1] += unknowns[dof].unit_load
        held |= equations.fixed[dof]
        for column in range(size + 2 if equations.fixed[dof] and unknowns[dof].kept >= 0 else 0):
            values[unknowns[dof].kept + column] = values[base + min(row, column) * width + max(row, column)]
    for row in range(part.pivots if held else 0):
        dof = dofs[part.start + row]
        if equations.fixed[dof]:
            prescribed = equations.prescribed[dof]
            for column in range(size + 2):
                entry = base + min(row, column) * width + max(row, column)
                if prescribed != 0 and column < size:
                    values[base + column * width + size] -= values[entry] * prescribed
                values[entry] = 0.0
            values[base + row * width + row], values[base + row * width + size] = 1.0, prescribed
