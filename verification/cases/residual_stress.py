"""Residual stress in both models."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

import fecrack as fc
from fecrack.analysis.run import Interrupted, finish
from fecrack.analysis.simulation import Simulation
from fecrack.arrays import Floats
from fecrack.files.folder import ResultFolder
from fecrack.problem.rows import Rows
from verification import calculix
from verification.evidence import Bench, Findings, Skipped, case
from verification.figures import histories, label, mark
from verification.problems import ALUMINIUM, EFFECTIVE, largest_gap, last, make_case, numerics_with, with_model

_ELASTIC = fc.Material(modulus=70_000, yield_stress=1e9)
_PLATE, _COMPACT = fc.Specimen("M(T)", 100, 10), fc.Specimen("C(T)", 50, 15)
_BAR = fc.Specimen("SEN(B)", 50, 15, inner_span=100)
#: A weld that the crack of a C(T) or a bar meets after 4 mm, having crossed the compression beside it.
_WELD = fc.ResidualStress(weld="tada-paris", peak=200, half_width=3, centre=22)
# Y = K/(σ0·√(πa)) of a free strip at a/W = 0.1 to 0.5, under σ0 and under σ0·x/a.
_EDGE_UNIFORM, _EDGE_LINEAR = (1.189, 1.367, 1.660, 2.111, 2.824), (0.709, 0.779, 0.892, 1.062, 1.326)
# The same of an M(T) under σ0·(1 − 3x²/b²), at 2a/W = 0.1, 0.3, 0.5 and 0.7.
_BALANCED_PLATE = {5: 0.991, 15: 0.919, 25: 0.776, 35: 0.567}


def _points(x: Floats | list[float], stress: Floats | list[float]) -> fc.ResidualStress:
    return fc.ResidualStress(points=Rows(np.column_stack([x, stress])))


def k_of_field(specimen: fc.Specimen, field: fc.ResidualStress, length: float) -> tuple[float, float]:
    """Y for a field of 100 MPa: by the column k_residual, and by the opening behind the tip of an elastic body."""
    size = min(length / 400, specimen.width / 1000)
    stage = fc.ConstantK(max_k=400, ratio=0.5, until=length - size / 2)
    elastic = make_case(specimen.replace(notch=length - 4 * size), _ELASTIC, stage, element_size=size, steps=1)
    result = fc.run(elastic.replace(residual_stress=field))
    low, high = result.snapshots[-1].gaps[[0, -1], -2]
    by_opening = last(result, "k_max") - last(result, "delta_k") * high / (high - low)
    scale = 100 * math.sqrt(math.pi * length / 1000)
    return last(result, "k_residual") / scale, -by_opening / scale


@case(
    source="closed forms for a centre crack in Tada and Paris's and in Terada's weld and in a cosine (recalled, and "
    "checked by quadrature); independent finite elements for a balanced parabola in an M(T); and Wu and Carlsson's "
    "weight function for an edge crack in a free strip.",
    assumed="welds of half width c in a plate 400 c wide, with a/c = 0.5, 1 and 2; a SEN(T) with free ends, stressed "
    "over its crack alone. The finite elements' K is read from the opening behind the tip of an elastic body.",
    tolerance="1% of K. Beyond a weld's tension, where K passes through zero, 1% of the K of its peak stress.",
    quick=True,
)
def residual_k(bench: Bench, found: Findings) -> None:
    """The residual K of centre and edge cracks, by the weight function and in the finite elements' own field."""
    wide, plot, x = fc.Specimen("M(T)", 2000, 2), found.axes(), np.linspace(0, 5 * math.pi, 400)

    def terada(size: float) -> float:
        z = size**2 / 4
        return float(special.i0e(z) - 2 * z * (special.i0e(z) - special.i1e(z)))

    forms: dict[str, tuple[fc.ResidualStress, Callable[[float], float]]] = {
        "Tada and Paris": (
            fc.ResidualStress(weld="tada-paris", peak=100, half_width=5),
            lambda size: math.sqrt((math.hypot(1, size**2) - size**2) / (1 + size**4)),
        ),
        "Terada": (fc.ResidualStress(weld="terada", peak=100, half_width=5), terada),
        "cosine": (_points(x, 100 * np.cos(x / 5)), special.j0),
    }
    sizes = np.linspace(0.05, 3, 60)
    for name, (field, exact) in forms.items():
        *within, beyond = (k_of_field(wide, field, 5 * size) for size in (0.5, 1, 2))
        found.close(f"{name}: Y at a/c = 0.5 and 1", np.ravel(within), np.repeat([exact(0.5), exact(1)], 2), 0.01)
        found.near(f"{name}: Y at a/c = 2, by the column and the field", beyond, exact(2), 0.01)
        plot.plot(sizes, [exact(size) for size in sizes], lw=1.3, label=name)
        mark(
            plot, (0.5, 1, 2), [pair[1] for pair in (*within, beyond)], "finite elements" if name == "cosine" else None
        )
    label(plot, "a/c", "K/(σ0·√(πa))")

    x = np.linspace(0, 50, 201)
    parabola = [k_of_field(_PLATE, _points(x, 100 - 0.12 * x**2), length) for length in _BALANCED_PLATE]
    strip, lengths = fc.Specimen("SEN(T)", 100, 10), (10, 20, 30, 40, 50)
    uniform, linear = (
        [k_of_field(strip, _points([0, a], [at_mouth, 100]), a) for a in lengths] for at_mouth in (100, 0)
    )
    for name, values, reference in (
        ("M(T), parabola", parabola, list(_BALANCED_PLATE.values())),
        ("edge crack, uniform", uniform, _EDGE_UNIFORM),
        ("edge crack, linear", linear, _EDGE_LINEAR),
    ):
        for way, computed in zip(("the column", "the field"), np.transpose(values), strict=True):
            found.close(f"{name}: Y by {way}", computed, reference, 0.01)


def superposed(result: fc.Result, bench: Bench) -> Floats:
    """The level of a test at constant K, if its residual K were only added to the load. It uses no residual stress.

    Each advance is a stage of its own, with the Kmax and R that the tip would feel.
    """
    k_max, shift = result["k_max"], result["k_residual"]
    ratios = (result["ratio"] * k_max + shift) / (k_max + shift)
    ends = result["crack_length"] - result["element_size"] / 1000
    stages = [fc.ConstantK(max_k=k, ratio=r, until=end) for k, r, end in zip(k_max + shift, ratios, ends, strict=True)]
    (shifted,) = bench.solve([result.case.replace(load=stages, residual_stress=None)])
    return np.asarray((shifted[EFFECTIVE] * (k_max + shift) - shift) / k_max)


@case(
    source="the same model with no field, under loads to which the residual K has been added.",
    assumed="the standard sheet's alloy at Kmax = 15 MPa√m and R = 0.3, in a weld with a peak of ±30 MPa. The notch of "
    "the M(T) lies in the weld, and the other two cracks grow into it. Elements are 0.02 mm long, and 0.04 in 3D, "
    "where the plate is 1 mm thick.",
    tolerance="0.01 in the effective level, in every row.",
)
def superposition(bench: Bench, found: Findings) -> None:
    """While the field is small and the faces part behind the tip, a real field acts as its K alone would."""
    fields = {_PLATE: _WELD.replace(half_width=20, centre=None), _COMPACT: _WELD.replace(half_width=10, centre=20)}
    fields[_BAR] = fields[_COMPACT]
    models = {"plane stress": {}, "plane strain": {"state": "plane-strain"}, "strip yield": {"type": "strip-yield"}}
    plot = found.axes()
    for specimen, field in fields.items():
        stage = fc.ConstantK(max_k=15, ratio=0.3, until=specimen.notch + 1.99)
        plane = make_case(specimen, ALUMINIUM, stage, element_size=0.02)
        tests = {name: with_model(plane, **keys) for name, keys in models.items()}
        if specimen is _PLATE:
            tests["3D"] = with_model(plane.replace(specimen=_PLATE.replace(thickness=1)), state="3d", element_size=0.04)
        for name, test in tests.items():
            results = bench.solve(test.replace(residual_stress=field.replace(peak=peak)) for peak in (30, -30))
            gaps = [np.abs(result[EFFECTIVE] - superposed(result, bench)).max() for result in results]
            found.at_most(f"{specimen.type}, {name}: largest difference, each sign", gaps, 0.01, 4)
            if name == "plane stress":
                for result in results:
                    growth, shift = result["crack_length"] - specimen.notch, last(result, "k_residual")
                    plot.plot(growth, result[EFFECTIVE], lw=1.3, label=f"{specimen.type}, ending at {shift:+.1f} MPa√m")
                    mark(plot, growth[::10], superposed(result, bench)[::10])
    label(plot, "growth (mm); circles are by superposition", EFFECTIVE)


def _through_the_weld(specimen: fc.Specimen) -> fc.Case:
    stage = fc.ConstantK(max_k=18, ratio=0.1, until=27)
    return make_case(specimen, ALUMINIUM, stage, element_size=0.02).replace(residual_stress=_WELD)


@case(
    source="the same model with only the field's K, as `k`; and the strip-yield model with the field.",
    assumed="a C(T) 50 mm wide of the standard sheet's alloy, at Kmax = 18 MPa√m and R = 0.1. Its crack grows from 15 "
    "mm through Tada and Paris's weld, of peak 200 MPa and half width 3 mm, at 22 mm. Plane stress.",
    tolerance="none. The failure must be plain, at over 0.05, and both models must show it.",
)
def compressive_band(bench: Bench, found: Findings) -> None:
    """Where superposition fails: a crack leaves the compression beside a weld, and stays shut there.

    Inside the weld the residual K is tensile, so superposition has the crack wide open. But its faces still press on
    each other some millimetres back. Superposition then overstates ΔKeff, and so does any correction of R by a
    residual K. A run warns of this. Past the weld, superposition errs a little the other way.
    """
    levels, faces = found.axes(2)
    for name, kind in ("finite elements", "fe"), ("strip yield", "strip-yield"):
        test = with_model(_through_the_weld(_COMPACT), type=kind, snapshots=[22.5])
        (real,) = bench.solve([test])
        known = fc.ResidualStress(k=Rows(np.column_stack([real["crack_length"], real["k_residual"]])))
        (added,) = bench.solve([test.replace(residual_stress=known)])
        gap = real[EFFECTIVE] - added[EFFECTIVE]
        row = int(np.argmax(gap))
        found.at_least(f"{name}: most by which superposition understates the level", gap[row], 0.05)
        found.report(
            "there: a (mm), and the residual K", [real["crack_length"][row], real["k_residual"][row]], digits=1
        )
        found.report(
            "there: ΔKeff by superposition, over the real one", (1 - added[EFFECTIVE][row]) / (1 - real[EFFECTIVE][row])
        )
        warned = any("compressive band" in warning for warning in real.warnings)
        found.at_least("runs that warn of it", int(warned), 1, digits=0)
        (line,) = levels.plot(real["crack_length"], real[EFFECTIVE], lw=1.3, label=name)
        levels.plot(
            added["crack_length"], added[EFFECTIVE], "--", lw=1, color=line.get_color(), label="by superposition"
        )
        shot = real.snapshots[0]
        faces.plot(shot.face_x[:-1], shot.pressures[0, :-1], lw=1.3, label=name)
    label(levels, "crack_length", EFFECTIVE)
    label(faces, "x (mm), with the tip at 22.5", "contact at minimum load (MPa)", xlim=(14, 23), ylim=(0, 300))


def resumed_midway(test: fc.Case, folder: ResultFolder, advances: int) -> fc.Result:
    """A run that is interrupted after so many advances, and goes on from its files."""
    simulation = Simulation(test)

    def interrupt() -> None:
        if simulation.advances == advances:
            raise KeyboardInterrupt

    try:
        finish(simulation, folder, progress=False, watch=interrupt)
    except Interrupted:
        return fc.run(test, folder.path, resume=True)
    raise AssertionError("the run ended before it could be interrupted")


@case(
    source="the conforming mesh, which keeps every cell and never carries a state to another mesh.",
    assumed="the weld of [compressive-band](#compressive-band) in its C(T) and in a four-point bend bar, and a band of "
    "−200 MPa, 1 mm long, in an M(T), which is also solved 1 mm thick in 3D. For stations, the C(T) has a third of the "
    "load and of the field, and 4,000 advances. That is too many for a conforming mesh, so there the reference is the "
    "following mesh with every advance resolved.",
    tolerance="0.01 in the effective level, in every row and between stations. A resumed run must have the same bits.",
)
def field_on_every_mesh(bench: Bench, found: Findings) -> None:
    """A residual stress outlives remeshing, stations and a resume.

    In one more M(T), a high first load relaxes a weld 1.4 mm wide that lies 10 mm ahead of the tip. A conforming mesh
    is coarse above its path, so there the reference is a finer following one.
    """
    band = _points([0, 10.3, 10.5, 11.3, 11.5, 13, 16], [0, 0, -200, -200, 0, 60, 0])
    plate = make_case(_PLATE, ALUMINIUM, fc.ConstantK(max_k=15, ratio=0.3, until=14), element_size=0.02)
    solid = make_case(
        _PLATE.replace(thickness=1), ALUMINIUM, plate.load[0].replace(until=12.4), state="3d", element_size=0.04
    )
    tests = {"C(T)": _through_the_weld(_COMPACT), "SEN(B)": _through_the_weld(_BAR)}
    tests |= {"M(T)": plate.replace(residual_stress=band), "M(T) in 3D": solid.replace(residual_stress=band)}
    left, right = found.axes(2)
    fixed = dict(zip(tests, bench.solve(with_model(test, mesh="conforming") for test in tests.values()), strict=True))
    following = dict(zip(tests, bench.solve(tests.values()), strict=True))
    for name, result in following.items():
        found.at_most(f"{name}: following against conforming", largest_gap(result, fixed[name], EFFECTIVE), 0.01, 4)
        every = len(result) // 20
        mark(
            left,
            fixed[name]["crack_length"][::every],
            fixed[name][EFFECTIVE][::every],
            "conforming" if name == "C(T)" else None,
        )
    histories(left, following, EFFECTIVE)

    narrow = fc.ResidualStress(weld="terada", peak=420, half_width=0.7, centre=20)
    load = fc.Constant(max_stress=170, ratio=0.1, until=10.2), fc.Constant(max_stress=70, until=21)
    relaxed = make_case(_PLATE, ALUMINIUM, *load, element_size=0.04).replace(residual_stress=narrow)
    with numerics_with(grading=relaxed.numerics.grading._replace(ring_cells=32)):
        finer = fc.run(relaxed)
    apart = largest_gap(fc.run(relaxed), finer, EFFECTIVE)
    found.at_most("a narrow weld at yield, against a mesh with three times the far cells", apart, 0.01, 4)

    with_stations = with_model(tests["C(T)"], stations=3)
    gentle = make_case(_COMPACT, ALUMINIUM, fc.ConstantK(max_k=6, ratio=0.1, until=27), element_size=0.003)
    gentle = gentle.replace(residual_stress=_WELD.replace(peak=200 / 3))
    resolved, crossed, short = bench.solve([gentle, with_model(gentle, stations=1), with_stations])
    for name, result, reference in (
        ("against conforming", short, fixed["C(T)"]),
        ("in the long test", crossed, resolved),
    ):
        curve = result.curve
        gap = curve[EFFECTIVE] - np.interp(curve["crack_length"], reference["crack_length"], reference[EFFECTIVE])
        found.at_most(f"C(T) with stations, {name}", np.abs(gap).max(), 0.01, 4)
    assert crossed.stations is not None
    found.report(
        "advances in the long test, with stations and without", [crossed.stations.advances, len(resolved)], digits=0
    )
    mark(
        right,
        crossed.stations.crack_length,
        np.interp(crossed.stations.crack_length, crossed["crack_length"], crossed[EFFECTIVE]),
        "stations",
    )
    histories(right, {"every advance": resolved}, EFFECTIVE)

    for name, whole, advances in (
        ("C(T)", following["C(T)"], 300),
        ("stations", crossed, 1500),
        ("3D", following["M(T) in 3D"], 40),
    ):
        again = resumed_midway(whole.case, ResultFolder.claim(bench.scratch / name, overwrite=True), advances)
        found.at_most(f"{name}: resumed against unbroken", largest_gap(again, whole, EFFECTIVE), 0, 4)


@case(
    source="CalculiX, run on the exported deck with its initial stress.",
    assumed="perfect plasticity. Eight cycles in a weld of 0.8 of the yield stress, which the first load yields: in "
    "plane stress for an M(T), a C(T) and a clamped SEN(T), and in bricks for the M(T).",
    tolerance="2% in the opening behind the tip at each maximum load. The field itself must change that opening by "
    "more than ten times as much.",
)
def field_in_calculix(bench: Bench, found: Findings) -> None:
    """A deck carries the residual stress, and another solver relaxes it alike."""
    if not calculix.available():
        raise Skipped(calculix.MISSING)
    material, weld = (
        ALUMINIUM.replace(tangent_modulus=0),
        fc.ResidualStress(weld="terada", peak=344, half_width=3, centre=4),
    )
    keys = {"element_size": 0.1, "mesh": "conforming", "release": "min"}
    plate, stage = fc.Specimen("M(T)", 30, 5), fc.ConstantK(max_k=12, until=5.75)
    specimens = plate, fc.Specimen("C(T)", 20, 5), fc.Specimen("SEN(T)", 20, 5, grip_distance=60)
    tests = {specimen.type: make_case(specimen, material, stage, **keys) for specimen in specimens}
    tests["M(T) in bricks"] = make_case(plate.replace(thickness=1), material, stage, state="3d", layers=2, **keys)
    for name, test in tests.items():
        welded, bare = bench.solve([test.replace(residual_stress=weld), test])
        if test.model.three_dimensional:
            deck = bench.scratch / "weld.inp"
            theirs = calculix.peak_gaps(deck, calculix.brick_deck(welded.case, deck))[0]
        else:
            theirs = calculix.closure_run(welded.case, bench.scratch).tip_opening_um
        found.close(f"{name}: opening behind the tip (µm)", welded["tip_opening_um"], theirs, 0.02)
        change = abs(last(welded, "tip_opening_um") / last(bare, "tip_opening_um") - 1)
        found.at_least(f"{name}: its change by the field", change, 0.2, 2)
