import numba
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import fecrack as fc
from fecrack.elastic.section import Layered, Plane
from fecrack.fe.contact import ContactPath, Faces
from fecrack.kernels.tiles import subtract_product
from fecrack.solvers.condensed import CondensedSolver, LayeredSolver, Workspace
from fecrack.solvers.direct import DirectSolver
from fecrack.solvers.dissection import bisected, dissect, rooted_at
from fecrack.solvers.regrouping import regrouped
from tests.test_meshes import elastic_equations, ragged_mesh

compiled_product = numba.njit(lambda *arguments: subtract_product(*arguments))
UNIT = fc.Material(modulus=1000, yield_stress=1)
SECTIONS = pytest.mark.parametrize(
    "section", [Plane(UNIT, False), Layered(UNIT, np.array([0, 0.7, 1]))], ids=["2d", "3d"]
)


def both_solvers(seed, section, threads=1, tied=False):
    mesh = ragged_mesh(seed)
    tip = len(mesh.crack_line) // 2
    elements, equations = elastic_equations(section, mesh, tip)
    faces, cells, nodes = section.opening_dofs(mesh.crack_line[:tip]), elements.nodes, len(mesh.nodes)
    path, workspace = mesh.crack_x[[tip - 1, tip + 1]], Workspace.of(threads)
    ties = section.ties(mesh, elements, mesh.nodes[:, 1] == 0) if tied else None
    if section.axes == 2:
        late = mesh.crack_line[1 : tip : 4 if seed else tip]
        tree = dissect(rooted_at(seed, bisected(cells, mesh.centres, path, 16)), cells, nodes, late)
        condensed = CondensedSolver.of(equations, tree, faces, faces, np.ones(len(cells)), workspace)
    else:
        start, rates = dissect(bisected(cells, mesh.centres, path, 1), cells, nodes), near_tip(mesh, tip)
        tree = dissect(regrouped(start, np.full(nodes, section.per_node), rates), cells, nodes)
        condensed = LayeredSolver(equations, tree, faces, faces, ties, workspace)
    return equations, faces, condensed, ties if tied else DirectSolver(equations)


def near_tip(mesh, tip):
    """A rate of change of 1 for the ten cells nearest to the tip, and next to none for the rest."""
    distances = np.hypot(*(mesh.centres - (mesh.crack_x[tip], 0)).T)
    return np.where(distances <= np.sort(distances)[9], 1.0, 0.01)


def solution(solver, changed, size):
    displacement, reaction = np.zeros((2, size))
    assert solver.factorise(changed)
    solver.solve(3.0, displacement, reaction)
    return displacement, reaction


@SECTIONS
@pytest.mark.parametrize("seed", range(3))
def test_partial_refactorising_matches_a_fresh_factorisation(seed, section):
    equations, faces, condensed, direct = both_solvers(seed, section, threads=1 + seed)
    rng = np.random.default_rng(seed)
    for _ in range(4):
        changed = rng.choice(len(equations.offset), 20, replace=False)
        equations.stiffness[changed] *= rng.uniform(0.1, 2, (20, 1, 1))
        equations.offset[changed] = rng.normal(size=equations.offset[changed].shape)
        equations.fixed[faces] = rng.random(len(faces)) < 0.3
        equations.prescribed[rng.choice(faces, 9)] = equations.point_force[rng.choice(faces, 9)] = rng.normal(size=9)
        ours, theirs = (solution(solver, changed, len(equations.fixed)) for solver in (condensed, direct))
        assert np.abs(ours[0] - theirs[0]).max() < 1e-8
        assert np.abs(ours[1] - theirs[1])[faces].max() < 1e-6
    free = rng.permutation(faces[~equations.fixed[faces]])
    for ours, theirs in zip(condensed.flexibility(free, 1e3), direct.flexibility(free, 1e3), strict=True):
        assert np.abs(ours - theirs).max() < 1e-8 * np.abs(theirs).max()


@pytest.mark.parametrize("threads", [1, 3])
def test_parts_that_threads_share_match_a_direct_solution(serial_lapack, threads):
    equations, faces, condensed, direct = both_solvers(1, Layered(UNIT, np.linspace(0, 4, 8)), threads)
    assert (condensed.tree.parts["size"] ** 2 * condensed.tree.parts["pivots"]).max() > 2e7
    rng, everything = np.random.default_rng(threads), np.arange(len(equations.offset))
    equations.offset[:], equations.fixed[faces] = rng.normal(size=equations.offset.shape), rng.random(len(faces)) < 0.3
    for displaced in 0, 1:
        equations.prescribed[faces] = displaced * rng.normal(size=len(faces))
        ours, theirs = (solution(solver, everything, len(equations.fixed)) for solver in (condensed, direct))
        assert np.abs(ours[0] - theirs[0]).max() < 1e-8 * np.abs(theirs[0]).max()
        assert np.abs(ours[1] - theirs[1])[faces].max() < 1e-8 * np.abs(theirs[1][faces]).max()


@pytest.mark.parametrize("seed", range(3))
def test_regrouping_keeps_every_cell_and_makes_the_expected_change_cheaper(seed):
    mesh = ragged_mesh(seed)
    tip, nodes = len(mesh.crack_line) // 2, len(mesh.nodes)
    cells, path, rates = Plane(UNIT, False).elements(mesh).nodes, mesh.crack_x[[tip - 1, tip + 1]], near_tip(mesh, tip)

    def operations_near_tip(tree):
        size = np.diff(tree.start)
        changes = [rates[tree.cells[first:last]].max() == 1 for first, last in tree.span]
        return (size**3 - (size - tree.inner) ** 3) @ changes

    start = dissect(bisected(cells, mesh.centres, path, 1), cells, nodes)
    tree = dissect(regrouped(start, np.full(nodes, 27), rates), cells, nodes)
    assert sorted(tree.cells) == list(range(len(cells)))
    assert operations_near_tip(tree) < 0.9 * operations_near_tip(start)


@pytest.mark.parametrize("columns", [8, 24, 40])
def test_the_product_of_tiles_is_numpys_and_touches_nothing_beside_it(columns):
    rng = np.random.default_rng(columns)
    target, left, right = rng.normal(size=(10, 50)), rng.normal(size=(13, 11)), rng.normal(size=(13, 47))
    expected = target.copy()
    expected[1:9, 3 : 3 + columns] -= left[:, 2:10].T @ right[:, 5 : 5 + columns]
    compiled_product((target, 53, 50), (left, 2, 11), (right, 5, 47), columns, 13)
    assert target == pytest.approx(expected, abs=1e-13)


def test_tied_unknowns_give_the_least_energy_that_their_ties_allow():
    section = Layered(UNIT, np.array([0, 0.9, 0.99, 0.999, 1]))
    equations, _, condensed, ties = both_solvers(1, section, threads=2, tied=True)
    size, dofs = len(equations.fixed), equations.dofs
    assert size / 10 < len(ties.dofs) < size
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    stiffness = sparse.csr_array((equations.stiffness.ravel(), (rows.ravel(), columns.ravel())), (size, size))
    spread = sparse.eye_array(size) + sparse.csr_array(
        (ties.weights.ravel(), (np.repeat(ties.dofs, 2), ties.ends.ravel())), (size, size)
    )
    spread = spread.tocsc()[:, np.setdiff1d(dofs, np.append(ties.dofs, np.flatnonzero(equations.fixed)))]
    expected = spread @ spsolve((spread.T @ stiffness @ spread).tocsc(), spread.T @ (3.0 * equations.unit_load))
    displacement = solution(condensed, np.arange(len(dofs)), size)[0]
    assert np.abs(displacement - expected)[dofs].max() < 1e-6 * np.abs(expected).max()


@SECTIONS
def test_a_singular_matrix_is_not_passed_off_as_solved(section):
    equations, _, condensed, direct = both_solvers(0, section)
    everything = np.arange(len(equations.offset))
    direct.factorise(everything)
    equations.stiffness[:] = 0
    assert not condensed.factorise(everything)
    assert np.isnan(solution(direct, everything, len(equations.fixed))[0]).all()


@pytest.mark.parametrize(("seed", "count"), [*enumerate([12] * 7), (7, 80)])
def test_contact_path_finds_the_loads_that_a_quadratic_programme_does(seed, count):
    from scipy.optimize import nnls

    rng = np.random.default_rng(seed)
    root = np.linalg.cholesky(np.exp(-np.abs(np.subtract.outer(np.arange(count), np.arange(count))) / 3)).T
    flexibility, wake, unit, gauges = (
        root.T @ root,
        -rng.random(count),
        rng.uniform(1, 2, count),
        rng.random((2, count)),
    )
    # The last node stands for the tip, on a spring of its own.
    response = np.vstack([np.pad(flexibility, (0, 1)) + np.diag([0] * count + [1]), np.pad(gauges, ((0, 0), (0, 1)))])

    def faces(load):
        free = wake + load * unit
        force = nnls(root, -np.linalg.solve(root.T, free))[0]
        return Faces(
            load,
            count,
            np.append(force > 0, True),
            np.append(free + flexibility @ force, 0),
            np.append(force, 0),
            gauges @ force + load,
        )

    response = np.column_stack([response, np.concatenate([unit, [0, 1, 1]])])
    path = ContactPath(response[:-2, :-1].copy(), response[:-2, -1].copy(), response[-2:], lambda tip: np.eye(2))
    trace = path.trace([faces(0.0), faces(1.0)])
    for node in np.flatnonzero(faces(0.0).force):
        assert faces(trace.switch_loads[0, node] - 1e-6).closed[node]
        assert not faces(trace.switch_loads[0, node] + 1e-6).closed[node]
    for load, *readings in trace.readings:
        assert readings == pytest.approx(faces(load).gauges)
