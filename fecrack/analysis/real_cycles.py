"""From crack advances to real cycles, and back.

A model applies one cycle per advance. With a growth law, that cycle stands for all the real ones that
the advance takes. In a block or sequence the strip-yield model applies those itself. Finite elements
apply their envelope: the highest peak, after the lowest valley since the peak applied before. With no
law, each advance takes the next cycle of the pattern.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import AnalysisError
from fecrack.problem.loading import CompressionPrecrack, RisingSteps, SingleCycle
from fecrack.problem.patterns import Pattern
from fecrack.problem.schedule import Schedule
from fecrack.problem.segments import Cycle
from fecrack.results.snapshot import AppliedCycles

# A long pattern is searched for the end of an advance in chunks of rows, which start at this size and grow.
_FIRST_CHUNK, _CHUNK_GROWTH = 2048, 4
# The test goes on after an arrest in these.
_MEANT_TO_STOP = CompressionPrecrack, RisingSteps


class AppliesRealCycles(Protocol):
    """A model that can grow its crack through the real cycles of a block or sequence."""

    def walk(self, stage: int, crack_length: float, place: tuple[float, float]) -> AppliedCycles:
        """Grow to this length, from a `place` in the stage's pattern: a row, and the cycles of it that are used up."""


class LifeEnded(Exception):
    """The crack has arrested or broken the specimen, or the cycle limit is reached."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass
class Progress:
    """What is carried from one advance to the next."""

    crack_length: float
    cycles: float = 0.0
    stage: float = -1
    #: The last running cycle's rate, and the opening load that the last advance left.
    rate: float = 0.0
    opening_force: float = 0.0
    #: The place in a pattern: its row, and the cycles of that row that are used up.
    row: float = 0
    used: float = 0.0
    #: The lowest valley since the last applied peak, as a part of the pattern's highest peak.
    valley: float = math.inf
    #: The growth that the pattern's cycles have made beyond the last advance.
    surplus: float = 0.0
    #: The range that the tip last felt, over Kmax, and the longest step that can follow its trend.
    felt: float = 0.0
    longest_part: float = math.inf


@dataclass
class _Envelope:
    """Of the cycles so far: the last highest peak, the lowest valley before it, and the lowest after it."""

    peak: float
    valley_before: float
    valley_after: float

    def add_whole_repeats(self, valleys: Floats) -> None:
        """Take in repeats of a pattern that has these valleys."""
        self.peak = 1.0
        self.valley_before = self.valley_after = min(self.valley_after, valleys.min())

    def add(self, peaks: Floats, valleys: Floats) -> None:
        """Take in further cycles, each of which goes down to its valley and then up to its peak."""
        top = len(peaks) - 1 - int(np.argmax(peaks[::-1]))
        if peaks[top] < self.peak:
            self.valley_after = min(self.valley_after, valleys.min())
            return
        self.peak = peaks[top]
        self.valley_before = min(self.valley_before, self.valley_after, valleys[: top + 1].min())
        self.valley_after = valleys[top + 1 :].min(initial=math.inf)


def _last_row_needed(grown: Floats, rates: Floats, counts: Floats, needed: float) -> tuple[int, float]:
    """The row in which the running total `grown` reaches what is `needed`, and how many of its cycles are left over."""
    # Even if no growth is needed, an advance takes one cycle that makes some.
    row = int(np.searchsorted(grown, max(needed, 1e-300)))
    return row, min(math.floor((grown[row] - needed) / rates[row]), counts[row] - 1)


def effective_range(cycle: Cycle, row: Mapping[str, float], measure: str = "opening_effective") -> float:
    """ΔKeff above the opening level in a row. A compressive cycle has only the one measure."""
    if cycle.is_compressive:
        return cycle.k_max - row["k_opening"]
    return cycle.k_max * (1 - max(row[measure], cycle.ratio))


class CycleCounter:
    """Chooses each advance's cycle, and counts the real cycles that it stands for, unless it has no `law`."""

    def __init__(self, schedule: Schedule, progress: Progress, *, law: bool = True) -> None:
        self._schedule, self._growth = schedule, schedule.case.growth if law else None
        self.progress = progress
        #: The real cycles of a pattern that the newest advance took.
        self._spent = 0.0

    def cycle(self, stage: int, crack_length: float, model: AppliesRealCycles | None = None) -> Cycle:
        """The cycle for the advance to this crack length. A `model` that can apply real cycles is grown there."""
        progress, cycle = self.progress, self._schedule.cycle(stage, crack_length)
        pattern = self._schedule.segments[stage].pattern
        if stage != progress.stage:
            progress.row, progress.used = 0, 0.0
            progress.valley, progress.surplus = math.inf, 0.0
        if pattern is None:
            if self._growth and self._schedule.breaks(cycle):
                raise self._fracture_on_the_way_to(cycle)
            return cycle
        if model is not None and self._schedule.applies_every_cycle(stage):
            peak, valley = self._take(model.walk(stage, crack_length, (progress.row, progress.used)))
        elif self._growth:
            peak, valley = self._envelope(pattern, cycle)
        else:
            peak, valley = self._next_tensile_cycle(pattern)
        cycle = cycle._replace(
            max_force=peak * cycle.max_force, min_force=valley * cycle.max_force, k_max=peak * cycle.k_max
        )
        if self._growth and self._schedule.breaks(cycle):
            self._check_peak(pattern, cycle, peak)
        return cycle

    def record(self, cycle: Cycle, row: dict[str, float]) -> dict[str, float]:
        """Take in an advance's measures. Returns its growth columns."""
        progress, growth = self.progress, self._growth
        advance = cycle.crack_length - progress.crack_length
        same_stage = progress.stage == cycle.stage
        progress.stage, progress.crack_length = cycle.stage, cycle.crack_length
        if growth is None:
            return {}
        segment = self._schedule.segments[cycle.stage]
        if cycle.is_compressive:
            progress.opening_force = row["k_opening"] / cycle.k_per_force
        else:
            progress.opening_force = row[growth.column] * cycle.max_force
        effective = effective_range(cycle, row, growth.column)
        # An advance that is shorter than one cycle's growth takes none of a pattern's.
        counted = segment.pattern is not None and self._spent > 0
        rate = advance / self._spent if counted else float(self._rate(effective, cycle.k_peak))
        if segment.pattern:
            progress.cycles += self._spent
        elif isinstance(segment.stage, SingleCycle):
            # One real cycle, and as many running ones as the rest of this advance takes.
            progress.cycles += 1 + max(advance - rate, 0.0) / progress.rate
        elif rate >= growth.arrest_rate and not cycle.is_compressive:
            # A test's cycles are counted from the end of its precrack, whose own hang on how near to arrest it ends.
            was_moving = same_stage and progress.rate >= growth.arrest_rate
            progress.cycles += advance / (math.sqrt(rate * progress.rate) if was_moving else rate)
        if not isinstance(segment.stage, SingleCycle):
            progress.rate = rate
        return {"delta_k_eff": effective, "growth_rate": rate, "cycles": progress.cycles}

    def arrests(self, cycle: Cycle, row: dict[str, float]) -> bool:
        """Whether a running cycle with these measures stops the crack."""
        growth = self._growth
        if growth is None:
            return False
        return bool(self._rate(effective_range(cycle, row, growth.column), cycle.k_peak) < growth.arrest_rate)

    @property
    def has_stopped(self) -> bool:
        """Whether the last running cycle was too slow to count as growth."""
        return self._growth is not None and self.progress.stage >= 0 and self.progress.rate < self._growth.arrest_rate

    def check(self, stage: int | None = None) -> None:
        """Raise `LifeEnded` if the last advance was the last. The next would be of this `stage`."""
        growth, progress = self._growth, self.progress
        if growth is None:
            return
        if self.has_stopped and not isinstance(self._schedule.case.load[int(progress.stage)], _MEANT_TO_STOP):
            raise self._arrest()
        if growth.max_cycles and progress.cycles >= growth.max_cycles:
            raise LifeEnded(
                "cycle limit",
                f"max_cycles = {growth.max_cycles:g} was reached at a = {progress.crack_length:.5g} mm",
            )
        segment = None if stage is None else self._schedule.segments[stage]
        if segment and segment.must_break and segment.end <= max(segment.start, progress.crack_length):
            raise self._fracture(progress.crack_length)

    def _fracture(self, crack_length: float, further_cycles: float = 0.0) -> LifeEnded:
        cycles = self.progress.cycles + further_cycles
        return LifeEnded(
            "fractured", f"Kmax reached the toughness at a = {crack_length:.5g} mm, after {cycles:.4g} cycles"
        )

    def _fracture_on_the_way_to(self, cycle: Cycle) -> LifeEnded:
        """The crack breaks inside an advance, and gets there at the rate half way."""
        assert self._growth is not None
        schedule, start = self._schedule, self.progress.crack_length
        segment = schedule.segments[cycle.stage]
        end = min(segment.breaks_at, schedule.breaking_length(cycle.stage, start, cycle.crack_length))
        if end <= start or isinstance(segment.stage, SingleCycle):
            return self._fracture(start)
        middle = schedule.cycle(cycle.stage, (start + end) / 2)
        level = max(self.progress.opening_force / middle.max_force, middle.ratio)
        rate = float(self._rate(middle.k_max * (1 - level), middle.k_peak))
        return self._fracture(end, (end - start) / rate) if rate >= self._growth.arrest_rate else self._arrest()

    def _check_peak(self, pattern: Pattern, cycle: Cycle, peak: float) -> None:
        """An advance's highest peak is past the toughness at its end. It broke the crack if it came late enough."""
        start, end = self.progress.crack_length, cycle.crack_length
        length = self._schedule.breaking_length(cycle.stage, start, end, peak)
        spent_before = self._spent * (length - start) / (end - start)
        # The most cycles that can pass, anywhere in the pattern, before a peak as high as this one comes.
        lower_cycles = np.cumsum(np.where(pattern.peak < peak, pattern.repeats, 0.0))
        at_peaks = lower_cycles[pattern.peak >= peak]
        longest_wait = np.diff(at_peaks, append=at_peaks[0] + lower_cycles[-1]).max()
        if not self._spent or self._spent - spent_before >= longest_wait:
            raise self._fracture(length, spent_before)

    def _arrest(self) -> LifeEnded:
        progress = self.progress
        return LifeEnded(
            "arrested",
            f"the crack arrested at a = {progress.crack_length:.5g} mm, after {progress.cycles:.4g} cycles",
        )

    def _rate(self, effective: Floats | float, k_max: Floats | float) -> Floats:
        assert self._growth is not None
        rate = self._growth.rate(effective, k_max)
        where = f"at a = {self.progress.crack_length:.5g} mm"
        if np.isnan(rate).any():
            raise AnalysisError(f"ΔKeff reached {np.max(effective):.3g} MPa√m {where}, past the end of the rate table; "
                                "extend the table or lower the load")  # fmt: skip
        return rate

    def _next_tensile_cycle(self, pattern: Pattern) -> tuple[float, float]:
        progress, valley = self.progress, math.inf
        while True:
            row = int(progress.row)
            valley = min(valley, pattern.valley[row])
            progress.used += 1
            if progress.used >= pattern.repeats[row] or pattern.peak[row] <= 0:
                progress.row, progress.used = (row + 1) % len(pattern.peak), 0.0
            if pattern.peak[row] > 0:
                return float(pattern.peak[row]), float(valley)

    def _take(self, applied: AppliedCycles) -> tuple[float, float]:
        """Count the cycles that a model has applied, and return their envelope; or end the life, if they did."""
        if applied.arrested:
            # The walk's own count takes in the cycles of a whole repeat that hardly moved the crack.
            cycles = f"after more than {self.progress.cycles:.4g} cycles"
            raise LifeEnded("arrested", f"the crack arrested at a = {applied.crack_length:.5g} mm, {cycles}")
        if applied.off_the_law:
            # The walk's K is interpolated, so it can be a hair short of the one that ended it.
            effective, k_max = (1.001 * k for k in applied.off_the_law)
            if k_max >= self._schedule.toughness:
                raise self._fracture(applied.crack_length, applied.cycles)
            self._rate(effective, k_max)
            raise AnalysisError("the growth law gave no finite rate")
        self._spent = applied.cycles
        return applied.peak, applied.valley

    def _envelope(self, pattern: Pattern, extremes: Cycle) -> tuple[float, float]:
        """Use up the real cycles that make this advance. Returns their envelope."""
        progress = self.progress
        middle = self._schedule.cycle(extremes.stage, (progress.crack_length + extremes.crack_length) / 2)
        needed = extremes.crack_length - progress.crack_length - progress.surplus
        envelope = _Envelope(peak=0.0, valley_before=progress.valley, valley_after=progress.valley)
        self._spent, chunk = 0.0, _FIRST_CHUNK
        while True:
            rows = self._rows_before_fracture(pattern, middle, chunk)
            if not len(rows):
                raise self._fracture_by(pattern.peak[int(progress.row)], extremes, needed)
            rates, counts = self._rates_of_rows(pattern, rows, middle), pattern.repeats[rows]
            if len(rows) == len(pattern.peak):
                needed, skipped = self._skip_repeats(needed, float(rates @ counts), float(counts.sum()))
                if skipped:
                    envelope.add_whole_repeats(pattern.valley)
            counts[0] -= progress.used
            grown = np.cumsum(rates * counts)
            arrives = needed <= grown[-1] and grown[-1] > 0
            last, left_over = _last_row_needed(grown, rates, counts, needed) if arrives else (len(rows) - 1, 0)
            needed -= grown[last] - left_over * rates[last]
            self._spent += counts[: last + 1].sum() - left_over
            self._stop_in_row(pattern, rows[last], left_over)
            envelope.add(pattern.peak[rows[: last + 1]], pattern.valley[rows[: last + 1]])
            if arrives:
                self._check_overrun(pattern.peak[rows[last]], extremes, rates[last], -needed)
                progress.valley, progress.surplus = float(envelope.valley_after), -needed
                return float(envelope.peak), float(envelope.valley_before)
            chunk *= _CHUNK_GROWTH

    def _rows_before_fracture(self, pattern: Pattern, extremes: Cycle, most: int) -> Ints:
        """The pattern's next rows, for at most one repeat, and short of the first whose peak breaks the crack."""
        length = len(pattern.peak)
        rows = (int(self.progress.row) + np.arange(min(most, length))) % length
        breaks = extremes.k_max * pattern.peak[rows] + extremes.k_residual >= self._schedule.toughness
        return rows[: np.argmax(breaks)] if breaks.any() else rows

    def _rates_of_rows(self, pattern: Pattern, rows: Ints, extremes: Cycle) -> Floats:
        """The growth in one cycle of each, above the opening load that the last advance left."""
        opening = self.progress.opening_force / extremes.max_force
        peaks = pattern.peak[rows]
        effective = extremes.k_max * (peaks - np.maximum(pattern.counted_valley[rows], opening))
        return np.where(effective > 0, self._rate(effective, extremes.k_max * peaks + extremes.k_residual), 0.0)

    def _stop_in_row(self, pattern: Pattern, row: int, left_over: float) -> None:
        """Note the place in the pattern, with so many of this row's cycles still to come."""
        progress = self.progress
        if left_over:
            progress.row, progress.used = row, pattern.repeats[row] - left_over
        else:
            progress.row, progress.used = (row + 1) % len(pattern.peak), 0.0

    def _check_overrun(self, peak: float, extremes: Cycle, growth: float, surplus: float) -> None:
        """Near the toughness, an advance's last cycle can carry the crack far past its end, and so break it."""
        schedule, stage, end = self._schedule, extremes.stage, extremes.crack_length
        if schedule.toughness == math.inf:
            return
        reached = min(end + surplus, max(end, schedule.segments[stage].end))
        if peak * schedule.cycle(stage, reached).k_max + schedule.k_residual(reached) >= schedule.toughness:
            began = min(max(end + surplus - growth, self.progress.crack_length), reached)
            raise self._fracture(schedule.breaking_length(stage, began, reached, peak), self._spent - 1)

    def _fracture_by(self, peak: float, extremes: Cycle, needed: float) -> LifeEnded:
        """A pattern's next peak breaks the crack, which still `needed` this much growth to end its advance."""
        progress = self.progress
        reached = min(extremes.crack_length - needed, extremes.crack_length)
        length = self._schedule.breaking_length(extremes.stage, reached, extremes.crack_length, peak)
        if length == math.inf:
            length = reached
        further_cycles = (length - reached) / progress.rate if progress.rate else 0.0
        return self._fracture(length, self._spent + further_cycles)

    def _skip_repeats(self, needed: float, growth_per_repeat: float, cycles_per_repeat: float) -> tuple[float, bool]:
        """Pass over whole repeats of the pattern, leaving enough to go through that the last peak is met.

        Returns the growth that is still needed, and whether any were passed over.
        """
        assert self._growth is not None
        if growth_per_repeat < self._growth.arrest_rate * cycles_per_repeat:
            raise self._arrest()
        repeats = max(0, math.ceil(needed / growth_per_repeat) - 2)
        self._spent += repeats * cycles_per_repeat
        return needed - repeats * growth_per_repeat, repeats > 0
