"""Simulated tests against measured ones."""

import math

import numpy as np

import fecrack as fc
from fecrack.problem.loading import Stage
from verification.evidence import Bench, Findings, case, validation
from verification.figures import histories, label
from verification.problems import ALUMINIUM, PLATE, make_case, strip_case

_THRESHOLD_LAW = (
    "all the rate constants: Newman's law with 1e-8 mm/cycle, an exponent of 3.5 and an intrinsic threshold of"
)


def _explained(computed: list[float], measured: list[float]) -> str:
    """The part of the measured ratio of the last threshold to the first that the simulation gives, in logarithms."""
    return f"{math.log(computed[-1] / computed[0]) / math.log(measured[-1] / measured[0]):.1%}"


@case(
    source="two measured strain-controlled tests of S355J2 steel, and the Voce-Chaboche constants fitted to them, "
    "both from RESSPyLab (AlbanoCastroSousa/RESSPyLab, MIT).",
    assumed="Poisson's ratio, which has no effect on uniaxial stress.",
    tolerance="10% of the measured stress in the root mean square: the constants are a fit, with no yield plateau.",
    quick=True,
)
def s355_loops(bench: Bench, found: Findings) -> None:
    """The material-point driver on measured cyclic loops."""
    files = [bench.data_file(f"resspylab/example_{number}.csv", "RESSPyLab") for number in (1, 2)]
    for file, plot in zip(files, found.axes(2), strict=True):
        strain, measured = np.loadtxt(file, delimiter=",", skiprows=1, unpack=True)
        loops = fc.drive_material(fc.Material(preset="S355J2"), strain)
        # Weighted by strain travel, so that the rate of sampling plays no part.
        weights, computed = np.abs(np.diff(strain, prepend=0)), loops.stress[loops.reached]
        error, size = (math.sqrt(np.average(each**2, weights=weights)) for each in (computed - measured, measured))
        found.at_most(f"{file.name}: error over measured stress", error / size, 0.1)
        found.report(f"{file.name}: error (MPa)", error, digits=1)
        plot.plot(100 * strain, measured, lw=1, label="measured")
        plot.plot(100 * strain, computed, lw=1, label="computed")
        label(plot, "strain (%)", "stress (MPa)")


@case(
    source="the known order of load interaction; no numbers.",
    assumed="Paris's law with 1e-7 mm/cycle and an exponent of 3, and a notch that shuts.",
    tolerance="a trend: steps of more than 100 cycles in a life of some 20,000.",
    quick=True,
)
def overload_delay(bench: Bench, found: Findings) -> None:
    """An overload delays growth, a larger one more, and an underload after it less."""
    events: dict[str, list[Stage]] = {
        "none": [],
        "1.3 times": [fc.Overload(factor=1.3)],
        "1.6 times": [fc.Overload(factor=1.6)],
        "1.6, then an underload": [fc.Overload(factor=1.6), fc.Underload(ratio=-2.5)],
    }
    before, after = fc.Constant(max_stress=110, until=12), fc.Constant(until=16)
    law, slit = fc.Growth(coefficient=1e-7, exponent=3), PLATE.replace(notch_height=0)
    for model, plot in zip(("fe", "strip-yield"), found.axes(2), strict=True):
        results = bench.solve(
            make_case(slit, ALUMINIUM, before, *event, after, growth=law, type=model) for event in events.values()
        )
        none, small, large, shortened = (result.delay(results[0]) for result in results)
        found.rising(f"{model}: delay (cycles) for none, 1.3, 1.6", [none, small, large], 100, digits=0)
        found.rising(f"{model}: delay with and without the underload", [shortened, large], 100, digits=0)
        histories(plot, dict(zip(events, results, strict=True)), "crack_length", "cycles", title=model)


@validation(
    source="Garr and Hresko, Table 2: thresholds of 6.54, 10.13 and 15.37 MPa√m at R = 0.1 in Alloy 718 C(T)s of "
    "W = 25.4, 50.8 and 127 mm. The sheds' starts, at a/W = 0.25 and ΔK = 12.6, 12.6 and 20.6 MPa√m, follow from "
    "their text and the plastic zones in Table 3.",
    assumed=f"{_THRESHOLD_LAW} 1.9 MPa√m (about their mean effective one); a constant-K precrack of 1 mm; α 1, "
    "which gives the most closure.",
    tolerance="none; this is reported as it comes out.",
)
def size_effect(bench: Bench, found: Findings) -> None:
    """How much of Garr and Hresko's size effect plasticity alone explains, in the strip-yield model.

    Next to none of it: these sheds are slow for so strong an alloy, and all three end at steady closure.
    """
    tests = {25.4: (12.6, -0.2), 50.8: (12.6, -0.08), 127.0: (20.6, -0.08)}
    law, measured = fc.Growth("newman", coefficient=1e-8, exponent=3.5, threshold=1.9), [6.54, 10.13, 15.37]
    results = bench.solve(
        strip_case(
            fc.Specimen("C(T)", width, width / 4 - 1, thickness=9.4),
            fc.Material(preset="Alloy 718"),
            fc.ConstantK(delta_k=start, ratio=0.1, until=width / 4),
            fc.Shed(gradient=gradient, until_delta_k=3.5),
            growth=law,
            elements_per_zone=1,
        )
        for width, (start, gradient) in tests.items()
    )
    computed = [result.threshold or math.nan for result in results]
    found.report("thresholds (MPa√m)", computed, "6.54, 10.13, 15.37", digits=2)
    found.report("part of the effect explained", _explained(computed, measured))
    named = {f"W = {width:g} mm": result for width, result in zip(tests, results, strict=True)}
    histories(found.axes(), named, "growth_rate", "delta_k", xscale="log", yscale="log", ylim=(3e-8, None))


@validation(
    source="Liknes and Stephens: thresholds of 3.1 (ESE(T)), 3.3 (M(T)) and 4.5 MPa√m (C(T)) in Ti-62222 at R = 0.1, "
    "all shed at −0.08/mm from ΔK = 14.2 MPa√m at 7.6 mm.",
    assumed=f"{_THRESHOLD_LAW} 1.5 MPa√m; a 7.5 mm notch in all three; α 1.",
    tolerance="none; this is reported as it comes out.",
)
def geometry_effect(bench: Bench, found: Findings) -> None:
    """How much of Liknes and Stephens's geometry effect plasticity alone explains.

    The strip-yield model follows the whole tests, but feels the T-stress only weakly. Finite elements, which feel
    it in full, give the steady closure of each specimen at ΔK = 4.5 MPa√m, where the C(T) stopped.
    Neither explains the effect: the plastic zone there is far too small to feel the specimen.
    """
    specimens = [
        fc.Specimen("ESE(T)", 38.1, 7.5),
        fc.Specimen("M(T)", 76.2, 7.5),
        fc.Specimen("C(T)", 38.1, 7.5, hole_diameter=0.208 * 38.1, hole_offset=0.358 * 38.1),
    ]
    alloy, measured = fc.Material(preset="Ti-62222"), [3.1, 3.3, 4.5]
    law = fc.Growth("newman", coefficient=1e-8, exponent=3.5, threshold=1.5)
    load = fc.ConstantK(delta_k=14.2, ratio=0.1, until=7.6), fc.Shed(gradient=-0.08, until_delta_k=3)
    results = bench.solve(strip_case(each, alloy, *load, growth=law, elements_per_zone=1) for each in specimens)
    computed = [result.threshold or math.nan for result in results]
    found.report("strip yield: thresholds (MPa√m) of ESE(T), M(T), C(T)", computed, "3.1, 3.3, 4.5", digits=2)
    found.report("strip yield: part of the effect explained", _explained(computed, measured))
    steady = fc.ConstantK(delta_k=4.5, ratio=0.1, until=22.04)
    for state in ("plane-stress", "plane-strain"):
        runs = bench.solve(
            make_case(each.replace(notch=22), alloy, steady, state=state, elements_per_zone=80) for each in specimens
        )
        levels = np.array([run["opening_effective"][-50:].mean() for run in runs])
        found.report(f"FE, {state}: effective level of ESE(T), M(T), C(T)", levels)
        found.report(f"FE, {state}: part of the effect explained", _explained(list(1 / (1 - levels)), measured))
    named = {each.type: result for each, result in zip(specimens, results, strict=True)}
    histories(found.axes(), named, "growth_rate", "delta_k", xscale="log", yscale="log", ylim=(3e-8, None))
