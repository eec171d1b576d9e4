"""Loading a strip by a block or sequence: setting the compiled walk up, and keeping its place."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import AnalysisError
from fecrack.problem.patterns import Pattern
from fecrack.problem.schedule import Schedule
from fecrack.reading.units import ROOT_MM_PER_ROOT_M
from fecrack.results.snapshot import AppliedCycles
from fecrack.stripyield import line as lines
from fecrack.stripyield import walk as walks
from fecrack.stripyield.bar_material import BarMaterial, reversed_part
from fecrack.stripyield.counting import RateLaw
from fecrack.stripyield.influence import InfluenceTables
from fecrack.stripyield.loaded import elastic_opening, tip_zone
from fecrack.stripyield.smooth import stretch_at
from fecrack.stripyield.strip import (
    BLUR,
    GRADING,
    LEAST_OPEN_PART,
    OVERLOAD,
    OVERLOAD_GRADING,
    TIP_BAR,
    Strip,
    after_loading,
    edges_ahead,
    graded,
)

#: The most cycles that the plain path may apply in one advance.
MOST_PLAIN_CYCLES = 10_000_000
# The bars are laid out afresh after this part of the plastic zone.
_LONGEST_INCREMENT = 0.1
# An overload's strip has room for a move of the tip by this part of its length.
_FAR_MOVE = 0.005


class BlockLoading:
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
        self._blocks = np.zeros(1, walks.BLOCK_STATE)
        self._block = block = self._blocks[0]
        block["row"], block["used"] = place
        block["row_stride"] = 2.0
        block["repeat_growth"] = 0.0 if place == (self._lowest_row, 0) else np.nan
        block["last_repeat"] = block["laid"] = np.nan
        block["typical_range"] = max(LEAST_OPEN_PART, (1 - max(pattern.valley.min(), 0.0)) / 2)

    @property
    def last_peak(self) -> float:
        """As a part of the highest."""
        return float(self._block["peak"])

    def next_forces(self, crack_length: float) -> tuple[float, float]:
        """The peak and valley of the next cycle."""
        row, top = int(self._block["row"]), self._schedule.cycle(self.stage, crack_length).max_force
        return top * float(self._pattern.peak[row]), top * float(self._pattern.valley[row])

    def state(self) -> dict[str, np.ndarray]:
        """All that is needed to go on from here."""
        return {
            "walker": np.append(self.stage, self._blocks.view(float)),
            "open_points": self._open_points[: int(self._block["open"])].copy(),
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Return to a stored state of this stage."""
        self._blocks.view(float)[:] = state["walker"][1:]
        self._open_points[: len(state["open_points"])] = state["open_points"]

    def grow(
        self,
        strip: Strip,
        tip: float,
        constraint: float,
        zone_at: Callable[[float, float], float],
        overload_edges: Callable[[Strip, float, float], Floats],
    ) -> tuple[Strip, AppliedCycles]:
        """Apply cycles until the crack is `tip` long, or can grow no further.

        `zone_at` takes a length and a force, and `overload_edges` the forces of a peak and of the valley after it.
        """
        block, ending, start = self._block, walks.GOING, strip.tip
        block["spent"], block["highest"], block["lowest"] = 0.0, -np.inf, np.inf
        while strip.tip < tip and ending in (walks.GOING, walks.ARRIVED):
            increment = self._increment(strip, tip, constraint, zone_at)
            if (row := walks.overload_row(increment, self._pattern, block)) == walks.NO_OVERLOAD:
                ahead = self._edges_ahead(strip, increment)
            else:
                increment = increment._replace(overload=row)
                ahead = self._edges_for_overload(strip, increment, overload_edges)
            strip, ending = self._walk(strip, ahead, increment, constraint)
            if increment.singly and block["spent"] > MOST_PLAIN_CYCLES and ending == walks.GOING:
                raise AnalysisError(f'one advance takes more than {MOST_PLAIN_CYCLES:,} cycles, too many for '
                                    'path = "plain"; remove that key, or use a faster growth law')  # fmt: skip
        if ending == walks.UNSOLVED:
            raise AnalysisError("the strip-yield contact problem has no solution; use shorter advances")
        k_top = self._schedule.cycle(self.stage, strip.tip).k_max
        if block["highest"] <= 0:
            # One cycle has grown the crack by more than this advance.
            block["highest"], block["lowest"] = block["peak"], self._pattern.valley[int(block["row"]) - 1]
        reached, off_the_law = strip.tip, None
        if ending in (walks.OFF_THE_LAW, walks.BROKE_IN_GROWING):
            off_the_law = k_top * block["range"], k_top * block["peak"]
        if ending == walks.BROKE_IN_GROWING:
            reached = min(reached, self._schedule.breaking_length(self.stage, start, reached, self.last_peak))
        peak, valley, cycles = (float(block[name]) for name in ("highest", "lowest", "spent"))
        return strip, AppliedCycles(peak, valley, round(cycles), reached, ending == walks.ARRESTED, off_the_law)

    def _increment(
        self, strip: Strip, tip: float, constraint: float, zone_at: Callable[[float, float], float]
    ) -> walks.Increment:
        start, yielded_to = strip.tip, strip.knots[-1]
        case, first = self._schedule.case, self._schedule.cycle(self.stage, start)
        zone = zone_at(start, self._schedule.capped_at_toughness(first).max_force)
        parts = math.ceil((tip - start) / (_LONGEST_INCREMENT * zone))
        end = tip if parts == 1 else start + (tip - start) / parts
        last = self._schedule.cycle(self.stage, end)
        reversed_zone = tip_zone(case, start, zone) * reversed_part(case, constraint) ** 2
        k_lower = first.k_max / OVERLOAD
        fastest = float(np.nan_to_num(self._growth.rate(k_lower, k_lower), nan=np.inf))
        calm_cycles = reversed_zone / fastest if fastest else math.inf
        row = int(self._block["row"])
        # Only a long row of like cycles under a higher peak is worth finer bars and shorter strides.
        peak = self._pattern.peak[row]
        is_in_overload_zone = peak > 0 and yielded_to - start > OVERLOAD * zone * peak**2
        is_long = self._pattern.repeats[row] >= calm_cycles and not walks.has_short_repeats(self._block, reversed_zone)
        in_delay = bool(is_in_overload_zone and is_long and self._block["used"] > 0)
        return walks.Increment(
            start=start,
            end=end,
            loads=(first.max_force / case.specimen.thickness, last.max_force / case.specimen.thickness),
            k_tops=(first.k_max, last.k_max),
            zone=max(zone, zone_at(end, self._schedule.capped_at_toughness(last).max_force)),
            reversed_zone=reversed_zone,
            elastic_opening=elastic_opening(case, first.k_max * ROOT_MM_PER_ROOT_M),
            mouth=float(case.specimen.shape.mouth),
            weight_factor=self._solution.weight_factor((start + end) / 2),
            lowest_row=self._lowest_row,
            repeat_cycles=self._repeat_cycles,
            arrest_rate=self._growth.arrest_rate,
            counts_propping=self._growth.measure == "effective",
            singly=case.numerics.applies_cycles_singly,
            grading=OVERLOAD_GRADING if in_delay else GRADING,
            calm_cycles=calm_cycles,
            overload=walks.NO_OVERLOAD,
            in_delay=in_delay,
        )

    def _edges_ahead(self, strip: Strip, increment: walks.Increment) -> Floats:
        first = TIP_BAR * increment.reversed_zone * float(self._block["typical_range"]) ** 2
        zone = increment.zone
        if increment.in_delay:
            # The strip then ends where the overload's did, and so has the same small error in its influences.
            zone *= float(self._pattern.peak[int(self._block["row"])]) ** 2
        return edges_ahead(strip.tip, increment.end - strip.tip + zone, strip.knots[-1], first, increment.grading)

    def _edges_for_overload(
        self, strip: Strip, increment: walks.Increment, overload_edges: Callable[[Strip, float, float], Floats]
    ) -> Floats:
        """Those of an `overload` stage, and wider ones beyond them if the tip has yet to move far."""
        pattern, top = self._pattern, self._schedule.cycle(self.stage, strip.tip)
        peak = min(pattern.peak[increment.overload] * top.max_force, self._schedule.capped_at_toughness(top).max_force)
        edges = overload_edges(
            strip, peak, pattern.valley[(increment.overload + 1) % len(pattern.peak)] * top.max_force
        )
        last, left = edges[-1] - edges[-2], increment.end + increment.zone - edges[-1]
        if left <= 0 or self._block["pending"] < _FAR_MOVE * (edges[-1] - strip.tip):
            return edges
        return np.append(edges, edges[-1] + graded(last, 0.0, left, np.inf, GRADING)[1:])

    def _walk(self, strip: Strip, ahead: Floats, increment: walks.Increment, constraint: float) -> tuple[Strip, int]:
        edges = np.concatenate([strip.edges, ahead[1:]])
        lengths = np.concatenate([strip.lengths, stretch_at((ahead[1:] + ahead[:-1]) / 2, strip.knots, strip.stretch)])
        body = self._tables.at(float(edges[-1]))
        material = BarMaterial.of(self._schedule.case, constraint)
        blur = BLUR * material.yield_strain if increment.in_delay else 0.0
        line = lines.new_line(body, edges, lengths, len(strip.lengths), strip.knots, strip.stretch, blur)
        ending = walks.walk(line, body, material, increment, self._pattern, self._law, self._blocks, self._open_points)
        exact_tip = increment.end if ending == walks.ARRIVED else None
        return _strip_of(line, strip, exact_tip, material.yield_strain), ending


def _strip_of(line: lines.Line, old: Strip, exact_tip: float | None, yield_strain: float) -> Strip:
    """The stretch as the cycles have left it."""
    bars, wake = line.counts
    edges, lengths = line.values[lines.EDGE, : bars + 1].copy(), line.values[lines.LENGTH, :bars]
    edges[wake] = exact_tip or edges[wake]
    x, stretch = (edges[wake:-1] + edges[wake + 1 :]) / 2, lengths[wake:]
    # The line has no stretch at the tip itself, so it is carried there from the first two bars.
    at_tip = stretch[0] + (stretch[0] - stretch[1]) * (x[0] - edges[wake]) / (x[1] - x[0])
    return after_loading(old, edges, lengths, wake, at_tip, line.marks[lines.YIELDED, :bars], yield_strain)
