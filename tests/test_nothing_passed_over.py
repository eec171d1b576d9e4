"""The sample files that once gave a wrong number in silence, and two or more other forms of each kind."""

import math

import numpy as np
import pytest

import fecrack as fc
from fecrack.reading.statements import statements_in
from tests.records import loops
from tests.tables import (
    COMPACT,
    CYCLES,
    INPUTS,
    LENGTHS,
    PLATE,
    RATES,
    K,
    fitted,
    lines_of,
    marks,
    record,
    rows_of,
    said,
    sequence,
)
from verification import laboratories


def plate_k(a, force=20_000):
    return force / 300 * math.sqrt(math.pi * a / 1000 / math.cos(math.pi * a / 100))


def compact_k(a, force=10_000):
    x = a / 50
    return force * (2 + x) * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], x) / (1 - x) ** 1.5 / 12.5 / math.sqrt(50e3)


def short(value):
    return value[:40] if isinstance(value, str) else None


FRONT, BACK = LENGTHS + 0.8, LENGTHS - 0.8


@pytest.mark.parametrize(
    "content",
    [
        "rates-dcpd-heading/record.csv",
        "rates-dcpd-heading/corrected.csv",
        {"Cycles": CYCLES, "a ACPD (mm)": LENGTHS, "DCPD voltage (mV)": LENGTHS / 9},
        {"Cycles": CYCLES, "a corrected (mm)": LENGTHS, "a raw (mm)": 0.9 * LENGTHS},
        "rates-second-face-dropped/record.csv",
        "rates-second-face-dropped/record.xlsx",
        {"N": CYCLES, "Face 1 (mm)": FRONT, "Face 2 (mm)": BACK},
        {"N": CYCLES, "a_f": FRONT, "a_b": BACK, "a_avg": LENGTHS},
        "workbook-wrong-refusals/merged.xlsx",
        ",Crack length (mm),\nCycles,Left,Right\n" + lines_of(CYCLES, FRONT, BACK),
        "Cycles,a,Force,\n,,min,max\n,mm,kN,kN\n" + lines_of(CYCLES, LENGTHS, 1, 10),
        {"N": CYCLES, "Crack length from the notch (mm)": LENGTHS - 10},
        {"N": CYCLES, "a from front edge (mm)": LENGTHS + 12.5},
        {"Cycles since last reading": np.diff(CYCLES, prepend=0), "a": LENGTHS},
        {"N": CYCLES, "a PD (mm)": 0.93 * LENGTHS, "a post-test corrected (mm)": LENGTHS},
        "Precracking\nPmax (kN),6\nTest\nP = 5.5 ± 4.5 kN\nPmax = 10 000 N\nN,a\n" + lines_of(CYCLES, LENGTHS),
        {"N": CYCLES, "Risslänge ab Kerbgrund (mm)": LENGTHS - 10},
        {"N": CYCLES, "a1 (mm)": FRONT, "a2 (mm)": BACK, "Average (mm)": LENGTHS},
        record(**{"W-a (mm)": 50 - LENGTHS, "Current (A)": 10, "f(a/W)": LENGTHS / 3, "E (GPa)": 205}),
        "Cycles,Crack\n,length (mm)\n" + lines_of(CYCLES, LENGTHS) + "\nMedian,21\nOperator: night shift, 2019\n",
        "N,a\n" + lines_of(CYCLES, LENGTHS).replace("\n", "\ntest paused overnight\n", 1),
        record(**{"Mean load (kN)": 5.5, "Load amplitude (kN)": 4.5}),
        record(**{"ΔK (ksi√in)": 0.9 * compact_k(LENGTHS) / 1.0988, "Kmax": compact_k(LENGTHS), "B (in)": 0.4921}),
        "W (mm),B (mm),Pmax (kN),R\n50,12.5,10,0.1\n\nN,a (mm)\n" + lines_of(CYCLES, LENGTHS),
        "Precracked at R = 0.5; tested at R = 0.1\nN,a (mm)\n" + lines_of(CYCLES, LENGTHS) + "Test ended on day 3",
        [("Data", [["N", "a (mm)", None, "R", 0.1], *rows_of(CYCLES, LENGTHS)]), ("Setup", [["Pmax (kN)", 10]])],
    ],
    ids=short,
)
def test_records_of_one_crack_give_its_law_with_no_warning(file, content):
    rates = fc.read_rates(file(content), COMPACT)
    assert (len(rates.records), rates.warnings, rates.valid.all()) == (1, (), True)
    assert rates.crack_length == pytest.approx(LENGTHS[1:] - 0.5)
    assert rates.growth_rate == pytest.approx(1e-8 * rates.delta_k**3, rel=0.02)


def two_columns(first, second):
    return f"N,{first},{second}\n0,11,11.2\n6108,12,12.3\n11397,13,13.4\n"


@pytest.mark.parametrize(
    ("content", "lengths"),
    [
        ("rates-heading-2-a/specimens.csv", [11.5, 12.5, 11.75, 12.85]),
        ("rates-heading-2-a/named.csv", [11.5, 12.5, 11.75, 12.85]),
        ("rates-heading-2-a/sides.csv", [11.625, 12.675]),
        (two_columns("Test 1 a (mm)", "Test 2 a (mm)"), [11.5, 12.5, 11.75, 12.85]),
        (two_columns('"a, MT-1A"', '"a, MT-2A"'), [11.5, 12.5, 11.75, 12.85]),
        (two_columns("Tip 1 a", "Tip 2 a"), [11.625, 12.675]),
        ("N,Specimen 2 2a (mm)\n0,22\n6108,24\n11397,26\n", [11.5, 12.5]),
        (",Total\nCycles,crack length\n0,22\n6108,24\n11397,26\n", [11.5, 12.5]),
        ("N,Crack length (2 x a) (mm)\n0,22\n6108,24\n11397,26\n", [11.5, 12.5]),
        ("N,a_tot\n0,22\n6108,24\n11397,26\n", [11.5, 12.5]),
        ("table-line-break-in-cell/unit.csv", [11.5, 12.5]),
        ('"Total\r\ncrack\r\nlength";"Number\r\nof cycles"\r\n22;0\r\n24;6108\r\n26;11397\r\n', [11.5, 12.5]),
        ('Specimen,N,a\n"left\nover",0,11\n"left\nover",6108,12\nB,0,12\nB,5000,13\n', [11.5, 12.5]),
        ("table-rows-passed-over/hash.csv", [11.5, 12.5] * 3),
        ("Specimen,N,a\n#1,0,11\n#1,6108,12\n#2,0,12\n#2,5000,13\n", [11.5, 12.5]),
        ("Test 4\n#,N,a\n1,0,11\n2,6108,12\n3,11397,13\n", [11.5, 12.5]),
        ('N,a,note\n0,11,"stopped\n6108,12,\n11397,13,\n', [11.5, 12.5]),
        ("N,a,Valid\n0,11,1\n3000,11.9,0\n6108,12,1\n11397,13,1\n", [11.5, 12.5]),
    ],
    ids=short,
)
def test_a_length_is_halved_or_averaged_only_where_its_heading_says_so(file, content, lengths):
    rates = fc.read_rates(file(content), PLATE)
    assert (rates.crack_length, rates.warnings) == (pytest.approx(lengths), ())
    assert rates.delta_k == pytest.approx([0.9 * plate_k(a) for a in lengths], rel=1e-3)


def test_a_line_break_does_not_lose_the_first_word_of_a_heading(file):
    rates = fc.read_rates(file("table-line-break-in-cell/total.csv"), PLATE)
    assert (rates.crack_length[0], rates.delta_k[0]) == pytest.approx((8.625, 10.06), abs=0.005)
    with pytest.raises(fc.InputError, match=r"line 5 \(data row 3\)"):
        fc.read_rates(file('N,"a\n(mm)"\n0,11\n6108,12\n11397,?\n12000,14\n'), PLATE)


THREE_ROWS = "0,11\n6108,12\n11397,13\n"


@pytest.mark.parametrize(
    ("content", "ratios"),
    [
        ("rates-stated-r-ignored/captions.csv", [0.1, 0.1, 0.5, 0.5]),
        ("rates-stated-r-ignored/headings.csv", [0.1, 0.1, 0.5, 0.5]),
        ("rates-stated-r-ignored/pmin.csv", [0.5, 0.5]),
        (f"Load ratio,0.5\nN,a\n{THREE_ROWS}", [0.5, 0.5]),
        (f"N,a\n{THREE_ROWS}# R=0.5\n0,11\n6108,12\n11397,13\n".replace("N,a", "# R=0.1\nN,a"), [0.1, 0.1, 0.5, 0.5]),
        ("R = 0.1,,R = 0.5,\nN,a,N,a\n0,11,0,11\n6108,12,9000,12\n", [0.1, 0.5]),
        (f"Pmin/Pmax = 1/2\nN,a\n{THREE_ROWS}", [0.5, 0.5]),
        (f"R = 0,5\nN,a\n{THREE_ROWS}", [0.5, 0.5]),
        ("N,a,R,N,a,R\n0,11,0.1,0,11,0.5\n6108,12,0.1,9000,12,0.5\n9000,13,0.1,,,\n", [0.1, 0.1, 0.5]),
        ("N,a,R\n0,11,0.5\n6108,12,\n11397,13,\n", [0.5, 0.5]),
        ([("R=0.5", [["N", "a"], [0, 11], [6108, 12], [11397, 13]])], [0.5, 0.5]),
    ],
    ids=short,
)
def test_a_stated_ratio_that_is_not_the_cases_is_refused_until_the_user_chooses(file, content, ratios):
    with pytest.raises(fc.InputError, match="--loads record"):
        fc.read_rates(file(content), PLATE)
    rates = fc.read_rates(file(content), PLATE, loads="record")
    assert (rates.ratio, rates.warnings) == (pytest.approx(ratios), ())
    assert rates.delta_k[0] == pytest.approx((1 - ratios[0]) * plate_k(11.5), rel=1e-3)
    rates = fc.read_rates(file(content), PLATE, loads="case")
    assert (rates.ratio, rates.warnings) == (pytest.approx([0.1] * len(ratios)), ())


def test_captions_give_the_loads_of_a_case_that_has_none(file):
    case = {"specimen": fc.Specimen("M(T)", 100, 10, 3), "material": {"preset": "2024-T3"}}
    rates = fc.read_rates(file(f"Smax = 50 MPa, R = 0,2\nN;a\n{THREE_ROWS.replace(',', ';')}"), case)
    assert rates.delta_k[0] == pytest.approx(0.8 * plate_k(11.5, 15_000), rel=1e-3)


MOUTH = np.interp(LENGTHS, [15, 25, 35], np.log([24.89, 54.76, 165.47]))
COMPLIANCE = np.exp(MOUTH) / 205_000 / 12.5


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("rates-length-from-notch/record.csv", "shorter than the notch of 10 mm in 4 reading"),
        ({"N": CYCLES, "a": LENGTHS - 2.5}, "--length-from notch"),
        ("Lengths are measured from the notch\nN,a\n" + lines_of(CYCLES, LENGTHS), "--length-from notch"),
        (record(**{"Kmax (MPa√m)": 1.1 * compact_k(LENGTHS)}), '"Kmax (MPa√m)") is 1.1 times'),
        (record(dK=0.5 * compact_k(LENGTHS)), '"dK") is 0.56'),
        ("Kmax = 9 MPa√m\nN,a\n" + lines_of(CYCLES, LENGTHS), '"Kmax = 9 MPa√m"'),
        ("B = 25 mm\nN,a\n" + lines_of(CYCLES, LENGTHS), "thickness of 12.5 mm"),
        (record(**{"W (in)": 3}), "width of 50 mm"),
        (record(**{"da/dN (m/cycle)": np.gradient(LENGTHS, CYCLES)}), "own rates"),
        (record(**{"Compliance (mm/N)": 2 * COMPLIANCE}), "the compliance in column 3"),
        (record(**{"CMOD compliance (mm/N)": 0.65 * COMPLIANCE}), "the compliance in column 3"),
        ({"N": CYCLES, "Front": LENGTHS + 1.6, "Back": LENGTHS - 1.6}, "3.2 mm apart"),
        ({"N": CYCLES, "a1": FRONT, "a2": BACK}, "--lengths sides"),
        ({"N": CYCLES, "a mean": LENGTHS + 1, "a left": FRONT, "a right": BACK}, "differs by up to 8%"),
        (record(**{"Ch 3 (kN)": 7}), 'column 3 ("Ch 3 (kN)") is not used. To use it, name it with --max-column'),
        (record(**{"Pmax (kN)": 10, "Pmin (kN)": 1, "R": 0.3}), "--ratio-column"),
        (record(**{"Initial setting (kN)": 7}), "--max-column"),
        ({"N": CYCLES, "Projected crack length": LENGTHS}, '"projected" in the heading'),
        ("Cycled between 5 and 10 kN\nN,a\n" + lines_of(CYCLES, LENGTHS), '"5 kN"'),
        ("R = 0.1-0.5\nN,a\n" + lines_of(CYCLES, LENGTHS), '"R = 0.1-0.5"'),
        ("Tested at 8 kN in air\nN,a\n" + lines_of(CYCLES, LENGTHS), '"at 8 kN"'),
        ("N,a\n0,12\n# overload here\n25113,13\n46487,14\n", '"# overload here"'),
        ("N,a,note\n0,12,\n25113,13,load reduced to 9 kN\n46487,14,\n", "9 kN"),
        ("N,a\n0,12\n#25113,13\n46487,14\n64742,15\n", "on line(s) 3"),
        ("x,y\n1.5,2\n2.5,3\n\nN,a,time\n0,12,0\n25113,13,5\n46487,14,9\n", "2 row(s) of numbers above"),
        ([("a", [["N", "a"], *rows_of(CYCLES, LENGTHS)]), ("b", [["x", "y"], [1, 2], [3, 4]])], 'sheet "b"'),
    ],
    ids=short,
)
def test_what_disagrees_or_is_passed_over_is_named_in_a_warning(file, content, words):
    assert words in said(fc.read_rates(file(content), COMPACT))


def test_the_records_own_k_shows_a_wrong_thickness(cli, tmp_path):
    folder = INPUTS / "rates-record-k-disagrees"
    status, printed = cli("rates", folder / "record.csv", "--case", folder / "case.toml", "--out", tmp_path / "r.csv")
    assert (status, "Warning: the record's own K in column 3" in printed, "is 2 times" in printed) == (0, True, True)
    assert not fc.read_rates(folder / "record.csv", COMPACT).warnings


def test_each_option_that_a_warning_names_settles_it(file):
    for content, options in (
        ({"N": CYCLES, "a": LENGTHS - 10}, {"length_from": "notch"}),
        ({"N": CYCLES, "Crack extension": LENGTHS - 10}, {"length_column": 2, "length_from": "notch"}),
        ({"N": CYCLES, "a1": FRONT, "a2": BACK}, {"lengths": "sides"}),
        (record(Q=7), {"ignore": ["Q"]}),
        (record(**{"Load (kN)": 3}), {"loads": "case"}),
        (record(**{"Load (kN)": 9}), {"range_column": "Load"}),
    ):
        rates = fc.read_rates(file(content), COMPACT, **options)
        assert (rates.growth_rate, rates.warnings) == (pytest.approx(1e-8 * rates.delta_k**3, rel=0.02), ())


def test_uneven_tips_make_their_rates_not_valid(file):
    rates = fc.read_rates(file("N,a left,a right\n0,11,11\n6108,12,13\n11397,13,15\n15000,14,17\n"), PLATE)
    assert (rates.valid.tolist(), rates.flags[-1]) == ([True, True, False], "uneven")


def shed(cut, acted):
    forces = 6000 * (1 - cut) ** np.arange(len(LENGTHS))
    cycles = np.cumsum(1 / (1e-8 * (0.9 * compact_k(LENGTHS[1:] - 0.5, forces[acted])) ** 3))
    return {"N": np.append(0, cycles), "a": LENGTHS, "Pmax (N)": forces, "R": 0.1 + 0 * forces}


@pytest.mark.parametrize(
    ("content", "step"),
    [
        ("rates-stepped-shed/record.csv", "after"),
        (shed(0.03, slice(None, -1)), "after"),
        (shed(0.07, slice(1, None)), "before"),
        (shed(0.15, slice(1, None)), "before"),
    ],
    ids=short,
)
def test_a_shed_by_hand_warns_until_its_steps_are_placed(file, content, step):
    case = INPUTS / "rates-stepped-shed/case.toml"
    assert "--load-step" in said(fc.read_rates(file(content), case))
    rates = fc.read_rates(file(content), case, load_step=step)
    assert (rates.valid.all(), rates.warnings) == (True, ())
    assert rates.growth_rate == pytest.approx(1e-8 * rates.delta_k**3, rel=0.02)


def test_a_smooth_shed_is_known_by_the_case_or_the_option(file):
    lengths = np.arange(12, 20, 0.25)
    forces = 6000 * np.exp(-0.08 * (lengths - 12)) * compact_k(12) / compact_k(lengths)
    columns = {"N": 1e5 * np.exp(0.24 * (lengths - 12)), "a": lengths, "Pmax (N)": forces, "R": 0.1 + 0 * forces}
    case = {"specimen": fc.Specimen("C(T)", 50, 10, 12.5), "material": {"modulus": 205_000, "yield_stress": 900}}
    smooth = fc.Shed(max_k=compact_k(12, 6000) * math.exp(0.16), ratio=0.1, gradient=-0.08, until=20)
    assert "--load-step" in said(fc.read_rates(file(columns), case))
    assert not fc.read_rates(file(columns), case, load_step="none").warnings
    assert not fc.read_rates(file(columns), case | {"load": smooth}).warnings


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("table-rows-passed-over/two-sheets.xlsx", '"first test", "repeat"'),
        ([("a", [["N", "a"], [0, 11], [5, 12], [9, 13]]), ("b", [["N", "a"], [0, 11], [0, 12]])], "--sheet"),
        ([("a", [["N", "a"], [0, 11], [5, 900]]), ("b", [["N", "a"], [0, 11], [5, 12], [9, 13]])], "--sheet"),
        (two_columns("a PD", "a optical"), "more than one length for one crack"),
        (f"N,a (2A)\n{THREE_ROWS}", "--length-from"),
        (f"N,a from back face\n{THREE_ROWS}", "--length-from"),
        (f"N,Crack length 2A-1 (mm)\n{THREE_ROWS}", "--length-from"),
        ("Cycles in interval,a\n5000,11\n6108,12\n7000,13\n", "give a running total"),
        ("N,Δa (mm)\n0,1\n6108,2\n", "--length-column 2 --length-from notch"),
        (f"Cycles x1000,a\n{THREE_ROWS}", "--cycles-unit"),
        ("N,Normalised crack length\n0,0.22\n6108,0.24\n", "--length-from"),
        ("N,a (mm)\n0,\n6108,\n11397,\n", r'column 2 \("a \(mm\)"\) is empty'),
        ("N;a\n0;11;5\n6108;12;5\n", r"give each column a heading\.$"),
    ],
    ids=short,
)
def test_a_refusal_names_the_true_cause(file, content, words):
    with pytest.raises(fc.InputError, match=words):
        fc.read_rates(file(content), PLATE)


@pytest.mark.parametrize(
    ("content", "kept"),
    [
        ("baseline-outlier-column/rates.csv", 16),
        (RATES | {"Invalid": marks(0, 1)}, 7),
        (RATES | {"Excluded?": marks("", "x")}, 7),
        (RATES | {"Use": marks("yes", "no")}, 7),
        (RATES | {"Status": marks("", "Outlier")}, 7),
    ],
    ids=short,
)
def test_rows_that_are_marked_are_left_out(file, content, kept):
    baseline = fitted(file(content), ratio=0.1)
    assert (len(baseline.points), baseline.warnings) == (kept, ())
    assert np.polyfit(*np.log(baseline.points[:, [0, 2]].T), 1)[0] == pytest.approx(3, abs=1e-3)
    assert "marked as not valid, and left out" in str(baseline)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (RATES | {"R": ["about 0.5"] + [""] * 7}, '"about 0.5"'),
        (RATES | {"QC": marks("pass", "fail")}, "--valid-column"),
        (RATES | {"Flag": marks(0, 1)}, "--valid-column"),
        (RATES | {"Checked": marks("yes", "no")}, "--valid-column"),
        (RATES | {"Environment": ["air"] * 4 + ["vacuum"] * 4}, '"air" to "vacuum"'),
        (RATES | {"Temperature (°C)": [20] * 4 + [550] * 4}, '"20" to "550"'),
        (RATES | {"R": 0.1 + 0 * K, "Kmax": 2 * K}, "it is 0.5"),
        (RATES | {"R": 0.5 + 0 * K}, "--ratio 0.1"),
        ({"Sheet at R = 0.5 in air\nΔK (MPa√m)": K, "da/dN (mm/cycle)": 1e-8 * K**3}, "R = 0.5"),
    ],
    ids=short,
)
def test_rates_that_may_not_belong_together_are_warned_of(file, content, words):
    assert words in said(fitted(file(content), ratio=0.1))


ONCE = [0.1, "", "", "", 0.5, "", "", ""]


@pytest.mark.parametrize(
    "content",
    [
        "baseline-ratio-once-per-group/rates.csv",
        "baseline-ratio-once-per-group/rates.xlsx",
        RATES | {"Load ratio": ONCE},
        RATES | {"R": [each or '"' for each in ONCE]},
        RATES | {"Pmax (kN)": [5] + [""] * 7, "Pmin (kN)": [each and 5 * each for each in ONCE]},
        RATES | {"Series": [each and f"R = {each}" for each in ONCE]},
    ],
    ids=short,
)
def test_a_ratio_given_once_holds_for_its_group(file, content):
    ratios = fitted(file(content)).points[:, 3]
    assert ratios == pytest.approx(np.repeat([0.1, 0.5], len(ratios) // 2))
    assert len(ratios) in (8, 16)


@pytest.mark.parametrize("ratios", [["", 0.1, "", "", "", 0.5, "", ""], [0.1, 0.1, 0.1, 0.1, "", 0.5, 0.5, 0.5]])
def test_an_empty_cell_that_is_no_part_of_a_group_is_refused(file, ratios):
    with pytest.raises(fc.InputError, match=r'\("R"\) is empty'):
        fitted(file({"R": ratios} | RATES), ratio=0.1)


@pytest.mark.parametrize(
    ("content", "counts"),
    [
        ("sequence-block-length/levels.csv", [5, 500]),
        ("max,min,block size\n100,10,5\n60,20,500\n", [5, 500]),
        ("max,min,step\n100,10,5\n60,20,500\n", [5, 500]),
        ("sequence-frequency-count/spectrum.csv", [1, 8, 60, 900]),
        ("max,min,freq.\n100,10,5\n60,20,500\n", [5, 500]),
        ("max,min,Time\n100,10,500\n60,20,5\n", [500, 5]),
    ],
    ids=short,
)
def test_a_column_that_may_count_the_cycles_is_asked_about(file, content, counts):
    with pytest.raises(fc.InputError, match="does not say which column holds the number of cycles"):
        sequence(file(content))
    stage = sequence(file(content), count_column=3)
    assert (stage.cycles.values[:, 2].tolist(), stage.reading.warnings) == (counts, ())


@pytest.mark.parametrize(
    "content",
    [
        "sequence-of-ranges/levels.csv",
        *(f"{name}\n100\n60\n80\n70\n" for name in ("amplitude", "peak", "max load (kN)", "Δσ (MPa)", "Sa")),
        "Time (s),Load range (kN)\n0.5,100\n1,60\n1.5,80\n2,70\n",
    ],
    ids=short,
)
def test_one_level_is_never_read_as_turning_points(file, content):
    with pytest.raises(fc.InputError, match="one level of each cycle"):
        sequence(file(content))


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("sequence-ordinary-refusals/half_counts.csv", [[1, 0, 1], [0.7, 0.2, 1], [0.7, 0.2, 1], [0.9, 0.1, 1]]),
        ("range,mean,count\n8,5,2.5\n6,5,0\n2,5,0.5\n", [[9, 1, 3], [9, 1, 2], [6, 4, 1]]),
        ("max,min,reversals\n9,1,1\n6,4,4\n", [[9, 1, 1], [6, 4, 2], [6, 4, 2]]),
        ("sequence-ordinary-refusals/point_index.csv", [[100, 10, 1], [70, 40, 1]]),
        ("No,Load [kN]\n1,10\n2,100\n3,40\n4,70\n", [[100, 10, 1], [70, 40, 1]]),
        ("i,P (N)\n1,10\n2,100\n3,40\n4,70\n", [[100, 10, 1], [70, 40, 1]]),
        ("Range,Mean,Type\n8,5,half\n2,5,full\n", [[9, 1, 1], [6, 4, 1], [6, 4, 1]]),
        ("max,min,Cumulative\n100,10,5\n60,20,505\n", [[100, 10, 5], [60, 20, 500]]),
        ("Mean,2 x amplitude,Cycles\n55,90,5\n", [[100, 10, 5]]),
        ("Max,Min,Times\n100,10,5\n60,20,500\n", [[100, 10, 5], [60, 20, 500]]),
        ("R = 0\nstress range (MPa)\n100\n60\n", [[100, 0, 1], [60, 0, 1]]),
        ("S/Smax\n0.1\n1\n0.4\n0.7\n", [[1, 0.1, 1], [0.7, 0.4, 1]]),
        ("max,min,Frequency (Hz)\n100,10,5\n60,20,20\n", [[100, 10, 1], [60, 20, 1]]),
        ("Stress (MPa),,Cycles\nmax,min,\n100,10,5\n60,20,500\n", [[100, 10, 5], [60, 20, 500]]),
    ],
    ids=short,
)
def test_sequences_as_programs_write_them(file, content, rows):
    stage = sequence(file(content))
    assert (sorted(stage.cycles.values.tolist()), stage.reading.warnings) == (sorted(rows), ())


def test_half_cycles_give_the_life_of_twice_as_many_whole_ones():
    case = fc.read_case(INPUTS / "sequence-ordinary-refusals/half_counts.toml")
    whole = fc.Block(cycles=[[1, 0, 1], [0.7, 0.2, 2], [0.9, 0.1, 1]], max_stress=100, until=12)
    assert fc.run(case).cycles[-1] == pytest.approx(fc.run(case.replace(load=whole)).cycles[-1], rel=0.01)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("max,min,count,weight\n100,10,5,0.2\n60,20,500,0.7\n", '"weight"'),
        ("Stress swing\n100\n10\n60\n20\n", '"swing"'),
        ("All values are amplitudes\nStress\n100\n10\n60\n20\n", "amplitudes"),
        ("max,min,Exclude\n100,10,\n60,20,x\n", "line(s) 3 are marked"),
        ("max,min,R\n100,10,0.1\n60,20,0.5\n", "ratio_column"),
        ("Smax = 250 MPa\nmax,min\n1,0.1\n0.6,0.2\n", "max_stress"),
        ("R = 0.7\nmax,min\n1,0.1\n0.6,0.2\n", "no cycle has that R"),
    ],
    ids=short,
)
def test_a_run_warns_of_what_its_sequence_passes_over_and_stores_that(file, tmp_path, content, words):
    case = fc.read_case(INPUTS / "sequence-ordinary-refusals/half_counts.toml")
    result = fc.run(case.replace(load=sequence(file(content)).replace(until=10.05)))
    assert words in said(result)
    assert words in " ".join(result.summary()["read"]["load[1]"]["warnings"])


def test_a_law_warns_of_rates_that_still_hold_closure(file):
    law = {"R = 0.1\nΔK": K, "da/dN (mm/cycle)": 1e-8 * K**3}
    assert "counted twice" in said(fc.Growth("table", file=file(law)).reading)
    assert not fc.Growth("table", file=file(law), delta_k_column=1).reading.warnings


def gauged(heading, compliance, **others):
    load, gauge = loops(2, opening=0, compliance=compliance / 205_000 / 12.5)
    return {"Force (N)": load, heading: gauge} | {name: value + 0 * load for name, value in others.items()}


@pytest.mark.parametrize(
    "content", ["opening-load-line-cod/record.csv", gauged("LL COD (mm)", 36.99), gauged("V_LL (mm)", 36.99)], ids=short
)
def test_a_gauge_on_the_load_line_gives_no_crack_length(file, content):
    with pytest.raises(fc.InputError, match="--gauge mouth"):
        fc.read_opening(file(content), case=COMPACT)


@pytest.mark.parametrize("heading", ["COD (mm)", "Clip gauge (mm)"])
def test_a_gauge_that_may_be_on_the_load_line_is_asked_about(file, heading):
    opening = fc.read_opening(file(gauged(heading, 36.99)), case=COMPACT)
    assert (opening.crack_length, opening.ratio, "--gauge mouth" in said(opening)) == (None, pytest.approx(0.1), True)
    placed = fc.read_opening(file(gauged(heading, 54.76)), case=COMPACT, gauge="mouth")
    confirmed = fc.read_opening(file(gauged(heading, 54.76, **{"a (mm)": 25})), case=COMPACT)
    assert (placed.crack_length, confirmed.crack_length) == pytest.approx((25, 25), abs=0.25)


def test_a_compliance_is_held_against_the_records_own_crack_length(file):
    opening = fc.read_opening(file(gauged("CMOD (mm)", 36.99, **{"Crack length (mm)": 25})), case=COMPACT)
    assert "where the record says 25 mm" in said(opening)


@pytest.mark.parametrize(
    ("line", "stated"),
    [
        ("Stress ratio R = -1", [("ratio", -1)]),
        ("Spannungsverhältnis R: 0,1", [("ratio", 0.1)]),
        ("CT3_R0.5", [("ratio", 0.5)]),
        ("Max. load, Pmax [kip]\t2", [("max", 8896.4)]),
        ("Pmax = 10,000 N; σmin=12 MPa", [("max", 10_000), ("min", 12)]),
        ("R\t0.1\t0.5", [("ratio", 0.1), ("ratio", 0.5)]),
        ("R=0.1 for precracking; R=0.5 for the test", [("ratio", 0.5)]),
        ("Max load\tkN\t10", [("max", 10_000)]),
        ("Load ratio 50%", [("ratio", 0.5)]),
        ("Notch radius R = 0.25 mm", []),
        ("Poisson's ratio 0.33, R = 0.998", []),
        ("100 kN load frame, load cell 25 kN", []),
        ("Yield stress 350 MPa; pressure 100 Pa; P 1", []),
        ("Precrack: Pmax = 5 kN, R = 0.05", []),
        ("Specimen R2, sample B 12", []),
    ],
)
def test_what_a_line_states(line, stated):
    found = statements_in(line)
    assert [each.quantity for each in found] == [name for name, _ in stated]
    assert [each.value for each in found] == pytest.approx([value for _, value in stated], rel=1e-4)


def test_a_share_of_the_generated_tables(tmp_path):
    outcomes = [laboratories.outcome_of(seed, tmp_path) for seed in range(200)]
    assert [each for each in outcomes if each.verdict == laboratories.UNEXPLAINED] == []
    unambiguous = [each.verdict == laboratories.CLEAN for each in outcomes if not each.trap]
    assert np.mean(unambiguous) >= 0.95
    assert len({each.trap for each in outcomes}) > 12
