"""The files in data/inputs, each of which was once misread or refused, and others of their kinds."""

import json
import math

import numpy as np
import openpyxl
import pytest
from scipy.integrate import quad

import fecrack as fc
from tests.cases import ROOT, SMALL_CASE
from tests.records import INCH, KSI

INPUTS = ROOT / "tests" / "data" / "inputs"
KSI_ROOT_INCH = KSI * math.sqrt(INCH / 1000)


def life(coefficient, exponent, stress_range, width, start, end):
    """Of an M(T) whose crack never shuts."""

    def per_mm(a):
        return (
            1 / coefficient / (stress_range * math.sqrt(math.pi * a / 1000 / math.cos(math.pi * a / width))) ** exponent
        )

    return quad(per_mm, start, end)[0]


def opening_of(cli, file, *options):
    status, printed = cli("opening", INPUTS / file, "--json", *options)
    assert status == 0, printed
    return json.loads(printed)


@pytest.mark.parametrize(
    ("file", "loops"),
    [
        ("opening-several-crack-lengths/closure.csv", 2),
        ("opening-mts-blocks/record.dat", 2),
        ("opening-reads-stroke/record.csv", 1),
        ("opening-50-points-per-cycle/record.csv", 1),
        ("opening-xlsx/record.xlsx", 1),
    ],
)
def test_records_open_at_the_right_level(cli, file, loops):
    values = opening_of(cli, file)
    assert [each["opening_ratio"] for each in (values, *values["loops"])] == pytest.approx(
        [0.395] * (1 + loops), abs=0.005
    )


def test_the_columns_that_were_read_are_named(cli):
    _, printed = cli("opening", INPUTS / "opening-reads-stroke/record.csv")
    assert 'gauge: column 3 "BFS (με)", -800 to -128' in printed
    assert 'not used: column 1 ("Displacement (mm)")' in printed


def test_a_ramp_is_no_part_of_the_first_cycle(cli):
    values = opening_of(cli, "opening-ramp-from-zero/from_zero.csv")
    assert [values[name] for name in ("ratio", "cycles", "opening_ratio", "dropped")] == pytest.approx([0.5, 3, 0.5, 1])


def test_a_lag_is_named_and_can_be_removed(cli):
    values = opening_of(cli, "opening-hysteresis/lag5.csv")
    assert "lagged the load by 5.0°" in values["warnings"][0]
    values = opening_of(cli, "opening-hysteresis/lag5.csv", "--remove-lag")
    assert (values["opening_ratio"], values["adjusted_compliance_ratio"]) == pytest.approx((0.1, 1), abs=0.002)


@pytest.mark.parametrize("case", sorted(INPUTS.glob("rate-table-*/*.toml")), ids=lambda path: path.stem)
def test_rate_tables_give_the_life_of_their_law(case):
    assert life(1e-7, 3, 20, 100, 10, 12) == pytest.approx(357_203, abs=1)
    assert fc.run(case).cycles[-1] == pytest.approx(357_203, rel=1e-3)


@pytest.mark.parametrize("name", ["sequence-wrong-column/cycle_number", "sequence-count-line/counted"])
def test_sequences_give_the_life_of_their_plain_form(name):
    case = fc.read_case(INPUTS / f"{name}.toml")
    plain = case.replace(load=case.load[0].replace(file=next(INPUTS.glob(f"{name}_right.*"))))
    assert fc.run(case).cycles[-1] == fc.run(plain).cycles[-1]


def test_an_afgrow_spectrum_is_its_levels(tmp_path):
    levels = [[1, 0.1, 1], [0.7, 0.1, 500], [0.5, 0.2, 2000]]
    stage = fc.read_case(INPUTS / "sequence-afgrow-sub/block.toml").load[0]
    assert stage.cycles.values.tolist() == levels
    (tmp_path / "wing.sp3").write_text("Wing root, 1000 hours\nFlight\nBLOCKED\n2\n")
    (tmp_path / "wing01.sub").write_text("1 1\n1.0 0.1 1\n2\t1\n0.7\t0.1\t500\n")
    (tmp_path / "WING02.SUB").write_text("3 1\n0.5 0.2 2000\n")
    assert stage.replace(file=tmp_path / "wing.sp3").cycles.values.tolist() == levels
    (tmp_path / "wing01.sub").write_text("1 3\n1.0 0.1 1\n0.7 0.1 500\n")
    with pytest.raises(fc.InputError, match="announces 3 levels, but 2 follow"):
        stage.replace(file=tmp_path / "wing.sp3")


def test_a_law_in_inches_warns_until_its_unit_of_k_is_given(tmp_path):
    case = fc.read_case(INPUTS / "paris-inch-coefficient/case.toml")
    assert any(
        "k_unit" in warning for warning in fc.run(case.replace(growth=case.growth.replace(exponent=3.5))).warnings
    )
    result = fc.run(case.replace(growth=case.growth.replace(k_unit="ksi*sqrt(in)")), tmp_path)
    right = life(1e-8 * INCH / KSI_ROOT_INCH**3.5, 3.5, 3 * KSI, 4 * INCH, 0.5 * INCH, 0.7 * INCH)
    assert (right, result.cycles[-1]) == pytest.approx((118_510, 118_510), rel=1e-3)
    assert not result.warnings
    assert fc.load_result(tmp_path).case.growth.rate(5) == result.case.growth.rate(5)


def test_every_constant_of_a_law_can_be_in_any_unit_of_k():
    own = fc.Growth("newman", coefficient=1e-7, exponent=3, threshold=2, toughness=50)
    size = math.sqrt(1e-3)
    other = own.replace(k_unit="N/mm^1.5", coefficient=1e-7 * size**3, threshold=2 / size, toughness="50 MPa√m")
    table = fc.Growth("table", points=[[2 / size, 1e-7], [20 / size, 1e-4]], k_unit="MPa√mm")
    for law in (other, other.replace(measure="contact-k"), fc.Growth(**other.to_dict())):
        assert law.rate([2.5, 20], 30) == pytest.approx(own.rate([2.5, 20], 30))
    assert table.rate(4) == pytest.approx(8e-7)
    block = fc.Block(cycles=[[1, 0, 1], [0.7, 0.2, 5]], max_stress=100, until=10.2)
    case = fc.read_case(INPUTS / "sequence-count-line/counted.toml").replace(load=block)
    assert fc.run(case.replace(growth=other)).cycles[-1] == pytest.approx(
        fc.run(case.replace(growth=own)).cycles[-1], rel=1e-3
    )


def test_a_case_in_pascals_is_refused_with_its_unit(cli, tmp_path):
    status, printed = cli("run", INPUTS / "case-in-pascals/case.toml", "--out", tmp_path)
    assert (status, 'write "7.2e+10 Pa"' in printed) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("yield_stress = 430", "yield_stress = 430e6", r'yield_stress: .* "4.3e\+08 Pa"'),
        ("modulus = 70000", "modulus = 10.2e6", "modulus: .* psi"),
        ("yield_stress = 430", "yield_stress = 62000", "yield_stress: .* psi"),
        ("70000\npoisson = 0.3\nyield_stress = 430\ntangent_modulus = 700", "70\nyield_stress = 0.43", '"70 GPa"'),
        ("exponent = 3", 'exponent = 3\nlaw = "newman"\ntoughness = 950', r"toughness: .*sqrt\(mm\)"),
        ("coefficient = 1e-7\nexponent = 3", 'law = "table"\npoints = [[32, 1e-7], [3200, 0.1]]', r"N/mm\^1.5"),
        ("coefficient = 1e-7\nexponent = 3", 'law = "table"\npoints = [[5, 12], [50, 12e3]]', "nm/cycle"),
    ],
)
def test_other_values_that_no_material_has_are_refused(tmp_path, old, new, words):
    (tmp_path / "case.toml").write_text(f"{SMALL_CASE}[growth]\ncoefficient = 1e-7\nexponent = 3".replace(old, new))
    with pytest.raises(fc.InputError, match=words):
        fc.run(tmp_path / "case.toml")


def test_a_coefficient_in_metres_is_warned_of():
    case = fc.read_case(INPUTS / "paris-inch-coefficient/case.toml")
    assert "not m/cycle" in fc.run(case.replace(growth=fc.Growth(coefficient=1e-10, exponent=3))).warnings[0]


def test_a_run_prints_and_stores_what_it_read(cli, tmp_path):
    _, printed = cli("run", INPUTS / "rate-table-unknown-units/n_mm15.toml", "--out", tmp_path, "--quiet")
    assert 'ΔK: column 1 "delta K (N/mm^1.5)", 31.6228 to 3162.28 N/mm^1.5' in printed
    stored = json.loads((tmp_path / "summary.json").read_text())["read"]["growth"]
    assert (stored["rows"], stored["columns"][1]["unit"], stored["columns"][1]["highest"]) == (5, "mm/cycle", 0.1)
    assert fc.load_result(tmp_path).summary()["read"]["growth"] == stored


def sequence(tmp_path, content, **keys):
    (tmp_path / "loads.txt").write_text(content, "utf-8")
    return fc.Sequence(file=tmp_path / "loads.txt", max_stress=100, until=12, **keys).cycles.values.tolist()


def rows(form, numbers=(1, 2, 3, 4, 5)):
    return "".join(form.format(n=number, max=100 - 10 * place) + "\n" for place, number in enumerate(numbers))


ONE_EACH = [[100 - 10 * place, 10, 1] for place in range(5)]
TWO_LEVELS = [[100, 10, 1], [50, 10, 20]]


@pytest.mark.parametrize(
    ("content", "keys", "right"),
    [
        ("Cycles,max,min\n" + rows("{n},{max},10"), {}, ONE_EACH),
        ("N,max,min\n" + rows("{n},{max},10", range(501, 506)), {}, ONE_EACH),
        ("Cycle,max,min\n1,100,10\n2,90,10\n", {}, ONE_EACH[:2]),
        (rows("{n} {max} 10"), {}, ONE_EACH),
        (rows("{n} {max} 10 1"), {}, ONE_EACH),
        ("Time (min),Max load,Min load,Max disp,Min disp\n" + rows("{n}.5,{max},10,0.3,0.1"), {}, ONE_EACH),
        ("count,max,min\n" + rows("{n},{max},10"), {"count_column": "none"}, ONE_EACH),
        ("a,b,c\n" + rows("10,{max},1"), {"max_column": "b", "min_column": 1, "count_column": "C"}, ONE_EACH),
        ("Cumulative cycles,max,min\n1,100,10\n21,50,10\n", {}, [[100, 10, 1], [50, 10, 20]]),
        ("Mean stress,Amplitude,Cycles\n55,45,1\n30,20,20\n", {}, [[100, 10, 1], [50, 10, 20]]),
        ("Pmax,R,Cycles\n100,0.1,1\n50,0.2,20\n", {}, [[100, 10, 1], [50, 10, 20]]),
        ("Cycles  Max load  Min load\n1000 100 10\n", {}, [[100, 10, 1000]]),
        ("2\n100 10 1\n50 10 20\n", {}, [[100, 10, 1], [50, 10, 20]]),
        ("Point,S\n1,10\n2,100\n3,10\n4,90\n", {}, ONE_EACH[:2]),
        ("Point,Peak-valley\n1,10\n2,100\n3,10\n4,90\n", {}, ONE_EACH[:2]),
        ("1 10\n2 100\n3 10\n4 90\n", {}, ONE_EACH[:2]),
        ("4\n10.5\n100\n10.5\n90\n", {}, [[100, 10.5, 1], [90, 10.5, 1]]),
        ("4.0e0\n0.1\n1.0\n0.1\n0.9\n", {}, [[1, 0.1, 1], [0.9, 0.1, 1]]),
        ("4.0\n0.5\n4.0\n0.5\n", {}, [[4, 0.5, 1], [4, 0.5, 1]]),
        ("10\n100\n10\n90\nEND\n", {}, ONE_EACH[:2]),
        ("Level,max,min,count\nA,100,10,1\nB,50,10,20\nTotal,150,20,21\n", {}, TWO_LEVELS),
        ("N,max,min,count\n1,100,10,1\n21,50,10,20\n", {}, TWO_LEVELS),
        ("Max (%),Min (%),Number of half cycles\n100,10,2\n50,10,40\n", {}, TWO_LEVELS),
        ("max,min,Reversals\n100,10,2\n50,10,40\n", {}, TWO_LEVELS),
        ("Mean,Amplitude (p-p),Cycles\n55,90,1\n30,40,20\n", {}, TWO_LEVELS),
        ("Mean,Peak to peak,Cycles\n55,90,1\n30,40,20\n", {}, TWO_LEVELS),
        ("Mean,Half range,Cycles\n55,45,1\n30,20,20\n", {}, TWO_LEVELS),
        ("Max,Range,Cycles\n100,90,1\n50,40,20\n", {}, TWO_LEVELS),
        ("Max,Amplitude,Cycles\n100,45,1\n50,20,20\n", {}, TWO_LEVELS),
        ("Range,R,Cycles\n90,0.1,1\n40,0.2,20\n", {}, TWO_LEVELS),
        ("Amplitude,R,Cycles\n45,0.1,1\n20,0.2,20\n", {}, TWO_LEVELS),
        ("4\n100\n10\n90\n4\n", {"load_column": 1}, [[90, 10, 1], [100, 4, 1]]),
    ],
)
def test_an_index_or_a_running_count_is_never_a_load_or_a_count(tmp_path, content, keys, right):
    assert sorted(sequence(tmp_path, content, **keys)) == sorted(right)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("count,max,min\n" + rows("{n},{max},10"), "count_column"),
        ("cycles,max,min\n" + rows("{n},{max},10", range(100, 600, 100)), "running count"),
        ("Cycle number,max,min\n" + rows("{n},{max},10", (1, 2, 50, 51, 900)), "running count"),
        (rows("{max} 10 {n}"), "running count"),
        ("Cycles Max load Min load\n1000 100 10\n", "does not say which"),
        ("Mean stress,Time\n50,1\n60,2.5\n40,3\n", "does not say which"),
        ("1\n2\n3\n4\n5\n", "only a running count"),
        ("4\n100\n10\n90\n4\n", "may be a count"),
        ("1200\n0.0\n1.0\n0.2\n0.7\n", "may be a count"),
        ("0.0\n1.0\n0.2\n0.7\n-999\n", "may be a count or a marker"),
        ("0.0\n1.0\n0.2\n0.7\n-999.0\n", "may be a count or a marker"),
        ("4\n250\n0.0\n1.0\n0.2\n0.7\n", "may be a count"),
        ("4\n0.0\n1.0\n0.2\n0.7\n2\n0.1\n0.8\n", "may be a count"),
        ("Cycles,max,min\n" + rows("{n},{max},10", (1, 2, 3, 5, 6)), "running count"),
        ("Cycles,max,min\n" + rows("{n},{max},10", (1, 2, 3, 1, 2, 3)), "running count"),
        ("max,min,Cycles,Repeats\n100,10,1,1\n50,10,10,2\n", "more than one column"),
        ("max,min,count\n100,10,1x\n50,10,20x\n", 'holds "1x"'),
        ("Mean,Amplitude (rms)\n55,45\n", "rms"),
        ("Range,R\n55,1\n", "R = 1"),
        ("max (kN),min (MPa)\n100,10\n", "unlike kinds"),
    ],
)
def test_a_sequence_that_may_mean_two_things_is_refused(tmp_path, content, words):
    with pytest.raises(fc.InputError, match=words):
        sequence(tmp_path, content)


@pytest.mark.parametrize(
    ("above", "keys", "words"),
    [
        ("# K in ksi√in\ndK,da/dN (mm/cycle)", {}, "in a remark"),
        ("# converted from da/dN (in/cycle)\ndK,da/dN", {}, "rate_unit"),
        ("dK (hbar√mm),da/dN (mm/cycle)", {}, "k_unit"),
        ("dK (ksi√in),da/dN (mm/cycle)", {"k_unit": "MPa√m"}, "mend one of them"),
        ("Units: English\ndK,da/dN (mm/cycle)", {}, "in a remark"),
        ("dKksi,da/dN (mm/cycle)", {}, "k_unit"),
        ("dK/2,da/dN (mm/cycle)", {}, "delta_k_column"),
        ("K amplitude,da/dN (mm/cycle)", {}, "delta_k_column"),
        ("Kmax,da/dN (mm/cycle)", {}, "delta_k_column"),
        ("dK,da/dN (mm/cycle)", {"k_unit": "MPa"}, "unit of stress"),
    ],
)
def test_a_rate_table_with_a_doubtful_unit_is_refused(tmp_path, above, keys, words):
    (tmp_path / "rates.csv").write_text(f"{above}\n2,1e-6\n20,1e-3\n", "utf-8")
    with pytest.raises(fc.InputError, match=words):
        fc.Growth("table", file=tmp_path / "rates.csv", **keys)


@pytest.mark.parametrize(
    "content",
    ["2,1e-6\n20,1e-3\n# dK in ksi√in", "2,1e-6\n20,1e-3\ndK in ksi√in", "2,1e-6,ksi√in\n20,1e-3,ksi√in"],
)
def test_a_unit_below_or_beside_the_rows_is_not_passed_over(tmp_path, content):
    (tmp_path / "rates.csv").write_text(f"dK,da/dN (mm/cycle),note\n{content}\n", "utf-8")
    with pytest.raises(fc.InputError, match="in a remark"):
        fc.Growth("table", file=tmp_path / "rates.csv")


def test_a_rate_tables_choices_can_be_overridden(tmp_path):
    (tmp_path / "rates.csv").write_text("x (hbar√mm),y,z\n2,1,5\n20,1000,6\n", "utf-8")
    keys = {"delta_k_column": "x", "rate_column": 2, "k_unit": "ksi√in", "rate_unit": "1e-9 m/cycle"}
    law = fc.Growth("table", file=tmp_path / "rates.csv", **keys)
    assert law.rate(4 * KSI_ROOT_INCH) == fc.Growth(**law.to_dict()).rate(4 * KSI_ROOT_INCH) == pytest.approx(8e-6)


def test_a_workbook_with_two_tables_must_be_told_which(tmp_path):
    book = openpyxl.Workbook()
    for name, slowness in (("Air", 1), ("Vacuum", 10)):
        sheet = book.create_sheet(name)
        for row in (["dK", "da/dN (m/cycle)"], [2, 1e-9 / slowness], [20, 1e-6 / slowness]):
            sheet.append(row)
    book.save(tmp_path / "rates.xlsx")
    with pytest.raises(fc.InputError, match='"Air", "Vacuum"'):
        fc.Growth("table", file=tmp_path / "rates.xlsx")
    assert fc.Growth("table", file=tmp_path / "rates.xlsx", sheet="vacuum").rate(4) == pytest.approx(8e-7)
    book["Air"]["XFD1048576"] = 1
    book.save(tmp_path / "rates.xlsx")
    with pytest.raises(fc.InputError, match="stray cell"):
        fc.Growth("table", file=tmp_path / "rates.xlsx")


def test_a_count_with_thousands_points_follows_the_other_columns(tmp_path):
    assert np.array(sequence(tmp_path, "max;min;count\n1,5;0,25;10.000\n1,25;0,5;500\n"))[:, 2].tolist() == [
        10_000,
        500,
    ]
