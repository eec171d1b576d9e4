"""A case at three or more resolutions, and what they say about its error."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fecrack._version import __version__
from fecrack.analysis.cores import worker_count
from fecrack.analysis.simulation import Simulation
from fecrack.arrays import Floats
from fecrack.console import printable, warning_lines
from fecrack.errors import AnalysisError, InputError
from fecrack.files.atomic import claim_folder
from fecrack.files.csvout import csv_text
from fecrack.files.locked import refresh
from fecrack.problem.case import Case, as_case
from fecrack.progress import counted
from fecrack.results.columns import levels_in
from fecrack.results.result import Result
from fecrack.results.summary import THICKNESS_MEANS
from fecrack.studies.extrapolation import Estimate, extrapolate
from fecrack.studies.pool import solve_all

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = ("convergence.csv", "summary.json", "convergence.png")
_MOST_LEVELS = 8
_INTERIOR = (
    "inside the specimen, as in plane strain, closure is confined to the last few elements and keeps changing as "
    "they shrink. A band shows only the trend of these runs, and a finer run may fall outside it."
)
_NO_INTERIOR_CLOSURE = (
    "even the finest run ends with no closure in the middle of the thickness. Coarse elements hide it, so a narrow "
    "band there does not show that there is none."
)


@dataclass(frozen=True, eq=False)
class Convergence:
    """The runs, coarsest first, and each opening measure's `Estimate` from the finest three.

    Estimates are given at the `crack_length` of the coarsest of those three.
    """

    results: list[Result]
    crack_length: Floats
    estimates: dict[str, Estimate]

    @classmethod
    def of(cls, results: list[Result]) -> "Convergence":
        """From results whose elements halve from one to the next."""
        last = results[-3:]
        end = min(result["crack_length"][-1] for result in last)
        lengths = np.unique(np.minimum(last[0]["crack_length"], end))
        stages, ratios = (last[0][name][: len(lengths)] for name in ("stage", "ratio"))
        estimates = {}
        for name in levels_in(last[0].history):
            histories = np.array([np.interp(lengths, result["crack_length"], result[name]) for result in last])
            by_stage = [extrapolate(*histories[:, stages == stage]) for stage in np.unique(stages)]
            estimate = Estimate(*np.concatenate(by_stage, axis=1))
            estimates[name] = estimate._replace(value=np.clip(estimate.value, ratios, 1.0))
        return cls(results, lengths, estimates)

    @property
    def table(self) -> dict[str, Floats]:
        """Named columns: each measure's extrapolated value, error, order and finest value."""
        finest = self.results[-1]
        columns = {"crack_length": self.crack_length}
        columns |= {
            name: np.interp(self.crack_length, finest["crack_length"], finest[name])
            for name in ("k_max", "delta_k", "ratio")
        }
        for name, estimate in self.estimates.items():
            columns |= {
                name if part == "value" else f"{name}_{part}": values for part, values in estimate._asdict().items()
            }
        return columns

    def at(self, crack_length: float) -> dict[str, dict[str, float | None]]:
        """Each measure's value, error, order and finest value at the nearest point; None where there is none."""
        start, end = self.results[0].case.specimen.notch, self.results[0]["crack_length"][-1]
        if not start <= crack_length <= max(end, self.crack_length[-1]):
            raise InputError(
                "crack_length", f"{crack_length} is outside this study, which covers {start:g} to {end:g} mm"
            )
        row = np.argmin(np.abs(self.crack_length - crack_length))
        return {
            name: {
                part: float(values[row]) if np.isfinite(values[row]) else None
                for part, values in estimate._asdict().items()
            }
            for name, estimate in self.estimates.items()
        }

    @property
    def layers(self) -> list[int]:
        """The layers in half the thickness of each run, if they are three-dimensional."""
        return [result.front.layers for result in self.results if result.front is not None]

    @property
    def warnings(self) -> list[str]:
        """Where a measure does not converge, and so is not extrapolated; and how far a 3D band can be trusted."""
        labels = levels_in(self.estimates)
        return [
            f"{labels[name]} does not converge at {np.mean(~estimate.converges):.0%} of the points, "
            "and is not extrapolated there."
            for name, estimate in self.estimates.items()
            if not estimate.converges.all()
        ] + (self._interior_warnings() if self.layers else [])

    def _interior_warnings(self) -> list[str]:
        finest = self.results[-1]
        # Runs that are all too coarse to close inside agree exactly, which looks like convergence.
        never_shut = finest["opening_first_node_middle"][-1] <= max(finest["ratio"][-1], 0.0) + 1e-6
        return [_INTERIOR] + [_NO_INTERIOR_CLOSURE] * bool(never_shut)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw every run, the extrapolated value and its band, one panel per measure."""
        from fecrack.plots.convergence import draw_convergence

        bands = {name: (estimate.value, estimate.error) for name, estimate in self.estimates.items()}
        return draw_convergence(self.results, self.crack_length, bands, path)

    def _stage_ends(self) -> list[float]:
        coarse = self.results[-3]
        ends = coarse["crack_length"][np.flatnonzero(np.diff(coarse["stage"], append=np.inf))]
        # The last advance of a stage may lie just inside the next stage of a finer run.
        return [float(self.crack_length[max(np.searchsorted(self.crack_length, end) - 1, 0)]) for end in ends[:-1]] + [
            float(self.crack_length[-1])
        ]

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        key = self.results[0].case.model.resolution_key
        resolutions = [{key: getattr(result.case.model, key), "advances": len(result)} for result in self.results]
        for resolution, layers in zip(resolutions, self.layers, strict=False):
            resolution["layers"] = layers
        return {
            "version": __version__,
            "resolutions": resolutions,
            "stage_ends": [{"crack_length": length, **self.at(length)} for length in self._stage_ends()],
            "warnings": self.warnings,
        }

    def _describe_layers(self) -> str:
        if self.results[0].case.model.layers:
            how = "held, as the case states them, so their error is not measured"
        elif len(set(self.layers)) > 1:
            how = "refined too: the surface layer follows the tip element"
        else:
            how = "the default, which is the same at all these resolutions, so their error is not measured"
        return f"layers = {', '.join(map(str, self.layers))} ({how})"

    def __str__(self) -> str:
        key = self.results[0].case.model.resolution_key
        lines = [f"{key} = " + ", ".join(f"{getattr(result.case.model, key):.4g}" for result in self.results)]
        if self.layers:
            lines += [self._describe_layers(), THICKNESS_MEANS]
        if "cycles" in self.results[0].history:
            lines.append("cycles at the end = " + ", ".join(f"{result['cycles'][-1]:.4g}" for result in self.results))
        labels = levels_in(self.estimates)
        width = max(16, *map(len, labels.values()))
        for length in self._stage_ends():
            lines += ["", f"{f'At a = {length:.4g} mm:':<{width + 2}} finest   extrapolated"]
            for name, there in self.at(length).items():
                limit = (
                    "does not converge" if there["value"] is None else f"{there['value']:.3f} ± {there['error']:.3f}"
                )
                order = "" if there["order"] is None or there["value"] is None else f", order {there['order']:.1f}"
                lines.append(f"  {labels[name]:<{width}}{there['finest']:7.3f}   {limit}{order}")
        if self.warnings:
            lines += ["", *warning_lines(self.warnings)]
        if self.warnings and not self.layers and len(self.results) < _MOST_LEVELS:
            lines.append(f"The coarsest run is often the cause; try --levels {len(self.results) + 1}.")
        return printable("\n".join(lines))


def converge(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    levels: int = 3,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
    threads: int | None = None,
) -> Convergence:
    """Run a case as it is and with elements half as long, again and again, side by side on the cores.

    With `out`, each run goes to a subfolder as it ends, and the table and figure beside them.
    A three-dimensional run may take several `threads`, as far as the cores go.
    """
    case = as_case(case)
    if levels not in range(3, _MOST_LEVELS + 1):
        raise InputError("--levels", f"is {levels}; an order of convergence takes from 3 to {_MOST_LEVELS} resolutions")
    cases = [case.replace(model=case.model.refined(2**level)) for level in range(int(levels))]
    _check_levels(cases)
    worker_count(workers, threads)  # refuses a bad count before anything is written
    names = [f"level{level}" for level in range(len(cases))]
    folder = None if out is None else claim_folder(out, [*_FILES, *names], overwrite=overwrite)
    results: dict[int, Result] = {}
    failures = []
    # The finest run takes longer than all the others together, so it starts first.
    outcomes = solve_all(cases[::-1], workers, threads=threads, notice=progress)
    for index, outcome in counted(outcomes, len(cases), "runs", progress):
        level, result = len(cases) - 1 - index, outcome.result()
        if result is not None and folder:
            result.save(folder / names[level], overwrite=overwrite)
        if result is not None and result.complete and len(result):
            results[level] = result
        else:
            failures.append(f"{names[level]}: {outcome.reason}")
    if failures:
        raise AnalysisError("; ".join(failures))
    study = Convergence.of([results[level] for level in range(len(cases))])
    if folder:
        _write(study, folder)
    return study


def _check_levels(cases: list[Case]) -> None:
    """Refuse the study before any run starts, if one of them would be refused."""
    Simulation(cases[0])
    for level, case in enumerate(cases[1:], 1):
        try:
            Simulation(case)
        except InputError as error:
            key = case.model.resolution_key
            mend = f"use --levels {level}, or " * (level >= 3) + f"start from a coarser {key}"
            raise InputError("--levels", f"run {level + 1} of {len(cases)}, with {key} = {getattr(case.model, key):.4g}"
                             f", is too fine; {mend}. That run says: {error}") from None  # fmt: skip


def _write(study: Convergence, folder: Path) -> None:
    from fecrack.plots.style import png_bytes

    summary = json.dumps(study.summary(), indent=2) + "\n"
    contents: list[str | bytes] = [csv_text(study.table), summary, png_bytes(study.plot())]
    for name, content in zip(_FILES, contents, strict=True):
        refresh(folder / name, content)
