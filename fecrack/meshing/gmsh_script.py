"""The program in which gmsh runs: it answers each line of JSON on standard input with one that holds a mesh.

It imports nothing of fecrack, and so starts quickly. Lengths are in units of the specimen's width.
"""

import itertools
import json
import math
import os
import queue
import sys
import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

#: Starts each answer, to tell it from anything that Python's start-up may have printed.
ANSWER = "fecrack-answer "
_QUAD = 3
_SIZE_GROWTH = 0.3
_HOLE_EDGES = 32
_SLOT_HALF_ANGLE = math.radians(30)
_OPTIONS = {
    "General.Terminal": 0, "General.NumThreads": 1, "Mesh.RecombinationAlgorithm": 3, "Mesh.RecombineAll": 1,
    "Mesh.Smoothing": 5, "Mesh.MeshSizeExtendFromBoundary": 0, "Mesh.MeshSizeFromPoints": 0,
}  # fmt: skip

Points = list[list[float]]


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    # gmsh gives lists without numpy, whose import would double the start-up.
    sys.modules["numpy"] = None  # type: ignore[assignment]

    def answer(content: dict[str, Any]) -> None:
        print(f"\n{ANSWER}{json.dumps(content)}", file=answers, flush=True)

    try:
        import gmsh

        gmsh.isInitialized()  # the import itself only warns if there is no library
    except (ImportError, OSError, AttributeError) as error:
        answer({"missing": str(error)})
        return
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        request = json.loads(requests.get())
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        answer(_mesh(gmsh, SimpleNamespace(**request.pop("shape")), **request))
        gmsh.finalize()


def _listen(requests: queue.SimpleQueue[bytes]) -> None:
    """The input ends when the caller does, however that came about. This process then ends too, even in mid-mesh."""
    for line in sys.stdin.buffer:
        requests.put(line)
    os._exit(0)


def _mesh(gmsh: Any, shape: Any, rim: Points, fineness: int, algorithm: int) -> dict[str, Any]:
    """The nodes' `tags` and `coordinates`, and the tags in the `quads` and on the `rim`. Empty if gmsh fails."""
    for name, value in (_OPTIONS | {"Mesh.Algorithm": algorithm}).items():
        gmsh.option.setNumber(name, value)
    mesh, rim_lines = gmsh.model.mesh, _draw(gmsh.model.geo, shape, rim, fineness)
    mesh.setSizeCallback(_size_function(shape, rim, fineness))
    try:
        mesh.generate(2)
    except Exception:  # gmsh raises the bare class
        return {}
    kinds, _, corner_tags = mesh.getElements(2)
    if kinds != [_QUAD]:
        return {}
    tags, coordinates, _ = mesh.getNodes()
    on_rim = [tag for line in rim_lines for tag in mesh.getNodes(1, line, includeBoundary=True)[0]]
    return {"tags": tags, "coordinates": coordinates, "quads": corner_tags[0], "rim": on_rim}


def _draw(geo: Any, shape: Any, rim: Points, fineness: int) -> list[int]:
    """Add the outline and the hole. Returns the rim's lines."""
    outline = [*rim[::2], (shape.back, shape.half_height), (shape.mouth, shape.half_height)]
    outline.append((shape.mouth, shape.notch_height / 2))
    if shape.notch_height:
        taper = min(shape.notch_height / 2 / math.tan(_SLOT_HALF_ANGLE), (rim[0][0] - shape.mouth) / 2)
        outline.append((rim[0][0] - taper, shape.notch_height / 2))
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
    return rim_lines


def _size_function(shape: Any, rim: Points, fineness: int) -> Callable[..., float]:
    left, top, rim_size = rim[0][0], rim[-1][1], rim[1][1]
    hole_size = math.pi * shape.hole_diameter / (_HOLE_EDGES * fineness)
    growth = _SIZE_GROWTH / fineness

    def size(dimension: int, tag: int, x: float, y: float, z: float, default: float) -> float:
        from_band = math.hypot(max(left - x, 0), max(y - top, 0))
        from_hole = abs(math.hypot(x - shape.hole_x, y - shape.hole_y) - shape.hole_diameter / 2)
        largest = (0.045 + 0.04 * y) / fineness
        return min(largest, rim_size + growth * from_band, hole_size + growth * from_hole)

    return size


if __name__ == "__main__":
    _serve()
