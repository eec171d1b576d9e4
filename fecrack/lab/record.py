"""The opening loads in a measured record of load and displacement: one loop, or a whole test."""

import dataclasses
import math
import os
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fecrack.console import printable, warning_lines
from fecrack.errors import InputError
from fecrack.lab.cycles import Cycle, Split, pools, split_record
from fecrack.lab.loops import CRITERIA, MeasuredLoop, measure_loop
from fecrack.lab.measured_residual import MeasuredResidual, measure_residual
from fecrack.lab.notch_loop import Notch, with_notch
from fecrack.lab.outputs import write_with_account
from fecrack.lab.spikes import mend_record
from fecrack.lab.stated import doubts_of_loops
from fecrack.reading.account import Reading
from fecrack.reading.records import Record, read_record
from fecrack.reading.units import FORCE
from fecrack.results.wording import figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fecrack.lab.setup import CaseLike, Setup

_MOST_LOOPS_SHOWN = 20


@dataclass(frozen=True, eq=False)
class Opening(MeasuredLoop):
    """Every distinct loop of a record, in `loops`, and the number of rises of the load that were `dropped`.

    Its own values are those of the loop with the most cycles, or the last of those; `load` and `displacement` are
    the whole record's. `residual` is the residual K that the loops show, if it was asked for.
    """

    loops: tuple[MeasuredLoop, ...] = ()
    dropped: int = 0
    reading: Reading | None = None
    residual: MeasuredResidual | None = None

    def to_dict(self) -> dict[str, Any]:
        more = {"loops": self._rows(), "dropped": self.dropped, "read": self._read()}
        return super().to_dict() | more | self._about_residual()

    def _rows(self) -> list[dict[str, Any]]:
        residual = self.residual
        return [loop.to_dict() | (residual.of_loop(row) if residual else {}) for row, loop in enumerate(self.loops)]

    def _about_residual(self) -> dict[str, Any]:
        return {"residual": list(self.residual.summary)} if self.residual else {}

    def table(self) -> dict[str, list[Any]]:
        """One row for each loop."""
        rows = self._rows()
        for row in rows:
            row |= {f"opening_ratio_{name[:-1]}_percent": level for name, level in row.pop("opening_ratios").items()}
            row["warnings"] = " ".join(row.pop("warnings"))
        return {name: [row[name] for row in rows] for name in ["first_cycle", "last_cycle", *rows[0]]}

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write that table as CSV, and beside it an account of what was read."""
        from fecrack.files.csvout import csv_text

        about = {"read": self._read(), "dropped": self.dropped, "warnings": self.warnings} | self._about_residual()
        write_with_account(path, ".csv", csv_text(self.table()), about, overwrite=overwrite)

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the loop and its offsets, and for several loops their levels; in `ax`, only the offsets."""
        from fecrack.plots.measured import draw_opening

        shown = next(loop for loop in self.loops if loop.offsets is self.offsets)
        history = [(loop.last_cycle, loop.opening_ratio, loop.ratio, loop.crack_length) for loop in self.loops]
        loops = np.array(history, float)
        residual = self.residual.columns if self.residual else {}
        return draw_opening(shown.load, shown.displacement, self.offsets, self.ratio, loops, path, ax, residual)

    def _read(self) -> dict[str, Any] | None:
        return self.reading.to_dict() if self.reading else None

    def __str__(self) -> str:
        lines = [str(self.reading), ""] if self.reading else []
        if self.dropped:
            lines.append(f"Left out: {self.dropped:,} ramp(s) or broken cycle(s)")
        if len(self.loops) > 1:
            which = "loop with the most cycles" if len({loop.cycles for loop in self.loops}) > 1 else "last loop"
            lines += [*self._loop_table(), "", f"The {which}, from cycle {self.first_cycle:,.0f}:"]
        adjusted = (
            "Adjusted compliance ratio" if self.initial_compliance else "Compliance ratio (no initial compliance)"
        )
        lines.append(
            f"Load from {self.min_load:.5g} to {self.max_load:.5g} (R = {self.ratio:.3f}), {self.cycles} cycle(s)"
        )
        lines += [f"Opening/maximum at {criterion}% offset: {self.level(criterion):.3f}" for criterion in CRITERIA]
        short, long, acr = self.partial_closure_ratio, self.partial_closure_ratio_long, self.adjusted_compliance_ratio
        lines.append(f"With the 2/π correction: {short:.3f}, or {long:.3f} by its long form")
        lines.append(f"{adjusted}: {'none' if math.isnan(acr) else f'{acr:.3f}'}")
        if self.crack_length is not None:
            lines.append(f"Crack length from compliance: {self.crack_length:.3f} mm, at Kmax = {self.k_max:.4g} MPa√m")
        if self.residual:
            lines += ["", *self.residual.summary]
        lines += warning_lines(self.warnings)
        return printable("\n".join(lines))

    def _loop_table(self) -> list[str]:
        shown = np.unique(np.linspace(0, len(self.loops) - 1, _MOST_LOOPS_SHOWN).round().astype(int))
        some = f"; {len(shown)} are shown, and --out writes them all" if len(shown) < len(self.loops) else ""
        lengths = any(loop.crack_length for loop in self.loops)
        lines = [f"{len(self.loops):,} distinct loops{some}:"]
        heading = f"{'from cycle':>12}{'cycles':>8}{'max load':>11}{'R':>8}{'opening':>9}"
        title, residuals = self._residual_cells()
        lines.append((f"{heading}   a (mm)" if lengths else heading) + title)
        for place in shown:
            loop = self.loops[place]
            lines.append(
                f"{loop.first_cycle:12,.0f}{loop.cycles:8,}{loop.max_load:11.5g}{loop.ratio:8.3f}"
                f"{loop.opening_ratio:9.3f}"
                + (f"{loop.crack_length:9.3f}" if loop.crack_length else "")
                + residuals.get(place, "")
            )
        return lines

    def _residual_cells(self) -> tuple[str, dict[int, str]]:
        """The heading of the residual K or its load, and the cell of each loop that has one."""
        if self.residual is None:
            return "", {}
        has_k = "k_residual" in self.residual.columns
        name, title = ("k_residual", "K_res (MPa√m)") if has_k else ("residual_load", "residual load")
        pairs = zip(self.residual.columns[name], self.residual.columns[f"{name}_error"], strict=True)
        cells = {
            row: f"{figures(value):>10} ± {figures(error, 2)}"
            for row, (value, error) in enumerate(pairs)
            if not np.isnan(value)
        }
        return f"{title:>17}", cells


def measure_opening(
    load: Any,
    displacement: Any,
    initial_compliance: Notch = None,
    *,
    initial_secant_compliance: float | None = None,
    remove_lag: bool = False,
    residual: bool = False,
) -> Opening:
    """Apply the offset method to each distinct loop of a record, given in the order measured.

    The adjusted compliance ratio needs the notch's `initial_compliance`, from before a crack grew. Give its open
    compliance, with the `initial_secant_compliance` if that differs; or "first", to measure both on this record's first
    loop; or the `Opening` of another record. With `remove_lag`, the gauge is shifted in time until each loop closes.
    With `residual`, loops at growing crack lengths also give the load that the residual K is worth.
    """
    try:
        pair = np.array([load, displacement], float)
    except (TypeError, ValueError):
        pair = np.empty(0)
    if pair.ndim != 2 or not pair.size or not np.isfinite(pair).all():
        raise InputError("load", "and displacement must be lists of finite numbers, of one length")
    record = Record(pair[0], pair[1])
    loops, dropped, warnings = _loops(record, remove_lag)
    loops, doubts = with_notch(loops, initial_compliance, initial_secant_compliance)
    return _opening(record, loops, dropped, warnings + doubts, residual)


def read_opening(
    path: str | os.PathLike[str],
    *,
    load_column: str | int | None = None,
    gauge_column: str | int | None = None,
    initial_compliance: Notch = None,
    initial_secant_compliance: float | None = None,
    cycle_column: str | int | None = None,
    load_unit: str | None = None,
    gauge_unit: str | None = None,
    cycle_unit: str | None = None,
    sheet: str | None = None,
    case: "CaseLike | None" = None,
    gauge: str | None = None,
    remove_lag: bool = False,
    residual: bool = False,
) -> Opening:
    """`measure_opening` for a record file. Columns are found by their headings, or by name or number (from 1).

    A `case` with the specimen and material adds each loop's crack length. `gauge` is "mouth" or "back-face", for
    a heading that does not say. A case with residual stress implies `residual`, and is compared with the loops'.
    """
    choices = {"load_column": load_column, "gauge_column": gauge_column, "cycle_column": cycle_column}
    choices |= {"load_unit": load_unit, "gauge_unit": gauge_unit, "cycle_unit": cycle_unit, "sheet": sheet}
    if case is None and gauge is not None:
        raise InputError("--gauge", "places the gauge on a specimen; give that with --case, or use --gauge-column")
    record = read_record(path, choices, needs_units=case is not None)
    try:
        loops, dropped, warnings = _loops(record, remove_lag)
        loops, doubts = with_notch(loops, initial_compliance, initial_secant_compliance)
    except InputError as error:
        assert record.reading is not None
        read = "; ".join(str(column) for column in record.reading.columns[:2])
        raise InputError(record.reading.file, f"{error.field} {error.problem} ({read})") from None
    peaks, valleys = np.transpose([(loop.max_load, loop.min_load) for loop in loops])
    unit = record.load_unit
    warnings += doubts + doubts_of_loops(
        record.statements, peaks, valleys, unit.size if unit and unit.dimension is FORCE else None
    )
    setup = None
    if case is not None:
        from fecrack.lab.compliance import with_crack_lengths
        from fecrack.lab.setup import Setup

        setup = Setup.of(case)
        loops, doubts = with_crack_lengths(loops, record, setup, gauge)
        warnings += [*doubts, *(warning for reading in setup.readings for warning in reading.warnings)]
        residual |= setup.residual is not None
    return _opening(record, loops, dropped, warnings, residual, setup)


def _loops(record: Record, remove_lag: bool) -> tuple[list[MeasuredLoop], int, list[str]]:
    """The loops that can be read, the number of ramps and loadings that are in none of them, and warnings."""
    if np.ptp(record.load) == 0:
        raise InputError("load", "never changes; record at least one whole cycle")
    mended = mend_record(record.load, record.gauge, record.pauses)
    split = split_record(mended.load, mended.gauge, record.pauses, mended.joins)
    load, gauge, counts = mended.load[split.order], mended.gauge[split.order], _counts_before(record, split)
    loops, unread, faults = [], Counter[str](), dict[str, InputError]()
    for pool in pools(split.cycles, load, gauge):
        try:
            loop = measure_loop(pool, load, gauge, remove_lag)
        except InputError as error:
            faults.setdefault(kind := error.problem[:18], error)
            unread[kind] += len(pool)
            continue
        first, last = (_count(cycle, record, split, counts) for cycle in (pool[0], pool[-1]))
        loops.append(dataclasses.replace(loop, first_cycle=first, last_cycle=last))
    if not loops and faults:
        raise faults[unread.most_common(1)[0][0]]
    if not loops and split.loadings and len(load) < 10 * split.loadings:
        raise InputError("load", "has too few points in each cycle, or is out of time order; sample faster")
    if not loops:
        raise InputError("load", "never rises from a minimum to a maximum and comes back; record a whole cycle")
    warnings = mended.warnings() + [
        f"{unread[kind]:,} cycle(s) are left out, where the {e.field} {e.problem}." for kind, e in faults.items()
    ]
    if record.cycle is None and not record.block_cycles and len({cycle.run for cycle in split.cycles}) > 1:
        warnings.append("the record has pauses or jumps but no count, so its cycles are numbered as they were stored.")
    ramps = sum(cycle.ramped for cycle in split.cycles)
    return loops, split.loadings - sum(loop.cycles for loop in loops) + ramps, warnings


def _counts_before(record: Record, split: Split) -> list[float]:
    """The cycles before each run: as its caption says, or else as many as the record holds."""
    counts, count = [], 0.0
    for row, loadings in split.runs:
        count = record.block_cycles[row] - 1 if row in record.block_cycles else count
        counts.append(count)
        count += loadings
    return counts


def _count(cycle: Cycle, record: Record, split: Split, before: list[float]) -> float:
    if record.cycle is None:
        return before[cycle.run] + cycle.number
    return float(record.cycle[split.order[cycle.top - 1]])


def _opening(
    record: Record,
    loops: list[MeasuredLoop],
    dropped: int,
    warnings: list[str],
    residual: bool,
    setup: "Setup | None" = None,
) -> Opening:
    found = measure_residual(loops, setup) if residual else None
    main = max(reversed(loops), key=lambda loop: loop.cycles)
    values = {field.name: getattr(main, field.name) for field in dataclasses.fields(main)}
    values |= {"warnings": (*record.warnings, *_gathered(loops, main), *warnings, *(found.warnings if found else ()))}
    values |= {"load": record.load, "displacement": record.gauge}
    return Opening(**values, loops=tuple(loops), dropped=dropped, reading=record.reading, residual=found)


def _gathered(loops: list[MeasuredLoop], main: MeasuredLoop) -> list[str]:
    """One warning of each kind, with the number of loops that it holds for."""
    kinds: dict[str, list[tuple[MeasuredLoop, str]]] = defaultdict(list)
    for loop in [main, *(loop for loop in loops if loop is not main)]:
        for warning in loop.warnings:
            kinds[warning.partition(":")[0]].append((loop, warning))
    if len(loops) == 1:
        return list(main.warnings)
    return [
        f"in {1 + len(others):,} of the {len(loops):,} loops, as at cycle {loop.first_cycle:,.0f}, {warning}"
        for (loop, warning), *others in kinds.values()
    ]
