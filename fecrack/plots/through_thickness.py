"""Figures of a three-dimensional run: values along the front, and contact on the crack face."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fecrack.arrays import Bools, Floats
from fecrack.errors import InputError
from fecrack.plots.style import OPENING, measure_style, new_figure
from fecrack.results.columns import OPENING_MEASURES
from fecrack.results.result import Result
from fecrack.results.snapshot import FaceMap, Snapshot

BEHIND = "distance behind the front (mm)"
PRESSURE = "contact pressure (MPa)"
OPEN_COLOUR = "0.9"
_LEVELS_SHOWN = ("opening_first_node", "opening_effective", "opening_last_contact")
_ROWS_SHOWN = 4
# Less than this, in MPa, is rounding.
_LEAST_PRESSURE = 1e-6
_PRESSURE_SPAN = 300.0
# An axis is linear unless it is more than this many times as long as its first interval.
_EVEN_SPAN = 12.0


def draw_front(result: Result, measures: Sequence[str] = _LEVELS_SHOWN) -> Figure:
    """Each opening level and the elastic K against depth, at the end and at a few shorter cracks."""
    front, lengths = result.front, result["crack_length"]
    assert front is not None
    start = lengths[result["k_max"] <= 0].max(initial=result.case.specimen.notch)
    marks = np.linspace(start, lengths[-1], _ROWS_SHOWN + 1)[1:]
    rows = np.unique(np.abs(np.where(lengths > start, lengths, np.inf)[:, None] - marks).argmin(axis=0))
    panels, title = len(measures) + 1, result.case.title or "Along the front"
    lines = math.ceil(panels / 2)
    figure, axes = new_figure(lines, 2, (10, 1 + 3 * lines), title, sharex=True)
    *level_plots, k_plot = axes.flat[:panels]
    for spare in axes.flat[panels:]:
        spare.remove()
    for row, shade in zip(rows[::-1], np.linspace(0.0, 0.8, _ROWS_SHOWN), strict=False):
        line = {"color": colormaps["viridis"](shade), "marker": "o", "ms": 3.5, "zorder": 3 - shade}
        line["lw"] = 2.0 if row == rows[-1] else 1.1
        for plot, name in zip(level_plots, measures, strict=True):
            plot.plot(front.depth, front.history[name][row], **line)
        label = f"a = {lengths[row]:.4g} mm, ΔK = {result['delta_k'][row]:.3g} MPa√m"
        k_plot.plot(front.depth, front.history["k_max"][row] / result["k_max"][row], label=label, **line)
    lowest = min(0.0, *(front.history[name][rows].min() for name in measures))
    for plot, name in zip(level_plots, measures, strict=True):
        plot.set(title=OPENING_MEASURES[name], ylabel=OPENING, ylim=(lowest - 0.03, 1.03))
    k_plot.set(title="elastic K", ylabel="local K / Kmax of the load")
    for plot in (level_plots[-1], k_plot):
        _depth_axis(plot, "x", front.depth)
        plot.tick_params(labelbottom=True)
    k_plot.set_xlim(-0.15 * front.depth[-2], 1.03 * front.depth[0])
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def plot_front(plot: Axes, result: Result, measures: Sequence[str] = ("opening_effective",)) -> None:
    """The last row's levels against depth."""
    front = result.front
    assert front is not None
    for name in measures:
        label = f"{OPENING_MEASURES[name]}, a = {result['crack_length'][-1]:.4g} mm"
        plot.plot(front.depth, front.history[name][-1], marker="o", ms=3.5, label=label, **measure_style(name))
    _depth_axis(plot, "x", front.depth)
    plot.set(ylabel=OPENING, ylim=(min(0.0, plot.dataLim.ymin) - 0.03, 1.03))
    plot.legend(frameon=False)


def plot_contact(plot: Axes, result: Result) -> None:
    """The last snapshot's contact at minimum load, stretched near the front."""
    cells = draw_contact(plot, result.snapshots[-1], reach=_reach(result), graded=True)
    plot.figure.colorbar(cells, ax=plot, label=PRESSURE, format="%g", extend="both")


def _reach(result: Result) -> float:
    """How far behind the front a map goes. Most of a long notch never touches, and would leave no room for the wake."""
    shot = result.snapshots[-1]
    wake, behind = shot.crack_length - result.case.specimen.notch, shot.crack_length - shot.face_x
    furthest = behind[_touching(_face_map(shot).pressures).any(axis=(0, 2))].max(initial=wake)
    return float(min(1.08 * furthest, behind[0]))


def draw_contact_maps(result: Result) -> Figure:
    """The last snapshot's contact at both ends of its cycle, to scale and, if it is long, stretched near the front."""
    shot = result.snapshots[-1]
    title = f"Contact on the crack face at a = {shot.crack_length:.4g} mm"
    wake, behind = shot.crack_length - result.case.specimen.notch, shot.crack_length - shot.face_x
    reach = _reach(result)
    views = (False, True) if reach > _EVEN_SPAN * behind[-2] else (False,)
    figure, axes = new_figure(2, len(views), (3 + 4 * len(views), 6.5), title, sharex="col", sharey=True, squeeze=False)
    for plots, step, load in zip(axes, (0, -1), ("minimum", "maximum"), strict=True):
        for plot, graded in zip(plots, views, strict=True):
            cells = draw_contact(plot, shot, step, reach=reach, graded=graded)
            plot.axvline(wake, color="black", lw=0.8, ls="--")
            plot.set_title(f"{load} load, stretched near the front" if graded else f"{load} load", fontsize="medium")
            plot.label_outer()
    label = f"{PRESSURE}; the highest is {_face_map(shot).pressures[[0, -1]].max():,.0f}"
    figure.colorbar(cells, ax=axes, label=label, format="%g", extend="both")
    keys = [Patch(color=OPEN_COLOUR), axes[0, 0].lines[0]]
    figure.legend(keys, ["faces apart", "end of the notch"], loc="outside lower center", ncols=2, frameon=False)
    return figure


def draw_contact(
    plot: Axes,
    shot: Snapshot,
    step: int = 0,
    *,
    reach: float | None = None,
    graded: bool = False,
    norm: LogNorm | None = None,
) -> QuadMesh:
    """Map the contact pressure at one of a snapshot's forces: `step` 0 is the minimum load, and -1 the maximum.

    The front is on the right and the free surface on top. The map goes back to `reach` mm behind the front, or to
    the start of the face, on a logarithmic axis if `graded`. Unless a `norm` is given, every step of one
    snapshot has the same colours. Returns the cells, for a colour bar.
    """
    face = _face_map(shot)
    behind, depth = shot.crack_length - shot.face_x, face.z[-1] - face.z
    pressures = face.pressures[step, :-1]
    touching = _touching(pressures)
    # The front's own nodes are bonded, so the share of those behind them runs right up to it.
    along = np.delete(_share_edges(behind), -2)
    cells = plot.pcolormesh(
        along,
        _share_edges(depth),
        np.ma.masked_where(~touching, pressures).T,
        norm=norm or _pressure_scale(face.pressures),
        cmap="viridis",
        rasterized=True,
    )
    plot.set(xlabel=BEHIND, facecolor=OPEN_COLOUR)
    plot.grid(False)
    reach = reach or behind[0]
    if graded:
        _graded_axis(plot, "x", behind[-2], reach)
    _depth_axis(plot, "y", depth)
    plot.set(xlim=(reach, 0), ylim=(depth[0], 0))
    if not touching.any():
        plot.text(0.5, 0.5, "no contact", transform=plot.transAxes, ha="center", va="center", color="0.35")
    return cells


def _face_map(shot: Snapshot) -> FaceMap:
    if shot.face_map is None:
        raise InputError("snapshot", 'has no map of its crack face; run finite elements with state = "3d"')
    return shot.face_map


def _touching(pressures: Floats) -> Bools:
    return pressures > _LEAST_PRESSURE


def _pressure_scale(pressures: Floats) -> LogNorm:
    """Logarithmic, since remote contact is light. The surface plane does not set it, unless it alone touches.

    That plane's share of the face is so narrow that a small force on it can be a huge pressure.
    """
    inside = pressures[..., :-1]
    if _touching(inside).any():
        highest = inside.max()
    elif _touching(pressures).any():
        highest = pressures.max()
    else:
        highest = _PRESSURE_SPAN
    return LogNorm(highest / _PRESSURE_SPAN, highest)


def _share_edges(places: Floats) -> Floats:
    """The ends of the piece of a line that is nearest to each of its nodes."""
    return np.concatenate([places[:1], (places[:-1] + places[1:]) / 2, places[-1:]])


def _depth_axis(plot: Axes, which: Literal["x", "y"], depth: Floats) -> None:
    """From the surface to the middle of the thickness, with both named."""
    ticks = _graded_axis(plot, which, depth[-2], depth[0])
    axis = plot.xaxis if which == "x" else plot.yaxis
    start, *places, end = axis.get_transform().transform(np.array([0.0, *ticks, depth[0]]))
    inner = [tick for tick, place in zip(ticks, places, strict=True) if 0.1 < (place - start) / (end - start) < 0.88]
    axis.set_ticks([0.0, *inner, depth[0]], ["0\nsurface", *(f"{tick:g}" for tick in inner), f"{depth[0]:.3g}\nmiddle"])
    axis.set_label_text("depth (mm), stretched" if depth[0] > _EVEN_SPAN * depth[-2] else "depth (mm)")


def _graded_axis(plot: Axes, which: Literal["x", "y"], first: float, whole: float) -> list[float]:
    """Make an axis linear over its `first` interval and logarithmic beyond. Returns its ticks."""
    axis = plot.xaxis if which == "x" else plot.yaxis
    set_scale = plot.set_xscale if which == "x" else plot.set_yscale
    if whole <= _EVEN_SPAN * first:
        return [tick for tick in MaxNLocator(5).tick_values(0, whole) if 0 < tick < whole]
    set_scale("asinh", linear_width=first)
    decades = 10.0 ** np.arange(math.floor(math.log10(first)), math.log10(whole))
    multiples = (1, 3) if whole < 300 * first else (1,)
    ticks = [tick for tick in np.outer(decades, multiples).ravel() if 0.9 * first <= tick <= whole]
    axis.set_ticks([0.0, *ticks], ["0", *(f"{tick:g}" for tick in ticks)])
    axis.set_ticks([], minor=True)
    return ticks
