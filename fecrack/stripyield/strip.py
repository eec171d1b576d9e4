"""The plastic stretch along the crack line, and its division into bars. Lengths are one face's, in mm."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled, compiled_part
from fecrack.problem.cover import Cover
from fecrack.stripyield.smooth import read_stretch, stretch_at

#: The bars at the tip are this part of the reversed zone wide.
TIP_BAR = 0.05
#: The last bar of the wake is this part as wide again. At high R, the faces touch only within a few of these.
LAST_WAKE_BAR = 0.02
#: The reversed zone is sized for a range of at least this part of the peak.
LEAST_OPEN_PART = 0.02
#: A bar is at most this part of its distance from the tip wide.
GRADING = 0.35
#: The same for the bars ahead inside an overload's plastic zone, where the tip may feel little of the range.
OVERLOAD_GRADING = 0.15
_BARS_ACROSS_ZONE = 8
#: A peak is an overload if it is this many times as high as those that follow.
OVERLOAD = 1.2
#: A turning point that moves by more than this part of the peak is applied apart from the running cycles.
JUMP = 0.02
# The bars for an overload: their number across its zone, and their width and grading where its reversed zone ends.
_BARS_ACROSS_OVERLOAD, _CORNER_BAR, _CORNER_GRADING = 120, 0.002, 0.05
#: Two bars of the wake become one only if that changes its shape by less than this part.
HUMP_TOLERANCE = 0.004
#: The same inside an overload's plastic zone, where the top of its hump may take most of the range.
OVERLOAD_HUMP_TOLERANCE = 0.0003
#: The wake is laid finely enough if a step is at most this part of the growth since the load changed suddenly.
SETTLING_STEP = 0.1
# Bars narrower than this many tolerances of √(zone·distance) cannot carry a force that matters at the tip.
_HARMLESS_WIDTH = 2.5
# With more bars than this in the wake, the tolerance rises steeply.
_CROWDED_WAKE = 130
# A bar this many times as wide as the knots are apart errs by up to this part of its width times the yield strain.
_COARSER, BLUR = 1.2, 1.0
# Knots ahead are added where they are further apart than this many bars.
_SPARSE = 2.5
# A bar is a sliver if it is narrower than this part of its distance from the tip.
_SLIVER = 0.005


class Strip(NamedTuple):
    """Behind the tip, bars between `edges` with their `lengths`. Ahead of it, the `stretch` is known at `knots`.

    The tip is the last edge and the first knot. `crushed` has rows of (x, the height that a wedge has lost there).
    The lengths allow for that already, so it says only how much is left to crush.
    """

    edges: Floats
    lengths: Floats
    knots: Floats
    stretch: Floats
    crushed: Floats = np.zeros((1, 2))

    @property
    def tip(self) -> float:
        """The crack length."""
        return float(self.edges[-1])

    def crushed_at(self, x: Floats) -> Floats:
        """What the wedge has lost at these places."""
        return np.asarray(np.interp(x, *self.crushed.T))

    def with_crushed(self, edges: Floats, lost: Floats) -> "Strip":
        """With what it has lost on the wake's bars, which are the first between these edges; if it can lose any."""
        if not (wake := len(lost)):
            return self
        x = np.append((edges[:wake] + edges[1 : wake + 1]) / 2, edges[wake])
        return self._replace(crushed=np.column_stack([x, np.append(lost, 0.0)]))


@compiled_part
def is_overload(peak: float, later: float, residual: float) -> bool:
    """Whether a peak is one for a `later` peak, as they are applied or with the `residual` K added to both."""
    return peak > OVERLOAD * later or (
        peak + residual > OVERLOAD * (later + residual) and peak > later + JUMP * abs(later) and residual < 0
    )


@compiled
def graded(first: float, start: float, end: float, widest: float, grading: float) -> Floats:
    """Distances from the tip, from `start` to `end`, spaced from `first` at the tip up to `widest`."""
    distances, count = np.empty(400), 1
    distances[0] = start
    while count < len(distances) and (count == 1 or distances[count - 1] < end):
        distances[count] = distances[count - 1] + min(widest, first + grading * distances[count - 1])
        count += 1
    squeeze = (end - start) / (distances[count - 1] - start)
    for index in range(count):
        distances[index] = start + (distances[index] - start) * squeeze
    distances[count - 1] = end
    return distances[:count]


def edges_ahead(tip: float, zone: float, yielded_to: float, first: float, grading: float) -> Floats:
    """Edges through the plastic zone, and on through what earlier loads have stretched."""
    distances = graded(first, 0.0, zone, zone / _BARS_ACROSS_ZONE, grading)
    if yielded_to - tip > 1.02 * zone:
        distances = np.concatenate([distances, graded(0.0, zone, yielded_to - tip, np.inf, grading)[1:]])
    return tip + distances


def edges_for_overload(tip: float, zone: float, yielded_to: float, first: float, reversed_zone: float) -> Floats:
    """The same, but finer, and finest where the reversed zone ends.

    Unloading leaves a corner in the stretch there. The crack is slowest as it passes it, so it decides the delay.
    """
    distances = [0.0]
    while distances[-1] < zone:
        from_corner = _CORNER_BAR * reversed_zone + _CORNER_GRADING * abs(distances[-1] - reversed_zone)
        from_ends = min(first + GRADING * distances[-1], zone / _BARS_ACROSS_OVERLOAD)
        distances.append(distances[-1] + min(max(from_corner, first), from_ends))
    # Only the bars beyond the corner are squeezed to fit.
    corner = min(reversed_zone, zone / 2)
    fitted = np.interp(distances, [0.0, corner, distances[-1]], [0.0, corner, zone])
    beyond = edges_ahead(tip, zone, yielded_to, first, GRADING)
    return np.concatenate([tip + fitted, beyond[beyond > tip + 1.001 * zone]])


@compiled
def lump(
    edges: Floats,
    lengths: Floats,
    tip: float,
    notch: float,
    zone: float,
    opening: float,
    tolerance: float,
    marks: Floats,
) -> tuple[Floats, Floats]:
    """Join neighbouring bars that are narrow for their distance, unless they shape a hump or span several `marks`."""
    count = len(lengths)
    new_edges, new_lengths = np.empty(count + 1), np.empty(count)
    new_edges[0], bar, kept = edges[0], 0, 0
    while bar < count:
        taken, length = 1, lengths[bar]
        narrow = bar + 1 < count and is_narrow(edges[bar], edges[bar + 1], edges[bar + 2], tip, notch, marks)
        if narrow and is_smooth(edges, lengths, bar, tip, zone, opening, tolerance):
            taken, length = 2, mean_length(edges, lengths, bar)
        bar += taken
        new_edges[kept + 1], new_lengths[kept] = edges[bar], length
        kept += 1
    return new_edges[: kept + 1], new_lengths[:kept]


@compiled_part
def is_narrow(left: float, middle: float, right: float, tip: float, notch: float, marks: Floats) -> bool:
    """Whether two bars of the wake are together narrow for their distance from the tip, and span one mark at most."""
    if right - left > GRADING * (tip - right) or middle == notch:
        return False
    for mark in range(len(marks) - 1):
        if marks[mark] > left:
            return bool(marks[mark + 1] >= right)
    return True


def wake_marks(landmarks: Floats, cover: Cover, tip: float) -> Floats:
    """The `landmarks`, and further marks that keep the bars narrow where a wedge rises."""
    if not cover.wedge_height:
        return landmarks
    grown, spacing = tip - cover.notch, cover.wedge_spacing / 2
    steps = np.arange(max(grown - cover.wedge_reach, 0.0) // spacing, grown // spacing + 3)
    return np.union1d(landmarks, cover.notch + spacing * steps)


def divided_at(edges: Floats, marks: Floats) -> Floats:
    """The edges, and those of the marks between them that leave no sliver of a bar."""
    for mark in marks[(marks > edges[0]) & (marks < edges[-1])]:
        after = edges.searchsorted(mark)
        if min(mark - edges[after - 1], edges[after] - mark) > _SLIVER * (edges[-1] - mark):
            edges = np.insert(edges, after, mark)
    return edges


@compiled_part
def is_smooth(
    edges: Floats, lengths: Floats, bar: int, tip: float, zone: float, opening: float, tolerance: float
) -> bool:
    """Whether joining a bar of the wake to the next leaves its shape alone.

    `opening`·√distance is the elastic opening, against which a hump is judged once that exceeds its height.
    """
    count, width, distance = len(lengths), edges[bar + 2] - edges[bar], tip - edges[bar + 2]
    if width <= _HARMLESS_WIDTH * tolerance * np.sqrt(zone * distance):
        return True
    # The slopes to the bars on either side show how far the pair stands off a straight wake.
    own, bump = 2 * (lengths[bar + 1] - lengths[bar]) / width, 0.0
    for left in (max(bar - 1, 0), min(bar + 1, count - 2)):
        slope = 2 * (lengths[left + 1] - lengths[left]) / (edges[left + 2] - edges[left])
        bump = max(bump, abs(slope - own) * width / 4)
    scale = max(abs(mean_length(edges, lengths, bar)), opening * np.sqrt(distance))
    return bool(bump <= tolerance * max(1.0, count / _CROWDED_WAKE) ** 6 * scale)


@compiled_part
def mean_length(edges: Floats, lengths: Floats, bar: int) -> float:
    """The length of a bar and the next, joined."""
    share = (edges[bar + 2] - edges[bar + 1]) / (edges[bar + 2] - edges[bar])
    return float(lengths[bar] + (lengths[bar + 1] - lengths[bar]) * share)


@compiled
def with_more_knots(knots: Floats, stretch: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The same stretch, with its knots halved until they are nearly as close as the bars between these edges.

    A plastic zone that is far shorter than the knots are apart would otherwise bend the curve as far as the next one.
    """
    places, bar = [knots[0]], 0
    for knot in knots[1:]:
        while places[-1] < knot:
            left, right = places[-1], knot
            while bar + 2 < len(edges) and edges[bar + 1] <= left:
                bar += 1
            while right > edges[0] and right - left > _SPARSE * max(edges[bar + 1] - edges[bar], edges[0] - left):
                right = (left + right) / 2
            places.append(right)
    values = [read_stretch(x, knots, stretch) for x in places]
    return np.array(places), np.array(values)


def after_loading(
    old: Strip,
    edges: Floats,
    lengths: Floats,
    wake: int,
    tip_stretch: float,
    yielded: Ints,
    yield_strain: float,
    stretched_to: float = np.inf,
    *,
    adds_knots: bool,
) -> Strip:
    """The strip that loads leave, from the bars between `edges`, of which the first `wake` are behind the tip."""
    ahead = edges[wake:]
    yielded = _clearly_yielded(old, ahead, lengths[wake:], yielded[wake:], yield_strain, stretched_to)
    # The tip goes with the first bar ahead of it.
    x = np.append(ahead[0], (ahead[1:] + ahead[:-1]) / 2)
    stretch, yielded = np.append(tip_stretch, lengths[wake:]), np.append(yielded[0], yielded)
    record = with_more_knots(old.knots, old.stretch, ahead) if adds_knots else (old.knots, old.stretch)
    knots, stretch = restretch(*record, x, stretch, yielded, edges[-1])
    return Strip(edges[: wake + 1], lengths[:wake].copy(), knots, stretch, old.crushed)


def _clearly_yielded(
    old: Strip, edges: Floats, lengths: Floats, yielded: Ints, yield_strain: float, stretched_to: float
) -> Ints:
    """Which of the bars ahead have `yielded`, leaving out those that would only blur a finer record.

    After an overload, its whole reversed zone is at the point of yielding at each valley. Bars that are wider than
    the overload's then give a little, by their own error, and so do any beyond where the peak has `stretched_to`.
    """
    x, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    spacing = np.diff(old.knots, append=np.inf)[old.knots.searchsorted(x, "right") - 1]
    change = np.abs(lengths - stretch_at(x, old.knots, old.stretch))
    is_doubtful = (widths > _COARSER * spacing) | (x > stretched_to)
    is_slight = change < BLUR * yield_strain * widths
    return np.where(is_doubtful & is_slight, 0, yielded)


@compiled
def restretch(
    knots: Floats, stretch: Floats, x: Floats, lengths: Floats, states: Ints, end: float
) -> tuple[Floats, Floats]:
    """The stretch ahead of the tip after the bars at x (the first is the tip) have reached these lengths.

    Where nothing yielded the old knots stay, so that the memory of an overload does not blur.
    """
    new_knots, new_stretch = np.empty(len(knots) + len(x) + 1), np.empty(len(knots) + len(x) + 1)
    count = old = 0
    for bar in range(len(x)):
        after = x[bar + 1] if bar + 1 < len(x) else np.inf
        replaced = states[bar] != 0 or (bar + 1 < len(x) and states[bar + 1] != 0)
        if replaced or bar == 0 or states[bar - 1] != 0:
            new_knots[count], new_stretch[count] = x[bar], lengths[bar]
            count += 1
        while old < len(knots) and knots[old] < after:
            if knots[old] > new_knots[count - 1] and (not replaced or knots[old] > end):
                new_knots[count], new_stretch[count] = knots[old], stretch[old]
                count += 1
            old += 1
    if new_stretch[count - 1] != 0 and new_knots[count - 1] < end:
        new_knots[count], new_stretch[count] = end, 0.0
        count += 1
    return new_knots[:count], new_stretch[:count]


@compiled
def run_length(states: Ints, state: int) -> int:
    """How many of the first bars are in this state."""
    count = 0
    while count < len(states) and states[count] == state:
        count += 1
    return count
