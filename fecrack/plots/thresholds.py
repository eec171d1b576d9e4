"""Thresholds against R, and against their Kmax."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fecrack.plots.lines import look_of, write_notes
from fecrack.plots.style import figure_of, finish, new_figure

_FULL_RANGE = "Below R = 0, ΔK is the full range. E647's convention there is ΔK = Kmax."


class Point(NamedTuple):
    """One threshold, in MPa√m. `error` is that of `delta_k`."""

    ratio: float
    delta_k: float
    k_max: float
    delta_k_eff: float | None = None
    error: float | None = None


class Series(NamedTuple):
    """Tests that share an entry in the legend."""

    label: str
    points: Sequence[Point]
    measured: bool


def draw_thresholds(
    series: Sequence[Series],
    notes: Sequence[str] = (),
    title: str = "",
    path: str | os.PathLike[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Measured tests as markers and simulated ones as lines, in two panels; in `ax`, only against R."""
    if ax is None:
        figure, panels = new_figure(1, 2, (12, 5), title, sharey=True)
    else:
        figure, panels = figure_of(ax), [ax]
    points = [point for each in series for point in each.points]
    places = [("ratio", "load ratio R"), ("k_max", "Kmax at the threshold (MPa√m)")]
    for plot, (against, label) in zip(panels, places, strict=False):
        for number, each in enumerate(series):
            _draw_series(plot, each, against, look_of(number, len(series), each.label))
        _start_at_zero(plot, also_x=against == "k_max")
        plot.set(xlabel=label)
    panels[0].set(ylabel="threshold ΔK (MPa√m)")
    handles, labels = panels[-1].get_legend_handles_labels()
    if any(point.delta_k_eff is not None for point in points):
        handles.append(Line2D([], [], color="0.4", ls="--", lw=1, marker="o", mfc="none"))
        labels.append("open: effective, ΔKeff")
    # A legend beside the user's axes could cover their neighbour.
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if ax is None else {}
    panels[-1].legend(handles, labels, fontsize="small", frameon=False, **place)
    write_notes(panels[0], [_FULL_RANGE, *notes] if any(point.ratio < 0 for point in points) else notes)
    return finish(figure, path)


def _start_at_zero(plot: Axes, also_x: bool) -> None:
    """Fixed limits would keep the user's axes from growing for their next plot."""
    plot.update_datalim([(0.0, 0.0)], updatex=also_x)
    edges = plot.lines[-1].sticky_edges
    edges.y.append(0.0)
    if also_x:
        edges.x.append(0.0)
    plot.autoscale_view()


def _draw_series(plot: Axes, series: Series, against: str, look: dict[str, Any]) -> None:
    # Both panels join in the order of R, along which Kmax may stand still or turn back.
    rows = np.array(sorted(series.points, key=lambda point: point.ratio), dtype=float)
    column = dict(zip(Point._fields, rows.T, strict=True))
    x, delta_k, effective, error = (column[name] for name in (against, "delta_k", "delta_k_eff", "error"))
    size: dict[str, Any] = {"ms": 7, "zorder": 3} if series.measured else {"ms": 4, "zorder": 2}
    plot.plot(x, delta_k, ls="none" if series.measured else "-", lw=1.4, **size, **look)
    if (has_error := np.isfinite(error)).any():
        plot.errorbar(x[has_error], delta_k[has_error], error[has_error], fmt="none", ecolor=look["color"], capsize=3)
    if (known := np.isfinite(effective)).any():
        line = "none" if series.measured else "--"
        plot.plot(x[known], effective[known], look["marker"], color=look["color"], ls=line, lw=1, mfc="none", **size)
