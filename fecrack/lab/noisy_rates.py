"""Pooling a table's rates where they come from readings too close for their noise.

Such noise averages out of the rates, but not out of their logarithms, which a baseline is fitted to.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from fecrack.arrays import Floats, Ints
from fecrack.lab.scatter import roughness, worst_mean
from fecrack.lab.series import log_ranges, rows_by_ratio, series_in
from fecrack.reading.measured_rates import Measured

# Rates are noisy if their roughness, over at least this many rows, passes the first. Pooling aims at the second.
_WINDOW, _NOISY, _SMOOTH = 31, 0.35, 0.15
# The crowded end of a series is judged over this many rows. It must be this many times rougher than the rest.
_END_WINDOW, _ROUGHER = 10, 5
# No material's own scatter is as rough as this.
_BEYOND_SCATTER = 0.75
# Rows are close if their ΔK usually differ by less than this part.
_CLOSE = 0.01
# Rows at even lengths are at most this many times closer in ΔK at the slow end of a test than at the fast one.
_CROWDED = 3
#: The ranges of ΔK over which pooling is tried, as parts of it.
_WIDTHS = 0.01 * 2 ** (np.arange(7) / 2)
_FEWEST_POOLS, _BLOCKS = 4, 15


class Pooled(NamedTuple):
    """The rates after pooling, the line of the last row in each, and what was done."""

    measured: Measured
    last_line: Floats
    warnings: list[str]


def pooled_rates(measured: Measured, source: str) -> Pooled:
    """The rates of one source. Those that are not noisy come back as they are, in their order."""
    table = np.array([*measured, measured.line])
    as_read, parts, warnings = np.ones(len(measured.rate), bool), [], []
    for rows in rows_by_ratio(measured):
        if group := _noisy_series(measured, rows):
            by_length = _read_at_even_lengths(measured, group)
            pools, width = _smoothest(measured, group, by_length)
            as_read[np.concatenate(group)] = False
            parts.append(pools)
            mean = "harmonic mean, as suits readings at even steps of length" if by_length else "mean"
            warnings.append(
                f"{sum(map(len, group)):,} rates of {source} near R = {np.median(measured.ratio[rows]):.2g} scatter as "
                f"those of readings too close for their noise do, so they are pooled into {pools.shape[1]:,}. Each "
                f"is their {mean}, over {width:.1%} of ΔK. If rates of zero or less were struck from the table, the "
                "law is too fast; it is safer to give the readings themselves to `fecrack rates`."
            )
    table = np.concatenate([table[:, as_read], *parts], axis=1)
    return Pooled(Measured(*table[:-1]), table[-1], warnings)


def _noisy_series(measured: Measured, rows: Ints) -> list[Ints]:
    """The noisy series, or ends of series, among rows at one load ratio."""
    if len(rows) <= _WINDOW:
        return []
    ranges = log_ranges(measured)
    if np.median(np.abs(np.diff(ranges[rows]))) <= 2 * _CLOSE:
        found = series_in(measured, rows)
    elif (measured.rate[rows] <= 0).sum() >= 3:
        # The rows are in no order. Sorted, they would pass for noisy wherever specimens differ, hence the condition.
        found = [rows[np.argsort(ranges[rows], kind="stable")]]
    else:
        found = []
    noisy = []
    for series in found:
        if _is_noisy(ranges[series], measured.rate[series]):
            noisy.append(series)
        elif (end := _noisy_slow_end(ranges[series], measured.rate[series])).size:
            noisy.append(series[end])
    return noisy


def _noisy_slow_end(ranges: Floats, rates: Floats) -> Ints:
    """The places of the rows at the low-ΔK end, if they are closer and far rougher than the others.

    Readings at even steps of cycles crowd together like this as a crack nears its threshold.
    """
    places = np.arange(len(rates))
    if len(places) < 2 * _END_WINDOW:
        return places[:0]
    if ranges[0] > ranges[-1]:
        places = places[::-1]
    steps = median_filter(np.abs(np.diff(ranges[places])), 5, mode="mirror")
    count = int(np.argmax(steps > _CLOSE))
    close, distant = places[:count], places[count:]
    if len(close) < _END_WINDOW or len(distant) < _END_WINDOW:
        return places[:0]
    rough = worst_mean(roughness(rates[close]), _END_WINDOW)
    if rough > max(_NOISY, _ROUGHER * np.median(roughness(rates[distant]))):
        return np.sort(close)
    return places[:0]


def _is_noisy(ranges: Floats, rates: Floats) -> bool:
    """A material's own scatter is even in the logarithm, and never takes a rate to zero."""
    if len(rates) <= _WINDOW or np.median(np.abs(np.diff(ranges))) > _CLOSE:
        return False
    rough = roughness(rates)
    if (rates <= 0).sum() >= 3:
        return worst_mean(rough, _WINDOW) > _SMOOTH
    # Specimens whose rows are sorted together differ most at their thresholds, so much of the series must be rough.
    widely = worst_mean(rough, max(_WINDOW, len(rates) // 5))
    growing = rates[rates > 0]
    return widely > _BEYOND_SCATTER or _grows_in_fits(growing) or (widely > _NOISY and abs(_skew(growing)) > 3)


def _grows_in_fits(rates: Floats) -> bool:
    """Readings that may never shorten stand almost still for many rows, which is smooth, and then leap."""
    blocks = np.array_split(rates, _BLOCKS)
    return sum(block.mean() > 2 * np.exp(np.log(block).mean()) for block in blocks) >= _BLOCKS / 3


def _skew(rates: Floats) -> float:
    """The skewness of the scatter of their logarithms, in standard errors. No one rate counts for much."""
    logs = np.log(rates)
    # A mirror would turn a steep trend at either end into a tail.
    misses = logs - median_filter(logs, _WINDOW, mode="nearest")
    misses = np.clip(misses, *np.quantile(misses, (0.01, 0.99)))
    misses -= misses.mean()
    return float(np.mean(misses**3) / max(misses.std(), 1e-9) ** 3 / np.sqrt(6 / len(misses)))


def _read_at_even_lengths(measured: Measured, group: list[Ints]) -> bool:
    """Then the noise is in the cycles of each interval: ΔK moves evenly, and the rates have a long upper tail."""
    rows = max(group, key=len)
    steps, rates = np.diff(log_ranges(measured)[rows]), measured.rate[rows]
    slow, *_, fast = np.array_split(np.abs(steps[np.argsort(log_ranges(measured)[rows[1:]])]), 4)
    if np.median(fast) > _CROWDED * np.median(slow):
        return False
    rough = roughness(rates)[1:]
    even = roughness(np.abs(steps)) @ rough < _SMOOTH * rough.sum()
    return bool(even and (rates > 0).all() and _skew(rates) > 0)


def _smoothest(measured: Measured, group: list[Ints], by_length: bool) -> tuple[Floats, float]:
    """The narrowest pools whose rates are smooth, as the rows of `Measured` and their last lines; and their width."""
    best = None
    for width in _WIDTHS:
        parts = [_pools(measured, rows, width, by_length) for rows in group]
        if best is not None and sum(part.shape[1] for part in parts) < _FEWEST_POOLS:
            break
        best = np.concatenate(parts, axis=1), float(width)
        if all(_are_smooth(Measured(*part[:-1]).rate) for part in parts):
            break
    assert best is not None
    return best


def _are_smooth(rates: Floats) -> bool:
    """The slow end must be so on its own, since a curve follows its last point and most of a life is spent there."""
    rough = roughness(rates)
    slow_end = rough[:1] if rates[0] < rates[-1] else rough[-1:]
    return bool(worst_mean(rough, _WINDOW // 2) <= _SMOOTH and np.all(slow_end <= _SMOOTH))


def _pools(measured: Measured, rows: Ints, width: float, by_length: bool) -> Floats:
    """Rows that follow one another are pooled, because the noise of a reading cancels between its two rates."""
    starts, low, high = [0], np.inf, -np.inf
    # A residual K changes the rate even where ΔK is held.
    felt = np.log1p(measured.k_residual[rows] / measured.k_max[rows]).tolist()
    for place, value in enumerate(log_ranges(measured)[rows].tolist()):
        low, high = min(low, value), max(high, value)
        if high - low > width or abs(felt[place] - felt[starts[-1]]) > width:
            starts.append(place)
            low = high = value
    if len(starts) > 1 and len(rows) - starts[-1] < (starts[-1] - starts[-2]) / 2:
        starts.pop()
    counts = np.diff(starts, append=len(rows))

    def means(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, starts) / counts)

    own = Measured(*(values[rows] for values in measured))
    rates = 1 / means(1 / own.rate) if by_length else means(own.rate)
    first, last = np.minimum.reduceat(own.line, starts), np.maximum.reduceat(own.line, starts)
    pools = Measured(means(own.k_max), means(own.ratio), rates, means(own.crack_length), first, means(own.k_residual))
    return np.array([*pools, last])
