"""Saying how far the work has come: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

# Lines are this part of the time so far apart, within these seconds.
_LINE_SHARE, _SOONEST, _LATEST = 0.2, 10.0, 600.0


class Meter:
    """Counts `done` of about `total` things on standard error, if it is `shown`."""

    def __init__(self, total: int, unit: str, shown: bool, done: int = 0) -> None:
        on_terminal = shown and getattr(sys.stderr, "isatty", bool)()
        self._bar = tqdm(total=total, initial=done, unit=f" {unit}", leave=False) if on_terminal else None
        self._total, self._unit, self._done = total, unit, done
        self._started = time.monotonic()
        self._due = _SOONEST if shown else float("inf")

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def count(self, note: str = "") -> None:
        """One more is done."""
        self._done += 1
        self._total = max(self._total, self._done)
        if self._bar is not None:
            self._bar.total = self._total
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update()
        elif (seconds := time.monotonic() - self._started) >= self._due:
            self._due = seconds + min(max(_LINE_SHARE * seconds, _SOONEST), _LATEST)
            words = f"{self._done:,} of {self._total:,} {self._unit} after {tqdm.format_interval(seconds)}"
            print(f"fecrack: {words}{note and ', '}{note}", file=sys.stderr, flush=True)


def counted(items: Iterable[Item], total: int, unit: str, shown: bool) -> Iterator[Item]:
    """The items, each counted as it arrives."""
    with Meter(total, unit, shown) as meter:
        for item in items:
            meter.count()
            yield item
