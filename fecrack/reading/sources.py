"""The one way in for every table that users bring: a text file, or a sheet of a workbook."""

import os
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TypeVar

from fecrack.errors import InputError, suggestion
from fecrack.reading.asides import as_words, holds_a_row, settings_in_two_lines
from fecrack.reading.cells import SAMPLE_LINES, lines_of
from fecrack.reading.spelling import flattened
from fecrack.reading.table_columns import MissingColumn
from fecrack.reading.table_parts import table_of
from fecrack.reading.tables import Table
from fecrack.reading.textfiles import WORKBOOK_MARKS, read_bytes, text_of

LARGEST_TABLE = 512 * 2**20

Content = TypeVar("Content")


def read_table(
    path: str | os.PathLike[str],
    interpret: Callable[[Table], Content],
    sheet: str | None = None,
    *,
    sheet_option: str = "--sheet",
    numbered: bool = False,
    prepare: Callable[[list[str], Path], list[str]] = lambda lines, path: lines,
) -> Content:
    """What `interpret` makes of the file's table. Of a workbook's sheets, the one that it can use is taken.

    With `numbered`, headings may be numbers. `prepare` may rewrite the lines of a text file first.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError("path", f"must be the path of a file, not {path!r:.60}")
    path = Path(path)
    content = read_bytes(path, LARGEST_TABLE)
    if not content.startswith(WORKBOOK_MARKS):
        if sheet is not None:
            raise InputError(sheet_option, f"{path} is no workbook, and so has no sheets; leave this out")
        lines = prepare(lines_of(text_of(content, path)), path)
        del content
        return _interpreted(table_of(str(path), lines, numbered=numbered), interpret)
    return _read_workbook(content, path, interpret, sheet, sheet_option, numbered)


def _read_workbook(
    content: bytes,
    path: Path,
    interpret: Callable[[Table], Content],
    sheet: str | None,
    sheet_option: str,
    numbered: bool,
) -> Content:
    """From the sheet that is named, or else from the only one that could be meant."""
    from fecrack.reading.workbooks import doubts_of_formats, sheets_of

    sheets = sheets_of(content, path)
    unseen = doubts_of_formats(content, path)
    if sheet is None:
        tables = [name for name, lines in sheets.items() if _holds_a_table(lines)] or list(sheets)
    elif not (tables := [name for name in sheets if name.lower() == str(sheet).lower()][:1]):
        raise InputError(sheet_option, f'{path} has no sheet "{sheet}" that holds data; {suggestion(sheet, sheets)}')
    # A sheet with no table on it holds notes on the test.
    notes = [
        as_words(flattened(line), "\t")
        for name, lines in sheets.items()
        if name not in tables and not _holds_a_table(lines)
        for line in settings_in_two_lines(lines[:SAMPLE_LINES], "\t")
    ]

    def table_on(name: str) -> Table:
        table = table_of(f'{path}, sheet "{name}"', sheets[name], "\t", numbered=numbered)
        unread = [
            f'the sheet "{other}" of {path} holds numbers, and is not read. Name the one to read with {sheet_option}.'
            for other in tables
            if other != name
        ]
        warnings = [*table.warnings, *unread, *unseen]
        return replace(table, elsewhere=[*table.elsewhere, name, *notes], warnings=warnings)

    meant: dict[str, Content | InputError] = {}
    errors = []
    for name in sorted(tables, key=lambda name: -len(sheets[name])):
        headed = False
        try:
            table = table_on(name)
            headed = table.headed
            meant[name] = _interpreted(table, interpret)
        except InputError as error:
            # A fault in a sheet that has the columns, or in the longest one, is no reason to take another.
            if not isinstance(error, MissingColumn) and (headed or not meant) and _holds_a_table(sheets[name]):
                meant[name] = error
            errors.append(error)
    if len(meant) > 1:
        names = ", ".join(f'"{name}"' for name in sheets if name in meant)
        raise InputError(
            str(path), f"has more than one sheet that could be meant ({names}); name one with {sheet_option}"
        )
    empty = InputError(str(path), "holds no rows of numbers; export the data again")
    outcome = next(iter([*meant.values(), *errors, empty]))
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _interpreted(table: Table, interpret: Callable[[Table], Content]) -> Content:
    try:
        return interpret(table)
    except MissingColumn:
        names = set(next(iter(table.other_cells.values()), {}).values())
        if table.headed or not 1 < len(names) == len(table.lines) < len(table.numeric):
            raise
        raise MissingColumn(table.source, f'has each quantity in a row, as "{min(names)[:30]}" is; transpose it, so '
                            "that each has a column under its heading") from None  # fmt: skip


def _holds_a_table(lines: list[str]) -> bool:
    rows = (line for line in lines if holds_a_row(line, "\t"))
    return len(list(islice(rows, 2))) == 2
