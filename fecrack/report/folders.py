"""Telling what a folder holds, and making the page of each result in it."""

import os
from collections.abc import Iterator
from pathlib import Path

from fecrack.errors import InputError
from fecrack.files.folder import CHECKPOINT, RESULT, SUMMARY, ResultFolder, load_result
from fecrack.files.locked import current
from fecrack.lab.outputs import ACCOUNT, PICTURE
from fecrack.life import prediction
from fecrack.report.convergence_pages import along_crack_page, at_places_page
from fecrack.report.html_parts import Page
from fecrack.report.laboratory_pages import laboratory_page
from fecrack.report.life_page import life_page
from fecrack.report.run_page import run_page, unfinished_notice
from fecrack.report.stored import StoredTable, blaming, read_picture, read_summary
from fecrack.report.sweep_page import sweep_page
from fecrack.results.measures import driving_measure
from fecrack.studies.study_files import RUN, TABLE, level_names
from fecrack.studies.sweep import INDEX, STORE, load_sweep

_COMMANDS = "run, sweep, life, converge, opening, rates, baseline or material"
_MOST_RUNS_OF_A_STUDY = 8


def pages_at(path: Path) -> list[Page]:
    """Those of a folder, or of one result file in it."""
    if not os.path.exists(path):
        raise InputError(str(path), f"does not exist; give what --out named in fecrack {_COMMANDS}")
    pages = list(_folder_pages(path)) if path.is_dir() else [_file_page(path)]
    if not pages:
        inner = max(path.glob(f"*/{RESULT}"), default=None)
        mend = f"one result's folder, such as {inner.parent}" if inner else f"what --out named in fecrack {_COMMANDS}"
        raise InputError(str(path), f"holds no {RESULT}, and no other result; give {mend}")
    return pages


def _folder_pages(folder: Path) -> Iterator[Page]:
    if current(folder / INDEX):
        yield _sweep_page(folder)
    elif _has_study(folder):
        yield _study_page(folder)
    elif _has_run(folder):
        yield run_page(load_result(folder))
    elif any(folder.glob(f"{STORE}/*.h5")):
        raise InputError(str(folder), "holds a sweep that has not finished; wait for it, or run it again, which "
                         "reuses the finished cases")  # fmt: skip
    elif not current(folder / prediction.SUMMARY):
        yield from _unfinished_page(folder)
    if current(folder / prediction.SUMMARY):
        yield _life_page(folder)
    for account in sorted(folder.glob(f"*{ACCOUNT}")):
        # An account outlives a table that the user has deleted.
        if os.path.exists(_output_of(account)):
            yield _laboratory_page(account)


def _file_page(path: Path) -> Page:
    if path.name == INDEX:
        return _sweep_page(path.parent)
    if path.name == prediction.SUMMARY:
        return _life_page(path.parent)
    if path.name == SUMMARY:
        return _study_page(path.parent) if _has_study(path.parent) else run_page(load_result(path.parent))
    if path.name.endswith(ACCOUNT):
        return _laboratory_page(path)
    for account in (path.with_name(path.name + ACCOUNT), path.with_name(path.stem + ACCOUNT)):
        if os.path.exists(account) and _output_of(account).name.lower() == path.name.lower():
            return _laboratory_page(account)
    if path.suffix.lower() in (".csv", ".toml", ".json", ".png", ".html"):
        raise InputError(str(path), f"is not a result, or has lost the {ACCOUNT} file beside it; give what --out "
                         f"named in fecrack {_COMMANDS}")  # fmt: skip
    return run_page(load_result(path))


def _has_run(folder: Path) -> bool:
    return any(current(folder / name) for name in (RESULT, CHECKPOINT))


def _has_study(folder: Path) -> bool:
    """A run has a summary of the same name, but can do without it."""
    if not current(folder / SUMMARY):
        return False
    try:
        summary = read_summary(folder / SUMMARY)
    except InputError:
        if _has_run(folder):
            return False
        raise
    return "status" not in summary and ("resolutions" in summary or "stations" in summary)


def _sweep_page(folder: Path) -> Page:
    with blaming(folder / INDEX):
        return sweep_page(load_sweep(folder))


def _study_page(folder: Path) -> Page:
    summary = read_summary(folder / SUMMARY)
    with blaming(folder / SUMMARY):
        if "resolutions" not in summary:
            return at_places_page(summary, load_result(folder / RUN))
        runs = [load_result(folder / name) for name in level_names(len(summary["resolutions"]))]
        table, name = StoredTable.read(folder / TABLE), driving_measure(runs[-1].case, summary["stage_ends"][-1])
        columns = {each: table.numbers(each, blanks=True) for each in ("crack_length", name, f"{name}_error")}
        return along_crack_page(summary, runs, columns)


def _life_page(folder: Path) -> Page:
    summary = read_summary(folder / prediction.SUMMARY)
    growth = ResultFolder.at(folder / prediction.GROWTH).stored()
    with blaming(folder / prediction.SUMMARY):
        return life_page(summary, read_picture(folder / prediction.PICTURE), growth)


def _unfinished_page(folder: Path) -> Iterator[Page]:
    """A life or a study that was stopped before it wrote its summary still has a run to show."""
    no_band = "This convergence study has not finished, so nothing here has a band."
    notices = {
        prediction.GROWTH: "This life has not finished. Only its crack growth follows, without the cycles to a crack.",
        RUN: f"{no_band} Its main run follows.",
    }
    for name in reversed(level_names(_MOST_RUNS_OF_A_STUDY)):
        notices[name] = f"{no_band} Its finest run so far follows."
    for name, notice in notices.items():
        if _has_run(folder / name):
            run = load_result(folder / name)
            own_notice = unfinished_notice(run, resumes=name == prediction.GROWTH)
            yield run_page(run)._replace(notice=f"{notice} {own_notice}")
            return


def _output_of(account: Path) -> Path:
    """The table that was written with this account, whose name may have kept the table's suffix."""
    name = account.name.removesuffix(ACCOUNT)
    suffix = ".toml" if read_summary(account).keys() & {"scatter", "constants"} else ".csv"
    whole = account.with_name(name)
    return whole if name.lower().endswith(suffix) and whole.is_file() else account.with_name(name + suffix)


def _laboratory_page(path: Path) -> Page:
    account = read_summary(path)
    # Measured loops have no picture, so one of that name is another's.
    picture = None if "dropped" in account else read_picture(path.with_name(path.name.removesuffix(ACCOUNT) + PICTURE))
    with blaming(path):
        return laboratory_page(_output_of(path), account, picture)
