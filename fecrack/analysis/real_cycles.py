"""From crack advances to real cycles, and back.

A model applies one cycle per advance. With a growth law, that cycle stands for all the real ones that
the advance takes. In a block or sequence the strip-yield model applies those itself. Finite elements
apply their envelope: the highest peak, after the lowest valley since the peak applied before. With no
law, each advance takes the next cycle of the pattern.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import AnalysisError
from fecrack.problem.loading import SingleCycle
from fecrack.problem.patterns import Pattern
from fecrack.problem.schedule import Cycle, Schedule
from fecrack.results.snapshot import AppliedCycles

_FIRST_CHUNK = 2048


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


def effective_range(cycle: Cycle, level: float) -> float:
    """ΔKeff above an opening level."""
    return cycle.k_max * (1 - max(level, cycle.ratio))


class CycleCounter:
    """Chooses each advance's cycle, and counts the real cycles that it stands for, unless it has no `law`."""

    def __init__(self, schedule: Schedule, progress: Progress, *, law: bool = True) -> None:
        self._schedule, self._growth = schedule, schedule.case.growth if law else None
        self.progress = progress
        self._spent = 0.0

    def cycle(self, stage: int, crack_length: float, model: AppliesRealCycles | None = None) -> Cycle:
        """The cycle for the advance to this crack length. A `model` that can apply real cycles is grown there."""
        progress, cycle = self.progress, self._schedule.cycle(stage, crack_length)
        pattern = self._schedule.segments[stage].pattern
        if stage != progress.stage:
            progress.row, progress.used, progress.valley, progress.surplus = 0, 0.0, math.inf, 0.0
        if pattern is None:
            if self._growth and self._schedule.breaks(cycle):
                raise self._fracture_on_the_way_to(cycle)
            return cycle
        if model is not None and self._schedule.applies_every_cycle(stage):
            peak, valley = self._take(model.walk(stage, crack_length, (progress.row, progress.used)))
        else:
            peak, valley = self._envelope(pattern, cycle) if self._growth else self._next_tensile_cycle(pattern)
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
        same_stage, progress.stage, progress.crack_length = (
            progress.stage == cycle.stage,
            cycle.stage,
            cycle.crack_length,
        )
        if growth is None:
            return {}
        segment = self._schedule.segments[cycle.stage]
        progress.opening_force = row[growth.column] * cycle.max_force
        effective = effective_range(cycle, row[growth.column])
        # An advance that is shorter than one cycle's growth takes none of a pattern's.
        counted = segment.pattern is not None and self._spent > 0
        rate = advance / self._spent if counted else float(self._rate(effective, cycle.k_max))
        if segment.pattern:
            progress.cycles += self._spent
        elif isinstance(segment.stage, SingleCycle):
            # One real cycle, and as many running ones as the rest of this advance takes.
            progress.cycles += 1 + max(advance - rate, 0.0) / progress.rate
        elif rate >= growth.arrest_rate:
            progress.cycles += advance / (math.sqrt(rate * progress.rate) if same_stage else rate)
        if not isinstance(segment.stage, SingleCycle):
            progress.rate = rate
        return {"delta_k_eff": effective, "growth_rate": rate, "cycles": progress.cycles}

    def arrests(self, cycle: Cycle, row: dict[str, float]) -> bool:
        """Whether a running cycle with these measures stops the crack."""
        growth = self._growth
        if growth is None:
            return False
        return bool(self._rate(effective_range(cycle, row[growth.column]), cycle.k_max) < growth.arrest_rate)

    def check(self, stage: int | None = None) -> None:
        """Raise `LifeEnded` if the last advance was the last. The next would be of this `stage`."""
        growth, progress = self._growth, self.progress
        if growth is None:
            return
        if progress.stage >= 0 and progress.rate < growth.arrest_rate:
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
        rate = float(self._rate(middle.k_max * (1 - level), middle.k_max))
        return self._fracture(end, (end - start) / rate) if rate >= self._growth.arrest_rate else self._arrest()

    def _check_peak(self, pattern: Pattern, cycle: Cycle, peak: float) -> None:
        """An advance's highest peak is past the toughness at its end. It broke the crack if it came late enough."""
        start, end = self.progress.crack_length, cycle.crack_length
        length = self._schedule.breaking_length(cycle.stage, start, end, peak)
        spent_before = self._spent * (length - start) / (end - start)
        lower = np.cumsum(pattern.repeats * (pattern.peak < peak))
        at_peaks = lower[pattern.peak >= peak]
        longest_wait = np.diff(at_peaks, append=at_peaks[0] + lower[-1]).max()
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
        progress, rows = self.progress, len(pattern.peak)
        middle = self._schedule.cycle(extremes.stage, (progress.crack_length + extremes.crack_length) / 2)
        needed = extremes.crack_length - progress.crack_length - progress.surplus
        opening = progress.opening_force / middle.max_force
        peak, before, since = 0.0, progress.valley, progress.valley
        self._spent, chunk = 0.0, _FIRST_CHUNK
        while True:
            taken = (int(progress.row) + np.arange(min(chunk, rows))) % rows
            if (breaking := middle.k_max * pattern.peak[taken] >= self._schedule.toughness).any():
                if breaking[0]:
                    raise self._fracture_by(pattern.peak[taken[0]], extremes, needed)
                taken = taken[: np.argmax(breaking)]
            peaks, valleys, counts = pattern.peak[taken], pattern.valley[taken], pattern.repeats[taken]
            effective = middle.k_max * (peaks - np.maximum(pattern.counted_valley[taken], opening))
            rates = self._rate(effective, middle.k_max * peaks) * (effective > 0)
            if len(taken) == rows:
                needed, skipped = self._skip_blocks(needed, float(rates @ counts), float(counts.sum()))
                if skipped:
                    peak, before, since = 1.0, *[min(since, valleys.min())] * 2
            counts[0] -= progress.used
            grown = np.cumsum(rates * counts)
            ends = needed <= grown[-1] and grown[-1] > 0
            last = int(np.searchsorted(grown, max(needed, 1e-300))) if ends else len(taken) - 1
            unused = min(math.floor((grown[last] - needed) / rates[last]), counts[last] - 1) if ends else 0
            needed -= grown[last] - unused * rates[last]
            self._spent += counts[: last + 1].sum() - unused
            progress.row = (taken[last] + (not unused)) % rows
            progress.used = pattern.repeats[taken[last]] - unused if unused else 0.0
            top = last - int(np.argmax(peaks[last::-1]))
            if peaks[top] >= peak:
                peak, before = peaks[top], min(before, since, valleys[: top + 1].min())
                since = valleys[top + 1 : last + 1].min(initial=math.inf)
            else:
                since = min(since, valleys[: last + 1].min())
            if ends:
                self._check_overrun(peaks[last], extremes, rates[last], -needed)
                progress.valley, progress.surplus = float(since), -needed
                return float(peak), float(before)
            chunk *= 4

    def _check_overrun(self, peak: float, extremes: Cycle, growth: float, surplus: float) -> None:
        """Near the toughness, an advance's last cycle can carry the crack far past its end, and so break it."""
        schedule, stage, end = self._schedule, extremes.stage, extremes.crack_length
        if schedule.toughness == math.inf:
            return
        reached = min(end + surplus, max(end, schedule.segments[stage].end))
        if peak * schedule.cycle(stage, reached).k_max >= schedule.toughness:
            began = min(max(end + surplus - growth, self.progress.crack_length), reached)
            raise self._fracture(schedule.breaking_length(stage, began, reached, peak), self._spent - 1)

    def _fracture_by(self, peak: float, extremes: Cycle, needed: float) -> LifeEnded:
        """A pattern's next peak breaks the crack, which still `needed` this much growth to end its advance."""
        progress = self.progress
        reached = min(extremes.crack_length - needed, extremes.crack_length)
        length = self._schedule.breaking_length(extremes.stage, reached, extremes.crack_length, peak)
        length = length if length < math.inf else reached
        return self._fracture(length, self._spent + ((length - reached) / progress.rate if progress.rate else 0.0))

    def _skip_blocks(self, needed: float, growth_per_block: float, cycles_per_block: float) -> tuple[float, bool]:
        """Pass over whole repeats of the pattern, leaving enough to walk through that the last peak is met."""
        assert self._growth is not None
        if growth_per_block < self._growth.arrest_rate * cycles_per_block:
            raise self._arrest()
        blocks = max(0, math.ceil(needed / growth_per_block) - 2)
        self._spent += blocks * cycles_per_block
        return needed - blocks * growth_per_block, blocks > 0
