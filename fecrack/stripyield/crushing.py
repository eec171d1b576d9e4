"""How far a load crushes a wedge that is weaker than the bars beneath it."""

from collections.abc import Callable

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import AnalysisError

_TRIES_AT_ONCE, _TRIES_PER_BAR = 20, 10
_SLACK = 1e-6

#: From how much each bar of the wake is shortened, and the part of its usual pressure at which it yields, to how much
#: further it would yield, and its pressure as a part of that usual one.
Trial = Callable[[Floats, Floats], tuple[Floats, Floats]]


def crushed_by(trial: Trial, left: Floats, weakness: float) -> Floats:
    """What each bar loses of the wedge that is `left` on it, which yields at the part `weakness` of a bar's pressure.

    A bar whose wedge has gone flat is as strong as any other. Which ones those are is found by trials.
    """
    has_wedge = left > 0
    flat = ~has_wedge
    for tries in range(_TRIES_AT_ONCE + _TRIES_PER_BAR * len(left)):
        yielded, pressure = trial(left * flat, np.where(flat, 1.0, weakness))
        wrong = has_wedge & np.where(flat, pressure < (1 - _SLACK) * weakness, yielded > (1 + _SLACK) * left)
        if not wrong.any():
            return np.where(flat, left, np.minimum(yielded, left))
        # Switching many at once can cycle; one at a time, in a fixed order, cannot.
        switched = np.flatnonzero(wrong)
        flat[switched if tries < _TRIES_AT_ONCE else switched[-1:]] ^= True
    raise AnalysisError("the crushing of the wedge could not be resolved; use shorter advances")
