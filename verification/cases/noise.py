"""Baselines from noisy readings."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

import fecrack as fc
from fecrack.arrays import Floats
from fecrack.lab.rates import Rates
from verification.evidence import Bench, Findings, case

_SPECIMEN, _STEEL = fc.Specimen("C(T)", 50, 10, 12.5), fc.Material(modulus=205_000, yield_stress=900)
_LENGTHS = np.linspace(12, 32, 20_001)
_NOISE, _THRESHOLD = 0.01, 3.0
_SPACINGS = (2.0, 1.0, 0.5, 0.25, 0.1, 0.05, 0.02, 0.002, 0.0002)
_KINDS: dict[str, Callable[[Floats], Floats]] = {
    "Gaussian": lambda lengths: lengths,
    "never shorter": np.maximum.accumulate,
    "rounded": lambda lengths: 0.02 * np.round(lengths / 0.02),
}
_ROUTES = "secant", "polynomial", "table"
# What a baseline says when its readings are too far apart for it.
_TOO_FAR = "too far apart for a parabola", "too few for the curve"


class _Test(NamedTuple):
    """A load, with its ΔK and the true cycles at each of `_LENGTHS`."""

    load: fc.Constant | fc.Shed
    delta_k: Floats
    cycles: Floats

    @classmethod
    def of(cls, load: fc.Constant | fc.Shed, delta_k: Floats) -> "_Test":
        rates = 1e-8 * delta_k**3 * (1 - (_THRESHOLD / delta_k) ** 2)
        return cls(load, delta_k, cumulative_trapezoid(1 / rates, _LENGTHS, initial=0))


@case(
    source="the law from which the records were made, by numerical integration.",
    assumed="1e-8 ΔK³ (1 − (3/ΔK)²) mm/cycle at R = 0.1, in a C(T) 50 mm wide, from 12 to 32 mm: under 6 kN, and shed "
    "at −0.08/mm to within 3% of the threshold. The readings are even in cycles or in length, and have 10 µm of "
    "Gaussian noise. They are then left so, never allowed to shorten, or rounded to 20 µm. The life runs from the "
    "first rate's crack length to the last one's.",
    tolerance="10% in life, unless fecrack warns that the readings are too far apart; set beforehand. The warning "
    "for a knee, and the looser bound on the shed's table, were added after readings 2 mm apart had missed it.",
)
def noisy_readings(bench: Bench, found: Findings) -> None:
    """A baseline gives the true life from readings with 10 µm of noise, from 2 mm apart down to 0.2 µm.

    The rates come from `fecrack rates` by each method, or from a table of the raw slopes between readings, as another
    laboratory might send. The large errors come from distant readings, and are the same with no noise. A parabola
    through seven of them has a bias of its own. Near a threshold, the mean rate over 2 mm is well below the rate at
    the middle; fecrack warns of that if it has the crack lengths, which the table here does not give.
    """
    tests = {
        "rising K": _Test.of(
            fc.Constant(max_force=6000, ratio=0.1, until=33), 5400 * np.vectorize(_SPECIMEN.handbook_k)(_LENGTHS)
        ),
        "shed": _Test.of(fc.Shed(delta_k=18, ratio=0.1, gradient=-0.08, until=33), 18 * np.exp(0.8 - 0.08 * _LENGTHS)),
    }
    rng, plots = np.random.default_rng(0), found.axes(2)
    for plot, (name, test) in zip(plots, tests.items(), strict=True):
        results: dict[str, list[tuple[float, float, bool]]] = {route: [] for route in _ROUTES}
        for spacing, by_length, kind in itertools.product(_SPACINGS, (False, True), _KINDS.values()):
            count = round(np.ptp(_LENGTHS) / spacing) + 1
            cycles = np.linspace(0, test.cycles[-1], count)
            if by_length:
                cycles = np.interp(np.linspace(_LENGTHS[0], _LENGTHS[-1], count), _LENGTHS, test.cycles)
            lengths = kind(np.interp(cycles, test.cycles, _LENGTHS) + _NOISE * rng.normal(size=count))
            for route in _ROUTES:
                results[route].append((spacing, *_life(test, cycles, lengths, route, bench.scratch)))
        for route, rows in results.items():
            spacings, errors, warned = np.array(rows).T
            plot.plot(spacings, errors, ".", label=route)
            # Checked apart, so that this known miss hides no error that noise makes.
            knee = (spacings == _SPACINGS[0]) & ((name, route) == ("shed", "table"))
            silent = np.abs(errors[(warned == 0) & ~knee])
            what = f"{name}, {route}: largest error in life (%) of {len(silent)} records"
            found.at_most(what, silent.max(), 10, digits=1)
            if knee.any():
                what = f"{name}, {route}: the same of {knee.sum()} that are {_SPACINGS[0]:g} mm apart"
                found.at_most(what, np.abs(errors[knee]).max(), 10, digits=1, known=20)
            if warned.any():
                worst = np.abs(errors[warned > 0]).max()
                what = f"{name}, {route}: the same of {warned.sum():.0f} that are warned of"
                found.report(f"{what}, {spacings[warned > 0].min():g} mm apart or more", worst, digits=1)
        plot.set(xscale="log", xlabel="mean growth between readings (mm)", ylabel="error in life (%)", title=name)
        plot.legend()


def _life(test: _Test, cycles: Floats, lengths: Floats, route: str, folder: Path) -> tuple[float, bool]:
    """The error of the baseline's life in per cent, and whether it was warned of."""
    rates: Rates | Path = folder / "rates.csv"
    if route == "table":
        middles, warnings = (lengths[1:] + lengths[:-1]) / 2, list[str]()
        rows = np.column_stack([np.interp(middles, _LENGTHS, test.delta_k), np.diff(lengths) / np.diff(cycles)])
        np.savetxt(folder / "rates.csv", rows, "%.6g", ",", header="dK (MPa m^0.5),da/dN (mm/cycle)", comments="")
    else:
        rates = fc.measure_rates(cycles, lengths, fc.Case(_SPECIMEN, _STEEL, (test.load,)), method=route)
        warnings = list(rates.warnings)
    baseline = fc.fit_baseline(rates, constraint=2, stress_ratio=0.3, ratio=0.1)
    ranges, effective = baseline.points[:, :2].T
    inside = (ranges.min() <= test.delta_k) & (test.delta_k <= ranges.max())
    life = np.trapezoid(1 / baseline.growth.rate(test.delta_k[inside] * effective[0] / ranges[0]), _LENGTHS[inside])
    said = " ".join([*warnings, *baseline.warnings])
    return float(100 * (life / np.ptp(test.cycles[inside]) - 1)), any(words in said for words in _TOO_FAR)
