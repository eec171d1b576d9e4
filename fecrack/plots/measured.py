"""Figures of a laboratory's measurements: loops, growth rates and a baseline."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from fecrack.arrays import Floats
from fecrack.plots.offset_curves import draw_offsets
from fecrack.plots.style import CRACK_LENGTH, DELTA_K, OPENING, figure_of, finish, new_figure, plain
from fecrack.results.e647 import FIT_FROM_RATE, THRESHOLD_RATE
from fecrack.results.offset import Offsets

Place = str | os.PathLike[str] | None
_RATE = "da/dN (mm/cycle)"
_MOST_NAMED, _MOST_POINTS = 10, 20_000


def draw_opening(
    load: Floats,
    gauge: Floats,
    offsets: Offsets,
    ratio: float,
    loops: Floats,
    path: Place,
    ax: Axes | None = None,
    residual: Mapping[str, Floats] | None = None,
) -> Figure:
    """One loop with its offsets. `loops` has rows of (cycle, level, R, crack length or NaN) for all of them.

    `residual` has the columns of their residual K, if any. A user's axes take the offsets.
    """
    if ax is not None:
        figure = figure_of(ax)
        draw_offsets(ax, offsets, ratio)
        return finish(figure, path)
    if residual and has_residual(residual):
        figure, ((loop, offset), (levels, found)) = new_figure(2, 2, (10.5, 8.5))
        plot_loop_levels(levels, loops)
        plot_residual(found, loops, residual)
    elif len(loops) > 1:
        figure, (loop, offset, levels) = new_figure(1, 3, (13.5, 4.5))
        plot_loop_levels(levels, loops)
    else:
        figure, (loop, offset) = new_figure(1, 2, (9.5, 4.5))
    shown = slice(None, None, 1 + len(load) // _MOST_POINTS)
    loop.plot(gauge[shown], load[shown], ".", ms=2, color="black")
    loop.set(xlabel="gauge reading", ylabel="load")
    draw_offsets(offset, offsets, ratio)
    return finish(figure, path)


def plot_loop_levels(plot: Axes, loops: Floats) -> None:
    """Rows of (cycle, level, R, crack length or NaN), against the cycles."""
    cycles, levels, ratios, lengths = loops.T
    plot.plot(cycles, levels, "o", ms=3, color="black", label="opening at 2%")
    plot.plot(cycles, ratios, "_", color="grey", label="minimum load")
    plot.set(xlabel="cycles", ylabel=OPENING, ylim=(min(0.0, ratios.min() - 0.05), 1))
    plot.locator_params(axis="x", nbins=5)
    plot.legend(frameon=False, loc="upper left")
    if not np.isnan(lengths).all():
        twin = plot.twinx()
        twin.plot(cycles, lengths, color="#0072B2")
        twin.set_ylabel(CRACK_LENGTH, color="#0072B2")


def has_residual(columns: Mapping[str, Floats]) -> bool:
    """Whether any loop has given a residual K."""
    return "residual_load" in columns and not np.isnan(columns["residual_load"]).all()


def plot_residual(plot: Axes, loops: Floats, columns: Mapping[str, Floats]) -> None:
    """The residual K of the same rows against crack length, or failing that its load against the cycles."""
    if "k_residual" in columns:
        name, x, labels = "k_residual", loops[:, 3], (CRACK_LENGTH, "residual K (MPa√m)")
    else:
        name, x, labels = "residual_load", loops[:, 0], ("cycles", "residual load")
    plot.axhline(0, color="grey", lw=0.8)
    plot.errorbar(
        x, columns[name], columns[f"{name}_error"], fmt="o", ms=3, lw=0.8, color="black", label="from the loops"
    )
    if "k_residual_of_case" in columns:
        plot.plot(x, columns["k_residual_of_case"], color="#0072B2", label="from the case")
        plot.legend(frameon=False)
    plot.set(xlabel=labels[0], ylabel=labels[1])
    plot.locator_params(axis="x", nbins=5)


def draw_rates(
    records: Mapping[str, Floats],
    rates: Mapping[str, Floats],
    path: Place,
    ax: Axes | None = None,
    thresholds: Sequence[tuple[str, float, float, float]] = (),
) -> Figure:
    """For each specimen, rows of (cycles, crack length), and of (ΔK, rate, whether it is valid, ΔKeff or NaN).

    Each threshold is (specimen, ΔK, its error, the slope of log ΔK on log rate). A user's axes take the rates.
    """
    named = len(rates) <= _MOST_NAMED
    colours = [f"C{number}" if named else colormaps["viridis"](number / len(rates)) for number in range(len(rates))]
    if ax is None:
        figure, (growth, curve) = new_figure(1, 2, (10, 4.5))
        for name, colour in zip(rates, colours, strict=True):
            growth.plot(*records[name].T, ".-", ms=3, lw=0.8, color=colour, label=plain(name).lstrip("_"))
        growth.set(xlabel="cycles", ylabel=CRACK_LENGTH)
        growth.locator_params(axis="x", nbins=5)
        if named and len(rates) > 1:
            growth.legend(frameon=False, fontsize="small")
    else:
        figure, curve = figure_of(ax), ax
    for points, colour in zip(rates.values(), colours, strict=True):
        valid, growing = points[:, 2] > 0, points[:, 1] > 0
        curve.plot(*points[valid, :2].T, "o", ms=3, color=colour)
        curve.plot(*points[~valid & growing, :2].T, "x", ms=4, color=colour)
        if (reduced := valid & (points[:, 3] > 0)).any():
            curve.plot(points[reduced, 3], points[reduced, 1], "o", ms=3.5, mew=0.7, color=colour, fillstyle="none")
    everything = np.concatenate(list(rates.values()))
    invalid, effective = not everything[:, 2].all(), (everything[:, 3] > 0).any()
    if invalid:
        curve.plot([], [], "x", color="black", label="not valid by E647")
    if effective:
        curve.plot([], [], "o", ms=3.5, mew=0.7, color="black", fillstyle="none", label="against ΔKeff")
    _plot_thresholds(curve, thresholds, dict(zip(rates, colours, strict=True)))
    if invalid or effective or thresholds:
        curve.legend(frameon=False, loc="best" if effective or thresholds else "lower right")
    _log_axes(curve, "ΔK and ΔKeff (MPa√m)" if effective else DELTA_K)
    return finish(figure, path)


def _plot_thresholds(
    plot: Axes, thresholds: Sequence[tuple[str, float, float, float]], colours: Mapping[str, Any]
) -> None:
    if not thresholds:
        return
    plot.axhline(THRESHOLD_RATE, color="grey", linestyle=":", lw=0.8)
    rates = np.array([THRESHOLD_RATE, FIT_FROM_RATE])
    for name, delta_k, error, slope in thresholds:
        plot.plot(delta_k * (rates / THRESHOLD_RATE) ** slope, rates, color="black", lw=1)
        plot.errorbar(delta_k, THRESHOLD_RATE, xerr=error, fmt="D", ms=6, color=colours[name], mec="black", zorder=3)
    label = f"threshold, {thresholds[0][1]:.2f} MPa√m" if len(thresholds) == 1 else "thresholds"
    plot.plot([], [], "D-", ms=6, lw=1, color="black", mfc="white", label=label)


def draw_baseline(points: Floats, curve: Floats, constraint: float, path: Place, ax: Axes | None = None) -> Figure:
    """Rows of (ΔK, ΔKeff, rate, R), before and after closure is taken out, and the curve through them.

    A user's axes take those after.
    """
    if ax is None:
        figure, (measured, collapsed) = new_figure(1, 2, (10, 4.5), sharey=True)
        _plot_by_ratio(measured, points[:, 0], points, DELTA_K)
        measured.legend(frameon=False, loc="upper left")
    else:
        figure, collapsed = figure_of(ax), ax
    (line,) = collapsed.plot(*curve.T, color="black", lw=1.2, zorder=3, label=f"baseline, α = {constraint:.2f}")
    _plot_by_ratio(collapsed, points[:, 1], points, "ΔKeff (MPa√m)")
    if ax is None:
        collapsed.legend(handles=[line], frameon=False, loc="upper left")
        collapsed.set_ylabel("")
    else:
        collapsed.legend(frameon=False, loc="upper left")
    return finish(figure, path)


def _plot_by_ratio(plot: Axes, ranges: Floats, points: Floats, name: str) -> None:
    ratios = points[:, 3].round(2)
    if len(np.unique(ratios)) > _MOST_NAMED:
        ratios = points[:, 3].round(1)
    if len(np.unique(ratios)) > _MOST_NAMED:
        # A residual K can spread R far below zero, where it matters less.
        ratios = np.where(ratios < 0, (2 * ratios).round() / 2, (5 * ratios).round() / 5)
    # Adding zero turns −0 into 0.
    for ratio in np.unique(ratios) + 0.0:
        own = ratios == ratio
        plot.plot(ranges[own], points[own, 2], "o", ms=3, label=f"R = {ratio:g}")
    _log_axes(plot, name)


def _log_axes(plot: Axes, name: str) -> None:
    plot.set(xscale="log", yscale="log", xlabel=name, ylabel=_RATE)
    low, high = plot.get_xlim()
    marks = (1, 2, 5) if high > 8 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
    plot.xaxis.set(major_locator=LogLocator(subs=marks), major_formatter=ScalarFormatter())
    plot.xaxis.set_minor_formatter(NullFormatter())
