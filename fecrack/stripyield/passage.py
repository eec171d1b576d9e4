"""A strip's passage through a block or sequence: setting the compiled walk up, and keeping its place."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import AnalysisError
from fecrack.problem.patterns import Pattern
from fecrack.problem.schedule import Schedule
from fecrack.reading.units import ROOT_MM_PER_ROOT_M
from fecrack.results.snapshot import Walked
from fecrack.stripyield import line as lines
from fecrack.stripyield import walk as walks
from fecrack.stripyield.counting import RateLaw
from fecrack.stripyield.influence import InfluenceTables
from fecrack.stripyield.loaded import bar_modulus, elastic_opening, tip_zone
from fecrack.stripyield.smooth import stretch_at
from fecrack.stripyield.strip import (
    BLUR,
    GROWTH,
    LEAST_OPEN_PART,
    OVERLOAD,
    OVERLOAD_GROWTH,
    TIP_BAR,
    Strip,
    clear_yielding,
    edges_ahead,
    graded,
    restretch,
)

#: The most cycles that the literal path may apply in one advance.
MOST_LITERAL_CYCLES = 10_000_000
# The bars are laid out afresh after this part of the plastic zone.
_LONGEST_COURSE = 0.1
# An overload's strip has room for a move of the tip by this part of its length.
_FAR_MOVE = 0.005


class Passage:
    """One stage's pattern, from its start or from a `place` in it: a row, and the cycles of it used up."""

    def __init__(
        self,
        schedule: Schedule,
        solution: ElasticSolution,
        tables: InfluenceTables,
        stage: int,
        place: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        self._schedule, self._solution, self._tables, self.stage = schedule, solution, tables, stage
        pattern, growth = schedule.segments[stage].pattern, schedule.case.growth
        assert pattern is not None and growth is not None
        self._pattern: Pattern = pattern
        self._growth, self._law = growth, RateLaw.of(growth)
        self._lowest_row, self._repeat_cycles = int(np.argmin(pattern.valley)), float(pattern.repeats.sum())
        self._open_points = np.empty((2 * len(pattern.peak) + 2, 2))
        self._walkers = np.zeros(1, walks.WALKER)
        self._walker = walker = self._walkers[0]
        walker["row"], walker["used"], walker["row_stride"] = *place, 2.0
        walker["repeat_growth"] = 0.0 if place == (self._lowest_row, 0) else np.nan
        walker["last_repeat"] = walker["laid"] = np.nan
        walker["typical_range"] = max(LEAST_OPEN_PART, (1 - max(pattern.valley.min(), 0.0)) / 2)

    @property
    def last_peak(self) -> float:
        """As a part of the highest."""
        return float(self._walker["peak"])

    def next_forces(self, crack_length: float) -> tuple[float, float]:
        """The peak and valley of the next cycle."""
        row, top = int(self._walker["row"]), self._schedule.cycle(self.stage, crack_length).max_force
        return top * float(self._pattern.peak[row]), top * float(self._pattern.valley[row])

    def state(self) -> dict[str, np.ndarray]:
        """All that is needed to go on from here."""
        return {
            "walker": np.append(self.stage, self._walkers.view(float)),
            "open_points": self._open_points[: int(self._walker["open"])].copy(),
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Return to a stored state of this stage."""
        self._walkers.view(float)[:] = state["walker"][1:]
        self._open_points[: len(state["open_points"])] = state["open_points"]

    def grow(
        self,
        strip: Strip,
        tip: float,
        constraint: float,
        zone_at: Callable[[float, float], float],
        overload_edges: Callable[[Strip, float, float], Floats],
    ) -> tuple[Strip, Walked]:
        """Apply cycles until the crack is `tip` long, or can grow no further.

        `zone_at` takes a length and a force, and `overload_edges` the forces of a peak and of the valley after it.
        """
        walker, ending, start = self._walker, walks.GOING, strip.tip
        walker["spent"], walker["highest"], walker["lowest"] = 0.0, -np.inf, np.inf
        while strip.tip < tip and ending in (walks.GOING, walks.ARRIVED):
            course = self._course(strip, tip, constraint, zone_at)
            if (row := walks.overload_row(course, self._pattern, walker)) < 0:
                ahead = self._edges_ahead(strip, course)
            else:
                course = course._replace(overload=row)
                ahead = self._edges_for_overload(strip, course, overload_edges)
            strip, ending = self._walk(strip, ahead, course, constraint)
            if course.literal and walker["spent"] > MOST_LITERAL_CYCLES and ending == walks.GOING:
                raise AnalysisError(f'one advance takes more than {MOST_LITERAL_CYCLES:,} cycles, too many for '
                                    'path = "plain"; remove that key, or use a faster growth law')  # fmt: skip
        if ending == walks.UNSOLVED:
            raise AnalysisError("the strip-yield contact problem has no solution; use shorter advances")
        k_top = self._schedule.cycle(self.stage, strip.tip).k_max
        if walker["highest"] <= 0:
            # One cycle has grown the crack by more than this advance.
            walker["highest"], walker["lowest"] = walker["peak"], self._pattern.valley[int(walker["row"]) - 1]
        reached, off_the_law = strip.tip, None
        if ending in (walks.OFF_THE_LAW, walks.TORN):
            off_the_law = k_top * walker["range"], k_top * walker["peak"]
        if ending == walks.TORN:
            reached = min(reached, self._schedule.breaking_length(self.stage, start, reached, self.last_peak))
        peak, valley, cycles = (float(walker[name]) for name in ("highest", "lowest", "spent"))
        return strip, Walked(peak, valley, round(cycles), reached, ending == walks.ARRESTED, off_the_law)

    def _course(
        self, strip: Strip, tip: float, constraint: float, zone_at: Callable[[float, float], float]
    ) -> walks.Course:
        start, yielded_to = strip.tip, strip.knots[-1]
        case, first = self._schedule.case, self._schedule.cycle(self.stage, start)
        zone = zone_at(start, self._schedule.borne(first).max_force)
        parts = math.ceil((tip - start) / (_LONGEST_COURSE * zone))
        end = tip if parts == 1 else start + (tip - start) / parts
        last = self._schedule.cycle(self.stage, end)
        reversed_part = constraint / (constraint + case.model.compressive_constraint)
        reversed_zone = tip_zone(case, start, zone) * reversed_part**2
        k_lower = first.k_max / OVERLOAD
        fastest = float(np.nan_to_num(self._growth.rate(k_lower, k_lower), nan=np.inf))
        calm_cycles, row = reversed_zone / fastest if fastest else math.inf, int(self._walker["row"])
        # Only a long row of like cycles under a higher peak is worth finer bars and shorter strides.
        peak = self._pattern.peak[row]
        is_shaded = peak > 0 and yielded_to - start > OVERLOAD * zone * peak**2
        is_long = self._pattern.repeats[row] >= calm_cycles and not walks.has_short_repeats(self._walker, reversed_zone)
        in_delay = bool(is_shaded and is_long and self._walker["used"] > 0)
        return walks.Course(
            start=start,
            end=end,
            loads=(first.max_force / case.specimen.thickness, last.max_force / case.specimen.thickness),
            k_tops=(first.k_max, last.k_max),
            zone=max(zone, zone_at(end, self._schedule.borne(last).max_force)),
            reversed_zone=reversed_zone,
            elastic_opening=elastic_opening(case, first.k_max * ROOT_MM_PER_ROOT_M),
            front=float(case.specimen.shape.front),
            weight_factor=self._solution.weight_factor((start + end) / 2),
            lowest_row=self._lowest_row,
            repeat_cycles=self._repeat_cycles,
            arrest_rate=self._growth.arrest_rate,
            counts_propping=self._growth.measure == "effective",
            literal=case.numerics.applies_cycles_singly,
            growth=OVERLOAD_GROWTH if in_delay else GROWTH,
            calm_cycles=calm_cycles,
            overload=-1,
            in_delay=in_delay,
        )

    def _edges_ahead(self, strip: Strip, course: walks.Course) -> Floats:
        first, zone = TIP_BAR * course.reversed_zone * float(self._walker["typical_range"]) ** 2, course.zone
        if course.in_delay:
            # The strip then ends where the overload's did, and so has the same small error in its influences.
            zone *= float(self._pattern.peak[int(self._walker["row"])]) ** 2
        return edges_ahead(strip.tip, course.end - strip.tip + zone, strip.knots[-1], first, course.growth)

    def _edges_for_overload(
        self, strip: Strip, course: walks.Course, overload_edges: Callable[[Strip, float, float], Floats]
    ) -> Floats:
        """Those of an `overload` stage, and wider ones beyond them if the tip has yet to move far."""
        pattern, top = self._pattern, self._schedule.cycle(self.stage, strip.tip)
        peak = min(pattern.peak[course.overload] * top.max_force, self._schedule.borne(top).max_force)
        edges = overload_edges(strip, peak, pattern.valley[(course.overload + 1) % len(pattern.peak)] * top.max_force)
        last, left = edges[-1] - edges[-2], course.end + course.zone - edges[-1]
        if left <= 0 or self._walker["pending"] < _FAR_MOVE * (edges[-1] - strip.tip):
            return edges
        return np.append(edges, edges[-1] + graded(last, 0.0, left, np.inf, GROWTH)[1:])

    def _walk(self, strip: Strip, ahead: Floats, course: walks.Course, constraint: float) -> tuple[Strip, int]:
        case, material = self._schedule.case, self._schedule.case.material
        edges = np.concatenate([strip.edges, ahead[1:]])
        lengths = np.concatenate([strip.lengths, stretch_at((ahead[1:] + ahead[:-1]) / 2, strip.knots, strip.stretch)])
        body = self._tables.at(float(edges[-1]))
        metal = lines.Metal(
            bar_modulus(case),
            -case.model.compressive_constraint * case.flow_stress,
            constraint * case.flow_stress,
            material.face_layer,
            material.face_layer_length,
            case.specimen.notch,
            BLUR * case.flow_stress / bar_modulus(case) if course.in_delay else 0.0,
        )
        line = lines.new_line(body, edges, lengths, len(strip.lengths), strip.knots, strip.stretch)
        ending = walks.walk(line, body, metal, course, self._pattern, self._law, self._walkers, self._open_points)
        exact_tip = course.end if ending == walks.ARRIVED else None
        return _strip_of(line, strip, exact_tip, case.flow_stress / metal.modulus), ending


def _strip_of(line: lines.Line, old: Strip, exact_tip: float | None, yield_strain: float) -> Strip:
    """The stretch as the cycles have left it."""
    bars, wake = line.counts
    edges, lengths = line.values[lines.EDGE, : bars + 1].copy(), line.values[lines.LENGTH, :bars]
    edges[wake] = exact_tip or edges[wake]
    x, stretch = (edges[wake:-1] + edges[wake + 1 :]) / 2, lengths[wake:]
    at_tip = stretch[0] + (stretch[0] - stretch[1]) * (x[0] - edges[wake]) / (x[1] - x[0])
    yielded = clear_yielding(old, edges[wake:], stretch, line.marks[lines.YIELDED, wake:bars], yield_strain)
    knots, stretch = restretch(
        old.knots,
        old.stretch,
        np.append(edges[wake], x),
        np.append(at_tip, stretch),
        np.append(yielded[0], yielded),
        edges[-1],
    )
    return Strip(edges[: wake + 1], lengths[:wake].copy(), knots, stretch)
