"""Calibrating the wedge, saving the case, and the resistance curve that goes with it."""

import math

import numpy as np
import pytest

import fecrack as fc
from fecrack.cli import main
from fecrack.results.e647 import doubts_of_threshold
from fecrack.studies.resistance import threshold_after
from tests.cases import ALUMINIUM, EXAMPLES, PLATE
from verification.cases.measured_resistance import DEFECTS
from verification.measured import COMPOSITE, law_through

# A soft metal has a long plastic zone, and so takes few advances.
SOFT = fc.Material(70_000, yield_stress=150, wedge_length=0.05)
LOAD = fc.ConstantK(delta_k=5, ratio=0.1, until=10.4), fc.Shed(gradient=-1, until_rate=1e-7)
MODEL = fc.Model(type="strip-yield", state="plane-strain", elements_per_zone=8)
SHED = fc.Case(PLATE, SOFT, LOAD, MODEL, law_through(1.5))


def with_wedge(case, **keys):
    return case.replace(material=case.material.replace(**keys))


@pytest.fixture(scope="module")
def fitted():
    return fc.fit_faces(SHED, "3 MPa*sqrt(m)")


def test_the_fitted_case_gives_the_measured_threshold(fitted):
    assert type(fitted) is fc.Case
    assert fc.run(fitted).threshold == pytest.approx(3, rel=0.003)
    assert with_wedge(fitted, wedge_height=None) == SHED
    assert ["are smooth" in str(fc.run(each)) for each in (SHED, fitted)] == [True, False]
    assert fitted.replace(title="other").fit is None


def test_one_standard_error_moves_the_threshold_by_the_scatter(fitted):
    height, factor = fitted.fit.constants["wedge_height"]
    assert fc.run(with_wedge(fitted, wedge_height=height * factor)).threshold == pytest.approx(3.3, rel=0.02)
    assert not fitted.fit.constants["wedge_length"].is_fixed
    assert "not fitted" in str(fitted.fit)


def test_a_known_wedge_comes_back_from_tests_at_two_ratios():
    truth = with_wedge(SHED, wedge_height=3e-4)
    measured = {ratio: fc.run(truth.at_ratio(ratio)).threshold for ratio in (0.1, 0.3)}
    found = fc.fit_faces(SHED, measured)
    assert found.material.wedge_height == pytest.approx(3e-4, rel=0.02)
    assert [each.test for each in found.fit.tests] == ["shed at R = 0.1", "shed at R = 0.3"]


def test_repeats_are_averaged_and_those_that_disagree_are_flagged():
    found = fc.fit_faces(SHED, [2.3, 3.9])
    assert found.fit.tests[0].simulated == pytest.approx(math.sqrt(2.3 * 3.9), rel=0.005)
    assert found.fit.scatter > 0.3
    assert "no one wedge fits" in " ".join(found.fit.warnings)


def test_a_resistance_curve_gives_back_height_and_length():
    truth = with_wedge(SHED, wedge_height=8e-4, wedge_length=0.12)
    points = [(grown, threshold_after(truth, 0.1, grown, 1.35, 2)[0]) for grown in (0.2, 0.6)]
    found = fc.fit_faces(with_wedge(SHED, wedge_length=None), resistance=points)
    assert (found.material.wedge_height, found.material.wedge_length) == pytest.approx((8e-4, 0.12), rel=0.08)
    assert "assumed" not in " ".join(found.fit.warnings)


def test_measured_rates_serve_as_the_threshold(fitted):
    curve = fc.run(fitted.at_ratio(0.3)).curve
    read = np.arange(10.41, curve["crack_length"][-1], 0.02)
    rates = fc.measure_rates(np.interp(read, curve["crack_length"], curve["cycles"]), read, SHED.at_ratio(0.3))
    assert fc.fit_faces(SHED, rates).material.wedge_height == pytest.approx(fitted.material.wedge_height, rel=0.03)


@pytest.mark.parametrize(
    ("case", "arguments", "field", "words"),
    [
        (SHED, {}, "threshold", "is missing"),
        (SHED, {"threshold": 1.2}, "threshold", "no closure to fit"),
        (SHED, {"threshold": 6}, "threshold", "starts at ΔK = 5"),
        (SHED, {"threshold": -1}, "threshold", "above 0"),
        (SHED, {"threshold": [(0.1, 3)]}, "threshold", "{R: ΔK}"),
        (SHED, {"threshold": 1.6}, "threshold", "can only raise"),
        (
            SHED.replace(model=fc.Model("strip-yield"), material=ALUMINIUM),
            {"threshold": 2.2},
            "threshold",
            "plane-strain",
        ),
        (SHED, {"threshold": 3, "constants": ["height", "length"]}, "constants", "cannot fix 2"),
        (SHED, {"threshold": 3, "constants": "colour"}, "constants", "height"),
        (SHED, {"resistance": [1, 2]}, "resistance", "pairs"),
        ([SHED, SHED], {"threshold": 3}, "threshold", "each of the 2 cases"),
        (SHED.replace(load=LOAD[0]), {"threshold": 3}, "load", "has no shed"),
        (SHED.replace(load=LOAD[0], growth=None), {"threshold": 3}, "growth", "is missing"),
        (SHED.replace(load=[LOAD[0], LOAD[1].replace(until_delta_k=4)]), {"threshold": 3}, "load", "until_rate"),
    ],
)
def test_a_fit_that_has_no_answer_says_why(case, arguments, field, words):
    with pytest.raises(fc.InputError) as refusal:
        fc.fit_faces(case, **arguments)
    assert (refusal.value.field, words in str(refusal.value)) == (field, True)


def test_a_wedge_that_is_too_weak_is_no_answer():
    with pytest.raises((fc.AnalysisError, fc.InputError), match="wedge_strength"):
        fc.fit_faces(with_wedge(SHED, wedge_strength=3), 4)


def test_the_command_writes_the_fitted_case(fitted, tmp_path, capsys):
    SHED.save(source := tmp_path / "test.toml")
    command = ["faces", str(source), "--threshold", "3@0.1", "--quiet", "--out"]
    assert main([*command, str(out := tmp_path / "fitted.toml")]) == 0
    assert fc.read_case(out) == fitted
    assert out.read_text("utf-8").startswith("# An equivalent wedge")
    assert [main([*command, str(out)]), main([*command, str(source), "--overwrite"])] == [2, 2]
    assert main(["faces", str(source), "--threshold", "none.csv", "--out", str(tmp_path / "other.toml")]) == 2
    assert "fecrack rates" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["e647_7075", "weld", "open_hole"])
def test_a_saved_example_reads_back_the_same(name, tmp_path):
    case = fc.read_case(EXAMPLES / f"{name}.toml")
    case.save(tmp_path / "case.toml")
    assert fc.read_case(tmp_path / "case.toml").fingerprint() == case.fingerprint()


def test_a_saved_case_keeps_its_text_units_and_files(tmp_path):
    law = fc.Growth("newman", coefficient="1e-9 in/cycle", exponent=3, threshold=2, k_unit="ksi*sqrt(in)")
    load = (
        fc.Sequence(file=str(EXAMPLES / "sequence.txt"), max_k=np.float64(9), until=11),
        fc.Block(cycles=np.array([[1, 0, 3]]), until=12),
    )
    material = fc.Material(preset="S355J2", back_stresses=[{"modulus": 2000, "recall": 4}])
    gauges = fc.Model(extensometers=[fc.Extensometer(1, 0.2)], stations=[10.5])
    case = fc.Case(PLATE, material, load, gauges, law, title='"quoted"\n[model]\n    [\n 1,\n    ],')
    case.save(tmp_path / "deep" / "case.toml")
    assert fc.read_case(tmp_path / "deep" / "case.toml").fingerprint() == case.fingerprint()


def test_the_default_curve_calls_none_of_tabernigs_failures_safe():
    for ratio, (_, tests) in DEFECTS.items():
        curve = fc.resistance_curve(PLATE, COMPOSITE, 1.2, ratio)
        stresses, defects = np.array([(stress, defect) for stress, defect, ran_out in tests if not ran_out]).T
        assert (stresses > curve.kitagawa(defects, 1.12)).all()
        assert not curve.warnings


def test_a_curve_with_a_wedge_is_where_cracks_arrest(fitted):
    curve = fc.resistance_curve(PLATE, fitted.material, 1.5, 0.1, MODEL)
    assert curve.threshold[0] == 1.5
    long = fc.run(fitted.replace(load=fc.ConstantK(delta_k=curve.long_crack_threshold, ratio=0.1, until=13)))
    assert long.delta_k_eff[-1] == pytest.approx(1.5, rel=0.02)
    abrupt = fc.Growth("table", points=[[1.5, 1e-7], [15, 1e-3]])
    stopped = fc.run(fitted.replace(load=fc.ConstantK(delta_k=2.5, ratio=0.1, until=11), growth=abrupt))
    assert np.interp(stopped.crack_length[-1] - 10, curve.extension, curve.threshold) == pytest.approx(2.5, rel=0.03)


def test_a_curve_that_may_be_unsafe_says_so():
    assumed = SOFT.replace(wedge_height=5e-4, wedge_length=None)
    assert "is assumed" in str(fc.resistance_curve(PLATE, assumed, 1.5, model=MODEL))
    assert "little constraint" in str(
        fc.resistance_curve(PLATE, ALUMINIUM, 2, model=MODEL.replace(state="plane-stress"))
    )


def test_arrests_after_a_precrack_give_back_their_wedge():
    load = fc.CompressionPrecrack(min_k=-4), fc.RisingSteps(delta_k=1.3, ratio=0.1, factor=1.04, until=10.2)
    model = MODEL.replace(compressive_constraint=3)
    bare = fc.Case(PLATE, SOFT, load, model, fc.Growth("newman", coefficient=1e-7, exponent=3, threshold=1.5))
    arrests = fc.run(with_wedge(bare, wedge_height=5e-4)).arrests
    found = fc.fit_faces(bare, resistance=arrests, constants="height")
    # The fit takes finer steps, which leave another plastic wake in this soft metal.
    assert found.material.wedge_height == pytest.approx(5e-4, rel=0.1)


def test_a_shed_that_is_moved_to_another_ratio_starts_above_its_threshold():
    (test,) = fc.fit_faces(SHED, {-0.5: 5}).fit.tests
    assert (test.test, test.simulated) == ("shed at R = -0.5 from ΔK = 7.5", pytest.approx(5, rel=0.01))


def test_a_trial_that_stops_in_its_precrack_does_not_narrow_the_range():
    hard = SHED.replace(material=ALUMINIUM.replace(wedge_length=0.05), model=MODEL.replace(stations=1))
    # A threshold can rise no faster than the wedge, but for the little that plasticity adds.
    assert fc.fit_faces(hard, 4.6).fit.constants["wedge_height"].factor > 1.08


def test_a_threshold_that_its_line_or_its_start_decides_is_flagged():
    def warnings(rates, ranges):
        curve = {"growth_rate": rates, "delta_k": ranges, "k_max": ranges, "stage": np.ones(len(rates))}
        return " ".join(doubts_of_threshold(curve))

    rates = np.geomspace(2e-6, 1e-7, 30)
    assert warnings(rates, 2 * (rates / 1e-7) ** 0.3) == ""
    assert "Start higher" in warnings(rates, 2 * (rates / 1e-7) ** 0.01)
    # Closure holds the rate on a plateau while ΔK falls, and then ends.
    plateau = np.append(np.full(30, 8e-7), np.geomspace(7e-7, 1e-7, 20))
    ranges = np.append(np.geomspace(5, 1.6, 30), np.geomspace(1.55, 1.3, 20))
    assert "slowest rates came at ΔK = 1.3" in warnings(plateau, ranges)
