"""A base case and the changes to it that a sweep runs."""

import copy
import itertools
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fecrack.errors import AnalysisError, InputError, inside
from fecrack.life.start import Start, start_of
from fecrack.problem.case import Case, anchor_files, as_case, read_toml
from fecrack.problem.fields import Spec, without_displaced
from fecrack.problem.life import Life
from fecrack.problem.loading import GrowthStage
from fecrack.problem.model import Model
from fecrack.problem.residual import ResidualStress
from fecrack.problem.strain_life import StrainLife
from fecrack.problem.unknown import advice
from fecrack.reading.units import INTENSITY, to_number

MOST_CASES = 100_000
_STUDY_KEYS = ("base", "grid", "cases", "at_delta_k")
_CASE_KEYS = ("specimen", "material", "load", "model", "growth", "life", "residual_stress", "title")
_EXCLUSIVE = (*Model.exclusive, *GrowthStage.exclusive, *Life.exclusive, *StrainLife.exclusive)


class Variant(NamedTuple):
    """One case of a study: its changes, and the case that they make or else what is wrong with them.

    A case with a `[life]` table also has the `start` of that life, which takes no run.
    """

    changes: dict[str, Any]
    case: Case | None
    problem: str = ""
    start: Start | None = None

    @property
    def case_to_run(self) -> Case | None:
        """The crack growth that it needs, if any."""
        return self.start.growth_case if self.start else self.case


@dataclass(frozen=True)
class Study:
    """Every one of `cases` (or the base alone), with every combination from `grid`.

    Keys are paths such as "specimen.width" or "load[2].gradient", with stages counted from 1. A key
    displaces those that it excludes, so "model.element_size" removes the base's elements_per_zone.
    With `at_delta_k` the table also gives the opening levels at that ΔK.
    """

    variants: tuple[Variant, ...]
    title: str
    at_delta_k: float | None

    @classmethod
    def of(
        cls,
        base: Case | str | os.PathLike[str],
        grid: Mapping[str, Any] | None = None,
        cases: Sequence[Mapping[str, Any]] | None = None,
        at_delta_k: float | str | None = None,
    ) -> "Study":
        """Check the keys and build the cases. A bad value spoils only its own case."""
        base = as_case(base)
        if not grid and not cases:
            raise InputError("grid", "is missing; add a [grid] of keys with lists of values, or some [[cases]]")
        axes = {
            key: values.tolist() if hasattr(values, "tolist") else values
            for key, values in _flat(grid or {}, "grid").items()
        }
        for key, values in axes.items():
            if not isinstance(values, list | tuple | range) or not values:
                raise InputError(f"grid.{key}", "must be a list of at least one value, in square brackets")
        if not isinstance(cases or [], list | tuple):
            raise InputError("cases", "must be a list of tables; start each with [[cases]]")
        listed = [_flat(changes, f"cases[{number}]") for number, changes in enumerate(cases or [{}], 1)]
        if (count := len(listed) * math.prod(map(len, axes.values()))) > MOST_CASES:
            raise InputError("grid", f"makes {count:,} cases, past the limit of {MOST_CASES:,}; split the study")
        for key in set(axes) & {key for changes in listed for key in changes}:
            raise InputError(f"grid.{key}", "is also set in cases; keep it in one place")
        combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
        variants = tuple(_variant(base, changes | combination) for changes in listed for combination in combinations)
        return cls(
            variants,
            base.title,
            None if at_delta_k is None else to_number(at_delta_k, INTENSITY, "at_delta_k"),
        )


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file. Its base case is the file that `base` names, or stands in it as in a case file."""
    folder = Path(path).parent
    tables = anchor_files(read_toml(path), folder)
    for name in tables:
        if name not in _STUDY_KEYS + _CASE_KEYS:
            raise InputError(name, f"unknown key; {advice(name, _STUDY_KEYS + _CASE_KEYS)}")
    own = {name: tables.pop(name) for name in _CASE_KEYS if name in tables}
    base = tables.pop("base", None)
    if base is None and "specimen" not in own:
        raise InputError("base", 'is missing; add base = "case.toml", or the tables of a case')
    with inside("base"):
        if base is None:
            case = Case(**own)
        elif isinstance(base, dict):
            case = Case(**base)
        else:
            case = as_case(folder / str(base))
    return Study.of(case.replace(**own), **tables)


def _flat(changes: Any, where: str, prefix: str = "") -> dict[str, Any]:
    """TOML reads a dotted key without quotes as nested tables; this joins them again."""
    if not isinstance(changes, Mapping):
        raise InputError(where, 'must be a table of keys such as "specimen.width"')
    flat: dict[str, Any] = {}
    for key, value in changes.items():
        flat |= _flat(value, where, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def _variant(base: Case, changes: dict[str, Any]) -> Variant:
    tables = base.to_dict(defaults=False)
    for key, value in changes.items():
        _change(tables, key, value)
    try:
        case = Case(**tables)
        return Variant(changes, case, start=start_of(case) if case.life else None)
    except (InputError, AnalysisError) as error:
        if isinstance(error, InputError) and error.problem.startswith("unknown key"):
            raise
        return Variant(changes, None, str(error))


def _change(tables: dict[str, Any], key: str, value: Any) -> None:
    *steps, last = re.findall(r"[^.\[\]]+", key) or [key]
    node: Any = tables
    for step in steps:
        node = node[_index(node, step, key)] if isinstance(node, list) else node.setdefault(step, {})
        if not isinstance(node, dict | list):
            raise InputError(key, f"goes past {step}, which is a single value")
    value = _as_tables(value)
    if isinstance(node, list):
        node[_index(node, last, key)] = value
        return
    kept = without_displaced(node, [last], _EXCLUSIVE)
    if steps == ["residual_stress"]:
        kept = without_displaced(kept, [last], ResidualStress.exclusive)
        for name in ResidualStress.displaced_by({last: value}, has_file="file" in node):
            kept.pop(name, None)
    node.clear()
    node.update(kept | {last: value})


def _as_tables(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_as_tables(item) for item in value]
    return value.to_dict(defaults=False) if isinstance(value, Spec) else copy.deepcopy(value)


def _index(items: list[Any], step: str, key: str) -> int:
    if not step.isdecimal() or not 1 <= int(step) <= len(items):
        raise InputError(key, f'must pick one of {len(items)} by its number, counted from 1, as in "load[1].ratio"')
    return int(step) - 1
