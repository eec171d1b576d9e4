"""Multilevel static condensation: a change costs only the substructures that contain it.

Each substructure keeps its condensed matrix. Elements that stay elastic, and crack faces whose contact
does not change, are therefore condensed once per mesh. No library offers such partial refactorising.

Every complete solution has the `wanted_dofs`. They include the `crack_dofs`, which have reactions, and which alone may
change their supports.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled_methods
from fecrack.kernels.team import Team
from fecrack.solvers import tasks
from fecrack.solvers.blocks import Assembly
from fecrack.solvers.dissection import Dissection
from fecrack.solvers.equations import Equations, Flexibility, Ties, linear_response
from fecrack.solvers.flexibility import Influence
from fecrack.solvers.pairs import factorise_pairs
from fecrack.solvers.substitution import ALL, UNBOUNDED, WATCHED, Bounds, note_margins, substitute
from fecrack.solvers.substructures import Storage, Substructures

_ALONE = Team(1)


class Workspace(NamedTuple):
    """What the solvers of one run use in turn: its threads, and the memory for their matrices."""

    team: Team
    matrices: Storage
    forces: Storage

    @classmethod
    def of(cls, threads: int = 1) -> "Workspace":
        """For a run on so many threads."""
        return cls(Team(threads), Storage(), Storage())


@compiled_methods("factorise", "solve_watched", "solve_rest", "note_margins")
class CondensedSolver(NamedTuple):
    """A `LinearSolver` for two unknowns at a node, which compiled code can call too."""

    equations: Equations
    tree: Substructures
    bounds: Bounds

    @classmethod
    def of(
        cls,
        equations: Equations,
        dissection: Dissection,
        crack_dofs: Ints,
        wanted_dofs: Ints,
        scales: Floats,
        workspace: Workspace,
    ) -> "CondensedSolver":
        """An element is within its margin of stress while √(the energy that it gains) < that margin × its `scales`."""
        tree = Substructures.of(equations, dissection, crack_dofs, None, workspace.matrices)
        return cls(equations, tree, Bounds.of(tree, scales, Influence.of(wanted_dofs, tree, workspace.forces)))

    @property
    def uses_margins(self) -> bool:
        return True

    def factorise(self, changed: Ints) -> bool:
        return factorise_pairs(changed, self.equations, self.tree)

    def watch_only(self, elements: Ints) -> None:
        self.tree.watch_only(elements)

    def solve_watched(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        count = substitute(load, WATCHED, self.equations.fixed, self.tree, self.bounds, displacement, reaction)
        return self.bounds.solved[:count]

    def solve_rest(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        count = substitute(load, UNBOUNDED, self.equations.fixed, self.tree, self.bounds, displacement, reaction)
        return self.bounds.solved[:count]

    def note_margins(self, load: float, displacement: Floats, margins: Floats) -> None:
        note_margins(load, margins, self.tree, self.bounds, displacement)

    def solve(self, load: float, displacement: Floats, reaction: Floats) -> None:
        substitute(load, ALL, self.equations.fixed, self.tree, self.bounds, displacement, reaction)

    def flexibility(self, dofs: Ints, load: float) -> Flexibility:
        influence = self.bounds.influence
        influence.unloaded[:], influence.per_load[:] = linear_response(self, load)
        matrix = influence.find(dofs, self.equations.fixed, self.tree, _ALONE)
        return Flexibility(matrix, influence.unloaded, influence.per_load)


class LayeredSolver:
    """A `LinearSolver` for any number of unknowns at a node, some of them tied to others, on a team of threads."""

    # With boundaries this large, a bound would cost more than solving and checking every part.
    uses_margins = False

    def __init__(
        self,
        equations: Equations,
        dissection: Dissection,
        crack_dofs: Ints,
        wanted_dofs: Ints,
        ties: Ties | None,
        workspace: Workspace,
    ) -> None:
        self.equations, self._ties, self._team = equations, ties, workspace.team
        self.tree = Substructures.of(equations, dissection, crack_dofs, ties, workspace.matrices)
        self._assembly = Assembly.of(equations, ties, self.tree)
        self._board = tasks.Board.of(self.tree.parts, workspace.team)
        self._influence = Influence.of(wanted_dofs, self.tree, workspace.forces)

    def factorise(self, changed: Ints) -> bool:
        return tasks.factorise_blocks(changed, self.equations, self.tree, self._assembly, self._board, self._team)

    def watch_only(self, elements: Ints) -> None:
        self.tree.watch_only(elements)

    def solve_watched(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        return self._solve_parts(WATCHED, load, displacement, reaction)

    def solve_rest(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        return self._solve_parts(UNBOUNDED, load, displacement, reaction)

    def note_margins(self, load: float, displacement: Floats, margins: Floats) -> None:
        """No bound is used."""

    def solve(self, load: float, displacement: Floats, reaction: Floats) -> None:
        self._solve_parts(ALL, load, displacement, reaction)

    def flexibility(self, dofs: Ints, load: float) -> Flexibility:
        matrix = self._influence.find(dofs, self.equations.fixed, self.tree, self._team)
        return Flexibility(matrix, *linear_response(self, load))

    def _solve_parts(self, which: np.integer, load: float, displacement: Floats, reaction: Floats) -> Ints:
        fixed = self.equations.fixed
        elements = tasks.solve_parts(which, load, fixed, self.tree, self._board, self._team, displacement, reaction)
        if self._ties is not None:
            self._ties.fill(displacement)
        return elements
