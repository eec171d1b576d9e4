"""The real growth of one cycle at which a level is converged, and where the model stops meaning anything."""

import math
from typing import NamedTuple

from fecrack.errors import InputError
from fecrack.meshing.sizes import TipSizes
from fecrack.problem.schedule import Schedule
from fecrack.problem.segments import Cycle

#: With no law, a cycle grows the crack by the plastic zone over this, as is usual in the Paris range (assumed).
USUAL_CYCLES_PER_ZONE = 2000
#: About the distance between the atoms of a metal, in mm (recalled).
ATOMIC_SPACING = 2.5e-7
# A cycle that crosses more of the zone than this tears the material, and leaves no room for an approach.
_FEWEST_CYCLES_PER_ZONE = 20
# The elements in a cycle's growth that the lattice must have room for: if the case states the growth, and if not.
_FEWEST_ELEMENTS, _USUAL_ELEMENTS = 4, 8


class GrowthPerCycle(NamedTuple):
    """The growth `used`, in a plastic `zone`; its `source`; and the `most_elements` into which it can be cut."""

    used: float
    zone: float
    source: str
    most_elements: int
    warnings: tuple[str, ...]

    @property
    def other(self) -> float:
        """Ten times as much, or a tenth if that would be too much."""
        return 10 * self.used if 10 * self.used * _FEWEST_CYCLES_PER_ZONE <= self.zone else self.used / 10


def growth_per_cycle(sizes: TipSizes, schedule: Schedule, cycle: Cycle, rate: float | None) -> GrowthPerCycle:
    """As the case states it, or else its law's `rate`, or else an estimate; within what can be solved."""
    case, where = schedule.case, f"at a = {cycle.crack_length:.5g} mm"
    zone, stated = schedule.zone_of(cycle), case.model.growth_per_cycle
    if stated:
        wanted, source = stated, "as stated"
    elif rate is not None:
        wanted, source = rate, "by the growth law"
    else:
        wanted, source = zone / USUAL_CYCLES_PER_ZONE, "an estimate, as there is no growth law"
    if not case.numerics.finite_elements:
        return GrowthPerCycle(wanted or ATOMIC_SPACING, zone, source, 0, ())
    most = zone / _FEWEST_CYCLES_PER_ZONE
    least = sizes.shortest * _FEWEST_ELEMENTS if stated else max(sizes.shortest * _USUAL_ELEMENTS, ATOMIC_SPACING)
    if least > most:
        raise InputError("--at", f"the plastic zone {where}, {zone:.2g} mm, is too small to refine in a specimen of "
                         "this width; choose a place with a higher K, or check the load's unit")  # fmt: skip
    if stated and not least <= stated <= most * (1 + 1e-9):
        raise InputError("model.growth_per_cycle", f"is {stated:g} mm, but {where} it must lie between {least:.2g} "
                         f"and {most:.2g} mm (r_p/{_FEWEST_CYCLES_PER_ZONE}); bare numbers are in mm")  # fmt: skip
    used, warnings = min(max(wanted, least), most), []
    if not math.isclose(used, wanted):
        limit = "the smallest" if used > wanted else "the largest"
        source = f"{limit} that can be solved"
        warnings.append(
            f"{where} a real cycle grows the crack by {wanted:.2g} mm, and the level is for {used:.2g} mm, {limit} "
            "growth that can be solved. The change with tenfold growth shows how much that matters; the bands of the "
            "threshold and the cycles allow for it."
        )
    if wanted < ATOMIC_SPACING:
        warnings.append(
            f"{where} the growth per cycle is less than the distance between atoms, so a real crack advances only now "
            "and then. The level is a continuum's, and its band does not say how well that stands for the metal."
        )
    return GrowthPerCycle(used, zone, source, 2 ** math.floor(math.log2(used / sizes.shortest) + 1e-9), tuple(warnings))
