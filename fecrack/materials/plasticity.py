"""Von Mises plasticity by backward Euler, in the strain and stress modes of `elastic.quads`.

With stress s, back stresses αᵢ and accumulated plastic strain p:

    |s − Σαᵢ| ≤ σy(p),   dεᵖ = n dp,   n = (s − Σαᵢ)/σy,   dαᵢ = (Cᵢ n − γᵢ αᵢ) dp

Plane stress and plane strain differ only in the modulus of mode 0, so σzz = 0 holds exactly in the first.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints, compiled
from fecrack.elastic.quads import Elements, mode_moduli
from fecrack.problem.material import Material

# Columns of a point's state. The stress is moduli·(strain − stress-free strain). The stress-free
# strain is the plastic strain, plus whatever a coarsened cell needs to keep its finer stresses.
STRESS_FREE, ACCUMULATED, PLASTIC, BACK = 0, 4, 5, 8
# Columns of a point's response to a strain; the tangent is 3×3, by rows.
STRESS, TANGENT, FLOW, NORMAL, RESPONSE_SIZE = 0, 3, 12, 13, 16

_YIELD_TOLERANCE = 1e-9
_MOST_ITERATIONS = 60


class Law(NamedTuple):
    """A material's constants, in a form that compiled code can read."""

    moduli: Floats
    yield_stress: float
    isotropic_modulus: float
    voce_stress: float
    voce_rate: float
    back_moduli: Floats
    recalls: Floats

    @classmethod
    def of(cls, material: Material, plane_strain: bool) -> "Law":
        """The law of a material in one of the two stress states."""
        terms = material.kinematic_terms
        return cls(
            mode_moduli(material.modulus, material.poisson, plane_strain),
            material.yield_stress,
            material.isotropic_modulus,
            material.voce_stress,
            material.voce_rate,
            np.array([term.modulus for term in terms], float),
            np.array([term.recall for term in terms], float),
        )

    def virgin_state(self, cells: int) -> Floats:
        """The state of cells that have never yielded."""
        return np.zeros((cells, 4, BACK + 3 * len(self.recalls)))


class Points(NamedTuple):
    """The committed state of every point, and its response to a trial strain.

    `linear` is the stress law that the cell's equations hold: an intercept and a tangent in the
    columns of `response`. It is the elastic law except in `nonlinear` cells.
    """

    state: Floats
    strain: Floats
    response: Floats
    linear: Floats
    yielding: Bools
    nonlinear: Bools

    @classmethod
    def of(cls, state: Floats) -> "Points":
        """Points in this state, with nothing yielding."""
        cells = len(state)
        response, linear = np.zeros((cells, 4, RESPONSE_SIZE)), np.zeros((cells, 4, FLOW))
        return cls(state, np.zeros((cells, 4, 4)), response, linear, np.zeros(cells, bool), np.zeros(cells, bool))


@compiled
def respond(cells: Ints, law: Law, points: Points) -> float:
    """Find stress and consistent tangent for the trial strains of these cells.

    Returns the largest gap between that stress and the linearised one, as a part of the yield stress.
    """
    state, strain, response, linear = points.state, points.strain, points.response, points.linear
    k0, k1 = law.moduli[0], law.moduli[1]
    back_moduli, recalls, terms = law.back_moduli, law.recalls, len(law.recalls)
    worst = 0.0
    for cell in cells:
        yielding = False
        for point in range(4):
            s0 = k0 * (strain[cell, point, 0] - state[cell, point, 0])
            s1 = k1 * (strain[cell, point, 1] - state[cell, point, 1])
            s2 = k1 * (strain[cell, point, 2] - state[cell, point, 2])
            flow, low, high = 0.0, 0.0, np.inf
            # Newton on 1/|n| − 1, which is nearly linear in the plastic increment, kept inside a bracket.
            for iteration in range(_MOST_ITERATIONS):
                accumulated = state[cell, point, ACCUMULATED] + flow
                size, slope = law.yield_stress + law.isotropic_modulus * accumulated, law.isotropic_modulus
                if law.voce_stress != 0:
                    unsaturated = law.voce_stress * np.exp(-law.voce_rate * accumulated)
                    size, slope = size + law.voce_stress - unsaturated, slope + law.voce_rate * unsaturated
                t0, t1, t2, rate0, rate1, rate2, hardening = s0, s1, s2, 0.0, 0.0, 0.0, 0.0
                for term in range(terms):
                    kept = 1 / (1 + recalls[term] * flow) if recalls[term] else 1.0
                    column, fading = BACK + 3 * term, recalls[term] * kept * kept
                    a0, a1, a2 = (
                        state[cell, point, column],
                        state[cell, point, column + 1],
                        state[cell, point, column + 2],
                    )
                    t0, t1, t2 = t0 - kept * a0, t1 - kept * a1, t2 - kept * a2
                    rate0, rate1, rate2 = rate0 + fading * a0, rate1 + fading * a1, rate2 + fading * a2
                    hardening, slope = (
                        hardening + kept * back_moduli[term],
                        slope + kept * kept * back_moduli[term],
                    )
                if iteration == 0 and t0 * t0 + t1 * t1 + t2 * t2 <= size * size * (1 + _YIELD_TOLERANCE):
                    break
                d0, d1 = 1 / (size + flow * (k0 + hardening)), 1 / (size + flow * (k1 + hardening))
                n0, n1, n2 = t0 * d0, t1 * d1, t2 * d1
                m0, m1 = (rate0 - n0 * (k0 + slope)) * d0, (rate1 - n1 * (k1 + slope)) * d1
                m2 = (rate2 - n2 * (k1 + slope)) * d1
                square, turning = n0 * n0 + n1 * n1 + n2 * n2, n0 * m0 + n1 * m1 + n2 * m2
                if abs(square - 1) < 1e-11:
                    break
                low, high = (flow, high) if square > 1 else (low, flow)
                flow += square * (1 - np.sqrt(square)) / turning
                if not low < flow < high:
                    flow = (low + high) / 2
            else:
                return np.inf
            response[cell, point, FLOW] = flow
            if flow > 0:
                yielding = True
                s0, s1, s2 = s0 - k0 * flow * n0, s1 - k1 * flow * n1, s2 - k1 * flow * n2
                lefts = (k0 * (n0 + flow * m0), k1 * (n1 + flow * m1), k1 * (n2 + flow * m2))
                rights = (n0 * k0 * d0 / turning, n1 * k1 * d1 / turning, n2 * k1 * d1 / turning)
                diagonal = (k0 * (1 - k0 * flow * d0), k1 * (1 - k1 * flow * d1), k1 * (1 - k1 * flow * d1))
                response[cell, point, NORMAL], response[cell, point, NORMAL + 1] = n0, n1
                response[cell, point, NORMAL + 2] = n2
                for row in range(3):
                    for column in range(3):
                        response[cell, point, TANGENT + 3 * row + column] = lefts[row] * rights[column]
                    response[cell, point, TANGENT + 4 * row] += diagonal[row]
            response[cell, point, 0], response[cell, point, 1], response[cell, point, 2] = s0, s1, s2
            if points.nonlinear[cell]:
                gap = 0.0
                for row in range(3):
                    miss = response[cell, point, row] - linear[cell, point, row]
                    for column in range(3):
                        miss -= linear[cell, point, TANGENT + 3 * row + column] * strain[cell, point, column]
                    gap += miss * miss
                worst = max(worst, gap)
            else:
                worst = max(worst, (k1 * flow) ** 2)
        points.yielding[cell] = yielding
    return float(np.sqrt(worst) / law.yield_stress)


@compiled
def linearise(cells: Ints, law: Law, points: Points, elements: Elements, stiffness: Floats, offset: Floats) -> None:
    """Write the equations of these cells, about their response if `yielding` and elastic if not.

    The tangent is symmetrised: with recall it is slightly unsymmetric, which only slows Newton a little.
    """
    state, response, linear, operator = points.state, points.response, points.linear, elements.operator
    weighted, matrix = np.empty((16, 8)), np.empty((8, 8))
    for cell in cells:
        points.nonlinear[cell] = points.yielding[cell]
        for dof in range(8):
            offset[cell, dof] = 0.0
        for point in range(4):
            plastic = points.yielding[cell] and response[cell, point, FLOW] > 0
            area = elements.area[cell, point]
            for row in range(4):
                if plastic and row < 3:
                    at, across = TANGENT + 3 * row, TANGENT + row
                    d0 = (response[cell, point, at] + response[cell, point, across]) / 2
                    d1 = (response[cell, point, at + 1] + response[cell, point, across + 3]) / 2
                    d2 = (response[cell, point, at + 2] + response[cell, point, across + 6]) / 2
                    intercept = response[cell, point, row] - d0 * points.strain[cell, point, 0]
                    intercept -= d1 * points.strain[cell, point, 1] + d2 * points.strain[cell, point, 2]
                    for dof in range(8):
                        stress = d0 * operator[cell, point, 0, dof] + d1 * operator[cell, point, 1, dof]
                        weighted[4 * point + row, dof] = area * (stress + d2 * operator[cell, point, 2, dof])
                else:
                    modulus = law.moduli[row]
                    d0, d1, d2 = modulus * (row == 0), modulus * (row == 1), modulus * (row == 2)
                    intercept = -modulus * state[cell, point, row]
                    for dof in range(8):
                        weighted[4 * point + row, dof] = area * modulus * operator[cell, point, row, dof]
                if row < 3:
                    at = TANGENT + 3 * row
                    linear[cell, point, row] = intercept
                    linear[cell, point, at], linear[cell, point, at + 1], linear[cell, point, at + 2] = (
                        d0,
                        d1,
                        d2,
                    )
                for dof in range(8):
                    offset[cell, dof] += area * intercept * operator[cell, point, row, dof]
        for dof in range(8):
            for other in range(dof, 8):
                total = 0.0
                for row in range(16):
                    total += operator[cell, row // 4, row % 4, dof] * weighted[row, other]
                matrix[dof, other] = matrix[other, dof] = total
        for dof in range(8):
            for other in range(8):
                stiffness[cell, dof, other] = matrix[dof, other]


@compiled
def commit(cells: Ints, law: Law, points: Points) -> None:
    """Make the last response of these cells their state."""
    state, response = points.state, points.response
    for cell in cells:
        for point in range(4):
            flow = response[cell, point, FLOW]
            if flow <= 0:
                continue
            state[cell, point, ACCUMULATED] += flow
            for mode in range(3):
                increment = flow * response[cell, point, NORMAL + mode]
                state[cell, point, STRESS_FREE + mode] += increment
                state[cell, point, PLASTIC + mode] += increment
                for term in range(len(law.recalls)):
                    column = BACK + 3 * term + mode
                    grown = state[cell, point, column] + law.back_moduli[term] * increment
                    state[cell, point, column] = grown / (1 + law.recalls[term] * flow)


def yield_centre(law: Law, state: Floats) -> Floats:
    """The strain at which each point's stress equals its back stress."""
    back = state[..., BACK:].reshape(*state.shape[:-1], len(law.recalls), 3).sum(axis=-2)
    return state[..., :3] + back / law.moduli[:3]
