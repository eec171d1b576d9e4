"""Compression precracks, and rising load steps."""

import math
from typing import Any

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from verification import calculix
from verification.evidence import Bench, Findings, Skipped, case, validation
from verification.figures import label, mark
from verification.measured import COMPOSITE, COMPOSITE_BAR, COMPOSITE_COMPACT
from verification.problems import ALUMINIUM, make_case

_COMPOSITE = COMPOSITE.replace(ultimate_stress=None)
_COMPOSITE_LAW = fc.Growth("newman", coefficient=1e-7, exponent=3, threshold=1.2)
_PRECRACK = fc.CompressionPrecrack(min_k=-8.42, max_k=-0.42)


def dugdale_k(growth: Floats) -> Floats:
    """The residual K over that of the compression, against the growth over Dugdale's zone for it."""
    return np.clip(np.minimum(np.sqrt(growth), 1 - np.sqrt(growth)), 0.0, None)


@case(
    source="a Dugdale slit that is compressed once and released, and then cut on elastically: K/Kcp is √(Δa/ρ) up to "
    "ρ/4 and 1 − √(Δa/ρ) up to ρ, with ρ = (π/8)(Kcp/σ0)².",
    assumed="an M(T) 400 mm wide with an open notch of 40 mm, perfect plasticity at 430 MPa, Kcp = 12 MPa√m, and 80 "
    "elements per zone. No growth law, so the crack stops when its tip feels under 2% of the range.",
    tolerance="0.02 of Kcp for strip yield, which is Dugdale's model. Finite elements yield in a real zone, and are "
    "only set beside it.",
    quick=True,
)
def precrack_residual_k(bench: Bench, found: Findings) -> None:
    """The residual K that a compression leaves, and where the crack stops.

    In plane stress the real zone is a little shorter than Dugdale's. In plane strain K peaks lower, and much
    closer to the notch.
    """
    plate, material = fc.Specimen("M(T)", 400, 40), ALUMINIUM.replace(tangent_modulus=0)
    zone, plot = 1000 * math.pi / 8 * (12 / 430) ** 2, found.axes()
    models = {"strip yield": {"type": "strip-yield"}, "plane stress": {}, "plane strain": {"state": "plane-strain"}}
    for name, keys in models.items():
        (result,) = bench.solve(
            [make_case(plate, material, fc.CompressionPrecrack(min_k=-12), elements_per_zone=80, **keys)]
        )
        growth, k = (result["crack_length"] - plate.notch) / zone, result["k_residual"] / 12
        gap = np.abs(k - dugdale_k(growth)).max()
        if name == "strip yield":
            found.at_most(f"{name}: largest difference in K/Kcp", gap, 0.02)
        else:
            found.report(f"{name}: largest difference in K/Kcp", gap)
        found.report(
            f"{name}: highest K/Kcp, its Δa/ρ, and Δa/ρ at the stop",
            [k.max(), growth[k.argmax()], growth[-1]],
            "0.5, 0.25",
        )
        plot.plot(growth, k, lw=1.3, label=name)
    places = np.linspace(0, 1, 21) ** 2
    mark(plot, places, dugdale_k(places), "Dugdale")
    label(plot, "growth from the notch over ρ", "residual K over Kcp")


@validation(
    source="Tabernig, Powell and Pippan, ASTM STP 1372 (2000), on 359/SiC: cycles from −8.42 to −0.42 MPa√m gave a "
    "precrack of about 0.05 mm, and rising steps then first moved it at a whole range of 1.1 to 1.3 MPa√m at R = 0.6, "
    "0.1 and −1 alike.",
    assumed="their C(T), and a four-point bend bar for their eight-point one at R = −1; their modulus; perfect "
    "plasticity at 220 MPa, which is 0.9 of their ultimate strength, as they give no yield stress; a closure-free "
    "threshold of 1.2 MPa√m, from their first growth at R = 0.6; and steps of 5% from 1 MPa√m. All were chosen "
    "beforehand.",
    tolerance="a factor of 2 in the precrack, in 3D and in plane strain; 1.1 to 1.5 MPa√m for the first growth.",
)
def tabernig_precrack(bench: Bench, found: Findings) -> None:
    """The length of a measured compression precrack, and the load that first moves it again.

    The threshold is an input, so the test is at R = −1. There a crack that shut at zero load would need twice the
    range, as a closed slit does. The C(T) is 20 zones thick, so plane stress is far out. So is strip yield, unless it
    is constrained in compression too. Both warn.

    The steps also give a resistance curve, whose last arrest is set beside the measured long-crack threshold. It falls
    far short, since these runs have no wedge; [resistance-curves](#resistance-curves) has one.
    """
    precracks: dict[str, dict[str, Any]] = {
        "3D": {"state": "3d"},
        "plane strain": {"state": "plane-strain"},
        "plane stress": {},
        "strip yield, α = 3": {"type": "strip-yield", "state": "plane-strain"},
        "the same in compression too": {"type": "strip-yield", "state": "plane-strain", "compressive_constraint": 3},
    }
    tests = (
        make_case(COMPOSITE_COMPACT, _COMPOSITE, _PRECRACK, growth=_COMPOSITE_LAW, **keys)
        for keys in precracks.values()
    )
    for name, result in zip(precracks, bench.solve(tests), strict=True):
        length = result.headline()["precrack_length"]
        if name in ("3D", "plane strain"):
            found.at_most(
                f"{name}: precrack of {length:.3f} mm, as a factor from 0.05", max(length / 0.05, 0.05 / length), 2, 2
            )
        else:
            found.report(f"{name}: precrack (mm)", length, "0.05")
    plot = found.axes()
    for specimen, ratio, long_crack in (
        (COMPOSITE_COMPACT, 0.6, 2.4),
        (COMPOSITE_COMPACT, 0.1, 4.5),
        (COMPOSITE_BAR, -1, 8.1),
    ):
        steps = fc.RisingSteps(delta_k=1, ratio=ratio, factor=1.05, until=specimen.notch + 0.6)
        (result,) = bench.solve(
            [make_case(specimen, _COMPOSITE, _PRECRACK, steps, growth=_COMPOSITE_LAW, state="plane-strain")]
        )
        values = result.headline()
        found.near(f"R = {ratio:g}: first growth (MPa√m)", values["first_growth_delta_k"], 1.3, 0.2)
        found.report(f"R = {ratio:g}: last arrest (MPa√m)", values["last_arrest_delta_k"], f"{long_crack:g}", 2)
        plot.plot(result.arrests["extension"], result.arrests["delta_k"], ".-", lw=1, label=f"R = {ratio:g}")
    # The range at which a closed slit would feel the threshold, from the part that it feels of a first advance.
    steady = fc.ConstantK(delta_k=2.4, ratio=-1, until=COMPOSITE_BAR.notch + 0.0005)
    (slit,) = bench.solve([make_case(COMPOSITE_BAR.replace(notch_height=0), _COMPOSITE, steady, state="plane-strain")])
    found.report(
        "R = −1 from a closed slit: first growth (MPa√m)", 1.2 * 2 / (1 - slit["opening_effective"][0]), digits=2
    )
    label(plot, "growth from the notch (mm)", "ΔK at arrest (MPa√m)", xlim=(0, None), ylim=(0, None))


@case(
    source="CalculiX, run on the exported deck.",
    assumed="perfect plasticity in plane stress. A C(T) and a three-point bend bar get five advances of a precrack at "
    "Kcp = 20 MPa√m, and then five at R = −2.",
    tolerance="2% of the largest opening behind the tip, at each maximum load.",
)
def precrack_in_calculix(bench: Bench, found: Findings) -> None:
    """Another solver, on the same precrack and the compression that follows it."""
    if not calculix.available():
        raise Skipped(calculix.MISSING)
    load = fc.CompressionPrecrack(min_k=-20, until=6.24), fc.ConstantK(max_k=8, ratio=-2, until=6.49)
    for specimen in fc.Specimen("C(T)", 20, 6), fc.Specimen("SEN(B)", 20, 6):
        test = make_case(specimen, ALUMINIUM.replace(tangent_modulus=0), *load, element_size=0.05, mesh="conforming")
        ours, theirs = (
            bench.solve([test])[0]["tip_opening_um"],
            calculix.closure_run(test, bench.scratch).tip_opening_um,
        )
        found.report(
            f"{specimen.type}: opening behind the tip (µm)", ours, ", ".join(f"{gap:.2f}" for gap in theirs), 2
        )
        found.at_most(
            f"{specimen.type}: largest difference, over the largest opening",
            np.abs(ours - theirs).max() / theirs.max(),
            0.02,
        )
