"""Time per cycle against a general finite-element code, at the same accuracy."""

import itertools
import platform
import re
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import fecrack as fc
from fecrack.analysis.cores import usable_cores
from fecrack.arrays import Floats
from fecrack.meshing import conforming
from verification import calculix
from verification.costs import cost_of
from verification.evidence import Bench, Findings, Skipped, benchmark
from verification.figures import histories, mark
from verification.lean import lean_mesh
from verification.problems import ALUMINIUM, FIRST_NODE, PLATE, PUBLISHED_SHED, last, make_case, sheet, with_model

_PERFECTLY_PLASTIC = ALUMINIUM.replace(tangent_modulus=0)
_GAP = "tip_opening_um"
_GAP_SHARE, _LEVEL = 0.02, 0.01
_REACHES, _STEPS, _FINE_REACH, _FINE_STEPS = (2, 4, 6, 8, 12), (1, 2, 3, 4, 6), 24, 24
_LAST_INCREMENTS = 25


class _Deck(NamedTuple):
    cells: int
    reach: int
    steps: int


def _processor() -> str:
    facts = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", facts.read_text()) if facts.exists() else None
    return name[1] if name else platform.processor() or platform.machine()


def _on_lean_mesh(case: fc.Case, reach: int, steps: int) -> fc.Result:
    with lean_mesh(reach):
        return fc.run(with_model(case, mesh="conforming", steps=steps), threads=1)


def _errors(gaps: Floats, level: float, fine: fc.Result) -> tuple[float, float]:
    return float(np.abs(gaps / fine[_GAP] - 1).max()), abs(level - last(fine, FIRST_NODE))


def _leanest(case: fc.Case, fine: fc.Result) -> _Deck:
    """The deck with the fewest cells times load steps, of those with whose steps fecrack is accurate on both meshes."""
    cells = {}
    for reach in _REACHES:
        with lean_mesh(reach):
            cells[reach] = len(fc.export_mesh(case).mesh.cells)
    decks = [_Deck(cells[reach], reach, steps) for reach, steps in itertools.product(_REACHES, _STEPS)]
    for deck in sorted(decks, key=lambda deck: deck.cells * (2 * deck.steps + 1)):
        runs = _on_lean_mesh(case, deck.reach, deck.steps), fc.run(with_model(case, steps=deck.steps))
        errors = [_errors(result[_GAP], last(result, FIRST_NODE), fine) for result in runs]
        if np.less_equal(errors, (_GAP_SHARE, _LEVEL)).all():
            break
    return deck


@benchmark(
    source="CalculiX, on the leanest deck that is accurate enough. Accuracy is judged against fecrack on a wide fixed "
    "mesh of the same tip elements, with 24 steps.",
    assumed="the specimen and tip elements of examples/published_shed.toml, perfectly plastic, at a constant Kmax of "
    "30 MPa√m. The decks tried are quadtrees whose hanging nodes are held by equations, with 2 to 12 cells of each "
    "size round the path and 1 to 6 steps in a half cycle. fecrack takes the same steps on its own mesh.",
    tolerance="the first node's opening displacement within 2% in every cycle, and its last opening level within 0.01. "
    "The ratios have no target.",
)
def calculix_speed(bench: Bench, found: Findings) -> None:
    """Time per cycle against CalculiX in plane stress, for a short run and a long one.

    This favours CalculiX. It finds an opening level only in its last loading, which is cut into 25 increments, while
    fecrack finds one in every cycle. A deck must be fine along the whole path, so its cost per cycle grows with the
    length of the run. The deck is chosen by fecrack's error on it, so CalculiX's own can lie just past the tolerance.
    """
    if not calculix.available():
        raise Skipped(calculix.MISSING)
    found.report("machine", f"{_processor()}, {usable_cores()} cores")
    size = PUBLISHED_SHED.model.element_size or np.nan
    for cycles, plot in zip((12, 120), found.axes(2), strict=True):
        load = fc.ConstantK(max_k=30, until=PLATE.notch + (cycles - 0.01) * size)
        case = make_case(PLATE, _PERFECTLY_PLASTIC, load, element_size=size, release="min")
        fine = _on_lean_mesh(case, _FINE_REACH, _FINE_STEPS)
        cells, reach, steps = _leanest(case, fine)
        case = with_model(case, steps=steps)
        ours = cost_of(case, repeats=5)
        with lean_mesh(reach):
            theirs = calculix.closure_run(case, bench.scratch, _LAST_INCREMENTS)
        found.report(f"{cycles} cycles: the deck's cells, and steps", [cells, steps], digits=0)
        found.report("seconds per cycle: CalculiX, fecrack", [theirs.seconds_per_cycle, ours.per_cycle], digits=4)
        found.report(f"{cycles} cycles: times as fast", theirs.seconds_per_cycle / ours.per_cycle, digits=0)
        gaps, levels = zip(
            _errors(theirs.tip_opening_um, theirs.opening, fine),
            _errors(ours.result[_GAP], last(ours.result, FIRST_NODE), fine),
            strict=True,
        )
        found.at_most("relative error in the displacement: CalculiX, fecrack", gaps, _GAP_SHARE, known=0.03)
        found.at_most("error in the level: CalculiX, fecrack", levels, _LEVEL)
        mark(plot, ours.result["crack_length"], theirs.tip_opening_um, "CalculiX")
        histories(plot, {"fecrack": ours.result}, _GAP)


@benchmark(
    source="CalculiX on one thread, with the same tip elements, layers and load steps.",
    assumed="[the standard sheet](verification.md#shared-inputs), four zones thick and perfectly plastic, for 20 "
    "cycles with four layers. Both decks have four cells of each size round the path, as fecrack's own mesh has; an "
    "export has eight. Each B-bar brick is two of CalculiX's elements.",
    tolerance="50 times on the conforming deck, with the first node's opening displacement within 2% in every cycle. "
    "The aim is 75 times on the deck with hanging nodes.",
)
def calculix_speed_3d(bench: Bench, found: Findings) -> None:
    """Time per cycle against CalculiX in three dimensions.

    The second deck saves cells by leaving nodes hanging, held by equations, so it is the fair one to quote.
    """
    if not calculix.available():
        raise Skipped(calculix.MISSING)
    case = sheet(4, zones=1, layers=4).replace(material=_PERFECTLY_PLASTIC)
    ours = cost_of(case, repeats=3)
    found.report("fecrack: seconds per cycle", ours.per_cycle)
    for name, mesh in ("conforming", mock.patch.object(conforming, "_RING_CELLS", 2)), ("hanging-node", lean_mesh(4)):
        with mesh:
            bricks = calculix.brick_deck(case, deck := bench.scratch / "timed.inp")
        gaps, seconds = calculix.peak_gaps(deck, bricks)
        found.report(f"{name} deck: bricks, seconds per cycle", f"{len(bricks.mesh.cells):,}, {seconds:.2f}")
        if name == "conforming":
            found.at_least(f"{name} deck: times as fast", seconds / ours.per_cycle, 50, digits=0)
        else:
            found.aim_at_least(f"{name} deck: times as fast", seconds / ours.per_cycle, 75, digits=0)
        found.close(f"{name} deck: mean opening at maximum load (µm)", ours.result[_GAP], gaps, _GAP_SHARE)
