"""A sweep's results against its keys, and the chart of thresholds."""

import dataclasses
import json
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

import fecrack as fc
from fecrack.studies.keys import number_of, unit_of_key
from fecrack.studies.study import Study, read_study
from fecrack.studies.sweep import Sweep
from fecrack.studies.sweep_columns import check_column, threshold_values
from fecrack.studies.threshold_chart import plot_thresholds
from tests.cases import EXAMPLES, strip
from tests.pictures import panels_with_ink

PARIS = fc.Growth(coefficient=1e-7 / 2**3, exponent=3)  # 1e-7 mm/cycle at a ΔKeff of 2
TEST = strip(
    [fc.ConstantK(delta_k=9, ratio=0.1, until=10.2), fc.Shed(gradient=-1, ratio=0.1, until_rate=1e-7)],
    growth=PARIS,
    constraint=3,
    elements_per_zone=3,
)
RATIOS = [0.6, -0.5, 0.1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sweep")


@pytest.fixture(scope="module")
def swept(folder):
    plots = [{"y": "threshold"}, {"y": "opening_first_node"}]
    return fc.sweep(TEST, {"load.ratio": [*RATIOS, 2]}, out=folder, at_delta_k=6, plots=plots, workers=1)


def made_up(rows, keys):
    """A sweep of known values."""
    rows = [{"case": number, "status": "finished", **row} for number, row in enumerate(rows, 1)]
    return Sweep("", keys, rows, [None] * len(rows))


def shed(delta_k, k_max, effective, case=TEST):
    """A result with these ranges, under the Paris law."""
    history = {"delta_k": delta_k, "k_max": k_max, "ratio": 1 - delta_k / k_max, "delta_k_eff": effective}
    history |= {"growth_rate": 1e-7 * (effective / 2) ** 3, "stage": np.full(len(delta_k), 2.0)}
    return fc.Result(case, history | {"crack_length": np.linspace(11, 12, len(delta_k))})


def at_ratio(ratio, open_part=0.5, case=TEST):
    effective = np.geomspace(5, 1.7, 30)
    return shed(effective / open_part, effective / open_part / (1 - ratio), effective, case)


def drawn(figure, panel=0):
    """Each labelled line's points."""
    lines = figure.axes[panel].lines
    return {line.get_label(): line.get_xydata() for line in lines if not line.get_label().startswith("_")}


def notes(figure):
    return " ".join(text.get_text().replace("\n", " ") for text in figure.axes[0].texts)


@pytest.mark.parametrize("seed", range(4))
def test_k_max_and_r_are_those_at_the_threshold_and_not_at_the_end(seed):
    ratio, open_part, k_max = np.random.default_rng(seed).uniform([-2, 0.2, 12], [0.8, 1, 30])
    expected = [2 / open_part, 2 / open_part / (1 - ratio), ratio, 2]
    assert list(threshold_values(at_ratio(ratio, open_part)).values()) == pytest.approx(expected)
    ranges = np.geomspace(5, 1.2, 40)
    held = shed(ranges, np.full(40, k_max), ranges)
    assert list(threshold_values(held).values()) == pytest.approx([2, k_max, 1 - 2 / k_max, 2])


def test_a_sweep_over_r_sets_every_stage_and_tabulates_its_thresholds(swept):
    assert [[stage.ratio for stage in each.case.load] for each in swept.results[:3]] == [[r, r] for r in RATIOS]
    for row, result, ratio in zip(swept.rows, swept.results, RATIOS, strict=False):
        assert (row["threshold"], row["threshold_ratio"]) == (result.threshold, ratio)
        assert row["threshold_k_max"] == pytest.approx(result.threshold / (1 - ratio))
        assert row["threshold_delta_k_eff"] == pytest.approx(2)
        assert row["growth_rate"] == pytest.approx(PARIS.coefficient * row["delta_k_eff"] ** 3)
        assert row["growth_rate_at_delta_k"] == pytest.approx(1e-7 * (row["delta_k_eff_at_delta_k"] / 2) ** 3, rel=0.02)
        assert f"{ratio:.3f}{result.threshold:8.2f}" in str(swept)


def test_r_of_every_stage_spares_an_underload_and_yields_to_that_of_one_stage():
    case = TEST.replace(load=[TEST.load[0], fc.Underload(ratio=-1), TEST.load[1]])
    (variant,) = Study.of(case, {"load[1].ratio": [0.2], "load.ratio": [0.5]}).variants
    assert [stage.ratio for stage in variant.case.load] == [0.2, -1, 0.5]
    with pytest.raises(fc.InputError, match="no stage"):
        Study.of(strip(fc.Block(max_k=9, cycles=[[1, 0, 5]], until=11)), {"load.ratio": [0.5]})


def test_a_sweep_is_a_line_in_both_panels(swept, real_pictures):
    figure = plot_thresholds(swept)
    expected = sorted((ratio, result.threshold) for ratio, result in zip(RATIOS, swept.results, strict=False))
    assert drawn(figure)["simulated"] == pytest.approx(np.array(expected))
    assert drawn(figure, 1)["simulated"] == pytest.approx(np.array([(k / (1 - r), k) for r, k in expected]))
    assert figure.axes[0].lines[1].get_ydata() == pytest.approx([2, 2, 2])
    assert "Case 4 not drawn: invalid" in notes(figure) and "full range" in notes(figure)
    assert panels_with_ink(figure) == 2


@pytest.mark.parametrize(
    ("key", "values", "lines"),
    [("model.constraint", [1, 1, 2, 2], ["constraint = 1", "constraint = 2"]), ("title", "abcd", ["simulated"])],
)
def test_other_keys_part_the_thresholds_into_lines(key, values, lines):
    ratios = [0.1, 0.5, 0.1, 0.5]
    rows = [{"load.ratio": ratio, key: value} for ratio, value in zip(ratios, values, strict=True)]
    sweep = dataclasses.replace(made_up(rows, ["load.ratio", key]), results=[at_ratio(ratio) for ratio in ratios])
    assert list(drawn(plot_thresholds(sweep))) == lines


def test_tests_at_several_constant_k_max_are_one_line():
    load = [fc.ConstantK(max_k=9, until=10.2), fc.ConstantKmax(gradient=-1, until=12)]
    ranges = np.geomspace(5, 1.2, 40)
    results = [shed(ranges, np.full(40, k_max), ranges, TEST.replace(load=load)) for k_max in (20, 10)]
    sweep = made_up([{"load[1].max_k": 20}, {"load[1].max_k": 10}], ["load[1].max_k"])
    (line,) = drawn(plot_thresholds(dataclasses.replace(sweep, results=results))).values()
    assert line == pytest.approx(np.array([[0.8, 2], [0.9, 2]]))


def test_results_are_joined_if_they_share_a_label_or_all_but_their_loads():
    other = at_ratio(0.3, case=TEST.replace(material=TEST.material.replace(yield_stress=500)))
    runs = [at_ratio(0.5), at_ratio(0.1), other]
    assert {name: len(line) for name, line in drawn(plot_thresholds(*runs)).items()} == {
        "simulated 1": 2,
        "simulated 2": 1,
    }
    assert drawn(plot_thresholds({"all": runs}))["all"][:, 0] == pytest.approx([0.1, 0.3, 0.5])
    assert list(drawn(plot_thresholds({0.5: runs[0], 0.1: runs[1]}))) == ["simulated"]


@pytest.mark.parametrize(
    "tests",
    [
        [{-1: 6, 0.6: 2.4}],
        [{"0.6": "2.4 MPa√m", "-1": f"{6 * 1000**0.5} MPa*sqrt(mm)"}],
        [[(0.6, 2.4), [-1, 6]]],
        [np.array([[-1, 6], [0.6, 2.4]])],
        [(-1, 6), (0.6, 2.4)],
    ],
)
def test_measured_pairs_in_any_form(tests):
    figure = plot_thresholds(*tests)
    assert drawn(figure)["measured"] == pytest.approx(np.array([[-1, 6], [0.6, 2.4]]))
    assert drawn(figure, 1)["measured"][:, 0] == pytest.approx([3, 6])
    assert figure.axes[0].lines[0].get_linestyle() == "None"


def test_measured_rates_have_error_bars_and_effective_thresholds():
    found = SimpleNamespace(specimen="A", delta_k=4.0, k_max=5.0, ratio=0.2, error=0.25, delta_k_eff=1.5)
    rates = SimpleNamespace(thresholds=(found,), no_threshold=("B stopped short.",))
    figure = plot_thresholds({"lab": rates}, SimpleNamespace(thresholds=(), no_threshold=()))
    assert figure.axes[1].collections[0].get_segments()[0].tolist() == [[5, 3.75], [5, 4.25]]
    assert figure.axes[0].lines[-1].get_xydata().tolist() == [[0.2, 1.5]]
    assert notes(figure) == "lab: B stopped short. tests[2]: No threshold."


def test_labels_stay_text_and_no_test_vanishes(tmp_path, real_pictures):
    ranges = np.geomspace(9, 8, 9)
    short, failed = shed(ranges, ranges, ranges), dataclasses.replace(at_ratio(0.2), status="failed")
    tests = {"_$x^$": {0.1: 4, 0.3: None}, r"$\oops$": short, "broken": failed}
    ax = Figure().subplots()
    figure = plot_thresholds(tests, path=tmp_path / "chart.png", ax=ax)
    assert figure is ax.figure and [text.get_text() for text in ax.get_legend().texts] == [r" _\$x^\$"]
    assert notes(figure).count("not drawn") == 3 and "broken at R = 0.2 not drawn: failed" in notes(figure)
    with pytest.raises(fc.InputError, match=r"no threshold to draw.*five points"):
        plot_thresholds(short)


@pytest.mark.parametrize(
    ("tests", "words"),
    [
        ([], "are missing"),
        ([[]], "is empty"),
        ([{0.1: 4}, "chart.png"], "path="),
        ([{4.5: 0.1}], "must be below 1"),
        ([{0.1: -4}], "must be above 0"),
        ([{0.1: "4 mm"}], "unit of length"),
        ([{0.1: (4, 0.2)}], "is not one ΔK"),
        ([[0.1, 0.3, 0.5, 0.7]], "has 4 values"),
        ([TEST], "is a Case"),
    ],
)
def test_what_is_not_a_test_is_refused(tests, words):
    with pytest.raises(fc.InputError, match=words):
        plot_thresholds(*tests)


def test_a_column_against_a_key_with_units(real_pictures):
    widths = {"4 in": 101.6, 50: 50, "0.08 m": 80}
    rows = [
        {"specimen.width": written, "model.release": release, "growth_rate": factor * width}
        for written, width in widths.items()
        for release, factor in (("max", 1e-7), ("$min^$", 1e-6))
    ]
    sweep = made_up(rows, ["specimen.width", "model.release"])
    figure = sweep.plot(x="specimen.width", y="growth_rate")
    assert drawn(figure)["release = max"] == pytest.approx(np.outer([50, 80, 101.6], [1, 1e-7]))
    (plot,) = figure.axes
    assert (plot.get_xlabel(), plot.get_ylabel()) == ("specimen width (mm)", "da/dN (mm/cycle)")
    assert (plot.get_xscale(), plot.get_yscale(), panels_with_ink(figure)) == ("linear", "log", 1)
    figure = sweep.plot(x="model.release", y="growth_rate")
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == ["max", r"\$min^\$"]
    assert list(drawn(figure)) == ["width = 4 in", "width = 50 mm", "width = 0.08 m"]


def test_every_case_is_drawn_or_named():
    rows = [
        {"cycles": 100.0},
        {"cycles": 5.0, "status": "failed"},
        {"cycles": None},
        {"cycles": 0.0},
        {"cycles": 7.0, "status": "arrested"},
    ]
    rows = [row | {"specimen.width": 10 * n, "specimen.notch": n} for n, row in enumerate(rows, 1)]
    figure = made_up(rows, ["specimen.width", "specimen.notch"]).plot(x="specimen.width", y="cycles")
    (line,) = figure.axes[0].lines
    assert line.get_ydata() == pytest.approx([100, np.nan, np.nan, np.nan, 7], nan_ok=True)
    for words in (
        "2 not drawn: failed",
        "3 not drawn: no value",
        "4 not drawn: a value of 0",
        "5 ended early",
        "notch",
    ):
        assert words in notes(figure)


def test_a_case_that_leaves_a_key_out_stands_at_the_value_of_its_base(swept):
    sweep = made_up([{"model.constraint": None}, {"model.constraint": 2}], ["model.constraint"])
    figure = dataclasses.replace(sweep, results=swept.results[:2]).plot(y="max_force")
    expected = [[2, swept.results[1].max_force[-1]], [3, swept.results[0].max_force[-1]]]
    assert figure.axes[0].lines[0].get_xydata().tolist() == expected


@pytest.mark.parametrize(
    ("key", "written", "number", "unit"),
    [
        ("load[2].gradient", "-2.54 /in", -0.1, "/mm"),
        ("load[1].until_rate", "1e-10 m/cycle", 1e-7, "mm/cycle"),
        ("model.stations[2]", "0.5 in", 12.7, "mm"),
        ("material.back_stresses[1].modulus", "2 GPa", 2000, "MPa"),
        ("material.preset", "2024", None, ""),
        ("title", "6 mm", None, ""),
    ],
)
def test_a_key_gives_its_values_their_unit(key, written, number, unit):
    assert (number_of(key, written), unit_of_key(key)) == (pytest.approx(number), unit)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"y": "treshold"}, 'did you mean "threshold"'),
        ({"x": "load.ratoi"}, 'did you mean "load.ratio"'),
        ({"y": "life_cycles"}, r"\[life\]"),
        ({"y": "opening_first_node"}, "no case has"),
        ({"y": "threshold", "against": "delta_k"}, "is for histories"),
        ({"measure": "threshold"}, "x= and y="),
    ],
)
def test_a_plot_of_what_the_sweep_lacks_is_refused(swept, options, words):
    with pytest.raises(fc.InputError, match=words):
        swept.plot(**options)


@pytest.mark.parametrize(
    ("plots", "words"),
    [
        ([{"x": "specimen.width", "y": "treshold"}], r'plot\[1\].y.*did you mean "threshold"'),
        ([{"x": "specimen.notch", "y": "k_max"}], "not a key that this sweep changes"),
        ([{"y": "k_max"}], r"plot\[1\].x: is missing"),
        ([{"x": "load.ratio"}], "must name one column"),
        ([{"x": "load.ratio", "y": "threshold"}], r"\[growth\]"),
        ([{"x": "load.ratio", "y": "opening_effective_at_delta_k"}], "needs at_delta_k"),
        ([{"y": "k_max", "colour": "red"}], "unknown key"),
        ("threshold", r"\[\[plot\]\]"),
    ],
)
def test_a_bad_plot_stops_the_sweep_before_it_starts(plots, words, tmp_path):
    grid = {"load.ratio": [0, 0.5], "specimen.width": [80, 100]}
    with pytest.raises(fc.InputError, match=words):
        fc.sweep(strip(fc.ConstantK(max_k=9, until=11)), grid, plots=plots, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_study_may_ask_for_any_column_that_its_table_will_have(swept):
    life = fc.read_case(EXAMPLES / "open_hole.toml")
    columns = [*swept.table, *fc.LifePrediction(Study.of(life, cases=[{}]).variants[0].start, None).headline()]
    for file in (EXAMPLES.parent / "tests/data").glob("format[23]*.h5"):
        columns += fc.load_result(file).headline()
    for column in columns:
        check_column(column, "y", swept.keys, [TEST, life], has_at_delta_k=True)
    assert read_study(EXAMPLES / "threshold_ratios.toml").plots == (("load.ratio", "opening_effective"),)


def test_the_folder_and_the_report_get_the_charts_and_lose_none_of_the_users(swept, folder, capsys):
    charts = [folder / "thresholds.png", folder / "threshold_against_load_ratio.png"]
    assert all(chart.exists() for chart in charts)
    assert json.loads((folder / "sweep.json").read_text())["format_version"] == 1
    page = fc.write_report(folder).read_text("utf-8")
    assert "<h2>Thresholds</h2>" in page and "<h2>Threshold against load ratio</h2>" in page
    assert "opening first node against load ratio was not drawn" in page

    fc.sweep(TEST, {"load.ratio": RATIOS[:1]}, out=folder, workers=1)
    assert not any(chart.exists() for chart in charts)
    plot_thresholds(swept, {0.1: 4}, path=charts[0])
    own = charts[0].read_bytes()
    for ratios in (RATIOS, RATIOS[:1]):
        fc.sweep(TEST, {"load.ratio": ratios}, out=folder, workers=1)
        assert charts[0].read_bytes() == own
    assert "thresholds.png is not from a sweep" in capsys.readouterr().err


def test_a_measured_shed_stands_at_the_threshold_of_its_law():
    from tests.test_measured_thresholds import CYCLES, LENGTHS, shed_case

    whole, short = (fc.measure_rates(CYCLES[:end], LENGTHS[:end], shed_case(-1)) for end in (None, 12))
    figure = fc.plot_thresholds({"whole": whole, "short": short})
    assert drawn(figure, 1)["whole"] == pytest.approx(np.array([[1.5, 3]]), rel=0.01)
    assert "short: No threshold" in notes(figure)
