"""A material's strain-life and cyclic curves, and the life of a smooth bar on them."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.console import printable
from fecrack.errors import AnalysisError, InputError
from fecrack.life.creep import line_life, partitioned_life, screened_lives
from fecrack.problem.material import Material
from fecrack.problem.plausibility import check_constants
from fecrack.problem.strain_life import ELASTIC_SLOPE, PLASTIC_SLOPE, StrainLife
from fecrack.reading.units import FREQUENCY, Dimension, to_number, unit_factor

#: No life is shorter than the first loading.
ONE_REVERSAL = 0.5

_PROOF_STRAIN = 0.002
# As parts of the modulus. Soft pure metals come to about twice the first, and the strongest alloys to a third of
# the second.
_WEAKEST, _STRONGEST = 1e-3, 0.1
# Cycles deserve a warning if they do this part of the damage, and a mean stress if it is this part of the cyclic yield.
_FAIR_PART, _TELLING_MEAN = 0.1, 0.1
# The sources give no longest life. These are about where the tests behind such curves end.
_LONGEST_LIFE = {"universal-slopes": 1e6, "constants": 1e7, "frequency-modified": 1e6}


def _log_root(log_sum: Any, first: tuple[Any, float], second: tuple[Any, float]) -> Floats:
    """ln x, where two terms A·x^p add up to a given sum. Each is given as (ln A, p), and the powers share a sign.

    In logarithms the sum is convex, so Newton's method cannot overshoot from where one term alone makes it up.
    """
    (log_a, p), (log_b, q) = first, second
    x = (np.minimum if p > 0 else np.maximum)((log_sum - log_a) / p, (log_sum - log_b) / q)
    for _ in range(60):
        one, other = np.exp(log_a + p * x - log_sum), np.exp(log_b + q * x - log_sum)
        step = np.log(one + other) * (one + other) / (p * one + q * other)
        x = x - step
        if np.all(np.abs(step) < 1e-9):
            return np.asarray(x)
    raise AnalysisError("the strain-life or cyclic curve could not be solved; check its constants and the loads")


class CyclicCurve(NamedTuple):
    """εa = σa/E + (σa/K′)^(1/n′), all in amplitudes. With an exponent of 0 it is flat at K′."""

    modulus: float
    coefficient: float
    exponent: float

    @property
    def yield_stress(self) -> float:
        """The stress at 0.2% of plastic strain."""
        return float(self.coefficient * _PROOF_STRAIN**self.exponent)

    def plastic_strain(self, stress: Floats) -> Floats:
        """The plastic strain that a stress brings: infinite above a flat curve."""
        if not self.exponent:
            return np.where(stress > self.coefficient, np.inf, 0.0)
        with np.errstate(over="ignore"):
            return np.asarray((stress / self.coefficient) ** (1 / self.exponent))

    def plastic_part(self, strain: Floats) -> Floats:
        """How much of a total strain is plastic."""
        if not self.exponent:
            return np.maximum(strain - self.coefficient / self.modulus, 0.0)
        return self.plastic_strain(self._stress(strain, 0))

    def neuber(self, product: Floats) -> tuple[Floats, Floats]:
        """The stress and plastic strain at which stress times total strain has this value."""
        if not self.exponent:
            stress = np.minimum(np.sqrt(product * self.modulus), self.coefficient)
            return stress, self.plastic_part(product / self.coefficient)
        stress = self._stress(product, 1)
        return stress, self.plastic_strain(stress)

    def _stress(self, value: Floats, power: int) -> Floats:
        """The stress at which stress^power times total strain has this value."""
        elastic = -math.log(self.modulus), power + 1.0
        plastic = -math.log(self.coefficient) / self.exponent, power + 1 / self.exponent
        return np.where(value > 0, np.exp(_log_root(np.log(np.where(value > 0, value, 1.0)), elastic, plastic)), 0.0)


class Lines(NamedTuple):
    """Δε = elastic·N^b + plastic·N^c, in ranges and cycles. Every method but partitioning comes to this."""

    elastic: float
    b: float
    plastic: float
    c: float

    def strength(self, modulus: float) -> float:
        """σf′, the stress amplitude at one reversal."""
        return float(modulus * self.elastic / 2 * 0.5**self.b)

    def life(self, strain_range: Floats, elastic_factor: Any = 1.0, plastic_factor: Any = 1.0) -> Floats:
        """N, with each line multiplied by a positive factor."""
        elastic, plastic = self.elastic * elastic_factor, self.plastic * plastic_factor
        with np.errstate(over="ignore", divide="ignore"):
            if not self.b:
                return np.asarray((np.maximum(strain_range - elastic, 0.0) / plastic) ** (1 / self.c))
            log_range = np.log(np.where(strain_range > 0, strain_range, 1.0))
            lives = np.exp(_log_root(log_range, (np.log(elastic), self.b), (np.log(plastic), self.c)))
        return np.where(strain_range > 0, lives, np.inf)


def _constants(curve: StrainLife, *names: str) -> list[float]:
    """Keys that the curve's method is known to have."""
    return [getattr(curve, name) for name in names]


def _ultimate(curve: StrainLife, material: Material) -> float:
    if material.ultimate_stress is None:
        other = ", or give life.curve.endurance_amplitude" if curve.method == "langer" else ""
        raise InputError(
            "material.ultimate_stress", f'is missing, and the "{curve.method}" method needs it; add it{other}'
        )
    return material.ultimate_stress


def _endurance_amplitude(curve: StrainLife, material: Material) -> float:
    """Se of Langer's curve."""
    return curve.endurance_amplitude or _ultimate(curve, material) / 2


def strain_life_lines(curve: StrainLife, material: Material) -> Lines:
    """The two lines of any method but partitioning, with no mean stress."""
    modulus = material.modulus
    if curve.method == "constants":
        strength, b = _constants(curve, "strength_coefficient", "strength_exponent")
        ductility, c = _constants(curve, "ductility_coefficient", "ductility_exponent")
        to_range = 2 if curve.strain_basis == "amplitude" else 1
        per_cycle = 2 if curve.life_basis == "reversals" else 1
        return Lines(to_range * strength / modulus * per_cycle**b, b, to_range * ductility * per_cycle**c, c)
    if curve.method == "frequency-modified":
        c2, beta, kappa = _constants(curve, "plastic_coefficient", "plastic_exponent", "frequency_exponent")
        stress, eta, kappa1 = _constants(curve, "stress_coefficient", "hardening_exponent", "stress_frequency_exponent")
        frequency = (curve.frequency or math.nan) / (unit_factor(curve.frequency_unit or "", FREQUENCY) or math.nan)
        plastic = c2 * frequency ** (beta * (1 - kappa))
        return Lines(stress / modulus * plastic**eta * frequency**kappa1, -beta * eta, plastic, -beta)
    ductility = -math.log1p(-(curve.reduction_of_area or math.nan) / 100)
    if curve.method == "langer":
        return Lines(2 * _endurance_amplitude(curve, material) / modulus, 0.0, ductility / 2, -0.5)
    return Lines(3.5 * _ultimate(curve, material) / modulus, ELASTIC_SLOPE, ductility**0.6, PLASTIC_SLOPE)


def cyclic_curve(curve: StrainLife, material: Material) -> CyclicCurve:
    """The cyclic curve that was given, or else the one on which the two lines agree at every life."""
    if curve.cyclic_coefficient and curve.cyclic_exponent:
        return CyclicCurve(material.modulus, curve.cyclic_coefficient, curve.cyclic_exponent)
    if curve.method == "langer":
        # Its own lines would have the metal flow at the endurance limit, far below where a strong alloy yields.
        return CyclicCurve(material.modulus, max(material.yield_stress, _endurance_amplitude(curve, material)), 0.0)
    lines = strain_life_lines(curve, material)
    exponent = lines.b / lines.c
    return CyclicCurve(
        material.modulus, material.modulus * lines.elastic / 2 / (lines.plastic / 2) ** exponent, exponent
    )


def _strength_left(curve: StrainLife, material: Material, mean_stress: Floats) -> Floats:
    """1 − kσm/σf′, or 1 where the mean stress is ignored."""
    if not curve.mean_stress_factor:
        return np.ones_like(mean_stress)
    strength = strain_life_lines(curve, material).strength(material.modulus)
    return np.asarray(1 - curve.mean_stress_factor * mean_stress / strength)


def _fatigue_lives(curve: StrainLife, material: Material, strain_range: Floats, mean_stress: Floats) -> Floats:
    """Lives on the two lines, with the mean-stress rule or the design factors: 0 where the mean leaves no strength."""
    lines = strain_life_lines(curve, material)
    if curve.design:
        return np.minimum(lines.life(2 * strain_range), lines.life(strain_range) / 10)
    left = _strength_left(curve, material, mean_stress)
    factor = np.where(left > 0, left, 1.0)
    plastic_factor = factor ** (lines.c / lines.b) if curve.mean_stress_rule == "both-terms" else 1.0
    return np.where((left > 0) | (strain_range == 0), lines.life(strain_range, factor, plastic_factor), 0.0)


def smooth_lives(
    curve: StrainLife, material: Material, strain_range: Floats, mean_stress: Floats
) -> dict[str | None, Floats]:
    """The life under each cycle alone: creep screening's three estimates by name, or else one under the key None."""
    if curve.method == "partitioning":
        lives = partitioned_life(curve, _inelastic_range(curve, material, strain_range))
    else:
        lives = _fatigue_lives(curve, material, strain_range, mean_stress)
    estimates = screened_lives(curve, lives).items() if curve.creep_life else [(None, lives)]
    return {name: np.maximum(values, ONE_REVERSAL) for name, values in estimates}


def _inelastic_range(curve: StrainLife, material: Material, strain_range: Floats) -> Floats:
    return 2 * cyclic_curve(curve, material).plastic_part(strain_range / 2)


def check_curve(curve: StrainLife, material: Material) -> list[str]:
    """Refuse a constant that is missing or that no such material has, and return warnings of doubtful ones."""
    check_constants(material, None)
    if curve.method != "partitioning":
        strain_life_lines(curve, material)  # names a missing ultimate stress
    for name in ("strength_coefficient", "cyclic_coefficient", "stress_coefficient", "endurance_amplitude"):
        # An endurance limit is a small part of the strength.
        weakest = _WEAKEST / 5 if name == "endurance_amplitude" else _WEAKEST
        if (value := getattr(curve, name)) and not weakest < value / material.modulus < _STRONGEST:
            if value > _STRONGEST * material.modulus:
                likely = "psi"
            elif value > 10:
                likely = "ksi"
            else:
                likely = "GPa"
            raise InputError(f"life.curve.{name}", f"{value:g} MPa is far from that of any metal with a modulus of "
                             f'{material.modulus:g} MPa; bare stresses are in MPa, so write "{value:g} {likely}" if '
                             "you mean that")  # fmt: skip
    if curve.endurance_amplitude and curve.endurance_amplitude >= (material.ultimate_stress or math.inf):
        raise InputError("life.curve.endurance_amplitude", "must be below material.ultimate_stress; it is an "
                         "amplitude, so halve a range")  # fmt: skip
    return list(_doubtful_constants(curve, material))


def _doubtful_constants(curve: StrainLife, material: Material) -> Iterator[str]:
    units = 'bare stresses are in MPa, so one in ksi needs its unit, as in "130 ksi"'
    ultimate = material.ultimate_stress
    if ultimate and curve.reduction_of_area and not _WEAKEST < ultimate / material.modulus < _STRONGEST / 3:
        yield (
            f"material.ultimate_stress is {ultimate / material.modulus:.2g} of the modulus, which is unlike a "
            f"structural metal. That may be a slip of units: {units}."
        )
    if ultimate and curve.endurance_amplitude and not 0.15 < curve.endurance_amplitude / ultimate < 0.7:
        yield (
            f"life.curve.endurance_amplitude is {curve.endurance_amplitude / ultimate:.2g} of the ultimate stress, "
            f"where about half is usual. It is an amplitude, not a range, and {units}."
        )
    # A yield stress out of all reach asks for an elastic body, and says nothing of the metal.
    known_yield = material.yield_stress < _STRONGEST * material.modulus
    if curve.method == "constants":
        strength = strain_life_lines(curve, material).strength(material.modulus)
        if known_yield and strength < 0.9 * (static := ultimate or material.yield_stress):
            yield (
                f"life.curve.strength_coefficient gives σf′ = {strength:.4g} MPa, below the material's static "
                f"strength of {static:.4g} MPa, which is unusual. That may be a slip of units: {units}."
            )
        if (curve.ductility_coefficient or 0.0) > 5:
            yield (
                f"life.curve.ductility_coefficient is {curve.ductility_coefficient:g}, which is unusually high. It is "
                "a strain, so divide a percentage by 100."
            )
    if known_yield and (curve.cyclic_coefficient or curve.stress_coefficient):
        cyclic_yield = cyclic_curve(curve, material).yield_stress
        if not 0.45 < cyclic_yield / material.yield_stress < 3:
            name = "cyclic_coefficient" if curve.cyclic_coefficient else "stress_coefficient"
            yield (
                f"life.curve.{name} gives a cyclic yield stress of {cyclic_yield:.4g} MPa, far from the material's "
                f"{material.yield_stress:.4g} MPa. That may be a slip of units: {units}."
            )


def does_fair_damage(rows: Bools, damage: Floats | None) -> bool:
    """Whether these rows do enough of the damage to deserve a warning."""
    return bool(rows.any() if damage is None else damage[rows].sum() > _FAIR_PART * damage.sum())


def telling_mean(curve: StrainLife, material: Material, mean_stress: Floats) -> Bools:
    """Where the mean stress is large enough to change a life."""
    strength = cyclic_curve(curve, material).yield_stress
    if curve.method == "langer":
        strength = min(strength, 2 * _endurance_amplitude(curve, material))
    return np.asarray(np.abs(mean_stress) > _TELLING_MEAN * strength)


def range_warnings(
    curve: StrainLife,
    material: Material,
    strain_range: Floats,
    mean_stress: Floats,
    lives: Floats,
    damage: Floats | None,
) -> Iterator[str]:
    """Warnings of cycles outside the method's range. Without the damage that each does, every one counts."""
    if (spent := (_strength_left(curve, material, mean_stress) <= 0) & (strain_range > 0)).any():
        factor = curve.mean_stress_factor or 1.0
        limit = strain_life_lines(curve, material).strength(material.modulus) / factor
        symbol = "σf′" if factor == 1 else "σf′/k"
        yield (
            f"a mean stress of {mean_stress[spent].max():.4g} MPa reaches {symbol} = {limit:.4g} MPa, "
            "where the mean-stress rule leaves no strength. Such a cycle is given a life of one reversal."
        )
    if (broken := (lives < 1) & ~spent).any():
        yield (
            f"a strain range of {strain_range[broken].max():.3g} has a life of under one cycle, so the part may break "
            "as it is first loaded. No life is taken as less than one reversal. Check the load and its unit."
        )
    longest = _LONGEST_LIFE.get(curve.method, math.inf)
    if does_fair_damage(long := (lives > longest) & (strain_range > 0), damage):
        yield (
            f'the result rests on smooth-bar lives of {lives[long].min():.2g} cycles or more. The "{curve.method}" '
            f"curve has no fatigue limit, and beyond about {longest:,.0f} cycles it is usually an extrapolation."
        )
    yield from _ignored_mean(curve, material, strain_range, mean_stress, lives, damage)
    if curve.method == "partitioning":
        inelastic = _inelastic_range(curve, material, strain_range)
        if does_fair_damage(inelastic < _FAIR_PART * strain_range, damage):
            yield (
                "the result rests on cycles in which under a tenth of the strain range is inelastic. Partitioning "
                "counts no damage from elastic strain, so their lives may be far too long."
            )
        if curve.pp and does_fair_damage(lives > 1.01 * line_life(curve.pp, inelastic) + ONE_REVERSAL, damage):
            yield (
                "the partitioned life is longer than that with no creep at all. Summing over parts of the range does "
                "that when the lines lie close together; the life with no creep is then the safer one."
            )


def _ignored_mean(
    curve: StrainLife,
    material: Material,
    strain_range: Floats,
    mean_stress: Floats,
    lives: Floats,
    damage: Floats | None,
) -> Iterator[str]:
    telling = telling_mean(curve, material, mean_stress)
    if curve.creep_life and does_fair_damage(telling, damage):
        yield (
            "creep screening is for fully reversed strain. It counts no creep under the mean stress, which reaches "
            f"{np.abs(mean_stress[telling]).max():.4g} MPa here."
        )
    if curve.mean_stress_factor:
        return
    tensile = telling & (mean_stress > 0)
    matters = does_fair_damage(tensile & np.isfinite(lives), damage)
    if curve.method == "langer":
        # Cycles below the endurance limit do no damage, but on Goodman's line their mean could put them above it.
        endurance = _endurance_amplitude(curve, material)
        lowered = endurance * (1 - mean_stress / (material.ultimate_stress or 2 * endurance))
        amplitude = material.modulus * strain_range / (1 if curve.design else 2)
        matters |= bool(np.any(tensile & np.isinf(lives) & (amplitude > np.maximum(lowered, 0.0))))
    if matters:
        rule = 'mean_stress_rule = "none"' if curve.mean_stress_rule else f'the "{curve.method}" method'
        yield (
            f"a tensile mean stress of up to {mean_stress[tensile].max():.4g} MPa is ignored by {rule}, so the life "
            "may be too long."
        )


def numbers(**arguments: tuple[Any, Dimension, float]) -> list[Floats]:
    """Arrays of one shape, from (numbers or strings with units, their dimension, the least that they may be)."""
    arrays = []
    for name, (value, dimension, least) in arguments.items():
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and np.isfinite(value).all():
            array = value.astype(float)
        else:
            items = np.asarray(value, dtype=object)
            array = np.reshape([to_number(item, dimension, name) for item in items.flat], items.shape)
        if np.any(array < least):
            raise InputError(name, f"is {array.min():g}; it must be at least {least:g}")
        arrays.append(array)
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        raise InputError(", ".join(arguments), "differ in length; give each one value, or the same number") from None


def number_or_array(values: Floats) -> Any:
    """A plain number where one was given."""
    return values if np.ndim(values) else float(values)


def warn_of(doubts: list[str]) -> None:
    """Issue warnings from a function that returns bare numbers, at the line that called it."""
    for doubt in doubts:
        warnings.warn(printable(doubt), stacklevel=3)
