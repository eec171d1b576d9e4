"""A Ramberg-Osgood curve as something to fit."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.lab.uniaxial import StrainPath, loop_tips
from fecrack.problem.fields import number_parser
from fecrack.reading.units import STRAIN, STRESS

CYCLIC, MONOTONIC = CURVES = ("cyclic", "monotonic")
_USUAL_MAX_STRAIN, _LEAST_PLASTIC_STRAIN = 0.02, 0.001
_POINTS = 300


class PowerCurve(NamedTuple):
    """ε = σ/E + (σ/K)^(1/n), at strains that crowd towards the knee, with `weights` that make up for that."""

    name: str
    kind: str
    modulus: float
    strain: Floats
    stress: Floats
    weights: Floats

    @classmethod
    def of(cls, modulus: float | None, coefficient: Any, exponent: Any, kind: str, max_strain: Any) -> "PowerCurve":
        """From the user's values."""
        if modulus is None or coefficient is None or exponent is None:
            missing = "--modulus" if modulus is None else "--exponent" if exponent is None else "--strength-coefficient"
            raise InputError(missing, "is missing; a curve needs --modulus, --strength-coefficient and --exponent")
        coefficient = number_parser(STRESS, at_least=10, at_most=modulus / 5)(coefficient, "--strength-coefficient")
        exponent = number_parser(above=0)(exponent, "--exponent")
        if not 0.005 <= exponent <= 0.7:
            raise InputError("--exponent", f"is {exponent:g}; give the n of σ = K·εpⁿ, which is from 0.005 to 0.7. If "
                             "yours is the power of the stress, give 1 over it")  # fmt: skip
        last = _USUAL_MAX_STRAIN if max_strain is None else number_parser(STRAIN, above=0)(max_strain, "--max-strain")
        if last >= 1:
            raise InputError("--max-strain", f'is {last:g}, or {last:.0%}; give less than 1, or write "{last:g} %"')
        plastic = np.append(0.0, np.geomspace(1e-12, 1, 5000))
        stresses = coefficient * plastic**exponent
        strain = last * np.linspace(0, 1, _POINTS) ** 2
        stress = np.interp(strain, stresses / modulus + plastic, stresses)
        if last - stress[-1] / modulus < _LEAST_PLASTIC_STRAIN:
            raise InputError("--max-strain", f"is {last:.2%}, at which the curve has hardly yielded; raise it, or "
                             "check the units of --modulus and --strength-coefficient")  # fmt: skip
        name = f"the {kind} curve with E = {modulus / 1e3:.4g} GPa, K = {coefficient:.4g} MPa and n = {exponent:.3g}"
        return cls(name, kind, modulus, strain, stress, np.gradient(strain) / np.gradient(strain).sum())

    @property
    def amplitude(self) -> float:
        """The plastic strain at its end."""
        return float(self.strain[-1] - self.stress[-1] / self.modulus)

    def fitted(self, constants: Floats) -> Floats:
        """The same kind of curve of a material, at the same strains."""
        if self.kind == MONOTONIC:
            return StrainPath(self.strain[-1:], np.array([0, _POINTS]), self.strain).stress(constants)
        plastic = self.strain[-1] * np.linspace(0, 1, 4 * _POINTS) ** 3
        tips = loop_tips(constants, plastic)
        return np.interp(self.strain, np.append(0.0, plastic + tips / self.modulus), np.append(0.0, tips))

    def misses(self, constants: Floats) -> Floats:
        """Weighted, so that their squares add up to the mean square."""
        return np.asarray((self.fitted(constants) - self.stress) * np.sqrt(self.weights))

    def notes(self) -> Iterator[str]:
        """What the fit stands for."""
        if self.kind == CYCLIC:
            yield f"The tips of its stable loops follow {self.name}. It is the settled material, with no Voce terms."
        else:
            yield f"Its first loading follows {self.name}."

    def warnings(self) -> Iterator[str]:
        """What the curve cannot show."""
        if self.kind == MONOTONIC:
            yield (
                "a monotonic curve cannot tell kinematic hardening from isotropic. All of it is taken as kinematic, "
                "with no cyclic hardening or softening. Closure depends on that; fit the cyclic curve if you have it."
            )
