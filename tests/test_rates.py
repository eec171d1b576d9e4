"""`fecrack rates` and `fecrack baseline`, on records and rates made from known laws."""

import csv
import json
import math
import tomllib

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import fecrack as fc
from tests.cases import EXAMPLES, strip
from tests.records import write_columns

ALLOY = fc.Material(preset="2024-T3")
PLATE, COMPACT = fc.Specimen("M(T)", 100, 10, 3), fc.Specimen("C(T)", 50, 12, 8)
TEST = {"specimen": PLATE, "material": ALLOY, "load": [{"type": "constant", "max_force": 20_000, "ratio": 0.1}]}
CASE_FILE = """
[specimen]
type = "M(T)"
width = 100
notch = 10
thickness = 3
[material]
preset = "2024-T3"
[[load]]
type = "constant"
max_force = "20 kN"
ratio = 0.1
until = 20
[model]
type = "strip-yield"
"""


def k_per_force(specimen, a):
    if specimen is PLATE:
        return np.sqrt(np.pi * a / 1000 / np.cos(np.pi * a / 100)) / 300
    x = a / 50
    return (2 + x) * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], x) / (1 - x) ** 1.5 / 8 / math.sqrt(50e3)


def cycles_at(lengths, delta_k, coefficient=2e-8, exponent=3.5):
    fine = np.linspace(lengths[0], lengths[-1], 20_001)
    return np.interp(
        lengths, fine, cumulative_trapezoid(1 / (coefficient * delta_k(fine) ** exponent), fine, initial=0)
    )


LENGTHS = np.arange(11, 30.1, 0.5)
CYCLES = cycles_at(LENGTHS, lambda a: 18_000 * k_per_force(PLATE, a))


@pytest.mark.parametrize("method", ["secant", "polynomial"])
@pytest.mark.parametrize("seed", range(6))
def test_a_record_made_from_a_law_gives_it_back(method, seed):
    rng = np.random.default_rng(seed)
    specimen, force = ((PLATE, 20_000), (COMPACT, 3000))[seed % 2]
    ratio, exponent = rng.uniform(0, 0.6), rng.uniform(2.5, 4)
    lengths = specimen.notch + 1 + np.cumsum(rng.uniform(0.25, 0.35, 50))
    cycles = cycles_at(lengths, lambda a: force * (1 - ratio) * k_per_force(specimen, a), 2e-8, exponent)
    case = fc.Case(specimen, ALLOY, fc.Constant(max_force=force, ratio=ratio, until=14))
    rates = fc.measure_rates(cycles, lengths, case, method=method)
    assert rates.growth_rate == pytest.approx(2e-8 * rates.delta_k**exponent, rel=0.02)
    assert len(rates) == len(lengths) - (1 if method == "secant" else 6)
    assert rates.valid.all()


def test_the_polynomial_is_a_least_squares_parabola():
    lengths = LENGTHS + 0.05 * np.random.default_rng(0).normal(size=len(LENGTHS))
    rates, parabola = fc.measure_rates(CYCLES, lengths, TEST, method="polynomial", points=5), np.polynomial.Polynomial
    fitted = parabola.fit(CYCLES[8:13], lengths[8:13], 2)
    assert (rates.crack_length[8], rates.growth_rate[8]) == pytest.approx(
        (fitted(CYCLES[10]), fitted.deriv()(CYCLES[10]))
    )


def test_a_shed_takes_its_loads_from_the_case_or_from_the_record(tmp_path):
    def delta_k(a):
        return 10 * np.exp(-0.08 * (a - 10))

    lengths = np.arange(10, 20, 0.25)
    force = delta_k(lengths) / 0.9 / k_per_force(PLATE, lengths)
    columns = {"N": cycles_at(lengths, delta_k), "a (mm)": lengths}
    shed = TEST | {"load": fc.Shed(delta_k=10, ratio=0.1, gradient=-0.08, until=20)}
    own = write_columns(tmp_path / "own.csv", columns | {"Pmax (kN)": force / 1e3, "R": np.full(40, 0.1)})
    for rates in (
        fc.read_rates(write_columns(tmp_path / "a.csv", columns), shed),
        fc.read_rates(own, {"specimen": PLATE}),
    ):
        assert rates.growth_rate == pytest.approx(2e-8 * rates.delta_k**3.5, rel=0.02)
        assert set(rates.flags) == {""}


def flagged(rates, flag):
    return [round(a, 3) for a, flags in zip(rates.crack_length, rates.flags, strict=True) if flag in flags.split()]


def test_validity_flags():
    lengths = np.array([11, 11.1, 11.05, 12, 16, 17, 18, 38, 39.5, 41, 48, 49])
    stages = [fc.Constant(max_force=20_000, until=16.5), fc.Constant(max_force=24_000, until=20)]
    rates = fc.measure_rates(1e4 * np.arange(12), lengths, TEST | {"load": stages})
    assert (flagged(rates, "short-interval"), flagged(rates, "no-growth")) == ([11.05], [11.075])
    assert (flagged(rates, "load-step"), flagged(rates, "long-interval")) == ([16.5], [14, 28, 44.5])
    # W − 2a ≥ 1.25 P/(B σys) holds up to a = 38.2 mm.
    assert (flagged(rates, "ligament"), flagged(rates, "k-range")) == ([38.75, 40.25, 44.5, 48.5], [48.5])
    assert np.flatnonzero(rates.valid).tolist() == [0, 2, 3, 5, 6]
    fast = TEST | {"load": fc.Shed(max_k=15, gradient=-0.2, until=14)}
    assert len(flagged(fc.measure_rates(CYCLES[:6], LENGTHS[:6], fast), "fast-shed")) == 5


def test_many_specimens_in_any_layout(tmp_path):
    short = slice(30)
    cycles, lengths = np.append(CYCLES, 2 * CYCLES[short]), np.append(LENGTHS, LENGTHS[short])
    names, blank = ["A"] * len(CYCLES) + ["B"] * 30, [""] * 9
    slower = [*2 * CYCLES[short], *blank]
    layouts = [
        [{"Specimen": names, "N": cycles, "a": lengths}],
        [{"N": cycles, "a": lengths}],
        [{"a (mm)": LENGTHS, "N1": CYCLES, "N2": slower}],
        [{"a (mm)": LENGTHS, "Specimen 1": CYCLES, "S2 (cycles)": slower}],
        [{"Specimen": names, "Half cycles": 2 * cycles, "a (mm)": lengths, "a (in)": (lengths / 25.4).round(7)}],
        [{"N": cycles, "a/W (%)": lengths}],
        [{"N1": CYCLES, "a1": LENGTHS, "N2": slower, "a2": [*LENGTHS[short], *blank]}],
        [
            {"N": CYCLES, "a left": LENGTHS + 0.2, "a right": LENGTHS - 0.2},
            {"N": 2 * CYCLES[29::-1], "2a/W": LENGTHS[29::-1] / 50},
        ],
    ]
    for files in layouts:
        rates = fc.read_rates([write_columns(tmp_path / f"{n}.csv", columns) for n, columns in enumerate(files)], TEST)
        slowness = 2e-8 * rates.delta_k**3.5 / rates.growth_rate
        assert (len(rates.records), slowness) == (2, pytest.approx([1] * 38 + [2] * 29, rel=0.02))


def test_specimens_are_named_by_what_stands_above_them(tmp_path):
    rows = [[f"{slowness * n},{a}" for n, a in zip(CYCLES, LENGTHS, strict=True)] for slowness in (1, 2)]
    for lines in (
        ["Specimen A,,Specimen B,", "N,a,N,a", *map(",".join, zip(*rows, strict=True))],
        ["N,a", "Specimen A", *rows[0], "", "Specimen B", *rows[1]],
    ):
        (tmp_path / "record.csv").write_text("\n".join(lines))
        rates = fc.read_rates(tmp_path / "record.csv", TEST)
        assert [name[-10:] for name in rates.records] == ["Specimen A", "Specimen B"]
        assert 2e-8 * rates.delta_k**3.5 / rates.growth_rate == pytest.approx([1] * 38 + [2] * 38, rel=0.02)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"V1": CYCLES, "V2": LENGTHS}, "--cycles-column"),
        ({"N": (CYCLES / 1000).round(3), "a": LENGTHS}, "--cycles-unit"),
        ({"# cycles in thousands\nN": (CYCLES / 100).round(), "a": LENGTHS}, "in a remark"),
        ({"N": CYCLES, "a": LENGTHS / 25.4}, "If the column is in in"),
        ({"N": CYCLES, "a": LENGTHS * 2}, '"2a"'),
        ({"N": CYCLES, "Crack extension": LENGTHS - 10}, "--length-column"),
        ({"N": np.gradient(CYCLES).round(-3), "a": LENGTHS}, "running total"),
        ({"N": CYCLES, "a": LENGTHS, "Pmax": 0 * LENGTHS + 20}, "--load-unit"),
        ({"N": CYCLES, "a": LENGTHS, "Load (kN)": 0 * LENGTHS + 9}, "which load"),
        ({"N": CYCLES, "a": LENGTHS, "R": 0 * LENGTHS + 0.5}, "another R"),
        ({"N": CYCLES, "a": 0 * LENGTHS + 12}, "never grows"),
    ],
)
def test_a_record_that_could_be_misread_is_refused(tmp_path, columns, words):
    with pytest.raises(fc.InputError, match=words):
        fc.read_rates(write_columns(tmp_path / "record.csv", columns), TEST)


def test_from_a_record_to_a_law_and_back_to_the_record(cli, tmp_path, monkeypatch, real_pictures):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.toml").write_text(CASE_FILE.replace("until = 20", "until = 29"))
    lengths = np.arange(10, 30.1, 0.5)
    cycles = cycles_at(lengths, lambda a: 18_000 * k_per_force(PLATE, a))
    write_columns(tmp_path / "record.csv", {"id": ["=1+1"] * len(lengths), "x": cycles / 1000, "y": lengths})
    overrides = ["--cycles-column", "x", "--cycles-unit", "kcycles", "--length-column", 3]
    status, printed = cli("rates", "record.csv", "--case", "case.toml", "--out", "rates.csv", *overrides)
    assert status == 0, printed
    assert 'length: column 3 "y", 10 to 30 mm (assumed)' in printed
    with open("rates.csv") as stream:
        row = next(csv.DictReader(stream))
    assert (row["specimen"], row["crack_length"], row["ratio"], row["valid"]) == ("'=1+1", "10.25", "0.1", "1")
    assert json.loads((tmp_path / "rates.read.json").read_text())["read"][0]["rows"] == len(lengths)
    assert cli("rates", "record.csv", "--case", "case.toml", "--out", "record.csv", "--overwrite", *overrides)[0] == 2
    status, printed = cli("baseline", "rates.csv", "--case", "case.toml", "--out", "law.toml")
    assert (status, "cannot show α" in printed) == (0, True)
    assert all((tmp_path / name).stat().st_size > 5000 for name in ("rates.png", "law.png"))
    # The first crack has no wake, and so is faster than the record's.
    (tmp_path / "case.toml").write_text((tmp_path / "case.toml").read_text() + (tmp_path / "law.toml").read_text())
    result = fc.run("case.toml")
    assert (
        result.case.model.constraint == tomllib.loads((tmp_path / "law.toml").read_text())["growth"]["constraint"] == 2
    )
    assert result.at(29)["cycles"] - result.at(12)["cycles"] == pytest.approx(cycles[38] - cycles[4], rel=0.02)


def newman_rates(constraint, ratios=(0, 0.3, 0.6), scatter=0.0, points=30):
    """By Newman's equation, which shares no code with the strip-yield model."""
    effective = np.tile(np.geomspace(1.6, 20, points), len(ratios))
    ratio = np.repeat(ratios, points)
    open_part = [(1 - fc.newman_opening(r, 0.1, constraint)) / (1 - r) for r in ratio]
    rate = (
        1e-7
        * effective**3
        * (1 - (1.2 / effective) ** 2)
        * 10 ** (scatter * np.random.default_rng(1).normal(size=len(ratio)))
    )
    return {"ΔK (MPa√m)": effective / open_part, "R": ratio, "da/dN (mm/cycle)": rate}


@pytest.mark.parametrize("constraint", [1.2, 1.8, 2.6])
def test_simulated_tests_give_back_their_constraint_and_their_law(constraint):
    law, tests = fc.Growth("newman", coefficient=1e-7, exponent=3, threshold=1.2), []
    for ratio, stress in ((0, 70), (0.3, 80), (0.7, 110)):
        load = fc.Constant(max_stress=stress, ratio=ratio, until=30)
        case = strip(load, fc.Specimen("M(T)", 150, 4), law, ALLOY, constraint=constraint, elements_per_zone=5)
        result = fc.run(case)
        lengths = np.geomspace(7, 30, 30)
        tests.append(fc.measure_rates(np.interp(lengths, result.crack_length, result.cycles), lengths, case))
    baseline = fc.fit_baseline(tests, case)
    assert baseline.constraint == pytest.approx(constraint, abs=0.1)
    assert baseline.scatter < baseline.scatter_before / 5
    ranges = np.geomspace(*np.quantile(baseline.points[:, 1], (0.05, 0.95)))
    assert baseline.growth.rate(ranges) == pytest.approx(law.rate(ranges), rel=0.05)


def test_the_scatter_that_is_left_is_that_of_the_rates(tmp_path):
    baseline = fc.fit_baseline(write_columns(tmp_path / "rates.csv", newman_rates(2, scatter=0.05)), stress_ratio=0.1)
    assert baseline.scatter == pytest.approx(0.05, rel=0.2)
    exact = fc.fit_baseline(write_columns(tmp_path / "exact.csv", newman_rates(2)), stress_ratio=0.1)
    low, high = baseline.constraint_range
    assert low < exact.constraint < high < low + 0.6


@pytest.mark.parametrize("constraint", [1.2, 2, 2.7])
def test_rates_by_newmans_equation_give_back_its_constraint(tmp_path, constraint):
    baseline = fc.fit_baseline(write_columns(tmp_path / "rates.csv", newman_rates(constraint)), stress_ratio=0.1)
    assert baseline.newman_constraint == pytest.approx(constraint, abs=0.1)


def test_rates_on_a_cubic_are_followed_to_their_rounding():
    baseline = fc.fit_baseline(EXAMPLES / "hudson_rates.csv")
    assert baseline.growth.rate(baseline.points[:, 1]) == pytest.approx(baseline.points[:, 2], rel=0.01)


def test_a_law_rises_even_where_its_rates_fall(tmp_path):
    ranges = np.geomspace(5, 40, 40)
    rates = {"dK": ranges, "da/dN (mm/cycle)": 1e-7 * ranges**3 * np.where(ranges > 15, 0.1, 1)}
    assert (
        np.diff(fc.fit_baseline(write_columns(tmp_path / "a.csv", rates), ratio=0.1).growth.own_points, axis=0) > 0
    ).all()


def test_a_table_with_a_column_for_each_ratio_is_the_same_rates(tmp_path):
    rows = newman_rates(2)
    wide = {"da/dN (mm/cycle)": rows["da/dN (mm/cycle)"][:30]}
    wide |= {f"R = {ratio}": rows["ΔK (MPa√m)"][rows["R"] == ratio] for ratio in (0, 0.3, 0.6)}
    fits = [fc.fit_baseline(write_columns(tmp_path / "rates.csv", each), stress_ratio=0.1) for each in (rows, wide)]
    assert fits[0].growth == fits[1].growth


def lines_of(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


K, RATES, HEADS = np.array([4.0, 9, 20]), np.array([6e-6, 7e-5, 8e-4]), "dK (MPa√m),da/dN (mm/cycle)"
LOW, HIGH = lines_of(K, RATES), lines_of(K, 2 * RATES)


@pytest.mark.parametrize(
    "content",
    [
        f"R = 0.1\n{HEADS}\n{LOW}\nLab air, R = 0.5\n{HEADS}\n{HIGH}",
        f"{HEADS}\nR = 0.1\n{LOW}R = 0.5\n{HIGH}",
        f"{HEADS}\n# R=0.1\n{LOW}# R=0.5\n{HIGH}",
        f"R = 0.1,,R = 0.5,\n{HEADS},{HEADS}\n" + lines_of(K, RATES, K, 2 * RATES),
        "dK,da/dN R=0.1 (mm/cycle),da/dN R=0.5 (m/cycle)\n" + lines_of(K, RATES, RATES / 500),
        f"{HEADS},Kmax,Opening load ratio\n"
        + lines_of(K, RATES, K / 0.9, K / 50)
        + lines_of(K, 2 * RATES, 2 * K, K / 40),
        f"{HEADS},Kmax,Kmin,dKeff\n" + lines_of(K, RATES, K / 0.9, K / 9, K / 2) + lines_of(K, 2 * RATES, 2 * K, K, K),
    ],
)
def test_rates_at_two_ratios_in_any_layout(tmp_path, content):
    (tmp_path / "rates.csv").write_text(content, "utf-8")
    points = fc.fit_baseline(tmp_path / "rates.csv", constraint=2).points[:, [0, 2, 3]]
    assert points == pytest.approx(np.transpose([[*K, *K], [*RATES, *2 * RATES], [0.1] * 3 + [0.5] * 3]))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"R = 0.5\n{HEADS}\n{LOW}", "says 0.5"),
        (f"dK,da/dN R=0.08 (mm/cycle)\n{LOW}", "says 0.08"),
        (f"{HEADS},Kmax\n" + lines_of(K, RATES, 2 * K), "says 0.5"),
        (f"{HEADS}\n{LOW}R = 0.5\n{HEADS}\n{HIGH}", "one R stated"),
        (f"dKeff,da/dN (mm/cycle)\n{LOW}", "--delta-k-column"),
        (f"Effective ΔK,da/dN (mm/cycle)\n{LOW}", "--delta-k-column"),
    ],
)
def test_a_ratio_or_a_range_that_is_another_is_refused(tmp_path, content, words):
    (tmp_path / "rates.csv").write_text(content, "utf-8")
    with pytest.raises(fc.InputError, match=words):
        fc.fit_baseline(tmp_path / "rates.csv", ratio=0.1)


def test_the_range_at_negative_ratios_is_never_guessed(tmp_path):
    rows = newman_rates(2, (-1, 0))
    k_max = rows["ΔK (MPa√m)"] / (1 - rows["R"])
    with pytest.raises(fc.InputError, match="--negative-range"):
        fc.fit_baseline(write_columns(tmp_path / "full.csv", rows))
    full = fc.fit_baseline(tmp_path / "full.csv", constraint=2, negative_range="full")
    tensile = fc.fit_baseline(
        write_columns(tmp_path / "e647.csv", rows | {"ΔK (MPa√m)": k_max, "Kmax": k_max}), constraint=2
    )
    assert full.points == pytest.approx(tensile.points)


def test_rates_in_inches_need_their_unit_of_k(tmp_path):
    file = write_columns(tmp_path / "a.csv", {"dK": [4, 8, 16], "da/dN (in/cycle)": [1e-7, 8e-7, 6.4e-6]})
    with pytest.raises(fc.InputError, match="--k-unit"):
        fc.fit_baseline(file, ratio=0.1)
    assert fc.fit_baseline(file, ratio=0.1, k_unit="ksi√in").points[0, 0] == pytest.approx(4.395, abs=1e-3)


def test_a_law_carries_its_constraint_and_warns_of_another():
    law = fc.Growth("table", points=[[1, 1e-7], [100, 0.1]], constraint=2)
    case = strip(fc.Constant(max_stress=100, until=11), growth=law)
    assert (case.model.constraint, case.replace(growth=law.replace(constraint=2.5)).model.constraint) == (2, 2.5)
    assert "fitted through" in fc.run(case.replace(model=fc.Model(type="strip-yield", constraint=1))).warnings[0]
