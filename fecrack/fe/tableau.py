"""Elastic contact, gap = w + G·force, followed from one change of contact to the next by pivoting."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from fecrack.arrays import Bools, Floats, Ints
from fecrack.kernels.decorators import compiled_in_place, compiled_inline, compiled_part
from fecrack.kernels.tiles import TILE, subtract_product, whole_tiles

_MOST_PENDING = 32
# The rows of the work space.
_RATES, _ROW, _VALUES, _CHANGE = range(4)


class Tableau(NamedTuple):
    """G with the rows of the `closed` nodes exchanged, so that it maps w to their forces.

    It is symmetric: the upper triangle of `matrix`, less left[k] ⊗ right[k] for the first `pending[0]` values of k.
    An exchange changes every entry, which for a whole crack face is much quicker done for many at once.
    Rows are padded to whole tiles. `work` and `listed` are work space.
    """

    matrix: Floats
    closed: Bools
    left: Floats
    right: Floats
    pending: Ints
    work: Floats
    listed: Ints

    @classmethod
    def of(cls, flexibility: Floats) -> "Tableau":
        """With every node open."""
        size, width = len(flexibility), whole_tiles(len(flexibility))
        matrix, (left, right) = np.zeros((width, width)), np.zeros((2, _MOST_PENDING, width))
        matrix[:size, :size] = flexibility
        closed, pending = np.zeros(size, bool), np.zeros(1, np.int64)
        return cls(matrix, closed, left, right, pending, np.empty((4, size)), np.empty(size, np.int64))


@compiled_part
def _catch_up(tableau: Tableau) -> None:
    width = len(tableau.matrix)
    for block in range(0, width, TILE):
        rows = tableau.matrix, block * width + block, width
        left, right = (tableau.left, block, width), (tableau.right, block, width)
        subtract_product(rows, left, right, width - block, tableau.pending[0])
    tableau.pending[0] = 0


@compiled_part
def _exchange(tableau: Tableau, node: int, row: Floats) -> None:
    """Swap a node's gap and force as unknowns (the sweep operator). Writes its row before that to `row`."""
    matrix, left, right, last = tableau.matrix, tableau.left, tableau.right, tableau.pending[0]
    for other in range(uint64(node)):
        row[other], matrix[other, node] = matrix[other, node], 0.0
    for other in range(uint64(node), uint64(len(row))):
        row[other], matrix[node, other] = matrix[node, other], 0.0
    for update in range(last):
        factor = left[update, node]
        for other in range(len(row)):
            row[other] -= factor * right[update, other]
        left[update, node] = right[update, node] = 0.0
    inverse = 1 / row[node]
    for other in range(len(row)):
        left[last, other], right[last, other] = row[other], row[other] * inverse
    left[last, node] = 1.0 if tableau.closed[node] else -1.0
    right[last, node] = left[last, node] * inverse
    tableau.closed[node] = not tableau.closed[node]
    tableau.pending[0] += 1
    if tableau.pending[0] == len(left):
        _catch_up(tableau)


@compiled_part
def _starting_rates(tableau: Tableau, change: Floats, rates: Floats) -> None:
    """How fast the forces of the closed nodes, and the gaps of the open ones, change with w."""
    closed, matrix, further_closed, count = tableau.closed, tableau.matrix, tableau.listed, 0
    # From the last row up, so that each row of the triangle is read once.
    for node in range(len(closed) - 1, -1, -1):
        total = 0.0
        for other in further_closed[:count]:
            total += matrix[node, uint64(other)] * change[uint64(other)]
        rates[node] = total
        if closed[node]:
            for other in range(uint64(node), uint64(len(closed))):
                rates[other] += matrix[node, other] * change[node]
            further_closed[count] = node
            count += 1
    for update in range(tableau.pending[0]):
        factor = 0.0
        for other in further_closed[:count]:
            factor += tableau.left[update, uint64(other)] * change[uint64(other)]
        for node in range(len(closed)):
            rates[node] -= factor * tableau.right[update, node]
    for node in range(len(closed)):
        rates[node] = rates[node] if closed[node] else change[node] - rates[node]


@compiled_in_place
def follow(
    tableau: Tableau,
    start: Bools,
    values: Floats,
    change: Floats,
    places: tuple[int, int, int],
    gauge_rows: Floats,
    events: Floats,
    times: Floats,
) -> int:
    """Follow a step, in which w has this `change`, from time 0 to 1. `values` are the forces and gaps.

    `places` are three nodes: it stops if one from the first to the second would open; the front is from the second
    to the third. Writes the time of each event, and the contact forces' part of the gauges then, to `events`.
    Writes each node's last switching time (1 for none) to `times`. Returns the number of events, or 0 on failure.
    """
    stop_from, front, front_end = places
    closed, count, rates, row = tableau.closed, len(start), tableau.work[_RATES], tableau.work[_ROW]
    for node in range(count):
        times[node] = 1.0
        if closed[node] != start[node]:
            _exchange(tableau, node, row)
    _starting_rates(tableau, change, rates)
    now = 0.0
    for event in range(len(events)):
        span, first = 1 - now, -1
        for node in range(front):
            if rates[node] < 0 and max(values[node], 0.0) < -rates[node] * span:
                span, first = max(values[node], 0.0) / -rates[node], node
        for node in range(front, front_end):
            if values[node] > 0 >= values[node] + span * rates[node]:
                times[node] = now - values[node] / rates[node]
        now += span
        events[event, 0] = now
        for node in range(count):
            values[node] += span * rates[node]
        for gauge in range(len(gauge_rows)):
            total = 0.0
            for node in range(count):
                total += gauge_rows[gauge, node] * values[node] if closed[node] else 0.0
            events[event, 1 + gauge] = total
        if first < 0 or (first >= stop_from and closed[first]):
            return event + 1
        times[first] = now
        _exchange(tableau, first, row)
        # The switching node's new unknown grows just fast enough to hold its old one at zero.
        growth = -rates[first] / abs(row[first])
        for node in range(count):
            rates[node] += row[node] * (-growth if closed[node] else growth)
        values[first], rates[first] = 0.0, growth
    return 0


@compiled_in_place
def follow_steps(
    tableau: Tableau,
    flexibility: Floats,
    steps: tuple[Bools, Floats, Floats, Floats],
    places: tuple[int, int, int],
    gauge_rows: Floats,
    readings: Floats,
    switch_loads: Floats,
) -> int:
    """Follow from each converged step to the next. `steps` have a row for each: closed, gap, force, (load, gauges...).

    Writes (load, gauges...) at the start and at each event to `readings`, and returns their number, or 0 on failure.
    """
    closed, gap, force, ends = steps
    values, change, (_, front, _) = tableau.work[_VALUES], tableau.work[_CHANGE], places
    for column in range(ends.shape[1]):
        readings[0, column] = ends[0, column]
    count = 1
    for step in range(len(switch_loads)):
        events, times, switches = readings[count:], switch_loads[step], False
        for node in range(len(values)):
            values[node] = force[step, node] if closed[step, node] else gap[step, node]
            change[node] = gap[step + 1, node] - gap[step, node]
            switches |= closed[step, node] != closed[step + 1, node]
        if switches:
            _remove_contact_part(change, flexibility, force[step], force[step + 1])
            found = follow(tableau, closed[step], values, change, places, gauge_rows, events, times)
            if not found:
                return 0
            _to_readings(events[:found], gauge_rows, ends[step], ends[step + 1], force[step], force[step + 1])
        else:
            # Contact that is the same at both ends is the same all along. Only the bonded nodes' forces may turn.
            found = 1
            for node in range(len(values)):
                before, after = force[step, node], force[step + 1, node]
                times[node] = before / (before - after) if node >= front and before > 0 >= after else 1.0
            for column in range(ends.shape[1]):
                events[0, column] = ends[step + 1, column]
        count += found
        for node in range(len(values)):
            times[node] = ends[step, 0] + times[node] * (ends[step + 1, 0] - ends[step, 0])
    return count


@compiled_inline
def _remove_contact_part(change: Floats, flexibility: Floats, force_before: Floats, force_after: Floats) -> None:
    """Turn a change of the gaps into that of w, which is gap − G·force."""
    for node in range(len(change)):
        rise = force_after[node] - force_before[node]
        if rise:
            for other in range(len(change)):
                change[other] -= flexibility[node, other] * rise


@compiled_inline
def _to_readings(
    events: Floats, gauge_rows: Floats, start: Floats, end: Floats, force_before: Floats, force_after: Floats
) -> None:
    """Turn the events that `follow` wrote into rows of (load, gauges...), between those at the `start` and `end`."""
    for gauge in range(len(gauge_rows)):
        # All of a reading but the contact forces' part is linear in time.
        before, after = start[1 + gauge], end[1 + gauge]
        for node in range(len(force_before)):
            before -= gauge_rows[gauge, node] * force_before[node]
            after -= gauge_rows[gauge, node] * force_after[node]
        for event in range(len(events)):
            events[event, 1 + gauge] += before + events[event, 0] * (after - before)
    for event in range(len(events)):
        events[event, 0] = start[0] + events[event, 0] * (end[0] - start[0])
