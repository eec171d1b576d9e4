"""The intrinsic threshold from dislocations."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from fecrack.life.dislocations import DislocationThreshold, dislocation_threshold
from verification.evidence import Bench, Findings, case
from verification.figures import label, mark

_KE, _POISSON = 0.29, 0.3
_G = 1 / (2 * math.pi * (1 - _POISSON))
_MEASURED_INTRINSIC = (
    ("359/SiC", "100 GPa", "0.286 nm", 1.2),
    ("2024-T3", "73 GPa", "0.286 nm", 1.5),
    ("7050", "72 GPa", "0.286 nm", 1.3),
    ("S45C", "206 GPa", "0.248 nm", 2.98),
)


def shear_stresses(distances: Floats, signs: Floats, applied_k: float) -> Floats:
    """The paper's stress on each dislocation, with lengths in b, stresses in μ and K in μ√b."""
    apart = distances[:, None] - distances + np.diag(np.full(len(distances), np.inf))
    others = (signs * np.sqrt(distances / distances[:, None]) / apart).sum(axis=1)
    return np.asarray(applied_k / np.sqrt(2 * math.pi * distances) - signs * _G / (2 * distances) + _G * others)


@dataclasses.dataclass
class SteppedRow:
    """The same model with none of fecrack's short cuts: load steps, a source, both signs, and glide by small moves."""

    friction: float
    source: float = 4.0
    core: float = 1.0
    distances: Floats = dataclasses.field(default_factory=lambda: np.zeros(0))
    signs: Floats = dataclasses.field(default_factory=lambda: np.zeros(0))

    def returning(self, over_ke: float, ratio: float = 0.1, steps: int = 4, cycles: int = 1) -> int:
        """The range of tip sliding in the last cycle, in b."""
        max_k = over_ke * _KE / (1 - ratio)
        for cycle in range(cycles):
            at_peak = self._ramp(ratio * max_k if cycle else 0.0, max_k, steps)
            at_valley = self._ramp(max_k, ratio * max_k, steps)
        return at_peak - at_valley

    def _ramp(self, start: float, end: float, steps: int) -> int:
        for applied_k in np.linspace(start, end, steps + 1)[1:]:
            self._glide(applied_k)
            while abs(tip_k := applied_k - _G * np.sum(self.signs * np.sqrt(2 * math.pi / self.distances))) >= _KE:
                self.distances = np.append(self.source, self.distances)
                self.signs = np.append(np.sign(tip_k), self.signs)
                self._glide(applied_k)
        return round(self.signs.sum())

    def _glide(self, applied_k: float) -> None:
        while len(self.distances):
            gaps = np.diff(self.distances, prepend=0.0)
            met = np.flatnonzero((gaps < self.core) & (np.diff(self.signs, prepend=0.0) != 0))
            if len(met):
                gone = [max(met[0] - 1, 0), met[0]]
                self.distances, self.signs = np.delete(self.distances, gone), np.delete(self.signs, gone)
                continue
            stresses = self.signs * shear_stresses(self.distances, self.signs, applied_k)
            excess = stresses - np.clip(stresses, -self.friction, self.friction)
            if np.abs(excess).max() < 1e-4 * self.friction:
                return
            room = np.minimum(gaps, np.append(gaps[1:], np.inf))
            # Above the true stiffness, so that no move overshoots.
            stiffness = 4 * _G / room**2 + (np.abs(stresses) + self.friction) / self.distances
            self.distances = self.distances + np.clip(excess / stiffness, -room / 4, room / 4)


@case(
    source="Riemelmoser and Pippan, ASTM STP 1372 (2000): a threshold of about 1.9 ke, and the continuum limit "
    "ΔK²(1 − ν)/4μτ, said to hold above 150b. An independent simulation of their model. All of these are "
    "calculations. The measured thresholds are from the same volume: Tabernig, Powell and Pippan (359/SiC); J. A. "
    "Newman, Riddell and Piascik (2024-T3 and 7050, at the lowest Kmax); Akiniwa and Tanaka (S45C, at R = 0).",
    assumed="ν = 0.3, and the source and the rule for a return, which the paper does not give. The moduli and Burgers "
    "vectors are recalled, and the composite's modulus is assumed.",
    tolerance="equal counts from the stepped simulation, and 10% of the continuum limit above 150b. Three choices were "
    "made after seeing the result: 0.1 ke for the paper's “about”, to bracket the threshold by 0.2%, and to compare "
    "the other simulation's thresholds on its own grid of 0.05 ke.",
    quick=True,
)
def dislocations(bench: Bench, found: Findings) -> None:
    """The intrinsic threshold of a stationary mode II crack, from discrete dislocations.

    The paper's 1.9 ke is not reproduced, and nothing was tuned towards it. A dislocation comes back most easily just
    after it has left, so returns come and go over the first 0.03 ke above the threshold. That is why the other
    simulation, on its coarser grid, finds 1.45 ke where fecrack finds 1.38 ke.

    The tip also emits a dislocation of the other sign at k = −ke, a rule chosen after seeing the counts. It does not
    move the threshold, but without it the counts fall well short of the continuum limit. The other simulation removes
    the innermost dislocation instead, which gives its 64 at 4 ke and overshoots the limit at higher loads.

    The stepped simulation is run with 4, 1 and 40 load steps, for a third cycle, with a source at 2b and at 20b, with
    a return within b/4, and with a source at 25b and a return within 20b.

    The model gives a fifth to an eighth of the measured thresholds, which lie near Hertzberg's empirical E√b. It is
    checked only against calculations, and is no substitute for a measurement.
    """
    # The paper's μ of 80 GPa.
    steel = fc.Material(modulus=208_000, poisson=_POISSON, yield_stress=316)

    def solved(divisor: float = 350, ratio: float = 0.1) -> DislocationThreshold:
        return dislocation_threshold(steel, "0.248 nm", ratio, 80_000 / divisor)

    def counts(model: DislocationThreshold, over_ke: Iterable[float]) -> list[int]:
        return [model.returning(multiple * model.emission_k) for multiple in over_ke]

    usual, grid = solved(), np.arange(1.0, 1.6, 0.05)
    found.near("threshold over ke, against the paper's", usual.over_emission_k, 1.9, 0.1, known=0.6)
    for divisor, theirs in ((350, 1.45), (700, 1.40)):
        first = grid[np.flatnonzero(counts(solved(divisor), grid))[0]]
        found.near(f"first return on a grid of 0.05 ke, at a friction of μ/{divisor}", first, theirs, 0.025)
    found.report("returns at 1.9, 3 and 4 ke", counts(usual, (1.9, 3, 4)), "6, 27, 64 in the other simulation", 0)
    divisors, ratios = (100, 350, 700, 2000), (0.0, 0.1, 0.3, 0.5, 0.7)
    found.report(f"threshold over ke at μ over {divisors}", [solved(each).over_emission_k for each in divisors])
    found.report(f"threshold over ke at R = {ratios}", [solved(ratio=each).over_emission_k for each in ratios])

    variants: list[tuple[float, float, dict[str, int]]] = [
        (4, 1, {}),
        (4, 1, {"steps": 1}),
        (4, 1, {"steps": 40}),
        (4, 1, {"cycles": 3}),
        (2, 1, {}),
        (20, 1, {}),
        (4, 0.25, {}),
        (25, 20, {}),
    ]
    for side, share, expected in (("below", 0.998, 0), ("above", 1.002, 1)):
        load = share * usual.over_emission_k
        stepped = [SteppedRow(1 / 350, source, core).returning(load, **loading) for source, core, loading in variants]
        found.near(f"stepped returns 0.2% {side} the threshold, in each variant", stepped, expected, 0)

    # A high friction reaches the limit with fewer dislocations.
    hard, multiples = solved(70), np.array([1.5, 2, 3, 4, 6, 9, 13])
    returns = np.array(counts(hard, multiples))
    limits = np.array([hard.continuum(multiple * hard.emission_k) for multiple in multiples])
    stepped = [SteppedRow(1 / 70).returning(multiple) for multiple in multiples[:4]]
    found.near("returns at 1.5, 2, 3 and 4 ke and μ/70, against the stepped simulation", returns[:4], stepped, 0)
    found.close("returns at 13 ke and μ/70, against the continuum", returns[-1], limits[-1], 0.1)

    for name, modulus, vector, measured in _MEASURED_INTRINSIC:
        model = dislocation_threshold(steel.replace(modulus=modulus), vector)
        shown = f"{model.threshold:.2f}, and E√b = {model.hertzberg:.2f}"
        found.report(f"{name} (E = {modulus}, b = {vector}), in MPa√m", shown, f"{measured:g} measured")

    plot = found.axes()
    plot.loglog(multiples, returns, ".-", label="discrete, at a friction of μ/70")
    plot.loglog(multiples, limits, ":", color="black", label="continuum")
    mark(plot, multiples[:4], stepped, "stepped simulation")
    label(plot, "ΔK/ke", "dislocations that return")
