"""What to tell the user of a fitted material: what its data cannot show, and what a crack will make of it."""

from collections.abc import Iterator, Mapping

import numpy as np

from fecrack.arrays import Floats
from fecrack.lab.fitted_material import Compared, constants_of
from fecrack.lab.strain_history import History
from fecrack.lab.uniaxial import VOCE_STRESS, YIELD, loop_tips
from fecrack.problem.material import Material

_PROOF_STRAIN, _LOW_YIELD = 0.002, 0.45
# Assumed: the amplitude of plastic strain beside a tip, and the gain in stress up to it that is worth a warning.
_TIP_STRAIN, _LARGE_GAIN = 0.1, 1.5
# A constant is loose if its standard error is this part of it, and a fit is poor at this part of the rms stress.
_LOOSE, _POOR = 0.25, 0.1


def proof_stress(constants: Floats) -> float:
    """That of the stable loops, without any Voce hardening."""
    return float(loop_tips(constants, np.array([_PROOF_STRAIN]))[0] - constants[VOCE_STRESS])


def doubt_of_yield(constants: Floats) -> Iterator[str]:
    """A yield stress so low that the mesh suffers."""
    if (share := constants[YIELD] / proof_stress(constants)) < _LOW_YIELD:
        yield (
            f"the yield stress is only {share:.0%} of the 0.2% proof stress. Elements are sized by the plastic zone at "
            f"the yield stress, so they will be {share**-2:.1f} times as large as at the proof stress. Raise "
            "model.elements_per_zone by that much, or give a higher --yield-stress."
        )


def notes_on_use(material: Material, constants: Floats, peak: float) -> list[str]:
    """What the material does outside the data, whose highest stress is `peak`."""
    before = " before any Voce hardening" if material.voce_stress else ""
    return [
        f"The yield stress is where loops begin to bend. Their 0.2% proof stress is {proof_stress(constants):.0f} MPa"
        f"{before}. The strip-yield model will flow at {material.strip_flow_stress:.0f} MPa.",
        f"A tip sees larger strains than most tests. At a plastic strain of ±{_TIP_STRAIN:.0%} the stable loop peaks "
        f"at {_stress_at_tip(constants):.0f} MPa, where the data reach {peak:.0f} MPa.",
    ]


def doubt_beyond(constants: Floats, peak: float) -> Iterator[str]:
    """Hardening that is mostly extrapolated."""
    if (gain := _stress_at_tip(constants) / peak) > _LARGE_GAIN:
        yield (
            f"the fit goes on hardening beyond the data, to {gain:.1f} times their highest stress at a plastic strain "
            f"of ±{_TIP_STRAIN:.0%}. Closure depends on that; add a test at a larger strain, or raise a curve's "
            "--max-strain."
        )


def _stress_at_tip(constants: Floats) -> float:
    return float(loop_tips(constants, np.array([_TIP_STRAIN]))[0])


def doubts_of_test(history: History, test: Compared, modulus: float) -> Iterator[str]:
    """A test that the fit does not follow."""
    weights = history.measured.weights
    size = np.sqrt(weights @ test.given**2)
    if test.error > _POOR * size:
        yield (
            f"the fit misses {test.name} by {test.error / size:.0%} of its stress. Look at the plot for spikes, a "
            'slipped extensometer or several tests in one file, or give --start "rest" or "stable".'
        )
        return
    squares, late = weights * (test.fitted - test.given) ** 2, np.cumsum(weights) > 0.95
    at_end, before = (np.sqrt(squares[rows].sum() / max(weights[rows].sum(), 1e-9)) for rows in (late, ~late))
    if at_end > max(2 * before, 0.03 * size):
        yield (
            f"the fit misses the end of {test.name} by {at_end:.0f} MPa, and the rest by {before:.2g}. If the specimen "
            "had cracked or buckled by then, remove those rows."
        )
    if not 0.75 < modulus / history.modulus < 1.33:
        yield (
            f"the modulus is {modulus / 1e3:.0f} GPa, but the elastic slope of {test.name} is about "
            f"{history.modulus / 1e3:.0f} GPa. Check its strain, and any --modulus."
        )


def doubts_of_hardening(material: Material, reverses: bool, accumulated: float) -> Iterator[str]:
    """A kind of hardening that the tests cannot show."""
    if not reverses:
        yield (
            "no test yields in reverse, so kinematic hardening cannot be told from isotropic. All of it is taken as "
            "kinematic, with no cyclic hardening or softening. Closure depends on that; add a reversed test."
        )
    elif not accumulated:
        yield (
            "stable loops do not show the Voce terms, so there are none: this is the material once it has settled. "
            "To fit its cyclic hardening or softening, add a test that starts from rest."
        )
    elif material.voce_stress and (reached := -np.expm1(-material.voce_rate * accumulated)) < 0.8:
        yield (
            f"the tests end with only {reached:.0%} of the Voce term spent, so voce_stress is an extrapolation. A tip "
            "spends all of it; add a test with more cycles."
        )


def doubt_of_loose(material: Material, errors: Mapping[str, float], amplitude: float) -> Iterator[str]:
    """Constants with large standard errors."""
    sizes = {name: abs(value) for name, value in constants_of(material).items()}
    # A recall is as good as zero while its term is straight over the data.
    sizes |= {name: max(size, 1 / amplitude) for name, size in sizes.items() if name.endswith("recall")}
    if loose := [name for name, error in errors.items() if error > _LOOSE * sizes[name]]:
        yield (
            f"the data do not fix {', '.join(loose)} to within {_LOOSE:.0%}. Other values fit about as well, and may "
            "differ beyond the data; use the constants only together, and add tests at other amplitudes."
        )
