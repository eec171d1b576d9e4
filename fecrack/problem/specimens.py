"""The E647 specimens: their shapes, handbook K and limit loads.

x runs along the crack and equals the crack length at the tip: it starts at the centre of an M(T),
the load line of a C(T) and the front edge of an ESE(T). y is the distance from the crack plane.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.problem.fields import Spec, choice, quantity
from fecrack.reading.units import LENGTH, ROOT_MM_PER_ROOT_M

#: A crack may cross at most this part of the section.
DEEPEST_CRACK = 0.95
#: The part of W, behind the starting tip, that is a sharp slit and not machined notch.
SLIT = 1 / 16
_SHORTEST_CRACK = 1e-4
_SHORTEST_SLOT = 0.0175
# As parts of W: the shortest crack from a centre hole, and the limits of its diameter.
_SHORTEST_FROM_HOLE, _SMALLEST_HOLE, _LARGEST_HOLE = 2e-5, 5e-4, 0.8
_TALLEST = 20.0
_THINNEST_WALL = 0.01
#: Half height, as a part of W, of the strip along the crack path that holes must stay out of.
BAND_HEIGHT = 0.1
#: Assumed: a machined notch ends in a point of 60°, so each face slopes by this much.
NOTCH_TAPER = math.tan(math.radians(30))


class Shape(NamedTuple):
    """Dimensions of a specimen, in the coordinates of this module. The crack's faces start at its `mouth`."""

    mouth: float
    back: float
    half_height: float
    hole_x: float = 0.0
    hole_y: float = 0.0
    hole_diameter: float = 0.0
    notch_height: float = 0.0

    @property
    def front(self) -> float:
        """Another name for `mouth`, which users' programs may hold."""
        return self.mouth


_STANDARD = {
    "M(T)": Shape(0.0, 0.5, 1.0, notch_height=0.02),
    "C(T)": Shape(-0.25, 1.0, 0.6, 0.0, 0.275, 0.25, 0.02),
    "ESE(T)": Shape(0.0, 1.0, 1.85, 0.2, 1.5, 0.2, 0.02),
}
_PINNED_KEYS = ("hole_diameter", "hole_offset", "hole_inset")


@dataclass(frozen=True)
class Specimen(Spec):
    """A specimen and its starting crack. Dimensions left out take the standard proportions.

    `width` is E647's W, the full width of an M(T). `notch` is the starting crack length (half of it
    in an M(T)), which has no wake. A pin hole's centre lies `hole_offset` from the crack plane and
    `hole_inset` from the front edge. `notch_height` is the full height of the machined slot.
    `centre_hole` is the diameter of an open hole in an M(T), whose `notch` is still measured from the centre.
    """

    type: str = choice(tuple(_STANDARD), required=True)
    width: float = quantity(LENGTH, required=True, above=0)
    notch: float = quantity(LENGTH, required=True)
    thickness: float = quantity(LENGTH, 1.0, above=0)
    height: float | None = quantity(LENGTH, above=0)
    hole_diameter: float | None = quantity(LENGTH, above=0)
    hole_offset: float | None = quantity(LENGTH, above=0)
    hole_inset: float | None = quantity(LENGTH, above=0)
    notch_height: float | None = quantity(LENGTH, at_least=0)
    centre_hole: float | None = quantity(LENGTH, above=0)

    @property
    def pinned(self) -> bool:
        """Whether it is loaded through pins, as a C(T) or ESE(T) is."""
        return self.type != "M(T)"

    @property
    def mirrored(self) -> bool:
        """Whether the crack has two tips, so that x = 0 is a plane of symmetry."""
        return self.type == "M(T)"

    @property
    def stress_area(self) -> float | None:
        """The force that makes a remote stress of 1 MPa, if the specimen has one."""
        return None if self.pinned else self.width * self.thickness

    @property
    def pushing(self) -> str:
        """How the grips are taken to apply a compressive load."""
        if self.pinned:
            return "the pins' pressure is reversed where it acts, as by tight pins with no backlash"
        return "the ends are pushed evenly, and the plate is kept from buckling"

    def notch_gap(self, x: Floats) -> Floats:
        """How far one face of the machined notch stands off the crack plane, before any load."""
        return np.clip((self.notch * (1 - 1e-12) - x) * NOTCH_TAPER, 0.0, self.shape.notch_height / 2)

    @property
    def thickness_is_stated(self) -> bool:
        """Whether it is the real one, and not the default that only scales forces."""
        return "thickness" in self._stated

    @cached_property
    def shape(self) -> Shape:
        """The dimensions of the modelled part, with the standard ones filled in."""
        shape = self._standard_shape()
        if self.hole_inset is not None and self.type == "C(T)":
            shape = shape._replace(mouth=-self.hole_inset)
        elif self.hole_inset is not None:
            shape = shape._replace(hole_x=self.hole_inset)
        if self.centre_hole:
            # What lies beyond the hole is a crack, unless it is given a height.
            shape = shape._replace(notch_height=0.0)
        changes = {
            "mouth": self.hole_radius or None,
            "half_height": self.height and self.height / 2,
            "hole_y": self.hole_offset,
            "hole_diameter": self.hole_diameter,
            "notch_height": self.notch_height,
        }
        return shape._replace(**{name: value for name, value in changes.items() if value is not None})

    def _standard_shape(self) -> Shape:
        return Shape(*(self.width * part for part in _STANDARD[self.type]))

    @property
    def hole_radius(self) -> float:
        """That of the `centre_hole`, or 0."""
        return (self.centre_hole or 0.0) / 2

    @property
    def notch_root(self) -> float:
        """Where a new crack would start: at the edge of a centre hole, or else at the tip of the `notch`."""
        return self.hole_radius or self.notch

    @property
    def shortest_crack(self) -> float:
        """The shortest crack that fecrack will model."""
        if self.centre_hole:
            return self.shape.mouth + _SHORTEST_FROM_HOLE * self.width
        past_slot = self.shape.mouth + (SLIT + _SHORTEST_SLOT) * self.width if self.pinned else 0.0
        return max(_SHORTEST_CRACK * self.width, past_slot)

    @property
    def longest_crack(self) -> float:
        """The longest crack that fecrack will model."""
        return DEEPEST_CRACK * self.shape.back

    @property
    def has_handbook_k(self) -> bool:
        """Whether E647's expression for K holds for this shape and every crack from the notch on."""
        shape, standard = self.shape, self._standard_shape()
        if not self.pinned:
            return shape.half_height >= 0.75 * self.width and not self.centre_hole
        if self.type == "C(T)" and self.notch < 0.2 * self.width * (1 - 1e-9):
            return False
        return all(math.isclose(*pair, rel_tol=1e-3) for pair in zip(shape[:-1], standard[:-1], strict=True))

    def handbook_k(self, crack_length: float) -> float:
        """K in MPa√m for a force of 1 N, by E647's expression for the standard shape."""
        x = crack_length / self.shape.back
        if self.type == "M(T)":
            factor = math.sqrt(math.pi * x / 2 / math.cos(math.pi * x / 2))
        elif self.type == "C(T)":
            factor = (2 + x) * (0.886 + 4.64 * x - 13.32 * x**2 + 14.72 * x**3 - 5.6 * x**4) / (1 - x) ** 1.5
        else:
            series = 3.97 - 10.88 * x + 26.25 * x**2 - 38.9 * x**3 + 30.15 * x**4 - 9.27 * x**5
            factor = math.sqrt(x) * (1.4 + x) * series / (1 - x) ** 1.5
        return factor / (self.thickness * math.sqrt(self.width) * ROOT_MM_PER_ROOT_M)

    def limit_force(self, crack_length: float, flow_stress: float) -> float:
        """The force that yields the whole ligament, in tension plus the bending of an offset pin."""
        shape = self.shape
        ligament = shape.back - crack_length
        if not self.pinned:
            return 2 * ligament * self.thickness * flow_stress
        lever = abs(self._lever(crack_length))
        return ligament * self.thickness * flow_stress * (math.hypot(lever, 1) - lever)

    def net_stress(self, force: float) -> float:
        """The nominal stress at the `notch_root`: tension on the net section, plus the bending of an offset pin."""
        tension = force / (self.thickness * (self.shape.back - self.notch_root))
        return tension * (1 + 3 * abs(self._lever(self.notch_root))) if self.pinned else tension / 2

    def _lever(self, crack_length: float) -> float:
        """From the pins to the middle of the ligament, in halves of that ligament."""
        half = (self.shape.back - crack_length) / 2
        return (crack_length + half - self.shape.hole_x) / half

    def _check(self) -> None:
        if self.centre_hole:
            self._check_centre_hole(self.centre_hole)
        if self.notch <= 0 and self.type == "C(T)":
            raise InputError("notch", f"{self.notch:g} mm stops short of the load line, from which a C(T)'s "
                             "crack is measured; E647 asks for at least 0.2 of the width")  # fmt: skip
        shortest = self.shortest_crack
        if self.notch < shortest:
            raise InputError("notch", f"is {self.notch:g} mm; it must be at least {shortest:g} mm at this width")
        if self.notch >= self.longest_crack:
            half = "" if self.pinned else " (notch is the half length, width the full width)"
            raise InputError("notch", f"{self.notch:g} mm leaves no ligament; keep it below "
                             f"{self.longest_crack:g} mm{half}")  # fmt: skip
        if not 0.25 <= 2 * self.shape.half_height / self.width <= _TALLEST:
            raise InputError("height", f"must lie between 0.25 and {_TALLEST:g} times the width")
        if self.shape.notch_height > self.width / 16:
            raise InputError("notch_height", f"must be at most W/16, {self.width / 16:g} mm")
        if self.pinned:
            self._check_pin_hole()
        elif given := self._given(*_PINNED_KEYS):
            mend = "for an open hole, use centre_hole" if given[0] == "hole_diameter" else "remove this key"
            raise InputError(given[0], f"an M(T) has no pin holes; {mend}")

    def _check_centre_hole(self, diameter: float) -> None:
        if self.pinned:
            raise InputError("centre_hole", f"only an M(T) has one; remove this key, or use hole_diameter for the "
                             f"pin holes of a {self.type}")  # fmt: skip
        smallest, largest = _SMALLEST_HOLE * self.width, min(_LARGEST_HOLE * self.width, self.shape.half_height)
        if not smallest * (1 - 1e-6) <= diameter <= largest * (1 + 1e-6):
            raise InputError("centre_hole", f"is {diameter:g} mm; the diameter must lie between {smallest:g} and "
                             f"{largest:g} mm at this width and height")  # fmt: skip
        if self.notch < self.shortest_crack:
            raise InputError("notch", f"is {self.notch:g} mm, but is measured from the centre, so it must exceed the "
                             f"hole's radius of {diameter / 2:g} mm; give the radius plus the depth of the crack, at "
                             f"least {self.shortest_crack:.8g} mm in all")  # fmt: skip

    def _check_pin_hole(self) -> None:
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
                field = (self._given(*keys, "hole_diameter") or ["hole_diameter"])[0]
                raise InputError(field, f"the pin hole runs into the {obstacle}; change "
                                 f"{' or '.join(keys)}, or make hole_diameter smaller, to gain "
                                 f"{clearance - room:.3g} mm")  # fmt: skip
        if shape.hole_diameter < self.width / 50:
            raise InputError("hole_diameter", f"must be at least W/50, {self.width / 50:g} mm")
