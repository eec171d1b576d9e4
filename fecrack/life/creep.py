"""Smooth-bar life in the creep range, by the methods of NASA's Astronautic Structures Manual (1975)."""

import math

import numpy as np

from fecrack.arrays import Floats
from fecrack.problem.strain_life import CREEP_ESTIMATES, ELASTIC_SLOPE, PartitionLine, StrainLife


def creep_fatigue_life(curve: StrainLife, fatigue_life: Floats) -> Floats:
    """N′, at which the parts used of the fatigue life and of the time to rupture add up to one."""
    cycles = (curve.rupture_time or math.nan) * (curve.frequency or math.nan) / (curve.creep_factor or math.nan)
    with np.errstate(divide="ignore", over="ignore"):
        rupture_life = cycles * fatigue_life ** (ELASTIC_SLOPE / (curve.rupture_exponent or math.nan))
        return np.asarray(1 / (1 / fatigue_life + 1 / rupture_life))


def screened_lives(curve: StrainLife, fatigue_life: Floats) -> dict[str, Floats]:
    """The lower, likely and upper lives, from the life that the tensile properties at temperature give."""
    lower = np.minimum(fatigue_life / 10, creep_fatigue_life(curve, fatigue_life))
    return dict(zip(CREEP_ESTIMATES, (lower, 2 * lower, 10 * lower), strict=True))


def line_life(line: PartitionLine, inelastic_range: Floats) -> Floats:
    """The life under one kind of inelastic strain alone."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray((inelastic_range / line.coefficient) ** (1 / line.exponent))


def partitioned_life(curve: StrainLife, inelastic_range: Floats) -> Floats:
    """1/N = Σ 1/Nij, with each life read at that kind's own part of the range."""
    lives = [line_life(getattr(curve, kind), part * inelastic_range) for kind, part in curve.partition.items()]
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(1 / np.reciprocal(lives).sum(axis=0))
