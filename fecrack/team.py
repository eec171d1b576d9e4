"""The threads of one run."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Value = TypeVar("Value")


class Team:
    """The calling thread, and enough helpers to make `size`. They start when first needed, and end with the team."""

    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._helpers = ThreadPoolExecutor(max(size - 1, 1), "fecrack")

    def run(self, job: Callable[[int], Value], count: int) -> list[Value]:
        """Call a job with each number below `count`, all at once, and wait for them."""
        others = [self._helpers.submit(job, number) for number in range(1, count)]
        return [job(0), *(other.result() for other in others)]
