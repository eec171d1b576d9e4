"""McClung, "Analysis of fatigue crack closure during simulated threshold testing"."""

import math
from collections.abc import Mapping

import numpy as np

import fecrack as fc
from fecrack.results.columns import OPENING_MEASURES
from verification.evidence import Bench, Findings, case
from verification.figures import histories, label, mark
from verification.problems import (
    ALUMINIUM,
    CONTACT_K,
    EFFECTIVE,
    FIRST_NODE,
    LAST_CONTACT,
    PUBLISHED_SHED,
    TITANIUM,
    WHOLE_SHED,
    last,
    strip_case,
    with_model,
)

_NEAR_THRESHOLD = 5.5
_FIGURE_4_ASSUMED = "a 10 mm notch and 0.098 mm elements (examples/published_shed.toml); the paper gives neither."
_SCALED_ASSUMED = "his Figure 5 specimen, scaled; a precrack from 0.68 of the starting length."


@case(
    source="McClung, Figure 4: first-node opening of 0.48 before the shed and 0.64 at 16.5 mm; constant amplitude "
    "at 0.3σ0 slightly above that at 0.4σ0.",
    assumed=_FIGURE_4_ASSUMED,
    tolerance="0.02 and 0.03, as the mesh is assumed and the first node depends on it.",
    quick=True,
)
def mcclung_figure_4(bench: Bench, found: Findings) -> None:
    """The finite-element shed of an aluminium M(T) from ΔK = 38 MPa√m."""
    steady = [PUBLISHED_SHED.replace(load=fc.Constant(max_stress=part * 430, until=16.5)) for part in (0.4, 0.3)]
    shed, high, low = bench.solve([PUBLISHED_SHED, *steady])
    found.near("before the shed", shed.at(14)[FIRST_NODE], 0.48, 0.02)
    found.near("at 16.5 mm", last(shed, FIRST_NODE), 0.64, 0.03)
    found.rising("at 16.5 mm: 0.4σ0, 0.3σ0, shed", [last(result, FIRST_NODE) for result in (high, low, shed)], 0.005)
    mark(plot := found.axes(), [14, 16.5], [0.48, 0.64], "McClung")
    histories(plot, {"shed": shed, "constant 0.4σ0": high, "constant 0.3σ0": low}, FIRST_NODE)


@case(
    source="McClung's text: on the same mesh scaled to ΔK0 = 27, 38 and 55 MPa√m the rise grows with ΔK0, and "
    "closure is discontinuous only at the highest.",
    assumed=_FIGURE_4_ASSUMED,
    tolerance="a trend: steps of more than 0.02, well above the scatter between advances.",
    quick=True,
)
def mcclung_scaled(bench: Bench, found: Findings) -> None:
    """The same shed rate on specimens of half and about twice the size."""

    def scaled(size: float) -> fc.Case:
        load = (fc.Constant(max_stress=172, until=14 * size), fc.Shed(gradient=-0.08, until=16.5 * size))
        model = PUBLISHED_SHED.model.replace(element_size=size * 50 / 512)
        return fc.Case(fc.Specimen("M(T)", 100 * size, 10 * size), ALUMINIUM, load, model)

    results = bench.solve(scaled(size) for size in (0.5, 1, 2.1))
    rises = [last(result, FIRST_NODE) - result[FIRST_NODE][result["stage"] == 1][-1] for result in results]
    found.rising("rise in first-node opening", rises, 0.02)
    touching = [(result.snapshots[-1].pressures > 0).astype(int) for result in results]
    patches = [(np.diff(contact, axis=1) < 0).sum(axis=1).max() for contact in touching]
    found.at_most("most separate patches of contact in the last cycle, at 27 and 38", patches[:2], 1, digits=0)
    found.at_least("the same at 55", patches[2], 2, digits=0)
    plot = found.axes()
    for result in results:
        depths = result["crack_length"] / result.case.specimen.shape.back
        plot.plot(depths, result[FIRST_NODE], label=f"ΔK0 = {result['delta_k'].max():.0f} MPa√m")
    label(plot, "2a/W", FIRST_NODE)


def _rise_fall_rise(result: fc.Result, column: str = CONTACT_K) -> tuple[float, float, float, float]:
    """A level before the shed, at its early peak, at the lowest after that, and at the end."""
    levels = result[column][result["stage"] == 2]
    ranges = result["delta_k"][result["stage"] == 2]
    peak = int(np.argmax(np.where(ranges > ranges[0] / 2, levels, 0)))
    return result[column][result["stage"] == 1][-1], levels[peak], levels[peak:].min(), levels[-1]


@case(
    source="McClung, Figure 5: both models rise sharply and are close where they overlap; strip yield then falls "
    "slightly and rises again near ΔK = 4.4 MPa√m.",
    assumed="a 1.3 mm notch (examples/whole_shed.toml).",
    tolerance="trends: a rise of 0.1, a fall of 0.01 and a second rise of 0.05. 0.05 between the measures that he "
    "compared, first node and contact-K, on average over the first 18% of growth (the span of his Figure 4).",
    quick=True,
)
def whole_shed(bench: Bench, found: Findings) -> None:
    """Both models along a whole shed of Ti-6Al-4V, from ΔK = 30.4 to 4.4 MPa√m.

    His trends are checked in contact-K, the measure that he used. It goes on rising once the faces stay propped,
    and the effective level does not. That leaves almost no late rise by strip yield, and two thirds of it on the
    default mesh.
    """
    fe, strip = bench.solve([WHOLE_SHED, with_model(WHOLE_SHED, type="strip-yield")])
    for name, result in (("FE", fe), ("strip yield", strip)):
        before, peak, trough, end = _rise_fall_rise(result)
        found.report(f"{name}: contact-K before the shed, at its peak, trough and end", [before, peak, trough, end])
        found.at_least(f"{name}: early rise", peak - before, 0.1)
        found.at_least(f"{name}: fall", peak - trough, 0.01)
        found.at_least(f"{name}: late rise", end - trough, 0.05)
        felt = _rise_fall_rise(result, EFFECTIVE)
        found.report(f"{name}: effective level before the shed, at its peak, trough and end", felt)
        found.report(f"{name}: late rise in the effective level", felt[3] - felt[2])
        found.near(f"{name}: last contact at the end (faces never part)", last(result, LAST_CONTACT), 1, 0.001)
        found.report(f"{name}: remote closure from a (mm)", result.headline()["remote_closure_from"] or math.nan)
    overlap = np.linspace(1.9, 1.18 * 1.9, 50)
    gaps = [strip.at(length)[CONTACT_K] - fe.at(length)[FIRST_NODE] for length in overlap]
    found.near("strip-yield contact-K minus FE first node, mean over the overlap", np.mean(gaps), 0, 0.05)
    comparison = fc.compare({"FE": fe, "strip yield": strip})
    gap = comparison.differences["strip yield"][comparison.x > 1.9]
    found.report(
        "strip yield minus FE in the effective level: least, mean, largest", [gap.min(), gap.mean(), gap.max()]
    )
    plot = found.axes()
    plot.figure.set_size_inches(8, 4)
    for colour, (name, result) in zip(("C0", "C1"), comparison.results.items(), strict=True):
        plot.plot(result["crack_length"], result[EFFECTIVE], color=colour, lw=2, label=f"{name}, effective")
        for column, style in ((CONTACT_K, "--"), (LAST_CONTACT, ":")):
            named = f"{name}, {OPENING_MEASURES[column]}"
            plot.plot(result["crack_length"], result[column], style, color=colour, lw=1, label=named)
    ranges = [30, 20, 15, 10, 7, 5]
    plot.secondary_xaxis("top").set(
        xticks=[fe.at(delta_k=each)["crack_length"] for each in ranges], xticklabels=ranges, xlabel="ΔK (MPa√m)"
    )
    label(plot, "crack_length", "opening load / maximum load", ylim=(0.3, 1.02))


def _shed(size: float, stress: float, gradient: float = -0.8, flow: float = 930, end: float = 5.5) -> fc.Case:
    """A strip-yield shed from 2a/W = 0.3 and a maximum `stress`, on his specimen `size` times as large."""
    load = fc.Constant(max_stress=stress, until=1.9 * size), fc.Shed(gradient=gradient, until_delta_k=end)
    return strip_case(fc.Specimen("M(T)", 12.7 * size, 1.3 * size), TITANIUM.replace(yield_stress=flow), *load)


def _stress_for(delta_k: float, size: float) -> float:
    return delta_k / (fc.Specimen("M(T)", 12.7 * size, 1.3 * size).handbook_k(1.9 * size) * 12.7 * size)


@case(
    source="McClung, Figure 6: from ΔK0 = 35.3 MPa√m a sharp rise, a fall and a second rise; from 11.8 a small "
    "rise and no second one.",
    assumed="a 1.3 mm notch, and 23.5 MPa√m for the middle run.",
    tolerance="trends: a second rise is one of more than 0.05, and none is less than 0.01.",
    quick=True,
)
def mcclung_figure_6(bench: Bench, found: Findings) -> None:
    """Strip-yield sheds from three stresses, in contact-K."""
    starts = (11.8, 23.5, 35.3)
    results = bench.solve(_shed(1, _stress_for(start, 1), end=4.4) for start in starts)
    before, peak, trough, end = np.transpose([_rise_fall_rise(result) for result in results])
    found.rising("early rise", peak - before, 0.02)
    found.at_most("late rise from 11.8", end[0] - trough[0], 0.01)
    found.at_least("late rise from 35.3", end[2] - trough[2], 0.05)
    felt = np.array([_rise_fall_rise(result, EFFECTIVE) for result in results])
    found.report("late rise of each in the effective level", felt[:, 3] - felt[:, 2])
    histories(found.axes(), {f"ΔK0 = {k} MPa√m": result for k, result in zip(starts, results, strict=True)}, CONTACT_K)


def _steady_level(bench: Bench) -> float:
    """The level of a crack that has seen nothing but the near-threshold ΔK."""
    load = fc.ConstantK(delta_k=_NEAR_THRESHOLD, until=5.3)
    return last(bench.solve([strip_case(fc.Specimen("M(T)", 25.4, 5), TITANIUM, load)])[0])


@case(
    source="McClung, Figure 7: the opening level at ΔK = 5.5 MPa√m is within a few percent of constant amplitude "
    "for small ΔK0 and nears 1 as ΔK0 nears 44, whether size or stress raises it.",
    assumed=_SCALED_ASSUMED,
    tolerance="0.03 for “a few percent”, at least 0.9 for “near 1”, and 0.05 between sizes.",
)
def mcclung_figure_7(bench: Bench, found: Findings) -> None:
    """Near-threshold closure against the starting ΔK, for three sizes of specimen."""
    starts, sizes = [8, 11, 16, 22, 27, 33, 38, 44], (2, 4, 8)
    results = bench.solve(_shed(size, _stress_for(start, size)) for size in sizes for start in starts)
    levels, felt = (
        np.reshape([last(run, name) for run in results], (len(sizes), -1)) for name in (CONTACT_K, EFFECTIVE)
    )
    steady = _steady_level(bench)
    found.near("from ΔK0 = 8, against constant amplitude", levels[:, 0], steady, 0.03)
    found.at_least("from ΔK0 = 44", levels[:, -1], 0.9)
    found.at_most("largest spread between sizes at one ΔK0", np.ptp(levels, axis=0).max(), 0.05)
    found.report("the effective level at each ΔK0, in the middle size", felt[1])
    plot = found.axes()
    plot.plot(starts, felt[1], "k.--", label="effective level")
    for size, curve in zip(sizes, levels, strict=True):
        plot.plot(starts, curve, ".-", label=f"W = {12.7 * size:g} mm")
    plot.axhline(steady, color="black", ls=":", label="constant amplitude")
    label(plot, "ΔK0 (MPa√m)", "contact-K opening at ΔK = 5.5 MPa√m")


@case(
    source="McClung, Figures 8 and 9: the artefact appears at a lower ΔK0 in a weaker material and in a faster "
    "shed, and in the end even at E647's rate.",
    assumed=f"{_SCALED_ASSUMED} A weaker material of half the strength. The onset is taken where the level is 0.1 "
    "above constant amplitude.",
    tolerance="a trend: onsets more than 2 MPa√m apart.",
)
def mcclung_figures_8_9(bench: Bench, found: Findings) -> None:
    """The starting ΔK at which the artefact sets in, in contact-K, by strength and by shed rate."""
    starts, steady = np.geomspace(7, 56, 10), _steady_level(bench)
    variants: Mapping[str, tuple[float, float]] = {
        "930 MPa, −0.8/mm": (930, -0.8),
        "465 MPa, −0.8/mm": (465, -0.8),
        "465 MPa, −0.24/mm": (465, -0.24),
        "465 MPa, −0.08/mm": (465, -0.08),
    }
    plot, onsets = found.axes(), []
    for name, (flow, gradient) in variants.items():
        results = bench.solve(_shed(16, _stress_for(start, 16), gradient, flow) for start in starts)
        levels = np.array([last(result, CONTACT_K) for result in results])
        onsets.append(float(np.interp(steady + 0.1, np.maximum.accumulate(levels), starts, right=np.nan)))
        found.report(f"{name}: largest rise in the effective level", max(map(last, results)) - steady)
        plot.plot(starts, levels, ".-", label=name)
    found.rising("onset (MPa√m) at 465 and 930 MPa", [onsets[1], onsets[0]], 2, digits=1)
    found.rising("onset (MPa√m) at −0.8, −0.24 and −0.08/mm", onsets[1:], 2, digits=1)
    label(plot, "ΔK0 (MPa√m)", "contact-K opening at ΔK = 5.5 MPa√m")


@case(
    source="McClung, Figure 1 (tests of Sheldon, Bain and Donald on Ti-6Al-4V at R = 0.1): the threshold is "
    "unchanged until the starting Kmax passes about 20 MPa√m and then rises, more at −0.8/mm than at −0.4/mm.",
    assumed="a 50.8 mm C(T), α 2, and all the rate constants: Newman's law with 1e-8 mm/cycle, an exponent of "
    "3.5 and an intrinsic threshold of 2 MPa√m.",
    tolerance="trends: “unchanged” is within 5%, and a rise is more than 0.1 MPa√m.",
)
def apparent_threshold(bench: Bench, found: Findings) -> None:
    """The measured threshold against the starting Kmax and the shed rate.

    At α 2 the faces still part at the threshold, so contact-K would give the same values. At α 1 they stay propped
    after a high start, and contact-K overstates the threshold.
    """
    law = fc.Growth("newman", coefficient=1e-8, exponent=3.5, threshold=2)
    starts, plot, thresholds = [11, 15, 20, 27, 35, 44], found.axes(), {}
    for gradient in (-0.4, -0.8):
        loads = [
            (fc.ConstantK(max_k=start, ratio=0.1, until=15), fc.Shed(gradient=gradient, until_delta_k=2.5))
            for start in starts
        ]
        specimen = fc.Specimen("C(T)", 50.8, 12.7)
        results = bench.solve(
            strip_case(specimen, TITANIUM, *load, growth=law, constraint=2, elements_per_zone=8) for load in loads
        )
        thresholds[gradient] = values = [result.threshold or math.nan for result in results]
        found.close(f"{gradient}/mm: threshold from Kmax = 15, against 11", values[1], values[0], 0.05)
        found.rising(f"{gradient}/mm: threshold from Kmax = 20, 35 and 44", [values[2], *values[4:]], 0.1, digits=2)
        found.report(f"{gradient}/mm: all six thresholds", values, digits=2)
        plot.plot(starts, values, ".-", label=f"{gradient}/mm, α 2")
    for measure, style in (("effective", "k.-"), ("contact-k", "k:")):
        growth = law.replace(measure=measure)
        runs = bench.solve(with_model(each.case.replace(growth=growth), constraint=1) for each in results)
        values = [run.threshold or math.nan for run in runs]
        found.report(f'−0.8/mm at α 1, with measure = "{measure}"', values, digits=2)
        plot.plot(starts, values, style, label=f"−0.8/mm, α 1, {measure}")
    found.rising("from Kmax = 44, at −0.4 and −0.8/mm", [values[-1] for values in thresholds.values()], 0.1, digits=2)
    label(plot, "starting Kmax (MPa√m)", "apparent threshold (MPa√m)")
