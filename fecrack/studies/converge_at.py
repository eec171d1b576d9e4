"""The level at chosen crack lengths, for a real growth per cycle, with a band."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from fecrack.analysis.cores import thread_count, worker_count
from fecrack.analysis.cost import DEFAULT_MAX_HOURS
from fecrack.analysis.memory import shared_limit
from fecrack.analysis.run import finish, run
from fecrack.analysis.simulation import Simulation
from fecrack.analysis.zoom import Departure, Departures, Measures, Place
from fecrack.errors import AnalysisError, InputError
from fecrack.files.atomic import claim_folder
from fecrack.files.csvout import csv_text
from fecrack.files.folder import SUMMARY, ResultFolder
from fecrack.files.holding import holding
from fecrack.files.locked import refresh
from fecrack.files.pages import discard_report
from fecrack.kernels.compiling import compiling
from fecrack.meshing.route import Detail
from fecrack.problem.case import Case
from fecrack.problem.growth import CONTACT_MEASURES
from fecrack.problem.loading import Block, CompressionPrecrack, GrowthStage, RisingSteps, SingleCycle
from fecrack.problem.replay import Applied, as_applied
from fecrack.problem.schedule import Schedule
from fecrack.reading.units import LENGTH, to_number
from fecrack.results.columns import TIP_OPENING_RANGES
from fecrack.results.result import Result
from fecrack.studies.bands import Converged, converged
from fecrack.studies.converged_levels import MEASURES, ConvergedLevels, ConvergedStation
from fecrack.studies.growth_bands import (
    Sample,
    growth_bands,
    places_of_delay,
    without_overloads,
)
from fecrack.studies.growth_per_cycle import GrowthPerCycle, growth_per_cycle
from fecrack.studies.side_runs import Plan, side_runs
from fecrack.studies.study_files import LEVELS_TABLE, RUN, clear_study

END = "end"
_MOST_PLACES = 100
# In 3D, the side runs at one place cost as much as this many ordinary advances, and this many more for each element.
_SIDE_ADVANCES, _ELEMENT_ADVANCES = 700, 40
# The side runs take about this many cycles to settle.
_FEWEST_CYCLES = 20

Where = TypeVar("Where", Place, Departure)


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
    if case.numerics.keeps_every_cell:
        raise InputError("--at", "needs a mesh that follows the tip; remove mesh and path from [model]")
    planned = Simulation(case)
    asked = _crack_lengths(at, planned)
    _check_cost(planned, len(asked), levels)
    detail = Detail(tuple(length for length in asked if length < math.inf))
    folder = None if out is None else claim_folder(out, (RUN, LEVELS_TABLE, SUMMARY), overwrite=overwrite)
    run_folder = None if folder is None else ResultFolder(folder / RUN, partial(clear_study, folder, keep=RUN))

    def main_run(lengths: Iterable[float], folder: ResultFolder | None) -> tuple[Simulation, Departures, Result]:
        simulation = Simulation(case, None, threads, detail)
        departures = Departures(simulation, lengths)
        return simulation, departures, finish(simulation, folder, progress, departures.watch)

    with holding(None if folder is None else folder / RUN), compiling(progress):
        simulation, departures, result = main_run(detail.stations, run_folder)
        try:
            rows, doubts = [_row_at(result, length) for length in asked], list(_why_no_totals(result))
            undisturbed = None if doubts else without_overloads(simulation.case)
            baseline = None if undisturbed is None else run(undisturbed, progress=progress, threads=threads)
            if baseline and (hump := places_of_delay(result, baseline)):
                # Where the delay builds up is known only now, so the states to set out from take a second run.
                rows += [_row_at(result, length) for length in hump]
                simulation, departures, _ = main_run([row["crack_length"] for row in rows], None)
            stations = _converge_rows(simulation, departures, rows, levels, workers, progress)
        except AnalysisError as error:
            error.result = result
            raise
    totals = {}
    if case.growth and not doubts:
        samples = [Sample(each.main, each[case.growth.column], each.growth_per_cycle) for each in stations]
        totals = growth_bands(result, baseline or None, samples)
    stations = stations[: len(asked)]
    warnings = [warning for station in stations for warning in station.growth.warnings]
    study = ConvergedLevels(result, stations, totals, [*dict.fromkeys(warnings), *doubts, *_lasting(result.warnings)])
    if folder:
        discard_report(folder)
        refresh(folder / LEVELS_TABLE, csv_text(study.table))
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
        is_inside = schedule.start < length <= schedule.end * (1 + 1e-9)
        if not is_inside and length < math.inf:
            raise InputError("--at", f"{length:g} mm is outside this test, whose crack grows from {schedule.start:g} "
                             f'to {schedule.end:.6g} mm; give a crack length between those, or "{END}"')  # fmt: skip
        if not any(segment.waits for segment in schedule.segments):
            _checked_place(simulation, min(length, schedule.end), None)
    return lengths


def _check_cost(simulation: Simulation, places: int, levels: int) -> None:
    model = simulation.case.model
    if not model.three_dimensional:
        return
    work, limit = simulation.workload, model.max_hours or DEFAULT_MAX_HOURS
    side_advances = places * (_SIDE_ADVANCES + _ELEMENT_ADVANCES * _finest_elements(simulation.case, levels))
    # The whole test is run again, to check the approach and the layers.
    hours = work._replace(advances=2 * work.advances * work.effort + side_advances, effort=1.0).hours
    if hours > limit:
        raise InputError("--at", f"needs about {hours:.2g} hours of one core, which is past max_hours = {limit:g}; ask "
                         "for fewer places or --levels, or raise max_hours")  # fmt: skip


def _finest_elements(case: Case, levels: int) -> int:
    """The most elements in one cycle's growth. Each level beyond the usual three doubles them."""
    return int(case.numerics.zoom.finest_elements * 2 ** (levels - 3))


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
    schedule = simulation.schedule
    stage = _stage_at(schedule, crack_length)
    if isinstance(schedule.segments[stage].stage, Block):
        raise InputError("--at", f"a = {crack_length:.5g} mm lies in load[{stage + 1}], whose cycles have no one level;"
                         " choose a place in another stage, or leave --at out to put a band on the life")  # fmt: skip
    if isinstance(schedule.segments[stage].stage, CompressionPrecrack):
        raise InputError("--at", f"a = {crack_length:.5g} mm lies in the compression precrack, which has no opening "
                         "level; choose a place in a later stage, or leave --at out")  # fmt: skip
    growth = growth_per_cycle(simulation.sizes, schedule, schedule.cycle(stage, crack_length), rate)
    if simulation.case.numerics.finite_elements and crack_length - schedule.start < _FEWEST_CYCLES * growth.used:
        raise InputError("--at", f"a = {crack_length:.6g} mm is within {_FEWEST_CYCLES} cycles of the notch; choose a "
                         "longer crack")  # fmt: skip
    return Place(crack_length, stage, growth.used), growth


def _row_at(result: Result, crack_length: float) -> dict[str, float]:
    """The main run's values at a crack length, or at its end, from the rows of the growing stage that holds it."""
    lengths, load = result["crack_length"], result.case.load
    growing = np.array([isinstance(load[int(stage) - 1], GrowthStage) for stage in result["stage"]], bool)
    if not growing.any() or lengths[growing][-1] * (1 + 1e-9) < crack_length < math.inf:
        raise AnalysisError(f"the test does not get as far as --at asks ({result.reason or 'it reached its rate'}); "
                            f'give a shorter crack, or "{END}"')  # fmt: skip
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
    plans, growths = [], []
    for row in rows:
        place, growth = _checked_place(simulation, row["crack_length"], row.get("growth_rate"))
        elements = min(_finest_elements(simulation.case, levels), growth.most_elements)
        plans.append(Plan(place, departures.towards(place.crack_length), elements, growth.other))
        growths.append(growth)
    # The side runs count no cycles, so they are given the loads that the main one came to apply.
    applied = list(as_applied(simulation.schedule))
    plans = [
        plan._replace(place=_restaged(plan.place, applied), departure=_restaged(plan.departure, applied))
        for plan in plans
    ]
    case = simulation.case.replace(load=[each.stage for each in applied[: max(plan.place.stage for plan in plans) + 1]])
    layers = 0
    if case.model.three_dimensional:
        work = simulation.workload
        layers = work.layers
        # The main run is still held in memory.
        room_for = int(shared_limit().gigabytes / work.gigabytes) - 1
        workers = max(1, min(workers, room_for))
    found = side_runs(case, plans, layers, workers, progress)
    stations = []
    for number, (row, growth, plan) in enumerate(zip(rows, growths, plans, strict=True)):
        # Strip yield has only the run that checks its approach, which is set against the main one.
        runs = {"plain": row} | {name: values for (index, name), values in found.items() if index == number}
        measures = _measures(case, runs, row["ratio"], math.log10(growth.other / growth.used))
        stations.append(ConvergedStation(row["crack_length"], growth, plan.elements, measures, row))
    return stations


def _restaged(where: Where, applied: list[Applied]) -> Where:
    """The same place, with its stage counted among those that were applied."""
    own = [number for number, each in enumerate(applied) if each.origin == where.stage]
    reached = (number for number in own if where.crack_length <= applied[number].end * (1 + 1e-9))
    return where._replace(stage=next(reached, own[-1]))


def _measures(case: Case, runs: dict[str, Measures], ratio: float, decades: float) -> dict[str, Converged]:
    """Those that every run has. A level lies between R and 1."""
    measures = {}
    for column in MEASURES:
        values = {name: each.get(column, math.nan) for name, each in runs.items()}
        if np.isfinite(list(values.values())).all():
            measure = converged(case, column, values, decades)
            least, most = (0.0, math.inf) if column in TIP_OPENING_RANGES else (ratio, 1.0)
            measures[column] = measure._replace(value=min(max(measure.value, least), most))
    return measures


def _why_no_totals(result: Result) -> Iterator[str]:
    growth, mend = result.case.growth, "`fecrack converge` without --at gives them one."
    if growth is None:
        return
    if growth.measure not in (*CONTACT_MEASURES, "last-contact"):
        yield f'the cycles have no band here, as the growth law takes the "{growth.measure}" level; {mend}'
    elif any(isinstance(stage, Block) for stage in result.case.load):
        yield f"the cycles have no band here, as a block's do not follow from one level; {mend}"
    elif any(isinstance(stage, RisingSteps) for stage in result.case.load):
        yield "the cycles and the arrests have no band here, as another level would raise the load at other places."


def _lasting(warnings: Iterable[str]) -> list[str]:
    """The main run's warnings, less those about the elements that the side runs have refined."""
    return [str(each) for each in warnings if "elements_per_" not in each and "fecrack converge" not in each]
