"""How far a compression precrack goes on changing the growth, by a second run of the same loads without it."""

import contextlib
import itertools
from typing import NamedTuple

import numpy as np

from fecrack.analysis.real_cycles import LifeEnded
from fecrack.analysis.simulation import Simulation
from fecrack.arrays import Floats
from fecrack.errors import AnalysisError, InputError
from fecrack.problem.case import Case
from fecrack.problem.loading import GrowthStage, Stage
from fecrack.problem.replay import as_applied
from fecrack.problem.schedule import Schedule
from fecrack.results.precrack import SAME_RANGE

Curve = dict[str, Floats]

# Levels that are closer than this differ by the ripple of their meshes.
_RIPPLE = 0.005
# The second run goes this many times as far as the last difference, and as the precrack's own zone.
_PAST_DIFFERENCE, _PAST_ZONE = 2.0, 1.5
# It is compared whenever its growth has risen by this factor.
_COMPARED_EVERY = 1.25
# Agreement over less than this part of the precrack's length shows nothing.
_LEAST_COMPARED = 0.25


class Reach(NamedTuple):
    """The `growth` beyond a precrack that it changes. Unless that `is_over`, the comparison ended there."""

    growth: float
    is_over: bool


def reach_of_precrack(schedule: Schedule, curve: Curve, threads: int) -> Reach | None:
    """For a run with this schedule and curve. None if it has no growth after the precrack that can be compared."""
    after = curve["stage"] > 1
    if not after.any():
        return None
    main, start = {name: column[after] for name, column in curve.items()}, curve["crack_length"][~after][-1]
    end, length, reach = main["crack_length"][-1], start - schedule.start, None
    due = least = _PAST_ZONE * schedule.zone_of(schedule.cycle(0, start)) - length
    # The main run's result stands, whatever becomes of this one.
    with contextlib.suppress(AnalysisError, InputError, LifeEnded):
        twin = Simulation(_without_precrack(schedule, start, end), None, threads)
        while True:
            goes_on = twin.step() and twin.tip < end
            if goes_on and (twin.tip - start < due or twin.last_cycle is None):
                continue
            reach, compared = _compare(main, twin.result("running").curve, start)
            if compared < _LEAST_COMPARED * length:
                reach = Reach(compared, is_over=False)
            if not goes_on or compared >= max(_PAST_DIFFERENCE * reach.growth, least):
                break
            due = _COMPARED_EVERY * (twin.tip - start)
    return reach


def _without_precrack(schedule: Schedule, start: float, end: float) -> Case:
    """The loads that a run applied, up to any block, on a notch as long as its precrack."""
    stages: list[Stage] = []
    for applied in itertools.islice(as_applied(schedule), 1, None):
        if schedule.segments[applied.origin].pattern or applied.start >= end:
            break
        stage = applied.stage
        stages.append(stage.replace(until=min(applied.end, end)) if isinstance(stage, GrowthStage) else stage)
    case, model = schedule.case, schedule.case.model
    stations = 1 if model.stations else None
    model = model.replace(snapshots=1, stations=stations, extensometers=None, constraint=model.constraint)
    # With no law it cannot arrest. It needs one only if that sets the constraint.
    growth = case.growth if case.growth and case.growth.constraint_loss else None
    return case.replace(specimen=case.specimen.replace(notch=start), load=stages, model=model, growth=growth, life=None)


def _compare(main: Curve, twin: Curve, start: float) -> tuple[Reach, float]:
    """The reach so far, and the growth over which the two were compared."""
    lengths = twin["crack_length"]
    level, ratio = (np.interp(lengths, main["crack_length"], main[name]) for name in ("opening_effective", "ratio"))
    k_max = np.interp(lengths, main["crack_length"], main["k_max"])
    # The two do not change their loads at quite the same crack length.
    alike = np.isclose(k_max, twin["k_max"], rtol=0.002) & np.isclose(ratio, twin["ratio"], atol=0.002)
    alike &= lengths <= main["crack_length"][-1] * (1 + 1e-9)
    growth, theirs = lengths[alike] - start, twin["opening_effective"][alike]
    if not len(growth):
        return Reach(0.0, False), 0.0
    differs = np.flatnonzero(np.abs(level[alike] - theirs) > np.maximum(SAME_RANGE * (1 - theirs), _RIPPLE))
    if len(differs) and differs[-1] == len(growth) - 1:
        return Reach(float(growth[-1]), False), float(growth[-1])
    return Reach(float(growth[differs[-1] + 1]) if len(differs) else 0.0, True), float(growth[-1])
