"""The loads at which crack-face nodes lift off or touch, found inside a load step.

Between two converged steps the plastic strain is taken to change in proportion to the load. What is
left is elastic contact, gap = w + G·force with w linear in the load, and its path is followed exactly
from one change of contact to the next. An elastic step is therefore resolved without error.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.errors import AnalysisError
from fecrack.fe.tableau import Tableau, follow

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


class Trace(NamedTuple):
    """One step in detail: the load at which each node last changed its contact (the tip: the sign of its
    force), and rows of (load, gauges...) at every change and at the end."""

    switch_loads: Floats
    readings: Floats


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
        self._aimed: dict[int, tuple[Floats, Floats]] = {}
        self._tableau = Tableau.of(self._flexibility)

    def trace(self, before: Faces, after: Faces) -> Trace:
        """What happened between two converged steps."""
        gauge_rows, forces = self._gauges(before.tip)[0], after.force - before.force
        times, events, _ = self._follow(before, after.gap - before.gap - self._flexibility @ forces)
        start = np.append(before.load, before.gauges)
        change = np.append(after.load, after.gauges - gauge_rows @ forces) - start
        readings = start + events[:, :1] * change
        readings[:, 1:] += events[:, 1:] - gauge_rows @ before.force
        return Trace(before.load + times * change[0], readings)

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
            values = path._follow(states[-1], (load - states[-1].load) * per_load)[2]
            closed = path._tableau.closed.copy()
            states.append(before._replace(load=load, closed=closed, gap=values * ~closed, force=values * closed))
        return states[1:]

    def elastic_lift_off(self, faces: Faces, limit: float) -> tuple[float, Bools]:
        """The load, up to `limit`, at which elastic loading lifts one of the first nodes, and the contact then."""
        events = self._follow(faces, (limit - faces.load) * self._unit_gaps, until_lift_off=True)[1]
        return faces.load + events[-1, 0] * (limit - faces.load), self._tableau.closed.copy()

    def open_crack(self, faces: Faces) -> tuple[Floats, Floats]:
        """Gaps and then gauge readings if no face touched: at the load of `faces`, and per unit load."""
        tip, (gauge_rows, unit_readings) = faces.tip * self._planes, self._gauges(faces.tip)
        force = faces.force[:tip]
        gaps = np.column_stack([self._flexibility[:, :tip] @ force, self._unit_gaps])
        readings = np.column_stack([gauge_rows[:, :tip] @ force, unit_readings])
        holding = np.linalg.solve(self._flexibility[tip:, tip:], gaps[tip:])
        gaps, readings = gaps - self._flexibility[:, tip:] @ holding, readings - gauge_rows[:, tip:] @ holding
        by_contact, per_load = np.vstack([gaps, readings]).T
        return np.append(faces.gap, faces.gauges) - by_contact, per_load

    def front_tension(self, tip: int) -> tuple[Floats, Floats]:
        """The pull on each node of an open crack's front, under a unit force on each face node and a unit load."""
        front = tip * self._planes
        ligament = self._flexibility[front:, front:]
        shares = np.linalg.solve(ligament, np.eye(len(ligament), self._planes)).T
        return shares @ self._flexibility[front:, :front], shares @ self._unit_gaps[front:]

    def _gauges(self, tip: int) -> tuple[Floats, Floats]:
        """The readings under a unit force on each face node, and under a unit load."""
        if tip not in self._aimed:
            readings = self._gauges_at(tip) @ self._gauge_response
            self._aimed[tip] = readings[:, :-1].copy(), readings[:, -1]
        return self._aimed[tip]

    def _follow(self, faces: Faces, change: Floats, until_lift_off: bool = False) -> tuple[Floats, Floats, Floats]:
        values, gauge_rows = np.where(faces.closed, faces.force, faces.gap), self._gauges(faces.tip)[0]
        events = np.empty((_MOST_EVENTS_PER_NODE * len(values) + 1, 1 + len(gauge_rows)))
        front = faces.tip * self._planes
        places = front - self._planes * until_lift_off, front, front + self._planes
        times, count = follow(self._tableau, faces.closed, values, change, places, gauge_rows, events)
        if not count:
            raise AnalysisError("the order in which the crack faces open could not be resolved")
        return times, events[:count], values
