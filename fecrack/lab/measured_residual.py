"""The residual K that a series of loops shows, as `fecrack opening --residual` reports it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fecrack.arrays import Floats
from fecrack.lab.intercepts import Intercepts, drift_that_matters, residual_loads
from fecrack.lab.loops import MeasuredLoop
from fecrack.reading.units import ROOT_MM_PER_ROOT_M
from fecrack.results.wording import figures, span

if TYPE_CHECKING:
    from fecrack.lab.setup import Setup

# Assumed, as parts of Kmax: what plasticity may add unremarked, and how far the case's residual K may be off.
_PLASTIC, _OTHER_K = 0.05, 0.1


@dataclass(frozen=True, eq=False)
class MeasuredResidual:
    """A value for each loop in each of the `columns`, or NaN; and a `summary` of them, in sentences.

    `residual_load` is the load that would give the residual K, in the record's units. With a case there is also
    `k_residual` in MPa√m. Each has an `_error`, its standard uncertainty, which leaves out any drift of the gauge.
    """

    columns: dict[str, Floats]
    summary: tuple[str, ...]
    warnings: tuple[str, ...]

    def of_loop(self, row: int) -> dict[str, float | None]:
        """As JSON holds them."""
        return {name: None if np.isnan(own[row]) else float(own[row]) for name, own in self.columns.items()}


def measure_residual(loops: Sequence[MeasuredLoop], setup: "Setup | None" = None) -> MeasuredResidual:
    """With a `setup`, the loops have their crack lengths."""
    found = residual_loads(loops)
    lengths, k_max, peaks = np.array([(loop.crack_length, loop.k_max, loop.max_load) for loop in loops], float).T
    columns, warnings = {"residual_load": found.load, "residual_load_error": found.error}, found.warnings
    if setup is not None and not np.isnan(found.load * k_max).all() and np.nanmax(lengths) > np.nanmin(lengths):
        plastic = _plastic_load(found, loops, lengths, k_max / peaks, setup)
        columns["residual_load_error"] = error = np.hypot(found.error, np.nan_to_num(plastic))
        columns |= {"k_residual": found.load * k_max / peaks, "k_residual_error": error * k_max / peaks}
        warnings += _doubt_of_plasticity(plastic / peaks)
    if setup is not None and setup.residual is not None:
        warnings += _against_the_case(columns, lengths, k_max, setup)
    return MeasuredResidual(columns, tuple(_summary(columns, loops, peaks)), tuple(warnings))


def _plastic_load(
    found: Intercepts, loops: Sequence[MeasuredLoop], lengths: Floats, k_per_load: Floats, setup: "Setup"
) -> Floats:
    """What plasticity adds in plane stress. To a distant gauge, a Dugdale zone lengthens the crack by a third of it."""
    assert setup.material is not None
    known, given = ~np.isnan(lengths), np.flatnonzero(~np.isnan(found.load))
    compliance, peaks = np.array([(abs(loop.offsets.open_compliance), loop.max_load) for loop in loops]).T
    logs, degree = np.log(compliance), min(4, len(np.unique(lengths[known].round(2))) - 1)
    growth_per_log = np.polynomial.Polynomial.fit(logs[known], lengths[known], max(degree, 1)).deriv()(logs)
    # The slope of the residual load counts too, so only its trend is used.
    degree = min(5, len(np.unique(logs[given].round(2))) // 2)
    trend = np.polynomial.Polynomial.fit(logs[given], found.load[given], degree, domain=(logs.min(), logs.max()))
    felt = np.maximum(peaks + trend(logs), 0.0)
    zones = math.pi / 8 * (felt * k_per_load * ROOT_MM_PER_ROOT_M / setup.material.yield_stress) ** 2
    readings = felt * compliance / growth_per_log * zones / 3
    plastic = np.full(len(loops), np.nan)
    plastic[given] = [found.windows[row].slope(readings) for row in given.tolist()]
    return plastic


def _doubt_of_plasticity(parts: Floats) -> Iterator[str]:
    if (large := np.abs(parts) > _PLASTIC).any():
        worst = parts[np.nanargmax(np.abs(parts))]
        yield (
            f"the plastic zone changes enough to pass for residual K in {large.sum():,} loop(s), by about {worst:+.0%} "
            "of Kmax at most, and less in a thick specimen. That is counted in the error, and not taken off. Growth at "
            "a low, constant K avoids it."
        )


def _against_the_case(columns: dict[str, Floats], lengths: Floats, k_max: Floats, setup: "Setup") -> Iterator[str]:
    """It adds the column of the case's own residual K."""
    from fecrack.lab.residual import doubts_of_setup, k_along

    if "k_residual" not in columns:
        yield "the case's residual stress is not used: it changes no level, and the loops give no K to compare with it."
        return
    known = ~np.isnan(lengths)
    columns["k_residual_of_case"] = stated = np.full(len(lengths), np.nan)
    stated[known] = k_along(setup, lengths[known])
    yield from doubts_of_setup(setup, lengths[~np.isnan(columns["k_residual"])])
    apart = np.abs(columns["k_residual"] - stated)
    if (other := apart > np.maximum(_OTHER_K * k_max, 3 * columns["k_residual_error"])).any():
        row = int(np.nanargmax(np.where(other, apart, 0.0)))
        yield (
            f"the residual K of {other.sum():,} loop(s) is not the case's: at a = {lengths[row]:.4g} mm it is "
            f"{figures(columns['k_residual'][row])} MPa√m, and the case gives {figures(stated[row])}. Check the field, "
            "and the gauge for drift."
        )


def _summary(columns: dict[str, Floats], loops: Sequence[MeasuredLoop], peaks: Floats) -> Iterator[str]:
    if not (given := ~np.isnan(columns["residual_load"])).any():
        yield "The loops give no residual K."
        return
    parts, errors = (columns[name][given] / peaks[given] for name in ("residual_load", "residual_load_error"))
    yield (
        f"At {given.sum():,} of the loops, the residual K is {span(*np.quantile(parts, (0, 1)).round(3))} of the "
        f"applied Kmax, with a usual error of {np.median(errors):.3f}."
    )
    if "k_residual" in columns:
        k, error = columns["k_residual"], np.nanmedian(columns["k_residual_error"])
        yield f"That is {span(np.nanmin(k), np.nanmax(k))} MPa√m, with a usual error of {figures(error, 2)}."
    else:
        yield "The error leaves out plasticity, which can add a tenth of Kmax at high loads; --case estimates it."
    if "k_residual_of_case" in columns:
        stated = columns["k_residual_of_case"][given]
        extent = span(np.nanmin(stated), np.nanmax(stated))
        yield f"The case's residual stress, which changes no level, gives {extent} MPa√m."
    yield (
        f"A steady drift of the gauge cannot be told from it: {figures(drift_that_matters(loops), 2)} over the whole "
        "record, in the gauge's unit, would pass for a tenth of Kmax."
    )
