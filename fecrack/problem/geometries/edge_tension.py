"""The SEN(T): an edge-cracked strip that is pulled along its centre line."""

import math
from dataclasses import dataclass

from fecrack.errors import InputError
from fecrack.problem.geometries.base import NOTCH_HEIGHT, TALLEST, Geometry, Ligament, Shape

# Assumed: long enough that the ends play no part.
_STANDARD = Shape(0.0, 1.0, 2.0, notch_height=NOTCH_HEIGHT)
# As multiples of W: the height from which Tada's K holds, and the least distance between clamps.
_LONG_STRIP, _SHORTEST_GRIP = 3.0, 1.0


@dataclass(frozen=True)
class EdgeTension(Geometry):
    """Its ends carry a uniform stress and are free to turn, unless they are clamped `grip_distance` apart."""

    name = "SEN(T)"

    grip_distance: float | None

    @property
    def clamped(self) -> bool:
        return self.grip_distance is not None

    def default_shape(self) -> Shape:
        return _STANDARD.scaled(self.width)

    @property
    def modelled_height(self) -> float | None:
        """What lies inside the clamps moves with them."""
        return self.grip_distance or self.height

    @property
    def pushing(self) -> str:
        if self.clamped:
            return "the clamps push without turning, and the strip is kept from buckling"
        return "the ends are pushed evenly and are free to turn, and the strip is kept from buckling"

    @property
    def stress_area(self) -> float:
        return self.width * self.thickness

    @property
    def has_handbook_k(self) -> bool:
        return not self.clamped and 2 * self.shape.half_height >= _LONG_STRIP * self.width

    def handbook_factor(self, depth: float) -> float:
        """Tada's."""
        if self.clamped:
            raise InputError("grip_distance", "has no handbook K, which is for ends that are free to turn; "
                             "fecrack.calibrate gives the computed one")  # fmt: skip
        angle = math.pi * depth / 2
        series = 0.752 + 2.02 * depth + 0.37 * (1 - math.sin(angle)) ** 3
        return math.sqrt(2 * math.tan(angle)) * series / math.cos(angle)

    def limit_force(self, crack_length: float, flow_stress: float) -> float:
        return self._ligament(crack_length).limit_force(flow_stress)

    def net_stress(self, force: float, root: float) -> float:
        return self._ligament(root).stress(force)

    def _ligament(self, tip: float) -> Ligament:
        # As a ligament yields, clamps take over its bending moment, which moves the force to its middle.
        return Ligament(tip, self.width, self.thickness, (tip + self.width) / 2 if self.clamped else self.width / 2)

    def resolved_dimensions(self) -> dict[str, float]:
        if self.grip_distance is None:
            return super().resolved_dimensions()
        clamps = {"height": self.height or self.grip_distance, "grip_distance": self.grip_distance}
        return super().resolved_dimensions() | clamps

    def check(self) -> None:
        if self.grip_distance is not None:
            shortest, longest = _SHORTEST_GRIP * self.width, TALLEST * self.width
            if not shortest <= self.grip_distance <= longest:
                raise InputError("grip_distance", f"is {self.grip_distance:g} mm; the whole distance between the "
                                 f"clamps must lie between {shortest:g} and {longest:g} mm")  # fmt: skip
            if self.height is not None and self.height < self.grip_distance:
                raise InputError("height", f"is {self.height:g} mm, too short to reach clamps "
                                 f"{self.grip_distance:g} mm apart; remove it, or shorten grip_distance")  # fmt: skip
        super().check()
