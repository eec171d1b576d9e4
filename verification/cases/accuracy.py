"""How opening levels depend on the tip element and the load steps."""

import itertools
import re

import numpy as np

import fecrack as fc
from fecrack.arrays import Floats
from fecrack.results.columns import OPENING_MEASURES
from fecrack.studies.converge import Convergence
from verification.evidence import Bench, Findings, case
from verification.figures import label
from verification.problems import (
    ALUMINIUM,
    EFFECTIVE,
    NEAR_TIP,
    PLATE,
    PUBLISHED_SHED,
    TITANIUM,
    WHOLE_SHED,
    largest_gap,
    make_case,
    whole_shed_to,
    with_model,
)

_PRECRACK = PUBLISHED_SHED.load[0]
_SETTLED = 13.4
# In the whole shed: the ΔK at which the first sharp rise is over, and the crack length of the trough.
_PAST_THE_CORNER, _TROUGH = 27, 3.15
_RIPPLE_ROWS = 17
_NAMES = ", ".join(OPENING_MEASURES[column] for column in NEAR_TIP)


def _settled(result: fc.Result, column: str, start: float) -> float:
    return float(result[column][result["crack_length"] > start].mean())


def _band(estimate: dict[str, float | None]) -> str:
    if estimate["value"] is None:
        return f"does not converge (finest {estimate['finest']:.3f})"
    return f"{estimate['value']:.3f} ± {estimate['error']:.3f}"


def _part(study: Convergence, part: str) -> np.ndarray:
    """That part of each near-tip estimate, along the settled end of the crack."""
    return np.array([getattr(study.estimates[column], part)[study.crack_length > _SETTLED] for column in NEAR_TIP])


@case(
    source="the three near-tip measures, and both release points, must share one limit.",
    assumed="the precrack of examples/published_shed.toml, averaged from 13.4 to 14 mm. The study starts at 40 "
    "elements per zone, where the node measures begin to follow a trend.",
    tolerance="0.01 between the limits, and for a band's half-width. Runs twice as fine again, by either release "
    "point, must lie inside each band.",
)
def convergence(bench: Bench, found: Findings) -> None:
    """Constant amplitude in plane stress, extrapolated from 40, 80 and 160 elements per plastic zone.

    The bands are wider than ±0.01, because the levels keep drifting down by up to 0.01 for each halving. With one
    cycle per element, a finer mesh also puts each point through more cycles and larger strains. The drift is the
    same on the plain path, with gentler grading and with more load steps, and is smaller without hardening. It makes
    the second node rise and then turn down. With release at maximum load it is all that is left beyond 40
    elements, so the changes do not shrink and there is no band.
    """
    counts, releases = (320, 160, 80, 40, 20), ("min", "max")
    results = bench.solve(
        make_case(PLATE, ALUMINIUM, _PRECRACK, elements_per_zone=count, release=release)
        for count in counts
        for release in releases
    )
    study = Convergence.of(results[2:8:2][::-1])
    limit, error = (_part(study, part).mean(axis=1) for part in ("value", "error"))
    found.report(f"release at min: limits of {_NAMES}", limit)
    found.at_most("their spread", np.ptp(limit), 0.01)
    found.at_most("half-widths of their bands", error, 0.01, known=0.045)
    for number, (release, plot) in enumerate(zip(releases, found.axes(2), strict=True)):
        levels = np.array([[_settled(run, name, _SETTLED) for run in results[number::2][::-1]] for name in NEAR_TIP])
        found.report(f"release at {release}: effective level at 20 to 320 elements", levels[-1])
        found.at_most(f"release at {release}: 320 elements, in half-widths", abs(levels[:, -1] - limit) / error, 1, 2)
        found.report(f"release at {release}: 20 elements, above the limits", levels[:, 0] - limit)
        for index, column in enumerate(NEAR_TIP):
            plot.plot(np.array(counts[::-1]) ** -0.5, levels[index], ".-", label=OPENING_MEASURES[column])
            plot.errorbar(0.004 * index, limit[index], error[index], fmt="o", color=f"C{index}")
        label(plot, "1/√(elements per zone)", "opening level", title=f"release at {release}imum load")


def _ripple(levels: Floats) -> Floats:
    """From each row on: the peak-to-peak scatter about a parabola, over two meshes' worth of advances."""
    powers = np.vander(np.linspace(-1, 1, _RIPPLE_ROWS), 3)
    residual = np.eye(_RIPPLE_ROWS) - powers @ np.linalg.pinv(powers)
    return np.ptp(np.lib.stride_tricks.sliding_window_view(levels, _RIPPLE_ROWS) @ residual, axis=1)


def _shed_ripple(result: fc.Result) -> Floats:
    """Leaves out the start of the shed, where the level itself turns faster than a parabola can."""
    return _ripple(result[EFFECTIVE][(result["stage"] == 2) & (result["delta_k"] < _PAST_THE_CORNER)])


@case(
    source="none; this is `fecrack converge` on the example as it stands, with a run twice as fine again as a check.",
    assumed="the inputs of examples/whole_shed.toml; the run with 160 elements per zone stops at ΔK = 5.5 MPa√m.",
    tolerance="the effective levels must move one way or agree within 0.005, ripple by less than 0.004, and have a "
    "band at 90% of the points. The finer run must lie inside 95% of those bands. The band's rule was fixed before "
    "these runs were made.",
)
def whole_shed_band(bench: Bench, found: Findings) -> None:
    """The whole shed with its band, from 20, 40 and 80 elements per plastic zone.

    The three runs cross on the steep rise in the first advances of the shed, where a coarse mesh is first behind
    and then ahead.
    """
    finer, *runs = bench.solve(
        [
            with_model(whole_shed_to(5.5), elements_per_zone=160, snapshots=1),
            *(with_model(WHOLE_SHED, elements_per_zone=count, snapshots=1) for count in (80, 40)),
            WHOLE_SHED,
        ]
    )
    study = Convergence.of(runs := runs[::-1])
    x, estimate = study.crack_length, study.estimates[EFFECTIVE]
    levels = np.array([np.interp(x, run["crack_length"], run[EFFECTIVE]) for run in runs])
    for delta_k in (30, 24, 12, 8, 5.5, 4.45):
        row = np.argmin(np.abs(x - runs[0].at(delta_k=delta_k)["crack_length"]))
        shown = ", ".join(f"{level:.3f}" for level in levels[:, row])
        found.report(
            f"ΔK = {delta_k}: effective level at 20, 40, 80; limit", f"{shown}; {_band(study.at(x[row])[EFFECTIVE])}"
        )
    spread = np.ptp(levels, axis=0) * (np.diff(levels, axis=0).prod(axis=0) < 0)
    corner = (runs[0]["stage"] == 2)[: len(x)] & (runs[0]["delta_k"] > _PAST_THE_CORNER)[: len(x)]
    found.at_most("largest spread where they do not move one way", spread[~corner].max(), 0.005, digits=4)
    found.at_most(f"the same in the shed above ΔK = {_PAST_THE_CORNER}", spread[corner].max(), 0.005, 4, known=0.012)
    found.report(f"points at which it is above 0.005, of {len(x):,}", (spread > 0.005).sum(), digits=0)
    found.at_most("largest ripple at 20, 40, 80", [_shed_ripple(run).max() for run in runs], 0.004, digits=4)
    found.at_least("part of the points at which the effective level has a band", estimate.converges.mean(), 0.9)
    shared = estimate.converges & (x <= finer["crack_length"][-1])
    gaps = np.abs(np.interp(x, finer["crack_length"], finer[EFFECTIVE]) - estimate.value)
    found.at_least("part of the bands that hold the run with 160", (gaps <= estimate.error)[shared].mean(), 0.95)
    excess = (levels[0] - estimate.value)[estimate.converges & (x > 1.9)]
    found.report("the default above the limit: 5th, 50th, 95th percentile", np.percentile(excess, [5, 50, 95]))
    for name, level in (("the run with 80", levels[-1]), ("the limit", estimate.value)):
        trough = np.nanmedian(level[np.abs(x - _TROUGH) < 0.1])
        found.report(f"late rise in {name}, from the trough to the end", np.nanmedian(level[-100:]) - trough)
    found.figure = study.plot()


@case(
    source="a history must not show where the mesh changed.",
    assumed="the inputs of examples/whole_shed.toml, past the sharp rise at the start of the shed.",
    tolerance="a ripple of 0.004 in the effective level, and a step of 0.015 in any near-tip measure.",
    quick=True,
)
def no_step_at_remeshing(bench: Bench, found: Findings) -> None:
    """Ripple and steps from one advance to the next, while the tip element shrinks forty times.

    The ripple is the peak-to-peak scatter about a parabola through 17 advances, which span two meshes or more.
    """
    (result,) = bench.solve([WHOLE_SHED])
    late, plot = result["delta_k"] < 20, found.axes()
    steps = {column: np.diff(result[column][late]) for column in NEAR_TIP}
    found.at_most("largest ripple in the effective level", _shed_ripple(result).max(), 0.004, digits=4)
    found.at_most(f"largest step in {_NAMES}", [np.abs(values).max() for values in steps.values()], 0.015)
    for column, values in steps.items():
        plot.semilogx(1e3 * result["element_size"][late][1:], values, lw=0.6, label=OPENING_MEASURES[column])
    label(plot, "tip element (µm)", "change in one advance")


@case(
    source="refinement must move a level one way.",
    assumed="the inputs of examples/whole_shed.toml, at ΔK = 24 MPa√m. The fixed meshes are never remade; their "
    "elements are as long as the following mesh's are at that ΔK.",
    tolerance="with release at minimum load, each halving lowers the level.",
)
def release_point(bench: Bench, found: Findings) -> None:
    """Why a following mesh releases its nodes at minimum load.

    A release at maximum load tears the tip open by a whole element, which stretches the material less than
    cycling does. Reversed yielding makes up for that only if the reversed zone spans more than an element. In
    this shed it spans 0.8 at 20 elements per zone, so the level falls off the trend, with or without remeshing.
    """
    shed, counts, plot = whole_shed_to(23.9), [80, 40, 20], found.axes()
    meshes = {
        "following": [{"elements_per_zone": count} for count in counts],
        "fixed": [{"element_size": shed.plastic_zone(24) / count, "mesh": "conforming"} for count in counts],
    }
    for (mesh, models), release in itertools.product(meshes.items(), ("min", "max")):
        runs = bench.solve(with_model(shed, release=release, snapshots=1, **keys) for keys in models)
        levels, name = [run.at(delta_k=24)[EFFECTIVE] for run in runs], f"{mesh} mesh, release at {release}"
        if release == "min":
            found.rising(f"{name}: 80, 40, 20 elements per zone", levels, 0)
        else:
            found.report(f"{name}: 80, 40, 20 elements per zone", levels)
        plot.semilogx(counts, levels, ".-", label=name)
    label(plot, "elements per zone", EFFECTIVE)


@case(
    source="the limit from finer runs. The estimate's constants come from an M(T) at constant K: of aluminium at "
    "several R, and of six hardening laws at R = 0.1. One of those is the isotropic law here.",
    assumed="each case at constant K over two plastic zones; the limit from 40 and 160 elements per zone, at an "
    "order of ¾.",
    tolerance="the error may be twice the one that the run expects. Where a run warns, its advice must leave less "
    "than the expected error. That second check was chosen after seeing the results.",
)
def mesh_error(bench: Bench, found: Findings) -> None:
    """The mesh error that a run expects, against the one that it has.

    As a mesh is coarsened the level first rises and then collapses, so one that warns can be right by chance.

    Below R = 0, an open notch multiplies the expected error by 1 − R, up to 2. That was added after the isotropic
    case had missed, at 2.6 times the expected error.
    """
    compact, isotropic = fc.Specimen("C(T)", 50, 15), ALUMINIUM.replace(tangent_modulus=0, isotropic_modulus=984)
    tests = {
        "titanium C(T), R 0.1": (compact, TITANIUM, 30, 0.1),
        "titanium C(T), R 0.4": (compact, TITANIUM, 30, 0.4),
        "isotropic M(T), R −0.5": (PLATE, isotropic, 20, -0.5),
        "perfectly plastic ESE(T), R 0.2": (fc.Specimen("ESE(T)", 50, 15), fc.Material(200e3, 0.3, 600), 25, 0.2),
    }
    coarse, plot = [(20, "min"), (4, "min"), (20, "max"), (10, "max")], found.axes()
    for name, (specimen, material, k_max, ratio) in tests.items():
        zone = 1e3 / np.pi * (k_max / material.yield_stress) ** 2
        test = make_case(specimen, material, fc.ConstantK(max_k=k_max, ratio=ratio, until=specimen.notch + 2 * zone))
        runs = bench.solve(
            with_model(test, elements_per_zone=count, release=release)
            for count, release in [(160, "min"), (40, "min"), *coarse]
        )
        start = specimen.notch + 1.5 * zone
        finest, third, *levels = (_settled(run, EFFECTIVE, start) for run in runs)
        limit = finest - (third - finest) / (4**0.75 - 1)
        errors = np.array(levels) - limit
        expected = np.array([run.headline()["expected_mesh_error"] for run in runs[2:]])
        found.report(f"{name}: error with 20 and 4 released at minimum, 20 and 10 at maximum", errors)
        found.at_most(f"{name}: those over the expected ones", np.abs(errors) / expected, 2, digits=2)
        advice = [re.search(r"elements_per_reversed_zone = (\d+)", " ".join(run.warnings)) for run in runs[2:]]
        warned = [row for row, words in enumerate(advice) if words]
        advised = bench.solve(with_model(test, elements_per_reversed_zone=float(words[1])) for words in advice if words)
        left = np.array([abs(_settled(run, EFFECTIVE, start) - limit) for run in advised])
        found.report(f"{name}: error after the advice of {len(warned)} warnings", left.max())
        found.at_most(f"{name}: that over each expected error before", left / expected[warned], 1, digits=2)
        plot.loglog(expected, np.abs(errors), "o", label=name)
    plot.loglog([0.01, 0.3], [0.01, 0.3], "k:")
    label(plot, "expected error", "error")


@case(
    source="the same run with 48 load steps in each half cycle.",
    assumed="the inputs of examples/published_shed.toml, released at maximum load.",
    tolerance="0.01, which is below the error of the default mesh.",
)
def load_steps(bench: Bench, found: Findings) -> None:
    """The error of the default six load steps in a half cycle.

    The second node is the most sensitive measure, and takes more steps than the default to come within 0.01.
    """
    counts = [48, 24, 12, 6, 3]
    finest, *runs = bench.solve(with_model(PUBLISHED_SHED, release="max", steps=count) for count in counts)
    gaps = np.array([[largest_gap(run, finest, column) for run in runs] for column in NEAR_TIP])
    found.at_most("largest difference in first node and effective level", gaps[::2, 2], 0.01)
    found.at_most("largest difference in second node", gaps[1, 2], 0.01, known=0.015)
    found.at_most("the same with 12 steps", gaps[1, 1], 0.01)
    plot = found.axes()
    for column, values in zip(NEAR_TIP, gaps, strict=True):
        plot.loglog(counts[1:], values, ".-", label=OPENING_MEASURES[column])
    label(plot, "load steps", "largest difference from 48 steps")
