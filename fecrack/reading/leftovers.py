"""The rule that every reader ends with: a column is used, or known to be harmless, or named in a warning."""

import re
from collections.abc import Sequence

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.account import Reading
from fecrack.reading.cells import NUMBER
from fecrack.reading.statements import statements_in
from fecrack.reading.table_columns import SIZED, Columns, Role, has_words
from fecrack.reading.tables import listed
from fecrack.reading.vocabulary import doubt_headings

#: The conditions of a test, which nothing in fecrack depends on.
CONDITIONS = r"time|timestamp|t|zeit|x value|date|datum|clock|hours?|temp\w*|humid\w*|rh|feuchte|freq\w*|hz|pressure|ph"
_PICTURES = r"image|photo|picture|frame"
_CONDITION_UNITS = re.compile(r"[(\[ ](s|sec|ms|min|h|hrs?|k?hz|°[cf]|deg ?[cf]|% ?rh)[)\]]?$", re.IGNORECASE)
_NUMBERING = re.compile(
    r"((data |pt )?(index|idx|i|id|row|line|point|pt|sample|scan|step|block|level|flight|segment|reading|record|entry"
    r"|stage|obs|observation|measurement|run|unnamed 0) ?)?(no|nr|num|number|#|id|index)?"
)
_NUMBERS = r"\b(n|cycles|counts|rates?|da/dn|[Δd]k|lengths?|readings|values|loads?|data|numbers)\b"
_ARITHMETIC = (
    rf"{_NUMBERS}([^,;]{{0,30}}(multiplied|divided|scaled by|in hundreds)| ?[x×*/] ?10+\b)"
    rf"|\b(add|subtract|multiply|divide)\b[^,;]{{0,30}}{_NUMBERS}"
)
# Two columns that are in proportion to this part are one quantity, given in two units and rounded.
_SAME = 2e-3


def close_account(columns: Columns, roles: Sequence[Role], harmless: str = "") -> Reading:
    """The account of a table, with a warning for each column of numbers that might have been one of these roles.

    `harmless` is a pattern for the words of headings that cannot matter to this kind of table.
    """
    table = columns.table
    by_options: dict[str, list[str]] = {}
    for column in unexplained(columns, harmless):
        rivals = [role for role in roles if columns.fits(column, role)]
        rivals = rivals or [role for role in roles if role.dimensions and columns.stated_unit(column, role)]
        # A user who has named the column of a role has passed over its rivals.
        if options := [columns.option(f"{role.key}_column") for role in rivals or roles if not columns.is_chosen(role)]:
            by_options.setdefault(_either(options), []).append(table.named(column))
    for named_by, names in by_options.items():
        verb, them = ("is", "it") if len(names) == 1 else ("are", "one")
        columns.warn(f"{listed(names)} {verb} not used. To use {them}, name it with {named_by}.")
    for column in columns.unread(table.other_cells):
        cells = table.other_cells[column].values()
        if re.fullmatch(r"(\w+ )?units?|einheit", table.headings[column].name) and len(set(cells)) > 1:
            units = listed(sorted(set(cells)))
            columns.warn(f"{table.named(column)} holds {units}, and is not used. Give all rows in one unit.")
        if not any(columns.fits(column, role) for role in roles if role.dimensions or role.grouped):
            continue
        words = [cell for cell in cells if not NUMBER.fullmatch(cell)]
        # A value that is stated in words, as "R = 0.5" is, has been read.
        if any(re.search(r"\d", cell) and not statements_in(cell) for cell in cells):
            columns.warn(f'{table.named(column)} is not used, as it holds "{words[0][:30]}". Put plain numbers there.')
    doubt_headings(columns, roles)
    return columns.account()


def doubt_arithmetic(columns: Columns, roles: Sequence[Role]) -> None:
    """Warn of a remark that the numbers are scaled, unless the user has given a unit for one of these roles."""
    if (said := columns.table.saying(_ARITHMETIC)) and not any(map(columns.is_given, roles)):
        options = _either([columns.option(f"{role.key}_unit") for role in roles])
        columns.warn(f"a remark says {said}, but the numbers are taken as they stand. Work that in, or give {options}.")


def unexplained(columns: Columns, harmless: str = "") -> list[int]:
    """The columns of numbers that have not been taken, and are not known to be harmless."""
    return [column for column in columns.unread() if not _is_harmless(columns, column, harmless)]


def is_condition(columns: Columns, column: int) -> bool:
    """Whether it is headed as a time, a temperature or the like."""
    heading = columns.table.headings[column]
    unit = _CONDITION_UNITS.search(heading.label)
    if columns.stated_unit(column, SIZED):
        return False
    return has_words(heading.name, CONDITIONS) or bool(unit and not heading.name.endswith(unit[1].lower()))


def _is_harmless(columns: Columns, column: int, harmless: str) -> bool:
    table, name = columns.table, columns.table.headings[column].name
    if has_words(name, harmless) or has_words(name, _PICTURES) or is_condition(columns, column):
        return True
    if columns.is_index(column) and (table.column(column)[0] <= 1 or _NUMBERING.fullmatch(name)):
        return True
    try:
        values = table.column(column, blanks=True)
    except InputError:
        # Names such as "2A", and dates, only look like numbers.
        return not any(NUMBER.fullmatch(cell.partition(" ")[0]) for cell in set(table.texts(column)))
    known = values[~np.isnan(values)]
    if not len(known) or (_NUMBERING.fullmatch(name) and _numbers_rows(known, named=bool(name))):
        return True
    taken = [other for other in columns.taken() if other in table.numeric]
    return any(_in_proportion(columns, column, other) or columns.is_copy(column, other) for other in taken)


def _numbers_rows(numbers: Floats, *, named: bool) -> bool:
    """Blocks and flights may skip a number, and are numbered again in each repeat."""
    steps = np.diff(numbers)
    in_turn = ((steps >= 0) & (steps <= 10)) | (numbers[1:] == min(numbers.min(), 1)) if named else steps == 1
    return bool((numbers % 1 == 0).all() and in_turn.all())


def _in_proportion(columns: Columns, column: int, other: int) -> bool:
    """Only in another unit: with the same one, or none, twice a length is not that length."""
    try:
        ours, theirs = (columns.table.column(each, blanks=True) for each in (column, other))
    except InputError:
        return False
    if np.array_equal(ours, theirs, equal_nan=True):
        return True
    headings = [columns.table.headings[each] for each in (column, other)]
    if headings[0].name != headings[1].name or headings[0].label == headings[1].label or not np.nanmax(np.abs(theirs)):
        return False
    scale = np.nanmax(np.abs(ours)) / np.nanmax(np.abs(theirs))
    return bool(np.allclose(ours, scale * theirs, _SAME, _SAME * np.nanmax(np.abs(ours)), equal_nan=True))


def _either(options: list[str]) -> str:
    return options[0] if len(options) == 1 else f"{', '.join(options[:-1])} or {options[-1]}"
