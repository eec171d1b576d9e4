"""The opening load in a measured load-displacement record."""

import math
import os
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError, suggestion
from fecrack.problem.fields import number_parser
from fecrack.reading.tables import Table, read_table
from fecrack.results.offset import OPEN_SPAN, SEGMENT_WIDTH, Offsets, offsets_of_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CRITERIA = (1, 2, 4)
_LOAD = r"load|force|kraft|stress|^[pf]\b|^[pf]_|[(\[]k?n[)\]]"
_GAUGE = r"disp|cm?od\b|cm?od_|clip|gauge|gage|strain|extens|opening|^[vu]\b|^[vu]_|\bweg"
# A branch is the passage from within this part of the range of one extreme to that of the other.
_TURN = 0.1
_LEAST_PER_SEGMENT = 3
_NOISY_OFFSET = 2.0


@dataclass(frozen=True, eq=False)
class Opening:
    """What a record shows. Levels are parts of the maximum load; compliances are in the record's units."""

    min_load: float
    max_load: float
    offsets: Offsets
    secant_compliance: float
    initial_compliance: float | None
    cycles: int
    warnings: tuple[str, ...]
    load: Floats
    displacement: Floats

    @property
    def ratio(self) -> float:
        """The load ratio R."""
        return self.min_load / self.max_load

    def level(self, criterion: float = 2.0) -> float:
        """Opening load over maximum load at this compliance offset, in per cent."""
        return self.ratio + (1 - self.ratio) * self.offsets.opening(criterion)

    @property
    def opening_ratio(self) -> float:
        """The level at E647's 2% offset."""
        return self.level()

    @property
    def adjusted_compliance_ratio(self) -> float:
        """ΔKeff/ΔK as (secant − initial)/(open − initial) compliance; with no initial one, secant/open."""
        initial = self.initial_compliance or 0.0
        return (self.secant_compliance - initial) / (self.offsets.open_compliance - initial)

    @property
    def partial_closure_ratio(self) -> float:
        """The level that the tip feels if the contact is remote: 2/π of the measured one, and at least R."""
        return max(self.ratio, 2 / math.pi * self.opening_ratio)

    def to_dict(self) -> dict[str, Any]:
        """The values, as `fecrack opening --json` prints them."""
        return {
            "opening_ratio": self.opening_ratio,
            "opening_load": self.opening_ratio * self.max_load,
            "opening_ratios": {f"{criterion}%": self.level(criterion) for criterion in CRITERIA},
            "partial_closure_ratio": self.partial_closure_ratio,
            "adjusted_compliance_ratio": self.adjusted_compliance_ratio,
            "open_compliance": self.offsets.open_compliance,
            "secant_compliance": self.secant_compliance,
            **{name: getattr(self, name) for name in ("initial_compliance", "min_load", "max_load", "ratio", "cycles")},
            "warnings": list(self.warnings),
        }

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the loop and the offsets."""
        from fecrack.plots.offset_curves import draw_offsets
        from fecrack.plots.style import finish, new_figure

        figure, (loop, offsets) = new_figure(1, 2, (9.5, 4.5))
        shown = slice(None, None, 1 + len(self.load) // 20_000)
        loop.plot(self.displacement[shown], self.load[shown], ".", ms=2, color="black")
        loop.set(xlabel="gauge reading", ylabel="load")
        draw_offsets(offsets, self.offsets, self.ratio)
        return finish(figure, path)

    def __str__(self) -> str:
        adjusted = (
            "Adjusted compliance ratio" if self.initial_compliance else "Compliance ratio (no initial compliance)"
        )
        lines = [f"Load from {self.min_load:.5g} to {self.max_load:.5g} (R = {self.ratio:.3f}), {self.cycles} cycle(s)"]
        lines += [f"Opening/maximum at {criterion}% offset: {self.level(criterion):.3f}" for criterion in CRITERIA]
        lines += [
            f"With the 2/π correction: {self.partial_closure_ratio:.3f}",
            f"{adjusted}: {self.adjusted_compliance_ratio:.3f}",
        ]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


def measure_opening(load: Any, displacement: Any, initial_compliance: float | None = None) -> Opening:
    """Apply the offset method to whole cycles of one amplitude, in the order measured. Cycles are pooled.

    `initial_compliance` is that of the notch before a crack grew, for the adjusted compliance ratio.
    """
    load, displacement = _checked(load, displacement)
    rising, falling, low, high = _branches(load)
    if high <= 0:
        raise InputError("load", "is never tensile; tension must be positive")
    levels = (load - low) / (high - low)
    warnings = []
    if not falling:
        warnings.append("the record has no unloading, so the open compliance comes from the top of the loading.")
    up, down = (np.concatenate([np.arange(*span) for span in spans]) for spans in (rising, falling or rising))
    counts = np.histogram(np.clip(levels[up], 0, 1), round(1 / SEGMENT_WIDTH), (0, 1))[0]
    if counts.min() < _LEAST_PER_SEGMENT - 1 or np.count_nonzero(levels[down] >= 1 - OPEN_SPAN) < _LEAST_PER_SEGMENT:
        raise InputError(
            "load",
            f"has too few points: every tenth of the loading needs {_LEAST_PER_SEGMENT}; sample faster",
        )
    steady = displacement - _drift(levels, displacement, rising)
    offsets = offsets_of_points(levels[down], steady[down], levels[up], steady[up])
    explained = abs(np.corrcoef(levels[up], steady[up])[0, 1]) if np.ptp(steady[up]) else 0.0
    if not np.isfinite(offsets.offsets).all() or explained < 0.7:
        raise InputError("displacement", "does not follow the load; check that the right columns are read")
    if np.median(offsets.offsets[:3]) < -10 - 3 * offsets.offsets[-6:].std():
        raise InputError("displacement", "is softer at low load than at high load, which closure cannot cause; "
                         "check that the load and gauge columns are not swapped")  # fmt: skip
    if (scatter := np.diff(offsets.offsets[-8::2]).std() / math.sqrt(2)) > _NOISY_OFFSET:
        warnings.append(f"the offset scatters by {scatter:.1f}% at high load; record more cycles or filter the gauge.")
    secant = _reading_at(levels[up], steady[up], 1.0) - _reading_at(levels[up], steady[up], 0.0)
    offsets = offsets._replace(open_compliance=offsets.open_compliance / (high - low))
    if initial_compliance is not None:
        initial_compliance = math.copysign(
            number_parser()(initial_compliance, "initial_compliance"), offsets.open_compliance
        )
        if abs(initial_compliance) >= abs(offsets.open_compliance):
            raise InputError(
                "initial_compliance", f"must be below the open compliance, {abs(offsets.open_compliance):.5g}"
            )
    return Opening(
        low,
        high,
        offsets,
        secant / (high - low),
        initial_compliance,
        len(rising),
        tuple(warnings),
        load,
        displacement,
    )


def _checked(load: Any, displacement: Any) -> tuple[Floats, Floats]:
    try:
        pair = np.array([load, displacement], float)
    except (TypeError, ValueError):
        pair = np.empty(0)
    if pair.ndim != 2 or not pair.size or not np.isfinite(pair).all():
        raise InputError("load", "and displacement must be lists of finite numbers, of one length")
    if np.ptp(pair[0]) == 0:
        raise InputError("load", "never changes; record at least one whole cycle")
    return pair[0], pair[1]


def _branches(load: Floats) -> tuple[list[tuple[int, int]], list[tuple[int, int]], float, float]:
    """The rows of each loading and each unloading, and the typical extremes."""
    level = (load - load.min()) / np.ptp(load)
    rows = np.flatnonzero((level < _TURN) | (level > 1 - _TURN))
    visits = np.split(rows, 1 + np.flatnonzero(np.diff(level[rows] > 0.5)))
    turns = [int(visit[np.argmax(np.abs(level[visit] - 0.5))]) for visit in visits]
    spans = [(start, end + 1) for start, end in pairwise(turns)]
    rising = [span for span in spans if level[span[0]] < 0.5]
    if not rising:
        raise InputError("load", "never rises from its minimum to its maximum; record at least one whole cycle")
    if any(np.max(np.maximum.accumulate(level[slice(*span)]) - level[slice(*span)]) > OPEN_SPAN for span in rising):
        raise InputError("load", "changes its amplitude, or is out of time order; cut the record down to cycles "
                         "of one amplitude")  # fmt: skip
    low, high = (float(np.median([load[span[end] - end] for span in rising])) for end in (0, 1))
    return rising, [span for span in spans if level[span[0]] > 0.5], low, high


def _drift(levels: Floats, displacement: Floats, rising: list[tuple[int, int]]) -> Floats:
    """The gauge's slow zero shift, from the upper half of each loading."""
    rows = [start + np.flatnonzero(levels[start:end] > 0.5) for start, end in rising]
    rows = [each for each in rows if len(each)]
    pooled = np.concatenate(rows)
    slope = np.polyfit(levels[pooled], displacement[pooled], 1)[0]
    shifts = [np.mean(displacement[each] - slope * levels[each]) for each in rows]
    return np.interp(np.arange(len(levels)), [each.mean() for each in rows], shifts)


def _reading_at(levels: Floats, readings: Floats, end: float) -> float:
    """The reading at an end of the range, from a line through the points next to it."""
    near = np.abs(levels - end) <= max(SEGMENT_WIDTH / 2, np.unique(np.abs(levels - end))[2])
    return float(np.polyfit(levels[near] - end, readings[near], 1)[1])


def read_opening(
    path: str | os.PathLike[str],
    *,
    load_column: str | int | None = None,
    gauge_column: str | int | None = None,
    initial_compliance: float | None = None,
) -> Opening:
    """`measure_opening` for a record file. Columns are found by their headings, or by name or number (from 1)."""
    table = read_table(path)
    gauges = table.matching(_GAUGE)
    loads = [column for column in table.matching(_LOAD) if column not in gauges]
    loads = _chosen(table, load_column, "--load-column") or loads
    gauges = _chosen(table, gauge_column, "--gauge-column") or [column for column in gauges if column not in loads]
    if len(table.labels) == 2 and not any(table.labels) and not loads + gauges:
        loads, gauges = [0], [1]
    for found, what in ((loads, "load"), (gauges, "gauge")):
        if len(found) != 1:
            headings = ", ".join(f'{number} "{label}"' for number, label in enumerate(table.labels, 1))
            raise table.error(f"has {'more than one' if found else 'no'} column that is headed as the {what} (its "
                              f"columns are {headings}); choose one with --{what}-column")  # fmt: skip
    load, displacement = table.numbers(loads + gauges).T
    try:
        return measure_opening(load, displacement, initial_compliance)
    except InputError as error:
        raise table.error(f"{error.field} {error.problem}") from None


def _chosen(table: Table, choice: str | int | None, option: str) -> list[int]:
    if choice is None:
        return []
    name = str(choice).strip().lower()
    if name.isdecimal() and 1 <= int(name) <= len(table.labels):
        return [int(name) - 1]
    labels = [label.lower() for label in table.labels]
    found = [k for k, label in enumerate(labels) if label == name] or [
        k for k, label in enumerate(labels) if name in label
    ]
    if len(found) != 1:
        raise InputError(option, f'"{choice}" does not name one column; {suggestion(choice, table.labels)}')
    return found
