"""Drawing that several cases share."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

import fecrack as fc
from fecrack.plots.overlay import axis_label


def label(plot: Axes, x: str, y: str, **settings: Any) -> None:
    """Name the axes, by history columns or in plain words, and add a legend for whatever has a label."""
    plot.set(xlabel=axis_label(x), ylabel=axis_label(y), **settings)
    if plot.get_xscale() == "log" and plot.get_xlim()[1] < 200 * plot.get_xlim()[0]:
        plot.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=ScalarFormatter())
        plot.xaxis.set_minor_formatter(NullFormatter())
    if plot.get_legend_handles_labels()[0]:
        plot.legend(fontsize="small", frameon=False)


def histories(
    plot: Axes, results: Mapping[str, fc.Result], column: str, against: str = "crack_length", **settings: Any
) -> None:
    """One column of each result."""
    for name, result in results.items():
        plot.plot(result[against], result[column], lw=1.3, label=name)
    label(plot, against, column, **settings)


def mark(plot: Axes, x: Any, y: Any, name: str | None = None) -> None:
    """Reference values."""
    plot.plot(x, y, "ko", fillstyle="none", label=name)
