"""The M(T) with an open hole: its mesh, its elastic solution, and closure by both models."""

import numpy as np
import pytest

import fecrack as fc
from fecrack.elastic.quads import build_elements, elastic_stiffness, plane_equations
from fecrack.elastic.solution import ElasticSolution
from fecrack.materials.modes import mode_moduli
from fecrack.meshing.conforming import conforming_mesh
from fecrack.meshing.layout import largest_tip_cell
from fecrack.meshing.mesh import edge_shares
from fecrack.solvers.direct import DirectSolver
from fecrack.stripyield.strip import restretch
from tests.cases import ALUMINIUM, MODELS, small, strip
from tests.naive_strip import levels_on_nodes
from verification import calculix

HOLED = fc.Specimen("M(T)", 100, 2.06, centre_hole=4)


def corner_areas(corners):
    ahead, behind = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    return ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0]


@pytest.mark.parametrize("seed", range(20))
def test_any_hole_is_meshed_with_convex_cells_that_fill_the_plate(seed):
    generator = np.random.default_rng(seed)
    width, height, diameter, depth, coarseness = np.exp(
        generator.uniform(np.log([10, 0.25, 5e-4, 0.003, 0.1]), np.log([500, 6, 1.5, 8, 1]))
    )
    height *= width
    radius = min(diameter * width, 0.8 * width, height / 2) / 2
    depth = max(3e-5 * width, min(depth * radius, (0.45 * width - radius) / 2))
    specimen, end = (
        fc.Specimen("M(T)", width, radius + depth, height=height, centre_hole=2 * radius),
        radius + 1.5 * depth,
    )
    size = coarseness * largest_tip_cell(specimen, end)
    path = conforming_mesh(specimen, size, end)
    mesh, areas = path.mesh, corner_areas(path.mesh.corners)
    assert areas.min() > 0
    assert width * height / 4 - areas.mean(axis=1).sum() == pytest.approx(np.pi * radius**2 / 4, rel=0.01)
    assert np.hypot(*mesh.nodes.T).min() == pytest.approx(radius)
    assert set(mesh.held_x) == set(np.flatnonzero(mesh.nodes[:, 0] < 1e-9 * radius))
    assert mesh.nodes[mesh.load_nodes, 1] == pytest.approx(height / 2)
    assert mesh.load_forces.sum(axis=0) == pytest.approx([0, 0.5])
    assert np.diff(mesh.crack_x[path.first_tip : path.last_tip + 1]) == pytest.approx(size, rel=1e-6)


def test_a_small_hole_has_the_stress_of_kirsch_at_any_scale():
    for scale in (1, 25.4):
        specimen = fc.Specimen("M(T)", 200 * scale, 0.6 * scale, thickness=3, centre_hole=scale)
        field, inverse = fc.notch_field(specimen), np.array([1, 0.9, 0.5, 0.2])
        assert field.kt_gross == pytest.approx(3, rel=0.01)
        stress = field.at(scale / 2 * (1 / inverse - 1)) * field.kt_gross / field.kt
        assert stress == pytest.approx(1 + inverse**2 / 2 + 1.5 * inverse**4, rel=0.005)


@pytest.mark.parametrize("specimen", [HOLED.replace(centre_hole=60, notch=31), fc.Specimen("C(T)", 50, 20)])
def test_the_stress_ahead_of_a_notch_carries_the_load(specimen):
    ligament = specimen.shape.back - specimen.notch_root
    carried = fc.notch_field(specimen).line_mean(ligament) * ligament * specimen.net_stress(1.0)
    assert carried == pytest.approx(1 if specimen.pinned else 0.5)


@pytest.mark.parametrize("depth", [0.06, 0.5, 2])
def test_k_meets_newmans_fit_and_the_weight_function_gives_it_back(depth):
    solution, length = ElasticSolution(HOLED), 2 + depth
    fit = np.sqrt(np.pi * depth / 1000) * np.polyval([2.156, -1.578, 1.425, 0.358, 1], 2 / length)
    assert 100 * solution.k_per_force(length) == pytest.approx(fit, rel=0.02)
    edges = length - depth * np.linspace(1, 0, 101) ** 2
    stress = solution.uncracked_stress(1.0, (edges[1:] + edges[:-1]) / 2)
    assert solution.k_of_pressure(length, edges, stress) == pytest.approx(solution.k_per_force(length), rel=0.005)
    direct = fc.calibrate(HOLED, [length / 50])
    assert direct.k_factor[0] / np.sqrt(100 * 1000) == pytest.approx(solution.k_per_force(length), rel=0.002)


@MODELS
def test_closure_builds_up_from_the_hole_to_that_of_a_plain_crack(model):
    specimen, load = HOLED.replace(notch=2.3), fc.Constant(max_stress=200, until=12)
    holed, plain = (
        fc.run(small(load, each, type=model, elements_per_zone=10, snapshots=2))
        for each in (specimen, specimen.replace(centre_hole=None))
    )
    assert holed.opening_effective[-1] == pytest.approx(plain.opening_effective[-1], abs=0.01)
    assert holed.opening_effective[0] < holed.at(2.6)["opening_effective"] < holed.opening_effective[-1] - 0.03
    assert any("hole's own plastic zone" in warning for warning in holed.warnings)
    assert holed.snapshots[0].face_x.min() >= 2
    assert "4 mm hole" in str(holed)


@MODELS
def test_compression_shuts_an_elastic_crack_at_no_load(model):
    load = fc.Constant(max_stress=3, ratio=-1, until=2.0625)
    material = ALUMINIUM.replace(yield_stress=1e5 if model == "fe" else 430, tangent_modulus=0)
    load = [load, fc.Underload(ratio=-30)]
    result = fc.run(small(load, HOLED, material, type=model, element_size=0.0025))
    assert result.opening_contact_k[-1] / 30 == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(("ratio", "constraint"), [(0, 1), (-1, 3)])
def test_strip_yield_in_the_holes_plastic_zone_agrees_with_bars_on_a_finite_element_body(ratio, constraint):
    levels = []
    for size in (0.01, 0.005):
        path = conforming_mesh(HOLED, size, 2.32)
        mesh, count = path.mesh, path.mesh.crack_index(4.2)
        elements = build_elements(mesh, False)
        stiffness = elastic_stiffness(elements, mode_moduli(1.0, 0.3, False))
        solver = DirectSolver(equations := plane_equations(mesh, elements.nodes, stiffness, count))
        solver.factorise(np.arange(len(stiffness)))
        dofs = 2 * mesh.crack_line[:count] + 1
        flexibility = np.array([solver.response(1.0 * (np.arange(mesh.nodes.size) == dof))[dofs] for dof in dofs])
        body = flexibility, solver.response(equations.unit_load)[dofs], edge_shares(mesh.crack_x)[:count]
        tips, loads = (path.first_tip, mesh.crack_index(2.24)), (19_000 * ratio, 19_000)
        levels.append(levels_on_nodes(*body, *tips, loads, (-430, 430 * constraint))[-1])
    # One bar to a node errs as the root of its width. The bound was set after gaps of up to 0.006 were seen.
    limit = levels[1] + (levels[1] - levels[0]) / (np.sqrt(2) - 1)
    result = fc.run(strip(fc.Constant(max_stress=190, ratio=ratio, until=2.24), HOLED, constraint=constraint))
    assert result.opening_contact_k[-1] == pytest.approx(limit, abs=0.015)
    assert result.opening_last_contact == pytest.approx(result.opening_contact_k, abs=0.02)


def test_a_crack_far_shorter_than_the_holes_plastic_zone_has_a_smooth_history():
    result = fc.run(strip(fc.Constant(max_stress=260, until=2.4), HOLED.replace(notch=2.02)))
    assert result.forward_zone[0] > 50 * 0.02
    assert np.diff(result.opening_effective).min() > -0.01


def test_an_underload_crushes_the_hole_beyond_the_tensile_zone():
    load = [fc.Constant(max_stress=60, until=2.07), fc.Underload(ratio=-4)]
    state = fc.run(strip(load, HOLED)).state
    # Kirsch's stress alone passes the flow stress out to 0.57 mm from the hole.
    assert state["knots"][state["stretch"] < 0].max() > 2.57


def test_a_knot_on_the_middle_of_a_rigid_bar_is_kept():
    x, stretch = np.arange(5.0), np.array([4.0, 3.5, 2.0, 0.5, 0.1])
    knots, kept = restretch(x, stretch, x, stretch, np.zeros(5, np.int64), 4.5)
    assert np.interp(x, knots, kept) == pytest.approx(stretch)


def test_cycle_by_cycle_growth_from_a_hole_takes_the_cycles_of_constant_amplitude():
    law = fc.Growth(coefficient=1e-7, exponent=3)
    loads = (
        fc.Constant(max_stress=170, until=2.5),
        fc.Block(cycles=[[1, 0, 5], [0.9999, 0, 5]], max_stress=170, until=2.5),
    )
    steady, walked = (fc.run(strip(load, HOLED, law)).cycles[-1] for load in loads)
    assert walked == pytest.approx(steady, rel=0.05)


@MODELS
def test_a_stored_run_with_a_hole_opens_and_extends(model, tmp_path):
    first, second = fc.Constant(max_stress=150, until=2.1), fc.Constant(until=2.15)
    case = small(first, HOLED, type=model, element_size=0.01)
    fc.run(case, tmp_path)
    extended, whole = fc.extend(fc.load_result(tmp_path), second), fc.run(case.replace(load=[first, second]))
    assert extended.case.specimen.centre_hole == 4
    assert extended.opening_effective == pytest.approx(whole.opening_effective, abs=0.005)


def test_bricks_round_a_hole_give_the_plane_k_and_export(tmp_path):
    load = fc.Constant(max_stress=150, until=2.66)
    case = small(load, HOLED.replace(notch=2.6, thickness=0.1), state="3d", element_size=0.03, layers=2)
    result = fc.run(case)
    # In a plate this thin, the local K is the plane one over √(1 − ν²).
    assert result.front.history["k_max"][-1] / result.k_max[-1] == pytest.approx(1 / np.sqrt(0.91), rel=0.04)
    exported = fc.export_mesh(case, tmp_path / "hole.inp", deck="abaqus")
    assert np.hypot(*exported.mesh.nodes[:, :2].T).min() == pytest.approx(2)


@pytest.mark.skipif(not calculix.available(), reason=calculix.MISSING)
def test_calculix_gives_the_same_compliance_with_a_large_hole(tmp_path):
    case = small(fc.Constant(max_stress=50, until=27), fc.Specimen("M(T)", 100, 26, centre_hole=50), element_size=0.25)
    theirs, ours = calculix.load_point_compliances(case, tmp_path)
    assert ours == pytest.approx(theirs, rel=0.005)


@pytest.mark.parametrize(
    ("make", "field", "words"),
    [
        (lambda: HOLED.replace(notch=0.5), "notch", "measured from the centre"),
        (lambda: HOLED.replace(notch=2), "notch", "radius of 2 mm"),
        (lambda: HOLED.replace(centre_hole=90, notch=46), "centre_hole", "between 0.05 and 80"),
        (lambda: HOLED.replace(centre_hole=20, notch=11, height=30), "centre_hole", "and 15 mm"),
        (lambda: fc.Specimen("C(T)", 50, 15, centre_hole=4), "centre_hole", "only an M(T)"),
        (lambda: fc.Specimen("M(T)", 100, 10, hole_diameter=4), "hole_diameter", "use centre_hole"),
        (lambda: fc.calibrate(HOLED, [0.03]), "a_over_w", "inside the hole"),
        (lambda: fc.run(small(specimen=HOLED.replace(notch=4), element_size=0.9)), "model.element_size", "0.333 mm"),
        (lambda: fc.measure_rates([0, 10], [1.5, 3], small(specimen=HOLED)), "crack_length", "must lie between"),
    ],
)
def test_bad_holes_are_refused_with_the_mend(make, field, words):
    with pytest.raises(fc.InputError) as refusal:
        make()
    assert refusal.value.field == field
    assert words in refusal.value.problem
