"""The M(T): a plate with a centre crack, which may start from an open hole."""

import math
from dataclasses import dataclass

from fecrack.errors import InputError
from fecrack.problem.geometries.base import NOTCH_HEIGHT, Geometry, Shape

_STANDARD = Shape(0.0, 0.5, 1.0, notch_height=NOTCH_HEIGHT)
# As parts of W: the shortest crack from a centre hole, and the limits of its diameter.
_SHORTEST_FROM_HOLE, _SMALLEST_HOLE, _LARGEST_HOLE = 2e-5, 5e-4, 0.8


@dataclass(frozen=True)
class Middle(Geometry):
    """Pulled evenly at its ends. A quarter of it is modelled."""

    name = "M(T)"
    mirrored = True

    centre_hole: float | None

    def default_shape(self) -> Shape:
        shape = _STANDARD.scaled(self.width)
        # What lies beyond the hole is a crack, unless it is given a height.
        return shape.changed(mouth=self.centre_hole / 2, notch_height=0.0) if self.centre_hole else shape

    @property
    def pushing(self) -> str:
        return "the ends are pushed evenly, and the plate is kept from buckling"

    @property
    def stress_area(self) -> float:
        return self.width * self.thickness

    @property
    def shortest_crack(self) -> float:
        return self.shape.mouth + _SHORTEST_FROM_HOLE * self.width if self.centre_hole else super().shortest_crack

    @property
    def has_handbook_k(self) -> bool:
        return self.shape.half_height >= 0.75 * self.width and not self.centre_hole

    def handbook_factor(self, depth: float) -> float:
        """E647's."""
        return math.sqrt(math.pi * depth / 2 / math.cos(math.pi * depth / 2))

    def limit_force(self, crack_length: float, flow_stress: float) -> float:
        return 2 * (self.shape.back - crack_length) * self.thickness * flow_stress

    def net_stress(self, force: float, root: float) -> float:
        return force / (self.thickness * (self.shape.back - root)) / 2

    def check(self) -> None:
        if self.centre_hole:
            self._check_hole(self.centre_hole)
        super().check()

    def _check_hole(self, diameter: float) -> None:
        smallest, largest = _SMALLEST_HOLE * self.width, min(_LARGEST_HOLE * self.width, self.shape.half_height)
        if not smallest * (1 - 1e-6) <= diameter <= largest * (1 + 1e-6):
            raise InputError("centre_hole", f"is {diameter:g} mm; the diameter must lie between {smallest:g} and "
                             f"{largest:g} mm at this width and height")  # fmt: skip
        if self.notch < self.shortest_crack:
            raise InputError("notch", f"is {self.notch:g} mm, but is measured from the centre, so it must exceed the "
                             f"hole's radius of {diameter / 2:g} mm; give the radius plus the depth of the crack, at "
                             f"least {self.shortest_crack:.8g} mm in all")  # fmt: skip
