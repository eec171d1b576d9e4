import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import fecrack as fc
from fecrack.elastic.section import Layered, Plane
from fecrack.fe.contact import ContactPath, Faces
from fecrack.kernels.team import Team
from fecrack.solvers import tasks
from fecrack.solvers.condensed import condensed_solver
from fecrack.solvers.direct import DirectSolver
from fecrack.solvers.dissection import dissect
from tests.test_meshes import elastic_equations, ragged_mesh

UNIT = fc.Material(modulus=1000, yield_stress=1)
SECTIONS = pytest.mark.parametrize(
    "section", [Plane(UNIT, False), Layered(UNIT, np.array([0, 0.7, 1]))], ids=["2d", "3d"]
)


def both_solvers(seed, section, threads=1, tied=False):
    mesh = ragged_mesh(seed)
    tip = len(mesh.crack_line) // 2
    elements, equations = elastic_equations(section, mesh, tip)
    late = mesh.crack_line[1 : tip : 4 if seed else tip]
    tree = dissect(
        elements.nodes, len(mesh.nodes), mesh.centres, mesh.crack_x[tip - 1 : tip + 2], late, section.axes == 2
    )
    faces = section.opening_dofs(mesh.crack_line[:tip])
    ties = section.ties(mesh, elements, mesh.nodes[:, 1] == 0) if tied else None
    condensed = condensed_solver(equations, tree, faces, faces, np.ones(len(equations.offset)), ties, Team(threads))
    return equations, faces, condensed, ties if tied else DirectSolver(equations)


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
    for ours, theirs in zip(condensed.survey(free, 1e3), direct.survey(free, 1e3), strict=True):
        assert np.abs(ours - theirs).max() < 1e-8 * np.abs(theirs).max()


@pytest.mark.parametrize("threads", [1, 3])
def test_a_part_that_is_eliminated_in_two_rounds_matches_a_direct_solution(serial_lapack, threads):
    equations, faces, condensed, direct = both_solvers(1, Layered(UNIT, np.linspace(0, 4, 8)), threads)
    assert condensed.fronts.parts["pivots"].max() > tasks._PIVOTS_IN_ONE_ROUND
    rng, everything = np.random.default_rng(threads), np.arange(len(equations.offset))
    equations.offset[:], equations.fixed[faces] = rng.normal(size=equations.offset.shape), rng.random(len(faces)) < 0.3
    for displaced in 0, 1:
        equations.prescribed[faces] = displaced * rng.normal(size=len(faces))
        ours, theirs = (solution(solver, everything, len(equations.fixed)) for solver in (condensed, direct))
        assert np.abs(ours[0] - theirs[0]).max() < 1e-8 * np.abs(theirs[0]).max()
        assert np.abs(ours[1] - theirs[1])[faces].max() < 1e-8 * np.abs(theirs[1][faces]).max()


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
    trace = ContactPath(response[:-2], response[-2:], lambda tip: np.eye(2)).trace([faces(0.0), faces(1.0)])
    for node in np.flatnonzero(faces(0.0).force):
        assert faces(trace.switch_loads[0, node] - 1e-6).closed[node]
        assert not faces(trace.switch_loads[0, node] + 1e-6).closed[node]
    for load, *readings in trace.readings:
        assert readings == pytest.approx(faces(load).gauges)
