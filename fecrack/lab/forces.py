"""The loads under which a specimen's crack was measured: the record's own, or else the case's."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.lab.cross_checks import doubts_of_record
from fecrack.lab.reduction import Slopes
from fecrack.lab.setup import Setup
from fecrack.lab.stated import OF_THE_LOAD, least_misfit, misfit_of_statement, sizes_of_a_bare_load
from fecrack.problem.loading import GrowthStage, SingleCycle
from fecrack.problem.schedule import Schedule
from fecrack.reading.crack_lengths import CrackRecord
from fecrack.reading.crack_loads import Series
from fecrack.reading.levels import AGREE, LEVELS, extremes, first_pair, stated_for
from fecrack.reading.units import STRESS

# A change of the force by more than the first part is a step if it is held before or after. The second always is one.
_STEP, _LARGE_STEP = 0.02, 0.12
# Past this misfit, a record and its case cannot both be right.
_CONTRADICT = 0.05
_TO_CHOOSE = "mend one of them, or choose with --loads record or --loads case"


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

    def __init__(self, setup: Setup, solution: ElasticSolution, unit_assumed: bool = False) -> None:
        self._setup, self._solution = setup, solution
        specimen = setup.need_specimen()
        self._area = 0.0 if specimen.pinned else specimen.width * specimen.thickness
        self.warnings: list[str] = []

    def along(self, record: CrackRecord, slopes: Slopes) -> tuple[Loads, Loads, Bools]:
        """The loads at the readings and at the rates, and which intervals hold a step in the load."""
        if used := self._levels_used(record):
            at_readings = self._of_record(record, used)
            at_rates, steps = self._between_readings(record, at_readings, slopes)
        else:
            if any(isinstance(stage, GrowthStage) and stage.max_force for stage in self._setup.load):
                self.warnings += self._setup.thickness_warning()
            at_readings, at_rates = self._of_case(record.lengths), self._of_case(slopes.lengths)
            steps = self._steps_of_case(record.lengths)
        self._check_columns(record, used, at_readings)
        self._check_statements(record, used, at_readings)
        self.warnings += doubts_of_record(record, at_readings.k_max, at_readings.ratio, self._setup, self._solution)
        return at_readings, at_rates, steps

    def _levels_used(self, record: CrackRecord) -> dict[str, Series]:
        """Columns that give a cycle or its maximum take the case's place. All else only checks it, unless asked for."""
        levels = dict(record.levels)
        if record.loads_from == "record" or not self._setup.load:
            levels |= {name: series for name, series in self._stated_levels(record).items() if name not in levels}
        elif "max" not in levels and not first_pair(levels):
            return {}
        return {name: levels[name] for name in first_pair(levels) or list(levels)[:1]}

    def _stated_levels(self, record: CrackRecord) -> dict[str, Series]:
        levels = {}
        for name in LEVELS:
            stated = [
                each._replace(value=each.value * self._area) if each.dimension is STRESS else each
                for each in record.statements
                if each.quantity == name and (each.dimension or name == "ratio") and each.covers(record.rows).any()
            ]
            if stated and (values := stated_for(stated, record.rows)) is not None:
                levels[name] = Series(values, f'"{stated[0].text}"')
        return levels

    def _of_record(self, record: CrackRecord, used: dict[str, Series]) -> Loads:
        known = {name: series.values for name, series in used.items()}
        case = self._of_case(record.lengths) if self._setup.load else None
        if len(known) < 2:
            missing = "max" if known.keys() & {"ratio", "min"} else "ratio"
            if case is None:
                wanted = '"max load"' if missing == "max" else '"min load" or "R"'
                raise InputError("load", f"is missing from the case, and the record gives no {wanted}; add one")
            known[missing] = case.max_force if missing == "max" else case.ratio
        force, valley = extremes(known)
        sources = " and ".join(series.named for series in used.values())
        if not (np.isfinite(force) & (force > 0)).all():
            raise InputError(
                "--max-column", f'is not tensile in every row of "{record.name}", by {sources}; tension is positive'
            )
        if (valley >= force).any():
            raise InputError(
                "--min-column", f'is not below the maximum in every row of "{record.name}"; check {sources}'
            )
        self.warnings += self._setup.thickness_warning()
        has_units = all(series.has_unit for series in used.values())
        if case is None and not has_units:
            raise InputError("--load-unit", 'is missing, and the record names none; give it, as in "kN"')
        if case is not None:
            times, shift = float(np.median(force / case.max_force)), float(np.median(valley / force - case.ratio))
            if not has_units and not 0.5 < times < 2:
                raise InputError("--load-unit", f"is missing. Taken in N, the record's forces are {times:.3g} times "
                                 "the case's; give their unit")  # fmt: skip
            if record.loads_from is None and abs(times - 1) > _CONTRADICT:
                self.warnings.append(f"the record's forces, which are used, are {times:.2g} times the case's.")
            if record.loads_from is None and abs(shift) > _CONTRADICT:
                self.warnings.append(f"the record's R, which is used, differs from the case's by {shift:+.2g}.")
        return self._loads(force, valley / force, record.lengths)

    def _between_readings(self, record: CrackRecord, at_readings: Loads, slopes: Slopes) -> tuple[Loads, Bools]:
        """A row's load may have been held up to its reading, or set after it, or have changed all the while."""
        force, ratio = at_readings.max_force, at_readings.ratio
        changes = np.maximum(np.abs(np.diff(np.log(force))), np.abs(np.diff(ratio)))
        if record.load_step in ("before", "after"):
            own = slice(1, None) if record.load_step == "before" else slice(None, -1)
            # A rate from several intervals is at the mean of their loads.
            sums = np.cumsum(np.pad([force[own], ratio[own]], ((0, 0), (1, 0))), axis=1)
            means = (sums[:, slopes.last] - sums[:, slopes.first]) / (slopes.last - slopes.first)
            # No step falls inside an interval, but a parabola through several still meets those between them.
            several = (slopes.last - slopes.first > 1).any()
            return self._loads(means[0], means[1], slopes.lengths), (changes > _STEP) & several
        calmest = np.minimum(np.append(np.inf, changes[:-1]), np.append(changes[1:], np.inf))
        steps = (changes > _STEP) & (changes > 4 * calmest)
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
                f'the load of "{record.name}" changes by up to {changes.max():.0%} between readings. If it was changed in '
                "steps, the mean of two rows is the load of neither. Say whether a row's load acted before or after "
                "its reading with --load-step, or pass --load-step none if it changed smoothly."
            )

    def _loads(self, force: Floats, ratio: Floats, lengths: Floats) -> Loads:
        return Loads(force, ratio, force * np.array([self._solution.k_per_force(length) for length in lengths]))

    def _check_columns(self, record: CrackRecord, used: dict[str, Series], loads: Loads) -> None:
        for name in record.levels.keys() - used.keys():
            series = record.levels[name]
            sizes = [1.0] if series.has_unit else sizes_of_a_bare_load(self._area)
            misfits = least_misfit([name], series.values, sizes, loads.max_force, loads.min_force)
            if not used and np.mean(misfits > _CONTRADICT) > 0.1:
                what = "R" if name == "ratio" else "load"
                raise InputError("load", f'has another {what} than {series.named} of "{record.name}"; {_TO_CHOOSE}')
            if misfits.max() > _CONTRADICT or np.median(misfits) > AGREE:
                option = f"name it with --{name}-column" if len(used) == 2 else "pass --loads record"
                self.warnings.append(
                    f"{series.named} does not agree with the loads that are used. To use it, {option}."
                )

    def _check_statements(self, record: CrackRecord, used: dict[str, Series], loads: Loads) -> None:
        stated = [each for each in record.statements if each.quantity in OF_THE_LOAD and record.loads_from != "case"]
        for statement in stated:
            if not (rows := statement.covers(record.rows)).any():
                continue
            if np.isnan(statement.value):
                # The load before it counts too.
                rows[max(int(rows.argmax()) - 1, 0)] = True
            off = misfit_of_statement(statement, loads.max_force[rows], loads.min_force[rows], self._area)
            # A title may speak of the machine, or of another test. A block's caption, a heading and a bare R do not.
            firm = statement.plain and (
                statement.quantity == "ratio" or statement.first or statement.column is not None
            )
            if firm and off > _CONTRADICT and len(used) < 2 and statement.quantity in LEVELS and not record.loads_from:
                what = "R" if statement.quantity == "ratio" else "load"
                raise InputError("load", f'has another {what} than "{statement.text}" of "{record.name}"; {_TO_CHOOSE}')
            if off > AGREE:
                usable = statement.quantity in self._stated_levels(record) and len(used) < 2
                mend = "pass --loads record" if usable else "put it in the case, or in a column named by --max-column"
                self.warnings.append(f'the record says "{statement.text}", which does not agree with the loads that are '
                                     f"used. To use it, {mend}.")  # fmt: skip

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
