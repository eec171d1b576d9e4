"""The case with which closure-aware growth takes over from initiation."""

from typing import NamedTuple

import numpy as np

from fecrack.elastic.residual import schedule_of
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.problem.case import Case
from fecrack.problem.loading import Block, GrowthStage
from fecrack.problem.material import Material
from fecrack.problem.patterns import COUNT, Pattern
from fecrack.problem.rows import Rows
from fecrack.problem.schedule import Schedule
from fecrack.problem.segments import Cycle
from fecrack.problem.specimens import Specimen

#: Growth ends where the load is this part of the one that yields the ligament, as in E647's rule for an M(T). K means
#: little beyond it, and the strip-yield model's zone soon reaches the far edge.
COLLAPSE = 0.8
# In MPa: a yield stress that no load reaches.
_UNYIELDING = 1e12


class Handover(NamedTuple):
    """A `case` that `collapses` if it gets to its end, and is None if it would do so at once.

    The `schedule` has every stage's start that a crack can reach, but perhaps not the last one's end.
    """

    case: Case | None
    schedule: Schedule
    collapses: bool = False


def share_of_limit(specimen: Specimen, cycle: Cycle, length: float, strength: float) -> float:
    """A cycle's load, as a part of that which yields the ligament with the crack at this length.

    A crack that is pressed shut carries load, so under compression only the open notch counts.
    """
    pulled, pushed = (specimen.limit_force(each, strength) for each in (length, min(length, specimen.notch)))
    return max(cycle.max_force / pulled, -cycle.min_force / pushed)


def hand_over(case: Case) -> Handover:
    """The growth that is left to a case whose specimen has its first crack: none, if the load yields the ligament."""
    specimen, first = case.specimen, case.load[0]
    try:
        return until_collapse(case)
    except InputError:
        if not isinstance(first, GrowthStage):
            raise
        # A schedule refuses such a load, though a root can last many cycles of it.
        unyielding = Material(case.material.modulus, yield_stress=_UNYIELDING)
        outset = case.replace(material=unyielding, load=first.replace(until=specimen.notch * (1 + 1e-9)))
        schedule = schedule_of(outset, ElasticSolution(specimen))
        if share_of_limit(specimen, schedule.cycle(0, specimen.notch), specimen.notch, case.flow_stress) < 1:
            raise
        return Handover(None, schedule, collapses=True)


def until_collapse(case: Case) -> Handover:
    """The case, with a last stage of constant force cut short where the ligament gives way."""
    from scipy.optimize import brentq

    specimen, (*earlier, last) = case.specimen, case.load
    solution = ElasticSolution(specimen)
    holds_force = last.hold == "force" if isinstance(last, Block) else last.type == "constant"
    if not (holds_force and isinstance(last, GrowthStage) and last.until):
        return Handover(case, schedule_of(case, solution))
    before = schedule_of(case.replace(load=earlier), solution) if earlier else None
    start = before.segments[-1].end if before else specimen.notch
    if last.until <= start or (before and (before.obstacle or before.segments[-1].must_break)):
        return Handover(case, schedule_of(case, solution))

    def ended_at(length: float) -> Case:
        return case.replace(load=[*earlier, last.replace(until=length)])

    opening = schedule_of(ended_at(start * (1 + 1e-9)), solution)
    if opening.obstacle:
        return Handover(case, opening)
    cycle, end = opening.cycle(len(earlier), start), min(last.until, specimen.longest_crack)

    def reserve(length: float) -> float:
        # The root goes into the case, so a stored life resumes only if this keeps every bit.
        return COLLAPSE * specimen.limit_force(length, case.flow_stress) - cycle.max_force

    if share_of_limit(specimen, cycle, min(start * (1 + 1e-6), end), case.flow_stress) >= COLLAPSE:
        return Handover(before.case if before else None, opening, collapses=True)
    if reserve(end) > 0:
        return Handover(ended_at(end) if end < last.until else case, opening)
    return Handover(ended_at(float(brentq(reserve, start, end))), opening, collapses=True)


def critical_depth(schedule: Schedule, root: float, depth: float) -> float | None:
    """The depth from the root at which the first stage's highest peak breaks the part, if `depth` is enough."""
    from scipy.optimize import brentq

    force = schedule.cycle(0, schedule.start).max_force

    def excess(crack: float) -> float:
        return force * schedule.k_per_force(root + crack) + schedule.k_residual(root + crack) - schedule.toughness

    if excess(depth) < 0:
        return None
    return 0.0 if excess(1e-6 * depth) >= 0 else float(brentq(excess, 1e-6 * depth, depth))


def going_on_from(case: Case, pattern: Pattern, cycles: float) -> Case:
    """The case, with the block of its first stage turned to start after so many cycles."""
    first, *later = case.load
    if not isinstance(first, Block) or not pattern.varies:
        return case
    row, used = pattern.place(float(round(cycles)))
    rows = np.roll(np.column_stack([pattern.peak, pattern.valley, pattern.repeats]), -row, axis=0)
    rows = np.vstack([rows, [*rows[0, :COUNT], used]])
    rows[0, COUNT] -= used
    keys = {name: getattr(first, name) for name in ("max_stress", "max_force", "max_k", "until", "hold")}
    return case.replace(load=[Block(cycles=Rows(rows[rows[:, COUNT] > 0]), **keys), *later])
