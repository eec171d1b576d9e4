"""The columns that both models fill in the same way."""

import math

import numpy as np

from fecrack.arrays import Floats
from fecrack.problem.segments import Cycle


def levels_of_contact(cycle: Cycle, at_minimum: float, at_maximum: float) -> dict[str, float]:
    """From the K of the contact at each end of a cycle, in MPa√m.

    The tip feels the applied K plus that of the contact. Contact-K counts only the contact at minimum
    load, so it understates the range once the faces stay propped at maximum load. A residual K is the same at
    both ends, so it acts only through the contact. A compressive cycle has no level, and gives `k_opening` instead.
    """
    if cycle.is_compressive:
        k_opening = min(cycle.k_max, cycle.k_min + max(at_minimum - at_maximum, 0.0))
        return {"opening_effective": math.nan, "opening_contact_k": math.nan, "k_opening": k_opening}
    contact_k = cycle.ratio + at_minimum / cycle.k_max
    return {
        "opening_effective": min(1.0, max(cycle.ratio, contact_k - at_maximum / cycle.k_max)),
        "opening_contact_k": min(1.0, contact_k),
    }


def behind_tip(distance: float, x: Floats, opening: Floats, start: float) -> float:
    """An opening that is known at places x, the last being the tip. NaN before the `start` of the modelled face."""
    if distance > x[-1] - start:
        return math.nan
    # Openings are nearly straight in the root of the distance.
    return float(np.interp(-math.sqrt(distance), -np.sqrt(x[-1] - x), opening))


def tip_opening_ranges(total: float, plastic: float) -> dict[str, float]:
    """From the ranges of the distance between the faces, in mm."""
    return {"cyclic_tip_opening_um": 1e3 * total, "plastic_tip_opening_um": 1e3 * plastic}
