"""What the specimens that are loaded through pins share."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from fecrack.errors import InputError
from fecrack.problem.geometries.base import Geometry, Ligament, Shape

#: The part of W, behind the starting tip, that is a sharp slit and not machined notch.
SLIT = 1 / 16
#: Half height, as a part of W, of the strip along the crack path that holes must stay out of.
BAND_HEIGHT = 0.1
_SHORTEST_SLOT = 0.0175
_THINNEST_WALL = 0.01


@dataclass(frozen=True)
class Pinned(Geometry):
    """A rectangle with a machined slot, and a pin hole on either side of it. `standard` has its proportions."""

    standard: ClassVar[Shape]
    pinned = True

    hole_diameter: float | None
    hole_offset: float | None
    hole_inset: float | None

    @abstractmethod
    def with_inset(self, shape: Shape, inset: float) -> Shape:
        """The shape with its pins this far from the front edge."""

    def default_shape(self) -> Shape:
        shape = self.standard.scaled(self.width).changed(hole_y=self.hole_offset, hole_diameter=self.hole_diameter)
        return shape if self.hole_inset is None else self.with_inset(shape, self.hole_inset)

    @property
    def pushing(self) -> str:
        return "the pins' pressure is reversed where it acts, as by tight pins with no backlash"

    @property
    def shortest_crack(self) -> float:
        return max(super().shortest_crack, self.shape.mouth + (SLIT + _SHORTEST_SLOT) * self.width)

    @property
    def has_handbook_k(self) -> bool:
        standard = self.standard.scaled(self.width).changed(notch_height=self.shape.notch_height)
        return all(math.isclose(*pair, rel_tol=1e-3) for pair in zip(self.shape, standard, strict=True))

    def limit_force(self, crack_length: float, flow_stress: float) -> float:
        return self._ligament(crack_length).limit_force(flow_stress)

    def net_stress(self, force: float, root: float) -> float:
        return self._ligament(root).stress(force)

    def _ligament(self, tip: float) -> Ligament:
        return Ligament(tip, self.shape.back, self.thickness, self.shape.hole_x)

    def resolved_dimensions(self) -> dict[str, float]:
        shape = self.shape
        return super().resolved_dimensions() | {
            "hole_diameter": shape.hole_diameter,
            "hole_offset": shape.hole_y,
            "hole_inset": shape.hole_x - shape.mouth,
        }

    def check(self) -> None:
        super().check()
        shape = self.shape
        if 0 < shape.notch_height < self.width / 1000:
            raise InputError("notch_height", "is too thin to mesh; give 0 for a sharp slit, or at least W/1000")
        if shape.hole_x - shape.mouth > self.width:
            raise InputError("hole_inset", "must be less than the width")
        clearance = shape.hole_diameter / 2 + _THINNEST_WALL * self.width
        for room, obstacle, keys in (
            (shape.hole_x - shape.mouth, "front edge", ("hole_inset",)),
            (shape.back - shape.hole_x, "back edge", ("hole_inset",)),
            (shape.half_height - shape.hole_y, "top edge", ("hole_offset", "height")),
            (shape.hole_y - BAND_HEIGHT * self.width, "strip of 0.1 W along the crack", ("hole_offset",)),
        ):
            if room < clearance:
                field = next((key for key in keys if getattr(self, key) is not None), "hole_diameter")
                raise InputError(field, f"the pin hole runs into the {obstacle}; change "
                                 f"{' or '.join(keys)}, or make hole_diameter smaller, to gain "
                                 f"{clearance - room:.3g} mm")  # fmt: skip
        if shape.hole_diameter < self.width / 50:
            raise InputError("hole_diameter", f"must be at least W/50, {self.width / 50:g} mm")
