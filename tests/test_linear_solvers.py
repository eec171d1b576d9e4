import numpy as np
import pytest

import fecrack as fc
from fecrack.elastic.section import Layered, Plane
from fecrack.fe.contact import ContactPath, Faces
from fecrack.solvers.condensed import CondensedSolver
from fecrack.solvers.direct import DirectSolver
from fecrack.solvers.dissection import dissect
from tests.test_meshes import elastic_equations, ragged_mesh

UNIT = fc.Material(modulus=1000, yield_stress=1)
SECTIONS = pytest.mark.parametrize(
    "section", [Plane(UNIT, False), Layered(UNIT, np.array([0, 0.7, 1]))], ids=["2d", "3d"]
)


def both_solvers(seed, section):
    mesh = ragged_mesh(seed)
    tip = len(mesh.crack_line) // 2
    elements, equations = elastic_equations(section, mesh, tip)
    tree = dissect(elements.nodes, len(mesh.nodes), mesh.nodes[mesh.cells].mean(axis=1), mesh.crack_x[tip], 1.0)
    faces = section.opening_dofs(mesh.crack_line[:tip])
    return equations, faces, CondensedSolver(equations, tree, faces), DirectSolver(equations)


def solution(solver, changed, size):
    displacement, reaction = np.zeros((2, size))
    assert solver.factorise(changed)
    solver.solve(3.0, displacement, reaction)
    return displacement, reaction


@SECTIONS
@pytest.mark.parametrize("seed", range(3))
def test_partial_refactorising_matches_a_fresh_factorisation(seed, section):
    equations, faces, condensed, direct = both_solvers(seed, section)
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
    assert np.abs(condensed.flexibility(free) - direct.flexibility(free)).max() < 1e-10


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
    trace = ContactPath(response[:-2], response[-2:], lambda tip: np.eye(2)).trace(faces(0.0), faces(1.0))
    for node in np.flatnonzero(faces(0.0).force):
        assert faces(trace.switch_loads[node] - 1e-6).closed[node]
        assert not faces(trace.switch_loads[node] + 1e-6).closed[node]
    for load, *readings in trace.readings:
        assert readings == pytest.approx(faces(load).gauges)
