"""The delay that overloads cause, against the same test without them."""

import numpy as np

from fecrack.errors import InputError
from fecrack.results.result import Result


def delay_cycles(result: Result, baseline: Result) -> float:
    """How many more cycles `result` took than `baseline` to reach the longest crack that both have.

    Infinite if the crack arrested short of the baseline's end.
    """
    for name, each in (("result", result), ("baseline", baseline)):
        if "cycles" not in each.history or not len(each):
            raise InputError(name, "has no cycle counts; give its case a growth law")
    if result.status == "arrested" and result["crack_length"][-1] < baseline["crack_length"][-1]:
        return np.inf
    common = min(result["crack_length"][-1], baseline["crack_length"][-1])
    return result.at(common)["cycles"] - baseline.at(common)["cycles"]
