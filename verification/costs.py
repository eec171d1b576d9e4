"""Measuring the time and memory of a run."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import psutil
from loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

import fecrack as fc
from fecrack.analysis.memory import GIGABYTE
from fecrack.analysis.simulation import Simulation
from fecrack.arrays import Floats, Ints
from fecrack.files.hdf import read_result
from fecrack.kernels import atomics
from fecrack.kernels.decorators import compiled_in_place
from fecrack.kernels.team import Team
from fecrack.problem.rows import Rows
from verification.evidence import Findings
from verification.problems import ALUMINIUM, PLATE, make_case, sheet

Value = TypeVar("Value")
_TURNS, _PASSES = 30, 50_000


class Cost(NamedTuple):
    """A run, and the peak memory of its process in MB."""

    result: fc.Result
    megabytes: float

    @property
    def gigabytes(self) -> float:
        """That memory in the unit of a run's own estimate."""
        return self.megabytes * 2**20 / GIGABYTE

    @property
    def seconds(self) -> float:
        """The whole run, set-up included."""
        return self.result.seconds

    @property
    def per_cycle(self) -> float:
        """Its seconds per simulated cycle."""
        return self.seconds / len(self.result)


def cost_of(case: fc.Case, repeats: int = 1) -> Cost:
    """The fastest of some runs, on one thread of a new process that has already loaded its kernels."""
    with ProcessPoolExecutor(1) as pool:
        cost: Cost = pool.submit(_measure, case, repeats).result()
    return cost


def alternating_seconds(*runs: tuple[Simulation, int]) -> Floats:
    """The seconds that each simulation takes for that many further advances.

    They take turns, so that a machine whose speed drifts slows them alike.
    """
    seconds = np.zeros(len(runs))
    with threadpool_limits(1):
        for turn in range(_TURNS):
            for index, (simulation, advances) in enumerate(runs):
                for _ in range(advances * turn // _TURNS, advances * (turn + 1) // _TURNS):
                    seconds[index] += timed(simulation.step)[0]
    return seconds


def core_to_core_seconds() -> float:
    """The time that a word takes from one thread to another, as two of them count in turn."""
    team = Team(2)

    def count_up() -> None:
        counter = np.zeros(1, np.int64)
        team.run(lambda thread: _count_in_turn(counter, thread), 2)

    return min(timed(count_up)[0] for _ in range(3)) / _PASSES


@compiled_in_place
def _count_in_turn(counter: Ints, first: int) -> None:
    for mine in range(first, _PASSES, 2):
        while atomics.read(counter, 0) != mine:
            pass
        atomics.count(counter, 0)


def check_scaling(cases: list[fc.Case], found: Findings) -> None:
    """Hold the second case, with ten times the cycles of the first, to 12 times its time and twice its memory."""
    short, long = costs = [cost_of(each) for each in cases]
    fc.run(cases[0])
    seconds = alternating_seconds(*((Simulation(cost.result.case), len(cost.result)) for cost in costs))
    found.report("cycles", [len(short.result), len(long.result)], digits=0)
    found.report("seconds", seconds, digits=1)
    found.report("peak memory of the process (MB)", [short.megabytes, long.megabytes], digits=0)
    found.at_most("ratio of times", seconds[1] / seconds[0], 12, digits=1)
    found.at_most("ratio of memories", long.megabytes / short.megabytes, 2, digits=2)


def timed(action: Callable[[], Value]) -> tuple[float, Value]:
    """The seconds that a call takes, and what it returns."""
    started = time.perf_counter()
    value = action()
    return time.perf_counter() - started, value


def command_seconds(*arguments: str, folder: Path) -> float:
    """The least of three times that Python takes with these arguments."""
    command = [sys.executable, *arguments]
    return min(timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))[0] for _ in range(3))


def cost_with_a_kill(case_file: Path, folder: Path, after: float) -> tuple[Cost, int, float]:
    """Kill the command outright, this many seconds after its first checkpoint, and resume it.

    Returns the cost, the advances that it went on from, and the seconds from first start to last finish.
    """
    import resource

    command = [sys.executable, "-m", "fecrack", "run", str(case_file), "--out", str(folder), "--quiet"]
    started, checkpoint = time.perf_counter(), folder / "checkpoint.h5"
    with subprocess.Popen(command) as process:
        while process.poll() is None and not checkpoint.exists():
            time.sleep(1)
        time.sleep(after)
        process.kill()
    kept = len(read_result(checkpoint))
    subprocess.run([*command, "--resume"], check=True, stdout=subprocess.DEVNULL)
    # The largest of any child process so far, so an upper bound. Linux counts kB, and macOS bytes.
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024 ** (2 if sys.platform == "darwin" else 1)
    return Cost(fc.load_result(folder), peak), kept, time.perf_counter() - started


class ConvergeCost(NamedTuple):
    """The `seconds` of `fecrack converge --at`, and the seconds and peak gigabytes of its main run alone."""

    seconds: float
    run_seconds: float
    run_gigabytes: float
    summary: dict[str, Any]
    result: fc.Result


def cost_of_converging(case_file: Path, folder: Path, *options: str) -> ConvergeCost:
    """Run the command as a user would. Memory is that of all its processes together, read five times a second."""
    command = [sys.executable, "-m", "fecrack", "converge", str(case_file), "--out", str(folder), "--quiet", *options]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        # The main run ends by writing its pictures, and this one last.
        while process.poll() is None and not (folder / "run" / "growth.png").exists():
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            time.sleep(0.2)
        run_seconds = time.perf_counter() - started
        if process.wait():
            raise fc.AnalysisError(f"fecrack converge ended with the status {process.returncode}")
    seconds, summary = time.perf_counter() - started, json.loads((folder / "summary.json").read_text("utf-8"))
    return ConvergeCost(seconds, run_seconds, peak / 1e9, summary, fc.load_result(folder / "run"))


def _measure(case: fc.Case, repeats: int) -> Cost:
    warm_up = fc.Constant(max_stress=172, until=11)
    fc.run(make_case(PLATE, ALUMINIUM, warm_up, type=case.model.type, path=case.model.path))
    if case.model.three_dimensional:
        fc.run(sheet(1, zones=3, per_zone=4, layers=1))
    if case.model.type != "fe" and case.growth:
        fc.run(
            case.replace(specimen=PLATE, load=fc.Block(cycles=Rows([[1, 0, 1], [1, 0.5, 1]]), max_k=3, until=10.001))
        )
    fastest = min((fc.run(case, threads=1) for _ in range(repeats)), key=lambda result: result.seconds)
    return Cost(fastest, _peak_megabytes())


def _peak_megabytes() -> float:
    """NaN except on Linux. getrusage would not do, as its peak is inherited from the parent process."""
    status = Path("/proc/self/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024 if status.exists() else np.nan
