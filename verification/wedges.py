"""Solutions for a wedge in a long elastic crack that share no code with fecrack. Lengths are in mm, K in MPa√m."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, lsq_linear
from scipy.special import ellipe

from fecrack.arrays import Floats

_ROOT_MM = math.sqrt(1000)


def parting_k(modulus: float, thickness: float, start: float) -> float:
    """The K at which the faces leave a rigid layer, so thick on each face, that begins `start` behind the tip."""
    return modulus * thickness * math.sqrt(2 * math.pi / start) / 4 / _ROOT_MM


def felt_part(applied_part: float) -> float:
    """The K at the tip under an applied K, both as parts of the parting K."""
    parameter = brentq(lambda m: math.sqrt(m) / ellipe(m) - applied_part, 0, 1)
    return float(1 / ellipe(parameter))


def felt_k(
    modulus: float, height: Callable[[Floats], Floats], grown: float, applied_k: float, strength: float = math.inf
) -> float:
    """The K at the tip of a half-infinite crack whose last `grown` has this height at each distance behind the tip.

    The pressure is even on each of 300 spans, and at most `strength`. It makes the complementary energy least.
    """
    edges = grown * np.sin(np.linspace(0, math.pi / 2, 301)) ** 4
    middles, widths, roots = (edges[1:] + edges[:-1]) / 2, np.diff(edges), np.sqrt(edges)
    here = np.sqrt(middles)[:, None]
    # One face's opening under a unit pressure from the tip to each edge.
    opened = (edges - here**2) * np.log(np.abs((roots + here) / (roots - here))) + 2 * here * roots
    energy = widths[:, None] * np.diff(opened) * 2 / (math.pi * modulus)
    overlap = height(middles) - applied_k * _ROOT_MM * np.sqrt(8 * middles / math.pi) / modulus
    factor = np.linalg.cholesky((energy + energy.T) / 2)
    scale = np.sqrt(np.diag(energy))
    target = np.linalg.solve(factor, widths * overlap)
    pressure = lsq_linear(factor.T / scale, target, (0, strength * scale), "bvls", tol=1e-14).x / scale
    return applied_k + float(pressure @ np.diff(roots)) * math.sqrt(8 / math.pi) / _ROOT_MM
