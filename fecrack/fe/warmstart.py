"""Starting each step from the same step of the cycle before, moved along with the tip."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.elastic.quads import AT_POINTS
from fecrack.elastic.section import Section
from fecrack.fe.body import Body
from fecrack.fe.steps import Guesses
from fecrack.kernels.decorators import compiled_in_place
from fecrack.meshing.layers import columns_of
from fecrack.meshing.mesh import LOWER_LEFT, UPPER_RIGHT, Mesh, X, Y

_STORED = "warm_"
# What a stored state calls the fields of `Guesses`.
_STORED_FIELDS = ("ends", "cells", "reach", "closed")
# Distances that round to the same part of a tip cell share their matching of cells.
_DISTANCES_PER_CELL = 10
# The point of a cell that lies in its [lower or upper, left or right] quarter.
_POINT_IN_QUARTER = np.array([[0, 1], [3, 2]])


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
        most_rows = len(outcome.closed) * len(shift.cells)
        moved = Guesses(
            ends=np.zeros(len(outcome.ends), np.int64),
            cells=np.empty(most_rows, np.int64),
            trial_strain=np.empty((most_rows, *outcome.trial_strain.shape[1:])),
            closed=outcome.closed.take(shift.old_nodes, axis=1),
        )
        row_after = np.zeros(len(mesh.cells) * body.section.layers, np.int64)
        # numba takes far longer to read named tuples than plain ones.
        _move(tuple(outcome), tuple(shift), row_after, tuple(moved))
        return moved

    def _shift(self, old: Mesh, body: Body, distance: float) -> _Shift:
        if body.mesh is not self._mesh:
            self._mesh, self._shifts = body.mesh, {}
        x = body.mesh.crack_x
        tip_cell = x.item(body.last_tip) - x.item(body.last_tip - 1)
        key = old, round(_DISTANCES_PER_CELL * float(distance) / tip_cell)
        if key not in self._shifts:
            self._shifts[key] = self._match(old, body, distance)
        return self._shifts[key]

    def _match(self, old: Mesh, body: Body, distance: float) -> _Shift:
        outcomes = [memory.outcome for memory in self._memories.values() if memory.mesh is old]
        mesh, section = body.mesh, body.section
        yielded = np.concatenate([outcome.cells for outcome in outcomes]) // section.layers
        travel = mesh.crack_x[body.last_tip] - mesh.crack_x[body.faces.tip]
        sources = np.empty(len(old.cells), np.int64)
        sources = sources[: _list_swept(old.corners, yielded, travel, sources)]

        cells, found = np.empty((2, len(mesh.cells)), np.int64)
        points = np.empty((len(mesh.cells), 4), np.int64)
        moved_corners = old.corners.take(sources, axis=0)
        moved_corners[..., X] += distance
        count = _match_cells(mesh.corners, mesh.centres, moved_corners, cells, found, points)

        old_x = old.crack_x[: outcomes[0].closed.shape[1] // section.planes] + distance
        places = ((old_x[1:] + old_x[:-1]) / 2).searchsorted(mesh.crack_x[: body.last_tip + 1])
        shift = _Shift(cells[:count], sources[found[:count]], points[:count], places)
        return shift if section.axes == 2 else _through_thickness(shift, section)


def _through_thickness(plane: _Shift, section: Section) -> _Shift:
    """Each brick, point and node copies the one at its own depth."""
    both_sheets = np.hstack([plane.old_points, plane.old_points + 4])
    return _Shift(
        cells=columns_of(plane.cells, section.layers).ravel(),
        old_cells=columns_of(plane.old_cells, section.layers).ravel(),
        old_points=np.repeat(both_sheets, section.layers, axis=0),
        old_nodes=columns_of(plane.old_nodes, section.planes).ravel(),
    )


def without_guesses(state: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A state less its warm starts, for going on with other load steps or another release point."""
    return {name: values for name, values in state.items() if not name.startswith(_STORED)}


@compiled_in_place
def _move(old: tuple[Any, ...], shift: tuple[Any, ...], row_after: Ints, moved: tuple[Any, ...]) -> None:
    """In each step of some `Guesses`, list the cells whose old cell yielded, with its strains.

    `row_after` starts as zeros, and holds one more than the latest row of each old cell.
    """
    old_ends, old_yielded, old_strain, _ = old
    cells, old_cells, old_points, _ = shift
    ends, yielded, strain, _ = moved
    count = 0
    for step in range(len(old_ends) - 1):
        first_row, end_row = old_ends[step], old_ends[step + 1]
        for row in range(first_row, end_row):
            row_after[old_yielded[row]] = row + 1
        if end_row > first_row:
            for match in range(len(cells)):
                row = row_after[old_cells[match]] - 1
                if row < first_row:
                    continue
                yielded[count] = cells[match]
                for point in range(strain.shape[1]):
                    for mode in range(strain.shape[2]):
                        strain[count, point, mode] = old_strain[row, old_points[match, point], mode]
                count += 1
        ends[step + 1] = count


@compiled_in_place
def _list_swept(corners: Floats, yielded: Ints, travel: float, listed: Ints) -> int:
    """List the cells that the zone of the `yielded` ones may reach as the tip travels on. Returns how many."""
    left, bottom, right, top = np.inf, np.inf, -np.inf, -np.inf
    for cell in yielded:
        low, high = corners[cell, LOWER_LEFT], corners[cell, UPPER_RIGHT]
        left, bottom, right, top = min(left, low[X]), min(bottom, low[Y]), max(right, high[X]), max(top, high[Y])
    right, top = right + travel, top + travel / 4
    count = 0
    for cell in range(len(corners)):
        low, high = corners[cell, LOWER_LEFT], corners[cell, UPPER_RIGHT]
        if high[X] >= left and high[Y] >= bottom and low[X] <= right and low[Y] <= top:
            listed[count] = cell
            count += 1
    return count


@compiled_in_place
def _match_cells(
    corners: Floats, centres: Floats, old_corners: Floats, cells: Ints, old_cells: Ints, old_points: Ints
) -> int:
    """List each cell whose centre lies in an old one, with that cell and its nearest points. Returns how many."""
    left, right, top = np.inf, -np.inf, -np.inf
    for old in range(len(old_corners)):
        low, high = old_corners[old, LOWER_LEFT], old_corners[old, UPPER_RIGHT]
        left, right, top = min(left, low[X]), max(right, high[X]), max(top, high[Y])
    count = 0
    for cell in range(len(centres)):
        # The nudge settles centres that fall on an old edge.
        x, y = centres[cell, X] + 1e-3 * (corners[cell, UPPER_RIGHT, X] - centres[cell, X]), centres[cell, Y]
        if x < left or x > right or y > top:
            continue
        for old in range(len(old_corners)):
            low, high = old_corners[old, LOWER_LEFT], old_corners[old, UPPER_RIGHT]
            if not (low[X] <= x <= high[X] and low[Y] <= y <= high[Y]):
                continue
            cells[count], old_cells[count] = cell, old
            for point in range(4):
                along = up = 0.0
                for corner in range(4):
                    along += AT_POINTS[point, corner] * corners[cell, corner, X]
                    up += AT_POINTS[point, corner] * corners[cell, corner, Y]
                is_right, is_upper = 2 * along > low[X] + high[X], 2 * up > low[Y] + high[Y]
                old_points[count, point] = _POINT_IN_QUARTER[int(is_upper), int(is_right)]
            count += 1
            break
    return count
