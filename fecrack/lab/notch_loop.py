"""The compliances of the notch before a crack grew, given or measured, which the adjusted compliance ratio needs."""

import dataclasses
import math

from fecrack.errors import InputError
from fecrack.lab.loops import MeasuredLoop
from fecrack.problem.fields import number_parser
from fecrack.results.compliance_ratio import LEAST_CRACK_PART

FIRST = "first"
#: The notch's open compliance; `FIRST`, for the record's first loop; or a loop from another record.
Notch = float | str | MeasuredLoop | None
# A notch's two compliances differ only by the gauge's nonlinearity.
_MOST_NONLINEAR = 0.02


def with_notch(loops: list[MeasuredLoop], notch: Notch, secant: float | None) -> tuple[list[MeasuredLoop], list[str]]:
    """The loops with the notch's open and secant compliances, and any warnings."""
    if isinstance(notch, str) and notch.strip().lower() == FIRST:
        if len(loops) == 1:
            raise InputError("initial_compliance", f'is "{FIRST}", but the record has only one distinct loop; give the '
                             "notch's compliance as a number")  # fmt: skip
        notch = loops[0]
    if secant is not None and (notch is None or isinstance(notch, MeasuredLoop)):
        raise InputError("initial_secant_compliance", "goes with a number for initial_compliance, the notch's open "
                         "compliance; give that, or leave this out")  # fmt: skip
    if notch is None:
        return loops, []
    if isinstance(notch, MeasuredLoop):
        secant = notch.secant_compliance
        notch = notch.offsets.open_compliance
    initial = abs(number_parser()(notch, "initial_compliance"))
    if initial >= (softest := max(abs(loop.offsets.open_compliance) for loop in loops)):
        raise InputError("initial_compliance", f"must be below the open compliance, {softest:.5g}")
    if secant is not None:
        secant = abs(number_parser()(secant, "initial_secant_compliance"))
        if not initial / 2 < secant < 2 * initial:
            raise InputError("initial_secant_compliance", f"is {secant:.5g}, but must be near to the notch's open "
                             f"compliance, {initial:.5g}; check its unit")  # fmt: skip

    def signed(loop: MeasuredLoop) -> MeasuredLoop:
        sign = math.copysign(1.0, loop.offsets.open_compliance)
        own_secant = None if secant is None else sign * secant
        return dataclasses.replace(loop, initial_compliance=sign * initial, initial_secant_compliance=own_secant)

    loops = [signed(loop) for loop in loops]
    return loops, _doubts(loops, secant / initial if secant else 1.0)


def _doubts(loops: list[MeasuredLoop], secant_over_open: float) -> list[str]:
    doubts = []
    if abs(secant_over_open - 1) > _MOST_NONLINEAR:
        doubts.append(
            f"the notch's secant compliance is {secant_over_open:.3f} of its open one, so it may already have been "
            "cracked, or pressed shut. If so, the adjusted compliance ratio is too high; measure the bare notch."
        )
    # The loops of a whole test begin at the notch, so only those after the first ratio are expected to have one.
    empty = [math.isnan(loop.adjusted_compliance_ratio) for loop in loops]
    if lacking := sum(empty if all(empty) else empty[empty.index(False) :]):
        doubts.append(
            f"{lacking:,} loop(s) have no adjusted compliance ratio: their open compliance is within "
            f"{LEAST_CRACK_PART:.0%} of the notch's, or their secant is below it. Check initial_compliance."
        )
    return doubts
