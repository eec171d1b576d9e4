"""The load stages of a case, resolved into forces as functions of crack length."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fecrack.errors import InputError, inside
from fecrack.problem.case import Case
from fecrack.problem.growth import CONTACT_MEASURES
from fecrack.problem.loading import (
    LEVEL_KEYS,
    Block,
    CompressionPrecrack,
    Constant,
    ConstantKmax,
    GrowthStage,
    Overload,
    RisingSteps,
    Shed,
    SingleCycle,
    Stage,
    Underload,
)
from fecrack.problem.patterns import Pattern
from fecrack.problem.segments import Cycle, Segment

#: The most crack advances, extra cycles included, that one run may take.
MOST_ADVANCES = 200_000
_WIDEST_K_CHANGE = 1e4
# A gradient that makes that change within this many mm is in the wrong unit, however soon the crack breaks.
_SHORTEST_WIDEST_CHANGE = 1.0
# A schedule ends this far short of the toughness, where a growth law still has a finite rate.
_SHORT_OF_TOUGHNESS = 1 - 1e-5
_MOST_STEPS_SEARCHED = 10_000
# The part of its range that a tip may feel, at the least, in judging where a stage can reach its `until_rate`.
_LEAST_OPEN_PART = 0.1
# A compression precrack stops within the zone of its first load. It may take this many times the estimate of that.
_PRECRACK_ZONES, _SHORT_OF_NEXT_END = 3.0, 0.999
# However much of the peak a compressive residual stress takes off, the zone is sized for this part of it.
_LEAST_FELT_PART = 0.3

#: For each stage of rising steps, the crack lengths at which its force has been raised.
Raises = Mapping[int, Sequence[float]]


class Schedule:
    """Checks that the stages can be run, and hands out their cycles one crack advance at a time.

    `k_per_force(a)` is the specimen's K in MPa√m under 1 N. The schedule has its `end` where the crack breaks, and
    nothing beyond that is refused. An earlier run has shown that the crack gets through the first `survived` stages,
    at which crack length those that wait have `ended`, and where rising steps were `raised`. A case with residual
    stress needs its `k_residual(a)`.
    """

    def __init__(
        self,
        case: Case,
        k_per_force: Callable[[float], float],
        survived: int = 0,
        ended: Mapping[int, float] | None = None,
        raised: Raises | None = None,
        k_residual: Callable[[float], float] | None = None,
    ) -> None:
        assert k_residual is not None or case.residual_stress is None
        self.case, self.ended, self.raised = case, dict(ended or {}), dict(raised or {})
        self.k_per_force, self.k_residual = k_per_force, k_residual or (lambda crack_length: 0.0)
        self.toughness = (case.growth and case.growth.toughness) or math.inf
        self.segments: list[Segment] = []
        #: What stops a crack that outlives its segments, where only the run can show that it does.
        self.obstacle: str | None = None
        self._may_have_broken = False
        for number, stage in enumerate(case.load, 1):
            try:
                with inside(f"load[{number}]"):
                    self._add(stage, can_break=number > survived)
            except InputError as error:
                if waiting := [index for index, each in enumerate(self.segments[: number - 1]) if each.waits]:
                    # This stage may well start sooner. It is refused only if the soonest start is no better.
                    soonest = self.segments[waiting[-1]].start * (1 + 1e-6)
                    Schedule(case, k_per_force, survived, self.ended | {waiting[-1]: soonest}, raised, k_residual)
                    del self.segments[number - 1 :]
                elif self._follows_steps(number - 1) and error.field.endswith(("until_delta_k", "until_rate")):
                    # Its load is not known until the steps are over, and each of them plans again.
                    del self.segments[number - 1 :]
                elif not self._may_have_broken:
                    raise
                unbroken = "no peak has broken the crack so far, and " if self._may_have_broken else ""
                self.obstacle = f"{unbroken}{error}"
            if self.obstacle or (self.segments[-1].breaks_at < math.inf and not self.segments[-1].pattern):
                break
        self._expected = list(self._expected_segments())
        self.start = case.specimen.notch
        self.end = self._expected[-1].end
        #: The advances that a run may take beyond `end`: one for each single cycle, and two for a breaking peak.
        self.spare_advances = sum(isinstance(segment.stage, SingleCycle) for segment in self._expected)
        if self._may_have_broken:
            self.spare_advances += 2

    def running_k(self, stage: int, crack_length: float) -> float:
        """Kmax of a stage at this crack length, leaving a single overload aside."""
        segment = self.segments[stage]
        grown = crack_length - segment.start
        if not segment.step:
            return segment.k_start * math.exp(segment.gradient * grown)
        # A step's last advance is the one that reaches its end.
        steps = math.ceil(min(grown, segment.end - segment.start) / segment.step - 1e-9) - 1
        set_at = steps * segment.step if steps > 0 else 0.0
        force = segment.k_start * math.exp(segment.gradient * set_at) / self.k_per_force(segment.start + set_at)
        if isinstance(segment.stage, RisingSteps):
            force *= segment.stage.factor ** segment.raises_before(crack_length)
        return force * self.k_per_force(crack_length)

    def zone_k(self, stage: int, crack_length: float) -> float:
        """The K that makes the plastic zone under a stage's running load, for sizing meshes and advances."""
        return self._felt(self.running_k(stage, crack_length), stage, crack_length)

    def zone_of(self, cycle: Cycle) -> float:
        """r_p in this cycle, for the same purpose."""
        k = -cycle.k_min if cycle.is_compressive else cycle.k_max
        return float(self.case.plastic_zone(self._felt(k, cycle.stage, cycle.crack_length)))

    def _felt(self, k: float, stage: int, crack_length: float) -> float:
        if self.case.residual_stress is None:
            return k
        sign = -1 if isinstance(self.segments[stage].stage, CompressionPrecrack) else 1
        return max(k + sign * self.k_residual(crack_length), _LEAST_FELT_PART * k)

    def preload(self, crack_length: float) -> float:
        """The steady force that stands for a residual stress of which only the K is known."""
        residual = self.case.residual_stress
        if residual is None or residual.is_field:
            return 0.0
        return self.k_residual(crack_length) / self.k_per_force(crack_length)

    @property
    def force_of_cut(self) -> float:
        """The force that gives the notch the same K as a residual stress field does."""
        if self.case.residual_field is None:
            return 0.0
        return self.k_residual(self.start) / self.k_per_force(self.start)

    def running_ratio(self, stage: int, crack_length: float) -> float:
        """R of a stage at this crack length, leaving a single cycle aside."""
        segment = self.segments[stage]
        if not segment.range_gradient:
            return segment.ratio
        return 1 - (1 - segment.ratio) * math.exp(segment.range_gradient * (crack_length - segment.start))

    def cycle(self, stage: int, crack_length: float) -> Cycle:
        """The cycle that a stage applies at this crack length; for a pattern, its extremes."""
        kind, k_per_force = self.segments[stage].stage, self.k_per_force(crack_length)
        running = self.running_k(stage, crack_length) / k_per_force
        if isinstance(kind, CompressionPrecrack):
            peak, valley = running * kind.max_k / -kind.min_k, -running
        else:
            peak = running * kind.factor if isinstance(kind, Overload) else running
            valley = running * (kind.ratio if isinstance(kind, Underload) else self.running_ratio(stage, crack_length))
        return Cycle(stage, crack_length, peak, valley, peak * k_per_force, k_per_force, self.k_residual(crack_length))

    def breaks(self, cycle: Cycle) -> bool:
        """Whether the specimen breaks in this cycle, or on the way to it."""
        segment = self.segments[cycle.stage]
        return cycle.k_peak >= self.toughness or (not segment.pattern and cycle.crack_length > segment.breaks_at)

    def capped_at_toughness(self, cycle: Cycle) -> Cycle:
        """The cycle, with its peak cut off where the specimen would break."""
        if cycle.k_peak <= self.toughness or cycle.is_compressive:
            return cycle
        k_max = self.toughness - cycle.k_residual
        return cycle._replace(max_force=cycle.max_force * k_max / cycle.k_max, k_max=k_max)

    def breaking_length(self, stage: int, start: float, end: float, peak: float = 1.0) -> float:
        """The first crack length in a span at which `peak` times a stage's Kmax reaches the toughness, or infinity."""
        if self.toughness == math.inf:
            return math.inf

        def is_broken(length: float) -> bool:
            cycle = self.cycle(stage, length)
            return peak * cycle.k_max + cycle.k_residual >= _SHORT_OF_TOUGHNESS * self.toughness

        segment, lengths = self.segments[stage], np.linspace(start, end, 257)
        if segment.is_stepped:
            # K is highest at the end of each step.
            steps = min((end - segment.start) // segment.step, _MOST_STEPS_SEARCHED)
            ends = segment.start + segment.step * np.arange(1, steps + 1)
            lengths = np.union1d(lengths, ends[ends > start])
        intact, broken = start, math.inf
        for length in lengths.tolist():
            if is_broken(length):
                broken = length
                break
            intact = length
        else:
            return math.inf
        while broken - intact > 1e-10 * broken:
            middle = (intact + broken) / 2
            if is_broken(middle):
                broken = middle
            else:
                intact = middle
        return intact

    def applies_every_cycle(self, stage: int) -> bool:
        """Whether the model applies a stage's real cycles, and not only their envelope."""
        return self.segments[stage].pattern is not None and self._can_apply_every_cycle

    @property
    def _can_apply_every_cycle(self) -> bool:
        growth = self.case.growth
        return growth is not None and self.case.numerics.applies_real_cycles and growth.measure in CONTACT_MEASURES

    def next_stage(self, previous: Cycle | None) -> int | None:
        """The stage of the advance after `previous`, or None at the end.

        A stage ends with the first advance that reaches its end, and has at least one. One that must break the
        specimen ends in no other way, and one that `waits` goes on until it is among the `ended`.
        """
        if previous is None:
            return 0
        segment = self.segments[previous.stage]
        if segment.must_break or segment.waits or previous.crack_length < segment.end * (1 - 1e-12):
            return previous.stage
        return previous.stage + 1 if previous.stage + 1 < len(self.segments) else None

    def sample(self, points: int = 65) -> list[Cycle]:
        """Cycles spread along every stage, up to the `end`."""
        spans = [(stage, segment.start, segment.end) for stage, segment in enumerate(self._expected)]
        return [cycle for span in spans for cycle in self._sample(*span, points)]

    def count_advances(self, advance_at: Callable[[int, float], float]) -> float:
        """About how many advances the run takes, if one is `advance_at(stage, crack length)` long."""
        count = 0.0
        for stage, segment in enumerate(self._expected):
            lengths = np.linspace(segment.start, segment.end, 257)
            density = [1 / advance_at(stage, length) for length in lengths]
            count += max(1.0, float(np.trapezoid(density, lengths)))
        return count

    def _sample(self, stage: int, start: float, end: float, points: int = 65) -> list[Cycle]:
        return [self.cycle(stage, length) for length in np.unique(np.linspace(start, end, points))]

    def _add(self, stage: Stage, can_break: bool) -> None:
        """Append as much of a stage as can be run, and raise `InputError` if the crack may need more of it."""
        index, stated = len(self.segments), self._resolve(stage)
        if stated.until_rate:
            stated = replace(stated, end=self._furthest_end(stated))
        start, slope = stated.start, abs(stated.gradient + stated.range_gradient)
        widest = start + math.log(_WIDEST_K_CHANGE) / slope if slope else math.inf
        end = min(stated.end, self.case.specimen.longest_crack, widest)
        self.segments.append(replace(stated, end=end))
        can_break = can_break and widest >= min(stated.end, start + _SHORTEST_WIDEST_CHANGE)
        breaks_at = self.breaking_length(index, start, end) if can_break else math.inf
        self.segments[index] = replace(stated, end=end if stated.pattern else min(end, breaks_at), breaks_at=breaks_at)
        if self.toughness == math.inf:
            # With a toughness, a distant end may only mean "until it breaks", and yield says more about the fault.
            self._check_extent(stated, end)
        self._check_loads(index, start, min(end, breaks_at))
        if breaks_at < math.inf and not stated.pattern:
            return
        if breaks_at < math.inf:
            self._may_have_broken = True
            self._check_loads(index, breaks_at, end)
        self._check_extent(stated, end)

    def _expected_segments(self) -> Iterator[Segment]:
        """As far as the crack can be expected to get."""
        for index, segment in enumerate(self.segments):
            if segment.pattern and segment.breaks_at < segment.end:
                for length in segment.breaks_at + (segment.end - segment.breaks_at) * np.geomspace(1e-4, 1, 42)[:-1]:
                    # The highest peak comes once in each repeat.
                    if self._most_growth_per_repeat(index, length) <= length - segment.breaks_at:
                        yield replace(segment, end=float(length))
                        return
            yield segment

    def _most_growth_per_repeat(self, stage: int, crack_length: float) -> float:
        """With no closure, by those of a pattern's cycles that leave a crack of this length unbroken."""
        pattern, growth = self.segments[stage].pattern, self.case.growth
        assert pattern is not None and growth is not None
        top = self.cycle(stage, crack_length)
        ranges = top.k_max * (pattern.peak - pattern.counted_valley)
        rates = growth.rate(ranges, top.k_max * pattern.peak + top.k_residual)
        return float(np.where(np.isfinite(rates), rates, 0.0) @ pattern.repeats)

    def _resolve(self, stage: Stage) -> Segment:
        if isinstance(stage, GrowthStage):
            return self._resolve_growth(stage)
        if isinstance(stage, CompressionPrecrack):
            return self._resolve_precrack(stage)
        if not self._has_running_load:
            raise InputError("type", f"an {stage.type} needs a running load; put a constant stage before it")
        last, (k_start, ratio) = self.segments[-1], self._final_level()
        if isinstance(stage, Underload) and stage.ratio > ratio:
            raise InputError("ratio", f"is above the running ratio of {ratio:g}; an underload goes below it")
        return Segment(stage, last.end, last.end, ratio, k_start, step=math.inf if last.step else 0.0)

    @property
    def _has_running_load(self) -> bool:
        """Whether the stages so far leave a level and a ratio for the next to carry on."""
        return bool(self.segments) and not isinstance(self.segments[-1].stage, CompressionPrecrack)

    def _resolve_precrack(self, stage: CompressionPrecrack) -> Segment:
        specimen = self.case.specimen
        if self.segments:
            raise InputError("type", "a compression precrack starts from the open notch; make it the first stage")
        if not specimen.shape.notch_height:
            raise InputError("type", "a compression precrack needs an open notch, and this one is a slit that would "
                             "shut at once; give specimen.notch_height")  # fmt: skip
        if stage.until is not None and not specimen.notch < stage.until <= specimen.longest_crack:
            raise InputError("until", f"is {stage.until:g} mm; give a crack length between the notch's "
                             f"{specimen.notch:g} mm and {specimen.longest_crack:g} mm, or leave it out")  # fmt: skip
        furthest = min(specimen.notch + _PRECRACK_ZONES * self.case.plastic_zone(stage.min_k), specimen.longest_crack)
        # The stages to come are planned from here, so it must leave room for each of them.
        later = [each.until for each in self.case.load[1:] if isinstance(each, GrowthStage) and each.until]
        if later and min(later) > specimen.notch:
            furthest = min(furthest, specimen.notch + _SHORT_OF_NEXT_END * (min(later) - specimen.notch))
        end = self.ended.get(0, stage.until or furthest)
        stops_itself = stage.until is None and 0 not in self.ended
        return Segment(stage, specimen.notch, end, 0.0, -stage.min_k, step=math.inf, stops_itself=stops_itself)

    def _follows_steps(self, index: int) -> bool:
        return any(isinstance(stage, RisingSteps) for stage in self.case.load[:index])

    def _final_level(self) -> tuple[float, float]:
        """Kmax and R where the stages so far end."""
        last = len(self.segments) - 1
        return self.running_k(last, self.segments[last].end), self.running_ratio(last, self.segments[last].end)

    def _resolve_growth(self, stage: GrowthStage) -> Segment:
        start = self.segments[-1].end if self.segments else self.case.specimen.notch
        ratio = stage.ratio
        if ratio is None:
            ratio = self._final_level()[1] if self._has_running_load else 0.0
        segment = Segment(stage, start, start, ratio, self._starting_k(stage, start, ratio))
        if isinstance(stage, Constant):
            segment = replace(segment, step=math.inf)
        elif isinstance(stage, RisingSteps):
            if self.case.growth is None:
                raise InputError("type", "rising steps need a growth law to say when the crack has arrested; add a "
                                 "[growth] table with a threshold")  # fmt: skip
            segment = replace(segment, step=math.inf, raises=tuple(self.raised.get(len(self.segments), ())))
        elif isinstance(stage, Shed):
            segment = replace(segment, gradient=stage.gradient, step=stage.step or 0.0)
        elif isinstance(stage, ConstantKmax):
            segment = replace(segment, range_gradient=stage.gradient)
        elif isinstance(stage, Block):
            pattern = Pattern.of(stage.cycles.values)
            step = math.inf if stage.hold == "force" else 0.0
            segment = replace(segment, ratio=float(pattern.valley.min()), step=step)
            # A block of one amplitude is a constant stage, unless the plain path is to check that cycle by cycle.
            if pattern.varies or (self._can_apply_every_cycle and self.case.numerics.applies_cycles_singly):
                segment = replace(segment, pattern=pattern)
        if stage.until_rate is not None:
            if len(self.segments) in self.ended:
                return replace(segment, end=self.ended[len(self.segments)])
            return replace(segment, end=math.inf, until_rate=stage.until_rate)
        end = stage.until if stage.until is not None else self._length_at_delta_k(stage, segment)
        if end <= start:
            raise InputError(stage.end_key, f"{end:g} mm is not past the {start:g} mm at which this "
                             "stage starts; list the stages in order of crack length")  # fmt: skip
        return replace(segment, end=end)

    def _starting_k(self, stage: GrowthStage, start: float, ratio: float) -> float:
        specimen = self.case.specimen
        if stage.max_stress is not None:
            if specimen.stress_area is None:
                raise InputError("max_stress", f"a {specimen.type} has no remote stress; give max_force or max_k")
            return stage.max_stress * specimen.stress_area * self.k_per_force(start)
        if stage.max_force is not None:
            return stage.max_force * self.k_per_force(start)
        if stage.delta_k is not None:
            return stage.delta_k / (1 - ratio)
        if stage.max_k is not None:
            return stage.max_k
        if not self._has_running_load:
            which = "stage after a compression precrack" if self.segments else "first stage"
            raise InputError("max_k", f"the {which} needs a level; give one of {', '.join(LEVEL_KEYS)}")
        return self._final_level()[0]

    def _length_at_delta_k(self, stage: GrowthStage, segment: Segment) -> float:
        assert stage.until_delta_k is not None
        first = segment.k_start * (1 - segment.ratio)
        change = stage.until_delta_k / first
        trend = 1.0 if segment.step == math.inf else segment.gradient + segment.range_gradient
        if math.log(change) * trend <= 0:
            how = "stays"
            if trend:
                how = "rises" if trend > 0 else "falls"
            raise InputError("until_delta_k", f"{stage.until_delta_k:g} MPa√m is never reached: ΔK starts at "
                             f"{first:.4g} and {how}; change it, or the level or gradient")  # fmt: skip
        if segment.step < math.inf:
            growth = math.log(change) / trend
            if segment.step:
                # A stepped shed runs the first step that is set at or past the target.
                growth = (math.ceil(growth / segment.step) + 1) * segment.step
            return segment.start + growth
        from scipy.optimize import brentq

        target = change * self.k_per_force(segment.start)
        longest = self.case.specimen.longest_crack
        if self.k_per_force(longest) < target:
            return math.inf
        return float(brentq(lambda length: self.k_per_force(length) - target, segment.start, longest))

    def _furthest_end(self, segment: Segment) -> float:
        """Where a stage must have reached its rate, whatever the closure, unless it cannot be run so far."""
        growth, index, target = self.case.growth, len(self.segments), segment.until_rate
        if growth is None:
            raise InputError("until_rate", "needs a growth law to give the rate; add a [growth] table, or use until")
        if target <= growth.arrest_rate:
            raise InputError("until_rate", f"is not above growth.arrest_rate, {growth.arrest_rate:g} mm/cycle, at "
                             "which the run stops; raise it, or lower that")  # fmt: skip
        slope = abs(segment.gradient + segment.range_gradient)
        if not slope and segment.step < math.inf:
            raise InputError("until_rate", "ΔK does not change with a gradient of 0; end the stage with until")
        widest = segment.start + math.log(_WIDEST_K_CHANGE) / slope if slope else math.inf
        self.segments.append(segment)
        cycles = self._sample(index, segment.start, min(self.case.specimen.longest_crack, widest), 1025)
        del self.segments[index]
        faults = (self._load_fault(segment.stage, self.capped_at_toughness(cycle)) for cycle in cycles)
        first_fault = next((number for number, fault in enumerate(faults) if fault), len(cycles))
        cycles = cycles[: max(first_fault, 1)]
        lengths, k_max, ratio = np.array([(cycle.crack_length, cycle.k_max, cycle.ratio) for cycle in cycles]).T
        k_peak = np.array([cycle.k_peak for cycle in cycles])
        # A compressive residual stress can hold the crack shut for the whole cycle.
        least = np.where(k_peak < k_max, 0.0, _LEAST_OPEN_PART)
        # Rates past the end of a table count as infinite.
        fastest, slowest = (
            np.nan_to_num(growth.rate(part * k_max * (1 - ratio), k_peak), nan=np.inf) for part in (1.0, least)
        )
        # Where the stage may have reached its rate, with some closure, and where it must have, with any.
        if segment.slows:
            may, must = slowest <= target, fastest <= target
        else:
            may, must = fastest >= target, slowest >= target
        if must[0]:
            raise InputError("until_rate", f"the stage starts {'slower' if segment.slows else 'faster'} than "
                             f"{target:g} mm/cycle; change it, or the level. Bare numbers are in mm/cycle")  # fmt: skip
        if len(lengths) > 1 and not may.any():
            raise InputError("until_rate", f"{target:g} mm/cycle is not reached by a = {lengths[-1]:.4g} mm, where the "
                             "stage must end; change it, or the level or gradient")  # fmt: skip
        if not must.any():
            return float(lengths[-1])
        last = lengths[np.argmax(must)]
        if segment.is_stepped:
            # Only the end of a step counts.
            last += 3 * segment.step
        return float(min(last, lengths[-1]))

    def _check_extent(self, stated: Segment, end: float) -> None:
        """Refuse a stage that can be run only as far as `end`."""
        specimen, stage = self.case.specimen, stated.stage
        if end == stated.end or not isinstance(stage, GrowthStage):
            return
        if end == specimen.longest_crack:
            half = " (half lengths)" if specimen.mirrored else ""
            unbroken = ", before Kmax reaches the toughness" if self.toughness < math.inf else ""
            raise InputError(stage.end_key, f"takes the crack past the {end:g} mm{half} that this width "
                             f"allows{unbroken}; end the stage sooner or widen the specimen")  # fmt: skip
        raise InputError("gradient", f"changes K by more than {_WIDEST_K_CHANGE:g} times over this stage; "
                         'bare numbers are per mm, so give the unit ("-80 /m") if it is another')  # fmt: skip

    def _check_loads(self, index: int, start: float, end: float) -> None:
        """Refuse a span of the newest stage if the specimen cannot take its loads, and drop it from there on."""
        segment, sound = self.segments[index], None
        for cycle in self._sample(index, start, end):
            if fault := self._load_fault(segment.stage, self.capped_at_toughness(cycle)):
                breaks_at = segment.breaks_at if segment.pattern else math.inf
                self.segments[index:] = [] if sound is None else [replace(segment, end=sound, breaks_at=breaks_at)]
                raise fault
            sound = cycle.crack_length

    def _load_fault(self, stage: Stage, cycle: Cycle) -> InputError | None:
        specimen, strength = self.case.specimen, self.case.flow_stress
        # A crack that is pressed shut carries load, but an open notch does not.
        pulled, pushed = (specimen.limit_force(length, strength) for length in (cycle.crack_length, specimen.notch))
        preload = self.preload(cycle.crack_length)
        if cycle.max_force + preload < pulled and -cycle.min_force - preload < pushed:
            return None
        if isinstance(stage, CompressionPrecrack):
            return InputError("min_k", "yields the whole net section; make it less compressive, or widen the specimen")
        if isinstance(stage, GrowthStage):
            field = stage.level_key or stage.end_key
            if cycle.max_force < pulled and stage.ratio is not None and stage.ratio < -1:
                field = "ratio"
        else:
            field = "factor" if isinstance(stage, Overload) else "ratio"
        unbroken = ", before it breaks" if self.toughness < math.inf else ""
        with_k = ", with residual_stress.k," if preload else ""
        return InputError(field, f"yields the net section{with_k} at a crack length of {cycle.crack_length:.4g} mm "
                          f"(Kmax {cycle.k_max:.4g} MPa√m){unbroken}; lower the load, end the stage sooner or "
                          "widen the specimen")  # fmt: skip
