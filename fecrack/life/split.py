"""Smooth-bar life, and Manson's (1966) split of it into the cycles before and after a crack of a given depth."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.life.curves import (
    ONE_REVERSAL,
    check_curve,
    cyclic_curve,
    does_fair_damage,
    number_or_array,
    numbers,
    range_warnings,
    smooth_lives,
    strain_life_lines,
    telling_mean,
    warn_of,
)
from fecrack.life.root import RootCycles
from fecrack.problem.fields import number_parser
from fecrack.problem.material import Material
from fecrack.problem.strain_life import StrainLife
from fecrack.reading.units import INTENSITY, LENGTH, NUMBER, STRAIN, STRESS

_INCH = LENGTH.factors["in"]
#: In mm: where Manson's growth begins, the crack that ends his initiation, and the one that breaks his bar.
FIRST_DEPTH, ENGINEERING_DEPTH, LAST_DEPTH = 1.8e-5 * _INCH, 0.003 * _INCH, 0.18 * _INCH

_MANSONS_FRACTIONS = ((0.1, 0.1), (0.05, 0.5), (0.08, 0.25))
_LEAST_TOUGHNESS, _MOST_TOUGHNESS = (value * INTENSITY.factors["ksi*sqrt(in)"] for value in (17, 35))
# A bare strain range above this is more likely a percentage.
_LIKELY_PERCENT = 0.1


class Lives(NamedTuple):
    """For each row: the cycles that break a smooth bar, and those to a crack of the depth that was asked for."""

    smooth: Floats
    to_depth: Floats


class Initiation(NamedTuple):
    """Each row's lives, were it applied alone. They are infinite where it does no damage, and never under 0.5.

    With creep screening, `screening` holds the "lower", "likely" and "upper" lives, and `creep_life` names the
    one that `smooth` and `to_depth` repeat. Without it they are empty and None.
    """

    smooth: Floats
    to_depth: Floats
    warnings: list[str]
    screening: dict[str, Lives]
    creep_life: str | None


class NotchedBar(NamedTuple):
    """The cycles until the root has a crack 0.003 in deep, the depth in mm that breaks the bar, and the whole life."""

    cycles_to_crack: Any
    critical_depth: Any
    life: Any


class RestrainedBar(NamedTuple):
    """The plastic strain range of a thermal cycle, and the cycles that break the bar."""

    plastic_range: Any
    life: Any


def propagation_period(life: Any) -> Floats:
    """P: how much of a smooth bar's life is spent in growing its crack."""
    return np.asarray(np.minimum(life, 14 * np.power(life, 0.6)))


def grown_part(depth: Any) -> Floats:
    """g(l): the part of P that brings the crack to this depth in mm, kept between 0 and 1."""
    return np.asarray(np.clip(np.log10(15.3 * (np.asarray(depth) / _INCH) ** 0.25), 0, 1))


def cycles_to_depth(life: Floats, depth: Any) -> Floats:
    """N₀ + P·g(l), from the smooth-bar life."""
    return np.asarray(life - propagation_period(np.where(np.isinf(life), 0.0, life)) * (1 - grown_part(depth)))


def _split(curve: StrainLife, life: Floats, depth: float) -> Lives:
    to_depth = cycles_to_depth(life, depth)
    if curve.creep_fractions:
        before, after = curve.creep_fractions
        crack = cycles_to_depth(np.where(np.isinf(life), 0.0, life), ENGINEERING_DEPTH)
        life, to_depth = (
            before * np.minimum(cycles, crack) + after * np.maximum(cycles - crack, 0) for cycles in (life, to_depth)
        )
    return Lives(np.maximum(life, ONE_REVERSAL), np.maximum(to_depth, ONE_REVERSAL))


def initiation_lives(curve: StrainLife, material: Material, root: RootCycles, depth: float) -> Initiation:
    """The life of a smooth bar under each of the root's cycles, and the cycles to a crack `depth` mm deep."""
    warnings = check_curve(curve, material)
    depth = number_parser(LENGTH, above=0)(depth, "depth")
    estimates = smooth_lives(curve, material, root.strain_range, root.mean_stress)
    split = {name: _split(curve, life, depth) for name, life in estimates.items()}
    smooth, to_depth = split[curve.creep_life]
    # A large cycle counts for more in the cycles to a depth, and a small one in the whole life.
    damage = np.maximum(*(_shares(root.counts / cycles) for cycles in (smooth, to_depth)))
    warnings += range_warnings(curve, material, root.strain_range, root.mean_stress, smooth, damage)
    if damage.any():
        warnings += _split_warnings(curve, material, root, depth, damage)
    screening = {name: lives for name, lives in split.items() if name}
    return Initiation(smooth, to_depth, warnings, screening, curve.creep_life)


def _shares(damage: Floats) -> Floats:
    return np.asarray(damage / (damage.sum() or 1.0))


def _split_warnings(
    curve: StrainLife, material: Material, root: RootCycles, depth: float, damage: Floats
) -> Iterator[str]:
    if not FIRST_DEPTH * (1 - 1e-9) <= depth <= LAST_DEPTH * (1 + 1e-9):
        taken = "the whole life of the bar" if depth > LAST_DEPTH else "the cycles before any growth"
        yield (
            f"a crack {depth:g} mm deep lies outside Manson's split of life, which runs from {FIRST_DEPTH:.2g} to "
            f"{LAST_DEPTH:.3g} mm. The cycles to that depth are taken as {taken}."
        )
    telling = telling_mean(curve, material, root.mean_stress)
    if curve.mean_stress_factor and does_fair_damage(telling, damage):
        fitted = "universal slopes and Manson's split of life were"
        fitted = fitted if curve.method == "universal-slopes" else "Manson's split of life was"
        yield (
            f"{fitted} fitted to fully reversed tests, and cycles that matter here have a mean stress of "
            f"{root.mean_stress[np.argmax(damage * telling)]:.4g} MPa at the root. The mean-stress rule corrects the "
            "smooth-bar life for it, and the split is taken to be unchanged."
        )
    if curve.creep_life:
        worst = root.strain_range[np.argmax(damage)]
        if does_fair_damage(np.abs(root.strain_range - worst) > 0.1 * worst, damage):
            yield (
                "creep screening is for a constant strain range. Here each range is screened alone, at the one "
                "frequency that was given."
            )
    if curve.frequency or curve.method == "partitioning":
        yield (
            "Manson's split was fitted below the creep range, and here it divides a life that creep has shortened. "
            "Creep can crack a bar earlier in its life than that."
        )
    if curve.creep_fractions and not any(np.allclose(curve.creep_fractions, pair) for pair in _MANSONS_FRACTIONS):
        yield (
            f"life.curve.creep_fractions is {list(curve.creep_fractions)}, which is none of Manson's: [0.1, 0.1], "
            "[0.05, 0.5] and [0.08, 0.25]."
        )


def _lone_lives(curve: StrainLife, material: Material, strains: Floats, means: Floats) -> tuple[Floats, list[str]]:
    """The lives of bars that each see one of these cycles, and the warnings about any of them."""
    lives = _split(curve, smooth_lives(curve, material, strains, means)[curve.creep_life], LAST_DEPTH).smooth
    return lives, list(range_warnings(curve, material, strains, means, lives, None))


def smooth_life(curve: StrainLife, material: Material, strain_range: Any, mean_stress: Any = 0) -> Any:
    """The cycles that break a smooth bar, for numbers, arrays or strings such as "0.8%" and "20 ksi".

    With creep screening it is the estimate that the curve's `creep_life` names.
    """
    doubts = check_curve(curve, material)
    strains, means = numbers(strain_range=(strain_range, STRAIN, 0), mean_stress=(mean_stress, STRESS, -math.inf))
    if np.any(strains > _LIKELY_PERCENT) and not isinstance(strain_range, str):
        doubts.append(f'a strain range of {strains.max():g} is very large. If it is in percent, write it with "%".')
    lives, outside = _lone_lives(curve, material, strains, means)
    warn_of(doubts + outside)
    return number_or_array(lives)


def restrained_bar_life(
    curve: StrainLife, material: Material, expansion: Any, temperature_range: Any, stress_range: Any = None
) -> RestrainedBar:
    """A fully restrained bar under thermal cycling, with Δεp = αΔT − Δσ/E and the properties at its hottest.

    `expansion` is per degree of the scale that `temperature_range` is in. The stress range during cooling comes from
    the cyclic curve unless it is given, and the life is then the curve's at that plastic range.
    """
    doubts = check_curve(curve, material)
    alpha, degrees, stress = numbers(
        expansion=(expansion, NUMBER, 0),
        temperature_range=(temperature_range, NUMBER, 0),
        stress_range=(0 if stress_range is None else stress_range, STRESS, 0),
    )
    if np.any(alpha > 1e-3):
        raise InputError("expansion", f"is {alpha.max():g}; give the strain per degree, such as 12e-6")
    strains, cyclic = np.asarray(alpha * degrees), cyclic_curve(curve, material)
    plastic = 2 * cyclic.plastic_part(strains / 2) if stress_range is None else strains - stress / material.modulus
    if stress_range is not None:
        if np.any(plastic <= 0):
            raise InputError("stress_range", "leaves no plastic strain; it must be below EαΔT, or left out")
        if curve.method == "partitioning":
            strains = plastic + 2 * cyclic.coefficient * (plastic / 2) ** cyclic.exponent / material.modulus
        else:
            lines = strain_life_lines(curve, material)
            strains = plastic + lines.elastic * (plastic / lines.plastic) ** (lines.b / lines.c)
    lives, outside = _lone_lives(curve, material, np.asarray(strains), np.zeros_like(strains))
    warn_of(doubts + outside)
    return RestrainedBar(number_or_array(plastic), number_or_array(lives))


def notched_bar_life(
    root_life: Any,
    nominal_life: Any,
    notch_depth: Any = "0.010 in",
    *,
    toughness: Any = None,
    stress_amplitude: Any = None,
) -> NotchedBar:
    """Manson's notched bar, from the smooth-bar lives at the root's strain range and at the nominal one.

    The root's life holds until the crack is 0.003 in deep. The notch then adds its depth, and the nominal life holds
    until the bar breaks: at 0.18 in, or, if it is brittle, at (`toughness`/`stress_amplitude`)².
    """
    if (toughness is None) != (stress_amplitude is None):
        missing = "toughness" if toughness is None else "stress_amplitude"
        raise InputError(missing, "is missing; a brittle bar needs the toughness and the nominal stress amplitude")
    brittle, doubts = toughness is not None, []
    root, nominal, notch, k, stress = numbers(
        root_life=(root_life, NUMBER, ONE_REVERSAL),
        nominal_life=(nominal_life, NUMBER, ONE_REVERSAL),
        notch_depth=(notch_depth, LENGTH, 0),
        toughness=(toughness if brittle else 1, INTENSITY, 0.1),
        stress_amplitude=(stress_amplitude if brittle else 1, STRESS, 0.1),
    )
    if np.any(root > nominal):
        raise InputError("root_life", "is longer than nominal_life; the root's comes first")
    if np.any((start := notch + ENGINEERING_DEPTH) >= LAST_DEPTH):
        raise InputError("notch_depth", f"must be below {LAST_DEPTH - ENGINEERING_DEPTH:.3g} mm, or it alone would "
                         "break Manson's quarter-inch bar")  # fmt: skip
    critical = np.minimum(LAST_DEPTH, LENGTH.factors["m"] * (k / stress) ** 2)
    if brittle and np.any((k < 0.99 * _LEAST_TOUGHNESS) | (k > 1.01 * _MOST_TOUGHNESS)):
        doubts.append(
            "Manson's rule for brittle fracture was fitted to 52100 steel with a toughness of "
            f"{_LEAST_TOUGHNESS:.1f} to {_MOST_TOUGHNESS:.1f} MPa√m, and this one lies outside that."
        )
    if np.any(critical < start):
        doubts.append(
            f"the critical depth of {critical.min():.3g} mm is less than the notch and its first crack together, which "
            "is outside Manson's method. The life is taken as the cycles to that crack, and the bar may break sooner."
        )
    cracked = cycles_to_depth(root, ENGINEERING_DEPTH)
    growing = propagation_period(nominal) * np.maximum(grown_part(critical) - grown_part(start), 0)
    warn_of(doubts)
    return NotchedBar(*map(number_or_array, (cracked, critical, cracked + growing)))
