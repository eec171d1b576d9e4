"""The elastic body and the rigid-plastic bars on its crack line, solved exactly.

Bar j carries a stress σⱼ, tension positive. One face stands at V = load·opening − influence·σ, plus what
any residual stress opens. A bar has V = its length while its stress is inside its limits, and changes length only at a
limit.
Displacements here are times E′.
"""

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled, compiled_part
from fecrack.stripyield.complementarity import AT_UPPER, RIGID
from fecrack.stripyield.crushing import FLAT, FREE_GAP, LEFT, STRESS, UPPER, WORK_ROWS, solve_with_wedge
from fecrack.stripyield.influence import STEP_ANGLE, STEP_FALL, STEP_PLACE, STEP_ROOT, Influence


@compiled
def influence_matrix(body: Influence, edges: Floats, tip: float) -> tuple[Floats, Floats]:
    """Rows for the middle of each bar, the tip and the gauge: under unit load, and per unit stress."""
    bars = len(edges) - 1
    x = np.zeros(bars + 2)
    for bar in range(bars):
        x[bar] = (edges[bar] + edges[bar + 1]) / 2
    x[bars] = tip
    edge_roots, angles = np.empty(bars + 1), np.empty(bars + 1)
    for edge in range(bars + 1):
        edge_roots[edge] = root_at(body, edges[edge])
        angles[edge] = np.arctan2(edge_roots[edge], edges[edge] - body.start)
    smooth, gauge = np.empty((bars, len(body.parts))), np.empty(bars)
    for bar in range(bars):
        gauge[bar] = sum_excess(body, edges[bar], edges[bar + 1], smooth[bar])
    opening, matrix = np.empty(bars + 2), np.empty((bars + 2, bars))
    for row in range(bars + 2):
        if row > bars and not np.isnan(body.compliance):
            opening[row] = body.compliance
            for bar in range(bars):
                matrix[row, bar] = gauge[bar]
            break
        opening[row] = influence_row(body, x[row], edges, edge_roots, angles, smooth, matrix[row])
        if row > bars:
            opening[row] *= 2
            for bar in range(bars):
                matrix[row, bar] *= 2
    return opening, matrix


@compiled_part
def influence_row(
    body: Influence, x: float, edges: Floats, edge_roots: Floats, angles: Floats, smooth: Floats, row: Floats
) -> float:
    """How far a unit load opens one face at x. Writes how far a unit stress on each bar closes it to `row`."""
    root, previous = root_at(body, x), 0.0
    low, share = table_place(body, x)
    for edge in range(len(row) + 1):
        total = unbounded_opening(
            body.centred, body.start, body.end, x, root, edges[edge], edge_roots[edge], angles[edge]
        )
        if edge:
            excess = (1 - share) * smooth[edge - 1, low] + share * smooth[edge - 1, low + 1]
            row[edge - 1] = total - previous + root * excess
        previous = total
    return _opened(body, x, root, (1 - share) * body.opening[low] + share * body.opening[low + 1], body.steps)


@compiled
def field_openings(body: Influence, x: Floats, tip: float) -> Floats:
    """What a residual stress adds to the rows of `influence_matrix`, for bars whose middles are at x."""
    opening = np.empty(len(x) + 2)
    for bar in range(len(x)):
        opening[bar] = field_opening(body, x[bar])
    opening[-2] = field_opening(body, tip)
    opening[-1] = 2 * field_opening(body, 0.0) if np.isnan(body.compliance) else body.field_gauge
    return opening


@compiled_part
def field_opening(body: Influence, x: float) -> float:
    """How far the residual stress opens one face at x."""
    if not len(body.field_steps):
        return 0.0
    low, share = table_place(body, x)
    excess = (1 - share) * body.field_opening[low] + share * body.field_opening[low + 1]
    return _opened(body, x, root_at(body, x), excess, body.field_steps)


@compiled_part
def _opened(body: Influence, x: float, root: float, tabulated: float, steps: Floats) -> float:
    opening = root * tabulated
    for step in range(len(steps)):
        place, fall = steps[step, STEP_PLACE], steps[step, STEP_FALL]
        place_root, angle = steps[step, STEP_ROOT], steps[step, STEP_ANGLE]
        opening += fall * unbounded_opening(body.centred, body.start, body.end, x, root, place, place_root, angle)
    return float(opening)


@compiled_part
def unbounded_opening(
    centred: bool, start: float, end: float, x: float, root: float, edge: float, edge_root: float, angle: float
) -> float:
    """The unbounded body's opening at x under unit stress up to an edge, but for a constant."""
    ahead, sum_square = edge - x, (root + edge_root) ** 2
    if centred:
        mirror, face = edge + x - 2 * start, end - start
        total = -2 * root * angle
        total += ahead * np.log((sum_square + ahead**2) / (2 * face * abs(ahead))) if ahead else 0.0
        total += mirror * np.log((sum_square + mirror**2) / (2 * face * mirror)) if mirror else 0.0
    else:
        total = (ahead * np.log(sum_square / abs(ahead)) if ahead else 0.0) - 2 * root * edge_root
    return 2 / np.pi * total


@compiled_part
def sum_excess(body: Influence, left: float, right: float, smooth: Floats) -> float:
    """Sum the specimen's excess over a bar by Simpson's rule, at each table point. Returns the gauge's."""
    gauge = 0.0
    smooth[:] = 0.0
    for sample in range(3):
        place = left + (right - left) * sample / 2
        weight = root_at(body, place) * (right - left) * (4 if sample == 1 else 1) / 6
        low, share = table_place(body, place)
        gauge += weight * ((1 - share) * body.gauge[low] + share * body.gauge[low + 1])
        for point in range(len(smooth)):
            smooth[point] += weight * ((1 - share) * body.excess[low, point] + share * body.excess[low + 1, point])
    return gauge


@compiled_part
def root_at(body: Influence, x: float) -> float:
    """√R, with which every displacement vanishes at the end of the strip."""
    return float(np.sqrt(max(body.end - x, 0.0) * (body.end + x - 2 * body.start if body.centred else 1.0)))


@compiled_part
def table_place(body: Influence, x: float) -> tuple[int, float]:
    """The table point before x, and the share of the one after."""
    part, parts, low = max(body.end - x, 0.0) / (body.end - body.start), body.parts, 0
    while low + 2 < len(parts) and parts[low + 1] <= part:
        low += 1
    return low, (part - parts[low]) / (parts[low + 1] - parts[low])


@compiled
def load_bars(
    matrix: Floats,
    free: Floats,
    lengths: Floats,
    cover: Floats,
    wedge: Floats,
    laid: Floats,
    old_tip_length: float,
    modulus: float,
    limits: tuple[float, float, float],
    wake: int,
    states: Ints,
) -> tuple[Floats, Floats, Floats]:
    """Solve for a load that alone would open the rows by `free`, and update the `lengths` (in mm).

    `limits` are the bars' lower and upper stress, and the strength of any weak `wedge`. That holds what is left of it
    on each bar of the wake, and is overwritten with what is crushed.

    The last bars of the wake also grow by the parts `laid` of the tip's change in stretch. Returns the
    stresses (none on failure), and in mm the displacement of each row and the gap of each wake bar.
    """
    bars = len(lengths)
    columns, work = matrix[:bars].T.copy(), np.zeros((WORK_ROWS, bars))
    for bar in range(bars):
        work[FREE_GAP, bar] = free[bar] - modulus * (lengths[bar] + cover[bar])
        work[UPPER, bar] = limits[1] if bar >= wake else 0.0
    for bar in range(len(wedge)):
        work[LEFT, bar] = modulus * wedge[bar]
    for new in range(len(laid)):
        bar = wake - len(laid) + new
        work[FREE_GAP, bar] -= laid[new] * (free[bars] - modulus * old_tip_length)
        for other in range(bars):
            columns[other, bar] -= laid[new] * matrix[bars, other]
    order, system = np.empty(bars, np.int64), np.empty((bars, bars + 1))
    solved = solve_with_wedge(columns, work, limits[0], limits[2], states, order, system)
    stress = work[STRESS, : bars if solved else 0].copy()
    for bar in range(len(wedge)):
        lengths[bar] -= work[FLAT, bar] / modulus
        wedge[bar] = work[LEFT, bar] / modulus
    moved, gap = np.empty(len(free)), np.zeros(wake)
    for row in range(len(free)):
        moved[row] = (free[row] - _dot(matrix[row], stress)) / modulus
    for new in range(len(laid)):
        lengths[wake - len(laid) + new] += laid[new] * (moved[bars] - old_tip_length)
    for bar in range(len(stress)):
        if bar < wake and states[bar] == AT_UPPER:
            gap[bar] = moved[bar] - lengths[bar] - cover[bar]
        elif states[bar] != RIGID:
            lengths[bar] = moved[bar] - cover[bar]
    return stress, moved, gap


@compiled
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(second)):
        total += first[index] * second[index]
    return total


@compiled
def contact_path(
    opening: Floats, matrix: Floats, stress: Floats, gap: Floats, gauge: float, low: float, high: float
) -> tuple[Floats, Floats, float]:
    """Elastic loading from the state at the `low` load, with the bars ahead of the tip held rigid.

    `gap` is that of the wake's bars, which come first. Returns each one's lift-off load, and falling
    rows of (each gap, or minus the pressure where closed; gauge reading; load) at each change of contact;
    and the gauge's reading per unit load while nothing touches.
    """
    bars, wake = len(stress), len(gap)
    tableau = _wake_tableau(opening, matrix, bars, wake)
    compliance = tableau[wake, wake]
    # The path is reversible, so it is followed down from a load at which nothing touches.
    values, load = np.empty(wake + 1), high
    for row in range(wake + 1):
        values[row] = (gap[row] if row < wake else gauge) + _dot(tableau[row], stress[:wake])
        if row < wake:
            load = max(load, low - values[row] / tableau[row, wake])
    for row in range(wake + 1):
        values[row] += (load - low) * tableau[row, wake]
    lift_off, closed = np.full(wake, low), np.zeros(wake + 1, np.bool_)
    path = np.empty((8 * wake + 2, wake + 2))
    # The next bar to touch or lift off on the way down, or -1 if none does before the low load.
    first = 0
    for event in range(len(path)):
        for row in range(wake + 1):
            path[event, row] = -values[row] if closed[row] else values[row]
        path[event, wake + 1] = load
        if first < 0:
            return lift_off, path[: event + 1], compliance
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
    return lift_off, path[:0], compliance


@compiled
def _wake_tableau(opening: Floats, matrix: Floats, bars: int, wake: int) -> Floats:
    """Changes of the wake's gaps and the gauge, in terms of changes of its pressures and the load.

    The gauge is row `wake`, and the load column `wake`. The rigid bars ahead come after them, and are eliminated.
    """
    tableau = np.empty((bars + 1, bars + 1))
    for row in range(bars + 1):
        if row < wake:
            source = row
        elif row == wake:
            source = bars + 1
        else:
            source = row - 1
        for bar in range(wake):
            tableau[row, bar] = matrix[source, bar]
        tableau[row, wake] = opening[source]
        for bar in range(wake, bars):
            tableau[row, bar + 1] = matrix[source, bar]
    for pivot in range(bars, wake, -1):
        for row in range(pivot):
            factor = tableau[row, pivot] / tableau[pivot, pivot]
            for column in range(np.uint64(pivot)):
                tableau[row, column] -= factor * tableau[pivot, column]
    return tableau


@compiled
def _exchange(tableau: Floats, pivot: int, size: int) -> None:
    """Swap a bar's gap and pressure as unknowns."""
    inverse = 1 / tableau[pivot, pivot]
    kept = tableau[pivot, :size].copy()
    for column in range(size):
        tableau[pivot, column] = 0.0
    tableau[pivot, pivot] = 1.0
    for row in range(size):
        factor = tableau[row, pivot] * inverse
        for column in range(size):
            tableau[row, column] -= factor * kept[column]
        tableau[row, pivot] = factor
