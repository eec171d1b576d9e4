import math

import numpy as np
import pytest
from scipy.integrate import quad

import fecrack as fc
from fecrack.analysis.real_cycles import CycleCounter, Progress
from fecrack.problem.patterns import Pattern
from fecrack.problem.schedule import Schedule
from tests.cases import ALUMINIUM, MODELS, PLATE, small, strip
from tests.pictures import panels_with_ink

PARIS = fc.Growth(coefficient="1e-10 m/cycle", exponent=3)


@MODELS
def test_life_with_no_closure_is_the_closed_form_integral(model):
    load = fc.Constant(max_stress=150, ratio=0.9, until=20)
    # At a constraint of 1, strip yield has a little closure even at this R.
    result = fc.run(
        small(load, fc.Specimen("M(T)", 2000, 10), growth=PARIS, type=model, element_size=0.25, constraint=3)
    )
    expected = 2 * (0.010**-0.5 - 0.020**-0.5) / (1e-10 * (15 * math.sqrt(math.pi)) ** 3)
    assert result["cycles"][-1] == pytest.approx(expected, rel=0.01)


def test_life_with_steady_closure_is_the_integral_over_the_open_part():
    result = fc.run(strip(fc.Constant(max_stress=60, until=30), fc.Specimen("M(T)", 2000, 10), PARIS))
    open_part = 1 - result.at(22)["opening_contact_k"]
    expected = quad(lambda a: 1 / (1e-10 * (open_part * 60 * math.sqrt(math.pi * a)) ** 3), 0.015, 0.030)[0]
    assert result["cycles"][-1] - result.at(15)["cycles"] == pytest.approx(expected, rel=0.01)
    assert [panels_with_ink(result.plot(kind=kind)) for kind in ("growth", "faces", "loop")] == [2, 4, 2]


@MODELS
def test_an_overload_delays_growth_more_when_larger_and_an_underload_shortens_it(model):
    def life(*events):
        load = [fc.Constant(max_stress=100, until=11), *events, fc.Constant(until=13.5)]
        return fc.run(small(load, growth=PARIS, type=model, elements_per_zone=16))

    baseline = life()
    mild, strong, undone = (
        life(*events).delay(baseline)
        for events in (
            [fc.Overload(factor=1.3)],
            [fc.Overload(factor=1.6)],
            [fc.Overload(factor=1.6), fc.Underload(ratio=-2.5)],
        )
    )
    assert 0 < mild < strong
    assert undone < 0.8 * strong


def test_newmans_law_has_a_threshold_and_a_fracture_term():
    law = fc.Growth("newman", coefficient=2.0, exponent=3, threshold=2, toughness=50, toughness_exponent=1)
    assert law.rate([1, 2, 4, 4], np.array([10, 10, 25, 50])).tolist() == pytest.approx(
        [0, 0, 2 * 64 * 0.75 / 0.5, np.inf]
    )


def test_a_table_is_straight_in_log_log_and_stops_at_its_ends():
    law = fc.Growth("table", points=[[1, 1e-10], [100, 1e-4]], rate_unit="m/cycle")
    assert law.rate([0.9, 7, 101]).tolist() == pytest.approx([0, float(PARIS.rate(7)), np.nan], nan_ok=True)
    with pytest.raises(fc.AnalysisError, match="past the end of the rate table") as error:
        fc.run(
            strip(
                fc.Constant(max_stress=100, ratio=0.8, until=30),
                growth=law.replace(points=[[1, 1e-10], [4.5, 1e-8]]),
            )
        )
    assert error.value.result["delta_k_eff"][-1] == pytest.approx(4.5, rel=0.01)


def test_runs_end_by_arrest_fracture_or_the_cycle_limit():
    law = fc.Growth("newman", coefficient=1e-7, exponent=3, threshold=2, toughness=25)
    arrested = fc.run(strip(fc.Shed(max_k=8, gradient=-1, until_delta_k=3), growth=law))
    assert (arrested.status, arrested.complete) == ("arrested", True)
    assert arrested["delta_k_eff"][-1] == pytest.approx(2, abs=0.01)
    assert np.isfinite(arrested["cycles"]).all()
    assert arrested.snapshots[-1].crack_length == arrested["crack_length"][-1]
    broken = fc.run(strip(fc.Constant(max_stress=100, until=30), growth=law))
    assert broken.status == "fractured"
    assert broken["k_max"][-1] == pytest.approx(25, rel=0.005)
    limited = fc.run(strip(fc.Constant(max_stress=100, until=30), growth=law.replace(max_cycles=5000)))
    assert limited.status == "cycle limit"
    assert limited["cycles"][-2] < 5000 <= limited["cycles"][-1]


def test_constant_kmax_finds_the_threshold_of_the_law():
    load = [fc.ConstantK(max_k=20, ratio=0.8, until=11), fc.ConstantKmax(gradient=-0.5, until_delta_k=0.9)]
    result = fc.run(strip(load, growth=PARIS, constraint=3))
    assert result["k_max"] == pytest.approx(20)
    assert result.at(12)["delta_k"] == pytest.approx(4 * math.exp(-0.5), rel=1e-4)
    assert result.threshold == pytest.approx(1.0, rel=0.01)
    assert fc.run(strip([load[0], load[1].replace(until_delta_k=1.8)], growth=PARIS)).threshold is None


def test_a_stepped_shed_holds_the_force_between_steps():
    result = fc.run(strip(fc.Shed(max_k=15, gradient=-0.2, step=0.5, until=12)))
    forces = np.unique(result["max_force"].round(6))[::-1]
    assert forces == pytest.approx([15 * math.exp(-0.1 * step) / PLATE.handbook_k(10 + step / 2) for step in range(4)])
    assert "gradient of -0.2/mm" in " ".join(result.warnings)


def test_a_step_is_judged_by_its_drop_in_force():
    def warnings(step):
        load = fc.Shed(max_k=8, gradient=-0.08, step=step, until=18)
        result = fc.run(strip(load, fc.Specimen("C(T)", 25, 12), elements_per_zone=1))
        forces = np.unique(result["max_force"].round(6))
        return " ".join(result.warnings), (1 - forces[:-1] / forces[1:]).max()

    # K falls by under 8% at each of these steps.
    warned, drop = warnings(1.0)
    assert drop > 0.19
    assert f"by up to {drop:.1%} every 1 mm" in warned
    allowed = fc.Shed(max_k=8, gradient=-0.08, step=0.5, until=12)
    assert "E647" not in " ".join(fc.run(strip(allowed)).warnings)


@pytest.mark.parametrize("ratio", [-1, -0.5, 0, 0.5])
def test_the_threshold_in_e647s_convention_leaves_out_compression(ratio):
    load = fc.Shed(max_k=6 / (1 - max(ratio, 0)), ratio=ratio, gradient=-2, until_delta_k=1.3 * (1 - min(ratio, 0)))
    result = fc.run(strip(load, growth=PARIS, elements_per_zone=1))
    assert result.threshold_e647 == pytest.approx(result.threshold / (1 - min(ratio, 0)))
    assert result.headline()["threshold_e647"] == result.threshold_e647
    assert (f"{result.threshold_e647:.3f} in E647's convention" in str(result)) == (ratio < 0)


@pytest.mark.parametrize(
    ("load", "words"),
    [
        (fc.Shed(max_k=6, gradient=-0.3, until=10.2), "gradient"),
        (fc.Shed(max_k=25, gradient=-0.05, until=10.2), "starting rate"),
        (fc.Shed(max_k=6, gradient=-0.3, step=1, until=10.2), "steps of at most"),
        (fc.Constant(max_stress=280, until=10.2), "ligament"),
    ],
)
def test_a_broken_e647_rule_is_a_warning(load, words):
    assert any(words in warning for warning in fc.run(strip(load, growth=PARIS.replace(coefficient=1e-8))).warnings)


def test_constraint_falls_with_growth_rate():
    loss = {"constraint": 1.15, "from_rate": "1e-8 m/cycle", "to_rate": "1e-7 m/cycle"}
    result = fc.run(
        strip(
            fc.Shed(max_k=5, gradient=0.3, until_delta_k=25),
            growth=PARIS.replace(constraint_loss=loss),
            constraint=2,
            elements_per_zone=8,
        )
    )
    expected = np.interp(np.log10(result["growth_rate"]), [-5, -4], [2, 1.15])
    trailing = result["crack_length"] - result.case.plastic_zone(result["k_max"])
    lagged = np.interp(trailing, result["crack_length"], expected)
    assert result["constraint"][20:] == pytest.approx(lagged[20:], abs=0.06)
    assert result["constraint"][[20, -1]] == pytest.approx([2, 1.15], abs=0.02)
    assert result["opening_contact_k"][-1] > fc.run(result.case.replace(growth=PARIS))["opening_contact_k"][-1] + 0.04


def test_constraint_loss_settles_without_oscillating_however_short_the_advance():
    growth = PARIS.replace(constraint_loss={"constraint": 1, "from_rate": 1e-4, "to_rate": 4e-4})
    load = fc.ConstantK(max_k=20, until=16)
    coarse, fine = (fc.run(strip(load, growth=growth, constraint=3, elements_per_zone=n)) for n in (10, 100))
    settled = fine["crack_length"] > 14
    assert 1.2 < fine["constraint"][-1] < 2.8
    assert fine["opening_contact_k"][settled] == pytest.approx(coarse["opening_contact_k"][-1], abs=0.005)


def test_a_block_of_one_amplitude_is_constant_amplitude():
    block = fc.run(strip(fc.Block(max_stress=80, cycles=[[5, 0.5, 7]], until=13), growth=PARIS))
    steady = fc.run(strip(fc.Constant(max_stress=80, ratio=0.1, until=13), growth=PARIS))
    assert block["opening_contact_k"] == pytest.approx(steady["opening_contact_k"])
    assert block["cycles"][-1] == pytest.approx(steady["cycles"][-1], rel=0.01)


def test_periodic_overloads_slow_the_crack():
    def life(factor):
        return fc.run(
            strip(
                fc.Block(max_stress=80 * factor, cycles=[[1, 0, 3000], [factor, 0, 1]], until=13),
                growth=PARIS,
            )
        )["cycles"][-1]

    assert life(1.4) > 2 * life(1.0)


def test_every_advance_by_finite_elements_that_holds_an_underload_applies_it():
    result = fc.run(small(fc.Block(max_stress=100, cycles=[[1, -1, 1], [1, 0.5, 100]], until=11), growth=PARIS))
    assert np.diff(result["cycles"]).min() > 101
    assert result["ratio"] == pytest.approx(-1)


@pytest.mark.parametrize("equal_peaks", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_envelope_of_a_pattern_is_counting_it_cycle_by_cycle(seed, equal_peaks):
    rng = np.random.default_rng(seed)
    rows = int(rng.choice([2, 3, 40, 5000]))
    counts = rng.integers(2, 6 if rows > 3 else 100, rows)
    cycles = np.column_stack([rng.uniform(0.5, 1, rows), rng.uniform(-0.3, 0.4, rows), counts])
    cycles[:, 0] = 1 if equal_peaks else cycles[:, 0]
    case = small(fc.Block(max_k=20, hold="k", cycles=cycles, until=20), growth=PARIS)
    life = CycleCounter(Schedule(case, PLATE.handbook_k), Progress(10.0))
    peaks, valleys = np.repeat(cycles[:, :2] / cycles[:, 0].max(), counts, axis=0).T
    pattern, repeats = Pattern.of(cycles), 1 + 20_000 // rows
    counted = np.repeat(pattern.counted_valley, pattern.repeats.astype(int))
    peaks, valleys, counted = (np.tile(values, repeats) for values in (peaks, valleys, counted))
    grown, start, last_peak = np.cumsum(PARIS.rate(20 * (peaks - np.maximum(counted, 0)))), 0, -1
    for length in 10 + np.cumsum(10 ** rng.uniform(-2.7, 0.1, 6)):
        cycle = life.cycle(0, length)
        end = np.searchsorted(grown, length - 10) + 1
        assert life.record(cycle, {"opening_effective": 0.0})["cycles"] == end
        assert cycle.k_max == pytest.approx(20 * peaks[start:end].max())
        top = end - 1 - np.argmax(peaks[start:end][::-1])
        assert cycle.ratio * peaks[top] == pytest.approx(valleys[last_peak + 1 : top + 1].min())
        start, last_peak = end, top


def test_rainflow_pairs_the_extremes_across_an_interruption():
    pattern = Pattern.of(np.array([[0.75, 0, 1], [1, 0.25, 1]]))
    assert pattern.counted_valley.tolist() == [0.25, 0]


@pytest.mark.parametrize("seed", range(5))
def test_rainflow_is_rychliks_definition(seed):
    rng = np.random.default_rng(seed)
    pattern = Pattern.of(np.column_stack([rng.uniform(0.5, 1, 30), rng.uniform(0, 0.5, 30), np.ones(30)]))
    for row, peak in enumerate(pattern.peak):
        peaks, valleys = np.roll(pattern.peak, -row - 1), np.roll(pattern.valley, -row - 1)
        ahead = valleys[: np.argmax(peaks >= peak) + 1].min()
        behind = valleys[np.flatnonzero(peaks[:-1] > peak).max(initial=-1) + 1 :].min()
        assert pattern.counted_valley[row] == max(ahead, behind)


def test_with_no_law_each_advance_takes_the_next_cycle():
    result = fc.run(small(fc.Block(max_stress=150, cycles=[[1, 0, 2], [2, 0.5, 1]], until=10.75)))
    assert result["max_force"] == pytest.approx([7500, 7500, 15_000] * 2)
    assert result["min_force"] == pytest.approx([0, 0, 3750] * 2)


def test_resistance_curve_rises_from_the_intrinsic_to_the_long_crack_threshold():
    plane_stress = fc.Model(type="strip-yield", elements_per_zone=100)
    curve = fc.resistance_curve(PLATE, ALUMINIUM, intrinsic=2.0, model=plane_stress)
    assert curve.threshold[0] == 2.0
    assert np.diff(curve.threshold).min() > -0.01
    assert curve.long_crack_threshold == pytest.approx(2.0 / (1 - 0.557), rel=0.03)
    defects = np.array([1e-5, 0.05, 50])
    tiny, middling, large = curve.kitagawa(defects, fatigue_limit=300)
    assert tiny == 300
    assert 2.0 < middling * math.sqrt(math.pi * 0.05e-3) < 0.9 * curve.long_crack_threshold
    assert large * math.sqrt(math.pi * 0.05) == pytest.approx(curve.long_crack_threshold, rel=0.01)
    assert panels_with_ink(curve.plot()) == 2
    assert fc.resistance_curve(PLATE, ALUMINIUM, 2.0, 0.8, plane_stress).long_crack_threshold == pytest.approx(
        2.0 * 0.2 / (1 - fc.newman_opening(0.8, 0)), rel=0.02
    )
