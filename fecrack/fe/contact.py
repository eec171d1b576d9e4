"""The loads at which crack-face nodes lift off or touch, found inside a load step.

Between two converged steps the plastic strain is taken to change in proportion to the load. What is
left is elastic contact, gap = w + G·force with w linear in the load, and its path is followed exactly
from one change of contact to the next. An elastic step is therefore resolved without error.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, compiled
from fecrack.errors import AnalysisError


class Faces(NamedTuple):
    """The crack line from its start to the last tip of this mesh, at one load.

    Nodes from `tip` on are `closed` for good. `gap` is one face's; `force` is positive in compression.
    """

    load: float
    tip: int
    closed: Bools
    gap: Floats
    force: Floats


class ContactPath:
    """Follows contact on one mesh, given the faces' flexibility G and their gaps under unit load."""

    def __init__(self, flexibility: Floats, unit_gap: Floats) -> None:
        self._flexibility = flexibility
        self._unit_gap = unit_gap
        # G with the rows of the closed nodes exchanged, so that it maps w to their forces.
        self._tableau = flexibility.copy()
        self._closed = np.zeros(len(unit_gap), bool)

    def switch_loads(self, before: Faces, after: Faces) -> Floats:
        """The load at which each node last changed its contact, or the tip's force its sign."""
        change = after.gap - before.gap - self._flexibility @ (after.force - before.force)
        return before.load + self._follow(before, change, -1)[0] * (after.load - before.load)

    def elastic_lift_off(self, faces: Faces, limit: float) -> tuple[float, Bools]:
        """The load, up to `limit`, at which elastic loading lifts the first node, and the contact then."""
        reached = self._follow(faces, (limit - faces.load) * self._unit_gap, faces.tip - 1)[1]
        return faces.load + reached * (limit - faces.load), self._closed.copy()

    def open_crack_zero(self, faces: Faces, node: int) -> float:
        """The load at which a node's gap would be zero if no face touched and nothing yielded."""
        flexibility, tip = self._flexibility, faces.tip
        # The node's row of G once the ligament is held.
        held = np.linalg.solve(flexibility[tip:, tip:], flexibility[tip:, node])
        row = flexibility[node, :tip] - held @ flexibility[tip:, :tip]
        slope = self._unit_gap[node] - held @ self._unit_gap[tip:]
        return float(faces.load - (faces.gap[node] - row @ faces.force[:tip]) / slope)

    def _follow(self, faces: Faces, change: Floats, stop_at: int) -> tuple[Floats, float]:
        values = np.where(faces.closed, faces.force, faces.gap)
        times, reached = _follow(self._tableau, self._closed, faces.closed, values, change, faces.tip, stop_at)
        if reached < 0:
            raise AnalysisError("the order in which the crack faces open could not be resolved")
        return times, reached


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
    tableau: Floats, closed: Bools, start: Bools, values: Floats, change: Floats, tip: int, stop_at: int
) -> tuple[Floats, float]:
    """Follow the step from time 0 to 1, or until node `stop_at` would open.

    Returns each node's last switching time (1 for none) and the time reached (−1 on failure).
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
    for _ in range(100 * count):
        span, first = 1 - now, -1
        for node in range(tip):
            if rates[node] < 0 and max(values[node], 0.0) < -rates[node] * span:
                span, first = max(values[node], 0.0) / -rates[node], node
        if values[tip] > 0 >= values[tip] + span * rates[tip]:
            times[tip] = now - values[tip] / rates[tip]
        now += span
        if first < 0 or (first == stop_at and closed[first]):
            return times, now
        times[first] = now
        # The switching node's new unknown grows just fast enough to hold its old one at zero.
        growth = -rates[first] / abs(tableau[first, first])
        for node in range(count):
            values[node] += span * rates[node]
            sign = 1.0 if closed[node] == closed[first] else -1.0
            rates[node] += sign * tableau[first, node] * growth * (-1.0 if closed[first] else 1.0)
        values[first], rates[first] = 0.0, growth
        _exchange(tableau, closed, first, scratch)
    return times, -1.0
