"""The rows, front and snapshots that a run has so far."""

import math
from array import array

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import AnalysisError
from fecrack.problem.case import Case
from fecrack.problem.segments import Cycle
from fecrack.results.columns import TIP_OPENING_RANGES, UNITS, extensometer_columns, is_level
from fecrack.results.offset import offsets_of_curves
from fecrack.results.result import Result
from fecrack.results.snapshot import FIRST_EXTENSOMETER_COLUMN, GAUGE_COLUMNS, Advance, Front, Snapshot

_BASE_COLUMNS = (
    "crack_length",
    "k_max",
    "delta_k",
    "ratio",
    "opening_effective",
    "opening_last_contact",
    "opening_contact_k",
    "stage",
)


class Logbook:
    """Empty, or with the first `rows` of an `earlier` result."""

    def __init__(self, earlier: Result | None, rows: int) -> None:
        self.rows = rows
        self.columns: dict[str, array[float]] = {}
        self.snapshots: list[Snapshot] = []
        self._front: dict[str, array[float]] = {}
        if earlier is None or not rows:
            return
        history = {"opening_effective": earlier.known_effective} | earlier.history
        self.columns = {name: array("d", column[:rows]) for name, column in history.items()}
        if earlier.front is not None:
            self._front = {name: array("d", planes[:rows].ravel()) for name, planes in earlier.front.history.items()}
        end = history["crack_length"][rows - 1]
        self.snapshots = [shot for shot in earlier.snapshots if shot.crack_length <= end * (1 + 1e-12)]

    def add(self, row: dict[str, float], front: dict[str, Floats] | None) -> None:
        """Append a row, and its values along the front."""
        for name, value in row.items():
            if name not in self.columns:
                self.columns[name] = array("d")
            self.columns[name].append(value)
        for name, planes in (front or {}).items():
            self._front.setdefault(name, array("d")).extend(planes)
        self.rows += 1

    def history(self) -> dict[str, Floats]:
        """The columns, in their usual order."""
        names = [name for name in UNITS if name in (self.columns if self.rows else _BASE_COLUMNS)]
        names += [name for name in self.columns if name not in UNITS]
        return {name: np.array(self.columns.get(name, ()))[: self.rows] for name in names}

    def front(self, z: Floats) -> Front:
        """The values on these planes."""
        columns = {name: np.array(values)[: self.rows * len(z)] for name, values in self._front.items()}
        return Front(z, {name: values.reshape(self.rows, -1) for name, values in columns.items()})


def row_of(case: Case, cycle: Cycle, advance: Advance, size: float) -> dict[str, float]:
    """The loads and measures of an advance of this size, with the offset levels of its loop."""
    ratio, loop, gauge = cycle.ratio, advance.loop, case.model.gauge
    row = advance.measures | {
        "crack_length": cycle.crack_length,
        "k_max": cycle.k_max,
        "delta_k": cycle.delta_k,
        "ratio": ratio,
        "opening_compliance": ratio + (1 - ratio) * offsets_of_curves(*loop, GAUGE_COLUMNS[gauge]).opening(),
        "max_force": cycle.max_force,
        "min_force": cycle.min_force,
        "element_size": size,
        "stage": cycle.stage + 1.0,
    }
    for number, column in enumerate(range(FIRST_EXTENSOMETER_COLUMN, loop.loading.shape[1]), 1):
        level, swing = extensometer_columns(number)
        row[level] = ratio + (1 - ratio) * offsets_of_curves(*loop, column).opening()
        row[swing] = 1e3 * (loop.loading[-1, column] - loop.loading[0, column])
    if case.residual_stress is not None or case.has_precrack:
        row["k_residual"] = cycle.k_residual
    if case.has_precrack and not cycle.is_compressive:
        row["k_opening"] = cycle.k_max * row["opening_effective"]
    may_be_empty = [*TIP_OPENING_RANGES]
    if cycle.is_compressive:
        row |= dict.fromkeys(filter(is_level, row), math.nan)
        may_be_empty += ["ratio", *filter(is_level, row)]
    if not math.isfinite(sum(value for name, value in row.items() if name not in may_be_empty)):
        raise AnalysisError("a measure came out as not a number")
    return row
