"""The growth between two stations, from the level interpolated between them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fecrack.analysis.real_cycles import Progress
from fecrack.arrays import Floats
from fecrack.meshing.sizes import TipSizes
from fecrack.problem.schedule import Schedule

_POINTS, _POINTS_IN_A_STEP, _MOST_POINTS = 64, 8, 2000


def open_part(row: Mapping[str, float], column: str) -> float:
    """The part of the range of K that lies above a level. Unlike the level, it stays put while R carries it up."""
    return (1 - max(row[column], row["ratio"])) / (1 - row["ratio"])


class Interpolation(NamedTuple):
    """Straight in the crack length or, with an `origin`, in the logarithm of the distance from there.

    The effect of a sudden change of load dies away in the second manner. `error` is the largest to expect.
    """

    origin: float | None
    error: float

    @classmethod
    def through(cls, lengths: Floats, values: Floats, origin: float) -> "Interpolation":
        """The better way between the last two of three points, going by how they bend."""
        ways = []
        for each in (None, origin):
            x = cls(each, 0.0).abscissa(lengths)
            bend = np.diff(np.diff(values) / np.diff(x))[0] / (x[2] - x[0])
            ways.append(cls(each, float(abs(bend) * (x[2] - x[1]) ** 2 / 4)))
        return min(ways, key=lambda way: way.error)

    def abscissa(self, lengths: Floats) -> Floats:
        """The variable in which it is straight."""
        return lengths if self.origin is None else np.log(lengths - self.origin)

    def at(self, lengths: Floats, ends: Floats, values: Floats) -> Floats:
        """Between the `values` at two `ends`."""
        return np.asarray(np.interp(self.abscissa(lengths), self.abscissa(ends), values))


def bridge(
    schedule: Schedule,
    sizes: TipSizes,
    stage: int,
    progress: Progress,
    end: float,
    rows: tuple[Mapping[str, float], Mapping[str, float]],
    way: Interpolation,
) -> dict[str, Floats]:
    """The main columns at points from the `progress` so far to `end`, with the levels of two rows interpolated."""
    segment, growth, start = schedule.segments[stage], schedule.case.growth, progress.crack_length
    count = _POINTS
    if segment.is_stepped:
        count = min(max(count, _POINTS_IN_A_STEP * math.ceil((end - start) / segment.step)), _MOST_POINTS)
    lengths = np.linspace(start, end, count + 1)[1:]
    cycles = [schedule.cycle(stage, length) for length in lengths.tolist()]
    max_force, min_force, k_max = np.array([(cycle.max_force, cycle.min_force, cycle.k_max) for cycle in cycles]).T
    ratio = min_force / max_force
    ends = np.array([row["crack_length"] for row in rows])
    spacing = (end - start) / count

    def felt(column: str) -> Floats:
        return way.at(lengths, ends, np.array([open_part(row, column) for row in rows])) * (1 - ratio)

    columns = {
        "crack_length": lengths,
        "k_max": k_max,
        "delta_k": k_max * (1 - ratio),
        "ratio": ratio,
        "opening_effective": 1 - felt("opening_effective"),
        "max_force": max_force,
        "min_force": min_force,
        "stage": np.full(count, stage + 1.0),
        "advances": spacing / np.array([sizes.at(stage, length) for length in lengths.tolist()]),
    }
    k_residual = np.array([cycle.k_residual for cycle in cycles])
    if schedule.case.residual_stress is not None and not schedule.case.has_precrack:
        columns["k_residual"] = k_residual
    if growth is None:
        return columns
    effective = k_max * felt(growth.column)
    rate = growth.rate(effective, k_max + k_residual)
    before = np.append(progress.rate if progress.stage == stage else rate[0], rate[:-1])
    moving = np.minimum(rate, before) >= growth.arrest_rate
    spent = np.divide(spacing, np.sqrt(rate * before), out=np.zeros(count), where=moving)
    return columns | {"delta_k_eff": effective, "growth_rate": rate, "cycles": progress.cycles + np.cumsum(spent)}
