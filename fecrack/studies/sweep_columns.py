"""The results that a sweep's table holds, and which of them a case can give."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from fecrack.console import Message
from fecrack.errors import InputError, suggestion
from fecrack.life.damage import RULES
from fecrack.problem.case import Case
from fecrack.results.columns import UNITS, levels_in
from fecrack.results.e647 import apparent_threshold
from fecrack.results.precrack import in_tension
from fecrack.results.result import Result

AT_DELTA_K = "_at_delta_k"
_GROWTH = ("delta_k_eff", "growth_rate")
_OF_ANY_CASE = (
    *("case", "title", "status", "reason", "warnings", "file", "advances", "stations", "stations_added"),
    *("flow_stress", "expected_mesh_error", "largest_mesh_error", "remote_closure_from"),
    *("opening_effective_surface", "opening_effective_middle", "thickness", "thickness_over_zone", "layers", "levels"),
    *("precrack_length", "precrack_reach", "precrack_reach_at_least"),
    *("first_growth_delta_k", "last_arrest_delta_k", "grew_on_delta_k"),
)
_OF_A_GROWTH_LAW = (
    *("growth_rate", "cycles"),
    *("threshold", "threshold_e647", "threshold_k_max", "threshold_ratio", "threshold_delta_k_eff"),
)
_OF_A_LIFE = (
    *("outcome", "kt", "kf", "initiation_cycles", "growth_cycles", "life_cycles", "final_depth"),
    *(f"life_cycles_{rule.replace('-', '_')}" for rule in RULES),
)
_OF_AN_EXTENSOMETER = re.compile(r"opening_extensometer_\d+|extensometer_\d+_um")


def table_values(result: Result, at_delta_k: float | None) -> dict[str, Any]:
    """A result's part of its row."""
    values = result.headline()
    values |= {name: last_value(result, name) for name in ("ratio", "delta_k_eff") if name in result.history}
    if "threshold" in values:
        values |= threshold_values(result)
    if at_delta_k is not None and len(result) and result["delta_k"].min() <= at_delta_k <= result["delta_k"].max():
        there = result.at(delta_k=at_delta_k)
        names = [*levels_in(result.history), *(name for name in _GROWTH if name in there)]
        values |= {name + AT_DELTA_K: there[name] for name in names}
    return values | {"warnings": Message(" ".join(result.warnings))}


def last_value(result: Result, column: str) -> float | None:
    """A column of the history at its end, if it has a number there."""
    if not len(result) or column not in result.history or not math.isfinite(result[column][-1]):
        return None
    return float(result[column][-1])


def threshold_values(result: Result) -> dict[str, float | None]:
    """The threshold, with Kmax, R and ΔKeff there. Each is None if the test has no threshold.

    They come from the threshold's own fit and not from the last row, since a test at constant Kmax changes its R.
    """
    curve = in_tension(result.curve)
    delta_k = apparent_threshold(curve)
    k_max = ratio = effective = None
    if delta_k is not None:
        k_max = apparent_threshold(curve, scale=curve["k_max"] / curve["delta_k"])
        effective = apparent_threshold(curve, scale=curve["delta_k_eff"] / curve["delta_k"])
    if delta_k and k_max:
        # The rounding gives a constant R back as it was written; the sum turns −0 into 0.
        ratio = float(np.round(1 - delta_k / k_max, 9)) + 0.0
    return {
        "threshold": delta_k,
        "threshold_k_max": k_max,
        "threshold_ratio": ratio,
        "threshold_delta_k_eff": effective,
    }


def check_column(column: str, field: str, keys: Sequence[str], cases: Sequence[Case], has_at_delta_k: bool) -> None:
    """Refuse a column that none of these cases can give, as far as that is known without running them."""
    if column in keys:
        return
    at_range = [name + AT_DELTA_K for name in (*levels_in(UNITS), *_GROWTH)]
    known = [*_OF_A_GROWTH_LAW, *UNITS, *at_range, *_OF_A_LIFE, *_OF_ANY_CASE, *keys]
    if column not in known and not _OF_AN_EXTENSOMETER.fullmatch(column):
        raise InputError(field, f'"{column}" is not a column of a sweep; {suggestion(column, known)}')
    if column in at_range and not has_at_delta_k:
        raise InputError(field, f'"{column}" needs at_delta_k; add it to the sweep')
    if not cases:
        return
    if column.removesuffix(AT_DELTA_K) in _OF_A_GROWTH_LAW and not any(case.growth for case in cases):
        raise InputError(field, f'"{column}" needs a growth law; add a [growth] table to the base case')
    if column in _OF_A_LIFE and not any(case.life for case in cases):
        raise InputError(field, f'"{column}" needs a life; add a [life] table to the base case')
    if column == "cycles" and all(case.life for case in cases):
        raise InputError(field, 'a life has no column "cycles"; use "life_cycles" or "growth_cycles"')
