"""Where a body is expected to change, and the linear solver that makes the most of knowing it."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.elastic.section import Section
from fecrack.fe.newton import Continuum
from fecrack.kernels.team import Team
from fecrack.meshing.mesh import Mesh
from fecrack.solvers.condensed import condensed_solver
from fecrack.solvers.dissection import dissect
from fecrack.solvers.equations import Equations, LinearSolver

# Contact this many plastic zones behind the tip is remote.
_REMOTE_ZONES = 4


class Focus(NamedTuple):
    """The `first` and `last` places of the tip in a mesh's crack line, and about how far its plastic `zone` reaches.

    The mesh is as fine for `trail` cells behind the tip. `touching` marks the places where faces have lately met.
    If the mesh `thins`, nodes far from all that has yielded have fewer unknowns through the thickness.
    """

    first: int
    last: int
    zone: float
    trail: int = 0
    touching: Bools | None = None
    thins: bool = False

    def near_path(self, mesh: Mesh) -> Bools:
        """The cells that lie within a zone and a half of the tip's path."""
        (x, y), (first, last) = mesh.centres.T, mesh.crack_x[[self.first, self.last]]
        return np.asarray(np.hypot(x - np.clip(x, first, last), y) < 1.5 * self.zone)

    def expected_to_yield(self, mesh: Mesh, section: Section, accumulated: Floats) -> Ints:
        """The elements round the path that have yielded before, going by the plastic strain of their points."""
        ahead = self.near_path(mesh) & (mesh.centres[:, 0] > mesh.crack_x[self.first - 2])
        (elements,) = np.repeat(ahead, section.layers).nonzero()
        return elements[accumulated[elements].any(axis=1)]

    def solver(
        self,
        mesh: Mesh,
        section: Section,
        continuum: Continuum,
        equations: Equations,
        dofs: tuple[Ints, Ints],
        team: Team,
    ) -> LinearSolver:
        """The tuned path's solver. `dofs` are those of the crack line, and all that are read in every step."""
        elements, plane, (crack_dofs, wanted_dofs) = continuum.elements, section.axes == 2, dofs
        first, second, last = mesh.crack_x[[self.first, self.first + 1, self.last]]
        path = np.array([first - self.trail * (second - first), (first + last) / 2, last])
        late, ties = mesh.crack_line[:0], None
        if plane and self.touching is not None:
            late = mesh.crack_line[self.touching & (mesh.crack_x < first - _REMOTE_ZONES * self.zone)]
        tree = dissect(elements.nodes, len(mesh.nodes), mesh.centres, path, late, plane)
        if self.thins and section.planes > 2:
            strained = continuum.points.state.reshape(len(mesh.cells), -1).any(axis=1)
            whole = np.zeros(len(mesh.nodes), bool)
            whole[elements.nodes[self.near_path(mesh) | strained]] = whole[wanted_dofs // section.per_node] = True
            ties = section.ties(mesh, elements, whole)
        # A point's von Mises stress changes by at most the root of (energy·modulus/volume).
        scales = np.sqrt(elements.volume.T.copy().min(axis=0) / max(continuum.law.distortion))
        return condensed_solver(equations, tree, crack_dofs, wanted_dofs, scales, ties, team)
