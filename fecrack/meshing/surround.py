"""gmsh's all-quad mesh of a pinned specimen, round the structured band along the crack."""

import itertools
import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.errors import AnalysisError
from fecrack.problem.specimens import Specimen

_LIBRARIES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libfontconfig1 "
    "libxinerama1 libx11-6 libgomp1"
)
#: Assumed: E647's pins are smaller than their holes, and so press on a short arc only.
PIN_HALF_ANGLE = math.radians(20)
_QUAD = 3
_SIZE_GROWTH = 0.3
_HOLE_EDGES = 32
_SLOT_HALF_ANGLE = math.radians(30)
_gmsh_lock = threading.Lock()


class Surround(NamedTuple):
    """A mesh whose first nodes are the band's rim. `slit` lists its crack-plane nodes by rising x."""

    nodes: Floats
    cells: Ints
    slit: Ints
    load_nodes: Ints
    load_forces: Floats


@contextmanager
def gmsh_model(options: dict[str, float]) -> Iterator[Any]:
    """A new gmsh model with these options, leaving a caller's own gmsh session as it was."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise AnalysisError(
            f"C(T) and ESE(T) specimens need gmsh, which did not load ({error}). Run `pip install gmsh`; on "
            f"Debian or Ubuntu also `apt-get install {_LIBRARIES}`. The M(T) runs without it"
        ) from None
    with _gmsh_lock:
        ours = not gmsh.isInitialized()
        if ours:
            _initialise(gmsh)
        callers_model = gmsh.model.getCurrent()
        options = {"General.Terminal": 0, **options}
        before = {name: gmsh.option.getNumber(name) for name in options}
        try:
            for name, value in options.items():
                gmsh.option.setNumber(name, value)
            gmsh.model.add("fecrack")
            yield gmsh
        finally:
            if ours:
                gmsh.finalize()
            else:
                gmsh.model.remove()
                gmsh.model.setCurrent(callers_model)
                for name, value in before.items():
                    gmsh.option.setNumber(name, value)


def _initialise(gmsh: Any) -> None:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    # gmsh resets SIGPIPE behind Python's back.
    if hasattr(signal, "SIGPIPE") and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, signal.getsignal(signal.SIGPIPE) or signal.SIG_DFL)


def mesh_surround(specimen: Specimen, rim: Floats, fineness: int) -> Surround:
    """Mesh the half specimen outside the band. `rim` runs up the band's left side and along its top."""
    # Meshing in units of W makes the mesh independent of the specimen's size.
    width = specimen.width
    shape = type(specimen.shape)(*np.round(np.array(specimen.shape) / width, 10))
    unit_rim = np.round(rim / width, 10)
    for algorithm in (6, 5, 8):
        options: dict[str, float] = {
            "General.NumThreads": 1, "Mesh.Algorithm": algorithm, "Mesh.RecombinationAlgorithm": 3,
            "Mesh.RecombineAll": 1, "Mesh.Smoothing": 5, "Mesh.MeshSizeExtendFromBoundary": 0,
            "Mesh.MeshSizeFromPoints": 0, "Mesh.ElementOrder": 1, "Mesh.MeshSizeFactor": 1,
        }  # fmt: skip
        with gmsh_model(options) as gmsh:
            surround = _generate(gmsh, shape, unit_rim, fineness)
        if surround is not None:
            nodes = surround.nodes * width
            nodes[: len(rim)] = rim
            return surround._replace(nodes=nodes)
    raise AnalysisError("gmsh made no valid all-quad mesh of this shape; move the hole or change the notch a little")


def _generate(gmsh: Any, shape: Any, rim: Floats, fineness: int) -> Surround | None:
    rim_lines, hole_arcs = _draw(gmsh.model.geo, shape, rim, fineness)
    gmsh.model.mesh.setSizeCallback(_size_function(shape, rim, fineness))
    try:
        gmsh.model.mesh.generate(2)
    except Exception:  # gmsh raises the bare class
        return None
    kinds, _, corner_tags = gmsh.model.mesh.getElements(2)
    if list(kinds) != [_QUAD]:
        return None
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    places = np.zeros((int(tags.max()) + 1, 2))
    places[tags] = coordinates.reshape(-1, 3)[:, :2]

    def tags_on(curves: list[int]) -> Ints:
        found = [gmsh.model.mesh.getNodes(1, curve, includeBoundary=True)[0] for curve in curves]
        return np.unique(np.concatenate(found).astype(np.int64))

    rim_tags = tags_on(rim_lines)
    rim_tags = rim_tags[np.argsort(places[rim_tags].sum(axis=1))]
    if len(rim_tags) != len(rim):
        return None
    quads = corner_tags[0].astype(np.int64).reshape(-1, 4)
    kept = np.concatenate([rim_tags, np.setdiff1d(quads, rim_tags)])
    number = np.zeros(len(places), np.int64)
    number[kept] = np.arange(len(kept))
    nodes, cells = places[kept], number[quads]
    nodes[: len(rim)] = rim
    if np.all(_corner_areas(nodes[cells]) < 0):
        cells = cells[:, ::-1]
    if not np.all(_corner_areas(nodes[cells]) > 0):
        return None
    slit = len(rim) + np.flatnonzero(np.abs(nodes[len(rim) :, 1]) < 1e-9)
    nodes[slit, 1] = 0.0
    pin = _pin_load(nodes, number[tags_on(hole_arcs[:2])])
    return Surround(nodes, cells, slit[np.argsort(nodes[slit, 0])], *pin)


def _draw(geo: Any, shape: Any, rim: Floats, fineness: int) -> tuple[list[int], list[int]]:
    """Add the outline and the hole. Returns the rim's lines and the hole's arcs, the upper two first."""
    outline = [*rim[::2], (shape.back, shape.half_height), (shape.front, shape.half_height)]
    outline.append((shape.front, shape.notch_height / 2))
    if shape.notch_height:
        taper = min(shape.notch_height / 2 / math.tan(_SLOT_HALF_ANGLE), (rim[0, 0] - shape.front) / 2)
        outline.append((rim[0, 0] - taper, shape.notch_height / 2))
    points = [geo.addPoint(x, y, 0) for x, y in outline]
    lines = [geo.addLine(*ends) for ends in itertools.pairwise([*points, points[0]])]
    rim_lines = lines[: len(rim) // 2]
    for line in rim_lines:
        geo.mesh.setTransfiniteCurve(line, 3)
    radius = shape.hole_diameter / 2
    centre = geo.addPoint(shape.hole_x, shape.hole_y, 0)
    compass = [
        geo.addPoint(shape.hole_x + radius * east, shape.hole_y + radius * north, 0)
        for east, north in ((1, 0), (0, 1), (-1, 0), (0, -1))
    ]
    arcs = [geo.addCircleArc(start, centre, end) for start, end in itertools.pairwise([*compass, compass[0]])]
    for arc in arcs:
        geo.mesh.setTransfiniteCurve(arc, _HOLE_EDGES * fineness // 4 + 1)
    geo.addPlaneSurface([geo.addCurveLoop(lines), geo.addCurveLoop(arcs)])
    geo.synchronize()
    return rim_lines, arcs


def _size_function(shape: Any, rim: Floats, fineness: int) -> Any:
    left, top, rim_size = rim[0, 0], rim[-1, 1], rim[1, 1]
    hole_size = math.pi * shape.hole_diameter / (_HOLE_EDGES * fineness)
    growth = _SIZE_GROWTH / fineness

    def size(dimension: int, tag: int, x: float, y: float, z: float, default: float) -> float:
        from_band = math.hypot(max(left - x, 0), max(y - top, 0))
        from_hole = abs(math.hypot(x - shape.hole_x, y - shape.hole_y) - shape.hole_diameter / 2)
        largest = (0.045 + 0.04 * y) / fineness
        return min(largest, rim_size + growth * from_band, hole_size + growth * from_hole)

    return size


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
