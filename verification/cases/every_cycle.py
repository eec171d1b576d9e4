"""Blocks and sequences against the literal path, which applies each cycle on its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import fecrack as fc
from verification.evidence import Bench, Findings, case
from verification.figures import label
from verification.problems import ALUMINIUM, EASIGROW, PLATE, last, random_cycles, strip_case, with_model

_SOURCE = 'the literal path (`path = "plain"`), which the tests hold to a model that shares no code with it.'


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
