"""What thickness does to closure, how far that can be trusted, and another group's three-dimensional results."""

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from fecrack.meshing.mesh import edge_shares
from verification import zooms
from verification.evidence import Bench, Findings, Skipped, case
from verification.figures import label
from verification.problems import (
    ALUMINIUM,
    DLR_ALLOY,
    EFFECTIVE,
    LAST_CONTACT,
    MIDDLE,
    SHEET_ASSUMED,
    SHEET_ZONE,
    SURFACE,
    last,
    make_case,
    sheet,
    with_model,
)

#: In plastic zones.
_THICKNESSES = (0.3, 1, 2, 4, 16, 100)
_STATES = ("plane-stress", "plane-strain")

_DLR = "github.com/dlr-wf/3d-aspects-plasticity-induced-crack-closure"
#: For each thickness in mm: their opening level, the part of the wake in contact, and their pressures in MPa.
_ANSYS = {4: (0.5, 0.39, "124, 0"), 1: (0.5, 1.0, "50, 9.5")}
_BRICK, _NOTCH, _RELEASES, _RAMP, _PROFILE_BEHIND = 0.1, 17.0, 40, 10, 2.0


@case(
    source="none; the plane models are the limits, and the level must fall from one towards the other. Newman's "
    "equation and the strip-yield model are shown with α = 1 and 3, which stand for the same two limits.",
    assumed=f"{SHEET_ASSUMED} R is also 0.3. The converged levels are for a growth of r_p/300 a cycle, from one and "
    "four elements in it; their half-widths, up to 0.03, are the element's part of a band alone.",
    tolerance="at R = 0, each thicker sheet has a lower converged mean. The rest is reported.",
)
def thickness_3d(bench: Bench, found: Findings) -> None:
    """The converged mean from B/r_p = 0.3 to 100, at R = 0 and 0.3, beside strip yield and Newman's equation."""
    listed = ", ".join(f"{each:g}" for each in _THICKNESSES)
    for ratio, plot in zip((0.0, 0.3), found.axes(2), strict=True):
        runs = [zooms.ladder(sheet(thickness, ratio=ratio), 300, (1, 4)) for thickness in _THICKNESSES]
        planes = [zooms.ladder(sheet(1, ratio=ratio, state=state), 300, (4, 16)).limit.value for state in _STATES]
        strips = bench.solve(sheet(1, ratio=ratio, type="strip-yield", state=state) for state in _STATES)
        stress_ratio = last(strips[0], "max_force") / (100 * SHEET_ZONE) / ALUMINIUM.yield_stress
        newman = [fc.newman_opening(ratio, stress_ratio, constraint) for constraint in (1, 3)]
        (means, bands), default = np.array([run.limit for run in runs]).T, [last(run.result) for run in runs]
        name = f"R = {ratio:g}"
        if ratio:
            found.report(f"{name}: converged mean at B/r_p = {listed}", means)
        else:
            found.rising(f"{name}: converged mean at B/r_p = {', '.join(listed.split(', ')[::-1])}", means[::-1], 0)
        found.report(f"{name}: the default mesh's mean at B/r_p = {listed}", default)
        found.report(f"{name}: its first node at the surface", [last(run.result, SURFACE) for run in runs])
        found.report(f"{name}: converged plane stress, plane strain", planes)
        found.report(f"{name}: strip yield with α = 1, 3", [last(run) for run in strips])
        found.report(f"{name}: Newman's equation with α = 1, 3", newman)
        plot.errorbar(_THICKNESSES, means, bands, fmt="o-", color="black", ms=4, label="converged")
        plot.plot(_THICKNESSES, default, ".--", color="0.55", label="default mesh")
        plot.plot([0.17, 170], planes, "ks", fillstyle="none", label="plane stress, plane strain")
        plot.plot([0.13, 220], [last(run) for run in strips], "*", color="C0", label="strip yield, α = 1 and 3")
        plot.plot([0.1, 290], newman, "x", color="C1", label="Newman's equation")
        label(plot, "B / plastic zone", "mean effective level", xscale="log", ylim=(0, 0.7), title=name)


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
