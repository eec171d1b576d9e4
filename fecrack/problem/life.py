"""What a case needs, beyond its growth law, for the whole life of a notched part: the keys of `[life]`."""

from dataclasses import dataclass

from fecrack.errors import InputError
from fecrack.problem.fields import Spec, choice, key, quantity, table_parser
from fecrack.problem.short_cracks import ShortCracks
from fecrack.problem.strain_life import StrainLife
from fecrack.reading.units import INTENSITY, LENGTH, STRESS

RULES = ("miner", "double-linear", "damage-curve")
DISTANCE_METHODS = ("point", "line", "area")
NOMINAL_STRAINS = ("cyclic", "elastic")


@dataclass(frozen=True)
class Life(Spec):
    """How a crack starts at the notch: the strain-life `curve`, the notch factor, and the fatigue limit.

    The notch factor is `kf`; or 1 + `notch_sensitivity`·(Kt − 1); or it comes by `distance_method` from a
    `critical_distance`, which the long-crack `threshold` and the `fatigue_limit` also give; or else it is Kt.
    Those two are ranges, at the load's own R. `kt` replaces the computed Kt. Kt and Kf are on the net section.
    Neuber's rule takes the `nominal_strain` from the "cyclic" curve, unless it is "elastic".

    Growth takes over at `crack_depth`, which beside a hole is what the specimen's notch leaves beyond the radius. Up to
    there, damage is summed by `rule`, or the crack grows by Miller's laws if `short_cracks` is given.
    """

    exclusive = (("kf", "notch_sensitivity", "critical_distance", "threshold"), ("rule", "short_cracks"))

    curve: StrainLife = key(table_parser(StrainLife), required=True)
    fatigue_limit: float | None = quantity(STRESS, above=0)
    threshold: float | None = quantity(INTENSITY, above=0)
    critical_distance: float | None = quantity(LENGTH, above=0)
    distance_method: str | None = choice(DISTANCE_METHODS)
    notch_sensitivity: float | None = quantity(at_least=0, at_most=1)
    kf: float | None = quantity(at_least=1)
    kt: float | None = quantity(at_least=1)
    crack_depth: float | None = quantity(LENGTH, above=0)
    rule: str | None = choice(RULES)
    short_cracks: ShortCracks | None = key(table_parser(ShortCracks))
    nominal_strain: str | None = choice(NOMINAL_STRAINS)

    @property
    def has_elastic_nominal(self) -> bool:
        """Whether the net section's strain is its stress over E."""
        return self.nominal_strain == "elastic"

    def _fill(self) -> None:
        if self.curve is None:
            raise InputError("curve", "is missing; add a [life.curve] table with strain-life constants, or with just "
                             "the reduction_of_area for universal slopes")  # fmt: skip

    def _check(self) -> None:
        by_distance = self._given("threshold", "critical_distance")
        if self.threshold and not self.fatigue_limit:
            raise InputError("fatigue_limit", "is missing; the critical distance needs it beside the threshold")
        if self.distance_method and not by_distance:
            raise InputError("threshold", "is missing; distance_method needs it, or a critical_distance")
        if self.kt and by_distance:
            raise InputError("kt", f"contradicts {by_distance[0]}, which uses the computed stress; keep one of them")
        if self.short_cracks and (unused := self.curve.keys_of_life_alone):
            raise InputError(f"curve.{unused[0]}", "plays no part in Miller's laws, which take only the root's strain "
                             "from the curve; remove it, or remove [life.short_cracks]")  # fmt: skip
        if self.kt and self.kf and self.kf > self.kt:
            raise InputError("kf", f"must be at most kt, {self.kt:g}")
