"""Quantities with units. Inside fecrack everything is in mm, MPa, N and MPa√m."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

from fecrack.errors import InputError
from fecrack.reading.spelling import size_in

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
    """A kind of quantity, with the size of each common unit in fecrack's own. Others are worked out."""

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
CYCLES = Dimension("count of cycles", "cycles", {"cycles": 1.0, "cycle": 1.0, "kilocycles": 1e3, "segments": 0.5})
COMPLIANCE = Dimension("compliance", "mm/N", {"mm/N": 1.0})
STRAIN = Dimension("strain", "strain", {"microstrain": 1e-6, "με": 1e-6, "%": 0.01, "mm/mm": 1.0})
TIME = Dimension("time", "s", {"s": 1.0, "Sec": 1.0, "sec": 1.0, "min": 60.0})
FREQUENCY = Dimension(
    "frequency",
    "cycles/s",
    {"Hz": 1.0, "kHz": 1e3, "cpm": 1 / 60}
    | {f"{top}/{unit}": 1 / size for top in ("cycles", "") for unit, size in (("s", 1), ("min", 60), ("h", 3600))},
)
_DIMENSIONS = (LENGTH, STRESS, FORCE, GRADIENT, INTENSITY, RATE)

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Knowing these spares most runs the quarter of a second that pint takes to load.
_COMMON = {unit: kind for kind in (*_DIMENSIONS, CYCLES, STRAIN, TIME, FREQUENCY) for unit in kind.factors}


@lru_cache(maxsize=1024)
def _usual_spelling(unit: str) -> str:
    unit = re.sub(r"^1/|^(?=\w+\^-1$)", "/", unit.strip().replace("µ", "μ").replace("μm", "um"))
    unit = re.sub(r"^(/\w+)\^-1$", r"\1", unit).replace("mm^2", "mm2")
    return re.sub(r"[ *]?(?:√(m|mm|in)|(?<=[ *])(m|mm|in)\^0\.5)$", r"*sqrt(\1\2)", unit)


def unit_factor(unit: str, dimension: Dimension) -> float | None:
    """The size of `unit` in fecrack's unit of that dimension, or None unless the whole of it is such a unit."""
    if dimension is NUMBER:
        return None
    if (usual := _usual_spelling(unit)) in _COMMON:
        return dimension.factors.get(usual)
    size = size_in(unit, dimension.unit)
    return next((known for known in dimension.factors.values() if size and math.isclose(size, known)), size)


def kind_of(unit: str) -> Dimension | None:
    """What a unit measures, if it is one."""
    return next((kind for kind in (*_DIMENSIONS, CYCLES, TIME, STRAIN, COMPLIANCE) if unit_factor(unit, kind)), None)


def is_power_of_ten(value: float) -> bool:
    """As the ratio of two units of one system is."""
    return abs(math.remainder(math.log10(value), 1)) < 1e-9


def listed_name(size: float, dimension: Dimension) -> str | None:
    """The common unit of this size, if there is one."""
    return next((name for name, known in dimension.factors.items() if math.isclose(size, known)), None)


def unit_error(unit: str, dimension: Dimension, field: str) -> InputError:
    """The refusal of a unit that is not of this dimension."""
    other = next((kind for kind in _DIMENSIONS if unit_factor(unit, kind)), None)
    what = f"a unit of {other.name}" if other else "not a known unit"
    if dimension is NUMBER:
        return InputError(field, f'"{unit}" is {what}; give a plain number')
    return InputError(field, f'"{unit}" is {what}; a {dimension.name} takes {", ".join(dimension.factors)}')


def unit_written(value: object) -> str:
    """The unit in a string such as "0.5 in". Anything else has none."""
    match = _QUANTITY.fullmatch(value.replace("−", "-")) if isinstance(value, str) else None
    return match[2] if match else ""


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
    if unit.startswith(","):
        raise InputError(field, f'"{text}" holds a comma; use a decimal point and no thousands separator')
    # "1 000 mm" and "1.5.1 mm" are slips, not factors.
    factor = None if re.match(r"[-.\d](?!/)", unit) else unit_factor(unit, dimension)
    if factor is None:
        raise unit_error(unit, dimension, field)
    return number * factor


def _example(dimension: Dimension) -> str:
    if dimension is NUMBER:
        return "give a plain number"
    return f'give a number in {dimension.unit}, or a string with a unit such as "2.5 {dimension.unit}"'
