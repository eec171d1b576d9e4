"""Seeded tables such as laboratories write, whose truth is known, and what the readers make of each."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fecrack as fc
from verification.laboratories.crack_lengths import crack_lengths
from verification.laboratories.others import growth_law, loops, measured_rates, sequence
from verification.laboratories.sheets import Dice, Sample, write

#: How often each kind of table comes, in ten.
KINDS: dict[Callable[[Dice], Sample], int] = {crack_lengths: 4, measured_rates: 2, sequence: 2, loops: 1, growth_law: 1}
CLEAN, WARNED, REFUSED = "right", "right, with a warning", "refused"
EXPLAINED, UNEXPLAINED = "wrong, with a warning that names the cause", "wrong, with no such warning"


class Outcome(NamedTuple):
    """What became of one table. `trap` is empty if it is unambiguous, and `said` holds the warnings or the refusal."""

    seed: int
    kind: str
    trap: str
    verdict: str
    said: str
    names_the_cause: bool


def outcome_of(seed: int, folder: Path) -> Outcome:
    """Write the table of this seed, and read it through the public functions."""
    dice = Dice(seed)
    kind = [kind for kind, share in KINDS.items() for _ in range(share)][seed % sum(KINDS.values())]
    sample = kind(dice)
    try:
        values, warnings = sample.read(write(sample.sheet, folder, dice))
    except fc.InputError as error:
        said, verdict = f"{error.field}: {error.problem}", REFUSED
    else:
        said = " ".join(warnings)
        right = np.shape(values) == np.shape(sample.truth) and np.allclose(values, sample.truth, sample.tolerance, 0)
        verdict = WARNED if said else CLEAN
        if not right:
            verdict = EXPLAINED if any(cause in said for cause in sample.causes) else UNEXPLAINED
    return Outcome(seed, kind.__name__, sample.trap, verdict, said, any(cause in said for cause in sample.causes))
