"""The three-dimensional model against exact results, its prototype and its own plain path."""

from typing import Any
from unittest import mock

import numpy as np
from scipy.signal import convolve

import fecrack as fc
from fecrack.arrays import Floats
from fecrack.elastic.section import Elements, Layered
from fecrack.fe import cycle
from fecrack.meshing.mesh import Mesh, edge_shares
from fecrack.problem.numerics import GRADING
from fecrack.solvers.equations import Equations
from verification.evidence import Bench, Findings, case
from verification.figures import histories, label, mark
from verification.problems import (
    ALUMINIUM,
    CONTACT_K,
    EFFECTIVE,
    FIRST_NODE,
    LAST_CONTACT,
    MIDDLE,
    SHEET_ASSUMED,
    SHEET_ZONE,
    SURFACE,
    WHOLE_SHED,
    largest_gap,
    last,
    make_case,
    numerics_with,
    sheet,
    whole_shed_to,
    with_model,
)

_LEVELS = (EFFECTIVE, FIRST_NODE, LAST_CONTACT)
#: B/r_p and layers; then mean contact-K, and the first node in the middle and at the surface.
_PROTOTYPE = (
    (0.3, 3, 0.480, 0.478, 0.542),
    (1, 5, 0.381, 0.308, 0.552),
    (4, 6, 0.231, 0.178, 0.558),
    (16, 8, 0.162, 0.158, 0.552),
    (128, 10, 0.133, 0.143, 0.548),
)
_PROTOTYPE_FINER = 0.263, 0.218, 0.582


class _HeldFlat(Layered):
    """No node can move through the thickness."""

    def equations(self, mesh: Mesh, elements: Elements, tip: int) -> Equations:
        equations = super().equations(mesh, elements, tip)
        equations.fixed[2::3] = True
        return equations


def held_and_plane_strain(solid: fc.Case) -> tuple[fc.Result, fc.Result]:
    """A 3D case with no thickness strain, and the plane-strain one on the same meshes with the same steps."""
    with mock.patch.object(cycle, "Layered", _HeldFlat), numerics_with(grading=GRADING.solid, stress_tolerance=1e-4):
        return fc.run(solid), fc.run(with_model(solid, state="plane-strain", steps=solid.model.steps))


def front_k(result: fc.Result) -> Floats:
    """The last row's elastic K on each plane, over the nominal K."""
    assert result.front is not None
    return np.asarray(result.front.history["k_max"][-1] / last(result, "k_max"))


def checkerboard(result: fc.Result) -> Floats:
    """The largest alternating part of the pressure at maximum load, in MPa, in the planes xy, xz and yz.

    It is read in the tip-sized bricks from two to eight ahead of the front. The filter, second differences along
    both axes, gives a checkerboard's amplitude and nothing for a field that is linear along either axis.
    """
    snapshot, size = result.snapshots[-1], last(result, "element_size")
    assert snapshot.fields is not None and result.front is not None
    centres = snapshot.fields.nodes[snapshot.fields.cells].mean(axis=1)
    column, row = np.floor((centres[:, :2] - (snapshot.crack_length, 0)) / size).astype(int).T
    near = np.flatnonzero((column >= 2) & (column < 8) & (row < 6))
    near = near[np.lexsort((centres[near, 2], row[near], column[near]))]
    pressure = snapshot.fields.stress[1, near, :3].mean(axis=1).reshape(6, 6, len(result.front.z) - 1)
    pattern = np.outer([1, -2, 1], [1, -2, 1]) / 16
    return np.array([np.abs(convolve(pressure, np.expand_dims(pattern, axis), "valid")).max() for axis in (2, 1, 0)])


def _similar(solid: fc.Case, stress: float, length: float, whole: bool) -> fc.Case:
    """σ0 and r_p scaled, with the thickness and the growth. The plate itself is scaled only if `whole`."""
    specimen, stage, plate = solid.specimen, solid.load[0], length if whole else 1.0
    end = plate * specimen.notch + length * (stage.until - specimen.notch)  # type: ignore[attr-defined]
    return solid.replace(
        specimen=fc.Specimen("M(T)", plate * specimen.width, plate * specimen.notch, length * specimen.thickness),
        material=solid.material.replace(yield_stress=stress * solid.material.yield_stress),
        load=fc.ConstantK(max_k=15 * stress * length**0.5, until=end),
    )


@case(
    source="limits in which three dimensions reduce to two, and dimensional analysis (Roychowdhury and Dodds's "
    "parameter K/(σ0√B), known from their abstract).",
    assumed=f"{SHEET_ASSUMED} The patch test, with hanging nodes, is in tests/test_meshes.py.",
    tolerance="1% in K, which comes from the coarse following mesh; 0.001 where two runs should be the same; 0.025 "
    "for the thin sheet; 0.01 where only the tip's scales are similar; 5% of the yield stress for a checkerboard.",
)
def exact_3d(bench: Bench, found: Findings) -> None:
    """Bricks reproduce the plane solutions where they must, scale as they must, and show no checkerboard.

    With ν = 0, K was expected to be uniform to rounding, and is not. A B-bar brick averages the pressure but not the
    rest of σzz, so the two cancel only on average, and the surface moves a little.
    """
    stage, unstrained = fc.ConstantK(max_k=15, until=15.03), ALUMINIUM.replace(poisson=0)
    kinds = ("M(T)", "C(T)", "ESE(T)")
    flat = bench.solve(make_case(fc.Specimen(k, 50, 15, 5), unstrained, stage, state="3d", layers=3) for k in kinds)
    for kind, result in zip(kinds, flat, strict=True):
        found.close(f"ν = 0, {kind}: K on each plane over the 2D K", front_k(result), 1.0, 0.01)
    found.report("ν = 0: its largest spread along the front", max(np.ptp(front_k(run)) for run in flat))
    held, plane = held_and_plane_strain(sheet(4, layers=3))
    gaps = [largest_gap(held, plane, column) for column in _LEVELS]
    found.at_most("no thickness strain, against plane strain: effective, first node, last contact", gaps, 0.001, 6)

    base = sheet(2, zones=1.5)
    thin, stress, ours, whole, local, conforming = bench.solve(
        [
            sheet(0.1),
            sheet(0.1, state="plane-stress"),
            base,
            _similar(base, 2.0, 3.0, whole=True),
            _similar(base, 2.0, 0.25, whole=False),
            sheet(2, zones=0.5, mesh="conforming", layers=8),
        ]
    )
    for column in (EFFECTIVE, FIRST_NODE):
        found.near(f"B = 0.1 r_p against plane stress: {column}", last(thin, column), last(stress, column), 0.025)
    assert thin.front is not None
    mean_square = front_k(thin) ** 2 @ edge_shares(thin.front.z) / thin.front.z[-1]
    found.close("its root mean square K over the 2D K, against 1/√(1 − ν²)", mean_square**0.5, 0.91**-0.5, 0.01)
    columns = (EFFECTIVE, MIDDLE, SURFACE)
    gaps = [largest_gap(ours, whole, column) for column in columns]
    found.at_most("σ0 × 2, every length × 3: change in mean, middle, surface", gaps, 0.001, 6)
    gaps = [abs(last(ours, column) - last(local, column)) for column in columns]
    found.at_most("σ0 × 2, r_p and B ÷ 4 in the same plate: the same", gaps, 0.01)
    found.at_most("checkerboard over σy, in the planes xy, xz, yz", checkerboard(conforming) / 430, 0.05)


@case(
    source="an unpublished prototype of this model, with a fixed mesh.",
    assumed=f"{SHEET_ASSUMED} The finer run has grown 1.5 plastic zones.",
    tolerance="0.02 for the mean; 0.03 in the middle and at the surface.",
)
def prototype_3d(bench: Bench, found: Findings) -> None:
    """Mean contact-K, and the first node in the middle and at the surface, against the prototype's table."""
    finer, *runs = bench.solve(
        [sheet(4, zones=1.5, per_zone=40, layers=7), *(sheet(row[0], layers=row[1]) for row in _PROTOTYPE)]
    )
    rows: list[Any] = [(f"B = {row[0]:g} r_p", run, row[2:]) for row, run in zip(_PROTOTYPE, runs, strict=True)]
    for name, run, (mean, *ends) in [*rows, ("B = 4 r_p, 40 elements per zone", finer, _PROTOTYPE_FINER)]:
        found.near(f"{name}: mean", last(run, CONTACT_K), mean, 0.02)
        found.near(f"{name}: middle, surface", [last(run, MIDDLE), last(run, SURFACE)], ends, 0.03)
    plot, table = found.axes(), np.array(_PROTOTYPE)
    for index, (column, name) in enumerate({CONTACT_K: "mean", MIDDLE: "middle", SURFACE: "surface"}.items()):
        plot.plot(table[:, 0], [last(run, column) for run in runs], ".-", label=name)
        mark(plot, table[:, 0], table[:, 2 + index], None if index else "prototype")
    label(plot, "B / plastic zone", "opening level", xscale="log")


@case(
    source="the plain path: a general sparse solver on the whole body in every iteration, and no coarsening.",
    assumed="three layers, which is all that the plain path can afford. The shed is that of examples/whole_shed.toml "
    "to ΔK = 12 MPa√m, 0.5 mm thick, with 10 elements per zone. The overload is of 1.6, in a sheet one zone thick.",
    tolerance="0.01 at every advance. The rule for coarsening a 3D wake was chosen on this shed.",
)
def tuned_against_plain_3d(bench: Bench, found: Findings) -> None:
    """Condensation and a coarsened wake leave the three-dimensional levels alone."""
    shed = with_model(whole_shed_to(12), state="3d", elements_per_zone=10, layers=3, snapshots=1)
    running = fc.ConstantK(max_k=15, until=15 + SHEET_ZONE)
    loads = [running, fc.Overload(factor=1.6), running.replace(until=15 + 6 * SHEET_ZONE)]
    cases = {
        "shed": shed.replace(specimen=WHOLE_SHED.specimen.replace(thickness=0.5)),
        "overload": sheet(1, per_zone=12, layers=3).replace(load=loads),
    }
    plain = bench.solve(with_model(each, path="plain") for each in cases.values())
    for name, tuned, check, plot in zip(cases, bench.solve(cases.values()), plain, found.axes(2), strict=True):
        gaps = [largest_gap(tuned, check, column) for column in (EFFECTIVE, MIDDLE, SURFACE, LAST_CONTACT)]
        found.at_most(f"{name}: largest gap in the mean, middle, surface, last contact", gaps, 0.01, 4)
        histories(plot, {"plain": check, "tuned": tuned}, EFFECTIVE, title=name)
