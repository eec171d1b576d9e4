"""The four-node element with 2×2 integration.

Strain and stress are held as four modes in which isotropic elasticity is diagonal and the von Mises
stress is the length of the first three:

    mode  strain (plane stress | plane strain)    stress                 modulus
    0     εxx + εyy | (εxx + εyy)/3               (σxx + σyy)/2 − σzz    E/(2 − 2ν) | 3G
    1     (εxx − εyy)/√3                          (σxx − σyy)·√3/2       3G
    2     γxy/√3                                  σxy·√3                 3G
    3     0 | the cell's mean of εxx + εyy        mean stress            0 | bulk modulus

Taking mode 3 as the cell's mean (B-bar) prevents volumetric locking in plane strain.
Points are numbered as the corners they are nearest to. Forces are per mm of thickness.
"""

import math
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints, compiled
from fecrack.meshing.mesh import Mesh

ROOT_3 = math.sqrt(3.0)
CORNERS = np.array([(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)])


def shape_functions(points: Floats) -> Floats:
    """The four bilinear functions at points of the square [−1, 1]²."""
    factors = 1 + points[..., None, :] * CORNERS
    return factors[..., 0] * factors[..., 1] / 4


AT_POINTS = shape_functions(CORNERS / ROOT_3)
#: Slope of each shape function at each point: [point, function, direction].
SLOPES = CORNERS * (1 + CORNERS[:, None, ::-1] / ROOT_3 * CORNERS[:, ::-1]) / 4


class Elements(NamedTuple):
    """`operator[cell, point]` turns the eight displacements of `nodes[cell]` into strain modes.

    A hanging corner is replaced by the far end of the edge it hangs on, so every cell has four free
    nodes and no constraint equations are left.
    """

    nodes: Ints
    operator: Floats
    area: Floats


def mode_moduli(modulus: float, poisson: float, plane_strain: bool) -> Floats:
    """The elastic modulus of each mode."""
    shear = 1.5 * modulus / (1 + poisson)
    if plane_strain:
        return np.array([shear, shear, shear, modulus / (3 - 6 * poisson)])
    return np.array([modulus / (2 - 2 * poisson), shear, shear, 0.0])


def stress_tensor(modes: Floats, plane_strain: bool) -> Floats:
    """Stress modes as the components xx, yy, zz, xy."""
    normal, difference, shear, mean = np.moveaxis(modes, -1, 0)
    through = mean - 2 * normal / 3 if plane_strain else np.zeros_like(normal)
    centre = normal + through
    return np.stack([centre + difference / ROOT_3, centre - difference / ROOT_3, through, shear / ROOT_3], -1)


def plastic_strain_tensor(modes: Floats) -> Floats:
    """The three modes of a volume-preserving strain as the tensor components xx, yy, zz, xy."""
    normal, difference, shear = np.moveaxis(modes, -1, 0)
    spread = ROOT_3 * difference
    return np.stack([(normal + spread) / 2, (normal - spread) / 2, -normal, ROOT_3 * shear / 2], -1)


def build_elements(mesh: Mesh, plane_strain: bool) -> Elements:
    """The strain operators of a mesh."""
    gradients, area = shape_gradients(mesh.nodes[mesh.cells])
    nodes = mesh.cells.copy()
    edge_of = np.full(len(mesh.nodes), -1)
    edge_of[mesh.hanging[:, 0]] = np.arange(len(mesh.hanging))
    _replace_hanging(nodes, gradients, edge_of, mesh.hanging, mesh.hanging_weights())
    return Elements(nodes, _operators(gradients, area, plane_strain), area)


def load_vector(mesh: Mesh) -> Floats:
    """Nodal forces for 1 N per mm of thickness, x and y of each node in turn."""
    forces = np.zeros_like(mesh.nodes)
    forces[mesh.load_nodes] = mesh.load_forces
    return forces.ravel()


def cell_dofs(nodes: Ints) -> Ints:
    """The eight degrees of freedom of each cell."""
    return (2 * nodes[:, :, None] + np.arange(2)).reshape(-1, 8)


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
                    for axis in range(2):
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
def find_strains(cells: Ints, nodes: Ints, operator: Floats, displacement: Floats, strain: Floats) -> None:
    """Write the strain modes of the listed cells."""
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


def strains(elements: Elements, displacement: Floats) -> Floats:
    """The strain modes at every point."""
    strain = np.empty((len(elements.nodes), 4, 4))
    find_strains(np.arange(len(strain)), elements.nodes, elements.operator, displacement, strain)
    return strain


def elastic_stiffness(elements: Elements, moduli: Floats) -> Floats:
    """The 8×8 matrix of each cell."""
    operator = elements.operator.reshape(-1, 16, 8)
    weights = (elements.area[:, :, None] * moduli).reshape(-1, 16, 1)
    return operator.transpose(0, 2, 1) @ (weights * operator)
