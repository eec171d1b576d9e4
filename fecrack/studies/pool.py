"""Running many cases: in this process, on local processes, or on a Dask cluster.

A case goes to a worker as a value, tables included, and its result comes back as the bytes of
result.h5, so workers need no shared disk.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed
from typing import Any, NamedTuple

from fecrack.analysis.cores import checked_threads, thread_count, worker_count
from fecrack.errors import AnalysisError, InputError
from fecrack.problem.case import Case
from fecrack.results.result import Result

_CONNECT_SECONDS = 10
WORKER_DIED = "the worker process died (out of memory?)"


class Outcome(NamedTuple):
    """How one case ended: "invalid", "failed" or a result's status, with the result if there is one."""

    status: str
    reason: str
    content: bytes | None = None

    def result(self) -> Result | None:
        """The result, if the case got as far as one."""
        from fecrack.files.hdf import result_from_bytes

        return None if self.content is None else result_from_bytes(self.content)


def solve(case: Case, threads: int = 1, notice: bool = False) -> Outcome:
    """Run one case, turning every failure into an outcome. With `notice`, it says so if it must compile."""
    from fecrack.analysis.run import run
    from fecrack.files.hdf import result_bytes
    from fecrack.kernels.compiling import compiling

    try:
        with compiling(notice):
            result = run(case, threads=threads)
    except InputError as error:
        return Outcome("invalid", str(error))
    except AnalysisError as error:
        return Outcome("failed", str(error), result_bytes(error.result) if error.result else None)
    except Exception as error:  # one case must not take the others down
        return Outcome("failed", f"{type(error).__name__}: {error}")
    return Outcome(result.status, result.reason, result_bytes(result))


def solve_all(
    cases: Sequence[Case],
    workers: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    notice: bool = False,
) -> Iterator[tuple[int, Outcome]]:
    """Yield each case's index and outcome as it ends.

    Unless a number of `workers` or `threads` is given, the cases share all the cores.
    """
    if scheduler is not None and cases:
        return _on_dask(cases, scheduler, checked_threads(threads) or 1)
    count = max(min(worker_count(workers, threads), len(cases)), 1)
    each = thread_count(1 if workers and not threads else threads, count)
    if count > 1:
        return _on_processes(cases, count, each, notice)
    return enumerate(solve(case, each, notice and index == 0) for index, case in enumerate(cases))


def process_pool(workers: int) -> Any:
    """loky starts clean interpreters without importing the user's script, which so needs no main guard."""
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(workers, initializer=_prepare_worker)


def _on_processes(cases: Sequence[Case], count: int, threads: int, notice: bool) -> Iterator[tuple[int, Outcome]]:
    from loky import BrokenProcessPool

    def attempt(indices: Sequence[int], workers: int, lost: list[int]) -> Iterator[tuple[int, Outcome]]:
        pool = process_pool(workers)
        futures = {pool.submit(solve, cases[index], threads, notice and index == 0): index for index in indices}
        try:
            for future in as_completed(futures):
                index = futures.pop(future)
                try:
                    yield index, future.result()
                except BrokenProcessPool:
                    lost.append(index)
        finally:
            pool.shutdown(kill_workers=bool(futures))

    waiting = list(range(len(cases)))
    while waiting:
        lost: list[int] = []
        yield from attempt(waiting, count, lost)
        # A dead worker loses every unfinished case. Those that were running are tried alone, to find the cause.
        lost.sort()
        suspects, waiting = lost[:count], lost[count:]
        for index in suspects:
            guilty: list[int] = []
            yield from attempt([index], 1, guilty)
            yield from ((index, Outcome("failed", WORKER_DIED)) for _ in guilty)


def _prepare_worker() -> None:
    import signal
    import threading

    from tqdm import tqdm

    # Ctrl-C is the parent's to handle. It kills its workers, which would leak tqdm's semaphore.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())


def _on_dask(cases: Sequence[Case], scheduler: str, threads: int) -> Iterator[tuple[int, Outcome]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler", 'needs Dask; install the extra with pip install ".[dask]"') from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError("--scheduler", f"no Dask scheduler answers at {scheduler} ({error}); start one with "
                         "`dask scheduler`, and give the address that it prints") from None  # fmt: skip
    with client:
        futures = {client.submit(solve, case, threads, pure=False): index for index, case in enumerate(cases)}
        for future in distributed.as_completed(futures, loop=client.loop):
            index = futures.pop(future)
            try:
                outcome = future.result()
            except Exception as error:  # workers that keep dying, or that lack fecrack
                outcome = Outcome("failed", f"{type(error).__name__}: {error}")
            yield index, outcome
