"""The figure of a convergence study."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from fecrack.arrays import Floats
from fecrack.plots.style import CRACK_LENGTH, OPENING, finish, new_figure
from fecrack.results.columns import levels_in
from fecrack.results.result import Result


def draw_convergence(
    results: Sequence[Result],
    x: Floats,
    bands: Mapping[str, tuple[Floats, Floats]],
    path: str | os.PathLike[str] | None = None,
) -> Figure:
    """One panel per measure: every run, and the (value, error) extrapolated at the crack lengths x, if not NaN."""
    columns = 3 if len(bands) % 3 == 0 else 4
    rows, case = -(-len(bands) // columns), results[0].case
    figure, _ = new_figure(rows, columns, (14, 1 + 3.2 * rows), case.title, sharex=True, sharey=True)
    for index in range(len(bands), len(figure.axes)):
        figure.axes[index].set_visible(False)
        figure.axes[index - columns].tick_params(labelbottom=True)
    key = case.model.resolution_key
    for plot, (name, (value, error)) in zip(figure.axes, bands.items(), strict=False):
        for shade, result in zip(np.linspace(0.75, 0.1, len(results)), results, strict=True):
            plot.plot(
                result["crack_length"],
                result[name],
                color=str(shade),
                lw=0.8,
                label=f"{key} = {getattr(result.case.model, key):.4g}",
            )
        plot.plot(x, value, color="#0072B2", lw=1.3, label="extrapolated")
        plot.fill_between(x, value - error, value + error, color="#0072B2", alpha=0.25, lw=0, label="error band")
        plot.fill_between(
            x,
            0,
            0.03,
            where=np.isnan(value),
            transform=plot.get_xaxis_transform(),
            color="#D55E00",
            lw=0,
            label="does not converge",
        )
        plot.set_title(levels_in(bands)[name])
    figure.axes[0].set_ylim(min(-0.05, min(result["opening_contact_k"].min() for result in results) - 0.05), 1.05)
    figure.axes[0].locator_params(axis="x", nbins=5)
    figure.supxlabel(CRACK_LENGTH)
    figure.supylabel(OPENING)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside right center",
        frameon=False,
        fontsize="small",
    )
    return finish(figure, path)
