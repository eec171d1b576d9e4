"""The loads at which crack-face nodes lift off or touch, found inside a load step.

Between two converged steps the plastic strain is taken to change in proportion to the load. What is
left is elastic contact, gap = w + G·force with w linear in the load, and its path is followed exactly
from one change of contact to the next. An elastic step is therefore resolved without error.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, compiled
from fecrack.errors import AnalysisError

_MOST_EVENTS_PER_NODE = 100


class Faces(NamedTuple):
    """The crack line from its start to the last tip of this mesh, at one load.

    Nodes from `tip` on are `closed` for good. `gap` is one face's; `force` is positive in compression.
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

    def __init__(self, face_response: Floats, gauge_response: Floats, gauges_at: Callable[[int], Floats]) -> None:
        self._flexibility, self._unit_gaps = face_response[:, :-1].copy(), face_response[:, -1].copy()
        self._gauge_response, self._gauges_at = gauge_response, gauges_at
        self._aimed: dict[int, tuple[Floats, Floats]] = {}
        # G with the rows of the closed nodes exchanged, so that it maps w to their forces.
        self._tableau = self._flexibility.copy()
        self._closed = np.zeros(len(self._tableau), bool)

    def trace(self, before: Faces, after: Faces) -> Trace:
        """What happened between two converged steps."""
        gauge_rows, forces = self._gauges(before.tip)[0], after.force - before.force
        times, events, _ = self._follow(before, after.gap - before.gap - self._flexibility @ forces, -1)
        start = np.append(before.load, before.gauges)
        change = np.append(after.load, after.gauges - gauge_rows @ forces) - start
        readings = start + events[:, :1] * change
        readings[:, 1:] += events[:, 1:] - gauge_rows @ before.force
        return Trace(before.load + times * change[0], readings)

    def inside(self, before: Faces, after: Faces, loads: Floats) -> list[Faces]:
        """The faces at loads between two converged steps. The gauges are left as they were."""
        # On a copy, as the tableau's rounding would otherwise carry into later cycles.
        path = copy.copy(self)
        path._tableau, path._closed = self._tableau.copy(), self._closed.copy()
        per_load = (after.gap - before.gap - self._flexibility @ (after.force - before.force)) / (
            after.load - before.load
        )
        states = [before]
        for load in loads:
            values = path._follow(states[-1], (load - states[-1].load) * per_load, -1)[2]
            closed = path._closed.copy()
            states.append(before._replace(load=load, closed=closed, gap=values * ~closed, force=values * closed))
        return states[1:]

    def elastic_lift_off(self, faces: Faces, limit: float) -> tuple[float, Bools]:
        """The load, up to `limit`, at which elastic loading lifts the first node, and the contact then."""
        events = self._follow(faces, (limit - faces.load) * self._unit_gaps, faces.tip - 1)[1]
        return faces.load + events[-1, 0] * (limit - faces.load), self._closed.copy()

    def open_crack(self, faces: Faces) -> tuple[Floats, Floats]:
        """Gaps and then gauge readings if no face touched: at the load of `faces`, and per unit load."""
        tip, nodes, (gauge_rows, unit_readings) = faces.tip, len(faces.gap), self._gauges(faces.tip)
        response = np.vstack([self._flexibility, gauge_rows])
        free = np.column_stack([response[:, :tip] @ faces.force[:tip], np.append(self._unit_gaps, unit_readings)])
        holding = np.linalg.solve(self._flexibility[tip:, tip:], free[tip:nodes])
        by_contact, per_load = (free - response[:, tip:] @ holding).T
        return np.append(faces.gap, faces.gauges) - by_contact, per_load

    def _gauges(self, tip: int) -> tuple[Floats, Floats]:
        """The readings under a unit force on each face node, and under a unit load."""
        if tip not in self._aimed:
            readings = self._gauges_at(tip) @ self._gauge_response
            self._aimed[tip] = readings[:, :-1].copy(), readings[:, -1]
        return self._aimed[tip]

    def _follow(self, faces: Faces, change: Floats, stop_at: int) -> tuple[Floats, Floats, Floats]:
        values, gauge_rows = np.where(faces.closed, faces.force, faces.gap), self._gauges(faces.tip)[0]
        events = np.empty((_MOST_EVENTS_PER_NODE * len(values) + 1, 1 + len(gauge_rows)))
        times, count = _follow(
            self._tableau, self._closed, faces.closed, values, change, faces.tip, stop_at, gauge_rows, events
        )
        if not count:
            raise AnalysisError("the order in which the crack faces open could not be resolved")
        return times, events[:count], values


@compiled
def _exchange(tableau: Floats, closed: Bools, node: int, pivot_row: Floats) -> None:
    """Swap a node's gap and force as unknowns (the sweep operator), opening or closing it."""
    pivot, sign = tableau[node, node], -1.0 if closed[node] else 1.0
    for column in range(len(closed)):
        pivot_row[column] = tableau[node, column]
    for row in range(len(closed)):
        factor = pivot_row[row] / pivot
        for column in range(len(closed)):
            tableau[row, column] -= factor * pivot_row[column]
    for other in range(len(closed)):
        tableau[node, other] = tableau[other, node] = sign * pivot_row[other] / pivot
    tableau[node, node] = -1 / pivot
    closed[node] = not closed[node]


@compiled
def _follow(
    tableau: Floats,
    closed: Bools,
    start: Bools,
    values: Floats,
    change: Floats,
    tip: int,
    stop_at: int,
    gauge_rows: Floats,
    events: Floats,
) -> tuple[Floats, int]:
    """Follow the step from time 0 to 1, or until node `stop_at` would open.

    Writes the time of each event, and the contact forces' part of the gauges then, to `events`.
    Returns each node's last switching time (1 for none) and the number of events (0 on failure).
    """
    count = len(closed)
    times, rates, scratch = np.ones(count), np.empty(count), np.empty(count)
    for node in range(count):
        if closed[node] != start[node]:
            _exchange(tableau, closed, node, scratch)
    for node in range(count):
        scratch[node] = change[node] if closed[node] else 0.0
    for node in range(count):
        total = 0.0
        for other in range(count):
            total += tableau[node, other] * scratch[other]
        rates[node] = total if closed[node] else change[node] - total
    now = 0.0
    for event in range(len(events)):
        span, first = 1 - now, -1
        for node in range(tip):
            if rates[node] < 0 and max(values[node], 0.0) < -rates[node] * span:
                span, first = max(values[node], 0.0) / -rates[node], node
        if values[tip] > 0 >= values[tip] + span * rates[tip]:
            times[tip] = now - values[tip] / rates[tip]
        now += span
        events[event, 0] = now
        for node in range(count):
            values[node] += span * rates[node]
        for gauge in range(len(gauge_rows)):
            total = 0.0
            for node in range(count):
                total += gauge_rows[gauge, node] * values[node] if closed[node] else 0.0
            events[event, 1 + gauge] = total
        if first < 0 or (first == stop_at and closed[first]):
            return times, event + 1
        times[first] = now
        # The switching node's new unknown grows just fast enough to hold its old one at zero.
        growth = -rates[first] / abs(tableau[first, first])
        for node in range(count):
            sign = 1.0 if closed[node] == closed[first] else -1.0
            rates[node] += sign * tableau[first, node] * growth * (-1.0 if closed[first] else 1.0)
        values[first], rates[first] = 0.0, growth
        _exchange(tableau, closed, first, scratch)
    return times, 0
