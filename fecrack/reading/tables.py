"""The one reader behind every table that users bring: records, load sequences and rate tables.

It reads what spreadsheets and test machines write, and refuses what it could misread.
"""

import csv
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.textfiles import read_text

LARGEST_TABLE = 512 * 2**20
MOST_ROWS = 10_000_000

_SAMPLE_LINES = 400
_LONGEST_LINE = 100_000
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eEdD][-+]?\d+)?")
_NOT_A_VALUE = re.compile(r"[-+]?(?:nan|inf(?:inity)?|n/?a|null|none)|#[A-Z/0]+[!?]?", re.IGNORECASE)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|//|%\s|!|```|\"?sep=.\"?$")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}


@dataclass(frozen=True)
class Table:
    """The data lines of a file, with all that was written above each column in `labels`."""

    path: Path
    labels: list[str]
    header: list[str]
    notes: str
    numeric: list[int]
    lines: list[str]
    line_numbers: Sequence[int]
    separator: str | None

    def error(self, problem: str, row: int | None = None) -> InputError:
        """An error that names the file, and the line of a data row counted from 0."""
        where = "" if row is None else f", line {self.line_numbers[row]} (data row {row + 1})"
        return InputError(f"{self.path}{where}", problem)

    def matching(self, pattern: str) -> list[int]:
        """The columns whose label holds this pattern, in any letter case."""
        return [column for column, label in enumerate(self.labels) if re.search(pattern, label, re.IGNORECASE)]

    def numbers(self, columns: Sequence[int]) -> Floats:
        """These columns, one row per data line. Every cell must be a finite number."""
        values = self._plain_numbers(columns)
        if values is None:
            values = self._spelled_numbers(columns)
        for row, place in np.argwhere(~np.isfinite(values))[:1]:
            raise self._bad_cell(row, columns[place])
        return values

    def _plain_numbers(self, columns: Sequence[int]) -> Floats | None:
        lines = self.lines
        # Decimal commas with no point anywhere, and a comma that cannot mark thousands, are plain too.
        if self.separator != "," and not any("." in line for line in lines):
            sample = (_split(line, self.separator) for line in lines[:_SAMPLE_LINES])
            if any(
                _marks_decimals(cells[column], ",") for cells in sample for column in columns if column < len(cells)
            ):
                lines = [line.replace(",", ".") for line in lines]
        try:
            return np.loadtxt(lines, delimiter=self.separator, usecols=columns, quotechar='"', comments=None, ndmin=2)
        except ValueError:
            return None

    def _spelled_numbers(self, columns: Sequence[int]) -> Floats:
        cells = []
        for row, line in enumerate(self.lines):
            fields = _split(line, self.separator)
            for column in columns:
                if column >= len(fields) or not _NUMBER.fullmatch(fields[column]):
                    raise self._bad_cell(row, column)
                cells.append(fields[column])
        decimal = self._decimal_mark(cells, len(columns))
        thousands = re.compile(rf"(?<=\d)[ '{'.' if decimal == ',' else ','}](?=\d{{3}}(?!\d))")
        values = np.empty(len(cells))
        for place, cell in enumerate(cells):
            try:
                values[place] = float(thousands.sub("", cell).replace(decimal, ".").lower().replace("d", "e"))
            except ValueError:
                raise self._bad_cell(place // len(columns), columns[place % len(columns)]) from None
        return values.reshape(-1, len(columns))

    def _decimal_mark(self, cells: list[str], per_row: int) -> str:
        first = {mark: next((k for k, cell in enumerate(cells) if _marks_decimals(cell, mark)), None) for mark in ".,"}
        point, comma = first["."], first[","]
        if point is not None and comma is not None:
            problem = f'mixes decimal points ("{cells[point]}") and commas ("{cells[comma]}"); use one of them'
            raise self.error(problem, max(point, comma) // per_row)
        unclear = next((place for place, cell in enumerate(cells) if "," in cell), None)
        if point is None and comma is None and unclear is not None:
            problem = f'the comma in "{cells[unclear]}" may mark decimals or thousands; save without thousands marks'
            raise self.error(problem + " and with decimal points", unclear // per_row)
        return "." if comma is None else ","

    def _bad_cell(self, row: int, column: int) -> InputError:
        fields = _split(self.lines[row], self.separator)
        content = f'holds "{fields[column][:40]}"' if column < len(fields) and fields[column] else "is empty"
        name = f' ("{self.labels[column]}")' if self.labels[column] else ""
        return self.error(f"column {column + 1}{name} {content}; put a finite number there or remove the row", row)


def read_table(path: str | os.PathLike[str], *, numbered_columns: bool = False) -> Table:
    """Find the separator, the header and the data of a file. With `numbered_columns`, headings may be numbers."""
    path = Path(path)
    text = read_text(path, LARGEST_TABLE)
    if text.count("\n") > MOST_ROWS + _SAMPLE_LINES:
        raise InputError(str(path), f"has more than the limit of {MOST_ROWS:,} rows; split it or thin it out")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    everything = text.split("\n")
    if max(map(len, everything)) > _LONGEST_LINE:
        raise InputError(str(path), f"has a line of over {_LONGEST_LINE:,} characters; put one row on each line")
    kept = [
        number
        for number, line in enumerate(everything, 1)
        if (bare := line.strip(' \t,;|"')) and not _COMMENT.match(bare)
    ]
    lines = [everything[number - 1] for number in kept]
    separator = _separator(path, lines)
    start, numeric, width = _find_data(path, lines, separator, numbered_columns)
    above = [line for line in everything[: kept[start] - 1] if line.strip(" \t,;|")]
    headings = _headings(lines[:start], above, separator, width)
    labels = [" ".join(row[column] for row in headings if column < len(row)).strip() for column in range(width)]
    header = _split(lines[start - 1], separator) if start else []
    table = Table(path, labels, header, "\n".join(above), numeric, lines[start:], kept[start:], separator)
    _check_widths(table, max((len(row) for row in headings), default=width))
    return table


def _split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without empty ones at its end."""
    if '"' in line:
        cells = next(
            csv.reader(
                [line if separator else " ".join(line.split())],
                delimiter=separator or " ",
                skipinitialspace=True,
            )
        )
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _marks_decimals(cell: str, mark: str) -> bool:
    """Whether `mark` can only be this number's decimal mark."""
    last = max(cell.rfind("."), cell.rfind(","))
    return last >= 0 and cell[last] == mark and not _GROUPED[mark].fullmatch(cell)


def _separator(path: Path, lines: list[str]) -> str | None:
    """None stands for runs of spaces and tabs."""
    sample = [re.sub(r'"[^"]*"', "0", line) for line in lines[-_SAMPLE_LINES:] if re.search(r"\d", line)]
    sample = sample[len(sample) // 2 :]
    if not sample:
        raise InputError(str(path), "holds no rows of numbers; export the data again")

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample)

    for separator in ";|":
        if mostly(re.escape(separator)):
            return separator
    if mostly(r"\S *\t *\S") and not mostly(r"\t *\t *\S|,\t"):
        return "\t"
    if not any("," in line for line in sample) or mostly(r"^\s*[-+\d,eE]*\d(\s+[-+]?\d[-+\d,eE]*)+\s*$"):
        return None
    if not all(re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in sample):
        return ","
    # Whole numbers round one comma: two columns, or one with decimal commas.
    heading = next((line for line in reversed(lines[:_SAMPLE_LINES]) if re.search(r"[^\W\deE]", line)), None)
    if heading is not None:
        return "," if "," in heading.strip(", ") else None
    if not all("," in line for line in sample):
        return None
    raise InputError(str(path), f'"{sample[0].strip()}" may be two columns or one number with a decimal comma; '
                     "add a header row, or save with decimal points")  # fmt: skip


def _find_data(path: Path, lines: list[str], separator: str | None, numbered: bool) -> tuple[int, list[int], int]:
    """The first data line, the columns that hold numbers, and the number of columns."""

    def numeric(line: str) -> tuple[int, ...]:
        cells = _split(line, separator)
        return tuple(k for k, cell in enumerate(cells) if _NUMBER.fullmatch(cell) or _NOT_A_VALUE.fullmatch(cell))

    tail = lines[-_SAMPLE_LINES:]
    patterns = Counter(filter(None, map(numeric, reversed(tail))))
    if not patterns:
        raise InputError(str(path), "holds no rows of numbers; put each number in a cell of its own")
    columns = patterns.most_common(1)[0][0]
    start = next(row for row, line in enumerate(lines) if set(columns) <= set(numeric(line)))
    # A damaged first row must be reported, not taken for a heading.
    while start and set(columns) & set(before := numeric(lines[start - 1])):
        numbered_heading = numbered and len(before) == len(columns) - 1 > 1
        numbered_heading &= separator is None or columns[0] not in before
        numbered_heading &= start == 1 or len(numeric(lines[start - 2])) < len(before)
        cells = _split(lines[start - 1], separator)
        if numbered_heading and all(abs(float(cells[k].replace(",", "."))) < 1.001 for k in before):
            break
        start -= 1
    return (
        start,
        list(columns),
        max(len(_split(line, separator)) for line in tail if numeric(line) == columns),
    )


def _headings(titles: list[str], above: list[str], separator: str | None, width: int) -> list[list[str]]:
    """The rows of names and units just above the data; failing those, a comment that names the columns."""
    rows: list[list[str]] = []
    for line in reversed(titles[-3:] or [line.lstrip("#/%! ") for line in above[-1:]]):
        # A unit in brackets belongs to the name before it.
        cells = _split(line if separator else re.sub(r"\s+(?=[(\[])", "", line), separator)
        spans = len(cells) == width if separator is None or not titles else len(cells) >= min(width, 2) or not rows
        if not spans or (rows and any(cell.endswith(":") or _NUMBER.fullmatch(cell) for cell in cells)):
            break
        rows.insert(0, cells)
    return rows


def _check_widths(table: Table, named: int) -> None:
    """Refuse rows that an unquoted comma or a space inside a number has cut into too many cells."""
    separator, width = table.separator, len(table.labels)
    if 1 < named <= table.numeric[-1] and not all(_NUMBER.fullmatch(cell) for cell in table.header):
        raise table.error(f"has {width} cells under {named} headings; if commas mark decimals or thousands, "
                          "save with semicolons between the columns", 0)  # fmt: skip
    if separator is not None:
        suspects = (row for row, line in enumerate(table.lines) if line.count(separator) >= width)
    else:
        suspects = (row for row, line in enumerate(table.lines) if len(line.split()) != width)
    for row in suspects:
        count = len(_split(table.lines[row], separator))
        if count > max(width, named) or (separator is None and count != width):
            raise table.error(f"has {count} cells where the others have {width}; mend or remove the row", row)
    usual = Counter(len(_split(line, separator)) for line in table.lines[-_SAMPLE_LINES:]).most_common(1)[0][0]
    for row, line in enumerate(table.lines if usual < named and separator == "," else ()):
        cells = _split(line, separator)
        if len(cells) > usual and _NUMBER.fullmatch(cells[-1]) and re.search(r"(^|,)[-+]?\d{1,3},\d{3}\b", line):
            raise table.error("may hold a thousands comma; save without thousands marks", row)
