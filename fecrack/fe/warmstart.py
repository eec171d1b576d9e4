"""Starting each step from the same step of the cycle before, moved along with the tip."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints, compiled
from fecrack.elastic.quads import AT_POINTS
from fecrack.fe.body import Body, Guess
from fecrack.meshing.mesh import Mesh


class _Memory(NamedTuple):
    mesh: Mesh
    tip: int
    outcome: Guess


class _Shift(NamedTuple):
    """For the new `cells`: the old cell and points they take after. For each place on the face: the old place."""

    cells: Ints
    old_cells: Ints
    old_points: Ints
    old_nodes: Ints


class WarmStarts:
    """Remembers how each named step ended. A guess changes the cost of a step, never its solution."""

    def __init__(self) -> None:
        self._memories: dict[Hashable, _Memory] = {}
        self._shifts: dict[tuple[Mesh, float], _Shift] = {}
        self._mesh: Mesh | None = None

    def remember(self, step: Hashable, body: Body) -> None:
        """Keep the step that the body has just converged."""
        self._memories[step] = _Memory(body.mesh, body.faces.tip, body.outcome)

    def guess(self, step: Hashable, body: Body, advance: int = 0) -> Guess | None:
        """The remembered step, moved to the body's tip (or `advance` nodes past it)."""
        if step not in self._memories:
            return None
        mesh, tip, outcome = self._memories[step]
        shift = self._shift(mesh, body, body.mesh.crack_x[body.faces.tip + advance] - mesh.crack_x[tip])
        row_of = np.full(len(mesh.cells) * body.section.layers, -1)
        row_of[outcome.cells] = np.arange(len(outcome.cells))
        rows = row_of[shift.old_cells]
        known = rows >= 0
        reach = outcome.reach[rows[known, None], shift.old_points[known]]
        closed = outcome.closed.reshape(-1, body.section.planes)[np.minimum(shift.old_nodes, tip)]
        return Guess(shift.cells[known], reach, closed.ravel())

    def _shift(self, old: Mesh, body: Body, distance: float) -> _Shift:
        if body.mesh is not self._mesh:
            self._mesh, self._shifts = body.mesh, {}
        name = old, float(f"{distance:.6e}")
        if name not in self._shifts:
            self._shifts[name] = self._match(old, body, distance)
        return self._shifts[name]

    def _match(self, old: Mesh, body: Body, distance: float) -> _Shift:
        yielded = np.concatenate([memory.outcome.cells for memory in self._memories.values() if memory.mesh is old])
        old_corners = old.nodes[old.cells]
        # Cells that will yield before the next mesh lie in the present zone, swept to the last tip.
        layers, sides = body.section.layers, body.section.points // 4
        zone = old_corners[np.unique(yielded // layers)].reshape(-1, 2)
        travel = body.mesh.crack_x[body.last_tip] - body.mesh.crack_x[body.faces.tip]
        low, high = zone.min(axis=0, initial=np.inf), zone.max(axis=0, initial=-np.inf) + travel * np.array([1, 0.25])
        sources = np.flatnonzero(((old_corners[:, 2] >= low) & (old_corners[:, 0] <= high)).all(axis=1))
        cells, found, points = _match_cells(
            body.mesh.nodes[body.mesh.cells], body.centres, old_corners[sources] + (distance, 0.0)
        )
        old_x = old.crack_x + distance
        nodes = np.searchsorted((old_x[1:] + old_x[:-1]) / 2, body.mesh.crack_x[: body.last_tip + 1])
        new, before = ((layers * each[:, None] + np.arange(layers)).ravel() for each in (cells, sources[found]))
        points = np.hstack([points + 4 * side for side in range(sides)])
        return _Shift(new, before, np.repeat(points, layers, axis=0), nodes)


@compiled
def _match_cells(corners: Floats, centres: Floats, old_corners: Floats) -> tuple[Ints, Ints, Ints]:
    """The cells whose centre lies in an old cell's box, that old cell, and its nearest points."""
    boxes = np.empty((len(old_corners), 4))
    for old in range(len(old_corners)):
        for axis in range(2):
            a, b, c, d = old_corners[old, :, axis]
            boxes[old, axis], boxes[old, 2 + axis] = min(a, b, c, d), max(a, b, c, d)
    cells, found = np.empty(len(centres), np.int64), np.empty(len(centres), np.int64)
    points, count = np.zeros((len(centres), 4), np.int64), 0
    for cell in range(len(centres)):
        # The nudge settles centres that fall on an old edge.
        x = centres[cell, 0] + 1e-3 * (corners[cell, 2, 0] - centres[cell, 0])
        y = centres[cell, 1]
        for old in range(len(boxes)):
            if boxes[old, 0] <= x <= boxes[old, 2] and boxes[old, 1] <= y <= boxes[old, 3]:
                for point in range(4):
                    nearest = np.inf
                    for other in range(4):
                        dx = dy = 0.0
                        for k in range(4):
                            dx += (
                                AT_POINTS[point, k] * corners[cell, k, 0] - AT_POINTS[other, k] * old_corners[old, k, 0]
                            )
                            dy += (
                                AT_POINTS[point, k] * corners[cell, k, 1] - AT_POINTS[other, k] * old_corners[old, k, 1]
                            )
                        if dx * dx + dy * dy < nearest:
                            nearest, points[count, point] = dx * dx + dy * dy, other
                cells[count], found[count] = cell, old
                count += 1
                break
    return cells[:count], found[:count], points[:count]
