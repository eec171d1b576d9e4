"""The one way in for every table that users bring: a text file, or a sheet of a workbook."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from fecrack.errors import InputError, suggestion
from fecrack.reading.columns import MissingColumn
from fecrack.reading.layout import table_of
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
        lines = prepare(text_of(content, path).split("\n"), path)
        del content
        return interpret(table_of(str(path), lines, numbered=numbered))
    from fecrack.reading.workbooks import sheets_of

    sheets = sheets_of(content, path)
    if sheet is not None:
        chosen = [name for name in sheets if name.lower() == str(sheet).lower()]
        if not chosen:
            raise InputError(
                sheet_option, f'{path} has no sheet "{sheet}" that holds data; {suggestion(sheet, sheets)}'
            )
        sheets = {chosen[0]: sheets[chosen[0]]}
    usable, errors = {}, []
    for name in sorted(sheets, key=lambda name: -len(sheets[name])):
        try:
            usable[name] = interpret(table_of(f'{path}, sheet "{name}"', sheets[name], "\t", numbered=numbered))
        except InputError as error:
            # A fault in the longest sheet that might be meant is no reason to take a shorter one.
            if not usable and not isinstance(error, MissingColumn) and "no rows of numbers" not in error.problem:
                raise
            errors.append(error)
    if len(usable) > 1:
        names = ", ".join(f'"{name}"' for name in usable)
        raise InputError(
            str(path), f"has more than one sheet that could be meant ({names}); name one with {sheet_option}"
        )
    if not usable:
        raise errors[0] if errors else InputError(str(path), "holds no rows of numbers; export the data again")
    return next(iter(usable.values()))
