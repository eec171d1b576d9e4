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
        action: Callable[[argparse.Namespace], int], source: str, out: str | None = None, progress: bool = False
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(action.__name__.lstrip("_"), help=action.__doc__, description=action.__doc__)
        sub.set_defaults(command=action)
        sub.add_argument("source", metavar=source)
        if out:
            sub.add_argument("--out", required=True, metavar=out, help="where to write")
            sub.add_argument("--overwrite", action="store_true", help="replace what is already there")
        if progress:
            sub.add_argument("--quiet", action="store_true", help="show no progress bar")
        return sub

    run = command(_run, "CASE.toml", "DIR", progress=True)
    run.add_argument("--resume", action="store_true", help="go on from the last checkpoint in DIR")
    return parser


def _run(options: argparse.Namespace) -> int:
    """Grow the crack of a case, and write its opening loads."""
    from fecrack.analysis.run import run

    result = run(options.source, options.out, overwrite=options.overwrite, resume=options.resume, progress=not options.quiet)
    print(f"{result}\n\nWritten to {options.out}")
    return DONE
