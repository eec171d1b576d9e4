"""A wedge on the faces that gives way under a pressure, as part of the contact's active set.

A node that touches is held at the wedge's top until its force reaches a limit. It then sinks under that force, as far
as the wedge's floor.
"""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.solvers.equations import Equations

STANDING, SINKING, FLAT = range(3)
# As a part of the limit. Holding a node where it has sunk to changes its force by Newton's tolerance.
_SLACK = 2e-3


class Crushing(NamedTuple):
    """For each node of the crack line: the wedge's `top` after the last step, its `floor`, and the `limit` of force."""

    top: Floats
    floor: Floats
    limit: Floats
    stage: Ints

    @classmethod
    def of(cls, limit: Floats) -> "Crushing":
        """With no wedge yet."""
        return cls(np.zeros(len(limit)), np.zeros(len(limit)), limit, np.zeros(len(limit), np.int64))


@compiled_part
def switch_crushing(crushing: Crushing, node: int, dof: int, equations: Equations, moved: float, force: float) -> bool:
    """Change the stage of a node that touches, if its displacement or force asks for that."""
    stage, limit, floor = crushing.stage[node], crushing.limit[node], crushing.floor[node]
    if stage == SINKING:
        if moved > crushing.top[node]:
            _hold(crushing, node, dof, equations, crushing.top[node], STANDING)
        elif moved < floor:
            _hold(crushing, node, dof, equations, floor, FLAT)
        return bool(crushing.stage[node] != SINKING)
    is_overloaded = stage == STANDING and force > (1 + _SLACK) * limit and equations.prescribed[dof] > floor
    if is_overloaded or (stage == FLAT and force < (1 - _SLACK) * limit):
        crushing.stage[node], equations.fixed[dof] = SINKING, False
        equations.point_force[dof] += limit
        return True
    return False


@compiled_in_place
def hold_sunken(crushing: Crushing, dofs: Ints, equations: Equations, displacement: Floats) -> int:
    """Hold the sinking nodes where they have got to, so that a step ends in plain contact. Returns how many."""
    count = 0
    for node in range(len(dofs)):
        if crushing.stage[node] == SINKING:
            _hold(crushing, node, dofs[node], equations, displacement[dofs[node]], STANDING)
            count += 1
    return count


@compiled_in_place
def end_crushing(crushing: Crushing, dofs: Ints, equations: Equations, commits: bool) -> None:
    """After a step, keep what it has crushed, or put that back."""
    for node in range(len(dofs)):
        if crushing.stage[node] == SINKING:
            _hold(crushing, node, dofs[node], equations, crushing.top[node], STANDING)
        crushing.stage[node] = STANDING
        if commits:
            crushing.top[node] = equations.prescribed[dofs[node]]
        equations.prescribed[dofs[node]] = crushing.top[node]


@compiled_part
def _hold(crushing: Crushing, node: int, dof: int, equations: Equations, height: float, stage: int) -> None:
    crushing.stage[node], equations.fixed[dof], equations.prescribed[dof] = stage, True, height
    equations.point_force[dof] -= crushing.limit[node]
