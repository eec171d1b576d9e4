"""The two columns that give a cycle's maximum and minimum, in any of the usual pairs."""

from collections.abc import Callable

import numpy as np

from fecrack.arrays import Floats
from fecrack.reading.columns import Columns, Role, in_one_unit
from fecrack.reading.headings import PEAK_TO_PEAK
from fecrack.reading.roles import LOADS, MAX, MIN, RATIO

_WHOLE, _HALF = rf"double|{PEAK_TO_PEAK}", "half|semi|/ 2"
MEAN = Role("mean", (r"[spf]?_?mean|[spf] ?m",), LOADS)
AMPLITUDE = Role("amplitude", (r"amp\w*|alt\w*|[spf] ?a|(half|semi) ?range",), LOADS, _WHOLE)
RANGE = Role("range", (rf"range|(delta ?|d)[spfσ]|delta (load|force|stress)|{_WHOLE}",), LOADS, _HALF)
_MAX = MAX._replace(unless=f"{MAX.unless}|{PEAK_TO_PEAK}")

# In the order of preference.
_PAIRS: tuple[tuple[Role, Role, Callable[[Floats, Floats], tuple[Floats, Floats]]], ...] = (
    (_MAX, MIN, lambda peak, valley: (peak, valley)),
    (_MAX, RATIO, lambda peak, ratio: (peak, peak * ratio)),
    (MEAN, AMPLITUDE, lambda mean, half: (mean + half, mean - half)),
    (MEAN, RANGE, lambda mean, swing: (mean + swing / 2, mean - swing / 2)),
    (_MAX, RANGE, lambda peak, swing: (peak, peak - swing)),
    (_MAX, AMPLITUDE, lambda peak, half: (peak, peak - 2 * half)),
    (RANGE, RATIO, lambda swing, ratio: (swing / (1 - ratio), swing * ratio / (1 - ratio))),
    (AMPLITUDE, RATIO, lambda half, ratio: (2 * half / (1 - ratio), 2 * half * ratio / (1 - ratio))),
)


def headed_levels(columns: Columns) -> tuple[Floats, Floats] | None:
    """Each row's max and min, if two columns are headed or named as such a pair."""
    chosen = {role.key for pair in _PAIRS for role in pair[:2] if columns.is_chosen(role) and columns.find_all(role)}
    for first, second, levels in _PAIRS:
        if chosen - {first.key, second.key} or not (columns.find_all(first) and columns.find_all(second)):
            continue
        pair = [(columns.need(role), role) for role in (first, second)]
        if pair[0][0] == pair[1][0]:
            continue
        if second is not RATIO:
            return levels(*in_one_unit(columns, pair))
        (loads,), ratios = in_one_unit(columns, pair[:1]), columns.take(*pair[1])
        for row in np.flatnonzero(ratios == 1)[:1]:
            raise columns.table.error("has R = 1, which is no cycle; mend or remove the row", int(row))
        return levels(loads, ratios)
    if chosen:
        raise columns.table.error("needs two columns for its levels, such as max with min or ratio, or mean with "
                                  "amplitude or range; name both")  # fmt: skip
    return None
