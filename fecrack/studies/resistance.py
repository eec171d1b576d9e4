"""The threshold resistance curve of a crack that leaves a notch, and its Kitagawa diagram."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, SupportsFloat

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import AnalysisError, InputError
from fecrack.problem.case import Case
from fecrack.problem.fields import number_parser
from fecrack.problem.loading import ConstantK
from fecrack.problem.material import Material
from fecrack.problem.model import Model
from fecrack.problem.specimens import Specimen
from fecrack.reading.units import INTENSITY, LENGTH, STRESS
from fecrack.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ZONES_GROWN = 12.0
_TOLERANCE = 0.003


@dataclass(frozen=True, eq=False)
class ResistanceCurve:
    """The threshold ΔK, rising from `intrinsic` as closure builds up over the `extension` from a notch.

    `result` is the run behind it, and `warnings` are those of an estimated `intrinsic`.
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
    """Grow a crack from the notch at the constant ΔK at which a long crack has ΔKeff = `intrinsic`.

    The threshold at each extension is `intrinsic` over the part of the range that the tip feels there.
    `intrinsic` may be the result of `dislocation_threshold`. Below R = 0 the curve is of the whole range, compression
    included, so from a slit with no height it starts at `intrinsic`·(1 − R). The model is strip yield in plane stress
    unless given. Its closure builds up fast, so `kitagawa` can be unsafe for a small defect; plane strain gives lower
    stresses.
    """
    from fecrack.analysis.run import run

    doubts = tuple(getattr(intrinsic, "warnings", ()))
    intrinsic = float(number_parser(INTENSITY, above=0)(intrinsic, "intrinsic"))
    model = model or Model(type="strip-yield", elements_per_zone=100)
    if model.element_size is not None:
        raise InputError("model.element_size", "cannot follow the load; give elements_per_zone")
    first = ConstantK(delta_k=intrinsic, ratio=ratio, until=specimen.longest_crack)
    case, delta_k = Case(specimen, material, (first,), model), intrinsic
    for _ in range(40):
        growth = _ZONES_GROWN * case.plastic_zone(delta_k / (1 - ratio))
        result = run(case.replace(load=first.replace(delta_k=delta_k, until=specimen.notch + growth)))
        open_part = np.maximum((1 - result["opening_effective"]) / (1 - ratio), 1e-3)
        # ΔKeff = U·ΔK is nearly linear in ΔK, except where a face layer holds the crack shut.
        change = min(intrinsic / (open_part[-1] * delta_k), 2.5)
        if abs(change - 1) < _TOLERANCE:
            # With no wake, a machined notch is open for the whole range, and a slit for its tensile part.
            at_notch = 1.0 if specimen.shape.notch_height else min(1.0, 1 / (1 - ratio))
            thresholds = intrinsic / np.append(at_notch, open_part)
            return ResistanceCurve(
                np.append(0.0, result["crack_length"] - specimen.notch), thresholds, intrinsic, result, doubts
            )
        delta_k *= change ** (0.5 if material.face_layer else 1.0)
    raise AnalysisError("no long-crack threshold was found; is the face layer thicker than the crack can open?")
