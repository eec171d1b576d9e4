"""Where a body is expected to yield and to touch, and the linear solver that makes the most of knowing it."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.elastic.section import Section
from fecrack.fe.newton import Continuum
from fecrack.meshing.mesh import Mesh, X, Y
from fecrack.solvers.condensed import CondensedSolver, LayeredSolver, Workspace
from fecrack.solvers.dissection import Nesting, bisected, dissect, rooted_at
from fecrack.solvers.equations import Equations, LinearSolver, Ties
from fecrack.solvers.regrouping import regrouped

# Contact this many plastic zones behind the tip is remote.
_REMOTE_ZONES = 4
_PLANE_LEAF_CELLS = 28


class TipRegion(NamedTuple):
    """The `first` and `last` places of the tip in a mesh's crack line, and the size of its plastic `zone`.

    The mesh is as fine for `trail` cells behind the tip. `touching` marks the places where faces have lately met.
    With `ties_far_layers`, nodes far from all that has yielded have fewer unknowns through the thickness.
    Under a residual stress every cell has a state, so those that loads have `strained` are marked.
    """

    first: int
    last: int
    zone: float
    trail: int = 0
    touching: Bools | None = None
    ties_far_layers: bool = False
    strained: Bools | None = None

    def near_path(self, mesh: Mesh) -> Bools:
        """The cells that lie within a zone and a half of the tip's path."""
        return self._distances(mesh) < 1.5 * self.zone

    def expected_to_yield(self, mesh: Mesh, section: Section, accumulated: Floats) -> Ints:
        """The elements round the path that have yielded before, going by the plastic strain of their points."""
        ahead = self.near_path(mesh) & (mesh.centres[:, X] > mesh.crack_x[self.first - 2])
        elements = np.flatnonzero(np.repeat(ahead, section.layers))
        return elements[accumulated[elements].any(axis=1)]

    def solver(
        self,
        mesh: Mesh,
        section: Section,
        continuum: Continuum,
        equations: Equations,
        crack_dofs: Ints,
        wanted_dofs: Ints,
        workspace: Workspace,
    ) -> LinearSolver:
        """The tuned path's solver. The `wanted_dofs` are read in every step, and include the `crack_dofs`."""
        elements, node_count = continuum.elements, len(mesh.nodes)
        if section.axes == 3:
            ties = self._ties(mesh, section, continuum, wanted_dofs)
            unknowns = np.full(node_count, section.per_node)
            if ties is not None:
                unknowns -= np.bincount(ties.dofs // section.per_node, minlength=node_count)
            start = dissect(self._bisected(mesh, elements.nodes, 1), elements.nodes, node_count)
            tree = dissect(regrouped(start, unknowns, self._rates_of_change(mesh)), elements.nodes, node_count)
            return LayeredSolver(equations, tree, crack_dofs, wanted_dofs, ties, workspace)

        # A plane cell is too cheap for regrouping to pay.
        first, last = mesh.crack_x[[self.first, self.last]]
        tip_cell = int(np.argmin(np.abs(mesh.centres[:, X] - (first + last) / 2) + mesh.centres[:, Y]))
        nesting = rooted_at(tip_cell, self._bisected(mesh, elements.nodes, _PLANE_LEAF_CELLS))
        remote = None
        if self.touching is not None:
            remote = mesh.crack_line[self.touching & (mesh.crack_x < first - _REMOTE_ZONES * self.zone)]
        tree = dissect(nesting, elements.nodes, node_count, remote)
        # A point's von Mises stress changes by at most the root of (energy·modulus/volume).
        scales = np.sqrt(elements.volume.T.copy().min(axis=0) / max(continuum.law.distortion))
        return CondensedSolver.of(equations, tree, crack_dofs, wanted_dofs, scales, workspace)

    def _bisected(self, mesh: Mesh, cell_nodes: Ints, leaf_cells: int) -> Nesting:
        first, second, last = mesh.crack_x[[self.first, self.first + 1, self.last]]
        return bisected(cell_nodes, mesh.centres, (first - self.trail * (second - first), last), leaf_cells)

    def _rates_of_change(self, mesh: Mesh) -> Floats:
        """Roughly in what part of all iterations each cell yields or changes its contact. Only speed depends on it.

        A fan of cells ahead of the path yields. Behind it, the cells that touch are crushed, less and less often, but
        their contact goes on changing. Every cell changes at a remeshing.
        """
        (x, y), zones = mesh.centres.T, self._distances(mesh) / self.zone
        in_fan = (x > mesh.crack_x[self.first] - 0.3 * y) & (zones < 0.7)
        faces = mesh.crack_line[: self.first]
        touches = np.zeros(len(mesh.nodes), bool)
        touches[faces if self.touching is None else faces[self.touching[: self.first]]] = True
        rates = np.where(in_fan, 1 - zones, 0.0)
        on_face = touches[mesh.cells].any(axis=1)
        rates[on_face] = np.maximum(np.exp(-zones[on_face] / 2), 0.2)
        return rates + 0.02

    def _distances(self, mesh: Mesh) -> Floats:
        """Of the cells' centres from the tip's path."""
        x, y = mesh.centres.T
        return np.asarray(np.hypot(x - x.clip(mesh.crack_x[self.first], mesh.crack_x[self.last]), y))

    def _ties(self, mesh: Mesh, section: Section, continuum: Continuum, wanted_dofs: Ints) -> Ties | None:
        if not self.ties_far_layers or section.planes <= 2:
            return None
        strained = self.strained
        if strained is None:
            strained = np.asarray(continuum.points.state.reshape(len(mesh.cells), -1).any(axis=1))
        keeps_every_plane = np.zeros(len(mesh.nodes), bool)
        keeps_every_plane[continuum.elements.nodes[self.near_path(mesh) | strained]] = True
        keeps_every_plane[wanted_dofs // section.per_node] = True
        return section.ties(mesh, continuum.elements, keeps_every_plane)
