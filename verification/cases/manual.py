"""The manual's examples that are too slow for the tests."""

import tempfile
from pathlib import Path

from verification.evidence import Bench, Findings, case
from verification.manual import LEVEL_IN_3D, PAGES, SHARE, SLOW_PAGES, run_examples


@case(
    source="the output that each page shows.",
    assumed="nothing.",
    tolerance=f"the rounding of each number, and {SHARE:.1%} of it or {LEVEL_IN_3D} in a three-dimensional level. "
    "Times are not compared.",
    quick=True,
)
def manual_examples(bench: Bench, found: Findings) -> None:
    """The manual's slower examples print what it shows.

    The tests check the other pages in the same way.
    """
    for page in PAGES:
        if page.name not in SLOW_PAGES:
            continue
        comparisons = run_examples(page, Path(tempfile.mkdtemp(dir=bench.scratch)))
        faults = [each for each in comparisons if not each.agrees]
        found.at_most(f"{page.name}: numbers that differ, of {len(comparisons)}", len(faults), 0, digits=0)
        for fault in faults:
            found.report("printed", " ".join(fault.printed.split()), " ".join(fault.shown.split()))
