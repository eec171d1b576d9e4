"""Figures of a laboratory's measurements: loops, growth rates and a baseline."""

import os
from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from fecrack.arrays import Floats
from fecrack.plots.offset_curves import draw_offsets
from fecrack.plots.style import CRACK_LENGTH, DELTA_K, OPENING, finish, new_figure, plain
from fecrack.results.offset import Offsets

Place = str | os.PathLike[str] | None
_RATE = "da/dN (mm/cycle)"
_MOST_NAMED, _MOST_POINTS = 10, 20_000


def draw_opening(load: Floats, gauge: Floats, offsets: Offsets, ratio: float, loops: Floats, path: Place) -> Figure:
    """One loop with its offsets. `loops` has rows of (cycle, level, R, crack length or NaN) for all of them."""
    several = len(loops) > 1
    figure, plots = new_figure(1, 2 + several, (9.5 + 4 * several, 4.5))
    shown = slice(None, None, 1 + len(load) // _MOST_POINTS)
    plots[0].plot(gauge[shown], load[shown], ".", ms=2, color="black")
    plots[0].set(xlabel="gauge reading", ylabel="load")
    draw_offsets(plots[1], offsets, ratio)
    if several:
        cycles, levels, ratios, lengths = loops.T
        plots[2].plot(cycles, levels, "o", ms=3, color="black", label="opening at 2%")
        plots[2].plot(cycles, ratios, "_", color="grey", label="minimum load")
        plots[2].set(xlabel="cycles", ylabel=OPENING, ylim=(min(0.0, ratios.min() - 0.05), 1))
        plots[2].locator_params(axis="x", nbins=5)
        plots[2].legend(frameon=False, loc="upper left")
        if not np.isnan(lengths).all():
            twin = plots[2].twinx()
            twin.plot(cycles, lengths, color="#0072B2")
            twin.set_ylabel(CRACK_LENGTH, color="#0072B2")
    return finish(figure, path)


def draw_rates(records: Mapping[str, Floats], rates: Mapping[str, Floats], path: Place) -> Figure:
    """For each specimen, rows of (cycles, crack length), and of (ΔK, rate, whether it is valid)."""
    figure, (growth, curve) = new_figure(1, 2, (10, 4.5))
    named = len(rates) <= _MOST_NAMED
    for number, (name, points) in enumerate(rates.items()):
        colour = f"C{number}" if named else colormaps["viridis"](number / len(rates))
        growth.plot(*records[name].T, ".-", ms=3, lw=0.8, color=colour, label=plain(name).lstrip("_"))
        valid, growing = points[:, 2] > 0, points[:, 1] > 0
        curve.plot(*points[valid, :2].T, "o", ms=3, color=colour)
        curve.plot(*points[~valid & growing, :2].T, "x", ms=4, color=colour)
    growth.set(xlabel="cycles", ylabel=CRACK_LENGTH)
    growth.locator_params(axis="x", nbins=5)
    if named and len(rates) > 1:
        growth.legend(frameon=False, fontsize="small")
    if any(not points[:, 2].all() for points in rates.values()):
        curve.plot([], [], "x", color="black", label="not valid by E647")
        curve.legend(frameon=False, loc="lower right")
    _log_axes(curve, DELTA_K)
    return finish(figure, path)


def draw_baseline(points: Floats, curve: Floats, constraint: float, path: Place) -> Figure:
    """Rows of (ΔK, ΔKeff, rate, R), before and after closure is taken out, and the curve through them."""
    figure, (measured, collapsed) = new_figure(1, 2, (10, 4.5), sharey=True)
    ratios = np.round(points[:, 3], 2 if len(np.unique(points[:, 3].round(2))) <= _MOST_NAMED else 1) + 0.0
    for ratio in np.unique(ratios):
        own = points[ratios == ratio]
        measured.plot(own[:, 0], own[:, 2], "o", ms=3, label=f"R = {ratio:g}")
        collapsed.plot(own[:, 1], own[:, 2], "o", ms=3)
    collapsed.plot(*curve.T, color="black", lw=1.2, label=f"baseline, α = {constraint:.2f}")
    for plot, name in ((measured, DELTA_K), (collapsed, "ΔKeff (MPa√m)")):
        _log_axes(plot, name)
        plot.legend(frameon=False, loc="upper left")
    collapsed.set_ylabel("")
    return finish(figure, path)


def _log_axes(plot: Axes, name: str) -> None:
    plot.set(xscale="log", yscale="log", xlabel=name, ylabel=_RATE)
    low, high = plot.get_xlim()
    marks = (1, 2, 5) if high > 8 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
    plot.xaxis.set(major_locator=LogLocator(subs=marks), major_formatter=ScalarFormatter())
    plot.xaxis.set_minor_formatter(NullFormatter())
