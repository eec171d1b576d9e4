from collections import Counter

import numpy as np
import pytest

import fecrack as fc
from fecrack.elastic.quads import shape_gradients
from fecrack.elastic.section import Layered, Plane
from fecrack.materials.modes import stress_tensor
from fecrack.meshing.conforming import conforming_mesh
from fecrack.meshing.grid import Grid
from fecrack.meshing.layout import Layout
from fecrack.meshing.quadtree import ROOT_SIDE, Quadtree, around_tip, pack, union
from fecrack.solvers.direct import DirectSolver
from tests.cases import ALUMINIUM, PLATE


def ragged_mesh(seed):
    """A tip mesh on a stretched lattice, with some cells split at random."""
    rng = np.random.default_rng(seed)
    layout = Layout(PLATE.replace(notch=rng.uniform(5, 30)), rng.uniform(0.05, 0.3), 35)
    side, tip, size = (
        ROOT_SIDE >> layout.tip_level,
        layout.notch_point,
        layout.tip_size * rng.uniform(0.75, 1.35),
    )
    extra = [pack(*(rng.integers(0, count << level, 4) for count in layout.roots[:2])) for level in range(4)]
    tree = Quadtree.balanced(layout.roots, union(around_tip(tip, tip + 5 * side, layout.tip_level, 4), extra))
    x, y = layout.grid
    return layout.mesh(tree, Grid(x.rescaled(tip, x.length([tip]), side, size), y.rescaled(0, np.zeros(1), side, size)))


def elastic_equations(section, mesh, tip):
    elements = section.elements(mesh)
    equations, shape, modes = section.equations(mesh, elements, tip), elements.volume.shape, len(section.moduli)
    slopes = np.tile(np.diag(section.moduli[:-1]), (*shape, 1, 1))
    law = np.zeros((*shape, modes)), slopes, section.moduli[-1]
    elements.integrate(np.arange(shape[0]), law, equations.stiffness, equations.offset)
    return elements, equations


LAYERED = Layered(ALUMINIUM, np.array([0, 1.5, 1.98, 2]))


@pytest.mark.parametrize(
    ("section", "stress", "strain"),
    [
        (Plane(ALUMINIUM, False), [0, 50, 0, 0], [-0.3, 1]),
        (Plane(ALUMINIUM, True), [0, 50, 15, 0], [-0.3 * 1.3, 1 - 0.3**2]),
        (LAYERED, [0, 50, 0, 0, 0, 0], [-0.3, 1, -0.3]),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_patch_test_with_hanging_nodes(seed, section, stress, strain):
    mesh = ragged_mesh(seed)
    assert len(mesh.hanging) > 50
    elements, equations = elastic_equations(section, mesh, tip=0)
    solver = DirectSolver(equations)
    solver.factorise(np.arange(len(equations.offset)))
    displacement = solver.response(50 * PLATE.width * equations.unit_load)
    found = stress_tensor(section.moduli * section.strains(elements, displacement), section.moduli[-1] > 0)
    assert np.abs(found - stress).max() < 1e-5
    nodal = mesh.fill_hanging(displacement.reshape(-1, section.per_node)).reshape(-1, section.axes)
    assert np.abs(nodal - section.geometry(mesh)[0] * strain * 50 / 70_000).max() < 1e-8


@pytest.mark.parametrize("distorted", [False, True])
def test_bricks_take_any_linear_field_exactly_and_store_its_energy(distorted):
    mesh = conforming_mesh(fc.Specimen("C(T)", 50, 12), 0.3, 14).mesh if distorted else ragged_mesh(0)
    gradient = np.random.default_rng(0).normal(size=(3, 3))
    strain = (gradient + gradient.T) / 2
    stress = 70_000 / 1.3 * (strain + 0.3 / 0.4 * np.trace(strain) * np.eye(3))
    elements, equations = elastic_equations(LAYERED, mesh, 0)
    displacement = (LAYERED.geometry(mesh)[0] @ gradient.T).ravel()
    found = stress_tensor(LAYERED.moduli * LAYERED.strains(elements, displacement), True)
    assert np.abs(found - stress[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]).max() < 1e-4
    local = displacement[equations.dofs]
    area = shape_gradients(mesh.nodes[mesh.cells])[1].sum()
    assert np.einsum("ci,cij,cj", local, equations.stiffness, local) == pytest.approx(area * (stress * strain).sum())


@pytest.mark.parametrize("seed", range(6))
def test_quadtree_tiles_the_specimen_and_no_hanging_node_hangs_on_another(seed):
    mesh = ragged_mesh(seed)
    area = shape_gradients(mesh.nodes[mesh.cells])[1]
    assert area.min() > 0
    assert area.sum() == pytest.approx(50 * 100)
    assert not set(mesh.hanging[:, 0]) & set(mesh.hanging[:, 1:].ravel())


def test_distorted_cells_take_any_linear_field_exactly():
    mesh = conforming_mesh(fc.Specimen("C(T)", 50, 12), 0.3, 14).mesh
    gradient = np.array([[1.0, 2.0], [-3.0, 5.0]])
    section = Plane(ALUMINIUM, False)
    strain = section.strains(section.elements(mesh), (mesh.nodes @ gradient.T).ravel())
    assert np.abs(strain - [6, -4 / 3**0.5, -1 / 3**0.5, 0]).max() < 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_conforming_mesh_has_no_loose_edge_and_squares_along_the_path(seed):
    rng = np.random.default_rng(seed)
    kind, width = ("M(T)", "C(T)", "ESE(T)")[seed % 3], 10 ** rng.uniform(0.5, 2.5)
    back = width / 2 if kind == "M(T)" else width
    specimen, size = (
        fc.Specimen(kind, width, back * rng.uniform(0.15, 0.6)),
        width * 10 ** rng.uniform(-3.2, -1.7),
    )
    end = specimen.notch + size * rng.uniform(1, 8)
    path, shape = conforming_mesh(specimen, size, end), specimen.shape
    mesh = path.mesh
    assert shape_gradients(mesh.nodes[mesh.cells])[1].min() > 0
    edges = Counter(
        frozenset(edge) for cell in mesh.cells.tolist() for edge in zip(cell, cell[1:] + cell[:1], strict=True)
    )
    x, y = np.array([mesh.nodes[list(edge)].mean(axis=0) for edge, count in edges.items() if count == 1]).T
    outline = np.isclose(x, shape.mouth) | np.isclose(x, shape.back) | np.isclose(y, shape.half_height)
    on_hole = np.abs(np.hypot(x - shape.hole_x, y - shape.hole_y) - shape.hole_diameter / 2) < 0.002 * width
    assert (outline | on_hole | (y <= shape.notch_height / 2 + 1e-9)).all()
    assert max(edges.values()) == 2
    release = mesh.nodes[path.node_sets["release"]]
    assert release[:, 0] == pytest.approx(specimen.notch + size * np.arange(len(release)))
    assert release[-1, 0] < end <= release[-1, 0] + size
    for node in path.node_sets["release"][1:]:
        corners = mesh.nodes[mesh.cells[(mesh.cells == node).any(axis=1)]]
        assert np.ptp(corners, axis=1) == pytest.approx(np.full((2, 2), size))
    assert mesh.load_forces.sum(axis=0) == pytest.approx([0, 1 if specimen.pinned else 0.5], abs=1e-6)
