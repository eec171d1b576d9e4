"""A dimensionless rule for how fast load may be shed, and the planner that applies it to one test."""

import itertools
import math

import numpy as np

import fecrack as fc
from fecrack.studies.planner import ShedTest
from verification.evidence import Bench, Findings, case
from verification.figures import label
from verification.problems import ALUMINIUM, TITANIUM, last

_STEEL = fc.Material(preset="Alloy 718")
#: Specimen, material and starting ΔK. Each starts at a/W = 0.25.
_TESTS = (
    ("M(T)", 100, ALUMINIUM, 12),
    ("M(T)", 300, ALUMINIUM, 30),
    ("M(T)", 50, TITANIUM, 25),
    ("C(T)", 50, ALUMINIUM, 15),
    ("C(T)", 25, _STEEL, 30),
    ("C(T)", 127, TITANIUM, 44),
    ("ESE(T)", 38, TITANIUM, 25),
    ("ESE(T)", 100, _STEEL, 60),
)
_RATES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
_DEPTHS = (2, 4, 8)
_TOLERANCE = 0.02


def _artefacts(bench: Bench, tests: list[ShedTest], rate: float) -> list[float]:
    """Each test's artefact at this |C|·(K0/σ0)², or NaN where the shed does not fit its specimen."""
    fitting = {}
    for number, test in enumerate(tests):
        gradient = -rate / (math.pi * test.zone(test.delta_k))
        if test.shed_start + math.log(test.target_delta_k / test.delta_k) / gradient < 0.7 * test.specimen.shape.back:
            fitting[number] = test.case(gradient)
    sheds = bench.solve(fitting.values())
    baselines = bench.solve(
        tests[number].baseline(last(shed, "crack_length")) for number, shed in zip(fitting, sheds, strict=True)
    )
    values = {number: last(shed) - last(base) for number, shed, base in zip(fitting, sheds, baselines, strict=True)}
    return [values.get(number, math.nan) for number in range(len(tests))]


@case(
    source="McClung's closing question: is there a dimensionless limit on the shed rate?",
    assumed="strip yield with α 1 at R = 0.1; eight tests on three specimens, three materials and widths from 25 to "
    "300 mm, each precracked at constant K over four plastic zones.",
    tolerance="none; this is reported as it comes out.",
)
def shed_collapse(bench: Bench, found: Findings) -> None:
    """The closure artefact against |C|·(K0/σ0)² and the depth of the shed.

    K0 is the starting Kmax, and the depth is the starting ΔK over the final one. The artefact is the effective level
    at the end of the shed, less that of a crack grown there at the final ΔK alone.

    It does collapse, with a scatter that grows with the artefact and the depth. Once the faces stay propped it
    levels off, lower in an M(T) than in a pinned specimen. A rate is left out where the shed is too long for the
    specimen, as the slow ones are.
    """
    colours = {"M(T)": "C0", "C(T)": "C1", "ESE(T)": "C2"}
    for depth, plot in zip(_DEPTHS, found.axes(3), strict=True):
        tests = []
        for kind, width, material, start in _TESTS:
            specimen = fc.Specimen(kind, width, width / (8 if kind == "M(T)" else 4))
            tests.append(ShedTest(specimen, material, start, start / depth))
        table = np.array([_artefacts(bench, tests, rate) for rate in _RATES])
        for rate, row in zip(_RATES, table, strict=True):
            fitted = row[np.isfinite(row)]
            if len(fitted) > 1:
                what = f"depth {depth}, rate {rate:g}: least, median, largest of {len(fitted)}"
                found.report(what, [fitted.min(), np.median(fitted), fitted.max()])
        for (kind, *_), column in zip(_TESTS, table.T, strict=True):
            named = kind in plot.get_legend_handles_labels()[1]
            plot.semilogx(_RATES, column, ".-", lw=0.8, color=colours[kind], label=None if named else kind)
        plot.axhline(_TOLERANCE, color="black", ls=":")
        label(plot, "|C|·(K0/σ0)²", "artefact", title=f"ΔK falls {depth} times", ylim=(-0.01, 0.25), xlim=(0.008, 2.5))


@case(
    source="the planner's own promise, checked by running its answer.",
    assumed="R = 0.1, α 1 and a tolerance of 0.02.",
    tolerance="the planned gradient must meet the tolerance, and one a quarter faster must not.",
)
def planner(bench: Bench, found: Findings) -> None:
    """The fastest safe shed for two tests, with finite elements beside it."""
    tests = {
        "Ti-6Al-4V C(T), 25 to 8 MPa√m": (fc.Specimen("C(T)", 50, 12.5), TITANIUM, 25, 8),
        "aluminium M(T), 14 to 5 MPa√m": (fc.Specimen("M(T)", 160, 10), ALUMINIUM, 14, 5),
    }
    plot = found.axes()
    for (name, test), colour in zip(tests.items(), itertools.cycle(("C0", "C1"))):
        plan = fc.plan_shed(*test, tolerance=_TOLERANCE, confirm=True)
        found.report(f"{name}: gradient (1/mm)", plan.gradient)
        found.at_most(f"{name}: its artefact", plan.test.artefact(plan.gradient), _TOLERANCE, digits=4)
        found.at_least(f"{name}: a quarter faster", plan.test.artefact(1.25 * plan.gradient), _TOLERANCE, digits=4)
        found.report(f"{name}: its artefact by finite elements", plan.fe_artefact, digits=4)
        plot.loglog(*np.abs(plan.trials).T, ".-", color=colour, label=name)
    plot.axhline(_TOLERANCE, color="black", ls=":")
    label(plot, "|C| (1/mm)", "artefact")
