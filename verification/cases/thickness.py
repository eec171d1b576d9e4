"""What thickness does to closure, how far that can be trusted, and another group's three-dimensional results."""

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from fecrack.meshing.mesh import edge_shares
from verification.evidence import Bench, Findings, Skipped, case
from verification.figures import label
from verification.problems import (
    DLR_ALLOY,
    EFFECTIVE,
    LAST_CONTACT,
    MIDDLE,
    SHEET_ASSUMED,
    SURFACE,
    last,
    make_case,
    sheet,
    with_model,
)

#: In plastic zones, for each number of elements per zone.
_THICKNESSES = {80: (1, 4), 40: (0.3, 1, 2, 4, 16, 100), 20: (0.3, 1, 2, 4, 16, 100), 10: (0.3, 1, 2, 4, 16, 100)}
_STATES = ("plane-stress", "plane-strain")

_DLR = "github.com/dlr-wf/3d-aspects-plasticity-induced-crack-closure"
#: For each thickness in mm: their opening level, the part of the wake in contact, and their pressures in MPa.
_ANSYS = {4: (0.5, 0.39, "124, 0"), 1: (0.5, 1.0, "50, 9.5")}
_BRICK, _NOTCH, _RELEASES, _RAMP, _PROFILE_BEHIND = 0.1, 17.0, 40, 10, 2.0


@case(
    source="none; the plane models are the limits, and the level must fall from one towards the other.",
    assumed=f"{SHEET_ASSUMED} Other resolutions are named. The layers are the default ones, so they are refined too.",
    tolerance="at the default resolution, each thicker sheet has a lower mean. The rest is reported.",
)
def thickness_3d(bench: Bench, found: Findings) -> None:
    """The mean effective level from B/r_p = 0.3 to 100, at four resolutions, beside the plane models.

    The mean rises by 0.03 to 0.05 from 20 elements per zone to 40, and moves by under 0.01 from there to 80. Plane
    strain does the same, and [then falls](#plane-strain), so that pause is not a limit.
    """
    means, ends = found.axes(2)
    for colour, (count, thicknesses) in enumerate(_THICKNESSES.items()):
        runs = bench.solve(sheet(thickness, per_zone=count) for thickness in thicknesses)
        planes = [last(run) for run in bench.solve(sheet(1, per_zone=count, state=state) for state in _STATES)]
        levels, listed = [last(run) for run in runs], ", ".join(f"{each:g}" for each in thicknesses)
        found.report(f"{count} per zone: mean at B/r_p = {listed}", levels)
        found.report(f"{count} per zone: plane stress, plane strain", planes)
        means.plot(thicknesses, levels, ".-", color=f"C{colour}", label=f"{count} per zone")
        means.plot([0.2, 150], planes, "s", color=f"C{colour}", fillstyle="none")
        for column, style in ((SURFACE, ".-"), (MIDDLE, ".--")):
            ends.plot(thicknesses, [last(run, column) for run in runs], style, color=f"C{colour}")
        if count == 20:
            found.rising("20 per zone: the mean, from the thickest sheet to the thinnest", levels[::-1], 0)
        at_four = runs[thicknesses.index(4)]
        found.report(f"{count} per zone: surface, middle at B/r_p = 4", [last(at_four, SURFACE), last(at_four, MIDDLE)])
    strips = [last(run) for run in bench.solve(sheet(1, type="strip-yield", state=state) for state in _STATES)]
    found.report("strip yield with α = 1, 3", strips)
    means.plot([0.2, 150], strips, "k*", label="strip yield, α = 1 and 3")
    label(
        means,
        "B / plastic zone (squares: plane stress, plane strain)",
        "mean effective level",
        xscale="log",
        ylim=(0, 0.65),
    )
    label(ends, "B / plastic zone", "first node: surface, and middle (dashed)", xscale="log", ylim=(0, 0.65))


@case(
    source="none; each run changes one setting.",
    assumed=f"{SHEET_ASSUMED} B = 4 r_p, with six layers and four load steps.",
    tolerance="0.01 in the mean for layers and load steps. The rest is reported.",
)
def settings_3d(bench: Bench, found: Findings) -> None:
    """What the settings other than the tip element do to the mean, the surface and the middle."""
    base = sheet(4)
    changed = {
        "12 layers": with_model(base, layers=12),
        "12 load steps": with_model(base, steps=12),
        "9 zones of growth": sheet(4, zones=9),
        "one extra cycle": with_model(base, extra_cycles=1),
        "release at minimum load": with_model(base, release="min"),
        "3 layers": with_model(base, layers=3),
    }
    ours, *others = bench.solve([base, *changed.values()])
    for number, (name, run) in enumerate(zip(changed, others, strict=True)):
        change = [last(run, column) - last(ours, column) for column in (EFFECTIVE, SURFACE, MIDDLE)]
        found.report(f"{name}: change in the mean, surface, middle", change)
        if number < 2:
            found.at_most(f"{name}: size of that in the mean", abs(change[0]), 0.01)


def _their_case(thickness: float) -> fc.Case:
    ramp = np.linspace(0.81 * 20, 20, _RAMP + 1)[:-1]
    load = [fc.ConstantK(max_k=k, until=_NOTCH + number * _BRICK) for number, k in enumerate(ramp, 1)]
    load.append(fc.ConstantK(max_k=20, until=_NOTCH + _RELEASES * _BRICK))
    specimen = fc.Specimen("M(T)", 160, _NOTCH, thickness, height=400)
    model = {"element_size": _BRICK, "layers": round(thickness / 2 / _BRICK), "release": "min", "mesh": "conforming"}
    return make_case(specimen, DLR_ALLOY, *load, state="3d", **model)


def _wake_contact(result: fc.Result) -> tuple[float, Floats, Floats, Floats]:
    """At minimum load: the part of the wake that touches; and z, pressure and displacement along their profile."""
    shot = result.snapshots[-1]
    assert shot.face_map is not None and shot.fields is not None
    z, pressures = shot.face_map.z, shot.face_map.pressures[0]
    wake = (shot.face_x > _NOTCH - _BRICK / 2) & (shot.face_x < shot.crack_length - _BRICK / 2)
    touching = (pressures[wake] > 1e-6).mean(axis=0) @ edge_shares(z) / z[-1]
    place = np.abs(shot.crack_length - shot.face_x - _PROFILE_BEHIND).argmin()
    return float(touching), z, pressures[place], shot.fields.displacement[0, shot.fields.face_nodes[place]]


@case(
    source=f"Paysan and Breitbarth's ANSYS results (2022), as read from {_DLR}; the paper was not opened.",
    assumed="a 17 mm notch, a linear ramp of K, and that their opening level is the last contact. An M(T) 160 × 400 "
    "mm; E 66.4 GPa, ν 0.33, σy 344.75 MPa, isotropic hardening with a tangent modulus of 984 MPa; bricks of 0.1 mm "
    "in equal layers; 40 releases at minimum load; Kmax 20 MPa√m at R = 0, ramped from 81% over the first ten.",
    tolerance="0.05 in the last contact. Their level has steps of 0.025.",
)
def paysan_breitbarth(bench: Bench, found: Findings) -> None:
    """Last contact, the area in contact, and the pressure across the wake, in sheets 1 and 4 mm thick.

    The last contact misses, and the cause is their soft contact. Their pressure is in proportion to a penetration
    that is as large as the gap in the middle of the wake, so it spreads further and peaks lower than exact contact
    does. [In CalculiX](#brick-types), contact that soft lowers the surface's level by 0.1, while their kind of brick
    and large displacements move it by under 0.01. The surface's contraction, which contact hardly affects, agrees.
    The thicker sheet needs 15 GB.
    """
    files = [bench.data_file(f"dlr/wake_profile_B{thickness}mm.txt", _DLR) for thickness in _ANSYS]
    try:
        results = bench.solve(map(_their_case, _ANSYS))
    except fc.InputError as error:
        raise Skipped(str(error)) from None
    for (thickness, theirs), result, file, plot in zip(_ANSYS.items(), results, files, found.axes(2), strict=True):
        (level, fraction, ends), name = theirs, f"B = {thickness} mm"
        touching, z, pressure, moved = _wake_contact(result)
        their_z, their_pressure, lift, draw = np.loadtxt(file, delimiter=",", skiprows=1, usecols=(0, 1, 17, 18)).T
        found.near(f"{name}: last contact", last(result, LAST_CONTACT), level, 0.05, known=0.1)
        found.report(f"{name}: part of the wake in contact", touching, f"{fraction:.2f}", 2)
        found.report(f"{name}: pressure at the surface, and in the middle (MPa)", pressure[[-1, 0]], ends, 1)
        mean = their_pressure @ edge_shares(their_z) / their_z[-1]
        found.report(f"{name}: its mean over the thickness (MPa)", pressure @ edge_shares(z) / z[-1], f"{mean:.1f}", 1)
        for what, ours, given in (
            ("the face's height at the surface, and in the middle", moved[[-1, 0], 1], lift[[-1, 0]]),
            ("the surface's movement inwards", -moved[-1:, 2], -draw[-1:]),
        ):
            found.report(f"{name}: {what} (µm)", 1e3 * ours, ", ".join(f"{1e3 * each:.2f}" for each in given), 2)
        plot.plot(their_z, their_pressure, "k--", label="ANSYS")
        plot.plot(z, pressure, ".-", label="fecrack")
        label(plot, "distance from the mid-plane (mm)", "pressure 2 mm behind the front (MPa)", title=name)
