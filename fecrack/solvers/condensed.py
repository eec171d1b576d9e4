"""Multilevel static condensation: a change costs only the substructures that contain it.

Each substructure keeps its condensed matrix. Elements that stay elastic, and crack faces whose contact
does not change, are therefore condensed once per mesh. No library offers such partial refactorising.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.kernels.decorators import compiled_methods
from fecrack.kernels.team import Team
from fecrack.solvers.dissection import Dissection
from fecrack.solvers.equations import Equations, Ties, linear_response
from fecrack.solvers.fronts import Fronts
from fecrack.solvers.pairs import factorise_pairs
from fecrack.solvers.substitution import ALL, UNBOUNDED, WATCHED, Bounds, note_margins, substitute


@compiled_methods("factorise", "solve_watched", "solve_rest", "note_margins")
class CondensedSolver(NamedTuple):
    """A `LinearSolver` for two unknowns at a node, which compiled code can call too."""

    equations: Equations
    fronts: Fronts
    bounds: Bounds

    def factorise(self, changed: Ints) -> bool:
        return factorise_pairs(changed, self.equations, self.fronts)

    def solve_watched(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        count = substitute(load, WATCHED, self.equations.fixed, self.fronts, self.bounds, displacement, reaction)
        return self.bounds.solved[:count]

    def solve_rest(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        count = substitute(load, UNBOUNDED, self.equations.fixed, self.fronts, self.bounds, displacement, reaction)
        return self.bounds.solved[:count]

    def note_margins(self, load: float, displacement: Floats, margins: Floats) -> None:
        note_margins(load, margins, self.fronts, self.bounds, displacement)

    def solve(self, load: float, displacement: Floats, reaction: Floats) -> None:
        substitute(load, ALL, self.equations.fixed, self.fronts, self.bounds, displacement, reaction)

    def watch_only(self, elements: Ints) -> None:
        self.fronts.parts["watched"] = self.fronts.within(np.append(self.fronts.homes[elements, 4], 0))[2] > 0

    def survey(self, dofs: Ints, load: float) -> tuple[Floats, Floats]:
        influence = self.bounds.influence
        influence.response[:] = linear_response(self, load)
        return influence.find(dofs, self.equations.fixed, self.fronts), influence.response


class LayeredSolver(CondensedSolver):
    """The same for any number of unknowns at a node, some of them tied to others, on a team of threads."""

    def share(self, ties: Ties | None, team: Team) -> "LayeredSolver":
        """Complete the solver."""
        from fecrack.solvers.blocks import Columns

        self._ties, self._team, self._columns = ties, team, Columns.of(self.equations, ties)
        return self

    def factorise(self, changed: Ints) -> bool:
        from fecrack.solvers.tasks import factorise_blocks

        return factorise_blocks(changed, self.equations, self.fronts, self._columns, self._team)

    def solve_watched(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        return self._solve_where(self.fronts.parts["watched"], load, displacement, reaction)

    def solve_rest(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        return self._solve_where(~self.fronts.parts["watched"], load, displacement, reaction)

    def note_margins(self, load: float, displacement: Floats, margins: Floats) -> None:
        """With boundaries this large, a bound would cost more than solving and checking every part."""

    def solve(self, load: float, displacement: Floats, reaction: Floats) -> None:
        self._solve_where(np.ones(len(self.fronts.parts), bool), load, displacement, reaction)

    def _solve_where(self, chosen: Bools, load: float, displacement: Floats, reaction: Floats) -> Ints:
        from fecrack.solvers.tasks import solve_parts

        solve_parts(chosen, load, self.equations.fixed, self.fronts, self._team, displacement, reaction)
        if self._ties is not None:
            self._ties.fill(displacement)
        return np.flatnonzero(chosen[self.fronts.homes[:, 4]])


def condensed_solver(
    equations: Equations,
    tree: Dissection,
    crack_dofs: Ints,
    wanted_dofs: Ints,
    scales: Floats,
    ties: Ties | None = None,
    team: Team | None = None,
) -> CondensedSolver:
    """A solver whose every complete solution has the `wanted_dofs`. They include the `crack_dofs`, with reactions.

    Only those last may change their supports. An element is within its margin of stress while the root of the energy
    that it gains, ∫ stress·strain, is below that margin times its `scales`.
    """
    fronts = Fronts.of(equations, tree, crack_dofs, ties)
    parts = equations, fronts, Bounds.of(fronts, scales, wanted_dofs)
    return CondensedSolver(*parts) if equations.per_node == 2 else LayeredSolver(*parts).share(ties, team or Team())
