"""The C(T), or compact specimen."""

from fecrack.errors import InputError
from fecrack.problem.geometries.base import NOTCH_HEIGHT, Shape
from fecrack.problem.geometries.pinned import Pinned


class Compact(Pinned):
    """Its width and its crack are measured from the load line."""

    name = "C(T)"
    standard = Shape(-0.25, 1.0, 0.6, 0.0, 0.275, 0.25, NOTCH_HEIGHT)

    def with_inset(self, shape: Shape, inset: float) -> Shape:
        return shape.changed(mouth=-inset)

    @property
    def has_handbook_k(self) -> bool:
        return self.notch >= 0.2 * self.width * (1 - 1e-9) and super().has_handbook_k

    def handbook_factor(self, depth: float) -> float:
        """E647's."""
        x = depth
        return (2 + x) * (0.886 + 4.64 * x - 13.32 * x**2 + 14.72 * x**3 - 5.6 * x**4) / (1 - x) ** 1.5

    def check(self) -> None:
        if self.notch <= 0:
            raise InputError("notch", f"{self.notch:g} mm stops short of the load line, from which a C(T)'s "
                             "crack is measured; E647 asks for at least 0.2 of the width")  # fmt: skip
        super().check()
