"""A measured uniaxial test, made ready to fit: its reversals, its start, and the weight of each row."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from fecrack.arrays import Floats, Ints
from fecrack.errors import InputError
from fecrack.lab.cycles import noise_of, turns_of
from fecrack.lab.uniaxial import StrainPath
from fecrack.reading.stress_strain import StressStrain

REST, STABLE = STARTS = ("rest", "stable")
_FEWEST_ROWS, _MOST_CYCLES = 10, 1000
# A reversal is this many times the noise. One below the second figure, in strain, is never told from noise.
_GATE, _LEAST_REVERSAL = 10.0, 2e-4
# A reversal is found from the rows within this many times the noise of it.
_NEAR_REVERSAL = 20.0
# These many cycles go before a stable loop, which leave any back stress within 0.5% of its steady loop.
_RUN_IN = 20
# As parts of the largest stress or range: near enough to be the same point, and low enough to be elastic.
_SAME_POINT, _ELASTIC = 0.05, 0.3
# In MPa. No metal lies outside the first pair, and few outside the second.
_POSSIBLE_MODULI, _USUAL_MODULI = (5e3, 1.2e6), (35e3, 5e5)


class Samples(NamedTuple):
    """Measured stresses along a path, with weights that add up to 1."""

    path: StrainPath
    stress: Floats
    weights: Floats

    def misses(self, constants: Floats) -> Floats:
        """Weighted, so that their squares add up to the mean square."""
        return np.asarray((self.path.stress(constants) - self.stress) * np.sqrt(self.weights))

    def at(self, rows: Ints, weights: Floats) -> "Samples":
        """Only these rows, which rise."""
        path = self.path._replace(bounds=np.searchsorted(rows, self.path.bounds), strain=self.path.strain[rows])
        return Samples(path, self.stress[rows], weights / weights.sum())

    def thinned(self, most: int) -> "Samples":
        """Rows at even steps of weight. The path keeps every reversal."""
        if len(self.stress) <= most:
            return self
        # Equal steps could keep time with the cycles, and so see only one part of the loop.
        places = (np.arange(most) + np.random.default_rng(0).random(most)) / most
        rows, counts = np.unique(np.searchsorted(np.cumsum(self.weights)[:-1], places), return_counts=True)
        return self.at(rows, counts.astype(float))


class History(NamedTuple):
    """A test's rows as `measured`, and `smoothed` as far as the noise in its strain calls for.

    `modulus` is the slope after its reversals. `amplitude` is half its range of plastic strain, or all of that if it
    has no reversal, and `accumulated` is the sum of its plastic strain.
    """

    name: str
    measured: Samples
    smoothed: Samples
    modulus: float
    amplitude: float
    accumulated: float
    plastic_branches: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def stable(self) -> bool:
        """Whether it is taken from the middle of a test, once that has settled."""
        return self.measured.path.saturated


def history_of(test: StressStrain, start: str | None, *, steady_rate: bool) -> History:
    """`start` is one of `STARTS`, or None to tell it from the first row.

    With `steady_rate`, the rows are taken to be evenly spaced in time, and so to show the reversals between them.
    """
    name, notes = test.name, list[str]()
    if len(test.strain) < _FEWEST_ROWS or not np.ptp(test.strain) or not np.ptp(test.stress):
        raise InputError(name, f"needs {_FEWEST_ROWS} or more rows, along which both strain and stress change")
    noise, width = _noise_and_width(test.strain)
    strain, stress = (uniform_filter1d(each, width, mode="nearest") for each in (test.strain, test.stress))
    turns = _branch_ends(strain, noise / width**0.5)
    if len(turns) == 2 and stress[0] * stress[-1] > -_ELASTIC * np.abs(stress).max() ** 2:
        turns[-1] = _before_necking(strain, stress, notes)
    modulus = _elastic_slope(name, strain, stress, turns)
    warnings = list(_doubt_modulus(name, modulus))
    repeats = _skipped_cycles(test, turns, notes)
    if (kept := int(np.searchsorted(np.cumsum(1 + 2 * repeats), 2 * _MOST_CYCLES + 2, "right"))) < len(repeats):
        turns, repeats = turns[: kept + 1], repeats[:kept]
        warnings.append(f"of {name}, only the rows of the first {_MOST_CYCLES:,} cycles are fitted. To fit the "
                        "settled material, give one later loop in a file of its own.")  # fmt: skip
    rows = slice(turns[-1] + 1)
    strain, stress = strain[rows], stress[rows]
    stable = _is_stable(strain, stress, turns) if start is None else start == STABLE
    origin, mean_stress, run_in = _beginning(strain, stress, turns, modulus, noise, stable, notes)
    turns, tips = _sharpened(test.strain, strain, turns, noise) if steady_rate else (turns, strain[turns[1:]])
    ends, counts = _with_skipped(tips - origin, np.diff([0, *(turns[1:] + 1)]), repeats)
    bounds = np.cumsum(np.concatenate([np.zeros(len(run_in) + 1, np.int64), counts]))
    path = StrainPath(np.concatenate([run_in, ends]), bounds, strain - origin, stable)
    # A row's own noise must not decide its weight, so the travel is that between its neighbours.
    padded = np.pad(strain, width, "edge")
    travel = np.abs(padded[2 * width :] - padded[: -2 * width])
    weights = travel / travel.sum()
    measured = Samples(path._replace(strain=test.strain[rows] - origin), test.stress[rows] - mean_stress, weights)
    apart = np.arange(0, len(strain), width)
    smoothed = Samples(path, stress - mean_stress, weights).at(apart, weights[apart])
    plastic = strain[turns] - stress[turns] / modulus
    flows = np.abs(np.diff(plastic))
    branches = int((flows > max(0.05 * flows.max(), 0.0)).sum())
    amplitude = max(np.ptp(plastic) / min(branches or 1, 2), 0.01 * np.ptp(strain))
    accumulated = max(float(flows @ (1 + 2 * repeats)), amplitude)
    return History(name, measured, smoothed, modulus, amplitude, accumulated, branches, tuple(notes), tuple(warnings))


def _noise_and_width(strain: Floats) -> tuple[float, int]:
    """The rows to average are those in which the strain moves by twice its noise."""
    noise = noise_of(strain)
    travel = np.abs(np.diff(strain[_branch_ends(strain, noise)])).sum()
    width = min(2 * noise * len(strain) / max(travel, np.ptp(strain)), len(strain) / _FEWEST_ROWS)
    return noise, 2 * int(width / 2) + 1


def _branch_ends(strain: Floats, noise: float) -> Ints:
    """The first row, each reversal, and the last row."""
    span = float(np.ptp(strain))
    gate = min(max(_GATE * noise, min(_LEAST_REVERSAL, 0.01 * span)), 0.4 * span)
    return np.array([0, *turns_of(strain, gate)[1:-1], len(strain) - 1])


def _sharpened(measured: Floats, smoothed: Floats, turns: Ints, noise: float) -> tuple[Ints, Floats]:
    """The reversals, and the strain at the end of each branch, from a line through the rows on both sides.

    The furthest row overshoots by its noise, and that would shift the whole of the elastic line after it.
    """
    rows, tips = turns.copy(), smoothed[turns[1:]]
    for place, (before, row, after) in enumerate(zip(turns, turns[1:], turns[2:], strict=False)):
        near = np.abs(smoothed[before:after] - smoothed[row]) < _NEAR_REVERSAL * noise
        reach = min(int(near.sum()), row - before, after - row) // 2
        if reach < 3:
            continue
        # A corner suits constant rates, and a parabola a sine wave. Each trial has its peak at another row.
        shifts = np.linspace(-0.4, 0.4, 33)
        away = np.linspace(-1, 1, 2 * reach + 1) - shifts[:, None]
        shapes = np.stack([np.ones_like(away), away, np.abs(away), away**2], axis=-1)
        values = measured[row - reach : row + reach + 1]
        across = shapes.swapaxes(1, 2)
        lines = (shapes @ np.linalg.solve(across @ shapes, across @ values[:, None]))[..., 0]
        scatter = (lines - values).std(axis=1)
        if scatter.min() < 1.5 * noise:
            line = lines[scatter.argmin()]
            furthest = np.argmax(line * np.sign(smoothed[row] - smoothed[before]))
            rows[place + 1], tips[place] = row - reach + furthest, line[furthest]
    return rows, tips


def _before_necking(strain: Floats, stress: Floats, notes: list[str]) -> int:
    """The last row of a tensile test that is uniform: that of the greatest force, if the force then falls."""
    force = np.abs(stress) * np.exp(-strain)
    peak = int(force.argmax())
    # An upper yield point is no neck, and nor is the slow fall of a material that does not harden.
    if np.abs(stress[-1]) > 0.95 * np.abs(stress).max():
        return len(stress) - 1
    notes.append(f"the rows past the greatest force, at a strain of {strain[peak]:.2%}, are left out")
    return max(peak, _FEWEST_ROWS - 1)


def _elastic_slope(name: str, strain: Floats, stress: Floats, turns: Ints) -> float:
    """The median over the branches of the secant to a third of their change in stress."""
    slopes, largest = [], np.abs(stress).max()
    for first, last in pairwise(turns[:200].tolist()):
        change = np.abs(stress[first : last + 1] - stress[first])
        row = first + int(np.argmax(change >= change.max() / 3))
        if change.max() > _ELASTIC * largest and strain[row] != strain[first]:
            slopes.append((stress[row] - stress[first]) / (strain[row] - strain[first]))
    if not slopes or (slope := float(np.median(slopes))) <= 0:
        raise InputError(name, "has no elastic part in which the stress rises with the strain; give the rows in the "
                         "order of the test, with tension positive in both columns")  # fmt: skip
    if not _POSSIBLE_MODULI[0] < slope < _POSSIBLE_MODULI[1]:
        raise InputError(name, f"has an elastic slope of {slope / 1e3:.3g} GPa, which no metal has; give the units "
                         'with --strain-unit (such as "%") and --stress-unit, and rows from its start')  # fmt: skip
    return slope


def _doubt_modulus(name: str, modulus: float) -> Iterator[str]:
    if not _USUAL_MODULI[0] < modulus < _USUAL_MODULI[1]:
        yield (
            f"the elastic slope of {name} is {modulus / 1e3:.3g} GPa, which few metals have. The stress may be in ksi "
            "(give --stress-unit), or the strain may come from the crosshead and not from an extensometer."
        )


def _skipped_cycles(test: StressStrain, turns: Ints, notes: list[str]) -> Ints:
    """For each branch, the cycles that were run just before it and not stored."""
    repeats = np.zeros(len(turns) - 1, np.int64)
    if test.cycle is None:
        return repeats
    steps = np.diff(test.cycle[: turns[-1] + 1])
    if (steps < 0).any():
        raise InputError(test.name, f"has a count of cycles that falls in data row {np.argmax(steps < 0) + 2}; give "
                         'each test a file of its own, or pass --cycle-column "none"')  # fmt: skip
    gaps = np.flatnonzero(steps >= 2)
    # The cycles go in before the first branch that lies mostly after the gap.
    branches = np.searchsorted((turns[:-1] + turns[1:]) / 2, gaps).clip(min=2)
    inside = branches < len(repeats)
    np.add.at(repeats, branches[inside], np.minimum(steps[gaps[inside]], 1e9).astype(np.int64) - 1)
    if repeats.any():
        notes.append(f"{repeats.sum():,} cycles that were not stored are taken to repeat the one before them")
    return repeats


def _with_skipped(tips: Floats, counts: Ints, repeats: Ints) -> tuple[Floats, Ints]:
    """The end of each branch and its number of rows, with the branches of skipped cycles, which have none."""
    ends, rows = list[float](), list[int]()
    for tip, count, repeat in zip(tips.tolist(), counts.tolist(), repeats.tolist(), strict=True):
        ends += [*ends[-2:] * repeat, tip]
        rows += [0] * (len(ends) - len(rows) - 1) + [count]
    return np.array(ends), np.array(rows, np.int64)


def _is_stable(strain: Floats, stress: Floats, turns: Ints) -> bool:
    """Whether it starts on a loop: under a high stress that later reverses, or at a point that it comes back to."""
    largest, span = np.abs(stress).max(), np.ptp(strain)
    if abs(stress[0]) > _ELASTIC * largest:
        return bool((stress * np.sign(stress[0]) < -_ELASTIC * largest).any())
    if abs(strain[0]) < _SAME_POINT * span or len(turns) < 3:
        return False
    # Rows lie far apart in stress where a loop is steep, but close in strain.
    near = (np.abs(strain - strain[0]) < _SAME_POINT * span) & (np.abs(stress - stress[0]) < _ELASTIC * largest)
    return bool(near[turns[2] :].any())


def _beginning(
    strain: Floats, stress: Floats, turns: Ints, modulus: float, noise: float, stable: bool, notes: list[str]
) -> tuple[float, float, Floats]:
    """The strain and the stress that count as zero, and the reversals that go before the first row."""
    if stable:
        origin, mean_stress = ((each.max() + each.min()) / 2 for each in (strain, stress))
        notes.append(f"it is taken as stable loops, about their mean stress of {round(mean_stress)} MPa")
        ahead = np.sign(strain[turns[1]] - strain[0]) * np.ptp(strain) / 2
        return origin, mean_stress, np.tile([ahead, -ahead], _RUN_IN)
    notes.append("it is taken to start from rest")
    origin = strain[0] - stress[0] / modulus
    is_offset = abs(stress[0]) < _ELASTIC * np.abs(stress).max() and abs(origin) > 4 * (
        noise + noise_of(stress) / modulus
    )
    return origin if is_offset else 0.0, 0.0, np.empty(0)
