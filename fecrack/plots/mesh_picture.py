"""A picture of a conforming mesh and its sets."""

import os

from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from fecrack.meshing.conforming import PathMesh
from fecrack.plots.style import finish, new_figure

_SET_COLOURS = {
    "crack_face": "#D55E00",
    "ligament": "#0072B2",
    "release": "#009E73",
    "symmetry": "#CC79A7",
    "load": "#E69F00",
}
_CLOSE_UP_ELEMENTS = 30


def draw_mesh(path: PathMesh, title: str = "", out: str | os.PathLike[str] | None = None) -> Figure:
    """The whole model, and a close-up of the starting tip."""
    mesh = path.mesh
    figure, (whole, close) = new_figure(1, 2, (10, 5), f"{title}: {len(mesh.cells):,} elements".lstrip(": "))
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
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False, markerscale=2)
    return finish(figure, out)
