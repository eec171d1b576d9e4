"""Surveying the sheets of .xlsx and .ods workbooks. Patterns do it, since an XML parser would treble the time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from string import ascii_uppercase, digits

MOST_CELLS = 50_000_000
UNCALCULATED, ERROR = "#UNCALCULATED!", "#N/A"

_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_PLACE = re.compile(rb"""\br\s*=\s*["']\$?([A-Za-z]*)\$?(\d+)""")
_TYPE = re.compile(rb"""\bt\s*=\s*["'](\w+)""")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)\b[^>]*?(?:/>|>(<(?!/)|[^<]*))")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_CALCULATED = re.compile(rb"<(?:/(?:\w+:)?f|(?:\w+:)?f\b[^>]*/)>\s*<(?:\w+:)?v>(?!0?<)")
# Nearly every program begins each cell with its place. These patterns are much quicker, and serve for such a sheet.
_PLACED = b'<c r="'
_FILLED = re.compile(_PLACED + rb'([A-Za-z]++\d++)"[^>]*+>\s*+<(?:v>[^<]|v |f|is)')
_UNPLACED = re.compile(rb'<c(?:>|\s(?!r="[A-Za-z]))')
_DOUBTFUL = (rb'"e"', rb"'e'", rb"</f>(?!<v>[^<])", rb"<f [^>]*+(?<=/)>(?!<v>[^<])", rb"<f/>")

_ODS_TAG = re.compile(rb"<table:(table-cell|table-row|covered-table-cell|table)(?=[\s/>])([^>]*+)>")
_ODS_REPEATS = re.compile(r"""-repeated\s*=\s*["'](\d+)""")
_ODS_VALUE = re.compile(r"""value\s*=|value-type=["']string""")
_ODS_ERROR = re.compile(r"""value-type=["']error""")


@dataclass
class Survey:
    """How far a sheet's values reach, and the text for those cells, by row and column from 0, that have no value."""

    rows: int = 0
    columns: int = 0
    marks: dict[tuple[int, int], str] = field(default_factory=dict)

    def add(self, row: int, column: int, mark: str = "") -> None:
        """Count a cell that is not empty."""
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1
        if mark:
            self.marks[row, column] = mark


def survey_xlsx(sheet: bytes, awaits_calculation: bool) -> Survey:
    """With `awaits_calculation`, the workbook asks to have its formulas worked out when it is opened."""
    survey = Survey()
    # A program that cannot calculate may store 0 for every formula.
    zeros_stand_in = awaits_calculation and b"f>" in sheet and not _CALCULATED.search(sheet)
    cells = _ROW_OR_CELL.finditer(sheet)
    if _PLACED in sheet and not _UNPLACED.search(sheet):
        places = b" ".join(_FILLED.findall(sheet)).upper()
        survey.rows = max(map(int, set(places.translate(None, ascii_uppercase.encode()).split())), default=0)
        survey.columns = max(map(_column_number, set(places.translate(None, digits.encode()).split())), default=0)
        cells = _doubtful_cells(sheet, (*_DOUBTFUL, rb"<f\b") if zeros_stand_in else _DOUBTFUL)
    row = column = 0
    for found in cells:
        row_keys, keys, body = found.groups()
        place = _PLACE.search(keys if row_keys is None else row_keys)
        if row_keys is not None:
            row, column = int(place[2]) if place else row + 1, 0
            continue
        row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
        if body and (mark := _xlsx_mark(keys, body, zeros_stand_in)) is not None:
            survey.add(row - 1, column - 1, mark)
    return survey


def _doubtful_cells(sheet: bytes, signs: tuple[bytes, ...]) -> Iterator[re.Match[bytes]]:
    for sign in signs:
        for found in re.finditer(sign, sheet):
            if cell := _ROW_OR_CELL.match(sheet, max(sheet.rfind(_PLACED, 0, found.start()), 0)):
                yield cell


def _xlsx_mark(keys: bytes, body: bytes, zeros_stand_in: bool) -> str | None:
    """None for an empty cell, and no text for one with a value."""
    kind, stored = _TYPE.search(keys), _VALUE.search(body)
    value = (stored[1] or b"").strip() if stored else None
    if kind and kind[1] == b"e" and value:
        return value.decode() if re.fullmatch(rb"#[A-Z/0]+[!?]", value) else ERROR
    if not _FORMULA.search(body):
        return "" if value else None
    if value == b"" and kind and kind[1] == b"str":
        return ""
    return UNCALCULATED if not value or (zeros_stand_in and value == b"0") else ""


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def survey_ods(content: bytes) -> list[Survey]:
    """Each sheet's, counting repeated rows and cells as often as they are repeated."""
    surveys: list[Survey] = []
    survey, row, rows, column = Survey(), 0, 0, 0
    for found in _ODS_TAG.finditer(content):
        tag, keys = found[1], found[2].decode("latin-1")
        repeated = "-repeated" in keys and _ODS_REPEATS.search(keys)
        repeats = int(repeated[1]) if repeated else 1
        if tag == b"table":
            survey, row, rows = Survey(), 0, 0
            if "table:name" in keys:
                surveys.append(survey)
        elif tag == b"table-row":
            row, rows, column = row + rows, repeats, 0
        else:
            column += repeats
            if "error" in keys and _ODS_ERROR.search(keys):
                _mark_block(survey, range(row, row + rows), range(column - repeats, column), ERROR)
            elif "table:formula" in keys and not _ODS_VALUE.search(keys):
                _mark_block(survey, range(row, row + rows), range(column - repeats, column), UNCALCULATED)
            elif "value" in keys:
                survey.add(row + rows - 1, column - 1)
    return surveys


def _mark_block(survey: Survey, rows: range, columns: range, mark: str) -> None:
    survey.add(rows.stop - 1, columns.stop - 1)
    # A larger sheet is going to be refused.
    if survey.rows * survey.columns <= MOST_CELLS:
        survey.marks |= {(row, column): mark for row in rows for column in columns}
