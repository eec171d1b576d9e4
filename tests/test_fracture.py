"""Runs that end because the specimen breaks, against K = toughness in closed form."""

import dataclasses
import math
import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import fecrack as fc
from fecrack.analysis import simulation
from fecrack.files.folder import ResultFolder
from fecrack.files.hdf import result_bytes, result_from_bytes
from tests.cases import MODELS, PLATE, ROOT, set_numerics, small, strip, with_model

LAW = fc.Growth("newman", coefficient=1e-7, exponent=3, toughness=30)
SHORT = PLATE.replace(notch=21)
TO_THE_EDGE = fc.Constant(max_stress=100, ratio=0.1, until=50)


def centre_k(stress, a):
    """Feddersen's, for the 100 mm plate."""
    return stress * math.sqrt(math.pi * a / 1000 / math.cos(math.pi * a / 100))


def compact_k(force, a):
    """Srawley's, for W = 50 mm and B = 1 mm."""
    x = a / 50
    return force / 50_000**0.5 * (2 + x) * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], x) / (1 - x) ** 1.5


def critical(load, k=centre_k):
    return brentq(lambda a: k(load, a) - 30, 1, 49)


def ending(result):
    """The crack length and cycles at which a run says that it broke."""
    assert result.status == "fractured"
    return tuple(map(float, re.search(r"a = (\S+) mm, after (\S+) cycles", result.reason).groups()))


def quick(load, specimen=SHORT, growth=LAW, **model):
    return small(load, specimen, growth=growth, steps=2, **model)


def test_the_sample_runs_until_it_breaks():
    result = fc.run(ROOT / "tests/data/inputs/life-to-fracture/until45.toml")
    assert critical(100) == pytest.approx(22.05, abs=0.005)
    assert [ending(result)[0], result["crack_length"][-1]] == pytest.approx([critical(100)] * 2, abs=0.001)
    spread = np.linspace(10, critical(100), result.case.model.snapshots + 1)[1:]
    assert [shot.crack_length for shot in result.snapshots] == pytest.approx(spread, abs=0.1)


@MODELS
@pytest.mark.parametrize(
    ("specimen", "load", "length"),
    [
        (SHORT, TO_THE_EDGE, critical(100)),
        (SHORT, fc.Constant(max_stress=100, until_delta_k=500), critical(100)),
        (SHORT, fc.Shed(max_k=25, gradient=0.4, until=50), 21 + math.log(30 / 25) / 0.4),
        (SHORT, fc.Shed(max_k=25, gradient=0.4, step=0.3, until=50), 21.6),
        (SHORT, fc.Shed(max_stress=103, gradient=-0.01, step=1, until=45), critical(103)),
        (SHORT, fc.Block(max_stress=100, cycles=[[1, 0, 1], [0.6, 0.1, 3]], until=50), critical(100)),
        (SHORT, fc.Block(max_stress=100, cycles=[[1, 0, 1], [0.95, 0, 1e9]], until=50), critical(95)),
        (SHORT, [TO_THE_EDGE.replace(until=21.5), fc.Overload(factor=4), fc.Constant(until=45)], 21.5),
        (SHORT, [TO_THE_EDGE.replace(until=21.5), fc.ConstantK(max_k=200, until=22)], 21.5),
        (SHORT, [TO_THE_EDGE.replace(until=30), fc.Overload(factor=9), fc.Constant(until=99)], critical(100)),
        (fc.Specimen("C(T)", 50, 15), fc.Constant(max_force=1150, until=50), critical(1150, compact_k)),
    ],
    ids=[
        "to the edge",
        "to a range",
        "rising",
        "steps up",
        "steps down",
        "block",
        "lower peaks",
        "overload",
        "jump",
        "stages",
        "C(T)",
    ],
)
def test_what_lies_beyond_the_fracture_is_not_refused(model, specimen, load, length):
    result = fc.run(quick(load, specimen, type=model))
    assert ending(result)[0] == pytest.approx(length, abs=0.005)
    # A block's last peak may cross the end of one element on its way.
    assert result["crack_length"][-1] == pytest.approx(length, abs=0.25 if isinstance(load, fc.Block) else 0.125)
    assert result["k_max"].max() < 30
    assert result.snapshots[-1].crack_length == result["crack_length"][-1]


@MODELS
def test_the_cycles_to_fracture_are_the_integral_of_the_law_for_a_crack_that_never_closes(model):
    load = fc.Constant(max_stress=100, ratio=0.9, until=50)
    result = fc.run(quick(load, type=model, element_size=0.05, constraint=3))
    assert result["opening_effective"] == pytest.approx(0.9, abs=1e-4)
    life = quad(lambda a: (1 - (centre_k(100, a) / 30) ** 2) / 1e-7 / (0.1 * centre_k(100, a)) ** 3, 21, critical(100))
    assert ending(result)[1] == pytest.approx(life[0], rel=0.02)


@MODELS
@pytest.mark.parametrize(
    "load", [fc.Constant(max_stress=400, until=50), fc.Block(max_stress=400, cycles=[[1, 0, 1]], until=50)]
)
def test_a_first_peak_past_the_toughness_breaks_the_notch(model, load):
    result = fc.run(quick(load, type=model))
    assert (ending(result), len(result)) == ((21, 0), 0)


@MODELS
def test_a_rare_peak_breaks_the_crack_only_when_it_comes(model):
    block = fc.Block(max_stress=100, cycles=[[1, 0.5, 1], [0.95, 0.5, 699]], until=50)
    result = fc.run(quick(block, type=model, element_size=0.05, mesh="conforming", constraint=1.3))
    length, cycles = ending(result)
    assert cycles == 700 * math.ceil(result.at(critical(100))["cycles"] / 700)
    assert critical(100) + 0.1 < result["crack_length"][-1] <= length < critical(95)
    assert length == pytest.approx(result["crack_length"][-1], abs=0.05)


def test_a_peak_whose_own_growth_reaches_the_toughness_breaks_the_crack():
    # Half way through the second advance, Kmax is so near the toughness that one peak grows the crack by millimetres.
    notch = critical(100) - 1.5 * 0.125 - 0.002
    block = fc.Block(max_stress=100, cycles=[[1, 0, 1], [0.6, 0, 5]], until=50)
    assert ending(fc.run(quick(block, PLATE.replace(notch=notch))))[0] == pytest.approx(critical(100), abs=0.002)


@MODELS
def test_a_crack_that_no_peak_breaks_goes_on_until_a_later_stage_stops_it(model):
    load = [
        fc.Block(max_stress=100, cycles=[[1, 0, 1], [0.9, 0, 1e9]], until=22.5),
        fc.Constant(max_stress=90, until=23),
    ]
    assert fc.run(quick(load, type=model)).status == "finished"
    with pytest.raises(fc.AnalysisError, match=r"load\[3\].ratio: yields the net section") as error:
        fc.run(quick([*load, fc.Underload(ratio=-9)], type=model))
    assert error.value.result["crack_length"][-1] == pytest.approx(23, abs=0.125)


@pytest.mark.parametrize(
    ("load", "toughness", "words"),
    [
        (TO_THE_EDGE.replace(until=45), None, "max_stress: yields the net section"),
        (TO_THE_EDGE, None, "until: takes the crack past"),
        (TO_THE_EDGE, 90, "max_stress: yields the net section .* before it breaks"),
        (fc.Block(max_stress=100, cycles=[[1, 0, 1]], until=50), 90, "yields the net section"),
        ([TO_THE_EDGE.replace(until=22), fc.Overload(factor=4)], 90, "factor: yields the net section"),
        (fc.ConstantK(max_k=5, until=50), 30, "past the 47.5 mm .* before Kmax reaches the toughness"),
        (fc.Shed(max_k=5, gradient=80, until=30), 30, "gradient: .* give the unit"),
    ],
)
def test_what_comes_before_the_fracture_is_still_refused(load, toughness, words):
    with pytest.raises(fc.InputError, match=words):
        fc.run(strip(load, growth=LAW.replace(toughness=toughness)))


@pytest.mark.parametrize("load", [TO_THE_EDGE, fc.Block(max_stress=100, cycles=[[1, 0, 1], [0.6, 0.1, 3]], until=50)])
def test_the_cost_mesh_and_deck_end_with_the_crack(tmp_path, load):
    case = quick(load, SHORT.replace(thickness=2))
    advances = (critical(100) - 21) / 0.125
    assert simulation.Simulation(with_model(case, state="3d")).workload.advances == pytest.approx(advances, abs=0.1)
    path = fc.export_mesh(case, tmp_path / "deck.inp", deck="abaqus")
    assert critical(100) <= path.mesh.crack_x[path.last_tip] <= critical(100) + 3 * 0.125
    loadings = re.findall(r"advance (\d+): loading, force (\S+)", (tmp_path / "deck.inp").read_text())
    assert len(loadings) >= math.floor(advances)
    assert max(centre_k(float(force) / 200, 21 + 0.125 * int(advance)) for advance, force in loadings) < 30


@MODELS
def test_a_run_is_extended_or_resumed_to_the_same_fracture(monkeypatch, serial_lapack, tmp_path, model):
    set_numerics(monkeypatch, restart_every=4)
    case = quick([TO_THE_EDGE.replace(until=21.5), fc.Constant(until=50)], type=model)
    whole, first = fc.run(case), fc.run(case.replace(load=case.load[:1]))
    assert ending(fc.extend(first, case.load[1])) == pytest.approx(ending(whole), rel=1e-3)
    ResultFolder.claim(tmp_path, overwrite=False).write_checkpoint(
        dataclasses.replace(first, case=case, status="running")
    )
    assert ending(fc.run(case, tmp_path, resume=True)) == pytest.approx(ending(whole), rel=1e-3)


def test_an_older_checkpoint_keeps_the_conforming_mesh_that_reached_past_the_fracture(monkeypatch, serial_lapack):
    set_numerics(monkeypatch, restart_every=4)
    load = [TO_THE_EDGE.replace(until=23), fc.Overload(factor=1.1)]
    # A toughness that is out of reach gives the mesh that earlier versions made for any.
    tough = simulation.Simulation(quick(load, growth=LAW.replace(toughness=60), mesh="conforming"))
    while tough.rows < 4:
        tough.step()
    stored = tough.result("running")
    del stored.state["spare_advances"]
    resumed = simulation.Simulation(quick(load, mesh="conforming"), result_from_bytes(result_bytes(stored)))
    for _ in range(4):
        assert resumed.step() and tough.step()
    assert np.array_equal(resumed.result("running")["opening_effective"], tough.result("running")["opening_effective"])
