"""The strip-yield model and the cycle count against closed forms."""

import itertools

import numpy as np

import fecrack as fc
from verification.evidence import Bench, Findings, case
from verification.figures import label, mark
from verification.problems import ALUMINIUM, CONTACT_K, EFFECTIVE, LAST_CONTACT, WIDE_PLATE, last, make_case, strip_case

_FLOW = ALUMINIUM.yield_stress


@case(
    source="Dugdale's crack in an infinite sheet: ρ = c(sec − 1) and δ = 8σ0·c·ln(sec)/πE, with sec = sec(πS/2σ0).",
    assumed="nothing.",
    tolerance="1%, for some twenty bars across the zone.",
    quick=True,
)
def dugdale(bench: Bench, found: Findings) -> None:
    """The plastic zone and tip opening of a crack with no wake."""
    stresses = np.array([0.1, 0.3, 0.5, 0.7, 0.8])
    # At R = 0.99 the stretch left at minimum load is still that of the maximum.
    loads = [fc.Constant(max_stress=_FLOW * stress, ratio=0.99, until=10.001) for stress in stresses]
    results = bench.solve(strip_case(WIDE_PLATE, ALUMINIUM, load, element_size=0.001) for load in loads)
    secant = 1 / np.cos(np.pi * stresses / 2)
    pairs = {
        "plastic zone (mm)": ([last(result, "forward_zone") for result in results], 10.001 * (secant - 1)),
        "tip opening (mm)": (
            [2 * result.state["stretch"][0] for result in results],
            8 * _FLOW * 10.001 / (np.pi * ALUMINIUM.modulus) * np.log(secant),
        ),
    }
    for plot, (name, (computed, exact)) in zip(found.axes(2), pairs.items(), strict=True):
        found.close(name, computed, exact, 0.01)
        plot.semilogy(stresses, computed, label="strip yield")
        mark(plot, stresses, exact, "Dugdale")
        label(plot, "S/σ0", name)


@case(
    source="Budiansky and Hutchinson (1978): 0.557 in small-scale yielding at R = 0 (recalled).",
    assumed="nothing.",
    tolerance="0.01, at every length of advance.",
    quick=True,
)
def budiansky_hutchinson(bench: Bench, found: Findings) -> None:
    """Steady closure in small-scale yielding, as the advance is refined."""
    counts, load = [5, 20, 80, 320], fc.ConstantK(max_k=10, until=303)
    plate = fc.Specimen("M(T)", 2000, 300)
    results = bench.solve(strip_case(plate, ALUMINIUM, load, elements_per_zone=count) for count in counts)
    plot = found.axes()
    for name, column in (("contact-K", CONTACT_K), ("contact-COD", LAST_CONTACT)):
        levels = [last(result, column) for result in results]
        found.near(f"{name} at {counts} advances per zone", levels, 0.557, 0.01)
        plot.semilogx(counts, levels, ".-", label=name)
    plot.axhline(0.557, color="black", ls=":", label="Budiansky and Hutchinson")
    label(plot, "advances per plastic zone", "opening level", ylim=(0.53, 0.58))


@case(
    source="Newman's 1984 equation, as others restate it; Newman (2000), Figure 3, where contact-K and contact-COD "
    "agree under constant amplitude.",
    assumed="a crack grown from 10 to 20 mm in a wide plate.",
    tolerance="0.04 for α 2 and 3: the equation is a fit to another program with coarser bars. 0.02 between the "
    "two measures, for “essentially the same”.",
    quick=True,
)
def newman_equation(bench: Bench, found: Findings) -> None:
    """Constant amplitude for R from −1 to 0.7 and Smax/σ0 from 0.1 to 0.4.

    At α 1 the equation lies below Budiansky and Hutchinson's exact level, so the model lies above it.
    """
    ratios, stresses = [-1, -0.5, 0, 0.35, 0.7], [0.1, 0.2, 0.4]
    for plot, constraint in zip(found.axes(3), (1, 2, 3), strict=True):
        grid = list(itertools.product(stresses, ratios))
        loads = [fc.Constant(max_stress=_FLOW * stress, ratio=ratio, until=20) for stress, ratio in grid]
        results = bench.solve(
            strip_case(WIDE_PLATE, ALUMINIUM, load, constraint=constraint, elements_per_zone=4) for load in loads
        )
        levels, by_cod = (
            np.reshape([last(result, column) for result in results], (3, -1)) for column in (CONTACT_K, LAST_CONTACT)
        )
        fitted = np.reshape([fc.newman_opening(ratio, stress, constraint) for stress, ratio in grid], (3, -1))
        gaps = levels - fitted
        if constraint == 1:
            found.report("α 1: least and largest excess over the equation", [gaps.min(), gaps.max()])
        else:
            found.at_most(f"α {constraint}: largest difference from the equation", np.abs(gaps).max(), 0.04)
        difference = np.abs(levels - by_cod)[1].max()
        found.at_most(f"α {constraint}: contact-K against contact-COD at Smax/σ0 = 0.2", difference, 0.02)
        for row, stress in enumerate(stresses):
            plot.plot(ratios, fitted[row], color=f"C{row}", lw=1, label=f"Smax/σ0 = {stress}")
            plot.plot(ratios, levels[row], "o", color=f"C{row}")
        label(plot, "R (lines: equation; dots: model)", "opening level", title=f"α = {constraint}", ylim=(0.1, 0.8))


@case(
    source="the integral of Paris's law in a wide plate, N = 2(a₁^−½ − a₂^−½)/(C·(U·ΔS·√π)³), at the run's mean U.",
    assumed="C = 1e-7 mm/cycle and an exponent of 3.",
    tolerance="1%, over the span in which closure has settled.",
    quick=True,
)
def constant_amplitude_life(bench: Bench, found: Findings) -> None:
    """Cycle counts of both models against the closed-form life."""
    law, load = fc.Growth(coefficient=1e-7, exponent=3), fc.Constant(max_stress=110, ratio=0.1, until=20)
    models = ("fe", "strip-yield")
    results = bench.solve(make_case(WIDE_PLATE, ALUMINIUM, load, growth=law, type=model) for model in models)
    plot = found.axes()
    for model, result in zip(models, results, strict=True):
        settled = result["crack_length"] > 14
        lengths, cycles = result["crack_length"][settled], result["cycles"][settled] - result["cycles"][settled][0]
        stress_range = 110 * (1 - result[EFFECTIVE][settled].mean())
        exact = 2 * (lengths[0] ** -0.5 - lengths**-0.5) / (1e-7 * (stress_range * np.sqrt(np.pi / 1000)) ** 3)
        found.close(f"{model}: cycles from 14 to 20 mm", cycles[-1], exact[-1], 0.01)
        plot.plot(cycles, lengths, label=model)
        mark(plot, exact[:: len(exact) // 6], lengths[:: len(exact) // 6], "closed form" if model != "fe" else None)
    label(plot, "cycles", "crack_length")
