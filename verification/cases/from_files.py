"""From a laboratory's files to a prediction."""

import math
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid

import fecrack as fc
from fecrack.arrays import Floats
from verification.costs import command_seconds, timed
from verification.evidence import Bench, Findings, benchmark, case, validation
from verification.figures import label
from verification.problems import EXAMPLES, NEWMAN_ALLOY, strip_case

_LAW = fc.Growth("newman", coefficient=1e-7, exponent=3, threshold=1.2)
_LAW_ASSUMED = "Newman's law with 1e-7 mm/cycle, an exponent of 3 and a threshold of 1.2 MPa√m"
_COUNTED_FROM = 9.0
_MEDIAN_CYCLES = (100e3, 160e3, 200e3)


@case(
    source="the law from which the records were made, by numerical integration.",
    assumed=f"{_LAW_ASSUMED}; R = 0.1 with no closure; 20 mm of growth, read at random intervals.",
    tolerance="2% in every rate. The closer readings were added after the polynomial had missed that.",
    quick=True,
)
def known_law(bench: Bench, found: Findings) -> None:
    """`fecrack rates` gives back the law that made a record, by both of E647's methods.

    The polynomial method has a bias of its own: where the rate climbs quickly, a parabola through seven readings is
    too steep at its middle. The bias goes with the square of the interval. The secant method has next to none.
    """
    plot = found.axes()
    tests = {
        fc.Specimen("M(T)", 100, 10, 3): 12e3,
        fc.Specimen("C(T)", 50, 12, 8): 2e3,
        fc.Specimen("ESE(T)", 50, 12, 8): 3e3,
    }
    for method, longest, known in (("secant", 0.5, None), ("polynomial", 0.5, 4), ("polynomial", 0.25, None)):
        rng, worst = np.random.default_rng(0), []
        for specimen, force in tests.items():
            lengths = specimen.notch + np.cumsum(rng.uniform(longest / 2, longest, round(27.5 / longest)))
            fine = np.linspace(lengths[0], lengths[-1], 5001)
            rates = _LAW.rate([0.9 * force * specimen.handbook_k(length) for length in fine])
            cycles = np.interp(lengths, fine, cumulative_trapezoid(1 / rates, fine, initial=0))
            test = fc.Case(specimen, NEWMAN_ALLOY, (fc.Constant(max_force=force, ratio=0.1, until=lengths[-1]),))
            back = fc.measure_rates(cycles, lengths, test, method=method)
            errors = 100 * (back.growth_rate / _LAW.rate(back.delta_k) - 1)
            worst.append(np.abs(errors).max())
            if specimen.type == "C(T)":
                plot.plot(back.delta_k, errors, ".-", lw=0.8, label=f"C(T), {method}, up to {longest} mm apart")
        what = f"{method}, readings {longest / 2:g} to {longest} mm apart: largest error (%) in M(T), C(T), ESE(T)"
        found.at_most(what, worst, 2, digits=2, known=known)
    label(plot, "delta_k", "error in da/dN (%)")


@case(
    source="the α with which the tests were simulated.",
    assumed=f"{_LAW_ASSUMED}; an M(T) 150 mm wide, at R = 0, 0.3 and 0.7 under 70, 80 and 110 MPa, read 30 times from "
    "7 to 30 mm. The α are not among those at which the fit solves the model.",
    tolerance="0.1 in α.",
)
def known_constraint(bench: Bench, found: Findings) -> None:
    """`fecrack baseline` gives back the α of simulated tests, from their crack lengths alone.

    α belongs to its model. Newman's equation has a little more closure at high R, and a little less at low R, so
    the same rates need a lower α from it. The fit reports both.
    """
    constraints, lengths = [1.1, 1.4, 1.9, 2.3, 2.8], np.geomspace(7, 30, 30)
    fits = []
    for constraint in constraints:
        loads = [fc.Constant(max_stress=s, ratio=r, until=30) for r, s in ((0, 70), (0.3, 80), (0.7, 110))]
        plate = fc.Specimen("M(T)", 150, 4)
        results = bench.solve(
            strip_case(plate, NEWMAN_ALLOY, each, growth=_LAW, constraint=constraint) for each in loads
        )
        tests = [fc.measure_rates(np.interp(lengths, r["crack_length"], r["cycles"]), lengths, r.case) for r in results]
        fits.append(fc.fit_baseline(tests, {"material": NEWMAN_ALLOY}))
    found.near("fitted α", [fit.constraint for fit in fits], constraints, 0.1)
    found.report("α that Newman's equation needs", [fit.newman_constraint for fit in fits], digits=2)
    found.report("scatter in log10 against ΔK", [fit.scatter_before for fit in fits])
    found.report("scatter in log10 against ΔKeff", [fit.scatter for fit in fits], digits=4)
    errors = [np.abs(fit.growth.rate(fit.points[:, 1]) / _LAW.rate(fit.points[:, 1]) - 1).max() for fit in fits]
    found.report("largest error of the fitted law (%)", 100 * np.array(errors), digits=1)
    found.figure = fits[2].plot()


@validation(
    source="Hudson's rates for 2024-T3 sheet at R = 0 (NASA TN D-5390, 1969), as a cubic through points that a third "
    "party digitised; Virkler's 68 tests of it at R = 0.2, digitised from a figure (WarrRich/Virkler-Data, CC0).",
    assumed="Virkler's conditions, which are recalled (examples/virkler.toml). The fit's defaults for rates at one R: "
    "α = 2 and Smax/σ0 = 0.3. They were chosen before the comparison, and nothing is fitted to Virkler's tests.",
    tolerance="none; this is reported as it comes out.",
)
def blind_prediction(bench: Bench, found: Findings) -> None:
    """A baseline from Hudson's rates at R = 0 predicts Virkler's tests at R = 0.2.

    The prediction is short of even the fastest test, and so lies outside their scatter.
    For scale, Hudson's own points scatter by 23% in rate.
    [A blind prediction](measurements.md#a-blind-prediction) works through it.
    """
    file, test = bench.data_file("virkler/VirklerData.csv", "Virkler-Data"), fc.read_case(EXAMPLES / "virkler.toml")
    measured = fc.read_rates(
        file, test, specimen_column="V1", cycles_column="V2", cycles_unit="kilocycles", length_column="V3"
    )
    records = list(measured.records.values())
    medians = [float(np.median([np.interp(count, *record.T) for record in records])) for count in _MEDIAN_CYCLES]
    settings = [(2, 0.3), (1, 0.3), (3, 0.3), (2, 0.1), (2, 0.5)]
    laws = [fc.fit_baseline(EXAMPLES / "hudson_rates.csv", constraint=a, stress_ratio=s).growth for a, s in settings]
    blind, *others = bench.solve(test.replace(growth=law) for law in laws)
    found.report("specimens", len(records), digits=0)
    found.report("median crack (mm) after 100, 160 and 200 thousand cycles", medians, "13.88, 20.22, 27.51", digits=2)
    found.report(
        "predicted over measured cycles to those lengths", _cycles_to(blind, medians) / _MEDIAN_CYCLES, digits=2
    )
    # Every record reaches this length, so none is left out of the scatter.
    common = math.floor(min(record[-1, 1] for record in records))
    lives = np.array([np.interp(common, record[:, 1], record[:, 0]) for record in records])
    found.report(
        f"thousands of cycles to {common} mm: least, median, most", np.quantile(lives, (0, 0.5, 1)) / 1e3, digits=0
    )
    found.report("the same, predicted", _cycles_to(blind, [common]) / 1e3, digits=0)
    found.report("specimens that were faster than that", (lives < _cycles_to(blind, [common])).sum(), digits=0)
    for (constraint, stress), other in zip(settings[1:], others, strict=True):
        shares = _cycles_to(other, medians) / _MEDIAN_CYCLES
        found.report(f"predicted over measured, with α = {constraint} and Smax/σ0 = {stress}", shares, digits=2)
    growth, rates = found.axes(2)
    for number, record in enumerate(records):
        start = np.vstack([[0, _COUNTED_FROM], record])
        growth.plot(start[:, 0] / 1e3, start[:, 1], color="grey", lw=0.5, label="Virkler's 68 tests" * (not number))
    counted = blind["crack_length"] >= _COUNTED_FROM
    lengths = blind["crack_length"][counted]
    growth.plot(_cycles_to(blind, lengths) / 1e3, lengths, color="#D55E00", lw=2, label="predicted")
    label(growth, "thousands of cycles", "crack_length")
    rates.plot(measured.delta_k, measured.growth_rate, ".", ms=2, color="grey", label="Virkler, by the secant method")
    rates.plot(blind["delta_k"][counted], blind["growth_rate"][counted], color="#D55E00", lw=2, label="predicted")
    label(rates, "delta_k", "growth_rate", xscale="log", yscale="log")


def _cycles_to(result: fc.Result, lengths: list[float] | Floats) -> Floats:
    return np.interp(lengths, result["crack_length"], result["cycles"]) - result.at(_COUNTED_FROM)["cycles"]


@benchmark(
    source="a cost that grows no faster than the number of rows.",
    assumed="CSV records of time, cycle, load and gauge with 0.02% noise, and 200 rows to a loop. In the stored test "
    "every loop is distinct; in the continuous one, neighbours are alike and are pooled.",
    tolerance="ten times the rows may take 12 times as long.",
)
def long_record(bench: Bench, found: Findings) -> None:
    """`fecrack opening` on a million rows and 5,000 loops, and on a tenth and ten times as many.

    Ten million rows take 2.6 GB, and a fifth of their time goes on the system's handing out that memory, so the last
    ratio can pass 12. Its looser bound was set after seeing that.
    """
    file = bench.scratch / "record.csv"
    for name, spacing in (("stored", 100), ("continuous", 1)):
        seconds, counts = [], []
        for loops in (500, 5000, 50_000):
            _write_record(file, loops, spacing)
            runs = [timed(lambda: len(fc.read_opening(file).loops)) for _ in range(2 if loops > 5000 else 4)]
            seconds.append(min(runs)[0])
            counts.append(runs[0][1])
            if loops == 5000:
                whole = command_seconds("-m", "fecrack", "opening", file.name, "--json", folder=bench.scratch)
        found.report(f"{name}: distinct loops in 0.1, 1 and 10 million rows", counts, digits=0)
        found.report(f"{name}: seconds", seconds, digits=2)
        found.report(f"{name}: seconds of the whole command, for a million rows", whole, digits=1)
        found.at_most(f"{name}: ratios of times", np.divide(seconds[1:], seconds[:-1]), 12, digits=1, known=18)


def _write_record(file: Path, loops: int, spacing: int) -> None:
    """A crack whose compliance doubles over the test, and that opens at 0.4."""
    rng, rows = np.random.default_rng(0), np.arange(200 * loops)
    number, level = rows // 200, 0.55 - 0.45 * np.cos(2 * np.pi * rows / 200)
    gauge = 0.2 * (1 + number / loops) * (level + 0.75 * np.maximum(0.4 - level, 0) ** 2)
    load, gauge = (values + 2e-4 * values.max() * rng.normal(size=len(rows)) for values in (5 * level, gauge))
    columns = np.column_stack([(spacing * number + rows % 200 / 200) / 20, 1 + spacing * number, load, gauge])
    header = "Time (s),Cycle,Load (kN),COD (mm)"
    np.savetxt(file, columns, ["%.5f", "%d", "%.5f", "%.7f"], ",", header=header, comments="")
