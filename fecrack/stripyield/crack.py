"""The fatigue cycle of the strip-yield model: advance, load, unload, measure."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import AnalysisError
from fecrack.meshing.sizes import AdvanceSize, TipSizes
from fecrack.problem.loading import SingleCycle
from fecrack.problem.schedule import Cycle, Schedule
from fecrack.reading.units import ROOT_MM_PER_ROOT_M
from fecrack.results.levels import levels_of_contact, tip_opening_ranges
from fecrack.results.snapshot import GAUGE_COLUMNS, Advance, AppliedCycles, Loop, Snapshot
from fecrack.stripyield.bar_material import reversed_part
from fecrack.stripyield.block_loading import BlockLoading
from fecrack.stripyield.complementarity import AT_LOWER, AT_UPPER
from fecrack.stripyield.influence import InfluenceTables
from fecrack.stripyield.loaded import PATH_FACES, PATH_GAUGE, PATH_LOAD, Bars, Equilibrium, elastic_opening, tip_zone
from fecrack.stripyield.strip import (
    GRADING,
    HUMP_TOLERANCE,
    LEAST_OPEN_PART,
    OVERLOAD,
    OVERLOAD_GRADING,
    OVERLOAD_HUMP_TOLERANCE,
    TIP_BAR,
    Strip,
    edges_ahead,
    edges_for_overload,
    graded,
    lump,
)

# A turning point that moves by more than this part of the peak is applied apart from the running cycles.
_JUMP = 0.02
_REMOTE_MARGIN = 0.005
_SINGLE_CYCLE_ADVANCE = 0.05
_OVERLOAD_TRIALS, _OVERLOAD_TIP_BAR = 2, 1e-4
_SNAPSHOT_LOADS = 13
_LONGEST_STRIP = 0.98
_CRUSHED_SPANS, _CRUSHED_STEP = 8, 1.03
# α follows the growth rate over this many plastic zones. Closure answers α only after a delay, so following
# at once would make the two oscillate.
_CONSTRAINT_LAG = 1.0


class _Carried(NamedTuple):
    """What the last advance leaves for the next. `loaded` is 1 if its peak has yet to be unloaded."""

    max_force: float
    min_force: float
    loaded: float
    constraint: float
    open_part: float
    #: K of the contact at maximum load over Kmax, and Dugdale's zone over its small-scale value.
    propping: float = 0.0
    zone_factor: float = 1.0


class _Turns(NamedTuple):
    """The two turning points of a cycle, on one set of bars."""

    bars: Bars
    peak: Equilibrium
    valley: Equilibrium


class StripYieldCrack:
    """A crack in the strip-yield model. It starts at the notch, or from a stored state."""

    def __init__(
        self,
        schedule: Schedule,
        solution: ElasticSolution,
        sizes: TipSizes,
        state: Mapping[str, np.ndarray] | None,
    ) -> None:
        self._schedule, self._solution, self._sizes = schedule, solution, sizes
        self._case = case = schedule.case
        self._tables = InfluenceTables(solution, case.model.gauge)
        self._guesses: dict[str, Equilibrium] = {}
        self._block_loading: BlockLoading | None = None
        self._walked_from = schedule.start
        if state is not None:
            self.restore(state)
            return
        notch, first = schedule.start, schedule.capped_at_toughness(schedule.cycle(0, schedule.start))
        open_part = 1 - max(first.ratio, 0.0)
        self._carried = _Carried(first.max_force, first.min_force, 1.0, self._constraint(first, open_part), open_part)
        faces = notch - self._tables.start
        edges = np.array([notch])
        if faces:
            first_bar = self._tip_bar(notch, self._zone(notch, first.max_force))
            edges = notch - graded(first_bar, 0.0, faces, faces / 6, GRADING)[::-1]
        self._strip = Strip(edges, np.zeros(len(edges) - 1), np.array([notch]), np.zeros(1))
        if not schedule.applies_every_cycle(0):
            self._apply_once(first.max_force, first.max_force)

    def prepare(self, stage: int, wanted: AdvanceSize | None = None) -> float:
        """The crack length after the next advance. Unless given, it stops at a stage's end, and where it can break."""
        tip, segment = self._strip.tip, self._schedule.segments[stage]
        if wanted is not None:
            return tip + wanted.size
        size = self._sizes.at(stage, tip)
        if isinstance(segment.stage, SingleCycle):
            return tip + _SINGLE_CYCLE_ADVANCE * size
        breaks_ahead = tip < segment.breaks_at <= segment.end
        stop = segment.breaks_at if breaks_ahead else segment.end
        size, left = min(size, self._sizes.at(stage, tip + size)), stop - tip
        if (self._case.model.element_size is not None and not breaks_ahead) or left <= 0:
            return tip + size
        return stop if left <= size else tip + min(size, left / 2)

    def walk(self, stage: int, crack_length: float, place: tuple[float, float]) -> AppliedCycles:
        """Grow to this length through a pattern's real cycles. `place` is where in them a new stage starts."""
        self._walked_from = self._strip.tip
        self._make_room_to_crush(self._schedule.cycle(stage, crack_length).min_force)
        if self._block_loading is None or self._block_loading.stage != stage:
            self._block_loading = BlockLoading(self._schedule, self._solution, self._tables, stage, place)
            peak, valley = self._block_loading.next_forces(self._strip.tip)
            if stage and self._carried.max_force > OVERLOAD * peak:
                self._unload_from_overload(valley)
        self._strip, applied = self._block_loading.grow(
            self._strip, crack_length, self._carried.constraint, self._zone, self._overload_edges
        )
        return applied

    def advance(self, cycle: Cycle, for_snapshot: bool = False) -> Advance:
        """Grow to the cycle's crack length, unless `walk` has, and measure the cycle there."""
        if self._schedule.applies_every_cycle(cycle.stage):
            return self._probe(cycle)
        self._make_room_to_crush(cycle.min_force)
        before, grown = self._carried, cycle.crack_length - self._strip.tip
        # An envelope changes at every advance, so no delay is seen out under one.
        if before.max_force > OVERLOAD * cycle.max_force and not self._schedule.segments[cycle.stage].pattern:
            self._unload_from_overload(cycle.min_force)
        elif before.loaded or cycle.min_force < before.min_force - _JUMP * cycle.max_force:
            self._apply_once(cycle.min_force, before.max_force)
        # A higher peak comes after the valley, so the advance is made under the old one.
        rises = cycle.max_force > (1 + _JUMP) * before.max_force > (1 + _JUMP) * cycle.min_force
        running = before.max_force if rises else cycle.max_force
        bars = self._bars(cycle.crack_length, running)
        load = running / self._case.specimen.thickness
        peak = self._guesses["peak"] = bars.apply_first_peak(load, self._guesses.get("peak"))
        valley = self._apply(bars, "valley", cycle.min_force, lays_wake=True)
        self._strip = bars.strip()
        if not rises:
            return self._measured(cycle, _Turns(bars, peak, valley), None, grown, cycle.max_force, loaded=False)
        # The higher peak needs a longer strip, and the ranges need both turning points on the same bars.
        longer = self._bars(cycle.crack_length, cycle.max_force)
        again = self._apply(longer, "valley", cycle.min_force)
        higher = _Turns(longer, self._apply(longer, "peak", cycle.max_force), again)
        self._strip = longer.strip()
        return self._measured(cycle, _Turns(bars, peak, valley), higher, grown, cycle.max_force, loaded=True)

    def cross(self, cycle: Cycle) -> None:
        """Grow on the way to a station. The next strip is sized by this cycle's measures, so it takes them too."""
        self.advance(cycle)

    def state(self) -> dict[str, np.ndarray]:
        """All that is needed to go on from here."""
        return {
            "carried": np.array(self._carried),
            **{name: array.copy() for name, array in self._strip._asdict().items()},
            **(self._block_loading.state() if self._block_loading else {}),
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Return to a stored state, forgetting everything else."""
        self._carried = _Carried(*state["carried"].tolist())
        self._strip = Strip(*(state[name].copy() for name in Strip._fields))
        self._guesses, self._block_loading = {}, None
        if "walker" in state:
            self._block_loading = BlockLoading(self._schedule, self._solution, self._tables, int(state["walker"][0]))
            self._block_loading.restore(state)

    def _probe(self, cycle: Cycle) -> Advance:
        """Try the envelope of the cycles just applied on a copy of the strip."""
        assert self._block_loading is not None
        bars = self._bars(cycle.crack_length, cycle.max_force)
        peak = self._apply(bars, "peak", cycle.max_force)
        turns = _Turns(bars, peak, self._apply(bars, "valley", cycle.min_force))
        last_peak = self._block_loading.last_peak * self._schedule.cycle(cycle.stage, cycle.crack_length).max_force
        # The next stage sizes its first strip by this peak, so it must be a tensile one.
        last_peak = last_peak if last_peak > 0 else cycle.max_force
        return self._measured(cycle, turns, None, cycle.crack_length - self._walked_from, last_peak, loaded=True)

    def _measured(
        self, cycle: Cycle, turns: _Turns, higher: _Turns | None, grown: float, last_peak: float, *, loaded: bool
    ) -> Advance:
        """Measure a cycle, whose own peak is in `higher` if it rose above the running one, and carry on from it."""
        bars, top = turns.bars, higher or turns
        lift_off, path = bars.reload(turns.valley, cycle.max_force / self._case.specimen.thickness)
        propping = self._contact_k(top.bars, top.peak)
        row = {
            **levels_of_contact(cycle, self._contact_k(bars, turns.valley), propping),
            **self._contact(cycle, bars, turns.valley, lift_off),
            "forward_zone": top.bars.zone(top.peak, AT_UPPER),
            "tip_opening_um": 2e3 * (top.peak.tip_stretch - turns.valley.tip_stretch),
            "constraint": self._carried.constraint,
        }
        if (behind := self._case.model.tip_opening_distance) is not None:
            row |= tip_opening_ranges(*top.bars.opening_range(top.valley, top.peak, behind))
        open_part = 1 - max(row["opening_effective"], 0.0)
        settled = self._constraint(cycle, open_part)
        lag = math.exp(-grown / (_CONSTRAINT_LAG * self._case.plastic_zone(cycle.k_max)))
        self._carried = self._carried._replace(
            max_force=last_peak,
            min_force=cycle.min_force,
            loaded=float(loaded),
            constraint=settled + lag * (self._carried.constraint - settled),
            open_part=open_part,
            propping=propping / cycle.k_max,
        )
        loop = self._loop(cycle, path)
        return Advance(row, loop, partial(self._snapshot, cycle, turns, path, higher is None, loop))

    def _constraint(self, cycle: Cycle, open_part: float) -> float:
        growth, full = self._case.growth, self._case.model.tensile_constraint
        if growth is None or growth.constraint_loss is None:
            return full
        rate = np.nan_to_num(growth.rate(open_part * cycle.k_max, cycle.k_max), nan=np.inf)
        return growth.constraint_loss.constraint_at(float(rate), full)

    def _zone(self, tip: float, force: float, exact: bool = False) -> float:
        """Dugdale's zone: the strip ends where its own stress cancels the applied K."""
        solution, carried = self._solution, self._carried
        stress = np.array([carried.constraint * self._case.flow_stress])
        force *= 1 + carried.propping
        small_scale = math.pi / 8 * (force * solution.k_per_force(tip) * ROOT_MM_PER_ROOT_M / stress[0]) ** 2
        zone = small_scale * carried.zone_factor
        # In a hole's own plastic zone, the least jitter of the strip's end outweighs a short crack's opening.
        tolerance = 1e-7 if exact or tip_zone(self._case, tip, zone) < zone else 1e-3
        for _ in range(5000):
            if (end := tip + zone) > _LONGEST_STRIP * self._case.specimen.shape.back:
                break
            k_of_strip = solution.k_of_pressure(end, np.array([tip, end]), stress)
            change = (force * solution.k_per_force(end) / k_of_strip) ** 2
            zone *= change
            if abs(change - 1) < tolerance:
                self._carried = carried._replace(zone_factor=zone / small_scale)
                return float(zone)
        raise AnalysisError(f"the plastic zone reaches across the ligament at a = {tip:.4g} mm; lower the load")

    def _make_room_to_crush(self, force: float) -> None:
        """Lengthen the strip to where compression yields it, which beside a hole can be beyond the tensile zone."""
        specimen, solution, strip = self._case.specimen, self._solution, self._strip
        if force >= 0 or not specimen.centre_hole:
            return
        mouth, end = specimen.shape.mouth, float(strip.knots[-1])
        pressure = np.full(_CRUSHED_SPANS, self._case.model.compressive_constraint * self._case.flow_stress)
        parts_behind = np.linspace(1, 0, _CRUSHED_SPANS + 1) ** 2

        def yields_past(end: float) -> bool:
            k_of_strip = solution.k_of_pressure(end, end - (end - mouth) * parts_behind, pressure)
            return -force * solution.k_per_force(end) > k_of_strip

        while yields_past(end):
            end = mouth + _CRUSHED_STEP * (end - mouth)
            if end > _LONGEST_STRIP * specimen.shape.back:
                raise AnalysisError("compression yields the whole ligament beside the hole; raise the minimum load")
        if end > strip.knots[-1]:
            self._strip = strip._replace(knots=np.append(strip.knots, end), stretch=np.append(strip.stretch, 0.0))

    def _tip_bar(self, tip: float, zone: float) -> float:
        open_part = max(self._carried.open_part, LEAST_OPEN_PART)
        root_of_reversed_zone = reversed_part(self._case, self._carried.constraint) * open_part
        return TIP_BAR * tip_zone(self._case, tip, zone) * root_of_reversed_zone**2

    def _bars(self, tip: float, peak_force: float, reversed_zone: float = 0.0) -> Bars:
        """The bars with the tip here, under this peak. Given a `reversed_zone`, they are an overload's finer ones."""
        zone, strip, case = self._zone(tip, peak_force, exact=reversed_zone > 0), self._strip, self._case
        opening = elastic_opening(case, peak_force * self._solution.k_per_force(tip) * ROOT_MM_PER_ROOT_M)
        first, yielded_to = self._tip_bar(tip, zone), float(strip.knots[-1])
        in_delay = yielded_to - tip > OVERLOAD * zone
        tolerance = OVERLOAD_HUMP_TOLERANCE if in_delay else HUMP_TOLERANCE
        edges, lengths = lump(strip.edges, strip.lengths, tip, case.specimen.notch, zone, opening, tolerance)
        if reversed_zone:
            ahead = edges_for_overload(tip, zone, yielded_to, min(first, _OVERLOAD_TIP_BAR * zone), reversed_zone)
        else:
            ahead = edges_ahead(tip, zone, yielded_to, first, OVERLOAD_GRADING if in_delay else GRADING)
        return Bars(
            case, self._tables, strip._replace(edges=edges, lengths=lengths), ahead, first, self._carried.constraint
        )

    def _overload_bars(self, peak_force: float, valley_force: float) -> Bars:
        """Trials of the overload on copies of the strip find where its reversed zone ends."""
        bars = self._bars(self._strip.tip, peak_force)
        for _ in range(_OVERLOAD_TRIALS):
            self._apply(bars, "peak", peak_force)
            reversed_zone = bars.zone(self._apply(bars, "valley", valley_force), AT_LOWER)
            shortest = _OVERLOAD_TIP_BAR * (bars.edges[-1] - bars.tip)
            bars = self._bars(self._strip.tip, peak_force, max(reversed_zone, shortest))
        return bars

    def _overload_edges(self, strip: Strip, peak_force: float, valley_force: float) -> Floats:
        self._strip = strip
        bars = self._overload_bars(peak_force, valley_force)
        return bars.edges[bars.wake :]

    def _unload_from_overload(self, valley_force: float) -> None:
        """Apply the last peak again, and this valley, on finer bars."""
        bars = self._overload_bars(self._carried.max_force, valley_force)
        self._apply(bars, "peak", self._carried.max_force)
        self._apply(bars, "valley", valley_force)
        self._strip = bars.strip()

    def _apply(self, bars: Bars, name: str, force: float, lays_wake: bool = False) -> Equilibrium:
        load = force / self._case.specimen.thickness
        self._guesses[name] = bars.apply(load, self._guesses.get(name), lays_wake)
        return self._guesses[name]

    def _apply_once(self, force: float, peak_force: float) -> None:
        """One turning point, with the tip standing still."""
        bars = self._bars(self._strip.tip, peak_force)
        self._apply(bars, "peak" if force == peak_force else "valley", force)
        self._strip = bars.strip()

    def _contact_k(self, bars: Bars, state: Equilibrium) -> float:
        return -self._solution.k_of_pressure(bars.tip, bars.edges[: bars.wake + 1], state.stress[: bars.wake])

    def _contact(self, cycle: Cycle, bars: Bars, valley: Equilibrium, lift_off: Floats) -> dict[str, float]:
        levels = np.minimum(lift_off * self._case.specimen.thickness / cycle.max_force, 1.0)
        touching = np.flatnonzero(valley.stress[: bars.wake] < 0)
        reversed_zone = bars.zone(valley, AT_LOWER)
        near = bars.edges[1 : bars.wake + 1] >= bars.tip - reversed_zone
        return {
            "opening_last_contact": levels.max(),
            "contact_length": (bars.edges[touching + 1] - bars.edges[touching]).sum(),
            "contact_reach": bars.tip - bars.edges[touching[0]] if len(touching) else 0.0,
            "remote_closure": float(levels.max() > levels[near].max() + _REMOTE_MARGIN),
            "reversed_zone": reversed_zone,
        }

    def _loop(self, cycle: Cycle, path: Floats) -> Loop:
        """The model's loop is elastic: the way down is the way up."""
        forces = path[:, PATH_LOAD] * self._case.specimen.thickness
        rows = np.full((np.searchsorted(forces, cycle.max_force * (1 - 1e-12)) + 1, 3), np.nan)
        rows[:-1, 0], rows[-1, 0] = forces[: len(rows) - 1], cycle.max_force
        rows[:, GAUGE_COLUMNS[self._case.model.gauge]] = np.interp(rows[:, 0], forces, path[:, PATH_GAUGE])
        return Loop(rows[::-1], rows)

    def _snapshot(self, cycle: Cycle, turns: _Turns, path: Floats, has_peak: bool, loop: Loop) -> Snapshot:
        bars, peak, valley = turns
        forces = np.linspace(cycle.min_force, cycle.max_force, _SNAPSHOT_LOADS)
        loads = forces / self._case.specimen.thickness
        signed = np.column_stack([np.interp(loads, path[:, PATH_LOAD], column) for column in path.T[PATH_FACES]])
        if has_peak:
            # The peak was solved before the new wake had its final length.
            gap = np.maximum(valley.gap + peak.faces - valley.faces, 0.0)
            signed[-1] = np.where(peak.gap > 0, gap, peak.stress[: bars.wake])
        signed = np.column_stack([signed, np.zeros(len(forces))])
        x = np.append(bars.x[: bars.wake], bars.tip)
        return Snapshot(bars.tip, x, forces, 2 * np.maximum(signed, 0.0), np.maximum(-signed, 0.0), loop)
