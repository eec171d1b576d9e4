"""Fatigue limits of a notch, and the join of initiation with closure-aware growth."""

import csv
import json
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import fecrack as fc
from fecrack.life.damage import cycles_in_order
from fecrack.problem.life import RULES
from tests.cases import EXAMPLES, MODELS
from tests.pictures import panels_with_ink

STEEL = fc.Material(210_000, yield_stress=400, tangent_modulus=2100, ultimate_stress=600, flow_stress=400)
CURVE = fc.StrainLife(reduction_of_area=55)
LAW = fc.Growth("newman", coefficient=2e-8, exponent=3, threshold=3, toughness=20)
SHARP = fc.Specimen("M(T)", 20, 2)
HOLED = fc.Specimen("M(T)", 100, 2.25, centre_hole=4)


def part(load=None, specimen=SHARP, growth=LAW, model="strip-yield", **life):
    keys = {"curve": CURVE} | ({} if specimen.centre_hole or "threshold" in life else {"kf": 3}) | life
    load = load or fc.Constant(max_stress=130, ratio=-1, until=10)
    return fc.Case(specimen, STEEL, load, fc.Model(type=model, snapshots=1), growth, life=keys)


def universal_slopes(life):
    """The stress range and the strain range."""
    stress = 3.5 * 600 * life**-0.12
    return stress, stress / 210_000 + math.log(1 / 0.45) ** 0.6 * life**-0.6


def test_the_critical_distance_gives_the_closed_forms():
    hole = fc.Specimen("M(T)", 2000, 1.1, centre_hole=2)
    limits = fc.notch_limits(hole, fatigue_limit=400, threshold=400 * math.sqrt(math.pi / 1000))
    assert limits.critical_distance == pytest.approx(1)
    # The mean of 1 + x²/2 + 3x⁴/2 out to three radii.
    line = (2 + (1 - 1 / 3) / 2 + (1 - 1 / 27) / 2) / 2
    assert [limits.limits["point"], limits.limits["line"]] == pytest.approx([400 / 1.519, 400 / line], rel=0.005)
    crack = fc.notch_limits(fc.Specimen("M(T)", 1000, 2), "400 MPa", critical_distance="20 um")
    assert crack.kt == math.inf
    assert crack.kf["line"] == pytest.approx(math.sqrt(1 + 2 / 0.02), rel=0.005)
    assert crack.kf["area"] / crack.kf["line"] == pytest.approx(1.1035, rel=0.005)


def test_a_long_sharp_notch_is_at_its_limit_when_k_is_at_the_threshold():
    specimen = fc.Specimen("C(T)", 50, 20, thickness=10)
    force = fc.notch_limits(specimen, 600, 5).limits["line"] / specimen.net_stress(1.0)
    assert force * specimen.handbook_k(20) == pytest.approx(5, rel=0.01)


def test_kf_falls_from_kt_towards_one_as_the_distance_grows():
    factors = [fc.notch_limits(HOLED, critical_distance=distance) for distance in np.geomspace(1e-4, 20, 12)]
    for method in ("point", "line", "area"):
        kf = [each.kf[method] for each in factors]
        assert kf[0] == pytest.approx(factors[0].kt, rel=0.002)
        assert np.all(np.diff(kf) <= 1e-3)
        assert 1 <= kf[-1] < 1.05
    assert "unusual" in factors[0].warnings[0]
    assert "of the ligament" in factors[-1].warnings[-1]


def test_the_stages_are_those_of_a_calculation_by_hand():
    # At R = 0.8 nothing closes, so the growth is an integral of the law.
    law, load = LAW.replace(threshold=None), fc.Constant(max_stress=200, ratio=0.8, until=10)
    case = part(load, growth=law, crack_depth=0.2, curve=CURVE.replace(mean_stress_rule="none"), kf=12)
    life = fc.predict_life(case.replace(model=case.model.replace(constraint=3)))
    nominal = 40 / 0.8
    smooth = brentq(lambda n: math.prod(universal_slopes(n)) - (12 * nominal) ** 2 / 210_000, 1, 1e9)
    period = 14 * smooth**0.6
    assert life.initiation_cycles == pytest.approx(
        smooth - period + period * math.log10(15.3 * (0.2 / 25.4) ** 0.25), rel=1e-3
    )

    def k_max(length):
        return 200 * math.sqrt(math.pi * length / 1000 / math.cos(math.pi * length / 20))

    end = brentq(lambda length: k_max(length) - 20, 2, 9)
    cycles = quad(lambda length: (1 - (k_max(length) / 20) ** 2) / (2e-8 * (0.2 * k_max(length)) ** 3), 2.2, end)[0]
    assert life.outcome == "fractured"
    assert life.growth_cycles == pytest.approx(cycles, rel=0.03)
    assert life.cycles == life.initiation_cycles + life.growth_cycles
    assert [(stage.start_depth, stage.end_depth) for stage in life.stages] == [
        (0, 0.2),
        (0.2, pytest.approx(end - 2, abs=0.005)),
    ]
    assert list(life.cycles_by_rule.values()) == pytest.approx([life.cycles] * 3)


def test_a_deeper_handover_moves_cycles_from_growth_to_initiation():
    shallow, deep = (fc.predict_life(part(crack_depth=depth)) for depth in (0.05, 0.5))
    assert shallow.initiation_cycles < deep.initiation_cycles
    assert shallow.growth_cycles > deep.growth_cycles
    assert deep.growth.case.specimen.notch == 2.5


@MODELS
def test_a_crack_starts_and_arrests_but_at_a_slightly_higher_load_grows_on(model):
    keys = {"specimen": SHARP.replace(notch_height=0), "model": model, "kf": 5, "crack_depth": 0.01}
    lower, higher = (
        fc.predict_life(part(fc.Constant(max_stress=stress, ratio=-1, until=2.4), **keys)) for stress in (62, 65)
    )
    assert (lower.outcome, lower.cycles) == ("arrested", math.inf)
    assert 0.03 < lower.stages[-1].end_depth < 0.3
    assert lower.initiation_cycles < 1e5
    assert "threshold alone" in lower.warnings[0]
    assert higher.outcome == "unbroken"
    assert math.isnan(higher.cycles)
    assert "take the last stage's until further" in higher.warnings[0]


def test_the_two_fatigue_limits_divide_three_outcomes():
    def life_at(net_range):
        load = fc.Constant(max_stress=net_range * 0.96 / 2, ratio=-1, until=3)
        return fc.predict_life(part(load, HOLED, LAW.replace(threshold=None), fatigue_limit=500, notch_sensitivity=0.5))

    kt = fc.notch_field(HOLED).kt
    kf = (1 + kt) / 2
    none, stopped, grown = (life_at(net_range) for net_range in (0.99 * 500 / kt, 0.99 * 500 / kf, 1.01 * 500 / kf))
    assert [none.outcome, stopped.outcome, grown.outcome] == ["no crack", "below the fatigue limit", "unbroken"]
    assert none.growth is stopped.growth is None
    assert none.cycles == stopped.cycles == math.inf
    assert "could still grow" in stopped.warnings[0]
    for life in (none, stopped):
        assert "endless" in str(life)
        assert panels_with_ink(life.plot()) == 1


def test_langers_curve_has_a_limit_of_its_own():
    life = fc.predict_life(part(fc.Constant(max_stress=70, ratio=-1, until=10), curve=CURVE.replace(method="langer")))
    assert (life.outcome, life.cycles) == ("no crack", math.inf)
    at_odds = fc.predict_life(life.start.case.replace(life=life.start.life.replace(fatigue_limit=400)))
    assert "endurance_amplitude" in at_odds.warnings[0]


@MODELS
def test_a_tough_part_ends_where_its_ligament_gives_way(model):
    life = fc.predict_life(part(fc.Constant(max_stress=220, until=50), growth=LAW.replace(toughness=None), model=model))
    assert life.outcome == "collapsed"
    assert 2 + life.stages[-1].end_depth == pytest.approx(10 * (1 - 220 / 320), abs=0.06)
    assert "no toughness" in life.warnings[0]


def test_a_ligament_with_no_reserve_leaves_only_the_cycles_to_a_crack():
    life = fc.predict_life(part(fc.Constant(max_stress=290, until=10), growth=LAW.replace(toughness=60)))
    assert (life.outcome, life.growth, life.cycles) == ("collapsed", None, life.initiation_cycles)
    assert "no growth is counted" in life.warnings[-1]


def test_stages_after_the_first_act_on_growth_alone():
    first = fc.Constant(max_stress=130, ratio=-1, until=3)
    steady, delayed = (
        fc.predict_life(part([first, *event, fc.Constant(until=50)])) for event in ([], [fc.Overload(factor=1.4)])
    )
    assert delayed.initiation_cycles == steady.initiation_cycles
    assert (
        delayed.growth_cycles > steady.growth_cycles == pytest.approx(fc.predict_life(part()).growth_cycles, rel=0.01)
    )


def test_a_crack_that_is_critical_short_of_the_stated_depth_breaks_the_part_there():
    brittle = LAW.replace(toughness=130 * 20 * SHARP.handbook_k(2.1))
    life = fc.predict_life(part(growth=brittle, crack_depth=0.5))
    assert (life.outcome, life.growth, life.stages[-1].end_depth) == ("fractured", None, pytest.approx(0.1))
    assert life.cycles == pytest.approx(fc.predict_life(part(crack_depth=0.1)).initiation_cycles)
    assert panels_with_ink(life.plot()) == 2
    # A blunt notch has no K until it cracks, but any flaw in it would be fatal.
    load = fc.Constant(max_stress=140, ratio=0.7, until=9)
    blunt = fc.predict_life(part(load, growth=brittle, kt=3, fatigue_limit=170))
    assert blunt.outcome == "no crack"
    assert "reaches the toughness at a depth of 0 mm" in blunt.warnings[0]


@MODELS
@pytest.mark.parametrize("rule", RULES)
def test_growth_goes_on_from_the_place_in_the_block_where_the_crack_formed(model, rule):
    def life_under(rows):
        load = fc.Block(cycles=rows, max_stress=200, until=10)
        return fc.predict_life(part(load, model=model, rule=rule))

    alone, after_a_rest = life_under([[1, 0, 1e6], [0.99, 0, 1]]), life_under([[0.01, 0, 1e6], [1, 0, 1e6]])
    assert after_a_rest.cycles - 1e6 == pytest.approx(alone.cycles, rel=0.01)
    assert after_a_rest.growth_cycles == pytest.approx(alone.growth_cycles, rel=0.01)


@pytest.mark.parametrize("rule", RULES)
def test_cycles_in_order_are_those_of_the_block_written_out(rule):
    generator = np.random.default_rng(14)
    for _ in range(20):
        lives = np.append(10 ** generator.uniform(3, 5, 4), math.inf)
        counts = np.ceil(np.minimum(lives, 1e5) * generator.uniform(0.02, 0.1, 5))
        written_out = 30 * counts.sum() * fc.repeats_to_failure(np.tile(lives, 30), np.tile(counts, 30), rule)
        assert cycles_in_order(lives, counts, rule) == pytest.approx(written_out)


def test_a_load_far_too_low_to_grow_a_crack_needs_no_run():
    life = fc.predict_life(part(fc.Constant(max_stress=1, until=10)))
    assert (life.outcome, life.growth) == ("arrested", None)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (part([fc.Constant(max_stress=30, until=3), fc.Constant(max_stress=130, until=4)], fatigue_limit=500), "block"),
        (part(fc.Constant(max_stress=130, ratio=0.8, until=4), fatigue_limit=500), "cannot be the fatigue limit"),
        (part(fc.Constant(max_stress=130, ratio=0.5, until=4), short_cracks={}, crack_depth=0.3), "ignore the mean"),
        (part(fc.Constant(max_stress=70, ratio=-1, until=4), short_cracks={}, crack_depth=0.3), "Miller's laws alone"),
        (
            part(
                fc.Constant(max_stress=9, until=4), fatigue_limit=500, curve=CURVE.replace(creep_fractions=[0.1, 0.1])
            ),
            "no account of creep",
        ),
    ],
)
def test_an_endless_life_says_what_it_has_left_out(case, words):
    life = fc.predict_life(case)
    assert life.cycles == math.inf
    assert any(words in warning for warning in life.warnings)


def test_a_sequence_gives_the_life_of_its_block_by_all_three_rules(tmp_path):
    rows, level = [[1, -1, 2], [0.6, -0.6, 300]], {"max_stress": 150, "until": 2.2}
    (file := tmp_path / "rows.csv").write_text("max,min,count\n1,-1,2\n0.6,-0.6,300\n")
    block, sequence = (
        fc.predict_life(part(load, rule="damage-curve"))
        for load in (fc.Block(cycles=rows, **level), fc.Sequence(file=file, **level))
    )
    assert sequence.table == block.table
    alone = [
        fc.predict_life(part(fc.Constant(max_stress=150 * top, ratio=-1, until=2.1))).initiation_cycles
        for top in (1, 0.6)
    ]
    by_rule = block.stages[0].cycles
    # The small loops hang from the large one, which gives them a slight mean stress.
    assert [by_rule[rule] for rule in RULES] == pytest.approx(
        [302 * fc.repeats_to_failure(alone, [2, 300], rule) for rule in RULES], rel=0.2
    )
    assert block.initiation_cycles == by_rule["damage-curve"] < by_rule["miner"]


def test_millers_laws_take_the_place_of_mansons_split():
    life = fc.predict_life(part(short_cracks={}, crack_depth=0.4))
    assert [stage.name for stage in life.stages] == ["short crack", "long crack", "growth"]
    assert [stage.start_depth for stage in life.stages[1:]] == [stage.end_depth for stage in life.stages[:-1]]
    shear = 1.5 * life.start.root.plastic_range[0]
    by_hand = quad(lambda a: 1 / max(6 * shear**2.24 * (330 - a), 17.4 * shear**2.68 * a - 8.26e-4), 0, 800, limit=500)
    assert life.initiation_cycles == pytest.approx(by_hand[0], rel=1e-4)
    assert any("0.4% carbon steel" in warning for warning in life.warnings)
    stopped = fc.predict_life(part(fc.Constant(max_stress=40, ratio=-1, until=10), short_cracks={}, crack_depth=0.4))
    assert (stopped.outcome, stopped.growth, stopped.stages[-1].end_depth) == ("arrested", None, pytest.approx(0.165))


def test_creep_screening_shortens_the_cycles_to_a_crack_alone():
    hot = CURVE.replace(rupture_time="2.5 min", rupture_exponent=-0.24, frequency="10 cycles/min")
    cold, life = (fc.predict_life(part(curve=curve)) for curve in (CURVE, hot))
    estimates = life.summary()["creep_screening"]
    assert estimates["lower"] < estimates["likely"] == life.initiation_cycles < cold.initiation_cycles
    assert life.growth_cycles == cold.growth_cycles
    assert any("growth law must allow for it" in warning for warning in life.warnings)
    assert "(upper)" in str(life)


LIFE_CASE = """
title = "=1+1 $x^$"
specimen = {type = "M(T)", width = 20, notch = 2}
material = {modulus = 210000, yield_stress = 400, ultimate_stress = 600}
load = [{type = "constant", max_stress = 130, ratio = -1, until = 10}]
model = {type = "strip-yield"}
growth = {law = "newman", coefficient = 2e-8, exponent = 3, toughness = 20}
life = {kf = 3, fatigue_limit = 500, kt = 3.5, curve = {reduction_of_area = 55}}
"""


def test_the_command_writes_one_table_and_one_picture_and_keeps_them(cli, tmp_path):
    (case := tmp_path / "case.toml").write_text(LIFE_CASE)
    out = tmp_path / "out"
    status, printed = cli("life", case, "--out", out, "--quiet")
    assert status == 0, printed
    assert {path.name for path in out.iterdir()} == {"life.csv", "life.json", "life.png", "growth"}
    *stages, total = csv.DictReader((out / "life.csv").read_text().splitlines())
    summary = json.loads((out / "life.json").read_text())
    assert sum(float(stage["cycles_miner"]) for stage in stages) == pytest.approx(float(total["cycles_miner"]))
    assert summary["life_cycles"] == pytest.approx(float(total["cycles_miner"]))
    assert fc.load_result(out / "growth").cycles[-1] == summary["growth_cycles"]
    # Its title would not render as mathematics.
    assert panels_with_ink(fc.predict_life(case).plot()) == 3
    assert cli("life", case, "--out", out)[0] == 2
    assert cli("life", case, "--out", out, "--resume", "--quiet") == (0, printed)
    # A life with no growth must not leave the last one's behind.
    case.write_text(LIFE_CASE.replace("max_stress = 130", "max_stress = 30"))
    assert cli("life", case, "--out", out, "--resume")[0] == 2
    assert cli("life", case, "--out", out, "--overwrite")[0] == 0
    assert not list((out / "growth").iterdir())
    assert cli("life", case, "--out", out, "--resume")[0] == 0
    strict = json.loads((out / "life.json").read_text(), parse_constant=pytest.fail)
    assert (strict["outcome"], strict["life_cycles"]) == ("no crack", None)


def test_growth_that_cannot_go_on_keeps_the_stages_so_far(tmp_path):
    short_table = fc.Growth("table", points=[[2, 1e-7], [12, 3e-5]])
    with pytest.raises(fc.AnalysisError, match="past the end of the rate table") as failure:
        fc.predict_life(part(growth=short_table), tmp_path)
    life = failure.value.life
    assert life.outcome == "failed"
    assert math.isnan(life.cycles)
    assert json.loads((tmp_path / "life.json").read_text())["initiation_cycles"] == life.initiation_cycles > 0


def test_a_sweep_gives_each_life_and_grows_each_crack_once(tmp_path):
    base = part(kt=3.5, fatigue_limit=500)
    cases = [{}, {"life.notch_sensitivity": 1}, {"load[1].max_stress": 30}, {"life.curve.reduction_of_area": 0.5}]
    done = fc.sweep(base, cases=cases, out=tmp_path, workers=1)
    assert [row.get("outcome") for row in done.rows] == ["fractured", "fractured", "no crack", None]
    assert [row["case"] for row in done.unfinished] == [4]
    assert done.table["kf"][:2] == [3, 3.5]
    assert done.rows[0]["life_cycles"] == fc.predict_life(base).cycles
    assert len(list((tmp_path / "cases").iterdir())) == 1
    assert "endless" in str(done)
    assert "cycles" not in done.table
    assert (tmp_path / "lives.png").exists()
    assert panels_with_ink(done.plot_lives()) == 1
    assert fc.load_sweep(tmp_path).table == done.table
    assert "no crack" in fc.write_report(tmp_path).read_text("utf-8")


def test_a_case_with_a_life_is_stored_whole_by_a_plain_run(tmp_path):
    case = fc.read_case(EXAMPLES / "open_hole.toml").replace(specimen=SHARP, load=fc.Constant(max_stress=90, until=2.1))
    fc.run(case, tmp_path)
    assert fc.load_result(tmp_path).case.life == case.life


@pytest.mark.parametrize(
    ("make", "field", "words"),
    [
        (lambda: part().replace(life=None), "life", "fecrack run"),
        (lambda: part(growth=None), "growth", "is missing"),
        (lambda: part(curve=None), "life.curve", "reduction_of_area"),
        (lambda: part().replace(material=STEEL.replace(ultimate_stress=None)), "material.ultimate_stress", "missing"),
        (lambda: part(kf=None), "life.kt", "taken as sharp"),
        (lambda: part(threshold=5), "life.fatigue_limit", "beside the threshold"),
        (lambda: part(threshold=5, fatigue_limit=0.5), "life.threshold", "bare lengths are in mm"),
        (lambda: part(fatigue_limit=5e8), "life.fatigue_limit", "give the unit"),
        (lambda: part(distance_method="line"), "life.threshold", "is missing"),
        (lambda: part(notch_sensitivity=0.8), "life.notch_sensitivity", "contradicts kf"),
        (lambda: part(specimen=HOLED, kt=1.2), "life.kt", "give the product"),
        (lambda: part(growth=LAW.replace(toughness=5)), "load[1].max_stress", "first cycle"),
        (lambda: part(short_cracks={}, curve=CURVE.replace(mean_stress_factor=2)), "life.curve.mean_stress_factor", ""),
        (lambda: part(short_cracks={"threshold_rate": 8.26e-4}), "life.short_cracks.threshold_rate", "um/cycle"),
        (lambda: part(kt=2), "life.kf", "at most kt"),
        (lambda: part(specimen=HOLED, kf=3.2), "life.kf", "net section"),
        (lambda: part(specimen=HOLED, crack_depth=0.5), "life.crack_depth", "notch 2.5 mm"),
        (lambda: part(crack_depth=76), "life.crack_depth", "no ligament"),
        (lambda: part(short_cracks={}, rule="miner"), "life.short_cracks", "contradicts rule"),
        (lambda: part(fc.Constant(max_stress=490, until=10)), "load[1].max_stress", "lower the load"),
        (lambda: part(fc.Constant(max_stress=100, until=2.05)), "load[1].until", "is not past"),
    ],
)
def test_a_life_that_lacks_something_names_it_before_anything_is_written(make, field, words, tmp_path):
    with pytest.raises(fc.InputError) as refusal:
        fc.predict_life(make(), tmp_path / "out")
    assert refusal.value.field == field
    assert words in refusal.value.problem
    assert not (tmp_path / "out").exists()
