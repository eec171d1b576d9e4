"""The threads of one run."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from fecrack.arrays import Ints
from fecrack.kernels import atomics
from fecrack.kernels.decorators import compiled_in_place

Value = TypeVar("Value")

# A core that falls asleep between jobs comes back cold, so a helper stays awake for some milliseconds.
_LINGERING_LOOKS, _READS_PER_LOOK = 2000, 20_000


class Team:
    """The calling thread, and enough helpers to make `size`. They start when first needed, and end with the team."""

    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._helpers, self._calls = ThreadPoolExecutor(max(size - 1, 1), "fecrack"), np.zeros(1, np.int64)

    def run(self, job: Callable[[int], Value], count: int) -> list[Value]:
        """Call a job with each number below `count`, all at once, and wait for them."""
        if count == 1:
            return [job(0)]
        others = [self._helpers.submit(job, number) for number in range(1, count)]
        self._calls[0] += 1
        for _ in others:
            self._helpers.submit(_linger, self._calls, int(self._calls[0]))
        return [job(0), *(other.result() for other in others)]


@compiled_in_place
def _linger(calls: Ints, seen: int) -> None:
    for _ in range(_LINGERING_LOOKS):
        for _ in range(_READS_PER_LOOK):
            if atomics.read(calls, 0) != seen:
                return
        atomics.give_way()
