"""The strip, divided into bars for one tip position, as loads are put on it."""

import math
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import AnalysisError
from fecrack.problem.case import Case
from fecrack.problem.cover import height_of
from fecrack.problem.specimens import Specimen
from fecrack.results.levels import behind_tip
from fecrack.stripyield.bar_material import BarMaterial
from fecrack.stripyield.bars import contact_path, field_openings, influence_matrix, load_bars
from fecrack.stripyield.complementarity import AT_UPPER, RIGID
from fecrack.stripyield.influence import InfluenceTables
from fecrack.stripyield.smooth import stretch_at
from fecrack.stripyield.strip import GRADING, LAST_WAKE_BAR, Strip, after_loading, graded, run_length

#: The columns of a loading path: each wake bar's gap, or minus its pressure; the gauge's reading; and the load.
PATH_FACES, PATH_GAUGE, PATH_LOAD = slice(None, -2), -2, -1


def elastic_opening(case: Case, k: float) -> float:
    """One face's opening over √(distance behind the tip), for a K in MPa√mm."""
    return k * math.sqrt(8 / math.pi) / case.material.modulus


def tip_zone(case: Case, tip: float, zone: float) -> float:
    """The length that the bars at the tip must resolve: the zone, unless most of that is a hole's own."""
    return min(zone, tip - case.specimen.hole_radius) if case.specimen.centre_hole else zone


def has_open_notch(specimen: Specimen) -> bool:
    """Whether the notch's faces carry no load, so that compression crowds onto its root."""
    return bool(specimen.shape.notch_height) or not specimen.mirrored


def outruns_record(case: Case, strip: Strip) -> bool:
    """Whether the tip's zone may be a minute part of the stretch ahead: in a crushed zone, or a residual stress."""
    return case.residual_stress is not None or (has_open_notch(case.specimen) and strip.stretch.min() < 0)


class Equilibrium(NamedTuple):
    """The bars at one load: where they meet (from the tip), their states and stresses, and the wake's gaps.

    `faces` is the displacement of the wake's bars, which their own crushing does not change.
    """

    load: float
    bounds: Floats
    states: Ints
    stress: Floats
    gap: Floats
    tip_stretch: float
    gauge: float
    faces: Floats


class Bars:
    """The bars of a strip whose tip has moved to the first of the edges `ahead`. The bar there is `first` wide.

    Over an advance the crack really goes through many cycles, and each leaves behind the stretch that
    its tip had at minimum load. So the new wake runs from the old tip's stretch to the new tip's, which
    is solved for with the contact. A steady crack is thus exact for any length of advance.

    The `preload` acts with every load, and is no part of those that are given or returned.
    """

    def __init__(
        self,
        case: Case,
        tables: InfluenceTables,
        strip: Strip,
        ahead: Floats,
        first: float,
        constraint: float,
        preload: float = 0.0,
    ) -> None:
        tip = float(ahead[0])
        self._material = BarMaterial.of(case, constraint)
        self._modulus = self._material.modulus
        self._strip, self.tip = strip, tip
        new = np.empty(0)
        if tip > strip.tip:
            new = tip - graded(LAST_WAKE_BAR * first, 0.0, tip - strip.tip, np.inf, GRADING)[-2::-1]
        self.edges = np.concatenate([strip.edges, new, ahead[1:]])
        self.wake = len(strip.lengths) + len(new)
        self.x = x = (self.edges[1:] + self.edges[:-1]) / 2
        self._shares = (x[len(strip.lengths) : self.wake] - strip.tip) / (tip - strip.tip)
        self._old_tip_length = float(strip.stretch[0])
        stretch = stretch_at(np.append(tip, x[self.wake :]), strip.knots, strip.stretch)
        self._lengths = np.concatenate([strip.lengths, np.full(len(new), strip.stretch[0]), stretch[1:]])
        self._tip_length = float(stretch[0])
        cover = case.cover
        has_gap = cover.notch_gap and tables.start < cover.notch
        #: How far each bar's face stood off the crack plane before any load.
        self.notch_gap = cover.gap(x) if has_gap else np.zeros(len(x))
        self._heights = height_of(cover, x, tip) if cover.follows_tip else -self.notch_gap
        self._weak_wedge = self._crushed = x[:0]
        if self._material.weak_wedge.wedge_height:
            self._weak_wedge = height_of(self._material.weak_wedge, x[: self.wake], tip)
            self._crushed = strip.crushed_at(x[: self.wake])
        self._yielded = np.zeros(len(x), np.int64)
        self._stretched_to = np.inf
        body = tables.at(float(self.edges[-1]))
        self._opening, self._matrix = influence_matrix(body, self.edges, tip)
        self._preload, self._adds_knots = preload, outruns_record(case, strip)
        self._field = field_openings(body, x, tip) if len(body.field_steps) else None

    def apply(self, load: float, guess: Equilibrium | None, lays_wake: bool = False) -> Equilibrium:
        """Find equilibrium, and let the bars yield. Unloading after an advance `lays_wake`."""
        if guess is None:
            states = np.where(self.notch_gap > 0, AT_UPPER, RIGID).astype(np.int64)
        else:
            states = guess.states[guess.bounds.searchsorted(self.x - self.tip)]
        limits = self._material.lower, self._material.upper, self._material.cover.wedge_strength
        laid = self._shares if lays_wake else self._shares[:0]
        free = (load + self._preload) * self._opening
        wedge = self._weak_wedge - self._crushed
        stress, moved, gap = load_bars(
            self._matrix,
            free if self._field is None else free + self._field,
            self._lengths,
            self._heights,
            wedge,
            laid,
            self._old_tip_length,
            self._modulus,
            limits,
            self.wake,
            states,
        )
        if not len(stress):
            raise AnalysisError("the strip-yield contact problem has no solution; use shorter advances")
        self._crushed += wedge
        self._yielded |= states
        if (stretched := states[self.wake :] == AT_UPPER).any():
            self._stretched_to = self.edges[self.wake + 1 :][stretched][-1]
        tip_stretch, gauge = moved[-2:]
        if states[self.wake] != RIGID:
            self._tip_length = tip_stretch
        bounds = self.edges[1:-1] - self.tip
        return Equilibrium(load, bounds, states, stress, gap, tip_stretch, gauge, faces=moved[: self.wake])

    def apply_first_peak(self, load: float, guess: Equilibrium | None) -> Equilibrium:
        """The peak after an advance, with the new wake laid for the moment up to this load's stretch.

        Left level with the old tip, it would prop the faces wherever the stretch falls, as it does after an overload.
        """
        peak = self.apply(load, guess, lays_wake=True)
        new = slice(self.wake - len(self._shares), self.wake)
        self._lengths[new], self._crushed[new] = self._old_tip_length, 0.0
        return peak

    def reload(self, valley: Equilibrium, load: float) -> tuple[Floats, Floats, float]:
        """Each wake bar's lift-off load, the path with a row at each change of contact, and the open compliance."""
        scale = self._modulus
        lift_off, path, compliance = contact_path(
            self._opening,
            self._matrix,
            valley.stress,
            valley.gap * scale,
            valley.gauge * scale,
            valley.load,
            load,
        )
        if not len(path):
            raise AnalysisError("the order in which the crack faces open could not be resolved")
        faces = path[:, PATH_FACES]
        np.divide(faces, scale, out=faces, where=faces > 0)
        path[:, PATH_GAUGE] /= scale
        return lift_off, path[::-1], compliance / scale

    def opening_range(self, valley: Equilibrium, peak: Equilibrium, behind: float) -> tuple[float, float]:
        """How much further apart the faces are at the peak, this far behind the tip, and the plastic part of that.

        The elastic part is what the same changes of load and contact would open with the bars ahead held rigid.
        """
        wake, matrix = self.wake, self._matrix[: len(self.x)]
        change = peak.stress - valley.stress
        free = (peak.load - valley.load) * self._opening[: len(self.x)] - matrix[:, :wake] @ change[:wake]
        held = np.linalg.solve(matrix[wake:, wake:], free[wake:])
        plastic = matrix[:wake, wake:] @ (held - change[wake:]) / self._modulus
        # At the tip itself it is all plastic.
        x, at_tip = np.append(self.x[:wake], self.tip), peak.tip_stretch - valley.tip_stretch
        total, plastic_part = (
            2 * behind_tip(behind, x, np.append(values, at_tip), self.edges[0])
            for values in (peak.faces - valley.faces, plastic)
        )
        return total, plastic_part

    def zone(self, state: Equilibrium, limit: int) -> float:
        """How far from the tip the bars ahead are at this limit."""
        last = self.wake + run_length(state.states[self.wake :], limit)
        if last == len(self.x) - 1 > self.wake:
            # A strip a hair longer than Dugdale's leaves its last bar just short of the limit.
            yielded_width = np.ptp(self.edges[last:]) * state.stress[last] / state.stress[last - 1]
            return float(self.edges[last] + yielded_width - self.tip)
        return float(self.edges[last] - self.tip)

    def strip(self) -> Strip:
        """The stretch as the loads have left it."""
        return after_loading(
            self._strip.with_crushed(self.edges, self._crushed),
            self.edges,
            self._lengths,
            self.wake,
            self._tip_length,
            self._yielded,
            self._material.yield_strain,
            self._stretched_to,
            adds_knots=self._adds_knots,
        )
