"""The loads under which a specimen's crack was measured: the record's own, or else the case's."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.lab.reduction import Slopes
from fecrack.lab.setup import Setup
from fecrack.problem.loading import GrowthStage, SingleCycle
from fecrack.problem.schedule import Schedule
from fecrack.reading.crack_lengths import CrackRecord

# A change of the force by more than the first part is a step if it is held before or after. The second always is one.
_STEP, _LARGE_STEP = 0.02, 0.12
_AGREE = 0.05


class Loads(NamedTuple):
    """The cycle at each of some crack lengths."""

    max_force: Floats
    ratio: Floats
    k_max: Floats


class Forces:
    """Gives each record its loads, and gathers `warnings` on the way."""

    def __init__(self, setup: Setup, solution: ElasticSolution, unit_assumed: bool) -> None:
        self._setup, self._solution, self._unit_assumed = setup, solution, unit_assumed
        self.warnings: list[str] = []

    def along(self, record: CrackRecord, slopes: Slopes) -> tuple[Loads, Loads, Bools]:
        """The loads at the readings and at the rates, and which intervals hold a step in the load."""
        if record.max_force is None:
            if any(isinstance(stage, GrowthStage) and stage.max_force for stage in self._setup.load):
                self.warnings += self._setup.thickness_warning()
            at_readings, at_rates = self._of_case(record.lengths), self._of_case(slopes.lengths)
            if record.ratio is not None and np.abs(record.ratio - at_readings.ratio).max() > _AGREE:
                raise InputError("load", f'has another R than the record of "{record.name}"; mend one of them, '
                                 "or give the record a column of maximum loads")  # fmt: skip
            return at_readings, at_rates, self._steps_of_case(record.lengths)
        at_readings = self._of_record(record, record.max_force)
        force, ratio = (np.interp(slopes.cycles, record.cycles, values) for values in at_readings[:2])
        changes = np.maximum(np.abs(np.diff(np.log(at_readings.max_force))), np.abs(np.diff(at_readings.ratio)))
        calmest = np.minimum(np.append(np.inf, changes[:-1]), np.append(changes[1:], np.inf))
        steps = (changes > _LARGE_STEP) | ((changes > _STEP) & (changes > 4 * calmest))
        return at_readings, self._loads(force, ratio, slopes.lengths), steps

    def _loads(self, force: Floats, ratio: Floats, lengths: Floats) -> Loads:
        return Loads(force, ratio, force * np.array([self._solution.k_per_force(length) for length in lengths]))

    def _of_record(self, record: CrackRecord, force: Floats) -> Loads:
        if (force <= 0).any():
            raise InputError("--max-column", f'is not tensile in every row of "{record.name}"; tension is positive')
        if record.min_force is not None or record.ratio is not None:
            ratio = record.ratio if record.min_force is None else record.min_force / force
        elif self._setup.load:
            ratio = self._of_case(record.lengths).ratio
        else:
            raise InputError("load", 'is missing from the case, and the record gives no "min load" or "R"; add one')
        assert ratio is not None
        if (ratio >= 1).any():
            raise InputError(
                "--min-column", f'is not below the maximum in every row of "{record.name}"; check the columns'
            )
        self.warnings += self._setup.thickness_warning()
        if self._setup.load:
            times = float(np.median(force / self._of_case(record.lengths).max_force))
            if self._unit_assumed and not 0.5 < times < 2:
                raise InputError("--load-unit", f"is missing. Taken in N, the record's forces are {times:.3g} times "
                                 "the case's; give their unit")  # fmt: skip
            if abs(times - 1) > _AGREE:
                self.warnings.append(f"the record's forces, which are used, are {times:.2g} times the case's.")
        elif self._unit_assumed:
            raise InputError("--load-unit", 'is missing, and the record names none; give it, as in "kN"')
        return self._loads(force, ratio, record.lengths)

    @cached_property
    def _schedule(self) -> Schedule:
        if not self._setup.load:
            raise InputError("load", 'is missing from the case, and the record has no column "max load"; add either')
        schedule = self._setup.schedule(self._solution.k_per_force)
        for number, segment in enumerate(schedule.segments, 1):
            if segment.pattern and segment.pattern.varies:
                self.warnings.append(
                    f"load[{number}] varies in amplitude: ΔK is its largest range, and the rate its mean."
                )
        return schedule

    def _stages(self, lengths: Floats) -> list[int]:
        """The last stage goes on for as long as the record does."""
        segments = self._schedule.segments
        running = [number for number, segment in enumerate(segments) if not isinstance(segment.stage, SingleCycle)]
        places = np.searchsorted([segments[number].end * (1 + 1e-9) for number in running[:-1]], lengths)
        return [running[place] for place in places]

    def _of_case(self, lengths: Floats) -> Loads:
        cycles = [self._schedule.cycle(stage, a) for stage, a in zip(self._stages(lengths), lengths, strict=True)]
        return Loads(*np.array([(cycle.max_force, cycle.ratio, cycle.k_max) for cycle in cycles]).T)

    def _steps_of_case(self, lengths: Floats) -> Bools:
        """Whether a single cycle, or a jump in the load, falls strictly between two readings."""
        schedule, places = self._schedule, []
        for number, segment in enumerate(schedule.segments):
            if number:
                before, after = (schedule.cycle(stage, segment.start) for stage in (number - 1, number))
                jump = max(abs(np.log(after.max_force / before.max_force)), abs(after.ratio - before.ratio))
                places += [segment.start] * bool(jump > _STEP)
            if 0 < segment.step < np.inf and abs(segment.gradient) * segment.step > _STEP:
                places += np.arange(segment.start + segment.step, segment.end, segment.step).tolist()
        marks = np.sort(places)
        return np.asarray(
            np.searchsorted(marks, lengths[1:] * (1 - 1e-6)) > np.searchsorted(marks, lengths[:-1] * (1 + 1e-6))
        )
