"""Finding the stretches of a specimen's rates over which ΔK falls. The limits here are fecrack's own."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fecrack.arrays import Bools, Floats

# All in the logarithm. ΔK rises a little while a stepped shed holds its force, so only a larger rise ends a shed.
_RISE, _LEAST_FALL, _SAME = 0.15, 0.05, 0.005
# One cut of the load is no shed, though the rate across it makes it look like two.
_FEWEST_FALLS = 3
# A jump in both R and Kmax starts another test, even if ΔK goes on falling.
_OTHER_RATIO, _OTHER_K_MAX = 0.05, 0.05
_STEPS_COMPARED = 3


def falling_stretches(delta_k: Floats, k_max: Floats, lengths: Floats, steps: Bools) -> list[slice]:
    """The rows of each shed, without a precrack before it or a rise after. `steps` marks those across a load step."""
    jumps = (np.abs(np.diff(delta_k / k_max)) > _OTHER_RATIO) & (np.abs(np.diff(np.log(k_max))) > _OTHER_K_MAX)
    logs, stretches = np.log(delta_k), []
    for first, end in pairwise([0, *(1 + np.flatnonzero(jumps)).tolist(), len(logs)]):
        for peak, valley in _descents(logs, first, end):
            # A precrack at constant K is level with the start of its shed.
            start = peak + int(np.flatnonzero(logs[peak : valley + 1] >= logs[peak] - _SAME)[-1])
            rows = slice(start, valley + 1)
            if logs[peak] - logs[valley] >= _LEAST_FALL and len(_new_lows(logs[rows])) > _FEWEST_FALLS:
                held = _rest_of_last_step(logs[start:end], lengths[start:end], steps[start:end], valley - start)
                stretches.append(slice(start, valley + 1 + held))
    return stretches


def _descents(logs: Floats, first: int, end: int) -> Iterator[tuple[int, int]]:
    """The row of each peak, and of the lowest point before ΔK next rises in earnest."""
    peak = valley = first
    for row in range(first + 1, end):
        if logs[row] > min(logs[valley] + _RISE, logs[peak]):
            yield peak, valley
            peak = valley = row
        elif logs[row] <= logs[valley]:
            valley = row
    yield peak, valley


def _new_lows(logs: Floats) -> list[int]:
    lows = [0]
    for row, value in enumerate(logs):
        if value < logs[lows[-1]] - _SAME:
            lows.append(row)
    return lows


def _rest_of_last_step(logs: Floats, lengths: Floats, steps: Bools, valley: int) -> int:
    """How many rows after the lowest still belong to the shed: its last force is held like those before it."""
    steady = np.flatnonzero(~steps[: valley + 1])
    if len(steady) < 2 or len(lows := steady[_new_lows(logs[steady])][-_STEPS_COMPARED - 1 :]) < 2:
        return 0
    recent = logs[lows[0] : valley + 1]
    rise = (recent - np.minimum.accumulate(recent)).max()
    # Short of a whole step, since the next row of a smooth shed is just that far on.
    reach = lengths[lows[-1]] + 0.9 * np.median(np.diff(lengths[lows]))
    held = (lengths[valley + 1 :] < reach) & (logs[valley + 1 :] <= logs[valley] + rise + _SAME)
    return int(np.argmin(np.append(held, False)))
