"""The page of a sweep."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from fecrack.files.markup import table
from fecrack.life.prediction import ENDLESS
from fecrack.problem.loading import Constant, ConstantKmax, Shed
from fecrack.report.faces import face_view
from fecrack.report.html_parts import Page, folded, picture, section
from fecrack.report.inputs import every_input, what_was_tested, with_unit
from fecrack.report.run_page import WHAT_A_LEVEL_IS
from fecrack.results.measures import measure_label
from fecrack.results.result import COMPLETE, leading_measure, thickness_note
from fecrack.results.summary import resolved_inputs
from fecrack.results.wording import figures, plural
from fecrack.studies.keys import in_words
from fecrack.studies.sweep import Sweep
from fecrack.studies.sweep_lines import named_cases
from fecrack.studies.sweep_pictures import pictures_of

_LIFE_COLUMNS = ("outcome", "initiation_cycles", "growth_cycles", "life_cycles")
_CHANGING_RANGE = (Constant, Shed, ConstantKmax)


def sweep_page(sweep: Sweep) -> Page:
    """The range of the answers, a row for each case, and their levels together."""
    solved = [(number, result) for number, result in enumerate(sweep.results, 1) if result]
    measure = leading_measure(result for _, result in solved)
    sections = [section("The cases", table([_main_values(sweep, row, measure) for row in sweep.rows]))]
    charts = list(pictures_of(sweep, sweep.plots, sweep.title))
    sections += [picture(chart.title, chart.figure) for chart in charts]
    if sweep.has_lives:
        sections.append(picture("Lives", sweep.plot_lives()))
    if solved:
        sections.append(picture("Opening levels", sweep.plot(), WHAT_A_LEVEL_IS))
        if any(isinstance(stage, _CHANGING_RANGE) for _, result in solved for stage in result.case.load):
            sections.append(picture("Opening levels against ΔK", sweep.plot(against="delta_k")))
        number, first = solved[0]
        if first.snapshots:
            sections.append(section(f"Crack faces of case {number}", face_view(first)))
        sections.append(every_input(resolved_inputs(first.case), f"Every input of case {number}"))
    sections.append(folded("Every value", table([_with_units(sweep, row) for row in sweep.brief_rows])))
    answer = list(_answer(sweep, measure))
    answer += [what_was_tested(first.case, f"Case {number}") for number, first in solved[:1]]
    notice = ""
    if sweep.unfinished:
        notice = (
            f"{len(sweep.unfinished):,} of {plural(len(sweep.rows), 'case')} did not finish, and the answer leaves "
        )
        notice += "them out. The warnings say why."
    warnings = [*_warnings(sweep), *(chart.problem for chart in charts if chart.problem)]
    return Page(sweep.title or "A sweep", answer, warnings, sections, notice)


def _answer(sweep: Sweep, measure: str) -> Iterator[str]:
    done = [row for row in sweep.rows if row["status"] in COMPLETE]
    if sweep.has_lives:
        yield from _range(sweep, done, "life_cycles", "The life", lambda cycles: f"{figures(cycles, 4)} cycles")
        yield _outcomes(done)
    level = f"The last {measure_label(measure)} opening level"
    if note := thickness_note(filter(None, sweep.results), measure):
        level += f" ({note})"
    yield from _range(sweep, done, measure, level, "{:.2f}".format)
    at_range = f"At the chosen ΔK, the {measure_label(measure)} level"
    yield from _range(sweep, done, f"{measure}_at_delta_k", at_range, "{:.2f}".format)
    yield from _range(sweep, done, "threshold", "The apparent threshold", lambda k: f"{figures(k)} MPa√m")
    yield from _range(sweep, done, "cycles", "The count of cycles", lambda cycles: figures(cycles, 4))
    for status in ("arrested", "fractured", "cycle limit"):
        if not sweep.has_lives and (rows := [row for row in done if row["status"] == status]):
            yield f'{named_cases([row["case"] for row in rows])} ended early, as "{status}".'
    if errors := [row["largest_mesh_error"] for row in done if row.get("largest_mesh_error")]:
        yield f"Expect a mesh error of up to {max(errors):.2f} in a level from finite elements."
    varied = f", and varies {', '.join(map(in_words, sweep.keys))}" if sweep.keys else ""
    yield f"The sweep has {plural(len(sweep.rows), 'case')}{varied}."


def _range(
    sweep: Sweep, rows: list[dict[str, Any]], column: str, name: str, shown: Callable[[float], str]
) -> Iterator[str]:
    """The least and the most of a column with their cases, if any row has it."""
    known = sorted((row[column], row["case"]) for row in rows if row.get(column) is not None)
    if not known:
        return
    (low, low_case), (high, high_case) = known[0], known[-1]
    if shown(low) == shown(high):
        yield f"{name} is {shown(low)} in {named_cases(sorted(case for _, case in known)).lower()}."
    else:
        lowest, highest = _named(sweep, low_case), _named(sweep, high_case)
        yield f"{name} ranges from {shown(low)} ({lowest}) to {shown(high)} ({highest})."


def _named(sweep: Sweep, case: int) -> str:
    """A case, by its number and the settings that differ between the cases."""
    row = sweep.rows[case - 1]
    varied = [key for key in sweep.keys if any(other[key] != row[key] for other in sweep.rows)]
    settings = [f"{in_words(key)} {with_unit(key, row[key])}" for key in varied if _is_short(row[key])]
    return ", ".join([f"case {case}", *settings])


def _is_short(setting: Any) -> bool:
    """Whether a sentence has room for it. A whole table or list is left to the table of cases."""
    return isinstance(setting, str | int | float)


def _outcomes(rows: list[dict[str, Any]]) -> str:
    counts = Counter(row["outcome"] for row in rows if "outcome" in row)
    listed = "; ".join(f"{outcome} in {plural(count, 'case')}" for outcome, count in counts.items())
    unbroken = ' An "unbroken" part outlives its load stages, so its life is not known.' if "unbroken" in counts else ""
    return f"Outcomes: {listed or 'none so far'}.{unbroken}"


def _warnings(sweep: Sweep) -> Iterator[str]:
    """Each is given once, with all the cases that have it."""
    for row in sweep.unfinished:
        yield f"Case {row['case']} ({row['status']}): {row['reason'] or 'run the sweep again to solve it'}"
    cases: dict[str, list[int]] = {}
    for row, result in zip(sweep.rows, sweep.results, strict=True):
        # A life's row has the warnings of all its stages, and its result only those of growth.
        warnings = [row.get("warnings", "")] if "outcome" in row or result is None else result.warnings
        for warning in filter(None, warnings):
            cases.setdefault(warning, []).append(row["case"])
    for warning, numbers in cases.items():
        yield f"{named_cases(numbers)}: {warning}"


def _main_values(sweep: Sweep, row: dict[str, Any], measure: str) -> dict[str, Any]:
    shown = _with_units(sweep, {name: row[name] for name in ("case", *sweep.keys, "status")})
    if "outcome" in row:
        shown |= {name: row[name] for name in _LIFE_COLUMNS}
        if row["outcome"] in ENDLESS:
            shown["life_cycles"] = "endless"
    shown |= {name: row.get(name) for name in ("crack_length", "delta_k")}
    if row.get(measure) is not None:
        shown[f"{measure_label(measure)} level"] = f"{row[measure]:.3f}"
    return shown | {
        name: row.get(name) for name in (f"{measure}_at_delta_k", "largest_mesh_error", "threshold", "cycles")
    }


def _with_units(sweep: Sweep, row: dict[str, Any]) -> dict[str, Any]:
    """The row, with the values that the sweep set written out in full."""
    shown = {}
    for name, value in row.items():
        if name in sweep.keys:
            shown[in_words(name)] = with_unit(name, value)
        else:
            shown[name] = value
    return shown
