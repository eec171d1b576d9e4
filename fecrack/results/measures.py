"""Choosing among the opening measures of a result."""

import re
from collections.abc import Iterable, Sequence

from fecrack.errors import InputError
from fecrack.problem.case import Case
from fecrack.results.columns import FRONT_PLACES, OPENING_MEASURES, levels_in

#: One measure, several, or `ALL`. None leaves the choice to the plot.
Measures = str | Iterable[str] | None
ALL = "all"
_EXTENSOMETER = re.compile(r"opening_extensometer_\d+")


def driving_measure(case: Case, columns: Iterable[str]) -> str:
    """The column of the level that drives growth: the growth law's, or else the effective one if it was stored."""
    known = list(columns)
    if case.growth and case.growth.column in known:
        return case.growth.column
    return "opening_effective" if "opening_effective" in known else "opening_contact_k"


def level_columns(columns: Iterable[str]) -> list[str]:
    """Those that hold an opening level, the extensometers' included."""
    known = list(columns)
    return [*levels_in(known), *filter(_EXTENSOMETER.fullmatch, known)]


def measure_label(column: str) -> str:
    """A level's name in words."""
    return (OPENING_MEASURES | FRONT_PLACES).get(column) or _short(column).replace("-", " ")


def chosen_measures(measures: Measures, known: Sequence[str]) -> list[str]:
    """The columns that a user asks for by their own names, by their labels, or as `[growth] measure` names them."""
    if measures is None:
        return []
    names = list(measures) if isinstance(measures, Iterable) and not isinstance(measures, str) else [measures]
    if names == [ALL]:
        return list(known)
    listed = ", ".join(f'"{_short(column)}"' for column in known)
    if not names:
        raise InputError("measures", f'is empty; choose from {listed}, or give "{ALL}"')
    columns = {_letters(spelling): each for each in known for spelling in (each, _short(each), measure_label(each))}
    for name in names:
        if _letters(str(name)) not in columns:
            raise InputError("measures", f'there is no "{name}" here; choose from {listed}, or give "{ALL}"')
    return list(dict.fromkeys(columns[_letters(name)] for name in names))


def _short(column: str) -> str:
    return column.removeprefix("opening_").replace("_", "-")


def _letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())
