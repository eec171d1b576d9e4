"""Choosing cases, running them and printing their verdicts."""

import argparse
import sys
import tempfile
import textwrap
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from fecrack.errors import AnalysisError, InputError, suggestion
from verification.cases import CATALOGUE
from verification.evidence import MISS, Bench, Case, Check, Findings, Skipped
from verification.pages import record, verdict_of

DOCS = Path(__file__).parent.parent / "docs"
_SKIPPED = "skipped"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the chosen cases. Returns 1 if any check misses."""
    sys.stdout.reconfigure(errors="replace", line_buffering=True)  # type: ignore[union-attr]
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.list:
        for case in CATALOGUE:
            group = "quick" if case.quick else "benchmark" if case.page == "benchmarks" else "full"
            print(f"{case.name:<26}{group:<11}{case.description.splitlines()[0]}")
        return 0
    chosen, folder = _chosen(parser, options), DOCS if options.docs else options.out
    verdicts: Counter[str] = Counter()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(scratch), options.data, options.workers)
            for case in chosen:
                verdicts[_run(case, bench, folder)] += 1
    except (InputError, OSError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        print(f"\nInterrupted; the cases so far are in {folder}")
        return 130
    print(f"\n{', '.join(f'{count} {verdict}' for verdict, count in verdicts.items())}. Written to {folder}")
    return int(MISS in verdicts)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m verification", description="Hold fecrack to closed forms, published results and CalculiX."
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="cases to run (default: the quick set)")
    add("--full", action="store_true", help="run every case and benchmark")
    add("--benchmarks", action="store_true", help="run the benchmarks")
    add("--list", action="store_true", help="list the cases")
    add("--out", type=Path, default=Path("verification-out"), metavar="DIR", help="where to write pages and figures")
    add("--docs", action="store_true", help="write them into docs/ instead")
    add("--data", type=Path, metavar="DIR", help="the folder that holds dlr/, easigrow/ and resspylab/")
    add("--workers", type=int, metavar="N", help="local processes (default: one per core)")
    return parser


def _chosen(parser: argparse.ArgumentParser, options: argparse.Namespace) -> list[Case]:
    known = [case.name for case in CATALOGUE]
    for name in options.names:
        if name not in known:
            parser.error(f'no case is named "{name}"; {suggestion(name, known)}')
    if not (options.names or options.full or options.benchmarks):
        return [case for case in CATALOGUE if case.quick]
    return [
        case
        for case in CATALOGUE
        if options.full or case.name in options.names or (options.benchmarks and case.page == "benchmarks")
    ]


def _run(case: Case, bench: Bench, folder: Path) -> str:
    print(f"\n{case.name}: {case.description.splitlines()[0]}")
    for label, text in (("source", case.source), ("assumed", case.assumed), ("tolerance", case.tolerance)):
        print(textwrap.fill(f"{label}: {text}", 120, initial_indent="  ", subsequent_indent="    "))
    findings, started = Findings(), time.perf_counter()
    try:
        case.procedure(bench, findings)
    except Skipped as reason:
        print(f"  {_SKIPPED}: {reason}")
        return _SKIPPED
    except AnalysisError as error:
        findings.checks.append(Check("the analysis", "runs to its end", " ".join(str(error).split()), MISS))
    for check in findings.checks:
        reference = f"   reference {check.reference}" if check.reference else ""
        print(f"  {check.verdict:<11}{check.what}: {check.computed}{reference}")
    print(f"  ({time.perf_counter() - started:.0f} s)")
    record(folder, case, findings, CATALOGUE)
    return verdict_of(findings)
