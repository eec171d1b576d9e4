"""What a residual stress does at a notch's root, before there is a crack."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fecrack.elastic.notch import notch_field
from fecrack.life.curves import telling_mean
from fecrack.life.limits import NotchFactor
from fecrack.problem.case import Case
from fecrack.problem.life import Life
from fecrack.problem.profile import Profile
from fecrack.problem.schedule import Schedule

_PLACES = 200


class RootResidual(NamedTuple):
    """The `stress` that an elastic root would hold, and how far it moves the root's mean after any yielding.

    The plain fatigue limit is multiplied by `limit_factor`. The `description` says what was given and balanced.
    """

    description: str
    stress: float
    mean_shift: float
    limit_factor: float


def elastic_residual(case: Case, life: Life, notch: NotchFactor, schedule: Schedule) -> float:
    """The residual stress at the root, were it elastic, in MPa."""
    specimen, field = case.specimen, case.residual_field
    if case.residual_stress is None:
        return 0.0
    if field is not None and specimen.centre_hole:
        # The field is that of the plate with its hole. Only a further notch at the hole concentrates it.
        further = life.kt / notch_field(specimen).kt if life.kt else 1.0
        return further * _beside_hole(field.profile, specimen.notch_root, life, notch)
    # Cutting the notch concentrates the field as it would a steady force of the same K. At a hole, K is the crack's.
    length = specimen.notch
    return notch.kf * specimen.net_stress(schedule.k_residual(length) / schedule.k_per_force(length))


def _beside_hole(profile: Profile, root: float, life: Life, notch: NotchFactor) -> float:
    """Read where the applied stress is read: at the root, or by the critical distance."""
    if notch.limits is None:
        return float(profile.at(np.array(root)))
    a0, middles = notch.limits.critical_distance, (np.arange(_PLACES) + 0.5) / _PLACES
    if life.distance_method == "line":
        return float(profile.means(np.array([root, root + 2 * a0]))[0])
    if life.distance_method == "area":
        return float(np.average(profile.at(root + a0 * middles), weights=np.sqrt(1 - middles**2)))
    return float(profile.at(np.array(root + a0 / 2)))


def root_residual(case: Case, stress: float, mean_shift: float) -> RootResidual:
    """On Goodman's line, a steady stress σ multiplies the limit by 1 − σ/σu, whatever the R of the load.

    Compression earns nothing: the line overstates its gain, and a crack can start beneath a compressed layer.
    """
    assert case.residual_stress is not None
    strength = case.material.ultimate_stress or case.material.yield_stress
    factor = float(np.clip(1 - mean_shift / strength, 0.0, 1.0))
    return RootResidual(case.residual_stress.describe(case.specimen), stress, mean_shift, factor)


def doubts_of_residual(case: Case, life: Life, residual: RootResidual, depth: float) -> Iterator[str]:
    """What the cycles to a crack, and the fatigue limit, leave out of a residual stress."""
    specimen, field, shift = case.specimen, case.residual_field, residual.mean_shift
    if round(shift) and (life.short_cracks or not life.curve.mean_stress_factor):
        method = "Miller's laws take" if life.short_cracks else "this strain-life curve takes"
        yield (
            f"the residual stress moves the mean at the root by {shift:+.0f} MPa, but {method} no account of a mean "
            "stress. The cycles to a crack are therefore those of a part with no residual stress."
        )
    if life.fatigue_limit and round(shift) < 0:
        yield (
            f"the residual stress lowers the mean at the root by {-shift:.0f} MPa, but is not allowed to raise the "
            "fatigue limit. The part may therefore last for ever at a higher load than is found here."
        )
    elif life.fatigue_limit and round(shift) > 0:
        line = "Goodman's line" if case.material.ultimate_stress else "a line to the yield stress"
        yield (
            f"the residual stress raises the mean at the root by {shift:.0f} MPa, so life.fatigue_limit is lowered to "
            f"{residual.limit_factor * life.fatigue_limit:.4g} MPa along {line}. Give the limit of metal that is free "
            "of residual stress, or it counts twice."
        )
    if field is None:
        if specimen.centre_hole:
            yield (
                f"a residual K does not tell the stress at a hole's edge. It is taken as {residual.stress:.4g} MPa, as "
                f"from a steady load with that K at a depth of {depth:.3g} mm; give the field as points if it is known."
            )
        return
    if specimen.centre_hole and (gap := field.covered[0] - specimen.notch_root) > 0:
        yield (
            f"the residual stress begins {gap:.3g} mm from the hole's edge, where the crack starts, so the edge has "
            f"only the stress that balances the rest. Give a point at x = {specimen.notch_root:g} mm."
        )
    ahead = field.profile.at(specimen.notch_root + np.linspace(0.0, depth, _PLACES))
    if telling_mean(life.curve, case.material, ahead.max() - ahead[:1]).any():
        yield (
            f"the residual stress rises from {ahead[0]:.0f} MPa at the root to {ahead.max():.0f} MPa within the stated "
            f"depth of {depth:.3g} mm. The cycles to a crack do not follow that rise, and may be too many; let growth "
            "take over at a smaller depth."
        )
