"""The strip, divided into bars for one tip position, as loads are put on it."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import AnalysisError
from fecrack.problem.case import Case
from fecrack.stripyield.bars import AT_UPPER, RIGID, contact_path, influence_matrix, solve_bars
from fecrack.stripyield.influence import InfluenceTables
from fecrack.stripyield.strip import Strip, edges_ahead, graded, restretch


class Equilibrium(NamedTuple):
    """The bars at one load: their distances from the tip, states and stresses, and the wake's gaps."""

    load: float
    offsets: Floats
    states: Ints
    stress: Floats
    gap: Floats
    tip_stretch: float
    gauge: float


class Bars:
    """The bars of a strip whose tip has moved to `tip`, under a load whose plastic zone is `zone` long.

    Over an advance the crack really goes through many cycles, and each leaves behind the stretch that
    its tip had at minimum load. So the new wake runs from the old tip's stretch to the new tip's, which
    is solved for with the contact. A steady crack is thus exact for any length of advance.
    """

    def __init__(self, case: Case, tables: InfluenceTables, strip: Strip, tip: float, zone: float, first: float) -> None:
        material = case.material
        self._modulus = material.modulus / (1 - material.poisson**2 * case.model.plane_strain)
        self._flow, self._lower = case.flow_stress, -case.model.compressive_constraint * case.flow_stress
        self._strip, self.tip = strip, tip
        new = tip - graded(first, 0.0, tip - strip.tip, np.inf)[-2::-1] if tip > strip.tip else np.empty(0)
        self.edges = np.concatenate([strip.edges, new, edges_ahead(tip, zone, strip.knots[-1], first)[1:]])
        self.wake = len(strip.lengths) + len(new)
        self.x = x = (self.edges[1:] + self.edges[:-1]) / 2
        self._new = slice(len(strip.lengths), self.wake)
        self._lengths = np.concatenate([strip.lengths, np.full(len(new), strip.stretch[0]), np.interp(x[self.wake :], strip.knots, strip.stretch)])
        self._tip_length = float(np.interp(tip, strip.knots, strip.stretch))
        self._layer = material.face_layer * ((x > case.specimen.notch) & (x < tip))
        self._yielded = np.zeros(len(x), np.int64)
        self._opening, self._matrix = influence_matrix(tables.at(self.edges[-1]), self.edges, tip)

    def apply(self, load: float, constraint: float, guess: Equilibrium | None, lays_wake: bool = False) -> Equilibrium:
        """Find equilibrium, and let the bars yield. Unloading after an advance `lays_wake`."""
        count, wake, offsets = len(self.x), self.wake, self.x - self.tip
        matrix, free = self._matrix[:count], load * self._opening
        free_gap = free[:count] - self._modulus * (self._lengths + self._layer)
        if lays_wake:
            share = (self.x[self._new] - self._strip.tip) / (self.tip - self._strip.tip)
            matrix = matrix.copy()
            matrix[self._new] -= share[:, None] * self._matrix[count]
            free_gap[self._new] -= share * (free[count] - self._modulus * self._strip.stretch[0])
        upper = np.where(offsets > 0, constraint * self._flow, 0.0)
        states = np.zeros(count, np.int64)
        if guess is not None:
            states = guess.states[np.searchsorted((guess.offsets[1:] + guess.offsets[:-1]) / 2, offsets)]
        stress = solve_bars(matrix, free_gap, self._lower, upper, states)
        if len(stress) != count or not np.isfinite(stress.sum()):
            raise AnalysisError("the strip-yield contact problem has no solution; use shorter advances")
        moved = (free - self._matrix @ stress) / self._modulus
        if lays_wake:
            self._lengths[self._new] += share * (moved[count] - self._strip.stretch[0])
        yields = states != RIGID
        yields[:wake] &= states[:wake] != AT_UPPER
        np.copyto(self._lengths, moved[:count] - self._layer, where=yields)
        self._yielded |= yields
        self._tip_length = moved[count] if yields[wake] else self._tip_length
        gap = np.where(states[:wake] == AT_UPPER, (moved[:count] - self._lengths - self._layer)[:wake], 0.0)
        return Equilibrium(load, offsets, states, stress, gap, moved[count], moved[count + 1])

    def reload(self, valley: Equilibrium, load: float) -> tuple[Floats, Floats]:
        """Each wake bar's lift-off load, and rising rows of (gaps or minus pressures, gauge, load)."""
        scale = self._modulus
        lift_off, path = contact_path(self._opening, self._matrix, valley.stress, valley.gap * scale, valley.gauge * scale, valley.load, load)
        if not len(path):
            raise AnalysisError("the order in which the crack faces open could not be resolved")
        path[:, -2] /= scale
        np.divide(path[:, :-2], scale, out=path[:, :-2], where=path[:, :-2] > 0)
        return lift_off, path[::-1]

    def zone(self, state: Equilibrium, limit: int) -> float:
        """How far from the tip the bars ahead are at this limit."""
        return float(self.edges[self.wake + np.argmin(np.append(state.states[self.wake :] == limit, False))] - self.tip)

    def strip(self) -> Strip:
        """The stretch as the loads have left it."""
        wake, old = self.wake, self._strip
        x, lengths = np.append(self.tip, self.x[wake:]), np.append(self._tip_length, self._lengths[wake:])
        yielded = np.append(self._yielded[wake], self._yielded[wake:])
        knots, stretch = restretch(old.knots, old.stretch, x, lengths, yielded, self.edges[-1])
        return Strip(self.edges[: wake + 1], self._lengths[:wake], knots, stretch)
