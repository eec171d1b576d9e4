"""The measurements that a wedge is fitted to, each with the simulated test that repeats it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fecrack.analysis.run import run
from fecrack.elastic.residual import schedule_of
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError
from fecrack.problem.case import Case
from fecrack.problem.fields import number_parser
from fecrack.problem.loading import LOWEST_RATIO, ConstantKmax, GrowthStage, Shed
from fecrack.reading.units import INTENSITY, LENGTH
from fecrack.results.e647 import FASTEST_LAST_RATE, THRESHOLD_RATE
from fecrack.studies.resistance import threshold_after

# Load ratios that differ by less than this are the same.
_SAME_RATIO = 0.02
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

    @property
    def ratio(self) -> float:
        """R."""
        return last_ratio(self.case)

    @property
    def label(self) -> str:
        """What it is, in a few words."""
        if self.extension is not None:
            return f"arrest after {self.extension:g} mm at R = {self.ratio:g}"
        return "constant Kmax" if _holds_k_max(self.case) else f"shed at R = {self.ratio:g}"

    def simulate(self, wedge: Mapping[str, float], threads: int | None) -> Simulated:
        """The same test, with these keys in its material."""
        case = self.case.replace(material=self.case.material.replace(**wedge))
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
        is_shedding = _sheds(case.load[int(result["stage"][-1]) - 1])
        return Simulated(delta_k if is_shedding else 1.5 * max(delta_k, self.delta_k), problem=problem)


def measurements(cases: list[Case], threshold: Any, resistance: Any, intrinsic: Any) -> list[Measurement]:
    """All that `fit_faces` was given, checked before anything is solved."""
    found: list[Measurement] = []
    if len(cases) > 1:
        if not isinstance(threshold, list | tuple) or len(threshold) != len(cases):
            raise InputError("threshold", f"must list one for each of the {len(cases)} cases, in their order")
        for number, (case, each) in enumerate(zip(cases, threshold, strict=True), 1):
            found += _thresholds(case, each, f"threshold[{number}]")
    elif threshold is not None:
        found += _thresholds(cases[0], threshold, "threshold")
    if resistance is not None:
        start = _closure_free(cases[0]) if intrinsic is None else _range(intrinsic, "intrinsic")
        found += _arrests(cases[0], resistance, start)
    elif intrinsic is not None:
        raise InputError("intrinsic", "serves only a resistance curve; a shed takes it from the case's growth law")
    if not found:
        raise InputError("threshold", "is missing; give a measured threshold ΔK, or points of a resistance curve")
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


def _thresholds(case: Case, given: Any, name: str) -> Iterator[Measurement]:
    # The laboratory's layer may not be imported here, so its rates are known by their attributes.
    if hasattr(given, "thresholds"):
        if not given.thresholds:
            raise InputError(name, f"these rates have none. {' '.join(given.no_threshold)}".strip())
        given = given.thresholds
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, Mapping):
        for ratio, each in given.items():
            place = f"{name}[{ratio!r}]"
            yield from _thresholds(_at_ratio(case, _ratio(ratio, f"{place} R"), place), each, place)
    elif isinstance(given, list | tuple):
        for number, each in enumerate(given, 1):
            if isinstance(each, list | tuple) and not all(hasattr(item, "ratio") for item in each):
                raise InputError(name, "is a list of lists; for several load ratios, give {R: ΔK}")
            yield from _thresholds(case, each, f"{name}[{number}]")
    elif hasattr(given, "delta_k_e647"):
        test = case if _holds_k_max(case) else _at_ratio(case, round(given.ratio, 2), name)
        yield _shed(test, given.delta_k, given.error, name)
    else:
        yield _shed(case, _range(given, name), 0.0, name)


def _at_ratio(case: Case, ratio: float, name: str) -> Case:
    if _holds_k_max(case):
        raise InputError(name, "states an R, but the case sheds at constant Kmax; give a case for each test")
    return case if abs(ratio - last_ratio(case)) < _SAME_RATIO else case.at_ratio(ratio)


def _shed(case: Case, delta_k: float, error: float, name: str) -> Measurement:
    intrinsic = _closure_free(case)
    if not any(map(_sheds, case.load)):
        raise InputError("load", 'has no shed, so it gives no threshold; add a stage of type "shed" with a negative '
                         'gradient and until_rate = "1e-10 m/cycle"')  # fmt: skip
    cycles = schedule_of(case, ElasticSolution(case.specimen)).sample()
    start = max(cycle.delta_k for cycle in cycles if _sheds(case.load[cycle.stage]))
    if delta_k >= start:
        raise InputError(name, f"is {delta_k:g} MPa√m, but the case's shed starts at ΔK = {start:.3g}; start it as "
                         "high as the measured one, and check the threshold's unit")  # fmt: skip
    return Measurement(case, delta_k, intrinsic, error)


def _arrests(case: Case, given: Any, intrinsic: float) -> Iterator[Measurement]:
    if isinstance(given, Mapping) and {"extension", "delta_k"} <= given.keys():
        given = np.column_stack([given["extension"], given["delta_k"]])
    points = given.items() if isinstance(given, Mapping) else given
    try:
        pairs = [(extension, delta_k) for extension, delta_k in points]
    except (TypeError, ValueError):
        raise InputError("resistance", "must list pairs of (growth from the notch, ΔK at which it stopped)") from None
    room = (case.specimen.longest_crack - case.specimen.notch) / 2
    for number, (extension, delta_k) in enumerate(pairs, 1):
        grown = number_parser(LENGTH, at_least=0, at_most=room)(extension, f"resistance[{number}] growth")
        # A crack that has not grown says nothing of its faces.
        if grown:
            yield Measurement(case, _range(delta_k, f"resistance[{number}] ΔK"), intrinsic, extension=grown)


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


def _sheds(stage: Any) -> bool:
    return isinstance(stage, Shed | ConstantKmax) and stage.gradient < 0


def _holds_k_max(case: Case) -> bool:
    return isinstance(case.load[-1], ConstantKmax)
