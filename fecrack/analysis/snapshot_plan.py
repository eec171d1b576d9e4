"""Where along the crack a run keeps its faces and fields."""

import bisect
from collections.abc import Iterator

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.problem.case import Case
from fecrack.problem.loading import SingleCycle
from fecrack.problem.schedule import Schedule
from fecrack.results.result import Result

#: Only this many overloads and underloads get a snapshot unasked, since each snapshot holds a whole mesh.
MOST_SINGLE_CYCLES = 20
# An advance that ends this near to a listed crack length, as a part of it, has reached it.
_ROUNDING = 1e-9


class SnapshotPlan:
    """The rows that get a snapshot: those that `model.snapshots` asks for, each single cycle, and the last."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._asked = schedule, schedule.case.model.snapshots
        self._listed = self._asked if isinstance(self._asked, tuple) else ()
        self._single_cycles = _single_cycles(schedule.case)
        longest = schedule.case.specimen.longest_crack
        for length in self._listed:
            if not schedule.start < length <= longest:
                raise InputError("model.snapshots", f"{length:g} mm is outside this test, whose crack grows from "
                                 f"{schedule.start:g} to {schedule.end:.6g} mm; list crack lengths between those. "
                                 "The end always has a snapshot")  # fmt: skip

    @property
    def stations(self) -> tuple[float, ...]:
        """The listed crack lengths. A run with stations must stop at them, as it has no row in between."""
        return tuple(length for length in self._listed if length < self._schedule.end)

    def wants(self, stage: int, before: float, crack_length: float) -> bool:
        """Whether a stage's row at this crack length gets one, if the row before it was at `before`."""
        return stage in self._single_cycles or self._places_passed(before) != self._places_passed(crack_length)

    def has_stray(self, earlier: Result, rows: int) -> bool:
        """Whether an earlier run took a snapshot at the last of these rows only because it was stopped there."""
        if earlier.status not in ("interrupted", "failed") or rows != len(earlier) or not rows:
            return False
        lengths, stage = earlier["crack_length"], int(earlier["stage"][-1]) - 1
        if not earlier.snapshots or earlier.snapshots[-1].crack_length < lengths[-1] * (1 - _ROUNDING):
            return False
        before = lengths[-2] if rows > 1 else self._schedule.start
        ends_test = self._schedule.next_stage(self._schedule.cycle(stage, lengths[-1])) is None
        return not (ends_test or stage in self._schedule.ended or self.wants(stage, before, lengths[-1]))

    def warnings(self, lengths: Floats) -> Iterator[str]:
        """About the listed places that a test which has ended, with rows at these crack lengths, did not reach."""
        end = lengths[-1] if len(lengths) else self._schedule.start
        if missed := [length for length in self._listed if length > end * (1 + _ROUNDING)]:
            places = f"{missed[0]:g} mm" if len(missed) == 1 else f"{missed[0]:g} mm or beyond"
            yield f"there is no snapshot at {places}, as model.snapshots asks: the test ended at {end:.6g} mm."

    def _places_passed(self, crack_length: float) -> int:
        if isinstance(self._asked, tuple):
            return bisect.bisect_right(self._asked, crack_length * (1 + _ROUNDING))
        spacing = (self._schedule.end - self._schedule.start) / self._asked
        return int((crack_length - self._schedule.start) // spacing)


def most_snapshots(case: Case) -> int:
    """About how many a run of this case keeps."""
    asked = case.model.snapshots
    placed = len(asked) + 1 if isinstance(asked, tuple) else asked
    return placed + len(_single_cycles(case))


def _single_cycles(case: Case) -> list[int]:
    """The overloads and underloads that get a snapshot. A case that asks for only one has it at the end."""
    if case.model.snapshots == 1:
        return []
    stages = [number for number, stage in enumerate(case.load) if isinstance(stage, SingleCycle)]
    return stages[:MOST_SINGLE_CYCLES]
