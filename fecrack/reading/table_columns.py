"""Taking a table's columns by what they are, and keeping an account of what was taken."""

import copy
import math
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.errors import InputError, suggestion
from fecrack.reading.account import ColumnRead, Reading
from fecrack.reading.cells import NOT_A_VALUE, NUMBER, SAMPLE_LINES
from fecrack.reading.headings import Heading, Unit, UnreadableUnit, parse_unit
from fecrack.reading.tables import Table, listed
from fecrack.reading.units import FORCE, INTENSITY, LENGTH, RATE, STRESS, Dimension, kind_of, unit_error

#: Given in place of a column's name, this says that the table has no such column.
NO_COLUMN = "none"
LOGARITHM = r"log\w*|lg|ln"
_SHORTEST_INDEX = 4
# Two columns of one quantity may differ by this part, as each is rounded.
_ROUNDED = 0.02


class MissingColumn(InputError):
    """A table lacks a column, or does not say which it is."""


class Role(NamedTuple):
    """What a column may be. `key` names its options, such as --load-column and --load-unit.

    Each of `names` is a pattern for whole words of a heading, and a heading that fits an earlier one wins.
    A heading that fits `unless` is never taken, and nor is one whose unit is of another dimension.
    The value of a `grouped` role may be written once for a group of rows.
    """

    key: str
    names: tuple[str, ...]
    dimensions: tuple[Dimension, ...] = ()
    unless: str = ""
    grouped: bool = False

    @property
    def words(self) -> str:
        """As a message calls it."""
        return (
            self.key.replace("delta_k", "ΔK").replace("k_m", "Km").replace("k_residual", "residual K").replace("_", " ")
        )


#: Whatever is measured in one of these is neither a row's number nor a condition of the test.
SIZED = Role("force, length or K", (), (FORCE, LENGTH, INTENSITY))
_MEASURED = Role("quantity", (), (FORCE, STRESS, LENGTH, INTENSITY, RATE))


class Columns:
    """A table being read. `choices` holds the user's overrides, by keys such as "load_column" and "load_unit".

    Messages call them flags of a command, or else `keys` of a case file.
    """

    def __init__(self, table: Table, choices: Mapping[str, Any], *, keys: bool = False) -> None:
        self.table, self._choices, self._keys = table, choices, keys
        self.notes = [f"its rows come in {len(table.blocks):,} blocks"] if table.blocks else []
        self.warnings = list(table.warnings)
        self.notes += [f'below the rows, and left out: "{line[:60]}"' for line in table.footer]
        #: The columns in which a role is looked for.
        self.numeric = table.numeric
        self._warned_of: set[int] = set()
        self._needed: Bools | None = None
        self._taken: dict[int, ColumnRead] = {}

    def for_rows(self, rows: Bools, leaving: Container[int] = ()) -> "Columns":
        """A view in which only these rows need a value, without some of the columns. It adds to the same account."""
        view = copy.copy(self)
        view.numeric, view._needed = [column for column in self.numeric if column not in leaving], rows
        return view

    def option(self, key: str) -> str:
        """An override, as the user would write it."""
        return key if self._keys else "--" + key.replace("_", "-")

    def is_chosen(self, role: Role) -> bool:
        """Whether the user has named its column, or said that there is none."""
        return self._choices.get(f"{role.key}_column") is not None

    def choice(self, key: str, known: Sequence[str]) -> str | None:
        """The user's answer to a question that the file leaves open."""
        if (given := self._choices.get(key)) is not None and str(given).lower() not in known:
            raise InputError(self.option(key), f'is "{given}"; {suggestion(given, known)}')
        return None if given is None else str(given).lower()

    def warn(self, problem: str) -> None:
        """A warning that names the file."""
        self.warnings.append(f"in {self.table.source}, {problem}")

    def set_aside(self, column: int, problem: str) -> None:
        """Warn of a column, which then needs no other warning."""
        self.warn(problem)
        self._warned_of.add(column)

    def is_given(self, role: Role) -> bool:
        """Whether the user has given its unit."""
        return self._choices.get(f"{role.key}_unit") is not None

    def find_all(self, role: Role, among: Iterable[int] | None = None) -> list[int]:
        """The column that the user named, or else those that fit the role best, of those that hold numbers."""
        if self.is_chosen(role):
            return self._named(f"{role.key}_column", self._choices[f"{role.key}_column"])
        claimed = self._claimed()
        claimed |= {column for column, read in self._taken.items() if read.role != role.words}
        free = [column for column in (self.numeric if among is None else among) if column not in claimed]
        for pattern in role.names:
            if found := [column for column in free if self.fits(column, role._replace(names=(pattern,)))]:
                plain = [column for column in found if not has_words(self.table.headings[column].name, LOGARITHM)]
                return plain or found
        return []

    def fits(self, column: int, role: Role) -> bool:
        """Whether its heading is one of the role's."""
        name = self.table.headings[column].name
        named = has_words(name, "|".join(role.names)) and not has_words(name, role.unless)
        return named and not self._is_of_another_kind(column, role)

    def find(self, role: Role, among: Iterable[int] | None = None) -> int | None:
        """The one column for a role, if there is one."""
        found = self.find_all(role, among)
        if len(found) > 1:
            found = [column for column in found if self.is_full(column)] or found
        if not all(self.is_copy(column, found[0]) for column in found[1:]):
            raise self.missing(role, "more than one column")
        return found[0] if found else None

    def need(self, role: Role) -> int:
        """The one column for a role."""
        if (column := self.find(role)) is None:
            raise self.missing(role, "no column")
        return column

    def missing(self, role: Role, count: str = "no column") -> InputError:
        """The error for a role that has no column, or too many."""
        for column, cells in self.table.other_cells.items() if count == "no column" else ():
            if self.fits(column, role._replace(names=role.names[:2])):
                words = [cell for cell in cells.values() if not NUMBER.fullmatch(cell)]
                content = f'holds "{words[0][:40]}"' if words else "is empty"
                return MissingColumn(self.table.source, f"{self.table.named(column)} {content}; put numbers there")
        labels = ", ".join(f'{number} "{label}"' for number, label in enumerate(self.table.labels[:30], 1))
        problem = f"has {count} that is headed as the {role.words} (its columns are {labels}); choose one with "
        kind = MissingColumn if count == "no column" else InputError
        return kind(self.table.source, problem + self.option(f"{role.key}_column"))

    def stated_unit(self, column: int, role: Role) -> Unit | None:
        """The heading's unit, or None if it has none or the user must say."""
        try:
            return self.table.headings[column].unit(role.dimensions)
        except UnreadableUnit:
            return None

    def unit(
        self, column: int, role: Role, unit_key: str | None = None, declared: Heading | None = None
    ) -> Unit | None:
        """The unit that the heading or the user gives. They must agree, and one that cannot be parsed is refused.

        `declared` stands in for a heading that names no unit.
        """
        key = unit_key or f"{role.key}_unit"
        text, option = self._choices.get(key), self.option(key)
        given = None if text is None else parse_unit(str(text), role.dimensions)
        if text is not None and given is None:
            raise unit_error(str(text), role.dimensions[0], option)
        try:
            stated = self.table.headings[column].unit(role.dimensions)
            stated = stated or (declared.unit(role.dimensions) if declared else None)
        except UnreadableUnit as error:
            if given is not None:
                return given
            mend = f", or give the unit with {option}" if key in self._choices else ""
            raise self.table.error(f'{self.table.named(column)} has "{error}", which is no unit of '
                                   f"{role.dimensions[0].name} that can be read whole; head it with one in brackets, "
                                   f'such as "({role.dimensions[0].unit})"{mend}') from None  # fmt: skip
        if stated and given and (stated.dimension is not given.dimension or not math.isclose(stated.size, given.size)):
            raise InputError(option, f'is "{text}", but {self.table.source} says {stated.text}; mend one of them')
        return stated or given

    def take(self, column: int, role: Role, unit: Unit | None = None, *, blanks: bool = False) -> Floats:
        """The column's numbers, in fecrack's unit if theirs is given."""
        grouped = role.grouped and not blanks
        values = self.table.filled_down(column, self._needed) if grouped else self.table.column(column, blanks=blanks)
        if grouped and values is not self.table.column(column, blanks=True):
            self._note_filling(column)
        if cell := self.table.doubtful_point(column):
            self.warn(f'the point in "{cell}" in {self.table.named(column)} is taken as a decimal mark. If it marks '
                      "thousands, save the file without such marks.")  # fmt: skip
        known = values[~np.isnan(values)]
        extremes = (float(known.min()), float(known.max())) if len(known) else (None, None)
        self._note_taken(column, role, unit.text if unit else "", *extremes)
        return values * unit.size if unit else values

    def take_texts(self, column: int, role: Role) -> list[str]:
        """The column's cells as they are written."""
        self._note_taken(column, role, "", None, None)
        return self.table.texts(column)

    @staticmethod
    def assumed(role: Role) -> Unit:
        """fecrack's own unit, for a column that has none."""
        own = role.dimensions[0]
        return Unit(f"{own.unit} (assumed)", own, 1.0)

    def measured(self, column: int, role: Role, *, blanks: bool = False) -> Floats:
        """The column's numbers in fecrack's unit, which is assumed where none is given."""
        return self.take(column, role, self.unit(column, role) or self.assumed(role), blanks=blanks)

    def skip_first_row(self) -> None:
        """Leave it out of all that is taken."""
        self.table = replace(self.table, lines=self.table.lines[1:], line_numbers=self.table.line_numbers[1:])

    def is_index(self, column: int) -> bool:
        """Whether it only numbers the rows. A crack that is read at every millimetre does not."""
        if self.stated_unit(column, SIZED):
            return False
        try:
            # The first rows rule out most columns, and a long record is slow to read.
            for table in (self.table.head(_SHORTEST_INDEX), self.table):
                values = table.column(column)
                if len(values) < _SHORTEST_INDEX or np.any(np.diff(values) != 1) or not values[0].is_integer():
                    return False
        except InputError:
            return False
        return True

    def is_copy(self, column: int, other: int) -> bool:
        """Whether it is the other column again, in another unit."""
        table = self.table
        if table.headings[column].name != table.headings[other].name:
            return False
        units = [self.stated_unit(each, _MEASURED) for each in (column, other)]
        if units[0] is None or units[1] is None or units[0].size == units[1].size:
            return False
        with suppress(InputError):
            ours, theirs = (table.column(each, blanks=True) for each in (column, other))
            return bool(np.allclose(ours * units[0].size, theirs * units[1].size, _ROUNDED, 0, equal_nan=True))
        return False

    def is_full(self, column: int) -> bool:
        """Whether most of its cells are filled."""
        cells = self.table.head(SAMPLE_LINES).texts(column)
        return 2 * sum(bool(cell) and not NOT_A_VALUE.fullmatch(cell) for cell in cells) > len(cells)

    def taken(self, role: Role | None = None) -> list[int]:
        """The columns that have been used, for this role or any."""
        return [column for column, read in self._taken.items() if role is None or read.role == role.words]

    def unread(self, among: Iterable[int] | None = None) -> list[int]:
        """The columns of numbers, or those `among`, that have been neither taken nor set aside by the user."""
        done = {*self._taken, *self._warned_of, *self._claimed()}
        return [column for column in (self.table.numeric if among is None else among) if column not in done]

    def account(self) -> Reading:
        """All that has been taken. Readers call `leftovers.close_account`, which adds what has not."""
        left = [self.table.named(column) for column in self.table.numeric if column not in self._taken]
        notes = [*self.notes, *([f"not used: {listed(left)}"] if left else [])]
        taken, warnings = tuple(self._taken.values()), tuple(dict.fromkeys(self.warnings))
        return Reading(self.table.source, len(self.table.lines), taken, tuple(dict.fromkeys(notes)), warnings)

    def _note_filling(self, column: int) -> None:
        """Groups leave many cells empty, and have a value each. Otherwise a cell may have been forgotten."""
        table = self.table
        self.notes.append(f"each value of {table.named(column)} also holds for the empty cells below it")
        empty = np.isnan(table.column(column, blanks=True))
        doubted = np.flatnonzero(empty).tolist() if len(empty) > 2 and empty.sum() <= max(1, len(empty) / 5) else []
        if empty[1:].all():
            named = [k for k in table.other_cells if has_words(table.headings[k].name, "specimen|sample|test|series")]
            names = [(row, name) for k in named[:1] for row, name in table.other_cells[k].items()]
            doubted = sorted({*(row for row, name in names if name != names[0][1]), *filter(None, table.blocks)})
        for row in doubted[:1]:
            self.warn(f"{table.named(column)} is empty on line {table.line_numbers[row]}, and the value above is used "
                      "there. Write each row's value in, or remove a row that is none of the data.")  # fmt: skip

    def _note_taken(self, column: int, role: Role, unit: str, lowest: float | None, highest: float | None) -> None:
        if (earlier := self._taken.get(column)) and earlier.role != role.words:
            raise InputError(self.option(f"{role.key}_column"), f"{self.table.named(column)} is already the "
                             f"{earlier.role}; choose another")  # fmt: skip
        self._taken[column] = ColumnRead(role.words, column + 1, self.table.labels[column], unit, lowest, highest)

    def _is_of_another_kind(self, column: int, role: Role) -> bool:
        try:
            self.table.headings[column].unit(role.dimensions)
        except UnreadableUnit as error:
            # Loads and crack lengths are given in per cent, or with a bare factor, as often as strains are.
            kind = kind_of(str(error)) if role.dimensions and re.search(r"[^\W\dxe]", str(error)) else None
            # "MPa" under ΔK is a unit that has lost its root, which is worth a message.
            return kind is not None and kind not in role.dimensions and INTENSITY not in role.dimensions
        return False

    def _claimed(self) -> set[int]:
        """The columns that the user has named, to be used or ignored."""
        named = [(key, choice) for key, choice in self._choices.items() if key.endswith("_column")]
        ignored = self._choices.get("ignore") or ()
        named += [("ignore", choice) for choice in (ignored if isinstance(ignored, list | tuple) else [ignored])]
        return {column for key, choice in named for column in self._named(key, choice)}

    def _named(self, key: str, choice: object) -> list[int]:
        headings = self.table.headings
        name = " ".join(str(choice).lower().split())
        if choice is None or name == NO_COLUMN:
            return []
        if name.isdecimal() and 1 <= int(name) <= len(headings):
            return [int(name) - 1]
        labels = [" ".join(heading.label.lower().split()) for heading in headings]
        for fits in (
            [label == name for label in labels],
            [heading.name == name.replace("_", " ") for heading in headings],
            [name in label for label in labels],
        ):
            if sum(fits) == 1:
                return [fits.index(True)]
        raise MissingColumn(self.option(key), f'"{choice}" does not name one column of {self.table.source}; '
                            f"{suggestion(choice, self.table.labels)}")  # fmt: skip


def has_words(name: str, pattern: str) -> bool:
    """Whether a heading's name holds whole words that fit the pattern."""
    return bool(pattern and re.search(rf"(?<![^ ])(?:{pattern})(?![^ ])", name))


def in_one_unit(columns: Columns, chosen: Sequence[tuple[int, Role]]) -> list[Floats]:
    """Columns of which only the ratios matter. Their units need be known only if they differ."""
    headings = [columns.table.headings[column] for column, _ in chosen]
    written, unreadable = set(), False
    for heading, (_, role) in zip(headings, chosen, strict=True):
        try:
            unit = heading.unit(role.dimensions)
            written.add(unit and (unit.dimension.name, unit.size))
        except UnreadableUnit as error:
            written.add((str(error), 1.0))
            unreadable = True
    # A column with no unit shares the other's, but only if that can be read.
    if len(written if unreadable else written - {None}) <= 1:
        return [columns.take(column, role, _as_written(columns.stated_unit(column, role))) for column, role in chosen]
    units = [columns.unit(column, role) for column, role in chosen]
    if len({unit and unit.dimension.name for unit in units}) > 1:
        raise columns.table.error(f"has loads of unlike kinds in {' and '.join(h.label for h in headings)}; "
                                  "give them all as forces or as stresses")  # fmt: skip
    return [columns.take(column, role, unit) for (column, role), unit in zip(chosen, units, strict=True)]


def _as_written(unit: Unit | None) -> Unit | None:
    return unit and unit._replace(size=1.0)
