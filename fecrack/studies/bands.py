"""A value with its band, and how the side runs at one crack length make one."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from fecrack.problem.case import Case
from fecrack.studies.side_runs import refines

#: Levels approach their limit at least as fast as the cube root of the element (see docs/accuracy.md).
LOWEST_ORDER = 1 / 3
# The approach's error is at most this many times its change in one halving: an order of ⅔.
_APPROACH_FACTOR = 1.7
# What no side run measures: the grading of the mesh, and its place on the lattice.
_MESH_NOISE, _CONSTRAINED_MESH_NOISE = 0.002, 0.004
# That, as a part of a range of opening; and the same for the strip-yield model's bars, in the level.
_RANGE_NOISE, _BAR_NOISE = 0.02, 0.005


class Band(NamedTuple):
    """A `value`, and the half-width of its `band`."""

    value: float
    band: float

    @classmethod
    def spanning(cls, *values: float) -> "Band":
        """The narrowest that holds them all."""
        return cls((max(values) + min(values)) / 2, (max(values) - min(values)) / 2)

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec}} ± {self.band:{spec}}" if spec else str(self)

    def __str__(self) -> str:
        """To the second figure of the band."""
        if not 0 < self.band < math.inf:
            return f"{self.value:.4g} ± {self.band:g}"
        places = 1 - math.floor(math.log10(self.band))
        return " ± ".join(f"{round(each, places):,.{max(places, 0)}f}" for each in self)


class Converged(NamedTuple):
    """A measure's `value` and `band`, with the `errors` that make up the band, each as a half-width.

    `finest` is the finest side run's own value, and `tenfold` the change with ten times the growth per cycle.
    """

    value: float
    band: float
    errors: dict[str, float]
    finest: float
    tenfold: float

    def __str__(self) -> str:
        return str(Band(self.value, self.band))


def converged(case: Case, column: str, runs: Mapping[str, float], decades: float) -> Converged:
    """From the side runs' values of a column, by their names. The other growth is so many `decades` larger."""
    plain = runs["plain"]
    changes = {name: runs[name] - plain for name in ("approach", "steps", "layers") if name in runs}
    errors = {name: abs(change) for name, change in changes.items()}
    errors["approach"] *= _APPROACH_FACTOR
    # A check against a finer setting corrects the value too.
    shift = changes["approach"] + changes.get("steps", 0.0) if refines(case) else 0.0
    if not case.numerics.finite_elements:
        errors["bars"] = _RANGE_NOISE * abs(plain) if column.endswith("_um") else _BAR_NOISE
        return Converged(plain + shift, math.hypot(*errors.values()), errors, runs["approach"], 0.0)

    noise = _CONSTRAINED_MESH_NOISE if case.numerics.constrained_tip else _MESH_NOISE
    errors["mesh"] = _RANGE_NOISE * abs(plain) if column.endswith("_um") else noise
    # The limit lies between the finest run and its slowest extrapolation, and likewise between the release points.
    # These two ranges are one-sided, so they add; the other errors are independent, and add in squares.
    to_limit = (runs["finest"] - runs["quarter"]) / (4**LOWEST_ORDER - 1)
    to_other_release = runs["release"] - runs["released"]
    ranges = {"element": abs(to_limit) / 2, "release": abs(to_other_release) / 2}
    value = runs["finest"] + (to_limit + to_other_release) / 2 + shift
    band = math.hypot(sum(ranges.values()) + abs(shift), *errors.values())
    return Converged(value, band, ranges | errors, runs["finest"], (runs["growth"] - plain) / decades)
