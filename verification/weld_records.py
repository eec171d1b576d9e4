"""Records of a centre crack that grows across a weld in a wide plate, made from closed forms alone."""

import numpy as np

from fecrack.arrays import Floats

MODULUS = 70_000.0


def tada_paris_k(lengths: Floats, peak: float, half_width: float) -> Floats:
    """The residual K in MPa√m (recalled, and checked by quadrature)."""
    alpha = lengths / half_width
    return np.asarray(peak * np.sqrt(np.pi * lengths / 1e3 * (np.sqrt(1 + alpha**4) - alpha**2) / (1 + alpha**4)))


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
