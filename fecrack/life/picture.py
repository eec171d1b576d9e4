"""The one picture of a life."""

import math
import os
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fecrack.elastic.notch import notch_field
from fecrack.life.start import LifeStage, Start
from fecrack.life.text import RULE_NAMES, count
from fecrack.plots.style import figure_of, finish, new_figure, plain
from fecrack.results.result import Result

_MOST_NAMED = 40
_STAGE_COLOURS = {"to a crack": "#56B4E9", "short crack": "#56B4E9", "long crack": "#009E73", "growth": "#E69F00"}


def draw_life(
    start: Start,
    stages: Sequence[LifeStage],
    growth: Result | None,
    verdict: str,
    breaks: bool,
    path: str | os.PathLike[str] | None,
    ax: Axes | None = None,
) -> Figure:
    """The stress ahead of the notch against the fatigue limit, the stages by each rule, and the last one's growth.

    A user's axes take the stages, or the stress if no crack starts.
    """
    grows = stages[-1].name == "growth" and bool(growth)
    lasts = math.isfinite(stages[0].cycles[start.rule])
    if ax is not None:
        figure = figure_of(ax)
        if lasts:
            _draw_stages(ax, stages, breaks)
        else:
            _draw_notch(ax, start)
        return finish(figure, path)
    panels = 1 + lasts + grows
    figure, _ = new_figure(1, panels, (max(8, 4.2 * panels), 4.6))
    figure.suptitle(f"{plain(start.case.title)}\n{textwrap.fill(verdict, 45 * max(panels, 2))}".strip(), fontsize=11)
    _draw_notch(figure.axes[0], start)
    if lasts:
        _draw_stages(figure.axes[1], stages, breaks)
    if grows and growth:
        _draw_growth(figure.axes[2], start, growth)
    return finish(figure, path)


def _draw_notch(plot: Axes, start: Start) -> None:
    specimen, notch, life = start.case.specimen, start.notch, start.life
    ligament, effective = specimen.shape.back - specimen.notch_root, notch.kf * start.stress_range
    near = min(start.depth, notch.limits.critical_distance if notch.limits else math.inf, specimen.notch_root or 1.0)
    distance = np.geomspace(near / 20, 0.999 * ligament, 200)
    # A notch factor that is given belongs to a root that the mesh does not have.
    if notch.limits or (specimen.centre_hole and not life.kt):
        plot.plot(distance, start.stress_range * notch_field(specimen).at(distance), color="black", label="elastic")
    plot.axhline(effective, color="#D55E00", label=f"Kf × nominal, with Kf = {notch.kf:.2f}")
    plot.axhline(start.stress_range, color="0.5", ls=":", label="nominal")
    if life.fatigue_limit:
        lowered = ", with the residual stress" if start.limit_factor < 1 else ""
        plot.axhline(start.fatigue_limit, color="#0072B2", ls="--", label=f"plain fatigue limit{lowered}")
    plot.set(xscale="log", xlim=distance[[0, -1]], ylim=(0, 1.6 * max(effective, life.fatigue_limit or 0.0)))
    plot.set(xlabel="distance from the root (mm)", ylabel="stress range (MPa)")
    plot.set_title("The largest cycle, before there is a crack", fontsize=10)
    plot.legend(frameon=False, fontsize=8, loc="upper right")


def _draw_stages(plot: Axes, stages: Sequence[LifeStage], breaks: bool) -> None:
    names, done = list(RULE_NAMES.values()), np.zeros(len(RULE_NAMES))
    for stage in stages:
        cycles = [stage.cycles[rule] for rule in RULE_NAMES]
        label = f"{stage.name}, {stage.start_depth:.3g} to {stage.end_depth:.3g} mm"
        bars = plot.bar(names, cycles, 0.6, done, color=_STAGE_COLOURS[stage.name], label=label)
        done += cycles
    ending = "" if breaks else ",\nunbroken"
    plot.bar_label(bars, [count(total) + ending for total in done], fontsize=9)
    plot.set(ylabel="cycles", ylim=(0, 1.45 * done.max()))
    plot.set_title("The stages, by each damage rule", fontsize=10)
    plot.grid(False, axis="x")
    plot.legend(frameon=False, fontsize=8, loc="upper right", reverse=True)


def _draw_growth(plot: Axes, start: Start, growth: Result) -> None:
    depths = np.append(start.depth, growth.curve["crack_length"] - start.case.specimen.notch_root)
    plot.plot(
        np.append(0.0, growth.curve["cycles"]), depths, color=_STAGE_COLOURS["growth"], marker="o", markevery=[-1]
    )
    plot.set(xlabel="cycles of growth", ylabel="crack depth from the root (mm)")
    plot.set_yscale("log" if depths[-1] > 10 * depths[0] else "linear")
    plot.locator_params(axis="x", nbins=4)
    plot.set_title("Growth, from no wake", fontsize=10)


def draw_lives(rows: Sequence[Mapping[str, Any]], labels: Sequence[str], title: str) -> Figure:
    """The cycles to a crack and to failure of each case in a sweep."""
    figure, plot = new_figure(size=(9, min(2 + 0.3 * len(rows), 14)), title=title)
    for name, marker, label in (("initiation_cycles", "o", "to a crack"), ("life_cycles", "x", "to failure")):
        cycles = [row.get(name) or math.nan for row in rows]
        plot.plot(
            cycles, range(len(rows)), marker, color="#0072B2" if marker == "o" else "#D55E00", mfc="none", label=label
        )
    if len(rows) <= _MOST_NAMED:
        names = [f"{label}: {row.get('outcome', row['status'])}" for row, label in zip(rows, labels, strict=True)]
        plot.set_yticks(range(len(rows)), [plain(name) for name in names], fontsize=8)
    plot.set(xlabel="cycles", ylim=(len(rows) - 0.5, -0.5))
    plot.set_xscale("log" if any(row.get("initiation_cycles") for row in rows) else "linear")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
