"""Residual stress in the finite elements: put in before the first load, and read back after it."""

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.quads import build_elements
from fecrack.elastic.section import Section
from fecrack.materials.modes import plane_stress_modes, stress_tensor
from fecrack.meshing.mesh import Mesh, Y
from fecrack.problem.case import Case


def initial_strain(case: Case, section: Section, mesh: Mesh) -> Floats | None:
    """The stress-free strain that gives each point the case's residual stress, if it has a field."""
    if case.residual_field is None:
        return None
    from fecrack.elastic.uncut import uncut_stress

    moduli = section.moduli
    stress = plane_stress_modes(uncut_stress(case.specimen, case.residual_field.profile, mesh), len(moduli))
    strain = -np.divide(stress, moduli, out=np.zeros(stress.shape), where=moduli > 0)
    sheets = section.layers * section.points // 4
    return np.tile(strain, (1, sheets, 1)).reshape(-1, section.points, len(moduli))


def ligament_stress(section: Section, mesh: Mesh, tip: int, volume: Floats, modes: Floats) -> tuple[Floats, Floats]:
    """Edges from a place on the crack line onwards, and the mean tension between them, from the points' stresses."""
    from fecrack.elastic.uncut import nodal_forces

    by_sheet = len(mesh.cells), -1, 4
    stress = stress_tensor(modes, has_pressure=section.moduli[-1] > 0)[..., :4].reshape(*by_sheet, 4)
    weights = volume.reshape(*by_sheet, 1)
    mean = (stress * weights).sum(axis=1) / weights.sum(axis=1)
    mean[..., 2] = 0.0
    forces = nodal_forces(mesh, build_elements(mesh, plane_strain=False), mean)[mesh.crack_line[tip:], Y]
    x = mesh.crack_x[tip:]
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    return edges, -forces / np.diff(edges)
