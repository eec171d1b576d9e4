"""`fecrack rates`: from crack length against cycles to da/dN against ΔK."""

import math
import os
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.console import printable, warning_lines
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import InputError, suggestion
from fecrack.files.csvout import csv_text
from fecrack.lab import reduction
from fecrack.lab.cross_checks import doubts_of_rates, doubts_of_record, uneven_readings
from fecrack.lab.forces import Forces, Loads
from fecrack.lab.level_sources import Sources
from fecrack.lab.levels import Closure, levels_at_rates
from fecrack.lab.outputs import write_with_account
from fecrack.lab.pooling import readied, what_was_done
from fecrack.lab.residual import correction, tip_ratio
from fecrack.lab.setup import CaseLike, Setup
from fecrack.lab.thresholds import Threshold, find_thresholds, threshold_lines
from fecrack.problem.fields import pick
from fecrack.problem.loading import CompressionPrecrack
from fecrack.reading.account import Reading
from fecrack.reading.crack_lengths import COLUMN_OPTIONS, CrackRecord, read_crack_lengths
from fecrack.reading.crack_measures import Section
from fecrack.reading.tables import listed
from fecrack.reading.units import ROOT_MM_PER_ROOT_M
from fecrack.results.e647 import FASTEST_GRADIENT, ligament_needed
from fecrack.results.wording import span

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_MOST_ALIKE = 3
# The polynomial method is warned of when it is this far out, on average.
_POLYNOMIAL_BIAS = 0.05
# Recalled, from Newman and Yamada: rates count after growth of two to three times a precrack's Dugdale zone.
_PRECRACK_ZONES = 2.0


@dataclass(frozen=True, eq=False)
class Rates:
    """One row for each rate, as named arrays in mm, N and MPa√m: `rates.delta_k` or `rates["growth_rate"]`.

    `records` holds each specimen's readings, as rows of (cycles, crack length). With a residual stress, which
    `residual_stress` describes, the loads stay the applied ones, and `k_residual` and `tip_ratio` are added.
    `thresholds` has one for each shed that gives one, and `no_threshold` says why others do not. With opening levels,
    which `closure` describes, `opening_compliance`, `delta_k_eff` and the range by each method are added.
    """

    columns: dict[str, np.ndarray]
    records: dict[str, Floats]
    method: str
    readings: tuple[Reading, ...] = ()
    warnings: tuple[str, ...] = ()
    residual_stress: str = ""
    thresholds: tuple[Threshold, ...] = ()
    no_threshold: tuple[str, ...] = ()
    closure: tuple[str, ...] = ()

    @property
    def threshold(self) -> float | None:
        """The threshold of the full range ΔK, or None if there is none. Several must be taken from `thresholds`."""
        return self._only_threshold().delta_k if self.thresholds else None

    @property
    def threshold_e647(self) -> float | None:
        """The same in E647's convention, which leaves out the compressive part: Kmax where R < 0."""
        return self._only_threshold().delta_k_e647 if self.thresholds else None

    def _only_threshold(self) -> Threshold:
        if len(self.thresholds) > 1:
            each = listed([f'{found.delta_k:.3f} of "{found.specimen}"' for found in self.thresholds])
            raise InputError("threshold", f"these rates have {len(self.thresholds)} ({each}); take one from thresholds")
        return self.thresholds[0]

    def __len__(self) -> int:
        return len(self.columns["growth_rate"])

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.columns:
            raise KeyError(f'no column "{name}"; {suggestion(name, self.columns)}')
        return self.columns[name]

    def __getattr__(self, name: str) -> np.ndarray:
        if name == "columns" or name not in self.columns:
            raise AttributeError(name)
        return self.columns[name]

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the readings and the rates; in `ax`, only the rates."""
        from fecrack.plots.measured import draw_rates

        effective = self.columns.get("delta_k_eff", np.full(len(self), np.nan))
        points = np.column_stack([self["delta_k"], self["growth_rate"], self["valid"], effective])
        rates = {name: points[self["specimen"] == name] for name in self.records}
        lines = [(each.specimen, each.delta_k, each.error, each.slope) for each in self.thresholds]
        return draw_rates(self.records, rates, path, ax, lines)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the rows as CSV, and beside it their plot and an account of what was read."""
        from fecrack.plots.style import png_bytes

        units = {
            "crack_length": "mm",
            "delta_k": "MPa√m",
            "k_max": "MPa√m",
            "growth_rate": "mm/cycle",
            "max_force": "N",
        }
        units |= {name: "MPa√m" for name in self.columns if name.startswith("delta_k_")}
        about = {"read": [each.to_dict() for each in self.readings], "method": self.method, "units": units}
        about |= {"thresholds": [each.to_dict() for each in self.thresholds], "no_threshold": self.no_threshold}
        if self.closure:
            about |= {"closure": self.closure}
        if self.residual_stress:
            about |= {"units": units | {"k_residual": "MPa√m"}, "residual_stress": self.residual_stress}
        table = csv_text(self.columns | {"valid": self["valid"].astype(int)})
        picture = png_bytes(self.plot())
        write_with_account(path, ".csv", table, about | {"warnings": self.warnings}, picture, overwrite=overwrite)

    def __str__(self) -> str:
        lines = [*map(str, self.readings), ""] if self.readings else []
        valid = self["valid"]
        lines.append(f"{len(self):,} {self.method} rates of {len(self.records):,} specimen(s), {valid.sum():,} valid")
        for name, label, unit in (
            ("delta_k", "ΔK", " MPa√m"),
            ("growth_rate", "da/dN", " mm/cycle"),
            ("ratio", "R", ""),
        ):
            low, high = (f"{pick_end(self[name]):.4g}" for pick_end in (np.min, np.max))
            lines.append(f"  {label}: {low if low == high else f'{low} to {high}'}{unit}")
        if self.residual_stress:
            lines.append(
                f"  residual K: {span(self.k_residual.min(), self.k_residual.max())} MPa√m, from {self.residual_stress}"
            )
            if len(felt := self.tip_ratio[~np.isnan(self.tip_ratio)]):
                lines.append(f"  R at the tip: {span(felt.min(), felt.max())}")
        if (self["ratio"] < 0).any():
            lines.append("  ΔK is the full range. For R < 0, E647 leaves out the compressive part: its ΔK is k_max.")
        for flag, meaning in (reduction.INVALID | reduction.ADVICE).items():
            if count := sum(flag in flags.split() for flags in self["flags"]):
                verdict = "not valid" if flag in reduction.INVALID else "flagged"
                lines.append(f"  {count:,} {verdict} ({flag}): {meaning}")
        if self.closure and len(known := self.delta_k_eff[~np.isnan(self.delta_k_eff)]):
            lines.append(f"  ΔKeff: {span(known.min(), known.max())} MPa√m")
        for line in (*self.closure, *threshold_lines(self.thresholds, self.no_threshold)):
            lines.append(textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False))
        lines += warning_lines(self.warnings)
        return printable("\n".join(lines))


def measure_rates(
    cycles: Any,
    crack_length: Any,
    case: CaseLike,
    *,
    method: str = "secant",
    points: int = 7,
    k_residual: float | str | None = None,
    opening: Sources | None = None,
    effective: str | None = None,
    match: str | None = None,
) -> Rates:
    """The rates of one specimen, from its crack lengths in mm. The `case` gives the specimen and its loads.

    `method` is "secant" or "polynomial": E647's incremental one, through `points` readings at a time.
    `k_residual` is a constant residual K, for a case that has no `residual_stress`.
    `opening` adds ΔKeff: it is a record of loops, the table of their levels, or what `read_opening` returns.
    `effective` is the method, "offset" by default; `match` has loops matched to rates by "cycles" or "length".
    """
    setup = Setup.of(case).with_k_residual(k_residual)
    section = _section(setup)
    try:
        counts, lengths = np.array([cycles, crack_length], float).reshape(2, len(cycles))
    except (TypeError, ValueError):
        counts = lengths = np.empty(0)
    if len(counts) < 2 or not np.isfinite(counts + lengths).all() or (np.diff(counts) <= 0).any():
        raise InputError("cycles", "must be a rising list of two or more finite numbers, with a crack_length for each")
    if lengths.min() < section.shortest or lengths.max() > section.longest:
        raise InputError(
            "crack_length", f"must lie between the notch of {section.notch:g} mm and {section.longest:g} mm"
        )
    return _rates(
        [CrackRecord("1", counts, lengths)], setup, method, points, Closure.of(opening, effective, match, case)
    )


def read_rates(
    records: Paths,
    case: CaseLike,
    *,
    method: str = "secant",
    points: int = 7,
    k_residual: float | str | None = None,
    opening: Sources | None = None,
    effective: str | None = None,
    match: str | None = None,
    **columns: Any,
) -> Rates:
    """`measure_rates` for one or more files, each of one specimen or many. Forces in a file take the case's place.

    Columns are found by their headings. To override that, or settle what a file leaves open, give any of
    `COLUMN_OPTIONS`. `opening` has one source for each specimen: a list in their order, or a dictionary by name.
    """
    for name in columns.keys() - COLUMN_OPTIONS:
        raise InputError(name, f"unknown option; {suggestion(name, COLUMN_OPTIONS)}")
    setup, choices = Setup.of(case).with_k_residual(k_residual), dict.fromkeys(COLUMN_OPTIONS) | columns
    paths = [records] if isinstance(records, str | os.PathLike) else list(records)
    if not paths:
        raise InputError("records", "is empty; give at least one file")
    files = [read_crack_lengths(path, choices, _section(setup)) for path in paths]
    found = [record for file in files for record in file.records]
    if len({record.name for record in found}) < len(found):
        found = [r._replace(name=f"{n}: {r.name}") for n, file in enumerate(files, 1) for r in file.records]
    readings = tuple(file.reading for file in files)
    return _rates(found, setup, method, points, Closure.of(opening, effective, match, case), readings)


def _section(setup: Setup) -> Section:
    specimen = setup.need_specimen()
    area = specimen.stress_area or 0.0
    hole_edge = specimen.shortest_crack if specimen.centre_hole else 0.0
    return Section(
        specimen.width, specimen.notch, specimen.shape.back * (1 - 1e-3), area, hole_edge, specimen.shape.mouth
    )


def _rates(
    records: list[CrackRecord],
    setup: Setup,
    method: str,
    points: int,
    closure: Closure | None,
    readings: tuple[Reading, ...] = (),
) -> Rates:
    method = pick("polynomial" if "incremental" in str(method).lower() else method, "--method", reduction.METHODS)
    if isinstance(points, bool) or points not in range(3, 100, 2):
        raise InputError("--points", f"is {points!r}; give an odd number from 3 to 99, such as E647's 7")
    needed = 2 if method == "secant" else points
    readings += setup.readings
    names = [record.name for record in records]
    records, precracked = _past_the_precrack(records, setup.precrack_end)
    if (most := max(len(record.cycles) for record in records)) < needed:
        raise InputError("--points", f"is {points}, but no specimen has more than {most} readings; lower it, or use "
                         "--method secant")  # fmt: skip
    warnings = [warning for reading in readings for warning in reading.warnings] + precracked
    warnings += [f'"{r.name}" has under {needed} readings, and is left out.' for r in records if len(r.cycles) < needed]
    records = [record for record in records if len(record.cycles) >= needed]
    solution = ElasticSolution(setup.need_specimen())
    forces = Forces(setup, solution)
    ready = [readied(record, forces.steps, needed) for record in records]
    warnings += what_was_done(records, ready)
    tables = []
    for each in ready:
        slopes = reduction.secant(each.record.cycles, each.record.lengths)
        if method == "polynomial":
            slopes = reduction.incremental_polynomial(each.record.cycles, each.record.lengths, int(points))
        at_readings, at_rates, steps = forces.along(each.record, slopes)
        warnings += doubts_of_record(each.record, at_readings, setup, solution)
        tables.append(_table(each.record, setup, slopes, at_readings.k_max, at_rates, steps | each.steps))
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    used = [each.record for each in ready]
    warnings += [*forces.warnings, *doubts_of_rates(columns, used, setup)]
    if method == "polynomial":
        warnings += _doubt_of_polynomial(used, tables, int(points))
    warnings += _doubt_of_precrack(columns["crack_length"], setup)
    source = ""
    if setup.residual is not None:
        k, source, doubts = correction(setup, columns["crack_length"], columns["k_max"], columns["ratio"])
        columns |= {"k_residual": k, "tip_ratio": tip_ratio(columns["k_max"], columns["ratio"], k)}
        warnings += [*doubts, *_doubt_of_shut_tips(columns)]
    readings_of = {record.name: np.column_stack([record.cycles, record.lengths]) for record in records}
    notes: tuple[str, ...] = ()
    if closure is not None:
        levels = levels_at_rates(columns, readings_of, names, closure, setup.need_specimen())
        columns, readings, notes = columns | levels.columns, readings + levels.readings, levels.notes
        warnings += levels.warnings
    thresholds, missing, doubts = find_thresholds(columns, readings_of)
    # A doubt of a threshold is not folded into others, since it names the number that it concerns.
    shown = (*_one_of_each_kind(warnings), *doubts)
    return Rates(columns, readings_of, method, readings, shown, source, thresholds, missing, notes)


def _past_the_precrack(records: list[CrackRecord], end: float) -> tuple[list[CrackRecord], list[str]]:
    """A compression precrack has no tensile ΔK, so its readings give no rates."""
    kept = [record.at(np.flatnonzero(record.lengths >= end * (1 - 1e-6))) for record in records] if end else records
    if not (lost := sum(len(before.cycles) - len(after.cycles) for before, after in zip(records, kept, strict=True))):
        return records, []
    if max(len(record.cycles) for record in kept) < 2:
        raise InputError("load[1].until", f"is {end:g} mm, and no specimen has two readings past that; give the crack "
                         "length at which the precrack stopped")  # fmt: skip
    return kept, [f"{lost:,} reading(s) lie within the compression precrack, short of {end:g} mm, and are left out."]


def _doubt_of_precrack(lengths: Floats, setup: Setup) -> list[str]:
    if setup.material is None or not setup.load or not isinstance(first := setup.load[0], CompressionPrecrack):
        return []
    zone = math.pi / 8 * (first.min_k * ROOT_MM_PER_ROOT_M / setup.material.yield_stress) ** 2
    free = setup.need_specimen().notch + _PRECRACK_ZONES * zone
    if not (near := int((lengths < free).sum())):
        return []
    return [
        f"{near:,} rate(s) are short of a = {free:.4g} mm, twice the precrack's plastic zone from the notch. Its "
        "tension and the lack of a wake make them faster than a long crack's, and they are not corrected for that."
    ]


def _doubt_of_shut_tips(columns: dict[str, np.ndarray]) -> list[str]:
    if not (shut := np.isnan(columns["tip_ratio"])).any():
        return []
    lengths = columns["crack_length"][shut]
    return [
        f"Kmax + K_res is not above zero at a = {span(lengths.min(), lengths.max())} mm, so the tip would never open, "
        f"and {shut.sum():,} rate(s) have no tip_ratio. If the crack grew there, check the residual K's size and sign."
    ]


def _one_of_each_kind(warnings: list[str]) -> list[str]:
    """Many specimens may have one fault. Their warnings differ only in names and numbers."""
    kinds: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        kinds.setdefault(re.sub(r'(?<=of )"[^"]*"|(?<=for )"[^"]*"|[\d.]+', "", warning), []).append(warning)
    shown = []
    for first, *others in kinds.values():
        shown += [first, *others] if len(others) < _MOST_ALIKE else [f"{first} {len(others):,} more are like it."]
    return shown


def _doubt_of_polynomial(records: list[CrackRecord], tables: list[dict[str, np.ndarray]], points: int) -> list[str]:
    errors = [
        reduction.polynomial_bias(record.cycles, record.lengths, points, table["valid"])
        for record, table in zip(records, tables, strict=True)
    ]
    if abs(worst := max(errors, key=abs)) <= _POLYNOMIAL_BIAS:
        return []
    return [
        f"the readings are too far apart for a parabola to follow them: its rates are about {1 + worst:.2f} times "
        "the true ones. Use --method secant, or fewer --points."
    ]


def _table(
    record: CrackRecord, setup: Setup, slopes: reduction.Slopes, k_read: Floats, at_rates: Loads, steps: Bools
) -> dict[str, np.ndarray]:
    """One specimen's rates. `k_read` is Kmax at its readings."""
    specimen, lengths = setup.need_specimen(), record.lengths
    growth, uneven = np.diff(lengths), uneven_readings(record, specimen)
    # E647's gradient is that of the whole shed, so one reading's noise or one step must not count.
    a_mm_on = np.minimum(np.searchsorted(np.maximum.accumulate(lengths), lengths[:-1] + 1.0), len(growth))
    flags: dict[str, Bools] = {
        "ligament": np.zeros(len(slopes.rates), bool),
        "no-growth": slopes.rates <= 0,
        "load-step": slopes.any_within(steps),
        "k-range": (slopes.lengths > specimen.longest_crack) | (slopes.lengths < specimen.shortest_crack),
        "uneven": slopes.any_within(uneven[:-1] | uneven[1:]),
        "short-interval": slopes.any_within((growth > 0) & (growth < reduction.SHORTEST_INTERVAL * (1 - 1e-6))),
        "long-interval": slopes.any_within(growth > reduction.longest_interval(specimen, lengths[:-1]) * (1 + 1e-6)),
        "fast-shed": slopes.any_within(
            np.log(k_read[a_mm_on] / k_read[:-1])
            < 1.02 * FASTEST_GRADIENT * np.maximum(lengths[a_mm_on] - lengths[:-1], 1e-9)
        ),
    }
    if setup.material is not None:
        _, needed = ligament_needed(specimen, setup.material.yield_stress, at_rates.k_max, at_rates.max_force)
        flags["ligament"] = specimen.shape.back - slopes.lengths < needed
    return {
        "specimen": np.full(len(slopes.rates), record.name, object),
        "cycles": slopes.cycles,
        "crack_length": slopes.lengths,
        "delta_k": at_rates.k_max * (1 - at_rates.ratio),
        "k_max": at_rates.k_max,
        "ratio": at_rates.ratio,
        "growth_rate": slopes.rates,
        "max_force": at_rates.max_force,
        "valid": ~np.any([flags[flag] for flag in reduction.INVALID], axis=0),
        "flags": np.array([" ".join(np.array(list(flags))[row]) for row in np.transpose(list(flags.values()))], object),
    }
