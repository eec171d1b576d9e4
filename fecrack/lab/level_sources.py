"""One specimen's opening levels: from a record of loops, from the table that `fecrack opening` wrote, or its object."""

import contextlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.errors import InputError, suggestion
from fecrack.lab.outputs import ACCOUNT
from fecrack.lab.record import Opening, read_opening
from fecrack.lab.setup import CaseLike
from fecrack.reading.account import Reading
from fecrack.reading.headings import Unit, parse_unit
from fecrack.reading.roles import LOADS
from fecrack.reading.sources import read_table
from fecrack.reading.table_columns import NO_COLUMN, Columns, MissingColumn, Role
from fecrack.reading.tables import Table, listed

Source = Opening | str | os.PathLike[str]
#: One for each specimen, in their order or by their names. None stands for a specimen that has no loops.
Sources = Source | Iterable[Source | None] | Mapping[str, Source | None]
_NEEDED = ("first_cycle", "last_cycle", "opening_ratio", "ratio")
_OPTIONAL = ("max_load", "crack_length", "adjusted_compliance_ratio", "initial_compliance")
_BY_OPENING = "`fecrack opening` with --out, and give --opening the table that it writes"


class Loops(NamedTuple):
    """The `columns` of the table of loops, with NaN for what is not known, and which loops are `doubtful`."""

    name: str
    columns: dict[str, Floats]
    doubtful: Bools
    load_unit: Unit | None
    reading: Reading | None
    warnings: tuple[str, ...]
    #: A record that was read here, and so may be read again with the case.
    record: Path | None = None


def sources_by_specimen(opening: Sources, specimens: list[str]) -> dict[str, Source]:
    """The source of each specimen that has one."""
    if isinstance(opening, Mapping):
        given = {str(name): source for name, source in opening.items()}
        for name in given.keys() - set(specimens):
            raise InputError("--opening", f'there is no specimen "{name}"; {suggestion(name, specimens)}')
    else:
        several = isinstance(opening, Iterable) and not isinstance(opening, str)
        sources: list[Any] = list(opening) if several else [opening]  # type: ignore[arg-type]
        if len(sources) != len(specimens):
            raise InputError("--opening", f"gives {len(sources)} record(s) of loops for {len(specimens)} specimen(s); "
                             f'give one for each of {listed([f"{name!r}" for name in specimens])} in turn, or "none" '
                             "for one that has no loops")  # fmt: skip
        given = dict(zip(specimens, sources, strict=True))
    chosen = {}
    for name, source in given.items():
        if source is None or (isinstance(source, str) and source.lower() == NO_COLUMN):
            continue
        if not isinstance(source, Opening | str | os.PathLike):
            raise InputError("--opening", f"must be a file or what read_opening returns, not {source!r:.60}")
        chosen[name] = source
    if not chosen:
        raise InputError("--opening", "gives no specimen any loops; name a file, or leave it out")
    return chosen


def loops_of(source: Source) -> Loops:
    """A file is a table of levels if it has that table's column of them, and a record otherwise."""
    if isinstance(source, Opening):
        return _of_opening(source)
    with contextlib.suppress(MissingColumn):
        return read_table(source, lambda table: _of_table(table, Path(source)))
    try:
        return _of_opening(read_opening(source))._replace(record=Path(source))
    except InputError as error:
        raise InputError("--opening", f"{source} is no table of levels, nor a record that can be read as it stands "
                         f"({error}). To set its options, use {_BY_OPENING}") from None  # fmt: skip


def with_lengths(loops: Loops, case: CaseLike) -> Loops:
    """A record's loops with crack lengths from their compliance, if its gauge and the case give them."""
    if loops.record is not None:
        with contextlib.suppress(InputError):
            return _of_opening(read_opening(loops.record, case=case))
    return loops


def _of_opening(opening: Opening) -> Loops:
    table, reading = opening.table(), opening.reading
    columns = {name: np.array(table[name], float) for name in (*_NEEDED, *_OPTIONAL)}
    doubtful = np.array([bool(loop.warnings) for loop in opening.loops])
    name = reading.file if reading else "the given record"
    return Loops(name, columns, doubtful, _load_unit(reading), reading, opening.warnings)


def _of_table(table: Table, path: Path) -> Loops:
    labels, columns = [label.lower().replace(" ", "_") for label in table.labels], Columns(table, {})
    if "opening_ratio" not in labels:
        raise MissingColumn(table.source, "has no column of opening levels")
    values = {}
    for name in (*_NEEDED, *_OPTIONAL):
        if name in labels and any(table.texts(labels.index(name))):
            values[name] = columns.take(labels.index(name), Role(name, (), ()), blanks=name in _OPTIONAL)
        elif name in _OPTIONAL:
            values[name] = np.full(len(table.lines), np.nan)
        else:
            raise table.error(f'has lost its column "{name}"; write it again with `fecrack opening`')
    level, ratio = values["opening_ratio"], values["ratio"]
    # A spreadsheet may have rounded the two differently.
    for row in np.flatnonzero((level > 1) | (ratio >= 1) | (level < ratio - 0.01))[:1]:
        raise table.error("must hold an opening_ratio from its ratio up to 1, as a part of the maximum load", int(row))
    remarks = table.texts(labels.index("warnings")) if "warnings" in labels else [""] * len(level)
    unit, warnings = _from_account(path) or (None, tuple(filter(None, remarks))[:1])
    reading = columns.account()
    # The other columns are fecrack's own, and need no mention.
    reading = Reading(reading.file, reading.rows, reading.columns, (), reading.warnings)
    doubtful = np.array([bool(remark) for remark in remarks])
    return Loops(table.source, values, doubtful, unit, reading, (*reading.warnings, *warnings))


def _from_account(path: Path) -> tuple[Unit | None, tuple[str, ...]] | None:
    """The unit of the table's loads and the warnings about its record, if its account still lies beside it."""
    for account in (path.with_name(path.name + ACCOUNT), path.with_suffix(ACCOUNT)):
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            about = json.loads(account.read_bytes())
            if "dropped" in about:
                reading = Reading.from_dict(about["read"]) if about["read"] else None
                return _load_unit(reading), tuple(map(str, about["warnings"]))
    return None


def _load_unit(reading: Reading | None) -> Unit | None:
    units = [column.unit for column in reading.columns if column.role == "load"] if reading else []
    return parse_unit(units[0], LOADS) if units and units[0] else None
