"""The intrinsic threshold from Riemelmoser and Pippan's (2000) row of dislocations ahead of a mode II crack.

The tip emits a dislocation whenever its shielded intensity k reaches ke, and one of the other sign at −ke. Each glides
while the stress on it exceeds the friction, and vanishes within b of the tip or of one of the other sign.

Slip anywhere only encourages the same slip elsewhere, so a half cycle ends in the same state whatever the load steps,
and each cycle repeats the first. One state is therefore solved at each end of the cycle.
"""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from fecrack.arrays import Bools, Floats
from fecrack.console import Message, printable, warning_lines
from fecrack.errors import AnalysisError, InputError
from fecrack.kernels.blas import one_blas_thread
from fecrack.problem.fields import number_parser, table_parser
from fecrack.problem.material import Material
from fecrack.problem.plausibility import check_constants
from fecrack.reading.units import INTENSITY, LENGTH, ROOT_MM_PER_ROOT_M, STRESS

#: ke over μ√b.
EMISSION = 0.29

# √(r/b) of a new dislocation. At k = ke its image holds it back within 0.97b, and it is driven hardest at 3.9b.
_SOURCE = 2.0
# Frictions are given as μ over the friction. One far above μ/50 would not let a dislocation leave the tip.
_PAPER_FRICTIONS, _FRICTION_LIMITS = (350.0, 700.0), (50.0, 20_000.0)
_PAPER_RATIO = 0.1
# In mm. Those of metals lie near 0.25 to 0.5 nm.
_SHORTEST_VECTOR, _LONGEST_VECTOR = 1e-7, 2e-6
# The work grows as the cube of this.
_MOST_DISLOCATIONS = 1000


@dataclass(frozen=True)
class SlipPlane:
    """The plane ahead of the tip, with lengths in b, stresses in μ and intensities in μ√b.

    A row of dislocations is held as ±√r, by the sign of each and its distance r from the tip, the innermost first.
    """

    poisson: float
    friction: float

    @property
    def _shielded_by_each(self) -> float:
        """What a gliding dislocation takes from k². The J integral gives K² − k² = 2Στ/(1 − ν) for any row."""
        return 2 * self.friction / (1 - self.poisson)

    def emitted(self, max_k: float) -> int:
        """How many dislocations it takes to hold k below ke."""
        return max(0, math.floor((max_k**2 - EMISSION**2) / self._shielded_by_each) + 1)

    def emitting_k(self, count: int) -> float:
        """The K at which the last of this many dislocations leaves the tip."""
        return math.sqrt(EMISSION**2 + (count - 1) * self._shielded_by_each)

    def loaded(self, count: int, max_k: float) -> Floats:
        """The row at maximum load, where the stress on every dislocation equals the friction."""
        # Coming in from beyond the plastic zone keeps the search clear of the unstable balance beside the tip.
        beyond = math.sqrt(math.pi / 8) * max_k / self.friction * np.linspace(1, 2, count)
        row = self._settled(beyond, np.full(count, np.inf), max_k, self.friction)
        if len(row) < count:
            raise AnalysisError("the friction holds a dislocation in the core of the tip; give a lower friction")
        return row

    def unloaded(self, row: Floats, min_k: float, until: float = -math.inf) -> Floats:
        """What is left of a row once K has fallen, or as soon as its slip is down to `until`."""
        while True:
            row = self._settled(row, row, min_k, -self.friction, until)
            if _slip(row) <= until or self.tip_k(row, min_k) > -EMISSION:
                return row
            row = np.append(-_SOURCE, row)

    def returning(self, count: int, max_k: float, ratio: float, enough: float = math.inf) -> int:
        """The slip, in b, that unloading undoes at the tip. Counting stops at `enough`."""
        return count - _slip(self.unloaded(self.loaded(count, max_k), ratio * max_k, count - enough))

    def tip_k(self, row: Floats, applied_k: float) -> float:
        """The shielded intensity k."""
        return applied_k - float(np.sum(1 / row)) / (math.sqrt(2 * math.pi) * (1 - self.poisson))

    def threshold(self, ratio: float) -> float:
        """The least ΔK at which a dislocation returns."""

        def one_returns(count: int, max_k: float) -> bool:
            return self.returning(count, max_k, ratio, enough=1) > 0

        def newest_returns(count: int) -> bool:
            return one_returns(count, self.emitting_k(count))

        # A dislocation comes back most easily just after it has left, so the search is over counts and not over K.
        few, many = 0, 1
        while not newest_returns(many):
            if many == _MOST_DISLOCATIONS:
                raise _too_many("ratio")
            few, many = many, min(2 * many, _MOST_DISLOCATIONS)
        count = bisect.bisect_left(range(many), True, lo=few + 1, key=newest_returns)
        low, high = self.emitting_k(max(count - 1, 1)), self.emitting_k(count)
        # The row of one fewer may still give one back before the load that emits the next.
        if count > 1 and one_returns(count - 1, high):
            while high - low > 1e-5 * high:
                middle = (low + high) / 2
                if one_returns(count - 1, middle):
                    high = middle
                else:
                    low = middle
        return (1 - ratio) * high

    def _settled(self, row: Floats, start: Floats, applied_k: float, drag: float, until: float = -math.inf) -> Floats:
        """Lower ±√r from `start` by Newton's method, until the stress is `drag` on each dislocation that has moved."""
        for _ in range(200 + 50 * len(row)):
            if _slip(row) <= until:
                return row
            force, stiffness = self._forces(row, applied_k, drag)
            free = (row < start) | (force < 0)
            if np.all(np.abs(force[free] / row[free]) < 1e-8 * self.friction):
                return row
            spacings, step = np.diff(np.abs(row), prepend=0.0), np.zeros(len(row))
            room = np.minimum(spacings, np.append(spacings[1:], np.inf))
            step[free] = _downhill(stiffness[np.ix_(free, free)], force[free], room[free])
            step = np.minimum(step, start - row)
            # No gap closes by more than a third, so that none passes a neighbour or leaps a place where it would rest.
            closing = np.max(-np.diff(np.sign(row) * step, prepend=0.0) / spacings)
            row = np.minimum(row + step / max(1.0, 3 * closing), start)
            kept = _surviving(row)
            row, start = row[kept], start[kept]
        raise AnalysisError("the dislocations did not come to rest; try a slightly different friction or ratio")

    def _forces(self, row: Floats, applied_k: float, drag: float) -> tuple[Floats, Floats]:
        """√r·(τ − drag) on each dislocation, and minus its derivatives by each ±√r, which are symmetric."""
        strength = 1 / (4 * math.pi * (1 - self.poisson))
        apart = row[:, None] - row
        np.fill_diagonal(apart, np.inf)
        # Each is repelled by the others, and drawn to a mirror image of each, its own too.
        direct, mirrored = 1 / apart, 1 / (row[:, None] + row)
        own_image = 0.5 / row
        force = strength * ((direct - mirrored).sum(axis=1) - own_image)
        direct, mirrored = direct**2, mirrored**2
        diagonal = strength * ((direct - mirrored).sum(axis=1) - own_image / row) + drag * np.sign(row)
        stiffness = np.diag(diagonal) - strength * (direct + mirrored)
        return force + applied_k / math.sqrt(2 * math.pi) - drag * np.abs(row), stiffness


def _slip(row: Floats) -> int:
    return int(np.sign(row).sum())


def _surviving(row: Floats) -> Bools:
    """Which dislocations are more than b from the tip, and from any neighbour of the other sign."""
    met = (np.diff(row**2, prepend=0.0) < 1) & (np.diff(np.sign(row), prepend=0.0) != 0)
    return np.asarray(~(met | np.append(met[1:], False)))


def _downhill(stiffness: Floats, force: Floats, room: Floats) -> Floats:
    """Newton's step, with the least damping that makes an unstable row follow its forces."""
    for damping in (0.0, *np.geomspace(1e-4, 1e4, 17)):
        try:
            return np.asarray(cho_solve(cho_factor(stiffness + np.diag(damping / room**2)), force))
        except LinAlgError:
            continue
    raise AnalysisError("the dislocations have no stable step; try a slightly different friction or ratio")


def _too_many(name: str) -> InputError:
    return InputError(name, f"needs more than {_MOST_DISLOCATIONS} dislocations at maximum load, which is too many "
                      "to follow; lower it, or raise the friction")  # fmt: skip


@dataclass(frozen=True)
class DislocationThreshold:
    """An estimate of the intrinsic `threshold`, which `float` also gives. Intensities are in MPa√m.

    `emission_k` is ke, at which the tip emits a dislocation, and `hertzberg` is the empirical E√b.
    """

    threshold: float
    emission_k: float
    hertzberg: float
    ratio: float
    friction: float
    warnings: tuple[str, ...]
    _plane: SlipPlane = field(repr=False)

    @property
    def over_emission_k(self) -> float:
        """The threshold as a multiple of ke."""
        return self.threshold / self.emission_k

    def returning(self, delta_k: float | str) -> int:
        """How many dislocations return in each cycle of this ΔK, which is the range of tip sliding over b.

        One of the other sign that leaves the tip undoes as much slip, and counts as a return.
        """
        # The margin keeps rounding from losing a dislocation that leaves at exactly this load, as at the threshold.
        max_k = self._scaled(delta_k) / (1 - self.ratio) * (1 + 1e-12)
        if (count := self._plane.emitted(max_k)) > _MOST_DISLOCATIONS:
            raise _too_many("delta_k")
        with one_blas_thread():
            return self._plane.returning(count, max_k, self.ratio)

    def continuum(self, delta_k: float | str) -> float:
        """The number that `returning` approaches at large ΔK: ΔK²(1 − ν)/(4μτb), for friction τ."""
        return self._scaled(delta_k) ** 2 * (1 - self._plane.poisson) / (4 * self._plane.friction)

    def _scaled(self, delta_k: float | str) -> float:
        return float(number_parser(INTENSITY, at_least=0)(delta_k, "delta_k") * EMISSION / self.emission_k)

    def __float__(self) -> float:
        return self.threshold

    def __str__(self) -> str:
        lines = [
            f"Intrinsic threshold: {self.threshold:.3g} MPa√m at R = {self.ratio:g}, "
            f"with a friction of {self.friction:.4g} MPa",
            f"That is {self.over_emission_k:.2f} times ke, the {self.emission_k:.3g} MPa√m that emits a dislocation.",
            f"Hertzberg's empirical E√b: {self.hertzberg:.3g} MPa√m",
        ]
        lines += warning_lines(self.warnings)
        return printable("\n".join(lines))


def dislocation_threshold(
    material: Material, burgers_vector: float | str, ratio: float = 0.1, friction: float | str | None = None
) -> DislocationThreshold:
    """The least ΔK at which a dislocation leaves a stationary mode II crack and returns to it in each cycle.

    Only the material's elastic constants count. `burgers_vector` is a length such as "0.286 nm". `friction` is the
    shear stress that moves a dislocation, μ/350 unless given.
    """
    material = table_parser(Material)(material, "material")
    check_constants(material, None)
    shear_modulus = material.modulus / (2 * (1 + material.poisson))
    root_b = math.sqrt(_burgers_vector(burgers_vector)) / ROOT_MM_PER_ROOT_M
    ratio = number_parser(below=1)(ratio, "ratio")
    if ratio < 0:
        raise InputError("ratio", f"is {ratio:g}; the faces of this crack never touch, so give 0 here, and the "
                         "negative ratio to resistance_curve")  # fmt: skip
    friction = shear_modulus / _PAPER_FRICTIONS[0] if friction is None else _friction(friction, shear_modulus)
    plane = SlipPlane(material.poisson, friction / shear_modulus)
    unit_k = shear_modulus * root_b
    # Threads only slow matrices this small.
    with one_blas_thread():
        threshold = plane.threshold(ratio) * unit_k
    hertzberg = material.modulus * root_b
    warnings = tuple(map(Message, _doubts(plane, ratio, hertzberg / threshold)))
    return DislocationThreshold(threshold, EMISSION * unit_k, hertzberg, ratio, friction, warnings, plane)


def _doubts(plane: SlipPlane, ratio: float, shortfall: float) -> Iterator[str]:
    yield (
        "this is a model of a stationary mode II crack, checked only against calculations. Measured intrinsic "
        f"thresholds of aluminium alloys and steel lie near E√b, which is {shortfall:.1f} times as high. Use a "
        "measured threshold where there is one."
    )
    highest, lowest = _PAPER_FRICTIONS
    if ratio != _PAPER_RATIO or not highest <= round(1 / plane.friction) <= lowest:
        yield (
            f"the model was published for R = {_PAPER_RATIO:g} and frictions from μ/{lowest:g} to μ/{highest:g}; "
            f"this is R = {ratio:g} and μ/{1 / plane.friction:.0f}."
        )


def _burgers_vector(value: float | str) -> float:
    length: float = number_parser(LENGTH, above=0)(value, "burgers_vector")
    if not _SHORTEST_VECTOR <= length <= _LONGEST_VECTOR:
        raise InputError("burgers_vector", f"is {length:g} mm, but a metal's is about 0.25 to 0.5 nm; bare lengths are "
                         'in mm, so write it with its unit, as in "0.286 nm"')  # fmt: skip
    return length


def _friction(value: float | str, shear_modulus: float) -> float:
    stress: float = number_parser(STRESS, above=0)(value, "friction")
    highest, lowest = (shear_modulus / divisor for divisor in _FRICTION_LIMITS)
    if not lowest <= stress <= highest:
        raise InputError("friction", f"is {stress:g} MPa; give a stress from {lowest:.4g} to {highest:.4g} MPa, or "
                         f"leave it out for μ/{_PAPER_FRICTIONS[0]:g}")  # fmt: skip
    return stress
