"""The picture of the plastic wake."""

import numpy as np
from matplotlib.figure import Figure

from fecrack.arrays import Floats
from fecrack.plots.style import new_figure
from fecrack.results.result import Result
from fecrack.results.wake import WAKE, cells_above, profile

_COLUMNS, _HEIGHTS = 120, 60
# Over the yield strain.
_LEAST_STRAIN = 0.01


def draw_wake(result: Result) -> Figure:
    """Contours of plastic strain along the whole crack and near its tip; in 3D, at the surface and in the middle."""
    last, case = result.snapshots[-1], result.case
    zones = case.plastic_zone(np.array([result["k_max"].max(), result.at(last.crack_length)["k_max"]]))
    zones = np.maximum(zones, 4 * result["element_size"][-1])
    rows, unknown_before = _profiles(result, *zones)
    rows[:, 2:] *= case.material.modulus / case.material.yield_stress
    profiles = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
    sheets = {"surface layer": 2, "middle layer": 3} if case.model.three_dimensional else {"": 2}
    title = f"Plastic wake at a = {last.crack_length:.4g} mm" + ", interpolated between stations" * bool(
        result.stations
    )
    figure, axes = new_figure(2, len(sheets), (6 + 3 * len(sheets), 7), title, squeeze=False)
    levels = np.geomspace(_LEAST_STRAIN, max(1.0, rows[:, 2:].max()) * 1.001, 13)
    starts = case.specimen.notch, last.crack_length - 2 * zones[1]
    for plots, (name, column) in zip(axes.T, sheets.items(), strict=True):
        plots[0].set_title(name)
        for plot, start, zone in zip(plots, starts, zones, strict=True):
            x, y, strain = _grid(profiles, column, start - zone / 2)
            contours = plot.contourf(x, y, np.maximum(strain, levels[0] / 2), levels, norm="log", cmap="viridis")
            plot.plot(last.face_x[[0, -1]], [0, 0], color="#D55E00", lw=3, solid_capstyle="butt", clip_on=True)
            if unknown_before > start:
                plot.axvspan(start - zone, unknown_before, color="0.9", label="coarsened, and not on record")
                plot.legend(loc="upper left", frameon=False)
            limits = {"xlim": (start - zone / 2, last.crack_length + 1.5 * zone), "ylim": (0, 1.3 * zone)}
            plot.set(xlabel="x (mm)", ylabel="y (mm)", **limits)
            plot.ticklabel_format(useOffset=False)
            plot.locator_params(axis="x", nbins=10 // len(sheets))
    figure.colorbar(contours, ax=axes, label="plastic strain εyy / yield strain", format="%.2g", ticks=levels[::2])
    return figure


def _grid(profiles: list[Floats], column: int, start: float) -> tuple[Floats, Floats, Floats]:
    """x, y and the strain, from `start` on. Between profiles that lie far apart, the height changes smoothly too."""
    first = max(int(np.searchsorted([each[0, 0] for each in profiles], start)) - 1, 0)
    # Each remeshing smears a trace of strain upwards, which must not count as the wake's height.
    counts = (np.flatnonzero(each[:, column] >= _LEAST_STRAIN).max(initial=-1) + 2 for each in profiles[first:])
    profiles = [each[:count] for each, count in zip(profiles[first:], counts, strict=True)]
    parts = np.linspace(0, 1, _HEIGHTS) ** 2
    known, tops = np.array([each[-1, :2] for each in profiles]).T
    strains = np.array([np.interp(parts * each[-1, 1], each[:, 1], each[:, column]) for each in profiles])
    x = np.union1d(known, np.linspace(max(start, known[0]), known[-1], _COLUMNS))
    y = np.outer(parts, np.exp(np.interp(x, known, np.log(tops))))
    return np.broadcast_to(x, y.shape), y, np.array([np.interp(x, known, along) for along in strains.T])


def _profiles(result: Result, largest_zone: float, zone: float) -> tuple[Floats, float]:
    """Those on record, and from there on those of the last snapshot; and the x before which there are none to show."""
    last, model, notch = result.snapshots[-1], result.case.model, result.case.specimen.notch
    assert last.fields is not None
    fields, recorded = last.fields, result.state.get(WAKE, np.empty((0, 4)))
    start = notch - largest_zone / 2
    if model.mesh == "following" and model.path == "tuned":
        recorded = recorded[recorded[:, 0] < last.crack_length]
        start = max(start, last.crack_length - zone, recorded[:, 0].max(initial=-np.inf) + zone / _COLUMNS)
    else:
        recorded = recorded[:0]
    layers = fields.face_nodes[0].size - 1 or 1
    corners = fields.nodes[fields.cells[::layers, :4], :2]
    strains = fields.plastic_strain[0, :, 1].reshape(-1, layers)
    near = last.crack_length + zone * np.linspace(-2, 1.5, _COLUMNS)
    places = np.union1d(near[near > start], np.linspace(start, last.crack_length + 1.5 * largest_zone, _COLUMNS))
    rows = [recorded]
    for x in places.tolist():
        cells, heights = cells_above(corners, x)
        if len(cells):
            rows.append(profile(x, heights, strains[cells]))
    joined = np.concatenate(rows)
    return joined, joined[0, 0] if joined[0, 0] > notch + largest_zone else -np.inf
