"""The level at chosen crack lengths, for a real growth per cycle, with a band."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fecrack._version import __version__
from fecrack.analysis.compiling import compiling
from fecrack.analysis.cores import thread_count, worker_count
from fecrack.analysis.cost import available_gigabytes
from fecrack.analysis.run import finish, run
from fecrack.analysis.simulation import Simulation
from fecrack.analysis.zoom import Departures, Place
from fecrack.console import printable, warning_lines
from fecrack.errors import AnalysisError, InputError
from fecrack.files.atomic import claim_folder
from fecrack.files.csvout import csv_text
from fecrack.files.folder import ResultFolder
from fecrack.files.locked import refresh
from fecrack.meshing.route import Detail
from fecrack.problem.case import Case
from fecrack.problem.growth import CONTACT_MEASURES
from fecrack.problem.loading import Block, GrowthStage, SingleCycle
from fecrack.problem.schedule import Schedule
from fecrack.reading.units import LENGTH, to_number
from fecrack.results.columns import OPENING_MEASURES, TIP_OPENING_RANGES
from fecrack.results.result import Result
from fecrack.results.summary import describe_model
from fecrack.studies.bands import Band, Converged, converged
from fecrack.studies.growth_bands import (
    Sample,
    growth_bands,
    places_of_delay,
    total_as_dict,
    total_lines,
    without_overloads,
)
from fecrack.studies.growth_per_cycle import GrowthPerCycle, growth_per_cycle
from fecrack.studies.side_runs import Plan, side_runs

END = "end"
RUN, TABLE, SUMMARY = "run", "levels.csv", "summary.json"
_MEASURES = {
    **{name: OPENING_MEASURES[name] for name in ("opening_effective", "opening_contact_k", "opening_last_contact")},
    **TIP_OPENING_RANGES,
}
# The most elements in one cycle's growth at three levels, by the model's state.
_FINEST = {"plane-stress": 16, "plane-strain": 32, "3d": 8}
_MOST_PLACES = 100
# The side runs take about this many cycles to settle.
_FEWEST_CYCLES = 20


@dataclass(frozen=True)
class ConvergedStation:
    """Each measure at one crack length, as `station.opening_effective.value` or `station["opening_effective"].band`.

    `main` is the main run's row there. The finest side run had so many `elements` in one cycle's growth.
    """

    crack_length: float
    growth: GrowthPerCycle
    elements: int
    measures: dict[str, Converged]
    main: dict[str, float]

    @property
    def growth_per_cycle(self) -> float:
        """In mm."""
        return self.growth.used

    def __getitem__(self, name: str) -> Converged:
        return self.measures[name]

    def __getattr__(self, name: str) -> Converged:
        if name not in _MEASURES or name not in self.measures:
            raise AttributeError(name)
        return self.measures[name]

    def to_dict(self) -> dict[str, Any]:
        """Plain values."""
        return {
            "crack_length": self.crack_length,
            "growth_per_cycle": self.growth.used,
            "growth_per_cycle_from": self.growth.source,
            "zone_over_growth": self.growth.zone / self.growth.used,
            "elements_per_cycle": self.elements,
            **{name: self.main[name] for name in ("k_max", "delta_k", "ratio")},
            **{name: each._asdict() | {"main_run": self.main[name]} for name, each in self.measures.items()},
        }


@dataclass(frozen=True, eq=False)
class ConvergedLevels:
    """The main run's `result`, the `stations` that were asked for, and the bands of its threshold, cycles and delay."""

    result: Result
    stations: list[ConvergedStation]
    totals: dict[str, Band]
    warnings: list[str]

    @property
    def table(self) -> dict[str, list[float]]:
        """A row for each station, as named columns."""
        rows = [
            {"crack_length": each.crack_length, "growth_per_cycle": each.growth_per_cycle}
            | {name: each.main[name] for name in ("k_max", "delta_k", "ratio")}
            | {
                name + suffix: getattr(measure, part)
                for name, measure in each.measures.items()
                for suffix, part in (("", "value"), ("_band", "band"), ("_tenfold", "tenfold"))
            }
            for each in self.stations
        ]
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name, math.nan) for row in rows] for name in names}

    def summary(self) -> dict[str, Any]:
        """The content of summary.json, and what `--json` prints."""
        return {
            "version": __version__,
            "stations": [station.to_dict() for station in self.stations],
            **{name: total_as_dict(band) for name, band in self.totals.items()},
            "warnings": self.warnings,
        }

    def __str__(self) -> str:
        case = self.result.case
        lines = [case.title] if case.title else []
        lines.append(describe_model(case) + ": means over the thickness" * case.model.three_dimensional)
        for station in self.stations:
            lines += ["", *_describe(station)]
        if self.totals:
            lines += ["", *total_lines(self.totals)]
        if self.warnings:
            lines += ["", *warning_lines(self.warnings)]
        return printable("\n".join(lines))


def _describe(station: ConvergedStation) -> Iterator[str]:
    growth, main = station.growth, station.main
    yield f"At a = {station.crack_length:.5g} mm, ΔK = {main['delta_k']:.3g} MPa√m and R = {main['ratio']:.2g}"
    if station.elements:
        yield f"A cycle grows the crack by {growth.used:.2g} mm, or r_p/{growth.zone / growth.used:,.0f} ({growth.source})"
    yield f"{'':<24}{'converged':<18}main run" + "   with tenfold growth" * bool(station.elements)
    for name, each in station.measures.items():
        shown = f"{Band(each.value, each.band):{'.3g' if name.endswith('_um') else '.3f'}}"
        tenfold = f"{each.tenfold:+16.3f}" * bool(station.elements)
        yield f"  {_MEASURES[name]:<22}{shown:<18}{main[name]:8.3f}{tenfold}"
    errors = station["opening_effective"].errors
    yield "  The effective level's band: " + ", ".join(f"{name} {size:.3f}" for name, size in errors.items())


def converge_at(
    case: Case,
    at: float | str | Iterable[float | str],
    out: str | os.PathLike[str] | None,
    *,
    levels: int,
    workers: int | None,
    overwrite: bool,
    progress: bool,
    threads: int | None,
) -> ConvergedLevels:
    """Run a case, and close in on each of these crack lengths in side runs."""
    workers, threads = worker_count(workers), thread_count(threads)
    if case.model.type == "fe" and (case.model.mesh, case.model.path) != ("following", "tuned"):
        raise InputError("--at", "needs a mesh that follows the tip; remove mesh and path from [model]")
    asked = _crack_lengths(at, Simulation(case))
    lengths = tuple(length for length in asked if length < math.inf)
    simulation = Simulation(case, None, threads, Detail(lengths))
    folder = None if out is None else claim_folder(out, (RUN, TABLE, SUMMARY), overwrite=overwrite)
    with compiling(progress):
        departures = Departures(simulation, lengths)
        result = finish(
            simulation, folder and ResultFolder.claim(folder / RUN, overwrite=True), progress, departures.watch
        )
        rows = [_row_at(result, length) for length in asked]
        doubts = list(_why_no_totals(result))
        plain = None if doubts else without_overloads(simulation.case)
        baseline = plain and run(plain, progress=progress, threads=threads)
        if baseline and (hump := places_of_delay(result, baseline)):
            rows += [_row_at(result, length) for length in hump]
            simulation = Simulation(case, None, threads, Detail(lengths))
            departures = Departures(simulation, [row["crack_length"] for row in rows])
            finish(simulation, None, progress, departures.watch)
        stations = _converge_rows(simulation, departures, rows, levels, workers, progress)
    totals = {}
    if case.growth and not doubts:
        samples = [Sample(each.main, each[case.growth.column], each.growth_per_cycle) for each in stations]
        totals = growth_bands(result, baseline or None, samples)
    stations = stations[: len(asked)]
    warnings = [warning for station in stations for warning in station.growth.warnings]
    study = ConvergedLevels(result, stations, totals, [*dict.fromkeys(warnings), *doubts, *_lasting(result.warnings)])
    if folder:
        refresh(folder / TABLE, csv_text(study.table))
        refresh(folder / SUMMARY, json.dumps(study.summary(), indent=2) + "\n")
    return study


def _crack_lengths(at: float | str | Iterable[float | str], simulation: Simulation) -> list[float]:
    """Checked as far as they can be before the run. The end of the test is infinity."""
    given = list(at) if isinstance(at, Iterable) and not isinstance(at, str) else [at]
    if not 0 < len(given) <= _MOST_PLACES:
        raise InputError("--at", f'lists {len(given)} places; give from 1 to {_MOST_PLACES} crack lengths, or "{END}"')
    schedule = simulation.schedule
    lengths = [math.inf if str(each).strip().lower() == END else _length(each) for each in given]
    for length in lengths:
        if not schedule.start < length <= schedule.end * (1 + 1e-9) and length < math.inf:
            raise InputError("--at", f"{length:g} mm is outside this test, whose crack grows from {schedule.start:g} "
                             f'to {schedule.end:.6g} mm; give a crack length between those, or "{END}"')  # fmt: skip
        if not any(segment.until_rate for segment in schedule.segments):
            _checked_place(simulation, min(length, schedule.end), None)
    return lengths


def _length(given: float | str) -> float:
    try:
        return float(given) if math.isfinite(float(given)) else to_number(given, LENGTH, "--at")
    except (TypeError, ValueError):
        return to_number(given, LENGTH, "--at")


def _stage_at(schedule: Schedule, crack_length: float) -> int:
    """The growing stage that holds a crack length; where two meet, the earlier."""
    growing = [stage for stage, each in enumerate(schedule.segments) if not isinstance(each.stage, SingleCycle)]
    return next((stage for stage in growing if crack_length <= schedule.segments[stage].end * (1 + 1e-9)), growing[-1])


def _checked_place(simulation: Simulation, crack_length: float, rate: float | None) -> tuple[Place, GrowthPerCycle]:
    schedule, is_fe = simulation.schedule, simulation.case.model.type == "fe"
    stage = _stage_at(schedule, crack_length)
    if isinstance(schedule.segments[stage].stage, Block):
        raise InputError("--at", f"a = {crack_length:.5g} mm lies in load[{stage + 1}], whose cycles have no one level; "
                         "choose a place in another stage, or leave --at out to put a band on the life")  # fmt: skip
    growth = growth_per_cycle(simulation.sizes, schedule, schedule.cycle(stage, crack_length), rate)
    if is_fe and crack_length - schedule.start < _FEWEST_CYCLES * growth.used:
        raise InputError("--at", f"a = {crack_length:.6g} mm is within {_FEWEST_CYCLES} cycles of the notch; choose a "
                         "longer crack")  # fmt: skip
    return Place(crack_length, stage, growth.used), growth


def _row_at(result: Result, crack_length: float) -> dict[str, float]:
    """The main run's values at a crack length, or at its end, from the rows of the growing stage that holds it."""
    lengths, load = result["crack_length"], result.case.load
    growing = np.array([isinstance(load[int(stage) - 1], GrowthStage) for stage in result["stage"]], bool)
    if not growing.any() or lengths[growing][-1] * (1 + 1e-9) < crack_length < math.inf:
        raise AnalysisError(f"the test does not get as far as --at asks: {result.reason or 'it ended on its rate'}"
                            f' at a = {lengths.max(initial=result.case.specimen.notch):.5g} mm; use "{END}"')  # fmt: skip
    if crack_length == math.inf:
        last = load[int(result["stage"][growing][-1]) - 1]
        crack_length = min(float(lengths[growing][-1]), getattr(last, "until", None) or math.inf)
    row = {
        name: float(np.interp(crack_length, lengths[growing], column[growing]))
        for name, column in result.history.items()
    }
    return row | {"crack_length": crack_length}


def _converge_rows(
    simulation: Simulation,
    departures: Departures,
    rows: Sequence[dict[str, float]],
    levels: int,
    workers: int,
    progress: bool,
) -> list[ConvergedStation]:
    # The side runs have no law, so each stage is told where it ended.
    ended, model = simulation.schedule.ended, simulation.case.model
    load = [
        each.replace(until=ended[stage]) if stage in ended else each for stage, each in enumerate(simulation.case.load)
    ]
    checked = [_checked_place(simulation, row["crack_length"], row.get("growth_rate")) for row in rows]
    case = simulation.case.replace(load=load[: max(place.stage for place, _ in checked) + 1])
    plans, layers = [], 0
    for place, growth in checked:
        elements = min(_FINEST[model.state] * 2 ** (levels - 3), growth.most_elements) * (model.type == "fe")
        plans.append(Plan(place, departures.towards(place.crack_length), elements, growth.other))
    if model.three_dimensional:
        work = simulation.workload
        layers, workers = work.layers, max(1, min(workers, int(available_gigabytes() / (1.5 * work.gigabytes))))
    found = side_runs(case, plans, layers, workers, progress)
    stations = []
    for number, (row, (place, growth), plan) in enumerate(zip(rows, checked, plans, strict=True)):
        runs = {"plain": row} | {name: values for (index, name), values in found.items() if index == number}
        measures = {
            column: _bounded(
                column, row["ratio"], converged(case, column, values, math.log10(growth.other / growth.used))
            )
            for column in _MEASURES
            if column in row
            and np.isfinite(list((values := {name: each[column] for name, each in runs.items()}).values())).all()
        }
        stations.append(ConvergedStation(place.crack_length, growth, plan.elements, measures, row))
    return stations


def _bounded(column: str, ratio: float, measure: Converged) -> Converged:
    """A level lies between R and 1."""
    return measure if column.endswith("_um") else measure._replace(value=min(max(measure.value, ratio), 1.0))


def _why_no_totals(result: Result) -> Iterator[str]:
    growth, mend = result.case.growth, "`fecrack converge` without --at gives them one."
    if growth is None:
        return
    if growth.measure not in (*CONTACT_MEASURES, "last-contact"):
        yield f'the cycles have no band here, as the growth law takes the "{growth.measure}" level; {mend}'
    elif any(isinstance(stage, Block) for stage in result.case.load):
        yield f"the cycles have no band here, as a block's do not follow from one level; {mend}"


def _lasting(warnings: Iterable[str]) -> list[str]:
    """The main run's warnings, less those about the elements that the side runs have refined."""
    return [str(each) for each in warnings if "elements_per_" not in each and "fecrack converge" not in each]
