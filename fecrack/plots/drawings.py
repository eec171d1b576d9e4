"""The figures of one run."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fecrack.errors import InputError, suggestion
from fecrack.plots.offset_curves import draw_offsets
from fecrack.plots.style import CRACK_LENGTH, DELTA_K, MEASURE_COLOURS, OPENING, finish, new_figure
from fecrack.plots.through_thickness import draw_contact_maps, draw_front
from fecrack.plots.wake import draw_wake
from fecrack.results.columns import FRONT_PLACES, OPENING_MEASURES
from fecrack.results.offset import offsets_of_curves
from fecrack.results.result import Result, leading_measure
from fecrack.results.snapshot import Snapshot
from fecrack.results.summary import THICKNESS_MEANS


def kinds_of(result: Result) -> list[str]:
    """The figures that this result has the data for."""
    kinds = ["opening"] + ["front"] * (result.front is not None) if len(result) else []
    if result.snapshots:
        kinds += ["contact"] * (result.snapshots[-1].face_map is not None)
        kinds += ["faces", "loop"] + ["wake"] * (result.snapshots[-1].fields is not None)
        kinds += ["extensometers"] * (result.snapshots[-1].loop.loading.shape[1] > 3)
    return kinds + ["growth"] * ("cycles" in result.history and len(result) > 0)


def draw(result: Result, kind: str, path: str | os.PathLike[str] | None = None) -> Figure:
    """One of the result's figures, saved if there is a path."""
    if kind in ("front", "contact") and not result.case.model.three_dimensional:
        raise InputError("kind", f'"{kind}" shows what varies through the thickness, and this result is plane; '
                         'run its case by finite elements with state = "3d"')  # fmt: skip
    if kind not in kinds_of(result):
        raise InputError("kind", f'this result has no "{kind}" figure; {suggestion(kind, kinds_of(result))}')
    return finish(_DRAWINGS[kind](result), path)


def _opening(result: Result) -> Figure:
    figure, (levels, loads) = new_figure(2, size=(8, 6), title=result.case.title, sharex=True, height_ratios=(3, 1))
    length = result["crack_length"]
    for name in result.measures:
        weight = {"lw": 1.8, "zorder": 3} if name == leading_measure([result]) else {"lw": 1.1}
        levels.plot(length, result[name], color=MEASURE_COLOURS[name], label=OPENING_MEASURES[name], **weight)
    if result.stations is not None:
        places = result.stations.crack_length
        levels.plot(
            places, np.interp(places, length, result["opening_effective"]), "ko", ms=4, zorder=4, label="stations"
        )
    if result.front is not None:
        for (name, label), style in zip(FRONT_PLACES.items(), ("--", ":"), strict=True):
            levels.plot(length, result[name], style, color=MEASURE_COLOURS["opening_first_node"], lw=1.3, label=label)
    if result["remote_closure"].any():
        levels.fill_between(
            length, 0, 1, where=result["remote_closure"] > 0, transform=levels.get_xaxis_transform(),
            color="0.92", lw=0, zorder=0, label="remote closure",
        )  # fmt: skip
    levels.set(ylabel=OPENING, ylim=(min(-0.02, levels.get_ylim()[0]), 1.03))
    note = None if result.front is None else THICKNESS_MEANS
    levels.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, title=note)
    curve = result.curve
    loads.plot(curve["crack_length"], curve["k_max"], color="0.55", label="Kmax")
    loads.plot(curve["crack_length"], curve["delta_k"], color="black", ls="--", label="ΔK")
    loads.set(
        xlabel=CRACK_LENGTH,
        ylabel="MPa√m",
        ylim=(0, 1.1 * max(result["k_max"].max(), result["delta_k"].max())),
    )
    loads.legend(frameon=False, ncols=2)
    return figure


def _faces(result: Result) -> Figure:
    last = result.snapshots[-1]
    title = f"Crack faces at a = {last.crack_length:.4g} mm" + ": means over the thickness" * (
        last.face_map is not None
    )
    figure, axes = new_figure(2, 2, (10, 5.5), title, sharex="col", height_ratios=(2, 1))
    behind = last.crack_length - last.face_x
    near = behind <= max(2 * result.case.plastic_zone(result.at(last.crack_length)["k_max"]), behind[-3])
    for (gaps, pressures), shown, name in zip(
        axes.T, (behind >= 0, near), ("whole crack", "near the tip"), strict=True
    ):
        for step, label, colour in ((-1, "maximum load", "#D55E00"), (0, "minimum load", "#0072B2")):
            gaps.plot(last.face_x[shown], 1e3 * last.gaps[step, shown], ".-", ms=3, color=colour, label=label)
            pressures.plot(last.face_x[shown][:-1], last.pressures[step, shown][:-1], color=colour)
        gaps.set(title=name, ylabel="gap between the faces (µm)")
        pressures.set(xlabel="x (mm)", ylabel="contact (MPa)")
        pressures.ticklabel_format(axis="x", useOffset=False)
        pressures.locator_params(axis="x", nbins=5)
    axes[0, 0].legend(frameon=False)
    return figure


def _loop(result: Result) -> Figure:
    last = result.snapshots[-1]
    column, scale, label = (
        (1, 1e3, "mouth opening (µm)") if result.case.model.gauge == "mouth" else (2, 1e6, "back-face strain (10⁻⁶)")
    )
    figure, panels = new_figure(1, 2, (9.5, 4.5), f"Gauge loop at a = {last.crack_length:.4g} mm")
    _draw_loop(panels, last, column, scale, label)
    return figure


def _extensometers(result: Result) -> Figure:
    last, gauges = result.snapshots[-1], result.case.model.extensometers
    title = f"Extensometers at a = {last.crack_length:.4g} mm"
    figure, rows = new_figure(len(gauges), 2, (9.5, 1 + 3 * len(gauges)), title, squeeze=False)
    for number, (gauge, panels) in enumerate(zip(gauges, rows, strict=True), 1):
        _draw_loop(panels, last, 2 + number, 1e3, "opening (µm)")
        panels[0].set_title(f"{number}: {gauge}", fontsize="medium")
    return figure


def _draw_loop(panels: Any, shot: Snapshot, column: int, scale: float, label: str) -> None:
    loop, offsets = panels
    for rows, name, style in ((shot.loop.loading, "loading", "-"), (shot.loop.unloading, "unloading", "--")):
        loop.plot(scale * rows[:, column], rows[:, 0], style, label=name)
    loop.set(xlabel=label, ylabel="force (N)")
    loop.legend(frameon=False)
    draw_offsets(offsets, offsets_of_curves(*shot.loop, column), shot.forces[0] / shot.forces[-1])


def _growth(result: Result) -> Figure:
    figure, (life, rates) = new_figure(1, 2, (10, 4.5), result.case.title)
    curve = result.curve
    life.plot(curve["cycles"], curve["crack_length"], color="black")
    life.set(xlabel="cycles N", ylabel=CRACK_LENGTH)
    moving = curve["growth_rate"] > 0
    for name, label, style in (("delta_k", "against ΔK", "-"), ("delta_k_eff", "against ΔKeff", "--")):
        rates.plot(curve[name][moving], curve["growth_rate"][moving], style, label=label)
    if moving.any():
        rates.set(xscale="log", yscale="log")
        rates.xaxis.set_major_formatter("{x:g}")
        rates.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "2345" else "")
    rates.set(xlabel=DELTA_K, ylabel="da/dN (mm/cycle)")
    rates.legend(frameon=False)
    return figure


_DRAWINGS: dict[str, Callable[[Result], Figure]] = {
    "opening": _opening,
    "front": draw_front,
    "contact": draw_contact_maps,
    "faces": _faces,
    "wake": draw_wake,
    "loop": _loop,
    "extensometers": _extensometers,
    "growth": _growth,
}
