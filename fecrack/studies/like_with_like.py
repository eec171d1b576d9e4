"""Setting three runs side by side, so that no row is compared or smoothed with one of another kind."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fecrack.arrays import Floats
from fecrack.problem.loading import SingleCycle
from fecrack.results.columns import TIP_OPENING_RANGES
from fecrack.results.result import Result
from fecrack.studies.bands import Band
from fecrack.studies.extrapolation import ERROR_FLOOR, Estimate, extrapolate

# The part of each that corresponds to the floor under a level's error (assumed).
_FLOORS = {"range": 0.02, "threshold": 0.01, "cycles": 0.03, "delay": 0.05}

#: Named columns of [run, point].
Stretch = dict[str, Floats]


def stretches_of(results: Sequence[Result], stage: float, names: Sequence[str]) -> Iterator[Stretch]:
    """One stage at the coarsest run's crack lengths, cut wherever it crossed to a station."""
    load, rows = results[0].case.load, [np.flatnonzero(result["stage"] == stage) for result in results]
    lengths = [result["crack_length"][own] for result, own in zip(results, rows, strict=True)]
    if stage > 1 and any(isinstance(each, SingleCycle) for each in load[int(stage) - 2 : int(stage)]):
        # Each run applies a single cycle at a node of its own, and what follows is measured from there.
        is_single = isinstance(load[int(stage) - 1], SingleCycle)
        single_rows = [own[0] if is_single else own[0] - 1 for own in rows]
        starts = [result["crack_length"][row] for result, row in zip(results, single_rows, strict=True)]
        lengths = [each + (starts[0] - start) for each, start in zip(lengths, starts, strict=True)]
    end = max(min(each[-1] for each in lengths), lengths[0][0])
    points = np.unique(np.minimum(lengths[0], end))
    columns = {"crack_length": points[None]}
    for name in ("stage", "ratio", "element_size", *names):
        runs = zip(results, rows, lengths, strict=True)
        columns[name] = np.array([np.interp(points, x, result[name][own]) for result, own, x in runs])
    cuts = np.flatnonzero(np.diff(points) > 1.5 * columns["element_size"][0, 1:]) + 1
    for part in np.split(np.arange(len(points)), cuts):
        yield {name: values[:, part] for name, values in columns.items()}


def estimate_of(name: str, stretch: Stretch) -> Estimate:
    """The limit of a level, or of a range of opening, which is empty while its place lies off the crack faces."""
    runs = stretch[name]
    if name not in TIP_OPENING_RANGES:
        estimate = extrapolate(*runs)
        return estimate._replace(value=np.clip(estimate.value, stretch["ratio"][0], 1.0))
    known, parts = np.isfinite(runs).all(axis=0), np.full((len(Estimate._fields), runs.shape[1]), np.nan)
    if known.any():
        parts[:, known] = _in_proportion(runs[:, known], _FLOORS["range"])
    return Estimate(*parts)


def totals_of(results: Sequence[Result], baselines: Sequence[Result] | None) -> dict[str, Band]:
    """The threshold, cycles and delay, where the runs have them. One that does not converge is NaN."""
    if "cycles" not in results[0].history:
        return {}
    totals: dict[str, list[float | None]] = {"threshold": [result.threshold for result in results]}
    if all(result.status == "finished" for result in results):
        end = min(result["crack_length"][-1] for result in results)
        ends_on_rate = getattr(results[0].case.load[-1], "until_rate", None)
        totals["cycles"] = [result["cycles"][-1] if ends_on_rate else result.at(end)["cycles"] for result in results]
    elif all(result.status == "fractured" for result in results):
        totals["cycles"] = [result["cycles"][-1] for result in results]
    if baselines:
        totals["delay"] = [result.delay(baseline) for result, baseline in zip(results, baselines, strict=True)]
    bands = {}
    for name, values in totals.items():
        if np.isfinite(runs := np.array(values, float)).all():
            estimate = _in_proportion(runs[:, None], _FLOORS[name])
            bands[name] = Band(float(estimate.value[0]), float(estimate.error[0]))
        elif any(value is not None for value in values):
            bands[name] = Band(math.nan, math.nan)
    return bands


def _in_proportion(runs: Floats, floor: float) -> Estimate:
    """For a quantity with a unit, whose least error is this part of its size."""
    scale = max(float(np.abs(runs[-1]).mean()), 1e-30) * floor / ERROR_FLOOR
    value, error, order, finest = extrapolate(*runs / scale)
    return Estimate(value * scale, error * scale, order, finest * scale)
