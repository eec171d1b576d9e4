"""Running the manual's examples, and holding them to the output that it shows.

A page shows output in two ways. An `output` block holds what the example before it prints, with `...` for any part
that is left out. A comment after a `print` holds the numbers that this line prints.
"""

import ast
import contextlib
import io
import re
import shlex
import shutil
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from fecrack.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: The quick verification set runs the examples of these pages, and the tests run those of the others.
SLOW_PAGES = (
    "README.md",
    "accuracy.md",
    "campaign.md",
    "faces.md",
    "first-study.md",
    "gallery.md",
    "life.md",
    "measurements.md",
    "residual-stress.md",
    "studies.md",
)
FENCE = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
#: Beyond the rounding of a shown number: a part of it, and in a 3D example the change that a level may have.
SHARE, LEVEL_IN_3D = 0.002, 0.002

_NUMBER = r"(?<![\w.+-])[-+]?\d+(?:,\d{3})*(?:\.\d*)?(?:e[-+]?\d+)?"
_UNIT_OF_TIME = re.compile(r"\s*(s|seconds|min|minutes|h|hours)\b")


class Example(NamedTuple):
    """A fenced block of a page, with the `output` block that follows it, or else an empty string."""

    language: str
    code: str
    output: str = ""


class Comparison(NamedTuple):
    """One number that a page shows, or a fault that leaves none to compare."""

    shown: str
    printed: str
    agrees: bool


def examples_of(page: Path) -> list[Example]:
    """Those that can be run, in their order."""
    examples: list[Example] = []
    for language, code in FENCE.findall(page.read_text("utf-8")):
        if language == "output":
            examples[-1] = examples[-1]._replace(output=code)
        elif language != "text":
            examples.append(Example(language, code))
    return examples


def run_examples(page: Path, folder: Path) -> list[Comparison]:
    """Run a page's examples in an empty folder, as a reader would in a clone."""
    for inputs in ("examples", "meshes"):
        shutil.copytree(ROOT / inputs, folder / inputs)
    comparisons: list[Comparison] = []
    names: dict[str, Any] = {}
    with contextlib.chdir(folder):
        for example in examples_of(page):
            if example.language == "toml":
                Path(example.code.splitlines()[0].removeprefix("# ")).write_text(example.code, "utf-8")
            elif example.language == "sh":
                comparisons += _run_commands(example)
            else:
                # A gallery script must run on its own; elsewhere an example goes on from those before it.
                comparisons += _run_python(example, {} if page.name == "gallery.md" else names)
    return comparisons


def _run_commands(example: Example) -> list[Comparison]:
    printed = io.StringIO()
    # The installing half of a command is run by .ci/run.
    for arguments in re.findall(r"(?:^|/)fecrack (.*)", example.code, re.MULTILINE):
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()) as errors:
            status = main(shlex.split(arguments, comments=True))
        if status != 0:
            return [Comparison(f"fecrack {arguments}", f"status {status}: {errors.getvalue()}", False)]
    return _compare_output(example, printed.getvalue())


def _run_python(example: Example, names: dict[str, Any]) -> list[Comparison]:
    comparisons, uncommented = [], ""
    for statement in ast.parse(example.code).body:
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            exec(compile(ast.Module([statement], []), "<example>", "exec"), names)
        printed = stream.getvalue()
        last_line = example.code.splitlines()[(statement.end_lineno or statement.lineno) - 1]
        comment = last_line.partition("  # ")[2]
        if printed and re.search(_NUMBER, comment):
            comparisons += _compare_comment(example, comment, printed)
        else:
            uncommented += printed
    if uncommented and not example.output:
        return [*comparisons, Comparison("no output", uncommented, False)]
    return comparisons + _compare_output(example, uncommented)


def _compare_comment(example: Example, comment: str, printed: str) -> list[Comparison]:
    ours, theirs = re.findall(_NUMBER, comment), re.findall(_NUMBER, printed)
    if len(ours) != len(theirs):
        return [Comparison(comment, printed, False)]
    return [_compare_number(example, *pair) for pair in zip(ours, theirs, strict=True)]


def _compare_output(example: Example, printed: str) -> list[Comparison]:
    """The words must be the same, whatever the spaces between them, and then each number is compared."""
    if not example.output:
        return []
    pieces = re.split(f"({_NUMBER})", example.output)
    words, numbers = pieces[::2], pieces[1::2]
    pattern = f"({_NUMBER})".join(map(_pattern_of_words, words))
    # The same words may be printed several times, as for each stage, so every place is tried.
    attempts = [
        [
            _compare_number(example, ours, theirs)
            for ours, theirs, after in zip(numbers, match.groups(), words[1:], strict=True)
            if not _UNIT_OF_TIME.match(after)
        ]
        for match in re.finditer(f"(?={pattern})", printed, re.DOTALL)
    ]
    if not attempts:
        return [Comparison(example.output, printed, False)]
    return max(attempts, key=lambda comparisons: sum(each.agrees for each in comparisons))


def _pattern_of_words(text: str) -> str:
    words = [".*?" if word == "..." else re.escape(word) for word in text.split()]
    return r"\s*".join(["", *words, ""])


def _compare_number(example: Example, shown: str, printed: str) -> Comparison:
    ours, theirs = Decimal(shown.replace(",", "")), float(printed.replace(",", ""))
    rounding = 0.5 * 10.0 ** int(ours.as_tuple().exponent)
    slack = SHARE * abs(theirs)
    if "3d" in example.code and abs(theirs) <= 1:
        slack = LEVEL_IN_3D
    return Comparison(shown, printed, abs(float(ours) - theirs) <= rounding + slack)
