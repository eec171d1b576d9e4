"""The finite-element model against CalculiX, a prototype, its own plain path, and itself on other specimens."""

import numpy as np

import fecrack as fc
from verification import calculix
from verification.evidence import Bench, Findings, Skipped, case
from verification.figures import histories, label, mark
from verification.problems import (
    ALUMINIUM,
    EFFECTIVE,
    FIRST_NODE,
    LAST_CONTACT,
    NEAR_TIP,
    PLATE,
    PUBLISHED_SHED,
    SECOND_NODE,
    largest_gap,
    last,
    make_case,
    whole_shed_to,
    with_model,
)

_SPECIMENS = (fc.Specimen("M(T)", 100, 15), fc.Specimen("C(T)", 50, 15), fc.Specimen("ESE(T)", 50, 15))


@case(
    source="CalculiX, run on the exported mesh and deck.",
    assumed="perfect plasticity, since CalculiX 2.20 softens under kinematic hardening.",
    tolerance="0.5% in compliance, as its plane-stress element is a thin brick; 0.01 in opening, as its contact is "
    "a stiff spring and its lift-off is extrapolated from load increments.",
    quick=True,
)
def calculix_agrees(bench: Bench, found: Findings) -> None:
    """Elastic compliance of the three specimens, and a short closure run."""
    if not calculix.available():
        raise Skipped(calculix.MISSING)
    for specimen in _SPECIMENS:
        elastic = make_case(specimen, ALUMINIUM, fc.ConstantK(max_k=20, until=16), element_size=0.125)
        theirs, ours = calculix.load_point_compliances(elastic, bench.scratch)
        found.close(f"{specimen.type} load-point compliance (mm/N)", ours, theirs, 0.005)
    load, material = fc.Constant(max_stress=172, until=12), ALUMINIUM.replace(tangent_modulus=0)
    closure = make_case(PLATE, material, load, element_size=0.25, mesh="conforming", steps=14, release="min")
    (result,) = bench.solve([closure])
    theirs = calculix.closure_run(closure, bench.scratch).opening
    found.near(f"first-node opening after {len(result)} cycles", last(result, FIRST_NODE), theirs, 0.01)
    mark(plot := found.axes(), last(result, "crack_length"), theirs, "CalculiX")
    histories(plot, {"fecrack": result}, FIRST_NODE)


@case(
    source="an independent, unpublished prototype, on McClung's Figure 4 at 14 and 16.5 mm.",
    assumed="the inputs of examples/published_shed.toml. At R = −1 the notch is a closed slit, as in the prototype.",
    tolerance="0.015, for a different mesh away from the tip and a different treatment of the wake.",
    quick=True,
)
def prototype(bench: Bench, found: Findings) -> None:
    """Node measures for both release points, three element sizes and R = −1.

    The prototype found the second node's lift-off as if the first node did not touch, which is the column
    `opening_second_node_extrapolated`. The test suite checks the true lift-off against very small load steps.
    """
    at_max, size = with_model(PUBLISHED_SHED, release="max"), PUBLISHED_SHED.model.element_size or 0.0
    slit = PLATE.replace(notch_height=0)
    rows = {
        "release at maximum, a quarter": (with_model(at_max, element_size=size / 4), [0.458, 0.599], [0.436, 0.569]),
        "release at maximum, half": (with_model(at_max, element_size=size / 2), [0.469, 0.612], [0.434, 0.564]),
        "release at maximum": (at_max, [0.487, 0.570], [0.428, 0.524]),
        "release at minimum": (PUBLISHED_SHED, [0.489, 0.640], [0.429, 0.550]),
        "R = −1": (at_max.replace(specimen=slit, load=at_max.load[0].replace(ratio=-1)), [0.320], [0.284]),
    }
    results = dict(zip(rows, bench.solve(row[0] for row in rows.values()), strict=True))
    plot = found.axes()
    for (name, (_, first, second)), result in zip(rows.items(), results.values(), strict=True):
        ends = [np.flatnonzero(result["stage"] == stage)[-1] for stage in np.unique(result["stage"])]
        found.near(f"{name}: first node", result[FIRST_NODE][ends], first, 0.015)
        found.near(f"{name}: second node, extrapolated", result[f"{SECOND_NODE}_extrapolated"][ends], second, 0.015)
        mark(plot, [14, 16.5][: len(first)], first)
    histories(plot, results, FIRST_NODE)


@case(
    source="fecrack's plain path, which never coarsens the wake and refactorises the whole body.",
    assumed="nothing.",
    tolerance="0.005, and 0.015 for last contact, which hangs on one node far back in the wake.",
)
def tuned_against_plain(bench: Bench, found: Findings) -> None:
    """The largest difference along a shed to ΔK = 11, an overload, an underload and R = −1.

    The second node misses in the shed, as contact turns remote. It then carries next to no force, so a small change
    in the wake moves its lift-off a long way.
    """
    before, after = fc.Constant(max_stress=130, until=12), fc.Constant(until=15)
    cases = {
        "shed": whole_shed_to(11),
        "overload": make_case(PLATE, ALUMINIUM, before, fc.Overload(factor=1.6), after),
        "underload": make_case(PLATE, ALUMINIUM, before, fc.Underload(ratio=-2), after),
        "R = −1": make_case(PLATE, ALUMINIUM, before.replace(ratio=-1), after),
    }
    results = bench.solve(with_model(each, path=path) for path in ("plain", "tuned") for each in cases.values())
    plot = found.axes()
    for name, plain, tuned in zip(cases, results[:4], results[4:], strict=True):
        first, second, effective = (largest_gap(tuned, plain, column) for column in NEAR_TIP)
        found.at_most(f"{name}: first node, effective", [first, effective], 0.005, digits=4)
        found.at_most(f"{name}: second node", second, 0.005, digits=4, known=0.012 if name == "shed" else None)
        found.at_most(f"{name}: last contact", largest_gap(tuned, plain, LAST_CONTACT), 0.015, digits=4)
        plot.plot(np.linspace(0, 1, len(plain)), tuned[EFFECTIVE] - plain[EFFECTIVE], lw=1, label=name)
    label(plot, "part of the run", "effective level, tuned minus plain")


@case(
    source="similitude: in small-scale yielding the tip sees only K. Constraint in plane strain lowers closure.",
    assumed="Kmax = 12 MPa√m, so that the plastic zone is 1/60 of the crack length.",
    tolerance="0.03, for the T-stress that remains; plane strain at least 0.1 lower.",
    quick=True,
)
def three_specimens(bench: Bench, found: Findings) -> None:
    """M(T), C(T) and ESE(T) at equal K, in plane stress and plane strain."""
    load, states = fc.ConstantK(max_k=12, until=16), ("plane-stress", "plane-strain")
    results = bench.solve(make_case(each, ALUMINIUM, load, state=state) for state in states for each in _SPECIMENS)
    stress, strain = results[:3], results[3:]
    spreads = [np.ptp([last(result, column) for result in stress]) for column in NEAR_TIP]
    found.at_most("plane stress: spread in first node, second node, effective", spreads, 0.03)
    found.report("plane stress: effective level of each", [last(result) for result in stress])
    drops = [last(thin) - last(thick) for thin, thick in zip(stress, strain, strict=True)]
    found.at_least("plane strain: lower by", drops, 0.1)
    named = {f"{result.case.specimen.type}, {result.case.model.state}": result for result in results}
    histories(found.axes(), named, EFFECTIVE)
