"""How opening levels depend on the tip element and the load steps."""

import numpy as np

import fecrack as fc
from fecrack.results.columns import OPENING_MEASURES
from fecrack.studies.converge import Convergence
from verification.evidence import Bench, Findings, case
from verification.figures import label
from verification.problems import (
    ALUMINIUM,
    CONTACT_K,
    NEAR_TIP,
    PLATE,
    PUBLISHED_SHED,
    WHOLE_SHED,
    largest_gap,
    make_case,
    whole_shed_to,
    with_model,
)

_PRECRACK = PUBLISHED_SHED.load[0]
_SETTLED = 13.4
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
    "elements per zone, the first doubling of the default that resolves the reversed zone.",
    tolerance="0.01 between the limits; a run twice as fine again must lie inside each band, and so must "
    "the mean of the limits.",
)
def convergence(bench: Bench, found: Findings) -> None:
    """Constant amplitude in plane stress, extrapolated from 40, 80 and 160 elements per plastic zone.

    The limits agree to about 0.01, but most bands are wider than ±0.01, because the levels keep drifting down by
    up to 0.01 for each halving. With one cycle per element, a finer mesh also puts each point through more cycles
    and larger strains. The drift is the same on the plain path, with gentler grading and with more load steps, and
    is smaller without hardening. It makes the second node rise and then turn down.
    """
    counts, releases = (320, 160, 80, 40, 20), ("max", "min")
    results = bench.solve(
        make_case(PLATE, ALUMINIUM, _PRECRACK, elements_per_zone=count, release=release)
        for count in counts
        for release in releases
    )
    limits, errors = [], []
    for number, (release, plot) in enumerate(zip(releases, found.axes(2), strict=True)):
        runs = results[number::2][::-1]
        study = Convergence.of(runs[1:4])
        limits.append(_part(study, "value"))
        errors.append(_part(study, "error").mean(axis=1))
        limit, error = limits[-1].mean(axis=1), errors[-1]
        levels = np.array([[_settled(run, column, _SETTLED) for run in runs] for column in NEAR_TIP])
        found.report(f"release at {release}: limits of {_NAMES}", limit)
        found.at_most(f"release at {release}: half-widths of their bands", error, 0.01, known=True)
        found.at_most(f"release at {release}: 320 elements, in half-widths", abs(levels[:, -1] - limit) / error, 1, 2)
        found.report(f"release at {release}: the default of 20 elements, above the limits", levels[:, 0] - limit)
        for index, column in enumerate(NEAR_TIP):
            plot.plot(np.array(counts[::-1]) ** -0.5, levels[index], ".-", label=OPENING_MEASURES[column])
            plot.errorbar(0.004 * index, limit[index], error[index], fmt="o", color=f"C{index}")
        label(plot, "1/√(elements per zone)", "opening level", title=f"release at {release}imum load")
    means = np.mean(limits, axis=2)
    found.at_most("spread of the six limits", np.ptp(means), 0.01, known=True)
    found.at_most(
        "their mean's largest distance from one, in half-widths", (abs(means - means.mean()) / errors).max(), 1, 2
    )
    found.report("their largest spread at a single crack length", np.ptp(limits, axis=(0, 1)).max())


@case(
    source="none; this is the error estimate of `fecrack converge`.",
    assumed="the inputs of examples/whole_shed.toml.",
    tolerance="contact-K must have a band at ΔK = 5.5 MPa√m, and along most of the shed.",
)
def whole_shed_band(bench: Bench, found: Findings) -> None:
    """The whole shed down to ΔK = 5.5 MPa√m with its band, from 40, 80 and 160 elements per plastic zone."""
    shed = whole_shed_to(5.5)
    runs = bench.solve(with_model(shed, elements_per_zone=count, snapshots=1) for count in (160, 80, 40, 20))[::-1]
    study = Convergence.of(runs[1:])
    for delta_k in (30, 24, 12, 8, 5.5):
        length = min(runs[0].at(delta_k=delta_k)["crack_length"], study.crack_length[-1])
        bands = "; ".join(_band(study.at(length)[column]) for column in NEAR_TIP)
        found.report(f"ΔK = {delta_k}: {_NAMES}", bands)
    estimate = study.estimates[CONTACT_K]
    default = np.interp(study.crack_length, runs[0]["crack_length"], runs[0][CONTACT_K]) - estimate.value
    excess = default[estimate.converges & (study.crack_length > 1.9)]
    found.report(
        "the default's contact-K, above the limit: 5th, 50th, 95th percentile", np.percentile(excess, [5, 50, 95])
    )
    found.at_least("part of the points at which contact-K converges", estimate.converges.mean(), 0.5, digits=2)
    found.at_most("half-width of contact-K's band at the end", estimate.error[-1], 0.1)
    found.figure = study.plot()


@case(
    source="a history must not show where the mesh changed.",
    assumed="the inputs of examples/whole_shed.toml, from ΔK = 20 MPa√m down, where the true change per advance "
    "is small.",
    tolerance="0.015.",
    quick=True,
)
def no_step_at_remeshing(bench: Bench, found: Findings) -> None:
    """The largest change from one advance to the next, while the tip element shrinks twenty times."""
    (result,) = bench.solve([WHOLE_SHED])
    late, plot = result["delta_k"] < 20, found.axes()
    steps = {column: np.diff(result[column][late]) for column in NEAR_TIP}
    found.at_most(f"largest step in {_NAMES}", [np.abs(values).max() for values in steps.values()], 0.015)
    for column, values in steps.items():
        plot.semilogx(1e3 * result["element_size"][late][1:], values, lw=0.6, label=OPENING_MEASURES[column])
    label(plot, "tip element (µm)", "change in one advance")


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
    found.at_most("largest difference in first node and contact-K", gaps[::2, 2], 0.01)
    found.at_most("largest difference in second node", gaps[1, 2], 0.01, known=True)
    found.at_most("the same with 12 steps", gaps[1, 1], 0.01)
    plot = found.axes()
    for column, values in zip(NEAR_TIP, gaps, strict=True):
        plot.loglog(counts[1:], values, ".-", label=OPENING_MEASURES[column])
    label(plot, "load steps", "largest difference from 48 steps")


@case(
    source="none; the literature's view that plane-strain closure depends on the mesh is recalled.",
    assumed="Kmax = 12 MPa√m at R = 0, over four plane-stress plastic zones.",
    tolerance="none.",
)
def plane_strain(bench: Bench, found: Findings) -> None:
    """Plane-strain closure against the tip element, in an M(T) and a C(T).

    It does not converge. Contact is confined to the node next to the tip, and the levels first rise and then
    fall as the elements shrink.
    """
    counts, load = [320, 160, 80, 40, 20], fc.ConstantK(max_k=12, until=16)
    specimens = fc.Specimen("M(T)", 100, 15), fc.Specimen("C(T)", 50, 15)
    results = bench.solve(
        make_case(specimen, ALUMINIUM, load, state="plane-strain", elements_per_zone=count)
        for count in counts
        for specimen in specimens
    )
    for number, (specimen, plot) in enumerate(zip(specimens, found.axes(2), strict=True)):
        for column in NEAR_TIP:
            levels = [_settled(run, column, 15.9) for run in results[number::2]][::-1]
            found.report(f"{specimen.type} {OPENING_MEASURES[column]} at 20 to 320 elements per zone", levels)
            plot.semilogx(counts[::-1], levels, ".-", label=OPENING_MEASURES[column])
        label(plot, "elements per plane-stress zone", "opening level", title=specimen.type)
