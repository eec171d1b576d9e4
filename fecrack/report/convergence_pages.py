"""The pages of the two convergence studies, each from the content of its summary.json."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fecrack.arrays import Floats
from fecrack.files.markup import table
from fecrack.plots.convergence import draw_convergence
from fecrack.report.html_parts import Page, paragraph, picture, section
from fecrack.report.inputs import every_input, what_was_tested
from fecrack.report.run_page import WHAT_A_LEVEL_IS, at_load, ending, meaning_of_level, opening_picture
from fecrack.results.columns import TIP_OPENING_RANGES
from fecrack.results.measures import driving_measure, measure_label
from fecrack.results.result import Result, thickness_note
from fecrack.results.summary import resolved_inputs
from fecrack.results.wording import figures, heading, sentence
from fecrack.studies.bands import Band
from fecrack.studies.converged_levels import MEASURES
from fecrack.studies.growth_bands import TOTALS, total_lines

Summary = Mapping[str, Any]
_MOST_PLACES_IN_WORDS = 3
_RESOLUTIONS = {
    "element_size": "element size (mm)",
    "elements_per_zone": "elements in the plastic zone",
    "elements_per_reversed_zone": "elements in the reversed zone",
    "layers": "layers in half the thickness",
}


def along_crack_page(summary: Summary, runs: Sequence[Result], columns: Mapping[str, Floats]) -> Page:
    """Of whole runs, coarsest first. `columns` are those of convergence.csv."""
    finest, end = runs[-1], summary["stage_ends"][-1]
    name = driving_measure(finest.case, end)
    there = finest.at(min(end["crack_length"], finest["crack_length"][-1]))
    lead = f"At the end, at {at_load(there)}, the {_level(name, finest)}"
    if end[name]["value"] is None:
        lead += f" does not converge. The finest run gives {end[name]['finest']:.3f}, which has no band."
    else:
        lead += f" converges to {_banded(name, end[name]['value'], end[name]['error'])}. "
        lead += meaning_of_level(end[name]["value"], there, finest.case.load[round(there["stage"]) - 1])
    method = f"The band comes from {len(runs)} runs, each with elements half as long as the one before."
    answer = [lead, *_totals(summary, math.nan), *_endings(finest), method, what_was_tested(finest.case)]
    figure = draw_convergence(runs, columns["crack_length"], {name: (columns[name], columns[f"{name}_error"])})
    resolutions = [{_RESOLUTIONS.get(key, key): value for key, value in run.items()} for run in summary["resolutions"]]
    sections = [
        picture("Opening level", figure, WHAT_A_LEVEL_IS),
        section("At the end of each stage", table([row for end in summary["stage_ends"] for row in _estimates(end)])),
        section("The runs", table(resolutions)),
        every_input(resolved_inputs(finest.case), "Every input of the finest run"),
    ]
    # The study has no warnings but its own, and a run's may matter as much.
    warnings = [*summary["warnings"], *(f"in the finest run, {warning}" for warning in finest.warnings)]
    return Page(finest.case.title or "Convergence along the crack", answer, warnings, sections)


def _estimates(end: Summary) -> Iterator[dict[str, Any]]:
    for name, estimate in end.items():
        if name == "crack_length" or estimate["finest"] is None:
            continue
        converges = estimate["value"] is not None
        yield {
            "crack_length": end["crack_length"],
            "measure": heading(name),
            "extrapolated": _banded(name, estimate["value"], estimate["error"]) if converges else "does not converge",
            "finest run": _value(name, estimate["finest"]),
            "order": f"{estimate['order']:.1f}" if converges and estimate["order"] is not None else "",
        }


def at_places_page(summary: Summary, run: Result) -> Page:
    """Of side runs at chosen crack lengths, and their main `run`."""
    stations = sorted(summary["stations"], key=lambda station: -station["crack_length"])
    name = driving_measure(run.case, stations[0])
    answer = [
        f"At {at_load(station)}, the {_level(name, run)} converges to "
        f"{_banded(name, station[name]['value'], station[name]['band'])}. "
        + meaning_of_level(station[name]["value"], station)
        for station in stations[:_MOST_PLACES_IN_WORDS]
    ]
    answer += [*_totals(summary, math.inf), *_endings(run), what_was_tested(run.case)]
    stations.reverse()
    sections = [
        section("The converged levels", table([row for station in stations for row in _converged(station)])),
        section(
            "What makes up the effective level's band",
            paragraph("Each is the half-width of the error that one setting leaves."),
            table([_band_parts(station) for station in stations]),
        ),
        opening_picture(run) + paragraph("This is the main run, before its elements were refined."),
        every_input(resolved_inputs(run.case)),
    ]
    return Page(run.case.title or "Converged opening levels", answer, summary["warnings"], sections)


def _converged(station: Summary) -> Iterator[dict[str, Any]]:
    for name in MEASURES:
        if measure := station.get(name):
            yield {
                "crack_length": station["crack_length"],
                "delta_k": station["delta_k"],
                "measure": heading(name),
                "converged": _banded(name, measure["value"], measure["band"]),
                "main run": _value(name, measure["main_run"]),
                "change with tenfold growth per cycle": (
                    f"{measure['tenfold']:+.3f}" if station["elements_per_cycle"] else ""
                ),
            }


def _band_parts(station: Summary) -> dict[str, Any]:
    row = {"crack_length": station["crack_length"]}
    if station["elements_per_cycle"]:
        row["growth in a cycle"] = f"{figures(station['growth_per_cycle'], 2)} mm, {station['growth_per_cycle_from']}"
    return row | {name: f"{size:.3f}" for name, size in station["opening_effective"]["errors"].items()}


def _level(name: str, result: Result) -> str:
    note = thickness_note([result], name)
    return f"{measure_label(name)} opening level" + (f" ({note})" if note else "")


def _value(name: str, value: float) -> str:
    return figures(value) if name in TIP_OPENING_RANGES else f"{value:.3f}"


def _banded(name: str, value: float, band: float) -> str:
    return f"{_value(name, value)} ± {_value(name, band)}"


def _totals(summary: Summary, unknown: float) -> Iterator[str]:
    """JSON has null for a number that is not finite. What that was, `unknown`, depends on the kind of study."""
    bands = {}
    for name in TOTALS:
        if name in summary:
            parts = summary[name]["value"], summary[name]["band"]
            bands[name] = Band(*(unknown if part is None else part for part in parts))
    return map(sentence, total_lines(bands))


def _endings(run: Result) -> list[str]:
    """How a run ended, if that was before the end of its load stages."""
    return [] if run.status == "finished" else [ending(run)]
