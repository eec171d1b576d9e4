"""What every kind of specimen must say of itself.

x runs along the crack and equals the crack length at the tip: it starts at the centre of an M(T),
the load line of a C(T) and the front edge of the others. y is the distance from the crack plane.
"""

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from fecrack.errors import InputError

#: A crack may cross at most this part of the section.
DEEPEST_CRACK = 0.95
#: Assumed: the height of a machined notch, as a part of W.
NOTCH_HEIGHT = 0.02
#: The greatest height, as a multiple of W.
TALLEST = 20.0
_SHORTEST_CRACK = 1e-4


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

    def scaled(self, width: float) -> "Shape":
        """These proportions, at this width."""
        return Shape(*(width * part for part in self))

    def changed(self, **changes: float | None) -> "Shape":
        """The same, but for those of the dimensions that are not None."""
        return self._replace(**{name: value for name, value in changes.items() if value is not None})


class Roller(NamedTuple):
    """An even pressure on the face at `x`, from y = `low` to `high`. Along x it sums to this `share` of the force."""

    x: float
    low: float
    high: float
    share: float


@dataclass(frozen=True)
class Geometry(ABC):
    """A kind of specimen. Its fields are the keys of `Specimen` that it takes, and None where they were left out."""

    name: ClassVar[str]
    #: Loaded through pin holes, so that gmsh meshes all but a band along the crack.
    pinned: ClassVar[bool] = False
    #: The crack has two tips, so that x = 0 is a plane of symmetry.
    mirrored: ClassVar[bool] = False

    width: float
    notch: float
    thickness: float
    height: float | None
    notch_height: float | None

    @classmethod
    def key_names(cls) -> list[str]:
        """The keys of `Specimen` that this kind takes, besides its type."""
        return [field.name for field in dataclasses.fields(cls)]

    @abstractmethod
    def default_shape(self) -> Shape:
        """The shape that it has unless its height, or that of its notch, is given."""

    @property
    @abstractmethod
    def pushing(self) -> str:
        """How the grips are taken to apply a compressive load."""

    @property
    @abstractmethod
    def has_handbook_k(self) -> bool:
        """Whether `handbook_factor` holds within 1% for this shape and every crack from the notch on."""

    @abstractmethod
    def handbook_factor(self, depth: float) -> float:
        """K·B·√W/P for the standard shape, with a crack that has crossed this part of the section."""

    @abstractmethod
    def limit_force(self, crack_length: float, flow_stress: float) -> float:
        """The force that yields the whole ligament."""

    @abstractmethod
    def net_stress(self, force: float, root: float) -> float:
        """The nominal stress at the `root` of a notch, on the section that it leaves."""

    @cached_property
    def shape(self) -> Shape:
        """The dimensions of the modelled part, with the standard ones filled in."""
        height = self.modelled_height
        return self.default_shape().changed(half_height=height and height / 2, notch_height=self.notch_height)

    @property
    def modelled_height(self) -> float | None:
        """The full height of the part that deforms, if a key gives it."""
        return self.height

    @property
    def rollers(self) -> tuple[Roller, ...]:
        """Those on the half that has y ≥ 0. With neither rollers nor pins, the ends are pulled."""
        return ()

    @property
    def clamped(self) -> bool:
        """Whether the ends are rigid, and cannot turn."""
        return False

    @property
    def stress_area(self) -> float | None:
        """The force that makes a remote stress of 1 MPa, if the specimen has one."""
        return None

    @property
    def shortest_crack(self) -> float:
        """The shortest crack that fecrack will model."""
        return _SHORTEST_CRACK * self.width

    @property
    def longest_crack(self) -> float:
        """The longest crack that fecrack will model."""
        return DEEPEST_CRACK * self.shape.back

    def resolved_dimensions(self) -> dict[str, float]:
        """The values that the optional keys take, whether or not they were given."""
        return {"height": 2 * self.shape.half_height, "notch_height": self.shape.notch_height}

    def check(self) -> None:
        """Refuse dimensions that contradict each other."""
        shortest = self.shortest_crack
        if self.notch < shortest:
            raise InputError("notch", f"is {self.notch:g} mm; it must be at least {shortest:g} mm at this width")
        if self.notch >= self.longest_crack:
            half = " (notch is the half length, width the full width)" if self.mirrored else ""
            raise InputError("notch", f"{self.notch:g} mm leaves no ligament; keep it below "
                             f"{self.longest_crack:g} mm{half}")  # fmt: skip
        if not 0.25 <= 2 * self.shape.half_height / self.width <= TALLEST:
            raise InputError("height", f"must lie between 0.25 and {TALLEST:g} times the width")
        if self.shape.notch_height > self.width / 16:
            raise InputError("notch_height", f"must be at most W/16, {self.width / 16:g} mm")


class Ligament(NamedTuple):
    """The section from a crack's `tip` to the `back` face, pulled by a force that acts along x = `load_line`."""

    tip: float
    back: float
    thickness: float
    load_line: float

    def limit_force(self, flow_stress: float) -> float:
        """The force that yields all of it, in tension plus bending."""
        return (self.back - self.tip) * self.thickness * flow_stress * (math.hypot(self._lever, 1) - self._lever)

    def stress(self, force: float) -> float:
        """The greatest stress on it, by beam theory."""
        return force / (self.thickness * (self.back - self.tip)) * (1 + 3 * self._lever)

    @property
    def _lever(self) -> float:
        """From the load line to its middle, in halves of its length."""
        half = (self.back - self.tip) / 2
        return abs((self.tip + half - self.load_line) / half)
