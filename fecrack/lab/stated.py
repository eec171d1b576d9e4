"""Holding what a file states about its loads against the loads that are used."""

from collections.abc import Iterable

import numpy as np

from fecrack.arrays import Floats
from fecrack.reading.levels import LEVELS, misfit
from fecrack.reading.statements import Statement
from fecrack.reading.units import FORCE, STRESS

#: The quantities that a statement about the load may name.
OF_THE_LOAD = (*LEVELS, "load")


def sizes_of_a_bare_load(area: float) -> list[float]:
    """In N, what a load with no unit may be counted in. A stress acts on the `area`."""
    return [FORCE.factors[unit] for unit in ("N", "kN", "lbf", "kip")] + [
        area * STRESS.factors[u] for u in ("MPa", "ksi")
    ]


def least_misfit(
    names: Iterable[str], values: Floats | float, sizes: Iterable[float], peak: Floats, valley: Floats
) -> Floats:
    """How far the values are from these cycles, taken as whichever level, in whichever unit, suits them best."""
    misfits = [misfit(name, values * size, peak, valley) for size in sizes for name in names]
    return min(misfits, key=lambda each: np.median(each))


def misfit_of_statement(statement: Statement, peak: Floats, valley: Floats, area: float) -> float:
    """From the nearest of these cycles in N, since a caption may give only the load at which a shed starts."""
    if np.isnan(statement.value):
        return 0.0 if np.ptp(peak) + np.ptp(valley) > 0.02 * peak.max() else np.inf
    names = ["max", "min"] if statement.quantity == "load" else [statement.quantity]
    if statement.quantity == "ratio" or statement.dimension is FORCE:
        sizes = [1.0]
    else:
        sizes = [area] if statement.dimension is STRESS else sizes_of_a_bare_load(area)
    return min(float(misfit(name, statement.value * size, peak, valley).min()) for name in names for size in sizes)
