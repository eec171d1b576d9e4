"""The page of a life, from the content of its life.json."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib.figure import Figure

from fecrack.files.markup import table
from fecrack.life.prediction import BROKEN, ENDLESS
from fecrack.life.text import NOMINAL_WORDS, RULE_NAMES, count, residual_lines, verdict
from fecrack.report.html_parts import Page, paragraph, picture, readings, section
from fecrack.report.inputs import every_input, what_was_tested
from fecrack.report.run_page import expected_error, opening_picture, stage_table, unfinished_notice
from fecrack.results.result import Result
from fecrack.results.wording import figures


def life_page(summary: Mapping[str, Any], figure: Figure | bytes | None, growth: Result | None) -> Page:
    """The verdict, the stages by each damage rule, and the closure behind the growth."""
    sections = [picture("The life", figure), section("The stages", table(list(_stages(summary))))]
    if growth:
        sections += [opening_picture(growth), *map(paragraph, expected_error(growth)), stage_table(growth)]
        sections.append(readings(growth.case.readings.values()))
    sections.append(every_input(summary["inputs"]))
    answer = list(_answer(summary))
    if growth is not None:
        answer.append(what_was_tested(growth.case))
    title = summary["inputs"].get("title") or "The life of a notched part"
    return Page(title, answer, summary["warnings"], sections, "" if growth is None else unfinished_notice(growth))


def _answer(summary: Mapping[str, Any]) -> Iterator[str]:
    stages, to_crack, growing = summary["stages"], summary["initiation_cycles"], summary["growth_cycles"]
    spent = math.inf if to_crack is None else to_crack + growing
    yield verdict(
        summary["outcome"], summary["final_depth"], spent, stages["method"][0], grew="growth" in stages["stage"]
    )
    if "growth" in stages["stage"] and to_crack is not None:
        depth = stages["start_depth"][stages["stage"].index("growth")]
        yield f"It takes {count(to_crack)} cycles to make a crack {depth:.3g} mm deep, and {count(growing)} to grow it."
    if summary["outcome"] in BROKEN:
        lives = [count(summary[f"life_{_column(rule)}"]) for rule in RULE_NAMES]
        if len(set(lives)) > 1:
            by_rule = ", ".join(f"{life} ({name})" for life, name in zip(lives, RULE_NAMES.values(), strict=True))
            yield f"The damage rules give lives of {by_rule} cycles."
        if (per_repeat := summary["cycles_per_repeat"]) > 1:
            yield f"The life is {figures(spent / per_repeat)} repeats of {per_repeat:,.0f} cycles each."
    notch = "is sharp" if summary["kt"] is None else f"has Kt = {summary['kt']:.2f}"
    yield (
        f"The notch {notch}, and Kf = {summary['kf']:.2f}. The largest cycle has a range of "
        f"{figures(summary['net_stress_range'])} MPa on the net section. "
        # Lives that were stored before there was a choice do not name it.
        + NOMINAL_WORDS[summary.get("nominal_strain", "cyclic")]
    )
    if residual := summary.get("residual_stress"):
        yield " ".join(residual_lines(residual["description"], residual["stress"], residual["mean_shift"]))


def _stages(summary: Mapping[str, Any]) -> Iterator[dict[str, str]]:
    stages = summary["stages"]
    # JSON has null for an endless count.
    endless = math.inf if summary["outcome"] in ENDLESS else None
    for row, name in enumerate(stages["stage"]):
        shown = {"stage": name, "depth (mm)": f"{stages['start_depth'][row]:.4g} to {stages['end_depth'][row]:.4g}"}
        for rule, label in RULE_NAMES.items():
            cycles = stages[_column(rule)][row]
            shown[f"cycles, {label}"] = count(endless if cycles is None else cycles)
        yield shown | {"method": stages["method"][row]}


def _column(rule: str) -> str:
    return "cycles_" + rule.replace("-", "_")
