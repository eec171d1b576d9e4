"""The figure of a convergence study."""

import math
import os
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.plots.style import CRACK_LENGTH, OPENING, finish, new_figure, one_panel
from fecrack.results.measures import measure_label
from fecrack.results.result import Result


def draw_convergence(
    results: Sequence[Result],
    x: Floats,
    bands: Mapping[str, tuple[Floats, Floats]],
    path: str | os.PathLike[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """One panel per measure: every run, and the (value, error) extrapolated at the crack lengths x, if not NaN."""
    title = results[0].case.title
    if len(bands) == 1:
        figure, plot = one_panel(ax, (8, 4.8), title)
        ((name, band),) = bands.items()
        _plot_measure(plot, results, name, x, band)
        plot.set(xlabel=CRACK_LENGTH, ylabel=OPENING)
        plot.legend(frameon=False, fontsize="small")
        return finish(figure, path)
    if ax is not None:
        raise InputError("measures", f"lists {len(bands)}, and each takes a panel; give one measure for each `ax`")
    columns = min(len(bands), 3 if len(bands) % 3 == 0 else 4)
    rows = math.ceil(len(bands) / columns)
    figure, _ = new_figure(rows, columns, (14, 1 + 3.2 * rows), title, sharex=True, sharey=True)
    for index in range(len(bands), len(figure.axes)):
        figure.axes[index].set_visible(False)
        figure.axes[index - columns].tick_params(labelbottom=True)
    for plot, (name, band) in zip(figure.axes, bands.items(), strict=False):
        _plot_measure(plot, results, name, x, band)
    first, lowest = figure.axes[0], min(result["opening_contact_k"].min() for result in results)
    first.set_ylim(min(0.0, lowest) - 0.05, 1.05)
    first.locator_params(axis="x", nbins=5)
    figure.supxlabel(CRACK_LENGTH)
    figure.supylabel(OPENING)
    keys = {label: key for plot in figure.axes for key, label in zip(*plot.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside right center", frameon=False, fontsize="small")
    return finish(figure, path)


def _plot_measure(plot: Axes, results: Sequence[Result], name: str, x: Floats, band: tuple[Floats, Floats]) -> None:
    key, (value, error) = results[0].case.model.resolution_key, band
    for shade, result in zip(np.linspace(0.75, 0.1, len(results)), results, strict=True):
        label = f"{key} = {getattr(result.case.model, key):.4g}"
        plot.plot(result["crack_length"], result[name], color=str(shade), lw=0.8, label=label)
    plot.plot(x, value, color="#0072B2", lw=1.3, label="extrapolated")
    plot.fill_between(x, value - error, value + error, color="#0072B2", alpha=0.25, lw=0, label="error band")
    if np.isnan(value).any():
        plot.fill_between(
            x, 0, 0.03, where=np.isnan(value), transform=plot.get_xaxis_transform(), color="#D55E00", lw=0,
            label="does not converge",
        )  # fmt: skip
    plot.set_title(measure_label(name))
