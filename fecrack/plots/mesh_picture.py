"""A picture of a conforming mesh and its sets."""

import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from fecrack.arrays import Floats
from fecrack.meshing.conforming import PathMesh
from fecrack.plots.style import finish, new_figure

_SET_COLOURS = {
    "crack_face": "#D55E00",
    "ligament": "#0072B2",
    "release": "#009E73",
    "symmetry": "#CC79A7",
    "load": "#E69F00",
    "support": "#56B4E9",
    "clamp": "#56B4E9",
}
_CLOSE_UP_ELEMENTS = 30


def draw_mesh(
    path: PathMesh, title: str = "", out: str | os.PathLike[str] | None = None, *, z: Floats | None = None
) -> Figure:
    """The whole model and a close-up of the starting tip. With planes of nodes at `z`, the crack plane too."""
    mesh = path.mesh
    if z is None:
        panels, count = 2, f"{len(mesh.cells):,} elements"
    else:
        panels, count = 3, f"{len(mesh.cells) * (len(z) - 1):,} bricks"
    figure, (whole, close, *across) = new_figure(1, panels, (2 + 4 * panels, 5), f"{title}: {count}".lstrip(": "))
    for plot, marker in ((whole, 2.5), (close, 3.5)):
        plot.add_collection(
            PolyCollection(list(mesh.nodes[mesh.cells]), facecolor="none", edgecolor="0.3", linewidth=0.3)
        )
        for name, nodes in path.node_sets.items():
            plot.plot(*mesh.nodes[nodes].T, "o", ms=marker, color=_SET_COLOURS[name], label=name.replace("_", " "))
        plot.set(aspect="equal", xlabel="x (mm)", ylabel="y (mm)")
        plot.grid(False)
    tip, reach = mesh.crack_x[path.first_tip], _CLOSE_UP_ELEMENTS * path.element_size
    close.set(
        xlim=(tip - reach, tip + reach),
        ylim=(-reach / 20, 1.5 * reach),
        title=f"tip element {path.element_size:.3g} mm",
    )
    if z is not None:
        _draw_layers(across[0], path, z)
        across[0].set_xlim(close.get_xlim())
    handles, names = whole.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=len(names), frameon=False, markerscale=2)
    return finish(figure, out)


def _draw_layers(plot: Axes, path: PathMesh, z: Floats) -> None:
    """The crack plane from above. Its scales differ, since a specimen may be far thicker or thinner than the view."""
    plot.vlines(path.mesh.crack_x, z[0], z[-1], color="0.3", linewidth=0.3)
    plot.hlines(z, *path.mesh.crack_x[[0, -1]], color="0.3", linewidth=0.3)
    for name in ("crack_face", "ligament", "release"):
        x, heights = np.meshgrid(path.mesh.nodes[path.node_sets[name], 0], z)
        plot.plot(x.ravel(), heights.ravel(), "o", ms=2.5, color=_SET_COLOURS[name])
    layers = "1 layer" if len(z) == 2 else f"{len(z) - 1} layers"
    plot.set(
        xlabel="x (mm)",
        ylabel="z (mm), from the mid-plane to the free surface",
        title=f"crack plane: {layers}, {z[-1] - z[-2]:.3g} mm at the surface",
    )
    plot.grid(False)
