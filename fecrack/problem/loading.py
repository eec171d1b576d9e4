"""Load stages, as a user states them. `schedule` turns them into forces along the crack."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.problem.fields import Spec, choice, column_name, file_name, key, pick, quantity
from fecrack.problem.patterns import Pattern
from fecrack.problem.rows import Rows
from fecrack.reading.sequences import check_cycles, read_sequence
from fecrack.reading.units import FORCE, GRADIENT, INTENSITY, LENGTH, RATE, STRESS

LEVEL_KEYS = ("max_stress", "max_force", "max_k", "delta_k")
END_KEYS = ("until", "until_delta_k", "until_rate")
#: A lower R is more likely a slip than a test.
LOWEST_RATIO = -100


@dataclass(frozen=True, kw_only=True)
class Stage(Spec):
    """One part of a load history."""

    type: ClassVar[str]
    #: Whether `ratio` is the R of all its cycles.
    has_one_ratio: ClassVar[bool] = False

    @property
    def sheds(self) -> bool:
        """Whether it lowers ΔK as the crack grows, as a threshold test does."""
        return isinstance(self, Shed | ConstantKmax) and self.gradient < 0

    def to_dict(self, *, defaults: bool = True) -> dict[str, Any]:
        return {"type": self.type, **super().to_dict(defaults=defaults)}


@dataclass(frozen=True, kw_only=True)
class GrowthStage(Stage):
    """A stage that lasts until a crack length, a ΔK or a growth rate is reached.

    Its level applies where it starts. A level or `ratio` left out carries over from the stage before.
    """

    exclusive = (LEVEL_KEYS, END_KEYS)
    has_one_ratio = True

    max_stress: float | None = quantity(STRESS, above=0)
    max_force: float | None = quantity(FORCE, above=0)
    max_k: float | None = quantity(INTENSITY, above=0)
    delta_k: float | None = quantity(INTENSITY, above=0)
    ratio: float | None = quantity(at_least=LOWEST_RATIO, below=1)
    until: float | None = quantity(LENGTH, above=0)
    until_delta_k: float | None = quantity(INTENSITY, above=0)
    until_rate: float | None = quantity(RATE, above=0)

    @property
    def level_key(self) -> str | None:
        """The key that sets this stage's level, if one does."""
        return next(iter(self._given(*LEVEL_KEYS)), None)

    @property
    def end_key(self) -> str:
        """The key that ends this stage."""
        return self._given(*END_KEYS)[0]

    def _check(self) -> None:
        if not self._given(*END_KEYS):
            raise InputError("until", "is missing; end the stage with until (a crack length), until_delta_k or "
                             "until_rate")  # fmt: skip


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
            raise InputError(self.end_key, "ΔK does not change in a constant-k stage; end it with until")


@dataclass(frozen=True, kw_only=True)
class Shed(GrowthStage):
    """E647's K = K0·exp(gradient·(a − a0)) at constant R: a shed if `gradient` < 0, a rise if > 0.

    With a `step`, the force is set to that curve every `step` of crack growth, and held in between.
    """

    type = "shed"
    gradient: float = quantity(GRADIENT, required=True)
    step: float | None = quantity(LENGTH, above=0)


@dataclass(frozen=True, kw_only=True)
class ConstantKmax(GrowthStage):
    """Kmax is held while Kmin rises from `ratio`, so that ΔK = ΔK0·exp(gradient·(a − a0))."""

    type = "constant-kmax"
    gradient: float = quantity(GRADIENT, required=True, below=0)


@dataclass(frozen=True, kw_only=True)
class RisingSteps(GrowthStage):
    """Constant amplitude at constant R, with the force raised by `factor` whenever the crack has arrested."""

    type = "rising-steps"
    factor: float = quantity(default=1.1, at_least=1.001, at_most=3)

    def _check(self) -> None:
        super()._check()
        if self.until is None:
            raise InputError(self.end_key, "cannot end steps whose loads are not known beforehand; use until")


@dataclass(frozen=True, kw_only=True)
class Block(GrowthStage):
    """Rows of `cycles`, each [max, min, count], repeated and scaled so that the highest max is the level.

    `hold` says whether that level stays at one "force" or at one "k".
    """

    type = "block"
    has_one_ratio = False
    cycles: Rows = key(lambda value, name: Rows.parse(value, name, "[max, min, count]", (3,)), required=True)
    hold: str = choice(("force", "k"), "force")

    def counted_cycles(self) -> Floats:
        """One repeat by E1049's rainflow counting: rows of (max, min, count), the largest range first."""
        pattern = Pattern.of(self.cycles.values, scaled=False)
        pairs, rows = np.unique(np.column_stack([pattern.peak, pattern.counted_valley]), axis=0, return_inverse=True)
        counted = np.column_stack([pairs, np.bincount(rows.ravel(), pattern.repeats)])
        return counted[np.argsort(pairs[:, 1] - pairs[:, 0], kind="stable")]

    def _check(self) -> None:
        for name in self._given("ratio", "delta_k", "until_delta_k", "until_rate"):
            raise InputError(name, f"has no single value in a {self.type}; give a maximum level, and until")
        super()._check()
        check_cycles(self.cycles.values, lambda problem, row: InputError(f"cycles[{row + 1}]", problem))


@dataclass(frozen=True, kw_only=True)
class Sequence(Block):
    """A block read from a `file` of turning points, or of levels and their counts.

    Its columns are found by their headings, unless named by the keys that end in `_column`.
    """

    type = "sequence"
    file: str = file_name(required=True)
    sheet: str | None = column_name()
    load_column: str | None = column_name()
    max_column: str | None = column_name()
    min_column: str | None = column_name()
    ratio_column: str | None = column_name()
    mean_column: str | None = column_name()
    amplitude_column: str | None = column_name()
    range_column: str | None = column_name()
    count_column: str | None = column_name()

    def _fill(self) -> None:
        if self.cycles is None:
            if self.file is None:
                raise InputError("file", "is missing; add the path of the sequence")
            cycles, reading = read_sequence(str(self.file), self._choices())
            self._set("cycles", Rows(cycles))
            self.note_reading(reading)


@dataclass(frozen=True, kw_only=True)
class SingleCycle(Stage):
    """One cycle that interrupts the running load."""


@dataclass(frozen=True, kw_only=True)
class Overload(SingleCycle):
    """One cycle whose maximum is `factor` times the current one."""

    type = "overload"
    factor: float = quantity(required=True, at_least=1)


@dataclass(frozen=True, kw_only=True)
class Underload(SingleCycle):
    """One cycle whose minimum is `ratio` times the current maximum."""

    type = "underload"
    ratio: float = quantity(required=True, below=1)


@dataclass(frozen=True, kw_only=True)
class CompressionPrecrack(Stage):
    """Cycles between two K, neither above zero, until the crack stops or reaches `until`.

    They are those of the open notch, and the forces that give them are held.
    """

    type = "compression-precrack"
    min_k: float = quantity(INTENSITY, required=True, below=0)
    max_k: float = quantity(INTENSITY, 0.0, at_most=0)
    until: float | None = quantity(LENGTH, above=0)

    def _check(self) -> None:
        if self.min_k >= self.max_k:
            raise InputError("min_k", f"must be the more compressive of the two, below max_k = {self.max_k:g} MPa√m")


_KINDS = Constant, ConstantK, Shed, ConstantKmax, RisingSteps, Block, Sequence, Overload, Underload, CompressionPrecrack
STAGES: dict[str, type[Stage]] = {kind.type: kind for kind in _KINDS}


def stage_from_keys(**keys: Any) -> Stage:
    """The stage that one [[load]] table describes."""
    if "type" not in keys:
        raise InputError("type", f"is missing; add one of {', '.join(STAGES)}")
    return STAGES[pick(keys.pop("type"), "type", tuple(STAGES))](**keys)
