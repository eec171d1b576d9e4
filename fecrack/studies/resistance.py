"""The threshold resistance curve of a crack that leaves a notch, and its Kitagawa diagram."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, SupportsFloat

import numpy as np

from fecrack.arrays import Floats
from fecrack.console import printable, warning_lines
from fecrack.errors import AnalysisError, InputError
from fecrack.problem.case import Case
from fecrack.problem.cover import Cover
from fecrack.problem.fields import number_parser
from fecrack.problem.loading import ConstantK
from fecrack.problem.material import Material
from fecrack.problem.model import Model
from fecrack.problem.specimens import Specimen
from fecrack.reading.units import INTENSITY, LENGTH, STRESS
from fecrack.results.result import Result
from fecrack.results.wording import figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ZONES_GROWN = 12.0
_TOLERANCE = 0.003
# With oxide or a wedge, the curve runs for so many of their lengths. Each of its points lies so many times as far out
# as the last, and one that is within this part of the end will do for it.
_LENGTHS_GROWN, _LENGTH_STEP, _LAST_STEP = 8.0, 2.5, 0.2
_FEWEST_ADVANCES = 10


@dataclass(frozen=True, eq=False)
class ResistanceCurve:
    """The threshold ΔK, rising from `intrinsic` as closure builds up over the `extension` from a notch.

    `result` is the run behind its last point, and `warnings` say what it may not be trusted for.
    """

    extension: Floats
    threshold: Floats
    intrinsic: float
    result: Result
    warnings: tuple[str, ...] = ()

    @property
    def long_crack_threshold(self) -> float:
        """The value at which the curve ends."""
        return float(self.threshold[-1])

    def __str__(self) -> str:
        start, end, grown = figures(self.threshold[0]), figures(self.long_crack_threshold), figures(self.extension[-1])
        line = f"The threshold ΔK rises from {start} to {end} MPa√m over {grown} mm of growth from the notch."
        return printable("\n".join([line, *warning_lines(self.warnings)]))

    def kitagawa(
        self, defects: Floats, geometry_factor: float = 1.0, fatigue_limit: float | str | None = None
    ) -> Floats:
        """The largest stress range at which a crack from a closure-free defect of each size (mm) arrests.

        It is the highest ΔKth(Δa)/(Y·√(π(a₀ + Δa))) on the curve, capped at the plain `fatigue_limit` (a range).
        """
        sizes = np.array([number_parser(LENGTH, above=0)(size, "defects") for size in np.atleast_1d(defects)])
        factor = number_parser(above=0)(geometry_factor, "geometry_factor")
        ranges = (self.threshold / (factor * np.sqrt(math.pi * (sizes[:, None] + self.extension) / 1000))).max(axis=1)
        limit = np.inf if fatigue_limit is None else number_parser(STRESS, above=0)(fatigue_limit, "fatigue_limit")
        return np.asarray(np.minimum(ranges, limit))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        fatigue_limit: float | str | None = None,
        *,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the curve and the Kitagawa diagram; in `ax`, only the curve."""
        from fecrack.plots.style import figure_of, finish, new_figure

        if ax is None:
            figure, (curve, diagram) = new_figure(1, 2, (10, 4.5))
        else:
            figure, curve = figure_of(ax), ax
        curve.plot(1e3 * self.extension, self.threshold, color="black")
        curve.set(xlabel="growth from the notch (µm)", ylabel="threshold ΔK (MPa√m)", ylim=(0, None))
        if ax is not None:
            return finish(figure, path)
        defects = self.extension[-1] * np.geomspace(3e-3, 100, 80)
        for threshold, label in (
            (self.long_crack_threshold, "long-crack threshold"),
            (self.threshold[0], "intrinsic threshold"),
        ):
            diagram.loglog(defects, threshold / np.sqrt(math.pi * defects / 1000), ":", label=label)
        diagram.loglog(
            defects,
            self.kitagawa(defects, fatigue_limit=fatigue_limit),
            color="black",
            label="with closure building up",
        )
        diagram.set(xlabel="defect size (mm)", ylabel="stress range at arrest (MPa)")
        diagram.legend(frameon=False)
        return finish(figure, path)


def resistance_curve(
    specimen: Specimen,
    material: Material,
    intrinsic: SupportsFloat | str,
    ratio: float = 0.0,
    model: Model | None = None,
) -> ResistanceCurve:
    """The constant ΔK under which a crack from the notch stops, at ΔKeff = `intrinsic`, after each length of growth.

    `intrinsic` may be the result of `dislocation_threshold`. Below R = 0 the curve is of the whole range, compression
    included, so from a slit with no height it starts at `intrinsic`·(1 − R). The model is strip yield in plane strain
    unless given. In plane stress closure builds up sooner than measured closure does, and the curve warns of that.
    """
    doubts = list(getattr(intrinsic, "warnings", ()))
    intrinsic = float(number_parser(INTENSITY, above=0)(intrinsic, "intrinsic"))
    has_cover = Cover.of(specimen, material).follows_tip
    model = model or Model(type="strip-yield", state="plane-strain", elements_per_zone=30 if has_cover else 100)
    if model.element_size is not None:
        raise InputError("model.element_size", "cannot follow the load; give elements_per_zone")
    first = ConstantK(delta_k=intrinsic, ratio=ratio, until=specimen.longest_crack)
    case, ratio = Case(specimen, material, (first,), model), first.ratio or 0.0
    extension, thresholds, result = (_with_cover if has_cover else _by_plasticity)(case, ratio, intrinsic)
    # With no wake, a machined notch is open for the whole range, and a slit for its tensile part.
    at_notch = intrinsic if specimen.shape.notch_height else intrinsic * max(1.0, 1 - ratio)
    doubts += _doubts(case, float(extension[-1]))
    return ResistanceCurve(np.append(0.0, extension), np.append(at_notch, thresholds), intrinsic, result, tuple(doubts))


def threshold_after(
    case: Case, ratio: float, extension: float | None, intrinsic: float, guess: float
) -> tuple[float, Result]:
    """The constant ΔK that leaves a crack with ΔKeff = `intrinsic` after so much growth, and its last run.

    With no `extension`, the crack grows until its plastic wake is steady.
    """
    from fecrack.analysis.run import run

    model, delta_k = case.model, guess
    if extension is not None and not case.numerics.fixed_mesh:
        model = model.replace(stations=1)
    case = case.replace(model=model, growth=None, life=None)
    low, high, last = 0.0, math.inf, (0.0, 0.0)
    for _ in range(40):
        zone = case.plastic_zone(delta_k / (1 - ratio))
        growth = extension or _ZONES_GROWN * zone
        if model.elements_per_zone and zone / model.elements_per_zone > growth / _FEWEST_ADVANCES:
            case = case.replace(model=model.replace(element_size=growth / _FEWEST_ADVANCES))
        result = run(case.replace(load=ConstantK(delta_k=delta_k, ratio=ratio, until=case.specimen.notch + growth)))
        felt = float(result["k_max"][-1] * (1 - result["opening_effective"][-1]))
        low, high = (delta_k, high) if felt < intrinsic else (low, delta_k)
        # The first secant goes through no load, as it would if only plasticity closed the crack.
        slope = (felt - last[1]) / (delta_k - last[0])
        better = min(delta_k + (intrinsic - felt) / max(slope, 1e-3), 2 * delta_k)
        if not low <= better <= high:
            better = (low + min(high, 2 * delta_k)) / 2
        if abs(better / delta_k - 1) < _TOLERANCE:
            return better, result
        last, delta_k = (delta_k, felt), better
    raise AnalysisError("no threshold was found; is the oxide or wedge higher than the crack can open?")


def _by_plasticity(case: Case, ratio: float, intrinsic: float) -> tuple[Floats, Floats, Result]:
    """One run at the long crack's threshold gives the part of the range that the tip feels at every length.

    A lower ΔK would build the same closure over less growth, so this errs on the safe side.
    """
    _, result = threshold_after(case, ratio, None, intrinsic, intrinsic)
    open_part = np.maximum((1 - result["opening_effective"]) / (1 - ratio), 1e-3)
    return result["crack_length"] - case.specimen.notch, intrinsic / open_part, result


def _with_cover(case: Case, ratio: float, intrinsic: float) -> tuple[Floats, Floats, Result]:
    """Oxide and a wedge take a part of the range that changes with ΔK, so each length needs a search of its own."""
    from scipy.interpolate import PchipInterpolator

    specimen, zone = case.specimen, case.plastic_zone(intrinsic / (1 - ratio))
    room = (specimen.longest_crack - specimen.notch) / 2
    lengths, found = [min(zone, _built_up(case)) / 4], [intrinsic]
    while True:
        delta_k, result = threshold_after(case, ratio, lengths[-1], intrinsic, found[-1] ** 2 / found[-2:][0])
        found.append(delta_k)
        end = min(max(_built_up(case), _ZONES_GROWN * case.plastic_zone(delta_k / (1 - ratio))), room)
        if lengths[-1] >= end * (1 - _LAST_STEP):
            break
        lengths.append(min(_LENGTH_STEP * lengths[-1], end))
    # Closure rises about with the root of the growth at first.
    extension = np.geomspace(lengths[0], lengths[-1], 300)
    if len(lengths) == 1:
        return extension[:1], np.array(found[1:]), result
    return extension, PchipInterpolator(np.sqrt(lengths), found[1:])(np.sqrt(extension)), result


def _built_up(case: Case) -> float:
    """The growth after which the oxide and the wedge give nearly all of their closure."""
    cover = case.cover
    oxide = cover.oxide_length if cover.oxide else 0.0
    wedge = cover.wedge_length + 2 * cover.wedge_start if cover.wedge_height else 0.0
    return _LENGTHS_GROWN * max(oxide, wedge)


def _doubts(case: Case, grown: float) -> Iterator[str]:
    model = case.model
    is_constrained = model.state != "plane-stress" if case.numerics.finite_elements else model.tensile_constraint > 2.5
    if not is_constrained:
        yield (
            "with little constraint, closure builds up sooner than measured closure does, so this curve can call a "
            'small defect safe that is not. Leave out the model, or set state = "plane-strain".'
        )
    if case.material.wedge_length_is_assumed:
        yield (
            f"the rise of this curve rests on a wedge_length of {case.material.wedge_length:g} mm, which is assumed. "
            "A longer one would lower the stress that a small defect bears; fit it to a measured resistance curve."
        )
    if grown < _built_up(case) * (1 - _LAST_STEP):
        yield "the specimen is too small for the wedge to build up, so the curve ends below a long crack's threshold."
