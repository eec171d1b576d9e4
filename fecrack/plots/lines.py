"""Lines through a few points each, as of one result against a swept key, with notes on what they leave out."""

import os
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fecrack.plots.style import finish, one_panel, plain

_MOST_LABELS, _MOST_NOTES, _LONGEST_NOTE, _LONGEST_CATEGORY = 20, 6, 260, 40
# Those of Matplotlib's cycle.
_COLOURS = 10
_MARKERS = "osD^vP*"


class Scale(NamedTuple):
    """An axis. With `categories`, a point's place on it is its number among them, from 0."""

    label: str
    log: bool = False
    categories: Sequence[str] = ()


class Line(NamedTuple):
    """Points in the order in which they are joined. A NaN leaves a gap."""

    label: str
    x: Sequence[float]
    y: Sequence[float]


def draw_lines(
    lines: Sequence[Line],
    x: Scale,
    y: Scale,
    notes: Sequence[str] = (),
    title: str = "",
    path: str | os.PathLike[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The lines in one panel, with the notes below it."""
    figure, plot = one_panel(ax, (8.5, 5), title)
    for number, line in enumerate(lines):
        # Nothing lies between two categories, so the line only guides the eye.
        style = ":" if x.categories or y.categories else "-"
        plot.plot(line.x, line.y, ls=style, lw=1.3, ms=5, **look_of(number, len(lines), line.label))
    drawn = any(np.isfinite(line.y).any() for line in lines)
    for scale, axis, set_scale in ((x, plot.xaxis, plot.set_xscale), (y, plot.yaxis, plot.set_yscale)):
        axis.set_label_text(plain(scale.label))
        if scale.categories:
            names = [_shortened(name, _LONGEST_CATEGORY) for name in scale.categories]
            axis.set_ticks(range(len(names)), [plain(name) for name in names])
        elif scale.log and drawn:
            set_scale("log")
    _arrange_x(plot, x, [place for line in lines for place in line.x])
    if any(line.label for line in lines):
        # A legend beside the user's axes could cover their neighbour.
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if ax is None else {}
        plot.legend(fontsize="small", frameon=False, **place)
    write_notes(plot, notes)
    return finish(figure, path)


def _arrange_x(plot: Axes, x: Scale, places: list[float]) -> None:
    if x.categories:
        plot.set_xlim(-0.5, len(x.categories) - 0.5)
        if len(x.categories) * max(map(len, x.categories)) > 60:
            for name in plot.get_xticklabels():
                name.set(rotation=30, ha="right", rotation_mode="anchor")
    elif places:
        # The axis also spans the cases that have no value.
        plot.update_datalim([(place, 1.0) for place in places], updatey=False)
        plot.autoscale_view()
        if not x.log and len(set(places)) > 1 and all(float(place).is_integer() for place in places):
            plot.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def look_of(number: int, count: int, label: str) -> dict[str, Any]:
    """The colour, marker and label of one of `count` lines. Many are coloured in their order, and some labelled."""
    colour = colormaps["viridis"](0.9 * number / count) if count > _COLOURS else f"C{number}"
    labelled = number in np.linspace(0, count - 1, min(count, _MOST_LABELS)).round()
    # Matplotlib hides a label that begins with an underscore.
    shown = f" {plain(label)}" if label.lstrip().startswith("_") else plain(label)
    return {"color": colour, "marker": _MARKERS[number % len(_MARKERS)], "label": shown if labelled else ""}


def write_notes(plot: Axes, notes: Sequence[str]) -> None:
    """Put sentences below a panel."""
    shown = [_shortened(note, _LONGEST_NOTE) for note in notes[:_MOST_NOTES]]
    if len(notes) > _MOST_NOTES:
        shown.append(f"There are {len(notes) - _MOST_NOTES:,} more such notes.")
    if shown:
        text = "\n".join(plain(line) for note in shown for line in textwrap.wrap(note, 76))
        below_label = ("axes fraction", plot.xaxis.label)
        plot.annotate(text, (0, 0), (0, -6), below_label, "offset points", va="top", fontsize="small", color="0.25")


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
