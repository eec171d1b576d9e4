"""Constants that no real material has, which mostly come from a slip in their unit.

They are refused when a case is run and not when it is made, so that a stored result always opens.
"""

import math
from collections.abc import Iterator

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.problem.growth import Growth
from fecrack.problem.material import Material
from fecrack.reading.rate_tables import TELLING_RATE, implausible, k_at_telling_rate
from fecrack.reading.units import INTENSITY, RATE, STRESS, is_power_of_ten, unit_factor

# In MPa and MPa√m. Diamond is about half as stiff as the first, and no alloy comes near the others.
_STIFFEST, _STRONGEST, _TOUGHEST, _HIGHEST_THRESHOLD = 2e6, 1e4, 500.0, 50.0
_SOFTEST = 500.0
_TYPICAL_MODULUS, _TYPICAL_STRENGTH = 1.2e5, 500.0
# Metals reach the telling rate at a ΔKeff near this part of their modulus, in √m (Hertzberg's rule, recalled).
_TELLING_K_OVER_MODULUS, _FAR_FROM_IT = 5.5e-5, 6.0


def check_constants(material: Material, growth: Growth | None) -> None:
    """Refuse a constant that lies far outside any material's range, and name its likely unit."""
    # With no life to count, only the ratios of the stresses matter, so small ones are fair.
    if material.modulus > _STIFFEST or (material.modulus < _SOFTEST and growth):
        raise _slip("modulus", material.modulus, _TYPICAL_MODULUS)
    if material.modulus < 2 * _SOFTEST and material.yield_stress > material.modulus / 5:
        raise _slip("modulus", material.modulus, _TYPICAL_MODULUS)
    for name in ("yield_stress", "ultimate_stress", "flow_stress"):
        value = getattr(material, name) or 0.0
        # A round number out of all reach, such as 1e9, is no slip: it asks for an elastic body.
        if value > (_STRONGEST if growth else max(material.modulus, _STRONGEST)) and not is_power_of_ten(value):
            raise _slip(name, value, _TYPICAL_STRENGTH)
    if growth is None:
        return
    for name, most in (("toughness", _TOUGHEST), ("threshold", _HIGHEST_THRESHOLD)):
        if (value := getattr(growth, name) or 0.0) > most and not is_power_of_ten(value):
            if value < 20 * most:
                likely = "MPa*sqrt(mm)"
            elif value < 1e6:
                likely = "psi*sqrt(in)"
            else:
                likely = "Pa*sqrt(m)"
            raise InputError(f"growth.{name}", f"{value:g} MPa√m is far above any material's; if it is in {likely}, "
                             f'set k_unit = "{likely}"')  # fmt: skip
    ranges, rates = growth.own_points.T
    if len(rates) and (problem := implausible(ranges, rates, "k_unit", "rate_unit")):
        raise InputError("growth.points", problem)


def _slip(name: str, value: float, typical: float) -> InputError:
    likely = min(("Pa", "kPa", "psi", "GPa"), key=lambda unit: abs(math.log(value * STRESS.factors[unit] / typical)))
    return InputError(f"material.{name}", f"{value:g} MPa is far outside any material's range; bare stresses are in "
                      f'MPa, so write "{value:g} {likely}" if you mean that, and check the other stresses')  # fmt: skip


def doubtful_constants(material: Material, growth: Growth | None) -> Iterator[str]:
    """Warnings of a growth law whose units may be other than they were taken to be."""
    if growth is None:
        return
    rates_in_inches = is_power_of_ten((unit_factor(growth.written_rate_unit or RATE.unit, RATE) or 1.0) / 25.4)
    assumed = growth.reading is None or any("assumed" in column.unit for column in growth.reading.columns)
    if growth.k_unit is None and assumed and rates_in_inches:
        yield (
            f"the growth law has its rates in {growth.written_rate_unit}, but ΔK is taken in MPa√m. If it belongs "
            f'with ksi√in, set k_unit = "ksi*sqrt(in)"; k_unit = "{INTENSITY.unit}" says that it does not.'
        )
    k_in_inches = is_power_of_ten(growth.k_size / INTENSITY.factors["ksi*sqrt(in)"])
    if k_in_inches and not growth.written_rate_unit:
        yield (
            f"the growth law has ΔK in {growth.k_unit}, but its rates are taken in mm/cycle. If they are in inches, "
            'write the coefficient with its unit, as in "1e-8 in/cycle", or give rate_unit for points.'
        )
    if len(growth.own_points):
        k = k_at_telling_rate(*growth.own_points.T)
    else:
        k = float(np.exp(min(np.log(TELLING_RATE / growth.own_coefficient) / (growth.exponent or 1.0), 50.0)))
    yield from _doubt_of_speed(
        "the growth law reaches", k, material, "bare rates are in mm/cycle, not m/cycle, and K in MPa√m"
    )


def doubt_of_measured_rates(delta_k: Floats, rates: Floats, material: Material) -> Iterator[str]:
    """A warning of rates that are far from any metal's of this modulus."""
    mend = "check the units of the cycles and loads, and the thickness"
    return _doubt_of_speed("the rates reach", k_at_telling_rate(delta_k, rates), material, mend)


def _doubt_of_speed(subject: str, k: float, material: Material, mend: str) -> Iterator[str]:
    usual = _TELLING_K_OVER_MODULUS * material.modulus
    if not usual / _FAR_FROM_IT < k < usual * _FAR_FROM_IT:
        yield (
            f"{subject} {TELLING_RATE:g} mm/cycle at about {k:.3g} MPa√m, where a metal of this modulus needs "
            f"about {usual:.2g}. That may be a slip of units: {mend}."
        )
