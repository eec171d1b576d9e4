"""The SEN(B): an edge-cracked bar in three- or four-point bending."""

import math
from dataclasses import dataclass

from fecrack.errors import InputError
from fecrack.problem.geometries.base import NOTCH_HEIGHT, TALLEST, Geometry, Roller, Shape

# As multiples of W. E399's span, and its least length of bar beyond each support.
_STANDARD_SPAN, _LEAST_OVERHANG = 4.0, 0.1
# Assumed: the length beyond each support, unless a height is given.
_OVERHANG = 0.25
# Closer together than this, rollers would press the bar more than they bend it.
_LEAST_ROLLER_DISTANCE = 0.5
_SHORTEST_HANDBOOK = 0.2
_SLACK = 1e-9


@dataclass(frozen=True)
class Bend(Geometry):
    """Two supports `span` apart hold the notched face. One roller, or two `inner_span` apart, press the back face."""

    name = "SEN(B)"

    span: float | None
    inner_span: float | None

    @property
    def _span(self) -> float:
        return self.span or _STANDARD_SPAN * self.width

    @property
    def _arm(self) -> float:
        """The bending moment at the crack, over the total force."""
        return (self._span - (self.inner_span or 0.0)) / 4

    def default_shape(self) -> Shape:
        half_height = self._span / 2 + _OVERHANG * self.width
        return Shape(0.0, self.width, half_height, notch_height=NOTCH_HEIGHT * self.width)

    @property
    def rollers(self) -> tuple[Roller, ...]:
        """A force on a line would sink into a body that can yield, so each is spread.

        The pressure then reaches the flow stress only under the force that makes a hinge of the notched section.
        """
        reach = self.limit_force(self.notch, 1.0) / self.thickness / 4
        outer = self._span / 2
        fitted = min(reach, self.shape.half_height - outer)
        support = Roller(0.0, outer - fitted, outer + fitted, 0.5)
        if self.inner_span is None:
            return support, Roller(self.width, 0.0, 2 * reach, -0.5)
        inner = self.inner_span / 2
        fitted = min(reach, inner, self.shape.half_height - inner)
        return support, Roller(self.width, inner - fitted, inner + fitted, -0.5)

    @property
    def pushing(self) -> str:
        return "the rollers' forces are reversed where they act, as in a fixture that holds both faces with no backlash"

    @property
    def _is_standard(self) -> bool:
        return not self.inner_span and math.isclose(self._span, _STANDARD_SPAN * self.width, rel_tol=1e-3)

    @property
    def has_handbook_k(self) -> bool:
        """A laboratory reports E399's K, though it is about 1% high. For a very short crack it would be 5%."""
        return self._is_standard and self.notch >= _SHORTEST_HANDBOOK * self.width * (1 - _SLACK)

    def handbook_factor(self, depth: float) -> float:
        """E399's."""
        if not self._is_standard:
            raise InputError("inner_span" if self.inner_span else "span", "has no handbook K, which is for three-point "
                             "bending over a span of 4 W; fecrack.calibrate gives the computed one")  # fmt: skip
        x = depth
        series = 1.99 - x * (1 - x) * (2.15 - 3.93 * x + 2.7 * x**2)
        return 6 * math.sqrt(x) * series / ((1 + 2 * x) * (1 - x) ** 1.5)

    def limit_force(self, crack_length: float, flow_stress: float) -> float:
        return flow_stress * self.thickness * (self.width - crack_length) ** 2 / 4 / self._arm

    def net_stress(self, force: float, root: float) -> float:
        return 6 * force * self._arm / (self.thickness * (self.width - root) ** 2)

    def resolved_dimensions(self) -> dict[str, float]:
        inner = {} if self.inner_span is None else {"inner_span": self.inner_span}
        return super().resolved_dimensions() | {"span": self._span} | inner

    def check(self) -> None:
        span, closest = self._span, _LEAST_ROLLER_DISTANCE * self.width
        shortest, longest = 2 * closest, (TALLEST - 2 * _OVERHANG) * self.width
        if not shortest * (1 - _SLACK) <= span <= longest:
            raise InputError("span", f"is {span:g} mm; the whole distance between the supports must lie between "
                             f"{shortest:g} and {longest:g} mm at this width")  # fmt: skip
        if self.inner_span is not None:
            widest = span - 2 * closest
            if self.inner_span > widest * (1 + _SLACK):
                raise InputError("inner_span", f"is {self.inner_span:g} mm, and must be at least W less than the span "
                                 f"of {span:g} mm; give at most {widest:g} mm, or a longer span")  # fmt: skip
            if self.inner_span < closest * (1 - _SLACK):
                raise InputError("inner_span", f"is {self.inner_span:g} mm; give at least W/2, {closest:g} mm, or "
                                 "leave it out for three-point bending")  # fmt: skip
        least = span + 2 * _LEAST_OVERHANG * self.width
        if self.height is not None and self.height < least * (1 - _SLACK):
            raise InputError("height", f"is {self.height:g} mm, but is the length of the bar, which must reach past "
                             f"supports {span:g} mm apart; give at least {least:g} mm, or a shorter span")  # fmt: skip
        super().check()
