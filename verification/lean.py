"""Decks with no more cells than they need, so that CalculiX is timed at its best."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

from fecrack.export import mesh_files
from fecrack.fe import cycle
from fecrack.meshing.conforming import PathMesh
from fecrack.meshing.layout import Layout
from fecrack.meshing.quadtree import ROOT_SIDE, Quadtree, around_tip
from fecrack.problem.specimens import Specimen


@contextmanager
def lean_mesh(reach: int) -> Iterator[None]:
    """Put a quadtree with hanging nodes in the place of the conforming mesh, for runs and for decks.

    Each size of cell extends `reach` of its own cells from the crack's path.
    """
    mesher = functools.partial(_quadtree_path, reach)
    with mock.patch.object(cycle, "conforming_mesh", mesher), mock.patch.object(mesh_files, "conforming_mesh", mesher):
        yield


def _quadtree_path(
    reach: int, specimen: Specimen, element_size: float, end: float, spare: int = 0, state: object = None
) -> PathMesh:
    layout = Layout(specimen, element_size, end)
    advances = math.ceil((end - specimen.notch) / element_size - 1e-9) + spare
    last = layout.notch_point + advances * (ROOT_SIDE >> layout.tip_level)
    mesh = layout.mesh(Quadtree.balanced(layout.roots, around_tip(layout.notch_point, last, layout.tip_level, reach)))
    first_tip = mesh.crack_index(specimen.notch)
    return PathMesh(mesh, first_tip, first_tip + advances, element_size)


def hanging_equations(path: PathMesh, planes: int = 1) -> Iterator[str]:
    """The lines of a deck that hold each hanging node on its edge."""
    mesh = path.mesh
    yield from ["*EQUATION"] * bool(len(mesh.hanging))
    for nodes, share in zip(mesh.hanging, mesh.hanging_weights, strict=True):
        for plane in range(planes):
            node, first, second = planes * nodes + plane + 1
            # The first plane is held through the thickness already.
            for axis in (1, 2, 3) if plane else (1, 2):
                yield f"3\n{node}, {axis}, 1., {first}, {axis}, {share - 1:.12f}, {second}, {axis}, {-share:.12f}"
