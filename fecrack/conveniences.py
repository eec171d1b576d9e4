"""What `Result`, `Case` and `Loops` do for a user with packages that lie above their own.

This is the one module that is imported upwards, and only inside a method that a user calls. All such
imports are listed in pyproject.toml. Code in the higher packages calls `plots` and `files` directly.
"""

import os
from html import escape

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fecrack.arrays import Floats
from fecrack.files.case_file import write_case
from fecrack.files.folder import ResultFolder
from fecrack.files.holding import holding
from fecrack.files.markup import image
from fecrack.plots.drawings import draw
from fecrack.plots.style import finish, one_panel
from fecrack.problem.case import Case
from fecrack.results.measures import Measures
from fecrack.results.result import Result


def plot_result(
    result: Result, kind: str, path: str | os.PathLike[str] | None, ax: Axes | None, measures: Measures
) -> Figure:
    """`Result.plot`."""
    return draw(result, kind, path, ax=ax, measures=measures)


def save_result(result: Result, folder: str | os.PathLike[str], overwrite: bool) -> None:
    """`Result.save`."""
    with holding(folder):
        ResultFolder.claim(folder, overwrite=overwrite).write(result)


def save_case(case: Case, path: str | os.PathLike[str], overwrite: bool) -> None:
    """`Case.save`."""
    write_case(case, path, overwrite=overwrite)


def show_result(result: Result) -> str:
    """A result in a notebook: its summary and opening history."""
    figure = image(draw(result, "opening"), "Opening levels") if len(result) else ""
    return f"<pre>{escape(str(result))}</pre>{figure}"


def plot_loops(strain: Floats, stress: Floats, path: str | os.PathLike[str] | None, ax: Axes | None = None) -> Figure:
    """`Loops.plot`."""
    figure, plot = one_panel(ax, (6, 4.5))
    plot.plot(100 * strain, stress, color="black", lw=1)
    plot.set(xlabel="strain (%)", ylabel="stress (MPa)")
    return finish(figure, path)
