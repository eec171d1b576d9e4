"""The figure of a material that was fitted to loops or to a curve."""

import os
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fecrack.arrays import Floats
from fecrack.plots.style import figure_of, finish, new_figure, plain

_MOST_ACROSS, _MOST_POINTS, _LONGEST_NAME = 3, 20_000, 40


def draw_fitted_loops(
    tests: Sequence[tuple[str, Floats, Floats, Floats, float]],
    is_curve: bool,
    path: str | os.PathLike[str] | None,
    ax: Axes | None = None,
) -> Figure:
    """Each test is its name, strain, given stress, fitted stress and rms error. It has its own panel, or `ax`."""
    if ax is None:
        across = min(len(tests), _MOST_ACROSS)
        down = -(-len(tests) // across)
        figure, grid = new_figure(down, across, (1.5 + 4.5 * across, 4.4 * down), squeeze=False)
        plots = list(grid.flat)
        for spare in plots[len(tests) :]:
            spare.remove()
    else:
        figure, plots = figure_of(ax), [ax] * len(tests)
    for plot, (name, strain, given, fitted, error) in zip(plots, tests, strict=False):
        shown = slice(None, None, 1 + len(strain) // _MOST_POINTS)
        lines = plot.plot(100 * strain[shown], given[shown], "-" if is_curve else ".", ms=2.5, lw=3, color="0.3")
        lines += plot.plot(100 * strain[shown], fitted[shown], lw=0.8, color="#D55E00")
        plot.set(xlabel="true strain (%)", ylabel="true stress (MPa)")
        if ax is None:
            short = name if is_curve or len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}"
            plot.set_title(f"{plain(short)}\nrms error {error:.3g} MPa", fontsize="medium")
    plots[0].legend(lines, ["given" if is_curve else "measured", "fitted"], loc="lower right")
    return finish(figure, path)
