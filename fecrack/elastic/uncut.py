"""The residual stress in a whole specimen, from that across its crack plane.

The profile is first taken to hold along the whole length, as in a long plate. An elastic correction then frees the ends
and the holes, and leaves the crack plane's forces exactly those of the profile. So the field is in equilibrium on the
very mesh that it is made for, and nothing moves until the notch is cut.
"""

import dataclasses

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.elastic.quads import AT_POINTS, Quads, build_elements, elastic_stiffness, plane_equations
from fecrack.elastic.solution import gauss_points
from fecrack.materials.modes import mode_moduli, plane_stress_modes, stress_tensor
from fecrack.meshing.mesh import Mesh, X, Y
from fecrack.problem.profile import Profile
from fecrack.problem.specimens import Specimen
from fecrack.solvers.direct import DirectSolver

# Under given forces a plane body's stresses do not depend on its constants.
_MODULI = mode_moduli(1.0, 0.3, plane_strain=False)


def uncut_stress(specimen: Specimen, profile: Profile, mesh: Mesh) -> Floats:
    """The components xx, yy, zz and xy at each point of each cell. The third is zero."""
    # The field is there before any grip is.
    mesh = dataclasses.replace(mesh, clamp=mesh.clamp[:0])
    elements = build_elements(mesh, plane_strain=False)
    stress = np.zeros((*elements.volume.shape, 4))
    stress[..., 1] = profile.at(mesh.corners[..., X] @ AT_POINTS.T)

    unbalanced = -nodal_forces(mesh, elements, stress)
    cut = _along_the_cut(specimen, mesh)
    unbalanced[cut, Y] -= _shared_among(mesh.nodes[cut, X], profile)
    equations = plane_equations(mesh, elements.nodes, elastic_stiffness(elements, _MODULI), len(mesh.crack_line) - 1)
    if not specimen.mirrored:
        # The forces are in balance, so this support only stops the body from turning.
        equations.fixed[2 * mesh.crack_line[0] + Y] = True
    solver, cells = DirectSolver(equations), np.arange(len(mesh.cells))
    solver.factorise(cells)
    strain = np.empty((*elements.volume.shape, len(_MODULI)))
    elements.find_strains(cells, solver.response(unbalanced.ravel()), strain)
    return stress + stress_tensor(strain * _MODULI, has_pressure=False)


def nodal_forces(mesh: Mesh, elements: Quads, stress: Floats) -> Floats:
    """The force (x, y) on each node that holds these stresses, per mm of thickness, in plane-stress `elements`."""
    cells = len(mesh.cells)
    forces, law = np.empty((cells, 8)), (plane_stress_modes(stress, 4), np.zeros((cells, 4, 3, 3)), 0.0)
    elements.integrate(np.arange(cells), law, np.empty((cells, 8, 8)), forces)
    dofs = 2 * elements.nodes[..., None] + np.arange(2)
    return np.asarray(np.bincount(dofs.ravel(), forces.ravel(), mesh.nodes.size).reshape(-1, 2), float)


def _along_the_cut(specimen: Specimen, mesh: Mesh) -> Ints:
    """The nodes of the crack line, and of the face of a slot that is meshed with its height, by rising x."""
    x, y = mesh.nodes.T
    in_slot = (
        (y < (0.5 + 1e-6) * specimen.shape.notch_height) & (x < mesh.crack_x[0]) & (x > specimen.shape.mouth - 1e-9)
    )
    slot = np.flatnonzero(in_slot)
    return np.concatenate([slot[np.argsort(x[slot])], mesh.crack_line])


def _shared_among(x: Floats, profile: Profile) -> Floats:
    """The profile's force on each node of a line. Gauss's rule is exact between the breaks of both."""
    breaks = np.union1d(x, profile.x.clip(x[0], x[-1]))
    samples, weights = gauss_points(breaks)
    forces = weights * profile.at(samples)
    span = x[1:-1].searchsorted(samples)
    share = (samples - x[span]) / np.diff(x)[span]
    return np.asarray(np.bincount(span, forces * (1 - share), len(x)) + np.bincount(span + 1, forces * share, len(x)))
