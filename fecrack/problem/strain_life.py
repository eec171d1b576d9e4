"""The curve that gives a smooth bar's life from its strain range, as the keys of `[life.curve]`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fecrack.errors import InputError
from fecrack.problem.fields import (
    Parser,
    Spec,
    choice,
    key,
    list_parser,
    number_parser,
    quantity,
    table_parser,
    unit_name,
)
from fecrack.reading.units import FREQUENCY, NUMBER, STRESS, TIME, Dimension, to_number, unit_written

#: The exponents of Manson's universal slopes.
ELASTIC_SLOPE, PLASTIC_SLOPE = -0.12, -0.6
CREEP_ESTIMATES = ("lower", "likely", "upper")


class _Keys(NamedTuple):
    needed: tuple[str, ...]
    optional: tuple[str, ...]


_MEAN = ("mean_stress_rule", "mean_stress_factor")
_CYCLIC = ("cyclic_coefficient", "cyclic_exponent")
_RUPTURE = ("rupture_time", "rupture_exponent", "frequency")
_SCREENING = (*_RUPTURE, "creep_factor", "creep_life")
_METHOD_KEYS = {
    "universal-slopes": _Keys(("reduction_of_area",), (*_MEAN, *_CYCLIC, *_SCREENING, "creep_fractions")),
    "constants": _Keys(
        ("strength_coefficient", "strength_exponent", "ductility_coefficient", "ductility_exponent"),
        ("life_basis", "strain_basis", *_MEAN, *_CYCLIC, "creep_fractions"),
    ),
    "langer": _Keys(("reduction_of_area",), ("endurance_amplitude", "design", *_CYCLIC, "creep_fractions")),
    "partitioning": _Keys(("tensile_creep", "compressive_creep", *_CYCLIC), ("pp", "cc", "cp", "pc")),
    "frequency-modified": _Keys(
        (
            "plastic_coefficient",
            "plastic_exponent",
            "frequency_exponent",
            "stress_coefficient",
            "hardening_exponent",
            "stress_frequency_exponent",
            "frequency",
            "frequency_unit",
        ),
        (),
    ),
}
# As bare numbers these would be refused, so they are stored as they were written.
_KEPT_AS_WRITTEN = ("reduction_of_area", "rupture_time", "frequency")


def _percent_written(value: Any, name: str) -> float | None:
    """The number in a string such as "40%"."""
    unit = unit_written(value)
    return to_number(value.strip().removesuffix(unit), NUMBER, name) if unit in ("%", "percent") else None


def _percentage(value: Any, name: str) -> float:
    written = _percent_written(value, name)
    number = number_parser(above=0, below=100)(value if written is None else written, name)
    if written is None and number < 1:
        raise InputError(name, f'is {number:g}, but it is in percent; write {100 * number:g}, or "{number:g}%" if '
                         "the material is really so brittle")  # fmt: skip
    return number


def _share(value: Any, name: str) -> float:
    written = _percent_written(value, name)
    number = to_number(value, NUMBER, name) if written is None else written / 100
    if not 0 <= number <= 1:
        raise InputError(name, f'is {number:g}; give a fraction from 0 to 1, or a percentage such as "25%"')
    return number


def _two_fractions(value: Any, name: str) -> tuple[float, ...]:
    shares = list_parser(_share)(value, name) if isinstance(value, list | tuple) else ()
    if len(shares) != 2 or not all(shares):
        raise InputError(name, "must be two fractions above 0, of the life before and after a crack 0.003 in deep; "
                         "Manson's are [0.1, 0.1], [0.05, 0.5] and [0.08, 0.25]")  # fmt: skip
    return shares


def _slope(steepest: float, flattest: float) -> Parser:
    """A parser for the exponent of a line that falls with life or time."""

    def parse(value: Any, name: str) -> float:
        if (number := to_number(value, NUMBER, name)) > 0:
            raise InputError(name, f"is {number:g}, but the line falls, so its exponent is negative; write {-number:g}")
        return number_parser(at_least=steepest, at_most=flattest)(number, name)

    return parse


def _with_unit(dimension: Dimension, example: str) -> Parser:
    """A parser that takes no bare number: seconds, minutes and hours are all in use, and none looks wrong."""

    def parse(value: Any, name: str) -> float:
        number = number_parser(dimension, above=0)(value, name)
        if not unit_written(value):
            raise InputError(name, f'needs its unit; write it as in "{number:g} {example}"')
        return number

    return parse


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(name, f"is {value!r:.60}; give true or false, without quotes")
    return value


@dataclass(frozen=True)
class PartitionLine(Spec):
    """One line of strain-range partitioning: inelastic strain range = coefficient·N^exponent, with N in cycles."""

    coefficient: float = quantity(required=True, above=0, at_most=10)
    exponent: float = key(_slope(-2, -0.2), required=True)


@dataclass(frozen=True)
class StrainLife(Spec):
    """The life N, in cycles, of a smooth bar under a strain range Δε. Left out, `method` follows from the keys.

    "universal-slopes": Δε = 3.5(σu/E)N^−0.12 + D^0.6·N^−0.6, with D from `reduction_of_area`, in percent.
    "constants": Δε/2 = (σf′/E)(2N)^b + εf′(2N)^c, from the `strength_` and `ductility_` keys. Constants that were
    fitted to cycles, or to ranges, need `life_basis` or `strain_basis` to say so.
    "langer": EΔε/2 = ED/(4√N) + `endurance_amplitude`, which is σu/2 unless given; `design` applies its factors.
    "partitioning": the lines `pp`, `cc`, `cp` and `pc`, with the parts of the inelastic strain that are creep.
    "frequency-modified": Δεp = C₂(Nν^(κ−1))^−β and Δσ = A′Δεp^η·ν^κ₁, with ν in `frequency_unit`.

    The first two allow for a mean stress σm. "morrow" multiplies the elastic term by 1 − kσm/σf′, and "both-terms"
    also multiplies the plastic term by that to the power c/b. The other three ignore it.

    The cyclic curve, εa = σa/E + (σa/K′)^(1/n′), is in amplitudes. Creep is screened for if the rupture curve
    σ = 1.75σu(t/`rupture_time`)^`rupture_exponent` and a `frequency` are given, or allowed for by `creep_fractions`.
    """

    exclusive = (("creep_fractions", "rupture_time"),)

    method: str = choice(tuple(_METHOD_KEYS))
    reduction_of_area: float | None = key(_percentage)
    strength_coefficient: float | None = quantity(STRESS, above=0)
    strength_exponent: float | None = key(_slope(-0.3, -0.02))
    ductility_coefficient: float | None = quantity(above=0, at_most=100)
    ductility_exponent: float | None = key(_slope(-2, -0.2))
    life_basis: str | None = choice(("reversals", "cycles"))
    strain_basis: str | None = choice(("amplitude", "range"))
    mean_stress_rule: str | None = choice(("morrow", "both-terms", "none"))
    mean_stress_factor: float | None = quantity(above=0, at_most=10)
    cyclic_coefficient: float | None = quantity(STRESS, above=0)
    cyclic_exponent: float | None = quantity(at_least=0.01, below=1)
    endurance_amplitude: float | None = quantity(STRESS, above=0)
    design: bool | None = key(_flag)
    rupture_time: float | None = key(_with_unit(TIME, "min"))
    rupture_exponent: float | None = key(_slope(-1, -0.01))
    frequency: float | None = key(_with_unit(FREQUENCY, "cycles/min"))
    creep_factor: float | None = quantity(above=0, at_most=1)
    creep_life: str | None = choice(CREEP_ESTIMATES)
    creep_fractions: tuple[float, float] | None = key(_two_fractions)
    tensile_creep: float | None = key(_share)
    compressive_creep: float | None = key(_share)
    pp: PartitionLine | None = key(table_parser(PartitionLine))
    cc: PartitionLine | None = key(table_parser(PartitionLine))
    cp: PartitionLine | None = key(table_parser(PartitionLine))
    pc: PartitionLine | None = key(table_parser(PartitionLine))
    plastic_coefficient: float | None = quantity(above=0, at_most=100)
    plastic_exponent: float | None = quantity(at_least=0.2, at_most=2)
    frequency_exponent: float | None = quantity(at_least=0, at_most=1.5)
    stress_coefficient: float | None = quantity(STRESS, above=0)
    hardening_exponent: float | None = quantity(at_least=0.01, below=1)
    stress_frequency_exponent: float | None = quantity(at_least=-0.5, at_most=0.5)
    frequency_unit: str | None = unit_name(FREQUENCY)

    @property
    def partition(self) -> dict[str, float]:
        """The parts of the inelastic strain range that are of each kind, where they are not zero."""
        tensile, compressive = self.tensile_creep or 0.0, self.compressive_creep or 0.0
        parts = {
            "pp": 1 - max(tensile, compressive),
            "cc": min(tensile, compressive),
            "cp": tensile - compressive,
            "pc": compressive - tensile,
        }
        return {kind: part for kind, part in parts.items() if part > 1e-12}

    @property
    def allows_for_creep(self) -> bool:
        """Whether any of the four methods for high temperature is in use."""
        return bool(self.frequency or self.creep_fractions or self.method == "partitioning")

    @property
    def keys_of_life_alone(self) -> list[str]:
        """The keys in use that change the curve's lives, but not its stresses and strains."""
        changed = {"mean_stress_rule": self.mean_stress_rule == "both-terms", "design": self.design}
        changed["mean_stress_factor"] = self.mean_stress_factor not in (None, 1)
        return self._given("rupture_time", "creep_fractions", "tensile_creep") + [k for k, on in changed.items() if on]

    def to_dict(self, *, defaults: bool = True) -> dict[str, Any]:
        return super().to_dict(defaults=defaults) | dict(self._as_given)

    def _fill(self) -> None:
        written = [name for name in _KEPT_AS_WRITTEN if isinstance(getattr(self, name), str)]
        self._set("_as_given", {name: getattr(self, name) for name in written})

    def _check(self) -> None:
        given = [name for name in self._stated if name != "method"]
        used = {method: {*keys.needed, *keys.optional} for method, keys in _METHOD_KEYS.items()}
        self._default("method", max(used, key=lambda method: len(used[method].intersection(given))))
        for name in given:
            if name not in used[self.method]:
                others = " or ".join(f'"{method}"' for method in used if name in used[method])
                raise InputError(name, f'is not used by the "{self.method}" method; remove it, or use {others}')
        self._need(_METHOD_KEYS[self.method].needed, f'the "{self.method}" method')
        if self._given(*_CYCLIC):
            self._need(_CYCLIC, "the cyclic curve")
        if self.method in ("universal-slopes", "constants"):
            self._check_mean_stress()
        if self.method == "universal-slopes" and self._given(*_SCREENING):
            self._need(_RUPTURE, "creep screening")
            self._default("creep_factor", 0.3)
            self._default("creep_life", "likely")
        elif self.method == "constants":
            self._default("life_basis", "reversals")
            self._default("strain_basis", "amplitude")
            if (self.ductility_exponent or 0.0) >= (self.strength_exponent or 0.0):
                raise InputError("ductility_exponent", "must be steeper than strength_exponent; are the two swapped?")
        elif self.method == "langer":
            self._default("design", False)
        elif self.method == "partitioning":
            self._need(tuple(self.partition), "a cycle with these parts of creep")

    def _check_mean_stress(self) -> None:
        self._default("mean_stress_rule", "morrow")
        if self.mean_stress_rule != "none":
            self._default("mean_stress_factor", 1.0)
        elif self.mean_stress_factor is not None:
            raise InputError("mean_stress_factor", 'is not used with mean_stress_rule = "none"; remove one of them')

    def _default(self, name: str, value: object) -> None:
        """A default that holds for some methods only, so that the others' stored keys stay free of it."""
        if getattr(self, name) is None:
            self._set(name, value)

    def _need(self, names: tuple[str, ...], user: str) -> None:
        if missing := [name for name in names if getattr(self, name) is None]:
            rest = f", with {', '.join(missing[1:])}" if missing[1:] else ""
            raise InputError(missing[0], f"is missing, and {user} needs it; add it{rest}")
