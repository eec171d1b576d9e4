"""The four-node element with 2×2 integration, in the strain modes of `materials.modes`.

Taking the change of volume as the cell's mean (B-bar) prevents locking in plane strain.
Points are numbered as the corners they are nearest to. Forces are per mm of thickness.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints, compiled
from fecrack.materials.modes import ROOT_3
from fecrack.meshing.mesh import Mesh
from fecrack.solvers.equations import Equations

CORNERS = np.array([(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)])


def shape_functions(points: Floats) -> Floats:
    """The four bilinear functions at points of the square [−1, 1]²."""
    factors = 1 + points[..., None, :] * CORNERS
    return factors[..., 0] * factors[..., 1] / 4


AT_POINTS = shape_functions(CORNERS / ROOT_3)
#: Slope of each shape function at each point: [point, function, direction].
SLOPES = CORNERS * (1 + CORNERS[:, None, ::-1] / ROOT_3 * CORNERS[:, ::-1]) / 4


class Quads(NamedTuple):
    """`operator[cell, point]` turns the eight displacements of `nodes[cell]` into strain modes.

    A hanging corner is replaced by the far end of the edge it hangs on, so every cell has four free
    nodes and no constraint equations are left.
    """

    nodes: Ints
    operator: Floats
    volume: Floats

    def find_strains(self, cells: Ints, displacement: Floats, strain: Floats) -> None:
        """Write the strain modes of the listed cells."""
        _find_strains(cells, self.nodes, self.operator, displacement, strain)

    def integrate(self, cells: Ints, law: tuple[Floats, Floats, float], stiffness: Floats, offset: Floats) -> None:
        """Write the equations of the listed cells, under a law of (intercepts, slopes, bulk modulus)."""
        _integrate(cells, self.operator, self.volume, *law, stiffness, offset)


def build_elements(mesh: Mesh, plane_strain: bool) -> Quads:
    """The strain operators of a mesh."""
    gradients, area = shape_gradients(mesh.nodes[mesh.cells])
    nodes = replace_hanging(mesh, gradients)
    return Quads(nodes, _operators(gradients, area, plane_strain), area)


def replace_hanging(mesh: Mesh, shapes: Floats) -> Ints:
    """The free nodes of each cell. Changes `shapes` [cell, point, corner, slope or value] to suit them."""
    nodes, edge_of = mesh.cells.copy(), np.full(len(mesh.nodes), -1)
    edge_of[mesh.hanging[:, 0]] = np.arange(len(mesh.hanging))
    _replace_hanging(nodes, shapes, edge_of, mesh.hanging, mesh.hanging_weights())
    return nodes


def plane_equations(mesh: Mesh, nodes: Ints, stiffness: Floats, tip: int) -> Equations:
    """The equations of a body with open crack faces, whose ligament starts at `crack_line[tip]`."""
    fixed = np.zeros(mesh.nodes.size, bool)
    fixed[2 * mesh.held_x] = fixed[2 * mesh.crack_line[tip:] + 1] = True
    return Equations.of(2 * nodes, 2, stiffness, load_vector(mesh), fixed)


def load_vector(mesh: Mesh) -> Floats:
    """Nodal forces for 1 N per mm of thickness, x and y of each node in turn."""
    forces = np.zeros_like(mesh.nodes)
    forces[mesh.load_nodes] = mesh.load_forces
    return forces.ravel()


@compiled
def shape_gradients(corners: Floats) -> tuple[Floats, Floats]:
    """Gradients [cell, point, function, direction], and the area that each point stands for."""
    gradients, area = np.empty((len(corners), 4, 4, 2)), np.empty((len(corners), 4))
    for cell in range(len(corners)):
        for point in range(4):
            x_u = x_v = y_u = y_v = 0.0
            for corner in range(1, 4):
                x, y = (
                    corners[cell, corner, 0] - corners[cell, 0, 0],
                    corners[cell, corner, 1] - corners[cell, 0, 1],
                )
                along_u, along_v = SLOPES[point, corner, 0], SLOPES[point, corner, 1]
                x_u, x_v, y_u, y_v = (
                    x_u + along_u * x,
                    x_v + along_v * x,
                    y_u + along_u * y,
                    y_v + along_v * y,
                )
            jacobian = x_u * y_v - x_v * y_u
            area[cell, point] = jacobian
            for corner in range(4):
                along_u, along_v = SLOPES[point, corner, 0], SLOPES[point, corner, 1]
                gradients[cell, point, corner, 0] = (along_u * y_v - along_v * y_u) / jacobian
                gradients[cell, point, corner, 1] = (along_v * x_u - along_u * x_v) / jacobian
    return gradients, area


@compiled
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


@compiled
def _operators(gradients: Floats, area: Floats, plane_strain: bool) -> Floats:
    operator = np.zeros((len(area), 4, 4, 8))
    normal = 1 / 3 if plane_strain else 1.0
    for cell in range(len(area)):
        cell_area = area[cell, 0] + area[cell, 1] + area[cell, 2] + area[cell, 3]
        for point in range(4):
            for corner in range(4):
                along_x, along_y = gradients[cell, point, corner, 0], gradients[cell, point, corner, 1]
                x, y = 2 * corner, 2 * corner + 1
                operator[cell, point, 0, x], operator[cell, point, 0, y] = normal * along_x, normal * along_y
                operator[cell, point, 1, x], operator[cell, point, 1, y] = along_x / ROOT_3, -along_y / ROOT_3
                operator[cell, point, 2, x], operator[cell, point, 2, y] = along_y / ROOT_3, along_x / ROOT_3
                if plane_strain:
                    for other in range(4):
                        operator[cell, other, 3, x] += along_x * area[cell, point] / cell_area
                        operator[cell, other, 3, y] += along_y * area[cell, point] / cell_area
    return operator


@compiled
def _find_strains(cells: Ints, nodes: Ints, operator: Floats, displacement: Floats, strain: Floats) -> None:
    local = np.empty(8)
    for cell in cells:
        for corner in range(4):
            local[2 * corner] = displacement[2 * nodes[cell, corner]]
            local[2 * corner + 1] = displacement[2 * nodes[cell, corner] + 1]
        for point in range(4):
            for mode in range(4):
                total = 0.0
                for dof in range(8):
                    total += operator[cell, point, mode, dof] * local[dof]
                strain[cell, point, mode] = total


@compiled
def _integrate(
    cells: Ints,
    operator: Floats,
    area: Floats,
    intercept: Floats,
    slope: Floats,
    bulk: float,
    stiffness: Floats,
    offset: Floats,
) -> None:
    weighted, matrix, forces = np.empty(8), np.empty(64), np.empty(8)
    for cell in cells:
        for entry in range(64):
            matrix[entry] = 0.0
        for dof in range(8):
            forces[dof] = 0.0
        for point in range(4):
            for mode in range(4 if bulk else 3):
                if mode < 3:
                    a, b, c = slope[cell, point, mode, 0], slope[cell, point, mode, 1], slope[cell, point, mode, 2]
                    for dof in range(8):
                        stress = a * operator[cell, point, 0, dof] + b * operator[cell, point, 1, dof]
                        weighted[dof] = stress + c * operator[cell, point, 2, dof]
                else:
                    for dof in range(8):
                        weighted[dof] = bulk * operator[cell, point, 3, dof]
                for dof in range(8):
                    factor = area[cell, point] * operator[cell, point, mode, dof]
                    # A carried pressure varies within the cell, so it works on each point's own change of volume.
                    work = factor if mode < 3 else 3 * area[cell, point] * operator[cell, point, 0, dof]
                    forces[dof] += work * intercept[cell, point, mode]
                    for other in range(8):
                        matrix[8 * dof + other] += factor * weighted[other]
        for dof in range(8):
            offset[cell, dof] = forces[dof]
            for other in range(8):
                stiffness[cell, dof, other] = matrix[8 * dof + other]


def elastic_stiffness(elements: Quads, moduli: Floats) -> Floats:
    """The 8×8 matrix of each cell."""
    operator = elements.operator.reshape(-1, 16, 8)
    weights = (elements.volume[:, :, None] * moduli).reshape(-1, 16, 1)
    return operator.transpose(0, 2, 1) @ (weights * operator)
