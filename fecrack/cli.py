"""The command line. Each command loads a file, calls the API and prints what it returns."""

import argparse
import contextlib
import json
import os
import sys
from collections.abc import Callable, Sequence

from fecrack._version import __version__
from fecrack.errors import AnalysisError, InputError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    options = _parser().parse_args(arguments)
    try:
        status = options.command(options)
        sys.stdout.flush()
        return int(status)
    except InputError as error:
        return _complain(f"error: {error}", BAD_INPUT)
    except AnalysisError as error:
        return _complain(f"analysis failed: {error}", FAILED)
    except KeyboardInterrupt as interrupt:
        kept = getattr(interrupt, "result", None)
        return _complain(f"{kept.reason}; go on with --resume" if kept else "interrupted", INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE


def _complain(message: str, status: int) -> int:
    print(f"fecrack: {message}", file=sys.stderr)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fecrack",
        description="Fatigue crack closure by finite elements and by a strip-yield model.",
        epilog="Exit status: 0 done, 1 analysis failed, 2 bad input, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"fecrack {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        action: Callable[[argparse.Namespace], int],
        source: str,
        out: str | None = None,
        progress: bool = False,
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(action.__name__.lstrip("_"), help=action.__doc__, description=action.__doc__)
        sub.set_defaults(command=action)
        sub.add_argument("source", metavar=source)
        if out:
            sub.add_argument("--out", required=True, metavar=out, help="where to write")
            sub.add_argument("--overwrite", action="store_true", help="replace what is already there")
        if progress:
            sub.add_argument("--quiet", action="store_true", help="show no progress")
            sub.add_argument("--threads", type=int, metavar="N", help="for each 3D run (default: spare cores, up to 4)")
        return sub

    run = command(_run, "CASE.toml", "DIR", progress=True)
    run.add_argument("--resume", action="store_true", help="go on from the last checkpoint in DIR")
    mesh = command(_mesh, "CASE.toml", "FILE")
    mesh.add_argument("--deck", metavar="SOLVER", help='write a whole analysis for "abaqus" or "calculix"')
    command(_fields, "DIR", "FILE.pvd")
    converge = command(_converge, "CASE.toml", "DIR", progress=True)
    converge.add_argument("--levels", type=int, default=3, help="how many resolutions, each twice as fine (default 3)")
    opening = command(_opening, "RECORD.csv")
    opening.add_argument("--json", action="store_true", help="print the values as JSON")
    opening.add_argument("--plot", metavar="FILE", help="draw the loop and its offsets")
    opening.add_argument("--load-column", metavar="NAME", help="its heading, or its number from 1")
    opening.add_argument("--gauge-column", metavar="NAME", help="its heading, or its number from 1")
    opening.add_argument(
        "--initial-compliance", type=float, metavar="C", help="of the notch alone, in the record's units"
    )
    sweep = command(_sweep, "STUDY.toml", progress=True)
    sweep.add_argument("--out", required=True, metavar="DIR", help="where to write; finished cases there are reused")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    for parallel in (converge, sweep):
        parallel.add_argument("--workers", type=int, metavar="N", help="local processes (default: one per core)")
    report = command(_report, "DIR")
    report.add_argument("--out", metavar="FILE", help="where to write (default: DIR/report.html)")
    report.add_argument("--overwrite", action="store_true", help="replace what is already there")
    return parser


def _run(options: argparse.Namespace) -> int:
    """Grow the crack of a case, and write its opening loads."""
    from fecrack.analysis.run import run

    result = run(
        options.source,
        options.out,
        overwrite=options.overwrite,
        resume=options.resume,
        threads=options.threads,
        progress=not options.quiet,
    )
    print(f"{result}\n\nWritten to {options.out}")
    return DONE


def _mesh(options: argparse.Namespace) -> int:
    """Export a case's mesh as .inp, .apdl, .bdf, .msh, .vtu, .xdmf or a picture."""
    from fecrack.export.mesh_files import export_mesh

    path = export_mesh(options.source, options.out, deck=options.deck, overwrite=options.overwrite)
    print(
        f"{len(path.mesh.cells):,} elements, {path.element_size:.4g} mm along the crack path, written to {options.out}"
    )
    return DONE


def _fields(options: argparse.Namespace) -> int:
    """Export the fields of a run as a series for ParaView."""
    from fecrack.export.paraview import export_fields
    from fecrack.files.folder import load_result

    frames = export_fields(load_result(options.source), options.out, overwrite=options.overwrite)
    print(f"{len(frames)} frames written; open {options.out}")
    return DONE


def _converge(options: argparse.Namespace) -> int:
    """Run a case at several resolutions, and give each opening level its error band."""
    from fecrack.studies.converge import converge

    settings = {name: getattr(options, name) for name in ("levels", "workers", "threads", "overwrite")}
    study = converge(options.source, options.out, progress=not options.quiet, **settings)
    print(f"{study}\n\nWritten to {options.out}")
    return DONE


def _opening(options: argparse.Namespace) -> int:
    """Find the opening load in a measured load-displacement record."""
    from fecrack.lab.record import read_opening

    columns = {name: getattr(options, name) for name in ("load_column", "gauge_column", "initial_compliance")}
    opening = read_opening(options.source, **columns)
    if options.plot:
        opening.plot(options.plot)
    print(json.dumps(opening.to_dict(), indent=2) if options.json else opening)
    return DONE


def _sweep(options: argparse.Namespace) -> int:
    """Run every case of a study, into one table."""
    from fecrack.studies.study import read_study
    from fecrack.studies.sweep import sweep

    study = read_study(options.source)
    done = sweep(
        study,
        out=options.out,
        workers=options.workers,
        threads=options.threads,
        scheduler=options.scheduler,
        progress=not options.quiet,
    )
    print(f"{done}\n\nWritten to {options.out}")
    return FAILED if done.unfinished else DONE


def _report(options: argparse.Namespace) -> int:
    """Write one self-contained HTML page for a run or a sweep."""
    from fecrack.report.page import write_report

    print(f"Written to {write_report(options.source, options.out, overwrite=options.overwrite)}")
    return DONE
