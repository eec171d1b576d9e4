"""What was run with the first constants of the preset "2024-T3" keeps them."""

import pytest

import fecrack as fc
from fecrack.problem.presets import PRESETS, Preset
from tests.cases import EXAMPLES


@pytest.fixture
def at_first(monkeypatch):
    """Calls a function while the preset is as it was."""

    def call(function):
        with monkeypatch.context() as patch:
            patch.setitem(PRESETS, "2024-T3", Preset({"modulus": 73_000, "yield_stress": 425}, ""))
            return function()

    return call


def plate(**keys):
    load, model = fc.Constant(max_stress=100, until=10.05), fc.Model(type="strip-yield")
    return fc.Case(fc.Specimen("M(T)", 100, 10), fc.Material(preset="2024-T3", **keys), load, model)


@pytest.mark.parametrize(("keys", "flow"), [({}, 425), ({"ultimate_stress": 475}, 450), ({"yield_stress": 400}, 400)])
def test_a_run_opens_and_resumes_with_the_constants_that_it_began_with(at_first, tmp_path, keys, flow):
    at_first(lambda: fc.run(plate(**keys), tmp_path))
    for result in fc.load_result(tmp_path), fc.run(plate(**keys), tmp_path, resume=True):
        assert (result.case.material.modulus, result.case.flow_stress) == (73_000, flow)
    with pytest.raises(fc.InputError, match="material changed"):
        fc.run(plate(**keys, poisson=0.2), tmp_path, resume=True)


def test_a_yield_stress_above_todays_ultimate_still_opens(at_first, tmp_path):
    at_first(lambda: fc.run(plate(yield_stress=500), tmp_path))
    assert fc.load_result(tmp_path).case.flow_stress == 500


def test_a_new_run_resumes_with_the_measured_constants(tmp_path):
    fc.run(plate(), tmp_path)
    material = fc.run(plate(), tmp_path, resume=True).case.material
    assert (material.preset, material.modulus, material.strip_flow_stress) == ("2024-T3", 72_400, 415)


def test_a_resumed_life_is_all_of_one_material(at_first, tmp_path):
    def case():
        hole, load = fc.read_case(EXAMPLES / "open_hole.toml"), fc.Constant(max_stress=170, until=3.3)
        return hole.replace(material=fc.Material(preset="2024-T3", ultimate_stress=490), load=load)

    first = at_first(lambda: fc.predict_life(case(), tmp_path))
    assert fc.predict_life(case(), tmp_path, resume=True).initiation_cycles == first.initiation_cycles


def test_a_sweep_opens_as_it_ran_and_says_why_it_is_solved_again(at_first, tmp_path, capsys):
    def swept():
        return fc.sweep(plate(), {"load[1].ratio": [0.1]}, out=tmp_path, workers=1)

    at_first(swept)
    assert fc.load_sweep(tmp_path).results[0].case.flow_stress == 425
    assert swept().results[0].case.flow_stress == 415
    assert "yield_stress = 425" in capsys.readouterr().err
