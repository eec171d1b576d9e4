"""One case, advanced row by row by either model."""

import dataclasses
import time
from array import array
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from fecrack.analysis.cost import Workload, refuse_if_too_large
from fecrack.analysis.real_cycles import CycleCounter, Progress
from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.errors import AnalysisError
from fecrack.files.older import BEGUN_IN_FORMAT_1
from fecrack.meshing.sizes import TipSizes
from fecrack.meshing.surround import FORMER_MESH
from fecrack.problem.case import Case
from fecrack.problem.schedule import MOST_ADVANCES, Cycle, Schedule
from fecrack.results.cautions import cautions
from fecrack.results.columns import TIP_OPENING_RANGES, UNITS, extensometer_columns
from fecrack.results.offset import offsets_of_curves
from fecrack.results.result import Result
from fecrack.results.snapshot import Advance, Front, Loop, Snapshot

#: The model restarts from its own stored state this often, so a resumed run repeats an unbroken one exactly.
RESTART_EVERY, RESTART_EVERY_3D = 128, 32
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


class ClosureModel(Protocol):
    """A crack that grows one advance at a time."""

    def prepare(self, stage: int) -> float:
        """Get ready for the next advance. Returns the crack length after it."""

    def advance(self, cycle: Cycle) -> Advance:
        """Grow, and apply the cycle."""

    def state(self) -> dict[str, np.ndarray]:
        """All that is needed to go on from here."""

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Return to a stored state, forgetting everything else."""


class Simulation:
    """Checks a case on construction, and then grows its crack, from the notch or from an `earlier` result."""

    def __init__(self, case: Case, earlier: Result | None = None, threads: int = 1) -> None:
        self.case, self.threads = case, threads
        self._state = {} if earlier is None else _former_mesh(earlier) | earlier.state
        self._solution = ElasticSolution(case.specimen, self._state)
        self.rows = int(self._state.get("rows", 0))
        progress = Progress(*self._state["progress"].tolist()) if self.rows else Progress(case.specimen.notch)
        self.schedule = Schedule(case, self._solution.k_per_force, survived=int(progress.stage))
        self.sizes = TipSizes(self.schedule)
        self._started = time.perf_counter() - (earlier.seconds if earlier is not None else 0.0)
        if case.model.three_dimensional:
            refuse_if_too_large(self.workload)
        self.sizes.check_count()
        self._columns: dict[str, array[float]] = {}
        self._front: dict[str, array[float]] = {}
        self._snapshots: list[Snapshot] = []
        self._cycle: Cycle | None = None
        self._newest: Advance | None = None
        self._model: ClosureModel | None = None
        if earlier is not None and self.rows:
            history = {"opening_effective": earlier.known_effective} | earlier.history
            self._columns = {name: array("d", column[: self.rows]) for name, column in history.items()}
            if earlier.front is not None:
                self._front = {
                    name: array("d", rows[: self.rows].ravel()) for name, rows in earlier.front.history.items()
                }
            self._snapshots = [
                shot for shot in earlier.snapshots if shot.crack_length <= progress.crack_length * (1 + 1e-12)
            ]
            self._cycle = self.schedule.cycle(int(progress.stage), progress.crack_length)
            self.sizes.open_part = float(self._state["open_part"])
        self._counter = CycleCounter(self.schedule, progress)

    @property
    def workload(self) -> Workload:
        """What is left to do of a three-dimensional run."""
        sizes, layers = self.sizes, len(self._planes) - 1
        return Workload(self.case, max(sizes.advances - self.rows, 1.0), layers, sizes.smallest, sizes.zone_elements)

    @property
    def _planes(self) -> Floats:
        return self._state.get("planes", self.sizes.planes)

    @property
    def last_cycle(self) -> Cycle | None:
        """The cycle of the newest row."""
        return self._cycle

    @property
    def at_restart(self) -> bool:
        """Whether the stored state is that of the newest row."""
        return self.rows > 0 and self._state.get("rows") == self.rows

    def step(self) -> bool:
        """Add one row. False when the schedule is done; `LifeEnded` or `AnalysisError` if it ends early."""
        stage = self.schedule.next_stage(self._cycle)
        if stage is None and self.schedule.obstacle is None:
            return False
        self._counter.check(stage)
        if stage is None:
            raise AnalysisError(f"no peak has broken the crack so far, and {self.schedule.obstacle}")
        if self.rows >= 2 * MOST_ADVANCES:
            raise AnalysisError(f"the run passed {2 * MOST_ADVANCES:,} advances; use coarser elements")
        self._model = model = self._model or self._start_model()
        cycle = self._counter.cycle(stage, model.prepare(stage), getattr(model, "walk", None))
        self._newest = None
        advance = model.advance(cycle)
        row = self._row(cycle, advance.measures, advance.loop)
        row |= self._counter.record(cycle, row)
        self.sizes.follow(cycle, row["opening_effective"])
        for name, value in row.items():
            self._columns.setdefault(name, array("d")).append(value)
        for name, planes in (advance.front or {}).items():
            self._front.setdefault(name, array("d")).extend(planes)
        self._newest = advance
        if self._wants_snapshot(cycle):
            self.keep_snapshot()
        self._cycle, self.rows = cycle, self.rows + 1
        if self.rows % (RESTART_EVERY_3D if self.case.model.three_dimensional else RESTART_EVERY) == 0:
            self.store_state()
            model.restore(self._state)
        return True

    def keep_snapshot(self) -> None:
        """Keep the faces and fields of the newest row, if the model still holds them."""
        if self._newest is not None:
            self._snapshots.append(self._newest.snapshot())
            self._newest = None

    def store_state(self) -> None:
        """Make the newest row the one from which a later run goes on."""
        if self._model is not None and self.rows:
            self._state = self._model.state() | {
                **self._solution.state(),
                **{name: self._state[name] for name in self._state.keys() & {BEGUN_IN_FORMAT_1}},
                "rows": np.array(self.rows),
                "progress": np.array(dataclasses.astuple(self._counter.progress), float),
                "open_part": np.array(self.sizes.open_part),
            }

    def result(self, status: str, reason: str = "") -> Result:
        """The rows so far."""
        names = [name for name in UNITS if name in (self._columns if self.rows else _BASE_COLUMNS)]
        names += [name for name in self._columns if name not in UNITS]
        history = {name: np.array(self._columns.get(name, ()))[: self.rows] for name in names}
        snapshots, front = tuple(self._snapshots), self._along_front()
        warnings = cautions(self.schedule, history, front)
        seconds = time.perf_counter() - self._started
        return Result(self.case, history, snapshots, warnings, status, reason, seconds, state=self._state, front=front)

    def _along_front(self) -> Front | None:
        if not self.rows or not self._front:
            return None
        z = self._planes
        columns = {name: np.array(values)[: self.rows * len(z)] for name, values in self._front.items()}
        return Front(z, {name: values.reshape(self.rows, -1) for name, values in columns.items()})

    def _start_model(self) -> ClosureModel:
        state = self._state if self.rows else None
        if self.case.model.type == "fe":
            from fecrack.fe.cycle import FiniteElementCrack

            return FiniteElementCrack(self.schedule, self._solution, self.sizes, state, self.threads)
        from fecrack.stripyield.crack import StripYieldCrack

        return StripYieldCrack(self.schedule, self._solution, self.sizes, state)

    def _wants_snapshot(self, cycle: Cycle) -> bool:
        schedule = self.schedule
        spacing = (schedule.end - schedule.start) / self.case.model.snapshots
        previous = self._cycle.crack_length if self._cycle else schedule.start
        marks = [(length - schedule.start) // spacing for length in (previous, cycle.crack_length)]
        return marks[0] != marks[1] or schedule.next_stage(cycle) is None

    def _row(self, cycle: Cycle, measures: dict[str, float], loop: Loop) -> dict[str, float]:
        gauge = 1 if self.case.model.gauge == "mouth" else 2
        ratio = cycle.ratio
        row = measures | {
            "crack_length": cycle.crack_length,
            "k_max": cycle.k_max,
            "delta_k": cycle.k_max * (1 - ratio),
            "ratio": ratio,
            "opening_compliance": ratio + (1 - ratio) * offsets_of_curves(*loop, gauge).opening(),
            "max_force": cycle.max_force,
            "min_force": cycle.min_force,
            "element_size": cycle.crack_length - self._counter.progress.crack_length,
            "stage": cycle.stage + 1.0,
        }
        for column in range(3, loop.loading.shape[1]):
            level, swing = extensometer_columns(column - 2)
            row[level] = ratio + (1 - ratio) * offsets_of_curves(*loop, column).opening()
            row[swing] = 1e3 * (loop.loading[-1, column] - loop.loading[0, column])
        if not np.isfinite(sum(value for name, value in row.items() if name not in TIP_OPENING_RANGES)):
            raise AnalysisError("a measure came out as not a number")
        return row


def _former_mesh(earlier: Result) -> dict[str, np.ndarray]:
    """The plane mesh of a snapshot, for a pinned specimen whose state was stored without gmsh's part of it."""
    fields = earlier.snapshots[-1].fields if earlier.snapshots else None
    if fields is None or not earlier.case.specimen.pinned or "surround_nodes" in earlier.state:
        return {}
    planes = fields.face_nodes[0].size
    plane = fields.nodes[::planes, :2], fields.cells[:: max(planes - 1, 1), :4] // planes
    return dict(zip(FORMER_MESH, plane, strict=True))
