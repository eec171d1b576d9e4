"""Carrying the plastic state from one quadtree mesh to the next.

What is carried is the residual stress, not the plastic strain. Plastic strains in the wake are many
times the yield strain, so a coarse cell that is given their average cannot fit them, shows a large
false stress and yields the wake away. Projecting the residual stress onto the new cells keeps their
nodal forces; the stress-free strain is then whatever gives that stress at the old displacements.
So the residual shape of the crack faces is kept too. In the wake that includes the slope of the pressure,
which a B-bar element has none of by itself: with only the mean, each coarsening would lower the wake.
"""

import numpy as np

from fecrack.arrays import Bools, Floats, compiled
from fecrack.elastic.quads import CORNERS
from fecrack.elastic.section import Elements
from fecrack.fe.body import Body
from fecrack.materials.modes import ROOT_3
from fecrack.meshing.mesh import Mesh

_GROUP = 32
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
    old_corners = old_nodal[old_mesh.cells]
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
    near = np.repeat(mesh.nodes[mesh.cells, 0].mean(axis=1) > tip_x - _NEAR_CELLS * (tip_x - behind_x), section.layers)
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


@compiled
def _project(old_boxes: Floats, old_values: Floats, old_corners: Floats, boxes: Floats) -> tuple[Floats, Floats]:
    """The least-squares bilinear fit in each new box to the old point values, and its corners' vectors."""
    values, corners = np.zeros((len(boxes), *old_values.shape[1:])), np.zeros((len(boxes), *old_corners.shape[1:]))
    # Cells come in Z order, so consecutive ones are close and can be ruled out together.
    bounds = old_boxes[::_GROUP].copy()
    for old in range(len(old_boxes)):
        for axis in range(2):
            bounds[old // _GROUP, axis] = min(bounds[old // _GROUP, axis], old_boxes[old, axis])
            bounds[old // _GROUP, 2 + axis] = max(bounds[old // _GROUP, 2 + axis], old_boxes[old, 2 + axis])
    shares = np.empty((2, 2, 2))
    for cell in range(len(boxes)):
        box = boxes[cell, 0], boxes[cell, 1], boxes[cell, 2], boxes[cell, 3]
        for group in range(len(bounds)):
            if not _overlaps(box, (bounds[group, 0], bounds[group, 1], bounds[group, 2], bounds[group, 3])):
                continue
            for old in range(group * _GROUP, min((group + 1) * _GROUP, len(old_boxes))):
                source = old_boxes[old, 0], old_boxes[old, 1], old_boxes[old, 2], old_boxes[old, 3]
                if not _overlaps(box, source):
                    continue
                for axis in range(2):
                    _axis_shares(box[axis], box[2 + axis], source[axis], source[2 + axis], shares, axis)
                for point in range(4):
                    right, upper = int(CORNERS[point, 0] > 0), int(CORNERS[point, 1] > 0)
                    u = (2 * box[2 * right] - source[0] - source[2]) / (source[2] - source[0])
                    v = (2 * box[1 + 2 * upper] - source[1] - source[3]) / (source[3] - source[1])
                    holds_corner = max(abs(u), abs(v)) < 1 + 1e3 * _SLIVER
                    for unknown in range(corners.shape[2] if holds_corner else 0):
                        corners[cell, point, unknown] = 0.0
                    for other in range(4):
                        share = (
                            shares[0, right, int(CORNERS[other, 0] > 0)] * shares[1, upper, int(CORNERS[other, 1] > 0)]
                        )
                        for sheet in range(values.shape[1] if abs(share) > 1e-12 else 0):
                            for column in range(values.shape[3]):
                                values[cell, sheet, point, column] += share * old_values[old, sheet, other, column]
                        weight = (1 + u * CORNERS[other, 0]) * (1 + v * CORNERS[other, 1]) / 4
                        for unknown in range(corners.shape[2] if holds_corner else 0):
                            corners[cell, point, unknown] += weight * old_corners[old, other, unknown]
    return values, corners


@compiled
def _overlaps(box: tuple[float, float, float, float], other: tuple[float, float, float, float]) -> bool:
    across, up = min(box[2], other[2]) - max(box[0], other[0]), min(box[3], other[3]) - max(box[1], other[1])
    sliver = _SLIVER * min(box[2] - box[0], other[2] - other[0])
    return across > sliver and up > sliver


@compiled
def _axis_shares(low: float, high: float, old_low: float, old_high: float, shares: Floats, axis: int) -> None:
    """shares[axis, new, old]: the part that an old Gauss point's value has in a new one's, along one axis."""
    start, end = max(low, old_low), min(high, old_high)
    for new in range(2):
        for old in range(2):
            total = 0.0
            for sample in (-1 / ROOT_3, 1 / ROOT_3):
                twice = start + end + sample * (end - start)
                in_new = 1 + (2 * new - 1) * ROOT_3 * (twice - low - high) / (high - low)
                in_old = 1 + (2 * old - 1) * ROOT_3 * (twice - old_low - old_high) / (old_high - old_low)
                total += in_new * in_old / 4
            shares[axis, new, old] = total * (end - start) / (high - low)
