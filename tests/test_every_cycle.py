"""Blocks and sequences in the strip-yield model, which applies their real cycles."""

import math

import numpy as np
import pytest

import fecrack as fc
from fecrack.analysis.simulation import Simulation
from fecrack.elastic.solution import ElasticSolution
from fecrack.problem.numerics import RESTART_EVERY
from fecrack.stripyield import block_loading
from fecrack.stripyield import line as lines
from fecrack.stripyield.bars import influence_matrix
from fecrack.stripyield.influence import InfluenceTables
from tests import naive_strip
from tests.cases import ALUMINIUM, PLATE, small, strip, with_model

PARIS = fc.Growth(coefficient=2e-7, exponent=3)
SLIT = PLATE.replace(notch_height=0)
UNDERLOADS = [[1, -1, 1], [1, 0.5, 20]]


def block(cycles, until=10.6, growth=PARIS, **model):
    return strip(fc.Block(cycles=cycles, max_stress=100, until=until), SLIT, growth, **model)


def life(case):
    result = fc.run(case)
    assert result.status == "finished"
    return result["cycles"][-1]


@pytest.mark.parametrize("rows", [[[1, 0, 1], [1, 0.6, 14]], [[1, 0.1, 1], [0.7, 0.1, 9]]])
def test_the_literal_path_agrees_with_a_model_that_shares_no_code(rows):
    # That model has one bar for a cycle's growth, so the growth must be a small part of the reversed zone.
    law, root = fc.Growth(coefficient=4e-7, exponent=3), math.sqrt(1000)
    cycles = [(10 * root * low, 10 * root * high) for high, low, count in rows for _ in range(count)] * 20
    grown = naive_strip.growth_under(cycles, 430, lambda effective: float(law.rate(effective / root)))
    load = fc.Block(cycles=rows, max_k=10, hold="k", until=400 + grown)
    assert life(strip(load, fc.Specimen("C(T)", 1000, 400), law, path="plain")) == pytest.approx(len(cycles), rel=0.03)


@pytest.mark.parametrize(
    "cycles",
    [UNDERLOADS, [[1, -1, 1], [1, 0.5, 3000]], [[1, 0, 1], [0.7, 0, 10]], [[0.7, 0, 4000], [1, 0, 1]]],
    ids=["frequent underloads", "rare underloads", "frequent overloads", "rare overloads"],
)
def test_the_default_life_is_that_of_the_literal_path(cycles):
    assert life(block(cycles)) == pytest.approx(life(block(cycles, path="plain")), rel=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_random_blocks_live_as_long_as_on_the_literal_path(seed):
    rng = np.random.default_rng(seed)
    rows, constraint = rng.choice([2, 4, 30]), rng.choice([1, 2, 3])
    cycles = np.column_stack([rng.uniform(0.6, 1, rows), rng.uniform(0, 0.5, rows), rng.choice([1, 7, 200], rows)])
    load = fc.Block(cycles=cycles, max_k=12, hold=rng.choice(["k", "force"]), until=15 + 0.4 / constraint**2)
    specimen = fc.Specimen(rng.choice(["M(T)", "C(T)"]), 100, 15)
    case = strip(load, specimen, PARIS.replace(coefficient=2e-7 / constraint**2), constraint=constraint)
    assert life(case) == pytest.approx(life(with_model(case, path="plain")), rel=0.05)


def test_like_cycles_one_by_one_give_budiansky_and_hutchinsons_level():
    load = fc.Block(cycles=[[1, 0, 1]], max_k=10, hold="k", until=303)
    result = fc.run(strip(load, fc.Specimen("C(T)", 1000, 300), PARIS.replace(coefficient=1e-6), path="plain"))
    rate = 0.5 / (result["cycles"][-1] - result.at(302.5)["cycles"])
    assert 1 - (rate / 1e-6) ** (1 / 3) / 10 == pytest.approx(0.557, abs=0.01)


def test_a_single_overload_delays_the_crack_as_it_does_cycle_by_cycle():
    factor, law, steady = 1.5, PARIS.replace(coefficient=1e-6), fc.ConstantK(max_k=10, until=10.5)
    staged = fc.run(strip([steady, fc.Overload(factor=factor), fc.ConstantK(until=11.3)], growth=law))
    rows = [[1, 0, round(staged.at(10.5)["cycles"])], [factor, 0, 1], [1, 0, 1e12]]
    literal = strip(fc.Block(cycles=rows, max_k=10 * factor, hold="k", until=11.3), growth=law, path="plain")
    assert staged["cycles"][-1] == pytest.approx(life(literal), rel=0.05)


def test_closure_recovers_between_underloads():
    lives = [life(block([[1, -1, 1], [1, 0.5, count]], 11.5)) for count in (20, 200, 2000)]
    steady = life(strip(fc.Constant(max_stress=100, ratio=0.5, until=11.5), growth=PARIS))
    assert np.diff(np.log([*lives, steady])).min() > 0.1


def test_a_life_of_billions_of_cycles_tends_to_that_of_the_envelope():
    slow = PARIS.replace(coefficient=1e-13, arrest_rate=1e-20)
    walked, envelope = (
        life(block(UNDERLOADS, growth=slow.replace(measure=measure))) for measure in ("effective", "last-contact")
    )
    assert walked > 1e9
    assert walked == pytest.approx(envelope, rel=0.05)


def test_the_life_does_not_depend_on_the_length_of_an_advance():
    coarse, fine = (life(block(UNDERLOADS, elements_per_zone=count)) for count in (2, 100))
    assert coarse == pytest.approx(fine, rel=0.02)


def test_a_cycle_may_grow_the_crack_by_more_than_an_advance():
    coarse, fine = (
        fc.run(block([[1, 0, 1], [0.9, 0, 2]], growth=PARIS.replace(coefficient=1e-5), elements_per_zone=count))
        for count in (5, 400)
    )
    assert (np.diff(fine["cycles"]) == 0).any()
    assert fine["cycles"][-1] == pytest.approx(coarse["cycles"][-1], rel=0.04)


def test_a_row_shows_the_extremes_of_its_cycles():
    result = fc.run(block(UNDERLOADS, growth=PARIS.replace(coefficient=1e-7)))
    assert np.diff(result["cycles"]).min() > 21
    assert result["ratio"] == pytest.approx(-1)
    assert result["max_force"] == pytest.approx(10_000)


def test_a_pattern_ends_by_arrest_fracture_or_the_end_of_its_table():
    law = fc.Growth("newman", coefficient=1e-7, exponent=3, threshold=10)
    assert fc.run(block([[1, 0, 1], [0.6, 0, 1e14]], 12, law)).status == "arrested"
    broken = fc.run(block(UNDERLOADS, 14, law.replace(threshold=None, toughness=19)))
    assert broken.status == "fractured"
    assert broken["k_max"][-1] == pytest.approx(19, rel=0.005)
    table = fc.Growth("table", points=[[1, 1e-7], [3.5, 1e-4]])
    with pytest.raises(fc.AnalysisError, match="past the end of the rate table") as error:
        fc.run(block([[1, 0.82, 1], [1, 0.9, 5]], 14, table))
    assert 3.5 < error.value.result["delta_k"][-1] < 3.5 / naive_strip.steady_range(0.82, 1)


def test_the_literal_path_gives_up_on_too_many_cycles(monkeypatch):
    monkeypatch.setattr(block_loading, "MOST_PLAIN_CYCLES", 1000)
    with pytest.raises(fc.AnalysisError, match='too many for path = "plain"'):
        fc.run(block(UNDERLOADS, growth=PARIS.replace(coefficient=1e-12), path="plain"))


def test_a_run_that_resumes_inside_a_pattern_repeats_an_unbroken_one():
    rows = [[1, -0.5, 1], [0.8, 0.1, 300], [0.9, 0.5, 2], [0.6, 0.3, 40]]
    case = block(rows, 11, elements_per_zone=150)
    broken = Simulation(case)
    for _ in range(RESTART_EVERY.plane + 5):
        broken.step()
    resumed, whole = Simulation(case, broken.result("running")), fc.run(case)
    while resumed.step():
        pass
    for name, column in resumed.result("finished").history.items():
        assert np.array_equal(column, whole[name], equal_nan=True)


def test_stages_of_other_kinds_go_before_and_after_a_pattern():
    before, after = fc.Constant(max_stress=100, until=10.7), fc.Constant(max_stress=100, ratio=0, until=12)
    nearly_constant = fc.Block(cycles=[[1, 0, 5], [1, 0.001, 5]], until=11.3)
    mixed, steady = fc.run(strip([before, nearly_constant, after], growth=PARIS)), fc.run(strip(after, growth=PARIS))
    assert mixed["cycles"][-1] == pytest.approx(steady["cycles"][-1], rel=0.03)
    settled = mixed["crack_length"] > 10.6
    expected = np.interp(mixed["crack_length"], steady["crack_length"], steady["opening_effective"])
    assert mixed["opening_effective"][settled] == pytest.approx(expected[settled], abs=0.01)


def test_a_face_layer_acts_on_single_cycles_as_on_advances():
    material = ALUMINIUM.replace(face_layer="0.1 um", face_layer_length=0.05)
    literal, advances, bare = (
        life(block([[1, 0, 1]], material=each, path=path, elements_per_zone=100))
        for each, path in ((material, "plain"), (material, "tuned"), (ALUMINIUM, "plain"))
    )
    assert literal > 1.1 * bare
    assert literal == pytest.approx(advances, rel=0.06)


@pytest.mark.parametrize("coefficient", [1e-12, 1e-7, 1e-5])
@pytest.mark.parametrize("count", [1, 100, 1e9])
def test_no_pattern_escapes_the_warning_of_its_envelope(coefficient, count):
    load = fc.Block(cycles=[[1, 0, count], [1, -0.5, 1]], max_stress=100, until=10.3)
    growth = PARIS.replace(coefficient=coefficient)
    assert "envelope" in " ".join(fc.run(small(load, growth=growth)).warnings)
    assert "envelope" not in " ".join(fc.run(strip(load, growth=growth)).warnings)
    assert "envelope" in " ".join(fc.run(strip(load, growth=growth.replace(measure="compliance"))).warnings)


@pytest.mark.parametrize("kind", ["M(T)", "C(T)"])
def test_splitting_and_joining_bars_keeps_their_influence_matrix(kind):
    body = InfluenceTables(ElasticSolution(fc.Specimen(kind, 50, 10)), "mouth").at(12.0)
    edges = np.linspace(10, 12, 21)
    line, tip = lines.new_line(body, edges, 12 - edges[1:], 5, edges, 12 - edges), 10.5
    for step in 10 ** np.random.default_rng(1).uniform(-5, -1.5, 25):
        lines.lump_line(line, body, 10.0, 1.0, 1.0, 0.004, 0.01, np.empty(0))
        lines.move_tip(line, body, tip := tip + step, 0.01, 0.35)
    bars, wake = line.counts
    assert line.values[lines.EDGE, wake] == tip
    fresh = influence_matrix(body, line.values[lines.EDGE, : bars + 1].copy(), tip)[1][:bars]
    assert pytest.approx(fresh, rel=1e-3, abs=1e-5) == line.columns[:bars, :bars].T


def test_an_advance_under_the_envelope_may_start_above_the_peak_before_it():
    load = fc.Block(cycles=[[1, 0.85, 3], [0.7, 0.2, 4]], max_stress=150, until=11.5)
    assert fc.run(small(load))["ratio"][:6] == pytest.approx([0.2, 0.85, 0.85, 2 / 7, 2 / 7, 2 / 7])
    steps = [fc.Constant(max_stress=70, until=10.3), fc.Constant(max_stress=140, ratio=0.5, until=10.6)]
    for model in ("fe", "strip-yield"):
        assert fc.run(small(steps, PLATE, type=model))["opening_compliance"][-1] == pytest.approx(0.5, abs=0.1)
