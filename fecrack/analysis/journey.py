"""A run's progress from station to station: choosing the next, and going back if it proves too far."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fecrack.analysis.bridge import Interpolation, bridge, open_part
from fecrack.analysis.real_cycles import Progress
from fecrack.arrays import Floats
from fecrack.meshing.route import WIDENING, Detail, Route
from fecrack.meshing.sizes import AdvanceSize, TipSizes
from fecrack.problem.schedule import Schedule
from fecrack.results.e647 import THRESHOLD_RATE
from fecrack.results.snapshot import Stations

State = dict[str, np.ndarray]
Columns = Mapping[str, Sequence[float]]

# Interpolation may be out by this much in the level, and by this part of the rate.
_LEVEL_TOLERANCE, _RATE_TOLERANCE, _LEAST_TOLERANCE = 0.003, 0.015, 0.0005
# What the ripple of remeshing adds to that error.
_RIPPLE, _CONSTRAINED_RIPPLE = 0.0005, 0.003
# ΔK may change this many times between stations.
_RANGE_CHANGE = 1.5
# The rate may change this many times between stations, down to a little below the threshold's.
_RATE_CHANGE, _SLOWEST_FOLLOWED = 4.0, THRESHOLD_RATE / 5
# A station may lie past the end of a test by this part of its ΔK and of its life, or by this many advances.
_OVERSHOOT, _OVERSHOOT_ADVANCES = 0.01, 3
# The onset of remote closure is placed to within this part of ΔK.
_ONSET = 0.1
_FULLY_OPEN = 1 - 1e-6
_DEPARTURE = "departure_"


class _LongAdvance(NamedTuple):
    """An advance that was longer than a resolved one."""

    stage: int
    start: float
    size: float


class Journey:
    """From the last row of a history, either resolves the next advance or crosses to a station.

    While it crosses, it keeps the model's state at the `departure`, so that a station can be put in between.
    """

    def __init__(
        self,
        schedule: Schedule,
        sizes: TipSizes,
        detail: Detail,
        progress: Progress,
        state: State,
        earlier: Stations | None,
    ) -> None:
        self._schedule, self._sizes, self._progress = schedule, sizes, progress
        self._case, self.route = schedule.case, Route(schedule, sizes, detail)
        self._adds_stations = detail.between
        self.departure = {name.removeprefix(_DEPARTURE): state[name] for name in state if name.startswith(_DEPARTURE)}
        # The next station lies no more than `spacing` ahead, nor past the `limit` that going back has set.
        self.tip = progress.crack_length
        self._station = self._spacing = self._limit = math.inf
        if "journey" in state:
            self.tip, self._station, self._spacing, self._limit = state["journey"].tolist()
        stored = state["long_advances"].tolist() if "long_advances" in state else []
        self._long_advances = [_LongAdvance(int(stage), start, size) for stage, start, size in stored]
        #: Each station's crack length, and whether the run added it.
        self._stations: dict[float, bool] = {}
        self._bridges: list[dict[str, Floats]] = []
        if earlier is not None:
            listed = zip(earlier.crack_length.tolist(), earlier.added.tolist(), strict=True)
            self._stations = {length: added for length, added in listed if length <= progress.crack_length}
        if earlier is not None and earlier.between:
            kept = earlier.between["crack_length"] <= progress.crack_length
            self._bridges = [{name: column[kept] for name, column in earlier.between.items()}]

    def state(self) -> State:
        """What it takes to go on from here, besides the `stations`."""
        return {
            "journey": np.array([self.tip, self._station, self._spacing, self._limit]),
            "long_advances": np.array(self._long_advances, float).reshape(-1, 3),
            **{_DEPARTURE + name: values for name, values in self.departure.items()},
        }

    def stations(self, advances: int, *, ended: bool) -> Stations:
        """Those so far. If the test has `ended`, its last row is one."""
        stations = self._stations | ({self._progress.crack_length: False} if ended else {})
        names = self._bridges[0] if self._bridges else ()
        between = {name: np.concatenate([each[name] for each in self._bridges]) for name in names}
        return Stations(np.array(list(stations), float), np.array(list(stations.values()), bool), advances, between)

    @property
    def lacks_wake(self) -> bool:
        """Whether the advances so far passed over wake that this schedule will feel, as one that was extended may."""
        return any(
            size > 2 * max(self.route.wake_size(stage, start), self._sizes.at(stage, start))
            for stage, start, size in self._long_advances
        )

    @property
    def is_crossing(self) -> bool:
        """Whether the tip is on its way to a station, so that its measures mean nothing."""
        return bool(self.departure) and self.tip < self._station

    def next_advance(self, stage: int, history: Columns, model_state: Callable[[], State]) -> AdvanceSize | None:
        """The next advance, or None for the model's own resolved one."""
        route = self.route
        if not self.departure:
            self._station = self._next_station(stage, history)
            if route.is_worth_crossing(stage, self.tip, self._station):
                self.departure = model_state()
            else:
                self._station = route.next_stop(self.tip)
        wanted = route.long_advance(stage, self.tip, self._station) if self.departure else None
        if wanted is None:
            return route.landing_advance(stage, self.tip, self._station)
        self._long_advances.append(_LongAdvance(stage, self.tip, wanted.size))
        return wanted

    def move_to(self, crack_length: float) -> float:
        """Note the tip after an advance. Returns it, without the rounding by which it may miss a station."""
        lands = abs(crack_length - self._station) < 1e-3 * (crack_length - self.tip)
        self.tip = self._station if lands else crack_length
        return self.tip

    def arrive(self, stage: int, history: Columns, row: dict[str, float]) -> State | None:
        """Take a measured row, and count the growth up to its own advance.

        If the row is refused, this returns the model's state to go back to.
        """
        start, crossed = self._progress.crack_length, bool(self.departure)
        departure, self.departure = self.departure, {}
        if crossed and not self._bridge_to(stage, history, row):
            self.tip = start
            self._long_advances = [each for each in self._long_advances if each.start < start]
            return departure
        if not crossed:
            self._spacing += WIDENING * row["element_size"]
        planned = self.route.is_planned(self.tip - row["element_size"], self.tip)
        if planned or crossed:
            self._stations[self.tip] = not planned
        return None

    def _next_station(self, stage: int, history: Columns) -> float:
        route, segment, tip = self.route, self._schedule.segments[stage], self.tip
        if route.resolves(stage, tip):
            return tip
        # A station lies a few advances short of its step's end, which is where a stepped stage ends.
        if segment.until_rate and segment.has_reached(self._progress.rate, tip, 3 * self._sizes.at(stage, tip)):
            return tip
        # The advances in which the crack may break are resolved.
        stop = min(route.furthest_crossing(tip), segment.end)
        stop = min(stop, segment.breaks_at - 2 * self._sizes.at(stage, stop))
        if not self._adds_stations:
            return stop
        station = self._spaced_station(stage, stop)
        if self._case.growth is None or not route.is_worth_crossing(stage, tip, station):
            return station
        return self._station_for_rate(stage, history, station)

    def _spaced_station(self, stage: int, stop: float) -> float:
        """The next station on the way to a stop, going by the spacing so far and by the change in ΔK."""
        tip = self.tip
        spacing = min(self._spacing, WIDENING * (tip - self.route.last_change(tip)))
        station = stop if stop - tip <= 1.5 * spacing else tip + min(spacing, (stop - tip) / 2)
        # Three stations can line up by chance, with a hump between two of them. None is that narrow in K.
        ranges = [each.k_max * (1 - each.ratio) for each in (self._schedule.cycle(stage, x) for x in (tip, station))]
        parts = math.ceil(abs(math.log(ranges[1] / ranges[0])) / math.log(_RANGE_CHANGE))
        if station < stop or parts > 1:
            station = self._in_phase(stage, tip + (station - tip) / max(parts, 1))
        return min(station, self._limit) if self._limit > tip else station

    def _station_for_rate(self, stage: int, history: Columns, station: float) -> float:
        """A nearer station if, at the present level, the rate would change too much or the test end before this one."""
        last = {name: column[-1] for name, column in history.items()}
        ends = last, last | {"crack_length": station}
        ahead = bridge(self._schedule, self._sizes, stage, self._progress, station, ends, Interpolation(None, 0.0))
        changes = np.abs(np.log(np.maximum(ahead["growth_rate"], _SLOWEST_FOLLOWED)) - _log_rate(last["growth_rate"]))
        if (too_far := changes > math.log(_RATE_CHANGE)).any():
            station = self._in_phase(stage, min(ahead["crack_length"][too_far][0], (self.tip + station) / 2))
        return min(station, self._ending(stage, ahead))

    def _in_phase(self, stage: int, station: float) -> float:
        """In a stepped stage, move a station back to late in the step before, unless the tip is past that."""
        segment = self._schedule.segments[stage]
        if not segment.is_stepped or station - segment.step <= segment.start:
            return station
        earlier = self.route.late_in_step(stage, station - segment.step)
        return earlier if earlier > self.tip * (1 + 1e-9) else station

    def _ending(self, stage: int, points: dict[str, Floats]) -> float:
        """The first crack length among these at which the stage or the test ends, or infinity."""
        growth, segment, lengths = self._case.growth, self._schedule.segments[stage], points["crack_length"]
        if growth is None:
            return math.inf
        # A rate that is past the end of a table is not a number.
        ends = ~(points["growth_rate"] >= growth.arrest_rate) | (points["cycles"] >= (growth.max_cycles or math.inf))
        reached = (
            self.route.late_in_step(stage, length)
            for length, rate in zip(lengths.tolist(), points["growth_rate"].tolist(), strict=True)
            if segment.has_reached(rate, length, lengths[1] - lengths[0])
        )
        return min(float(lengths[ends].min(initial=math.inf)), next(reached, math.inf))

    def _bridge_to(self, stage: int, history: Columns, row: dict[str, float]) -> bool:
        """Fill in the growth up to a station, unless interpolation cannot follow it or the test ends well before."""
        progress = self._progress
        last = {name: column[-1] for name, column in history.items()}
        span = self.tip - progress.crack_length
        way = self._interpolation(history, last, row)
        points = bridge(self._schedule, self._sizes, stage, progress, self.tip - row["element_size"], (last, row), way)
        ripple = _CONSTRAINED_RIPPLE if self._case.numerics.constrained_tip else _RIPPLE
        error = way.error * (1 - row["ratio"]) - ripple
        # The error goes as the square of the span, so this is how many times longer the span could have been.
        room = math.sqrt(self._tolerance(row) / error) if error > 0 else math.inf
        if self._adds_stations and (room < 1 or self._skips_onset(history, last, row)):
            self._spacing = span * min(max(0.8 * room, 0.25), 0.5)
            self._limit = progress.crack_length + self._spacing
            return False
        if self._adds_stations and self._overshoots(ending := self._ending(stage, points), points, row):
            self._limit = max(ending, progress.crack_length + row["element_size"])
            return False
        self._spacing = min(0.9 * room * span, (1 + WIDENING) * max(span, self._spacing))
        self._bridges.append(points)
        progress.crack_length, progress.stage = float(points["crack_length"][-1]), stage
        if "cycles" in points:
            progress.cycles, progress.rate = float(points["cycles"][-1]), float(points["growth_rate"][-1])
        return True

    def _interpolation(self, history: Columns, last: dict[str, float], row: dict[str, float]) -> Interpolation:
        """How to interpolate from the last row to a new one, and with what error.

        That is judged with a third row, some way before the last but since the load last changed suddenly.
        """
        column = self._case.growth.column if self._case.growth else "opening_effective"
        lengths, start = np.asarray(history["crack_length"]), last["crack_length"]
        change = self.route.last_change(start)
        far_enough = np.searchsorted(lengths, start - (self.tip - start) / 3, "right") - 1
        index = int(max(far_enough, np.searchsorted(lengths, change, "right")))
        if index >= len(lengths) - 1:
            return Interpolation(None, abs(open_part(row, column) - open_part(last, column)) / 2)
        rows = {name: values[index] for name, values in history.items()}, last, row
        parts = [open_part(each, column) for each in rows]
        way = Interpolation.through(np.array([each["crack_length"] for each in rows]), np.array(parts), change)
        _, before, after = parts
        if (before > _FULLY_OPEN) != (after > _FULLY_OPEN):
            # Closure ends somewhere in between, with a corner that three points may not show.
            return way._replace(error=max(way.error, abs(after - before) / 4))
        return way

    def _tolerance(self, row: dict[str, float]) -> float:
        """The error that interpolation may leave in the level. Near a threshold, the rate asks for a smaller one."""
        growth = self._case.growth
        if growth is None:
            return _LEVEL_TOLERANCE
        effective = row["delta_k"] * open_part(row, growth.column) + row["k_max"] * np.array([-1, 1]) * _LEVEL_TOLERANCE
        k_peak = row["k_max"] + self._schedule.k_residual(row["crack_length"])
        slower, faster = np.nan_to_num(growth.rate(effective, k_peak), nan=0.0).tolist()
        change = abs(_log_rate(faster) - _log_rate(slower)) / 2
        return max(_LEVEL_TOLERANCE * _RATE_TOLERANCE / max(change, _RATE_TOLERANCE), _LEAST_TOLERANCE)

    def _skips_onset(self, history: Columns, last: dict[str, float], row: dict[str, float]) -> bool:
        """Whether remote closure began somewhere in a crossing that is too long to place it."""
        begins = row["remote_closure"] and not any(history["remote_closure"])
        far = abs(row["delta_k"] / last["delta_k"] - 1) > _ONSET
        return bool(begins and far and self._case.numerics.locates_remote_closure)

    def _overshoots(self, ending: float, points: dict[str, Floats], row: dict[str, float]) -> bool:
        """Whether this station lies too far past the `ending` of the test to stand for it."""
        if self.tip - ending <= _OVERSHOOT_ADVANCES * row["element_size"]:
            return False
        there = [np.interp(ending, points["crack_length"], points[name]) for name in ("delta_k", "cycles")]
        return not np.allclose(there, [row["delta_k"], points["cycles"][-1]], _OVERSHOOT, 0)


def _log_rate(rate: float) -> float:
    return math.log(max(rate, _SLOWEST_FOLLOWED))
