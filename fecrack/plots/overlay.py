"""Several histories in one figure."""

import os
from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fecrack.plots.style import CRACK_LENGTH, DELTA_K, finish, new_figure, plain
from fecrack.results.columns import FRONT_PLACES, OPENING_MEASURES, unit_of
from fecrack.results.result import Result, thickness_note

_MOST_LABELS = 12


def axis_label(column: str) -> str:
    """A history column's name and unit."""
    if column in FRONT_PLACES:
        return f"{FRONT_PLACES[column]}: opening / maximum load"
    if column in OPENING_MEASURES:
        return f"{OPENING_MEASURES[column]} opening / maximum load"
    unit = f" ({unit_of(column)})" if unit_of(column) else ""
    return {"crack_length": CRACK_LENGTH, "delta_k": DELTA_K}.get(
        column, column.removesuffix("_um").replace("_", " ") + unit
    )


def overlay(plot: Axes, results: Mapping[str, Result], measure: str, against: str) -> None:
    """Draw one column of each result. Many results are coloured in their order, and a few are labelled."""
    many = len(results) > _MOST_LABELS
    labelled = set(np.linspace(0, len(results) - 1, min(len(results), _MOST_LABELS)).round().astype(int))
    for number, (name, result) in enumerate(results.items()):
        colour = colormaps["viridis"](0.9 * number / len(results)) if many else f"C{number}"
        label = plain(name).lstrip("_") if number in labelled else None
        plot.plot(
            result[against],
            result[measure],
            color=colour,
            ls="--" if 10 <= number < _MOST_LABELS and not many else "-",
            lw=1.3,
            label=label,
        )
    plot.set(ylabel=axis_label(measure))
    note = thickness_note(results.values(), measure) or None
    plot.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1), title=note)


def draw_overlay(
    results: Mapping[str, Result],
    measure: str,
    against: str,
    title: str = "",
    path: str | os.PathLike[str] | None = None,
) -> Figure:
    """One column of each result against another."""
    figure, plot = new_figure(size=(10, 5), title=title)
    overlay(plot, results, measure, against)
    plot.set(xlabel=axis_label(against))
    return finish(figure, path)
