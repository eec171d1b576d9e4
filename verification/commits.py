"""Timing this fecrack against earlier commits of it, each in a process of its own."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from verification.evidence import Skipped

ROOT = Path(__file__).parent.parent
_TURNS = 40
# It may use only what every one of those commits has. Each line of input is the number of rows to reach.
_RUNNER = """
import json, sys, time
import fecrack as fc, scipy.linalg
from fecrack.analysis.simulation import Simulation
from threadpoolctl import threadpool_limits

case = fc.read_case(sys.argv[1])
case = case.replace(model=case.model.replace(type=sys.argv[2]))
threadpool_limits(1)
warm_up, simulation = Simulation(case), Simulation(case)
for _ in range(20):
    warm_up.step()
for line in sys.stdin:
    started = time.perf_counter()
    while simulation.rows < int(line) and simulation.step():
        pass
    print(time.perf_counter() - started, flush=True)
print(json.dumps({name: column.tolist() for name, column in simulation.result("finished").history.items()}))
"""


class Lap(NamedTuple):
    """One version's time, and the history that it made."""

    seconds: float
    history: dict[str, list[float]]


def checkout(commit: str, folder: Path) -> Path:
    """The package as it was at a commit, in a folder of that name."""
    try:
        archive = subprocess.run(["git", "archive", commit, "fecrack"], cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise Skipped(f"needs git, and a clone that holds commit {commit}") from None
    if not (folder / commit).exists():
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / commit, filter="data")
    return folder / commit


def race(case_file: Path, model: str, advances: int, others: Sequence[Path]) -> list[Lap]:
    """This version's lap over so many advances, and then those of the `others`.

    They take turns, so that a machine whose speed drifts slows them alike.
    """
    with contextlib.ExitStack() as stack:
        runners = [stack.enter_context(_start(root, case_file, model)) for root in (ROOT, *others)]
        seconds = [0.0] * len(runners)
        for turn in range(_TURNS + 1):
            for index, runner in enumerate(runners):
                assert runner.stdin and runner.stdout
                print(advances * turn // _TURNS, file=runner.stdin, flush=True)
                seconds[index] += float(runner.stdout.readline())
        return [Lap(time, json.loads(runner.communicate()[0])) for time, runner in zip(seconds, runners, strict=True)]


def environment_of(root: Path) -> dict[str, str]:
    """That of a process which imports the version in this folder."""
    return os.environ | {"PYTHONPATH": str(root)}


def _start(root: Path, case_file: Path, model: str) -> subprocess.Popen[str]:
    command, pipe = [sys.executable, "-c", _RUNNER, str(case_file), model], subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=root, env=environment_of(root))
