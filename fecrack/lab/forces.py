"""The loads under which a specimen's crack was measured: the record's own, or else the case's."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.lab.reduction import Slopes
from fecrack.lab.scatter import usual_size
from fecrack.lab.setup import Setup
from fecrack.lab.stated import CONTRADICT, doubts_of_levels, in_words, stated_levels
from fecrack.problem.loading import GrowthStage, RisingSteps
from fecrack.problem.schedule import Schedule
from fecrack.reading.crack_lengths import CrackRecord
from fecrack.reading.crack_loads import Series
from fecrack.reading.load_levels import extremes, first_pair

# A change of the force by more than the first part is a step if it is held before or after. The second always is one.
_STEP, _LARGE_STEP = 0.02, 0.12
# A change in a recorded force is noise up to this many times the usual one, which is over five standard deviations.
_USUAL_CHANGES, _CHANGES_COMPARED = 8, 101


class Loads(NamedTuple):
    """The cycle at each of some crack lengths."""

    max_force: Floats
    ratio: Floats
    k_max: Floats

    @property
    def min_force(self) -> Floats:
        """The valley of each."""
        return self.max_force * self.ratio


class Forces:
    """Gives each record its loads, and gathers `warnings` on the way."""

    def __init__(self, setup: Setup, solution: ElasticSolution) -> None:
        self._setup, self._solution = setup, solution
        specimen = setup.need_specimen()
        self._area = specimen.stress_area or 0.0
        self.warnings: list[str] = []

    def along(self, record: CrackRecord, slopes: Slopes) -> tuple[Loads, Loads, Bools]:
        """The loads at the readings and at the rates, and which intervals hold a step in the load."""
        if used := self._levels_used(record):
            at_readings = self._of_record(record, used)
            at_rates, steps = self._between_readings(record, at_readings, slopes)
        else:
            self._refuse_rising_steps(record)
            if any(isinstance(stage, GrowthStage) and stage.max_force for stage in self._setup.load):
                self.warnings += self._setup.thickness_warning()
            at_readings, at_rates = self._of_case(record.lengths), self._of_case(slopes.lengths)
            steps = self._steps_of_case(record.lengths)
        cycles = at_readings.max_force, at_readings.min_force
        self.warnings += doubts_of_levels(record, list(used), *cycles, self._area)
        return at_readings, at_rates, steps

    def steps(self, record: CrackRecord) -> Bools:
        """Which intervals hold a step in the load. Among many readings, noise in a force would pass for some."""
        if not (used := self._levels_used(record)):
            return self._steps_of_case(record.lengths)
        changes = _changes(*self._cycles_of(record, used))
        steps = _is_held(changes) | (changes > _LARGE_STEP)
        return np.asarray(steps & (changes > _USUAL_CHANGES * usual_size(changes, _CHANGES_COMPARED)))

    def _levels_used(self, record: CrackRecord) -> dict[str, Series]:
        """Columns that give a cycle or its maximum take the case's place. All else only checks it, unless asked for."""
        levels = dict(record.levels)
        if record.loads_from == "record" or not self._setup.load:
            levels |= {name: series for name, series in stated_levels(record, self._area).items() if name not in levels}
        elif "max" not in levels and not first_pair(levels):
            return {}
        return {name: levels[name] for name in first_pair(levels) or list(levels)[:1]}

    def _cycles_of(self, record: CrackRecord, used: dict[str, Series]) -> tuple[Floats, Floats]:
        """The maximum force and R by these levels. The case makes up for a second one that is missing."""
        known = {name: series.values for name, series in used.items()}
        if len(known) < 2:
            missing = "max" if known.keys() & {"ratio", "min"} else "ratio"
            if not self._setup.load:
                wanted = '"max load"' if missing == "max" else '"min load" or "R"'
                raise InputError("load", f"is missing from the case, and the record gives no {wanted}, or more than "
                                 "one; add the load to the case")  # fmt: skip
            if missing == "max":
                self._refuse_rising_steps(record)
            case = self._of_case(record.lengths)
            known[missing] = case.max_force if missing == "max" else case.ratio
        force, valley = extremes(known)
        for option, bad, problem in (
            ("--max-column", ~np.isfinite(force) | (force <= 0), "is not above zero, as tension is,"),
            ("--min-column", valley >= force, "is not below the maximum"),
        ):
            for count in record.cycles[bad][:1]:
                raise InputError(option, f'{problem} at {count:,.10g} cycles of "{record.name}"; check '
                                 f'{" and ".join(series.named for series in used.values())}')  # fmt: skip
        return force, valley / force

    def _rising_steps(self, record: CrackRecord) -> int:
        """The number of the first stage of rising steps that the record reaches, or 0."""
        stages = [number for number, stage in enumerate(self._setup.load) if isinstance(stage, RisingSteps)]
        return stages[0] + 1 if stages and self._stages(record.lengths.max(keepdims=True))[0] >= stages[0] else 0

    def _refuse_rising_steps(self, record: CrackRecord) -> None:
        if number := self._rising_steps(record):
            raise InputError(f"load[{number}]", "does not say where its force was raised in the test; give the record "
                             'a column "max load", or write each step as a constant stage')  # fmt: skip

    def _of_record(self, record: CrackRecord, used: dict[str, Series]) -> Loads:
        force, ratio = self._cycles_of(record, used)
        self.warnings += self._setup.thickness_warning()
        has_units = all(series.has_unit for series in used.values())
        for name, series in used.items() if record.loads_from is None else ():
            if name not in record.levels and in_words(series.named):
                self.warnings.append(
                    f"the case has no load, so {series.named} is used. If that is the test's and not the machine's, "
                    "confirm it with --loads record."
                )
        if self._setup.load:
            case = self._of_case(record.lengths)
            times, shift = float(np.median(force / case.max_force)), float(np.median(ratio - case.ratio))
            if self._rising_steps(record):
                # The case knows only the force before the first rise.
                times = float(force[0] / case.max_force[0])
            if not has_units and not 0.5 < times < 2:
                raise InputError("--load-unit", f"is missing. Taken in N, the record's forces are {times:.3g} times "
                                 "the case's; give their unit")  # fmt: skip
            if record.loads_from is None and abs(times - 1) > CONTRADICT:
                self.warnings.append(f"the record's forces, which are used, are {times:.2g} times the case's.")
            if record.loads_from is None and abs(shift) > CONTRADICT:
                self.warnings.append(f"the record's R, which is used, differs from the case's by {shift:+.2g}.")
        elif not has_units:
            raise InputError("--load-unit", 'is missing, and the record names none; give it, as in "kN"')
        return self._loads(force, ratio, record.lengths)

    def _between_readings(self, record: CrackRecord, at_readings: Loads, slopes: Slopes) -> tuple[Loads, Bools]:
        """A row's load may have been held up to its reading, or set after it, or have changed all the while."""
        force, ratio = at_readings.max_force, at_readings.ratio
        changes = _changes(force, ratio)
        if record.load_step in ("before", "after"):
            own = slice(1, None) if record.load_step == "before" else slice(None, -1)
            # A rate from several intervals is at the mean of their loads.
            sums = np.cumsum(np.pad([force[own], ratio[own]], ((0, 0), (1, 0))), axis=1)
            means = (sums[:, slopes.last] - sums[:, slopes.first]) / (slopes.last - slopes.first)
            # No step falls inside an interval, but a parabola through several still meets those between them.
            several = (slopes.last - slopes.first > 1).any()
            return self._loads(means[0], means[1], slopes.lengths), (changes > _STEP) & several
        steps = _is_held(changes)
        if record.load_step is None:
            steps |= changes > _LARGE_STEP
            self._doubt_steps(record, force, changes, steps)
        between = (np.interp(slopes.cycles, record.cycles, values) for values in (force, ratio))
        return self._loads(next(between), next(between), slopes.lengths), steps

    def _doubt_steps(self, record: CrackRecord, force: Floats, changes: Floats, steps: Bools) -> None:
        """A load that is cut at every reading looks just like one that falls all the while."""
        noise = np.median(np.abs(np.diff(np.log(force), 2))) if len(force) > 2 else 0.0
        unclear = changes > max(_STEP, 4 * noise)
        if unclear.any() and self._setup.load and not self._steps_of_case(record.lengths).any():
            unclear &= np.abs(np.diff(np.log(force / self._of_case(record.lengths).max_force))) > _STEP
        if (unclear & ~steps).any() or unclear.mean() > 0.25:
            self.warnings.append(
                f'the load of "{record.name}" changes by up to {changes.max():.0%} between readings. If it changed in '
                "steps, the mean of two rows is the load of neither. Say whether a row's load acted before or after "
                "its reading with --load-step, or pass --load-step none if it changed smoothly."
            )

    def _loads(self, force: Floats, ratio: Floats, lengths: Floats) -> Loads:
        return Loads(force, ratio, force * np.array([self._solution.k_per_force(length) for length in lengths]))

    @cached_property
    def _schedule(self) -> Schedule:
        if not self._setup.load:
            raise InputError("load", 'is missing from the case, and the record has no column "max load"; add either')
        schedule = self._setup.schedule(self._solution)
        for number, segment in enumerate(schedule.segments, 1):
            if segment.pattern and segment.pattern.varies:
                self.warnings.append(
                    f"load[{number}] varies in amplitude: ΔK is its largest range, and the rate its mean."
                )
        return schedule

    def _stages(self, lengths: Floats) -> list[int]:
        """The last stage goes on for as long as the record does."""
        segments = self._schedule.segments
        running = [number for number, segment in enumerate(segments) if isinstance(segment.stage, GrowthStage)]
        places = np.searchsorted([segments[number].end * (1 + 1e-9) for number in running[:-1]], lengths)
        return [running[place] for place in places]

    def _of_case(self, lengths: Floats) -> Loads:
        cycles = [self._schedule.cycle(stage, a) for stage, a in zip(self._stages(lengths), lengths, strict=True)]
        return Loads(*np.array([(cycle.max_force, cycle.ratio, cycle.k_max) for cycle in cycles]).T)

    def _steps_of_case(self, lengths: Floats) -> Bools:
        """Whether a single cycle, or a jump in the load, falls strictly between two readings."""
        schedule, places = self._schedule, []
        for number, segment in enumerate(schedule.segments):
            # No rate is taken across the end of a precrack.
            if number > bool(self._setup.precrack_end):
                before, after = (schedule.cycle(stage, segment.start) for stage in (number - 1, number))
                jump = max(abs(np.log(after.max_force / before.max_force)), abs(after.ratio - before.ratio))
                if jump > _STEP:
                    places.append(segment.start)
            if 0 < segment.step < np.inf and abs(segment.gradient) * segment.step > _STEP:
                places += np.arange(segment.start + segment.step, segment.end, segment.step).tolist()
        marks = np.sort(places)
        return np.asarray(
            np.searchsorted(marks, lengths[1:] * (1 - 1e-6)) > np.searchsorted(marks, lengths[:-1] * (1 + 1e-6))
        )


def _changes(force: Floats, ratio: Floats) -> Floats:
    return np.maximum(np.abs(np.diff(np.log(force))), np.abs(np.diff(ratio)))


def _is_held(changes: Floats) -> Bools:
    """Which changes are steps, by the load being held before or after them."""
    calmest = np.minimum(np.append(np.inf, changes[:-1]), np.append(changes[1:], np.inf))
    return np.asarray((changes > _STEP) & (changes > 4 * calmest))
