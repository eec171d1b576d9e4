"""Reading a measured residual stress against position, or its K against crack length."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.account import Reading
from fecrack.reading.headings import Unit
from fecrack.reading.leftovers import close_account, doubt_arithmetic, is_condition
from fecrack.reading.roles import CRACK, K_RESIDUAL, UNCERTAINTY
from fecrack.reading.sources import read_table
from fecrack.reading.table_columns import Columns, Role, has_words
from fecrack.reading.tables import Table, listed
from fecrack.reading.units import LENGTH, STRESS, is_power_of_ten
from fecrack.reading.validity import doubt_marks, valid_rows

_NO_NORMAL_STRESS = r"shear|tau\w*|τ\w*|[sσ]?(?:xy|yz|xz|zx|12|13|23)|mises|vm|equiv\w*|principal|hydrostatic"
_X = Role(
    "x",
    (rf"[xyzr]|pos|position|dist|distance|location|depth|coord\w*|radius|\w*abstand|ort|\w*tiefe|{CRACK.names[0]}",),
    (LENGTH,),
    rf"{UNCERTAINTY}|\w*stress\w*|sigma|σ|strain|peak|0",
)
_STRESS = Role(
    "stress",
    (
        r"\w*stress\w*|\w*spannung\w*|sig\w*|σ\w*|s(?:[xyz]{1,2}|[123]{1,2}|res|r)?|rs"
        rf"|long|longitudinal|trans|transverse|normal|hoop|axial|radial|{_NO_NORMAL_STRESS}",
    ),
    (STRESS,),
    r"intensity|strain|yield|applied",
)
_K = K_RESIDUAL._replace(key="k", names=(*K_RESIDUAL.names, r"k ?i?|sif|intensity"))
# What a stress was worked out from.
_HARMLESS = (
    rf"{UNCERTAINTY}|\w*strain\w*|ε\w*|eps\w*|d ?0|spacing|lattice|2? ?(?:theta|θ)|fwhm|hardness|hv\d*|specimen"
    r"|modulus|yield"
)
_OTHER_ORIGIN = r"from|weld\w*|notch|edge|surface|toe|hole|fusion|root|extension|slit|slot|cut"
_OTHER_SIGN = r"compress\w+\W+(stress\w*\W+)?(is |are |as |taken |shown )*(positive|\+)|signs? (is |are )?(rev|inv)"
_OTHER_UNITS = {
    "x": r"(?<!\d )\b(inch(es)?|met(er|re)s|microns?|[cμu]m)\b|[(\[](in|m)[)\]]|\bin m\b(?![/^])",
    "stress": r"(?<!\d )\b([kp]si|[kg]?pa)\b",
    "k": r"(?<!\d )\b([kp]si\b|mpa\W*(sqrt|root)?\W*mm|n/mm)",
}
# No material holds more than this, in MPa and in MPa√m.
_LARGEST = {"stress": 10_000.0, "k": 500.0}
# Assumed: values at one place that differ by more than this part of the peak are no repeats of one measurement.
_REPEATS = 0.2


class ResidualTable(NamedTuple):
    """Rows of a length in mm, rising, with a stress in MPa or else a K in MPa√m."""

    rows: Floats
    is_k: bool
    reading: Reading


def read_residual_table(path: str | os.PathLike[str], choices: Mapping[str, Any]) -> ResidualTable:
    """`choices` holds the keys of [residual_stress]."""

    def interpret(table: Table) -> ResidualTable:
        columns = Columns(table, choices, keys=True)
        place, column, role = _find_columns(columns)
        x_unit = _unit(columns, place, _X)
        x = columns.take(place, _X, x_unit, blanks=True)
        values = columns.take(column, role, _unit(columns, column, role, x_unit), blanks=True)
        _check_values(columns, column, role, values)
        x = _as_crack_length(columns, place, x, choices.get("x_origin"))
        rows = _in_order(columns, _filled_rows(columns, x, values), steps=role is _STRESS)
        with suppress(InputError):
            valid_rows(columns, leave_out=False)
        doubt_marks(columns, leave_out=False)
        doubt_arithmetic(columns, [role])
        if said := table.saying(_OTHER_SIGN):
            columns.warn(f"a remark says {said}, but tension is taken as positive. If it is not, change the signs.")
        return ResidualTable(rows, role is _K, close_account(columns, [_X, role], _harmless(columns)))

    return read_table(path, interpret, choices.get("sheet"), sheet_option="sheet")


def doubt_residual_columns(columns: Columns, mend: str) -> None:
    """Warn of a residual stress or K in another kind of table, where it would pass for a figure of scatter."""
    for column in columns.unread():
        name = columns.table.headings[column].name
        if columns.fits(column, K_RESIDUAL) or has_words(name, r"res(idual)? stress\w*|eigenspannung\w*|σ ?res"):
            columns.set_aside(column, f"{columns.table.named(column)} is not used. To correct the rates for it, give "
                              f"the case a [residual_stress] table; or {mend}.")  # fmt: skip


def _is_own(table: Table) -> bool:
    """Whether fecrack wrote it, so that its other columns are known."""
    return {"crack_length", "k_residual", "k_max"} <= set(table.labels)


def _harmless(columns: Columns) -> str:
    table = columns.table
    if _is_own(table):
        return ".*"
    # A coordinate that never changes only says where the line was measured.
    beside = [k for k in columns.unread() if _is_uncertainty(table, k) or (columns.fits(k, _X) and _is_fixed(table, k))]
    return "|".join([_HARMLESS, *(f"^{re.escape(table.headings[k].name)}$" for k in beside)])


def _is_uncertainty(table: Table, column: int) -> bool:
    return has_words(table.headings[column].name, UNCERTAINTY) or bool(re.search(r"±|\+/?-", table.labels[column]))


def _is_fixed(table: Table, column: int) -> bool:
    return len(set(table.texts(column)) - {""}) < 2


def _find_columns(columns: Columns) -> tuple[int, int, Role]:
    """Those of the lengths and of the values, and what the values are."""
    table = columns.table
    if not table.headed and len(table.numeric) == 2 and not any(map(columns.is_chosen, (_X, _STRESS, _K))):
        columns.warn("no column has a heading, so the first is taken as x in mm and the second as a stress in MPa, "
                     "unless units are given. To confirm that, name them with x_column and stress_column.")  # fmt: skip
        return table.numeric[0], table.numeric[1], _STRESS
    column, role = _value_column(columns)
    moving = [k for k in table.numeric if k != column and not _is_fixed(table, k) and not _is_uncertainty(table, k)]
    places = columns.find_all(_X, moving) or _with_unit(columns, _X, moving)
    if not places or not all(columns.is_copy(other, places[0]) for other in places[1:]):
        raise columns.missing(_X, "more than one column" if places else "no column")
    return places[0], column, role


def _with_unit(columns: Columns, role: Role, among: list[int]) -> list[int]:
    if columns.is_chosen(role):
        return []
    names = {k: columns.table.headings[k].name for k in columns.unread(among) if not is_condition(columns, k)}
    return [k for k, name in names.items() if columns.stated_unit(k, role) and not has_words(name, role.unless)]


def _value_column(columns: Columns) -> tuple[int, Role]:
    table = columns.table
    named = [(column, role) for role in (_STRESS, _K) if columns.is_chosen(role) for column in columns.find_all(role)]
    if len(named) > 1:
        raise InputError("k_column", "contradicts stress_column; keep one of them")
    if named:
        return named[0]
    among = [column for column in table.numeric if not _is_uncertainty(table, column)]
    sized = [k for k in _with_unit(columns, _STRESS, among) if not has_words(table.headings[k].name, "modulus|e")]
    ks, stresses = columns.find_all(_K, among), sorted({*columns.find_all(_STRESS, among), *sized})
    found = [*((column, _K) for column in ks), *((column, _STRESS) for column in stresses if column not in ks)]
    if not found and "residual_load" in table.labels:
        raise table.error("has a residual load but no K; write it again with `fecrack opening --case`")
    if not found:
        raise columns.missing(_STRESS)
    rivals = [column for column, _ in found[1:] if not columns.is_copy(column, found[0][0])]
    if rivals and not _is_own(table):
        names = listed([table.named(column) for column in sorted([found[0][0], *rivals])])
        mends = ["a residual K with k_column"] if ks else []
        mends += ["the stress that acts across the crack plane, along the load, with stress_column"] if stresses else []
        raise table.error(f"has more than one column that could be meant: {names}; name {', or '.join(mends)}")
    return found[0]


def _unit(columns: Columns, column: int, role: Role, of_x: Unit | None = None) -> Unit:
    """With none stated it is fecrack's own, unless the rest of the file casts doubt on that."""
    if unit := columns.unit(column, role):
        return unit
    table = columns.table
    doubt = None if _is_own(table) else table.saying(_OTHER_UNITS[role.key])
    if doubt is None and of_x and is_power_of_ten(of_x.size / LENGTH.factors["in"]):
        doubt = f"x is in {of_x.text}"
    elif doubt:
        doubt = f"a remark says {doubt}"
    if doubt:
        raise table.error(f"has no unit in the heading of {table.named(column)}, but {doubt}; put the unit in the "
                          f"heading, or give {role.key}_unit")  # fmt: skip
    return columns.assumed(role)


def _check_values(columns: Columns, column: int, role: Role, values: Floats) -> None:
    table = columns.table
    name = table.headings[column].name
    if (largest := np.fmax.reduce(np.abs(values))) > _LARGEST[role.key]:
        raise table.error(f"reaches {largest:.3g} {role.dimensions[0].unit} in {table.named(column)}, which no "
                          f"material holds; put the right unit in the heading, or give {role.key}_unit")  # fmt: skip
    if columns.is_chosen(role):
        return
    if has_words(name, r"/|normali[sz]ed|relative") and not columns.stated_unit(column, role):
        raise table.error(f"{table.named(column)} seems to be a ratio; give it in {role.dimensions[0].unit}")
    if role is _STRESS and has_words(name, _NO_NORMAL_STRESS):
        raise table.error(f"{table.named(column)} is no stress across the crack plane; give that one, or if this is "
                          "it, name it with stress_column")  # fmt: skip
    if role is _STRESS:
        columns.notes.append("the stress is taken to act across the crack plane, with tension positive")
        axis = table.headings[columns.taken(_X)[0]].name.partition(" ")[0]
        if axis in ("x", "y", "z") and has_words(name, rf"(s|σ|sig|sigma)?{axis}{{1,2}}"):
            columns.warn(f"{table.named(column)} seems to act along {axis}, the line of the crack, and is taken to act "
                         "across it. To confirm that, name it with stress_column.")  # fmt: skip


def _as_crack_length(columns: Columns, column: int, x: Floats, origin: float | None) -> Floats:
    table = columns.table
    name = table.headings[column].name
    if has_words(name, r"/ \w+|2?[acx]w|normali[sz]ed|relative") and not columns.stated_unit(column, _X):
        raise table.error(f"{table.named(column)} seems to be a part of the width; give lengths, with their unit")
    if has_words(name, "2[ac]"):
        columns.notes.append("the lengths are from tip to tip, and are halved")
        x = x / 2
    if origin:
        columns.notes.append(f"{origin:g} mm is added to each length")
    if origin is None and has_words(name, _OTHER_ORIGIN) and not has_words(name, "load ?line"):
        columns.warn(f"{table.named(column)} is taken to be measured as crack length is. Give x_origin, the crack "
                     "length at which it is zero, even if that is 0.")  # fmt: skip
    return x + (origin or 0.0)


def _filled_rows(columns: Columns, x: Floats, values: Floats) -> Floats:
    table, empty = columns.table, np.isnan(x + values)
    if empty.any():
        lines = listed([table.line_numbers[row] for row in np.flatnonzero(empty).tolist()])
        if _is_own(table):
            columns.notes.append(f"line(s) {lines} have no residual K")
        else:
            columns.warn(f"line(s) {lines} lack a length or a value, and are left out. Fill them in, or remove them.")
    if len(np.unique(x[~empty])) < 2:
        raise table.error("needs at least two rows at different lengths; add more, or give one K as k")
    if len(table.blocks) > 1:
        columns.warn(f"{len(table.blocks):,} blocks of rows are joined into one profile. If they are several lines or "
                     "specimens, give each a file of its own.")  # fmt: skip
    return np.column_stack([x, values])[~empty]


def _in_order(columns: Columns, rows: Floats, *, steps: bool) -> Floats:
    """By rising length. With `steps`, a place that rows in order give twice is one; other repeats are averaged."""
    if (np.diff(rows[:, 0]) <= 0).all():
        rows = rows[::-1]
    if not (ordered := (np.diff(rows[:, 0]) >= 0).all()):
        columns.notes.append("the rows are sorted by length")
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
    places, first, counts = np.unique(rows[:, 0], return_index=True, return_counts=True)
    if counts.max() == 1:
        return rows
    repeated = listed([f"{place:g}" for place in places[counts > 1]])
    if steps and ordered and counts.max() == 2:
        columns.notes.append(f"the stress steps at x = {repeated} mm, where it is given twice")
        return rows
    columns.notes.append(f"the values at x = {repeated} mm are averaged")
    values = rows[:, 1]
    apart = np.maximum.reduceat(values, first) - np.minimum.reduceat(values, first)
    if apart.max() > _REPEATS * np.abs(values).max():
        columns.warn(f"the values at x = {places[apart.argmax()]:g} mm differ by {apart.max():.3g}, and their mean is "
                     "used. If they belong to several lines or specimens, keep the rows of one.")  # fmt: skip
    return np.column_stack([places, np.add.reduceat(values, first) / counts])
