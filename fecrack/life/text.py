"""A life as it is printed."""

import math
from collections.abc import Iterator
from typing import Any

from fecrack.life.handover import COLLAPSE
from fecrack.life.start import BELOW_LIMIT, NO_CRACK, Start
from fecrack.results.summary import describe_model

RULE_NAMES = {"miner": "Miner", "double-linear": "double linear", "damage-curve": "damage curve"}
NOMINAL_WORDS = {
    "cyclic": "Neuber's rule takes the nominal strain from the cyclic curve.",
    "elastic": "Neuber's rule takes the nominal strain as elastic.",
}


def count(cycles: float | None, decimals: int = 0) -> str:
    """Four figures, which is more than any of the methods has."""
    if cycles is None or not math.isfinite(cycles):
        return "endless" if cycles == math.inf else "unknown"
    return f"{cycles:.3g}" if cycles >= 1e10 or cycles < 10 else f"{float(f'{cycles:.4g}'):,.{decimals}f}"


def verdict(outcome: str, depth: float, cycles: float, method: str, *, grew: bool = True) -> str:
    """An outcome in a sentence, with the crack's last depth, the cycles up to it, and the first stage's method."""
    where = f"after {count(cycles)} cycles, with the crack {depth:.4g} mm deep"
    if outcome == "collapsed" and not grew:
        return (
            f"The part is taken to fail {where}: the load is already past {COLLAPSE:.0%} of that which yields the "
            "ligament, so no growth is counted."
        )
    sentences = {
        NO_CRACK: f"No crack starts: {method} gives the root an endless life.",
        BELOW_LIMIT: "The load is below the notch's fatigue limit. A crack may start at the root, but stops.",
        "arrested": f"A crack starts, and arrests at a depth of {depth:.4g} mm. The part does not break.",
        "fractured": f"The part breaks {where}: Kmax reaches the toughness.",
        "collapsed": f"The part fails {where}: the load reaches {COLLAPSE:.0%} of that which yields the ligament.",
        "unbroken": f"The run ends {where}, and the part unbroken. Its life is longer than that.",
    }
    return sentences.get(outcome, f"The growth stage {outcome} {where}, so the life is not known.")


def residual_lines(description: str, stress: float, mean_shift: float) -> Iterator[str]:
    """A residual stress, and what it does to the root."""
    yield f"Residual stress: {description}."
    yield f"An elastic root would hold {round(stress)} MPa of it. The root's mean moves by {round(mean_shift):+} MPa."


def table_lines(table: dict[str, list[Any]], start: Start) -> Iterator[str]:
    """The stages, with the damage rules side by side."""
    yield f"{'Cycles':12}{'depth (mm)':>18}" + "".join(f"{name:>15}" for name in RULE_NAMES.values()) + "  method"
    for name, method, first, last, *cycles in zip(*table.values(), strict=True):
        counts = "".join(f"{count(each):>15}" for each in cycles)
        yield f"{name:12}{f'{first:.4g} to {last:.4g}':>18}{counts}  {method}"
    if (per_repeat := float(start.root.counts.sum())) > 1:
        repeats = "".join(f"{count(each / per_repeat, 1):>15}" for each in cycles)
        yield f"{'in repeats':30}{repeats}  of {per_repeat:,.0f} cycles each"
        if not start.life.short_cracks:
            yield f'The life above the table is that by rule = "{start.rule}".'
    if start.screening:
        estimates = ", ".join(f"{count(cycles)} ({name})" for name, cycles in start.screening.items())
        yield f"Cycles to a crack, by creep screening: {estimates}."


def notch_lines(start: Start) -> Iterator[str]:
    """The notch factor, the stress and strain at the root, and the fatigue limit."""
    notch, root = start.notch, start.root
    kt = f"Kt = {notch.kt:.3f}" if notch.kt < math.inf else "a sharp notch"
    yield f"{describe_model(start.case)}. Stresses and factors are on the net section."
    yield f"Notch: {kt}, and Kf = {notch.kf:.3f}, {notch.how}."
    if limits := notch.limits:
        methods = ", ".join(f"{kf:.3f} ({method})" for method, kf in limits.kf.items())
        yield f"Critical distance: a0 = {limits.critical_distance:.3g} mm, which gives Kf = {methods}."
    yield f"Largest cycle: a range of {start.stress_range:.4g} MPa, at R = {start.ratio:.3g}."
    if plain := start.life.fatigue_limit:
        lowered = " with no residual stress" if start.limit_factor < 1 else ""
        limit = start.fatigue_limit / notch.kf
        yield f"Fatigue limit: a range of {limit:.4g} MPa, if {plain:.4g} MPa is the plain limit at that R{lowered}."
    widest = root.strain_range.argmax()
    yield (
        f"At the root: a strain range of {root.strain_range[widest]:.3%}, "
        f"about a mean stress of {round(root.mean_stress[widest])} MPa."
    )
    if residual := start.residual:
        yield from residual_lines(residual.description, residual.stress, residual.mean_shift)
    yield NOMINAL_WORDS[start.nominal_strain]
