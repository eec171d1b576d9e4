"""The way from station to station: where a run must stop, and how long its advances may be in between.

An advance is the distance left to the next station over a fixed number, and never shorter than the resolved one.
Two things keep it shorter than that: a sudden change of load, and wake that is thick enough to matter later on.
"""

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fecrack.errors import InputError
from fecrack.meshing.sizes import AdvanceSize, TipSizes
from fecrack.problem.loading import CompressionPrecrack, SingleCycle
from fecrack.problem.numerics import Pace
from fecrack.problem.schedule import Schedule
from fecrack.problem.segments import Cycle


class Detail(NamedTuple):
    """What a study asks of a run: further `stations`, and long advances that are `fineness` times shorter.

    A run that is wanted only at its stations, and never `between` them, adds none of its own.
    """

    stations: tuple[float, ...] = ()
    fineness: float = 1.0
    between: bool = True


class Estimate(NamedTuple):
    """About how many `advances` a run takes, and the mean `effort` of one beside that of a resolved advance."""

    advances: float
    effort: float


class _LoadChange(NamedTuple):
    """A sudden change of load at a `place`, after which every advance is resolved for the `settling` length."""

    place: float
    settling: float
    stage: int


USUAL = Detail()
#: A case that sets no resolution takes this many stations, if it would otherwise need more advances than this.
DEFAULT_STATIONS, MOST_ADVANCES_UNASKED = 6, 5000
#: The next station lies at most this many times as far ahead as the last sudden change of load lies behind.
WIDENING = 2.0
#: Long advances come in sizes this far apart, so that one mesh serves several.
SIZE_STEP = math.sqrt(2)
# One face's wake is this part of K²/(E·σ0) thick: Budiansky and Hutchinson's 0.86 of the stretch at the tip.
_WAKE_THICKNESS = 0.43
# Far behind its tip, a centre crack opens by only this part of the square-root law.
_FAR_OPENING = 0.7
# Elements of more than two zones leave no wake, so there is no use in asking for them.
_FEWEST_WAKE_ELEMENTS = 0.5
# A change of K, R or gradient·r_p is sudden above these. A step of a shed moves the level by about gradient·r_p.
_JUMP, _KINK, _FELT_STEP = 0.005, 0.01, 0.003
# From this many advances before a station, they are stretched or squeezed by up to this part, to end on it.
_LANDING_ADVANCES, _LANDING_STRETCH = 60, 0.1
# A residual K is read at so many places in a stage. Between two stops, its part of Kmax may bow and change by these.
_FIELD_SAMPLES, _FIELD_BOW, _FIELD_CHANGE = 513, 0.005, 0.25


class Route:
    """A schedule's `planned` stations, and the `stops`, which also take in each step that matters."""

    def __init__(self, schedule: Schedule, sizes: TipSizes, detail: Detail = USUAL) -> None:
        self._schedule, self._sizes, self._case = schedule, sizes, schedule.case
        self.pace = Pace(*(detail.fineness * each for each in self._case.numerics.pace))
        self.planned = self._planned()
        self.planned = sorted({*self.planned, *_apart_from(detail.stations, self.planned)})
        steps = [step for stage in range(len(schedule.segments)) for step in self._felt_steps(stage)]
        changes = sorted([*self._sudden_changes(), *steps])
        self._changes = [change.place for change in changes]
        #: For each change, the crack length from which no change so far asks for resolved advances.
        self._settled = list(itertools.accumulate((change.place + change.settling for change in changes), max))
        self.stops = sorted({*self.planned, *(self.late_in_step(step.stage, step.place) for step in steps)})
        self.stops = sorted({*self.stops, *_apart_from(self._along_field(), self.stops)})
        later = schedule.sample()
        self._later_length = np.array([cycle.crack_length for cycle in later])
        self._later_zone = np.array([schedule.zone_of(cycle) for cycle in later])
        self._later_ratio = np.array([_felt_ratio(cycle) for cycle in later])

    def next_stop(self, crack_length: float) -> float:
        """The first stop beyond this crack length, or infinity."""
        return _first_beyond(self.stops, crack_length)

    def furthest_crossing(self, crack_length: float) -> float:
        """No crossing from here may pass a stop, nor a sudden change of load."""
        return min(self.next_stop(crack_length), _first_beyond(self._changes, crack_length))

    def is_planned(self, start: float, end: float) -> bool:
        """Whether an advance between these crack lengths reaches a planned station."""
        first, last = (bisect.bisect_right(self.planned, length * (1 + 1e-12)) for length in (start, end))
        return last > first

    def late_in_step(self, stage: int, crack_length: float) -> float:
        """Where the run puts a station of its own near this place.

        In a stepped stage they all share one phase: just before the force changes, when its last change has died away.
        """
        segment = self._schedule.segments[stage]
        if not segment.is_stepped:
            return crack_length
        end = segment.step_end(crack_length)
        if end == segment.end:
            return end
        return end - min(2 * self._sizes.at(stage, end), segment.step / 2)

    def last_change(self, crack_length: float) -> float:
        """Where the load last changed suddenly, for an advance from this crack length. The notch counts."""
        return self._changes[self._change_before(crack_length)]

    def resolves(self, stage: int, crack_length: float) -> bool:
        """Whether the advance from here is resolved, however far off the next station is."""
        segment = self._schedule.segments[stage]
        if segment.pattern or isinstance(segment.stage, SingleCycle | CompressionPrecrack):
            return True
        return crack_length < self._settled[self._change_before(crack_length)]

    def long_advance(self, stage: int, crack_length: float, station: float) -> AdvanceSize | None:
        """The advance from here towards a station, if it can be longer than a resolved one."""
        if self.resolves(stage, crack_length):
            return None
        resolved = self._sizes.at(stage, crack_length)
        size = (station - crack_length) / self.pace.approach
        if size > resolved:
            size = min(size, self.wake_size(stage, crack_length))
        if size <= resolved:
            return None
        last = self._sizes.at(stage, station)
        size = last * SIZE_STEP ** round(math.log(size / last, SIZE_STEP))
        size = min(size, self._sizes.longest(crack_length))
        return AdvanceSize(size) if size > 1.05 * resolved else None

    def is_worth_crossing(self, stage: int, crack_length: float, station: float) -> bool:
        """Whether long advances would save enough to make up for lost rows, and for the risk of going back."""
        if station - crack_length < self.pace.shortest_crossing * self._sizes.at(stage, crack_length):
            return False
        return self.long_advance(stage, crack_length, station) is not None

    def landing_advance(self, stage: int, crack_length: float, stop: float) -> AdvanceSize | None:
        """A resolved advance, changed a little so that a whole number of them end on a stop, if that is near."""
        segment = self._schedule.segments[stage]
        if segment.pattern or isinstance(segment.stage, SingleCycle) or stop > segment.end:
            return None
        size, trend, _ = self._sizes.resolved(stage, crack_length)
        count = (stop - crack_length) / math.sqrt(size * self._sizes.at(stage, stop))
        stretch = count / max(round(count), 1)
        if count > _LANDING_ADVANCES or abs(stretch - 1) > _LANDING_STRETCH:
            return None
        if round(count) == 1:
            return AdvanceSize(stop - crack_length)
        return AdvanceSize(size * stretch, trend, exact=False)

    def wake_size(self, stage: int, crack_length: float) -> float:
        """The longest element that lays the wake here well enough for every later tip; infinite if none feels it.

        The wake touches where it is thicker than a later crack opens at minimum load. It then acts as a wedge, with
        the thickness by which it also exceeds that crack's own wake.
        """
        zone = self._case.plastic_zone(self._schedule.zone_k(stage, crack_length))
        first = np.searchsorted(self._later_length, crack_length + zone)
        behind, later_zone = self._later_length[first:] - crack_length, self._later_zone[first:]
        # Heights are in units of π·σ0/E.
        opening = _FAR_OPENING * self._later_ratio[first:] * np.sqrt(8 * later_zone * behind) / math.pi
        wedge = _WAKE_THICKNESS * zone - np.maximum(_WAKE_THICKNESS * later_zone, opening)
        elements = self.pace.wake_elements * np.max(wedge / np.sqrt(2 * later_zone * behind), initial=0.0)
        return zone / elements if elements > _FEWEST_WAKE_ELEMENTS else math.inf

    def estimate(self) -> Estimate:
        """What a run takes, if it adds stations only after sudden changes of load."""
        count = effort = 0.0
        for stage, segment in enumerate(self._schedule.segments):
            length, end = segment.start, min(segment.end, self._schedule.end)
            if isinstance(segment.stage, SingleCycle):
                count += 1
            while length < end * (1 - 1e-12):
                change = self._change_before(length)
                settled = self._settled[change]
                furthest = settled if length < settled else length + WIDENING * (length - self._changes[change])
                station = min(furthest, self.furthest_crossing(length), end)
                lengths = station - (station - length) * np.append(np.geomspace(1, 1e-6, 60), 0.0)
                resolved = np.array([self._sizes.at(stage, each) for each in lengths.tolist()])
                longer = (self.long_advance(stage, each, station) for each in lengths.tolist())
                sizes = np.maximum([each.size if each else 0.0 for each in longer], resolved)
                count += float(np.trapezoid(1 / sizes, lengths))
                # As in the estimate of a 3D run's time, an advance costs the root of its elements per zone.
                effort += float(np.trapezoid(np.sqrt(resolved / sizes) / sizes, lengths))
                length = station
        return Estimate(max(count, 1.0), max(effort, 1.0) / max(count, 1.0))

    def _change_before(self, crack_length: float) -> int:
        return bisect.bisect_right(self._changes, crack_length * (1 + 1e-12)) - 1

    def _planned(self) -> list[float]:
        """The end of each stage, and the listed stations or enough others to make up the count."""
        schedule, stations = self._schedule, self._case.model.stations or DEFAULT_STATIONS
        segments = {
            stage: each for stage, each in enumerate(schedule.segments) if each.start < min(each.end, schedule.end)
        }
        ends = [min(segment.end, schedule.end) for segment in segments.values()]
        if isinstance(stations, tuple):
            self._check_listed(stations)
            return sorted({*ends, *_apart_from(stations, ends)})
        parts = np.ones(len(segments), int)
        spans = np.array(ends) - [segment.start for segment in segments.values()]
        further_stations = stations - len(segments) if segments else 0
        for _ in range(further_stations):
            parts[np.argmax(spans / parts)] += 1
        inner = [
            self.late_in_step(stage, segment.start + span * number / count)
            for (stage, segment), span, count in zip(segments.items(), spans.tolist(), parts.tolist(), strict=True)
            for number in range(1, count)
        ]
        return sorted({*ends, *inner})

    def _check_listed(self, stations: tuple[float, ...]) -> None:
        schedule = self._schedule
        # Where a test ends on a rate or by fracture, nobody could know which stations it would reach.
        end_is_known = not (schedule.ended or schedule.obstacle) and all(
            not segment.waits and segment.breaks_at == math.inf for segment in schedule.segments
        )
        for station in stations:
            if station <= schedule.start or (end_is_known and station > schedule.end * (1 + 1e-9)):
                raise InputError("model.stations", f"{station:g} mm is outside this test, whose crack grows from "
                                 f"{schedule.start:g} to {schedule.end:.6g} mm; list crack lengths between those. "
                                 "The end is always a station")  # fmt: skip

    def _sudden_changes(self) -> Iterator[_LoadChange]:
        """The notch, each rising step, and the starts of the stages that change the load suddenly."""
        schedule = self._schedule
        for stage, segment in enumerate(schedule.segments):
            cycle = schedule.cycle(stage, segment.start)
            zone = schedule.zone_of(cycle)
            for place in segment.raises:
                yield _LoadChange(place, 2 * schedule.zone_of(schedule.cycle(stage, place * (1 + 1e-9))), stage)
            # A precrack's zone may be a hundred times the next, and its effect fades smoothly across that.
            if not stage or (stage == 1 and self._case.has_precrack):
                yield _LoadChange(segment.start, 2 * zone, stage)
            else:
                before, last = schedule.segments[stage - 1], schedule.cycle(stage - 1, segment.start)
                jumps = max(abs(cycle.k_max / last.k_max - 1), abs(cycle.ratio - last.ratio)) > _JUMP
                bends = abs(segment.gradient + segment.range_gradient - before.gradient - before.range_gradient)
                if jumps or bends * zone > _KINK or before.pattern:
                    yield _LoadChange(segment.start, zone + max(zone, schedule.zone_of(last)), stage)

    def _along_field(self) -> Iterator[float]:
        """Places between which a residual K is nearly straight. Two stations could otherwise hide a whole weld."""
        if self._case.residual_stress is None:
            return
        cycles = [cycle for cycle in self._schedule.sample(_FIELD_SAMPLES) if not cycle.is_compressive]
        lengths = np.array([cycle.crack_length for cycle in cycles])
        parts, first = np.array([cycle.k_residual / cycle.k_max for cycle in cycles]), 0
        for last in range(2, len(cycles)):
            span = slice(first, last + 1)
            chord = np.interp(lengths[span], lengths[[first, last]], parts[[first, last]])
            if np.abs(parts[span] - chord).max() > _FIELD_BOW or abs(parts[last] - parts[first]) > _FIELD_CHANGE:
                first = last - 1
                yield float(lengths[first])

    def _felt_steps(self, stage: int) -> Iterator[_LoadChange]:
        """Those steps of a stage whose effect lasts for enough of the next step to change the life."""
        schedule, segment = self._schedule, self._schedule.segments[stage]
        if not segment.is_stepped:
            return
        k_rise = math.log(schedule.k_per_force(segment.end) / schedule.k_per_force(segment.start))
        if abs(segment.gradient) * segment.step + k_rise * segment.step / (segment.end - segment.start or 1) <= _JUMP:
            return
        for number in range(1, math.ceil((segment.end - segment.start) / segment.step - 1e-9)):
            place = segment.start + number * segment.step
            before, after = (schedule.running_k(stage, place + shift * segment.step) for shift in (0, 1e-6))
            zones = self._case.plastic_zone(before), self._case.plastic_zone(after)
            if abs(after / before - 1) * max(zones) / segment.step > _FELT_STEP:
                yield _LoadChange(place, sum(zones), stage)


def _felt_ratio(cycle: Cycle) -> float:
    """R with the residual K added. A crack that is held shut, or pressed shut, counts as one at R = 0."""
    if cycle.is_compressive or cycle.k_peak <= 0:
        return 0.0
    return (cycle.k_min + cycle.k_residual) / cycle.k_peak if cycle.k_residual else cycle.ratio


def _apart_from(stations: Iterable[float], others: list[float]) -> list[float]:
    return [each for each in stations if not np.isclose(each, others, 1e-9, 0).any()]


def _first_beyond(places: list[float], crack_length: float) -> float:
    index = bisect.bisect_right(places, crack_length * (1 + 1e-12))
    return places[index] if index < len(places) else math.inf


def advances_with_stations(schedule: Schedule, sizes: TipSizes) -> float:
    """About how many advances a schedule would take with its own stations, or the default ones."""
    return Route(schedule, sizes).estimate().advances


def takes_stations_unasked(schedule: Schedule, sizes: TipSizes) -> bool:
    """Whether a case is long, leaves its resolution open, and is not mostly blocks, which stations cannot shorten."""
    if not schedule.case.model.leaves_resolution_open or sizes.advances <= MOST_ADVANCES_UNASKED:
        return False
    return advances_with_stations(schedule, sizes) < 0.9 * sizes.advances
