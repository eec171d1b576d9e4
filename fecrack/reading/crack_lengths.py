"""Reading crack length against cycles, for one specimen or many."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.reading.account import Reading
from fecrack.reading.columns import Columns, Role, has_words
from fecrack.reading.roles import CRACK, CYCLE, MAX, MIN, RATIO, SPECIMEN
from fecrack.reading.sources import read_table
from fecrack.reading.tables import Table
from fecrack.reading.units import FORCE, LENGTH

COLUMN_OPTIONS = (
    *(f"{role}_column" for role in ("cycles", "length", "specimen", "max", "min", "ratio")),
    *(f"{role}_unit" for role in ("cycles", "length", "load")),
    "sheet",
)
_CYCLES = CYCLE._replace(key="cycles")
_RANGE = Role("range", (r"(delta ?|d)[pfsσ]|(delta )(load|force|stress)|(load|force|stress) range",), MAX.dimensions)
_ANY_LOAD = Role("load", (r"load|force|stress|amplitude|[pf][am]?",), MAX.dimensions, "ratio|line")
_SIDES = r"left|right|front|back|rear|links|rechts|a ?[lrfb]|side \w+"
_A_SPECIMEN = r"specimen|sample|test|coupon|probe|[a-z]{0,3} ?\d+\w*"
_IN_THOUSANDS = re.compile(r"\bin (k|kilo)cycles|\b(thousand|million)s of cycles|\b(cycles|n)\b.{,9}\bthousands", re.I)
# Two columns that agree to this part are one length, given in two units and rounded.
_SAME_LENGTH = 2e-3
_TIP_TO_TIP, _OVER_WIDTH = r"2 ?[ac]\d*|total|full|tip to tip", r"2?[ac] ?/? ?w|normali[sz]ed"


class Section(NamedTuple):
    """What the reader needs of a specimen: its width, the crack lengths that it can hold, and its gross area.

    The area is 0 for one that has no remote stress.
    """

    width: float
    notch: float
    longest: float
    area: float
    hole_edge: float = 0.0

    @property
    def shortest(self) -> float:
        """A record may start somewhat short of the case's notch, but not inside a hole."""
        return max(self.notch / 2, self.hole_edge)


class CrackRecord(NamedTuple):
    """One specimen's readings in order, in mm, and the forces in N if the file gives them."""

    name: str
    cycles: Floats
    lengths: Floats
    max_force: Floats | None = None
    min_force: Floats | None = None
    ratio: Floats | None = None


class CrackFile(NamedTuple):
    """Every specimen of one file. `forces_assumed` says that its forces had no unit."""

    records: list[CrackRecord]
    reading: Reading
    forces_assumed: bool


def read_crack_lengths(path: str | os.PathLike[str], choices: Mapping[str, Any], section: Section) -> CrackFile:
    """The specimens may follow one another, with or without a column that names them, or stand side by side."""

    def interpret(table: Table) -> CrackFile:
        columns = Columns(table, choices)
        pairs = list(_pairs(columns, section))
        loads, assumed = _loads(columns, section)
        records = []
        for title, cycles, lengths in pairs:
            for name, rows in _specimens(columns, cycles, lengths):
                name = " ".join(filter(None, (name, title))) or Path(path).stem
                rows = _in_order(table, name, cycles, rows)
                own = {key: values[rows] for key, values in loads.items()}
                records.append(CrackRecord(name, cycles[rows], lengths[rows], **own))
        return CrackFile(records, columns.reading(), assumed)

    return read_table(path, interpret, choices.get("sheet"))


def _pairs(columns: Columns, section: Section) -> Iterator[tuple[str, Floats, Floats]]:
    """Each column of cycles with its column of lengths, and the heading that tells them from the others."""
    table = columns.table
    counts, cracks = columns.find_all(_CYCLES), columns.find_all(CRACK)
    if not table.headed and len(table.numeric) == 2 and not counts + cracks:
        columns.notes.append("with no headings, the column with the larger numbers is taken as the cycles")
        cracks, counts = ([table.numeric[place]] for place in np.argsort(table.numbers(table.numeric).max(axis=0)))
    # Beside specimens that are headed by their names, only the shared column says what it is.
    others = [column for column in table.numeric if column not in counts + cracks]
    if len(counts) == 1 and not cracks and not columns.is_chosen(CRACK):
        cracks = [column for column in others if _has_unit_of_length(columns, column)]
    if len(cracks) == 1 and not counts and not columns.is_chosen(_CYCLES) and len(others) > 1:
        counts = others if all(_counts_a_specimens_cycles(columns, column) for column in others) else []
    if len(counts) > 1 and len(cracks) == 1:
        counts = [column for column in counts if not columns.is_index(column)] or counts
    for found, role in ((counts, _CYCLES), (cracks, CRACK)):
        if not found:
            raise columns.missing(role)
    if len(counts) > 1 and len(cracks) not in (1, len(counts)):
        raise columns.missing(_CYCLES, "more than one column")
    gaps = len(counts) + len(cracks) > 2
    cycles = [_cycles(columns, column, gaps) for column in counts]
    lengths = [_lengths(columns, column, section, gaps) for column in cracks]
    if len(counts) == 1 < len(cracks) and all(has_words(table.headings[column].name, _SIDES) for column in cracks):
        columns.notes.append("the crack length is the mean of its sides")
        lengths, cracks = [np.mean(lengths, axis=0)], cracks[:1]
    for place in reversed(range(1, len(cracks)) if len(counts) == 1 else ()):
        if any(np.allclose(lengths[place], other, _SAME_LENGTH, equal_nan=True) for other in lengths[:place]):
            columns.notes.append(f"{table.named(cracks[place])} repeats another, and is left out")
            del cracks[place], lengths[place]
    many = counts if len(counts) > len(cracks) else cracks
    if len(counts) == 1 < len(cracks):
        columns.notes.append('each column of lengths is a specimen; head them "left" and "right" for their mean')
    titles = [table.headings[column].group or table.labels[column] for column in many]
    for place, column in enumerate(many):
        title = titles[place] if len(many) > 1 else ""
        title += f" (column {column + 1})" * (titles.count(title) > 1 and len(many) > 1)
        yield title, cycles[place % len(cycles)], lengths[place % len(lengths)]


def _has_unit_of_length(columns: Columns, column: int) -> bool:
    name = columns.table.headings[column].name
    named = has_words(name, f"{_A_SPECIMEN}|{_SIDES}") and not has_words(name, CRACK.unless)
    return named and (columns.is_given(CRACK) or columns.stated_unit(column, CRACK) is not None)


def _counts_a_specimens_cycles(columns: Columns, column: int) -> bool:
    counts = columns.table.column(column, gaps=True)
    rising = (np.diff(counts[~np.isnan(counts)]) > 0).all() and not columns.is_index(column)
    return has_words(columns.table.headings[column].name, _A_SPECIMEN) and bool(rising)


def _cycles(columns: Columns, column: int, gaps: bool) -> Floats:
    """With no unit they are single cycles, unless anything hints at thousands."""
    table, unit = columns.table, columns.unit(column, _CYCLES)
    cycles = columns.take(column, _CYCLES, unit, gaps=gaps)
    if columns.is_given(_CYCLES) or (unit and unit.size != 1):
        return cycles
    hints = [f'"{found[0]}" in a remark' for line in table.remarks if (found := _IN_THOUSANDS.search(line))]
    if (cycles % 1 > 0).any() and np.nanmax(cycles) < 1000:
        hints.append(f"counts such as {cycles[cycles % 1 > 0][-1]:.6g}")
    for hint in hints[:1]:
        raise table.error(f"has {hint}; say what {table.named(column)} counts with {columns.option('cycles_unit')}, "
                          'as in "kilocycles" or "cycles"')  # fmt: skip
    return cycles


def _lengths(columns: Columns, column: int, section: Section, gaps: bool) -> Floats:
    table, name = columns.table, columns.table.headings[column].name
    centred = section.area > 0
    if has_words(name, _OVER_WIDTH):
        lengths = columns.take(column, CRACK, gaps=gaps) * section.width / (100 if "%" in table.labels[column] else 1)
        columns.notes.append(f"{table.named(column)} is a part of the width")
    else:
        lengths = columns.measured(column, CRACK, gaps=gaps)
    if centred and has_words(name, rf"{_TIP_TO_TIP}|2[ac] ?w"):
        columns.notes.append(f"{table.named(column)} is from tip to tip, so half of it is taken")
        lengths = lengths / 2
    outside = np.flatnonzero((lengths < section.shortest) | (lengths > section.longest))
    for row in outside[:1]:
        known = lengths[~np.isnan(lengths)]
        fits = (
            f" If the column is in {unit}, say so in its heading or with {columns.option('length_unit')}."
            for unit in ("in", "m", "um", "cm")
            if section.shortest
            <= known.min() * LENGTH.factors[unit]
            <= known.max() * LENGTH.factors[unit]
            <= section.longest
        )
        whole = ' Head it "2a" if it is from tip to tip.' * bool(centred and lengths[row] > section.longest)
        raise table.error(f"{table.named(column)} gives a crack of {lengths[row]:.5g} mm, where the case has a notch "
                          f"of {section.notch:g} mm and room for {section.longest:g} mm. Give the whole length, as "
                          f"the case measures it.{next(fits, whole)}", int(row))  # fmt: skip
    return lengths


def _loads(columns: Columns, section: Section) -> tuple[dict[str, Floats], bool]:
    loads: dict[str, Floats] = {}
    assumed = False
    for role in (MAX, MIN, _RANGE):
        if (column := columns.find(role)) is not None and (role is not _RANGE or len(loads) < 2):
            unit = columns.unit(column, role, "load_unit")
            if unit and unit.dimension is not FORCE and not section.area:
                raise columns.table.error(
                    f"{columns.table.named(column)} is a stress, which only an M(T) has; give forces"
                )
            if unit is None and has_words(columns.table.headings[column].name, r"stress|[sσ]\w*"):
                raise columns.table.error(f"{columns.table.named(column)} has no unit; add it, or give --load-unit")
            assumed |= unit is None
            values = columns.take(column, role, unit or columns.assumed(role))
            loads[f"{role.key}_force"] = values * (section.area if unit and unit.dimension is not FORCE else 1)
    if len(loads) < 2 and (column := columns.find(RATIO)) is not None:
        loads["ratio"] = columns.take(column, RATIO)
    if (swing := loads.pop("range_force", None)) is not None:
        if not loads:
            raise columns.table.error('gives the range of the load, but not its level; add a column "R" or "max load"')
        if "max_force" not in loads:
            peaks = (
                loads["min_force"] + swing
                if "min_force" in loads
                else swing / (1 - np.minimum(loads["ratio"], 1 - 1e-9))
            )
            loads["max_force"] = peaks
        loads["min_force"] = loads["max_force"] - swing
    if "max_force" not in loads and not columns.is_chosen(MAX):
        for column in columns.find_all(_ANY_LOAD)[:1]:
            raise columns.table.error(f"{columns.table.named(column)} does not say which load of the cycle it is; name "
                                      'it with --max-column, or pass --max-column none to use the case\'s')  # fmt: skip
    return loads, assumed


def _specimens(columns: Columns, cycles: Floats, lengths: Floats) -> Iterator[tuple[str, Ints]]:
    """The name and rows of each specimen in a pair of columns."""
    table, rows = columns.table, np.flatnonzero(~np.isnan(cycles + lengths))
    unread = [column for column in range(len(table.labels)) if not columns.is_index(column)]
    if (column := columns.find(SPECIMEN, unread)) is not None:
        names = np.array(columns.take_texts(column, SPECIMEN))
        # A spreadsheet often has the name only beside a specimen's first row.
        names = names[np.maximum.accumulate(np.where(names != "", np.arange(len(names)), 0))][rows]
        if len(set(names)) < len(rows) or columns.is_chosen(SPECIMEN):
            yield from ((str(name), rows[names == name]) for name in dict.fromkeys(names))
            return
    # One swapped pair of rows also makes both fall, but does not take the crack back to its start.
    grown = np.maximum.accumulate(lengths[rows]) - lengths[rows].min()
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
        raise table.error(f'has fewer than two readings for "{name}"; a rate needs two')
    rows = rows[::-1] if cycles[rows[0]] > cycles[rows[-1]] else rows
    for place in np.flatnonzero(np.diff(cycles[rows]) <= 0)[:1]:
        raise table.error(f"has {cycles[rows[place + 1]]:,.10g} cycles after {cycles[rows[place]]:,.10g}; the count "
                          "must be a running total that rises from row to row. For several specimens, name their "
                          "column with --specimen-column", int(rows[place + 1]))  # fmt: skip
    return rows
