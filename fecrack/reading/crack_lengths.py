"""Reading crack length against cycles, for one specimen or many, with all else that the record says of them."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.reading.account import Reading
from fecrack.reading.crack_columns import CYCLES, OF_AN_INTERVAL, CrackColumns, crack_columns
from fecrack.reading.crack_loads import (
    ANY_LOAD,
    Series,
    columns_of_the_others,
    doubt_other_forces,
    own_checks,
    own_levels,
)
from fecrack.reading.crack_measures import Section, doubt_other_lengths, measure_of
from fecrack.reading.leftovers import close_account, doubt_arithmetic
from fecrack.reading.load_levels import LEVELS
from fecrack.reading.residual_tables import doubt_residual_columns
from fecrack.reading.roles import (
    CLOSURE,
    CRACK,
    MAX,
    MIN,
    MOTION,
    NOT_MEASURED,
    RATIO,
    SCATTER,
    SPECIMEN,
)
from fecrack.reading.sources import read_table
from fecrack.reading.statements import Statement
from fecrack.reading.table_columns import Columns, has_words
from fecrack.reading.tables import Table
from fecrack.reading.validity import VALID, doubt_marks, valid_rows

COLUMN_OPTIONS = (
    *(f"{role}_column" for role in ("cycles", "length", "specimen", "valid", *LEVELS)),
    *(f"{role}_unit" for role in ("cycles", "length", "load")),
    *("sheet", "ignore", "lengths", "length_from", "loads", "load_step"),
)
#: Whose loads may be asked for; and where a row's load may have acted, beside its reading.
LOAD_SOURCES, LOAD_STEPS = ("record", "case"), ("before", "after", "none")

# What a machine logs beside the crack, and what a laboratory works out from it.
_HARMLESS = (
    rf"{CLOSURE}|{MOTION}|{SCATTER}|(delta |d)[acn]|increment|growth|ligament|notch|[acn] ?0|initial|cycles?|n"
    r"|segments?|(delta |d)?k(max|min|m|mean|i|c|th|app)?|da / dn|dadn|rate|gradient|compliance|[ebv]{3} / p|^c$"
    r"|pd|[ad]cpd|potential|volt\w*|v\d?|current|i a|net|modulus|e|yield|strength|phase|angle|stiffness|geometry|zone"
    r"|^[fy]|w a|log\w*|a \w+ a|ref\w*|[muμ]v"
)
_ANY_LEVEL = "|".join([*ANY_LOAD.names, *(role.names[0] for role in LEVELS.values())])
_IN_THOUSANDS = re.compile(r"\bin (k|kilo)cycles|\b(thousand|million)s of cycles|\b(cycles|n)\b.{,9}\bthousands", re.I)


class CrackRecord(NamedTuple):
    """One specimen's readings in order, in mm, and all else that its file says of them.

    `levels` holds its columns of loads in N, and `checks` its own K, rates and the like, by the keys of their roles.
    `apart` and `placed` are as in `Measure`. `statements` speak of the file's `rows`. The last two are the
    user's answers.
    """

    name: str
    cycles: Floats
    lengths: Floats
    levels: Mapping[str, Series] = {}
    checks: Mapping[str, Series] = {}
    apart: Mapping[str, Floats] = {}
    rows: Ints = np.empty(0, np.int64)
    statements: tuple[Statement, ...] = ()
    placed: bool = False
    loads_from: str | None = None
    load_step: str | None = None

    def with_each(self, change: Callable[[np.ndarray], np.ndarray]) -> "CrackRecord":
        """With this change to everything that has a value for each reading."""

        def changed(columns: Mapping[str, Series]) -> dict[str, Series]:
            return {key: series._replace(values=change(series.values)) for key, series in columns.items()}

        return self._replace(
            cycles=change(self.cycles),
            lengths=change(self.lengths),
            levels=changed(self.levels),
            checks=changed(self.checks),
            apart={kind: change(values) for kind, values in self.apart.items()},
            rows=change(self.rows) if len(self.rows) else self.rows,
        )

    def at(self, readings: Ints) -> "CrackRecord":
        """With only these readings."""
        return self.with_each(lambda values: values[readings])


class CrackFile(NamedTuple):
    """Every specimen of one file."""

    records: list[CrackRecord]
    reading: Reading


def read_crack_lengths(path: str | os.PathLike[str], choices: Mapping[str, Any], section: Section) -> CrackFile:
    """The specimens may follow one another, with or without a column that names them, or stand side by side."""

    def interpret(table: Table) -> CrackFile:
        columns = Columns(table, choices)
        records = list(_records(columns, section, Path(path).stem))
        if records[0].loads_from != "case" and not records[0].levels:
            doubt_other_forces(columns)
        doubt_arithmetic(columns, [CYCLES, CRACK])
        _doubt_method(columns)
        doubt_marks(columns)
        doubt_residual_columns(columns, "if it has one, set the column aside with --ignore")
        if records[0].loads_from == "case":
            loads, harmless = [], f"{_HARMLESS}|{_ANY_LEVEL}"
        else:
            loads = [MAX, MIN, RATIO]
            harmless = f"{_HARMLESS}|{NOT_MEASURED}" if records[0].levels else _HARMLESS
        return CrackFile(records, close_account(columns, [CRACK, CYCLES, *loads, SPECIMEN, VALID], harmless))

    return read_table(path, interpret, choices.get("sheet"))


def _records(columns: Columns, section: Section, stem: str) -> Iterator[CrackRecord]:
    table, cracks = columns.table, crack_columns(columns)
    blanks = len(cracks) > 1 or len(cracks[0].lengths) > 1
    counts = [_cycles(columns, crack.cycles, blanks) for crack in cracks]
    measures = [measure_of(columns, crack.lengths, section, blanks) for crack in cracks]
    doubt_other_lengths(columns, [measure.lengths for measure in measures])
    loads_from, load_step = columns.choice("loads", LOAD_SOURCES), columns.choice("load_step", LOAD_STEPS)
    valid, names, rows = valid_rows(columns), _names(columns), np.arange(len(table.lines))
    foreign = columns_of_the_others(columns, len(cracks))
    for crack, cycles, (lengths, apart, placed), leaving in zip(cracks, counts, measures, foreign, strict=True):
        read = valid & ~np.isnan(cycles + lengths)
        own = columns.for_rows(read, leaving)
        # One column of K beside several cracks does not say whose it is.
        checks = own_checks(own) if len(cracks) == 1 or leaving else {}
        levels = {} if loads_from == "case" else own_levels(own, section)
        statements = _statements(table, crack, cracks)
        answers = placed, loads_from, load_step
        whole = CrackRecord(stem, cycles, lengths, levels, checks, apart, rows, statements, *answers)
        if sum(other.lengths == crack.lengths for other in cracks) == 1:
            for row in np.flatnonzero(np.isnan(cycles) & ~np.isnan(lengths))[:1]:
                columns.warn(f"the length on line {table.line_numbers[row]} has no count of cycles, and is left out.")
        for name, part in _specimens(columns, names, rows[read], cycles, lengths):
            name = " ".join(filter(None, (name, crack.title))) or stem
            yield whole.at(_in_order(table, name, cycles, part))._replace(name=name)


def _doubt_method(columns: Columns) -> None:
    """Two ways of measuring a crack seldom agree, and what they differ by would pass for growth."""
    table = columns.table
    for column in columns.unread(table.other_cells):
        if not has_words(table.headings[column].name, "method|technique"):
            continue
        names = [cell for each in columns.taken(SPECIMEN) for cell in table.texts(each)]
        for (above, old), (row, new) in pairwise(table.other_cells[column].items()):
            if old.lower() != new.lower() and (not names or names[row] in ("", names[above])):
                columns.set_aside(column, f'{table.named(column)} goes from "{old[:20]}" to "{new[:20]}" on line '
                                  f"{table.line_numbers[row]}, and any offset between the two counts as growth. Mark "
                                  "the rows of one in a column named by --valid-column.")  # fmt: skip
                break


def _statements(table: Table, crack: CrackColumns, cracks: list[CrackColumns]) -> tuple[Statement, ...]:
    """All but those in the headings of other cracks."""
    others = {column for each in cracks for column in (each.cycles, *each.lengths)} - {crack.cycles, *crack.lengths}
    return tuple(each for each in table.statements if each.column not in others)


def _cycles(columns: Columns, column: int, blanks: bool) -> Floats:
    """With no unit they are single cycles, unless anything hints at thousands."""
    table, unit = columns.table, columns.unit(column, CYCLES)
    cycles = columns.take(column, CYCLES, unit, blanks=blanks)
    if has_words(table.headings[column].name, OF_AN_INTERVAL):
        if cycles[0] != 0 or not (cycles[1:] > 0).all():
            raise table.error(f"{table.named(column)} counts the cycles of each interval; give a running total")
        columns.notes.append(f"{table.named(column)} is added up, to a running total")
        cycles = np.cumsum(cycles)
    if columns.is_given(CYCLES) or (unit and unit.size != 1):
        return cycles
    hints = [f'"{found[0]}" in a remark' for _, line in table.remarks if (found := _IN_THOUSANDS.search(line))]
    if (cycles % 1 > 0).any() and np.nanmax(cycles) < 1000:
        hints.append(f"counts such as {cycles[cycles % 1 > 0][-1]:.6g}")
    for hint in hints[:1]:
        raise table.error(f"has {hint}; say what {table.named(column)} counts with {columns.option('cycles_unit')}, "
                          'as in "kilocycles" or "cycles"')  # fmt: skip
    return cycles


def _names(columns: Columns) -> np.ndarray | None:
    """Each row's specimen, if a column gives it."""
    unread = [column for column in range(len(columns.table.labels)) if not columns.is_index(column)]
    if (column := columns.find(SPECIMEN, unread)) is None:
        return None
    names = np.array(columns.table.texts(column))
    # A spreadsheet often has the name only beside a specimen's first row.
    names = names[np.maximum.accumulate(np.where(names != "", np.arange(len(names)), 0))]
    if len(set(names)) == len(names) and not columns.is_chosen(SPECIMEN):
        return None
    columns.take_texts(column, SPECIMEN)
    return names


def _specimens(
    columns: Columns, names: np.ndarray | None, rows: Ints, cycles: Floats, lengths: Floats
) -> Iterator[tuple[str, Ints]]:
    """The name and rows of each specimen in a pair of columns."""
    table = columns.table
    if names is not None and len(rows):
        yield from ((str(name), rows[names[rows] == name]) for name in dict.fromkeys(names[rows]))
        return
    # One swapped pair of rows also makes both fall, but does not take the crack back to its start.
    grown = np.maximum.accumulate(lengths[rows]) - lengths[rows].min(initial=np.inf)
    restarts = 1 + np.flatnonzero((np.diff(cycles[rows]) < 0) & (np.diff(lengths[rows]) < -grown[:-1] / 2))
    parts = np.split(rows, restarts)
    if len(parts) == 1 or min(map(len, parts)) < 3:
        yield "", rows
        return
    columns.notes.append(f"the crack starts again {len(restarts)} time(s), and each is taken as a new specimen")
    for number, part in enumerate(parts, 1):
        caption = " ".join(re.findall(r"[^\t,;]+", " ".join(table.blocks.get(int(part[0]), [])[-1:])))
        yield f"{number} {caption}".strip(), part


def _in_order(table: Table, name: str, cycles: Floats, rows: Ints) -> Ints:
    if len(rows) < 2:
        raise table.error(f'has fewer than two whole readings for "{name}"; a rate needs two, each with its cycles and '
                          "every side of the crack. To use one side alone, name it with --length-column")  # fmt: skip
    rows = rows[::-1] if cycles[rows[0]] > cycles[rows[-1]] else rows
    for place in np.flatnonzero(np.diff(cycles[rows]) <= 0)[:1]:
        raise table.error(f"has {cycles[rows[place + 1]]:,.10g} cycles after {cycles[rows[place]]:,.10g}; the count "
                          "must be a running total that rises from row to row. For several specimens, name their "
                          "column with --specimen-column; the sides of one crack need a column each",
                          int(rows[place + 1]))  # fmt: skip
    return rows
