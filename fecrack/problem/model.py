"""The choice of model, and its numerical settings."""

from dataclasses import dataclass

from fecrack.problem.fields import Spec, choice, quantity, whole
from fecrack.problem.units import LENGTH

DEFAULT_ELEMENTS_PER_ZONE = 20.0


@dataclass(frozen=True)
class Model(Spec):
    """How a case is solved.

    The tip element is `element_size` long throughout, or no longer than r_p/`elements_per_zone`.
    `release` is the load at which the tip node is let go; `extra_cycles` are applied between
    releases; `steps` is the number of load steps in a half cycle. The "plain" `path` never coarsens
    the wake and refactorises the whole body: it is the slow check on the "tuned" one. Fields are
    kept at `snapshots` evenly spaced crack lengths, the last at the end of the run.
    """

    type: str = choice(("fe",), "fe")
    state: str = choice(("plane-stress", "plane-strain"), "plane-stress")
    release: str = choice(("max", "min"), "max")
    element_size: float | None = quantity(LENGTH, above=0)
    elements_per_zone: float | None = quantity(at_least=1, at_most=5000)
    extra_cycles: int = whole(0, at_least=0, at_most=100)
    steps: int = whole(6, at_least=1, at_most=1000)
    path: str = choice(("tuned", "plain"), "tuned")
    snapshots: int = whole(8, at_least=1, at_most=1000)

    @property
    def plane_strain(self) -> bool:
        """Whether the through-thickness strain, not the stress, is zero."""
        return self.state == "plane-strain"

    def _check(self) -> None:
        self._at_most_one("element_size", "elements_per_zone")
        if not self._given("element_size", "elements_per_zone"):
            self._set("elements_per_zone", DEFAULT_ELEMENTS_PER_ZONE)
