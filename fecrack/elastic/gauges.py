"""The two gauges of a test, as linear functions of a mesh's displacements."""

import numpy as np

from fecrack.arrays import Floats
from fecrack.meshing.mesh import Mesh

GAUGES = ("mouth", "back-face")


def gauge_vectors(mesh: Mesh) -> Floats:
    """Two rows whose products with the displacements are the full mouth opening and the back-face strain.

    The mouth is at the front face, or at the centre of an M(T). The strain is along the load, on the
    crack plane, at the edge that the crack grows towards.
    """
    x, y = mesh.nodes.T
    tolerance = 1e-9 * np.ptp(x)
    vectors = np.zeros((2, mesh.nodes.size))
    mouth = np.flatnonzero(x < x.min() + tolerance)
    vectors[0, 2 * mouth[np.argmin(y[mouth])] + 1] = 2.0
    back = np.flatnonzero(x > x.max() - tolerance)
    near, far = back[np.argsort(y[back])[1:3]]
    # v is odd in y, so two nodes give its slope at y = 0 to fourth order.
    spread = y[far] ** 2 - y[near] ** 2
    vectors[1, 2 * near + 1] = y[far] ** 2 / (y[near] * spread)
    vectors[1, 2 * far + 1] = -(y[near] ** 2) / (y[far] * spread)
    return vectors
