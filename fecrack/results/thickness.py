"""How far a plane model's effective level is from the mean through a real thickness.

The mean lies part of the way from plane stress to plane strain, and that part goes with B/r_p. The constants are the
means of 20 and 40 elements per zone in `python -m verification thickness-3d`, an M(T) of aluminium at R = 0. The case
`thickness-warning` tries others.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.problem.case import Case

#: A smaller gap than this is not worth a warning.
WORTH_A_WARNING = 0.05
_ZONES_THICK = (0.3, 1, 2, 4, 16, 100)
_PART_OF_THE_WAY = (0.0, 0.27, 0.51, 0.70, 0.89, 0.95)
_PLANE_STRAIN_AT_ZERO_RATIO = 0.14


class ThicknessGap(NamedTuple):
    """For each row: B/r_p, and how far the effective level is `too_high`; negative if it is too low."""

    zones_thick: Floats
    too_high: Floats


def typical_mean(zones_thick: Floats | float, ratio: Floats) -> Floats:
    """The converged mean at constant amplitude."""
    ratio = np.maximum(ratio, 0.0)
    plane_stress = _plane_stress(ratio)
    return np.asarray(plane_stress - _part_of_the_way(zones_thick) * (plane_stress - _plane_strain(ratio)))


def _plane_stress(ratio: Floats) -> Floats:
    return ratio + (1 - ratio) ** 2 / 2


def _plane_strain(ratio: Floats) -> Floats:
    return np.maximum(ratio, _PLANE_STRAIN_AT_ZERO_RATIO)


def _part_of_the_way(zones_thick: Floats | float) -> Floats:
    return np.asarray(np.interp(np.log(zones_thick), np.log(_ZONES_THICK), _PART_OF_THE_WAY))


def thickness_gap(case: Case, history: dict[str, Floats]) -> ThicknessGap | None:
    """None if the case gives no thickness, or allows for it: by three dimensions, or by a `constraint`."""
    model = case.model
    if not case.specimen.thickness_is_stated or model.state == "3d" or (model.type != "fe" and model.constraint):
        return None
    zones = case.specimen.thickness / case.plastic_zone(history["k_max"])
    part = _part_of_the_way(zones)
    level, ratio = history["opening_effective"], np.maximum(history["ratio"], 0.0)
    # The state that was not run takes a level typical of constant amplitude.
    if model.plane_strain:
        return ThicknessGap(zones, (1 - part) * np.minimum(level - _plane_stress(ratio), 0.0))
    return ThicknessGap(zones, part * np.maximum(level - _plane_strain(ratio), 0.0))
