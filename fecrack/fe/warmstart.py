"""Starting each step from the same step of the cycle before, moved along with the tip."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints, compiled_in_place
from fecrack.elastic.quads import AT_POINTS
from fecrack.fe.body import Body
from fecrack.fe.newton import Guess
from fecrack.meshing.mesh import Mesh

_STORED = "warm_"


class _Memory(NamedTuple):
    mesh: Mesh
    tip: int
    outcome: Guess


class _Shift(NamedTuple):
    """For the new `cells`: the old cell and points they take after. For each face node: the old one."""

    cells: Ints
    old_cells: Ints
    old_points: Ints
    old_nodes: Ints


class WarmStarts:
    """Remembers how each named step ended. A guess changes the cost of a step, never its solution."""

    def __init__(self) -> None:
        self._memories: dict[str, _Memory] = {}
        self._shifts: dict[tuple[Mesh, int], _Shift] = {}
        self._mesh: Mesh | None = None

    def state(self, body: Body) -> dict[str, np.ndarray]:
        """The steps on the body's mesh, for `restored`."""
        return {
            f"{_STORED}{step}_{name}": np.array(value)
            for step, (mesh, tip, outcome) in self._memories.items()
            for name, value in {"tip": tip, **outcome._asdict()}.items()
            if mesh is body.mesh
        }

    @classmethod
    def restored(cls, state: Mapping[str, np.ndarray], body: Body) -> "WarmStarts":
        """The steps that a state holds, if any, on a body that was made from it."""
        warm = cls()
        for name in sorted(name.removesuffix("_tip") for name in state if name.startswith(_STORED) and "_tip" in name):
            outcome = Guess(*(state[f"{name}_{field}"].copy() for field in Guess._fields))
            warm._memories[name.removeprefix(_STORED)] = _Memory(body.mesh, int(state[f"{name}_tip"]), outcome)
        return warm

    def remember(self, step: str, body: Body) -> None:
        """Keep the step that the body has just converged."""
        self._memories[step] = _Memory(body.mesh, body.faces.tip, body.outcome)

    def guess(self, step: str, body: Body, advance: int = 0) -> Guess | None:
        """The remembered step, moved to the body's tip (or `advance` nodes past it)."""
        if step not in self._memories:
            return None
        mesh, tip, outcome = self._memories[step]
        shift = self._shift(mesh, body, body.mesh.crack_x[body.faces.tip + advance] - mesh.crack_x[tip])
        closed = outcome.closed[shift.old_nodes]
        if not len(outcome.cells):
            return body.elastic_guess(closed)
        cells, reach = np.empty_like(shift.cells), np.empty((len(shift.cells), *outcome.reach.shape[1:]))
        count = _move(outcome.cells, outcome.reach, *shift[:3], cells, reach)
        return Guess(cells[:count], reach[:count], closed)

    def _shift(self, old: Mesh, body: Body, distance: float) -> _Shift:
        if body.mesh is not self._mesh:
            self._mesh, self._shifts = body.mesh, {}
        name = (
            old,
            round(float(distance / (body.mesh.crack_x[body.last_tip] - body.mesh.crack_x[body.last_tip - 1])) * 1e5),
        )
        if name not in self._shifts:
            self._shifts[name] = self._match(old, body, distance)
        return self._shifts[name]

    def _match(self, old: Mesh, body: Body, distance: float) -> _Shift:
        memories = [memory.outcome for memory in self._memories.values() if memory.mesh is old]
        mesh, layers, planes, sides = body.mesh, body.section.layers, body.section.planes, body.section.points // 4
        # Cells that will yield before the next mesh lie in the present zone, swept to the last tip.
        zone = old.corners[np.concatenate([outcome.cells for outcome in memories]) // layers].reshape(-1, 2).T.copy()
        travel = mesh.crack_x[body.last_tip] - mesh.crack_x[body.faces.tip]
        low, high = zone.min(axis=1, initial=np.inf), zone.max(axis=1, initial=-np.inf) + travel * np.array([1, 0.25])
        (left, bottom), (right, top) = old.corners[:, 0].T, old.corners[:, 2].T
        sources = np.flatnonzero((right >= low[0]) & (top >= low[1]) & (left <= high[0]) & (bottom <= high[1]))
        matches = np.empty((len(mesh.cells), 6), np.int64)
        count = _match_cells(mesh.corners, mesh.centres, old.corners[sources] + (distance, 0.0), matches)
        cells, found, points = matches[:count, 0], sources[matches[:count, 1]], matches[:count, 2:]
        old_x = old.crack_x[: len(memories[0].closed) // planes] + distance
        places = np.searchsorted((old_x[1:] + old_x[:-1]) / 2, mesh.crack_x[: body.last_tip + 1])
        new, before, nodes = (
            (size * each[:, None] + np.arange(size)).ravel()
            for each, size in ((cells, layers), (found, layers), (places, planes))
        )
        points = np.hstack([points + 4 * side for side in range(sides)])
        return _Shift(new, before, np.repeat(points, layers, axis=0), nodes)


@compiled_in_place
def _move(
    yielded: Ints, reach: Floats, cells: Ints, old_cells: Ints, old_points: Ints, moved: Ints, moved_reach: Floats
) -> int:
    """List the cells whose old cell is among those that `yielded`, which are sorted, with its reach. Returns how many."""
    count = 0
    for match in range(len(cells)):
        low, high = 0, len(yielded) - 1
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if yielded[middle] < old_cells[match] else (low, middle)
        if yielded[low] == old_cells[match]:
            moved[count] = cells[match]
            for point in range(reach.shape[1]):
                for mode in range(reach.shape[2]):
                    moved_reach[count, point, mode] = reach[low, old_points[match, point], mode]
            count += 1
    return count


@compiled_in_place
def _match_cells(corners: Floats, centres: Floats, old_corners: Floats, matches: Ints) -> int:
    """List each cell whose centre lies in an old cell's box, with that cell and its nearest points. Returns how many."""
    left, right, top, count = np.inf, -np.inf, -np.inf, 0
    for box in old_corners:
        left, right, top = min(left, box[0, 0]), max(right, box[2, 0]), max(top, box[2, 1])
    for cell in range(len(centres)):
        # The nudge settles centres that fall on an old edge.
        x, y = centres[cell, 0] + 1e-3 * (corners[cell, 2, 0] - centres[cell, 0]), centres[cell, 1]
        for old in range(len(old_corners) if left <= x <= right and y <= top else 0):
            box = old_corners[old]
            if not (box[0, 0] <= x <= box[2, 0] and box[0, 1] <= y <= box[2, 1]):
                continue
            matches[count, 0], matches[count, 1] = cell, old
            for point in range(4):
                along = up = 0.0
                for corner in range(4):
                    along += AT_POINTS[point, corner] * corners[cell, corner, 0]
                    up += AT_POINTS[point, corner] * corners[cell, corner, 1]
                is_right, is_upper = 2 * along > box[0, 0] + box[2, 0], 2 * up > box[0, 1] + box[2, 1]
                matches[count, 2 + point] = 3 - is_right if is_upper else 0 + is_right
            count += 1
            break
    return count
