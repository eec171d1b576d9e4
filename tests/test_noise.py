"""Rates and baselines from noisy readings and wild rates, against the laws that made them."""

import csv
import json
import math
import tomllib

import numpy as np
import pytest

import fecrack as fc
from tests.cases import EXAMPLES, ROOT
from tests.records import write_columns

INPUTS = ROOT / "tests" / "data" / "inputs"
# So wide that K = S √(πa), which gives a cubic law its life in closed form.
PLATE, ALLOY = fc.Specimen("M(T)", 4000, 8, 1), fc.Material(preset="2024-T3")
TEST = {"specimen": PLATE, "material": ALLOY, "load": fc.Constant(max_stress=60, ratio=0, until=30)}
GIVEN = {"constraint": 2, "stress_ratio": 0.3}
PARIS = 1e-7
SPEED = PARIS * (60 * math.sqrt(math.pi / 1000)) ** 3


def delta_k(lengths):
    return 60 * np.sqrt(np.pi * lengths / 1000)


def cycles_to(lengths):
    return 2 * (10**-0.5 - lengths**-0.5) / SPEED


def readings(count, by_length=False):
    """From 10 to 22 mm."""
    if by_length:
        return cycles_to(np.linspace(10, 22, count)), np.linspace(10, 22, count)
    cycles = np.linspace(0, cycles_to(22.0), count)
    return cycles, (10**-0.5 - SPEED * cycles / 2) ** -2


def spoilt(lengths, kind, seed=0):
    noisy = lengths + 0.01 * np.random.default_rng(seed).normal(size=len(lengths))
    return {
        "gaussian": noisy,
        "never shorter": np.maximum.accumulate(noisy),
        "always longer": np.maximum.accumulate(noisy) + 1e-6 * np.arange(len(noisy)),
        "rounded": 0.05 * np.round(lengths / 0.05),
    }[kind]


def rate_at(baseline, ranges):
    return baseline.growth.rate(ranges * baseline.points[0, 1] / baseline.points[0, 0])


def life_over_true(baseline):
    lengths = np.linspace(11, 21, 201)
    return np.trapezoid(1 / rate_at(baseline, delta_k(lengths)), lengths) / (cycles_to(21.0) - cycles_to(11.0))


def said(result):
    return " ".join(result.warnings)


def table(folder, ranges, rates, ratios=0.0):
    columns = {"dK (MPa m^0.5)": ranges, "R": ratios + 0 * ranges, "da/dN (mm/cycle)": rates}
    return write_columns(folder / "rates.csv", columns)


def test_the_dense_sample_gives_the_law_of_its_sparse_twin(cli, tmp_path):
    folder, rates, law = INPUTS / "baseline-dense-readings", tmp_path / "rates.csv", tmp_path / "law.toml"
    assert cli("rates", folder / "record.csv", "--case", folder / "case.toml", "--out", rates)[0] == 0
    assert cli("baseline", rates, "--case", folder / "case.toml", "--out", law)[0] == 0
    assert "976 of them are pooled" in json.loads((tmp_path / "rates.read.json").read_text())["warnings"][0]
    with rates.open() as stream:
        assert {row["valid"] for row in csv.DictReader(stream)} == {"1"}
    growth, sparse = fc.Growth(**tomllib.loads(law.read_text())["growth"]), folder / "record_right.csv"
    right = fc.fit_baseline(fc.read_rates(sparse, folder / "case.toml"), folder / "case.toml")
    assert growth.rate(12) == pytest.approx(4.8e-5, rel=0.03)
    assert growth.rate(right.points[:, 1]) == pytest.approx(right.points[:, 2], rel=0.03)


@pytest.mark.parametrize("method", ["secant", "polynomial"])
@pytest.mark.parametrize("kind", ["gaussian", "never shorter", "always longer", "rounded"])
@pytest.mark.parametrize(("count", "by_length"), [(300, True), (1000, False), (8000, False)])
def test_close_noisy_readings_give_the_true_life(count, by_length, kind, method):
    cycles, lengths = readings(count, by_length)
    rates = fc.measure_rates(cycles, spoilt(lengths, kind, count), TEST, method=method)
    assert f"{count:,} of them are pooled" in said(rates)
    assert life_over_true(fc.fit_baseline(rates, **GIVEN)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("kind", ["gaussian", "never shorter", "always longer", "rounded"])
@pytest.mark.parametrize("count", [600, 6000])
def test_a_table_of_noisy_rates_gives_the_true_life(tmp_path, count, kind):
    cycles, lengths = readings(count)
    lengths = spoilt(lengths, kind)
    file = table(tmp_path, delta_k(lengths[1:] + lengths[:-1]) / 2**0.5, np.diff(lengths) / np.diff(cycles))
    baseline = fc.fit_baseline(file, **GIVEN)
    assert (life_over_true(baseline), "are pooled" in said(baseline)) == (pytest.approx(1, abs=0.03), True)


def test_a_table_logged_at_even_lengths_has_its_noise_in_the_cycles(tmp_path):
    cycles, lengths = readings(600, by_length=True)
    spans = np.diff(cycles) * np.random.default_rng(0).gamma(3, 1 / 3, 599)
    baseline = fc.fit_baseline(table(tmp_path, delta_k(lengths[1:] - 0.01), 0.02 / spans), **GIVEN)
    assert (life_over_true(baseline), "harmonic" in said(baseline)) == (pytest.approx(1, abs=0.06), True)


def threshold_law(ranges):
    return PARIS * ranges**3 * (1 - (3 / ranges) ** 2)


def shed_table(folder, count, seed, noise=0.01, scatter=0.0):
    """The slopes between readings at even cycles, in a shed to within 3% of the threshold; and that shed's ΔK."""
    rng, fine = np.random.default_rng(seed), np.linspace(0, 20, 4001)
    ranges = 15.3 * np.exp(-0.08 * fine)
    true = np.cumsum(0.005 / threshold_law(ranges))
    cycles = np.linspace(true[0], true[-1], count)
    lengths = np.interp(cycles, true, fine) + noise * rng.normal(size=count)
    rates = np.diff(lengths) / np.diff(cycles) * 10 ** (scatter * rng.normal(size=count - 1))
    return table(folder, np.interp((lengths[1:] + lengths[:-1]) / 2, fine, ranges), rates), ranges


@pytest.mark.parametrize("count", [58, 81, 400])
def test_a_table_that_is_noisy_only_near_its_threshold_gives_the_true_life(tmp_path, count):
    for seed in range(30):
        file, ranges = shed_table(tmp_path, count, seed)
        baseline = fc.fit_baseline(file, **GIVEN)
        ranges = ranges[(ranges >= baseline.points[:, 0].min()) & (ranges <= baseline.points[:, 0].max())]
        life = np.sum(1 / rate_at(baseline, ranges)) / np.sum(1 / threshold_law(ranges))
        assert (life, "harmonic" in said(baseline)) == (pytest.approx(1, abs=0.1), False), seed


@pytest.mark.parametrize("scatter", [0.05, 0.1, 0.15])
def test_crowded_rows_with_a_materials_own_scatter_are_not_pooled(tmp_path, scatter):
    for seed in range(10):
        file, _ = shed_table(tmp_path, 58, seed, noise=0, scatter=scatter)
        assert "pooled" not in said(fc.fit_baseline(file, **GIVEN)), seed


def test_a_lone_rate_beside_a_long_series_is_kept(tmp_path):
    ranges = np.append(np.geomspace(4, 7, 40), 3)
    assert len(fc.fit_baseline(table(tmp_path, ranges, PARIS * ranges**3), **GIVEN).points) == 41


def test_a_rate_below_zero_that_cannot_be_pooled_is_named(tmp_path):
    ranges = np.geomspace(4, 20, 12)
    baseline = fc.fit_baseline(table(tmp_path, ranges, np.where(np.arange(12) == 3, -1, 1) * PARIS * ranges**3))
    assert "zero or negative, and are left out: line 5 of" in said(baseline)


def test_each_specimen_is_pooled_only_if_it_needs_to_be(tmp_path):
    (dense_cycles, dense), (cycles, lengths) = readings(1000), readings(25, by_length=True)
    columns = {
        "Specimen": ["A"] * 1000 + ["B"] * 25,
        "N": [*dense_cycles, *cycles],
        "a (mm)": [*spoilt(dense, "gaussian"), *lengths],
    }
    rates = fc.read_rates(write_columns(tmp_path / "record.csv", columns), TEST)
    assert 'readings of "A" are too close' in said(rates)
    assert rates.growth_rate[rates.specimen == "B"] == pytest.approx(np.diff(lengths) / np.diff(cycles))
    assert len(rates.records["A"]) == 1000


def test_a_noisy_shed_keeps_its_threshold():
    lengths = np.linspace(10, 22, 2001)
    ranges = 8 * np.exp(-0.08 * (lengths - 8))
    per_mm = 1 / (PARIS * ranges**3 * (1 - (2.55 / ranges) ** 2))
    true = np.append(0, np.cumsum((per_mm[1:] + per_mm[:-1]) / 2 * np.diff(lengths)))
    cycles, shed = np.linspace(0, true[-1], 5000), fc.Shed(delta_k=8, ratio=0, gradient=-0.08, until=23)
    rates = fc.measure_rates(cycles, spoilt(np.interp(cycles, true, lengths), "gaussian"), TEST | {"load": shed})
    baseline = fc.fit_baseline(rates, **GIVEN)
    assert (len(baseline.points), baseline.warnings) == (len(rates), ())
    assert np.trapezoid(1 / rate_at(baseline, ranges), lengths) == pytest.approx(true[-1], rel=0.1)


@pytest.mark.parametrize("source", ["case", "column", "noisy column"])
@pytest.mark.parametrize("method", ["secant", "polynomial"])
def test_no_pool_hides_a_step_in_the_load(tmp_path, source, method):
    cycles, lengths = readings(3000, by_length=True)
    # From 16 mm the load is 0.8 of what it was, and there is one overload at 19 mm that does nothing.
    cycles = np.where(lengths > 16, cycles_to(16.0) + (cycles - cycles_to(16.0)) / 0.8**3, cycles)
    columns, force = {"N": cycles, "a (mm)": spoilt(lengths, "gaussian")}, np.where(lengths > 16, 192e3, 240e3)
    force[np.searchsorted(lengths, 19)] *= 1.5
    stages = [fc.Constant(max_stress=60, ratio=0, until=16), fc.Constant(max_stress=48, ratio=0, until=30)]
    if source != "case":
        force *= 1 + (0.006 if source == "noisy column" else 0) * np.random.default_rng(1).normal(size=3000)
        columns |= {"Pmax (N)": force, "R": 0 * force}
    rates = fc.read_rates(write_columns(tmp_path / "record.csv", columns), TEST | {"load": stages}, method=method)
    steps, reach = rates.crack_length[~rates.valid], 0.15 if method == "secant" else 0.5
    places = np.array([16] if source == "case" else [16, 19])
    assert (np.abs(steps[:, None] - places).min(axis=1) < reach).all()
    assert (np.abs(steps[:, None] - places).min(axis=0) < reach).all()
    assert rates.growth_rate[rates.valid] == pytest.approx(PARIS * rates.delta_k[rates.valid] ** 3, rel=0.2)


def test_a_crack_that_hardly_outgrows_its_noise_is_warned_of():
    rates = fc.measure_rates(100.0 * np.arange(60), spoilt(np.linspace(10, 10.005, 60), "gaussian"), TEST)
    assert "noise decides" in said(rates)


@pytest.mark.parametrize("method", ["secant", "polynomial"])
@pytest.mark.parametrize(("row", "slip"), [(0, 1), (1, 1), (12, 0.4), (12, -2), (20, 10), (23, -1), (24, -1), (24, 10)])
def test_a_mis_keyed_reading_is_named_and_left_out(row, slip, method):
    cycles, lengths = readings(25, by_length=True)
    lengths[row] += slip
    rates = fc.measure_rates(cycles, lengths, TEST, method=method)
    assert said(rates).startswith("1 reading(s) are far out of line")
    assert f"{lengths[row]:.6g} mm at" in said(rates)
    assert rates.growth_rate == pytest.approx(PARIS * rates.delta_k**3, rel=0.02)


def test_a_mis_keyed_reading_among_noisy_ones_spoils_no_pool():
    cycles, lengths = readings(1000)
    lengths = spoilt(lengths, "gaussian")
    lengths[400] += 5
    rates = fc.measure_rates(cycles, lengths, TEST)
    assert said(rates).startswith("1 reading(s) are far out of line")
    assert rates.growth_rate == pytest.approx(PARIS * rates.delta_k**3, rel=0.3)


@pytest.mark.parametrize("seed", range(20))
def test_ordinary_scatter_changes_no_row_and_gives_no_warning(seed):
    rng = np.random.default_rng(seed)
    cycles, lengths = readings(int(rng.integers(10, 48)), by_length=True)
    cycles = np.append(0, np.cumsum(np.diff(cycles) * 10 ** (0.08 * rng.normal(size=len(cycles) - 1))))
    lengths = spoilt(lengths, "gaussian", seed)
    rates = fc.measure_rates(cycles, lengths, TEST)
    baseline = fc.fit_baseline(rates, **GIVEN)
    assert baseline.points[:, 2].tolist() == (np.diff(lengths) / np.diff(cycles)).tolist()
    assert rates.warnings == baseline.warnings == ()


def test_exact_readings_are_not_pooled_however_close_nor_is_an_arrest():
    cycles, lengths = readings(2000)
    rates = fc.measure_rates([*cycles, *cycles[-1] + 1e4 * np.arange(1, 9)], [*lengths, *[lengths[-1]] * 8], TEST)
    assert (len(rates), rates.valid.sum(), rates.warnings) == (2007, 1999, ())


def test_the_polynomial_says_how_far_out_it_is_between_distant_readings():
    lengths = np.geomspace(8, 200, 9)
    rates = fc.measure_rates(cycles_to(lengths), lengths, TEST, method="polynomial")
    times = np.exp(np.log(rates.growth_rate / (PARIS * rates.delta_k**3)).mean())
    assert float(said(rates).split("are about ")[1][:4]) == pytest.approx(times, abs=0.02)
    assert not fc.measure_rates(*readings(25), TEST, method="polynomial").warnings


def test_a_knee_between_distant_readings_is_warned_of():
    fine, shed = np.linspace(10, 32, 2201), fc.Shed(delta_k=18, ratio=0, gradient=-0.08, until=33)
    ranges = 18 * np.exp(-0.08 * (fine - 8))
    cycles = np.cumsum(0.01 / (PARIS * ranges**3 * (1 - (2.6 / ranges) ** 2)))
    far, near = (fc.measure_rates(cycles[::each], fine[::each], TEST | {"load": shed}) for each in (200, 25))
    assert "too few for the curve" in said(fc.fit_baseline(far, **GIVEN))
    assert not fc.fit_baseline(near, **GIVEN).warnings


def test_the_sample_with_one_wild_rate_gives_the_clean_law():
    clean, slip = (fc.fit_baseline(INPUTS / f"baseline-one-wild-rate/{n}.csv", **GIVEN) for n in ("clean", "slip"))
    # Both files scatter by 4% about 1e-7 ΔK³, and the clean one's curve follows a little of that.
    assert rate_at(slip, slip.points[:, 0]) == pytest.approx(PARIS * slip.points[:, 0] ** 3, rel=0.04)
    assert slip.growth.rate(6) == pytest.approx(clean.growth.rate(6), rel=0.05)
    assert (clean.warnings, "left out: line 7 of" in said(slip)) == ((), True)


@pytest.mark.parametrize(
    "slips",
    [
        *({row: times} for row in (0, 1, 6, 10, 11) for times in (1e-3, 0.1, 10, 1e3)),
        {5: 3},
        {4: 100, 5: 100},
        {0: 1e3, 6: 0.01, 11: 1e-3},
    ],
    ids=str,
)
def test_wild_rates_are_named_by_their_lines_and_left_out(tmp_path, slips):
    ranges = np.geomspace(4, 20, 12)
    rates = PARIS * ranges**3 * 10 ** (0.02 * np.random.default_rng(0).normal(size=12))
    rates[list(slips)] *= list(slips.values())
    baseline = fc.fit_baseline(table(tmp_path, ranges, rates), **GIVEN)
    assert len(baseline.points) == 12 - len(slips)
    assert all(f"line {row + 2} of" in said(baseline) for row in slips)
    assert rate_at(baseline, ranges[1:-1]) == pytest.approx(PARIS * ranges[1:-1] ** 3, rel=0.1)


@pytest.mark.parametrize("shuffled", [False, True])
def test_wild_rates_do_not_bend_the_constraint(tmp_path, shuffled):
    rng = np.random.default_rng(0)
    effective, ratios = np.tile(np.geomspace(2, 15, 12), 2), np.repeat([0.0, 0.6], 12)
    ranges = effective * [(1 - r) / (1 - fc.newman_opening(r, 0.1, 1.8)) for r in ratios]
    rates = PARIS * effective**3 * 10 ** (0.02 * rng.normal(size=24))
    rates[[3, 12, 20]] *= 30, 100, 0.05
    rows = rng.permutation(24) if shuffled else np.arange(24)
    baseline = fc.fit_baseline(table(tmp_path, ranges[rows], rates[rows], ratios[rows]), stress_ratio=0.1)
    assert (len(baseline.points), baseline.newman_constraint) == (21, pytest.approx(1.8, abs=0.15))


@pytest.mark.parametrize("count", [12, 25, 100])
@pytest.mark.parametrize("margin", [1.01, 1.1])
def test_a_threshold_and_a_fast_end_are_not_wild(tmp_path, count, margin):
    ranges = np.geomspace(3, 30, count)
    rates = PARIS * ranges**3 * (1 - (3 / margin / ranges) ** 2) / (1 - (ranges / 30 / margin) ** 2)
    baseline = fc.fit_baseline(table(tmp_path, ranges, rates), **GIVEN)
    assert (len(baseline.points), baseline.warnings) == (count, ())


def test_a_specimen_that_is_faster_than_the_others_is_not_wild(tmp_path):
    ranges = np.tile(np.geomspace(4, 20, 8), 10)
    baseline = fc.fit_baseline(table(tmp_path, ranges, PARIS * ranges**3 * np.repeat([1] * 9 + [3], 8)), **GIVEN)
    assert (len(baseline.points), baseline.warnings) == (80, ())
    assert not fc.fit_baseline(EXAMPLES / "hudson_rates.csv", **GIVEN).warnings


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ([0.25] + [1] * 11, "They are kept"),
        ([1] * 9 + [1000] * 3, "They are kept"),
        ([5, 0.2] * 6, "scatter about the curve"),
        ([0.1, 0.5, 0.75, 0.9, 0.95, 1], "too few for the curve"),
    ],
)
def test_what_cannot_be_mended_is_warned_of(tmp_path, factors, words):
    ranges = 4 * 1.16 ** np.arange(len(factors))
    assert words in said(fc.fit_baseline(table(tmp_path, ranges, PARIS * ranges**3 * factors), **GIVEN))
