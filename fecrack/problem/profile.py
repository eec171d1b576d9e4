"""A residual stress along the crack plane of the uncut body, and how one that is out of equilibrium is balanced."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints

# Points that leave this part of the section uncovered are kept as they are, and that part balances them.
_ROOM_TO_BALANCE = 0.5

#: A stretch of the section, by its ends.
Span = tuple[float, float]


class Profile:
    """Straight between its points, across the whole section. Two points at one x make a step."""

    def __init__(self, x: Floats, stress: Floats) -> None:
        self.x, self.stress = x, stress

    @property
    def peak(self) -> float:
        """The stress of the largest magnitude."""
        return float(self.stress[np.argmax(np.abs(self.stress))])

    def at(self, x: Floats) -> Floats:
        """The stress at these places, and zero outside the section."""
        return np.asarray(np.interp(x, self.x, self.stress, 0.0, 0.0))

    def means(self, edges: Floats) -> Floats:
        """The exact mean between each two successive edges."""
        return np.diff(self.force(edges)) / np.diff(edges)

    def force(self, x: Floats) -> Floats:
        """The integral of the stress from the start of the section."""
        span, run = self._place(x)
        slope, force, _ = self._sums
        return force[span] + run * (self.stress[span] + run * slope[span] / 2)

    def moment(self, x: Floats) -> Floats:
        """The integral of that `force`, which is its moment about x."""
        span, run = self._place(x)
        slope, force, moment = self._sums
        return moment[span] + run * (force[span] + run * (self.stress[span] / 2 + run * slope[span] / 6))

    def _place(self, x: Floats) -> tuple[Ints, Floats]:
        span = self.x[1:-1].searchsorted(x, "right")
        return span, x - self.x[span]

    @cached_property
    def _sums(self) -> tuple[Floats, Floats, Floats]:
        """The slope of each span, and the force and moment at its start."""
        run, first, last = np.diff(self.x), self.stress[:-1], self.stress[1:]
        force = np.append(0.0, np.cumsum(run * (first + last) / 2))
        moment = np.append(0.0, np.cumsum(run * (force[:-1] + run * (2 * first + last) / 6)))
        return np.divide(last - first, run, out=np.zeros(len(run)), where=run > 0), force, moment


class Balanced(NamedTuple):
    """A `profile` in equilibrium. To that end, the stress that is `added` at the ends of `spans` acts along them.

    The given points have `covered` only part of the section, if the spans lie outside that.
    """

    profile: Profile
    covered: Span
    spans: Sequence[Span]
    added: Span


def balance(x: Floats, stress: Floats, section: Span, *, mirrored: bool) -> Balanced:
    """Add the uniform stress that cancels the points' force and, unless `mirrored`, the bending for their moment."""
    start, end = section
    covered = low, high = max(float(x[0]), start), min(float(x[-1]), end)
    inside = (x > low) & (x < high)
    # Just inside, so that a step at an end of the section counts with its inner value.
    first, last = np.interp([np.nextafter(low, np.inf), np.nextafter(high, -np.inf)], x, stress)
    places = np.concatenate([[start, low, low], x[inside], [high, high, end]])
    given = np.concatenate([[0.0, 0.0, first], stress[inside], [last, 0.0, 0.0]])
    takes_balance, spans = np.ones(len(places)), [section]
    if high - low <= (1 - _ROOM_TO_BALANCE) * (end - start):
        takes_balance[2:-2] = 0.0
        spans = [span for span in ((start, low), (high, end)) if span[1] > span[0]]

    def resultants(values: Floats) -> Floats:
        profile, back = Profile(places, values), np.array([end])
        return np.concatenate([profile.force(back), profile.moment(back)])[: 1 if mirrored else 2]

    lines = np.array([np.ones(len(places)), places - start])[: 1 if mirrored else 2]
    amounts = np.linalg.solve(np.column_stack([resultants(line * takes_balance) for line in lines]), -resultants(given))
    added = amounts @ lines
    kept = slice(2 if low == start else 0, -2 if high == end else None)
    profile = Profile(places[kept], (given + added * takes_balance)[kept])
    at_first, at_last = np.interp([spans[0][0], spans[-1][1]], places, added).tolist()
    return Balanced(profile, covered, spans, (at_first, at_last))
