"""A cycle from any two of its maximum, minimum, mean, amplitude, range and R. Any third is a check on those."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np

from fecrack.arrays import Floats, Ints
from fecrack.reading.roles import AMPLITUDE, MAX, MEAN, MIN, RANGE, RATIO
from fecrack.reading.statements import Statement
from fecrack.reading.table_columns import Columns

#: In the order of preference.
LEVELS = {role.key: role for role in (MAX, MIN, MEAN, AMPLITUDE, RANGE, RATIO)}
#: Two values of a level agree if their `misfit` is no more than this.
AGREE = 0.02
# Each as a sum of the maximum and the minimum.
_WEIGHTS = {"max": (1, 0), "min": (0, 1), "mean": (0.5, 0.5), "amplitude": (0.5, -0.5), "range": (1, -1)}


def level_columns(columns: Columns) -> dict[str, int]:
    """The column of each level that has one, those that the user has named first."""
    found: dict[str, int] = {}
    for role in sorted(LEVELS.values(), key=lambda role: (not columns.is_chosen(role), role is not RATIO)):
        if role is AMPLITUDE and "mean" in found:
            # Only beside Smean is Salt surely no salt.
            role = role._replace(names=(f"{role.names[0]}|[spfσ]alt",))
        among = [column for column in columns.numeric if column not in found.values()]
        # Rivals matter only among the two levels that make the cycle.
        if len(rivals := columns.find_all(role, among)) > 1 and first_pair(found):
            continue
        if rivals and (column := columns.find(role, among)) is not None:
            found[role.key] = column
    order = sorted(LEVELS, key=lambda name: not columns.is_chosen(LEVELS[name]))
    return {name: found[name] for name in order if name in found}


def first_pair(names: Iterable[str]) -> tuple[str, str] | None:
    """The first two of these levels that always make a cycle, or failing that, do so at most R."""
    pairs = [pair for pair in combinations(names, 2) if set(pair) != {"amplitude", "range"}]
    return min(pairs, key=lambda pair: "ratio" in pair and bool({"min", "mean"} & set(pair)), default=None)


def extremes(known: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The maximum and minimum from the first pair of these levels; not finite where that pair makes no cycle."""
    pair = first_pair(known)
    assert pair is not None
    # R·max − min = 0
    (a, b, first), (c, d, second) = (
        (known[name], -1, 0.0) if name == "ratio" else (*_WEIGHTS[name], known[name]) for name in pair
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((first * d - b * second) / (a * d - b * c)), np.asarray(
            (a * second - c * first) / (a * d - b * c)
        )


def level_of(name: str, peak: Floats, valley: Floats) -> Floats:
    """One level of these cycles."""
    if name == "ratio":
        return np.asarray(valley / np.where(peak == 0, np.nan, peak))
    return np.asarray(_WEIGHTS[name][0] * peak + _WEIGHTS[name][1] * valley)


def misfit(name: str, values: Floats | float, peak: Floats, valley: Floats) -> Floats:
    """How far a level is from that of these cycles: as a difference in R, or as a part of the load."""
    own = level_of(name, peak, valley)
    if name == "ratio":
        return np.abs(values - own) / np.maximum(np.abs(own), 1)
    return np.abs(values - own) / (
        np.abs(own) if name in ("amplitude", "range") else np.maximum(abs(peak), abs(valley))
    )


def stated_for(statements: Sequence[Statement], rows: Ints) -> Floats | None:
    """One quantity's value in each of these rows, if just one is stated for each. A heading overrules a caption."""
    values = np.full(len(rows), np.nan)
    statements = [each for each in statements if not each.hint]
    for statement in [each for each in statements if each.column is not None] or statements:
        covered = statement.covers(rows)
        if (np.abs(values[covered] - statement.value) > 1e-9 * abs(statement.value)).any():
            return None
        values[covered] = statement.value
    return None if np.isnan(values).any() else values
