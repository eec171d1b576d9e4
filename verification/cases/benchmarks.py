"""Speed and memory. Nothing here runs side by side with anything else."""

import functools
import os
import subprocess
import sys
import tempfile

import numpy as np

import fecrack as fc
from fecrack.analysis.cores import usable_cores
from fecrack.analysis.simulation import Simulation
from verification.costs import alternating_seconds, check_scaling, command_seconds, cost_of, timed
from verification.evidence import Bench, Findings, Skipped, benchmark
from verification.figures import histories
from verification.problems import (
    ALUMINIUM,
    EASIGROW,
    EFFECTIVE,
    EXAMPLES,
    NEAR_TIP,
    NEWMAN_ALLOY,
    NEWMAN_ASSUMED,
    NEWMAN_PLATE,
    PLATE,
    WHOLE_SHED,
    largest_gap,
    last,
    make_case,
    newman_shed,
    random_cycles,
    strip_case,
    whole_shed_to,
    with_model,
)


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
    check_scaling(cases, found)


@benchmark(
    source="the aim of fifteen seconds, in under 1 GB.",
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
    found.aim_at_most("seconds", cost.seconds, 15)
    found.report("seconds per cycle: first tenth, last tenth", per_cycle, digits=4)
    found.at_most("last tenth over first tenth", per_cycle[1] / per_cycle[0], 2, digits=2)
    found.at_most("peak memory of the process (MB)", cost.megabytes, 1000, digits=0)


@benchmark(
    source="the aim of five minutes for Newman's shed at E647's rate, C = −0.08/mm.",
    assumed=f"{NEWMAN_ASSUMED} A C(T) 152 mm wide beside it, precracked at constant K; the default elements.",
    tolerance="each run must reach ΔK = 4 MPa√m.",
)
def e647_shed_speed(bench: Bench, found: Findings) -> None:
    """A whole E647 shed by finite elements, from ΔK = 30 to 4 MPa√m, on an M(T) and a C(T)."""
    results = {}
    for specimen in (NEWMAN_PLATE, fc.Specimen("C(T)", 152, 38)):
        load = fc.ConstantK(delta_k=30, until=specimen.notch + 13), fc.Shed(gradient=-0.08, until_delta_k=4)
        cost = cost_of(make_case(specimen, NEWMAN_ALLOY, *load))
        found.report(f"{specimen.type}: cycles, MB", [len(cost.result), cost.megabytes], digits=0)
        found.aim_at_most(f"{specimen.type}: seconds", cost.seconds, 300, digits=0)
        found.report(f"{specimen.type}: seconds per cycle", cost.per_cycle, digits=4)
        found.near(f"{specimen.type}: last ΔK", last(cost.result, "delta_k"), 4, 0.01)
        results[specimen.type] = cost.result
    histories(found.axes(), results, EFFECTIVE, "delta_k", xscale="log")


@benchmark(
    source="the aims of a second for examples/whole_shed.toml, and under ten for Newman's α 2 shed.",
    assumed=NEWMAN_ASSUMED,
    tolerance="the effective level within 0.01 of a run with a quarter of the step, at the end and on "
    "average along the shed.",
)
def strip_yield_speed(bench: Bench, found: Findings) -> None:
    """Two whole sheds in the strip-yield model."""
    for name, shed, aim in (
        ("whole shed", with_model(WHOLE_SHED, type="strip-yield"), 1),
        ("Newman", newman_shed(until=54, constraint=2), 10),
    ):
        cost = cost_of(shed, repeats=2)
        (fine,) = bench.solve([shed.replace(model=shed.model.refined(4))])
        shed_start = fine["crack_length"][fine["stage"] == 1][-1]
        comparison = fc.compare({"fine": fine, "default": cost.result})
        gaps = np.abs(comparison.differences["default"][comparison.x > shed_start])
        found.aim_at_most(f"{name}: seconds for {len(cost.result):,} advances", cost.seconds, aim, digits=2)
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
        found.aim_at_most(f"{name}: seconds", cost.seconds, 60)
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
    found.report("seconds for --help", helped, digits=2)
    found.aim_at_most("seconds for the small case", started, 2, digits=2)
    found.at_most("--help over importing SciPy", helped / imported, 1, digits=2)


@benchmark(
    source="none.",
    assumed="examples/published_shed.toml from Python, with an empty cache of kernels and then again.",
    tolerance="none; the times are reported.",
)
def compile_time(bench: Bench, found: Findings) -> None:
    """What the first run after installing takes, beyond a later one.

    A second process shares the compiling where the run has a second core.
    """
    for name, options in (("seconds", ""), ("seconds with one thread", ", threads=1")):
        script = f"import fecrack; fecrack.run({str(EXAMPLES / 'published_shed.toml')!r}{options})"
        environment = os.environ | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=bench.scratch)}
        run = functools.partial(subprocess.run, [sys.executable, "-c", script], env=environment, check=True)
        first, later = timed(run)[0], timed(run)[0]
        found.report(name, first - later, digits=1)
