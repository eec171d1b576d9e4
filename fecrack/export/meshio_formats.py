"""A mesh with its named sets, in the formats that meshio writes well: VTU, XDMF and gmsh's MSH."""

from pathlib import Path

import meshio
import numpy as np

from fecrack.arrays import Ints
from fecrack.export.brick_mesh import BrickMesh, ExportedMesh, points_in_space
from fecrack.meshing.layers import columns_of

#: By the number of a cell's nodes.
CELL_TYPES = {1: "vertex", 2: "line", 4: "quad", 8: "hexahedron"}
_DIMENSIONS = {"vertex": 0, "line": 1, "quad": 2, "hexahedron": 3}


def write_with_masks(path: ExportedMesh, file: Path) -> None:
    """VTU and XDMF have no node sets, so each becomes an array of 0 and 1."""
    sets, cells, numbers = path.node_sets, path.mesh.cells, np.arange(len(path.mesh.nodes))
    arrays = {name: np.isin(numbers, nodes).astype(np.int32) for name, nodes in sets.items()}
    at_once = len(path.z) if isinstance(path, BrickMesh) else 1
    arrays["release_order"] = np.zeros(len(numbers), np.int32)
    arrays["release_order"][sets["release"]] = 1 + np.arange(len(sets["release"])) // at_once
    mesh = meshio.Mesh(points_in_space(path), [(CELL_TYPES[cells.shape[1]], cells)], point_data=arrays)
    mesh.write(file, **({"data_format": "XML"} if file.suffix == ".xdmf" else {}))


def write_msh(path: ExportedMesh, file: Path) -> None:
    """Format 2.2, in which each set is a named group of the faces, lines or point that its nodes span."""
    groups = {"body": path.mesh.cells}
    if isinstance(path, BrickMesh):
        columns = columns_of(path.plane.mesh.cells, len(path.z))
        groups |= {name: _spanned(nodes) for name, nodes in path.edge_sets.items()}
        groups |= {name: columns[..., plane] for name, plane in path.side_planes.items()}
    else:
        groups |= {name: _spanned(nodes[:, None]) for name, nodes in path.node_sets.items()}
    blocks, names = [], {}
    for tag, (name, cells) in enumerate(groups.items(), 1):
        blocks.append((kind := CELL_TYPES[cells.shape[1]], cells))
        names[name] = np.array([tag, _DIMENSIONS[kind]])
    tags = [np.full(len(cells), tag) for tag, cells in enumerate(groups.values(), 1)]
    cell_data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    mesh = meshio.Mesh(points_in_space(path), blocks, cell_data=cell_data, field_data=names)
    mesh.write(file, file_format="gmsh22", binary=False)


def _spanned(grid: Ints) -> Ints:
    """The cells between the neighbours in a grid of nodes: quadrilaterals, or else lines, or else the one node."""
    if min(grid.shape) > 1:
        return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1).reshape(-1, 4)
    chain = grid.ravel()
    return np.column_stack([chain[:-1], chain[1:]]) if len(chain) > 1 else chain[:, None]
