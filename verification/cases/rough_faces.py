"""The equivalent wedge, against elastic solutions, other models and its own calibration."""

from typing import Any

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from verification.evidence import Bench, Findings, case
from verification.figures import label, mark
from verification.problems import EFFECTIVE, EXAMPLES, make_case, with_model
from verification.wedges import felt_k, felt_part, parting_k

_PLATE = fc.Specimen("M(T)", 4000, 400)
_ELASTIC = fc.Material(70_000, yield_stress=20_000)
# Strip yield lays a wake at any strength. These constraints keep it from touching while the wedge holds the tip open.
_ELASTIC_MODELS: dict[str, dict[str, Any]] = {
    "finite elements": {},
    "strip yield": {"type": "strip-yield", "constraint": 3, "compressive_constraint": 0.5},
}


def _k_at_minimum(result: fc.Result) -> float:
    return float(result["opening_contact_k"][-1] * result["k_max"][-1])


@case(
    source="the exact contact of a long elastic crack with a rigid layer, t thick on each face, that begins ℓ behind "
    "the tip. The faces part at Kop = E′t√(2π/ℓ)/4. Below that, K/Kop = √m/E(m) and the tip feels Kop/E(m), where E(m) "
    "is the complete elliptic integral of the second kind.",
    assumed="t = 1 µm and ℓ = 0.2 mm, after 40 mm of growth from a notch of 400 mm in an M(T) 4 m wide, in plane "
    "stress and with one station. Nothing yields to speak of.",
    tolerance="2%.",
)
def rigid_wedge(bench: Bench, found: Findings) -> None:
    """The K at the tip of a crack that rests on a rigid layer, and the K at which it leaves it."""
    layer, parting = _ELASTIC.replace(wedge_height=1e-3, wedge_length=0, wedge_start=0.2), parting_k(70_000, 1e-3, 0.2)
    parts, plot = np.array([0, 0.1, 0.25, 0.5, 0.75]), found.axes()
    for (name, model), marker in zip(_ELASTIC_MODELS.items(), "ox", strict=True):
        loads = (fc.ConstantK(max_k=1.05 * parting, ratio=part / 1.05, until=440) for part in parts)
        results = bench.solve(make_case(_PLATE, layer, load, element_size=0.004, stations=1, **model) for load in loads)
        felt = np.array([_k_at_minimum(result) / parting for result in results])
        found.close(f"{name}: the tip's K over Kop, at K/Kop from 0 to 0.75", felt, [*map(felt_part, parts)], 0.02)
        opening = [1.05 * parting * result["opening_last_contact"][-1] for result in results]
        found.close(f"{name}: Kop (MPa√m)", opening, parting, 0.02)
        plot.plot(parts, felt, marker, mfc="none", label=name)
    fine = np.linspace(0, 1, 101)
    plot.plot(fine, [*map(felt_part, fine)], color="black", lw=1, label="exact")
    label(plot, "applied K over Kop", "the tip's K over Kop")


@case(
    source="a half-infinite elastic crack on 300 spans of even pressure, by least complementary energy "
    "(verification/wedges.py), which shares no code with either model.",
    assumed="a wedge of 2 µm and 0.3 mm, rigid or with a strength of 25 MPa, under a minimum K of 0.25 MPa√m. The 3D "
    "body has ν = 0, so that it is plane. Last, an elastic C(T) with a strength of 100 MPa has an underload to R = −2.",
    tolerance="2% in the plane models and 3% in 3D. After the underload, the models within 0.02 in level. With a metal "
    "that yields they were 0.05 apart, as their wakes differ, and the body was made elastic after that.",
)
def smooth_wedge(bench: Bench, found: Findings) -> None:
    """The wedge as it builds up from a notch, and as it is crushed.

    The elastic solution has no memory, so it is set against a wedge that crushes only where the load has not yet
    eased.
    """
    plot, lengths = found.axes(), (0.15, 0.4, 1.0, 4.0)
    for strength, grown in (None, lengths), (25.0, lengths[:2]):
        material = _ELASTIC.replace(poisson=0, wedge_height=2e-3, wedge_length=0.3, wedge_strength=strength)
        exact = [felt_k(70_000, _shape(each), each, 0.25, strength or np.inf) for each in grown]
        kind = "rigid" if strength is None else "crushed"
        for name, model in (_ELASTIC_MODELS | {"3D": {"state": "3d", "layers": 1}}).items():
            loads = (
                fc.ConstantK(max_k=1.3 * k, ratio=0.25 / 1.3 / k, until=400 + each)
                for k, each in zip(exact, grown, strict=True)
            )
            plate = _PLATE.replace(thickness=1)
            results = bench.solve(
                make_case(plate, material, load, element_size=0.005, stations=1, **model) for load in loads
            )
            felt = [_k_at_minimum(result) for result in results]
            found.close(f"{kind}, {name}: the tip's K at minimum load", felt, exact, 0.03 if name == "3D" else 0.02)
            if name == "finite elements":
                plot.plot(grown, felt, ".-", lw=1, label=f"{kind}, finite elements")
        mark(plot, grown, exact, "elastic solution" if strength is None else "")
    label(plot, "growth from the notch (mm)", "the tip's K at minimum load (MPa√m)", xlim=(0, None), ylim=(0, None))

    weak = _ELASTIC.replace(wedge_height=1.5e-3, wedge_strength=100)
    load = fc.ConstantK(max_k=3, ratio=0.1, until=12), fc.Underload(ratio=-2), fc.ConstantK(until=12.02)
    compact, models = fc.Specimen("C(T)", 50, 10), _ELASTIC_MODELS.values()
    tests = (make_case(compact, weak, *load, element_size=0.005, **model) for model in models)
    mesh, strip = ([run[EFFECTIVE][run["stage"] == 1][-1], run[EFFECTIVE][-1]] for run in bench.solve(tests))
    found.near("levels before and after an underload: finite elements against strip yield", mesh, strip, 0.02)
    found.at_least("the level that the underload takes off", mesh[0] - mesh[1], 0.05)


def _shape(grown: float) -> Any:
    def height(behind_tip: Floats) -> Floats:
        return 2e-3 * (1 - np.exp(-behind_tip / 0.3)) * (1 - np.exp((behind_tip - grown) / 0.3))

    return height


@case(
    source="none; the fitted case's own run, and finer runs of it.",
    assumed="examples/e647_7075.toml, and a measured threshold of 2.8 MPa√m at R = 0.1, which is made up.",
    tolerance="the threshold within 1%. The heights of the three models, and their thresholds at R = 0.5, within 10%. "
    "The level that `converge --at` gives, within the error that the run says to expect.",
)
def fitted_wedge(bench: Bench, found: Findings) -> None:
    """An ordinary threshold test is calibrated in 3D and in a plane, and then run at another R.

    The wedge holds the tip open, so the level owes little to the tip's mesh, or to the model.
    """
    solid = fc.read_case(EXAMPLES / "e647_7075.toml")
    tests = {
        "3D": solid,
        "plane strain": with_model(solid, state="plane-strain"),
        "strip yield": with_model(solid, type="strip-yield", state="plane-strain"),
    }
    heights, predicted = [], []
    for name, test in tests.items():
        fitted = fc.fit_faces(test, 2.8)
        other, own = bench.solve([fitted.at_ratio(0.5), fitted])
        found.close(f"{name}: threshold at R = 0.1", own.threshold, 2.8, 0.01)
        heights.append(1e3 * (fitted.material.wedge_height or 0.0))
        predicted.append(other.threshold)
        if name != "strip yield":
            (station,) = fc.converge(fitted, at="end", workers=bench.workers).summary()["stations"]
            level, expected = station[EFFECTIVE], own.headline()["largest_mesh_error"]
            found.near(
                f"{name}: converged last level, with a band of {level['band']:.3f}",
                level["value"],
                own[EFFECTIVE][-1],
                round(expected, 2),
            )
    found.report("heights (µm), in that order", heights, digits=2)
    found.report("thresholds at R = 0.5", predicted, digits=2)
    found.close("heights of the plane models, against 3D", heights[1:], heights[0], 0.1)
    found.close("their thresholds at R = 0.5", predicted[1:], predicted[0], 0.1)
