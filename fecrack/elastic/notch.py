"""The elastic stress ahead of a notch that has no crack yet: a centre hole, or else the specimen's sharp starter."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.calibration import ElasticBody
from fecrack.elastic.quads import AT_POINTS
from fecrack.meshing.layout import Layout
from fecrack.meshing.mesh import edge_shares
from fecrack.problem.specimens import Specimen

_RING_CELLS, _CELLS_PER_RADIUS, _FINENESS = 16, 48, 2
# The cells at the root, as a part of W, and how many of them a mean from a sharp root must span.
_ROOT_CELL, _LEAST_CELLS = 5e-8, 200


@dataclass(frozen=True, eq=False)
class NotchField:
    """The stress along the load, over the nominal stress on the net section. Distances from the root are in mm.

    On the crack plane it is `stress` at `distance`. Off that plane it is `point_stress` at `points`, each of which
    stands for one of the `areas`.
    """

    specimen: Specimen
    distance: Floats
    stress: Floats
    points: Floats
    point_stress: Floats
    areas: Floats

    @property
    def kt(self) -> float:
        """The stress concentration on the net section; infinite at a sharp notch."""
        return float(self.stress[0]) if self.specimen.centre_hole else np.inf

    @property
    def kt_gross(self) -> float:
        """The same on the gross section."""
        specimen = self.specimen
        return self.kt * specimen.net_stress(specimen.width * specimen.thickness)

    @property
    def shortest_distance(self) -> float:
        """The least that the mesh resolves."""
        return 0.0 if self.specimen.centre_hole else _LEAST_CELLS * float(self.distance[1])

    def at(self, distance: Floats | float) -> Floats:
        """The stress on the crack plane; NaN outside the ligament."""
        return np.asarray(np.interp(distance, self.distance, self.stress, left=np.nan, right=np.nan))

    def line_mean(self, length: float) -> float:
        """Its mean over this length from the root."""
        shares = edge_shares(self.distance)
        ends = np.append(0.0, np.cumsum(shares))
        return float(np.interp(length, ends, np.append(0.0, np.cumsum(shares * self.stress))) / length)

    def area_mean(self, radius: float) -> float:
        """The mean over the half disc of this radius that lies ahead of the root."""
        size = np.sqrt(self.areas)
        # A point near the rim counts by the part of its own area that is inside.
        inside = np.clip(0.5 + (radius - np.hypot(*self.points.T)) / size, 0, 1)
        weights = self.areas * inside * np.clip(0.5 + self.points[:, 0] / size, 0, 1)
        return float(weights @ self.point_stress / weights.sum()) if weights.any() else self.kt


def notch_field(specimen: Specimen) -> NotchField:
    """Solve the specimen elastically with its hole and no crack. Without a hole, its `notch` is taken as sharp."""
    return _solved(specimen.replace(notch=specimen.shortest_crack) if specimen.centre_hole else specimen)


@lru_cache(maxsize=16)
def _solved(specimen: Specimen) -> NotchField:
    root, cell = specimen.notch_root, _ROOT_CELL * specimen.width
    # The lattice needs a cell behind its starting tip, which at a hole is simply left unbroken.
    start = root + cell if specimen.centre_hole else root
    layout = Layout(specimen, cell, root, fineness=_FINENESS, start=start)
    body = ElasticBody(layout, root, _RING_CELLS, _CELLS_PER_RADIUS)
    mesh, nominal = body.mesh, specimen.net_stress(specimen.thickness)
    distance = mesh.crack_x[body.tip :] - root
    # Reactions are in equilibrium with the load, and so far more accurate than the cells' own stresses.
    stress = -body.reaction[2 * mesh.crack_line[body.tip :] + 1] / edge_shares(distance)
    points = (AT_POINTS @ mesh.corners).reshape(-1, 2) - (root, 0.0)
    return NotchField(
        specimen, distance, stress / nominal, points, body.stress_along_load().ravel() / nominal, body.areas.ravel()
    )
