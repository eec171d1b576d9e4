"""Thresholds and ΔKeff of measured sheds, on records made from known laws and levels."""

import json
import math
import re

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.stats import linregress

import fecrack as fc
from fecrack.cli import main
from tests.cases import strip
from tests.records import joined, loops, offset_level, write_columns

PLATE = fc.Specimen("M(T)", 100, 10, 3)
CASE_FILE = """
[specimen]
type = "M(T)"
width = 100
notch = 10
thickness = 3
[material]
preset = "2024-T3"
[[load]]
type = "shed"
delta_k = 6
ratio = 0.1
gradient = -0.08
"""
LENGTHS = np.arange(10, 19.6, 0.25)


def law(delta_k, threshold=3.0):
    return 1e-7 * (delta_k / threshold) ** 6


def shed(a, start=6.0, at=10.0):
    return start * np.exp(-0.08 * (a - at))


def k_per_force(a):
    return np.sqrt(np.pi * a / 1000 / np.cos(np.pi * a / 100)) / 300


def cycles_at(lengths, rate):
    fine = np.linspace(lengths[0], lengths[-1], 40_001)
    return np.interp(lengths, fine, cumulative_trapezoid(1 / rate(fine), fine, initial=0))


def case_of(*load):
    return {"specimen": PLATE, "material": fc.Material(preset="2024-T3"), "load": list(load)}


def shed_case(ratio=0.1, **keys):
    return case_of(fc.Shed(delta_k=6, ratio=ratio, gradient=-0.08, until=25, **keys))


CYCLES = cycles_at(LENGTHS, lambda a: law(shed(a)))


@pytest.mark.parametrize("method", ["secant", "polynomial"])
@pytest.mark.parametrize("ratio", [-1, 0, 0.1, 0.7])
def test_a_shed_gives_the_threshold_of_its_law(ratio, method):
    rates = fc.measure_rates(CYCLES, LENGTHS, shed_case(ratio), method=method)
    (found,) = rates.thresholds
    assert rates.threshold == found.delta_k == pytest.approx(3, rel=0.01)
    assert (found.ratio, found.k_max) == pytest.approx((ratio, found.delta_k / (1 - ratio)))
    assert rates.threshold_e647 == pytest.approx(min(found.delta_k, found.k_max))
    assert ("E647's convention" in str(found)) == (ratio < 0)
    assert found.rows == tuple(np.flatnonzero((rates.growth_rate >= 1e-7) & (rates.growth_rate <= 1e-6)))
    assert (found.delta_k_eff, rates.no_threshold, rates.warnings) == (None, (), ())


def test_at_constant_kmax_the_ratio_is_that_at_the_threshold():
    case = case_of(fc.ConstantKmax(max_k=12, ratio=0.5, gradient=-0.08, until=25))
    (found,) = fc.measure_rates(CYCLES, LENGTHS, case).thresholds
    assert (found.delta_k, found.k_max, found.ratio) == pytest.approx((3, 12, 0.75), rel=0.002)


@pytest.mark.parametrize("apart", [0.25, 0.5, 0.125])
def test_a_stepped_shed_is_one_shed(apart):
    def delta_k(a):
        cut = 10 + (a - 10) // 0.5 * 0.5
        return shed(cut) * k_per_force(a) / k_per_force(cut)

    lengths = np.arange(10, 19.01, apart)
    rates = fc.measure_rates(cycles_at(lengths, lambda a: law(delta_k(a))), lengths, shed_case(step=0.5))
    assert rates.threshold == pytest.approx(3, rel=0.005)
    assert rates.thresholds[0].rows[-1] == len(rates) - 1


def test_two_sheds_are_told_from_a_precrack_and_the_rise_between_them():
    knots, logs = [10, 12, 18, 24, 31], np.log([4.3, 4.3, shed(18, 4.3, 12), 4.3, shed(31, 4.3, 24)])

    def rate(a):
        # The precrack and the rise are at rates that would be fitted, and off the sheds' curves.
        return law(np.exp(np.interp(a, knots, logs)), np.select([a < 12, a < 18, a < 24], [3.3, 3.0, 3.4], 2.7))

    stages = [fc.Shed(gradient=slope, until=end) for slope, end in ((-0.08, 18), (0.08, 24), (-0.08, 31))]
    lengths = np.arange(10, 31.01, 0.25)
    case = case_of(fc.ConstantK(delta_k=4.3, ratio=0.1, until=12), *stages)
    rates = fc.measure_rates(cycles_at(lengths, rate), lengths, case)
    assert [found.delta_k for found in rates.thresholds] == pytest.approx([3, 2.7], rel=0.002)
    for name in ("threshold", "threshold_e647"):
        with pytest.raises(fc.InputError, match=r"have 2 .* take one from thresholds"):
            getattr(rates, name)


def test_a_jump_in_r_starts_another_shed_though_delta_k_goes_on_falling():
    case = case_of(
        fc.Shed(delta_k=6, ratio=0.1, gradient=-0.08, until=19),
        fc.Shed(delta_k=shed(19), ratio=0.7, gradient=-0.08, until=25),
    )
    lengths = np.arange(10, 25.01, 0.25)
    rates = fc.measure_rates(cycles_at(lengths, lambda a: law(shed(a), np.where(a < 19, 3, 2))), lengths, case)
    assert [(round(found.delta_k, 2), found.ratio) for found in rates.thresholds] == [(3, 0.1), (2, 0.7)]


def test_the_error_is_that_of_least_squares_and_of_repeated_tests():
    found = []
    for seed in range(30):
        lengths = LENGTHS + 0.01 * np.random.default_rng(seed).normal(size=len(LENGTHS)) * (LENGTHS > 10)
        rates = fc.measure_rates(CYCLES, lengths, shed_case())
        found += rates.thresholds
    rows = list(found[-1].rows)
    line = linregress(np.log(rates.growth_rate[rows] / 1e-7), np.log(rates.delta_k[rows]))
    assert found[-1].error == pytest.approx(math.exp(line.intercept) * line.intercept_stderr)
    misses = np.array([(each.delta_k - 3) / each.error for each in found])
    assert len(found) == 30
    assert np.abs(misses).max() < 3


@pytest.mark.parametrize("seed", range(3))
def test_close_and_noisy_readings_give_the_threshold(seed):
    lengths = np.arange(10, 19.6, 0.01)
    read = lengths + 0.01 * np.random.default_rng(seed).normal(size=len(lengths))
    rates = fc.measure_rates(cycles_at(lengths, lambda a: law(shed(a)))[9:], read[9:], shed_case())
    assert rates.threshold == pytest.approx(3, rel=0.02)


def test_wide_scatter_is_warned_of():
    # So few readings are never pooled.
    spans = np.diff(CYCLES[-16:]) * np.exp(0.4 * (-1) ** np.arange(15))
    rates = fc.measure_rates(np.append(0, np.cumsum(spans)), LENGTHS[-16:], shed_case())
    assert any("scatter widely" in warning for warning in rates.warnings)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [(slice(25), r"stopped short.*lowest valid rate is 3\.8e-07"), (slice(None, None, 6), "has 3 valid rates")],
)
def test_a_shed_that_gives_no_threshold_says_why(rows, reason):
    rates = fc.measure_rates(CYCLES[rows], LENGTHS[rows], shed_case())
    assert (rates.threshold, rates.threshold_e647, rates.thresholds) == (None, None, ())
    assert re.search(reason, " ".join(str(rates).split()))


def test_slow_rates_under_a_rising_k_are_no_threshold():
    lengths = np.arange(10, 25, 0.25)
    cycles = cycles_at(lengths, lambda a: law(4500 * k_per_force(a)))
    rates = fc.measure_rates(cycles, lengths, case_of(fc.Constant(max_force=5000, ratio=0.1, until=25)))
    assert rates.growth_rate.min() < 1e-7 < 1e-6 < rates.growth_rate.max()
    assert rates.threshold is None
    assert "ΔK is not shed" in rates.no_threshold[0]


def test_rates_that_are_not_valid_are_not_fitted():
    weak = shed_case() | {"material": fc.Material(modulus=20_000, yield_stress=34)}
    rates = fc.measure_rates(CYCLES, LENGTHS, weak)
    assert not rates.valid[rates.growth_rate <= 1e-6].all()
    assert rates.threshold == pytest.approx(3, rel=0.002)
    assert rates.valid[list(rates.thresholds[0].rows)].all()


@pytest.mark.parametrize(("last", "fitted"), [(27, True), (18, False)])
def test_a_crack_that_arrests(last, fitted):
    cycles = np.append(CYCLES[: last + 1], CYCLES[last] + 1e6 * np.arange(1, 5))
    rates = fc.measure_rates(cycles, LENGTHS[np.minimum(np.arange(len(cycles)), last)], shed_case())
    said = " ".join(rates.warnings if fitted else rates.no_threshold)
    assert float(re.search(r"arrested at ΔK = (\S+)", said)[1]) == pytest.approx(shed(LENGTHS[last]), abs=0.005)
    assert ("is extrapolated from" in said, rates.threshold is not None) == (fitted, fitted)


def test_a_simulated_shed_read_as_a_laboratory_would_gives_the_runs_own_threshold():
    load = [fc.ConstantK(max_k=6, ratio=-1, until=11), fc.Shed(gradient=-0.08, until_rate=8e-8)]
    growth = fc.Growth("newman", coefficient=2e-8, exponent=3.2, threshold=1.5)
    run = fc.run(strip(load, PLATE, growth, constraint=2, stations=6))
    curve = run.curve
    lengths = np.arange(10.25, curve["crack_length"][-1], 0.25)
    cycles = np.interp(lengths, curve["crack_length"], curve["cycles"])
    rates = fc.measure_rates(cycles.round(), lengths, run.case)
    assert (rates.threshold, rates.threshold_e647) == pytest.approx((run.threshold, run.threshold_e647), rel=0.01)


def opening_at(a):
    return 0.3 + 0.03 * (a - 10)


def write_loops(path, rows=slice(None, None, 2), ratio=0.1, times=1.0, first=1):
    parts = []
    for a, count in zip(LENGTHS[rows], CYCLES[rows], strict=True):
        peak = times * shed(a) / 0.9 / k_per_force(a)
        load, gauge = loops(1.01, opening_at(a), ratio, 100, peak, 4e-7 * a)
        parts.append((np.full(len(load), round(count) + first), load / 1e3, gauge))
    return write_columns(path, dict(zip(("cycle", "load (kN)", "CMOD (mm)"), joined(*parts), strict=True)))


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return write_loops(tmp_path_factory.mktemp("loops") / "record.csv")


@pytest.fixture(scope="module")
def opening(record):
    return fc.read_opening(record, initial_compliance=3e-3)


def reduced(opening, **keys):
    return fc.measure_rates(CYCLES, LENGTHS, shed_case(), opening=opening, **keys)


def test_levels_give_each_range_and_the_effective_threshold(opening):
    rates, plain = reduced(opening), reduced(None)
    level = np.array([offset_level(opening_at(a)) for a in rates.crack_length])
    assert rates.opening_compliance == pytest.approx(level, abs=0.01)
    k_max, k_op = rates.k_max, rates.k_max * rates.opening_compliance
    assert rates.delta_k_eff == pytest.approx(k_max - k_op)
    assert rates.delta_k_two_over_pi == pytest.approx(k_max - 2 / math.pi * k_op)
    assert rates.delta_k_two_over_pi_long == pytest.approx(k_max - 2 / math.pi * k_op - (1 - 2 / math.pi) * 0.1 * k_max)
    acr = np.interp(rates.crack_length, LENGTHS[::2], opening.table()["adjusted_compliance_ratio"])
    assert rates.delta_k_acr == pytest.approx(acr * rates.delta_k, rel=1e-3)
    at_threshold = 10 + math.log(2) / 0.08
    true = 3 / 0.9 * (1 - offset_level(opening_at(at_threshold)))
    assert rates.thresholds[0].delta_k_eff == pytest.approx(true, rel=0.02)
    assert rates.warnings == ()
    assert all(np.array_equal(rates[name], column) for name, column in plain.columns.items())
    chosen = reduced(opening, effective="two_over_pi")
    assert np.array_equal(chosen.delta_k_eff, rates.delta_k_two_over_pi)
    assert chosen.thresholds[0].delta_k_eff == rates.thresholds[0].delta_k_two_over_pi


def test_a_record_its_table_and_its_object_give_the_same(tmp_path, record, opening):
    opening.save(tmp_path / "loops.csv")
    expected, from_record, from_table = reduced(opening), reduced(record), reduced(tmp_path / "loops.csv")
    assert from_record.delta_k_eff == pytest.approx(expected.delta_k_eff)
    assert from_table.delta_k_acr == pytest.approx(expected.delta_k_acr)
    assert from_record.warnings == from_table.warnings == ()
    assert np.isnan(from_record.delta_k_acr).all()


def test_loops_are_matched_by_length_where_their_count_is_another(tmp_path, opening):
    table = opening.table() | {"crack_length": LENGTHS[::2]}
    names = ("opening_ratio", "ratio", "crack_length")
    counts = dict.fromkeys(("first_cycle", "last_cycle"), 1 + np.arange(len(LENGTHS[::2])))
    path = write_columns(tmp_path / "loops.csv", counts | {name: table[name] for name in names})
    rates = reduced(path)
    assert rates.delta_k_eff == pytest.approx(reduced(opening).delta_k_eff, rel=1e-3)
    assert "matched by crack length" in rates.closure[1]
    with pytest.raises(fc.InputError, match=r"no rate .* lies between two loops"):
        reduced(path, match="cycles")


def test_no_level_is_carried_beyond_the_loops(tmp_path):
    rates = reduced(write_loops(tmp_path / "early.csv", slice(4, 25, 4)))
    assert np.array_equal(np.isnan(rates.delta_k_eff), (rates.crack_length < 11) | (rates.crack_length > 16))
    assert rates.thresholds[0].delta_k_eff is None
    assert "18 rate(s)" in rates.warnings[0]
    assert "has no ΔKeff" in rates.warnings[1]


@pytest.mark.parametrize(
    ("keys", "said"),
    [({"ratio": 0.2}, "their loops at 0.2"), ({"times": 1.3}, "times their maximum force"), ({}, "a rough one")],
)
def test_loops_that_do_not_suit_the_rates_are_warned_of(tmp_path, keys, said):
    rows = slice(None, None, 2 if keys else 19)
    (warning,) = reduced(write_loops(tmp_path / "other.csv", rows, **keys)).warnings
    assert said in warning


def test_doubts_of_the_loops_are_passed_on(tmp_path):
    table = {"first_cycle": [1, 2e7], "last_cycle": [1, 2e7], "opening_ratio": [0.8, 0.8], "ratio": [0.1, 0.1]}
    rates = reduced(write_columns(tmp_path / "loops.csv", table | {"warnings": ["", "the crack opens late"]}))
    assert "their ΔKeff is doubtful" in rates.warnings[-2]
    assert rates.warnings[-1].endswith("the crack opens late")


def test_an_open_crack_stays_open_between_loops_at_constant_kmax(tmp_path):
    ratios, counts = 1 - shed(LENGTHS[::19]) / 12, CYCLES[::19]
    table = {"first_cycle": counts, "last_cycle": counts, "opening_ratio": ratios, "ratio": ratios}
    table |= {"initial_compliance": [1, 1, 1], "adjusted_compliance_ratio": ["", 1, 1]}
    path = write_columns(tmp_path / "loops.csv", table)
    case = case_of(fc.ConstantKmax(max_k=12, ratio=0.5, gradient=-0.08, until=25))
    rates = fc.measure_rates(CYCLES, LENGTHS, case, opening=path)
    assert rates.delta_k_eff == pytest.approx(rates.delta_k)
    assert rates.warnings == ()
    (warning,) = fc.measure_rates(CYCLES, LENGTHS, case, opening=path, effective="acr").warnings
    assert "19 rate(s)" in warning


def test_each_specimen_has_its_own_threshold_and_loops(tmp_path, opening):
    paths = [
        write_columns(tmp_path / f"{name}.csv", {"N": CYCLES * slower, "a (mm)": LENGTHS})
        for name, slower in (("a", 1.1**6), ("b", 1))
    ]
    rates = fc.read_rates(paths, shed_case(), opening=[None, opening])
    first, second = rates.thresholds
    assert (first.delta_k, second.delta_k) == pytest.approx((3.3, 3), rel=0.002)
    assert (first.delta_k_eff, second.delta_k_eff) == (None, reduced(opening).thresholds[0].delta_k_eff)
    assert fc.read_rates(paths, shed_case(), opening={second.specimen: opening}).thresholds == rates.thresholds
    with pytest.raises(fc.InputError, match=r"1 record.* for 2 specimen"):
        fc.read_rates(paths, shed_case(), opening=opening)


def test_bad_options_are_refused(tmp_path, record):
    table = {"first_cycle": [1, 9], "last_cycle": [1, 9], "opening_ratio": [30, 40], "ratio": [0.1, 0.1]}
    for source, keys, said in (
        (None, {"effective": "acr"}, "--effective: needs opening levels"),
        (record, {"effective": "acr"}, "--initial-compliance"),
        (record, {"effective": "ofset"}, "offset"),
        (0.3, {}, "must be a file"),
        ({"2": record}, {}, 'no specimen "2"'),
        (write_columns(tmp_path / "percent.csv", table), {}, "from its ratio up to 1"),
        (write_columns(tmp_path / "a.csv", {"N": CYCLES, "a (mm)": LENGTHS}), {}, "is no table of levels"),
    ):
        with pytest.raises(fc.InputError, match=said):
            reduced(source, **keys)


def test_the_command_prints_saves_and_reports_and_baseline_reads_its_table(tmp_path, monkeypatch, capsys, opening):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.toml").write_text(CASE_FILE)
    write_columns(tmp_path / "lengths.csv", {"N": CYCLES, "a (mm)": LENGTHS})
    opening.save("loops.csv")
    command = ["rates", "lengths.csv", "--case", "case.toml", "--out"]
    assert main([*command, "loops.csv", "--overwrite", "--opening", "loops.csv"]) == 2
    assert main([*command, "plain.csv"]) == main([*command, "rates.csv", "--opening", "loops.csv"]) == 0
    (found,) = reduced(opening).thresholds
    shown = f"ΔK = {found.delta_k:.3f} ± {found.error:.3f} MPa√m"
    assert shown in capsys.readouterr().out
    (saved,) = json.loads((tmp_path / "rates.read.json").read_text())["thresholds"]
    for name in ("delta_k", "k_max", "ratio", "delta_k_eff", "points"):
        assert saved[name] == pytest.approx(getattr(found, name))
    assert main(["report", "rates.csv", "--out", "page.html"]) == 0
    assert shown in (tmp_path / "page.html").read_text("utf-8")
    with_levels, without = (fc.fit_baseline(name, constraint=2) for name in ("rates.csv", "plain.csv"))
    assert np.array_equal(with_levels.points, without.points)
    assert with_levels.warnings == without.warnings


def test_baseline_does_not_doubt_the_flags_that_rates_wrote(tmp_path):
    rows = np.r_[0:20, 20:39:2]
    rates = fc.measure_rates(CYCLES[rows], 10 + 0.9 * (LENGTHS[rows] - 10), shed_case())
    assert set(rates.flags) == {"short-interval", ""}
    rates.save(tmp_path / "rates.csv")
    assert fc.fit_baseline(tmp_path / "rates.csv").warnings == fc.fit_baseline(rates).warnings


def test_the_plot_shows_the_threshold_and_the_effective_ranges(opening):
    rates = reduced(opening)
    drawn = [np.atleast_1d(line.get_xdata()) for line in rates.plot().axes[1].lines]
    assert any(np.array_equal(x, rates.delta_k_eff) for x in drawn)
    assert any(np.array_equal(x, [rates.threshold]) for x in drawn)
