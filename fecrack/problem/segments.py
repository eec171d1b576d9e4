"""One cycle of load, and one stage as it lies along the crack."""

import bisect
import math
from dataclasses import dataclass
from typing import NamedTuple

from fecrack.problem.loading import Stage
from fecrack.problem.patterns import Pattern


class Cycle(NamedTuple):
    """The loads applied with the tip at `crack_length`: down to `min_force`, then up to `max_force`.

    `k_max` is that of the applied load alone. An open crack's tip also feels `k_residual`.
    """

    stage: int
    crack_length: float
    max_force: float
    min_force: float
    k_max: float
    k_per_force: float
    k_residual: float

    @property
    def ratio(self) -> float:
        """The load ratio R, which a cycle that rises only to zero does not have."""
        return self.min_force / self.max_force if self.max_force else math.nan

    @property
    def is_compressive(self) -> bool:
        """Whether it has no tensile peak, of which a level could be a part."""
        return self.max_force <= 0

    @property
    def k_min(self) -> float:
        """The applied K at minimum load."""
        return self.min_force * self.k_per_force

    @property
    def delta_k(self) -> float:
        """The whole range, compression included."""
        return self.k_max - self.k_min if self.is_compressive else self.k_max * (1 - self.ratio)

    @property
    def k_peak(self) -> float:
        """The highest K at the tip of an open crack, which is what a toughness limits."""
        return self.k_max + self.k_residual


@dataclass(frozen=True)
class Segment:
    """One stage between two crack lengths. A single cycle has no length and keeps the running level.

    Kmax is k_start·exp(gradient·(a − start)) every `step` of growth, and the force is held in between:
    a step of 0 follows the curve, and an infinite one is a constant load. ΔK/Kmax changes likewise
    with `range_gradient`. In a `pattern`, that Kmax is the highest peak's.

    That Kmax reaches the toughness at `breaks_at`, which is then the `end`. A pattern's crack grows on from there,
    until a peak comes that is high enough. A stage that has yet to reach its `until_rate` has the furthest `end` at
    which it can, and so has a compression precrack that `stops_itself`. That one's Kmax is the size of its Kmin.

    Rising steps multiply the force by their factor at each crack length in `raises`.
    """

    stage: Stage
    start: float
    end: float
    ratio: float
    k_start: float
    gradient: float = 0.0
    step: float = 0.0
    range_gradient: float = 0.0
    pattern: Pattern | None = None
    breaks_at: float = math.inf
    until_rate: float = 0.0
    stops_itself: bool = False
    raises: tuple[float, ...] = ()

    @property
    def waits(self) -> bool:
        """Whether only the run can find where it ends."""
        return bool(self.until_rate) or self.stops_itself

    @property
    def must_break(self) -> bool:
        """Whether no crack gets past this stage."""
        return self.pattern is None and self.breaks_at < math.inf and not self.waits

    @property
    def slows(self) -> bool:
        """Whether ΔK falls along the stage."""
        return self.gradient + self.range_gradient < 0

    @property
    def is_stepped(self) -> bool:
        """Whether the force is set anew every `step`."""
        return 0 < self.step < math.inf

    def raises_before(self, crack_length: float) -> int:
        """How often the force has been raised for the advance to this crack length."""
        return bisect.bisect_right(self.raises, max(self.start, crack_length * (1 - 1e-12)))

    def step_end(self, crack_length: float) -> float:
        """Where the step ends that holds this crack length."""
        return min(self.start + self.step * math.ceil((crack_length - self.start) / self.step - 1e-9), self.end)

    def has_reached(self, rate: float, crack_length: float, advance: float) -> bool:
        """Whether the rate of this advance ends the stage. A step is run to its end, as a laboratory would."""
        if not self.until_rate or (self.is_stepped and self.step_end(crack_length) - crack_length >= 1.05 * advance):
            return False
        return rate <= self.until_rate if self.slows else rate >= self.until_rate
