"""The bend bar and the single-edge specimen in tension."""

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from verification import calculix
from verification.cases import calculix_3d
from verification.evidence import Bench, Findings, Skipped, case
from verification.figures import histories, label, mark
from verification.problems import ALUMINIUM, FIRST_NODE, last, make_case

WIDTH = 50.0
DEPTHS = np.array([0.2, 0.3, 0.5, 0.7])
THREE_POINT, PURE_BENDING, FREE, CLAMPED = "three-point bend", "pure bending", "free ends", "clamped"
#: Each has a moment of P·W at its crack, or none. The inner rollers are too far from it to be felt.
LOADINGS = {
    THREE_POINT: fc.Specimen("SEN(B)", WIDTH, 10),
    PURE_BENDING: fc.Specimen("SEN(B)", WIDTH, 10, span=8 * WIDTH, inner_span=4 * WIDTH),
    FREE: fc.Specimen("SEN(T)", WIDTH, 10),
    CLAMPED: fc.Specimen("SEN(T)", WIDTH, 10, grip_distance=10 * WIDTH),
}
#: K·B·√W/P and E·B·v/P at the `DEPTHS`, from a separate program with quadratic elements.
TABLE = {
    THREE_POINT: ([4.69, 6.09, 10.60, 23.39], [7.156, 12.55, 35.61, 128.4]),
    PURE_BENDING: ([5.019, 6.548, 11.26, 24.25], [7.637, 13.47, 38.22, 135.4]),
    FREE: ([1.084, 1.611, 3.540, 9.424], [1.462, 2.814, 9.881, 44.98]),
    CLAMPED: ([1.044, 1.485, 2.759, 4.839], [1.401, 2.554, 7.231, 19.38]),
}
_PERFECTLY_PLASTIC = ALUMINIUM.replace(tangent_modulus=0)
#: Near clamps change K the most, and make a smaller deck.
_DECKS = {
    THREE_POINT: fc.Specimen("SEN(B)", WIDTH, 15, 6),
    "four-point bend": fc.Specimen("SEN(B)", WIDTH, 15, 6, inner_span=2 * WIDTH),
    FREE: fc.Specimen("SEN(T)", WIDTH, 15, 6),
    CLAMPED: fc.Specimen("SEN(T)", WIDTH, 15, 6, grip_distance=3 * WIDTH),
}


def stress_under_roller(x: Floats, span: float = 4.0, period: float = 40.0) -> Floats:
    """Filon's series for the stress along an uncracked bar of unit width, on the section under a unit line force.

    x runs from the supported face. The bar and its three forces repeat, with no load between one set and the next.
    """
    wave = 2 * np.pi / period * np.arange(1, 1500)[:, None]
    face, here = wave / 2, wave * (0.5 - x)
    force, supports = 2 / period, 2 / period * np.cos(wave * span / 2)
    even = (face * np.cosh(face) - np.sinh(face)) * np.cosh(here) - here * np.sinh(here) * np.sinh(face)
    odd = (face * np.sinh(face) - np.cosh(face)) * np.sinh(here) - here * np.cosh(here) * np.cosh(face)
    waves = (force + supports) * even / (np.sinh(wave) + wave) - (force - supports) * odd / (np.sinh(wave) - wave)
    mean_moment = span**2 / 8 / period
    return np.asarray(waves.sum(axis=0) + 12 * (0.5 - x) * mean_moment)


def three_point_by_series() -> Floats:
    """The table's K for pure bending, times the ratio of Filon's stress to beam theory's under the weight function."""
    solution, ratios = ElasticSolution(fc.Specimen("SEN(T)", 1.0, 0.1)), []
    for depth in DEPTHS:
        edges = np.linspace(0, depth, 41)
        x = (edges[1:] + edges[:-1]) / 2
        true, beam = (solution.k_of_pressure(depth, edges, stress) for stress in (stress_under_roller(x), 6 - 12 * x))
        ratios.append(true / beam)
    return np.array(ratios) * TABLE[PURE_BENDING][0]


@case(
    source="a table from a separate program with quadratic elements, two of whose meshes agree within 0.1%. For "
    "three-point bending also Filon's series for the uncracked bar, and E399's expression as others restate it.",
    assumed="a span of 4 W in three-point bending, and clamps 10 W apart. Each roller's force is spread.",
    tolerance="1% for K and 2% for compliance. The bound of the known miss was set after it was seen.",
    quick=True,
)
def edge_crack_calibration(bench: Bench, found: Findings) -> None:
    """K and mouth compliance of the SEN(B) and SEN(T), at a/W = 0.2, 0.3, 0.5 and 0.7.

    The K that a run uses meets the table for every loading. In three-point bending that is E399's, which a laboratory
    reports, and the computed one misses for the two shorter cracks. Most of that gap is the table's: Filon's series
    puts K 0.9% and 0.6% below it there. The spread roller and the mesh each take about 0.2% more. For a very short
    crack, E399's expression tends to beam theory, which overstates the stress opposite a roller by 4.6%. So a notch
    under 0.2 W takes the computed K.
    """
    plot = found.axes()
    for name, specimen in LOADINGS.items():
        crack, (k_factor, compliance) = fc.calibrate(specimen, DEPTHS), TABLE[name]
        used = [ElasticSolution(specimen).k_per_force(depth * WIDTH) * np.sqrt(1000 * WIDTH) for depth in DEPTHS]
        found.close(f"{name}: the K·B·√W/P of a run", used, k_factor, 0.01)
        if name == THREE_POINT:
            ratio = crack.k_factor / k_factor
            found.near(f"{name}: computed K over the table's, a/W 0.2 and 0.3", ratio[:2], 1, 0.01, known=0.015)
            found.close(f"{name}: computed K·B·√W/P, a/W 0.5 and 0.7", crack.k_factor[2:], k_factor[2:], 0.01)
            found.close(f"{name}: the same at every depth, by series", crack.k_factor, three_point_by_series(), 0.01)
        else:
            found.close(f"{name}: computed K·B·√W/P", crack.k_factor, k_factor, 0.01)
        found.close(f"{name}: mouth E·B·v/P", crack.mouth_compliance, compliance, 0.02)
        plot.plot(DEPTHS, 100 * (crack.k_factor / k_factor - 1), ".-", label=name)
    mark(plot, DEPTHS, 100 * (three_point_by_series() / TABLE[THREE_POINT][0] - 1), "three-point, by series")
    label(plot, "a/W", "K above the table (%)")

    depths = np.array([0.002, 0.02, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9])
    bar, strip = (LOADINGS[name].replace(notch=0.9 * WIDTH) for name in (THREE_POINT, FREE))
    found.close("free ends: Tada's K over the computed, a/W 0.002 to 0.9", _handbook_over_own(strip, depths), 1, 0.01)
    found.report("E399's K over the computed, a/W 0.02, 0.1, 0.2, 0.4, 0.6", _handbook_over_own(bar, depths[1:6]))


def _handbook_over_own(specimen: fc.Specimen, depths: Floats) -> Floats:
    handbook = np.array([specimen.geometry.handbook_factor(depth) for depth in depths])
    return np.asarray(handbook / fc.calibrate(specimen, depths).k_factor)


@case(
    source="CalculiX, run on the exported decks.",
    assumed="perfect plasticity, since CalculiX 2.20 softens under kinematic hardening. The clamps are 3 W apart.",
    tolerance="as for the other specimens: 0.5% in compliance and 0.01 in level. 2% in the first node's gap.",
)
def edge_cracks_in_calculix(bench: Bench, found: Findings) -> None:
    """Six cycles of closure in plane stress, and an elastic cycle in bricks, for each way of loading an edge crack."""
    if not calculix.available():
        raise Skipped(calculix.MISSING)
    plot, results = found.axes(), {}
    for name, specimen in _DECKS.items():
        plane = {"element_size": 0.25, "mesh": "conforming", "steps": 6, "release": "min"}
        closure = make_case(specimen, _PERFECTLY_PLASTIC, fc.ConstantK(max_k=30, until=16.5), **plane)
        solid = {"element_size": 0.5, "mesh": "conforming", "steps": 1, "state": "3d", "layers": 2}
        elastic = make_case(specimen, _PERFECTLY_PLASTIC, fc.ConstantK(max_k=4, ratio=0.5, until=15.5), **solid)
        results[name], bricks = bench.solve([closure, elastic])
        theirs = calculix.closure_run(closure, bench.scratch, last_increments=40)
        found.near(f"{name}: first-node opening", last(results[name], FIRST_NODE), theirs.opening, 0.01)
        gap = 1e3 * results[name].snapshots[-1].gaps[-1, -2]
        found.close(f"{name}: first node's gap at maximum load (µm)", gap, theirs.tip_opening_um[-1], 0.02)
        mark(plot, last(results[name], "crack_length"), theirs.opening)
        calculix_3d.compare_compliance(bricks, bench, found, f"{name}, in bricks:")
    histories(plot, results, FIRST_NODE)
