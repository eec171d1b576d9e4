"""Bars that stay with the material while the tip creeps through them, a real cycle at a time.

The end of the strip is held, so a bar's influence on another never changes. Moving the tip then only
splits a bar or two and joins a pair, and just their rows and columns are worked out again.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.elastic.solution import integrate_pressure
from fecrack.kernels.decorators import compiled, compiled_part
from fecrack.problem.cover import height_of
from fecrack.stripyield.bar_material import BarMaterial
from fecrack.stripyield.bars import field_opening, influence_row, root_at, sum_excess, table_place, unbounded_opening
from fecrack.stripyield.complementarity import AT_UPPER, RIGID
from fecrack.stripyield.crushing import FLAT, FREE_GAP, GAP, LEFT, STRESS, UPPER, WORK_ROWS, solve_with_wedge
from fecrack.stripyield.influence import Influence
from fecrack.stripyield.smooth import parabola, read_stretch
from fecrack.stripyield.strip import GRADING, LAST_WAKE_BAR, is_narrow, is_smooth, mean_length

#: The rows of `Line.values`: three for each bar's left edge, and then the bar's own.
_VALUE_ROWS = 9
EDGE, _EDGE_ROOT, _ANGLE, LENGTH, CRUSHED, _OPENING, _FIELD_OPENING, _ROOT, _SHARE = range(_VALUE_ROWS)
#: The rows of `Line.marks`: whether each bar has yielded, and then its states at the last turning point of each kind.
YIELDED, _TABLE_POINT, _FIRST_KIND = range(3)
#: A turning point starts from the states of the last one of its kind, so callers sort like ones into this many.
KINDS = 16
#: The places in `Line.counts`.
BARS, WAKE = range(2)
# `Line.work` has the solver's rows, and this one.
_ROW = WORK_ROWS
#: One move of the tip adds fewer bars than this.
SPARE_BARS = 120
# A bar is halved when it is this many times as wide as a new mesh would make it.
_TOO_WIDE = 1.5
#: Bars narrower than this part of the crack length drown in rounding.
NARROWEST = 1e-11

_height_of = compiled_part(height_of)


class Line(NamedTuple):
    """The bars, with room for more. `columns[j, i]` is the closing of bar i's middle by unit stress on bar j.

    Bars ahead that have not yielded still have the `stretch` that was known at the `knots`.
    """

    counts: Ints
    values: Floats
    marks: Ints
    smooth: Floats
    columns: Floats
    work: Floats
    order: Ints
    system: Floats
    knots: Floats
    stretch: Floats
    #: A bar that is only crushed, by less than this many times its width, does not count as having yielded.
    blur: float


@compiled
def new_line(
    body: Influence, edges: Floats, lengths: Floats, wake: int, knots: Floats, stretch: Floats, blur: float = 0.0
) -> Line:
    """The bars between these edges, of which the first `wake` are behind the tip."""
    bars, room = len(lengths), len(lengths) + 2 * SPARE_BARS
    counts = np.empty(2, np.int64)
    counts[BARS], counts[WAKE] = bars, wake
    line = Line(
        counts=counts,
        values=np.zeros((_VALUE_ROWS, room + 1)),
        marks=np.zeros((_FIRST_KIND + KINDS, room + 1), np.int64),
        smooth=np.empty((room, len(body.parts))),
        columns=np.empty((room, room)),
        work=np.empty((WORK_ROWS + 1, room)),
        order=np.empty(room, np.int64),
        system=np.empty((room, room + 1)),
        knots=knots,
        stretch=stretch,
        blur=blur,
    )
    for edge in range(bars + 1):
        _set_edge(line.values, body, edge, edges[edge])
    for bar in range(bars):
        line.values[LENGTH, bar] = lengths[bar]
        if bar < wake:
            for kind in range(KINDS):
                line.marks[_FIRST_KIND + kind, bar] = AT_UPPER
        sum_excess(body, edges[bar], edges[bar + 1], line.smooth[bar])
    for bar in range(bars):
        _set_row(line, body, bar)
    return line


@compiled_part
def load_line(line: Line, material: BarMaterial, load: float, kind: int) -> bool:
    """Find equilibrium at a turning point, and let the bars yield. Returns whether there is one."""
    _set_gaps(line, material, load)
    return _settle(line, material, kind)


@compiled_part
def lay_wake(
    line: Line,
    body: Influence,
    material: BarMaterial,
    load: float,
    kind: int,
    first_new: int,
    old_stretch: float,
    slopes: bool,
) -> float:
    """Unload after a move, as `Bars` does: the wake from bar `first_new` on takes the tip's stretch at this load.

    If it `slopes`, it runs up to that from the `old_stretch`, which the tip had at this load before it moved.
    Returns the tip's stretch, or NaN if there is no equilibrium.
    """
    values, work, columns = line.values, line.work, line.columns
    bars, wake = line.counts[BARS], line.counts[WAKE]
    edges, start, tip = values[EDGE], values[EDGE, first_new], values[EDGE, wake]
    for bar in range(first_new, wake):
        values[LENGTH, bar], values[CRUSHED, bar] = old_stretch, 0.0
    _set_gaps(line, material, load)
    free_change = load * _row_at(line, body, tip) + field_opening(body, tip) - material.modulus * old_stretch
    for bar in range(first_new, wake):
        share = ((edges[bar] + edges[bar + 1]) / 2 - start) / (tip - start) if slopes else 1.0
        work[FREE_GAP, bar] -= share * free_change
        for other in range(bars):
            columns[other, bar] -= share * work[_ROW, other]
    solved = _settle(line, material, kind)
    change = free_change
    for other in range(bars):
        change -= work[_ROW, other] * work[STRESS, other]
    for bar in range(first_new, wake):
        share = ((edges[bar] + edges[bar + 1]) / 2 - start) / (tip - start) if slopes else 1.0
        values[LENGTH, bar] += share * change / material.modulus
        for other in range(bars):
            columns[other, bar] += share * work[_ROW, other]
    return float(old_stretch + change / material.modulus) if solved else np.nan


@compiled_part
def tip_stretch(line: Line, body: Influence, material: BarMaterial, load: float) -> float:
    """One face's displacement at the tip, in the equilibrium just found at this load."""
    tip = line.values[EDGE, line.counts[WAKE]]
    total = load * _row_at(line, body, tip) + field_opening(body, tip)
    for bar in range(line.counts[BARS]):
        total -= line.work[_ROW, bar] * line.work[STRESS, bar]
    return float(total / material.modulus)


@compiled_part
def k_of_contact(line: Line, centred: bool, mouth: float, factor: Floats) -> float:
    """In MPa√mm, in the equilibrium just found."""
    wake, edges = line.counts[WAKE], line.values[EDGE]
    return -integrate_pressure(edges[wake], edges[wake] - mouth, centred, factor, edges, line.work[STRESS, :wake])


@compiled_part
def move_tip(line: Line, body: Influence, tip: float, first: float, grading: float) -> None:
    """Break the bars up to `tip`, and keep those round it graded: from a width of `first` ahead, and finer behind."""
    counts, edges, start = line.counts, line.values[EDGE], line.counts[WAKE]
    bar = start
    while edges[bar + 1] <= tip:
        bar += 1
    if edges[bar + 1] - tip < first / 4 and bar + 2 < counts[BARS]:
        _join(line, body, bar)
    if tip - edges[bar] > NARROWEST * tip:
        _split(line, body, bar, tip, start)
        bar += 1
    counts[WAKE] = bar
    bar = start
    while bar < counts[BARS] and counts[BARS] < len(line.columns):
        distance = max(edges[bar] - tip, tip - edges[bar + 1], 0.0)
        widest = first + grading * distance
        if bar < counts[WAKE]:
            widest = min(first + GRADING * distance, LAST_WAKE_BAR * first + distance)
        if edges[bar + 1] - edges[bar] > _TOO_WIDE * widest:
            _split(line, body, bar, (edges[bar] + edges[bar + 1]) / 2, start)
        else:
            bar += 1


@compiled_part
def lump_line(
    line: Line,
    body: Influence,
    notch: float,
    zone: float,
    opening: float,
    tolerance: float,
    first: float,
    landmarks: Floats,
) -> None:
    """Join bars of the wake as `lump` does, and more freely within `first` of the tip, where they add little K."""
    counts, edges, lengths = line.counts, line.values[EDGE], line.values[LENGTH]
    tip, bar = edges[counts[WAKE]], 0
    while bar + 1 < counts[WAKE]:
        left, middle, right = edges[bar], edges[bar + 1], edges[bar + 2]
        is_near_tip = tip - left < first and right - left <= tip - right and middle != notch
        if is_near_tip or (
            is_narrow(left, middle, right, tip, notch, landmarks)
            and is_smooth(edges, lengths[: counts[WAKE]], bar, tip, zone, opening, tolerance)
        ):
            _join(line, body, bar)
        else:
            bar += 1


@compiled_part
def _set_gaps(line: Line, material: BarMaterial, load: float) -> None:
    values, work, wake = line.values, line.work, line.counts[WAKE]
    for bar in range(line.counts[BARS]):
        opening = load * values[_OPENING, bar] + values[_FIELD_OPENING, bar]
        work[FREE_GAP, bar] = opening - material.modulus * values[LENGTH, bar]
        work[UPPER, bar], work[LEFT, bar] = material.upper if bar >= wake else 0.0, 0.0
    cover = material.cover
    for bar in range(wake):
        x = (values[EDGE, bar] + values[EDGE, bar + 1]) / 2
        if x >= cover.notch and not (cover.oxide or cover.wedge_height):
            break
        work[FREE_GAP, bar] -= material.modulus * _height_of(cover, x, values[EDGE, wake])
        if material.weak_wedge.wedge_height:
            left = _height_of(material.weak_wedge, x, values[EDGE, wake]) - values[CRUSHED, bar]
            work[LEFT, bar] = material.modulus * left


@compiled_part
def _settle(line: Line, material: BarMaterial, kind: int) -> bool:
    work, states, wake = line.work, line.marks[_FIRST_KIND + kind, : line.counts[BARS]], line.counts[WAKE]
    gap, strength = work[GAP], material.cover.wedge_strength
    solved = solve_with_wedge(line.columns, work, material.lower, strength, states, line.order, line.system)
    for bar in range(wake if material.weak_wedge.wedge_height else 0):
        line.values[LENGTH, bar] -= work[FLAT, bar] / material.modulus
        line.values[CRUSHED, bar] += work[LEFT, bar] / material.modulus
    for bar in range(len(states)):
        if states[bar] != RIGID and (bar >= wake or states[bar] != AT_UPPER):
            line.values[LENGTH, bar] += gap[bar] / material.modulus
            if not line.marks[YIELDED, bar] and (states[bar] == AT_UPPER or not _gives_a_little(line, bar)):
                line.marks[YIELDED, bar] = 1
    return solved


@compiled_part
def _gives_a_little(line: Line, bar: int) -> bool:
    """Whether a bar has yielded by no more than its own error, which would only blur the record of the stretch."""
    left, right = line.values[EDGE, bar], line.values[EDGE, bar + 1]
    change = line.values[LENGTH, bar] - read_stretch((left + right) / 2, line.knots, line.stretch)
    return bool(abs(change) < line.blur * (right - left))


@compiled_part
def _split(line: Line, body: Influence, bar: int, at: float, first_ahead: int) -> None:
    """Make two bars of one. Those before `first_ahead` were wake already, and say nothing of the stretch's slope."""
    values, columns, marks, smooth = line.values, line.columns, line.marks, line.smooth
    edges, lengths, bars = values[EDGE], values[LENGTH], line.counts[BARS]
    left, right, slope, bend = edges[bar], edges[bar + 1], 0.0, 0.0
    if bar + 1 < bars:
        ahead, rise = (edges[bar + 2] - left) / 2, lengths[bar + 1] - lengths[bar]
        slope = rise / ahead
        if bar > first_ahead:
            slope, bend = parabola((right - edges[bar - 1]) / 2, lengths[bar] - lengths[bar - 1], ahead, rise)
    _shift(line, bar, 1)
    _set_edge(values, body, bar + 1, at)
    back, on = (at - right) / 2, (at - left) / 2
    lengths[bar] += back * (slope + bend * back)
    lengths[bar + 1] += on * (slope + bend * on)
    for part in (bar, bar + 1):
        if not marks[YIELDED, part]:
            lengths[part] = read_stretch((edges[part] + edges[part + 1]) / 2, line.knots, line.stretch)
        sum_excess(body, edges[part], edges[part + 1], smooth[part])
    for row in range(bars + 1):
        x, root, low = (edges[row] + edges[row + 1]) / 2, values[_ROOT, row], marks[_TABLE_POINT, row]
        part_of_old = root * ((1 - values[_SHARE, row]) * smooth[bar, low] + values[_SHARE, row] * smooth[bar, low + 1])
        for edge in (bar, bar + 1):
            part_of_old += (1 if edge > bar else -1) * unbounded_opening(
                body.centred, body.start, body.end, x, root, edges[edge], values[_EDGE_ROOT, edge], values[_ANGLE, edge]
            )
        columns[bar, row] = part_of_old
        columns[bar + 1, row] -= part_of_old
    _set_row(line, body, bar)
    _set_row(line, body, bar + 1)


@compiled_part
def _join(line: Line, body: Influence, bar: int) -> None:
    """Make one bar of this and the next."""
    values, columns, smooth = line.values, line.columns, line.smooth
    values[LENGTH, bar] = mean_length(values[EDGE], values[LENGTH], bar)
    values[CRUSHED, bar] = mean_length(values[EDGE], values[CRUSHED], bar)
    line.marks[YIELDED, bar] |= line.marks[YIELDED, bar + 1]
    for row in range(np.uint64(line.counts[BARS])):
        columns[bar, row] += columns[bar + 1, row]
    for point in range(smooth.shape[1]):
        smooth[bar, point] += smooth[bar + 1, point]
    _shift(line, bar + 2, -1)
    _set_row(line, body, bar)


@compiled_part
def _shift(line: Line, start: int, by: int) -> None:
    """Move the bars from `start` on by one place: up, which doubles that bar, or down over the one before."""
    bars, columns, smooth = line.counts[BARS], line.columns, line.smooth
    for step in range(bars - start):
        bar = np.uint64(bars - 1 - step if by > 0 else start + step)
        to = np.uint64(np.int64(bar) + by)
        for row in range(np.uint64(bars)):
            columns[to, row] = columns[bar, row]
        for point in range(smooth.shape[1]):
            smooth[to, point] = smooth[bar, point]
    _shift_columns(columns, bars + by, start, bars, by)
    _shift_columns(line.values, len(line.values), start, bars + 1, by)
    _shift_columns(line.marks, len(line.marks), start, bars, by)
    line.counts[BARS] += by
    added_or_removed = start if by > 0 else start - 1
    if added_or_removed < line.counts[WAKE]:
        line.counts[WAKE] += by


@compiled_part
def _shift_columns(table: np.ndarray, rows: int, start: int, end: int, by: int) -> None:
    for step in range(end - start):
        column = np.uint64(end - 1 - step if by > 0 else start + step)
        to = np.uint64(np.int64(column) + by)
        for row in range(np.uint64(rows)):
            table[row, to] = table[row, column]


@compiled_part
def _set_edge(values: Floats, body: Influence, edge: int, x: float) -> None:
    values[EDGE, edge], values[_EDGE_ROOT, edge] = x, root_at(body, x)
    values[_ANGLE, edge] = np.arctan2(values[_EDGE_ROOT, edge], x - body.start)


@compiled_part
def _set_row(line: Line, body: Influence, bar: int) -> None:
    values = line.values
    x = (values[EDGE, bar] + values[EDGE, bar + 1]) / 2
    values[_OPENING, bar], values[_ROOT, bar] = _row_at(line, body, x), root_at(body, x)
    values[_FIELD_OPENING, bar] = field_opening(body, x)
    line.marks[_TABLE_POINT, bar], values[_SHARE, bar] = table_place(body, x)
    for other in range(line.counts[BARS]):
        line.columns[other, bar] = line.work[_ROW, other]


@compiled_part
def _row_at(line: Line, body: Influence, x: float) -> float:
    values, row = line.values, line.work[_ROW, : line.counts[BARS]]
    return influence_row(body, x, values[EDGE], values[_EDGE_ROOT], values[_ANGLE], line.smooth, row)
