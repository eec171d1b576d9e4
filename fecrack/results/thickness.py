"""How far a plane model's effective level is from the mean through a real thickness.

The mean lies part of the way from plane stress to plane strain, and that part goes with B/r_p. The constants are the
means over R = 0 and 0.3 of the converged levels in `python -m verification thickness-3d`, an M(T) of aluminium. The
thinnest sheet closes a little more than plane stress, which is left out. The case `thickness-warning` tries others.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.problem.case import Case
from fecrack.results.residual import as_felt

#: A smaller bias than this is not worth a warning.
WORTH_A_WARNING = 0.05
_ZONES_THICK = (0.3, 1, 2, 4, 16, 100)
_PART_OF_THE_WAY = (0.0, 0.26, 0.55, 0.75, 0.94, 1.0)
# The part of the range for which a crack in plane strain is shut.
_SHUT_IN_PLANE_STRAIN = 0.15
# Below R = 0, an open notch lowers the level by this times |R|·(1 + |R|)·r_p over the growth from it. Read from both
# models in plane stress, for R from −0.3 to −2 and 2 to 64 zones of growth.
_NOTCH_EFFECT = 0.25


class ThicknessBias(NamedTuple):
    """For each row: B/r_p, and how far the effective level is `too_high`; negative if it is too low."""

    zones_thick: Floats
    too_high: Floats


def typical_mean(zones_thick: Floats | float, ratio: Floats) -> Floats:
    """The converged mean at constant amplitude."""
    ratio = np.maximum(ratio, 0.0)
    plane_stress = _plane_stress(ratio)
    return np.asarray(plane_stress - _part_of_the_way(zones_thick) * (plane_stress - _plane_strain(ratio)))


def lowered_by_open_notch(case: Case, history: dict[str, Floats]) -> Floats:
    """How far each level in plane stress lies below a long crack's, because compression passes through the notch."""
    pushed = np.maximum(-history["ratio"], 0.0) * bool(case.specimen.shape.notch_height)
    zones = (history["crack_length"] - case.specimen.notch) / case.plastic_zone(history["k_max"])
    return np.asarray(_NOTCH_EFFECT * pushed * (1 + pushed) / zones)


def _plane_stress(ratio: Floats) -> Floats:
    return ratio + (1 - ratio) ** 2 / 2


def _plane_strain(ratio: Floats) -> Floats:
    return np.minimum(ratio + _SHUT_IN_PLANE_STRAIN * (1 - ratio), _plane_stress(ratio))


def _part_of_the_way(zones_thick: Floats | float) -> Floats:
    return np.asarray(np.interp(np.log(zones_thick), np.log(_ZONES_THICK), _PART_OF_THE_WAY))


def thickness_bias(case: Case, history: dict[str, Floats]) -> ThicknessBias | None:
    """None if the case gives no thickness, or allows for it: by three dimensions, or by a `constraint`."""
    model = case.model
    by_constraint = model.constraint is not None and not case.numerics.finite_elements
    if not case.specimen.thickness_is_stated or model.three_dimensional or by_constraint:
        return None
    history, scale = as_felt(case, history)
    zones = case.specimen.thickness / case.plastic_zone(history["k_max"])
    part = _part_of_the_way(zones)
    level, ratio = history["opening_effective"], np.maximum(history["ratio"], 0.0)
    # The state that was not run takes a level typical of constant amplitude.
    if model.plane_strain:
        plane_stress = _plane_stress(ratio) - lowered_by_open_notch(case, history)
        return ThicknessBias(zones, scale * (1 - part) * np.minimum(level - plane_stress, 0.0))
    return ThicknessBias(zones, scale * part * np.maximum(level - _plane_strain(ratio), 0.0))
