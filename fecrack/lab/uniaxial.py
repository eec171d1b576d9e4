"""The stress of a Voce-Chaboche bar along a history of strain, exactly and fast enough to fit.

Between two reversals, each back stress is a known function of the plastic strain since the first, so one scalar
equation gives the stress at any strain. There are no steps, and noise in a strain leaves no trace in the later ones.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.problem.material import Material

#: Places in an array of constants. Each back stress then has its modulus and its recall.
MODULUS, YIELD, VOCE_STRESS, VOCE_RATE, BACK = range(5)
_TOLERANCE, _MOST_ITERATIONS = 1e-11, 50


class StrainPath(NamedTuple):
    """Branch i runs to the strain `ends[i]`, and the stress is wanted at `strain[bounds[i]:bounds[i + 1]]` on it.

    It starts from rest. If it is `saturated`, the Voce hardening is then already complete.
    """

    ends: Floats
    bounds: Ints
    strain: Floats
    saturated: bool = False

    def stress(self, constants: Floats) -> Floats:
        """At each of its strains."""
        if self.saturated:
            constants = constants.copy()
            constants[[YIELD, VOCE_STRESS]] = constants[YIELD] + constants[VOCE_STRESS], 0.0
        stress, back = np.empty(len(self.strain)), np.zeros((len(constants) - BACK) // 2)
        _follow(constants, self.ends, self.bounds, self.strain, back, stress)
        return stress


def material_of(constants: Floats, poisson: float | None = None) -> Material:
    """To six figures."""
    modulus, strength, voce_stress, voce_rate, *back = (float(f"{value:.6g}") for value in constants)
    terms = [{"modulus": slope, "recall": recall} for slope, recall in zip(back[::2], back[1::2], strict=True)]
    keys: dict[str, Any] = {"modulus": modulus, "poisson": poisson, "yield_stress": strength}
    if voce_stress:
        keys |= {"voce_stress": voce_stress, "voce_rate": voce_rate}
    if terms:
        keys["back_stresses"] = terms
    return Material(**keys)


def loop_tips(constants: Floats, amplitudes: Floats) -> Floats:
    """The cyclic curve: the peak stress of the stable loop at each amplitude of plastic strain."""
    tips = np.full(len(amplitudes), constants[YIELD] + constants[VOCE_STRESS])
    for slope, recall in constants[BACK:].reshape(-1, 2):
        tips += slope * (np.tanh(recall * amplitudes) / recall if recall else amplitudes)
    return tips


@compiled_part
def _gain(constants: Floats, back: Floats, term: int, sign: float, flow: float) -> tuple[float, float]:
    """How far a back stress moves with this much flow in the direction `sign`, and its slope there."""
    recall = constants[BACK + 2 * term + 1]
    slope = constants[BACK + 2 * term] - recall * sign * back[term]
    if not recall:
        return slope * flow, slope
    lost = -math.expm1(-recall * flow)
    return slope * lost / recall, slope * (1 - lost)


@compiled_part
def _flow(constants: Floats, back: Floats, accumulated: float, trial: float) -> float:
    """The signed plastic strain that brings an elastic trial stress back to the yield surface."""
    relative = trial
    for term in range(len(back)):
        relative -= back[term]
    sign = 1.0 if relative > 0 else -1.0
    to_come = constants[VOCE_STRESS] * math.exp(-constants[VOCE_RATE] * accumulated)
    excess = sign * relative - (constants[YIELD] + constants[VOCE_STRESS] - to_come)
    flow = 0.0
    if excess <= 0:
        return flow
    for _ in range(_MOST_ITERATIONS):
        left = to_come * math.exp(-constants[VOCE_RATE] * flow)
        miss = excess - constants[MODULUS] * flow - (to_come - left)
        stiffness = constants[MODULUS] + constants[VOCE_RATE] * left
        for term in range(len(back)):
            gain, slope = _gain(constants, back, term, sign, flow)
            miss -= gain
            stiffness += slope
        flow = max(flow + miss / stiffness, 0.0)
        if miss * miss < _TOLERANCE * constants[YIELD] * constants[YIELD]:
            break
    return sign * flow


@compiled_in_place
def _follow(constants: Floats, ends: Floats, bounds: Ints, strain: Floats, back: Floats, stress: Floats) -> None:
    modulus, plastic, accumulated = constants[MODULUS], 0.0, 0.0
    for branch in range(len(ends)):
        for row in range(bounds[branch], bounds[branch + 1]):
            trial = modulus * (strain[row] - plastic)
            stress[row] = trial - modulus * _flow(constants, back, accumulated, trial)
        flow = _flow(constants, back, accumulated, modulus * (ends[branch] - plastic))
        sign = 1.0 if flow > 0 else -1.0
        for term in range(len(back)):
            back[term] += sign * _gain(constants, back, term, sign, sign * flow)[0]
        plastic += flow
        accumulated += sign * flow
