"""The four-node element with 2×2 integration, in the strain modes of `materials.modes`.

Taking the change of volume as the cell's mean (B-bar) prevents locking in plane strain.
Points are numbered as the corners they are nearest to. Forces are per mm of thickness.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled_in_place, compiled_methods
from fecrack.kernels.lanes import every, item, lane, load, plus, times, total
from fecrack.materials.modes import ROOT_3
from fecrack.meshing.mesh import Mesh, X, Y
from fecrack.solvers.equations import Equations

CORNERS = np.array([(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)])


def shape_functions(points: Floats) -> Floats:
    """The four bilinear functions at points of the square [−1, 1]²."""
    factors = 1 + points[..., None, :] * CORNERS
    return factors[..., 0] * factors[..., 1] / 4


AT_POINTS = shape_functions(CORNERS / ROOT_3)
#: Slope of each shape function at each point: [point, function, direction].
SLOPES = CORNERS * (1 + CORNERS[:, None, ::-1] / ROOT_3 * CORNERS[:, ::-1]) / 4


@compiled_methods("find_strains", "integrate")
class Quads(NamedTuple):
    """`slopes[cell, 2·corner + axis, point]` are those of the shape functions of `nodes[cell]`.

    A hanging corner is replaced by the far end of the edge it hangs on, so every cell has four free
    nodes and no constraint equations are left.
    """

    nodes: Ints
    slopes: Floats
    volume: Floats
    plane_strain: bool

    def find_strains(self, cells: Ints, displacement: Floats, strain: Floats) -> None:
        """Write the strain modes of the listed cells."""
        _find_strains(cells, self, displacement, strain)

    def integrate(self, cells: Ints, law: tuple[Floats, Floats, float], stiffness: Floats, offset: Floats) -> None:
        """Write the equations of the listed cells, under a law of (intercepts, slopes, bulk modulus)."""
        _integrate(cells, self, law[0], law[1], law[2], stiffness, offset)


def build_elements(mesh: Mesh, plane_strain: bool) -> Quads:
    """The elements of a mesh."""
    gradients, area = shape_gradients(mesh.corners)
    nodes = replace_hanging(mesh, gradients)
    return Quads(nodes, gradients.reshape(-1, 4, 8).transpose(0, 2, 1).copy(), area, plane_strain)


def replace_hanging(mesh: Mesh, shapes: Floats) -> Ints:
    """The free nodes of each cell. Changes `shapes` [cell, point, corner, slope or value] to suit them."""
    nodes, edge_of = mesh.cells.copy(), np.full(len(mesh.nodes), -1)
    edge_of[mesh.hanging[:, 0]] = np.arange(len(mesh.hanging))
    _replace_hanging(nodes, shapes, edge_of, mesh.hanging, mesh.hanging_weights)
    if len(mesh.clamp):
        _join_clamp(mesh.clamp, nodes, shapes)
    return nodes


def _join_clamp(clamp: Ints, nodes: Ints, shapes: Floats) -> None:
    """In each cell on the clamp, one corner becomes its first node and takes the shape functions of the others.

    Those keep their nodes, so that no cell has a node twice. They strain nothing, and the equations hold them still.
    """
    held = np.isin(nodes, clamp)
    cells = np.flatnonzero(held.any(axis=1))
    corner = np.argmax(held[cells].astype(int) + (nodes[cells] == clamp[0]), axis=1)
    on_clamp = held[cells, None, :, None]
    joined = (shapes[cells] * on_clamp).sum(axis=2)
    shapes[cells] *= ~on_clamp
    shapes[cells, :, corner], nodes[cells, corner] = joined, clamp[0]


def plane_equations(mesh: Mesh, nodes: Ints, stiffness: Floats, tip: int) -> Equations:
    """The equations of a body with open crack faces, whose ligament starts at `crack_line[tip]`."""
    fixed = np.zeros(mesh.nodes.size, bool)
    fixed[2 * mesh.held_x] = fixed[2 * mesh.crack_line[tip:] + 1] = True
    fixed.reshape(-1, 2)[mesh.clamp[1:]] = True
    return Equations.of(2 * nodes, 2, stiffness, load_vector(mesh), fixed)


def load_vector(mesh: Mesh) -> Floats:
    """Nodal forces for 1 N per mm of thickness, x and y of each node in turn."""
    return mesh.nodal_forces().ravel()


def shape_gradients(corners: Floats) -> tuple[Floats, Floats]:
    """Gradients [cell, point, function, direction], and the area that each point stands for."""
    gradients, area = np.empty((len(corners), 4, 4, 2)), np.empty((len(corners), 4))
    _shape_gradients(corners, gradients, area)
    return gradients, area


@compiled_in_place
def _shape_gradients(corners: Floats, gradients: Floats, area: Floats) -> None:
    for cell in range(len(corners)):
        for point in range(4):
            x_u = x_v = y_u = y_v = 0.0
            for corner in range(1, 4):
                x = corners[cell, corner, X] - corners[cell, 0, X]
                y = corners[cell, corner, Y] - corners[cell, 0, Y]
                along_u, along_v = SLOPES[point, corner, 0], SLOPES[point, corner, 1]
                x_u, x_v = x_u + along_u * x, x_v + along_v * x
                y_u, y_v = y_u + along_u * y, y_v + along_v * y
            jacobian = x_u * y_v - x_v * y_u
            area[cell, point] = jacobian
            for corner in range(4):
                along_u, along_v = SLOPES[point, corner, 0], SLOPES[point, corner, 1]
                gradients[cell, point, corner, X] = (along_u * y_v - along_v * y_u) / jacobian
                gradients[cell, point, corner, Y] = (along_v * x_u - along_u * x_v) / jacobian


@compiled_in_place
def _replace_hanging(nodes: Ints, gradients: Floats, edge_of: Ints, hanging: Ints, weights: Floats) -> None:
    for cell in range(len(nodes)):
        for corner in range(4):
            edge = edge_of[nodes[cell, corner]]
            if edge < 0:
                continue
            for near in ((corner + 1) % 4, (corner + 3) % 4):
                if nodes[cell, near] == hanging[edge, 1]:
                    nodes[cell, corner], far_share = hanging[edge, 2], weights[edge]
                elif nodes[cell, near] == hanging[edge, 2]:
                    nodes[cell, corner], far_share = hanging[edge, 1], 1 - weights[edge]
                else:
                    continue
                for point in range(4):
                    for axis in range(gradients.shape[3]):
                        gradients[cell, point, near, axis] += (1 - far_share) * gradients[cell, point, corner, axis]
                        gradients[cell, point, corner, axis] *= far_share
                break


@compiled_in_place
def _find_strains(cells: Ints, quads: Quads, displacement: Floats, strain: Floats) -> None:
    """Each lane is one of a cell's points."""
    normal = 1 / 3 if quads.plane_strain else 1.0
    for cell in cells:
        xx = yy = xy = times(0.0, 0.0)
        for corner in range(4):
            dof, at = 2 * quads.nodes[uint64(cell), corner], 32 * cell + 8 * corner
            u, v = item(displacement, dof), item(displacement, dof + 1)
            along_x, along_y = load(quads.slopes, at), load(quads.slopes, at + 4)
            xx, yy = plus(xx, u, along_x), plus(yy, v, along_y)
            xy = plus(plus(xy, u, along_y), v, along_x)
        swelling, stretch, area = plus(xx, 1.0, yy), plus(xx, -1.0, yy), load(quads.volume, 4 * cell)
        mean = total(times(swelling, area)) / total(area) if quads.plane_strain else 0.0
        for point in range(4):
            modes = strain[uint64(cell), point]
            modes[0], modes[1] = normal * lane(swelling, point), lane(stretch, point) * (1 / ROOT_3)
            modes[2], modes[3] = lane(xy, point) * (1 / ROOT_3), mean


@compiled_in_place
def _integrate(
    cells: Ints, quads: Quads, intercept: Floats, slope: Floats, bulk: float, stiffness: Floats, offset: Floats
) -> None:
    """Each lane is one of a cell's points. An unknown strains the modes by (first, second, third) times itself."""
    normal = 1 / 3 if quads.plane_strain else 1.0
    for cell in cells:
        area, law, at = load(quads.volume, 4 * cell), 36 * cell, 32 * cell
        d00, d01, d02 = every(slope, law, 9), every(slope, law + 1, 9), every(slope, law + 2, 9)
        d11, d12, d22 = every(slope, law + 4, 9), every(slope, law + 5, 9), every(slope, law + 8, 9)
        s0, s1 = every(intercept, 16 * cell, 4), every(intercept, 16 * cell + 1, 4)
        s2 = every(intercept, 16 * cell + 2, 4)
        # A carried pressure varies within the cell, so it works on each point's own change of volume.
        s0 = plus(s0, 3.0 if bulk else 0.0, every(intercept, 16 * cell + 3, 4))
        for dof in range(8):
            # An unknown shears by the slope along the other axis, which is stored beside its own.
            if dof % 2 == X:
                other, sign = dof + 1, 1 / ROOT_3
            else:
                other, sign = dof - 1, -1 / ROOT_3
            own = times(area, load(quads.slopes, at + 4 * dof))
            first, second = times(normal, own), times(sign, own)
            third = times(times(1 / ROOT_3, area), load(quads.slopes, at + 4 * other))
            offset[uint64(cell), dof] = total(plus(plus(times(first, s0), second, s1), third, s2))
            mean = times(normal, plus(plus(times(first, d00), second, d01), third, d02))
            mean = plus(mean, bulk * total(own) / total(area), area)
            stretch = times(1 / ROOT_3, plus(plus(times(first, d01), second, d11), third, d12))
            xx, yy = plus(mean, 1.0, stretch), plus(mean, -1.0, stretch)
            xy = times(1 / ROOT_3, plus(plus(times(first, d02), second, d12), third, d22))
            matrix = stiffness[uint64(cell)]
            for corner in range(dof // 2 + 1):
                along_x, along_y = load(quads.slopes, at + 8 * corner), load(quads.slopes, at + 8 * corner + 4)
                x, y = 2 * corner, 2 * corner + 1
                matrix[dof, x] = matrix[x, dof] = total(plus(times(xx, along_x), xy, along_y))
                matrix[dof, y] = matrix[y, dof] = total(plus(times(yy, along_y), xy, along_x))


def elastic_stiffness(elements: Quads, moduli: Floats) -> Floats:
    """The 8×8 matrix of each cell."""
    count = len(elements.nodes)
    law = np.zeros((count, 4, 4)), np.tile(np.diag(moduli[:-1]), (count, 4, 1, 1)), float(moduli[-1])
    stiffness = np.empty((count, 8, 8))
    elements.integrate(np.arange(count), law, stiffness, np.empty((count, 8)))
    return stiffness
