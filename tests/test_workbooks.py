"""The size of a workbook, whatever it claims; its cells that have no value; and why one is refused."""

import csv
import io
import sys
import zipfile
from pathlib import Path

import pytest

import fecrack as fc
from fecrack.reading import workbooks
from tests.cases import ROOT, fecrack_process
from tests.workbooks import archive, ods, xls, xlsb, xlsx

INPUTS = ROOT / "tests" / "data" / "inputs"
FIRST = '<row r="1"><c r="A1"><v>1</v></c></row>'
ONE = 'office:value-type="float" office:value="1"'
BLANK = '<c s="0"/>'


def sheets(content):
    return workbooks.sheets_of(content, Path("book"))


def repeated(times, cell=""):
    return f'table:number-columns-repeated="{times}" {cell}'


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_stray_cell_is_refused_under_a_cap_on_memory(tmp_path):
    import resource

    folder = INPUTS / "workbook-without-extent"
    process = fecrack_process(
        *("rates", folder / "stray-96M.xlsx", "--case", folder / "test.toml", "--out", tmp_path / "r.csv"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4_096_000_000,) * 2),
    )
    said = process.communicate()[1]
    assert process.returncode == 2 and "50,000,000 cells" in said and "row 6,006 and column 16,001" in said


TOO_LARGE = {
    "no extent": (INPUTS / "workbook-without-extent" / "stray-64M.xlsx").read_bytes(),
    "false extent": xlsx(FIRST + '<row r="9000"><c r="XFD9000"><v>1</v></c></row>'),
    "place last": xlsx(FIRST + "<row><c t='n' r='XFD9000'><v>1</v></c></row>"),
    "no places": xlsx(f'<row>{BLANK * 99}<c><v>1</v></c></row><row r="600000"><c><v>1</v></c></row>'),
    "prefixed": xlsx(FIRST + '<row r="9000"><c r="XFD9000"><v>1</v></c></row>', prefix="x:"),
    "out of order": xlsx('<row r="9000"><c r="A9000"><v>1</v></c></row><row r="1"><c r="XFD1"><v>1</v></c></row>'),
    "sheets together": xlsx(*[FIRST + '<row r="2000"><c r="XFD2000"><v>1</v></c></row>'] * 2),
    "ods values": ods((60_000, repeated(1000, ONE))),
    "ods gaps": ods((1, ONE), (60_000, ""), (1, repeated(1000), ONE)),
    "ods formulas": ods((60_000, repeated(1000, 'table:formula="of:=1"'))),
    "xlsb": xlsb({(0, 0): 1, (9000, 16_000): 1}),
    "xls": xls(*[{(0, 0): 1, (65_535, 255): 1}] * 3),
}


@pytest.mark.parametrize("form", TOO_LARGE)
def test_the_limit_holds_before_any_sheet_is_loaded(form, monkeypatch):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    with pytest.raises(fc.InputError, match="spans more than the limit of 50,000,000 cells, as sheet"):
        sheets(TOO_LARGE[form])


def test_a_format_on_a_far_cell_does_not_count(cli, tmp_path):
    folder = INPUTS / "workbook-wrong-refusals"
    assert cli("rates", folder / "formatted.xlsx", "--case", folder / "case.toml", "--out", tmp_path / "r.csv")[0] == 0
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert len(rows) == 18
    for row in rows:
        assert float(row["growth_rate"]) == pytest.approx(1e-8 * float(row["delta_k"]) ** 3, rel=0.01)


@pytest.mark.parametrize(
    "content",
    [
        xlsx(FIRST, extent="A1:XFD1048576"),
        xlsx(FIRST + '<row r="900000"><c r="XFD900000" s="0"></c></row>'),
        xlsx(FIRST + '<row r="900000"><c s="0" r="XFD900000"/></row>', prefix="x:"),
        ods((1, ONE, repeated(16_383)), (1_048_575, repeated(16_384))),
    ],
    ids=["false extent", "closed cell", "prefixed", "ods"],
)
def test_empty_cells_past_the_values_do_not_count(content):
    assert sheets(content) == {"S0": ["1"]}


def test_the_sample_of_formulas_has_a_mark_for_each():
    (lines,) = sheets((INPUTS / "workbook-wrong-refusals" / "formulas.xlsx").read_bytes()).values()
    assert lines[0] == "Cycles\ta (mm)" and [line.split("\t")[1] for line in lines[1:]] == ["#UNCALCULATED!"] * 19


@pytest.mark.parametrize("prefix", ["", "x:"])
@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ("><f>1+1</f>", "#UNCALCULATED!"),
        ("><f>1+1</f><v></v>", "#UNCALCULATED!"),
        ('><f t="shared" si="0"/>', "#UNCALCULATED!"),
        (' t="str"><f>A1</f>', "#UNCALCULATED!"),
        (' t="str"><f>""</f><v></v>', ""),
        (' t="str"><f>""</f><v/>', ""),
        ("><f>1+1</f>\n<v>2</v>", "2"),
        ("><f>1-1</f><v>0</v>", "0"),
        (' t="e"><f>1/0</f><v>#DIV/0!</v>', "#DIV/0!"),
        (' t="e"><v>#N/A</v>', "#N/A"),
        (' t="inlineStr"><is><t>t="e"</t></is>', "t=e"),
    ],
)
def test_a_cell_with_no_value_says_why(cell, text, prefix):
    read = sheets(xlsx(FIRST, f'{FIRST}<row r="3"><c r="B3"{cell}</c></row>', prefix=prefix))
    assert read["S0"] == ["1"]
    assert [line.rstrip("\t") for line in read["S1"]] == ["1", "", f"\t{text}".rstrip("\t")]


@pytest.mark.parametrize("prefix", ["", "x:"])
def test_zeros_that_stand_in_for_every_formula_are_no_values(prefix):
    def line(second):
        row = f'<row r="1"><c r="A1"><v>0</v></c><c r="B1"><f>A1</f><v>0</v></c><c r="C1"><f>2</f>{second}</c></row>'
        return sheets(xlsx(row, settings='<calcPr fullCalcOnLoad="1"/>', prefix=prefix))["S0"]

    assert line("<v>0</v>") == ["0\t#UNCALCULATED!\t#UNCALCULATED!"]
    assert line("<v>2</v>") == ["0\t0\t2"]


def test_the_other_formats_mark_their_cells_too():
    cells = {(1, 0): 1.5, (1, 1): None, (2, 1): 3}
    for write in (xls, xlsb):
        assert sheets(write({(0, 0): 7}, {}, cells)) == {"S0": ["7"], "S2": ["\t", "1.5\t#N/A", "\t3"]}
    formula = 'table:formula="of:=1"'
    error = f'{formula} office:value-type="string" office:string-value="" calcext:value-type="error"'
    content = ods((2, f"{formula} {ONE}", repeated(2, formula), error))
    assert sheets(content) == {"S0": ["1\t#UNCALCULATED!\t#UNCALCULATED!\t#N/A"] * 2}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (xls({}, stream="EncryptedPackage"), "protected by a password"),
        (ods((1, ONE), manifest="<manifest:encryption-data/>"), "protected by a password"),
        (xls({}, stream="WordDocument"), "another kind of Office file"),
        (archive({"record.csv": "1,2"}), "an archive of other files"),
        (xlsx(FIRST)[:-40], "is damaged"),
        (xls({(0, 0): 1})[:600], "is damaged"),
        (xlsx('<row r="1"><c r="A1" t="s"><v>7</v></c></row>'), "is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(content, words):
    with pytest.raises(fc.InputError, match=words):
        sheets(content)


def test_a_workbook_that_unpacks_too_far_is_not_said_to_span_too_far(monkeypatch):
    monkeypatch.setattr(workbooks, "_LARGEST_UNPACKED", 100)
    with pytest.raises(fc.InputError, match="unpacks to more than"):
        sheets(xlsx(FIRST))


def test_a_panic_in_the_library_is_a_quiet_refusal(capfd):
    with zipfile.ZipFile(io.BytesIO(xlsb({(0, 0): 1}))) as sound:
        parts = {name: sound.read(name) for name in sound.namelist()}
    # The record that states the sheet's extent is cut short.
    name = "xl/worksheets/sheet1.bin"
    parts[name] = parts[name].replace(b"\x94\x01\x10" + bytes(16), b"\x94\x01\x00")
    with pytest.raises(fc.InputError, match="is damaged"):
        sheets(archive(parts))
    assert capfd.readouterr().err == ""


def test_a_workbook_within_the_limit_but_past_the_memory_says_so(monkeypatch):
    monkeypatch.setattr(workbooks, "_CELL_BYTES", 2**60)
    with pytest.raises(fc.InputError, match="too large for the memory here"):
        sheets(xlsx(FIRST))
