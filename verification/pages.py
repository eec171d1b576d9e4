"""The Markdown pages of results. A run replaces the sections of its own cases, and keeps the others."""

import re
from collections.abc import Sequence
from pathlib import Path

from fecrack.files.atomic import write_atomically
from fecrack.plots.style import png_bytes
from verification.evidence import REPORTED, WORST_FIRST, Case, Check, Findings

_COLUMNS = {"what": "check"} | {name: name for name in ("reference", "baseline", "computed", "verdict")}
_INTRODUCTIONS = {
    "verification": """\
# Verification

Each case holds fecrack to a closed form, a published result, another program or a finer run of its own. Opening levels
are parts of the cycle's maximum load. [Sources](limits.md#sources) says how each paper was read, and
[Benchmarks](benchmarks.md) has the timings. The comparisons with measurement are in [Validation](validation.md).

`python -m verification` runs the quick set, `python -m verification NAME` one case, and `--full` every case, which
takes hours. Cases that read public data need `--data DIR`. Results go to `verification-out/`, or with `--docs` to this
page.

## The verdicts

A case takes the worst verdict among its checks. A row with no verdict is only reported.

| verdict | meaning |
| --- | --- |
| pass | The target is met. |
| aim missed | An aim for speed or for a prediction is not met. That does not fail the command. |
| known miss | The target is not met, for a cause that the section gives. The command fails beyond a looser bound, which was set after the miss was seen, so that it cannot grow unnoticed. |
| MISS | The target is not met, and the command fails. |
| reported | The case has no target. |

## Shared inputs

| name | inputs |
| --- | --- |
| the standard sheet | An M(T) 100 mm wide with a 15 mm notch; E 70 GPa, ν 0.3, σy 430 MPa, tangent modulus 700 MPa; constant Kmax of 15 MPa√m at R = 0, so r_p = 0.387 mm; release at maximum load, 20 elements per zone, after three zones of growth. |
| Newman's plate | Half width 152 mm, E 73 GPa and a flow stress of 425 MPa; his paper gives none of them. |
| Newman's loss of constraint | α falls from 2 to 1.15 between 1e-7 and 2e-6 m/cycle. Paris's law with 1e-10 m/cycle and an exponent of 3.3 is assumed, and only places that loss. |

## The cases
""",  # noqa: E501
    "validation": """\
# Validation

[Verification](verification.md) asks whether fecrack solves its equations. This page asks whether they describe a real
test. Each case predicts a measurement from other measurements, and sets the result beside an *aim* and, where there is
one, a *baseline*: a closed form that needs no closure model. A model earns its place only where it beats the baseline,
or explains something more.

Assumed inputs were fixed before a case was first run, unless it says otherwise, and nothing was tuned afterwards. A
missed aim is a finding, so it does not fail the command. Repeats of one threshold differ by about 10%, and no
prediction can be asked for better. `python -m verification NAME` runs a case, and [Sources](limits.md#sources) says
how each paper was read. K is in MPa√m, and is the full range below R = 0.

There is one exception. The wedge's rise from the notch was added because [one case](#tabernig) missed without it, and
its default length was then taken from that material. So the wedge's results for 359/SiC are not blind. The change moved
the error of the fourteen thresholds from 10.3 to 10.1%, and the worst of the bronze's levels from 0.23 to 0.12.

## Shared inputs

Unless a case says otherwise, the cases that predict a threshold take these:

| input | assumed |
| --- | --- |
| model | Strip yield in plane strain, so α = 3, with the mean of yield and ultimate strength as the flow stress. Finite elements take a tangent modulus of E/100. |
| growth law | Straight lines in log-log, through 1e-8, 1e-7, 1e-6 and 1e-2 mm/cycle at 0.9, 1, 1.4 and 30 times the closure-free threshold. |
| test | A precrack at constant K, and then a smooth shed to 1e-7 mm/cycle. |
| wedge | Its height is fitted by [`fit_faces`](faces.md). It has the default length, and no strength of its own. |

## The cases
""",  # noqa: E501
    "benchmarks": """\
# Benchmarks

`python -m verification --benchmarks` runs these, one at a time, and `--docs` makes it rewrite this page. Each runs on
one thread unless it says otherwise, with the kernels already compiled. Times vary by a factor of two on a shared
machine, so they are held only to [aims](verification.md#the-verdicts), and never fail the command.
[Architecture](architecture.md#where-the-speed-comes-from) says where the speed comes from.
""",
}


def verdict_of(findings: Findings) -> str:
    """The worst verdict among a case's checks."""
    verdicts = {check.verdict for check in findings.checks}
    return next((verdict for verdict in WORST_FIRST if verdict in verdicts), REPORTED)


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
    quick = " (quick set)" if case.quick else ""
    blocks = [
        f"**{verdict_of(findings)}**{quick}. {case.description}",
        f"- Source: {case.source}\n- Assumed: {case.assumed}\n- Tolerance: {case.tolerance}",
        _table_of_checks(findings.checks),
    ]
    if findings.figure is not None:
        blocks.append(f"![{case.name}](figures/{case.name}.png)")
    return "\n\n".join(blocks)


def _table_of_checks(checks: Sequence[Check]) -> str:
    """A value that is only reported gets no verdict, and a column with nothing in it is left out."""
    rows = [check._replace(verdict="") if check.verdict == REPORTED else check for check in checks]
    kept = [name for name in _COLUMNS if any(getattr(row, name) for row in rows)]
    return _table([_COLUMNS[name] for name in kept], [[getattr(row, name) for name in kept] for row in rows])


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)
