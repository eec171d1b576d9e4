"""Runs with stations, against the same runs with every advance resolved."""

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from fecrack.results.e647 import apparent_threshold
from verification.evidence import Bench, Findings, case
from verification.figures import label
from verification.problems import (
    ALUMINIUM,
    EFFECTIVE,
    EXAMPLES,
    LAST_CONTACT,
    WHOLE_SHED,
    make_case,
    strip_case,
    with_model,
)
from verification.random_cases import random_long_plane

_LEVEL, _CONTACT, _SHARE = 0.015, 0.03, 0.03
_TOLERANCE = (
    f"at every station, {_LEVEL} in the effective level and {_CONTACT} in the last contact; {_SHARE:.0%} in the "
    "threshold and the life."
)
_SHED_LAW = fc.Growth("newman", coefficient=2e-8, exponent=3.2, threshold=1.0)
_SOLID_LAW = fc.Growth("newman", coefficient=2e-9, exponent=3.2, threshold=1.0)


def _gaps(quick: fc.Result, resolved: fc.Result) -> Floats:
    """The largest differences at the stations in the two levels, and the relative ones in life and threshold."""
    assert quick.stations is not None
    places, gaps = quick.stations.crack_length, []
    for column in (EFFECTIVE, LAST_CONTACT):
        ours, theirs = (np.interp(places, run["crack_length"], run[column]) for run in (quick, resolved))
        gaps.append(np.abs(ours - theirs).max())
    end = min(quick["crack_length"][-1], resolved["crack_length"][-1])
    gaps.append(quick.at(end)["cycles"] / resolved.at(end)["cycles"] - 1)
    # If only one run has a threshold, that must fail.
    thresholds = quick.threshold, resolved.threshold
    return np.array([*gaps, 0.0 if not any(thresholds) else (thresholds[0] or 0.0) / (thresholds[1] or np.inf) - 1])


def _check(found: Findings, name: str, gaps: Floats) -> None:
    found.at_most(f"{name}: effective level", gaps[0], _LEVEL)
    found.at_most(f"{name}: last contact", gaps[1], _CONTACT)
    found.at_most(f"{name}: life and threshold, as parts", np.abs(gaps[2:]), _SHARE)


def _advances(quick: fc.Result, resolved: fc.Result) -> str:
    values = quick.headline()
    return f"{values['advances']:,} for {len(resolved):,}; {values['stations']}, {values['stations_added']}"


def _tests() -> dict[str, fc.Case]:
    compact, precrack = fc.Specimen("C(T)", 50, 15), fc.ConstantK(delta_k=10, ratio=0.1, until=16)
    law = fc.Growth("newman", coefficient=1e-8, exponent=3.5, threshold=1.0)
    loads = {
        "stepped shed": (precrack, fc.Shed(gradient=-0.16, step=0.5, until_delta_k=4)),
        "constant Kmax": (precrack.replace(delta_k=7), fc.ConstantKmax(gradient=-0.25, until_delta_k=1.8)),
        "shed after an overload": (precrack, fc.Overload(factor=1.5), fc.Shed(gradient=-0.16, until_delta_k=3.8)),
    }
    tests = {name: make_case(compact, ALUMINIUM, *load, growth=law) for name, load in loads.items()}
    return {"whole shed": WHOLE_SHED.replace(growth=_SHED_LAW), **tests}


@case(
    source="the same case with every advance resolved.",
    assumed="plane stress, 20 elements per zone and six stations. The whole shed is examples/whole_shed.toml, and the "
    "others are of an aluminium C(T). The growth laws are made up, so that each test reaches its threshold.",
    tolerance=_TOLERANCE,
)
def stations_2d(bench: Bench, found: Findings) -> None:
    """Four threshold tests with stations, by finite elements and by strip yield.

    Each row has a value for each test: the whole shed, a stepped shed, constant Kmax, and a shed after an overload.
    """
    plots = found.axes(4)
    for colour, model in enumerate(("fe", "strip-yield")):
        tests = [with_model(test, type=model, elements_per_zone=20) for test in _tests().values()]
        resolved, quick = bench.solve(tests), bench.solve(with_model(test, stations=6) for test in tests)
        found.report(f"{model}: advances, all resolved", [len(run) for run in resolved], digits=0)
        for key, name in (("advances", "with stations"), ("stations", "stations"), ("stations_added", "those added")):
            found.report(f"{model}: {name}", [run.headline()[key] for run in quick], digits=0)
        found.report(f"{model}: threshold (MPa√m)", [run.threshold or np.nan for run in resolved])
        level, contact, life, threshold = np.abs([_gaps(*pair) for pair in zip(quick, resolved, strict=True)]).T
        found.at_most(f"{model}: error in the effective level", level, _LEVEL)
        found.at_most(f"{model}: in the last contact", contact, _CONTACT)
        found.at_most(f"{model}: in the life, as a part", life, _SHARE)
        found.at_most(f"{model}: in the threshold, as a part", threshold, _SHARE)
        for plot, every, few in zip(plots, resolved, quick, strict=True):
            plot.plot(every["crack_length"], every[EFFECTIVE], color=f"C{colour}", lw=0.8, label=model)
            plot.plot(few["crack_length"], few[EFFECTIVE], ".", color=f"C{colour}", ms=4)
    for plot, name in zip(plots, _tests(), strict=True):
        label(plot, "crack_length", "effective level (dots: with stations)", title=name)


@case(
    source="the same case with every advance resolved.",
    assumed="seeds 0 to 29 of `random_long_plane`, with three stations: all specimens, both plane states and both "
    "models, five kinds of hardening, R from −0.5 to 0.3, and seven load histories. The length of the advances between "
    "stations was chosen on the whole shed and on other seeds.",
    tolerance=_TOLERANCE,
)
def stations_random(bench: Bench, found: Findings) -> None:
    """Thirty seeded plane cases with stations."""
    cases = [random_long_plane(seed) for seed in range(30)]
    resolved, quick = bench.solve(cases), bench.solve(with_model(each, stations=3) for each in cases)
    gaps = np.abs([_gaps(*pair) for pair in zip(quick, resolved, strict=True)])
    _check(found, "the worst", gaps.max(axis=0))
    found.report("the median: effective level, last contact, life", np.median(gaps, axis=0)[:3], digits=4)
    found.report("cases that have a threshold", sum(run.threshold is not None for run in resolved), digits=0)
    ended = sum(ours.status == theirs.status for ours, theirs in zip(quick, resolved, strict=True))
    found.at_least("cases that end in the same way", ended, len(cases), digits=0)


@case(
    source="the same case with every advance resolved.",
    assumed="examples/whole_shed_3d.toml, with six stations and a made-up growth law. Each run has one thread.",
    tolerance=f"{_TOLERANCE} A third of the time.",
)
def stations_3d(bench: Bench, found: Findings) -> None:
    """The whole shed in three dimensions, with six stations."""
    every = fc.read_case(EXAMPLES / "whole_shed_3d.toml")
    resolved, quick = bench.solve([every, with_model(every, stations=6).replace(growth=_SOLID_LAW)])
    # A law changes no level of a resolved run, so its cycles can be counted afterwards.
    lengths, rate = resolved["crack_length"], _SOLID_LAW.rate(resolved["k_max"] * (1 - resolved[EFFECTIVE]))
    cycles = np.cumsum(np.diff(lengths, prepend=every.specimen.notch) / rate)
    counted = fc.Result(every, resolved.history | {"growth_rate": rate, "cycles": cycles})
    found.report("advances; stations, and those added", _advances(quick, resolved))
    found.report("threshold (MPa√m)", apparent_threshold(counted.history) or np.nan)
    _check(found, "3D", _gaps(quick, counted))
    found.report("minutes with every advance, and with stations", [resolved.seconds / 60, quick.seconds / 60], digits=1)
    found.at_most("their ratio", quick.seconds / resolved.seconds, 1 / 3, digits=2)
    plot = found.axes()
    for colour, (column, name) in enumerate(((EFFECTIVE, "mean effective"), (LAST_CONTACT, "last contact"))):
        plot.plot(lengths, resolved[column], color=f"C{colour}", lw=0.8, label=name)
        plot.plot(quick["crack_length"], quick[column], ".", color=f"C{colour}", ms=5)
    label(plot, "crack_length", "level (dots: with stations)")


@case(
    source="none; the cost is counted in advances, which are the same on any machine.",
    assumed="an M(T) 100 mm wide in plane stress at R = 0.1, shed at E647's rate over 16 mm. Its load is scaled to "
    "change the path's length in plastic zones, which are those at the end. The model is strip yield, whose advances "
    "follow the same rule as those of plane finite elements.",
    tolerance="no tenfold longer path may add more than twice the advances that the first did, where a cost in "
    "proportion to the path would add ten times as many. Each further station adds some.",
)
def stations_cost(bench: Bench, found: Findings) -> None:
    """How the number of advances grows with the path over the plastic zone, and with the number of stations.

    Each approach grows with the logarithm of the path. So does the number of stations that the run adds after the
    notch, so the whole grows a little faster than one logarithm, and just misses the first check.
    """

    def advances(zones: float, stations: int) -> int:
        k_end = 430 * np.sqrt(np.pi * 16 / zones / 1000)
        shed = fc.Shed(max_k=k_end * np.exp(0.08 * 16), ratio=0.1, gradient=-0.08, until=26)
        (result,) = bench.solve([strip_case(fc.Specimen("M(T)", 100, 10), ALUMINIUM, shed, stations=stations)])
        return int(result.headline()["advances"])

    paths, counts = (1e3, 1e4, 1e5), (4, 8, 16)
    by_path, by_count = [advances(zones, 4) for zones in paths], [advances(1e4, count) for count in counts]
    found.report("advances over 1,000, 10,000 and 100,000 zones, with 4 stations", by_path, digits=0)
    found.at_most("the second increase over the first", np.divide(*np.diff(by_path)[::-1]), 2, digits=2, known=3)
    found.rising("advances over 10,000 zones with 4, 8 and 16 stations", by_count, 0, digits=0)
