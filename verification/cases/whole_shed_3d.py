"""A whole load shed through a real thickness: its cost, and where its faces touch."""

import numpy as np

import fecrack as fc
from fecrack.analysis.cores import thread_count
from fecrack.meshing.mesh import edge_shares
from fecrack.plots.style import OPENING, new_figure
from fecrack.plots.through_thickness import PRESSURE, draw_contact
from fecrack.results.thickness import thickness_gap
from verification import costs
from verification.evidence import Bench, Findings, case
from verification.figures import label
from verification.problems import (
    CONTACT_K,
    EFFECTIVE,
    EXAMPLES,
    LAST_CONTACT,
    MIDDLE,
    SURFACE,
    WHOLE_SHED,
    last,
    with_model,
)

_RANGES = (30, 20, 15, 10, 7, 4.4)
_KILLED_AFTER = 120


@case(
    source="none; Newman's paper asks whether the free surfaces cause the remote contact of a threshold test.",
    assumed="examples/whole_shed_3d.toml, whose thickness of 2 mm is assumed. The command is killed two minutes "
    "after its first checkpoint, and resumed.",
    tolerance="it must reach ΔK = 4.4 MPa√m in under 8 GB. "
    "The aim for its time is 15 minutes on two cores, which is only reported.",
)
def whole_shed_3d(bench: Bench, found: Findings) -> None:
    """The whole shed in three dimensions, killed and resumed, beside plane stress and plane strain."""
    cost, kept, seconds = costs.cost_with_a_kill(EXAMPLES / "whole_shed_3d.toml", bench.scratch / "shed", _KILLED_AFTER)
    solid = cost.result
    strain, stress = bench.solve([with_model(WHOLE_SHED, state="plane-strain"), WHOLE_SHED])
    runs = {"3D": solid, "plane stress": stress, "plane strain": strain}
    found.at_most("ΔK at the end (MPa√m)", last(solid, "delta_k"), 4.401)
    found.rising("advances: none, kept by the kill, in all", [0, kept, len(solid)], 0, digits=0)
    found.at_most("peak memory (GB)", cost.megabytes / 1024, 8, digits=1)
    found.report(f"minutes on {thread_count(None)} threads, with the kill", seconds / 60, "15", digits=1)
    for name, run in runs.items():
        levels = [run.at(delta_k=max(each, last(run, "delta_k")))[EFFECTIVE] for each in _RANGES]
        found.report(f"{name}: effective level at ΔK = {', '.join(map(str, _RANGES))}", levels)
    for name, run in runs.items():
        ends = [last(run, LAST_CONTACT), last(run, CONTACT_K) - last(run)]
        found.report(f"{name}, at the end: last contact, and K of the contact at maximum load over Kmax", ends)
    if gap := thickness_gap(WHOLE_SHED.replace(specimen=solid.case.specimen), stress.history):
        found.report("the last mean that a plane-stress run's warning predicts", last(stress) - gap.too_high[-1])
    _report_contact(solid, found)
    _draw(runs, found)


def _report_contact(solid: fc.Result, found: Findings) -> None:
    shot, front = solid.snapshots[-1], solid.front
    assert shot.face_map is not None and front is not None
    found.report(
        "at the end: first node at the surface, and in the middle", [last(solid, SURFACE), last(solid, MIDDLE)]
    )
    found.report("at the end: local effective level at the same places", front.history[EFFECTIVE][-1, [-1, 0]])
    propped = solid["delta_k"][solid[LAST_CONTACT] >= 1]
    found.report("the faces never part below ΔK (MPa√m)", propped[0] if len(propped) else "they always part", digits=1)
    areas = np.outer(edge_shares(shot.face_x), edge_shares(front.z))
    for name, pressures in (("minimum", shot.face_map.pressures[0]), ("maximum", shot.face_map.pressures[-1])):
        along, planes = np.nonzero(pressures > 1e-6)
        if len(along):
            forces = (areas * pressures).sum(axis=0)[::-1].cumsum()
            shallow = front.depth[::-1][np.searchsorted(forces, 0.9 * forces[-1])]
            extent = [shot.face_x[along].min(), shot.face_x[along].max(), front.depth[planes].max(), shallow]
            found.report(f"contact at {name} load: from x, to x, deepest node, depth of 90% of its force (mm)", extent)
            touching = areas[along, planes].sum() / front.z[-1] / (shot.crack_length - solid.case.specimen.notch)
            found.report(f"contact at {name} load: its area over that of the wake", touching, digits=4)


def _draw(runs: dict[str, fc.Result], found: Findings) -> None:
    found.figure, (levels, face) = new_figure(1, 2, (11, 4.2), width_ratios=(1.1, 1))
    for (name, run), colour in zip(runs.items(), ("black", "C0", "C2"), strict=True):
        shed = run["stage"] == 2
        levels.plot(run["delta_k"][shed], run[EFFECTIVE][shed], color=colour, lw=2, label=name)
        levels.plot(run["delta_k"][shed], run[LAST_CONTACT][shed], ":", color=colour, lw=1.2)
    label(levels, "delta_k", OPENING, xscale="log", ylim=(0, 1.03), title="Effective level, and last contact (dotted)")
    levels.set(xticks=_RANGES, xticklabels=[f"{each:g}" for each in _RANGES], xlim=(31, 4.3))
    solid = runs["3D"]
    shot = solid.snapshots[-1]
    cells = draw_contact(face, shot, 0, reach=1.05 * (shot.crack_length - solid.case.specimen.notch))
    face.set_title("Contact at the end, at minimum load")
    found.figure.colorbar(cells, ax=face, label=PRESSURE, format="%g", extend="both")
