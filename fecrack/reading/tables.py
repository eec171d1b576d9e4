"""The rows of numbers in a file, with the headings above them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.errors import InputError
from fecrack.reading.asides import as_words, without_precracking
from fecrack.reading.cells import NOT_A_VALUE, NUMBER, SAMPLE_LINES, UNCALCULATED, marks_decimals, split
from fecrack.reading.headings import Heading
from fecrack.reading.hints import hints_in
from fecrack.reading.statements import Statement, statements_in

# Of a longer table, only this many rows are searched for the words and numbers that stand beside its main columns.
_MOST_ROWS_SEARCHED = 50_000
_DIGITS = re.compile(r"\d+")


@dataclass(frozen=True)
class Table:
    """The data lines of a file or a sheet.

    `header` is the last line of headings as written. `notes` holds the other lines above the data, `footer` those
    below it, `comments` those among it with the row that follows each, and `elsewhere` the words beside it or on other
    sheets. Where headings or captions come again, `blocks` has the row at which each block starts, with the lines above
    that block. `warnings` names the rows and sheets that were passed over.
    """

    source: str
    headings: list[Heading]
    header: list[str]
    notes: list[str]
    numeric: list[int]
    lines: list[str]
    line_numbers: Sequence[int]
    separator: str | None
    blocks: dict[int, list[str]] = field(default_factory=dict)
    footer: Sequence[str] = ()
    comments: Sequence[tuple[int, str]] = ()
    elsewhere: Sequence[str] = ()
    warnings: Sequence[str] = ()
    _parsed: dict[tuple[int, bool], Floats] = field(default_factory=dict, init=False)

    @property
    def labels(self) -> list[str]:
        """All that was written above each column."""
        return [heading.label for heading in self.headings]

    @property
    def headed(self) -> bool:
        """Whether any column has a heading."""
        return any(self.labels)

    @cached_property
    def other_cells(self) -> dict[int, dict[int, str]]:
        """For each column that is not one of numbers, its filled cells by their rows."""
        found: dict[int, dict[int, str]] = {k: {} for k in range(len(self.headings)) if k not in self.numeric}
        for row in range(0, len(self.lines), 1 + len(self.lines) // _MOST_ROWS_SEARCHED) if found else ():
            for column, cell in enumerate(split(self.lines[row], self.separator)):
                if cell and column in found:
                    found[column][row] = cell
        return found

    @cached_property
    def remarks(self) -> list[tuple[int, str]]:
        """All the words beside the headings, each with the first row that it can speak of."""
        lines = [(0, line) for line in (*without_precracking(self.notes), *self.footer)]
        lines += [(row, line) for row, notes in self.blocks.items() for line in without_precracking(notes)]
        remarks = [(row, as_words(line, self.separator)) for row, line in (*lines, *self.comments)]
        for cells in self.other_cells.values():
            remarks += _worth_reading(cells)
        return list(dict.fromkeys([*remarks, *((0, words) for words in without_precracking(self.elsewhere))]))

    @cached_property
    def statements(self) -> list[Statement]:
        """What the remarks and the headings state. Each remark holds until the next one about its quantity."""
        said = [(row, statements_in(words) + hints_in(words)) for row, words in self.remarks]
        found = [each._replace(first=row) for row, statements in said for each in statements]
        # Where blocks each have a caption below them, the last is no title.
        below = [each for line in self.footer for each in statements_in(as_words(line, self.separator))]
        among = {each.quantity for each in found if each.first}
        found = [each._replace(hint=True) if each in below and each.quantity in among else each for each in found]
        for quantity in {each.quantity for each in found}:
            starts = sorted({each.first for each in found if each.quantity == quantity})
            ends = dict(pairwise(starts))
            found = [
                each._replace(end=ends[each.first]) if each.quantity == quantity and each.first in ends else each
                for each in found
            ]
        headed = [(column, each) for column, heading in enumerate(self.headings) for each in heading.statements]
        return found + [each._replace(column=column) for column, each in headed]

    def head(self, rows: int) -> "Table":
        """With only its first rows, which are quick to read."""
        return replace(self, lines=self.lines[:rows])

    def saying(self, *patterns: str) -> str | None:
        """The first remark that holds words of each of these patterns, in any order, as a message quotes it."""
        for _, words in self.remarks:
            if all(re.search(pattern, words, re.IGNORECASE) for pattern in patterns):
                return quoted(words)
        return None

    def error(self, problem: str, row: int | None = None) -> InputError:
        """An error that names the file, and the line of a data row counted from 0."""
        where = "" if row is None else f", line {self.line_numbers[row]} (data row {row + 1})"
        return InputError(f"{self.source}{where}", problem)

    def named(self, column: int) -> str:
        """A column, as a message calls it."""
        return f"column {column + 1}" + (f' ("{self.labels[column]}")' if self.labels[column] else "")

    def texts(self, column: int) -> list[str]:
        """A column's cells as they are written."""
        rows = (split(line, self.separator) for line in self.lines)
        return [cells[column] if column < len(cells) else "" for cells in rows]

    def numbers(self, columns: Sequence[int], *, blanks: bool = False) -> Floats:
        """These columns, one row per data line. Every cell must be a finite number, or with `blanks` may be empty."""
        values = self._plain_numbers(columns)
        if values is None:
            values = self._spelled_numbers(columns, blanks)
        for row, place in np.argwhere(np.isinf(values) if blanks else ~np.isfinite(values))[:1]:
            raise self._bad_cell(row, columns[place])
        return values

    def column(self, column: int, *, blanks: bool = False) -> Floats:
        """One column of numbers, which is parsed only once."""
        if (column, blanks) not in self._parsed:
            self._parsed[column, blanks] = self.numbers([column], blanks=blanks)[:, 0]
        return self._parsed[column, blanks]

    def filled_down(self, column: int, needed: Bools | None = None) -> Floats:
        """A column whose value may be written only in the first row of each group, as in a merged cell.

        Only the `needed` rows must have a value.
        """
        values = self.column(column, blanks=True)
        if not np.isnan(values if needed is None else values[needed]).any():
            return values
        blank = np.array([not cell for cell in self.texts(column)])
        # Where a value is written again in the next row, an empty cell is a slip.
        if blank[0] or (np.isnan(values) & ~blank).any() or (values[1:] == values[:-1]).any():
            return self.column(column)
        return values[np.maximum.accumulate(np.where(blank, 0, np.arange(len(values))))]

    def doubtful_point(self, column: int) -> str | None:
        """A cell such as 1.000 among whole numbers, if nothing shows that its point is no thousands mark."""
        if self.separator == "," or any(marks_decimals(cell, mark) for cell in self._sample for mark in ".,"):
            return None
        cells = self.head(SAMPLE_LINES).texts(column)
        # A format that writes 5 with no decimals would not write 1.000 or 1.500 with three.
        if not any(re.fullmatch(r"-?[1-9]\d{0,2}", cell) for cell in cells):
            return None
        return next((cell for cell in cells if re.fullmatch(r"-?[1-9]\d{0,2}\.\d\d0", cell)), None)

    def _plain_numbers(self, columns: Sequence[int]) -> Floats | None:
        lines = self.lines
        # Decimal commas with no point anywhere, and a comma that cannot mark thousands, are plain too.
        if self.separator != "," and any(marks_decimals(cell, ",") for cell in self._sample):
            if any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            values = np.loadtxt(lines, delimiter=self.separator, usecols=columns, quotechar='"', comments=None, ndmin=2)
        except ValueError:
            return None
        # A quotation mark that is never closed swallows the rows after it.
        return values if len(values) == len(lines) else None

    @cached_property
    def _sample(self) -> list[str]:
        """Numbers from every column: one that reads 10.000 shows by itself neither ten nor ten thousand."""
        rows = (split(line, self.separator) for line in self.lines[:SAMPLE_LINES])
        cells = (row[column] for row in rows for column in self.numeric if column < len(row))
        return [cell for cell in cells if NUMBER.fullmatch(cell)]

    def _spelled_numbers(self, columns: Sequence[int], blanks: bool) -> Floats:
        cells = []
        for row, line in enumerate(self.lines):
            fields = split(line, self.separator)
            for column in columns:
                cell = fields[column] if column < len(fields) else ""
                missing = blanks and (not cell.strip("-") or NOT_A_VALUE.fullmatch(cell)) and cell != UNCALCULATED
                if not missing and not NUMBER.fullmatch(cell):
                    raise self._bad_cell(row, column)
                cells.append("nan" if missing else cell)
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
        first = {mark: next((k for k, cell in enumerate(cells) if marks_decimals(cell, mark)), None) for mark in ".,"}
        point, comma = first["."], first[","]
        if point is not None and comma is not None:
            problem = f'mixes decimal points ("{cells[point]}") and commas ("{cells[comma]}"); use one of them'
            raise self.error(problem, max(point, comma) // per_row)
        if point is not None or comma is not None:
            return "." if comma is None else ","
        elsewhere = {mark for cell in self._sample for mark in ".," if marks_decimals(cell, mark)}
        unclear = next((place for place, cell in enumerate(cells) if "," in cell), None)
        if len(elsewhere) != 1 and unclear is not None:
            problem = f'the comma in "{cells[unclear]}" may mark decimals or thousands; save without thousands marks'
            raise self.error(problem + " and with decimal points", unclear // per_row)
        return "," if elsewhere == {","} else "."

    def _bad_cell(self, row: int, column: int) -> InputError:
        fields = split(self.lines[row], self.separator)
        if fields[column : column + 1] == [UNCALCULATED]:
            return self.error(f"{self.named(column)} holds formulas that have no stored values; open the workbook in a "
                              "spreadsheet program, and save it again", row)  # fmt: skip
        names = [cell for cell in fields if re.match(r"[^\W\d]", cell) and not NOT_A_VALUE.fullmatch(cell)]
        if len(set(names)) == len(list(filter(None, fields))) > 1 and row < len(self.lines) - 1:
            return self.error("holds headings that differ from those above; give each table a file of its own, or "
                              "give them the same headings and units", row)  # fmt: skip
        content = f'holds "{fields[column][:40]}"' if column < len(fields) and fields[column] else "is empty"
        return self.error(f"{self.named(column)} {content}; put a finite number there or remove the row", row)


def _worth_reading(cells: dict[int, str]) -> Iterator[tuple[int, str]]:
    """Of cells that differ only in their digits, as dates do, the first shows whether the others state anything."""
    states: dict[str, bool] = {}
    for row, cell in cells.items():
        shape = _DIGITS.sub("0", cell)
        if cell != cells.get(row - 1) and states.get(shape, True):
            states[shape] = shape in states or len(cells) < SAMPLE_LINES or bool(statements_in(cell) + hints_in(cell))
            yield row, cell


def quoted(remark: str) -> str:
    """Its first words, as a message gives them."""
    return f'"{" ".join(remark.split())[:60]}"'


def listed(names: Sequence[object]) -> str:
    """The first dozen, as a message gives them."""
    return ", ".join(map(str, names[:12])) + (", …" if len(names) > 12 else "")
