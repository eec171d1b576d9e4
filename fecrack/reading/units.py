"""Quantities with units. Inside fecrack everything is in mm, MPa, N and MPa√m."""

import math
import re
from dataclasses import dataclass

from fecrack.errors import InputError

#: K in MPa√mm is this many times K in MPa√m.
ROOT_MM_PER_ROOT_M = math.sqrt(1000.0)

_POUND = 4.4482216152605
_PSI = _POUND / 25.4**2
_LENGTHS = {"mm": 1.0, "m": 1e3, "cm": 10.0, "um": 1e-3, "nm": 1e-6, "in": 25.4, "inch": 25.4, "mil": 0.0254}
_STRESSES = {
    "MPa": 1.0, "GPa": 1e3, "kPa": 1e-3, "Pa": 1e-6, "N/mm2": 1.0,
    "psi": _PSI, "ksi": 1e3 * _PSI, "Msi": 1e6 * _PSI,
}  # fmt: skip


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, with the size of each accepted unit in fecrack's own."""

    name: str
    unit: str
    factors: dict[str, float]


NUMBER = Dimension("plain number", "", {})
LENGTH = Dimension("length", "mm", _LENGTHS)
STRESS = Dimension("stress", "MPa", _STRESSES)
FORCE = Dimension("force", "N", {"N": 1.0, "kN": 1e3, "MN": 1e6, "lbf": _POUND, "lb": _POUND, "kip": 1e3 * _POUND})
GRADIENT = Dimension("gradient", "/mm", {f"/{unit}": 1 / size for unit, size in _LENGTHS.items()})
INTENSITY = Dimension(
    "stress intensity",
    "MPa*sqrt(m)",
    {
        f"{stress}*sqrt({length})": _STRESSES[stress] * math.sqrt(_LENGTHS[length] / 1e3)
        for stress in ("MPa", "ksi", "psi")
        for length in ("m", "mm", "in")
    },
)
RATE = Dimension("growth rate", "mm/cycle", {f"{unit}/cycle": size for unit, size in _LENGTHS.items()})
_DIMENSIONS = (LENGTH, STRESS, FORCE, GRADIENT, INTENSITY, RATE)

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_LENGTH_NAME = "(" + "|".join(sorted(_LENGTHS, key=len, reverse=True)) + ")"


def canonical_unit(unit: str) -> str:
    """One spelling for the many in use: "MPa√m", "MPa m^0.5" and "MPa*sqrt(m)" are the same unit."""
    unit = re.sub(r"[\s*·⋅]", "", unit).replace("µ", "u").replace("μ", "u").replace("−", "-")
    unit = re.sub(rf"(?:√|sqrt)\(?{_LENGTH_NAME}\)?$", r"*sqrt(\1)", unit)
    unit = re.sub(rf"-?{_LENGTH_NAME}(?:\^?\(?(?:0\.5|1/2)\)?|½)$", r"*sqrt(\1)", unit)
    unit = re.sub(rf"^{_LENGTH_NAME}(?:\^?-1|⁻¹)$", r"/\1", unit)
    return re.sub(r"^1/", "/", unit).replace("^2", "2").replace("²", "2")


def unit_factor(unit: str, dimension: Dimension) -> float | None:
    """The size of `unit` in fecrack's unit of that dimension, or None if it is no such unit."""
    return dimension.factors.get(canonical_unit(unit))


def to_number(value: object, dimension: Dimension, field: str) -> float:
    """A finite number in fecrack's units, from a bare number or a string such as "0.5 in"."""
    if isinstance(value, str):
        number = _from_text(value, dimension, field)
    else:
        try:
            if isinstance(value, bool):
                raise TypeError
            number = float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise InputError(field, f"{value!r:.60} is not a number; {_example(dimension)}") from None
    if not math.isfinite(number):
        raise InputError(field, f"is {number}; give a finite number")
    return number


def _from_text(text: str, dimension: Dimension, field: str) -> float:
    match = _QUANTITY.fullmatch(text.replace("−", "-"))
    if not match:
        raise InputError(field, f'"{text}" is not a number; {_example(dimension)}')
    number, unit = float(match[1]), match[2]
    if not unit:
        return number
    factor = unit_factor(unit, dimension)
    if factor is not None:
        return number * factor
    if unit.startswith(","):
        raise InputError(field, f'"{text}" holds a comma; use a decimal point and no thousands separator')
    other = next((kind for kind in _DIMENSIONS if unit_factor(unit, kind)), None)
    what = f"a unit of {other.name}" if other else "not a known unit"
    if dimension is NUMBER:
        raise InputError(field, f'"{unit}" is {what}; give a plain number')
    raise InputError(field, f'"{unit}" is {what}; a {dimension.name} takes {", ".join(dimension.factors)}')


def _example(dimension: Dimension) -> str:
    if dimension is NUMBER:
        return "give a plain number"
    return f'give a number in {dimension.unit}, or a string with a unit such as "2.5 {dimension.unit}"'
