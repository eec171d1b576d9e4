"""Every export, of every specimen and stress state, in a reader that others wrote."""

import json
import os
import re
import subprocess

import mapdl_archive
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersGeneral import vtkCellDerivatives
from vtkmodules.vtkFiltersTensor import vtkTensorPrincipalInvariants
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import fecrack as fc
from tests.cases import PLATE, ROOT, small
from tests.test_export import FINE, NEEDS_CALCULIX, READERS, read_with_vtk

STATES = ("plane-stress", "plane-strain", "3d")
STEEL = fc.Material(modulus=205_000, poisson=0.28, yield_stress=500)
CASES = {
    f"{kind} {state}": small(
        fc.ConstantK(max_k=10, until=16), fc.Specimen(kind, 50, 15, 4.5), STEEL, element_size=0.5, state=state
    )
    for kind in ("M(T)", "C(T)", "ESE(T)")
    for state in STATES
}
EACH_CASE = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
NASTRAN_PYTHON = os.environ.get("FECRACK_NASTRAN_PYTHON")


def assert_same_mesh(path, nodes, cells, sets):
    assert np.abs(np.array(nodes)[:, : path.mesh.nodes.shape[1]] - path.mesh.nodes).max() < 1e-7
    assert np.array_equal(cells, path.mesh.cells)
    assert {name: sorted(members) for name, members in sets.items()} == {
        name: sorted(members.ravel()) for name, members in path.node_sets.items()
    }


@EACH_CASE
def test_vtk_gmsh_and_mapdl_archive_read_the_mesh(tmp_path, case):
    for extension in ("vtu", "xdmf", "msh", "cdb"):
        file = tmp_path / f"mesh.{extension}"
        assert_same_mesh(fc.export_mesh(case, file), *READERS[extension](file))
    archive, state = mapdl_archive.Archive(str(file), parse_vtk=False), case.model.state
    assert archive.ekey.tolist() == [[1, 185 if state == "3d" else 182]]
    assert archive.key_option == {"plane-stress": {1: [[3, 3]]}, "plane-strain": {1: [[3, 2]]}, "3d": {}}[state]
    assert [constants[0] for constants in archive.rlblock] == [4.5] * (state == "plane-stress")
    assert (np.array(archive.elem)[:, :3] == 1).all()
    assert {name: float(value) for name, value in re.findall(r"MP,(\w+),1,(.*)", file.read_text())} == {
        "EX": 205_000,
        "PRXY": 0.28,
    }


@pytest.mark.skipif(not NASTRAN_PYTHON, reason="set FECRACK_NASTRAN_PYTHON to a Python with pyNastran (numpy < 2)")
def test_pynastran_reads_the_mesh_material_and_thickness(tmp_path):
    cases = [*CASES.values(), FINE.replace(material=STEEL)]
    files = [tmp_path / f"{number}.bdf" for number in range(len(cases))]
    paths = list(map(fc.export_mesh, cases, files))
    done = subprocess.run([NASTRAN_PYTHON, "-I", ROOT / "tests/read_with_pynastran.py", *files], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    for case, path, read in zip(cases, paths, json.loads(done.stdout), strict=True):
        sets = {name: np.array(labels) - 1 for name, labels in read.pop("sets").items()}
        assert_same_mesh(path, read.pop("nodes"), np.array(read.pop("cells")) - 1, sets)
        solid = case.model.state == "3d"
        assert read == {
            "kinds": ["CHEXA PSOLID" if solid else "CQUAD4 PSHELL"],
            "elastic": [205_000, 0.28],
            "thickness": None if solid else case.specimen.thickness,
            "bending_material": [] if solid else ["-1" * case.model.plane_strain],
            "rejected": {},
        }


@NEEDS_CALCULIX
@EACH_CASE
def test_calculix_includes_the_mesh_and_finds_its_sets_volume_and_stress_state(tmp_path, case):
    path, solid = fc.export_mesh(case, tmp_path / "mesh.inp"), case.model.state == "3d"
    lines = ["*INCLUDE, INPUT=mesh.inp", "*MATERIAL, NAME=M", "*ELASTIC", "1000., 0.25"]
    lines += ["*SOLID SECTION, ELSET=BODY, MATERIAL=M", *["2.25"] * (not solid), "*STEP", "*STATIC", "*BOUNDARY"]
    lines += ["ALL_NODES, 1, 1", *["ALL_NODES, 3, 3"] * solid]
    lines += [f"{label}, 2, 2, {1e-3 * y:.12e}" for label, y in enumerate(path.mesh.nodes[:, 1], 1)]
    lines += [line for name in path.node_sets for line in (f"*NODE PRINT, NSET={name.upper()}", "U")]
    lines += ["*EL PRINT, ELSET=BODY, TOTALS=ONLY", "EVOL, ELSE", "*END STEP", ""]
    (tmp_path / "model.inp").write_text("\n".join(lines))
    done = subprocess.run(["ccx", "model"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "*ERROR" not in done.stdout, done.stdout
    printed = (tmp_path / "model.dat").read_text()
    blocks = re.findall(r"displacements .* for set (\w+) .*\n([-+.\dE\s]+)", printed)
    sets = {name.lower(): sorted(int(label) - 1 for label in rows.split()[::4]) for name, rows in blocks}
    assert sets == {name: sorted(members.ravel()) for name, members in path.node_sets.items()}
    volume, energy = (
        float(re.search(rf"total {name} .*\s+(\S+)", printed)[1]) for name in ("volume", "internal energy")
    )
    # Half of each standard outline, less its pin hole and half its slot, whose pointed end is left out here.
    area = {"M(T)": 25 * 50, "C(T)": 62.5 * 30 - np.pi * 6.25**2 - 12.2, "ESE(T)": 50 * 92.5 - np.pi * 25 - 5.9}
    assert volume == pytest.approx(2.25 * area[case.specimen.type], rel=1e-3)
    modulus = 1000 / (1 - 0.25**2) if case.model.state == "plane-stress" else 1200
    assert energy / volume == pytest.approx(modulus * 1e-6 / 2, rel=1e-4)


def by_vtk(file):
    """The strain that VTK finds from the displacements, and its principal values of the plastic strain."""
    reader, derivatives, principal = (
        vtkXMLUnstructuredGridReader(),
        vtkCellDerivatives(),
        vtkTensorPrincipalInvariants(),
    )
    reader.SetFileName(str(file))
    reader.Update()
    grid = reader.GetOutput()
    grid.GetPointData().SetActiveVectors("displacement")
    derivatives.SetTensorModeToComputeStrain()
    principal.GetCellDataArraySelection().EnableArray("plastic_strain")
    for each in (derivatives, principal):
        each.SetInputData(grid)
        each.Update()
    strain = vtk_to_numpy(derivatives.GetOutput().GetCellData().GetTensors()).reshape(-1, 3, 3).copy()
    values = [principal.GetOutput().GetCellData().GetArray(f"plastic_strain - Sigma {n}") for n in (3, 2, 1)]
    return strain, np.column_stack(list(map(vtk_to_numpy, values)))


@pytest.mark.parametrize("state", STATES)
def test_plastic_strain_is_a_tensor_in_vtks_order(tmp_path, state):
    # So small a range that nothing yields back: the loading is monotonic.
    load = fc.Constant(max_stress=200, ratio=0.95, until=10.1)
    model = {"layers": 3} if state == "3d" else {}
    result = fc.run(small(load, PLATE.replace(thickness=2), STEEL, state=state, steps=2, **model))
    file = fc.export_fields(result, tmp_path / "series.pvd")[-1]
    *_, arrays = read_with_vtk(file)
    plastic, stress = (arrays[name][:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]] for name in ("plastic_strain", "stress"))
    strain, principal = by_vtk(file)
    assert np.abs(principal - np.linalg.eigvalsh(plastic)).max() < 1e-9
    accumulated, equivalent = arrays["accumulated_plastic_strain"], np.sqrt(2 / 3 * (plastic**2).sum(axis=(1, 2)))
    sheared = np.abs(plastic[:, 0, 1]) > 0.4 * equivalent
    assert sheared.sum() >= 3
    assert (equivalent <= accumulated * (1 + 1e-9)).all()
    assert np.median(equivalent[sheared] / accumulated[sheared]) == pytest.approx(1, abs=0.02)
    # Each shear of the displacements is the elastic one plus the plastic one.
    rest = strain - stress * (1 + STEEL.poisson) / STEEL.modulus
    for i, j in [(0, 1), (1, 2), (0, 2)] if state == "3d" else [(0, 1)]:
        assert np.abs(plastic[:, i, j]).max() > 1e-4
        assert plastic[:, i, j] == pytest.approx(rest[:, i, j], abs=1e-8)
