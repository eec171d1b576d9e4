"""Records of a centre crack that grows across a weld in a wide plate, from closed forms; and records of runs."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from fecrack.arrays import Floats
from fecrack.problem.growth import Growth
from fecrack.results.result import Result
from fecrack.stripyield.equation import newman_opening

MODULUS, YIELD_STRESS = 70_000.0, 400.0
#: The tables of a case for these records, and the law that they follow.
PLATE = {
    "specimen": {"type": "M(T)", "width": 400, "notch": 3, "thickness": 2},
    "material": {"modulus": MODULUS, "yield_stress": YIELD_STRESS},
}
LAW = Growth(coefficient=2e-7, exponent=3)


def tada_paris_k(lengths: Floats, peak: float, half_width: float) -> Floats:
    """The residual K in MPa√m (recalled, and checked by quadrature)."""
    alpha = lengths / half_width
    return np.asarray(peak * np.sqrt(np.pi * lengths / 1e3 * (np.sqrt(1 + alpha**4) - alpha**2) / (1 + alpha**4)))


def weld_cycles(lengths: Floats, k_max: float, ratio: float, peak: float, half_width: float) -> Floats:
    """The cycles to each length at a constant applied K, with Newman's closure at α = 2 and the R of the tip."""
    fine = np.linspace(lengths[0], lengths[-1], 401)
    top = k_max + tada_paris_k(fine, peak, half_width)
    stresses = top / np.sqrt(np.pi * fine / 1e3) / YIELD_STRESS
    levels = np.vectorize(newman_opening)(1 - k_max * (1 - ratio) / top, stresses, 2.0)
    return np.asarray(np.interp(lengths, fine, cumulative_trapezoid(1 / LAW.rate(top * (1 - levels)), fine, initial=0)))


def released_opening(length: float, peak: float, half_width: float) -> float:
    """The opening at the centre under no load, in mm. By Paris's equation it is (4/E) ∫ K/√(πa) da."""
    a = (np.arange(2000) + 0.5) / 2000 * length
    return float(4 / MODULUS * length * np.mean(tada_paris_k(a, peak, half_width) / np.sqrt(np.pi * a / 1e3)))


def weld_loops(lengths: Floats, max_stress: float, peak: float, half_width: float, cycles: int = 1) -> Floats:
    """Rows of (cycle, stress, opening) at R = 0.1, with 10,000 cycles between stored loops. The crack stays open."""
    turns = np.arange(200 * cycles + 1) / 200
    stress = max_stress * (0.55 - 0.45 * np.cos(2 * np.pi * turns))
    return np.concatenate(
        [
            np.column_stack(
                [
                    1e4 * number + np.ceil(turns).clip(1),
                    stress,
                    4 * stress * length / MODULUS + released_opening(length, peak, half_width),
                ]
            )
            for number, length in enumerate(lengths.tolist())
        ]
    )


def simulated_loops(result: Result) -> Floats:
    """Rows of (cycle, force, mouth opening): the loop of each snapshot, as a machine would sample and store it."""
    parts, rise = [], (1 - np.cos(np.linspace(0, np.pi, 101))) / 2
    for number, shot in enumerate(result.snapshots):
        up, down = shot.loop.loading[:, :2], shot.loop.unloading[::-1, :2]
        rising, falling = (each[0, 0] + rise * (each[-1, 0] - each[0, 0]) for each in (up, down))
        forces = np.append(rising, falling[-2::-1])
        openings = np.append(np.interp(rising, *up.T), np.interp(falling[-2::-1], *down.T))
        parts.append(np.column_stack([np.full(len(forces), 1e4 * number + 1), forces, openings]))
    return np.concatenate(parts)
