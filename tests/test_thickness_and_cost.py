"""The warning of a plane run that its thickness calls for bricks, and the refusal of too many of them."""

import re

import pytest

import fecrack as fc
from fecrack.analysis import cost
from fecrack.analysis.simulation import Simulation
from tests.cases import EXAMPLES, ROOT, with_model
from verification.problems import sheet

SHED = fc.read_case(EXAMPLES / "whole_shed_3d.toml")


def thickness_warning(result):
    return next((warning for warning in result.warnings if warning.startswith("a thickness")), None)


def plane(zones_thick, state="plane-stress", **model):
    return sheet(zones_thick, zones=1.5, state=state, **model)


@pytest.mark.parametrize(
    ("case", "words", "mean"),
    # The means are the prototype's.
    [
        (plane(4), "too thick for plane stress", 0.231),
        (plane(1, type="strip-yield"), "or give a constraint", 0.381),
        (plane(0.3, "plane-strain"), "too thin for plane strain", 0.48),
    ],
)
def test_a_poor_choice_of_plane_state_is_named_with_its_size(case, words, mean):
    warning = thickness_warning(fc.run(case))
    assert words in warning
    assert float(re.search(r"would be near (\d\.\d+)", warning)[1]) == pytest.approx(mean, abs=0.06)


@pytest.mark.parametrize(
    "case",
    [
        plane(0.1),
        plane(100, "plane-strain"),
        plane(100, "plane-strain", type="strip-yield"),
        plane(4, type="strip-yield", constraint=2),
        plane(4, type="strip-yield").replace(load=fc.ConstantK(max_k=15, ratio=0.8, until=15.6)),
    ],
    ids=["thin", "thick", "thick strip", "constraint", "no closure"],
)
def test_a_fair_choice_is_left_alone(case):
    assert thickness_warning(fc.run(case)) is None


@pytest.mark.parametrize("thickness", [None, 1])
def test_only_a_stated_thickness_is_warned_of_even_after_storing(tmp_path, thickness):
    case = plane(1, type="strip-yield")
    first = fc.run(case.replace(specimen=case.specimen.replace(thickness=thickness)), tmp_path)
    longer = fc.extend(fc.load_result(tmp_path), fc.ConstantK(max_k=15, until=16))
    assert [thickness_warning(result) is not None for result in (first, longer)] == [thickness == 1] * 2


def test_the_default_thickness_of_a_format_1_file_is_not_taken_as_stated():
    specimen = fc.load_result(ROOT / "tests" / "data" / "format1_fe.h5").case.specimen
    assert (specimen.thickness, specimen.thickness_is_stated) == (1, False)


@pytest.fixture
def eight_gigabytes(monkeypatch):
    monkeypatch.setattr(cost, "available_gigabytes", lambda: 8.0)


@pytest.mark.parametrize(
    ("keys", "field"),
    [
        ({"layers": 200}, "layers"),
        ({"elements_per_zone": 400}, "elements_per_zone"),
        ({"path": "plain"}, "path"),
        ({"mesh": "conforming"}, "mesh"),
        ({"extra_cycles": 100, "max_hours": 5}, "extra_cycles"),
        ({"steps": 1000, "max_hours": 5}, "steps"),
    ],
)
def test_a_case_too_large_is_refused_with_its_estimate_and_a_change_that_is_enough(eight_gigabytes, keys, field):
    case = with_model(SHED, **keys)
    with pytest.raises(
        fc.InputError, match=rf"about [\d.,e+]+ GB of memory and [\d.,e+]+ hours.*set {field} ="
    ) as error:
        Simulation(case)
    for name, value in re.findall(r'set (\w+) = "?([\w.]+)', str(error.value)):
        assert Simulation(with_model(case, **{name: value})).workload.gigabytes < 8


def test_the_command_refuses_before_it_writes_anything(cli, tmp_path):
    path = tmp_path / "case.toml"
    path.write_text((EXAMPLES / "whole_shed_3d.toml").read_text() + "layers = 200\n")
    status, printed = cli("run", path, "--out", tmp_path / "out")
    assert status == 2 and "GB" in printed and not (tmp_path / "out").exists()


def test_max_hours_moves_the_limit_on_time_but_not_that_on_memory(eight_gigabytes):
    assert Simulation(with_model(SHED, extra_cycles=100, steps=20, max_hours=1000)).workload.hours > 24
    with pytest.raises(fc.InputError, match=r"past max_hours = 0\.05;"):
        Simulation(with_model(SHED, max_hours=0.05))
    with pytest.raises(fc.InputError, match="past the 8 GB here;"):
        Simulation(with_model(SHED, layers=100, max_hours=1e9))
