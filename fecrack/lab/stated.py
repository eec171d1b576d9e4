"""Holding what a file says of its loads, in columns and in words, against the loads that are used."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.crack_lengths import CrackRecord
from fecrack.reading.crack_loads import Series
from fecrack.reading.load_levels import AGREE, LEVELS, first_pair, misfit, stated_for
from fecrack.reading.statements import Statement
from fecrack.reading.units import FORCE, STRESS

#: Past this misfit, a record and its case cannot both be right.
CONTRADICT = 0.05
_OF_THE_LOAD = (*LEVELS, "load")
_TO_CHOOSE = "mend one of them, or choose with --loads record or --loads case"


def stated_levels(record: CrackRecord, area: float) -> dict[str, Series]:
    """The levels that captions and headings give for every reading, in N. A stress acts on the `area`.

    "Max load" and "Load range" may be the machine's, so they are left out if symbols such as Pmax make the cycle.
    """
    own = [each for each in record.statements if each.covers(record.rows).any()]
    by_symbol = _levels_in([each for each in own if each.quantity == "ratio" or not in_words(each.text)], record, area)
    return by_symbol if first_pair(by_symbol) else _levels_in(own, record, area)


def in_words(statement: str) -> bool:
    """Whether it names a load with no symbol."""
    return bool(re.search("load|force", statement, re.IGNORECASE)) and not re.search("[Rr]atio|[PF]_?m", statement)


def _levels_in(statements: list[Statement], record: CrackRecord, area: float) -> dict[str, Series]:
    levels = {}
    for name in LEVELS:
        stated = [
            each._replace(value=each.value * area) if each.dimension is STRESS else each
            for each in statements
            if each.quantity == name and (each.dimension or name == "ratio") and not each.hint
        ]
        if stated and (values := stated_for(stated, record.rows)) is not None:
            levels[name] = Series(values, f'"{stated[0].text}"')
    return levels


def doubts_of_levels(record: CrackRecord, used: Sequence[str], peak: Floats, valley: Floats, area: float) -> list[str]:
    """Warnings of all but the `used` levels of a record. One that plainly contradicts the case is refused."""
    if record.loads_from == "case":
        return []
    return [*_of_columns(record, used, peak, valley, area), *_of_statements(record, used, peak, valley, area)]


def doubts_of_loops(statements: Iterable[Statement], peak: Floats, valley: Floats, newtons: float | None) -> list[str]:
    """Warnings of captions that none of these loops agrees with. `newtons` is the size of their unit, if a force."""
    stated = [
        each
        for each in statements
        if each.quantity == "ratio" or (each.quantity in _OF_THE_LOAD and each.dimension is FORCE and newtons)
    ]
    return [
        f'the record says "{each.text}", which is not used, and no loop agrees with it. Check the zero and the unit of '
        "the load, and its column (--load-column)."
        for each in {each.text: each for each in stated}.values()
        if _misfit_of_statement(each, peak * (newtons or 1), valley * (newtons or 1), 0.0) > CONTRADICT
    ]


def _of_columns(record: CrackRecord, used: Sequence[str], peak: Floats, valley: Floats, area: float) -> Iterator[str]:
    for name, series in record.levels.items():
        if name in used:
            continue
        sizes = [1.0] if series.has_unit else _sizes_of_a_bare_load(area)
        misfits = min((misfit(name, series.values * size, peak, valley) for size in sizes), key=lambda m: np.median(m))
        if not used and np.mean(misfits > CONTRADICT) > 0.1:
            raise _contradiction(record, name, series.named)
        if misfits.max() > CONTRADICT or np.median(misfits) > AGREE:
            option = f"name it with --{name}-column" if len(used) == 2 else "pass --loads record"
            yield f"{series.named} does not agree with the loads that are used. To use it, {option}."


def _of_statements(
    record: CrackRecord, used: Sequence[str], peak: Floats, valley: Floats, area: float
) -> Iterator[str]:
    for each in record.statements:
        if each.quantity not in _OF_THE_LOAD or not (rows := each.covers(record.rows)).any():
            continue
        if np.isnan(each.value):
            # A change shows only against the load before it.
            rows[max(int(rows.argmax()) - 1, 0)] = True
        if (off := _misfit_of_statement(each, peak[rows], valley[rows], area)) <= AGREE:
            continue
        usable = len(used) < 2 and each.quantity in stated_levels(record, area)
        # A title may speak of the machine, or of another test. A bare R, a block's caption and a heading do not.
        firm = each.plain and (each.quantity == "ratio" or each.first > 0 or each.column is not None)
        if firm and usable and off > CONTRADICT and record.loads_from is None:
            raise _contradiction(record, each.quantity, f'"{each.text}"')
        mend = "pass --loads record" if usable else "put it in the case, or in a column of loads"
        yield f'the record says "{each.text}", which does not agree with the loads that are used. To use it, {mend}.'


def _contradiction(record: CrackRecord, level: str, source: str) -> InputError:
    what = "R" if level == "ratio" else "load"
    return InputError("load", f'has another {what} than {source} of "{record.name}"; {_TO_CHOOSE}')


def _sizes_of_a_bare_load(area: float) -> list[float]:
    """In N, what a load with no unit may be counted in."""
    stresses = [area * STRESS.factors[unit] for unit in ("MPa", "ksi") if area]
    return [FORCE.factors[unit] for unit in ("N", "kN", "lbf", "kip")] + stresses


def _misfit_of_statement(statement: Statement, peak: Floats, valley: Floats, area: float) -> float:
    """From the nearest of these cycles in N, since a caption may give only the load at which a shed starts."""
    if np.isnan(statement.value):
        return 0.0 if np.ptp(peak) + np.ptp(valley) > AGREE * peak.max() else np.inf
    names = ["max", "min"] if statement.quantity == "load" else [statement.quantity]
    if statement.quantity == "ratio" or statement.dimension is FORCE:
        sizes = [1.0]
    else:
        sizes = [area] if statement.dimension is STRESS else _sizes_of_a_bare_load(area)
    return min(float(misfit(name, statement.value * size, peak, valley).min()) for name in names for size in sizes)
