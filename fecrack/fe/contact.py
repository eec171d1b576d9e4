"""The loads at which crack-face nodes lift off or touch, found inside a load step.

Between two converged steps the plastic strain is taken to change in proportion to the load. What is
left is elastic contact, gap = w + G·force with w linear in the load, and its path is followed exactly
from one change of contact to the next. An elastic step is therefore resolved without error.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from fecrack.arrays import Bools, Floats
from fecrack.errors import AnalysisError
from fecrack.fe.tableau import Tableau, follow, follow_steps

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


class _AtTip(NamedTuple):
    """Elastic responses, with the tip at one place."""

    #: The gauges' readings under a unit force on each node of the crack line, with all of those free.
    gauge_rows: Floats
    #: The gaps when one node of the ligament is given a unit gap, and its others are held. A row for each node.
    by_ligament: Floats
    #: Those of the open crack.
    gaps_per_load: Floats
    readings_per_load: Floats


class ContactPath:
    """Follows contact on one mesh.

    The free faces' gaps are `flexibility` times the forces on them, plus `unit_gaps` times the load. `gauge_response`
    is the same for the displacements that the gauges read, with the load's column last. `gauges_at` a tip sums them.
    """

    def __init__(
        self,
        flexibility: Floats,
        unit_gaps: Floats,
        gauge_response: Floats,
        gauges_at: Callable[[int], Floats],
        planes: int = 1,
    ) -> None:
        self._planes = planes
        self._flexibility, self._unit_gaps = flexibility, unit_gaps
        self._gauge_response, self._gauges_at = gauge_response, gauges_at
        self._known: dict[int, _AtTip] = {}
        self._tableau = Tableau.of(self._flexibility)
        self._pulls: dict[int, Floats] = {}

    def trace(self, faces: list[Faces]) -> HalfCycle:
        """What happened between these converged steps, which have one tip."""
        tip, gauges = faces[0].tip, len(faces[0].gauges)
        closed = np.array([step.closed for step in faces])
        gap = np.array([step.gap for step in faces])
        force = np.array([step.force for step in faces])
        readings = np.array([[step.load, *step.gauges.tolist()] for step in faces])
        switch_loads = np.empty((len(faces) - 1, gap.shape[1]))
        steps, rows, events = (closed, gap, force, readings), self._at(tip).gauge_rows, self._events(len(faces), gauges)
        count = follow_steps(self._tableau, self._flexibility, steps, self._places(tip), rows, events, switch_loads)
        return HalfCycle(faces, closed, force, switch_loads, _resolved(events, count).copy())

    def inside(self, before: Faces, after: Faces, loads: Floats) -> list[Faces]:
        """The faces at loads between two converged steps. The gauges are left as they were."""
        # On a copy, as the tableau's rounding would otherwise carry into later cycles.
        path = copy.copy(self)
        path._tableau = copy.deepcopy(self._tableau)
        free_change = after.gap - before.gap - self._flexibility @ (after.force - before.force)
        per_load = free_change / (after.load - before.load)
        states = [before]
        for load in loads:
            _, values = path._follow(states[-1], (load - states[-1].load) * per_load)
            closed = path._tableau.closed.copy()
            gap, force = np.where(closed, 0.0, values), np.where(closed, values, 0.0)
            states.append(before._replace(load=load, closed=closed, gap=gap, force=force))
        return states[1:]

    def elastic_lift_off(self, faces: Faces, limit: float) -> tuple[float, Bools]:
        """The load, up to `limit`, at which elastic loading lifts one of the first nodes, and the contact after."""
        events, forces = self._follow(faces, (limit - faces.load) * self._unit_gaps, until_lift_off=True)
        time, closed = events.item(-1, 0), self._tableau.closed.copy()
        if time < 1:
            # That node has neither force nor gap. A step to this load mostly finds it open.
            first_nodes = slice((faces.tip - 1) * self._planes, faces.tip * self._planes)
            closed[first_nodes.start + forces[first_nodes].argmin()] = False
        return faces.load + time * (limit - faces.load), closed

    def open_crack(self, faces: Faces) -> tuple[Floats, Floats]:
        """The gaps if no face touched: at the load of `faces`, and per unit load."""
        front, at = faces.tip * self._planes, self._at(faces.tip)
        force = faces.force[:front]
        free = force @ self._flexibility[:front]
        by_contact = free - free[front:] @ at.by_ligament
        return faces.gap - by_contact, at.gaps_per_load

    def open_compliances(self, tip: int) -> Floats:
        """The gauges' readings per unit load, if no face touched."""
        return self._at(tip).readings_per_load

    def front_tension(self, tip: int) -> tuple[Floats, Floats]:
        """The pull on each node of an open crack's front, under a unit force on each face node and a unit load."""
        front = tip * self._planes
        ligament = self._flexibility[front:, front:]
        shares = np.linalg.solve(ligament, np.eye(len(ligament), self._planes)).T
        return shares @ self._flexibility[front:, :front], shares @ self._unit_gaps[front:]

    def pull_when_shut(self, first: int) -> Floats:
        """The force [place, plane] that holds each node shut under a unit load, if all from this place on are."""
        if first not in self._pulls:
            held, pull = slice(first * self._planes, None), np.zeros(len(self._unit_gaps))
            _, pull[held], _ = dposv(self._flexibility[held, held], self._unit_gaps[held])
            self._pulls[first] = pull.reshape(-1, self._planes)
        return self._pulls[first]

    def _at(self, tip: int) -> _AtTip:
        if tip not in self._known:
            # Only a release at minimum load looks back, and by one place.
            self._known = {place: known for place, known in self._known.items() if place == tip - 1}
            self._known[tip] = self._responses(tip)
        return self._known[tip]

    def _responses(self, tip: int) -> _AtTip:
        front, flexibility = tip * self._planes, self._flexibility
        readings = self._gauges_at(tip) @ self._gauge_response
        gauge_rows, unit_readings = readings[:, :-1].copy(), readings[:, -1]
        gaps = np.concatenate([flexibility[front:], self._unit_gaps[front:, None]], axis=1)
        _, held, _ = dposv(flexibility[front:, front:], gaps)
        # The last column has the forces that pull the ligament's nodes back to the crack plane, under a unit load.
        by_ligament, pull = held[:, :-1], held[:, -1]
        return _AtTip(
            gauge_rows=gauge_rows,
            by_ligament=by_ligament,
            gaps_per_load=self._unit_gaps - pull @ flexibility[front:],
            readings_per_load=unit_readings - gauge_rows[:, front:] @ pull,
        )

    def _places(self, tip: int, until_lift_off: bool = False) -> tuple[int, int, int]:
        """The first node whose opening stops `follow`, and the start and end of the crack front."""
        front = tip * self._planes
        stop_from = front - self._planes if until_lift_off else front
        return stop_from, front, front + self._planes

    def _events(self, steps: int, gauges: int) -> Floats:
        """Work space for a row at each event."""
        return np.empty((_MOST_EVENTS_PER_NODE * len(self._flexibility) + steps, 1 + gauges))

    def _follow(self, faces: Faces, change: Floats, until_lift_off: bool = False) -> tuple[Floats, Floats]:
        """The events of one step, and the forces and gaps at its end."""
        values, rows = np.where(faces.closed, faces.force, faces.gap), self._at(faces.tip).gauge_rows
        events, places = self._events(1, len(rows)), self._places(faces.tip, until_lift_off)
        count = follow(self._tableau, faces.closed, values, change, places, rows, events, np.empty(len(values)))
        return _resolved(events, count), values


def _resolved(events: Floats, count: int) -> Floats:
    if not count:
        raise AnalysisError("the order in which the crack faces open could not be resolved")
    return events[:count]
