"""The readers, on tables whose truth is known."""

from collections import Counter

from verification import laboratories
from verification.evidence import Bench, Findings, case

_TABLES = 2000


@case(
    source="the numbers from which each table was written, with K and compliance from the handbook's expressions.",
    assumed="that the generator's headings, layouts and traps are like a laboratory's. It was written beside the "
    "readers, and they were mended until it found no fault, so other files will do less well. A number is right within "
    "0.1%, or 1% where it takes fecrack's own elastic solution.",
    tolerance="no wrong number without a warning that names its cause, and 95% of the unambiguous tables read with no "
    "warning; both set beforehand.",
)
def laboratory_tables(bench: Bench, found: Findings) -> None:
    """Seeded tables of all five kinds, in any headings, units, layouts and dialects, with extra columns and noise.

    About a third hold a trap: a caption or a K that contradicts the case, a shed by hand, a length from the notch, a
    gauge on the load line, a count under an unknown name, and so on. The others can mean only one thing.
    """
    outcomes = [laboratories.outcome_of(seed, bench.scratch) for seed in range(_TABLES)]
    wrong = sum(each.verdict == laboratories.UNEXPLAINED for each in outcomes)
    found.at_most(f"of {_TABLES:,} tables, wrong with no warning that names the cause", wrong, 0, digits=0)
    plain, traps = [each for each in outcomes if not each.trap], [each for each in outcomes if each.trap]
    clean = 100 * sum(each.verdict == laboratories.CLEAN for each in plain) / len(plain)
    found.at_least(f"of {len(plain):,} unambiguous ones, right with no warning (%)", clean, 95, digits=1)
    for name, group in (("unambiguous", plain), ("with a trap", traps)):
        for verdict, count in sorted(Counter(each.verdict for each in group).items()):
            found.report(f"{name}: {verdict}", count, digits=0)
    vague = sum(each.verdict == laboratories.REFUSED and not each.names_the_cause for each in traps)
    found.report("with a trap: refused for another cause", vague, digits=0)
    found.report("kinds of trap", len({each.trap for each in traps}), digits=0)
