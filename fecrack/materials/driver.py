"""A material-point driver: the stress-strain loops of a strain-controlled test."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import AnalysisError, InputError
from fecrack.materials.modes import mode_moduli
from fecrack.materials.plasticity import Law, Points, commit, respond
from fecrack.problem.fields import number_parser, pick
from fecrack.problem.material import Material

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The stress modes of a unit stress of each kind. Times the strain modes, they give its own strain.
_DIRECTIONS = {"uniaxial": np.array([0.5, 3**0.5 / 2, 0.0]), "shear": np.array([0.0, 0.0, 3**0.5])}
_STEPS_PER_YIELD_STRAIN = 20
_MOST_STEPS = 2_000_000
_CELL = np.zeros(1, np.int64)


class Loops(NamedTuple):
    """Strain and stress at every step; `reached[i]` is the step at which the i-th given strain was reached."""

    strain: Floats
    stress: Floats
    reached: list[int]

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the loops."""
        from fecrack.conveniences import plot_loops

        return plot_loops(self.strain, self.stress, path, ax)


def drive_material(material: Material, strains: Iterable[float], loading: str = "uniaxial") -> Loops:
    """Take one point from rest through these strains, in "uniaxial" stress or in "shear" (γ and τ)."""
    direction = _DIRECTIONS[pick(loading, "loading", tuple(_DIRECTIONS))]
    targets = np.array([0.0, *(number_parser(at_least=-1, at_most=1)(strain, "strains") for strain in strains)])
    counts = np.ceil(np.abs(np.diff(targets)) * material.modulus / material.yield_stress * _STEPS_PER_YIELD_STRAIN)
    if counts.sum() > _MOST_STEPS:
        raise InputError("strains", f"need more than {_MOST_STEPS:,} steps; shorten the history")
    reached = np.cumsum([0, *np.maximum(counts, 1)]).astype(int)
    path = np.interp(np.arange(reached[-1] + 1), reached, targets)
    law = Law.of(material, mode_moduli(material.modulus, material.poisson, plane_strain=False))
    points = Points.of(law, law.virgin_state(1, 1))
    stresses = [0.0, *(_step(law, points, direction, strain) for strain in path[1:])]
    return Loops(path, np.array(stresses), reached[1:].tolist())


def _step(law: Law, points: Points, direction: Floats, target: float) -> float:
    """Newton on the strain modes and the stress, starting with an elastic trial."""
    strain, stress = points.strain[0, 0, :3], points.stress[0, 0]
    system = np.zeros((4, 4))
    system[:3, 3], system[3, :3] = -direction, direction
    elastic = np.diag(law.moduli[:3])
    for iteration in range(50):
        plastic = iteration > 0 and points.flow[0, 0] > 0
        system[:3, :3] = points.tangent[0, 0] if plastic else elastic
        change = np.linalg.solve(system, np.append(-stress, target - direction @ strain))
        strain += change[:3]
        respond(_CELL, law, points)
        if np.abs(stress - change[3] * direction).max() < 1e-9 * law.yield_stress:
            commit(_CELL, law, points)
            return float(change[3])
    raise AnalysisError(f"the material point did not converge at a strain of {target:g}")
