"""The loads that a run has applied, as stages that need no growth law to be applied again."""

from collections.abc import Iterator
from typing import NamedTuple

from fecrack.problem.loading import Constant, RisingSteps, Stage
from fecrack.problem.schedule import Schedule


class Applied(NamedTuple):
    """A `stage` that stands for all or part of the stage `origin`, between two crack lengths."""

    stage: Stage
    origin: int
    start: float
    end: float


def as_applied(schedule: Schedule) -> Iterator[Applied]:
    """A stage that waited ends where it did, and each rising step that moved the crack is a constant stage."""
    for origin, segment in enumerate(schedule.segments):
        stage, start = segment.stage, segment.start
        if isinstance(stage, RisingSteps):
            for end in sorted({*segment.raises, segment.end} - {start}):
                force = schedule.cycle(origin, end).max_force
                yield Applied(Constant(max_force=force, ratio=segment.ratio, until=end), origin, start, end)
                start = end
        else:
            yield Applied(
                stage.replace(until=segment.end) if origin in schedule.ended else stage, origin, start, segment.end
            )
