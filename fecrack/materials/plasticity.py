"""Von Mises plasticity by backward Euler, in any number of the strain and stress modes of `materials.modes`.

With stress s, back stresses αᵢ and accumulated plastic strain p:

    |s − Σαᵢ| ≤ σy(p),   dεᵖ = n dp,   n = (s − Σαᵢ)/σy,   dαᵢ = (Cᵢ n − γᵢ αᵢ) dp

A point's state is a row: the stress-free strain of every mode, p, the plastic strain, and each back stress.
The stress is moduli·(strain − stress-free strain). The stress-free strain is the plastic strain, plus
whatever a coarsened cell needs to keep its finer stresses, and whatever gives an initial residual stress.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from fecrack.arrays import Bools, Floats, Ints
from fecrack.kernels.decorators import compiled_in_place, compiled_inline, compiled_part
from fecrack.kernels.lanes import item
from fecrack.problem.material import Material

_YIELD_TOLERANCE = 1e-9
_MOST_ITERATIONS = 60
# Rows of the return map's work space: the stress relative to the back stresses, its rate, n, and dn/dp.
_RELATIVE, _RATE, _NORMAL, _TURN = range(4)


class Law(NamedTuple):
    """A material's constants, in a form that compiled code can read.

    `distortion` has the moduli of all modes but the volume. As a tuple, its length is known to the compiler.
    """

    moduli: Floats
    distortion: tuple[float, ...]
    yield_stress: float
    isotropic_modulus: float
    voce_stress: float
    voce_rate: float
    back_moduli: Floats
    recalls: Floats

    @classmethod
    def of(cls, material: Material, moduli: Floats) -> "Law":
        """The law of a material whose modes have these elastic moduli."""
        terms = material.kinematic_terms
        return cls(
            moduli,
            tuple(moduli[:-1].tolist()),
            material.yield_stress,
            material.isotropic_modulus,
            material.voce_stress,
            material.voce_rate,
            np.array([term.modulus for term in terms], float),
            np.array([term.recall for term in terms], float),
        )

    @property
    def accumulated(self) -> int:
        """The column of a state that holds p. The stress-free strain comes before it."""
        return len(self.moduli)

    @property
    def plastic(self) -> slice:
        """The columns of a state that hold the plastic strain. The back stresses follow."""
        return slice(len(self.moduli) + 1, 2 * len(self.moduli))

    def virgin_state(self, cells: int, points: int) -> Floats:
        """The state of cells that have never yielded."""
        return np.zeros((cells, points, self.plastic.stop + len(self.distortion) * len(self.recalls)))


class Points(NamedTuple):
    """The committed `state` of every point, and its response to a trial `strain`.

    `centre` has the strain at which each mode's stress equals its back stress, and then the size of the elastic range.
    The response is a `stress`, and an increment of p, `flow`. Where that is positive it has a `normal` and a `tangent`.
    The stress law that a cell's equations hold is intercept + slope·strain: the elastic one, but in `nonlinear` cells.
    A cell's `residual` is the furthest that its stress lies from that law, as a part of the yield stress. Its `margin`
    is how far the stress of its points may change before one yields. `work` is the return map's.
    """

    state: Floats
    centre: Floats
    strain: Floats
    stress: Floats
    flow: Floats
    normal: Floats
    tangent: Floats
    intercept: Floats
    slope: Floats
    yielding: Bools
    nonlinear: Bools
    residual: Floats
    margin: Floats
    work: Floats

    @classmethod
    def of(cls, law: Law, state: Floats) -> "Points":
        """Points in this state, with nothing yielding."""
        (cells, points, _), modes = state.shape, len(law.distortion)
        made = cls(
            state=state,
            centre=np.empty((cells, points, modes + 1)),
            strain=np.zeros((cells, points, modes + 1)),
            stress=np.zeros((cells, points, modes)),
            flow=np.zeros((cells, points)),
            normal=np.empty((cells, points, modes)),
            tangent=np.empty((cells, points, modes, modes)),
            intercept=np.empty((cells, points, modes + 1)),
            slope=np.empty((cells, points, modes, modes)),
            yielding=np.zeros(cells, bool),
            nonlinear=np.zeros(cells, bool),
            residual=np.zeros(cells),
            margin=np.zeros(cells),
            work=np.empty((4, modes)),
        )
        commit(np.arange(cells), law, made)
        return made


@compiled_part
def _back_stress_column(modes: int, term: int) -> int:
    """Where a state holds a back stress: after the stress-free strain, p, the plastic strain and the terms before."""
    return (modes + 1) + 1 + modes + term * modes


@compiled_part
def _plastic_flow(law: Law, state: Floats, trial: Floats, work: Floats) -> tuple[float, float, float]:
    """The increment of p that returns a trial stress to the yield surface; NaN if there is none.

    Also the radius r in n = relative stress/(r + modulus·increment), and n·dn/dp.
    Newton's method runs on 1/|n| − 1, which is nearly linear in the increment, and is kept inside a bracket.
    """
    modes = len(law.distortion)
    flow, low, high = 0.0, 0.0, np.inf
    for _ in range(_MOST_ITERATIONS):
        size, slope = _yield_size(law, state[modes + 1] + flow)
        hardening = 0.0
        for mode in range(modes):
            work[_RELATIVE, mode], work[_RATE, mode] = trial[mode], 0.0
        for term in range(len(law.recalls)):
            kept = 1 / (1 + law.recalls[term] * flow) if law.recalls[term] else 1.0
            for mode in range(modes):
                back = state[_back_stress_column(modes, term) + mode]
                work[_RELATIVE, mode] -= kept * back
                work[_RATE, mode] += law.recalls[term] * kept * kept * back
            hardening += kept * law.back_moduli[term]
            slope += kept * kept * law.back_moduli[term]
        square = turning = 0.0
        for mode in range(modes):
            inverse = 1 / (size + flow * (law.distortion[mode] + hardening))
            normal = work[_RELATIVE, mode] * inverse
            turn = (work[_RATE, mode] - normal * (law.distortion[mode] + slope)) * inverse
            work[_NORMAL, mode], work[_TURN, mode] = normal, turn
            square, turning = square + normal * normal, turning + normal * turn
        if abs(square - 1) < 1e-11:
            return flow, size + flow * hardening, turning
        low, high = (flow, high) if square > 1 else (low, flow)
        flow += square * (1 - np.sqrt(square)) / turning
        if not low < flow < high:
            flow = (low + high) / 2
    return np.nan, np.nan, np.nan


@compiled_part
def _yield_size(law: Law, accumulated: float) -> tuple[float, float]:
    """σy(p) and its slope."""
    size, slope = law.yield_stress + law.isotropic_modulus * accumulated, law.isotropic_modulus
    if law.voce_stress != 0:
        unsaturated = law.voce_stress * np.exp(-law.voce_rate * accumulated)
        size, slope = size + law.voce_stress - unsaturated, slope + law.voce_rate * unsaturated
    return size, slope


@compiled_part
def _return_map(law: Law, state: Floats, stress: Floats, normal: Floats, tangent: Floats, work: Floats) -> float:
    """Bring a trial stress back to the yield surface, with its consistent tangent. Returns the flow."""
    flow, radius, turning = _plastic_flow(law, state, stress, work)
    for column in range(len(law.distortion)):
        modulus = law.distortion[column]
        normal[column] = work[_NORMAL, column]
        stress[column] -= modulus * flow * normal[column]
        softening = modulus / (radius + flow * modulus)
        right = normal[column] * softening / turning
        for row in range(len(law.distortion)):
            tangent[row, column] = law.distortion[row] * (work[_NORMAL, row] + flow * work[_TURN, row]) * right
        tangent[column, column] += modulus * (1 - flow * softening)
    return flow


@compiled_in_place
def screen(cells: Ints, law: Law, points: Points) -> int:
    """Move the cells that need a full response to the front of the list, and return how many they are.

    The others are elastic, and so is the law in their equations. They get only their margin.
    """
    modes, count, kept = len(law.distortion), points.strain.shape[1], 0
    for place in range(len(cells)):
        cell, largest, smallest_size, every_square = cells[place], 0.0, np.inf, 0.0
        for point in range(count):
            square, at = 0.0, (cell * count + point) * (modes + 1)
            for mode in range(modes):
                stress = law.distortion[mode] * (item(points.strain, at + mode) - item(points.centre, at + mode))
                square += stress * stress
            size, every_square = item(points.centre, at + modes), every_square + square
            largest = square if square > largest else largest
            smallest_size = size if size < smallest_size else smallest_size
        # The last term keeps a strain that is not a number.
        margin = smallest_size - np.sqrt(largest) + 0 * every_square
        points.margin[uint64(cell)], points.yielding[uint64(cell)] = margin, False
        if points.nonlinear[uint64(cell)] or not margin > 0:
            cells[place], cells[kept] = cells[kept], cell
            kept += 1
    return kept


@compiled_inline
def _miss(points: Points, cell: int, point: int, mode: int, modes: int) -> float:
    """How far one mode of a point's stress lies above the linear law that its cell holds."""
    miss = points.stress[cell, point, mode] - points.intercept[cell, point, mode]
    for column in range(modes):
        miss -= points.slope[cell, point, mode, column] * points.strain[cell, point, column]
    return miss  # type: ignore[no-any-return]


@compiled_in_place
def respond(cells: Ints, law: Law, points: Points) -> float:
    """Find the response to the trial strains of these cells. Returns the largest residual."""
    state, strain, stress = points.state, points.strain, points.stress
    modes, count, largest = len(law.distortion), state.shape[1], 0.0
    for listed in cells:
        cell, yielding, worst = uint64(listed), False, 0.0
        for point in range(count):
            square, flow, row = 0.0, 0.0, (listed * count + point) * state.shape[2]
            for mode in range(modes):
                relative = law.distortion[mode] * (strain[cell, point, mode] - item(state, row + mode))
                stress[cell, point, mode] = relative
                for term in range(len(law.recalls)):
                    relative -= item(state, row + _back_stress_column(modes, term) + mode)
                square += relative * relative
            size = _yield_size(law, item(state, row + modes + 1))[0]
            if not square <= size * size * (1 + _YIELD_TOLERANCE):
                at = cell, point
                flow = _return_map(law, state[at], stress[at], points.normal[at], points.tangent[at], points.work)
                if np.isnan(flow):
                    return np.inf
                yielding = True
            points.flow[cell, point] = flow
            # An elastic law misses by the stress that the return map has taken off.
            squared_miss = (law.distortion[1] * flow) ** 2
            if points.nonlinear[cell]:
                squared_miss = 0.0
                for mode in range(modes):
                    squared_miss += _miss(points, cell, point, mode, modes) ** 2
            worst = max(worst, squared_miss)
        points.yielding[cell], points.residual[cell] = yielding, np.sqrt(worst) / law.yield_stress
        largest = max(largest, points.residual[cell])
    return largest


@compiled_part
def _stiffen_turning_point(law: Law, points: Points, cell: int, point: int) -> None:
    """Correct a yielding point's tangent for how far its normal n has turned from the stress that was just solved for.

    Along n the consistent tangent is nearly flat. So a point that a large step has taken past its elastic range, to
    the far side of the yield surface, is thrown back as far by the next iteration, and Newton's method cycles. Let d be
    the solved stress less the back stress, over σy, and at most 1 long. With the secant modulus s, the tangent gains
    s·(n − d)⊗n, which leads such a point back to its elastic range. At convergence d = n, and the term is gone.
    This is the primal-dual Newton's method of total-variation problems.
    """
    modes, flow = len(law.distortion), points.flow[cell, point]
    normal, solved = points.normal[cell, point], points.work[_RELATIVE]
    size, square = _yield_size(law, points.state[cell, point, modes + 1] + flow)[0], 0.0
    for mode in range(modes):
        solved[mode] = normal[mode] - _miss(points, cell, point, mode, modes) / size
        square += solved[mode] * solved[mode]
    # The least modulus keeps the tangent positive in plane stress too.
    modulus = min(law.distortion[0], law.distortion[1])
    secant, shortening = modulus * size / (size + modulus * flow), 1 / max(1.0, np.sqrt(square))
    for row in range(modes):
        for column in range(modes):
            points.tangent[cell, point, row, column] += (
                secant * (normal[row] - shortening * solved[row]) * normal[column]
            )


@compiled_in_place
def linearise(cells: Ints, law: Law, points: Points, is_solved: bool) -> None:
    """Write the linear stress law of these cells: about their response if `yielding`, and elastic if not.

    The strain `is_solved` if it came from the law that they hold now, and not from a guess.
    The tangent is symmetrised: with recall it is slightly unsymmetric, which only slows Newton a little.
    """
    modes, intercept, slope, tangent = len(law.distortion), points.intercept, points.slope, points.tangent
    for cell in cells:
        points.nonlinear[cell] = points.yielding[cell]
        for point in range(slope.shape[1]):
            flows = points.yielding[cell] and points.flow[cell, point] > 0
            if flows and is_solved:
                _stiffen_turning_point(law, points, cell, point)
            for row in range(modes + 1):
                intercept[cell, point, row] = -law.moduli[row] * points.state[cell, point, row]
            if flows:
                for row in range(modes):
                    total = points.stress[cell, point, row]
                    for column in range(modes):
                        mean = (tangent[cell, point, row, column] + tangent[cell, point, column, row]) / 2
                        slope[cell, point, row, column] = mean
                        total -= mean * points.strain[cell, point, column]
                    intercept[cell, point, row] = total
            else:
                for row in range(modes):
                    for column in range(modes):
                        slope[cell, point, row, column] = law.distortion[row] if row == column else 0.0


@compiled_in_place
def commit(cells: Ints, law: Law, points: Points) -> None:
    """Make the last response of these cells their state."""
    modes = len(law.distortion)
    accumulated, plastic = modes + 1, modes + 2
    for cell in cells:
        for point in range(points.state.shape[1]):
            state, centre, flow = points.state[cell, point], points.centre[cell, point], points.flow[cell, point]
            state[accumulated] += flow
            centre[modes] = _yield_size(law, state[accumulated])[0]
            for mode in range(modes):
                increment = flow * points.normal[cell, point, mode] if flow > 0 else 0.0
                state[mode] += increment
                state[plastic + mode] += increment
                back = 0.0
                for term in range(len(law.recalls)):
                    column = uint64(_back_stress_column(modes, term) + mode)
                    if flow > 0:
                        grown = state[column] + law.back_moduli[term] * increment
                        state[column] = grown / (1 + law.recalls[term] * flow)
                    back += state[column]
                centre[mode] = state[mode] + back * (1 / law.distortion[mode])
