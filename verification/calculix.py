"""Running CalculiX on an exported deck, and reading its answers."""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.quads import build_elements, elastic_stiffness, load_vector, mode_moduli
from fecrack.export.mesh_files import export_mesh
from fecrack.meshing.conforming import PathMesh
from fecrack.problem.case import Case

MISSING = "CalculiX (ccx) is not installed; on Debian or Ubuntu, apt-get install calculix-ccx"


class Output(NamedTuple):
    """Each printed increment's time and set name, with rows of (node, x, y, z displacement)."""

    increments: list[tuple[float, str, Floats]]
    seconds: float


def available() -> bool:
    """Whether CalculiX can be run."""
    return shutil.which("ccx") is not None


def solve(deck: Path) -> Output:
    """Run a deck on one thread."""
    started = time.perf_counter()
    done = subprocess.run(
        ["ccx", deck.stem],
        cwd=deck.parent,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    seconds = time.perf_counter() - started
    if done.returncode or "*ERROR" in done.stdout:
        raise RuntimeError(f"CalculiX failed:\n{done.stdout[-1500:]}")
    parts = re.split(r"displacements \(vx,vy,vz\) for set (\S+) and time\s+(\S+)", deck.with_suffix(".dat").read_text())
    blocks = zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    return Output(
        [(float(at), name, np.array(rows.split(), float).reshape(-1, 4)) for name, at, rows in blocks],
        seconds,
    )


class Closure(NamedTuple):
    """A node-release run at R = 0, released at minimum load.

    `bracket` holds the two load increments of the last cycle between which the first node lifts off, and
    `opening` the level from its gap in the next two, extrapolated back to zero. That needs small increments.
    """

    opening: float
    bracket: tuple[float, float]
    tip_opening_um: Floats
    seconds_per_cycle: float


def closure_run(case: Case, folder: Path) -> Closure:
    """Export a case's deck, and solve it."""
    deck = folder / "closure.inp"
    export_mesh(case, deck, deck="calculix", overwrite=True)
    output = solve(deck)
    end = output.increments[-1][0]
    loading = [(at - end + 1, rows[-1, 2]) for at, _, rows in output.increments if at > end - 1 - 1e-6]
    levels, gaps = np.array(loading).T
    first = int(np.argmax(gaps > 1e-3 * gaps[-1]))
    level = levels[first] - gaps[first] * (levels[first + 1] - levels[first]) / (gaps[first + 1] - gaps[first])
    # Each advance prints a set of its own, and ends at maximum load.
    _, *peak_gaps = {name: rows[-1, 2] for _, name, rows in output.increments}.values()
    return Closure(
        float(level),
        (levels[first - 1], levels[first]),
        2e3 * np.array(peak_gaps),
        output.seconds / (len(peak_gaps) + 0.5),
    )


def load_point_compliances(case: Case, folder: Path) -> tuple[float, float]:
    """The elastic work of a unit load on the exported mesh: in CalculiX, and in fecrack."""
    path = export_mesh(case, folder / "mesh.inp", overwrite=True)
    mesh, material = path.mesh, case.material
    loads = [
        f"{node + 1}, {axis + 1}, {force[axis]:.12e}"
        for node, force in zip(mesh.load_nodes, mesh.load_forces, strict=True)
        for axis in (0, 1)
    ]
    thickness = path.element_size / 10
    lines = [
        "*INCLUDE, INPUT=mesh.inp", "*MATERIAL, NAME=METAL", "*ELASTIC", f"{material.modulus}, {material.poisson}",
        "*SOLID SECTION, ELSET=BODY, MATERIAL=METAL", f"{thickness:.12e}", "*STEP", "*STATIC", "*BOUNDARY",
        "SYMMETRY, 1, 1", "LIGAMENT, 2, 2", "*CLOAD", *loads, "*NODE PRINT, NSET=LOAD", "U", "*END STEP",
    ]  # fmt: skip
    deck = folder / "elastic.inp"
    deck.write_text("\n".join(lines) + "\n")
    rows = solve(deck).increments[-1][2]
    theirs = load_vector(mesh).reshape(-1, 2)[rows[:, 0].astype(int) - 1] * rows[:, 1:3]
    return float(theirs.sum() * thickness), _own_compliance(case, path)


def _own_compliance(case: Case, path: PathMesh) -> float:
    from fecrack.solvers.direct import DirectSolver
    from fecrack.solvers.equations import supported_equations

    material, plane_strain = case.material, case.model.plane_strain
    elements = build_elements(path.mesh, plane_strain)
    stiffness = elastic_stiffness(elements, mode_moduli(material.modulus, material.poisson, plane_strain))
    equations = supported_equations(path.mesh, elements, stiffness, path.first_tip)
    solver = DirectSolver(equations)
    solver.factorise(np.arange(len(stiffness)))
    return float(equations.unit_load @ solver.response(equations.unit_load))
