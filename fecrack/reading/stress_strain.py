"""Reading a uniaxial test: a column of strain and one of stress, in the order in which they were measured."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.reading.account import Reading
from fecrack.reading.headings import Heading, Unit
from fecrack.reading.leftovers import close_account, doubt_arithmetic
from fecrack.reading.roles import CYCLE, LOAD, MOTION, NOT_MEASURED, SPECIMEN
from fecrack.reading.sources import read_table
from fecrack.reading.table_columns import Columns, MissingColumn, Role, has_words
from fecrack.reading.tables import Table, listed
from fecrack.reading.units import FORCE, LENGTH, STRAIN, STRESS

COLUMN_OPTIONS = (
    "strain_column", "stress_column", "cycle_column", "strain_unit", "stress_unit", "sheet", "ignore", "measure",
)  # fmt: skip
TRUE, ENGINEERING = MEASURES = ("true", "engineering")
_WORDS_FOR = {
    TRUE: r"true|wahre?|cauchy|hencky|logarithmic",
    ENGINEERING: r"eng|engg?r?|engineering|nom|nominal|techn\w*",
}
_OF_A_CYCLE = r"max\w*|min\w*|peaks?|valleys?|mean|\w*amp\w*|range|delta|a"
_OF_A_PART = r"\w*plast\w*|pl|p|elast\w*|el|inelastic"
_NOT_AXIAL = r"trans\w*|lateral|diametr\w*|radial|hoop|quer\w*|shear|tors\w*|thermal"
_OTHER = rf"{_OF_A_CYCLE}|{_OF_A_PART}|{_NOT_AXIAL}|{NOT_MEASURED}|rate|yield|modulus"
_STRAIN = Role("strain", (r"\w*strain\d*|\w*dehnung|eps\w*|[μµ]?ε\w*|d[eé]formation", "e"), (STRAIN,), _OTHER)
_STRESS = Role("stress", (r"\w*stress\d*|\w*spannung|sig\w*|σ\w*|contrainte", "s"), (STRESS,), _OTHER)
# A count of segments or reversals does not say how many whole cycles a gap holds.
_CYCLE = CYCLE._replace(names=(r"cycles?|cyclecount|zykl\w*",), unless=f"{CYCLE.unless}|half")
_FORCE = LOAD._replace(names=LOAD.names[:1], dimensions=(FORCE,))
_TRAVEL = Role("travel", (MOTION,), (LENGTH,))
_HARMLESS = rf"{_FORCE.names[0]}|(?!strain)(?:{MOTION})|extension|{_OTHER}|segments?|reversals"
# Spellings that only a heading of strain or stress has, and what they are read as.
_RESPELT = (
    (rf"[(\[]\s*({'|'.join(_WORDS_FOR.values())}|total|axial)\.?\s*[)\]]", ""),
    (r"^\W*(micro ?|[μµu])(strain|ε)\W*$", "strain (microstrain)"),
    (r"^% ?strain$|(?<=strain)[_ ](pct|percent)$", "strain (%)"),
    (r"‰", "mm/m"),
    (r"^ε", "eps"),
)
# In a small strain, the two measures differ by this part.
_MEASURE_MATTERS = 0.03


class StressStrain(NamedTuple):
    """True strain, and true stress in MPa, with each row's `cycle` if that is known."""

    name: str
    strain: Floats
    stress: Floats
    cycle: Floats | None = None
    reading: Reading | None = None


def read_stress_strain(path: str | os.PathLike[str], choices: Mapping[str, Any]) -> StressStrain:
    """`choices` holds the `COLUMN_OPTIONS`."""
    return read_table(path, lambda table: _test(Columns(table, choices), choices), choices.get("sheet"))


def as_true(name: str, strain: Floats, stress: Floats, measures: tuple[str, str]) -> tuple[Floats, Floats]:
    """From a strain and a stress that are each in one of the `MEASURES`."""
    if (largest := np.abs(strain).max()) >= 1:
        raise InputError(name, f"reaches a strain of {largest:.4g}, which is {100 * largest:,.0f}%; if it is in "
                         'per cent or microstrain, say so with --strain-unit "%" or "microstrain"')  # fmt: skip
    if measures[0] == ENGINEERING:
        strain = np.log1p(strain)
    return strain, stress * np.exp(strain) if measures[1] == ENGINEERING else stress


def _test(columns: Columns, choices: Mapping[str, Any]) -> StressStrain:
    table, roles = columns.table, (_STRAIN, _STRESS)
    places = _places(columns)
    respelt = Columns(replace(table, headings=[_respelt(heading) for heading in table.headings]), choices)
    strain, stress = (
        columns.take(column, role, _unit(respelt, column, role)) for column, role in zip(places, roles, strict=True)
    )
    strain, stress = as_true(table.source, strain, stress, _measures(columns, places, float(np.abs(strain).max())))
    counter = columns.find(_CYCLE)
    cycle = None if counter is None else columns.take(counter, _CYCLE._replace(grouped=True))
    if cycle is None and len(table.blocks) > 1:
        columns.warn(f"{len(table.blocks):,} blocks of rows are joined into one test, with no cycles between them. "
                     'Give each test a file of its own, or number the rows in a column "cycle".')  # fmt: skip
    for column, cells in table.other_cells.items():
        if columns.fits(column, SPECIMEN) and len(names := sorted(set(cells.values()))) > 1:
            columns.warn(f"the rows of {listed(names)} are joined into one test. Give each test a file of its own.")
    doubt_arithmetic(columns, roles)
    return StressStrain(table.source, strain, stress, cycle, close_account(columns, roles, _harmless(columns)))


def _places(columns: Columns) -> tuple[int, int]:
    table = columns.table
    if not table.headed and len(table.numeric) == 2 and not any(map(columns.is_chosen, (_STRAIN, _STRESS))):
        first, second = sorted(table.numeric, key=lambda column: np.ptp(table.column(column)))
        columns.warn(f"no column has a heading, so {table.named(first)} is taken as the strain and the other as the "
                     "stress. To confirm that, name them with --strain-column and --stress-column.")  # fmt: skip
        return first, second
    return _place(columns, _STRAIN), _place(columns, _STRESS)


def _place(columns: Columns, role: Role) -> int:
    """Of a true column and an engineering one, the first is taken."""
    table = columns.table
    found = columns.find_all(role)
    if len(true := [column for column in found if _stated_measure(table, column) == TRUE]) == 1:
        return true[0]
    raw, mend = (_FORCE, "the area of the section") if role is _STRESS else (_TRAVEL, "the gauge length")
    for column in found[:1] or ([] if columns.is_chosen(role) else table.numeric):
        if columns.stated_unit(column, raw) or (not found and role is _STRESS and columns.fits(column, _FORCE)):
            raise MissingColumn(table.source, f"has a {raw.dimensions[0].name} in {table.named(column)}, where a "
                                f'{role.key} is needed; divide it by {mend}, and head it "{role.key}"')  # fmt: skip
        name = table.headings[column].name
        if found or not has_words(name, role.names[0]):
            continue
        if has_words(name, _OF_A_CYCLE):
            raise MissingColumn(table.source, f"has one value for each cycle in {table.named(column)}; give whole "
                                "loops, or the cyclic curve's --strength-coefficient and --exponent")  # fmt: skip
        if has_words(name, _OF_A_PART):
            raise MissingColumn(table.source, f"has only a part of the {role.key} in {table.named(column)}; give the "
                                "total")  # fmt: skip
    return columns.need(role)


def _respelt(heading: Heading) -> Heading:
    title, cell = heading.title, heading.unit_cell.replace("‰", "mm/m")
    for pattern, plain in _RESPELT:
        title = re.sub(pattern, plain, title, flags=re.IGNORECASE)
    return heading._replace(title=title.strip(), unit_cell=cell)


def _unit(columns: Columns, column: int, role: Role) -> Unit:
    """With none stated it is fecrack's own, unless a remark casts doubt on that."""
    if unit := columns.unit(column, role):
        return unit
    other = r"strains?\b[^,;=\d]{0,20}(%|per ?cent|micro|[μµ]ε)" if role is _STRAIN else r"(?<!\d )\b([kp]si|[kg]?pa)\b"
    if said := columns.table.saying(other):
        raise columns.table.error(f"has no unit in the heading of {columns.table.named(column)}, but a remark says "
                                  f"{said}; put the unit in the heading, or give --{role.key}-unit")  # fmt: skip
    return columns.assumed(role)


def _stated_measure(table: Table, column: int) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table.labels[column]).lower()))
    return next((measure for measure, pattern in _WORDS_FOR.items() if has_words(words, pattern)), None)


def _measures(columns: Columns, places: tuple[int, int], largest: float) -> tuple[str, str]:
    """A column that does not say which it is goes with the other."""
    table, given = columns.table, columns.choice("measure", MEASURES)
    of_strain, of_stress = (_stated_measure(table, column) for column in places)
    if given and given not in (of_strain, of_stress) and (of_strain or of_stress):
        raise InputError("--measure", f'is "{given}", but {table.source} says {of_strain or of_stress}; mend one')
    default = given or of_strain or of_stress
    if default is None and largest > _MEASURE_MATTERS:
        columns.warn(f"strain and stress are taken to be true ones. If they are engineering ones, the stress is up to "
                     f'{largest:.0%} out; give --measure "true" or "engineering".')  # fmt: skip
    measures = of_strain or default or TRUE, of_stress or default or TRUE
    if ENGINEERING in measures:
        columns.notes.append("engineering values are turned into true ones")
    elif default is None:
        columns.notes.append("strain and stress are taken to be true ones")
    return measures


def _harmless(columns: Columns) -> str:
    """With the engineering twin of a true column."""
    is_true = any(_stated_measure(columns.table, column) == TRUE for column in columns.taken())
    return f"{_HARMLESS}|{_WORDS_FOR[ENGINEERING]}" if is_true else _HARMLESS
