import numpy as np
import pytest

from fecrack.elastic.quads import build_elements, elastic_stiffness, mode_moduli
from fecrack.fe.contact import ContactPath, Faces
from fecrack.solvers.condensed import CondensedSolver
from fecrack.solvers.direct import DirectSolver
from fecrack.solvers.dissection import dissect
from fecrack.solvers.equations import supported_equations
from tests.test_meshes import ragged_mesh


def both_solvers(seed):
    mesh = ragged_mesh(seed)
    elements = build_elements(mesh, False)
    tip = len(mesh.crack_line) // 2
    equations = supported_equations(mesh, elements, elastic_stiffness(elements, mode_moduli(1, 0.3, False)), tip)
    tree = dissect(elements.nodes, len(mesh.nodes), mesh.nodes[mesh.cells].mean(axis=1), mesh.crack_x[tip], 1.0)
    return (
        mesh,
        equations,
        2 * mesh.crack_line[:tip] + 1,
        CondensedSolver(equations, tree, mesh.crack_line[:tip]),
        DirectSolver(equations),
    )


def solution(solver, changed, size):
    displacement, reaction = np.zeros((2, size))
    assert solver.factorise(changed)
    solver.solve(3.0, displacement, reaction)
    return displacement, reaction


@pytest.mark.parametrize("seed", range(4))
def test_partial_refactorising_matches_a_fresh_factorisation(seed):
    mesh, equations, faces, condensed, direct = both_solvers(seed)
    rng = np.random.default_rng(seed)
    for _ in range(5):
        changed = rng.choice(len(mesh.cells), 20, replace=False)
        equations.stiffness[changed] *= rng.uniform(0.1, 2, (20, 1, 1))
        equations.offset[changed] = rng.normal(size=(20, 8))
        equations.fixed[faces] = rng.random(len(faces)) < 0.3
        equations.prescribed[rng.choice(faces)] = equations.point_force[rng.choice(faces)] = rng.normal()
        for ours, theirs in zip(
            *(solution(solver, changed, mesh.nodes.size) for solver in (condensed, direct)), strict=True
        ):
            assert ours == pytest.approx(theirs, abs=1e-8)
    free = rng.permutation(faces[~equations.fixed[faces]])
    assert condensed.flexibility(free) == pytest.approx(direct.flexibility(free), abs=1e-9)


def test_a_singular_matrix_is_not_passed_off_as_solved():
    mesh, equations, _, condensed, direct = both_solvers(0)
    everything = np.arange(len(mesh.cells))
    direct.factorise(everything)
    equations.stiffness[:] = 0
    assert not condensed.factorise(everything)
    assert np.isnan(solution(direct, everything, mesh.nodes.size)[0]).all()


@pytest.mark.parametrize("seed", range(8))
def test_contact_path_finds_the_loads_that_a_quadratic_programme_does(seed):
    from scipy.optimize import nnls

    rng, count = np.random.default_rng(seed), 12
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
