"""The pages of the studies that write no folder: a comparison, a shed plan and a resistance curve."""

import numpy as np

from fecrack.files.markup import table
from fecrack.report.html_parts import Page, paragraph, picture, section
from fecrack.report.inputs import every_input, what_was_tested
from fecrack.results.result import thickness_note
from fecrack.results.summary import resolved_inputs
from fecrack.results.wording import figures, heading
from fecrack.studies.compare import Comparison
from fecrack.studies.planner import ShedPlan
from fecrack.studies.resistance import ResistanceCurve


def comparison_page(comparison: Comparison) -> Page:
    """How far each result lies from the first."""
    results, x = comparison.results, comparison.x
    measure, against = heading(comparison.measure), heading(comparison.against)
    if comparison.measure.startswith("opening_"):
        measure += " opening level"
    if note := thickness_note(results.values(), comparison.measure):
        measure += f" ({note})"
    first, rows = next(iter(results)), []
    for name, difference in comparison.differences.items():
        worst = np.nanargmax(np.abs(difference))
        rows.append(
            {
                "result": name,
                "mean difference": figures(float(np.nanmean(difference)), 2),
                "largest difference": figures(difference[worst], 2),
                f"at {against}": figures(x[worst], 4),
            }
        )
    answer = [
        f'The {measure} differs from that of "{first}" by up to {figures(comparison.largest_difference, 2)}.',
        f"The results are compared where they share the {against}, from {figures(x[0], 4)} to {figures(x[-1], 4)}.",
    ]
    warnings = [f'"{name}" did not finish: it is {each.status}' for name, each in results.items() if not each.complete]
    warnings += [f'"{name}": {warning}' for name, each in results.items() for warning in each.warnings]
    sections = [
        picture("The results", comparison.plot()),
        section(f"Each result minus {first}", table(rows)),
        section("The cases", *(paragraph(what_was_tested(each.case, name)) for name, each in results.items())),
    ]
    return Page("A comparison", answer, warnings, sections)


def shed_plan_page(plan: ShedPlan) -> Page:
    """The fastest safe gradient, and those that were tried."""
    trials = [
        {"gradient (1/mm)": gradient, "rise in the effective level": f"{artefact:.3f}"}
        for gradient, artefact in plan.trials
    ]
    sections = [section("The sheds that were tried", table(trials)), every_input(resolved_inputs(plan.case))]
    return Page("A plan for a load shed", [*str(plan).splitlines(), what_was_tested(plan.case)], (), sections)


def resistance_page(curve: ResistanceCurve) -> Page:
    """The rise of the threshold, and its Kitagawa diagram."""
    case = curve.result.case
    lead = (
        f"The threshold ΔK rises from {figures(curve.threshold[0])} to {figures(curve.long_crack_threshold)} MPa√m as "
        f"closure builds up, over the first {figures(1e3 * curve.extension[-1], 2)} µm of growth from the notch."
    )
    sections = [picture("Resistance curve and Kitagawa diagram", curve.plot()), every_input(resolved_inputs(case))]
    return Page("A threshold resistance curve", [lead, what_was_tested(case)], curve.warnings, sections)
