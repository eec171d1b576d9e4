"""The bands of a threshold, a life and an overload's delay, from those of the level at a few crack lengths."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.problem.case import Case
from fecrack.problem.loading import Overload
from fecrack.results.e647 import apparent_threshold
from fecrack.results.precrack import in_tension
from fecrack.results.resolution import largest_error
from fecrack.results.result import Result
from fecrack.studies.bands import Band, Converged

#: What each is called in print, and its unit.
TOTALS = {"threshold": ("Threshold", "MPa√m"), "cycles": ("Life", "cycles"), "delay": ("Overload delay", "cycles")}
# A row whose level or R is this far from those of a converged place learns nothing from it.
_UNLIKE_LEVEL, _UNLIKE_RATIO = 0.1, 0.2
# The parts of a delay at which its level is converged.
_DELAY_PARTS = (0.25, 0.75)


class Sample(NamedTuple):
    """The main run's `row` at a place, the `level` converged there, and the `growth` per cycle for that."""

    row: dict[str, float]
    level: Converged
    growth: float


def total_as_dict(total: Band) -> dict[str, float | None]:
    """With None for what is not finite."""
    return {name: number if math.isfinite(number) else None for name, number in total._asdict().items()}


def total_lines(totals: dict[str, Band]) -> Iterator[str]:
    """A printed line for each."""
    for name, total in totals.items():
        label, unit = TOTALS[name]
        if math.isfinite(total.band):
            yield f"{label}: {total} {unit}"
        elif math.isnan(total.band):
            yield f"{label}: does not converge"
        else:
            least = f"at least {total.value:.3g} {unit}, but " if math.isfinite(total.value) else ""
            yield f"{label}: {least}within the level's band the crack may arrest"


def without_overloads(case: Case) -> Case | None:
    """The case against which a delay is counted, if it has an overload and a growth law."""
    load = [stage for stage in case.load if not isinstance(stage, Overload)]
    return case.replace(load=load) if case.growth and len(load) < len(case.load) else None


def places_of_delay(result: Result, baseline: Result) -> list[float]:
    """Crack lengths of rows in the first and the second half of the delay."""
    lengths = result["crack_length"]
    delay = result["cycles"] - np.interp(lengths, baseline.curve["crack_length"], baseline.curve["cycles"])
    running = [not isinstance(result.case.load[int(stage) - 1], Overload) for stage in result["stage"]]
    first = np.argmin(running)
    delay = np.where(running, delay - delay[first], 0.0)[first:]
    if delay.max() <= 0:
        return []
    return sorted({float(lengths[first + np.argmax(delay >= part * delay.max())]) for part in _DELAY_PARTS})


def growth_bands(result: Result, baseline: Result | None, samples: Sequence[Sample]) -> dict[str, Band]:
    """Each of the `TOTALS` that the run has. One that the band's own closure would arrest has an infinite band."""
    bands, ends = {}, [_regrown(result, levels) for levels in _level_range(result, samples)]
    if result.threshold is not None:
        bands["threshold"] = Band.spanning(*(threshold for threshold, _ in ends))
    bands["cycles"] = _span([cycles[-1] for _, cycles in ends])
    if baseline is not None:
        end = min(result["crack_length"][-1], baseline["crack_length"][-1])
        others = [_regrown(baseline, levels)[1] for levels in _level_range(baseline, samples)]
        ours = [np.interp(end, in_tension(result.curve)["crack_length"], cycles) for _, cycles in ends]
        theirs = [np.interp(end, in_tension(baseline.curve)["crack_length"], cycles) for cycles in others]
        with np.errstate(invalid="ignore"):
            bands["delay"] = _span(np.subtract(ours, theirs).tolist())
    return bands


def _span(values: list[float]) -> Band:
    return Band.spanning(*map(float, values)) if np.isfinite(values).all() else Band(float(values[0]), np.inf)


def _level_range(result: Result, samples: Sequence[Sample]) -> tuple[Floats, Floats]:
    """The least and the most closure along a run's curve.

    Each point takes the correction of the place that it is most like. The less like it is, the more it keeps its own
    level, with the error that an unrefined level may have.
    """
    case, curve, history = result.case, in_tension(result.curve), in_tension(result.history)
    level, ratio = 1 - curve["delta_k_eff"] / curve["k_max"], curve["ratio"]
    column = case.growth.column if case.growth else ""
    # These are [sample, point].
    rows = np.array([(each.row[column], each.row["ratio"], each.row["crack_length"]) for each in samples])
    sample_level, sample_ratio, sample_length = rows.T[..., None]
    unlike = np.abs(level - sample_level) / _UNLIKE_LEVEL + np.abs(ratio - sample_ratio) / _UNLIKE_RATIO
    whole_growth = np.ptp(np.append(curve["crack_length"], case.specimen.notch))
    apart = np.abs(curve["crack_length"] - sample_length) / whole_growth
    nearest = np.argmin(unlike + 0.1 * apart, axis=0)
    unlike = np.minimum(unlike[nearest, np.arange(len(level))], 1.0)
    levels = [(each.level.value - each.row[column], each.level.band, each.level.tenfold) for each in samples]
    correction, band, tenfold = np.array(levels)[nearest].T
    unrefined = np.interp(curve["crack_length"], history["crack_length"], largest_error(case, history))
    middle = level + (1 - unlike) * correction
    spread = (1 - unlike) * band + unlike * np.maximum(unrefined, band)
    # The real growth per cycle, over the zone, changes along a test. The level follows it, by this much at the most.
    real = case.model.growth_per_cycle or np.maximum(curve["growth_rate"], 1e-30)
    converged_at = np.array([each.growth / case.plastic_zone(each.row["k_max"]) for each in samples])[nearest]
    moved = tenfold * np.clip(np.log10(real / case.plastic_zone(curve["k_max"]) / converged_at), -2, 2)
    low, high = middle - spread + np.minimum(moved, 0), middle + spread + np.maximum(moved, 0)
    # No crack is taken to open before its tip is pulled.
    least = np.minimum(level, np.maximum(ratio, -_k_residual(result, curve) / curve["k_max"]))
    return np.clip(low, least, 1.0), np.clip(high, least, 1.0)


def _k_residual(result: Result, curve: dict[str, Floats]) -> Floats:
    column = result.history.get("k_residual", np.zeros(len(result)))
    return np.asarray(np.interp(curve["crack_length"], result["crack_length"], column))


def _regrown(result: Result, level: Floats) -> tuple[float, Floats]:
    """The threshold and the cycles that a run would have with another level."""
    growth, curve = result.case.growth, in_tension(result.curve)
    assert growth is not None
    effective = curve["k_max"] * (1 - level)
    spent, k_peak = np.diff(curve["cycles"], prepend=0.0), curve["k_max"] + _k_residual(result, curve)
    rate, before = (growth.rate(each, k_peak) for each in (effective, curve["delta_k_eff"]))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Past the end of a table the rate is not a number, and the cycles there are few.
        cycles = np.cumsum(np.where((spent > 0) & ~np.isnan(rate), spent * before / rate, 0.0))
        # Each rate is now met at another ΔK.
        scale = curve["delta_k_eff"] / effective
    threshold = None
    if np.isfinite(scale).all():
        threshold = apparent_threshold(curve, scale=scale)
    return np.inf if threshold is None else threshold, cycles
