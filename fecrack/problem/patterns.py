"""A repeating load history as its turning points, with their ranges counted by E1049's rainflow method."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats

#: The columns of a block's rows.
MAX, MIN, COUNT = range(3)


class Pattern(NamedTuple):
    """Cycles that repeat for ever, as parts of the highest peak: down to `valley`, up to `peak`, `repeats` times.

    `counted_valley` is the valley that rainflow counting pairs with each peak. It sets the range
    that grows the crack, so that a small reversal does not break up a large cycle. The half cycles
    that one pass leaves over pair up with those of the next, so all the counts are whole.
    """

    peak: Floats
    valley: Floats
    repeats: Floats
    counted_valley: Floats

    @classmethod
    def of(cls, cycles: Floats, *, scaled: bool = True) -> "Pattern":
        """From rows of (max, min, count). One history gives one pattern, however its rows are written."""
        rows = _split_ends(_joined(_turning(_split_ends(cycles))))
        counted = _rainflow_valleys(rows[:, MAX], rows[:, MIN])
        peak, valley, repeats, counted_valley = _joined(np.column_stack([rows, counted])).T
        top = peak.max() if scaled else 1.0
        return cls(peak / top, valley / top, repeats.copy(), counted_valley / top)

    @property
    def varies(self) -> bool:
        """Whether it is anything but constant amplitude."""
        return len(self.peak) > 1

    def place(self, cycles: float) -> tuple[int, float]:
        """The row that follows this many cycles, and how many of that row's are used up."""
        ends = np.cumsum(self.repeats)
        within = cycles % ends[-1]
        row = int(np.searchsorted(ends, within, side="right"))
        return row, float(within - ends[row] + self.repeats[row])


def _split_ends(rows: Floats) -> Floats:
    """Give the first and last cycle of each row their own rows: only they meet the neighbours."""
    count = rows[:, COUNT]
    first, between, last = np.ones(len(rows)), count - 2, np.where(count > 1, 1.0, 0.0)
    parts = np.column_stack([first, between, last])
    row, part = np.nonzero(parts > 0)
    return np.column_stack([rows[row, :COUNT], parts[row, part]])


def _turning(rows: Floats) -> Floats:
    """Where a row's minimum is not below the maximum before it, the load rises through both without turning."""
    turns = rows[:, MIN] < np.roll(rows[:, MAX], 1)
    starts, ends = np.flatnonzero(turns), np.flatnonzero(np.roll(turns, -1))
    if not turns[0]:
        starts = np.roll(starts, 1)
    return np.column_stack([rows[ends, MAX], rows[starts, MIN], rows[starts, COUNT]])


def _joined(rows: Floats) -> Floats:
    """Make one row of neighbours that differ only in their counts."""
    starts = np.flatnonzero(np.append(True, np.diff(np.delete(rows, COUNT, axis=1), axis=0).any(axis=1)))
    joined = rows[starts]
    joined[:, COUNT] = np.add.reduceat(rows[:, COUNT], starts)
    return joined


def _rainflow_valleys(peak: Floats, valley: Floats) -> Floats:
    """Three-point counting of the closed history, started after its last highest peak."""
    highest = len(peak) - 1 - int(np.argmax(peak[::-1]))
    peaks, valleys, paired = peak.tolist(), valley.tolist(), valley.copy()
    waiting: list[tuple[int, float]] = []
    for row in [*range(highest + 1, len(peaks)), *range(highest + 1)]:
        low = valleys[row]
        # Each waiting peak is closed by the first later peak that is as high.
        while waiting and peaks[waiting[-1][0]] <= peaks[row]:
            earlier, before = waiting.pop()
            paired[earlier], low = max(before, low), min(before, low)
        waiting.append((row, low))
    paired[highest] = waiting[0][1]
    return paired
