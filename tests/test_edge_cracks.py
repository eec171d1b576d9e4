"""The SEN(B) and the SEN(T)."""

import dataclasses
import math

import numpy as np
import pytest

import fecrack as fc
from fecrack.analysis import simulation
from fecrack.analysis.cost import Workload
from fecrack.elastic.quads import build_elements
from fecrack.elastic.solution import ElasticSolution
from fecrack.files.folder import ResultFolder
from fecrack.meshing.conforming import conforming_mesh
from fecrack.results.e647 import ligament_needed
from tests import records
from tests.cases import ALUMINIUM, MODELS, set_numerics, small
from tests.test_export import NEEDS_CALCULIX, READERS
from verification import calculix
from verification.cases.edge_cracks import (
    CLAMPED,
    DEPTHS,
    FREE,
    LOADINGS,
    PURE_BENDING,
    TABLE,
    THREE_POINT,
    stress_under_roller,
    three_point_by_series,
)

BAR, STRIP = fc.Specimen("SEN(B)", 50, 15, 2), fc.Specimen("SEN(T)", 50, 15, 2)
FOUR_POINT, GRIPPED = BAR.replace(inner_span=100), STRIP.replace(grip_distance=100)
EACH = pytest.mark.parametrize("name", LOADINGS)
SHORT_TEST = fc.ConstantK(max_k=12, until=15.5)


@EACH
def test_k_and_compliance_at_any_size_are_the_tabulated_ones(name):
    k_factor, compliance = TABLE[name]
    solution = ElasticSolution(LOADINGS[name].replace(thickness=3))
    k = [solution.k_per_force(50 * depth) * 3 * math.sqrt(50 * 1000) for depth in DEPTHS]
    assert k == pytest.approx(k_factor, rel=0.01)
    assert [solution.gauge_compliance(50 * depth, "mouth") for depth in DEPTHS] == pytest.approx(compliance, rel=0.02)


def test_a_shallow_crack_opposite_a_roller_feels_less_than_beam_theory():
    surface = stress_under_roller(np.array([0.012]))[0]
    assert surface < 0.96 * (6 - 12 * 0.012)
    k = ElasticSolution(fc.Specimen("SEN(B)", 1, 0.02)).k_per_force(0.02) * math.sqrt(1000)
    # Of the edge crack's 1.1215, the weight function puts the centre at 0.6 of its depth.
    assert k == pytest.approx(1.1215 * surface * math.sqrt(math.pi * 0.02), rel=0.015)


def test_a_bar_with_a_short_notch_takes_the_computed_k_which_is_that_of_the_series():
    solution = ElasticSolution(LOADINGS[THREE_POINT].replace(notch=9))
    k = [solution.k_per_force(50 * depth) * math.sqrt(50 * 1000) for depth in DEPTHS]
    assert k == pytest.approx(three_point_by_series(), rel=0.01)


def test_a_handbook_k_is_never_that_of_another_loading():
    assert BAR.handbook_k(25) * 2 * math.sqrt(50_000) == pytest.approx(10.65, abs=0.005)
    assert STRIP.has_handbook_k and not STRIP.replace(height=50).has_handbook_k
    for specimen in (FOUR_POINT, BAR.replace(span=150), GRIPPED):
        assert not specimen.has_handbook_k
        with pytest.raises(fc.InputError, match="calibrate"):
            specimen.handbook_k(25)


@pytest.mark.parametrize(
    ("specimen", "moment"), [(BAR, 50), (FOUR_POINT, 25), (FOUR_POINT.replace(notch=1, height=210), 25)]
)
def test_the_rollers_balance_and_give_the_beams_moment(specimen, moment):
    mesh = conforming_mesh(specimen, 0.25, 20).mesh
    along, across = mesh.load_forces.T
    assert along.sum() == pytest.approx(0, abs=1e-12) and not across.any()
    # A central roller's own spread takes a little off the moment at its middle.
    assert along @ mesh.nodes[mesh.load_nodes, 1] == pytest.approx(moment, rel=1e-9 if specimen.inner_span else 0.02)


def test_a_bar_that_cannot_harden_carries_most_of_its_limit_load_on_its_rollers():
    bar = fc.Specimen("SEN(B)", 50, 2.5)
    stage = fc.Constant(max_force=0.8 * bar.limit_force(3, 430), ratio=0.1, until=3)
    fields = fc.run(small(stage, bar, ALUMINIUM.replace(tangent_modulus=0), element_size=0.25)).snapshots[-1].fields
    far = fields.nodes[fields.cells].mean(axis=1)[:, 0] > 40
    assert 0 < fields.accumulated_plastic_strain[-1][far].max() < 430 / 70_000


def test_limit_loads_and_nominal_stresses_are_those_of_beam_theory():
    assert BAR.limit_force(20, 400) * 200 / 4 == pytest.approx(400 * 2 * 30**2 / 4)
    assert FOUR_POINT.net_stress(1000) == pytest.approx(500 * 50 / (2 * 35**2 / 6))
    assert STRIP.net_stress(1000) == pytest.approx(1000 / 70 + 1000 * 7.5 / (2 * 35**2 / 6))
    force = STRIP.limit_force(20, 400)
    assert (force / (400 * 2 * 30)) ** 2 + force * 10 / (400 * 2 * 30**2 / 4) == pytest.approx(1)
    assert GRIPPED.limit_force(20, 400) == pytest.approx(400 * 2 * 30)


def test_a_short_crack_in_a_section_near_yield_is_warned_of():
    _, needed = ligament_needed(GRIPPED, 400, np.array([1.0, 40.0]), np.array([16_000, 100]))
    assert needed == pytest.approx([1.25 * 16_000 / 800, 40 / math.pi])
    stage = fc.Constant(max_stress=350, until=1.2)
    warnings = fc.run(small(stage, GRIPPED.replace(notch=1), type="strip-yield")).warnings
    assert any("limit load" in warning for warning in warnings)


@pytest.mark.parametrize("specimen", [BAR, FOUR_POINT, STRIP, GRIPPED], ids=[THREE_POINT, PURE_BENDING, FREE, CLAMPED])
@pytest.mark.parametrize("model", [{}, {"mesh": "conforming"}, {"type": "strip-yield"}], ids=str)
def test_a_small_plastic_zone_closes_as_in_a_centre_crack_and_the_gauge_reads_the_elastic_body(specimen, model):
    ours, plate = (
        fc.run(small(SHORT_TEST, each, element_size=0.025, **model))
        for each in (specimen, fc.Specimen("M(T)", 100, 15))
    )
    assert ours["opening_effective"][-1] == pytest.approx(plate["opening_effective"][-1], abs=0.01)
    force, mouth = (ours.snapshots[-1].loop.unloading[0] - ours.snapshots[-1].loop.unloading[1])[:2]
    assert 70_000 * 2 * mouth / force == pytest.approx(fc.calibrate(specimen, [0.31]).mouth_compliance[0], rel=0.01)


@pytest.mark.parametrize("model", [{}, {"path": "plain"}, {"state": "3d", "layers": 3}], ids=str)
def test_a_clamp_does_not_turn_while_the_crack_yields_and_shuts(model):
    gauge = fc.Extensometer(behind=10, height=50)
    stage = fc.ConstantK(max_k=30, ratio=-0.5, until=17.5)
    result = fc.run(small(stage, GRIPPED, element_size=0.25, extensometers=[gauge], **model))
    shot = result.snapshots[-1]
    nodes = shot.fields.nodes
    end = (nodes[:, 1] == 50) & (nodes[:, 2:] == nodes[:, 2:].max(initial=0)).all(axis=1)
    low, high = shot.fields.displacement[:, end, 1]
    assert np.ptp(low) == np.ptp(high) == 0 and low[0] < 0 < high[0]
    assert shot.loop.loading[-1, 3] == pytest.approx(2 * high[0], rel=1e-6)
    # The one node that takes the force passes all of it into the strip.
    corners = nodes[shot.fields.cells]
    volume = np.ptp(corners, axis=1).prod(axis=1)
    assert volume @ shot.fields.stress[1][:, 1] / volume.sum() == pytest.approx(shot.forces[-1] / 100, rel=1e-3)


def test_a_mesh_without_its_clamp_is_a_plain_one():
    mesh = conforming_mesh(GRIPPED, 0.5, 16).mesh
    free = dataclasses.replace(mesh, clamp=mesh.clamp[:0])
    assert np.array_equal(build_elements(free, False).nodes, mesh.cells)
    assert np.array_equal(free.nodal_forces()[mesh.load_nodes], mesh.load_forces)


def test_a_clamped_run_resumes_exactly(monkeypatch, serial_lapack, tmp_path):
    set_numerics(monkeypatch, restart_every=5)
    case = small(fc.ConstantK(max_k=22, until=17), GRIPPED)
    unbroken, stopped = fc.run(case), simulation.Simulation(case)
    while stopped.rows < 12:
        stopped.step()
    ResultFolder.claim(tmp_path, overwrite=False).write_checkpoint(stopped.result("running"))
    resumed = simulation.Simulation(case, fc.load_result(tmp_path))
    while resumed.step():
        pass
    assert np.array_equal(resumed.result("finished")["opening_effective"], unbroken["opening_effective"])


@MODELS
@pytest.mark.parametrize("specimen", [BAR, STRIP], ids=["SEN(B)", "SEN(T)"])
def test_compression_lowers_the_opening_level(model, specimen):
    stages = (fc.ConstantK(max_k=25, ratio=ratio, until=17) for ratio in (0, -1))
    pulled, pushed = (fc.run(small(stage, specimen, type=model))["opening_effective"][-1] for stage in stages)
    assert 0 < pushed < pulled


def test_no_back_face_strain_is_given_under_a_roller(tmp_path):
    with pytest.raises(fc.InputError, match="under the roller"):
        small(SHORT_TEST, BAR, gauge="back-face")
    assert np.isnan(fc.calibrate(BAR, [0.3]).back_face_compliance).all()
    assert np.isnan(fc.run(small(SHORT_TEST, BAR)).snapshots[-1].loop.loading[:, 2]).all()
    load, strain = records.loops(compliance=1e-7)
    record = records.write_columns(tmp_path / "loop.csv", {"Load (N)": load, "BFS (microstrain)": 1e6 * strain})
    with pytest.raises(fc.InputError, match="roller"):
        fc.read_opening(record, case=small(SHORT_TEST, BAR))
    uncracked = fc.calibrate(LOADINGS[PURE_BENDING], [0.002]).back_face_compliance
    assert uncracked == pytest.approx([-6], rel=0.005)


def test_measured_records_are_reduced_with_the_bars_k_and_compliance(tmp_path):
    case = small(fc.Constant(max_force=500, ratio=0.1, until=30), BAR)
    rates = fc.measure_rates([0, 1000], [24.9, 25.1], case)
    assert rates["delta_k"] == pytest.approx([450 * 10.60 / (2 * math.sqrt(50_000))], rel=0.01)
    load, opening = records.loops(peak=500, compliance=35.61 / (70_000 * 2))
    record = records.write_columns(tmp_path / "loop.csv", {"Load (N)": load, "CMOD (mm)": opening})
    record.write_text("Specimen: SEN(B)\n" + record.read_text())
    measured = fc.read_opening(record, case=case)
    assert measured.loops[0].crack_length == pytest.approx(25, abs=0.25)
    assert not any("SEN(B)" in warning for warning in measured.warnings)
    assert any("SEN(B)" in warning for warning in fc.read_opening(record, case=case.replace(specimen=STRIP)).warnings)


def test_the_stress_ahead_of_the_notch_is_that_of_its_k():
    field = fc.notch_field(BAR)
    k = 6.09 / (2 * math.sqrt(50))
    assert field.at(0.01) * BAR.net_stress(1) == pytest.approx(k / math.sqrt(2 * math.pi * 0.01), rel=0.02)


@pytest.mark.parametrize("extension", READERS)
@pytest.mark.parametrize(("specimen", "added"), [(FOUR_POINT, "support"), (GRIPPED, "clamp")], ids=["bar", "clamp"])
def test_every_format_names_the_supports_and_the_clamp(tmp_path, extension, specimen, added):
    fc.export_mesh(small(SHORT_TEST, specimen, element_size=0.5), tmp_path / f"mesh.{extension}")
    nodes, _, sets = READERS[extension](tmp_path / f"mesh.{extension}")
    places = {name: nodes[np.array(members, int), :2] for name, members in sets.items()}
    assert places["symmetry"].tolist() == [[50, 0]]
    if added == "support":
        assert places["support"].mean(axis=0) == pytest.approx([0, 100], abs=2)
        assert places["load"].mean(axis=0) == pytest.approx([50, 50], abs=2)
    else:
        assert places["clamp"][:, 1] == pytest.approx(50) and np.ptp(places["clamp"][:, 0]) == 50


@NEEDS_CALCULIX
@pytest.mark.parametrize("state", ["plane-stress", "3d"])
def test_calculix_holds_the_clamp_too(tmp_path, state):
    stage, material = fc.ConstantK(max_k=4, ratio=0.5, until=16), ALUMINIUM.replace(tangent_modulus=0)
    model = {"element_size": 1, "mesh": "conforming", "steps": 1, "state": state}
    if state == "3d":
        model["layers"] = 1
    case = small(stage, STRIP.replace(grip_distance=50), material, **model)
    fc.export_mesh(case, tmp_path / "deck.inp", deck="calculix")
    low, high = fc.run(case).snapshots[-1].fields.displacement[..., :2]
    theirs = calculix.displacement_range(tmp_path / "deck.inp")[:, :2]
    assert theirs == pytest.approx(high - low, abs=0.005 * (high - low).max())


@NEEDS_CALCULIX
def test_in_a_deck_the_notch_shuts_only_when_its_faces_meet(tmp_path):
    stage, material = fc.ConstantK(max_k=4, ratio=-1, until=16), ALUMINIUM.replace(tangent_modulus=0)
    specimen = STRIP.replace(grip_distance=50, notch_height=0.004)
    case = small(stage, specimen, material, element_size=1, steps=1, state="plane-strain")
    deck = tmp_path / "deck.inp"
    mouth = fc.export_mesh(case, deck, deck="calculix").mesh.crack_line[0]
    deck.write_text(deck.read_text().replace("*END STEP", "*NODE PRINT, NSET=ALL_NODES\nU\n*END STEP"))
    lifts = [rows[mouth, 2] for _, name, rows in calculix.solve(deck).increments if name == "ALL_NODES"]
    assert max(lifts) > 0.003 and min(lifts) == pytest.approx(-0.002, rel=0.01)


def test_the_estimate_of_cost_counts_a_long_bar():
    case = small(SHORT_TEST, STRIP.replace(grip_distance=500), element_size=0.1, state="3d", layers=1)
    cells = len(fc.run(case).snapshots[-1].fields.cells)
    assert 0.9 * cells < Workload(case, 5, 1, 0.1, 10).cells < 1.5 * cells


def test_dimensions_that_were_left_out_are_resolved():
    assert BAR.resolved_dimensions() == {"height": 225, "notch_height": 1, "span": 200}
    assert GRIPPED.replace(height=160).resolved_dimensions() == {"height": 160, "notch_height": 1, "grip_distance": 100}
    for specimen in (
        BAR,
        FOUR_POINT,
        STRIP,
        GRIPPED,
        *(fc.Specimen(kind, 50, 15) for kind in ("M(T)", "C(T)", "ESE(T)")),
    ):
        assert specimen.replace(**specimen.resolved_dimensions()).shape == pytest.approx(specimen.shape)


@pytest.mark.parametrize(
    ("specimen", "keys", "field", "words"),
    [
        (BAR, {"inner_span": 200}, "inner_span", "at most 150 mm"),
        (BAR, {"inner_span": 5}, "inner_span", "three-point"),
        (BAR, {"span": 4}, "span", "between 50 and"),
        (BAR, {"height": 50}, "height", "at least 210 mm"),
        (BAR, {"grip_distance": 100}, "grip_distance", "only a SEN(T)"),
        (BAR, {"hole_diameter": 5}, "hole_diameter", "no pin holes"),
        (STRIP, {"span": 200}, "span", "only a SEN(B)"),
        (STRIP, {"centre_hole": 5}, "centre_hole", "only an M(T)"),
        (STRIP, {"grip_distance": 10}, "grip_distance", "between 50 and 1000"),
        (GRIPPED, {"height": 80}, "height", "too short"),
        (STRIP, {"type": "C(T)", "inner_span": 20}, "inner_span", "no rollers"),
    ],
)
def test_bad_dimensions_are_refused_with_the_mend(specimen, keys, field, words):
    with pytest.raises(fc.InputError) as refusal:
        specimen.replace(**keys)
    assert refusal.value.field == field and words in refusal.value.problem


def test_only_the_strip_has_a_remote_stress():
    stage = fc.Constant(max_stress=40, until=15.5)
    assert fc.run(small(stage, STRIP, type="strip-yield"))["max_force"] == pytest.approx(4000)
    with pytest.raises(fc.InputError, match="no remote stress"):
        fc.run(small(stage, BAR))
