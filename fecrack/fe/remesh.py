"""The mesh that follows the tip: fine round it, and as coarse in the wake as its shape allows."""

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.elastic.elements import build_elements
from fecrack.fe.body import Body
from fecrack.fe.plasticity import Law
from fecrack.fe.transfer import transfer_state
from fecrack.meshing.layout import Layout
from fecrack.meshing.quadtree import ROOT_SIDE, Quadtree, around_tip, pack, union, unpack
import os
#: Advances between two meshes.
WINDOW = int(os.environ.get("WINDOW", 8))
#: Each size of cell extends this many of its own cells from the tip's path.
REACH = int(os.environ.get("REACH", 8))
#: A face node is kept while leaving it out would change the wake's shape by this part.
WAKE_TOLERANCE = float(os.environ.get("WTOL", 0.002))


class FollowingMesh:
    """Moves the tip over the lattice, and hands out the body on a mesh that is ready for each advance."""

    def __init__(self, layout: Layout, law: Law, tuned: bool) -> None:
        self._layout, self._law, self._tuned = layout, law, tuned
        self.tip_point = layout.notch_point
        self.level = layout.tip_level
        self.tree = Quadtree.balanced(layout.roots, self._around_tip())

    def first_body(self, zone: float) -> Body:
        """The unloaded body."""
        mesh = self._layout.mesh(self.tree)
        return self._body(mesh, build_elements(mesh, self._law.plane_strain), self._law.virgin_state(len(mesh.cells)), zone)

    def next_tip(self, size: float) -> float:
        """The crack length after one more advance of at most `size`."""
        return float(self._layout.x_of(self.tip_point + (ROOT_SIDE >> self._level_for(size))))

    def prepare(self, body: Body, size: float, zone: float) -> Body:
        """The body, remeshed if need be, whose next node is the advance of `next_tip`."""
        level = self._level_for(size)
        if level != self.level or body.faces.tip == body.last_tip:
            self._layout.check_level(level)
            self.level = level
            body = self._remesh(body, zone)
        self.tip_point += ROOT_SIDE >> level
        return body

    def _level_for(self, size: float) -> int:
        level = self._layout.level_for(size)
        # A longer cell has to wait until the tip stands on one of its corners.
        while self.tip_point % (ROOT_SIDE >> level):
            level += 1
        return level

    def _around_tip(self) -> list[Ints]:
        return around_tip(self.tip_point, self._last_point(), self.level, REACH)

    def _last_point(self) -> int:
        side = ROOT_SIDE >> self.level
        return min(self.tip_point + WINDOW * side, self._layout.roots.columns * ROOT_SIDE - 2 * side)

    def _body(self, mesh, elements, state: Floats, zone: float) -> Body:
        tip, last_tip = (mesh.crack_index(float(self._layout.x_of(point))) for point in (self.tip_point, self._last_point()))
        return Body(mesh, elements, self._law, state, tip, last_tip, zone if self._tuned else None)

    def _remesh(self, old: Body, zone: float) -> Body:
        residual = old.residual_displacement()
        kept = self._wake(old, residual) if self._tuned else self._behind_tip()
        tree = Quadtree.balanced(self._layout.roots, union(self._around_tip(), kept))
        mesh = self._layout.mesh(tree)
        elements = build_elements(mesh, self._law.plane_strain)
        body = self._body(mesh, elements, transfer_state(old, residual, self.tree, tree, mesh, elements), zone)
        self.tree = tree
        faces = old.faces
        touching = np.interp(mesh.crack_x[: body.last_tip + 1], old.mesh.crack_x[: old.last_tip + 1], faces.closed)
        body.settle(faces.load, body.elastic_guess(touching > 0.75))
        return body

    def _behind_tip(self) -> list[Ints]:
        """Every split cell, but those that are finer than the tip's next cells and in their way."""
        kept = []
        for level, keys in enumerate(self.tree.split):
            if level >= self.level:
                keys = keys[(unpack(keys)[0] + 1) * (ROOT_SIDE >> level) <= self.tip_point - (ROOT_SIDE >> level)]
            kept.append(keys)
        return kept

    def _wake(self, body: Body, residual: Floats) -> list[Ints]:
        """The split cells of the crack face whose middle node still shapes the wake."""
        node_keys = self.tree.topology.node_keys
        shape, opening = residual[1::2], (body.displacement - residual)[1::2]
        kept = []
        for level, keys in enumerate(self._behind_tip()):
            i, j = unpack(keys)
            side = ROOT_SIDE >> level
            left = i[j == 0] * side
            ends = np.searchsorted(node_keys, pack(left + np.arange(3)[:, None] * (side // 2), 0 * left))
            bump = np.abs(shape[ends[1]] - (shape[ends[0]] + shape[ends[2]]) / 2)
            scale = np.maximum(np.abs(shape[ends[1]]), np.abs(opening[ends[1]]))
            kept.append(keys[j == 0][bump > WAKE_TOLERANCE * scale])
        return kept
