"""Running a study, and its table."""

import contextlib
import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fecrack._version import __version__
from fecrack.analysis.cores import worker_count
from fecrack.console import Message, notify, printable
from fecrack.errors import InputError, suggestion
from fecrack.files.atomic import claim_folder, unreadable
from fecrack.files.csvout import csv_text
from fecrack.files.folder import CHECKPOINT, RESULT, load_result
from fecrack.files.holding import holding
from fecrack.files.locked import current, discard, holds, is_marked, refresh
from fecrack.files.pages import REPORT, discard_report
from fecrack.life.prediction import ENDLESS, LifePrediction
from fecrack.life.text import count
from fecrack.problem.case import Case
from fecrack.problem.fields import Spec
from fecrack.progress import counted
from fecrack.results.columns import OPENING_MEASURES
from fecrack.results.older import is_worth_reusing, preset_change
from fecrack.results.result import COMPLETE, Result, leading_measure, thickness_note
from fecrack.studies.pool import solve_all
from fecrack.studies.study import Plot, Study, Variant, swept_key
from fecrack.studies.sweep_columns import table_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INDEX, TABLE, STORE, LIVES = "sweep.json", "table.csv", "cases", "lives.png"
_OVERLAYS = {"opening.png": "crack_length", "opening_delta_k.png": "delta_k"}
SWEEP_FORMAT = 1
_MOST_PRINTED = 20


@dataclass(frozen=True, eq=False)
class Sweep:
    """One row and one result per case, in the study's order. A case that never ran has the result None."""

    title: str
    keys: list[str]
    rows: list[dict[str, Any]]
    results: list[Result | None]
    #: How many cases were taken from an earlier run in the same folder.
    reused: int = 0
    #: Those that its study asked for.
    plots: tuple[Plot, ...] = ()

    @property
    def table(self) -> dict[str, list[Any]]:
        """The rows as named columns, with None where a case has no value; `pandas.DataFrame` takes it as it is."""
        last = ("warnings", "reason", "file")
        names = [name for name in dict.fromkeys(name for row in self.rows for name in row) if name not in last]
        return {name: [row.get(name) for row in self.rows] for name in (*names, *last)}

    @property
    def brief_rows(self) -> list[dict[str, Any]]:
        """The rows as a page shows them, without their long texts."""
        hidden = {"warnings", "reason", "file", "k_max", "advances"} | ({"title"} - set(self.keys))
        return [{name: value for name, value in row.items() if name not in hidden} for row in self.rows]

    @property
    def labels(self) -> list[str]:
        """A short name for each case, from the keys that differ between the cases."""
        varied = [key for key in self.keys if any(row[key] != self.rows[0][key] for row in self.rows)] or self.keys
        ends = [key.rsplit(".", 1)[-1] for key in varied]
        names = {key: end if ends.count(end) == 1 else key for key, end in zip(varied, ends, strict=True)}
        return [
            ", ".join(f"{name} = {row[key]}" for key, name in names.items() if row[key] is not None) or "base"
            for row in self.rows
        ]

    @property
    def named(self) -> dict[str, Result]:
        """The results that have a history, under their case's number and label; `compare` takes it as it is."""
        cases = enumerate(zip(self.labels, self.results, strict=True), 1)
        return {f"{number}: {label}": result for number, (label, result) in cases if result}

    @property
    def unfinished(self) -> list[dict[str, Any]]:
        """The rows of the cases that failed, were invalid or were not reached."""
        return [row for row in self.rows if row["status"] not in COMPLETE]

    @property
    def has_lives(self) -> bool:
        """Whether any case has the columns of a life."""
        return any("outcome" in row for row in self.rows)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        measure: str | None = None,
        against: str = "crack_length",
        x: str | None = None,
        y: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Overlay one column of every history that has it: the effective level, unless `measure` is given.

        With `x` or `y`, draw the table's column `y` against the swept key `x` instead, with one line for each
        combination of the other keys. `x` may be left out if only one key varies, and `y` for the effective level.
        """
        from fecrack.plots.lines import draw_lines
        from fecrack.plots.overlay import draw_overlay
        from fecrack.studies.sweep_lines import chart_of

        if x is not None or y is not None:
            if measure is not None or against != "crack_length":
                raise InputError("measure" if measure else "against", "is for histories; with x and y, leave it out")
            column = leading_measure(self.named.values()) if y is None else str(y)
            chart = chart_of(self, swept_key(x, self.rows, self.keys, "x"), column)
            return draw_lines(*chart, self.title, path, ax)
        shown = self.named
        measure = measure or leading_measure(shown.values())
        for field, column in (("measure", measure), ("against", against)):
            known = [name for result in shown.values() for name in result.history]
            if shown and column not in known:
                if column in self.table:
                    raise InputError(field, f'"{column}" has one value for each case; draw it with x= and y=')
                raise InputError(field, f'no case has the column "{column}"; {suggestion(column, known)}')
            shown = {name: result for name, result in shown.items() if column in result.history}
        return draw_overlay(shown, measure, against, self.title, path, ax)

    def plot_lives(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw each case's cycles to a crack and to failure."""
        from fecrack.life.picture import draw_lives
        from fecrack.plots.style import finish

        if not self.has_lives:
            raise InputError("life", "is missing from this sweep's cases; add a [life] table to its base")
        return finish(draw_lives(self.rows, self.labels, self.title), path)

    def __str__(self) -> str:
        lines = [
            f"{len(self.rows)} cases: {len(self.rows) - len(self.unfinished)} done ({self.reused} reused), "
            f"{len(self.unfinished)} not"
        ]
        lines += [f"case {row['case']} {row['status']}: {row['reason']}" for row in self.unfinished[:_MOST_PRINTED]]
        lives = [(row, label) for row, label in zip(self.rows, self.labels, strict=True) if "outcome" in row]
        if 0 < len(lives) <= _MOST_PRINTED:
            lines += ["", "    to a crack        growth          life  outcome"]
            lines += [f"{_life_line(row)}  {row['case']}: {label}" for row, label in lives]
            if warned := sum(bool(row["warnings"]) for row, _ in lives):
                lines.append(f"({warned} of these have warnings, which the table holds)")
        elif 0 < len(named := self.named) <= _MOST_PRINTED:
            measure = leading_measure(named.values())
            lines += ["", f"At the end:  a (mm)      ΔK  {OPENING_MEASURES[measure]}"]
            lines += [
                f"{result['crack_length'][-1]:19.3f}{result['delta_k'][-1]:8.2f}{result[measure][-1]:11.3f}  {name}"
                for name, result in named.items()
            ]
            if note := thickness_note(named.values(), measure):
                lines.append(f"({note})")
            lines += _threshold_lines(self.rows, self.labels)
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        from fecrack.files.markup import image, table

        return table(self.brief_rows) + (image(self.plot(), "Opening levels") if any(self.results) else "")


def sweep(
    base: Study | Case | str | os.PathLike[str],
    grid: Mapping[str, Any] | None = None,
    cases: Sequence[Mapping[str, Any]] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    at_delta_k: float | str | None = None,
    plots: Sequence[Mapping[str, str]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    threads: int | None = None,
) -> Sweep:
    """Run a base case with a `grid` of values or a list of `cases`, each a table of changed keys.

    Cases run on `workers` local processes (all cores unless given), or on the Dask `scheduler` at an
    address. One that fails is recorded, and the rest go on. With `out`, each result is stored as it
    arrives, under a checksum of its case, so a rerun solves only what is new, changed or failed.
    A case with a `[life]` table gets the columns of `predict_life` too, and its result is its crack growth.
    Each of the `plots`, such as {"x": "load.ratio", "y": "threshold"}, goes into that folder and the report.
    A three-dimensional case may take several `threads`, as far as the cores go.
    """
    study = base if isinstance(base, Study) else Study.of(base, grid, cases, at_delta_k, plots)
    worker_count(workers, threads)  # refuses a bad count before anything is written
    with holding(out):
        return _run(study, None if out is None else _claim(Path(out), study), workers, scheduler, progress, threads)


def _run(
    study: Study, folder: Path | None, workers: int | None, scheduler: str | None, progress: bool, threads: int | None
) -> Sweep:
    earlier = _earlier_files(folder) if folder else []
    to_run = [variant.case_to_run for variant in study.variants]
    files = [f"{STORE}/{case.fingerprint()[:20]}.h5" if case else None for case in to_run]
    unique: dict[str, Case] = {}
    for file, case in zip(files, to_run, strict=True):
        # Stating the default resolution leaves the checksum as it is, and asks for every advance.
        if file and case and (file not in unique or not case.model.leaves_resolution_open):
            unique[file] = case
    stored = {file: _reusable(folder / file, case) for file, case in unique.items() if folder}
    results = {file: result for file, result in stored.items() if result is not None}
    reused = sum(file in results for file in files)
    endings = {file: (result.status, result.reason) for file, result in results.items()}
    waiting = [file for file in unique if file not in results]
    if folder and waiting and not results:
        _tell_of_changed_preset(folder, unique[waiting[0]])

    def collected() -> Sweep:
        keys = list(dict.fromkeys(key for variant in study.variants for key in variant.changes))
        rows = []
        for number, (variant, file) in enumerate(zip(study.variants, files, strict=True), 1):
            ending = endings.get(file, ("not run", "")) if file else None
            outcome = _outcome(variant, ending, file, results.get(file or ""), study.at_delta_k)
            rows.append({"case": number, **_settings(variant, keys), **outcome})
        return Sweep(study.title, keys, rows, [results.get(file or "") for file in files], reused, study.plots)

    outcomes = solve_all([unique[file] for file in waiting], workers, scheduler, threads, progress)
    try:
        for index, outcome in counted(outcomes, len(waiting), "cases", progress):
            file = waiting[index]
            if folder and outcome.content:
                refresh(folder / file, outcome.content, needed=True)
            endings[file] = outcome.status, outcome.reason
            if (result := outcome.result()) is not None:
                results[file] = result
    except KeyboardInterrupt:
        if folder:
            _write(collected(), folder, earlier)
        raise
    finally:
        getattr(outcomes, "close", lambda: None)()
    done = collected()
    if folder:
        _write(done, folder, earlier)
    return done


def _outcome(
    variant: Variant, ending: tuple[str, str] | None, file: str | None, result: Result | None, at_delta_k: float | None
) -> dict[str, Any]:
    """A row's status, reason and values. A case with nothing to run has no `ending` and no `file`."""
    status, reason = ending or ("invalid", variant.problem)
    values = {} if result is None else table_values(result, at_delta_k) | {"file": file}
    if variant.start and (file is None or result is not None):
        life = LifePrediction(variant.start, result)
        if file is None:
            status, reason = "finished", life.verdict
        # The run's own count is only the growth, and would be taken for the life.
        values.pop("cycles", None)
        values = life.headline() | values | {"warnings": Message(" ".join(life.warnings))}
    return {"status": status, "reason": Message(reason), **values}


def _threshold_lines(rows: list[dict[str, Any]], labels: list[str]) -> list[str]:
    lines = [
        f"{row['threshold_ratio']:19.3f}{row['threshold']:8.2f}{row['threshold_k_max']:11.2f}  {row['case']}: {label}"
        for row, label in zip(rows, labels, strict=True)
        if row.get("threshold_k_max") and row["status"] in COMPLETE
    ]
    without = [str(row["case"]) for row in rows if row["status"] in COMPLETE and not row.get("threshold_k_max")]
    missing = [f"(no threshold in case {', '.join(without)}; the table says how each ended)"] if without else []
    return ["", "At the threshold: R      ΔK       Kmax", *lines, *missing] if lines else []


def _life_line(row: dict[str, Any]) -> str:
    missing = math.inf if row["outcome"] in ENDLESS else None
    cycles = (row[f"{name}_cycles"] for name in ("initiation", "growth", "life"))
    return "".join(f"{count(missing if each is None else each):>14}" for each in cycles) + f"  {row['outcome']:23}"


def _claim(folder: Path, study: Study) -> Path:
    own = _earlier_files(folder)
    names = [TABLE, *_OVERLAYS] if current(folder / INDEX) else [TABLE, RESULT, CHECKPOINT, *_OVERLAYS]
    if any(variant.start for variant in study.variants):
        names.append(LIVES)
    for name in names:
        if name not in own and (folder / name).exists():
            raise InputError("--out", f"{folder / name} is not from a sweep; move it, or choose another folder")
    claim_folder(folder / STORE, (), overwrite=True)
    return folder


def _earlier_files(folder: Path) -> list[str]:
    """The names that the folder's last sweep wrote beside its index. Any other file there is the user's."""
    if not current(folder / INDEX):
        # The index may have been removed as damaged, which leaves the cases to show that a sweep was here.
        return [TABLE, *_OVERLAYS, LIVES] if any(folder.glob(f"{STORE}/{'[0-9a-f]' * 20}.h5")) else []
    had_lives = any("outcome" in row for row in _read_index(folder).get("rows", []))
    if had_lives or is_marked(folder / LIVES):
        return [TABLE, *_OVERLAYS, LIVES]
    return [TABLE, *_OVERLAYS]


def _tell_of_changed_preset(folder: Path, case: Case) -> None:
    """One stored case stands for all."""
    if case.material.preset and (file := min(folder.glob(f"{STORE}/*.h5"), default=None)):
        with contextlib.suppress(InputError):
            if change := preset_change(case, load_result(file).case):
                notify(change)


def _reusable(file: Path, case: Case) -> Result | None:
    try:
        result = load_result(file)
    except InputError as error:
        if "upgrade" in error.problem:
            raise
        return None
    if result.case.model.stations and not (case.model.stations or case.model.leaves_resolution_open):
        return None
    if result.case.specimen.shape != case.specimen.shape:
        # It was pressed shut while an M(T)'s notch was still a closed slit.
        return None
    return result if result.complete and is_worth_reusing(case, result.version) else None


def _settings(variant: Variant, keys: list[str]) -> dict[str, Any]:
    """The changes as plain values, with the case's title unless a change sets it."""

    def plain(value: Any) -> Any:
        if isinstance(value, Spec):
            return value.to_dict(defaults=False)
        return value.tolist() if hasattr(value, "tolist") else str(value)

    settings = json.loads(json.dumps({key: variant.changes.get(key) for key in keys}, default=plain))
    return {"title": variant.case.title if variant.case else "", **settings}


def _write(done: Sweep, folder: Path, earlier: list[str]) -> None:
    from fecrack.plots.style import png_bytes
    from fecrack.studies.sweep_pictures import pictures_of, write_pictures

    index = {
        "format_version": SWEEP_FORMAT,
        "version": __version__,
        "title": done.title,
        "keys": done.keys,
        "rows": done.rows,
    }
    if done.plots:
        # Versions that draw no such plots pass over this key, so the format is the same.
        index["plots"] = [plot._asdict() for plot in done.plots]
    text = json.dumps(index, indent=1) + "\n"
    unchanged = holds(folder / INDEX, text)
    refresh(folder / INDEX, text, needed=True)
    if not unchanged or is_marked(folder / REPORT):
        discard_report(folder)
    refresh(folder / TABLE, csv_text(done.table))
    for name, against in _OVERLAYS.items():
        if any(done.results):
            refresh(folder / name, png_bytes(done.plot(against=against)))
        elif name in earlier:
            discard(folder / name)
    if done.has_lives:
        refresh(folder / LIVES, png_bytes(done.plot_lives()))
    elif LIVES in earlier:
        discard(folder / LIVES)
    write_pictures(pictures_of(done, done.plots, done.title), folder)


def _read_index(folder: Path) -> dict[str, Any]:
    path = current(folder / INDEX) or folder / INDEX
    try:
        index: dict[str, Any] = json.loads(path.read_text("utf-8"))
        newer = index["format_version"] > SWEEP_FORMAT
    except (OSError, ValueError, KeyError, TypeError) as error:
        if isinstance(error, OSError) and os.path.isfile(path):
            raise unreadable(path, error) from None
        raise InputError(str(folder / INDEX), "is missing or damaged; remove it and run the sweep again, which "
                         "reuses the finished cases") from None  # fmt: skip
    if newer:
        raise InputError(str(folder / INDEX), "has a newer format than this fecrack reads; upgrade fecrack")
    return index


def load_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Read a sweep back from its folder."""
    index = _read_index(Path(folder))
    results = [load_result(Path(folder, row["file"])) if row.get("file") else None for row in index["rows"]]
    texts = ("reason", "warnings")
    rows = [row | {name: Message(row[name]) for name in texts if name in row} for row in index["rows"]]
    plots = tuple(Plot(plot["x"], plot["y"]) for plot in index.get("plots", ()))
    return Sweep(index["title"], index["keys"], rows, results, plots=plots)
