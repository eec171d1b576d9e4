"""The Markdown pages of results. A run replaces the sections of its own cases, and keeps the others."""

import re
from collections.abc import Sequence
from pathlib import Path

from fecrack.files.atomic import write_atomically
from fecrack.plots.style import png_bytes
from verification.evidence import KNOWN_MISS, MISS, PASS, REPORTED, Case, Findings

_INTRODUCTIONS = {
    "verification": """\
# Verification

`python -m verification` runs the quick set, `--full` runs every case, and `python -m verification NAME` runs
one. The command fails if a check misses. A *known miss* is a target that is not met for a cause stated in its
section. It fails the command only beyond a looser bound, which was set after the miss was seen, so that it
cannot grow unnoticed. A *reported* value has no tolerance.

Results go to `verification-out/`; with `--docs` they rewrite this page. Cases that read public data need
`--data DIR`. The three-dimensional cases take over an hour. Timings are in [benchmarks](benchmarks.md).

The papers on closure are in *Fatigue Crack Growth Thresholds, Endurance Limits, and Design*, ASTM STP 1372 (2000).
Only their text was available, so comparisons are with the numbers and trends that it states, never with
points read off a figure. The older sources on initiation and damage were read in a digest of their text.
Opening levels are parts of the cycle's maximum load.
""",
    "benchmarks": """\
# Benchmarks

`python -m verification --benchmarks` runs these, one at a time, and `--docs` makes it rewrite this page. Each
runs on one thread unless it says otherwise, with the kernels already compiled. Verdicts rest on ratios within
one run. Times in seconds are only reported, and vary by a factor of two on a shared machine.
[Architecture](architecture.md#where-the-speed-comes-from) says where the speed comes from.
""",
}


def verdict_of(findings: Findings) -> str:
    """The worst verdict among a case's checks."""
    verdicts = {check.verdict for check in findings.checks}
    return next((verdict for verdict in (MISS, KNOWN_MISS, PASS) if verdict in verdicts), REPORTED)


def record(folder: Path, case: Case, findings: Findings, catalogue: Sequence[Case]) -> None:
    """Put one case's section and figure in place."""
    page = folder / f"{case.page}.md"
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    if findings.figure is not None:
        write_atomically(folder / "figures" / f"{case.name}.png", png_bytes(findings.figure))
    parts = re.split(r"^## (\S+)\n", page.read_text("utf-8") if page.exists() else "", flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True)) | {case.name: _section(case, findings)}
    listed = [each for each in catalogue if each.page == case.page and each.name in sections]
    index = [
        (f"[{each.name}](#{each.name})", each.description.splitlines()[0], sections[each.name].split("**")[1])
        for each in listed
    ]
    blocks = [_INTRODUCTIONS[case.page].strip(), _table(("case", "what it shows", "verdict"), index)]
    blocks += [f"## {each.name}\n\n{sections[each.name].strip()}" for each in listed]
    write_atomically(page, "\n\n".join(blocks) + "\n")


def _section(case: Case, findings: Findings) -> str:
    blocks = [
        f"**{verdict_of(findings)}**{' (quick set)' * case.quick}. {case.description}",
        f"- Source: {case.source}\n- Assumed: {case.assumed}\n- Tolerance: {case.tolerance}",
        _table(("check", "reference", "computed", "verdict"), findings.checks),
    ]
    if findings.figure is not None:
        blocks.append(f"![{case.name}](figures/{case.name}.png)")
    return "\n\n".join(blocks)


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)
