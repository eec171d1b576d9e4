"""Lives with an elastic nominal strain, under compression, past yield, and with residual stress."""

import json
import math

import pytest
from scipy.optimize import brentq

import fecrack as fc
from fecrack.life.start import start_of
from tests.cases import EXAMPLES

E, K, N, STRENGTH, B, DUCTILITY, C = 200_000, 1000, 0.15, 900, -0.09, 0.4, -0.6
STEEL = fc.Material(E, yield_stress=400, ultimate_stress=600, flow_stress=400)
CURVE = fc.StrainLife(
    strength_coefficient=STRENGTH,
    strength_exponent=B,
    ductility_coefficient=DUCTILITY,
    ductility_exponent=C,
    cyclic_coefficient=K,
    cyclic_exponent=N,
)
# Its cyclic curve is flat at the yield stress, so Neuber's rule has a closed form.
FLAT = fc.StrainLife(method="langer", reduction_of_area=50)
LAW = fc.Growth(coefficient=2e-8, exponent=3)
# The net section is 0.8 of the gross.
PLATE = fc.Specimen("M(T)", 20, 2)
HOLED = fc.Specimen("M(T)", 100, 2.25, centre_hole=4)
COMPACT = fc.Specimen("C(T)", 50, 15, thickness=10)


def part(net_stress=200, ratio=-1, *, specimen=PLATE, load=None, residual=None, growth=LAW, **life):
    load = load or fc.Constant(max_force=net_stress / specimen.net_stress(1.0), ratio=ratio, until=specimen.width)
    keys = {"curve": CURVE} | ({} if specimen.centre_hole else {"kf": 3}) | life
    return fc.Case(specimen, STEEL, load, fc.Model("strip-yield", snapshots=1), growth, "", keys, residual)


def says(life, words):
    return any(words in warning for warning in life.warnings)


def strain(stress):
    return stress / E + (stress / K) ** (1 / N)


def neuber(product):
    return brentq(lambda stress: stress * strain(stress) - product, 0, 5000)


def cycles_to_a_crack(amplitude, mean):
    """Morrow's rule, and Manson's split at 0.003 in."""
    life = brentq(lambda n: (STRENGTH - mean) / E * (2 * n) ** B + DUCTILITY * (2 * n) ** C - amplitude, 1, 1e15)
    return life - min(life, 14 * life**0.6) * (1 - math.log10(15.3 * 0.003**0.25))


@pytest.mark.parametrize(
    ("choice", "nominal"), [("elastic", 280 / E), ("cyclic", strain(280)), (None, strain(280))], ids=str
)
def test_neubers_rule_takes_the_nominal_strain_that_is_asked_for(choice, nominal):
    start = start_of(part(280, nominal_strain=choice))
    amplitude = strain(neuber(3**2 * 280 * nominal))
    assert start.root.strain_range == pytest.approx([2 * amplitude])
    assert start.cycles == pytest.approx(cycles_to_a_crack(amplitude, 0))
    alone = fc.root_strain(CURVE, STEEL, 560, 3, elastic_nominal=choice == "elastic")
    assert alone == pytest.approx(2 * amplitude)


def test_a_block_remembers_its_overload_with_an_elastic_nominal_strain():
    block = fc.Block(cycles=[[300, 0, 1], [120, 0, 50]], max_stress=0.8 * 300, until=9)
    root = start_of(part(load=block, nominal_strain="elastic")).root
    top, large, small = (neuber((3 * nominal) ** 2 / E) for nominal in (300, 150, 60))
    assert root.strain_range == pytest.approx([2 * strain(large), 2 * strain(small)])
    assert root.mean_stress == pytest.approx([top - large, top - 2 * large + small])


def test_millers_laws_feel_the_nominal_strain():
    def cycles(choice, net_stress):
        return start_of(part(net_stress, short_cracks={}, nominal_strain=choice)).cycles

    same_product = math.sqrt(280 * strain(280) * E)
    assert cycles("elastic", 280) > cycles("cyclic", 280) == pytest.approx(cycles("elastic", same_product))


@pytest.mark.parametrize(("choice", "words"), [("elastic", "strain as elastic"), (None, "from the cyclic curve")])
def test_every_output_names_the_nominal_strain(choice, words, tmp_path):
    life = fc.predict_life(part(350, nominal_strain=choice), tmp_path)
    stored = json.loads((tmp_path / "life.json").read_text())
    assert stored["nominal_strain"] == (choice or "cyclic")
    if choice is None:
        assert "nominal_strain" not in stored["inputs"]["life"]
        # As a life was stored before there was a choice.
        del stored["nominal_strain"]
        (tmp_path / "life.json").write_text(json.dumps(stored))
    assert words in str(life)
    assert words in fc.write_report(tmp_path).read_text()


@pytest.mark.parametrize("specimen", [PLATE, HOLED, COMPACT], ids=["notch", "hole", "C(T)"])
def test_a_mainly_compressive_load_yields_the_root_in_compression(specimen):
    start = start_of(part(60, -4, specimen=specimen, nominal_strain="elastic"))
    valley, amplitude = (neuber((start.notch.kf * nominal) ** 2 / E) for nominal in (240, 150))
    assert start.root.mean_stress == pytest.approx([amplitude - valley])
    if not specimen.centre_hole:
        assert start.cycles == pytest.approx(cycles_to_a_crack(strain(amplitude), amplitude - valley))


def test_a_crack_that_is_pressed_shut_does_not_weaken_the_ligament():
    # The gross stress is 80 MPa at the peak, which is 0.8 of the limit load when a quarter of the section is left.
    start = start_of(part(100, -3))
    assert start.collapses
    assert start.growth_case.load[0].until == pytest.approx(7.5)


def test_growth_ends_where_it_does_in_a_stored_life_to_the_last_bit():
    # As released. The end is part of the case that `--resume` compares.
    assert start_of(fc.read_case(EXAMPLES / "open_hole.toml")).growth_case.load[0].until == 25.0


def test_compression_that_nearly_yields_the_notched_section_leaves_no_growth():
    assert [start_of(part(100, ratio)).outcome for ratio in (-3.1, -3.3)] == [None, "collapsed"]


def test_a_slit_under_compression_warns_that_it_shuts():
    slit = PLATE.replace(notch_height=0)
    cases = part(specimen=slit), part(ratio=0, specimen=slit), part()
    assert [says(start_of(case), "slit that shuts") for case in cases] == [True, False, False]


def test_a_deep_first_crack_under_compression_warns_that_it_stays_open():
    cases = part(crack_depth=1), part(ratio=0, crack_depth=1), part(crack_depth=0.02)
    assert [says(fc.predict_life(case), "part of the open notch") for case in cases] == [True, False, False]


def test_a_fatigue_limit_may_be_wider_under_compression():
    assert start_of(part(20, -10, fatigue_limit=800)).outcome == "below the fatigue limit"
    assert says(start_of(part(20, -10, fatigue_limit=800)), "would peak above")
    assert not says(start_of(part(20, -10, fatigue_limit=650)), "would peak above")


@pytest.mark.parametrize(
    "load",
    [
        fc.Constant(max_stress=360, ratio=-1, until=9),
        fc.Constant(max_stress=120, ratio=-3, until_rate=0.01),
        fc.Block(cycles=[[1, -1, 1], [0.5, 0, 3]], max_stress=360, until=9),
        [fc.Constant(max_stress=360, until=3), fc.Overload(factor=1.1), fc.Constant(until=9)],
    ],
)
def test_a_section_that_yields_has_its_cycles_to_a_crack_and_no_growth(load):
    life = fc.predict_life(part(load=load, nominal_strain="elastic"))
    assert (life.outcome, life.growth) == ("collapsed", None)
    assert 1 < life.cycles == life.initiation_cycles < 1e4
    assert "no growth is counted" in life.verdict
    assert says(life, f"already {360 * 10 / (400 * (8 - 0.0762)):.0%} of that which yields")
    assert says(life, "yields the whole net section")
    assert says(life, "elastic nominal strain leaves that yielding out")


@pytest.mark.parametrize(
    ("case", "field", "words"),
    [
        (part(601), "load[1].max_force", "before there is any crack"),
        (part(100, -6.1), "load[1].ratio", "before there is any crack"),
        (part(550, crack_depth=1), "load[1].max_force", "state a shallower crack"),
        (part(401).replace(material=STEEL.replace(ultimate_stress=None)), "load[1].max_force", "ultimate_stress"),
        (part(450, curve=FLAT), "life.curve", "as elastic"),
        (part(load=[fc.CompressionPrecrack(min_k=-10), fc.Constant(max_k=9, until=4)]), "load[1].type", "its own"),
        (part(load=fc.RisingSteps(max_k=5, until=4)), "load[1].type", 'begin with a "constant" stage'),
    ],
)
def test_a_first_load_with_no_cycles_to_a_crack_is_refused(case, field, words):
    with pytest.raises(fc.InputError) as refusal:
        fc.predict_life(case)
    assert refusal.value.field == field
    assert words in refusal.value.problem


def band(stress, start=0, end=4):
    """The rest of the section balances it."""
    return {"points": [[start, stress], [end, stress]]}


def test_a_cut_notch_concentrates_a_residual_stress_as_it_does_a_remote_one():
    # Over the faces of the notch, 40 MPa has the K of a remote 40 MPa, which is 50 MPa on the net section.
    stressed = start_of(part(100, residual=band(40), nominal_strain="elastic"))
    loaded = start_of(part(150, -1 / 3, nominal_strain="elastic"))
    assert stressed.residual.stress == pytest.approx(3 * 50, rel=0.01)
    assert stressed.cycles == pytest.approx(loaded.cycles, rel=0.01)
    assert stressed.cycles < 0.7 * start_of(part(100, nominal_strain="elastic")).cycles
    known = start_of(part(100, residual={"k": 40 * 20 * PLATE.handbook_k(2)}))
    assert known.residual.stress == pytest.approx(3 * 50)


@pytest.mark.parametrize(
    ("applied", "ratio", "residual", "mean"),
    [
        (100, -1, 200, 200),  # elastic
        (300, -1, 200, 100),  # the peak is cut off at yield
        (300, -1, -200, -100),  # and so is the valley
        (450, -1, 200, 0),  # reversed yield leaves nothing
        (500, 0, 200, 150),  # as with no residual stress
        (500, 0, -300, -50),  # which here keeps the root elastic
    ],
)
def test_a_residual_stress_beside_a_hole_acts_as_it_stands_until_the_root_yields(applied, ratio, residual, mean):
    case = part(applied / 2.5, ratio, specimen=HOLED, residual=band(residual, 2, 6), curve=FLAT, kf=2.5)
    start = start_of(case)
    assert start.residual.stress == pytest.approx(residual)
    assert start.root.mean_stress == pytest.approx([mean], abs=1e-9)
    without = start_of(case.replace(residual_stress=None))
    assert start.residual.mean_shift == pytest.approx(mean - without.root.mean_stress[0], abs=1e-9)
    assert says(start, "no account of a mean stress") == (abs(start.residual.mean_shift) > 1)


def test_a_root_that_yields_as_its_notch_is_cut_keeps_only_what_is_left():
    # The root falls from −900 MPa to yield at −400 MPa, and the load then adds 300 to 600 MPa.
    k = -300 * 0.8 * 20 * PLATE.handbook_k(2)
    start = start_of(part(200, 0.5, residual={"k": k}, curve=FLAT))
    assert start.residual.stress == pytest.approx(-900)
    assert start.root.mean_stress == pytest.approx([50])


@pytest.mark.parametrize(("method", "distance"), [("point", 0.25), ("line", 0.5), ("area", 2 / (3 * math.pi))])
def test_a_residual_stress_is_read_over_the_critical_distance(method, distance):
    slope = {"points": [[2, 200], [4, 0]]}
    start = start_of(part(specimen=HOLED, residual=slope, critical_distance=0.5, distance_method=method))
    assert start.residual.stress == pytest.approx(200 - 100 * distance, rel=1e-4)


def test_a_further_notch_at_a_hole_concentrates_its_residual_stress():
    doubled = part(specimen=HOLED, residual=band(50, 2, 6), kt=2 * fc.notch_field(HOLED).kt)
    assert start_of(doubled).residual.stress == pytest.approx(100)


def test_residual_tension_lowers_the_fatigue_limit_and_compression_does_not_raise_it():
    def start(root_range, residual):
        keys = {"curve": FLAT.replace(endurance_amplitude=100), "kf": 2.5, "fatigue_limit": 400}
        return start_of(part(root_range / 5, specimen=HOLED, residual=band(residual, 2, 6), **keys))

    # On Goodman's line, a quarter of the strength takes a quarter off.
    assert [math.isfinite(start(each, 150).cycles) for each in (299, 301)] == [False, True]
    assert says(start(299, 150), "lowered to 300 MPa")
    assert [math.isfinite(start(each, -150).cycles) for each in (399, 401)] == [False, True]
    assert says(start(401, -150), "not allowed to raise")


def test_what_initiation_leaves_out_of_a_residual_stress_is_said():
    peened = {"points": [[2, -300], [2.1, -300], [2.2, 20], [6, 20]]}
    assert says(start_of(part(specimen=HOLED, residual=peened)), "rises from -300 MPa at the root to 20 MPa")
    assert says(start_of(part(specimen=HOLED, residual=band(100, 2.5, 6))), "begins 0.5 mm from the hole's edge")
    assert says(start_of(part(specimen=HOLED, residual={"k": 2})), "does not tell the stress at a hole's edge")
    assert says(start_of(part(100, residual=band(40), short_cracks={})), "Miller's laws take no account")
    assert not says(start_of(part(specimen=HOLED, residual=band(-100, 2, 6))), "residual")


def test_a_residual_k_counts_towards_the_toughness_and_is_in_every_output(tmp_path):
    law = fc.Growth("newman", coefficient=2e-8, exponent=3, toughness=3 + 160 * 20 * PLATE.handbook_k(2.1))
    life = fc.predict_life(part(growth=law, residual={"k": 3}, crack_depth=0.5, fatigue_limit=400), tmp_path)
    assert (life.outcome, life.stages[-1].end_depth) == ("fractured", pytest.approx(0.1))
    stress = 3 * PLATE.net_stress(3 / PLATE.handbook_k(2))
    assert json.loads((tmp_path / "life.json").read_text())["residual_stress"]["stress"] == pytest.approx(stress)
    for text in (str(life), fc.write_report(tmp_path).read_text()):
        assert "Residual stress: a stated K of 3" in text
        assert f"would hold {stress:.0f} MPa" in text


def test_a_life_with_no_growth_says_how_its_field_was_balanced():
    life = fc.predict_life(part(20, residual={"points": [[0, 100], [10, 0]]}, fatigue_limit=400))
    assert life.growth is None
    assert "balanced by adding a uniform" in str(life)
    assert says(life, "far from equilibrium")


@pytest.mark.parametrize(
    ("keys", "stress_per_force", "limit_force"),
    [
        ({"type": "SEN(B)"}, 6 * 20 / 15**2, lambda ligament: 400 * ligament**2 / 4 / 20),
        ({"type": "SEN(B)", "inner_span": 40}, 6 * 10 / 15**2, lambda ligament: 400 * ligament**2 / 4 / 10),
        ({"type": "SEN(T)"}, 1 / 15 + 6 * 2.5 / 15**2, lambda b: 400 * (math.hypot(20 - b, b) - (20 - b))),
        ({"type": "SEN(T)", "grip_distance": 60}, 1 / 15, lambda ligament: 400 * ligament),
    ],
    ids=["three-point", "four-point", "free", "clamped"],
)
def test_an_edge_cracked_bar_has_a_whole_life_below_a_ratio_of_minus_one(keys, stress_per_force, limit_force):
    force = 0.8 * limit_force(12)
    load = fc.Constant(max_force=force, ratio=-1.1, until=20)
    life = fc.predict_life(part(specimen=fc.Specimen(width=20, notch=5, **keys), load=load, nominal_strain="elastic"))
    valley, amplitude = (neuber((3 * each * force * stress_per_force) ** 2 / E) for each in (1.1, 1.05))
    assert life.initiation_cycles == pytest.approx(cycles_to_a_crack(strain(amplitude), amplitude - valley))
    assert life.outcome == "collapsed"
    assert life.growth["crack_length"][-1] == pytest.approx(8, abs=0.01)
    assert life.cycles > life.initiation_cycles


@pytest.mark.parametrize("kind", ["SEN(B)", "SEN(T)"])
def test_a_sharp_edge_notch_is_at_its_limit_when_k_is_at_the_threshold(kind):
    specimen = fc.Specimen(kind, 20, 10)
    force = fc.notch_limits(specimen, 600, 5).limits["line"] / specimen.net_stress(1.0)
    # The handbook's K is itself good to about 1%.
    assert force * specimen.handbook_k(10) == pytest.approx(5, rel=0.02)
