"""The fields of the finite-element model at the two ends of a cycle."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.elements import plastic_strain_tensor, stress_tensor
from fecrack.fe.body import Body
from fecrack.fe.measures import HalfCycle
from fecrack.fe.plasticity import ACCUMULATED, BACK, PLASTIC
from fecrack.meshing.mesh import edge_shares
from fecrack.problem.case import Case
from fecrack.results.snapshot import Fields, Loop, Snapshot


class PointState(NamedTuple):
    """Nodal displacements, and the cell means of the stress modes and the state."""

    displacement: Floats
    stress: Floats
    state: Floats

    @classmethod
    def of(cls, body: Body) -> "PointState":
        """The body as it stands."""
        area = body.elements.area
        stress, state = (
            np.einsum("cp,cpk->ck", area / area.sum(axis=1, keepdims=True), values)
            for values in (body.stress(), body.points.state)
        )
        return cls(body.mesh.fill_hanging(body.displacement.reshape(-1, 2)), stress, state)


def take_snapshot(case: Case, body: Body, at_minimum: PointState, loading: HalfCycle, loop: Loop) -> Snapshot:
    """The cycle that has just brought the body to its maximum."""
    displacement, stress, state = (np.stack(pair) for pair in zip(at_minimum, PointState.of(body), strict=True))
    tip = body.faces.tip
    x = body.mesh.crack_x[: tip + 1]
    pressures = np.array([np.maximum(faces.force[: tip + 1], 0.0) for faces in loading.faces]) / edge_shares(x)
    pressures[:, tip] = 0.0
    return Snapshot(
        crack_length=float(x[-1]),
        face_x=x,
        forces=np.array([faces.load for faces in loading.faces]) * case.specimen.thickness,
        gaps=2 * np.array([faces.gap[: tip + 1] for faces in loading.faces]),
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
