"""The elastic body and the rigid-plastic bars on its crack line, solved exactly.

Bar j carries a stress σⱼ, tension positive. One face stands at V = load·opening − influence·σ. A bar
has V = its length while its stress is inside its limits, and changes length only at a limit.
Displacements here are times E′.
"""

import numpy as np

from fecrack.arrays import Floats, Ints, compiled
from fecrack.stripyield.influence import TABLE_POINTS, Influence

AT_LOWER, RIGID, AT_UPPER = -1, 0, 1
_BLOCK_SWITCHES = 12


@compiled
def influence_matrix(body: Influence, edges: Floats, tip: float) -> tuple[Floats, Floats]:
    """Rows for the middle of each bar, the tip and the gauge: under unit load, and per unit stress."""
    bars, end = len(edges) - 1, body.end
    x = np.zeros(bars + 2)
    for bar in range(bars):
        x[bar] = (edges[bar] + edges[bar + 1]) / 2
    x[bars] = tip
    edge_roots, angles = np.empty(bars + 1), np.empty(bars + 1)
    for edge in range(bars + 1):
        edge_roots[edge] = _root(body, edges[edge])
        angles[edge] = np.arctan2(edge_roots[edge], edges[edge])
    # The excess at each table point, summed over each bar by Simpson's rule.
    smooth, gauge = np.zeros((TABLE_POINTS, bars)), np.zeros(bars)
    for bar in range(bars):
        for sample in range(3):
            place = edges[bar] + (edges[bar + 1] - edges[bar]) * sample / 2
            weight = _root(body, place) * (edges[bar + 1] - edges[bar]) * (4 if sample == 1 else 1) / 6
            low, share = _table_place(body, place)
            gauge[bar] += weight * ((1 - share) * body.gauge[low] + share * body.gauge[low + 1])
            for point in range(TABLE_POINTS):
                smooth[point, bar] += weight * (
                    (1 - share) * body.excess[low, point] + share * body.excess[low + 1, point]
                )
    opening, matrix = np.empty(bars + 2), np.empty((bars + 2, bars))
    for row in range(bars + 2):
        if row > bars and not np.isnan(body.compliance):
            opening[row] = body.compliance
            for bar in range(bars):
                matrix[row, bar] = gauge[bar]
            break
        faces, root = 2.0 if row > bars else 1.0, _root(body, x[row])
        low, share = _table_place(body, x[row])
        opening[row] = faces * root * ((1 - share) * body.opening[low] + share * body.opening[low + 1])
        previous = 0.0
        for edge in range(bars + 1):
            # The unbounded body's opening under unit stress up to this edge, but for a constant.
            ahead, total, sum_square = edges[edge] - x[row], 0.0, (root + edge_roots[edge]) ** 2
            if body.centred:
                mirror = edges[edge] + x[row]
                total = -2 * root * angles[edge]
                total += ahead * np.log((sum_square + ahead**2) / (2 * end * abs(ahead))) if ahead else 0.0
                total += mirror * np.log((sum_square + mirror**2) / (2 * end * mirror)) if mirror else 0.0
            else:
                total = (ahead * np.log(sum_square / abs(ahead)) if ahead else 0.0) - 2 * root * edge_roots[edge]
            if edge:
                excess = (1 - share) * smooth[low, edge - 1] + share * smooth[low + 1, edge - 1]
                matrix[row, edge - 1] = faces * (2 / np.pi * (total - previous) + root * excess)
            previous = total
    return opening, matrix


@compiled
def _root(body: Influence, x: float) -> float:
    return float(np.sqrt(max(body.end - x, 0.0) * (body.end + x if body.centred else 1.0)))


@compiled
def _table_place(body: Influence, x: float) -> tuple[int, float]:
    place = np.sqrt(max(body.end - x, 0.0) / (body.end - body.start)) * (TABLE_POINTS - 1)
    low = min(int(place), TABLE_POINTS - 2)
    return low, (place**2 - low**2) / (2 * low + 1)


@compiled
def load_bars(
    matrix: Floats,
    free: Floats,
    lengths: Floats,
    layer: Floats,
    laid: Floats,
    old_tip_length: float,
    modulus: float,
    limits: tuple[float, float],
    wake: int,
    states: Ints,
) -> tuple[Floats, Floats, Floats]:
    """Solve for a load that alone would open the rows by `free`, and update the `lengths` (in mm).

    The last bars of the wake also grow by the parts `laid` of the tip's change in stretch. Returns the
    stresses (none on failure), and in mm the displacement of each row and the gap of each wake bar.
    """
    bars = len(lengths)
    system, free_gap, upper = matrix[:bars].copy(), np.empty(bars), np.zeros(bars)
    for bar in range(bars):
        free_gap[bar] = free[bar] - modulus * (lengths[bar] + layer[bar])
        upper[bar] = limits[1] if bar >= wake else 0.0
    for new in range(len(laid)):
        bar = wake - len(laid) + new
        free_gap[bar] -= laid[new] * (free[bars] - modulus * old_tip_length)
        for other in range(bars):
            system[bar, other] -= laid[new] * matrix[bars, other]
    stress, moved, gap = (
        solve_bars(system, free_gap, limits[0], upper, states),
        np.empty(len(free)),
        np.zeros(wake),
    )
    for row in range(len(free)):
        moved[row] = (free[row] - _dot(matrix[row], stress)) / modulus
    for new in range(len(laid)):
        lengths[wake - len(laid) + new] += laid[new] * (moved[bars] - old_tip_length)
    for bar in range(len(stress)):
        if bar < wake and states[bar] == AT_UPPER:
            gap[bar] = moved[bar] - lengths[bar] - layer[bar]
        elif states[bar] != RIGID:
            lengths[bar] = moved[bar] - layer[bar]
    return stress, moved, gap


@compiled
def solve_bars(matrix: Floats, free_gap: Floats, lower: float, upper: Floats, states: Ints) -> Floats:
    """The stresses for which free_gap − matrix·σ is zero where a bar is rigid, or of the sign of its limit.

    `states` is the guess on entry and the answer on exit. Returns no stresses if there is no solution.
    """
    bars = len(states)
    stress, rigid, system = np.empty(bars), np.empty(bars, np.int64), np.empty((bars, bars + 1))
    for sweep in range(50 * bars):
        count = 0
        for bar in range(bars):
            stress[bar] = 0.0 if states[bar] == RIGID else upper[bar] if states[bar] == AT_UPPER else lower
            rigid[count] = bar
            count += states[bar] == RIGID
        for row in range(count):
            system[row, count] = free_gap[rigid[row]] - _dot(matrix[rigid[row]], stress)
            for column in range(count):
                system[row, column] = matrix[rigid[row], rigid[column]]
        # Scaled by the bars' widths the matrix is close to positive definite, so no pivoting is needed.
        for pivot in range(count):
            for row in range(pivot + 1, count):
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(np.uint64(pivot + 1), np.uint64(count + 1)):
                    system[row, column] -= factor * system[pivot, column]
        for row in range(count - 1, -1, -1):
            total = system[row, count]
            for column in range(row + 1, count):
                total -= system[row, column] * stress[rigid[column]]
            stress[rigid[row]] = total / system[row, row]
        switches, slack = 0, -1e-7 * lower
        for bar in range(bars - 1, -1, -1):
            state = states[bar]
            if state == RIGID:
                state = (
                    AT_UPPER if stress[bar] > upper[bar] + slack else AT_LOWER if stress[bar] < lower - slack else RIGID
                )
            elif state * (free_gap[bar] - _dot(matrix[bar], stress)) < -slack * abs(matrix[bar, bar]):
                state = RIGID
            if state != states[bar]:
                states[bar], switches = state, switches + 1
                # Switching many at once can cycle; one at a time, in a fixed order, cannot.
                if sweep >= _BLOCK_SWITCHES:
                    break
        if not switches:
            return stress
    return stress[:0]


@compiled
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(second)):
        total += first[index] * second[index]
    return total


@compiled
def contact_path(
    opening: Floats, matrix: Floats, stress: Floats, gap: Floats, gauge: float, low: float, high: float
) -> tuple[Floats, Floats]:
    """Elastic loading from the state at the `low` load, with the bars ahead of the tip held rigid.

    `gap` is that of the wake's bars, which come first. Returns each one's lift-off load, and falling
    rows of (each gap, or minus the pressure where closed; gauge reading; load) at each change of contact.
    """
    bars, wake = len(stress), len(gap)
    # Row by row, changes of gaps and gauge in terms of changes of contact pressure and load.
    tableau = np.empty((bars + 1, bars + 1))
    for row in range(bars + 1):
        source = row if row < wake else bars + 1 if row == wake else row - 1
        for bar in range(bars):
            tableau[row, bar + (bar >= wake)] = matrix[source, bar]
        tableau[row, wake] = opening[source]
    for pivot in range(bars, wake, -1):
        for row in range(pivot):
            factor = tableau[row, pivot] / tableau[pivot, pivot]
            for column in range(np.uint64(pivot)):
                tableau[row, column] -= factor * tableau[pivot, column]
    # The path is reversible, so it is followed down from a load at which nothing touches.
    values, load = np.empty(wake + 1), high
    for row in range(wake + 1):
        values[row] = (gap[row] if row < wake else gauge) + _dot(tableau[row], stress[:wake])
        if row < wake:
            load = max(load, low - values[row] / tableau[row, wake])
    for row in range(wake + 1):
        values[row] += (load - low) * tableau[row, wake]
    lift_off, closed, path = (
        np.full(wake, low),
        np.zeros(wake + 1, np.bool_),
        np.empty((8 * wake + 2, wake + 2)),
    )
    first = 0
    for event in range(len(path)):
        for row in range(wake + 1):
            path[event, row] = -values[row] if closed[row] else values[row]
        path[event, wake + 1] = load
        if first < 0:
            return lift_off, path[: event + 1]
        span, first = load - low, -1
        for row in range(wake):
            if tableau[row, wake] > 0 and max(values[row], 0.0) < span * tableau[row, wake]:
                span, first = max(values[row], 0.0) / tableau[row, wake], row
        load = load - span if first >= 0 else low
        for row in range(wake + 1):
            values[row] -= span * tableau[row, wake]
        if first >= 0:
            lift_off[first], closed[first], values[first] = max(lift_off[first], load), not closed[first], 0.0
            _exchange(tableau, first, wake + 1)
    return lift_off, path[:0]


@compiled
def _exchange(tableau: Floats, pivot: int, size: int) -> None:
    """Swap a bar's gap and pressure as unknowns."""
    inverse = 1 / tableau[pivot, pivot]
    kept = tableau[pivot, :size].copy()
    for column in range(size):
        tableau[pivot, column] = column == pivot
    for row in range(size):
        factor = tableau[row, pivot] * inverse
        for column in range(size):
            tableau[row, column] -= factor * kept[column]
        tableau[row, pivot] = factor
