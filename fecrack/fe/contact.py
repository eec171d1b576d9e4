"""The loads at which crack-face nodes lift off or touch, found inside a load step.

Between two converged steps the plastic strain is taken to change in proportion to the load. What is
left is elastic contact, gap = w + G·force with w linear in the load, and its path is followed exactly
from one change of contact to the next. An elastic step is therefore resolved without error.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from fecrack.arrays import Bools, Floats
from fecrack.errors import AnalysisError
from fecrack.fe.tableau import Tableau, follow, follow_steps
from fecrack.kernels.decorators import compiled_in_place

_MOST_EVENTS_PER_NODE = 100


class Faces(NamedTuple):
    """The crack line from its start to the last tip of this mesh, at one load.

    The arrays go along the line, and within each place through the section's planes.
    Nodes from the place `tip` on are `closed` for good. `gap` is one face's; `force` is positive in compression.
    `gauges` are the mouth opening, the back-face strain and each extensometer's opening.
    """

    load: float
    tip: int
    closed: Bools
    gap: Floats
    force: Floats
    gauges: Floats


class HalfCycle(NamedTuple):
    """The converged steps from one turning point to the next, and what happened inside each.

    `closed` and `force` have a row for each of the `faces`. `switch_loads` has one for each step between them: the load
    at which each node last changed its contact (the tip: the sign of its force). `readings` are rows of
    (load, gauges...), linear in between.
    """

    faces: list[Faces]
    closed: Bools
    force: Floats
    switch_loads: Floats
    readings: Floats

    def turning_loads(self, states: Bools, default: Floats | float) -> Floats:
        """The last load at which each of these states of the nodes, a row for each of the `faces`, turned true."""
        loads = np.full(states.shape[1], default)
        _last_turns(states, self.switch_loads, loads)
        return loads


@compiled_in_place
def _last_turns(states: Bools, switch_loads: Floats, loads: Floats) -> None:
    for step in range(len(switch_loads)):
        for node in range(len(loads)):
            if states[step + 1, node] and not states[step, node]:
                loads[node] = switch_loads[step, node]


class _AtTip(NamedTuple):
    """For one tip: the gauges' readings under a unit force on each face node, the stiffness of the ligament's nodes,
    the gaps and readings under a unit force on each of those, and those of the open crack under a unit load."""

    gauge_rows: Floats
    ligament: Floats
    by_ligament: Floats
    per_load: Floats


class ContactPath:
    """Follows contact on one mesh.

    The two responses are those of the free faces' gaps, and of the displacements that the gauges read. They have
    a column for a unit force on each face node, and a last for a unit load. `gauges_at` a tip combines the second.
    """

    def __init__(
        self, face_response: Floats, gauge_response: Floats, gauges_at: Callable[[int], Floats], planes: int = 1
    ) -> None:
        self._planes = planes
        self._flexibility, self._unit_gaps = face_response[:, :-1].copy(), face_response[:, -1].copy()
        self._gauge_response, self._gauges_at = gauge_response, gauges_at
        self._known: dict[int, _AtTip] = {}
        self._tableau = Tableau.of(self._flexibility)

    def trace(self, faces: list[Faces]) -> HalfCycle:
        """What happened between these converged steps, which have one tip."""
        loads, (tip, *_), closed, gap, force, gauges = zip(*faces, strict=True)
        ends = np.empty((len(faces), 1 + len(gauges[0])))
        ends[:, 0], ends[:, 1:] = loads, gauges
        steps, switch_loads = (
            (np.array(closed), np.array(gap), np.array(force), ends),
            np.empty((len(faces) - 1, len(gap[0]))),
        )
        rows, events = self._at(tip).gauge_rows, self._room(len(faces), len(gauges[0]))
        count = follow_steps(self._tableau, self._flexibility, steps, self._places(tip), rows, events, switch_loads)
        return HalfCycle(faces, steps[0], steps[2], switch_loads, _resolved(events, count).copy())

    def inside(self, before: Faces, after: Faces, loads: Floats) -> list[Faces]:
        """The faces at loads between two converged steps. The gauges are left as they were."""
        # On a copy, as the tableau's rounding would otherwise carry into later cycles.
        path = copy.copy(self)
        path._tableau = copy.deepcopy(self._tableau)
        per_load = (after.gap - before.gap - self._flexibility @ (after.force - before.force)) / (
            after.load - before.load
        )
        states = [before]
        for load in loads:
            values = path._follow(states[-1], (load - states[-1].load) * per_load)[1]
            closed = path._tableau.closed.copy()
            states.append(before._replace(load=load, closed=closed, gap=values * ~closed, force=values * closed))
        return states[1:]

    def elastic_lift_off(self, faces: Faces, limit: float) -> tuple[float, Bools]:
        """The load, up to `limit`, at which elastic loading lifts one of the first nodes, and the contact then."""
        events = self._follow(faces, (limit - faces.load) * self._unit_gaps, until_lift_off=True)[0]
        return faces.load + events[-1, 0] * (limit - faces.load), self._tableau.closed.copy()

    def open_crack(self, faces: Faces) -> tuple[Floats, Floats]:
        """Gaps and then gauge readings if no face touched: at the load of `faces`, and per unit load."""
        front, at = faces.tip * self._planes, self._at(faces.tip)
        force = faces.force[:front]
        free = np.concatenate([force @ self._flexibility[:front], at.gauge_rows[:, :front] @ force])
        by_contact = free - at.by_ligament @ (at.ligament @ free[front : len(faces.gap)])
        return np.concatenate([faces.gap, faces.gauges]) - by_contact, at.per_load

    def open_compliances(self, tip: int) -> Floats:
        """The gauges' readings per unit load, if no face touched."""
        return self._at(tip).per_load[len(self._flexibility) :]

    def front_tension(self, tip: int) -> tuple[Floats, Floats]:
        """The pull on each node of an open crack's front, under a unit force on each face node and a unit load."""
        front = tip * self._planes
        ligament = self._flexibility[front:, front:]
        shares = np.linalg.solve(ligament, np.eye(len(ligament), self._planes)).T
        return shares @ self._flexibility[front:, :front], shares @ self._unit_gaps[front:]

    def _at(self, tip: int) -> _AtTip:
        if tip not in self._known:
            front, readings = tip * self._planes, self._gauges_at(tip) @ self._gauge_response
            ligament = dgesv(self._flexibility[front:, front:], np.eye(len(self._flexibility) - front))[2]
            by_ligament = np.concatenate([self._flexibility[:, front:], readings[:, front:-1]])
            # The ligament's nodes are pulled back to the crack plane.
            per_load = np.concatenate([self._unit_gaps, readings[:, -1]])
            per_load -= by_ligament @ (ligament @ self._unit_gaps[front:])
            before = {tip - 1: self._known[tip - 1]} if tip - 1 in self._known else {}
            self._known = before | {tip: _AtTip(readings[:, :-1].copy(), ligament, by_ligament, per_load)}
        return self._known[tip]

    def _places(self, tip: int, until_lift_off: bool = False) -> tuple[int, int, int]:
        front = tip * self._planes
        return front - self._planes * until_lift_off, front, front + self._planes

    def _room(self, steps: int, gauges: int) -> Floats:
        return np.empty((_MOST_EVENTS_PER_NODE * len(self._flexibility) + steps, 1 + gauges))

    def _follow(self, faces: Faces, change: Floats, until_lift_off: bool = False) -> tuple[Floats, Floats]:
        """The events of one step, and the forces and gaps at its end."""
        values, rows = np.where(faces.closed, faces.force, faces.gap), self._at(faces.tip).gauge_rows
        events, places = self._room(1, len(rows)), self._places(faces.tip, until_lift_off)
        count = follow(self._tableau, faces.closed, values, change, places, rows, events, np.empty(len(values)))
        return _resolved(events, count), values


def _resolved(events: Floats, count: int) -> Floats:
    if not count:
        raise AnalysisError("the order in which the crack faces open could not be resolved")
    return events[:count]
