"""The keys that a sweep changes, such as "load[2].gradient": their words, their units, and their values as numbers."""

import dataclasses
import re
from functools import cache
from typing import Any, get_args, get_type_hints

from fecrack.errors import InputError
from fecrack.problem.case import Case
from fecrack.problem.fields import Spec
from fecrack.problem.loading import STAGES, Stage
from fecrack.reading.units import LENGTH

#: Sets R in every stage that takes one.
EVERY_RATIO = "load.ratio"
_PLACE_IN_A_LIST = re.compile(r"(stations|snapshots)\[\d+\]$")


def steps_of(key: str) -> list[str]:
    """The names and numbers along a key's path."""
    return re.findall(r"[^.\[\]]+", key) or [key]


def in_words(key: str) -> str:
    """A key such as load[2].until_rate, without its punctuation."""
    return " ".join(re.findall(r"[^._\[\]]+", key))


def unit_of_key(key: str) -> str:
    """The unit in which a case keeps this key's number."""
    if _PLACE_IN_A_LIST.search(key):
        return LENGTH.unit
    fields = _fields(key)
    return str(fields[0].metadata["unit"]).replace("*sqrt(m)", "√m") if fields else ""


def number_of(key: str, value: Any) -> float | None:
    """A value such as "0.5 in" in the key's own unit, or None if the key does not take it as a number."""
    if is_number(value):
        return float(value)
    if not isinstance(value, str):
        return None
    for field in _fields(key):
        parse = field.metadata["parse"]
        try:
            parsed = parse([value], key)[0] if _PLACE_IN_A_LIST.search(key) else parse(value, key)
        except InputError:
            continue
        if is_number(parsed):
            return float(parsed)
    return None


def value_in(case: Case, key: str) -> Any:
    """What a case has for a key, stated or by default; None if it has nothing."""
    node: Any = case.to_dict()
    for step in steps_of(key):
        if isinstance(node, list):
            node = {str(number): item for number, item in enumerate(node, 1)}
        node = node.get(step) if isinstance(node, dict) else None
    return node


def is_number(value: Any) -> bool:
    """Python counts True as one, and a sweep does not."""
    return isinstance(value, int | float) and not isinstance(value, bool)


@cache
def _fields(key: str) -> list[dataclasses.Field[Any]]:
    """The fields that a key may name. There are several where it goes through a stage, whose type it does not say."""
    tables: list[Any] = [Case]
    found: list[tuple[Any, dataclasses.Field[Any]]] = []
    for name in steps_of(key):
        if not name.isdecimal():
            found = [(table, field) for table in tables for field in dataclasses.fields(table) if field.name == name]
            tables = [inner for table, _ in found for inner in _tables_in(get_type_hints(table)[name])]
    return [field for _, field in found]


def _tables_in(hint: Any) -> list[type[Spec]]:
    if hint is Stage:
        return list(STAGES.values())
    if isinstance(hint, type) and issubclass(hint, Spec):
        return [hint]
    return [table for part in get_args(hint) for table in _tables_in(part)]
