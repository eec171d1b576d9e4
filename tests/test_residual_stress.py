"""Residual stress: its balance, its field in the finite elements, and what a run says of it."""

import math
import pickle

import numpy as np
import pytest

import fecrack as fc
from fecrack.elastic.quads import build_elements
from fecrack.elastic.uncut import nodal_forces, uncut_stress
from fecrack.files.folder import ResultFolder
from fecrack.meshing.conforming import conforming_mesh
from tests.cases import ALUMINIUM, MODELS, PLATE, small, with_model
from verification.cases.residual_stress import k_of_field, resumed_midway

COMPACT = fc.Specimen("C(T)", 50, 15)
WELD = fc.ResidualStress(weld="tada-paris", peak=30, half_width=20)
BAND = fc.ResidualStress(points=[[0, 0], [10.2, 0], [10.3, -250], [10.8, -250], [10.9, 120], [13, 120], [14, 0]])
ELASTIC = fc.Material(modulus=70_000, yield_stress=1e9)
LOAD = fc.ConstantK(max_k=15, ratio=0.3, until=11.49)


def stressed(field, load=LOAD, specimen=PLATE, **keys):
    return small(load, specimen, **{"element_size": 0.04} | keys).replace(residual_stress=field)


@pytest.mark.parametrize("seed", range(20))
def test_any_points_are_balanced_in_force_and_at_an_edge_in_moment(seed):
    generator = np.random.default_rng(seed)
    specimen = (PLATE, COMPACT)[seed % 2]
    x = np.sort(generator.uniform(*np.sort(generator.uniform(1, 49, 2)), generator.integers(2, 9)))
    stress = generator.normal(0, 50, len(x))
    profile = fc.ResidualStress(points=np.column_stack([x, stress])).across(specimen).profile
    places = np.linspace(specimen.shape.mouth, 50, 200_001)
    assert profile.at(places).mean() == pytest.approx(0, abs=0.01)
    if specimen is COMPACT:
        assert (profile.at(places) * places).mean() == pytest.approx(0, abs=0.5)
    if x[-1] - x[0] < 25:
        middles = (x[1:] + x[:-1]) / 2
        assert profile.at(middles) == pytest.approx(np.interp(middles, x, stress))


def test_a_run_says_by_how_much_a_field_was_balanced():
    result = fc.run(stressed({"points": [[0, 100], [50, 0]]}, LOAD.replace(until=10.1)))
    assert "−50 MPa" in str(result)
    assert any("balanc" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "specimen",
    [PLATE, PLATE.replace(centre_hole=8), COMPACT, fc.Specimen("SEN(T)", 50, 15, grip_distance=100)],
    ids=["plate", "hole", "compact", "clamped"],
)
def test_the_uncut_field_loads_nothing_but_the_crack_plane(specimen):
    field = fc.ResidualStress(weld="terada", peak=100, half_width=2, centre=20)
    profile, mesh = field.across(specimen).profile, conforming_mesh(specimen, 0.25, 22).mesh
    forces = nodal_forces(mesh, build_elements(mesh, False), uncut_stress(specimen, profile, mesh))
    on_the_cut = mesh.nodes[:, 1] <= specimen.shape.notch_height / 2 + 1e-9
    assert np.abs(forces[~on_the_cut, 1]).max() < 1e-6
    along_path = mesh.crack_line[(mesh.crack_x > 16) & (mesh.crack_x < 21)]
    assert -forces[along_path, 1] / 0.25 == pytest.approx(profile.at(mesh.nodes[along_path, 0]), abs=0.5)


def test_the_column_and_the_real_field_both_give_the_closed_form():
    weld = fc.ResidualStress(weld="tada-paris", peak=100, half_width=5)
    exact = math.sqrt((math.sqrt(2) - 1) / 2)
    assert k_of_field(fc.Specimen("M(T)", 1000, 2), weld, 5) == pytest.approx((exact, exact), rel=0.01)


@pytest.mark.parametrize(("state", "peak"), [("plane-stress", 30), ("plane-stress", -30), ("plane-strain", -30)])
def test_a_small_field_and_a_known_k_both_act_as_a_shift_of_the_load(state, peak):
    result = fc.run(stressed(WELD.replace(peak=peak), state=state))
    k = result.k_residual[-1]
    assert abs(k) > 3 and (result.k_max[-1], result.ratio[-1]) == pytest.approx((15, 0.3))
    shifted = fc.run(stressed(None, LOAD.replace(max_k=15 + k, ratio=(4.5 + k) / (15 + k)), state=state))
    expected = (shifted.opening_effective * (15 + k) - k) / 15
    assert result.opening_effective == pytest.approx(expected, abs=0.01)
    assert fc.run(stressed({"k": k}, state=state)).opening_effective == pytest.approx(expected, abs=0.002)


@pytest.fixture(scope="module")
def past_the_band():
    return fc.run(stressed(BAND, LOAD.replace(ratio=0.1, until=12.49)))


def test_remeshing_keeps_the_field(past_the_band):
    conforming = fc.run(with_model(past_the_band.case, mesh="conforming"))
    assert np.ptp(conforming.opening_effective) > 0.2
    assert past_the_band.opening_effective == pytest.approx(conforming.opening_effective, abs=0.01)


def test_a_crack_stays_shut_in_a_band_that_it_has_left_and_the_run_warns(past_the_band):
    shot = past_the_band.snapshots[-1]
    touching = shot.face_x[(shot.pressures[0] > 0) & (shot.face_x < 12)]
    assert len(touching) and touching.max() < 11
    assert any("compressive band" in warning for warning in past_the_band.warnings)


def test_a_field_in_bricks_is_kept_by_remeshing_and_by_a_resume(tmp_path, serial_lapack):
    case = stressed(BAND, LOAD.replace(until=13.39), PLATE.replace(thickness=1), state="3d", layers=2, element_size=0.1)
    whole = fc.run(case, threads=1)
    short = with_model(case.replace(load=LOAD.replace(until=11.19)), mesh="conforming")
    assert whole.opening_effective[:12] == pytest.approx(fc.run(short).opening_effective, abs=0.01)
    again = resumed_midway(case, ResultFolder.claim(tmp_path, overwrite=True), 33)
    assert np.array_equal(again.opening_effective, whole.opening_effective)


def test_a_field_relaxes_where_the_load_yields_it():
    # Perfect plasticity holds the weld at the yield stress, which unloading then lowers by the applied stress.
    material, weld = (
        ALUMINIUM.replace(tangent_modulus=0),
        fc.ResidualStress(weld="terada", peak=400, half_width=4, centre=0),
    )
    load = fc.Constant(max_stress=100, until=0.21)
    result = fc.run(stressed(weld, load, PLATE.replace(notch=0.2), material=material, element_size=0.01))
    fields = result.snapshots[-1].fields
    x, y = fields.nodes[fields.cells].mean(axis=1).T
    assert fields.stress[0, (x < 1) & (y > 3) & (y < 10), 1].max() == pytest.approx(330, abs=20)
    assert any("past yield" in warning for warning in result.warnings)


def test_a_narrow_weld_that_relaxes_far_from_the_tip_is_resolved_there():
    def cell_in_weld(peak):
        weld = fc.ResidualStress(weld="terada", peak=peak, half_width=1, centre=30)
        fields = fc.run(stressed(weld, fc.Constant(max_stress=170, until=10.05))).snapshots[-1].fields
        corners = fields.nodes[fields.cells]
        return np.ptp(corners[np.hypot(*(corners.mean(axis=1) - (30, 0)).T).argmin(), :, 0])

    assert cell_in_weld(420) < 0.15 < 1 < cell_in_weld(100)


@pytest.mark.parametrize("specimen", [PLATE, COMPACT], ids=["plate", "compact"])
def test_an_elastic_crack_that_a_field_holds_shut_opens_where_the_two_k_cancel(specimen):
    field = {"points": [[specimen.shape.mouth, -20], [specimen.notch + 2, -20]]}
    result = fc.run(
        stressed(field, LOAD.replace(ratio=0, max_k=20, until=specimen.notch + 1), specimen, material=ELASTIC)
    )
    errors = np.abs(result.opening_effective + result.k_residual / 20)
    # The first elements from the notch cannot resolve the pressure at its root.
    assert errors.max() < 0.02 and errors[-1] < 0.01


@MODELS
def test_a_residual_k_counts_towards_the_toughness(model):
    law = fc.Growth(coefficient=1e-7, exponent=3, law="newman", toughness=24)
    result = fc.run(stressed({"k": 5}, fc.Constant(max_stress=100, until=15), growth=law, type=model, element_size=0.1))
    assert result.status == "fractured"
    assert result.k_max[-1] == pytest.approx(19, abs=0.25)


@pytest.mark.parametrize("k", [100, -150])
def test_a_known_k_counts_towards_yield_of_the_net_section(k):
    with pytest.raises(fc.InputError, match=r"net section, with residual_stress\.k"):
        fc.run(stressed({"k": k}))


def test_strip_yield_gets_past_a_residual_k_that_is_only_rounding():
    field = {"points": [[0, 100], [0.01, -100], [0.02, 100]]}
    result = fc.run(stressed(field, LOAD.replace(ratio=0, until=6.2), fc.Specimen("SEN(B)", 20, 6), type="strip-yield"))
    assert np.abs(result.k_residual).max() < 1e-3


def test_a_sweep_may_set_one_source_of_the_stress_in_place_of_another():
    base = stressed(WELD, LOAD.replace(until=10.1), type="strip-yield")
    runs = fc.sweep(base, {"residual_stress.k": [-2, 2]}, workers=1)
    assert [result.k_residual[-1] for result in runs.results] == [-2, 2]


def test_stations_do_not_pass_over_a_narrow_band():
    band = {"points": [[0, 0], [12.9, 0], [13, -40], [13.1, -40], [13.2, 0], [20, 0]]}
    case = stressed(
        band, fc.ConstantK(max_k=3, ratio=0.1, until=16), type="strip-yield", element_size=0.002, stations=1
    )
    curve = fc.run(case).curve
    assert curve["crack_length"][np.argmax(curve["opening_effective"])] == pytest.approx(13.1, abs=0.06)
    assert np.ptp(curve["opening_effective"][curve["crack_length"] > 11]) > 0.08


def test_a_result_with_a_field_is_stored_whole(tmp_path, past_the_band):
    past_the_band.save(tmp_path)
    for copy in fc.load_result(tmp_path), pickle.loads(pickle.dumps(past_the_band)):
        assert copy.case == past_the_band.case
        assert np.array_equal(copy.k_residual, past_the_band.k_residual)


@pytest.mark.parametrize("solver", ["abaqus", "calculix"])
def test_a_deck_holds_the_field_or_the_force_of_a_known_k(tmp_path, solver):
    case = stressed(WELD, LOAD.replace(until=10.2), material=ALUMINIUM.replace(tangent_modulus=0), element_size=0.1)
    mesh = fc.export_mesh(case, tmp_path / "field.inp", deck=solver).mesh
    lines = (
        (tmp_path / "field.inp").read_text().split("*INITIAL CONDITIONS, TYPE=STRESS\n")[1].split("*")[0].splitlines()
    )
    rows = np.array([line.split(",") for line in lines], float).reshape(
        len(mesh.cells), -1, 8 if solver == "calculix" else 4
    )
    beside_plane = mesh.centres[:, 1] < 0.06
    along_load = rows[beside_plane, :, 3 if solver == "calculix" else 2].mean(axis=1)
    assert along_load == pytest.approx(case.residual_field.profile.at(mesh.centres[beside_plane, 0]), abs=0.3)
    fc.export_mesh(case.replace(residual_stress={"k": 15}), tmp_path / "k.inp", deck=solver)
    first = (tmp_path / "k.inp").read_text().split("first loading, force ")[1].split(" N")[0]
    assert float(first) == pytest.approx(30 / PLATE.handbook_k(10))


@pytest.mark.parametrize(
    ("keys", "field", "words"),
    [
        ({"weld": "terada", "peak": 450, "half_width": 3}, "residual_stress", "past the yield stress"),
        ({"points": [[0, 2e8], [5, 0]]}, "residual_stress", "check its unit"),
        ({"points": [[5, 1], [2, 0]]}, "residual_stress.points[2]", "rising length"),
        ({"points": [[60, 1], [70, 0]]}, "residual_stress.points", "outside the section"),
        ({"points": [[0, 1], [5, 0]], "k": 2}, "residual_stress.k", "contradicts"),
        ({"weld": "terada", "peak": 100}, "residual_stress.half_width", "is missing"),
        ({"k": 2, "peak": 100}, "residual_stress.peak", "belongs to a weld"),
        ({}, "residual_stress.points", "is missing"),
    ],
)
def test_a_field_that_cannot_be_is_refused(keys, field, words):
    with pytest.raises(fc.InputError, match=words) as caught:
        stressed(keys)
    assert caught.value.field == field
