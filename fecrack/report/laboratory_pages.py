"""The pages of what was made from a laboratory's files: each from its table, and the account beside that."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fecrack.arrays import Floats
from fecrack.files.markup import table
from fecrack.files.pages import mark_of
from fecrack.lab.reduction import ADVICE, INVALID
from fecrack.lab.thresholds import Threshold, threshold_lines
from fecrack.plots.measured import has_residual, plot_loop_levels, plot_residual
from fecrack.plots.style import new_figure
from fecrack.problem.case import read_toml
from fecrack.problem.growth import Growth
from fecrack.reading.account import Reading
from fecrack.report.html_parts import Page, paragraph, picture, readings, section
from fecrack.report.stored import StoredTable, blaming
from fecrack.results.reductions import REDUCTIONS
from fecrack.results.wording import plural, span

Account = Mapping[str, Any]
_MOST_ROWS = 40
_RESIDUAL_HEADINGS = {
    "residual_load": "residual load",
    "residual_load_error": "error of that load",
    "k_residual": "residual K (MPa√m)",
    "k_residual_error": "error of that K (MPa√m)",
    "k_residual_of_case": "the case's residual K (MPa√m)",
}


def laboratory_page(path: Path, account: Account, figure: Figure | bytes | None) -> Page:
    """Of a baseline, a material, rates or measured loops. The keys of the account show which."""
    if "scatter" in account:
        page = _baseline_page(path, account, figure)
    elif "constants" in account:
        page = _material_page(account, figure)
    elif "method" in account:
        page = _rates_page(StoredTable.read(path), account, figure)
    else:
        page = _loops_page(StoredTable.read(path), account, figure)
    read = account["read"] if isinstance(account["read"], list) else [account["read"]]
    accounts = readings(Reading.from_dict(each) for each in read if each)
    return page._replace(sections=[*page.sections, accounts, mark_of(path.name)])


def _baseline_page(path: Path, account: Account, figure: Figure | bytes | None) -> Page:
    with blaming(path):
        points = Growth(**read_toml(path)["growth"]).own_points
        (k_low, rate_low), (k_high, rate_high) = points[[0, -1]]
    lead = f"The baseline goes with a constraint of α = {account['constraint']:.2f} in the strip-yield model"
    if fitted := account["constraint_range"]:
        lead += f", fitted with a 95% range of {fitted[0]:.2f} to {fitted[1]:.2f}."
    else:
        lead += ", which was not fitted."
    answer = [
        lead,
        f"The rates scatter about it by a factor of {10 ** account['scatter']:.2f} (one standard deviation) against "
        f"ΔKeff, where against ΔK they scatter by {10 ** account['scatter_before']:.2f}.",
        f"It covers ΔKeff from {span(k_low, k_high)} MPa√m, and da/dN from {span(rate_low, rate_high)} mm/cycle. "
        "A run takes no growth below that range, and stops above it.",
    ]
    if corrected := account.get("residual_k"):
        answer.append(
            f"Closure was taken at the R that the tip feels, with a residual K in {'; and in '.join(corrected)}."
        )
    rows = [{"delta_k_eff": k, "growth_rate": rate} for k, rate in points.tolist()]
    sections = [picture("Rates and baseline", figure), _some_rows("The growth law", rows)]
    return Page("A baseline growth law", answer, account["warnings"], sections)


def _material_page(account: Account, figure: Figure | bytes | None) -> Page:
    answer = [
        f"The Voce-Chaboche material fits with an rms error of {account['rms_error']:.3g} MPa.",
        *account["notes"],
    ]
    rows = [
        {
            "constant": name,
            "value (MPa, or a plain rate)": value,
            "standard error": account["standard_errors"].get(name),
        }
        for name, value in account["constants"].items()
    ]
    sections = [picture("Data and fit", figure), _some_rows("The constants", rows)]
    return Page("A fitted material", answer, account["warnings"], sections)


def _rates_page(stored: StoredTable, account: Account, figure: Figure | bytes | None) -> Page:
    columns = {name: stored.numbers(name) for name in ("cycles", "crack_length", "delta_k", "ratio", "growth_rate")}
    valid, specimens, flags = stored.numbers("valid") > 0, stored.texts("specimen"), stored.texts("flags")
    if valid.any():
        rate, delta_k, ratio = (_span(columns[name][valid]) for name in ("growth_rate", "delta_k", "ratio"))
        lead = f"The valid rates are {rate} mm/cycle, at ΔK = {delta_k} MPa√m and R = {ratio}."
    else:
        lead = "None of the rates is valid by E647."
    thresholds = [Threshold.from_dict(each) for each in account.get("thresholds", [])]
    found = threshold_lines(thresholds, account.get("no_threshold", []))
    answer = [
        *(found if thresholds else []),
        lead,
        f"The {account['method']} method gives {plural(len(valid), 'rate')} from "
        f"{plural(len(set(specimens)), 'specimen')}; valid by E647: {valid.sum():,}.",
        *_flagged(flags),
    ]
    if (columns["ratio"] < 0).any():
        answer.append("ΔK is the full range, with its compressive part. For R < 0, E647's ΔK is Kmax.")
    if source := account.get("residual_stress"):
        k, felt = stored.numbers("k_residual"), stored.numbers("tip_ratio", blanks=True)
        columns |= {"residual K (MPa√m)": k, "R at the tip": felt}
        answer.append(f"The residual K is {_span(k)} MPa√m, from {source}.")
        if not np.isnan(felt).all():
            answer.append(f"With it, the tip feels R = {_span(felt[~np.isnan(felt)])}. ΔK and R are the applied ones.")
    if closure := account.get("closure"):
        columns |= {name: stored.numbers(name, blanks=True) for name in ("opening_compliance", "delta_k_eff")}
        answer += closure
    if not thresholds:
        answer += found
    rows = [
        {"specimen": specimens[row]}
        | {name: float(column[row]) for name, column in columns.items()}
        | {"valid": "yes" if valid[row] else "no", "flags": flags[row]}
        for row in range(len(valid))
    ]
    sections = [picture("Readings and rates", figure), _some_rows("The rates", rows)]
    if thresholds:
        sections.insert(1, section("The thresholds", table([_threshold_row(each) for each in thresholds])))
    return Page("Measured crack growth rates", answer, account["warnings"], sections)


def _threshold_row(found: Threshold) -> dict[str, Any]:
    row = {"specimen": found.specimen, "ratio": found.ratio, "k_max": found.k_max, "threshold": found.delta_k}
    row |= {"standard error (MPa√m)": found.error, "threshold_e647": found.delta_k_e647, "points": found.points}
    return row | {f"ΔKeff by {label} (MPa√m)": getattr(found, name) for name, label in REDUCTIONS.items()}


def _flagged(flags: list[str]) -> Iterator[str]:
    counts = Counter(flag for row in flags for flag in row.split())
    for flag, meaning in (INVALID | ADVICE).items():
        if counts[flag]:
            yield f"{'Not valid' if flag in INVALID else 'Flagged'}, {plural(counts[flag], 'rate')}: {meaning}."


def _loops_page(stored: StoredTable, account: Account, figure: Figure | bytes | None) -> Page:
    level, ratio, cycles = (stored.numbers(name) for name in ("opening_ratio", "ratio", "cycles"))
    first, last = stored.numbers("first_cycle"), stored.numbers("last_cycle")
    lengths = stored.numbers("crack_length", blanks=True)
    criteria = {percent: stored.numbers(f"opening_ratio_{percent}_percent") for percent in (1, 2, 4)}
    residual = {name: stored.numbers(name, blanks=True) for name in _RESIDUAL_HEADINGS if name in stored.table.labels}
    # As in the printed summary: the loop with the most cycles, or the last of those.
    main = np.flatnonzero(cycles == cycles.max())[-1]
    share = (level[main] - ratio[main]) / (1 - ratio[main])
    answer = [
        f"By E647's 2% compliance offset, the crack opens at {level[main]:.2f} of the maximum load, at "
        f"R = {ratio[main]:.2f}. Closure takes {share:.0%} of the load range.",
        f"An offset of 1% gives {criteria[1][main]:.2f}, and one of 4% gives {criteria[4][main]:.2f}.",
    ]
    if not np.isnan(lengths[main]):
        answer.append(f"The compliance gives a crack length of {lengths[main]:.4g} mm.")
    if len(level) > 1:
        answer.append(
            f"That is for the loop from cycle {first[main]:,.0f}. The record has {len(level):,} distinct loops, "
            f"which open at {span(level.min(), level.max())}."
        )
        if figure is None:
            figure = _loops_figure(np.column_stack([last, level, ratio, lengths]), residual)
    answer += account.get("residual", [])
    if account["dropped"]:
        answer.append(f"Ramps and broken cycles that were left out: {account['dropped']:,}.")
    rows = [
        {"from cycle": f"{first[row]:,.0f}", "cycles": cycles[row], "ratio": ratio[row], "crack_length": lengths[row]}
        | {f"level at {percent}% offset": f"{levels[row]:.3f}" for percent, levels in criteria.items()}
        | {_RESIDUAL_HEADINGS[name]: values[row] for name, values in residual.items()}
        for row in range(len(level))
    ]
    sections = [picture("The loops", figure), _some_rows("The levels", rows)]
    return Page("Measured opening loads", answer, account["warnings"], sections)


def _loops_figure(loops: Floats, residual: Mapping[str, Floats]) -> Figure:
    if has_residual(residual):
        figure, (levels, found) = new_figure(1, 2, (10.5, 4.5))
        plot_residual(found, loops, residual)
    else:
        figure, levels = new_figure()
    plot_loop_levels(levels, loops)
    return figure


def _span(values: Floats) -> str:
    return span(values.min(), values.max())


def _some_rows(title: str, rows: list[dict[str, Any]]) -> str:
    """A table, thinned evenly if it is long."""
    if len(rows) <= _MOST_ROWS:
        return section(title, table(rows))
    shown = [rows[round(place)] for place in np.linspace(0, len(rows) - 1, _MOST_ROWS)]
    return section(title, paragraph(f"{_MOST_ROWS} of its {len(rows):,} rows are shown."), table(shown))
