"""The residual K that measured rates are corrected for, and where adding it to the applied K is doubtful."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.residual import residual_k
from fecrack.elastic.solution import ElasticSolution
from fecrack.lab.setup import Setup
from fecrack.results.wording import figures, span

# Assumed: contact behind the tip matters if it outlasts the tip's own by this part of the load range.
_LATER_THAN_THE_TIP = 0.1
_PLACES = 129


class Correction(NamedTuple):
    """The residual K at each rate, where it comes from, and what casts doubt on it."""

    k: Floats
    source: str
    warnings: list[str]


def correction(setup: Setup, lengths: Floats, k_max: Floats, ratio: Floats) -> Correction:
    """By the setup's residual stress, for rates at these crack lengths and applied loads."""
    assert setup.residual is not None
    if isinstance(constant := setup.residual.k, float):
        return Correction(np.full(len(lengths), constant), f"a stated K of {figures(constant)} MPa√m", [])
    specimen = setup.need_specimen()
    solution, k = ElasticSolution(specimen), k_along(setup, lengths)
    path = np.linspace(min(specimen.notch, lengths.min()), lengths.max(), _PLACES)
    along = k_along(setup, path), np.array([solution.k_per_force(length) for length in path.tolist()])
    warnings = doubts_of_setup(setup, lengths)
    warnings += _doubt_of_contact(lengths, k_max, ratio, k, np.interp(lengths, path, _parting_k(path, *along)))
    source = setup.residual.describe(specimen)
    return Correction(k, f"a residual stress with {source}" if setup.residual.is_field else source, warnings)


def k_along(setup: Setup, lengths: Floats) -> Floats:
    """The K of the setup's residual stress at these crack lengths."""
    k_at = residual_k(ElasticSolution(setup.need_specimen()), setup.residual)
    return np.array([k_at(length) for length in lengths.tolist()])


def doubts_of_setup(setup: Setup, lengths: Floats) -> list[str]:
    """Those of its residual stress, for a crack of these lengths."""
    assert setup.residual is not None
    return [f"{doubt}." for doubt in setup.residual.doubts(setup.need_specimen(), lengths.min(), lengths.max())]


def doubts_of_column(lengths: Floats, k_max: Floats, ratio: Floats, k: Floats) -> Iterator[str]:
    """For a residual K that is known only at the rates, in a specimen that may be any."""
    known = np.flatnonzero(np.isfinite(lengths))
    if len(known) and np.ptp(lengths[known]):
        rows = known[np.argsort(lengths[known], kind="stable")]
        path = np.linspace(lengths[rows[0]], lengths[rows[-1]], _PLACES)
        parting = _parting_k(path, np.interp(path, lengths[rows], k[rows]), np.ones(_PLACES))
        yield from _doubt_of_contact(lengths, k_max, ratio, k, np.interp(lengths, path, parting))


def tip_ratio(k_max: Floats, ratio: Floats, k: Floats) -> Floats:
    """The R that the tip feels, or NaN where it never opens."""
    peak = k_max + k
    return np.where(k == 0, ratio, (ratio * k_max + k) / np.where(peak > 0, peak, np.nan))


def _parting_k(path: Floats, k: Floats, k_per_force: Floats) -> Floats:
    """The applied K at which the last of the faces part, for a tip at each place on an even path.

    The opening at x is the integral, from x to the tip, of K(s) times the weight function, here taken as 1/√(s − x).
    """
    weights = np.diff(np.sqrt(np.maximum(path - path[:-1, None], 0.0)), axis=1)
    residual, applied = (np.cumsum(weights * (each[1:] + each[:-1]), axis=1) for each in (k, k_per_force))
    forces = np.divide(-residual, applied, out=np.full_like(applied, -np.inf), where=applied > 0)
    return np.append(-k[0], forces.max(axis=0) * k_per_force[1:])


def _doubt_of_contact(lengths: Floats, k_max: Floats, ratio: Floats, k: Floats, parting: Floats) -> Iterator[str]:
    doubted = parting > np.maximum(ratio * k_max, -k) + _LATER_THAN_THE_TIP * k_max * (1 - ratio)
    if doubted.any():
        yield (
            f"at a = {span(lengths[doubted].min(), lengths[doubted].max())} mm the crack has left compressive residual "
            "stress behind, which holds its faces shut there after the tip would open. Adding the residual K to the "
            f"applied one misses that closure, so do not rely on the correction of those {doubted.sum():,} rate(s)."
        )
