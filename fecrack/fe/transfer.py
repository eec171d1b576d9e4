"""Carrying the plastic state from one quadtree mesh to the next.

What is carried is the residual stress, not the plastic strain. Plastic strains in the wake are many
times the yield strain, so a coarse cell that is given their average cannot fit them, shows a large
false stress and yields the wake away. Projecting the residual stress onto the new cells keeps their
nodal forces; the stress-free strain is then whatever gives that stress at the old displacements.
The residual shape of the crack faces is kept at every node that survives.
"""

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.elastic.elements import CORNERS, ROOT_3, Elements, shape_functions, strains
from fecrack.fe.body import Body
from fecrack.fe.plasticity import ACCUMULATED
from fecrack.meshing.mesh import Mesh
from fecrack.meshing.quadtree import Quadtree, find


def transfer_state(
    body: Body, residual: Floats, old_tree: Quadtree, tree: Quadtree, mesh: Mesh, elements: Elements
) -> Floats:
    """The state of the new mesh's points. `residual` is the old body's residual displacement."""
    old_mesh = body.mesh
    carried = body.points.state.copy()
    carried[..., :4] = strains(body.elements, residual) - carried[..., :4]
    old_side, side = old_tree.leaves.side, tree.leaves.side
    holder, taker = old_tree.leaves.containing(tree.leaves), tree.leaves.containing(old_tree.leaves)
    split = np.flatnonzero(side < old_side[holder])
    merged = np.flatnonzero(old_side < side[taker])

    # The cells and nodes outside the quadtree come last in both meshes, and never change.
    source = np.concatenate([holder, np.arange(len(old_side), len(carried))])
    state = carried[source]
    state[split] = _inside(mesh, split, old_mesh, holder[split], 1 / ROOT_3, ROOT_3) @ state[split]
    weights = _inside(old_mesh, merged, mesh, taker[merged], 1 / ROOT_3, ROOT_3).transpose(0, 2, 1)
    share = body.elements.area[merged, :1] / elements.area[taker[merged], :1]
    state[taker[merged]] = 0.0
    np.add.at(state, taker[merged], share[:, :, None] * (weights @ carried[merged]))

    old_nodal = old_mesh.fill_hanging(residual.reshape(-1, 2))
    old_keys = old_tree.topology.node_keys
    place, survives = find(old_keys, tree.topology.node_keys)
    nodal = np.concatenate([old_nodal[place], old_nodal[len(old_keys) :]])
    corners = _inside(mesh, split, old_mesh, holder[split], 1.0, 1.0) @ old_nodal[old_mesh.cells[holder[split]]]
    new = ~survives[mesh.cells[split]]
    nodal[mesh.cells[split][new]] = corners[new]
    state[..., :4] = strains(elements, nodal.ravel()) - state[..., :4]

    # A cell's pressure is one number in plane strain, and plays no part in plane stress.
    state[..., 3] = state[..., 3].mean(axis=1, keepdims=True)
    state[~(state[..., ACCUMULATED] > 0).any(axis=1)] = 0.0
    np.maximum(state[..., ACCUMULATED], 0.0, out=state[..., ACCUMULATED])
    return state


def _inside(fine: Mesh, cells: Ints, coarse: Mesh, holders: Ints, position: float, stretch: float) -> Floats:
    """Weights that interpolate in the rectangles `holders` to the corners or points of `cells`.

    `position` is 1 for the fine cells' corners and 1/√3 for their points. `stretch` is 1 to
    interpolate between the holders' corners and √3 between their points.
    """
    low, high = fine.nodes[fine.cells[cells, 0], None], fine.nodes[fine.cells[cells, 2], None]
    places = (low + high + position * CORNERS * (high - low)) / 2
    low, high = coarse.nodes[coarse.cells[holders, 0], None], coarse.nodes[coarse.cells[holders, 2], None]
    return shape_functions(stretch * (2 * places - low - high) / (high - low))
