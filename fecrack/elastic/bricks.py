"""The eight-node brick with 2×2×2 integration: a quadrilateral times a linear function through one layer.

The change of volume is the brick's mean (B-bar), so it does not lock. Brick number cell·layers + layer has the
quadrilateral's four points on its lower side and then on its upper. Its unknowns go by corner, side and axis.
Volumes are divided by the whole depth, so that forces are per mm of thickness, as in a plane.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.elastic.quads import AT_POINTS, replace_hanging, shape_gradients
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.tiles import TILE, subtract_product
from fecrack.materials.modes import ROOT_3
from fecrack.meshing.mesh import Mesh

# The share of a side's own nodes in the displacement at its points.
_NEAR = (1 + 1 / ROOT_3) / 2


class Bricks(NamedTuple):
    """`shapes[cell, point, corner]` has the slopes along x and y, and the value, of the quadrilateral's functions.

    `nodes` are the plane mesh's, with hanging corners replaced. `starts` has the first unknown of each brick's corners.
    """

    nodes: Ints
    starts: Ints
    shapes: Floats
    volume: Floats
    heights: Floats

    def find_strains(self, bricks: Ints, displacement: Floats, strain: Floats) -> None:
        """Write the strain modes of the listed bricks."""
        find_strains(bricks, self, displacement, strain)

    def integrate(self, bricks: Ints, law: tuple[Floats, Floats, float], stiffness: Floats, offset: Floats) -> None:
        """Write the equations of the listed bricks, under a law of (intercepts, slopes, bulk modulus)."""
        integrate(bricks, self, *law, stiffness, offset, integration_room())


def integration_room() -> Floats:
    """The work space that `integrate` needs, for one thread."""
    return np.zeros((2, 41, 24))


def build_bricks(mesh: Mesh, z: Floats) -> Bricks:
    """The bricks between the planes `z` over a plane mesh."""
    gradients, area = shape_gradients(mesh.corners)
    shapes = np.concatenate([gradients, np.broadcast_to(AT_POINTS[..., None], (len(area), 4, 4, 1))], axis=-1)
    nodes, heights = replace_hanging(mesh, shapes), np.diff(z)
    starts = 3 * (len(z) * nodes[:, None] + np.arange(len(heights))[:, None])
    volume = np.tile(area, 2)[:, None] * (heights / 2 / z[-1])[:, None]
    return Bricks(nodes, starts.reshape(-1, 4), shapes, volume.reshape(-1, 8), heights)


@compiled_part
def _slopes(shapes: Floats, point: int, corner: int, side: int, height: float) -> tuple[float, float, float]:
    """The gradient of one node's shape function at one of a brick's points."""
    share = _NEAR if side == point // 4 else 1 - _NEAR
    along_x, along_y, value = shapes[point % 4, corner, 0], shapes[point % 4, corner, 1], shapes[point % 4, corner, 2]
    return share * along_x, share * along_y, (2 * side - 1) * value / height


@compiled_part
def _gradient(shapes: Floats, starts: Ints, displacement: Floats, axis: int, height: float) -> tuple[float, ...]:
    """Of one component at one point of the plane: its slopes along x and y on each side, and along z."""
    lower_x = lower_y = upper_x = upper_y = through = 0.0
    for corner in range(4):
        lower, upper = displacement[starts[corner] + axis], displacement[starts[corner] + 3 + axis]
        lower_x, lower_y = lower_x + shapes[corner, 0] * lower, lower_y + shapes[corner, 1] * lower
        upper_x, upper_y = upper_x + shapes[corner, 0] * upper, upper_y + shapes[corner, 1] * upper
        through += shapes[corner, 2] * (upper - lower)
    return lower_x, lower_y, upper_x, upper_y, through / height


@compiled_part
def _strain_of_one(shapes: Floats, starts: Ints, volume: Floats, height: float, u: Floats, strain: Floats) -> None:
    swelling = total = 0.0
    for point in range(4):
        x = _gradient(shapes[point], starts, u, 0, height)
        y = _gradient(shapes[point], starts, u, 1, height)
        z = _gradient(shapes[point], starts, u, 2, height)
        for side in range(2):
            lower, upper = (1 - _NEAR, _NEAR) if side else (_NEAR, 1 - _NEAR)
            xx, yy, at = lower * x[0] + upper * x[2], lower * y[1] + upper * y[3], 4 * side + point
            strain[at, 0], strain[at, 1] = (xx + yy - 2 * z[4]) * (1 / 3), (xx - yy) * (1 / ROOT_3)
            strain[at, 2] = (lower * (x[1] + y[0]) + upper * (x[3] + y[2])) * (1 / ROOT_3)
            strain[at, 3] = (y[4] + lower * z[1] + upper * z[3]) * (1 / ROOT_3)
            strain[at, 4] = (x[4] + lower * z[0] + upper * z[2]) * (1 / ROOT_3)
            swelling, total = swelling + volume[at] * (xx + yy + z[4]), total + volume[at]
    for at in range(8):
        strain[at, 5] = swelling / total


@compiled_in_place
def find_strains(listed: Ints, bricks: Bricks, displacement: Floats, strain: Floats) -> None:
    """The kernel of `Bricks.find_strains`."""
    for brick in listed:
        cell, layer = divmod(brick, len(bricks.heights))
        shapes, height = bricks.shapes[cell], bricks.heights[layer]
        _strain_of_one(shapes, bricks.starts[brick], bricks.volume[brick], height, displacement, strain[brick])


@compiled_part
def _operator(shapes: Floats, volume: Floats, height: float, rows: Floats) -> None:
    """Five rows of strain modes for each point, and a last for the change of the brick's volume."""
    for dof in range(24):
        rows[40, dof] = 0.0
    for point in range(8):
        row = 5 * point
        for node in range(8):
            along_x, along_y, along_z = _slopes(shapes, point, node // 2, node % 2, height)
            x, y, z = 3 * node, 3 * node + 1, 3 * node + 2
            rows[40, x] += volume[point] * along_x
            rows[40, y] += volume[point] * along_y
            rows[40, z] += volume[point] * along_z
            rows[row, x], rows[row, y], rows[row, z] = along_x * (1 / 3), along_y * (1 / 3), along_z * (-2 / 3)
            along_x, along_y, along_z = along_x * (1 / ROOT_3), along_y * (1 / ROOT_3), along_z * (1 / ROOT_3)
            rows[row + 1, x], rows[row + 1, y] = along_x, -along_y
            rows[row + 2, x], rows[row + 2, y] = along_y, along_x
            rows[row + 3, y], rows[row + 3, z] = along_z, along_y
            rows[row + 4, x], rows[row + 4, z] = along_z, along_x


@compiled_in_place
def integrate(
    listed: Ints,
    bricks: Bricks,
    intercept: Floats,
    slope: Floats,
    bulk: float,
    stiffness: Floats,
    offset: Floats,
    room: Floats,
) -> None:
    """The kernel of `Bricks.integrate`."""
    rows, weighted = room[0], room[1]
    for brick in listed:
        cell, layer = divmod(brick, len(bricks.heights))
        _operator(bricks.shapes[cell], bricks.volume[brick], bricks.heights[layer], rows)
        total, forces = 0.0, offset[brick]
        for dof in range(24):
            forces[dof] = 0.0
        for point in range(8):
            volume, first = bricks.volume[brick, point], 5 * point
            total += volume
            # A carried pressure varies within the brick, so it works on each point's own change of volume.
            for node in range(8):
                gradient = _slopes(bricks.shapes[cell], point, node // 2, node % 2, bricks.heights[layer])
                for axis in range(3):
                    forces[3 * node + axis] += volume * intercept[brick, point, 5] * gradient[axis]
            for mode in range(5):
                a, b = volume * slope[brick, point, mode, 0], volume * slope[brick, point, mode, 1]
                c, d = volume * slope[brick, point, mode, 2], volume * slope[brick, point, mode, 3]
                e, constant = volume * slope[brick, point, mode, 4], volume * intercept[brick, point, mode]
                for dof in range(24):
                    in_plane = a * rows[first, dof] + b * rows[first + 1, dof] + c * rows[first + 2, dof]
                    weighted[first + mode, dof] = -(in_plane + d * rows[first + 3, dof] + e * rows[first + 4, dof])
                    forces[dof] += constant * rows[first + mode, dof]
        for dof in range(24):
            weighted[40, dof] = -bulk / total * rows[40, dof]
        for row in range(24):
            for dof in range(24):
                stiffness[brick, row, dof] = 0.0
        for block in range(0, 24, TILE):
            subtract_product((stiffness, (24 * brick + block) * 24, 24), (rows, block, 24), (weighted, 0, 24), 24, 41)
