"""gmsh's all-quad mesh of a pinned specimen, round the structured band along the crack."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import AnalysisError
from fecrack.meshing.gmsh_process import GMSH
from fecrack.problem.geometries.base import Shape
from fecrack.problem.specimens import Specimen

#: Assumed: E647's pins are smaller than their holes, and so press on a short arc only.
PIN_HALF_ANGLE = math.radians(20)
# As a part of the width.
_THIN_SLOT = 0.02


class Surround(NamedTuple):
    """A mesh whose first nodes are the band's rim. `slit` lists its crack-plane nodes by rising x."""

    nodes: Floats
    cells: Ints
    slit: Ints
    load_nodes: Ints
    load_forces: Floats

    def state(self) -> dict[str, np.ndarray]:
        """What `stored_surround` takes. Another version of gmsh would make another mesh."""
        return {f"surround_{name}": values for name, values in self._asdict().items()}


def stored_surround(state: Mapping[str, np.ndarray]) -> Surround | None:
    """The surround with which a run began, if its state holds one."""
    if "surround_nodes" not in state:
        return None
    return Surround(*(state[f"surround_{name}"] for name in Surround._fields))


def mesh_surround(specimen: Specimen, rim: Floats, fineness: int) -> Surround:
    """Mesh the half specimen outside the band. `rim` runs up the band's left side and along its top."""
    # Meshing in units of W makes the mesh independent of the specimen's size.
    width = specimen.width
    shape = Shape(*np.round(np.array(specimen.shape) / width, 10))
    unit_rim = np.round(rim / width, 10)
    request = {"shape": shape._asdict(), "rim": unit_rim.tolist(), "fineness": fineness}
    for algorithm in (6, 5, 8):
        answer = GMSH.ask(request | {"algorithm": algorithm})
        if answer and (surround := _renumbered(answer, shape, unit_rim)) is not None:
            nodes = surround.nodes * width
            nodes[: len(rim)] = rim
            return surround._replace(nodes=nodes)
    if 0 < shape.notch_height < _THIN_SLOT:
        # Its taper is shorter than the cells round it. As a slit it is as stiff, and its faces still keep their gap.
        return mesh_surround(specimen.replace(notch_height=0), rim, fineness)
    raise AnalysisError("gmsh made no valid all-quad mesh of this shape; move the hole or change the notch a little")


def _renumbered(answer: Mapping[str, list[float]], shape: Shape, rim: Floats) -> Surround | None:
    """gmsh's mesh with the rim first, or None if it misses the rim or has a cell that is not convex."""
    tags, quads, rim_tags = (np.array(answer[name], np.int64) for name in ("tags", "quads", "rim"))
    places = np.zeros((tags.max() + 1, 2))
    places[tags] = np.reshape(answer["coordinates"], (-1, 3))[:, :2]
    rim_tags = np.unique(rim_tags)
    rim_tags = rim_tags[np.argsort(places[rim_tags].sum(axis=1))]
    if len(rim_tags) != len(rim):
        return None
    kept = np.concatenate([rim_tags, np.setdiff1d(quads, rim_tags)])
    number = np.zeros(len(places), np.int64)
    number[kept] = np.arange(len(kept))
    nodes, cells = places[kept], number[quads.reshape(-1, 4)]
    nodes[: len(rim)] = rim
    if np.all(_corner_areas(nodes[cells]) < 0):
        cells = cells[:, ::-1]
    return surround_of(shape, nodes, cells, len(rim)) if np.all(_corner_areas(nodes[cells]) > 0) else None


def surround_of(shape: Shape, nodes: Floats, cells: Ints, shared: int) -> Surround:
    """Find the slit and the pin in a mesh whose first `shared` nodes are the rim."""
    slit = shared + np.flatnonzero(np.abs(nodes[shared:, 1]) < 1e-9 * shape.back)
    nodes[slit, 1] = 0.0
    across, up = ((nodes - (shape.hole_x, shape.hole_y)) / (shape.hole_diameter / 2)).T
    upper_arc = np.flatnonzero((np.hypot(across, up) < 1 + 1e-6) & (up > -1e-6))
    return Surround(nodes, cells, slit[np.argsort(nodes[slit, 0])], *_pin_load(nodes, upper_arc))


def _corner_areas(corners: Floats) -> Floats:
    ahead, behind = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    return ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0]


def _pin_load(nodes: Floats, arc: Ints) -> tuple[Ints, Floats]:
    """A loose, frictionless pin: radial pressure, elliptical as in Hertz's contact, at the top of the hole."""
    arc = arc[np.argsort(nodes[arc, 0])]
    radial = nodes[arc] - (nodes[arc[0]] + nodes[arc[-1]]) / 2
    angles = np.arctan2(radial[:, 0], radial[:, 1])
    samples = np.linspace(-1, 1, 401)
    hats = np.array([np.interp(samples * PIN_HALF_ANGLE, angles, hat) for hat in np.eye(len(arc))])
    forces = radial * (hats @ np.sqrt(1 - samples**2))[:, None]
    pressed = forces[:, 1] > 1e-9 * forces.max()
    return arc[pressed], forces[pressed] / forces[pressed, 1].sum()
