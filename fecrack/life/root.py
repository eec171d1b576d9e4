"""Stress and strain at the root of a notch, by Neuber's rule on stabilised hysteresis loops."""

from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import InputError
from fecrack.life.curves import CyclicCurve, check_curve, cyclic_curve, number_or_array, numbers, warn_of
from fecrack.problem.fields import number_parser
from fecrack.problem.material import Material
from fecrack.problem.patterns import Pattern
from fecrack.problem.strain_life import StrainLife
from fecrack.reading.units import NUMBER, STRESS


class RootCycles(NamedTuple):
    """The closed loop of each row of a pattern, and how often it comes in one pass. Stresses are in MPa."""

    strain_range: Floats
    plastic_range: Floats
    stress_range: Floats
    mean_stress: Floats
    counts: Floats


def root_cycles(
    curve: StrainLife,
    material: Material,
    pattern: Pattern,
    elastic_peak: float,
    *,
    nominal_peak: float | None = None,
    residual: float = 0.0,
) -> RootCycles:
    """The loops at a root whose elastic stress, Kf times the nominal one, is `elastic_peak` at the highest peak.

    The root follows the cyclic curve to the largest absolute load, and Masing's doubled curve from each reversal.
    When a loop closes, the branch that it interrupted goes on. The nominal section is elastic, unless its stress
    at the highest peak is given too; its strain then comes from the cyclic curve.

    A `residual` stress adds to the elastic stress on the first loading, so it relaxes as far as the root yields.
    """
    check_curve(curve, material)
    cyclic, stress_of = cyclic_curve(curve, material), number_parser(STRESS, above=0)
    elastic = stress_of(elastic_peak, "elastic_peak")
    nominal = None if nominal_peak is None else stress_of(nominal_peak, "nominal_peak")

    def amplitudes(loads: Floats, steady: Floats | float = 0.0) -> tuple[Floats, Floats]:
        return _neuber(cyclic, np.abs(elastic * loads + steady), None if nominal is None else nominal * np.abs(loads))

    loads = np.column_stack([pattern.valley, pattern.peak]).ravel()
    distances = np.abs(elastic * loads + residual)
    # Under a load that is always tensile, a compressed root can be farthest from zero before it is loaded at all.
    farthest_at_rest = -residual > distances.max()
    first = int(np.argmax(loads if farthest_at_rest else distances))
    loads = np.roll(loads, -first)
    origins = _origins(loads * np.roll(np.tile([-1.0, 1.0], len(pattern.peak)), -first))
    swings = loads - loads[origins]
    # Every branch is the cyclic curve doubled, but for the first, which starts from rest.
    halves, steady = swings / 2, np.zeros(len(loads))
    halves[0], steady[0] = loads[0], residual
    changes = 2 * np.sign(elastic * halves + steady) * amplitudes(halves, steady)[0]
    changes[0] /= 2
    if farthest_at_rest:
        at_rest, half_rise = amplitudes(np.array([0.0, loads[0] / 2]), np.array([residual, 0.0]))[0]
        changes[0] = 2 * half_rise - at_rest
    stresses = changes.tolist()
    for point, origin in enumerate(origins[1:].tolist(), 1):
        stresses[point] += stresses[origin]
    at_peaks = np.roll(stresses, first)[1::2]
    stress, plastic = amplitudes((pattern.peak - pattern.counted_valley) / 2)
    strain = stress / material.modulus + plastic
    return RootCycles(2 * strain, 2 * plastic, 2 * stress, at_peaks - stress, pattern.repeats.copy())


def root_strain(
    curve: StrainLife, material: Material, stress_range: Any, notch_factor: Any, *, elastic_nominal: bool = False
) -> Any:
    """The strain range at a notch's root under a nominal stress range, from Δσ·Δε = Kf²·ΔS·Δe.

    The nominal strain Δe comes from the cyclic curve, or is ΔS/E with `elastic_nominal`.
    """
    doubts = check_curve(curve, material)
    nominal, factor = numbers(stress_range=(stress_range, STRESS, 0), notch_factor=(notch_factor, NUMBER, 1))
    cyclic = cyclic_curve(curve, material)
    stress, plastic = _neuber(cyclic, factor * nominal / 2, None if elastic_nominal else nominal / 2)
    if np.any(nominal / 2 > cyclic.yield_stress):
        doubts.append(section_yields("the nominal stress amplitude", cyclic, elastic_nominal))
    warn_of(doubts)
    return number_or_array(2 * (stress / material.modulus + plastic))


def section_yields(stress: str, cyclic: CyclicCurve, elastic_nominal: bool) -> str:
    """The warning that this nominal stress is past the cyclic yield stress."""
    if elastic_nominal:
        error = "An elastic nominal strain leaves that yielding out, so the life may be too long."
    else:
        error = "With the nominal strain from the cyclic curve, the life of a section in bending may be far too short."
    return (
        f"{stress} passes the cyclic yield stress of {cyclic.yield_stress:.4g} MPa. The whole section then yields, and "
        f"Neuber's rule is only a rough guide. {error}"
    )


def _neuber(cyclic: CyclicCurve, elastic: Floats, nominal: Floats | None) -> tuple[Floats, Floats]:
    """The root's stress and plastic strain on the cyclic curve, from its elastic stress and the nominal one."""
    product = elastic**2 / cyclic.modulus
    if nominal is not None:
        plastic = cyclic.plastic_strain(nominal)
        if np.any(plastic > 1):
            raise InputError("life.curve", f"its cyclic curve, which yields at {cyclic.yield_stress:.4g} MPa, cannot "
                             f"carry a nominal stress of {nominal.max():.4g} MPa; lower the load, check "
                             "cyclic_coefficient and the material's strength, or take the nominal strain as "
                             "elastic")  # fmt: skip
        product = product + elastic**2 * plastic / np.where(nominal > 0, nominal, 1.0)
    return cyclic.neuber(product)


def _origins(outward: Floats) -> Ints:
    """For each turning point, the one at which its branch began. The first is the highest or the lowest of all.

    The valleys come with their signs changed, so that a point lies beyond another of its kind if it is larger.
    """
    heights, origins, unclosed = outward.tolist(), [0], [0]
    for point in range(1, len(heights)):
        while len(unclosed) > 2 and heights[point] > heights[unclosed[-2]]:
            del unclosed[-2:]
        origins.append(unclosed[-1])
        unclosed.append(point)
    return np.array(origins)
