"""What lies on the faces: the wedge's contact, its crushing, and its place in a run."""

import numpy as np
import pytest

import fecrack as fc
from fecrack.analysis.simulation import Simulation
from fecrack.problem.cover import height_of
from tests.cases import ALUMINIUM, MODELS, PLATE, set_numerics, small, strip, with_model
from verification.wedges import felt_k, felt_part, parting_k

ELASTIC = fc.Material(70_000, yield_stress=20_000)
LONG_CRACK = fc.Specimen("M(T)", 1000, 100)
WEAK = ALUMINIUM.replace(wedge_height="1 um", wedge_length=0.05, wedge_strength=200)
PRECRACK = fc.ConstantK(max_k=5, ratio=0.1, until=10.3)


def elastic_run(model, material, load, size):
    # These constraints keep the strip's own wake from touching.
    keys = {"type": model, "element_size": size, "stations": 1, "constraint": 3, "compressive_constraint": 0.5}
    return fc.run(fc.Case(LONG_CRACK, material, load, fc.Model(**keys)))


def k_at_minimum(result):
    return result.opening_contact_k[-1] * result.k_max[-1]


def test_the_two_elastic_references_agree():
    parting = parting_k(70_000, 1e-3, 0.2)
    assert [felt_part(part) for part in (0, 0.25, 0.75)] == pytest.approx([2 / np.pi, 0.6609, 0.8438], abs=1e-4)
    felt = felt_k(70_000, lambda behind: 1e-3 * (behind > 0.2), 2, parting / 2)
    assert felt == pytest.approx(parting * felt_part(0.5), rel=0.01)


@MODELS
def test_a_rigid_wedge_has_its_exact_contact(model):
    parting, layer = parting_k(70_000, 1e-3, 0.2), ELASTIC.replace(wedge_height=1e-3, wedge_length=0, wedge_start=0.2)
    result = elastic_run(model, layer, fc.ConstantK(max_k=1.05 * parting, ratio=0.5 / 1.05, until=101), 0.004)
    assert k_at_minimum(result) == pytest.approx(parting * felt_part(0.5), rel=0.02)
    assert 1.05 * result.opening_last_contact[-1] == pytest.approx(1, rel=0.02)


@MODELS
@pytest.mark.parametrize("strength", [None, 25])
def test_a_young_wedge_bears_what_an_elastic_solution_says(model, strength):
    def height(behind):
        return 2e-3 * (1 - np.exp(-behind / 0.3)) * (1 - np.exp((behind - 0.4) / 0.3))

    exact = felt_k(70_000, height, 0.4, 0.25, strength or np.inf)
    material = ELASTIC.replace(wedge_height=2e-3, wedge_length=0.3, wedge_strength=strength)
    result = elastic_run(model, material, fc.ConstantK(max_k=1.3 * exact, ratio=0.25 / 1.3 / exact, until=100.4), 0.01)
    assert k_at_minimum(result) == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("model", [{"type": "strip-yield"}, {}, {"state": "3d", "layers": 1}], ids=str)
def test_an_underload_crushes_the_wedge_for_good(model):
    def levels(material):
        load = PRECRACK.replace(until=10.2), fc.Underload(ratio=-1), fc.ConstantK(until=10.24)
        keys = {"state": "plane-strain", "element_size": 0.01} | model
        result = fc.run(small(load, PLATE.replace(thickness=1), material, **keys))
        return result.opening_effective[result.stage == 1][-1], result.opening_effective[-1]

    (before, after), (rigid_before, rigid_after) = levels(WEAK), levels(WEAK.replace(wedge_strength=None))
    assert after < before - 0.05
    assert after < rigid_after - 0.05
    assert before < rigid_before + 0.005


@MODELS
def test_no_wedge_bears_more_than_its_strength(model):
    weak = WEAK.replace(wedge_strength=60)
    snapshot = fc.run(small(PRECRACK, PLATE, weak, type=model, state="plane-strain", element_size=0.005)).snapshots[-1]
    # Next to the tip it has gone flat, and the metal bears the load.
    assert snapshot.pressures[0][snapshot.face_x < 10.27].max() == pytest.approx(60, rel=0.02)


def test_a_wedge_and_the_plastic_wake_do_not_add():
    def closure(material):
        return fc.run(strip(PRECRACK, material=material)).opening_effective[-1] - 0.1

    wedge = {"wedge_height": "0.4 um", "wedge_length": 0.05}
    alone = k_at_minimum(elastic_run("fe", ELASTIC.replace(**wedge), PRECRACK.replace(until=100.3), 0.005)) / 5 - 0.1
    wake, both = closure(ALUMINIUM), closure(ALUMINIUM.replace(**wedge))
    # The wedge also shields the wake from being crushed.
    assert both > wake + alone + 0.05


@pytest.mark.parametrize("seed", range(3))
def test_a_test_with_a_wedge_scales_with_its_lengths(seed):
    generator = np.random.default_rng(seed)
    scale, height, strength = generator.uniform(1.5, 4), generator.uniform(2e-4, 2e-3), generator.uniform(80, 400)

    def level(size):
        material = ALUMINIUM.replace(wedge_height=size * height, wedge_length=size * 0.05, wedge_strength=strength)
        load = fc.ConstantK(max_k=5 * size**0.5, ratio=0.1, until=size * 10.3)
        return fc.run(strip(load, fc.Specimen("M(T)", size * 100, size * 10), material=material)).opening_effective[-1]

    assert level(scale) == pytest.approx(level(1), abs=0.003)


@pytest.mark.parametrize("strength", [None, 100])
def test_real_cycles_feel_the_wedge_as_advances_do(strength):
    material, law = WEAK.replace(wedge_strength=strength), fc.Growth(coefficient=1e-6, exponent=3)
    block = fc.Block(cycles=[[1, 0.1, 5], [1, 0.101, 5]], max_k=5, until=10.3, hold="k")
    steady, cycled = (fc.run(strip(load, growth=law, material=material, constraint=3)) for load in (PRECRACK, block))
    assert cycled.opening_effective[-1] == pytest.approx(steady.opening_effective[-1], abs=0.01)
    assert cycled.cycles[-1] == pytest.approx(steady.cycles[-1], rel=0.06)


@MODELS
def test_what_was_crushed_outlives_a_restart(monkeypatch, model, tmp_path):
    set_numerics(monkeypatch, restart_every=10)
    load = PRECRACK.replace(until=10.15), fc.Underload(ratio=-1), fc.ConstantK(until=10.25)
    case = small(load, PLATE, WEAK, type=model, element_size=0.01)
    stopped = Simulation(case)
    for _ in range(20):
        stopped.step()
    stopped.result("running").save(tmp_path)
    resumed = Simulation(case, fc.load_result(tmp_path))
    while resumed.step():
        pass
    assert np.array_equal(resumed.result("finished").opening_effective, fc.run(case).opening_effective)


def test_the_notch_oxide_and_wedge_add_up_on_a_face():
    cover = small(PRECRACK, PLATE, ALUMINIUM.replace(face_layer=1e-4, wedge_height=1e-3)).cover
    heights = height_of(cover, np.array([5.0, 10.0, 15.0, 19.995, 20.0, 21.0]), 20.0)
    rising = 0.5e-4 + 1e-3 * (1 - np.exp(-0.005 / 0.2))
    assert heights == pytest.approx([-PLATE.shape.notch_height / 2, 1e-4, 1.1e-3, rising, 0, 0], abs=1e-12)


def test_a_run_says_what_lies_on_its_faces_and_when_that_is_too_coarse():
    case = small(PRECRACK, PLATE, WEAK, type="strip-yield", element_size=0.005)
    fine, coarse = fc.run(case), fc.run(with_model(case, element_size=0.05))
    assert "a wedge of 1 µm that builds up over 0.05 mm and is crushed at 200 MPa" in str(fine)
    assert ["wedge rises over too few" in " ".join(run.warnings) for run in (fine, coarse)] == [False, True]


@pytest.mark.parametrize(
    ("keys", "field", "words"),
    [
        ({"wedge_height": 2}, "wedge_height", '"2 um"'),
        ({"wedge_height": 1e-3, "wedge_length": 0}, "wedge_length", "wedge_start"),
        ({"wedge_height": 1e-3, "wedge_strength": 0}, "wedge_strength", "above 0"),
        ({"roughness": 1e-3}, "roughness", "wedge_height"),
    ],
)
def test_a_bad_wedge_is_refused(keys, field, words):
    with pytest.raises(fc.InputError, match=words) as refusal:
        ALUMINIUM.replace(**keys)
    assert refusal.value.field == field


def test_a_deck_does_not_drop_the_wedge(tmp_path):
    with pytest.raises(fc.InputError, match="wedge_height"):
        fc.export_mesh(small(material=WEAK), tmp_path / "deck.inp", deck="abaqus")


def test_a_stronger_temper_does_not_inherit_a_presets_lower_ultimate_stress():
    assert fc.Material(preset="2024-T3", yield_stress="600 MPa").strip_flow_stress == 600
