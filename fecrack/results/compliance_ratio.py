"""E647's adjusted compliance ratio (ACR), for simulated and measured loops alike."""

import math

import numpy as np

from fecrack.arrays import Floats

#: The ratio starts as 0/0, so a measured one is given only once the crack makes up this part of the open compliance.
LEAST_CRACK_PART = 0.02


def adjusted_ratio(
    secant: float, open_compliance: float, notch_secant: float, notch_open: float, least_part: float = LEAST_CRACK_PART
) -> float:
    """ΔKeff/ΔK = (Coi/Csi)(Cs − Csi)/(Co − Coi), where Csi and Coi are those of the notch before a crack grew.

    Coi/Csi takes out whatever the gauge's own nonlinearity puts between the two compliances. A notch of zeros gives
    Cs/Co. NaN while the crack is too short, and if the loop is stiffer than the notch alone, as no crack can make it.
    """
    if not (open_compliance - notch_open) / open_compliance >= least_part:
        return math.nan
    normalisation = notch_open / notch_secant if notch_secant else 1.0
    ratio = normalisation * (secant - notch_secant) / (open_compliance - notch_open)
    # Rounding may leave a crack that never opens a little below zero.
    return max(ratio, 0.0) if ratio > -LEAST_CRACK_PART else math.nan


def repeatable_swing(up: float, down: float) -> float:
    """A gauge's swing over the load range, from its swings on the way up and on the way down.

    They are equal if the loop closes. Growth within the cycle, or yielding under a new extreme of load, adds to one of
    them. A model grows by a whole element in a cycle, and the ratio would magnify that.
    """
    return min(up, down, key=abs)


def swing_of_curves(unloading: Floats, loading: Floats, column: int, open_swing: float) -> float:
    """That swing, from rows of (load, readings...). `open_swing` is the open compliance times the loading's range."""
    low, high, top = loading.item(0, 0), loading.item(-1, 0), unloading.item(0, 0)
    up = loading.item(-1, column) - loading.item(0, column)
    if top <= low:
        return up
    if top > high:
        start = float(np.interp(high, unloading[::-1, 0], unloading[::-1, column]))
    else:
        start = unloading.item(0, column) + open_swing * (high - top) / (high - low)
    return repeatable_swing(up, start - unloading.item(-1, column))
