"""The charts that a sweep adds to its folder and its page: its thresholds, and the plots that its study asks for."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from fecrack.console import notify
from fecrack.errors import InputError
from fecrack.files.locked import discard, is_marked, refresh
from fecrack.plots.lines import draw_lines
from fecrack.plots.style import is_own_png, png_bytes
from fecrack.plots.thresholds import draw_thresholds
from fecrack.studies.keys import in_words
from fecrack.studies.study import Plot
from fecrack.studies.sweep_lines import Table, chart_of, threshold_series

THRESHOLDS = "thresholds.png"
_ASKED_FOR = re.compile(r"\w+_against_\w+\.png")


class Picture(NamedTuple):
    """A chart, or else the `problem` that keeps it from being drawn."""

    file: str
    title: str
    figure: Figure | None
    problem: str = ""


def pictures_of(sweep: Table, plots: Sequence[Plot], title: str) -> Iterator[Picture]:
    """The thresholds if they are at several R, and then each plot."""
    series, notes = threshold_series(sweep)
    if len({round(point.ratio, 2) for each in series for point in each.points}) > 1:
        named = [each._replace(label=each.label or "simulated") for each in series]
        yield Picture(THRESHOLDS, "Thresholds", draw_thresholds(named, notes, title))
    for x, y in plots:
        name = f"{in_words(y)} against {in_words(x)}"
        file, heading = re.sub(r"\W", "_", name) + ".png", name[0].upper() + name[1:]
        try:
            yield Picture(file, heading, draw_lines(*chart_of(sweep, x, y), title))
        except InputError as error:
            yield Picture(file, heading, None, f"the plot of {name} was not drawn: {error.problem}")


def write_pictures(pictures: Iterator[Picture], folder: Path) -> None:
    """Write these, and remove the charts of an earlier sweep. A file that a sweep did not draw is left alone."""
    drawn = set()
    for picture in pictures:
        path = folder / picture.file
        if picture.figure is None:
            notify(picture.problem)
        elif path.exists() and not _is_from_a_sweep(path):
            notify(f"{path} is not from a sweep, so it stays; move it and run the sweep again to get that chart")
        else:
            refresh(path, png_bytes(picture.figure))
            drawn.add(path.name)
    for path in folder.glob("*.png"):
        is_a_chart = path.name == THRESHOLDS or _ASKED_FOR.fullmatch(path.name)
        if is_a_chart and path.name not in drawn and _is_from_a_sweep(path):
            discard(path)


def _is_from_a_sweep(path: Path) -> bool:
    """A figure that the user saves has another start, and the plot of a laboratory's table has its account by it."""
    if path.with_suffix(".read.json").exists():
        return False
    try:
        with path.open("rb") as stream:
            return is_own_png(stream.read(64))
    except OSError:
        return is_marked(path)
