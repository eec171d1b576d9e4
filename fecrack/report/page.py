"""Writing the page of any result, whether it is stored or in memory."""

import contextlib
import io
import os
import tempfile
from pathlib import Path

from fecrack.errors import InputError
from fecrack.files.atomic import claim_folder, write_atomically
from fecrack.files.holding import holding
from fecrack.files.pages import REPORT, is_report
from fecrack.lab.baseline import Baseline
from fecrack.lab.fitted_material import MaterialFit
from fecrack.lab.outputs import ACCOUNT
from fecrack.lab.rates import Rates
from fecrack.lab.record import Opening
from fecrack.life.prediction import LifePrediction
from fecrack.report.convergence_pages import along_crack_page, at_places_page
from fecrack.report.folders import pages_at
from fecrack.report.html_parts import Page, document
from fecrack.report.laboratory_pages import laboratory_page
from fecrack.report.life_page import life_page
from fecrack.report.run_page import run_page
from fecrack.report.stored import read_summary
from fecrack.report.study_pages import comparison_page, resistance_page, shed_plan_page
from fecrack.report.sweep_page import sweep_page
from fecrack.results.result import Result
from fecrack.studies.compare import Comparison
from fecrack.studies.converge import Convergence
from fecrack.studies.converged_levels import ConvergedLevels
from fecrack.studies.planner import ShedPlan
from fecrack.studies.resistance import ResistanceCurve
from fecrack.studies.sweep import Sweep

Study = Sweep | Convergence | ConvergedLevels | Comparison | ShedPlan | ResistanceCurve
Subject = Result | LifePrediction | Study | Opening | Rates | Baseline | MaterialFit


def write_report(
    source: Subject | str | os.PathLike[str], out: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> Path:
    """Write one self-contained page that opens with the answer.

    `source` is a run, a life, a study or a laboratory's measurement; or the folder or file that `out` or `save` wrote
    for one. The page goes in that folder, unless `out` is given.
    """
    if not isinstance(source, Subject | str | os.PathLike):
        raise InputError("source", f"is a {type(source).__name__}; give a result, or the folder that holds one")
    if isinstance(source, Subject) and not out:
        raise InputError("out", "is missing; give the path of the page")
    # Messages spell out the symbols that the console lacks. A page has them all, as this stream does.
    with contextlib.redirect_stdout(io.StringIO()):
        content = document([_page_of(source)] if isinstance(source, Subject) else pages_at(Path(source)))
    if out:
        page = Path(out)
    else:
        path = Path(source)  # type: ignore[arg-type]
        page = (path if path.is_dir() else path.parent) / REPORT
        # A folder's own page is only a view of it, so it may always be made again.
        overwrite = overwrite or is_report(page)
    with holding(page.parent, page.name):
        claim_folder(page.parent, [page.name], overwrite=overwrite)
        write_atomically(page, content)
    return page


def _page_of(subject: Subject) -> Page:
    match subject:
        case Result():
            return run_page(subject)
        case Sweep():
            return sweep_page(subject)
        case LifePrediction():
            return life_page(subject.summary(), subject.plot(), subject.growth)
        case Convergence():
            return along_crack_page(subject.summary(), subject.results, subject.table)
        case ConvergedLevels():
            return at_places_page(subject.summary(), subject.result)
        case Comparison():
            return comparison_page(subject)
        case ShedPlan():
            return shed_plan_page(subject)
        case ResistanceCurve():
            return resistance_page(subject)
    return _measurement_page(subject)


def _measurement_page(subject: Opening | Rates | Baseline | MaterialFit) -> Page:
    """Made by way of its files, so that it says just what their page would."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "measured.toml" if isinstance(subject, Baseline | MaterialFit) else "measured.csv")
        subject.save(path)
        return laboratory_page(path, read_summary(path.with_suffix(ACCOUNT)), subject.plot())
