"""The growth laws of Miller, Mohamed and de los Rios (1986) for short and long surface cracks."""

from dataclasses import dataclass, fields

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.problem.fields import Spec, quantity
from fecrack.reading.units import LENGTH, RATE


@dataclass(frozen=True)
class ShortCracks(Spec):
    """A crack of surface length a grows by the faster of two laws in γ, the plastic shear strain range.

    Short: da/dN = short_coefficient·γ^short_exponent·(barrier − a).
    Long: da/dN = long_coefficient·γ^long_exponent·a − threshold_rate.

    The coefficients are the same in every unit of length. The defaults are Miller's, for an annealed 0.4% carbon
    steel in reversed torsion at constant amplitude. Under rising stress he took a barrier of 100 µm.
    """

    short_coefficient: float = quantity(default=6.0, above=0)
    short_exponent: float = quantity(default=2.24, above=0, at_most=20)
    barrier: float = quantity(LENGTH, 0.33, above=0)
    long_coefficient: float = quantity(default=17.4, above=0)
    long_exponent: float = quantity(default=2.68, above=0, at_most=20)
    threshold_rate: float = quantity(RATE, 8.26e-7, at_least=0)

    @property
    def defaulted(self) -> list[str]:
        """The keys that were left to Miller's steel."""
        return [field.name for field in fields(self) if field.name not in self._stated]

    def _check(self) -> None:
        # A barrier is a few grains away at most, and a threshold rate about an atom's spacing.
        for name, most, unit in (("barrier", 5.0, ""), ("threshold_rate", 5e-5, "/cycle")):
            if (value := getattr(self, name)) > most:
                raise InputError(name, f"is {value:g} mm{unit}; it must be at most {most:g}. The paper's lengths are "
                                 f'in microns, so write "{value:g} um{unit}" if you mean that')  # fmt: skip

    def slopes(self, plastic_shear_ranges: Floats) -> tuple[Floats, Floats]:
        """How fast the short law's rate falls with length, and the long law's rises, per cycle."""
        return (
            self.short_coefficient * plastic_shear_ranges**self.short_exponent,
            self.long_coefficient * plastic_shear_ranges**self.long_exponent,
        )

    def matching_lengths(self, plastic_shear_ranges: Floats) -> Floats:
        """Where the laws give one rate, in mm. Beyond the barrier that rate is negative, and the crack stops."""
        short, long = self.slopes(plastic_shear_ranges)
        return (short * self.barrier + self.threshold_rate) / (short + long)
