"""What a file says of its own columns, in remarks, totals and further columns, is used or named in a warning."""

import numpy as np
import pytest

import fecrack as fc
from tests.records import loops
from tests.tables import COMPACT, CYCLES, LENGTHS, RATES, K, fitted, lines_of, record, said, sequence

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


@pytest.mark.parametrize(("thickness", "warns"), [(12.5, False), (10, True)])
@pytest.mark.parametrize("units", [",mm,mm,mm", "-,[mm],[mm],[mm]"])
def test_sizes_under_their_names_and_units_are_checked(file, units, thickness, warns):
    title = f"Specimen,W,B,an\n{units}\nCT-9,50,{thickness},10\n\n"
    words = said(fc.read_rates(file(f"{title}N,a (mm)\n{lines_of(CYCLES, LENGTHS)}"), COMPACT))
    assert ("case's thickness" in words, bool(words)) == (warns, warns)


@pytest.mark.parametrize(
    ("peaks", "warns"),
    [([100, 70, 55, 80, 60], True), ([100, 80, 70, 60, 55], False), ([55, 60, 70, 80, 100], False)],
)
def test_counts_that_rise_among_unsorted_levels_may_be_a_running_total(file, peaks, warns):
    path = file({"max": peaks, "min": [10] * 5, "Cycles": [5, 45, 245, 257, 347]})
    assert ("running total" in said(sequence(path).reading)) == warns
    assert sequence(path, count_column=3).reading.warnings == ()


@pytest.mark.parametrize(("factor", "warns"), [(2, True), (0.5, True), (1.3, False)])
def test_a_slip_that_leaves_a_law_in_order_is_named(file, factor, warns):
    rates = 1e-8 * K**3 * np.where(np.arange(8) == 4, factor, 1)
    words = said(fc.Growth("table", file=file({"ΔKeff": K, "da/dN (mm/cycle)": rates})).reading)
    assert (f"is {factor} times" in words, bool(words)) == (warns, warns)


def test_a_length_that_jumps_and_stays_is_named(file):
    lengths = LENGTHS + np.where(np.arange(len(LENGTHS)) > 6, 1.5, 0)
    assert f"after {CYCLES[6]:,.0f} cycles" in said(fc.read_rates(file({"N": CYCLES, "a": lengths}), COMPACT))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Type": np.repeat(["measured", "NASGRO fit"], 4)}, '"nasgro fit"'),
        ({"Unit": np.repeat(["mm/cycle", "m/cycle"], 4)}, "Give all rows in one unit"),
        ({"Initials": np.repeat(["AB", "CD"], 4)}, None),
    ],
)
def test_rates_of_another_kind_or_unit_are_named(file, columns, words):
    warnings = said(fitted(file(RATES | columns), ratio=0.1))
    assert words in warnings if words else not warnings


def test_kmax_is_not_offered_as_the_range(file):
    path = file({"Kmax": K, "da/dN (mm/cycle)": 1e-8 * K**3})
    with pytest.raises(fc.InputError, match="has Kmax but no column of ΔK"):
        fitted(path, ratio=0.5)
    assert "only at R = 0" in said(fitted(path, ratio=0.5, delta_k_column=1))


def test_the_constants_of_a_fit_below_its_rates_are_no_rows(file):
    rows = [list(LAW), *np.transpose(list(LAW.values())).tolist(), [], ["C", 1e-8], ["m", 3], ["R²", 0.998]]
    baseline = fitted(file([("Data", rows)]), ratio=0.1)
    assert (len(baseline.points), baseline.warnings) == (8, ())


def test_segments_and_a_german_mean_load_are_read(file):
    columns = {"Segment count (segments)": 2 * CYCLES, "a": LENGTHS, "Mittellast [kN]": 5.5, "Amplitude [kN]": 4.5}
    rates = fc.read_rates(file({name: value + 0 * CYCLES for name, value in columns.items()}), COMPACT)
    assert (rates.growth_rate, rates.warnings) == (pytest.approx(1e-8 * rates.delta_k**3, rel=0.02), ())


def test_a_load_cell_that_saturates_is_named_but_a_hold_is_not():
    load, gauge = loops(3)
    assert "load cell seems to be out of its range" in said(fc.measure_opening(np.minimum(load, 4600), gauge))
    held = np.minimum(load, 4600), np.minimum(gauge, 4600 * 4e-5)
    assert "out of its range" not in said(fc.measure_opening(*held))


def test_a_log_of_peaks_and_valleys_is_called_that(file):
    columns = {"Load max (N)": 6000 + K, "Load min (N)": 600 + K, "CMOD max (mm)": K, "CMOD min (mm)": K / 10}
    with pytest.raises(fc.InputError, match="only each cycle's peak and valley"):
        fc.read_opening(file(columns))
