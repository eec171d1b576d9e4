"""Bending the lattice of an M(T) round its centre hole.

The flat lattice starts at the hole's edge, x = radius. Its left side becomes the quarter circle, and then the axis of
symmetry above it. Along the crack plane nothing moves and squares stay square, so the mesh follows a tip as it does in
any other specimen, and state is carried between the flat cells.
"""

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.meshing.grid import ROOT_SIDE, Grid
from fecrack.meshing.quadtree import Roots, Topology, children, pack, unpack
from fecrack.problem.geometries.base import Shape

# The flat height, in radii, that lands on the top of the hole: the root of y + y/(1 + y²) = 2.
_CROWN = 1.5436890126920764
# The hole's stress fades as the square of the distance, so cells may grow faster than the distance does.
_SIZE_GROWTH = 1.5


def bend(shape: Shape, flat: Floats) -> Floats:
    """Where points [..., axis] of the flat lattice lie in the specimen."""
    radius, x, y = shape.mouth, flat[..., 0], flat[..., 1]
    bent = _round_circle(radius, x, y)
    # The plate's side and end would come out curved.
    side = shape.back - _round_circle(radius, np.full_like(x, shape.back), y).real
    end = shape.half_height - _round_circle(radius, x, np.full_like(y, shape.half_height)).imag
    above = np.maximum(y - _CROWN * radius, 0.0) / (shape.half_height - _CROWN * radius)
    across = np.where(y == 0, x, bent.real + side * (x - radius) / (shape.back - radius))
    return np.stack([across, bent.imag + end * above], axis=-1)


def _round_circle(radius: float, x: Floats, y: Floats) -> np.ndarray:
    """Joukowski's map w = z − radius²/z, inverted, of a w that is scaled to give z = x + iy near the crack plane."""
    w = (x - radius) * (1 + radius / x) + 1j * y * (1 + radius**2 / (x**2 + y**2))
    # The product has its cut along the hole alone.
    return np.asarray((w + np.sqrt(w + 2j * radius) * np.sqrt(w - 2j * radius)) / 2)


def bent_nodes(shape: Shape, flat: Floats, topology: Topology) -> tuple[Floats, Ints]:
    """The places of a mesh's nodes, and those of them that lie on the axis of symmetry."""
    nodes = bend(shape, flat)
    left = np.flatnonzero(unpack(topology.node_keys)[0] == 0)
    # The lattice shifts as it follows the tip, so no node is at the top of the hole by itself.
    crown = int(np.argmin(np.abs(flat[left, 1] - _CROWN * shape.mouth)))
    nodes[left[crown:], 0], nodes[left[crown], 1] = 0.0, shape.mouth
    node, first, second = topology.hanging.T
    part, whole = (np.abs(flat[end] - flat[first]).sum(axis=1, keepdims=True) for end in (node, second))
    share = part / whole
    nodes[node] = (1 - share) * nodes[first] + share * nodes[second]
    return nodes, left[crown:]


def around_hole(shape: Shape, grid: Grid, roots: Roots, cells_per_radius: float, depth: int) -> list[Ints]:
    """The cells to split, down to level `depth`, so that those at the hole are this much smaller than its radius."""
    wanted: list[Ints] = []
    keys = pack(np.arange(roots.columns)[:, None], np.arange(roots.rows)).ravel()
    while len(keys) and len(wanted) < depth:
        (i, j), side = unpack(keys), ROOT_SIDE >> len(wanted)
        flat = [grid.place((i + right) * side, (j + up) * side) for right, up in ((0, 0), (1, 0), (1, 1), (0, 1))]
        corners = bend(shape, np.array(flat)) / shape.mouth
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=2).max(axis=0)
        nearest = np.linalg.norm(corners, axis=2).min(axis=0)
        wanted.append(keys[longest * cells_per_radius > nearest**_SIZE_GROWTH])
        keys = children(wanted[-1])
    return wanted
