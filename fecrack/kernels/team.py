"""The threads of one run."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from fecrack.arrays import Ints
from fecrack.kernels import atomics
from fecrack.kernels.decorators import compiled_in_place

Value = TypeVar("Value")

# A core that falls asleep between jobs comes back cold, so a thread that waits stays awake for some milliseconds.
_LOOKS, _READS_PER_LOOK = 2000, 20_000
# The counters: of the calls to `run`, and of the jobs after which a helper has fallen idle.
# As NumPy's integers, for numba would compile a kernel anew for each of Python's.
_CALLS, _IDLE = np.arange(2)


class Team:
    """The calling thread, and enough helpers to make `size`. They start when first needed, and end with the team."""

    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._helpers = ThreadPoolExecutor(max(size - 1, 1), "fecrack")
        self._counters = np.zeros(2, np.int64)

    def run(self, job: Callable[[int], Value], count: int) -> list[Value]:
        """Call a job with each number below `count`, all at once, and wait for them."""
        if count == 1:
            return [job(0)]
        counters = self._counters
        calls, idle = int(counters[_CALLS]) + 1, int(counters[_IDLE]) + count - 1
        others = [self._helpers.submit(job, number) for number in range(1, count)]
        for _ in others:
            self._helpers.submit(_linger, counters, calls + 1)
        counters[_CALLS] = calls
        own = job(0)
        _stay_awake(counters, _IDLE, idle)
        return [own, *(other.result() for other in others)]


@compiled_in_place
def _linger(counters: Ints, next_call: int) -> None:
    # Counted here, where the interpreter's lock is free, the caller wakes to take it at once.
    atomics.count(counters, _IDLE)
    _stay_awake(counters, _CALLS, next_call)


@compiled_in_place
def _stay_awake(counters: Ints, which: np.integer, until: int) -> None:
    """Wait some milliseconds at most for a counter to reach a value."""
    for _ in range(_LOOKS):
        for _ in range(_READS_PER_LOOK):
            if atomics.read(counters, which) >= until:
                return
        atomics.give_way()
