"""Load stages, as a user states them. `schedule` turns them into forces along the crack."""

from dataclasses import dataclass
from typing import Any, ClassVar

from fecrack.errors import InputError
from fecrack.problem.fields import Spec, pick, quantity
from fecrack.problem.units import FORCE, GRADIENT, INTENSITY, LENGTH, STRESS

LEVEL_KEYS = ("max_stress", "max_force", "max_k", "delta_k")


@dataclass(frozen=True, kw_only=True)
class Stage(Spec):
    """One part of a load history."""

    type: ClassVar[str]

    def to_dict(self, *, defaults: bool = True) -> dict[str, Any]:
        return {"type": self.type, **super().to_dict(defaults=defaults)}


@dataclass(frozen=True, kw_only=True)
class GrowthStage(Stage):
    """A stage that lasts until a crack length or a ΔK is reached.

    Its level applies where it starts. A level or `ratio` left out carries over from the stage before.
    """

    max_stress: float | None = quantity(STRESS, above=0)
    max_force: float | None = quantity(FORCE, above=0)
    max_k: float | None = quantity(INTENSITY, above=0)
    delta_k: float | None = quantity(INTENSITY, above=0)
    ratio: float | None = quantity(at_least=-1, below=1)
    until: float | None = quantity(LENGTH, above=0)
    until_delta_k: float | None = quantity(INTENSITY, above=0)

    @property
    def level_key(self) -> str | None:
        """The key that sets this stage's level, if one does."""
        return next(iter(self._given(*LEVEL_KEYS)), None)

    @property
    def end_key(self) -> str:
        """The key that ends this stage."""
        return "until" if self.until is not None else "until_delta_k"

    def _check(self) -> None:
        self._at_most_one(*LEVEL_KEYS)
        self._at_most_one("until", "until_delta_k")
        if not self._given("until", "until_delta_k"):
            raise InputError("until", "is missing; end the stage with until (a crack length) or until_delta_k")


@dataclass(frozen=True, kw_only=True)
class Constant(GrowthStage):
    """Constant load amplitude: K rises as the crack grows."""

    type = "constant"


@dataclass(frozen=True, kw_only=True)
class ConstantK(GrowthStage):
    """Constant Kmax and Kmin."""

    type = "constant-k"

    def _check(self) -> None:
        super()._check()
        if self.until is None:
            raise InputError("until_delta_k", "ΔK does not change in a constant-k stage; end it with until")


@dataclass(frozen=True, kw_only=True)
class Shed(GrowthStage):
    """E647's K = K0·exp(gradient·(a − a0)) at constant R: a shed if `gradient` < 0, a rise if > 0."""

    type = "shed"
    gradient: float = quantity(GRADIENT, required=True)


@dataclass(frozen=True, kw_only=True)
class Overload(Stage):
    """One cycle whose maximum is `factor` times the current one."""

    type = "overload"
    factor: float = quantity(required=True, at_least=1)


@dataclass(frozen=True, kw_only=True)
class Underload(Stage):
    """One cycle whose minimum is `ratio` times the current maximum."""

    type = "underload"
    ratio: float = quantity(required=True, below=1)


STAGES: dict[str, type[Stage]] = {kind.type: kind for kind in (Constant, ConstantK, Shed, Overload, Underload)}


def stage_from_keys(**keys: Any) -> Stage:
    """The stage that one [[load]] table describes."""
    if "type" not in keys:
        raise InputError("type", f"is missing; add one of {', '.join(STAGES)}")
    return STAGES[pick(keys.pop("type"), "type", tuple(STAGES))](**keys)
