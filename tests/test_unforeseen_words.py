"""Words that no reader was written for: those that may change a number get a warning, and the others none."""

import numpy as np
import openpyxl
import pytest

import fecrack as fc
from tests.records import loops
from tests.tables import COMPACT, CYCLES, LENGTHS, PLATE, RATES, K, fitted, lines_of, marks, record, said, sequence


def titled(title):
    return f"{title}\nN,a (mm)\n" + lines_of(CYCLES, LENGTHS)


def titled_rates(title):
    return dict(zip([f"{title}\nΔK (MPa√m)", "da/dN (mm/cycle)"], RATES.values(), strict=True))


@pytest.mark.parametrize(
    ("form", "true", "false"),
    [
        ("Pmax/kN = {}", 10, 6),
        ("max_load_N: {}", 10_000, 6000),
        ("Peak load in kN,{}", 10, 6),
        ("Maximum load {}", 10, 6),
        ("Applied load/kN {}", 10, 6),
        ("MTS 810; tested at {} kN", 10, 6),
        ("dP {}", 9, 4),
        ("a series at R ({}) in air", 0.1, 0.5),
        ("The stress ratio was kept at {}", 0.1, 0.5),
        ("R ≈ {}", 0.1, 0.5),
        ("{} load ratio", 0.1, 0.5),
        ("Series_R0{}", 1, 5),
        ("{} mm thick", 12.5, 25),
        ("Width in mm: {}", 50, 80),
        ("Parameter,Value,Unit\nW,50,mm\nB,{},mm\n", 12.5, 25),
        ("B,{}\n", 12.5, 25),
        ("W x B = {} x 12.5 mm", 50, 75),
        ("{} test", "Constant-force", "K-decreasing"),
        ("Probendicke: {} mm", 12.5, 25),
        ("Test load Pmax = {} kN", 10, 1),
        ("BN = {} mm", 12.5, 10),
        ("Side grooves: {}", "none", "20%"),
        ("Specimen type: {}", "C(T)", "M(T)"),
        ("A {} specimen", "compact tension", "three-point bend"),
    ],
)
def test_a_remark_is_held_against_the_case_however_it_is_put(file, form, true, false):
    assert fc.read_rates(file(titled(form.format(true))), COMPACT).warnings == ()
    (warning,) = fc.read_rates(file(titled(form.format(false))), COMPACT).warnings
    assert str(false) in warning


def test_a_hint_is_never_used(file):
    rates = fc.read_rates(file(titled("The stress ratio was kept at 0.5")), COMPACT, loads="record")
    assert (rates.ratio[0], "kept at 0.5" in said(rates)) == (0.1, True)
    with pytest.raises(fc.InputError, match="--ratio"):
        fitted(file(titled_rates("The stress ratio was kept at 0.5")))


def test_a_decimal_comma_in_a_title_parts_no_cells(file):
    assert fc.read_rates(file(titled("R-Verhältnis 0,5")), COMPACT, loads="record").ratio[0] == 0.5


def test_the_usual_lines_above_a_table_get_no_warning(file):
    lines = (
        "Load frame 810; Load channel 2; Loading frequency 20 Hz; Load rate: 5 kN/s; 0.2% proof stress 450; Rev R3; "
        "Stress relieved 2 h at 600 °C; Total width (mm),62.5; hold load 5 kN; "
        "Load range (full scale): 50 kN; Machine: Schenck PSA, max. force 63 kN; Lower load limit: 0.2 kN; "
        "Clevis width 30 mm; Control mode,Load; P gain,12.5; Kraftmessdose: 100 kN; Marker bands: R = 0.7; "
        "R&D 2019; R^2 = 0.95; Poisson ratio,0.33; "
        "a/W ratio 0.24; Constant load amplitude, 2024-T3; Ra 0.4; Rp 0.2 (MPa),350; Max load reached at 20000 cycles; "
        "Load ratio effects, test 3; Notch root R 0.1 mm; machined from 25 mm thick plate; Precrack Pmax/kN = 6; "
        "Opening load 2.1 kN; Maximum load error 1 %; Mean stress effect study 2; Gain x 1000; P/N 12345; R.H. 0.45"
    )
    assert fc.read_rates(file(titled(lines.replace("; ", "\n"))), COMPACT).warnings == ()


@pytest.mark.parametrize(
    "title",
    [
        "N x 10",
        "Cycles are in hundreds",
        "add 2 mm to all readings",
        "Fully reversed",
        "load cut by 10%",
        "Microscope zeroed at the notch tip",
        "Risslänge ab Kerbgrund gemessen",
    ],
)
def test_a_remark_on_the_readings_is_quoted(file, title):
    assert f'"{title}"' in said(fc.read_rates(file(titled(title)), COMPACT))


@pytest.mark.parametrize(
    "title",
    [
        "high R (0.5) test",
        "Pmax = 8 kN; Pmin = 4 kN",
        "Constant-Kmax test",
        "Tests at R = 0.1 and 0.5",
        "Last two points invalid",
        "rates multiplied by 10",
        "ΔK values are closure corrected",
    ],
)
def test_a_remark_on_measured_rates_is_quoted(file, title):
    assert title.split(";")[0] in said(fitted(file(titled_rates(title)), ratio=0.1))


@pytest.mark.parametrize("remark", ["# 500 cycles", "# repeat 20 times", "# the counts are cumulative"])
def test_a_count_in_a_remark_is_quoted(file, remark):
    assert remark in said(sequence(file(f"max,min\n100,10\n{remark}\n60,20\n80,5\n")).reading)


@pytest.mark.parametrize(
    "columns",
    [
        {"Load R": 0.5},
        {"R_applied": 0.5},
        {"Pmax (kN)": 8, "ΔP (N)": 4000},
        {"Mean load (kN)": 6, "Load amplitude (kN)": 2},
        {"Kmin (MPa√m)": K},
    ],
    ids=str,
)
def test_any_two_levels_give_the_ratio_of_measured_rates(file, columns):
    path = file(RATES | {name: value + 0 * K for name, value in columns.items()})
    assert (fitted(path).points[:, 3], fitted(path).warnings) == (pytest.approx([0.5] * 8), ())


def rates_headed(k="ΔK", rate="da/dN"):
    return dict(zip([f"{k} (MPa√m)", f"{rate} (mm/cycle)"], RATES.values(), strict=True))


@pytest.mark.parametrize(
    ("content", "option"),
    [
        *((rates_headed(k=name), "delta_k_column") for name in ("K", "ΔK*", "ΔK Walker", "ΔKeq", "ΔK2/π")),
        *((rates_headed(rate=name), "rate_column") for name in ("2 da/dN", "Rate of 2a", "Predicted da/dN")),
    ],
    ids=str,
)
def test_a_word_that_may_change_a_rate_warns_until_the_column_is_named(file, content, option):
    assert option.replace("_", "-") in said(fitted(file(content), ratio=0.1))
    assert fitted(file(content), ratio=0.1, **{option: 1 + (option == "rate_column")}).warnings == ()


@pytest.mark.parametrize(
    "content",
    [
        rates_headed("Stress intensity factor range ΔK", "Fatigue crack growth rate da/dN"),
        rates_headed("?K", "da/dN 7-point polynomial"),
        rates_headed("ΔKapp 7075-T6", "Measured rate"),
    ],
    ids=str,
)
def test_words_that_change_nothing_get_no_warning(file, content):
    assert fitted(file(content), ratio=0.1).warnings == ()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"Cycles/100": CYCLES, "a": LENGTHS}, '"/100"'),
        ({"N Halbzyklen": CYCLES, "a": LENGTHS}, '"halbzyklen"'),
        ({"Cycles remaining": CYCLES, "a": LENGTHS}, '"remaining"'),
        (record(**{"Pmax precrack (kN)": 10.3}), '"precrack"'),
        (record(**{"y (mm)": LENGTHS - 1}), "close to the crack's length"),
        (record(**{"Position (in)": LENGTHS / 24}), "close to the crack's length"),
    ],
    ids=lambda value: value if isinstance(value, str) else None,
)
def test_a_doubtful_column_of_a_record_is_named(file, content, words):
    assert words in said(fc.read_rates(file(content), COMPACT))


def test_a_frequency_and_ratios_are_no_loads(file):
    assert fc.read_rates(file(record(**{"f (Hz)": 20, "Load R": 0.1, "Pop/Pmax": 0.3})), COMPACT).warnings == ()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("max,min,Number of exceedances\n100,10,5\n60,20,500\n80,5,40\n", '"exceedances"'),
        ("max,min,Allowable cycles\n100,10,5\n60,20,500\n80,5,40\n", '"allowable"'),
        ("S_r\n100\n60\n80\n70\n", '"S_r"'),
    ],
)
def test_a_doubtful_column_of_a_sequence_is_named(file, content, words):
    assert words in said(sequence(file(content)).reading)


@pytest.mark.parametrize(
    ("name", "good", "bad", "warns"),
    [
        ("Status", "OK", "NG", True),
        ("Drop", "", "yes", True),
        ("Code", "A", "B", True),
        ("Error", 0, 1, True),
        ("Remarks", "", "questionable", True),
        ("Comment", "", "?", True),
        ("Notes", "ok", "photo taken", False),
        ("Operator", "day", "night", False),
        ("Status", "running", "running", False),
    ],
)
def test_a_column_that_sorts_the_rows_is_named(file, name, good, bad, warns):
    words = said(fitted(file(RATES | {name: marks(good, bad)}), ratio=0.1))
    assert (f'("{name}") marks some rows' in words, bool(words)) == (warns, warns)


FOUR = LENGTHS + np.array([[0.3], [0.1], [-0.1], [-0.3]])


@pytest.mark.parametrize(
    "content",
    [
        ",Front,,Back,\nN,Left (mm),Right (mm),Left (mm),Right (mm)\n" + lines_of(CYCLES, *FOUR),
        ",Crack length (in),,,\n,Front,,Back,\nN,Left,Right,Left,Right\n" + lines_of(CYCLES, *FOUR / 25.4),
        "Front,,Back,\nN,a,N,a\n" + lines_of(CYCLES, FOUR[0], CYCLES, FOUR[3]),
        "N,a left,N,a right\n" + lines_of(CYCLES, FOUR[0], CYCLES, FOUR[3]),
    ],
    ids=lambda content: content[:30],
)
def test_sides_in_groups_are_one_crack(file, content):
    rates = fc.read_rates(file(content), PLATE)
    assert (rates.crack_length, rates.warnings) == (pytest.approx(LENGTHS[1:] - 0.5), ())


def test_sides_that_were_read_at_different_cycles_are_not_silently_two_specimens(file):
    path = file("Front,,Back,\nN,a,N,a\n" + lines_of(CYCLES, FOUR[0], 1.1 * CYCLES, FOUR[3]))
    assert "--lengths specimens" in said(fc.read_rates(path, PLATE))
    assert fc.read_rates(path, PLATE, lengths="specimens").warnings == ()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("N,a (mm)\n0,11\n6108,12\n\nCycles,a (in)\n0,0.45\n5000,0.5\n", "give each table a file of its own"),
        ("N,0,6108,11397,15000\na (mm),11,12,13,14\n", "transpose it"),
        ("DCPD,,Optical,\nN,a,N,a\n0,11,0,12\n6108,12,6108,13\n", "more than one length for one crack"),
        ("N,a1+a2 (mm)\n0,32\n6108,34\n", "--length-from"),
    ],
)
def test_a_layout_that_cannot_be_read_is_called_what_it_is(file, content, words):
    with pytest.raises(fc.InputError, match=words):
        fc.read_rates(file(content), PLATE)


LEVELS = "max,min,count\n100,10,50\n80,20,200\n120,-12,1\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (LEVELS + ",,251\n", "is empty on line 5"),
        (LEVELS + ",30,1000\n90,9,30\n", "is empty on line 5"),
        (LEVELS + "Repeat steps 1-2 ten times\n", "Repeat steps 1-2"),
        (f"Spectrum A\n{LEVELS}\nSpectrum B\n{LEVELS}", '"Spectrum B"'),
        ("Specimen,max,min\nA,100,10\nA,80,20\nB,60,30\n", '"Specimen"'),
        ("Load\n10.5\n100\n20\n80\n-9999\n120\n30\n60\n", "9999 on line 6"),
    ],
)
def test_rows_that_may_be_no_part_of_a_sequence_are_named(file, content, words):
    assert words in said(sequence(file(content)).reading)


def test_a_mean_with_an_alternating_stress_makes_a_cycle(file):
    stage = sequence(file("Smean (ksi),Salt (ksi),Occurrences\n55,45,50\n"))
    assert (stage.cycles.values.tolist(), stage.reading.warnings) == ([[100, 10, 50]], ())


BLOCK = "ΔK (MPa√m),da/dN (mm/cycle)\n" + "".join(f"{k},{1e-8 * k**3}\n" for k in K)


@pytest.mark.parametrize(
    ("first", "second", "warns"),
    [
        ("Laboratory air", "Seawater", True),
        ("T = 20 °C", "T = 650 °C", True),
        ("Lab air, specimen CT-1", "Lab air, specimen CT-2", False),
    ],
)
def test_blocks_of_rates_under_other_conditions_are_named(file, first, second, warns):
    words = said(fitted(file(f"{first}\n{BLOCK}\n{second}\n{BLOCK}"), ratio=0.1))
    assert (f'"{second}"' in words, bool(words)) == (warns, warns)


def test_a_ratio_is_not_lent_to_another_block_in_silence(file):
    with pytest.raises(fc.InputError, match="one R stated above each block"):
        fitted(file(f"{BLOCK}R = 0.1\n\n{BLOCK}R = 0.5\n"))
    once = RATES | {"Specimen": list("AAAABBBB"), "R": [0.1] + [""] * 7}
    assert "is empty on line 6" in said(fitted(file(once)))


@pytest.mark.parametrize(
    ("top", "ratios"),
    [
        ("DeltaK,dadN,DeltaK,dadN\nMPa√m,mm/cycle,MPa√m,mm/cycle\nR=0.1,R=0.1,R=0.5,R=0.5", [0.1, 0.5]),
        ("R = 0.1\nCT-1,,CT-2,\nΔK,da/dN (mm/cycle),ΔK,da/dN (mm/cycle)", [0.1, 0.1]),
        ("Test\nLoad ratio,0.5\nPrecrack\nLoad ratio,0.1\n\nΔK,da/dN (mm/cycle),Kop,Paris fit", [0.5]),
    ],
)
def test_rates_side_by_side_have_their_own_ratios(file, top, ratios):
    rows = "".join(f"{k},{1e-8 * k**3},{k},{1.1e-8 * k**3}\n" for k in K)
    assert fitted(file(f"{top}\n{rows}")).points[:, 3] == pytest.approx(np.repeat(ratios, len(K)))


@pytest.mark.parametrize(
    "top",
    [
        "ΔKeff (MPa√m),ΔKeff (ksi√in),da/dN (mm/cycle),da/dN (in/cycle)",
        "ΔKeff,,da/dN,\nMPa√m,ksi√in,mm/cycle,in/cycle",
    ],
)
def test_a_law_may_be_given_in_two_units(file, top):
    rows = "".join(f"{k},{k / 1.0988:.3g},{1e-8 * k**3},{1e-8 * k**3 / 25.4:.3g}\n" for k in K)
    law = fc.Growth("table", file=file(f"{top}\n{rows}"))
    assert (law.rate(10), law.reading.warnings) == (pytest.approx(1e-5), ())


def test_a_slip_in_the_last_row_is_named(file):
    law = {"ΔKeff": K, "da/dN (mm/cycle)": 1e-8 * K**3 * np.where(K < 29, 1, 100)}
    assert "Check its exponent" in said(fc.Growth("table", file=file(law)).reading)
    counts = np.append(CYCLES[:-1], 10 * CYCLES[-1])
    assert "a digit too many" in said(fc.read_rates(file({"N": counts, "a": LENGTHS}), COMPACT))


@pytest.mark.parametrize("words", ["hidden rows", "struck through"])
def test_rows_that_are_set_aside_by_their_looks_are_named(tmp_path, words):
    book = openpyxl.Workbook()
    for row in [["N", "a"], *zip(CYCLES, LENGTHS, strict=True)]:
        book.active.append(row)
    book.active.row_dimensions[4].hidden = words == "hidden rows"
    book.active["B4"].font = openpyxl.styles.Font(strike=words == "struck through")
    book.save(tmp_path / "book.xlsx")
    (warning,) = fc.read_rates(tmp_path / "book.xlsx", COMPACT).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("title", "warns"),
    [
        ("Knife edges 5 mm in front of the front face", True),
        ("E = 72 GPa", True),
        ("Young's modulus (GPa): 207", False),
        ("Loads must be multiplied by 2.5", True),
    ],
)
def test_what_changes_a_compliance_is_quoted(file, title, warns):
    load, gauge = loops(2, opening=0, compliance=54.76 / 205_000 / 12.5)
    words = said(fc.read_opening(file({f"{title}\nForce (N)": load, "CMOD (mm)": gauge}), case=COMPACT))
    assert (title in words, bool(words)) == (warns, warns)


@pytest.mark.parametrize(
    ("titles", "warns"),
    [
        ("Max load: 100 kN\nTest load Pmax = 10 kN\nR = 0.1", True),
        ("Load range (full scale): 50 kN\nPmax = 10 kN\nR = 0.1", False),
        ("Pmax = 10 kN\nR = 0.1\nPrecracking:\nPmax = 8 kN\nR = 0.2", False),
        ('"Specimen A, Pmax = 10 kN, R = 0.1"', False),
        ("Max load: 10 kN\nR = 0.1", True),
    ],
)
def test_a_machines_rating_is_never_the_load_of_a_case_that_has_none(file, titles, warns):
    case = {"specimen": fc.Specimen("C(T)", 50, 10, 12.5), "material": {"modulus": 205_000, "yield_stress": 900}}
    rates = fc.read_rates(file(titled(titles)), case)
    assert rates.growth_rate == pytest.approx(1e-8 * rates.delta_k**3, rel=0.02)
    assert ("Max load" in said(rates), bool(rates.warnings)) == (warns, warns)


@pytest.mark.parametrize("mark", ['""""', "〃", "ditto"])
def test_ditto_marks_repeat_a_ratio(file, mark):
    rows = (f"{ratio},{k},{1e-8 * k**3}\n" for ratio, k in zip([0.1, *[mark] * 3, 0.5, *[mark] * 3], K, strict=True))
    assert fitted(file("R,ΔK,da/dN (mm/cycle)\n" + "".join(rows))).points[:, 3].tolist() == [0.1] * 4 + [0.5] * 4


@pytest.mark.parametrize("slipped", [slice(-2, None), slice(-6, None), slice(None, 3)])
def test_a_run_of_slipped_rates_is_named_by_its_step(file, slipped):
    ranges = np.geomspace(6, 30, 20)
    rates = 1e-8 * ranges**3 * np.exp(np.random.default_rng(0).normal(0, 0.08, 20))
    assert not fitted(file({"ΔK": ranges, "da/dN (mm/cycle)": rates}), ratio=0.1).warnings
    rates[slipped] *= 10 if slipped.start else 0.1
    assert "leave the trend" in said(fitted(file({"ΔK": ranges, "da/dN (mm/cycle)": rates}), ratio=0.1))


def test_one_remark_is_found_among_many_that_say_nothing(file):
    notes = [f"saved as {row}.png" for row in range(1000)]
    notes[700] = "Pmax = 9 kN"
    columns = {"N": 100 * np.arange(1000), "a": np.linspace(12, 30, 1000), "Notes": notes}
    assert '"Pmax = 9 kN"' in said(fc.read_rates(file(columns), COMPACT))
