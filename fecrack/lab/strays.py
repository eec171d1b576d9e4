"""Single readings of crack length that are out of line with those round them, as one that was mis-keyed is."""

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.lab.scatter import out_and_back, usual_size

_FEWEST_READINGS = 6
# A stray misses by more than each of these: a length in mm, a multiple of the usual miss, and a part of an interval.
_LEAST_MISS, _USUAL_MISSES, _PART_OF_INTERVAL = 0.05, 8, 0.3
_WINDOW, _FEW = 21, 2
# At an end of the record the rate may really climb, so there it must be this many times what the trend allows.
_LEAP = 10


def stray_readings(cycles: Floats, lengths: Floats) -> Bools:
    """Which readings make the rate on one side too high, and that on the other too low."""
    strays = np.zeros(len(cycles), bool)
    if len(cycles) < _FEWEST_READINGS:
        return strays
    spans = np.diff(cycles)
    rates = np.diff(lengths) / spans
    into, out_of = rates[:-1], rates[1:]
    # Next to an end, both of the outer rates come from the side that has them.
    before, after = np.append(rates[3], rates[:-2]), np.append(rates[2:], rates[-4])
    off_chord = (into - out_of) * spans[:-1] * spans[1:] / (spans[:-1] + spans[1:])
    noise = np.maximum(_USUAL_MISSES * usual_size(off_chord, _WINDOW), _LEAST_MISS)
    excess = out_and_back(before, into, out_of, after)
    out_of_line = excess > _PART_OF_INTERVAL * np.minimum(before, after)
    strays[1:-1] = out_of_line & (excess * np.maximum(spans[:-1], spans[1:]) > noise)
    # Few readings cannot show their noise. But a crack does not shorten, unless noise makes it do so again and again.
    shortens = np.diff(lengths) < -_LEAST_MISS
    if (rates < 0).sum() <= _FEW:
        strays[1:-1] |= out_of_line & (shortens[:-1] | shortens[1:])
        noise[[0, -1]] = np.where(shortens[[0, -1]], _LEAST_MISS, noise[[0, -1]])
    kept = np.flatnonzero(~strays)
    if len(kept) >= _FEWEST_READINGS - 1:
        for rows, limit in ((kept[:4], noise[0]), (kept[:-5:-1], noise[-1])):
            strays[rows[0]] = _is_stray_end(cycles[rows], lengths[rows], limit)
    return strays


def _is_stray_end(cycles: Floats, lengths: Floats, noise: float) -> bool:
    """Of four readings, given from the end inwards."""
    spans = np.diff(cycles)
    own, nearer, further = np.diff(lengths) / spans
    growth = own * abs(spans[0])
    if growth < -noise:
        return True
    trend = max(nearer / further, 1.0) ** 2 if further > 0 else 1.0
    return bool(growth > noise + _LEAP * trend * max(nearer, further, 0.0) * abs(spans[0]))
