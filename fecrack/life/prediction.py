"""The whole life of a notched part: its start, joined to closure-aware growth."""

import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fecrack._version import __version__
from fecrack.analysis.run import Interrupted, run_held
from fecrack.console import Message, printable, warning_lines
from fecrack.errors import AnalysisError
from fecrack.files.atomic import claim_folder
from fecrack.files.csvout import csv_text
from fecrack.files.folder import CHECKPOINT, RESULT, ResultFolder
from fecrack.files.holding import holding
from fecrack.files.locked import discard, holds, refresh
from fecrack.files.pages import discard_report
from fecrack.life.start import BELOW_LIMIT, NO_CRACK, LifeStage, Start, start_of
from fecrack.life.text import count, notch_lines, table_lines, verdict
from fecrack.problem.case import Case, as_case
from fecrack.problem.life import RULES
from fecrack.problem.rows import Rows
from fecrack.results.older import with_preset_as_begun
from fecrack.results.result import Result
from fecrack.results.summary import resolved_inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TABLE, SUMMARY, PICTURE, GROWTH = "life.csv", "life.json", "life.png", "growth"
_RUN_FILES = (f"{GROWTH}/{RESULT}", f"{GROWTH}/{CHECKPOINT}")
# A block is worth a warning if it is this part of the life.
_TELLING_REPEAT = 0.02
# So is an open starting crack, if this part of the growth's cycles passes before it has doubled in depth (assumed).
_TELLING_START = 0.1
#: The outcomes in which the part breaks, and those in which it lasts for ever.
BROKEN, ENDLESS = ("fractured", "collapsed"), (NO_CRACK, BELOW_LIMIT, "arrested")


@dataclass(frozen=True, eq=False, repr=False)
class LifePrediction:
    """The stages of a life, one after another. `growth` is the run behind the last, if a crack got so far.

    `outcome` is "fractured" or "collapsed" if the part breaks, and "no crack", "below the fatigue limit" or "arrested"
    if it lasts for ever. Otherwise the run ended first: "unbroken" at the end of its load stages or at its cycle limit,
    "failed" or "interrupted".
    """

    start: Start
    growth: Result | None

    @property
    def outcome(self) -> str:
        """How the life ends."""
        if self.growth is None:
            return str(self.start.outcome)
        if self.growth.status == "finished" and self.start.collapses:
            return "collapsed"
        return "unbroken" if self.growth.status in ("finished", "cycle limit") else self.growth.status

    @property
    def stages(self) -> tuple[LifeStage, ...]:
        """Each begins at the depth where the last one ended, so no cycle is in two of them."""
        start, growth = self.start, self.growth
        if growth is None:
            return start.stages
        depth = float(growth["crack_length"][-1]) - start.case.specimen.notch_root if growth else start.depth
        method = f"{growth.case.model.type} closure, from no wake"
        return (*start.stages, LifeStage.of("growth", method, start.depth, depth, self.growth_cycles))

    @property
    def initiation_cycles(self) -> float:
        """The cycles to the stated depth, by the chosen rule."""
        return self.start.cycles

    @property
    def growth_cycles(self) -> float:
        """The cycles from there until the crack broke the part, stopped, or came to the end of the run."""
        return float(self.growth["cycles"][-1]) if self.growth else 0.0

    @property
    def cycles_by_rule(self) -> dict[str, float]:
        """The cycles to failure: infinite if the part never breaks, and NaN if the run ended before that was known."""
        if self.outcome in BROKEN:
            return self._total.cycles
        return dict.fromkeys(RULES, math.inf if self.outcome in ENDLESS else math.nan)

    @property
    def cycles(self) -> float:
        """The same by the chosen rule."""
        return self.cycles_by_rule[self.start.rule]

    @property
    def table(self) -> dict[str, list[Any]]:
        """The stages and their total as named columns; `pandas.DataFrame` takes it as it is."""
        rows = [*self.stages, self._total]
        return {
            "stage": [row.name for row in rows],
            "method": [row.method for row in rows],
            "start_depth": [row.start_depth for row in rows],
            "end_depth": [row.end_depth for row in rows],
            **{_column(rule): [row.cycles[rule] for row in rows] for rule in RULES},
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of every stage, and of the methods that disagree."""
        grown = [f"in growth, {warning}" for warning in (() if self.growth is None else self.growth.warnings)]
        return tuple(map(Message, (*self._doubts(), *self.start.warnings, *grown)))

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        spent = self.initiation_cycles + self.growth_cycles
        return verdict(
            self.outcome, self.stages[-1].end_depth, spent, self.stages[0].method, grew=self.growth is not None
        )

    def headline(self) -> dict[str, Any]:
        """The values that a sweep's table takes. One that is infinite or not known is None."""
        values = {
            "kt": self.start.notch.kt,
            "kf": self.start.notch.kf,
            "initiation_cycles": self.initiation_cycles,
            "growth_cycles": self.growth_cycles,
            "life_cycles": self.cycles,
            **{f"life_{_column(rule)}": cycles for rule, cycles in self.cycles_by_rule.items()},
            "final_depth": self.stages[-1].end_depth,
        }
        return {"outcome": self.outcome, **{name: _finite(value) for name, value in values.items()}}

    def summary(self) -> dict[str, Any]:
        """The content of life.json."""
        start, limits = self.start, self.start.notch.limits
        ranges = {method: start.limit_factor * each for method, each in limits.limits.items()} if limits else {}
        return {
            "version": __version__,
            **self.headline(),
            "rule": start.rule,
            "nominal_strain": start.nominal_strain,
            "cycles_per_repeat": float(start.root.counts.sum()),
            "net_stress_range": start.stress_range,
            "critical_distance": limits and {"a0": limits.critical_distance, "kf": limits.kf, "limits": ranges},
            "residual_stress": start.residual and start.residual._asdict(),
            "creep_screening": {name: _finite(cycles) for name, cycles in start.screening.items()},
            "stages": {name: [_finite(value) for value in column] for name, column in self.table.items()},
            "warnings": list(self.warnings),
            "inputs": resolved_inputs(start.case),
        }

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the stress ahead of the notch, the stages by each damage rule, and the growth; in `ax`, the stages."""
        from fecrack.life.picture import draw_life

        return draw_life(self.start, self.stages, self.growth, self.verdict, self.outcome in BROKEN, path, ax)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write life.csv, life.json and life.png, and the growth run in a folder of its own."""
        with holding(folder), holding(Path(folder, GROWTH)):
            path = _claim(folder, overwrite)
            if self.growth is not None:
                ResultFolder.claim(path / GROWTH, overwrite=overwrite).write(self.growth)
            self._write(path)

    def __str__(self) -> str:
        case = self.start.case
        lines = [case.title] if case.title else []
        lines += [f"{reading}\n" for reading in case.readings.values()]
        lines += [self.verdict, "", *table_lines(self.table, self.start), "", *notch_lines(self.start)]
        if self.warnings:
            lines.append("")
        lines += warning_lines(self.warnings)
        return printable("\n".join(lines))

    def __repr__(self) -> str:
        return f"<LifePrediction: {self.outcome}, {count(self.cycles)} cycles>"

    @property
    def _total(self) -> LifeStage:
        stages = self.stages
        cycles = {rule: sum(stage.cycles[rule] for stage in stages) for rule in RULES}
        return LifeStage("total", self.outcome, 0.0, stages[-1].end_depth, cycles)

    def _doubts(self) -> Iterator[str]:
        start, growth, law = self.start, self.growth, self.start.case.growth
        if self.outcome == "arrested":
            why = "the load is above the notch's fatigue limit"
            why = why if start.life.fatigue_limit else "no life.fatigue_limit is given to confirm it"
            if math.isfinite(start.cycles):
                yield (
                    f"the arrest rests on the growth law's threshold alone, and {why}. Short cracks can grow below "
                    "that threshold, so see whether the arrest holds with a deeper starting crack."
                )
            else:
                yield f"the arrest rests on Miller's laws alone, and {why}. Compare the life without them."
        if growth is None:
            if residual := start.case.residual_stress:
                # A run would have given these.
                specimen = start.case.specimen
                doubts = residual.doubts(specimen, specimen.notch, specimen.notch_root + start.depth)
                yield from (f"{doubt}." for doubt in doubts)
            return
        tough = bool(law and law.toughness)
        if self.outcome == "unbroken" and growth.status == "finished":
            mend = "" if tough else ', and give the growth law a toughness (with law = "newman")'
            yield f"the load stages end before the part breaks; for a life, take the last stage's until further{mend}."
        elif self.outcome == "collapsed" and not tough:
            yield "the growth law has no toughness, so the part may break before its ligament yields."
        if self._starts_too_open():
            yield (
                f"growth takes the first {start.depth:g} mm of crack as part of the open notch, which does not shut "
                "under compression as a crack would. The cycles of growth may be only half of what they should be; "
                "compare the life with a smaller life.crack_depth."
            )
        if start.life.curve.allows_for_creep:
            yield "creep shortens only the cycles to a crack; the growth law must allow for it by itself."
        per_repeat, by_rule = float(start.root.counts.sum()), start.stages[0].cycles.values()
        if per_repeat > _TELLING_REPEAT * (start.cycles + self.growth_cycles) and max(by_rule) - min(by_rule) > 1:
            yield (
                f'growth goes on from the place in the block at which rule = "{start.rule}" has its crack. Another '
                "rule would begin it elsewhere, so that rule's total could be out by up to one repeat."
            )

    def _starts_too_open(self) -> bool:
        start, growth, specimen = self.start, self.growth, self.start.case.specimen
        if not growth or start.ratio >= 0 or specimen.centre_hole or not specimen.shape.notch_height:
            return False
        early = np.interp(specimen.notch + 2 * start.depth, growth.curve["crack_length"], growth.curve["cycles"])
        return bool(early > _TELLING_START * self.growth_cycles)

    def _write(self, folder: Path) -> None:
        from fecrack.plots.style import png_bytes

        if self.growth is None:
            ResultFolder.at(folder / GROWTH).clear()
        summary = json.dumps(self.summary(), indent=2, default=Rows.described) + "\n"
        if not holds(folder / SUMMARY, summary):
            discard_report(folder)
        refresh(folder / SUMMARY, summary, needed=True)
        refresh(folder / TABLE, csv_text(self.table))
        refresh(folder / PICTURE, png_bytes(self.plot()))


def predict_life(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
    threads: int | None = None,
) -> LifePrediction:
    """Whether a case's notch cracks, whether that crack arrests, and when it breaks the part.

    The case needs `life` and `growth`. The other arguments are those of `run`, which grows the crack in the folder
    "growth" of `out`. If that run cannot go on, the error carries the stages so far as `life`, and they are written.
    """
    case = as_case(case)
    if resume and out is not None and (earlier := ResultFolder.at(Path(out, GROWTH)).stored()) is not None:
        # The cycles to a crack must be of the same material as the growth.
        case = with_preset_as_begun(case, earlier.case)
    start = start_of(case)
    with holding(out), holding(None if out is None else Path(out, GROWTH)):
        return _predict(start, out, overwrite, resume, progress, threads)


def _predict(
    start: Start, out: str | os.PathLike[str] | None, overwrite: bool, resume: bool, progress: bool, threads: int | None
) -> LifePrediction:
    # `run` checks that what it resumes is of the same case. It cannot if only one of the two lives has a run.
    had_run = out is not None and any(os.path.exists(Path(out, name)) for name in _RUN_FILES)
    folder = None if out is None else _claim(out, overwrite or (resume and had_run == bool(start.growth_case)))

    def kept(growth: Result | None) -> LifePrediction:
        prediction = LifePrediction(start, growth)
        if folder is not None:
            prediction._write(folder)
        return prediction

    def discard_earlier() -> None:
        for name in (SUMMARY, TABLE, PICTURE):
            discard(Path(out or "", name))
        discard_report(Path(out or ""))

    if start.growth_case is None:
        return kept(None)
    try:
        growth = run_held(
            start.growth_case,
            None if folder is None else folder / GROWTH,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
            threads=threads,
            on_change=discard_earlier,
        )
    except (AnalysisError, Interrupted) as error:
        empty = Result(start.growth_case, {"crack_length": np.empty(0)}, status="failed", reason=str(error))
        if folder is not None and overwrite and not error.result:
            # The run wrote nothing, so what is there belongs to the earlier life.
            ResultFolder.at(folder / GROWTH).clear()
        error.life = kept(empty if error.result is None else error.result)
        raise
    return kept(growth)


def _claim(folder: str | os.PathLike[str], overwrite: bool) -> Path:
    return claim_folder(folder, (SUMMARY, TABLE, PICTURE, *_RUN_FILES), overwrite=overwrite)


def _column(rule: str) -> str:
    return "cycles_" + rule.replace("-", "_")


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
