"""Carrying the plastic state from one quadtree mesh to the next.

What is carried is the residual stress, not the plastic strain. Plastic strains in the wake are many
times the yield strain, so a coarse cell that is given their average cannot fit them, shows a large
false stress and yields the wake away. Projecting the residual stress onto the new cells keeps their
nodal forces; the stress-free strain is then whatever gives that stress at the old displacements.
So the residual shape of the crack faces is kept too. In the wake that includes the slope of the pressure,
which a B-bar element has none of by itself: with only the mean, each coarsening would lower the wake.
"""

import numpy as np

from fecrack.arrays import Bools, Floats
from fecrack.elastic.section import Elements
from fecrack.fe.body import Body
from fecrack.fe.projection import project
from fecrack.kernels.lanes import LANES
from fecrack.meshing.mesh import Mesh

_NEAR_CELLS = 8


def transfer_state(
    body: Body, residual: Floats, old_boxes: Floats, boxes: Floats, mesh: Mesh, elements: Elements
) -> Floats:
    """The state of the new mesh's points. `residual` is the old body's residual displacement.

    The boxes are the rectangles (left, bottom, right, top) of the quadtree cells, which come first in
    both meshes. The cells after them are the same in both.
    """
    old_mesh, section, accumulated = body.mesh, body.section, body.law.accumulated
    *shape, columns = body.points.state.shape
    carried = np.zeros((*shape, -(-columns // LANES) * LANES))
    carried[..., :columns] = body.points.state
    carried[..., :accumulated] = section.strains(body.elements, residual) - carried[..., :accumulated]
    old_nodal = old_mesh.fill_hanging(residual.reshape(-1, section.per_node))
    old_corners = old_nodal.take(old_mesh.cells, axis=0)
    # The layers are the same in both meshes, so each sheet of points is carried on its own.
    sheets = carried.reshape(len(old_mesh.cells), -1, 4, carried.shape[-1])
    projected, corners = project(old_boxes, sheets, old_corners, boxes)

    nodal = np.empty((len(mesh.nodes), section.per_node))
    nodal[mesh.cells[: len(boxes)]] = corners
    nodal[mesh.cells[len(boxes) :]] = old_corners[len(old_boxes) :]
    face = old_mesh.crack_line[: body.faces.tip + 1]
    behind = mesh.crack_line[mesh.crack_x < old_mesh.nodes[face[-2], 0]]
    for lift in range(1, section.per_node, section.axes):
        nodal[behind, lift] += _bow(old_mesh.nodes[face, 0], old_nodal[face, lift], mesh.nodes[behind, 0])
    state = np.concatenate([projected[..., :columns], sheets[len(old_boxes) :, ..., :columns]]).reshape(
        -1, shape[1], columns
    )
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
