"""Speed and memory. Nothing here runs side by side with anything else."""

import functools
import platform
import re
from pathlib import Path

import numpy as np

import fecrack as fc
from fecrack.analysis.cores import usable_cores
from fecrack.analysis.simulation import Simulation
from verification import calculix
from verification.costs import alternating_seconds, command_seconds, cost_of, timed
from verification.evidence import Bench, Findings, Skipped, case
from verification.figures import histories, mark
from verification.problems import (
    ALUMINIUM,
    EASIGROW,
    EFFECTIVE,
    EXAMPLES,
    FIRST_NODE,
    NEAR_TIP,
    NEWMAN_ALLOY,
    NEWMAN_ASSUMED,
    NEWMAN_PLATE,
    PLATE,
    PUBLISHED_SHED,
    WHOLE_SHED,
    largest_gap,
    last,
    make_case,
    newman_shed,
    random_cycles,
    sheet,
    strip_case,
    whole_shed_to,
    with_model,
)

benchmark = functools.partial(case, page="benchmarks")

_PERFECTLY_PLASTIC = PUBLISHED_SHED.replace(material=ALUMINIUM.replace(tangent_modulus=0))


@functools.cache
def _calculix_shed(folder: Path) -> calculix.Closure:
    """Solved once for all the benchmarks that cite it."""
    return calculix.closure_run(_PERFECTLY_PLASTIC, folder)


def _processor() -> str:
    facts = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", facts.read_text()) if facts.exists() else None
    return name[1] if name else platform.processor() or platform.machine()


@benchmark(
    source="CalculiX on the exported deck, with the same tip elements and load steps.",
    assumed="examples/published_shed.toml, perfectly plastic.",
    tolerance="200 times, at equal accuracy: the first node's opening displacement within 2% in every cycle. Six "
    "increments only bracket CalculiX's opening level; calculix-agrees compares that with finer ones.",
)
def calculix_speed(bench: Bench, found: Findings) -> None:
    """Time per cycle against a general finite-element code."""
    if not calculix.available():
        raise Skipped(calculix.MISSING)
    ours = cost_of(_PERFECTLY_PLASTIC, repeats=3)
    same_mesh = cost_of(with_model(_PERFECTLY_PLASTIC, mesh="conforming"), repeats=3)
    theirs = _calculix_shed(bench.scratch)
    found.report("machine", f"{_processor()}, {usable_cores()} cores")
    found.report("seconds per cycle: CalculiX, fecrack", [theirs.seconds_per_cycle, ours.per_cycle], digits=4)
    found.at_least("times as fast", theirs.seconds_per_cycle / ours.per_cycle, 200, digits=0)
    found.report("times as fast on CalculiX's own mesh", theirs.seconds_per_cycle / same_mesh.per_cycle, digits=0)
    found.close("first node's opening at maximum load (µm)", ours.result["tip_opening_um"], theirs.tip_opening_um, 0.02)
    low, high = theirs.bracket
    found.near("last first-node opening level", last(ours.result, FIRST_NODE), (low + high) / 2, (high - low) / 2)
    mark(plot := found.axes(), ours.result["crack_length"], theirs.tip_opening_um, "CalculiX")
    histories(plot, {"fecrack": ours.result}, "tip_opening_um")


@benchmark(
    source="the plain path, which never coarsens the wake and refactorises the whole body.",
    assumed="examples/whole_shed.toml down to ΔK = 15 MPa√m. The ratio grows with the depth of the shed.",
    tolerance="at least five times, with near-tip measures within 0.005.",
)
def tuned_speed(bench: Bench, found: Findings) -> None:
    """The tuned path against the plain one."""
    shed = whole_shed_to(15)
    tuned, plain = cost_of(shed), cost_of(with_model(shed, path="plain"))
    found.report("seconds: plain, tuned", [plain.seconds, tuned.seconds], digits=1)
    found.at_least("times as fast", plain.seconds / tuned.seconds, 5, digits=1)
    found.at_most(
        "largest difference", max(largest_gap(tuned.result, plain.result, name) for name in NEAR_TIP), 0.005, 4
    )


@benchmark(
    source="a cost that grows no faster than the number of cycles.",
    assumed="an aluminium M(T) at a constant Kmax of 10 MPa√m.",
    tolerance="ten times the cycles may take 12 times the time and twice the memory.",
)
def scaling(bench: Bench, found: Findings) -> None:
    """Time and memory against the number of cycles."""
    cases = [make_case(PLATE, ALUMINIUM, fc.ConstantK(max_k=10, until=PLATE.notch + growth)) for growth in (2.5, 25)]
    short, long = costs = [cost_of(each) for each in cases]
    fc.run(cases[0])
    seconds = alternating_seconds(*((Simulation(cost.result.case), len(cost.result)) for cost in costs))
    found.report("cycles", [len(short.result), len(long.result)], digits=0)
    found.report("seconds", seconds, digits=1)
    found.report("peak memory of the process (MB)", [short.megabytes, long.megabytes], digits=0)
    found.at_most("ratio of times", seconds[1] / seconds[0], 12, digits=1)
    found.at_most("ratio of memories", long.megabytes / short.megabytes, 2, digits=2)


def _beside_calculix(bench: Bench, found: Findings) -> None:
    if calculix.available():
        seconds = _calculix_shed(bench.scratch).seconds_per_cycle
        found.report("CalculiX's seconds per cycle, on its short shed", seconds, digits=2)


@benchmark(
    source="the aim of about a minute, in under 1 GB.",
    assumed="examples/whole_shed.toml as it is.",
    tolerance="the last tenth of the cycles may take twice as long as the first.",
)
def whole_shed_speed(bench: Bench, found: Findings) -> None:
    """A whole shed by finite elements, from ΔK = 30.4 to 4.4 MPa√m."""
    cost = cost_of(WHOLE_SHED)
    tenth, early, late = len(cost.result) // 10, Simulation(WHOLE_SHED), Simulation(WHOLE_SHED)
    alternating_seconds((late, len(cost.result) - tenth))
    per_cycle = alternating_seconds((early, tenth), (late, tenth)) / tenth
    found.report("cycles", len(cost.result), digits=0)
    found.report("seconds", cost.seconds, digits=0)
    found.report("seconds per cycle: first tenth, last tenth", per_cycle, digits=4)
    _beside_calculix(bench, found)
    found.at_most("last tenth over first tenth", per_cycle[1] / per_cycle[0], 2, digits=2)
    found.at_most("peak memory of the process (MB)", cost.megabytes, 1000, digits=0)


@benchmark(
    source="the aim of about five minutes for Newman's shed at E647's rate, C = −0.08/mm.",
    assumed=f"{NEWMAN_ASSUMED} A C(T) 152 mm wide beside it, precracked at constant K; the default elements.",
    tolerance="none; each run must reach ΔK = 4 MPa√m.",
)
def e647_shed_speed(bench: Bench, found: Findings) -> None:
    """A whole E647 shed by finite elements, from ΔK = 30 to 4 MPa√m, on an M(T) and a C(T)."""
    results = {}
    for specimen in (NEWMAN_PLATE, fc.Specimen("C(T)", 152, 38)):
        load = fc.ConstantK(delta_k=30, until=specimen.notch + 13), fc.Shed(gradient=-0.08, until_delta_k=4)
        cost = cost_of(make_case(specimen, NEWMAN_ALLOY, *load))
        found.report(
            f"{specimen.type}: cycles, seconds, MB", [len(cost.result), cost.seconds, cost.megabytes], digits=0
        )
        found.report(f"{specimen.type}: seconds per cycle", cost.per_cycle, digits=4)
        found.near(f"{specimen.type}: last ΔK", last(cost.result, "delta_k"), 4, 0.01)
        results[specimen.type] = cost.result
    _beside_calculix(bench, found)
    histories(found.axes(), results, EFFECTIVE, "delta_k", xscale="log")


@benchmark(
    source="the aims of about a second for examples/whole_shed.toml, and under ten for Newman's α 2 shed.",
    assumed=NEWMAN_ASSUMED,
    tolerance="the effective level within 0.01 of a run with a quarter of the step, at the end and on "
    "average along the shed.",
)
def strip_yield_speed(bench: Bench, found: Findings) -> None:
    """Two whole sheds in the strip-yield model."""
    sheds = {"whole shed": with_model(WHOLE_SHED, type="strip-yield"), "Newman": newman_shed(until=54, constraint=2)}
    for name, shed in sheds.items():
        cost = cost_of(shed, repeats=2)
        (fine,) = bench.solve([shed.replace(model=shed.model.refined(4))])
        shed_start = fine["crack_length"][fine["stage"] == 1][-1]
        comparison = fc.compare({"fine": fine, "default": cost.result})
        gaps = np.abs(comparison.differences["default"][comparison.x > shed_start])
        found.report(f"{name}: seconds for {len(cost.result):,} advances", cost.seconds, digits=2)
        found.at_most(f"{name}: difference at the end, and mean", [gaps[-1], gaps.mean()], 0.01, digits=4)
        found.report(f"{name}: largest difference along the shed", gaps.max(), digits=4)


@benchmark(
    source="the aim of a million cycles in under a minute. Test sequences and the AA7050-T7451 rate table of "
    "Easigrow (Easigrow/easigrow, MIT), read as they are.",
    assumed="an M(T) 100 mm wide; a peak of 25 MPa; E 71.7 GPa, a flow stress of 490 MPa and α 2; "
    "the table's column for R = 0.8 as ΔKeff. The random sequence has peaks even in 0.5 to 1, and valleys in "
    "−0.1 to 0.45.",
    tolerance="each run must reach a million cycles. A cycle may cost a fifth of an advance at constant amplitude, "
    "which also applies one peak and one valley.",
)
def million_cycles(bench: Bench, found: Findings) -> None:
    """The strip-yield model through a million cycles of variable amplitude.

    Runs of like cycles are quick. The random sequence is the worst case: no two cycles are alike, and it never
    repeats, so every one is solved.
    """
    table, *files = (bench.data_file(f"easigrow/{name}", "Easigrow") for name in ("barter14.dadn", *EASIGROW))
    law, alloy = fc.Growth("table", file=str(table), max_cycles=1e6), fc.Material(71_700, yield_stress=490)
    loads: dict[str, fc.Block] = {file.name: fc.Sequence(file=str(file), max_stress=25, until=12) for file in files}
    loads["random"] = fc.Block(cycles=random_cycles(1_000_000), max_stress=25, until=12)
    plate, results = fc.Specimen("M(T)", 100, 5), {}
    steady = cost_of(strip_case(plate, alloy, fc.Constant(max_stress=25, until=7), constraint=2))
    for name, load in loads.items():
        cost = cost_of(strip_case(plate, alloy, load, growth=law, constraint=2))
        cycles, results[name] = last(cost.result, "cycles"), cost.result
        found.at_least(f"{name}: cycles", cycles, 1e6, digits=0)
        found.report(f"{name}: seconds", cost.seconds, "60", digits=1)
        found.at_most(f"{name}: a cycle over an advance", cost.seconds / cycles / steady.per_cycle, 0.2)
    histories(found.axes(), results, "crack_length", "cycles")


@benchmark(
    source="two cores against one.",
    assumed="40 finite-element sheds of about a hundred cycles each; the workers' start-up is counted. The sweep "
    "runs on 1, 2, 2 and 1 processes in turn, so that a drift in the machine's speed cancels.",
    tolerance="1.7 times, with the same table.",
)
def sweep_speed(bench: Bench, found: Findings) -> None:
    """A 40-case sweep on one process and on two.

    On a shared machine the target can be missed because each run slows while the other core is busy.
    """
    if usable_cores() < 2:
        raise Skipped("needs two cores")
    base = make_case(PLATE, ALUMINIUM, fc.ConstantK(max_k=20, until=12), fc.Shed(gradient=-0.2, until_delta_k=12))
    grid = {"load[1].max_k": [16, 18, 20, 22, 24], "load[2].gradient": np.linspace(-0.2, -0.55, 8)}
    fc.run(base)
    seconds, sweeps = zip(
        *(timed(functools.partial(fc.sweep, base, grid, workers=n)) for n in (1, 2, 2, 1)), strict=True
    )
    one, two = np.mean(seconds[::3]), np.mean(seconds[1:3])
    found.report("seconds: one process, two", [one, two], digits=1)
    found.at_least("times as fast", one / two, 1.7, digits=2)
    solving = [sum(result.seconds for result in sweep.named.values()) for sweep in sweeps]
    found.report("a run's own time, two at once over one alone", sum(solving[1:3]) / sum(solving[::3]), digits=2)
    serial, parallel = sweeps[:2]
    same = [
        ours == theirs and ours["status"] == "finished" for ours, theirs in zip(serial.rows, parallel.rows, strict=True)
    ]
    found.at_least("finished cases whose rows are the same", sum(same), 40, digits=0)


@benchmark(
    source="the aims that `--help` answers at once, and that a small case starts within two seconds.",
    assumed="cached kernels. The small case is three advances of examples/published_shed.toml, timed to their end.",
    tolerance="`--help` must take less time than importing NumPy and SciPy's linear algebra does.",
)
def start_up(bench: Bench, found: Findings) -> None:
    """The time to the first answer."""
    example = str(EXAMPLES / "published_shed.toml")
    small = (
        f"import fecrack as fc; fc.run(fc.read_case({example!r}).replace(load=fc.Constant(max_stress=172, until=10.3)))"
    )
    helped, started, imported = (
        command_seconds(*arguments, folder=bench.scratch)
        for arguments in (("-m", "fecrack", "--help"), ("-c", small), ("-c", "import scipy.linalg"))
    )
    found.report("seconds: --help, small case", [helped, started], digits=2)
    found.at_most("--help over importing SciPy", helped / imported, 1, digits=2)


@benchmark(
    source="the estimate by which a three-dimensional case is refused, against runs that it was not fitted to.",
    assumed="the sheet of the three-dimensional verification cases, four zones thick, with the changes named.",
    tolerance="the estimate of memory is 0.8 to 2.5 times the measured peak. That of time is only reported.",
)
def cost_estimate_3d(bench: Bench, found: Findings) -> None:
    """Time and memory in three dimensions, and how well they are known beforehand."""
    short = sheet(4, zones=1)
    cases = {
        "4 layers": with_model(short, layers=4),
        "12 layers": with_model(short, layers=12),
        "a C(T) with 6 layers": short.replace(specimen=short.specimen.replace(type="C(T)", width=50)),
        "the conforming mesh with 4 layers": with_model(short, mesh="conforming", layers=4),
        "the plain path with 2 layers": with_model(short, path="plain", layers=2),
    }
    for name, each in cases.items():
        work, cost = Simulation(each).workload, cost_of(each)
        found.report(f"{name}: seconds per advance, and GB", [cost.per_cycle, cost.megabytes / 1024], digits=2)
        found.near(f"{name}: estimate over measured, memory", work.gigabytes * 1024 / cost.megabytes, 1.65, 0.85)
        found.report(f"{name}: the same for time", 3600 * work.hours / cost.seconds, digits=2)
