"""Taking a table's columns by what they are, and keeping an account of what was taken."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError, suggestion
from fecrack.reading.account import ColumnRead, Reading
from fecrack.reading.headings import Heading, Unit, UnreadableUnit, parse_unit
from fecrack.reading.tables import Table
from fecrack.reading.units import INTENSITY, Dimension, kind_of, unit_error

#: Given in place of a column's name, this says that the table has no such column.
NO_COLUMN = "none"
_SHORTEST_INDEX = 4


class MissingColumn(InputError):
    """A table lacks a column, or does not say which it is."""


class Role(NamedTuple):
    """What a column may be. `key` names its options, such as --load-column and --load-unit.

    Each of `names` is a pattern for whole words of a heading, and a heading that fits an earlier one wins.
    A heading that fits `unless` is never taken, and nor is one whose unit is of another dimension.
    """

    key: str
    names: tuple[str, ...]
    dimensions: tuple[Dimension, ...] = ()
    unless: str = ""


class Columns:
    """A table being read. `choices` holds the user's overrides, by keys such as "load_column" and "load_unit".

    Messages call them flags of a command, or else `keys` of a case file.
    """

    def __init__(self, table: Table, choices: Mapping[str, Any], *, keys: bool = False) -> None:
        self.table, self._choices, self._keys = table, choices, keys
        self.notes = [f"its rows come in {len(table.blocks):,} blocks"] if table.blocks else []
        self.notes += [f'below the rows, and left out: "{line[:60]}"' for line in table.footer]
        self._taken: dict[int, ColumnRead] = {}

    def option(self, key: str) -> str:
        """An override, as the user would write it."""
        return key if self._keys else "--" + key.replace("_", "-")

    def is_chosen(self, role: Role) -> bool:
        """Whether the user has named its column, or said that there is none."""
        return self._choices.get(f"{role.key}_column") is not None

    def is_given(self, role: Role) -> bool:
        """Whether the user has given its unit."""
        return self._choices.get(f"{role.key}_unit") is not None

    def find_all(self, role: Role, among: Iterable[int] | None = None) -> list[int]:
        """The column that the user named, or else those that fit the role best, of those that hold numbers."""
        if self.is_chosen(role):
            return self._named(f"{role.key}_column")
        claimed = {column for key in self._choices if key.endswith("_column") for column in self._named(key)}
        names = {
            column: self.table.headings[column].name
            for column in (self.table.numeric if among is None else among)
            if column not in claimed and column not in self._taken
        }
        for pattern in role.names:
            found = [column for column, name in names.items() if has_words(name, pattern)]
            found = [column for column in found if not has_words(names[column], role.unless)]
            if found := [column for column in found if not self._is_of_another_kind(column, role)]:
                return found
        return []

    def find(self, role: Role, among: Iterable[int] | None = None) -> int | None:
        """The one column for a role, if there is one."""
        found = self.find_all(role, among)
        if len(found) > 1:
            raise self.missing(role, "more than one column")
        return found[0] if found else None

    def need(self, role: Role) -> int:
        """The one column for a role."""
        if (column := self.find(role)) is None:
            raise self.missing(role, "no column")
        return column

    def missing(self, role: Role, count: str = "no column") -> InputError:
        """The error for a role that has no column, or too many."""
        listed = ", ".join(f'{number} "{label}"' for number, label in enumerate(self.table.labels[:30], 1))
        problem = f"has {count} that is headed as the {_words(role)} (its columns are {listed}); choose one with "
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

    def take(self, column: int, role: Role, unit: Unit | None = None, *, gaps: bool = False) -> Floats:
        """The column's numbers, in fecrack's unit if theirs is given."""
        values = self.table.column(column, gaps=gaps)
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

    def measured(self, column: int, role: Role, *, gaps: bool = False) -> Floats:
        """The column's numbers in fecrack's unit, which is assumed where none is given."""
        return self.take(column, role, self.unit(column, role) or self.assumed(role), gaps=gaps)

    def skip_first_row(self) -> None:
        """Leave it out of all that is taken."""
        self.table = replace(self.table, lines=self.table.lines[1:], line_numbers=self.table.line_numbers[1:])

    def is_index(self, column: int) -> bool:
        """Whether it only numbers the rows."""
        try:
            # The first rows rule out most columns, and a long record is slow to read.
            for table in (replace(self.table, lines=self.table.lines[:_SHORTEST_INDEX]), self.table):
                values = table.column(column)
                if len(values) < _SHORTEST_INDEX or np.any(np.diff(values) != 1) or not values[0].is_integer():
                    return False
        except InputError:
            return False
        return True

    def unread(self) -> list[int]:
        """The columns of numbers that have not been taken."""
        return [column for column in self.table.numeric if column not in self._taken]

    def reading(self) -> Reading:
        """The account of all that has been taken."""
        left = [self.table.named(column) for column in self.unread()]
        notes = [*self.notes, *([f"not used: {', '.join(left[:12])}{', …' * (len(left) > 12)}"] if left else [])]
        return Reading(self.table.source, len(self.table.lines), tuple(self._taken.values()), tuple(notes))

    def _note_taken(self, column: int, role: Role, unit: str, lowest: float | None, highest: float | None) -> None:
        if (earlier := self._taken.get(column)) and earlier.role != _words(role):
            raise InputError(self.option(f"{role.key}_column"), f"{self.table.named(column)} is already the "
                             f"{earlier.role}; choose another")  # fmt: skip
        self._taken[column] = ColumnRead(_words(role), column + 1, self.table.labels[column], unit, lowest, highest)

    def _is_of_another_kind(self, column: int, role: Role) -> bool:
        try:
            self.table.headings[column].unit(role.dimensions)
        except UnreadableUnit as error:
            # Loads and crack lengths are given in per cent as often as strains are.
            kind = kind_of(str(error)) if role.dimensions and str(error) != "%" else None
            # "MPa" under ΔK is a unit that has lost its root, which is worth a message.
            return kind is not None and kind not in role.dimensions and INTENSITY not in role.dimensions
        return False

    def _named(self, key: str) -> list[int]:
        choice, headings = self._choices[key], self.table.headings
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


def _words(role: Role) -> str:
    return role.key.replace("delta_k", "ΔK").replace("_", " ")
