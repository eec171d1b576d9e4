"""The measurements that a wedge is fitted to, each with the simulated test that repeats it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fecrack.analysis.run import run
from fecrack.arrays import Floats
from fecrack.elastic.residual import schedule_of
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.problem.case import Case
from fecrack.problem.fields import number_parser
from fecrack.problem.growth import Growth
from fecrack.problem.loading import LOWEST_RATIO, ConstantKmax, GrowthStage, RisingSteps, Stage
from fecrack.reading.units import INTENSITY, LENGTH
from fecrack.results.e647 import FASTEST_LAST_RATE, THRESHOLD_RATE
from fecrack.studies.resistance import threshold_after

# Load ratios that differ by less than this are the same.
_SAME_RATIO = 0.02
# A shed that is moved to another R starts at least this many times its threshold. Steps rise by this factor.
_LEAST_START, _FINE_STEP = 1.5, 1.02
_ratio = number_parser(at_least=LOWEST_RATIO, below=1)
_range = number_parser(INTENSITY, above=0, at_most=100)


class Simulated(NamedTuple):
    """A threshold ΔK, and its run's warnings. If the test gave none, `problem` says why, and ΔK is only a guide."""

    delta_k: float
    warnings: tuple[str, ...] = ()
    problem: str = ""


@dataclass(frozen=True)
class Measurement:
    """A threshold `delta_k`: that of the `case`'s own test or, with an `extension`, one point of a resistance curve.

    `intrinsic` is the closure-free threshold, and `error` the standard error that came with the measurement.
    """

    case: Case
    delta_k: float
    intrinsic: float
    error: float = 0.0
    extension: float | None = None
    #: What sets it apart from others of its kind.
    note: str = ""

    @property
    def ratio(self) -> float:
        """R."""
        return last_ratio(self.case)

    @property
    def label(self) -> str:
        """What it is, in a few words."""
        kind = "test at constant Kmax" if holds_k_max(self.case) else f"shed at R = {self.ratio:g}"
        if self.extension is not None:
            kind = f"arrest after {self.extension:.3g} mm at R = {self.ratio:g}"
        return kind + self.note

    def simulate(self, wedge: Mapping[str, float], threads: int | None) -> Simulated:
        """The same test, with these keys in its material."""
        case = self.case.replace(material=self.case.material.replace(**wedge))
        if self.extension is not None and case.has_precrack:
            return Simulated(float(np.interp(self.extension, *_arrests_after_precrack(case, threads))))
        if self.extension is not None:
            return Simulated(threshold_after(case, self.ratio, self.extension, self.intrinsic, self.delta_k)[0])
        result = run(case, threads=threads)
        if result.threshold is not None:
            return Simulated(result.threshold, result.warnings)
        delta_k, felt = float(result["delta_k"][-1]), float(result["delta_k_eff"][-1])
        if result["growth_rate"][-1] > FASTEST_LAST_RATE:
            problem = (f"ends at ΔK = {delta_k:.3g} MPa√m, before its threshold; end the shed with "
                       'until_rate = "1e-10 m/cycle"')  # fmt: skip
            # Closure is about the same K at the threshold, or the same part of the range, whichever leaves more.
            guide = max(delta_k - (felt - self.intrinsic) * (1 - self.ratio), delta_k * self.intrinsic / felt)
            return Simulated(guide, problem=problem)
        problem = ("has under five rates between 1e-9 and 1e-10 m/cycle in its shed; start it at a higher ΔK, or give "
                   "shorter advances, or a growth law that is less steep there")  # fmt: skip
        # A crack that stops before its shed would have had a threshold above the start.
        is_shedding = case.load[int(result["stage"][-1]) - 1].sheds
        return Simulated(delta_k if is_shedding else 1.5 * max(delta_k, self.delta_k), problem=problem)


def measurements(cases: list[Case], threshold: Any, resistance: Any, intrinsic: Any) -> list[Measurement]:
    """All that `fit_faces` was given, checked before anything is solved."""
    found: list[Measurement] = []
    if len(cases) > 1:
        if not isinstance(threshold, list | tuple) or len(threshold) != len(cases):
            raise InputError("threshold", f"must list one for each of the {len(cases)} cases, in their order")
        for number, (case, each) in enumerate(zip(cases, threshold, strict=True), 1):
            own = _thresholds(case, each, f"threshold[{number}]")
            found += (replace(test, note=f"{test.note} of case {number}") for test in own)
    elif threshold is not None:
        found += _thresholds(cases[0], threshold, "threshold")
    if resistance is not None:
        found += _arrests(cases[0], resistance, None if intrinsic is None else _range(intrinsic, "intrinsic"))
    elif intrinsic is not None:
        raise InputError("intrinsic", "serves only a resistance curve; a shed takes it from the case's growth law")
    if not found:
        raise InputError("threshold", "is missing; give a measured threshold ΔK, or points of a resistance curve above "
                         "its start")  # fmt: skip
    if all(each.delta_k <= each.intrinsic for each in found):
        highest = max(found, key=lambda each: each.delta_k)
        raise InputError("threshold", f"{highest.delta_k:g} MPa√m is no higher than the closure-free threshold of "
                         f"{highest.intrinsic:.3g}, so there is no closure to fit; check its unit, and the growth "
                         "law")  # fmt: skip
    return found


def last_ratio(case: Case) -> float:
    """The R that the last stage states or carries over."""
    stated = [stage.ratio for stage in case.load if isinstance(stage, GrowthStage) and stage.ratio is not None]
    return stated[-1] if stated else 0.0


def _thresholds(case: Case, given: Any, name: str, ratio: float | None = None) -> Iterator[Measurement]:
    # The laboratory's layer may not be imported here, so its rates are known by their attributes.
    if hasattr(given, "thresholds"):
        if not given.thresholds:
            raise InputError(name, f"these rates have none. {' '.join(given.no_threshold)}".strip())
        given = given.thresholds
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, Mapping):
        if holds_k_max(case):
            raise InputError(name, "states an R, but the case sheds at constant Kmax; give a case for each test")
        for stated, each in given.items():
            place = f"{name} at R = {stated}"
            yield from _thresholds(case, each, place, _ratio(stated, place))
    elif isinstance(given, list | tuple):
        for number, each in enumerate(given, 1):
            if isinstance(each, list | tuple) and not all(hasattr(item, "ratio") for item in each):
                raise InputError(name, "is a list of lists; for several load ratios, give {R: ΔK}")
            yield from _thresholds(case, each, f"{name}[{number}]" if len(given) > 1 else name, ratio)
    elif hasattr(given, "delta_k_e647"):
        yield _shed(case, None if holds_k_max(case) else round(given.ratio, 2), given.delta_k, given.error, name)
    else:
        yield _shed(case, ratio, _range(given, name), 0.0, name)


def _shed(case: Case, ratio: float | None, delta_k: float, error: float, name: str) -> Measurement:
    """The case's own test, or the same at another `ratio`."""
    intrinsic, note = _closure_free(case), ""
    if not any(stage.sheds for stage in case.load):
        raise InputError("load", 'has no shed, so it gives no threshold; add a stage of type "shed" with a negative '
                         'gradient and until_rate = "1e-10 m/cycle"')  # fmt: skip
    if ratio is not None and abs(ratio - last_ratio(case)) >= _SAME_RATIO:
        case = case.at_ratio(ratio)
        # The case's loads were not meant for this R, and a real test would have started well above its threshold.
        if (factor := _LEAST_START * delta_k / _start_of_shed(case)) > 1:
            case = case.replace(load=[_raised(stage, factor) for stage in case.load])
            note = f" from ΔK = {_start_of_shed(case):.3g}"
    if delta_k >= (start := _start_of_shed(case)):
        raise InputError(name, f"is {delta_k:g} MPa√m, but the case's shed starts at ΔK = {start:.3g}; start it as "
                         "high as the measured one, and check the threshold's unit")  # fmt: skip
    return Measurement(case, delta_k, intrinsic, error, note=note)


def _start_of_shed(case: Case) -> float:
    cycles = schedule_of(case, ElasticSolution(case.specimen)).sample()
    return max((cycle.delta_k for cycle in cycles if case.load[cycle.stage].sheds), default=math.inf)


def _raised(stage: Stage, factor: float) -> Stage:
    if not isinstance(stage, GrowthStage) or stage.level_key is None:
        return stage
    return stage.replace(**{stage.level_key: factor * getattr(stage, stage.level_key)})


def _arrests(case: Case, given: Any, intrinsic: float | None) -> Iterator[Measurement]:
    """`intrinsic` takes the place of the growth law's threshold."""
    curve, ratio = _resistance_points(case, given), last_ratio(case)
    if intrinsic is None:
        intrinsic = _arrest_range(case)
    # A step under which the crack never grew says nothing of its faces.
    curve = {grown: delta_k for grown, delta_k in curve.items() if grown and delta_k > intrinsic}
    if curve and case.has_precrack:
        # Its residual stress holds the crack open at first, so the steps are simulated after it, as they were run.
        steps = RisingSteps(
            delta_k=intrinsic, ratio=ratio, factor=_FINE_STEP, until=case.specimen.notch + 1.2 * max(curve)
        )
        law = Growth("newman", coefficient=THRESHOLD_RATE / intrinsic**3, exponent=3, threshold=intrinsic)
        case = case.replace(load=[case.load[0], steps], growth=law, model=case.model, life=None)
    return (Measurement(case, delta_k, intrinsic, extension=grown) for grown, delta_k in curve.items())


def _resistance_points(case: Case, given: Any) -> dict[float, float]:
    """The ΔK that first stopped the crack at each length. Higher steps may have failed to move it from there."""
    if isinstance(given, Mapping) and {"extension", "delta_k"} <= given.keys():
        given = np.column_stack([given["extension"], given["delta_k"]])
    try:
        pairs = [(grown, delta_k) for grown, delta_k in (given.items() if isinstance(given, Mapping) else given)]
    except (TypeError, ValueError):
        raise InputError("resistance", "must list pairs of (growth from the notch, ΔK at which it stopped)") from None
    room, curve = (case.specimen.longest_crack - case.specimen.notch) / 2, dict[float, float]()
    for number, (extension, delta_k) in enumerate(pairs, 1):
        grown = number_parser(LENGTH, at_least=0, at_most=room)(extension, f"resistance[{number}] growth")
        curve[grown] = min(_range(delta_k, f"resistance[{number}] ΔK"), curve.get(grown, math.inf))
    return curve


@lru_cache(maxsize=1)
def _arrests_after_precrack(case: Case, threads: int | None) -> tuple[Floats, Floats]:
    """One run serves every point of a curve."""
    result = run(case, threads=threads)
    extension, first = np.unique(result.arrests["extension"], return_index=True)
    if not len(extension):
        return np.zeros(1), result["delta_k"][-1:]
    return extension, result.arrests["delta_k"][first]


def _arrest_range(case: Case) -> float:
    """The ΔKeff below which the growth law stops a crack; for one that never does, that of E647's threshold."""
    growth = case.growth
    if growth is not None and growth.points is not None:
        return float(growth.own_points[0, 0])
    return growth.threshold if growth is not None and growth.threshold else _closure_free(case)


def _closure_free(case: Case) -> float:
    """The ΔKeff at which the growth law gives E647's threshold rate."""
    if case.growth is None:
        raise InputError("growth", "is missing, and a threshold needs it; add a [growth] law in ΔKeff, such as "
                         "`fecrack baseline` fits to a test at high R")  # fmt: skip
    ranges = np.geomspace(0.01, 100, 20_001)
    # A rate that is past the end of a table is not a number.
    rates = np.nan_to_num(case.growth.rate(ranges), nan=math.inf)
    first = int(np.argmax(rates >= THRESHOLD_RATE))
    if case.growth.points is not None and case.growth.own_points[0, 1] > FASTEST_LAST_RATE:
        raise InputError("growth", f"its table begins at {case.growth.own_points[0, 1]:.2g} mm/cycle, so no test can "
                         f"reach the threshold's {THRESHOLD_RATE:g}; add rates down to that")  # fmt: skip
    return float(ranges[first])


def holds_k_max(case: Case) -> bool:
    """Whether a test ends at constant Kmax."""
    return isinstance(case.load[-1], ConstantKmax)
