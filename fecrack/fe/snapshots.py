"""The fields of the finite-element model at the two ends of a cycle."""

import itertools
import math

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.quads import plastic_strain_tensor, strains, stress_tensor
from fecrack.fe.body import Body
from fecrack.fe.contact import Faces
from fecrack.fe.measures import HalfCycle
from fecrack.materials.plasticity import ACCUMULATED, BACK, PLASTIC
from fecrack.meshing.mesh import edge_shares
from fecrack.problem.case import Case
from fecrack.results.snapshot import Fields, Loop, Snapshot

#: The faces are stored at loads no further apart than the range over this.
_LOAD_INTERVALS = 24


def _face_states(body: Body, steps: list[Faces]) -> list[Faces]:
    """The converged steps and loads between them: the faces unzip inside the first, long step."""
    states = steps[:1]
    for before, after in itertools.pairwise(steps):
        parts = math.ceil(_LOAD_INTERVALS * (after.load - before.load) / (steps[-1].load - steps[0].load))
        if parts > 1:
            states += body.contact.inside(before, after, np.linspace(before.load, after.load, parts + 1)[1:-1])
        states.append(after)
    return states


def _cell_means(body: Body, displacement: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
    """Nodal displacements, and the cell means of the stress modes and the state."""
    weights = body.elements.area / body.elements.area.sum(axis=1, keepdims=True)
    stress = body.law.moduli * (strains(body.elements, displacement) - state[..., :4])
    stress, state = (np.einsum("cp,cpk->ck", weights, values) for values in (stress, state))
    return body.mesh.fill_hanging(displacement.reshape(-1, 2)), stress, state


def take_snapshot(
    case: Case, body: Body, at_minimum: tuple[Floats, Floats], loading: HalfCycle, loop: Loop
) -> Snapshot:
    """The cycle that has just brought the body to its maximum, from its displacements and state `at_minimum`."""
    ends = _cell_means(body, *at_minimum), _cell_means(body, body.displacement, body.points.state)
    displacement, stress, state = (np.stack(pair) for pair in zip(*ends, strict=True))
    tip, states = body.faces.tip, _face_states(body, loading.faces)
    x = body.mesh.crack_x[: tip + 1]
    pressures = np.array([np.maximum(faces.force[: tip + 1], 0.0) for faces in states]) / edge_shares(x)
    pressures[:, tip] = 0.0
    return Snapshot(
        crack_length=float(x[-1]),
        face_x=x,
        forces=np.array([faces.load for faces in states]) * case.specimen.thickness,
        gaps=2 * np.array([faces.gap[: tip + 1] for faces in states]),
        pressures=pressures,
        loop=loop,
        fields=Fields(
            nodes=body.mesh.nodes,
            cells=body.mesh.cells,
            face_nodes=body.mesh.crack_line[: tip + 1],
            displacement=displacement,
            stress=stress_tensor(stress, case.model.plane_strain),
            plastic_strain=plastic_strain_tensor(state[..., PLASTIC:BACK]),
            accumulated_plastic_strain=state[..., ACCUMULATED],
        ),
    )
