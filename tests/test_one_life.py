"""One load has one strip-yield life, however it is written, and a flow stress that suits its material."""

import dataclasses
import json
import math
import re
import shutil

import numpy as np
import pytest
from scipy.integrate import quad

import fecrack as fc
from fecrack.analysis.simulation import Simulation
from fecrack.files.hdf import result_bytes
from fecrack.problem.numerics import RESTART_EVERY
from fecrack.stripyield.smooth import stretch_at
from tests import naive_strip
from tests.cases import PLATE, ROOT, small, strip, with_model
from tests.pictures import panels_with_ink

DATA = ROOT / "tests" / "data"
PARIS = fc.Growth(coefficient=2e-7, exponent=3.2)
STEEL = fc.Material(preset="S355J2")
# So large that its crack is half-infinite.
HUGE = fc.Specimen("C(T)", 1000, 400)


def life(case):
    result = fc.run(case)
    assert result.status == "finished"
    return result["cycles"][-1]


def felt_part(result):
    return (1 - result["opening_effective"][-1]) / (1 - result["ratio"][-1])


def overloaded(factor, ratio=0.0, growth=PARIS, kind="stage", until=12, **model):
    before = fc.Constant(max_stress=80, ratio=ratio, until=10.8)
    after = [fc.Overload(factor=factor), fc.Constant(until=until)]
    if kind == "block":
        after = [fc.Block(cycles=[[factor, ratio, 1], [1, ratio, 1e12]], max_stress=80 * factor, until=until)]
    return strip([before, *after], growth=growth, **model)


def is_on_the_edge(result):
    return any("edge of arrest" in warning for warning in result.warnings)


def test_the_reference_gives_budiansky_and_hutchinsons_level():
    assert 1 - naive_strip.steady_range(0, 1) == pytest.approx(0.557, abs=0.002)


@pytest.mark.parametrize(("ratio", "constraint"), [(0.8, 1), (0.5, 2), (0.7, 2), (0.6, 3)])
def test_a_steady_crack_feels_the_range_of_a_model_that_shares_no_code(ratio, constraint):
    result = fc.run(strip(fc.ConstantK(max_k=10, ratio=ratio, until=401), HUGE, constraint=constraint))
    assert felt_part(result) == pytest.approx(naive_strip.steady_range(ratio, constraint), abs=0.003)


def test_the_sample_stage_and_block_have_the_life_of_the_independent_steady_crack():
    folder, felt = DATA / "inputs" / "constant-against-every-cycle", naive_strip.steady_range(0.7, 2)

    def per_mm(a):
        return 1 / 2e-7 / (felt * 0.3 * 150 * math.sqrt(math.pi * a / 1000 / math.cos(math.pi * a / 100))) ** 3.2

    stage = life(with_model(fc.read_case(folder / "constant.toml"), elements_per_zone=20))
    assert stage == pytest.approx(quad(per_mm, 10, 13)[0], rel=0.03)
    assert life(folder / "block.toml") == pytest.approx(stage, rel=0.03)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_stage_lives_as_long_as_its_cycles_one_by_one(seed):
    rng = np.random.default_rng(seed)
    ratio, constraint, hold = np.linspace(-1, 0.8, 8)[seed], rng.uniform(1, 3), rng.choice(["k", "force"])
    specimen = fc.Specimen("M(T)" if ratio < 0 else "C(T)", 100, 25)
    k_max, open_part = rng.uniform(10, 20), min(0.5, 1 - ratio)
    law = fc.Growth("newman", coefficient=4e-7 / open_part / constraint, exponent=3, threshold=0.4 * open_part * k_max)
    level = {"max_k": k_max, "until": 25 + (k_max / 15 / constraint) ** 2}
    stage = (fc.ConstantK if hold == "k" else fc.Constant)(ratio=ratio, **level)
    block = fc.Block(cycles=[[1, ratio, 1]], hold=hold, **level)
    expected = life(strip(block, specimen, law, constraint=constraint, path="plain"))
    assert life(strip(stage, specimen, law, constraint=constraint)) == pytest.approx(expected, rel=0.03)


def test_a_life_cycle_by_cycle_is_in_proportion_to_the_law():
    load = fc.Block(cycles=[[1, 0.5, 1]], max_stress=150, until=11)
    slow, fast = (
        coefficient * life(strip(load, growth=PARIS.replace(coefficient=coefficient), constraint=2, path="plain"))
        for coefficient in (1e-7, 2e-6)
    )
    assert fast == pytest.approx(slow, rel=0.02)


@pytest.mark.parametrize("model", ["fe", "strip-yield"])
@pytest.mark.parametrize("cycles", [[[1, 0.7, 1]], [[10, 7, 3], [10, 7, 40]]])
def test_a_block_of_one_amplitude_is_its_stage_however_coarse_the_advance(model, cycles):
    loads = fc.Block(cycles=cycles, max_stress=150, until=11), fc.Constant(max_stress=150, ratio=0.7, until=11)
    block, stage = (life(small(load, growth=PARIS, type=model, element_size=0.25)) for load in loads)
    assert block == pytest.approx(stage, rel=1e-9)


def test_a_fast_shed_lives_as_long_as_its_steps_cycle_by_cycle():
    before, edges = fc.ConstantK(max_k=15, ratio=0.6, until=10.5), np.linspace(10.5, 11.5, 41)
    steps = [
        fc.Block(cycles=[[1, 0.6, 1]], hold="k", max_k=15 * math.exp(-0.3 * (end - 10.5125)), until=end)
        for end in edges[1:]
    ]
    law = PARIS.replace(coefficient=1.5e-6)
    shed = life(strip([before, fc.Shed(gradient=-0.3, until=11.5)], growth=law, constraint=2))
    assert shed == pytest.approx(life(strip([before, *steps], growth=law, constraint=2, path="plain")), rel=0.03)


@pytest.mark.parametrize(
    ("factor", "ratio", "constraint", "path"),
    [
        (1.9, 0, 1, "tuned"),
        (1.8, 0.1, 1, "tuned"),
        (2, 0, 2, "plain"),
        (2, -1, 1, "tuned"),
        (1.6, 0.5, 2, "tuned"),
        (1.2, 0.8, 3, "tuned"),
    ],
)
def test_an_overload_stage_lives_as_long_as_its_block(factor, ratio, constraint, path):
    law = PARIS.replace(coefficient=5e-7 if path == "plain" else 1e-8)
    keys = {"constraint": constraint, "until": 10.8 + 1.5 / constraint**2}
    expected = life(overloaded(factor, ratio, law, "block", path=path, **keys))
    assert life(overloaded(factor, ratio, law, **keys)) == pytest.approx(expected, rel=0.03)


def test_the_delay_does_not_depend_on_the_length_of_an_advance():
    coarse, fine = (life(overloaded(1.8, elements_per_zone=count)) for count in (3, 100))
    assert coarse == pytest.approx(fine, rel=0.03)


def test_an_underload_stage_lives_as_long_as_its_block():
    before = fc.Constant(max_stress=120, ratio=0.5, until=11)
    stages = [before, fc.Underload(ratio=-1), fc.Constant(until=11.5)]
    block = [before, fc.Block(cycles=[[1, -1, 1], [1, 0.5, 1e12]], until=11.5)]
    ours, theirs = (fc.run(strip(load, growth=PARIS, path="plain")) for load in (stages, block))
    start = ours.at(11)["cycles"]
    assert ours["cycles"][-1] - start == pytest.approx(theirs["cycles"][-1] - start, rel=0.03)


def test_a_step_down_lives_as_long_in_stages_as_in_a_block():
    high = fc.Constant(max_stress=120, until=11)
    stages = fc.run(strip([high, fc.Constant(max_stress=90, until=12)], growth=PARIS))
    rows = [[120, 0, round(stages.at(11)["cycles"])], [90, 0, 1e12]]
    block = life(strip(fc.Block(cycles=rows, max_stress=120, until=12), growth=PARIS))
    assert stages["cycles"][-1] == pytest.approx(block, rel=0.03)


@pytest.mark.parametrize("kind", ["stage", "block"])
def test_only_a_delay_on_the_edge_of_arrest_warns(kind):
    assert is_on_the_edge(fc.run(overloaded(2, kind=kind, until=11.5)))
    assert not is_on_the_edge(fc.run(overloaded(1.5, kind=kind, until=11.5)))


def test_overloads_warn_where_the_life_falls_steeply_with_their_spacing():
    def run(between):
        block = fc.Block(cycles=[[1, 0, 1], [0.7, 0, between]], max_stress=100, until=13)
        result = fc.run(strip(block, growth=fc.Growth(coefficient=1e-7, exponent=3)))
        return result["cycles"][-1], any("recur just as" in warning for warning in result.warnings)

    lives, warned = zip(*map(run, (5000, 5500, 58_000, 63_800, 200_000, 220_000)), strict=True)
    assert warned == (False, False, True, True, False, False)
    assert lives[3] < 0.75 * lives[2]
    assert (lives[1], lives[5]) == pytest.approx((lives[0], lives[4]), rel=0.03)


def test_a_crack_arrests_where_it_first_stops_however_coarse_the_advance():
    law = fc.Growth("newman", coefficient=2e-7, exponent=3.2, threshold=2)
    coarse, fine = (fc.run(overloaded(1.9, growth=law, elements_per_zone=count)) for count in (4, 100))
    assert coarse.status == fine.status == "arrested"
    assert coarse["crack_length"][-1] == pytest.approx(fine["crack_length"][-1], abs=0.01)


def test_a_stage_and_its_block_arrest_in_one_place_and_both_warn():
    stage, block = (fc.run(overloaded(1.8, 0.5, kind=kind)) for kind in ("stage", "block"))
    places = [float(re.search(r"arrested at a = ([\d.]+)", result.reason)[1]) for result in (stage, block)]
    assert places[0] - 10.8 == pytest.approx(places[1] - 10.8, rel=0.03)
    assert (is_on_the_edge(stage), is_on_the_edge(block)) == (True, True)


@pytest.mark.parametrize("kind", ["stage", "block"])
def test_the_corner_that_an_overload_leaves_is_kept_until_the_tip_is_there(kind):
    """If it blurs, the slowest part of the delay depends on how often the bars are laid out."""
    lives = [life(overloaded(1.9, kind=kind, until=11.6, elements_per_zone=count)) for count in (20, 80, 320)]
    assert np.ptp(lives) < 0.015 * lives[0]


@pytest.mark.parametrize("kind", ["stage", "block"])
def test_a_run_that_resumes_inside_a_delay_repeats_an_unbroken_one(kind):
    case = overloaded(1.7, kind=kind, until=11.4, elements_per_zone=55)
    broken = Simulation(case)
    for _ in range(RESTART_EVERY.plane):
        broken.step()
    assert broken.tip > 10.8
    resumed, whole = Simulation(case, broken.result("running")), fc.run(case)
    while resumed.step():
        pass
    assert np.array_equal(resumed.result("finished")["cycles"], whole["cycles"])


@pytest.mark.parametrize("seed", range(5))
def test_the_stretch_between_knots_keeps_to_their_range_and_follows_a_parabola(seed):
    rng = np.random.default_rng(seed)
    knots, noise = 1 + np.cumsum(rng.uniform(0.01, 0.3, 12)), rng.normal(size=12)
    x = rng.uniform(knots[1], knots[-2], 200)
    after, read = knots.searchsorted(x), stretch_at(x, knots, noise)
    assert ((read - noise[after - 1]) * (read - noise[after]) <= 1e-15).all()
    assert stretch_at(x, knots, knots**2) == pytest.approx(x**2)


@pytest.mark.parametrize(
    "material",
    [
        STEEL,
        fc.Material(200_000, yield_stress=200, back_stresses=[{"modulus": 60_000, "recall": 300}]),
        fc.Material(200_000, yield_stress=900, voce_stress=-200, voce_rate=20),
    ],
    ids=["Voce and Chaboche", "Chaboche", "softening"],
)
def test_the_flow_stress_is_the_peak_of_the_stable_loop(material):
    flow = strip(fc.Constant(max_stress=50, until=11), material=material).flow_stress
    amplitude = 0.01 + flow / material.modulus
    loops = fc.drive_material(material, [-amplitude, amplitude] * 15)
    assert loops.stress[-1] == pytest.approx(flow, rel=0.01)
    assert panels_with_ink(loops.plot()) == 1


def test_stated_strengths_linear_hardening_and_finite_elements_keep_their_flow_stress():
    load = fc.Constant(max_stress=50, until=11)
    linear = fc.Material(200_000, yield_stress=300, back_stresses=[{"modulus": 2000}], isotropic_modulus=500)
    materials = STEEL.replace(flow_stress=400), STEEL.replace(yield_stress=300, ultimate_stress=500), linear
    assert [strip(load, material=each).flow_stress for each in materials] == [400, 400, 300]
    assert small(load, material=STEEL).flow_stress == STEEL.yield_stress


def test_the_sample_steel_flows_near_its_loops_and_says_so(cli, tmp_path):
    status, printed = cli("run", DATA / "inputs" / "strip-yield-flow-stress" / "case.toml", "--out", tmp_path)
    flow = json.loads((tmp_path / "summary.json").read_text())["headline"]["flow_stress"]
    assert status == 0
    assert 450 < flow < 500
    assert f"strip-yield, constraint 1, flow stress {flow:.4g} MPa" in printed
    assert "plane-stress" not in printed
    stored = fc.load_result(tmp_path)
    assert stored.case.flow_stress == flow
    assert stored["forward_zone"][-1] == pytest.approx(1000 * math.pi / 8 * (20 / flow) ** 2, rel=0.1)


@pytest.mark.parametrize(("keys", "words"), [({"constraint": 2}, "2,"), ({"state": "plane-strain"}, "3 with")])
def test_the_heading_gives_the_constraint(keys, words):
    heading = str(fc.run(strip(fc.Constant(max_stress=100, until=10.1), PLATE, **keys))).splitlines()[0]
    assert f"constraint {words}" in heading
    assert "flow stress 430 MPa" in heading
    assert "plane-stress" not in heading


def test_a_stored_steel_run_goes_on_at_the_first_yield_that_it_began_with(tmp_path):
    shutil.copy(DATA / "format3_checkpoint_chaboche.h5", tmp_path / "checkpoint.h5")
    case = strip(fc.ConstantK(max_k=10, ratio=0.1, until=13.5), material=STEEL, snapshots=1)
    for _ in range(2):
        result = fc.run(case, tmp_path, resume=True)
        assert result.headline()["flow_stress"] == STEEL.yield_stress
    longer = fc.extend(fc.load_result(tmp_path), fc.ConstantK(until=13.7))
    assert len(longer) > len(result) > RESTART_EVERY.plane
    assert longer["forward_zone"][-1] == pytest.approx(longer["forward_zone"][RESTART_EVERY.plane - 1], rel=0.02)


@pytest.mark.parametrize(("model", "reused"), [("fe", 1), ("strip-yield", 0)])
def test_a_sweep_solves_the_strip_yield_cases_of_the_last_version_again(tmp_path, model, reused):
    case, grid = small(fc.Constant(max_stress=100, until=10.1), type=model), {"load[1].ratio": [0.1]}
    (result,) = fc.sweep(case, grid, out=tmp_path, workers=1).results
    (stored,) = tmp_path.rglob("*.h5")
    stored.write_bytes(result_bytes(dataclasses.replace(result, version="0.2.0")))
    assert fc.sweep(case, grid, out=tmp_path, workers=1).reused == reused
