"""Newman's 1984 closed form for the opening load under constant amplitude."""

import math

from fecrack.problem.fields import number_parser


def newman_opening(ratio: float, stress_ratio: float, constraint: float = 1.0) -> float:
    """Opening load over maximum load at load ratio R, for Smax/σ0 = `stress_ratio` and α = `constraint`."""
    ratio = number_parser(at_least=-1, below=1)(ratio, "ratio")
    stress = number_parser(at_least=0, below=1)(stress_ratio, "stress_ratio")
    alpha = number_parser(at_least=1, at_most=3)(constraint, "constraint")
    a0 = (0.825 - 0.34 * alpha + 0.05 * alpha**2) * math.cos(math.pi * stress / 2) ** (1 / alpha)
    a1 = (0.415 - 0.071 * alpha) * stress
    if ratio < 0:
        return float(a0 + a1 * ratio)
    a3 = 2 * a0 + a1 - 1
    a2 = 1 - a0 - a1 - a3
    return float(max(ratio, a0 + a1 * ratio + a2 * ratio**2 + a3 * ratio**3))
