"""The equations of a whole mesh, factorised afresh by qdldl at every change."""

from typing import NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from fecrack.arrays import Bools, Floats, Ints
from fecrack.solvers.equations import Equations, Flexibility, linear_response


class _Pattern(NamedTuple):
    upper: Bools
    slot: Ints
    rows: Ints
    columns: Ints


class DirectSolver:
    """Solves `Equations` with no condensation."""

    uses_margins = False

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self._dofs = equations.dofs
        size = len(equations.fixed)
        rows, columns = np.broadcast_arrays(self._dofs[:, :, None], self._dofs[:, None, :])
        upper = rows <= columns
        entries = np.concatenate([columns[upper] * size + rows[upper], np.arange(size) * (size + 1)])
        entries, slot = np.unique(entries, return_inverse=True)
        self._pattern = _Pattern(upper, slot[:-size], entries % size, entries // size)
        self._diagonal = slot[-size:]
        starts = np.searchsorted(self._pattern.columns, np.arange(size + 1))
        self._matrix = sparse.csc_matrix((np.ones(len(entries)), self._pattern.rows, starts), (size, size))
        # Hanging nodes belong to no cell's equations.
        self._unused = np.bincount(self._dofs.ravel(), minlength=size) == 0
        self._factor: qdldl.Solver | None = None

    def factorise(self, changed: Ints) -> bool:
        """Take up the equations as they now stand. A singular matrix shows in `solve`."""
        upper, slot, rows, columns = self._pattern
        self._held = self.equations.fixed | self._unused
        values = np.bincount(slot, self.equations.stiffness[upper], len(rows))
        values[self._held[rows] | self._held[columns]] = 0.0
        values[self._diagonal[self._held]] = 1.0
        self._matrix.data = values
        if self._factor is None:
            self._factor = qdldl.Solver(self._matrix, upper=True)
        else:
            self._factor.update(self._matrix, upper=True)
        return True

    def watch_only(self, elements: Ints) -> None:
        """Every element is always solved for."""

    def solve_watched(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        """Solve for every element, and return them all."""
        self.solve(load, displacement, reaction)
        return np.arange(len(self._dofs))

    def solve_rest(self, load: float, displacement: Floats, reaction: Floats) -> Ints:
        """No element is left."""
        return np.arange(0)

    def note_margins(self, load: float, displacement: Floats, margins: Floats) -> None:
        """No bound is used."""

    def solve(self, load: float, displacement: Floats, reaction: Floats) -> None:
        """Write the displacements, and the reactions at the fixed degrees of freedom."""
        equations = self.equations
        applied = load * equations.unit_load + equations.point_force
        displacement[:] = np.where(equations.fixed, equations.prescribed, 0.0)
        right_side = applied - self._internal_force(displacement)
        displacement += self.response(right_side)
        reaction[:] = self._internal_force(displacement) - applied
        # qdldl is silent on a singular matrix.
        if not np.abs(reaction[~self._held]).max() <= 1e-6 * np.abs(right_side).max():
            displacement[:] = np.nan

    def response(self, forces: Floats) -> Floats:
        """The displacements that these nodal forces alone would add."""
        assert self._factor is not None
        return np.asarray(self._factor.solve(np.where(self._held, 0.0, forces)))

    def flexibility(self, dofs: Ints, load: float) -> Flexibility:
        """By one solution for each of these degrees of freedom."""
        everything = np.arange(len(self._held))
        flexibility = [self.response((everything == dof).astype(float))[dofs] for dof in dofs]
        return Flexibility(np.array(flexibility), *linear_response(self, load))

    def _internal_force(self, displacement: Floats) -> Floats:
        forces = np.einsum("cij,cj->ci", self.equations.stiffness, displacement[self._dofs])
        totals = np.bincount(self._dofs.ravel(), (forces + self.equations.offset).ravel(), len(displacement))
        return np.asarray(totals, float)
