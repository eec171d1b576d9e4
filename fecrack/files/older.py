"""What a result of an older format needs, to be read and to go on."""

import dataclasses

import numpy as np

from fecrack.meshing.route import DEFAULT_STATIONS
from fecrack.problem.case import Case
from fecrack.problem.loading import Block
from fecrack.problem.model import DEFAULT_ELEMENTS_PER_ZONE
from fecrack.problem.patterns import Pattern
from fecrack.results.former_flow import BEGUN_AT_FIRST_YIELD, at_first_yield, flows_at_loop_stress
from fecrack.results.result import Result

#: A state that holds this key was begun under format 1, whose defaults were these.
BEGUN_IN_FORMAT_1 = "begun_in_format_1"
_FORMER_DEFAULTS = {"model": {"release": "max"}, "growth": {"measure": "contact-k"}}
_STAGE, _ROW, _USED = 2, 5, 6


def from_format_1(result: Result) -> Result:
    """Format 1 kept its place in a block by the rows as written, not by the pattern's turning points.

    It also stored the default thickness as if the case had stated it.
    """
    case = result.case
    if case.specimen.thickness == 1:
        case = case.replace(specimen=case.specimen.replace(thickness=None))
    state = result.state | {BEGUN_IN_FORMAT_1: np.array(1)}
    if "progress" in state:
        state["progress"] = progress = state["progress"].copy()
        stage = result.case.load[int(progress[_STAGE])]
        if isinstance(stage, Block):
            done = stage.cycles.values[: int(progress[_ROW]), 2].sum() + progress[_USED]
            progress[[_ROW, _USED]] = Pattern.of(stage.cycles.values).place(done)
    return dataclasses.replace(result, case=case, state=state)


def as_begun(case: Case, earlier: Result) -> Case:
    """The case, with the keys that it leaves out as they were when that run began."""
    if case.model.leaves_resolution_open:
        # A long test takes stations unasked, but only from its start.
        if earlier.case.model.stations == DEFAULT_STATIONS:
            case = case.replace(model=case.model.replace(stations=DEFAULT_STATIONS))
        else:
            case = case.replace(model=case.model.replace(elements_per_zone=DEFAULT_ELEMENTS_PER_ZONE))
    if BEGUN_AT_FIRST_YIELD in earlier.state and flows_at_loop_stress(case):
        case = at_first_yield(case)
    if BEGUN_IN_FORMAT_1 not in earlier.state:
        return case
    for name, defaults in _FORMER_DEFAULTS.items():
        if (table := getattr(case, name)) is not None:
            stated = table.to_dict(defaults=False)
            case = case.replace(**{name: table.replace(**{key: defaults[key] for key in defaults.keys() - stated})})
    return case
