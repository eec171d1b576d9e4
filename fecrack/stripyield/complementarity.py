"""Which bars are at a limit: the bounded complementarity problem of the strip-yield model, solved exactly."""

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.kernels.decorators import compiled_part

AT_LOWER, RIGID, AT_UPPER = -1, 0, 1
_BLOCK_SWITCHES = 12


@compiled_part
def solve_states(
    columns: Floats,
    free_gap: Floats,
    lower: Floats,
    upper: Floats,
    states: Ints,
    stress: Floats,
    gap: Floats,
    order: Ints,
    system: Floats,
) -> bool:
    """Find the `stress` for which gap = free_gap − Σ stress·column is zero at a rigid bar, or of its limit's sign.

    `states` is the guess on entry and the answer on exit. Returns whether there is a solution.
    `order` and `system` are working space, the second with a column more than there are bars.
    """
    bars, slack = len(states), -1e-7 * lower[len(states) - 1]
    fewest_wrong, tries_left = bars + 1, _BLOCK_SWITCHES
    for _ in range(50 * bars):
        # The rigid bars are listed from the mouth of `order`, and the others that carry stress from the back.
        count, loaded = 0, bars
        for bar in range(bars):
            gap[bar] = free_gap[bar]
            if states[bar] == RIGID:
                stress[bar] = 0.0
                order[count] = bar
                count += 1
                continue
            stress[bar] = upper[bar] if states[bar] == AT_UPPER else lower[bar]
            if stress[bar] != 0:
                loaded -= 1
                order[loaded] = bar
        _close_gaps(gap, bars, columns, stress, order[loaded:bars])
        for row in range(count):
            own = np.uint64(order[row])
            for column in range(np.uint64(count)):
                system[row, column] = columns[np.uint64(order[column]), own]
            system[row, count] = gap[own]
        _solve_in_place(system, count)
        for row in range(count):
            stress[order[row]] = system[row, count]
        _close_gaps(gap, bars, columns, stress, order[:count])
        wrong = 0
        for bar in range(bars - 1, -1, -1):
            state = states[bar]
            if state == RIGID:
                if stress[bar] > upper[bar] + slack:
                    state = AT_UPPER
                elif stress[bar] < lower[bar] - slack:
                    state = AT_LOWER
            elif state * gap[bar] < -slack * abs(columns[bar, bar]):
                state = RIGID
            if state != states[bar]:
                # Switching many at once can cycle; one at a time, in a fixed order, cannot.
                if tries_left > 0 or not wrong:
                    states[bar] = state
                wrong += 1
        if not wrong:
            return True
        # One at a time can take very long, so it lasts only until fewer are wrong than ever before.
        tries_left = _BLOCK_SWITCHES if wrong < fewest_wrong else tries_left - 1
        fewest_wrong = min(fewest_wrong, wrong)
    return False


@compiled_part
def _close_gaps(gap: Floats, bars: int, columns: Floats, stress: Floats, chosen: Ints) -> None:
    """Take off what the chosen bars' stresses close, four bars to a pass."""
    whole = len(chosen) // 4 * 4
    for start in range(0, whole, 4):
        a, b, c, d = chosen[start], chosen[start + 1], chosen[start + 2], chosen[start + 3]
        first, second, third, fourth = stress[a], stress[b], stress[c], stress[d]
        for row in range(np.uint64(bars)):
            gap[row] -= (first * columns[a, row] + second * columns[b, row]) + (
                third * columns[c, row] + fourth * columns[d, row]
            )
    for start in range(whole, len(chosen)):
        a, first = chosen[start], stress[chosen[start]]
        for row in range(np.uint64(bars)):
            gap[row] -= first * columns[a, row]


@compiled_part
def _solve_in_place(system: Floats, count: int) -> None:
    """Gauss's elimination; column `count` becomes the solution.

    Scaled by the bars' widths the matrix is close to positive definite, so no pivoting is needed. At this
    size LAPACK's overhead outweighs its speed. Four pivots at a time make fewer passes over each row.
    """
    last = np.uint64(count + 1)
    for a in range(0, count, 4):
        after = min(a + 4, count)
        for pivot in range(a, after):
            inverse = 1 / system[pivot, pivot]
            for column in range(np.uint64(pivot + 1), last):
                system[pivot, column] *= inverse
            for row in range(a, after):
                factor = system[row, pivot]
                if row != pivot:
                    for column in range(np.uint64(pivot + 1), last):
                        system[row, column] -= factor * system[pivot, column]
                    system[row, pivot] = 0.0
        b, c, d = a + 1, a + 2, a + 3
        for row in range(after, count):
            first, second, third, fourth = system[row, a], system[row, b], system[row, c], system[row, d]
            for column in range(np.uint64(after), last):
                system[row, column] -= (first * system[a, column] + second * system[b, column]) + (
                    third * system[c, column] + fourth * system[d, column]
                )
    for pivot in range(count - 1, 0, -1):
        value = system[pivot, count]
        for row in range(np.uint64(pivot)):
            system[row, count] -= value * system[row, pivot]
