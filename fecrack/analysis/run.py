"""Running a case to its end, keeping what it has if it cannot get there."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from fecrack.analysis.cores import thread_count
from fecrack.analysis.real_cycles import LifeEnded
from fecrack.analysis.simulation import Simulation
from fecrack.analysis.twin import reach_of_precrack
from fecrack.errors import AnalysisError, InputError
from fecrack.files.folder import ResultFolder
from fecrack.files.holding import holding
from fecrack.kernels.blas import one_blas_thread
from fecrack.kernels.compiling import compiling
from fecrack.problem.case import Case, as_case
from fecrack.problem.loading import Stage
from fecrack.progress import Meter
from fecrack.results.older import as_begun
from fecrack.results.result import Result

# Checkpoints are at least this many seconds apart, and take at most this part of a run's time.
_CHECKPOINT_SECONDS, _CHECKPOINT_SHARE = 1.0, 0.02


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` holds the advances that it had made."""

    life: Any = None

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def run(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
    threads: int | None = None,
) -> Result:
    """Solve a case, or the case file at a path.

    With `out`, the result files go to that folder, and checkpoints while it runs. An existing result
    there is replaced only with `overwrite`; `resume` goes on from it instead. A folder in which
    another job is at work is refused. A three-dimensional run takes up to four cores, or as many as `threads`;
    its result does not depend on them.

    Bad input raises `InputError` before anything is solved. If the analysis cannot go on, the
    `AnalysisError` (or, on Ctrl-C, the `KeyboardInterrupt`) carries the history so far as `result`.
    """
    case = as_case(case)
    with holding(out):
        return run_held(case, out, overwrite=overwrite, resume=resume, progress=progress, threads=threads)


def run_held(
    case: Case,
    out: str | os.PathLike[str] | None,
    *,
    overwrite: bool,
    resume: bool,
    progress: bool,
    threads: int | None,
    on_change: Callable[[], None] = lambda: None,
) -> Result:
    """`run`, for a caller that is `holding` the folder. `on_change` is that of `ResultFolder`."""
    threads = thread_count(threads)
    if resume and (out is None or overwrite):
        raise InputError("--resume", "needs the folder of the run to go on with (--out), and no --overwrite")
    earlier = ResultFolder.at(out).stored() if resume and out is not None else None
    if earlier is not None:
        case = as_begun(case, earlier.case, earlier.state)
        _refuse_another_case(case, earlier, out)
    with compiling(progress, _state_to_rehearse(case, threads)):
        simulation = Simulation(case, earlier, threads)
        overwrite = overwrite or earlier is not None
        folder = None if out is None else ResultFolder.claim(out, overwrite=overwrite, on_change=on_change)
        if earlier is not None and earlier.complete and folder is not None:
            folder.write(earlier)
            return earlier
        return finish(simulation, folder, progress)


def extend(
    result: Result,
    load: Stage | Iterable[Stage | Mapping[str, Any]],
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    progress: bool = False,
    threads: int | None = None,
) -> Result:
    """Go on from a finished run with further stages. That result is unchanged, so it can serve again.

    If its stations passed over wake that the new stages would feel, the whole test is solved again.
    """
    if result.status != "finished":
        raise InputError("result", f'has the status "{result.status}"; only a finished run can be extended')
    if result.case.numerics.fixed_mesh:
        raise InputError("model.mesh", 'a conforming mesh ends with its schedule; extend a run with mesh = "following"')
    stages = [load] if isinstance(load, Stage | Mapping) else list(load)
    threads = thread_count(threads)
    with holding(out), compiling(progress, _state_to_rehearse(result.case, threads)):
        case = result.case.replace(load=[*result.case.load, *stages])
        simulation = Simulation(case, result, threads)
        if simulation.lacks_wake:
            simulation = Simulation(case, None, threads)
        return finish(simulation, None if out is None else ResultFolder.claim(out, overwrite=overwrite), progress)


def _state_to_rehearse(case: Case, threads: int) -> str | None:
    return case.model.state if threads > 1 and case.numerics.condenses else None


def _refuse_another_case(case: Case, earlier: Result, out: str | os.PathLike[str] | None) -> None:
    if earlier.case.fingerprint() != case.fingerprint():
        ours, theirs = case.to_dict(), earlier.case.to_dict()
        changed = [name for name in {**ours, **theirs} if ours.get(name) != theirs.get(name)]
        raise InputError("--resume", f"the run in {out} is of a different case (its {' and '.join(changed)} changed); "
                         "restore the case, choose another folder, or start afresh with --overwrite")  # fmt: skip


@contextmanager
def serial_lapack(case: Case) -> Iterator[None]:
    """A run's own threads share the work. LAPACK's would fight with them, and change its rounding."""
    if case.numerics.finite_elements:
        # Only a library that is already loaded can be limited.
        import scipy.linalg  # noqa: F401
    with one_blas_thread():
        yield


def finish(
    simulation: Simulation, folder: ResultFolder | None, progress: bool, watch: Callable[[], None] | None = None
) -> Result:
    """Advance to the end, calling `watch` after each advance."""
    status, reason = "finished", ""
    try:
        with serial_lapack(simulation.case):
            try:
                _advance_to_end(simulation, folder, progress, watch)
                simulation.store_state()
            except LifeEnded as ending:
                status, reason = ending.status, str(ending)
            if simulation.case.has_precrack and simulation.detail.between:
                _find_reach(simulation)
    except KeyboardInterrupt:
        status, reason = "interrupted", f"interrupted{_position(simulation)}"
    except (AnalysisError, InputError, MemoryError) as error:
        if not simulation.rows and not isinstance(error, MemoryError):
            raise
        status, reason = "failed", f"{str(error) or 'out of memory'}{_position(simulation)}"
    simulation.keep_snapshot()
    result = simulation.result(status, reason)
    try:
        if folder is not None and (simulation.rows or result.complete):
            folder.write(result)
        if status == "failed":
            raise AnalysisError(reason)
    except AnalysisError as error:
        error.result = result
        raise
    if status == "interrupted":
        raise Interrupted(result)
    return result


def _find_reach(simulation: Simulation) -> None:
    if reach := reach_of_precrack(simulation.schedule, simulation.result("running").curve, simulation.threads):
        simulation.note_reach(*reach)


def _position(simulation: Simulation) -> str:
    cycle = simulation.last_cycle
    return f" (the history is kept up to a = {cycle.crack_length:.5g} mm)" if cycle else ""


def _advance_to_end(
    simulation: Simulation, folder: ResultFolder | None, progress: bool, watch: Callable[[], None] | None
) -> None:
    due = 0.0
    total = max(round(simulation.sizes.advances), simulation.advances)
    with Meter(total, "advances", progress, simulation.advances) as meter, _stop_requests(simulation) as stop:
        while simulation.step():
            if watch is not None:
                watch()
            if progress and (cycle := simulation.last_cycle):
                meter.count(f"a = {simulation.tip:.4g} mm, Kmax = {cycle.k_max:.3g}")
            if stop.is_set():
                raise KeyboardInterrupt
            if folder is not None and simulation.at_restart and (began := time.monotonic()) >= due:
                folder.write_checkpoint(simulation.result("running"), first=not due)
                due = began + max(_CHECKPOINT_SECONDS, (time.monotonic() - began) / _CHECKPOINT_SHARE)


@contextmanager
def _stop_requests(simulation: Simulation) -> Iterator[threading.Event]:
    """Let Ctrl-C, or a job scheduler's SIGTERM, wait for the end of the advance. A second one does not wait."""
    stop = threading.Event()

    def request(*_: object) -> None:
        if stop.is_set() or not simulation.rows:
            raise KeyboardInterrupt
        stop.set()

    defaults = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    main = threading.current_thread() is threading.main_thread()
    taken = {number: default for number, default in defaults.items() if main and signal.getsignal(number) == default}
    for number in taken:
        signal.signal(number, request)
    try:
        yield stop
    finally:
        for number, default in taken.items():
            signal.signal(number, default)  # type: ignore[arg-type]
