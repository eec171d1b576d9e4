"""Blocks and sequences against the literal path, which applies each cycle on its own."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

import fecrack as fc
from verification.evidence import Bench, Findings, case
from verification.figures import label
from verification.problems import ALUMINIUM, EASIGROW, PLATE, last, random_cycles, strip_case, with_model

_SOURCE = 'the literal path (`path = "plain"`), which the tests hold to a model that shares no code with it.'
# Rows of α, R and the factor of an overload that leaves the tip 5 to 8% of the peak.
_NEAR_ARREST = ((1, 0, 1.9), (1, 0.1, 1.8), (1.5, 0.3, 1.9), (2, 0.5, 1.8))


def _warns_of_arrest(result: fc.Result) -> bool:
    return any("edge of arrest" in warning for warning in result.warnings)


def _against_literal(bench: Bench, found: Findings, cases: Mapping[str, fc.Case], plot: Any) -> None:
    """Each default life over the literal one."""
    literal = bench.solve(with_model(each, path="plain") for each in cases.values())
    default = bench.solve(cases.values())
    for name, exact, ours in zip(cases, literal, default, strict=True):
        cycles = last(exact, "cycles")
        found.close(f"{name}: cycles", last(ours, "cycles"), cycles, 0.05)
        (line,) = plot.plot(exact["cycles"] / cycles, exact["crack_length"], lw=1, label=name)
        plot.plot(ours["cycles"] / cycles, ours["crack_length"], "--", lw=1, color=line.get_color())
    label(plot, "cycles over the literal life (dashed: default)", "crack_length")


@case(
    source="the same load written as a block. A constant stage is held to the literal path, and so are the overloads "
    "at α 2; the others are held to the default path, since their delays run to a million cycles.",
    assumed="an aluminium M(T), from 10 to 13 mm at 150 MPa, or at 80 MPa with an overload at 11 mm; Paris's law with "
    "2e-7 mm/cycle and an exponent of 3.2.",
    tolerance="3% in life. The looser bound for the overload of 2 at α 1 was set after seeing that run.",
)
def one_life(bench: Bench, found: Findings) -> None:
    """A strip-yield life under `constant` and `overload` stages, against that of the same cycles in a block.

    The runs near arrest leave the tip 5 to 8% of the peak. At α 1 and R = 0, an overload of 2 leaves it under 1%, and
    the delay is billions of cycles. The fourth decimal of the level then moves the life by more than 3%, so neither
    way of writing it can be trusted, and both must warn.
    """
    law, plots = fc.Growth(coefficient=2e-7, exponent=3.2), found.axes(2)

    def block(cycles: Any, stress: float) -> fc.Block:
        return fc.Block(cycles=cycles, max_stress=stress, until=13)

    def lives(alpha: float, path: str, stages: list[Any], blocks: list[Any]) -> list[fc.Result]:
        ways = (stages, "tuned"), (blocks, path)
        return bench.solve(
            strip_case(PLATE, ALUMINIUM, *load, growth=law, constraint=alpha, path=way) for load, way in ways
        )

    def overloaded(alpha: float, ratio: float, factor: float) -> list[fc.Result]:
        before = fc.Constant(max_stress=80, ratio=ratio, until=11)
        rows = block([[factor, ratio, 1], [1, ratio, 1e12]], 80 * factor)
        stages = [before, fc.Overload(factor=factor), fc.Constant(until=13)]
        return lives(alpha, "plain" if alpha == 2 else "tuned", stages, [before, rows])

    def compare(what: str, pairs: list[list[fc.Result]], plot: Any, against: Any, name: str) -> None:
        staged, counted = np.array([[last(each, "cycles") for each in pair] for pair in pairs]).T
        found.close(what, staged, counted, 0.03)
        plot.plot(against, staged / counted, "o-", label=name)

    ratios = (-1, -0.5, 0, 0.3, 0.5, 0.6, 0.7, 0.8)
    for alpha in (1, 2, 3):
        stages = [fc.Constant(max_stress=150, ratio=ratio, until=13) for ratio in ratios]
        blocks = [block([[1, ratio, 1]], 150) for ratio in ratios]
        pairs = [lives(alpha, "plain", [stage], [rows]) for stage, rows in zip(stages, blocks, strict=True)]
        compare(f"α {alpha}, R from −1 to 0.8: cycles", pairs, plots[0], ratios, f"α {alpha}")
    for alpha, ratio, top in ((1, 0, 1.9), (1, -1, 2), (2, 0, 2), (3, 0, 2), (2, 0.5, 1.6), (3, 0.5, 2)):
        factors, name = np.linspace(1.2, top, 3).tolist(), f"α {alpha}, R = {ratio:g}".replace("-", "−")
        pairs = [overloaded(alpha, ratio, factor) for factor in factors]
        compare(f"{name}, overloads from 1.2 to {top:g}: cycles", pairs, plots[1], factors, name)
    gaps = []
    for stress, (constraint, ratio, factor) in product((60, 75, 90, 105), _NEAR_ARREST):
        first = fc.Constant(max_stress=stress, ratio=ratio, until=11)
        (before,) = bench.solve([strip_case(PLATE, ALUMINIUM, first, growth=law, constraint=constraint)])
        rows = [[1, ratio, round(last(before, "cycles"))], [factor, ratio, 1], [1, ratio, 1e12]]
        staged = [first, fc.Overload(factor=factor), fc.Constant(until=13)]
        pair = lives(constraint, "tuned", staged, [block(rows, stress * factor)])
        gaps.append(100 * abs(last(pair[0], "cycles") / last(pair[1], "cycles") - 1))
    what = f"near arrest, from 60 to 105 MPa, as one block: largest of {len(gaps)} differences (%)"
    found.at_most(what, max(gaps), 3, digits=1)
    pair = overloaded(1, 0, 2)
    found.report(
        "α 1, R = 0, overload of 2: cycles of the stage and the block", [last(r, "cycles") for r in pair], digits=0
    )
    gap = 100 * abs(last(pair[0], "cycles") / last(pair[1], "cycles") - 1)
    found.at_most("their difference (%)", gap, 3, digits=0, known=50)
    warned = sum(map(_warns_of_arrest, pair))
    found.at_least("of those two runs, the number that warn", warned, 2, digits=0)
    label(plots[0], "R", "life of the stage over that of the block")
    label(plots[1], "overload factor", "life of the stage over that of the block")


@case(
    source=_SOURCE,
    assumed="an aluminium M(T) at a peak of 100 MPa, from 10 to 13 mm; α 1; Paris's law with 1e-7 mm/cycle and an "
    "exponent of 3.",
    tolerance="5% in life.",
)
def blocks_cycle_by_cycle(bench: Bench, found: Findings) -> None:
    """Strip-yield lives under frequent and rare underloads and overloads."""
    blocks: dict[str, Any] = {
        **{f"underload every {count:,}": [[1, -1, 1], [1, 0.5, count]] for count in (20, 200, 20_000)},
        **{f"1.43 overload every {count:,}": [[1, 0, 1], [0.7, 0, count]] for count in (10, 1000, 50_000)},
        "1.67 overload every 100": [[1, 0, 1], [0.6, 0, 100]],
        "two means by turns": [[1, 0.85, 3], [0.7, 0.2, 4]],
        "50 random cycles": random_cycles(50),
    }
    law = fc.Growth(coefficient=1e-7, exponent=3)
    cases = {
        name: strip_case(PLATE, ALUMINIUM, fc.Block(cycles=cycles, max_stress=100, until=13), growth=law)
        for name, cycles in blocks.items()
    }
    _against_literal(bench, found, cases, found.axes())


@case(
    source=f"{_SOURCE} Test sequences and the AA7050-T7451 rate table of Easigrow (Easigrow/easigrow, MIT).",
    assumed="an M(T) 100 mm wide, from 5 mm over 25 nominal plastic zones or so; E 71.7 GPa, a flow stress of "
    "490 MPa and α 2; the table's column for R = 0.8 as ΔKeff.",
    tolerance="5% in life.",
)
def sequences_cycle_by_cycle(bench: Bench, found: Findings) -> None:
    """Strip-yield lives over stretches of three test sequences, at two loads."""
    table, *files = (bench.data_file(f"easigrow/{name}", "Easigrow") for name in ("barter14.dadn", *EASIGROW))
    law, alloy = fc.Growth("table", file=str(table)), fc.Material(71_700, yield_stress=490)
    for stress, plot in zip((18, 30), found.axes(2), strict=True):
        end = 5 + 25 * 5 * np.square(stress / 490)
        cases = {
            f"{file.stem} at {stress} MPa": strip_case(
                fc.Specimen("M(T)", 100, 5),
                alloy,
                fc.Sequence(file=str(file), max_stress=stress, until=end),
                growth=law,
                constraint=2,
            )
            for file in files
        }
        _against_literal(bench, found, cases, plot)
