"""Lives of the SAE keyhole specimen.

Every input here was fixed before the first prediction was made. Do not change one to improve a ratio.
"""

from typing import NamedTuple

import numpy as np

import fecrack as fc
from verification.evidence import Bench, Findings, validation
from verification.figures import label


class Steel(NamedTuple):
    """Strengths and strain-life constants, and a Paris law in ΔK at R = 0, in mm/cycle and MPa√m."""

    yield_stress: float
    ultimate_stress: float
    strain_life: tuple[float, float, float, float]  # σf′, b, εf′, c
    cyclic: tuple[float, float]  # K′, n′
    paris: tuple[float, float]


class Test(NamedTuple):
    """Loads in kN, and the reversals to failure of each specimen that had them."""

    steel: str
    min_load: float
    max_load: float
    reversals: tuple[int, ...]


# The Paris laws are Barsom's for ferrite-pearlite and for martensitic steels, as recalled.
STEELS = {
    "Man-Ten": Steel(325, 565, (915, -0.095, 0.26, -0.47), (1200.6, 0.2), (6.9e-9, 3.0)),
    "RQC-100": Steel(565, 820, (1160, -0.075, 1.06, -0.75), (1131.6, 0.1), (1.35e-7, 2.25)),
}
TESTS = (
    Test("Man-Ten", -62.3, 62.3, (148,)),
    Test("Man-Ten", -31.1, 31.1, (4_740,)),
    Test("Man-Ten", -22.2, 22.2, (21_000,)),
    Test("Man-Ten", -8.9, 8.9, (2_428_000,)),
    Test("Man-Ten", 4.4, 27.0, (124_200,)),
    Test("Man-Ten", 4.4, 23.4, (304_100,)),
    Test("RQC-100", -66.7, 66.7, (394,)),
    Test("RQC-100", -62.3, 62.3, (650,)),
    Test("RQC-100", -35.6, 35.6, (9_000,)),
    Test("RQC-100", -17.8, 17.8, (171_240, 308_800, 339_000)),
    Test("RQC-100", -15.6, 15.6, (501_800,)),
    Test("RQC-100", -13.2, 13.2, (1_381_000, 2_232_000)),
    Test("RQC-100", 4.4, 31.2, (632_000,)),
)
# The first is the prediction: it is the usual form, and the one that the constants' source uses for this specimen.
NOMINAL_STRAINS = ("elastic", "cyclic")

_SPECIMEN, _MODULUS = fc.Specimen("C(T)", width=94, notch=30.2, thickness=9.5), 203_000
# Kf is taken as Kt, since the keyhole's radius is some millimetres.
_KT = 3.0
# The committee's own size for a first crack. It is also past the 0.9 mm at which a crack from this root has the K of
# one that includes the notch, as fecrack's does.
_DEPTH = 2.5
# Midway between plane stress and plane strain: the plastic zones run from a small part of the thickness to all of it.
_CONSTRAINT = 2.0
# Newman's opening level at R = 0 under a low load, which turns a law in ΔK into one in ΔKeff.
_LEVEL = 0.825 - 0.34 * _CONSTRAINT + 0.05 * _CONSTRAINT**2


def keyhole_case(test: Test, nominal_strain: str) -> fc.Case:
    """Both steels are tough, so the law has no toughness and the life ends where the ligament yields."""
    steel = STEELS[test.steel]
    (strength, b, ductility, c), (coefficient, exponent) = steel.strain_life, steel.paris
    curve = fc.StrainLife(
        strength_coefficient=strength,
        strength_exponent=b,
        ductility_coefficient=ductility,
        ductility_exponent=c,
        cyclic_coefficient=steel.cyclic[0],
        cyclic_exponent=steel.cyclic[1],
    )
    return fc.Case(
        _SPECIMEN,
        fc.Material(_MODULUS, yield_stress=steel.yield_stress, ultimate_stress=steel.ultimate_stress),
        (fc.Constant(max_force=1e3 * test.max_load, ratio=test.min_load / test.max_load, until=_SPECIMEN.width),),
        fc.Model(type="strip-yield", constraint=_CONSTRAINT),
        fc.Growth(coefficient=coefficient / (1 - _LEVEL) ** exponent, exponent=exponent),
        life=fc.Life(curve, kt=_KT, crack_depth=_DEPTH, nominal_strain=nominal_strain),
    )


@validation(
    source="the SAE Fatigue Design and Evaluation Committee's 16 tests at constant amplitude, as listed in "
    "maorfarid1/FatigueBench-RT (realdata/keyhole_tests.json). Kt, the strengths, and the strain-life and cyclic "
    "constants are as listed in dfieser/lcf-strain-life. Both are second-hand: the committee's report was not seen.",
    assumed="a standard C(T) with W = 94 mm, B = 9.5 mm and a notch of 30.2 mm; Kf = Kt = 3; Morrow's rule; and growth "
    "by strip yield with α = 2 from a depth of 2.5 mm, the committee's size for a first crack. The growth laws are "
    "Barsom's for classes of steel, as recalled, and not for these two: 6.9e-9·ΔK³ for Man-Ten and 1.35e-7·ΔK^2.25 for "
    "RQC-100, in mm/cycle and MPa√m. They are put into ΔKeff with Newman's level of 0.345 at R = 0, and have no "
    "threshold or toughness.",
    tolerance="none on the ratios. The inputs, and the choice of the elastic nominal strain as the prediction, were "
    "fixed before any life was computed from them. The measured lives were known then, and so were three earlier "
    "ratios at R > 0, of 0.76, 0.82 and 0.11, from a trial with the cyclic nominal strain.",
)
def keyhole(bench: Bench, found: Findings) -> None:
    """The whole lives of a notched part in two steels, predicted over measured.

    Every prediction is too short, and most by more than a factor of two. Nothing was changed on seeing that. Several
    choices lean that way: Kf is the whole of Kt; the root is uniaxial; Manson's split is for a small bar, with no fall
    of stress over the first 2.5 mm; growth takes those 2.5 mm as open notch, which does not shut under compression; and
    the life ends at 80% of the ligament's limit load. The tests cannot tell these apart. RQC-100 comes out worst at
    long lives, where its flat strain-life curve makes a small error in stress a large one in cycles.

    At ±62.3 kN, Man-Ten's ligament yields once it has its crack, so no growth is counted. The cyclic nominal strain
    fails there outright: it reads an elastic bending stress of 703 MPa on the cyclic curve, and gives the shortest life
    that fecrack allows, one reversal. Both lives come with warnings.
    """
    lives = {choice: [fc.predict_life(keyhole_case(test, choice)) for test in TESTS] for choice in NOMINAL_STRAINS}
    finite = sum(0 < life.cycles < np.inf for each in lives.values() for life in each)
    found.at_least("loads that get a finite life, counting both nominal strains", finite, 2 * len(TESTS), digits=0)
    ratios: dict[str, list[float]] = {choice: [] for choice in NOMINAL_STRAINS}
    for test, elastic, cyclic in zip(TESTS, *lives.values(), strict=True):
        load = f"±{test.max_load:g}" if test.min_load < 0 else f"{test.min_load:g} to {test.max_load:g}"
        for measured in np.divide(test.reversals, 2):
            for choice, life in zip(NOMINAL_STRAINS, (elastic, cyclic), strict=True):
                ratios[choice].append(life.cycles / measured)
            found.report(
                f"{test.steel}, {load} kN",
                f"{elastic.initiation_cycles:,.0f} to a crack + {elastic.growth_cycles:,.0f} of growth: "
                f"{ratios['elastic'][-1]:.2f} (cyclic nominal strain: {ratios['cyclic'][-1]:.2f})",
                f"{measured:,.0f} cycles",
            )
    for choice, values in ratios.items():
        logs = np.log(values)
        found.report(
            f"{choice}: geometric mean, least and greatest", np.exp([logs.mean(), min(logs), max(logs)]), "", 2
        )
        found.report(f"{choice}: within a factor of two", f"{np.sum(np.abs(logs) <= np.log(2))} of {len(logs)}")

    measured = np.array([reversals / 2 for test in TESTS for reversals in test.reversals])
    kinds = [(test.steel, test.min_load < 0) for test in TESTS for _ in test.reversals]
    for (choice, values), plot in zip(ratios.items(), found.axes(2), strict=True):
        ends = np.array([20, 5e6])
        plot.fill_between(ends, ends / 2, 2 * ends, color="0.9", label="within a factor of two")
        plot.loglog(ends, ends, color="0.5", lw=0.8)
        for steel, is_reversed in dict.fromkeys(kinds):
            rows = [kind == (steel, is_reversed) for kind in kinds]
            style = f"C{list(STEELS).index(steel)}{'o' if is_reversed else '^'}"
            name = f"{steel}, {'R = −1' if is_reversed else 'R > 0'}"
            plot.plot(measured[rows], (measured * values)[rows], style, ms=5, label=name)
        label(plot, "measured cycles", "predicted cycles", title=f"{choice} nominal strain")
