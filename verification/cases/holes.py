"""The M(T) with an open hole, the critical distance, and a crack's arrest at a notch."""

import numpy as np

import fecrack as fc
from fecrack.elastic.solution import ElasticSolution
from verification import calculix
from verification.evidence import Bench, Findings, Skipped, case
from verification.figures import label, mark
from verification.problems import ALUMINIUM, EFFECTIVE, FIRST_NODE, largest_gap, last, make_case, with_model

_RADIUS = 1.0
_WIDE = fc.Specimen("M(T)", 400, 1.01, centre_hole=2 * _RADIUS)
_HOLED = fc.Specimen("M(T)", 100, 1.05, centre_hole=2 * _RADIUS)
_MODELS = {"finite elements": "fe", "strip yield": "strip-yield"}
_ALLOY = "E 70 GPa, σy 430 MPa and a tangent modulus of 700 MPa"


def _kirsch(distance: np.ndarray) -> np.ndarray:
    inverse = _RADIUS / (_RADIUS + distance)
    return 1 + inverse**2 / 2 + 1.5 * inverse**4


@case(
    source="calculations: Kirsch's stress beside a hole; Newman's fit for K of two cracks from a hole in a wide plate "
    "(recalled); and Peterson's fit for Kt in a strip, 2 + 0.284y − 0.6y² + 1.32y³ with y = 1 − D/W (recalled).",
    assumed="a plate 200 diameters wide stands for an unbounded one.",
    tolerance="1% in stress and 2% in K. The fit for a strip is itself approximate, and is given 2%.",
    quick=True,
)
def open_hole(bench: Bench, found: Findings) -> None:
    """The stress concentration of a hole, and K and the weight function of the cracks that leave it.

    The weight function is checked by putting Kirsch's stress on the crack's faces, which must give the same K.
    """
    field, solution = fc.notch_field(_WIDE), ElasticSolution(_WIDE)
    found.close("Kt of a small hole", field.kt_gross, 3, 0.01)
    depths = _RADIUS * np.geomspace(0.01, 10, 13)
    found.close("stress ahead of it", field.at(depths) * field.kt_gross / field.kt, _kirsch(depths), 0.01)
    parts = np.array([0.1, 0.3, 0.5, 0.7])
    strips = [fc.notch_field(fc.Specimen("M(T)", 100, 40, height=400, centre_hole=100 * part)).kt for part in parts]
    found.close("net Kt for D/W from 0.1 to 0.7", strips, np.polyval([1.32, -0.6, 0.284, 2], 1 - parts), 0.02)
    lengths = _RADIUS + depths
    near, unit = _RADIUS / lengths, np.sqrt(np.pi * lengths / 1000)
    fit = np.sqrt(1 - near) * np.polyval([2.156, -1.578, 1.425, 0.358, 1], near)
    own = _WIDE.width * np.array([solution.k_per_force(length) for length in lengths]) / unit
    found.close("K, for depths from 0.01 to 10 radii", own, fit, 0.02)
    spans = 1 - np.linspace(1, 0, 201) ** 2
    weighted = [
        solution.k_of_pressure(_RADIUS + depth, _RADIUS + depth * spans, _kirsch(depth * (spans[1:] + spans[:-1]) / 2))
        for depth in depths
    ]
    found.close("K from the weight function", weighted / unit, fit, 0.02)
    stress, factor = found.axes(2)
    stress.semilogx(depths, field.at(depths) * field.kt_gross / field.kt, label="fecrack")
    mark(stress, depths, _kirsch(depths), "Kirsch")
    label(stress, "distance from the hole / radius", "stress / remote stress")
    factor.semilogx(depths, own, label="fecrack")
    mark(factor, depths, fit, "Newman's fit")
    label(factor, "crack depth / radius", "K / S√(πa)")


@case(
    source="calculations: the closed-form stress beside a hole and ahead of a crack, as Taylor and Wang (2000) use "
    "them. Their measured limits were only plotted, so none is compared.",
    assumed="plates at least 200 times as wide as the notch.",
    tolerance="0.5%.",
    quick=True,
)
def critical_distance(bench: Bench, found: Findings) -> None:
    """Kf by the point, line and area methods, on the computed elastic stress."""

    def on_gross_section(specimen: fc.Specimen, distance: float, method: str) -> float:
        return fc.notch_limits(specimen, critical_distance=distance).kf[method] * specimen.net_stress(specimen.width)

    points = [on_gross_section(_WIDE, _RADIUS / size, "point") for size in (0.1, 1, 10)]
    found.close("hole, point method, for radius/a₀ = 0.1, 1 and 10", points, [1.015, 1.519, 2.688], 0.005)
    crack, distances = fc.Specimen("M(T)", 1000, 2.5), 2.5 * np.array([0.01, 0.1, 1, 5])
    lines = [on_gross_section(crack, distance, "line") for distance in distances]
    found.close("crack, line method, against El Haddad", lines, np.sqrt(1 + 2.5 / distances), 0.005)
    ratio = on_gross_section(crack, 0.02, "area") / on_gross_section(crack, 0.02, "line")
    found.close("long crack, area method over line method", ratio, 1.1035, 0.005)
    excess = [
        on_gross_section(crack, a0, "line") / on_gross_section(crack, a0, "point") for a0 in np.geomspace(1, 9, 30)
    ]
    found.close("crack, greatest limit by the point method over El Haddad's", max(excess), 1.061, 0.005)


@case(
    source="calculations: the same model with a plain crack of the same length, and the plain path, which never "
    "coarsens the wake.",
    assumed=f"an M(T) 100 mm wide with a hole of 2 mm and a crack 0.05 mm deep; {_ALLOY}. In 3D, a thickness of "
    "2 mm in four layers.",
    tolerance="0.01 far from the hole. 0.02 against the plain path.",
)
def leaving_a_hole(bench: Bench, found: Findings) -> None:
    """Closure builds up as a crack leaves a hole, and meets that of a plain crack.

    At 200 MPa the hole yields by itself. Inside its plastic zone the two models part ways, and no measurement says
    which is nearer the truth. Finite elements spread that yielding over an area, while the strip-yield model gathers
    it on the crack line. The test suite checks the latter there against bars on a finite-element body.
    """
    loads = [fc.Constant(max_stress=stress, ratio=ratio, until=8) for stress, ratio in ((100, 0), (200, 0), (200, -1))]
    for load, plot in zip(loads, found.axes(3), strict=True):
        title, holed = f"{load.max_stress:g} MPa, R = {load.ratio:g}", []
        for (name, model), colour in zip(_MODELS.items(), ("C0", "C1"), strict=True):
            specimens = _HOLED, _HOLED.replace(centre_hole=None)
            hole, plain = bench.solve(make_case(specimen, ALUMINIUM, load, type=model) for specimen in specimens)
            found.near(f"{name}, {title}: at 8 radii", last(hole), last(plain), 0.01)
            plot.semilogx(hole.crack_length - _RADIUS, hole[EFFECTIVE], colour, label=name)
            plot.semilogx(plain.crack_length - _RADIUS, plain[EFFECTIVE], colour + ":", label="with no hole")
            holed.append(hole)
        gaps = np.interp(holed[0].crack_length, holed[1].crack_length, holed[1][EFFECTIVE]) - holed[0][EFFECTIVE]
        found.report(f"{title}: strip yield less finite elements, least and greatest", [gaps.min(), gaps.max()])
        label(plot, "crack depth from the hole (mm)", EFFECTIVE, title=title)
    for state in ("plane-strain", "3d"):
        specimens = _HOLED.replace(thickness=2), _HOLED.replace(thickness=2, centre_hole=None)
        hole, plain = bench.solve(make_case(each, ALUMINIUM, loads[1], state=state, layers=4) for each in specimens)
        found.near(f"{state}, 200 MPa, R = 0: at 8 radii", last(hole), last(plain), 0.01)
    tuned = make_case(_HOLED, ALUMINIUM, loads[1].replace(until=2))
    slow, quick = bench.solve([with_model(tuned, path="plain"), tuned])
    gap = largest_gap(slow, quick, EFFECTIVE)
    found.at_most("largest difference from the plain path, through the hole's plastic zone", gap, 0.02)


@case(
    source="a calculation: CalculiX, run on the exported mesh and deck.",
    assumed="an M(T) 50 mm wide with a hole of 8 mm, which yields at 180 MPa; perfect plasticity.",
    tolerance="0.5% in compliance and 0.01 in opening, as with no hole.",
)
def calculix_hole(bench: Bench, found: Findings) -> None:
    """A crack that grows inside a hole's plastic zone."""
    if not calculix.available():
        raise Skipped(calculix.MISSING)
    specimen, load = fc.Specimen("M(T)", 50, 4.3, centre_hole=8), fc.Constant(max_stress=180, until=4.7)
    model = {"element_size": 0.05, "mesh": "conforming", "steps": 14, "release": "min"}
    closure = make_case(specimen, ALUMINIUM.replace(tangent_modulus=0), load, **model)
    theirs, ours = calculix.load_point_compliances(closure, bench.scratch)
    found.close("load-point compliance (mm/N)", ours, theirs, 0.005)
    (result,) = bench.solve([closure])
    theirs = calculix.closure_run(closure, bench.scratch).opening
    found.near(f"first-node opening after {len(result)} cycles", last(result, FIRST_NODE), theirs, 0.01)


@case(
    source="no reference: this shows a behaviour, and compares the two models.",
    assumed="a steel M(T) 20 mm wide with a closed slit of 2 mm, at R = −1; E 210 GPa, σy 400 MPa, σu 600 MPa, a "
    "reduction of area of 55%, Kf = 5, an intrinsic threshold of 3 MPa√m, and growth from a depth of 0.01 mm.",
    tolerance="none. The two loads were chosen afterwards, to lie on either side of both models' limits.",
)
def notch_arrest(bench: Bench, found: Findings) -> None:
    """A crack that starts at a sharp notch and arrests, and one at a load 5% higher that breaks the part.

    With no wake, the crack starts well above the threshold. Closure then builds up faster than K does. Whether it
    brings the crack down to the threshold before it levels off decides the part's fate.
    """
    steel = fc.Material(210_000, yield_stress=400, tangent_modulus=2100, ultimate_stress=600, flow_stress=400)
    law = fc.Growth("newman", coefficient=2e-8, exponent=3, threshold=3, toughness=60)
    life = fc.Life(fc.StrainLife(reduction_of_area=55), kf=5, crack_depth=0.01)

    def life_at(stress: float, model: str, until: float = 10) -> fc.LifePrediction:
        load = fc.Constant(max_stress=stress, ratio=-1, until=until)
        slit = fc.Specimen("M(T)", 20, 2, notch_height=0)
        return fc.predict_life(make_case(slit, steel, load, growth=law, type=model).replace(life=life))

    for (name, model), plot in zip(_MODELS.items(), found.axes(2), strict=True):
        lower, higher = 62.0, 65.0
        stopped, broken = life_at(lower, model), life_at(higher, model)
        found.at_least(f"{name}, {lower:g} MPa: arrests (1 is yes)", stopped.outcome == "arrested", 1, digits=0)
        found.at_least("after growing by (mm)", stopped.stages[-1].end_depth - 0.01, 0.01)
        found.at_least(f"{name}, {higher:g} MPa: breaks (1 is yes)", np.isfinite(broken.cycles), 1, digits=0)
        found.report("cycles to a crack, and of growth", [broken.initiation_cycles, broken.growth_cycles], digits=0)
        for stress, prediction in ((lower, stopped), (higher, broken)):
            assert prediction.growth is not None
            depth, rate = prediction.growth.crack_length - 2, np.maximum(prediction.growth.growth_rate, 1e-10)
            plot.loglog(depth, rate, label=f"{stress:g} MPa: {prediction.outcome}")
        label(plot, "crack depth from the notch (mm)", "growth_rate", title=name, ylim=(1e-9, None))
        while higher - lower > 0.1:
            middle = (lower + higher) / 2
            lower, higher = (middle, higher) if life_at(middle, model, 2.5).outcome == "arrested" else (lower, middle)
        found.report("the stress amplitude that parts the two (MPa)", (lower + higher) / 2, digits=1)
