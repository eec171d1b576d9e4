"""Sharing the cores among processes and their threads, with never more threads than cores."""

from fecrack.problem.fields import number_parser

# Each iteration has a chain of parts that wait for each other, which further threads cannot shorten.
_MOST_UNASKED_THREADS = 4
_count = number_parser(at_least=1, at_most=1024)


def usable_cores() -> int:
    """The number of cores that this process may use, within its container's quota."""
    from loky import cpu_count

    return int(cpu_count())


def worker_count(workers: int | None, threads: int | None = None) -> int:
    """The number of processes asked for, or else as many as the cores hold with these `threads` in each."""
    each = checked_threads(threads) or 1
    return max(usable_cores() // each, 1) if workers is None else int(_count(workers, "--workers"))


def thread_count(threads: int | None, workers: int = 1) -> int:
    """The threads for each of these processes: those asked for, as far as the cores go."""
    return max(min(checked_threads(threads) or _MOST_UNASKED_THREADS, usable_cores() // workers), 1)


def checked_threads(threads: int | None) -> int | None:
    """The number as it was given, if it is one."""
    return None if threads is None else int(_count(threads, "--threads"))
