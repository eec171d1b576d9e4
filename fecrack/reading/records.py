"""Reading a record of load and gauge, with whatever it says of the cycle count and of pauses."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import InputError
from fecrack.reading.account import Reading
from fecrack.reading.headings import Unit
from fecrack.reading.leftovers import close_account, doubt_arithmetic, is_condition, unexplained
from fecrack.reading.roles import CLOSURE, CRACK, CYCLE, LOAD, MOTION, NOT_MEASURED, RATIO
from fecrack.reading.sources import read_table
from fecrack.reading.statements import Statement
from fecrack.reading.table_columns import Columns, Role, has_words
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
# Other signals, and what a laboratory works out from the two that are read.
_HARMLESS = "|".join(
    [MOTION, NOT_MEASURED, CLOSURE, _ACTUATOR, _OF_A_CYCLE, r"(delta |d)?k\w{0,3}|compliance|pd|[ad]cpd|specimen"]
    + [name for role in (CYCLE, LOAD, CRACK, RATIO) for name in role.names]
    + list(_GAUGE.names[1:])
)
_ITS_PARTS = r"(gauge|gage|clip|cm?od|extensometer|knife)"
_ON_THE_LOAD_LINE = rf"{_ITS_PARTS}.{{0,30}}load.?line|load.?line.{{0,12}}{_ITS_PARTS}"
_OFF_THE_FACE = (
    r"\d ?(mm|in) (in front of|ahead of|outside|from) the (front )?(face|edge)"
    r"|knife.{0,12}(thick|height|offset)\D*(?!0(\.0*)?\b(?!\.))\d|\d ?(mm|in) (thick |high )?knife"
)
_IS_THE_ACTUATOR = r"(displacement|extension)\b[^,;]{0,20}\b(stroke|actuator|cross ?head|piston)"
_TARED = r"(load|force)\b[^,;]{0,12}\b(zeroed|tared|relative)\b[^,;]{0,12}\b([pf]_?)?(min|mean|valley|pre-?load)"
_TIME = Role("time", (r"time|zeit|t",), (TIME,))
_STORED_AT = re.compile(
    r"(?:stored at|cycles?(?: (?:number|count|no\.?))?)[\s:=,;#]+(\d+)\b(?!\.\d*[1-9])[.0\s,;]*(seg)?", re.I
)
# Level-crossing acquisition spaces its samples this unevenly without any pause.
_LONGEST_STEP = 20.0


class Record(NamedTuple):
    """A record's columns in the file's own units.

    `cycle` is the count at each row, if the file gives one; `block_cycles` maps the first row of a block to the count
    that its caption gives. The record is known to have paused before the rows in `pauses`. `statements` holds what its
    captions say, and `crack_lengths` the lengths that it gives for its own crack, in mm or `over_width`.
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
    statements: tuple[Statement, ...] = ()
    crack_lengths: Floats = np.empty(0)
    over_width: bool = False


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
    if not columns.is_chosen(_GAUGE):
        _doubt_gauge(columns, places[1])
    if said := table.saying(_TARED):
        columns.warn(f"a remark says {said}, but R and the levels are counted from the load's zero. Add its offset.")
    if table.saying(_ON_THE_LOAD_LINE):
        name = f"{name} on the load line"
    lengths, over_width = _crack_lengths(columns) if needs_units else (np.empty(0), False)
    if needs_units:
        doubt_arithmetic(columns, [LOAD, _GAUGE])
        if said := table.saying(_ITS_PARTS, _OFF_THE_FACE):
            columns.warn(f"a remark says {said}, but a crack length is found as for a gauge at the face itself.")
    reading = close_account(columns, [_GAUGE], _HARMLESS)
    return Record(
        load,
        gauge,
        cycle,
        pauses,
        block_cycles,
        units[0],
        units[1],
        name,
        reading.warnings,
        reading,
        tuple(table.statements),
        lengths,
        over_width,
    )


def _crack_lengths(columns: Columns) -> tuple[Floats, bool]:
    """They only check the compliance, so a column that is at all doubtful is passed over."""
    for column in columns.find_all(CRACK):
        name = columns.table.headings[column].name
        over_width = name in ("a / w", "aw") and "%" not in columns.table.labels[column]
        if over_width or (columns.stated_unit(column, CRACK) and not has_words(name, r"2\w*|total|full|from|w")):
            with suppress(InputError):
                lengths = columns.take(column, CRACK, columns.stated_unit(column, CRACK), blanks=True)
                return lengths[lengths > 0], over_width
    stated = [each.value for each in columns.table.statements if each.quantity == "length" and each.dimension]
    return np.array(stated), False


def _load_and_gauge(columns: Columns) -> tuple[int, int]:
    table = columns.table
    varying = [column for column in table.numeric if not columns.is_index(column)]
    if not table.headed and len(varying) == 2 and not columns.is_chosen(LOAD) and not columns.is_chosen(_GAUGE):
        columns.notes.append("with no headings, the order is taken to be load, gauge")
        return varying[0], varying[1]

    def with_unit(role: Role, *dimensions: object) -> list[int]:
        units = {column: columns.stated_unit(column, role) for column in varying if not is_condition(columns, column)}
        return [column for column, unit in units.items() if unit and unit.dimension in dimensions]

    signals = [column for column in varying if not has_words(table.headings[column].name, _OF_A_CYCLE)]
    loads = columns.find_all(LOAD, signals) or columns.find_all(LOAD, varying) or with_unit(LOAD, FORCE)
    rest = [column for column in varying if column not in loads]
    on_specimen = [column for column in rest if not has_words(table.headings[column].name, _ACTUATOR)]
    gauges = columns.find_all(_GAUGE._replace(names=_GAUGE.names[:1]), on_specimen) or with_unit(_GAUGE, STRAIN)
    gauges = gauges or columns.find_all(_GAUGE, on_specimen) or columns.find_all(_GAUGE, rest)
    if len(loads) > 1 and not set(loads) & set(signals):
        raise table.error("holds only each cycle's peak and valley; an opening load needs whole loops")
    for found, role in ((loads, LOAD), (gauges, _GAUGE)):
        if len(found) != 1:
            raise columns.missing(role, "more than one column" if found else "no column")
    return loads[0], gauges[0]


def _doubt_gauge(columns: Columns, gauge: int) -> None:
    table = columns.table
    name = table.headings[gauge].name
    unit = columns.stated_unit(gauge, _GAUGE)
    plainly_a_gauge = has_words(name, _GAUGE.names[0]) or (unit is not None and unit.dimension is STRAIN)
    others = [table.headings[column].name for column in range(len(table.labels)) if column != gauge]
    called_so = has_words(name, _MOSTLY_THE_ACTUATOR) or table.saying(_IS_THE_ACTUATOR)
    has_rival = unexplained(columns, _HARMLESS) or any(has_words(other, _GAUGE.names[0]) for other in others)
    if has_words(name, _ACTUATOR) or (not plainly_a_gauge and table.headed and (called_so or has_rival)):
        columns.warnings.append(
            f"the gauge is taken from {table.named(gauge)}. If that is the actuator's travel, it is mostly the "
            "machine's own stretch, which hides closure; name a gauge on the specimen with --gauge-column."
        )


def _cycle_count(columns: Columns) -> Floats | None:
    """A count that numbers the rows, or cannot be read, is passed over unless the user has named it."""
    chosen = columns.is_chosen(CYCLE)
    for column in columns.find_all(CYCLE):
        try:
            if chosen or (not columns.is_index(column) and _runs_on(columns.table.filled_down(column))):
                return columns.take(column, CYCLE._replace(grouped=True), columns.unit(column, CYCLE))
        except InputError as error:
            if chosen:
                raise
            columns.warn(f"the cycles are numbered as they were stored, since {error.problem}.")
    return None


def _runs_on(counts: Floats) -> bool:
    return bool((np.diff(counts) < 0).sum() < 0.05 * len(counts))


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
