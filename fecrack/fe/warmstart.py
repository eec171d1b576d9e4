"""Starting each step from the same step of the cycle before, moved along with the tip."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.elastic.quads import AT_POINTS
from fecrack.fe.body import Body
from fecrack.fe.steps import Guesses
from fecrack.kernels.decorators import compiled_in_place
from fecrack.meshing.mesh import Mesh

_STORED = "warm_"
# What a stored state calls the fields of `Guesses`.
_STORED_FIELDS = ("ends", "cells", "reach", "closed")


class _Memory(NamedTuple):
    mesh: Mesh
    tip: int
    outcome: Guesses


class _Shift(NamedTuple):
    """Where the guess for each place comes from, once the old steps are moved along with the tip.

    `cells[k]` copies `old_cells[k]`, and its point p copies that cell's point `old_points[k, p]`.
    Node n of the crack line copies the contact of `old_nodes[n]`.
    """

    cells: Ints
    old_cells: Ints
    old_points: Ints
    old_nodes: Ints


class WarmStarts:
    """Remembers how each named series of steps went. A guess changes a solution only within the tolerance."""

    def __init__(self) -> None:
        self._memories: dict[str, _Memory] = {}
        self._shifts: dict[tuple[Mesh, int], _Shift] = {}
        self._mesh: Mesh | None = None

    def state(self, body: Body) -> dict[str, np.ndarray]:
        """The steps on the body's mesh, for `restored`."""
        return {
            f"{_STORED}{step}_{name}": np.array(value)
            for step, (mesh, tip, outcome) in self._memories.items()
            for name, value in [("tip", tip), *zip(_STORED_FIELDS, outcome, strict=True)]
            if mesh is body.mesh
        }

    @classmethod
    def restored(cls, state: Mapping[str, np.ndarray], body: Body) -> "WarmStarts":
        """The steps that a state holds, if any, on a body that was made from it."""
        warm = cls()
        for name in sorted(name.removesuffix("_tip") for name in state if name.startswith(_STORED) and "_tip" in name):
            outcome = Guesses(*(state[f"{name}_{field}"].copy() for field in _STORED_FIELDS))
            warm._memories[name.removeprefix(_STORED)] = _Memory(body.mesh, int(state[f"{name}_tip"]), outcome)
        return warm

    def remember(self, step: str, body: Body, outcomes: Guesses) -> None:
        """Keep the outcomes of the steps that the body has just taken."""
        self._memories[step] = _Memory(body.mesh, body.faces.tip, outcomes)

    def guess(self, step: str, body: Body, advance: int = 0) -> Guesses | None:
        """The remembered steps, moved to the body's tip (or `advance` nodes past it)."""
        if step not in self._memories:
            return None
        mesh, tip, outcome = self._memories[step]
        shift = self._shift(mesh, body, body.mesh.crack_x[body.faces.tip + advance] - mesh.crack_x[tip])
        cells = np.empty(len(outcome.closed) * len(shift.cells), np.int64)
        trial_strain, closed = (
            np.empty((len(cells), *outcome.trial_strain.shape[1:])),
            outcome.closed.take(shift.old_nodes, axis=1),
        )
        moved = Guesses(np.zeros_like(outcome.ends), cells, trial_strain, closed)
        _move(outcome, shift, np.zeros(len(mesh.cells) * body.section.layers, np.int64), moved)
        return moved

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
        old_x = old.crack_x[: memories[0].closed.shape[1] // planes] + distance
        places = np.searchsorted((old_x[1:] + old_x[:-1]) / 2, mesh.crack_x[: body.last_tip + 1])
        new, before, nodes = (
            (size * each[:, None] + np.arange(size)).ravel()
            for each, size in ((cells, layers), (found, layers), (places, planes))
        )
        points = np.hstack([points + 4 * side for side in range(sides)])
        return _Shift(new, before, np.repeat(points, layers, axis=0), nodes)


def without_guesses(state: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A state less its warm starts, for going on with other load steps or another release point."""
    return {name: values for name, values in state.items() if not name.startswith(_STORED)}


@compiled_in_place
def _move(old: Guesses, shift: _Shift, row_after: Ints, moved: Guesses) -> None:
    """In each step, list the cells whose old cell yielded, with its strains. `row_after` is room, full of zeros."""
    count = 0
    for step in range(len(old.closed)):
        for row in range(old.ends[step], old.ends[step + 1]):
            row_after[old.cells[row]] = row + 1
        for match in range(len(shift.cells)):
            row = row_after[shift.old_cells[match]] - 1
            if row >= old.ends[step]:
                moved.cells[count] = shift.cells[match]
                for point in range(old.trial_strain.shape[1]):
                    for mode in range(old.trial_strain.shape[2]):
                        moved.trial_strain[count, point, mode] = old.trial_strain[
                            row, shift.old_points[match, point], mode
                        ]
                count += 1
        moved.ends[step + 1] = count


@compiled_in_place
def _match_cells(corners: Floats, centres: Floats, old_corners: Floats, matches: Ints) -> int:
    """List each cell whose centre lies in an old one, with that cell and its nearest points. Returns how many."""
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
