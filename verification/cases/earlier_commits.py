"""Speed against earlier commits of fecrack, which need a git clone."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

import fecrack as fc
from verification.commits import ROOT, checkout, environment_of, race
from verification.costs import timed
from verification.evidence import Bench, Findings, benchmark
from verification.problems import EXAMPLES, WHOLE_SHED, with_model

#: The first release, and the last commit whose load steps ran in Python and checked the whole body.
_RELEASED, _UNTUNED = "279ad25", "82d28b2"


@benchmark(
    source=f"commit {_RELEASED}, the first release, for speed. Commit {_UNTUNED}, whose load steps ran in Python and "
    "checked every cell, for the levels.",
    assumed="examples/whole_shed.toml, for the same number of advances. The versions take turns.",
    tolerance="three times as fast by finite elements, with every level within 0.002; no slower by strip yield.",
)
def release_speed(bench: Bench, found: Findings) -> None:
    """The whole shed in two dimensions, against the first release."""
    others = [checkout(commit, bench.scratch) for commit in (_RELEASED, _UNTUNED)]
    for model, target in ("fe", 3), ("strip-yield", 1):
        advances = len(fc.run(with_model(WHOLE_SHED, type=model)))
        ours, released, untuned = race(EXAMPLES / "whole_shed.toml", model, advances, others)
        rows = [len(lap.history["crack_length"]) for lap in (ours, released)]
        found.report(f"{model}: advances, here and in the release", rows, digits=0)
        found.report(f"{model}: seconds, here and in the release", [ours.seconds, released.seconds], digits=2)
        found.at_least(f"{model}: times as fast", released.seconds / rows[1] / (ours.seconds / rows[0]), target, 2)
        levels = [name for name in ours.history if name.startswith(("opening", "closing"))]
        gaps = [np.abs(np.subtract(ours.history[name], untuned.history[name])).max() for name in levels]
        found.at_most(f"{model}: largest change in any of {len(levels)} levels", max(gaps), 0.002, digits=5)


@benchmark(
    source=f"commits {_RELEASED} and {_UNTUNED}.",
    assumed="examples/published_shed.toml from Python, with an empty cache of kernels and then again.",
    tolerance="no longer than either.",
)
def compile_time(bench: Bench, found: Findings) -> None:
    """What the first run after installing takes, beyond a later one.

    There is more to compile than there was, and a second process shares it where the run has a second core.
    """
    versions = ROOT, checkout(_RELEASED, bench.scratch), checkout(_UNTUNED, bench.scratch)
    seconds = [_compiling_seconds(root, bench.scratch) for root in versions]
    found.report(f"seconds: here, {_RELEASED}, {_UNTUNED}", seconds, digits=1)
    found.at_most("here over each of those", np.divide(seconds[0], seconds[1:]), 1, digits=2)
    found.report("seconds here with one thread", _compiling_seconds(ROOT, bench.scratch, ", threads=1"), digits=1)


def _compiling_seconds(root: Path, scratch: Path, options: str = "") -> float:
    script = f"import fecrack; fecrack.run({str(EXAMPLES / 'published_shed.toml')!r}{options})"
    shutil.rmtree(cache := scratch / "kernels", ignore_errors=True)
    environment = environment_of(root) | {"NUMBA_CACHE_DIR": str(cache)}
    run = partial(subprocess.run, [sys.executable, "-c", script], cwd=root, env=environment, check=True)
    return timed(run)[0] - timed(run)[0]
