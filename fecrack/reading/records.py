"""Reading a record of load and gauge, with whatever it says of the cycle count and of pauses."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import InputError
from fecrack.reading.account import Reading
from fecrack.reading.columns import Columns, Role, has_words
from fecrack.reading.headings import Heading, Unit
from fecrack.reading.roles import CYCLE, LOAD, ROW_NUMBER
from fecrack.reading.sources import read_table
from fecrack.reading.tables import Table
from fecrack.reading.units import FORCE, LENGTH, STRAIN, TIME

_ACTUATOR = r"stroke|actuator|position|cross ?head|piston|ram|lvdt|kolben\w*|traverse\w*"
# What MTS's and Instron's software calls the actuator's travel. Others mean a gauge by these.
_MOSTLY_THE_ACTUATOR = r"axial disp\w*|extension"
_OF_A_CYCLE = r"max\w*|min\w*|peak|valley|mean|amp\w*|range"
_GAUGE = Role(
    "gauge",
    (
        r"c[mt]?od\d*|clip\w*|mouth|opening|bfs?\d*|back ?face|strain\d*|extens[oi]m\w*|ga[u]?ge\d*|dehnung|dms|ε"
        r"|\w*öffnung|\w*aufweitung",
        r"disp\w*|extension|\w*weg|deflection|ll?d|[vuδ]\d?",
        _ACTUATOR,
    ),
    (LENGTH, STRAIN),
    r"command|cmd|demand|set ?point|target|error|rate|time|temp\w*",
)
_TIME = Role("time", (r"time|zeit|t",), (TIME,))
_STORED_AT = re.compile(
    r"(?:stored at|cycles?(?: (?:number|count|no\.?))?)[\s:=,;#]+(\d+)\b(?!\.\d*[1-9])[.0\s,;]*(seg)?", re.I
)
# Level-crossing acquisition spaces its samples this unevenly without any pause.
_LONGEST_STEP = 20.0


class Record(NamedTuple):
    """A record's columns in the file's own units.

    `cycle` is the count at each row, if the file gives one; `block_cycles` maps the first row of a block to the count
    that its caption gives. The record is known to have paused before the rows in `pauses`.
    """

    load: Floats
    gauge: Floats
    cycle: Floats | None = None
    pauses: Ints = np.empty(0, np.int64)
    block_cycles: Mapping[int, float] = {}
    load_unit: Unit | None = None
    gauge_unit: Unit | None = None
    gauge_name: str = ""
    warnings: tuple[str, ...] = ()
    reading: Reading | None = None


def read_record(path: str | os.PathLike[str], choices: Mapping[str, Any], *, needs_units: bool) -> Record:
    """The record in a file. A level is a ratio, so units that cannot be parsed are refused only if `needs_units`."""
    return read_table(path, lambda table: _record(Columns(table, choices), needs_units), choices.get("sheet"))


def _record(columns: Columns, needs_units: bool) -> Record:
    table = columns.table
    places = _load_and_gauge(columns)
    units = [
        columns.unit(column, role) if needs_units or columns.is_given(role) else columns.stated_unit(column, role)
        for column, role in zip(places, (LOAD, _GAUGE), strict=True)
    ]
    load, gauge = (
        columns.take(column, role, unit and unit._replace(size=1.0))
        for column, role, unit in zip(places, (LOAD, _GAUGE), units, strict=True)
    )
    cycle = _cycle_count(columns)
    block_cycles = _block_cycles(table) if cycle is None else {}
    pauses = _pauses(columns, cycle, block_cycles)
    name = table.headings[places[1]].name
    warnings = () if columns.is_chosen(_GAUGE) else _doubt_of_gauge(columns, places[1])
    return Record(load, gauge, cycle, pauses, block_cycles, units[0], units[1], name, warnings, columns.reading())


def _load_and_gauge(columns: Columns) -> tuple[int, int]:
    table = columns.table
    varying = [column for column in table.numeric if not columns.is_index(column)]
    if not table.headed and len(varying) == 2 and not columns.is_chosen(LOAD) and not columns.is_chosen(_GAUGE):
        columns.notes.append("with no headings, the order is taken to be load, gauge")
        return varying[0], varying[1]

    def with_unit(role: Role, *dimensions: object) -> list[int]:
        units = {column: columns.stated_unit(column, role) for column in varying}
        return [column for column, unit in units.items() if unit and unit.dimension in dimensions]

    signals = [column for column in varying if not has_words(table.headings[column].name, _OF_A_CYCLE)]
    loads = columns.find_all(LOAD, signals) or columns.find_all(LOAD, varying) or with_unit(LOAD, FORCE)
    rest = [column for column in varying if column not in loads]
    on_specimen = [column for column in rest if not has_words(table.headings[column].name, _ACTUATOR)]
    gauges = columns.find_all(_GAUGE._replace(names=_GAUGE.names[:1]), on_specimen) or with_unit(_GAUGE, STRAIN)
    gauges = gauges or columns.find_all(_GAUGE, on_specimen) or columns.find_all(_GAUGE, rest)
    for found, role in ((loads, LOAD), (gauges, _GAUGE)):
        if len(found) != 1:
            raise columns.missing(role, "more than one column" if found else "no column")
    return loads[0], gauges[0]


def _doubt_of_gauge(columns: Columns, gauge: int) -> tuple[str, ...]:
    table = columns.table
    name = table.headings[gauge].name
    unit = columns.stated_unit(gauge, _GAUGE)
    plainly_a_gauge = has_words(name, _GAUGE.names[0]) or (unit is not None and unit.dimension is STRAIN)
    known = "|".join([ROW_NUMBER, _ACTUATOR, *CYCLE.names, *LOAD.names, _GAUGE.unless])
    rivals = [column for column in columns.unread() if not has_words(table.headings[column].name, known)]
    empty = [cell for column, cell in enumerate(table.header) if column not in table.numeric]
    doubtful = rivals or has_words(name, _MOSTLY_THE_ACTUATOR)
    doubtful = doubtful or any(has_words(Heading(cell).name, _GAUGE.names[0]) for cell in empty)
    if has_words(name, _ACTUATOR) or (not plainly_a_gauge and table.headed and doubtful):
        return (
            f"the gauge is taken from {table.named(gauge)}. If that is the actuator's travel, it is mostly the "
            "machine's own stretch, which hides closure; name a gauge on the specimen with --gauge-column.",
        )
    return ()


def _cycle_count(columns: Columns) -> Floats | None:
    """A count that numbers the rows, or cannot be read, is passed over unless the user has named it."""
    chosen = columns.is_chosen(CYCLE)
    for column in columns.find_all(CYCLE):
        try:
            if chosen or (not columns.is_index(column) and _runs_on(columns.table.column(column))):
                return columns.take(column, CYCLE, columns.unit(column, CYCLE))
        except InputError as error:
            if chosen:
                raise
            columns.notes.append(f"no count of cycles is taken: {error.problem}")
    return None


def _runs_on(counts: Floats) -> bool:
    return bool(np.mean(np.diff(counts) < 0) < 0.05)


def _block_cycles(table: Table) -> dict[int, float]:
    found = {row: _STORED_AT.search("\n".join(notes)) for row, notes in table.blocks.items()}
    counts = {row: float(match[1]) / (2 if match[2] else 1) for row, match in found.items() if match}
    # A number that is the same above every block is a setting.
    return counts if len(set(counts.values())) == len(found) else {}


def _pauses(columns: Columns, cycle: Floats | None, block_cycles: Mapping[int, float]) -> Ints:
    """A machine also repeats its headings when its buffer is full, so only the clock can tell that from a pause."""
    table = columns.table
    paused = np.zeros(len(table.lines), bool)
    paused[list(block_cycles)] = True
    if cycle is not None:
        paused[1:] |= (np.diff(cycle) > 1 + 1e-9) | (np.diff(cycle) < 0)
    try:
        steps = [np.diff(columns.take(column, _TIME, columns.stated_unit(column, _TIME)))
                 for column in columns.find_all(_TIME)[:1]]  # fmt: skip
    except InputError:
        steps = []
    if steps and (steps[0] > 0).any():
        paused[1:] |= (steps[0] < 0) | (steps[0] > _LONGEST_STEP * np.median(steps[0][steps[0] > 0]))
    else:
        paused[list(table.blocks)] = True
    return np.flatnonzero(paused)
