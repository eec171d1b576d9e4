"""What a file says of its own columns, in remarks, totals and further columns, is used or named in a warning."""

import numpy as np
import pytest

import fecrack as fc
from tests.records import loops
from tests.tables import COMPACT, CYCLES, LENGTHS, RATES, K, fitted, record, said, sequence

ROWS = "100,10,5\n70,20,200\n50,10,1000\n"
CYCLES_OF_ROWS = [[100, 10, 5], [70, 20, 200], [50, 10, 1000]]


def under(title, columns):
    (first, values), *others = columns.items()
    return {f'"{title}"\n{first}': values, **dict(others)}


@pytest.mark.parametrize("label", ["Total", "Block total", "Subtotal", "Summary", "Overall"])
def test_a_labelled_total_is_no_load(file, label):
    rows = "".join(f"step,{row}\n" for row in ROWS.split())
    stage = sequence(file(f"Segment,max,min,count\n{rows}{label},100,10,1205\n"))
    assert (stage.cycles.values.tolist(), stage.reading.warnings) == (CYCLES_OF_ROWS, ())


@pytest.mark.parametrize(
    ("rows", "line"), [(ROWS + "\n100,10,1205\n", 6), (ROWS + "220,40,1205\n", 5), ("100,10,1205\n" + ROWS, 2)]
)
def test_a_total_with_no_label_is_known_by_its_numbers(file, rows, line):
    assert f"line {line} looks like a total" in said(sequence(file(f"max,min,count\n{rows}")).reading)


def test_a_count_that_only_happens_to_be_the_sum_is_no_total(file):
    assert sequence(file(f"max,min,count\n{ROWS}30,10,1205\n")).reading.warnings == ()


@pytest.mark.parametrize(
    ("rows", "warns"),
    [
        ("100;10;5\n50;10;1.000\n", True),
        ("100;10;5\n50;10;1.500\n", True),
        ("12.000;0;5\n900;80;10\n", True),
        ("100;10;5.000\n50;10;1.000\n", False),
        ("100.5;10;5\n50;10;1.000\n", False),
    ],
)
def test_a_point_that_may_mark_thousands_is_named(file, rows, warns):
    words = said(sequence(file(f"max;min;Zyklen\n{rows}")).reading)
    assert ("If it marks thousands" in words, bool(words)) == (warns, warns)


@pytest.mark.parametrize(
    ("level", "title", "option"),
    [
        ("amplitude", "Amplitudes are peak-to-peak", "range_column"),
        ("amplitude", "amplitude = Smax - Smin", "range_column"),
        ("amplitude", "Double amplitudes", "range_column"),
        ("amplitude", "amplitude = (max - min)/2", None),
        ("amplitude", "Variable amplitude spectrum", None),
        ("range", "range = (Smax - Smin)/2", "amplitude_column"),
        ("range", "range = max - min", None),
        ("range", "Counts are half cycles", "count_column"),
        ("range", "Exceedance spectrum", "count_column"),
        ("range", "Cumulative number of occurrences", "count_column"),
        ("range", "Rainflow count, with half cycles as 0.5", None),
    ],
)
def test_a_remark_that_redefines_a_column_of_a_sequence_is_quoted(file, level, title, option):
    words = said(sequence(file(f'"{title}"\nmean,{level},count\n55,40,5\n45,20,200\n')).reading)
    assert (title in words and option in words) if option else not words


LAW = {"ΔK (MPa√m)": K, "da/dN (mm/cycle)": 1e-8 * K**3}


@pytest.mark.parametrize(
    ("content", "warns"),
    [
        ({"ΔK applied": K, "da/dN (mm/cycle)": 1e-8 * K**3}, True),
        ({"Nominal ΔK": K, "da/dN (mm/cycle)": 1e-8 * K**3}, True),
        (under("Not corrected for closure", LAW), True),
        (LAW | {"Kop (MPa√m)": 0.4 * K}, True),
        (LAW | {"U": 0.7 + 0 * K}, True),
        (LAW | {"Kmax": K / 0.9, "Kmin": K / 9}, True),
        (LAW | {"Kmax": 5 * K, "Kmin": 4 * K}, False),
        (under("Corrected for closure", LAW), False),
        ({"ΔKeff": K, "da/dN (mm/cycle)": 1e-8 * K**3, "U": 0.7 + 0 * K}, False),
    ],
)
def test_a_law_whose_range_holds_closure_is_warned_of(file, content, warns):
    words = said(fc.Growth("table", file=file(content)).reading)
    assert ("closure is counted twice" in words, bool(words)) == (warns, warns)


@pytest.mark.parametrize(
    ("form", "true", "false"),
    [
        ("Thk: {} mm", 12.5, 10),
        ("Specimen size: 50 x {} mm", 12.5, 10),
        ("CT specimen 62.5 × 60 × {} mm", 12.5, 25),
        ("After precracking, R = {}", 0.1, 0.5),
        ("Notch length {}", "included", "not included"),
        ("Readings taken from the {}", "load line", "front face"),
    ],
)
def test_a_remark_on_a_record_is_held_against_the_case(file, form, true, false):
    assert fc.read_rates(file(under(form.format(true), record())), COMPACT).warnings == ()
    (warning,) = fc.read_rates(file(under(form.format(false), record())), COMPACT).warnings
    assert str(false) in warning


@pytest.mark.parametrize(
    "title", ["After precracking at 6 kN", "Specimen notch 0.3 x 10 mm", "Specimen cut from 300 x 200 x 25 mm plate"]
)
def test_a_remark_on_something_else_gets_no_warning(file, title):
    assert fc.read_rates(file(under(title, record())), COMPACT).warnings == ()


def test_a_fatigue_crack_beside_its_notch_is_asked_about(file):
    path = file({"N": CYCLES, "Notch (mm)": 10 + 0 * CYCLES, "Fatigue crack (mm)": LENGTHS})
    assert "--length-from notch" in said(fc.read_rates(path, COMPACT))
    assert "--length-from" not in said(fc.read_rates(path, COMPACT, length_from="origin"))


def test_a_change_of_method_within_a_specimen_is_named(file):
    methods = np.where(np.arange(len(CYCLES)) < 8, "DCPD", "optical")
    assert '"DCPD" to "optical" on line 10' in said(fc.read_rates(file(record() | {"Method": methods}), COMPACT))
    each_its_own = record() | {"Method": methods, "Specimen": np.where(methods == "DCPD", "A", "B")}
    assert fc.read_rates(file(each_its_own), COMPACT).warnings == ()


def test_thousands_of_cycles_as_an_accountant_heads_them(file):
    rates = fc.read_rates(file({"Cycles ('000)": CYCLES / 1000, "a (mm)": LENGTHS}), COMPACT)
    assert rates.growth_rate == pytest.approx(1e-8 * rates.delta_k**3, rel=0.02)


@pytest.mark.parametrize(
    ("name", "first", "second", "warns"),
    [
        ("Frequency (Hz)", 20, 0.01, True),
        ("Frequency (Hz)", 20, 80, False),
        ("Hold time (s)", 0, 90, True),
        ("RH (%)", 2, 95, True),
        ("RH (%)", 35, 55, False),
    ],
)
def test_rates_under_other_conditions_are_named(file, name, first, second, warns):
    words = said(fitted(file(RATES | {name: np.repeat([first, second], 4)}), ratio=0.1))
    assert (name in words, bool(words)) == (warns, warns)


@pytest.mark.parametrize(
    ("title", "warns"),
    [
        ("ΔK = Kmax - Kop", True),
        ("Data above 20 MPa√m are not valid", True),
        ("Not corrected for closure", False),
        ("Invalid data were removed", False),
        ("No data violate the size criterion", False),
    ],
)
def test_a_remark_on_the_worth_of_rates_is_quoted(file, title, warns):
    words = said(fitted(file(under(title, RATES)), ratio=0.1))
    assert (title in words, bool(words)) == (warns, warns)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_the_applied_range_is_found_under_a_merged_heading(file, order):
    rows = [["ΔK (MPa√m)", None, "da/dN (mm/cycle)"], ["effective", "applied"][order]]
    rows += [[*[0.6 * k, k][order], 1e-8 * k**3] for k in K]
    plain = fitted(file(LAW), ratio=0.1)
    assert fitted(file([("Sheet", rows)]), ratio=0.1).points == pytest.approx(plain.points, nan_ok=True)


LOAD, GAUGE = loops(2, opening=0, compliance=54.76 / 205_000 / 12.5)


@pytest.mark.parametrize(
    ("title", "gauge", "words"),
    [
        ("Knife edge thickness 5 mm", "CMOD", "as for a gauge at the face"),
        ("Knife edge thickness 0 mm", "CMOD", None),
        ("Load cell zeroed at minimum load", "CMOD", "the load's zero"),
        ("Load cell zeroed before the test", "CMOD", None),
        ("Displacement is the actuator stroke", "Displacement", "actuator's travel"),
    ],
)
def test_a_remark_on_a_gauge_or_a_load_cell_is_heeded(file, title, gauge, words):
    path = file(under(title, {"Force (N)": LOAD, f"{gauge} (mm)": GAUGE}))
    warnings = said(fc.read_opening(path, case=COMPACT, gauge="mouth"))
    assert words in warnings if words else not warnings


def test_knife_edges_on_the_load_line_give_no_crack_length(file):
    path = file(under("Knife edges machined at the load line", {"Force (N)": LOAD, "CMOD (mm)": GAUGE}))
    with pytest.raises(fc.InputError, match="on the load line"):
        fc.read_opening(path, case=COMPACT)
