"""Several histories in one figure."""

import os
from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fecrack.plots.style import CRACK_LENGTH, DELTA_K, finish, one_panel, plain
from fecrack.results.columns import FRONT_PLACES, OPENING_MEASURES, unit_of
from fecrack.results.result import Result, thickness_note

_MOST_LABELS = 12
# Those of Matplotlib's cycle.
_COLOURS = 10


def axis_label(column: str) -> str:
    """A history column's name and unit."""
    if column in FRONT_PLACES:
        return f"{FRONT_PLACES[column]}: opening / maximum load"
    if column in OPENING_MEASURES:
        return f"{OPENING_MEASURES[column]} opening / maximum load"
    if column == "crack_length":
        return CRACK_LENGTH
    if column == "delta_k":
        return DELTA_K
    name, unit = column.removesuffix("_um").replace("_", " "), unit_of(column)
    return f"{name} ({unit})" if unit else name


def overlay(plot: Axes, results: Mapping[str, Result], measure: str, against: str) -> None:
    """Draw one column of each result. Many results are coloured in their order, and a few are labelled."""
    many = len(results) > _MOST_LABELS
    labelled = set(np.linspace(0, len(results) - 1, min(len(results), _MOST_LABELS)).round().astype(int))
    for number, (name, result) in enumerate(results.items()):
        colour = colormaps["viridis"](0.9 * number / len(results)) if many else f"C{number}"
        label = plain(name).lstrip("_") if number in labelled else None
        repeats_colour = not many and number >= _COLOURS
        style = "--" if repeats_colour else "-"
        plot.plot(result[against], result[measure], color=colour, ls=style, lw=1.3, label=label)
    plot.set(ylabel=axis_label(measure))
    note = thickness_note(results.values(), measure) or None
    plot.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1), title=note)


def draw_overlay(
    results: Mapping[str, Result],
    measure: str,
    against: str,
    title: str = "",
    path: str | os.PathLike[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """One column of each result against another."""
    figure, plot = one_panel(ax, (10, 5), title)
    overlay(plot, results, measure, against)
    plot.set(xlabel=axis_label(against))
    if ax is not None:
        # A legend beside the user's axes could cover their neighbour.
        plot.legend(fontsize="small", frameon=False, title=thickness_note(results.values(), measure))
    return finish(figure, path)
