"""Bars of the wake that carry a wedge which is weaker than they are."""

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled_part
from fecrack.stripyield.complementarity import AT_LOWER, solve_states

#: The rows of the work space. The first three are filled on entry: each bar's gap under no stress, its upper limit,
#: and what is left of its wedge. On exit, `LEFT` holds what the load has crushed of that, and `FLAT` holds the same
#: only if it was all. `GAP` does not count that part.
FREE_GAP, UPPER, LEFT, STRESS, GAP, FLAT, _LOWER = range(7)
WORK_ROWS = 7
_TRIES_AT_ONCE, _TRIES_PER_BAR = 20, 10
_SLACK = 1e-6


@compiled_part
def solve_with_wedge(
    columns: Floats, work: Floats, lower: float, strength: float, states: Ints, order: Ints, system: Floats
) -> bool:
    """`solve_states`, where a bar yields at the pressure `strength` for as long as any of its wedge is left.

    One whose wedge has gone flat is as strong as any other. Which ones those are is found by trials.
    """
    bars, left, flat, stress, gap = len(states), work[LEFT], work[FLAT], work[STRESS], work[GAP]
    for bar in range(bars):
        flat[bar], work[_LOWER, bar] = 0.0, -strength if left[bar] > 0 else lower
    for tries in range(_TRIES_AT_ONCE + _TRIES_PER_BAR * bars):
        if not solve_states(columns, work[FREE_GAP], work[_LOWER], work[UPPER], states, stress, gap, order, system):
            return False
        wrong = 0
        for bar in range(bars - 1, -1, -1):
            if flat[bar]:
                is_wrong = -stress[bar] < (1 - _SLACK) * strength
            else:
                is_wrong = left[bar] > 0 and states[bar] == AT_LOWER and -gap[bar] > (1 + _SLACK) * left[bar]
            # Switching many at once can cycle; one at a time, in a fixed order, cannot.
            if is_wrong and (tries < _TRIES_AT_ONCE or not wrong):
                work[FREE_GAP, bar] += -left[bar] if flat[bar] else left[bar]
                flat[bar], work[_LOWER, bar] = (0.0, -strength) if flat[bar] else (left[bar], lower)
            wrong += is_wrong
        if not wrong:
            for bar in range(bars):
                if not flat[bar]:
                    left[bar] = -gap[bar] if left[bar] > 0 and states[bar] == AT_LOWER else 0.0
            return True
    return False
