"""The ESE(T), or eccentrically loaded single-edge specimen."""

import math

from fecrack.problem.geometries.base import NOTCH_HEIGHT, Shape
from fecrack.problem.geometries.pinned import Pinned


class Eccentric(Pinned):
    """Its width and its crack are measured from the front edge."""

    name = "ESE(T)"
    standard = Shape(0.0, 1.0, 1.85, 0.2, 1.5, 0.2, NOTCH_HEIGHT)

    def with_inset(self, shape: Shape, inset: float) -> Shape:
        return shape.changed(hole_x=inset)

    def handbook_factor(self, depth: float) -> float:
        """E647's."""
        x = depth
        series = 3.97 - 10.88 * x + 26.25 * x**2 - 38.9 * x**3 + 30.15 * x**4 - 9.27 * x**5
        return math.sqrt(x) * (1.4 + x) * series / (1 - x) ** 1.5
