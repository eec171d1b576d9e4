"""What a user is told of a residual stress: how it was balanced, and where it may not be what they meant."""

from collections.abc import Iterator

import numpy as np

from fecrack.arrays import Floats
from fecrack.problem.profile import Balanced, Profile
from fecrack.problem.specimens import Specimen

# Assumed limits, as parts of the peak: of the stress added to balance a field, and between an M(T)'s two sides.
_IMBALANCE, _LOPSIDED = 0.05, 0.2
_NEGLIGIBLE = 0.005
# Nobody measures right up to an edge, so points may miss one by this part of the length in question.
_MARGIN = 0.02
# The two sides are compared as means over this many stretches, so that one noisy point does not count.
_STRETCHES = 10
_MM_PER_M = 1000.0


def describe_k(k: float | Floats) -> str:
    """A stated K: one value, or rows of crack length and K."""
    if not isinstance(k, np.ndarray):
        return f"a stated K of {_signed(k)} MPa√m at every crack length"
    lengths, values = k.T
    return (
        f"a stated K between {_signed(values.min())} and {_signed(values.max())} MPa√m, for crack lengths from "
        f"{_stretch(lengths[0], lengths[-1])}"
    )


def describe_field(field: Balanced, peak: float, specimen: Specimen) -> str:
    """What balancing did to points with this `peak`, and the part of the section that they cover."""
    section = specimen.shape.mouth, specimen.shape.back
    given = f"a peak of {_signed(peak)} MPa"
    if field.covered != section:
        given += f", given for x from {_stretch(*field.covered)} of the section's {_stretch(*section)}"
    if _imbalance(field, peak) < _NEGLIGIBLE:
        return f"{given}; in equilibrium as given, to {_NEGLIGIBLE:.1%} of its peak"
    where = "" if section in field.spans else ", to the rest of the section"
    return f"{given}; balanced by adding {_addition(field, peak)}{where}"


def doubts_of_k(rows: Floats, specimen: Specimen, shortest: float, longest: float) -> Iterator[str]:
    """Warnings for a K that is stated in rows, and used between these crack lengths."""
    lengths = rows[:, 0]
    yield from _metres(lengths, specimen, "crack lengths")
    slack = _MARGIN * (lengths[-1] - lengths[0])
    if shortest < lengths[0] - slack or longest > lengths[-1] + slack:
        yield (
            f"the residual K is given for crack lengths from {_stretch(lengths[0], lengths[-1])}, but the crack runs "
            f"from {_stretch(shortest, longest)}; beyond its rows K keeps the nearest one's value, so add rows that "
            "cover the path"
        )


def doubts_of_balance(field: Balanced, peak: float, specimen: Specimen, *, is_weld: bool) -> Iterator[str]:
    """A warning if the stress that was given had to be changed by much."""
    if (specimen.shape.mouth, specimen.shape.back) in field.spans and _imbalance(field, peak) > _IMBALANCE:
        check = "its half_width and centre" if is_weld else "its stress-free reference, and where x is measured from"
        yield (
            f"the residual stress is far from equilibrium, and was balanced by adding {_addition(field, peak)}; that "
            f"is right if it is the stress of a larger part from which the specimen was cut; if not, check {check}"
        )


def doubts_of_points(points: Floats, field: Balanced, specimen: Specimen, longest: float) -> Iterator[str]:
    """Warnings for a stress that is given as points, and cut by a crack up to this length."""
    x, stress = points.T
    start, end = specimen.shape.mouth, specimen.shape.back
    low, high = field.covered
    yield from _metres(x, specimen, "x")
    first, slack = -end if specimen.mirrored else start, _MARGIN * (end - start)
    if x[0] < first - slack or x[-1] > end + slack:
        yield (
            f"the residual stress is given for x from {_stretch(x[0], x[-1])}, but the specimen spans only "
            f"{_stretch(first, end)}, and the rest is left out; check that x is measured as crack length is, from "
            f"{_origin(specimen)}"
        )
    # The stress that the notch released counts as much as that which the crack does.
    bare = [(start, min(low, longest))] if low - start > _MARGIN * (longest - start) else []
    bare += [(high, longest)] if longest > high else []
    if bare:
        yield (
            f"the residual stress is not given for x from {' or from '.join(_stretch(*span) for span in bare)}, "
            "which the notch or the crack cuts; only the stress that balances the rest acts there, so add points "
            f"from x = {start:.4g} mm to the end of the path"
        )
    if specimen.mirrored:
        yield from _lopsided(Profile(x, stress), start, end)


def _metres(lengths: Floats, specimen: Specimen, name: str) -> Iterator[str]:
    # Read as metres, they would still fit in the specimen.
    if np.abs(lengths).max() * _MM_PER_M <= 2 * specimen.width:
        yield (
            f"the rows of the residual stress have {name} from only {_stretch(lengths[0], lengths[-1])}; bare "
            "lengths are in mm, so if these are metres, give their unit"
        )


def _lopsided(given: Profile, start: float, end: float) -> Iterator[str]:
    reach = min(-given.x[0], given.x[-1], end)
    if reach <= start:
        return
    edges = np.linspace(start, reach, _STRETCHES + 1)
    difference = np.abs(given.means(edges) - given.means(-edges))
    if difference.max() > _LOPSIDED * abs(given.peak):
        worst = np.argmax(difference)
        yield (
            f"the residual stress differs between the two sides by {difference[worst]:.3g} MPa, "
            f"{difference[worst] / abs(given.peak):.0%} of its peak, {_stretch(*edges[worst : worst + 2])} from the "
            "centre; their mean is used, though the two tips would grow at different rates, so check that x is "
            "measured from the centre, or give one side at a time"
        )


def _origin(specimen: Specimen) -> str:
    if specimen.mirrored:
        return "the centre"
    return "the load line" if specimen.shape.mouth < 0 else "the cracked edge"


def _imbalance(field: Balanced, peak: float) -> float:
    return max(abs(each) for each in field.added) / abs(peak) if peak else 0.0


def _addition(field: Balanced, peak: float) -> str:
    first, last = field.added
    part = _imbalance(field, peak)
    share = f"{part:.0%} of its peak" if part >= _IMBALANCE else f"{part:.1%} of its peak"
    if abs(last - first) <= _NEGLIGIBLE * abs(peak):
        return f"a uniform {_signed((first + last) / 2)} MPa, {share}"
    return f"a stress that runs straight from {_signed(first)} to {_signed(last)} MPa, at most {share}"


def _signed(value: float) -> str:
    return f"{float(f'{value:.3g}') + 0:g}".replace("-", "−", bool(value < 0))


def _stretch(low: float, high: float) -> str:
    return " to ".join(f"{end + 0:.4g}".replace("-", "−", bool(end < 0)) for end in (low, high)) + " mm"
