"""Readying a record of crack lengths: stray readings are left out, and those too close for their noise are pooled."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import isotonic_regression

from fecrack.arrays import Bools, Floats, Ints
from fecrack.lab.scatter import roughness, worst_mean
from fecrack.lab.strays import stray_readings
from fecrack.reading.crack_lengths import CrackRecord

# The roughness allowed in rates over these intervals, in mm. Over the longer, a material's own scatter must pass.
_INTERVALS, _ALLOWED = (0.1, 0.2), (0.15, 0.55)
# It is averaged over this many rates, and none counts for more than so many times the allowance.
_WINDOW, _MOST_OF_ONE = 15, 3.0
# Pools are first tried this wide in mm, or as this part of the whole growth if that is less.
_FIRST_WIDTH, _FIRST_PART = 0.1, 1 / 40
_FEWEST_RATES = 4
_MOST_NAMED = 5


class Readied(NamedTuple):
    """The readings to take rates from, and which intervals hold a step in the load that they may no longer show."""

    record: CrackRecord
    steps: Bools
    #: The readings that were left out, as words.
    strays: list[str]
    #: The growth in mm over which readings were pooled, or 0; and whether their rates are rough even so.
    width: float = 0.0
    rough: bool = False


def readied(record: CrackRecord, steps_of: Callable[[CrackRecord], Bools], needed: int) -> Readied:
    """A clean record comes back as it is. `steps_of` finds the steps in the load; a rate takes `needed` readings."""
    cycles, lengths = record.cycles, record.lengths
    strays, steps = stray_readings(cycles, lengths), np.zeros(len(cycles) - 1, bool)
    if not strays.any() and not _is_noisy(cycles, lengths, steps):
        return Readied(record, steps, [])
    # Noise would take the crack back and forth across a length at which the case changes its load.
    steps = steps_of(record._replace(lengths=_never_shorter(median_filter(lengths, 3, mode="nearest"))))
    # A change of load explains any rate but a negative one.
    explained = (steps[:-1] | steps[1:]) & (lengths[:-2] <= lengths[1:-1]) & (lengths[1:-1] <= lengths[2:])
    strays[1:-1] &= ~explained
    named = [f"{lengths[row]:.6g} mm at {cycles[row]:,.10g} cycles" for row in np.flatnonzero(strays)]
    kept = np.flatnonzero(~strays)
    record, steps = record.at(kept), _steps_between(steps, kept)
    best = Readied(record, steps, named)
    if not _is_noisy(record.cycles, record.lengths, steps):
        return best
    guide = _never_shorter(record.lengths)
    width = min(_FIRST_WIDTH, _FIRST_PART * float(np.ptp(guide)))
    best = best._replace(rough=True)
    while best.rough and 0 < width < np.ptp(guide):
        starts = _starts_of_pools(guide, steps, width)
        between = _steps_between(steps, starts)
        if len(starts) < needed + _FEWEST_RATES - 1 or (~between).sum() < _FEWEST_RATES:
            break
        pooled = _pooled(record, starts)
        best = Readied(pooled, between, named, width, _is_rough(pooled.cycles, pooled.lengths, between))
        width *= 2**0.5
    return best


def what_was_done(records: list[CrackRecord], results: list[Readied]) -> list[str]:
    """One warning of each kind for all the specimens."""
    warnings = []
    strays = [f'{stray} of "{each.record.name}"' for each in results for stray in each.strays]
    if strays:
        more = f"; and {len(strays) - _MOST_NAMED:,} more" if len(strays) > _MOST_NAMED else ""
        warnings.append(
            f"{len(strays):,} reading(s) are far out of line with those round them, and are left out: "
            f"{'; '.join(strays[:_MOST_NAMED])}{more}. Check whether they were mis-keyed."
        )
    if pooled := [(record, each) for record, each in zip(records, results, strict=True) if each.width]:
        before = sum(len(record.cycles) - len(each.strays) for record, each in pooled)
        after = sum(len(each.record.cycles) for _, each in pooled)
        warnings.append(
            f"the readings of {_names([each for _, each in pooled])} are too close for their noise, so {before:,} of "
            f"them are pooled into {after:,}, each the mean of those within "
            f"{max(each.width for _, each in pooled):.2g} mm of growth. No pool spans a step in the load."
        )
    if rough := [each for each in results if each.rough]:
        warnings.append(
            f"noise decides some rates of {_names(rough)}: the crack grew too little, under one load, for pooling its "
            "readings to smooth them. Do not rely on those rates."
        )
    return warnings


def _names(results: list[Readied]) -> str:
    if len(results) > _MOST_NAMED:
        return f"{len(results):,} specimens"
    return ", ".join(f'"{each.record.name}"' for each in results)


def _never_shorter(lengths: Floats) -> Floats:
    return np.asarray(isotonic_regression(lengths).x)


def _is_noisy(cycles: Floats, lengths: Floats, steps: Bools) -> bool:
    """A crack that has not started, or has stopped for good, makes no noise; and a few rates cannot show any."""
    moving = np.flatnonzero(np.diff(lengths))
    if not len(moving) or moving[-1] - moving[0] < _WINDOW:
        return False
    first, end = moving[0], moving[-1] + 1
    return _is_rough(cycles[first : end + 1], lengths[first : end + 1], steps[first:end])


def _is_rough(cycles: Floats, lengths: Floats, steps: Bools) -> bool:
    growth = np.diff(lengths)[~steps]
    rates = growth / np.diff(cycles)[~steps]
    # The rate may really jump with the load, so each is compared only with neighbours under its own load.
    stage = np.cumsum(steps)[~steps]
    allowed = np.interp((growth[:-2] + growth[1:-1] + growth[2:]) / 3, _INTERVALS, _ALLOWED)
    shares = np.minimum(roughness(rates) / allowed, _MOST_OF_ONE)
    return worst_mean(shares[stage[:-2] == stage[2:]], _WINDOW) > 1


def _starts_of_pools(guide: Floats, steps: Bools, width: float) -> Ints:
    """The first reading of each pool. A pool ends after `width` of growth, or at a step in the load."""
    starts: list[int] = []
    for first, end in pairwise([0, *(1 + np.flatnonzero(steps)).tolist(), len(guide)]):
        own = [first]
        while (following := int(guide.searchsorted(guide[own[-1]] + width))) < end:
            own.append(following)
        # The mean of a few readings that are left over would be much noisier than the others.
        if len(own) > 2 and end - own[-1] < (own[-1] - own[-2]) / 2:
            own.pop()
        starts += own
    return np.array(starts)


def _steps_between(steps: Bools, rows: Ints) -> Bools:
    return np.asarray(np.diff(np.append(0, np.cumsum(steps))[rows]) > 0)


def _pooled(record: CrackRecord, starts: Ints) -> CrackRecord:
    counts = np.diff(starts, append=len(record.cycles))

    def of_pools(values: np.ndarray) -> np.ndarray:
        if values.dtype.kind != "f":
            return np.asarray(values[starts + counts // 2])
        return np.asarray(np.add.reduceat(values, starts) / counts)

    return record.with_each(of_pools)
