"""The part of a life that comes before closure-aware growth, and the case that grows the crack from there."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.life.curves import check_curve, cyclic_curve
from fecrack.life.damage import damage_warnings, repeats_to_failure
from fecrack.life.limits import NotchFactor, notch_factor
from fecrack.life.root import RootCycles, root_cycles
from fecrack.life.short_cracks import short_crack_cycles
from fecrack.life.split import ENGINEERING_DEPTH, initiation_lives
from fecrack.problem.case import Case
from fecrack.problem.life import RULES, Life
from fecrack.problem.loading import Block, GrowthStage
from fecrack.problem.patterns import Pattern
from fecrack.problem.schedule import Schedule
from fecrack.problem.short_cracks import ShortCracks

#: Growth ends where the load is this part of the one that yields the ligament, as in E647's rule for an M(T). K means
#: little beyond it, and the strip-yield model's zone soon reaches the far edge.
COLLAPSE = 0.8
# Plastic flow keeps the volume, so the largest shear is this many times the axial strain.
_SHEAR_OVER_AXIAL = 1.5


class LifeStage(NamedTuple):
    """Growth between two depths from the notch's root, in mm, and the cycles that it takes by each damage rule."""

    name: str
    method: str
    start_depth: float
    end_depth: float
    cycles: dict[str, float]

    @classmethod
    def of(cls, name: str, method: str, start_depth: float, end_depth: float, cycles: float) -> "LifeStage":
        """A stage that needs no damage rule."""
        return cls(name, method, start_depth, end_depth, dict.fromkeys(RULES, cycles))


@dataclass(frozen=True, eq=False)
class Start:
    """How a crack gets to the stated `depth`, under the load with which the first stage begins.

    `stress_range` is the largest nominal range on the net section, whose cycle has this `ratio`. One repeat of the load
    has the `root` loops. With creep screening, `screening` has the cycles to that depth by each estimate.
    `growth_case` goes on from there, if a crack gets so far. It `ends_at_collapse` if its last stage was cut short,
    and is None too if that leaves nothing of it.
    """

    case: Case
    life: Life
    depth: float
    notch: NotchFactor
    stress_range: float
    ratio: float
    root: RootCycles
    stages: tuple[LifeStage, ...]
    screening: dict[str, float]
    growth_case: Case | None
    ends_at_collapse: bool
    warnings: tuple[str, ...]

    @property
    def rule(self) -> str:
        """The damage rule that gives the one life."""
        return self.life.rule or "miner"

    @property
    def below_limit(self) -> bool:
        """Whether the notch's fatigue limit says that no crack will grow on."""
        return self.notch.kf * self.stress_range <= (self.life.fatigue_limit or 0.0)


def start_of(case: Case) -> Start:
    """Check everything that a life needs, and work out its stages up to the stated depth."""
    if (life := case.life) is None:
        raise InputError("life", "is missing; add a [life.curve] table, or use `fecrack run` for crack growth alone")
    if case.growth is None:
        raise InputError("growth", "is missing; a life needs a [growth] table with the law by which the crack grows")
    warnings = check_curve(life.curve, case.material)
    _check_limit(case, life)
    specimen, notch = case.specimen, notch_factor(case.specimen, life)
    depth = specimen.notch - specimen.notch_root if specimen.centre_hole else life.crack_depth or ENGINEERING_DEPTH
    if specimen.notch_root + depth >= specimen.longest_crack:
        raise InputError("life.crack_depth", f"{depth:g} mm leaves no ligament; bare lengths are in mm")
    cracked = specimen if specimen.centre_hole else specimen.replace(notch=specimen.notch + depth)
    growth_case, schedule, ends_at_collapse = _until_collapse(case.replace(specimen=cracked, life=None))
    first = schedule.cycle(0, schedule.start)
    if max(first.max_force, -first.min_force) >= specimen.limit_force(specimen.notch_root, case.flow_stress):
        level = getattr(case.load[0], "level_key", None)
        raise InputError(f"load[1].{level}", "yields the net section before there is any crack; lower the load")
    pattern = schedule.segments[0].pattern or Pattern.of(np.array([[1.0, first.ratio, 1.0]]))
    peak, widest = specimen.net_stress(first.max_force), int(np.argmax(pattern.peak - pattern.counted_valley))
    top, bottom = float(pattern.peak[widest]), float(pattern.counted_valley[widest])
    root = root_cycles(life.curve, case.material, pattern, notch.kf * peak, nominal_peak=peak)
    warnings += notch.limits.warnings if notch.limits else ()
    warnings += _beyond_neuber(case, life, peak * max(1.0, -bottom))
    screening: dict[str, float] = {}
    if notch.kt * peak * (top - bottom) <= (life.fatigue_limit or 0.0):
        stages = [LifeStage.of("to a crack", "the plain fatigue limit", 0.0, 0.0, math.inf)]
    elif life.short_cracks:
        stages = _by_short_cracks(life.short_cracks, root, depth, warnings)
    else:
        stages, screening = _by_split(case, life, root, depth, warnings)
    if stages[-1].cycles["miner"] == math.inf:
        growth_case, ends_at_collapse = None, False
    load = peak * (top - bottom), bottom / top
    return Start(
        case, life, depth, notch, *load, root, tuple(stages), screening, growth_case, ends_at_collapse,
        tuple(dict.fromkeys(warnings)),
    )  # fmt: skip


def _check_limit(case: Case, life: Life) -> None:
    strength = case.material.ultimate_stress or 2 * case.material.yield_stress
    if (life.fatigue_limit or 0.0) > 2 * strength:
        raise InputError("life.fatigue_limit", f"a range of {life.fatigue_limit:g} MPa is beyond this material's "
                         "strength; bare stresses are in MPa, so give the unit if it is another")  # fmt: skip


def _by_split(
    case: Case, life: Life, root: RootCycles, depth: float, warnings: list[str]
) -> tuple[list[LifeStage], dict[str, float]]:
    """Each rule takes a crack of this depth for failure, so none of them counts the growth beyond it."""
    lives = initiation_lives(life.curve, case.material, root, depth)

    def cycles(to_depth: Floats, rule: str) -> float:
        return repeats_to_failure(to_depth, root.counts, rule) * float(root.counts.sum())

    by_rule = {rule: cycles(lives.to_depth, rule) for rule in RULES}
    warnings += lives.warnings
    if len(root.counts) > 1:
        warnings += damage_warnings(lives.to_depth, root.counts)
    screening = {name: cycles(each.to_depth, life.rule or "miner") for name, each in lives.screening.items()}
    end = depth if by_rule["miner"] < math.inf else 0.0
    return [LifeStage("to a crack", f"{life.curve.method}, with Manson's split", 0.0, end, by_rule)], screening


def _by_short_cracks(laws: ShortCracks, root: RootCycles, depth: float, warnings: list[str]) -> list[LifeStage]:
    """Miller's lengths are along the surface, and the crack is taken to be half a disc."""
    grown = short_crack_cycles(laws, _SHEAR_OVER_AXIAL * root.plastic_range, root.counts, 2 * depth)
    warnings += grown.warnings
    change = grown.transition / 2
    stages = [LifeStage.of("short crack", "Miller's short-crack law", 0.0, change, grown.short_cycles)]
    if grown.arrested_at is None and change < depth:
        stages += [LifeStage.of("long crack", "Miller's long-crack law", change, depth, grown.long_cycles)]
    return stages


def _beyond_neuber(case: Case, life: Life, nominal: float) -> list[str]:
    if nominal <= (strength := cyclic_curve(life.curve, case.material).yield_stress):
        return []
    return [
        f"the net section's stress of {nominal:.4g} MPa passes the cyclic yield stress of {strength:.4g} MPa. The "
        "whole section then yields, and Neuber's rule is only a rough guide."
    ]


def _until_collapse(case: Case) -> tuple[Case | None, Schedule, bool]:
    """The case, with a last stage of constant force cut short where the ligament gives way; None if that is at once.

    Also gives a schedule that starts as that case's does, and whether the stage was cut.
    """
    specimen, (*earlier, last) = case.specimen, case.load
    k_per_force = ElasticSolution(specimen).k_per_force
    holds_force = last.hold == "force" if isinstance(last, Block) else last.type == "constant"
    if not (holds_force and isinstance(last, GrowthStage) and last.until):
        return case, Schedule(case, k_per_force), False
    before = Schedule(case.replace(load=earlier), k_per_force) if earlier else None
    start = before.segments[-1].end if before else specimen.notch
    if last.until <= start or (before and (before.obstacle or before.segments[-1].must_break)):
        return case, Schedule(case, k_per_force), False

    def ended_at(length: float) -> Case:
        return case.replace(load=[*earlier, last.replace(until=length)])

    opening = Schedule(ended_at(start * (1 + 1e-9)), k_per_force)
    if opening.obstacle:
        return case, opening, False
    cycle, end = opening.cycle(len(earlier), start), min(last.until, specimen.longest_crack)

    def reserve(length: float) -> float:
        return COLLAPSE * specimen.limit_force(length, case.flow_stress) - max(cycle.max_force, -cycle.min_force)

    if reserve(end) > 0:
        return ended_at(end) if end < last.until else case, opening, False
    if reserve(start * (1 + 1e-6)) <= 0:
        return before.case if before else None, opening, True
    return ended_at(float(brentq(reserve, start, end))), opening, True
