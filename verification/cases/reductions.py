"""How near a laboratory's reductions of a gauge's loop come to the range that the tip felt."""

from typing import Any

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from fecrack.plots.style import new_figure
from fecrack.results.reductions import REDUCTIONS
from verification.evidence import Bench, Findings, case
from verification.problems import ALUMINIUM, EFFECTIVE, EXAMPLES, LAST_CONTACT, WHOLE_SHED, make_case, with_model

_COMPACT = fc.Specimen("C(T)", 50, 10, thickness=2)
_HIGH, _LOW = fc.ConstantK(max_k=20, ratio=0.1, until=14), fc.ConstantK(max_k=4, ratio=0.1, until=11)
_MODELS: dict[str, dict[str, Any]] = {
    "plane stress": {"elements_per_zone": 20},
    "strip yield": {"type": "strip-yield", "elements_per_zone": 20},
    "plane strain": {"state": "plane-strain", "elements_per_zone": 20},
}
_COVERS: dict[str, dict[str, Any]] = {
    "wedge": {"wedge_height": "1 um"},
    "wedge set back": {"wedge_height": "1.2 um", "wedge_length": 0, "wedge_start": 0.5},
    "oxide": {"face_layer": "0.1 um"},
}


def _compact(stage: fc.ConstantK, **model: Any) -> fc.Case:
    return make_case(_COMPACT, ALUMINIUM, stage, **model)


def _tests() -> dict[str, fc.Case]:
    tests = {f"high K, {name}": _compact(_HIGH, **model) for name, model in _MODELS.items()}
    tests["high K, 3D"] = _compact(_HIGH, state="3d")
    tests |= {f"low K, {name}": _compact(_LOW, **model) for name, model in _MODELS.items()}
    tests["low K, 3D"] = _compact(_LOW, state="3d", stations=1)
    for cover, keys in _COVERS.items():
        models = _MODELS | ({"3D": {"state": "3d"}} if cover == "wedge" else {})
        for name, model in models.items():
            test = _compact(_LOW.replace(until=14), stations=1, **model)
            tests[f"{cover}, {name}"] = test.replace(material=test.material.replace(**keys))
    tests["fast shed, plane stress"] = with_model(WHOLE_SHED, elements_per_zone=20, snapshots=1)
    tests["fast shed, 3D"] = with_model(fc.read_case(EXAMPLES / "whole_shed_3d.toml"), stations=1, snapshots=1)
    return tests


def _ranges(result: fc.Result, row: int = -1) -> Floats:
    return np.array([result[name][row] for name in REDUCTIONS])


def _truth(result: fc.Result, row: int = -1) -> float:
    return float(result["k_max"][row] * (1 - result[EFFECTIVE][row]))


@case(
    source="none; only a simulation knows what the tip felt. The 2/π forms are Paris, Tada and Donald's, and the "
    "adjusted compliance ratio (ACR) is E647's, as recalled.",
    assumed="a C(T) with W = 50 mm, a 10 mm notch and B = 2 mm, of the standard sheet's alloy, with a gauge at its "
    "mouth and R = 0.1. High K is 4 mm of growth at Kmax = 20 MPa√m, and low K is 1 mm at 4 MPa√m. The rest of the "
    "C(T)s grow 4 mm at low K, with stations: with a wedge of 1 µm and the default length; with one of 1.2 µm that "
    "begins abruptly 0.5 mm behind the tip; and with 0.1 µm of oxide. The fast shed is examples/whole_shed_3d.toml, an "
    "M(T). Low K and the shed take stations in 3D.",
    tolerance="the errors have no target. With no contact each must be under 0.5%. Stations may move a range by 2%. "
    "The 3D shed must have remote closure. These bounds were set after a trial run.",
)
def reductions(bench: Bench, found: Findings) -> None:
    """Which reduction of a gauge's loop recovers the range that the tip felt? None of them does in every test.

    Each row gives the errors of the 2% offset, the ACR, and the short and long 2/π forms, in per cent of the true
    ΔKeff = Kmax (1 − effective level). Beside them is the true ΔKeff/ΔK. A positive error misses closure.

    - **Contact at the tip is missed by all four.** It shields the tip strongly, but hardly moves a distant gauge. In
      plane stress they are half as much again as the truth at high K, or more, and at low K the offset sees nothing.
      Oxide is missed in the same way. The offset is the least wrong, as the others are meant to give back a part of
      what it takes.
    - **Where there is little closure, there is little error.** That is so in plane strain, and in 3D at low K.
    - **With a wedge under constraint, the truth lies between the offset and the long 2/π form.** The offset is about a
      tenth too low, and the ACR two fifths too high. If the wedge begins far behind the tip, as the 2/π forms suppose,
      they are right and the offset is a third too low. In plane stress, contact at the tip outweighs the wedge.
    - **Remote contact in 3D is overrated by the offset.** The free surfaces touch far behind the tip, which the gauge
      feels more than the front does. The offset then loses most of the true range, and both 2/π forms about two fifths.
      The ACR stays within about a tenth. In plane stress the same shed has contact at the tip too, so the ACR is far
      too high. The offset is near there, probably because its two errors cancel.

    The truth is that of the default mesh, and has [its error](accuracy.md#what-the-default-gives). In 3D it is the mean
    over the thickness. Stations are held against a resolved run only in plane stress.
    """
    tests = _tests()
    no_contact = _compact(_HIGH.replace(ratio=0.8), state="plane-strain")
    with_stations = with_model(WHOLE_SHED, stations=1, snapshots=1)
    # The slowest are last in the table.
    *solved, bare, sparse = bench.solve([*reversed(tests.values()), no_contact, with_stations])
    runs = dict(zip(tests, reversed(solved), strict=True))
    found.at_most("R = 0.8: length in contact (mm)", bare["contact_length"].max(), 0)
    found.close("R = 0.8: the four ranges (MPa√m)", _ranges(bare), bare["delta_k"][-1], 0.005)
    resolved = runs["fast shed, plane stress"]
    found.close("fast shed, plane stress: the four with stations", _ranges(sparse), _ranges(resolved), 0.02)

    solid = runs.pop("fast shed, 3D")
    parting = int(np.flatnonzero(solid[LAST_CONTACT] < 1)[-1])
    found.at_least(
        "fast shed, 3D: remote closure in both rows (1 is yes)", solid["remote_closure"][[parting, -1]], 1, 0
    )
    rows = {name: (run, -1) for name, run in runs.items()}
    rows |= {f"fast shed, 3D, ΔK = {solid['delta_k'][row]:.1f}": (solid, row) for row in (parting, -1)}
    errors = {name: 100 * (_ranges(*place) / _truth(*place) - 1) for name, place in rows.items()}
    for name, (run, row) in rows.items():
        shown = ", ".join(f"{round(error):+d}" for error in errors[name].tolist())
        found.report(
            f"{name}: offset, ACR, short, long (%)", shown, f"ΔKeff/ΔK = {_truth(run, row) / run['delta_k'][row]:.2f}"
        )
    _draw(errors, found)


def _draw(errors: dict[str, Floats], found: Findings) -> None:
    found.figure, plot = new_figure(1, 1, (8.5, 6.2))
    places, over_truth = np.arange(len(errors)), 1 + np.array(list(errors.values())) / 100
    plot.axvline(1, color="black", lw=1)
    for number, (name, marker) in enumerate(zip(REDUCTIONS.values(), "os^v", strict=True)):
        plot.plot(over_truth[:, number], places + 0.16 * (number - 1.5), marker, ms=5, label=name)
    ticks = (0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5)
    plot.set(xscale="log", xlabel="reduced ΔKeff over the true one", ylim=(len(errors) - 0.4, -0.6))
    plot.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    plot.set_xticks([], minor=True)
    plot.set_yticks(places, list(errors))
    plot.legend(loc="upper left")
