"""Carrying the plastic state from one quadtree mesh to the next.

What is carried is the residual stress, not the plastic strain. Plastic strains in the wake are many
times the yield strain, so a coarse cell that is given their average cannot fit them, shows a large
false stress and yields the wake away. Projecting the residual stress onto the new cells keeps their
nodal forces; the stress-free strain is then whatever gives that stress at the old displacements.
So the residual shape of the crack faces is kept too. In the wake that includes the slope of the pressure,
which a B-bar element has none of by itself: with only the mean, each coarsening would lower the wake.
"""

import numpy as np
from numba import uint64

from fecrack.arrays import Bools, Floats, compiled_in_place, compiled_part
from fecrack.elastic.section import Elements
from fecrack.fe.body import Body
from fecrack.lanes import item
from fecrack.materials.modes import ROOT_3
from fecrack.meshing.mesh import Mesh

_NEAR_CELLS = 8
# Overlaps thinner than this part of a cell are rounding error.
_SLIVER = 1e-7


def transfer_state(
    body: Body, residual: Floats, old_boxes: Floats, boxes: Floats, mesh: Mesh, elements: Elements
) -> Floats:
    """The state of the new mesh's points. `residual` is the old body's residual displacement.

    The boxes are the rectangles (left, bottom, right, top) of the quadtree cells, which come first in
    both meshes. The cells after them are the same in both.
    """
    old_mesh, section, accumulated = body.mesh, body.section, body.law.accumulated
    carried = body.points.state.copy()
    carried[..., :accumulated] = section.strains(body.elements, residual) - carried[..., :accumulated]
    old_nodal = old_mesh.fill_hanging(residual.reshape(-1, section.per_node))
    old_corners = old_nodal.take(old_mesh.cells, axis=0)
    # The layers are the same in both meshes, so each sheet of points is carried on its own.
    sheets = carried.reshape(len(old_mesh.cells), -1, 4, carried.shape[-1])
    projected, corners = _project(old_boxes, sheets, old_corners, boxes)

    nodal = np.empty((len(mesh.nodes), section.per_node))
    nodal[mesh.cells[: len(boxes)]] = corners
    nodal[mesh.cells[len(boxes) :]] = old_corners[len(old_boxes) :]
    face = old_mesh.crack_line[: body.faces.tip + 1]
    behind = mesh.crack_line[mesh.crack_x < old_mesh.nodes[face[-2], 0]]
    for lift in range(1, section.per_node, section.axes):
        nodal[behind, lift] += _bow(old_mesh.nodes[face, 0], old_nodal[face, lift], mesh.nodes[behind, 0])
    state = np.concatenate([projected, sheets[len(old_boxes) :]]).reshape(-1, *carried.shape[1:])
    state[..., :accumulated] = section.strains(elements, nodal.ravel()) - state[..., :accumulated]

    # Round the tip, cells only shift. A pressure that varied within them would ripple the levels.
    behind_x, tip_x = old_mesh.crack_x[body.faces.tip - 1 : body.faces.tip + 1]
    near = np.repeat(mesh.centres[:, 0] > tip_x - _NEAR_CELLS * (tip_x - behind_x), section.layers)
    state[near, :, accumulated - 1] = state[near, :, accumulated - 1].mean(axis=1, keepdims=True)
    yielded = (state[..., accumulated] > 0).reshape(len(mesh.cells), -1).any(axis=1)
    state[np.repeat(~_in_or_beside(np.asarray(yielded), elements), section.layers)] = 0.0
    np.maximum(state[..., accumulated], 0.0, out=state[..., accumulated])
    return state


def _in_or_beside(yielded: Bools, elements: Elements) -> Bools:
    """The cells that need a stress-free strain.

    Coarsening a wake cell ties its neighbours' nodes to its edges. That strains them as much as the wake
    is stretched, so they must keep their stress too, though they have never yielded.
    """
    touched = np.zeros(elements.nodes.max() + 1, bool)
    touched[elements.nodes[yielded]] = True
    return np.asarray(touched[elements.nodes].any(axis=1))


def _bow(x: Floats, values: Floats, places: Floats) -> Floats:
    """How far a smooth curve through the values stands off their chords. Zero beside a kink."""
    curvature = np.diff(np.diff(values) / np.diff(x)) / (x[2:] - x[:-2])
    left, right = np.append(0.0, curvature), np.append(curvature, 0.0)
    gentler = np.where(left * right > 0, np.where(np.abs(left) < np.abs(right), left, right), 0.0)
    span = np.clip(np.searchsorted(x, places) - 1, 0, len(x) - 2)
    return gentler[span] * (places - x[span]) * (places - x[span + 1])


def _project(old_boxes: Floats, old_values: Floats, old_corners: Floats, boxes: Floats) -> tuple[Floats, Floats]:
    """The least-squares bilinear fit in each new box to the old point values, and its corners' vectors."""
    values, corners = np.zeros((len(boxes), *old_values.shape[1:])), np.zeros((len(boxes), *old_corners.shape[1:]))
    # Cells come in Z order, so consecutive ones are close. Row k of this heap bounds rows 2k and 2k + 1.
    heap = np.empty((2 << (len(old_boxes) - 1).bit_length(), 4))
    heap[:], heap[len(heap) // 2 :][: len(old_boxes)] = (np.inf, np.inf, -np.inf, -np.inf), old_boxes
    _add_overlaps(heap, old_values, old_corners, boxes, values, corners)
    return values, corners


@compiled_in_place
def _add_overlaps(
    heap: Floats, old_values: Floats, old_corners: Floats, boxes: Floats, values: Floats, corners: Floats
) -> None:
    leaves, sheets, columns = len(heap) // 2, values.shape[1], values.shape[3]
    for row in range(leaves - 1, 0, -1):
        for axis in range(2):
            heap[row, axis] = min(heap[2 * row, axis], heap[2 * row + 1, axis])
            heap[row, 2 + axis] = max(heap[2 * row, 2 + axis], heap[2 * row + 1, 2 + axis])
    for cell in range(len(boxes)):
        box, row = boxes[cell], 1
        while row:
            old = heap[uint64(row)]
            across, up = min(box[2], old[2]) - max(box[0], old[0]), min(box[3], old[3]) - max(box[1], old[1])
            overlaps = (
                min(across, up) > _SLIVER * min(box[2] - box[0], old[2] - old[0]) * (row >= leaves) and across > 0
            )
            if overlaps and row < leaves:
                row *= 2
                continue
            if overlaps:
                along_x, along_y = (
                    _axis_shares(box[0], box[2], old[0], old[2]),
                    _axis_shares(box[1], box[3], old[1], old[3]),
                )
                for point in range(4):
                    right, upper = (point + 1) >> 1 & 1, point >> 1
                    x, y = (along_x[2 * right], along_x[2 * right + 1]), (along_y[2 * upper], along_y[2 * upper + 1])
                    for sheet in range(sheets):
                        target, first = values[cell, sheet, point], ((row - leaves) * sheets + sheet) * 4 * columns
                        _add_mixture(target, old_values, first, x, y)
                    u, v = (
                        (box[2 * right] - old[0]) / (old[2] - old[0]),
                        (box[1 + 2 * upper] - old[1]) / (old[3] - old[1]),
                    )
                    if max(abs(u - 0.5), abs(v - 0.5)) < 0.5 + 500 * _SLIVER:
                        target = corners[cell, point]
                        for unknown in range(len(target)):
                            target[unknown] = 0.0
                        _add_mixture(target, old_corners, (row - leaves) * 4 * len(target), (1 - u, u), (1 - v, v))
            while row & 1:
                row >>= 1
            row += row > 0


@compiled_part
def _add_mixture(target: Floats, source: Floats, first: int, x: tuple[float, float], y: tuple[float, float]) -> None:
    """Add four successive rows, one for each corner of a cell, with these shares of each side along x and along y."""
    size = len(target)
    for column in range(size):
        at = first + column
        lower = x[0] * item(source, at) + x[1] * item(source, at + size)
        upper = x[1] * item(source, at + 2 * size) + x[0] * item(source, at + 3 * size)
        target[column] += y[0] * lower + y[1] * upper


@compiled_part
def _axis_shares(low: float, high: float, old_low: float, old_high: float) -> tuple[float, float, float, float]:
    """The part that each old Gauss point's value has in the first new one's, along one axis, and then in the second's."""
    start, end = max(low, old_low), min(high, old_high)
    part, old_part = (end - start) / (high - low), (end - start) / (old_high - old_low)
    # A point's function is (1 ± √3·ξ)/2. These are the means of √3·ξ over the overlap, and of their product.
    new, old = (
        ROOT_3 * (start + end - low - high) / (high - low),
        ROOT_3 * (start + end - old_low - old_high) / (old_high - old_low),
    )
    both, scale = new * old + part * old_part, part / 2
    a, b, c, d = 1 - new - old + both, 1 - new + old - both, 1 + new - old - both, 1 + new + old + both
    # Rounding must not smear plastic strain into a cell that has never yielded.
    return (
        scale * a * (abs(a) > 1e-11),
        scale * b * (abs(b) > 1e-11),
        scale * c * (abs(c) > 1e-11),
        scale * d * (abs(d) > 1e-11),
    )
