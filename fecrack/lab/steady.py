"""The steady closure of the strip-yield model at measured points, for any constraint α."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from fecrack.analysis.run import run
from fecrack.arrays import Floats
from fecrack.problem.case import Case
from fecrack.problem.loading import Constant
from fecrack.problem.material import Material
from fecrack.problem.model import Model
from fecrack.problem.specimens import Specimen

#: An opening level, from R, Smax/σ0 and α.
Level = Callable[[float, float, float], float]
#: The highest Smax/σ0 at which closure is worked out. A point above it is given the closure there.
HIGHEST_STRESS = 0.7
#: Assumed where nothing gives them: Smax/σ0, and the α of rates that cannot show theirs.
USUAL_STRESS, USUAL_CONSTRAINT = 0.3, 2.0
CONSTRAINTS = (1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0)
_RATIO_STEP, _STRESS_STEP, _LOWEST_STRESS = 0.1, 0.2, 0.02
_ZONES_GROWN = 6.0
_WIDE_PLATE = Specimen("M(T)", width=1000, notch=10, notch_height=0)
# Steady closure depends on a material only through Smax/σ0.
_METAL = Material(modulus=70_000, yield_stress=400)


@lru_cache(maxsize=4096)
def steady_level(ratio: float, stress: float, constraint: float) -> float:
    """The effective level of a long crack in a wide plate, under constant amplitude with Smax/σ0 = `stress`."""
    until = _WIDE_PLATE.notch * (1 + min(_ZONES_GROWN * stress**2, 2.0))
    load = Constant(max_stress=stress * _METAL.yield_stress, ratio=ratio, until=until)
    result = run(Case(_WIDE_PLATE, _METAL, (load,), Model(type="strip-yield", constraint=constraint)))
    return max(float(result["opening_effective"][-5:].mean()), ratio)


def open_parts(ratios: Floats, stresses: Floats, constraint: float, level: Level = steady_level) -> Floats:
    """ΔKeff/Kmax at each point: solved at the points themselves if they are few, and otherwise on a grid round them."""
    stresses = np.clip(stresses, _LOWEST_STRESS, HIGHEST_STRESS)
    parts = np.zeros(len(ratios))
    for ratio, ratio_shares in _nodes(np.maximum(ratios, -1.0), _RATIO_STEP):
        for stress, stress_shares in _nodes(stresses, _STRESS_STEP):
            if (shares := ratio_shares * stress_shares).any():
                parts += shares * (1 - level(ratio, stress, constraint)) / (1 - ratio)
    return parts * (1 - ratios)


def open_parts_against_constraint(ratios: Floats, stresses: Floats, level: Level) -> PchipInterpolator:
    """The same, as a function of α."""
    return PchipInterpolator(CONSTRAINTS, [open_parts(ratios, stresses, each, level) for each in CONSTRAINTS])


def _nodes(values: Floats, step: float) -> list[tuple[float, Floats]]:
    """Places to solve at, each with its share in a line between the nearest two to every value."""
    places = np.unique(values.round(3))
    count = 1 + math.ceil(np.ptp(places) / step)
    places = places if len(places) <= count else np.linspace(places[0], places[-1], count)
    return [
        (float(place), np.interp(values, places, hat)) for place, hat in zip(places, np.eye(len(places)), strict=True)
    ]
