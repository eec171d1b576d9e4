"""The effective ranges of K that a laboratory finds from a gauge, for measured and simulated tests alike."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

#: The columns, with their names in plots and tables.
REDUCTIONS = {
    "delta_k_offset": "2% offset",
    "delta_k_acr": "ACR",
    "delta_k_two_over_pi": "2/π, short form",
    "delta_k_two_over_pi_long": "2/π, long form",
}


def reduced_ranges(k_max: ArrayLike, ratio: ArrayLike, level: ArrayLike, acr: ArrayLike) -> dict[str, Any]:
    """ΔKeff by each of `REDUCTIONS`, from the offset's `level` (Kop/Kmax) and the adjusted compliance ratio.

    Numbers give numbers and arrays give arrays. NaN or None stands for a value that is not known, and gives NaN.
    A level at or below R means that no closure was seen, so the three ranges that use it are ΔK.

    The 2/π forms are derived for a crack that is propped open at zero load, so they take no credit for compression:
    where R < 0 the long form counts Kmin as zero, and a negative Kop is left as it is. Thus at any R,
    offset ≤ long form ≤ short form ≤ ΔK.
    """
    k_max, ratio, level, acr = (np.asarray(value, float)[()] for value in (k_max, ratio, level, acr))
    level = np.maximum(level, ratio)

    def partly_open(minimum: Any) -> Any:
        felt = level - (1 - 2 / math.pi) * np.maximum(level - minimum, 0.0)
        return k_max * (1 - np.maximum(felt, ratio))

    return {
        "delta_k_offset": k_max * (1 - level),
        "delta_k_acr": k_max * (1 - ratio) * acr,
        "delta_k_two_over_pi": partly_open(0.0),
        "delta_k_two_over_pi_long": partly_open(np.maximum(ratio, 0.0)),
    }
